//! What a survey is told about its input.

use std::time::SystemTime;

use campon_l2::Position;
use rusqlite::Connection;

use super::store::runs;
use super::time::{self, Clock};
use super::{Error, Places};
use crate::json::Units;
use crate::pipeline::Calibration;

/// One input's part in a survey.
#[non_exhaustive]
pub struct Run {
    /// What to call the input.
    pub input: String,
    /// What to call the receiver. Each has its own record of which cells it hears.
    pub sensor: String,
    /// When the input starts. Without this it is taken to be happening now.
    pub start: Option<SystemTime>,
    /// The start is no more than a guess, so it neither orders this run among others nor tells two recordings apart.
    pub is_start_guessed: bool,
    /// How long the input lasts, if that is known.
    pub seconds: Option<f64>,
    /// A mark of a recording's content. What a sensor has added under one mark, frequency and start is not added again.
    pub fingerprint: Option<String>,
    /// The recording's centre frequency.
    pub centre_hz: Option<f64>,
    /// Drop what the sensor has added under that mark, with any frequency and start, and add it anew.
    pub replace: bool,
    /// Where the receiver is.
    pub places: Places,
    /// How levels become dBm, as the pipeline was told.
    pub calibration: Calibration,
    /// The input has blocks and levels in dBm, not samples.
    pub is_demodulated: bool,
    /// The input is a radio, which hears only part of a band at a time.
    pub is_radio: bool,
    /// Only identity and barring are waited for, as the pipeline was told.
    pub quick: bool,
    /// The longest that levels are averaged over, in seconds. On the move it is less.
    pub average_seconds: f64,
}

impl Run {
    /// Samples that are happening now, at no known place.
    pub fn new(input: &str) -> Self {
        Self {
            input: input.into(),
            sensor: "unnamed".into(),
            start: None,
            is_start_guessed: false,
            seconds: None,
            fingerprint: None,
            centre_hz: None,
            replace: false,
            places: Places::default(),
            calibration: Calibration::default(),
            is_demodulated: false,
            is_radio: false,
            quick: false,
            average_seconds: 0.5,
        }
    }

    /// Checks that its track overlaps it, as [`Surveyor::begin`](super::Surveyor::begin) will.
    pub fn check(&mut self) -> Result<(), Error> {
        let start = self.clock().at(0.0);
        self.places.align(start..start + self.seconds.unwrap_or(f64::INFINITY))
    }

    fn clock(&self) -> Clock {
        self.start.map_or_else(Clock::live, |start| Clock::starting_at(time::seconds_of(start)))
    }

    fn units(&self) -> Units {
        let is_estimated = matches!(self.calibration, Calibration::NoiseFigure(_));
        Units { is_demodulated: self.is_demodulated, is_estimated }
    }
}

/// A run that has its row in the store.
pub(super) struct Context {
    pub(super) id: i64,
    pub(super) sensor: String,
    pub(super) clock: Clock,
    /// When it starts, if that is known for sure.
    pub(super) start: Option<f64>,
    pub(super) places: Places,
    pub(super) units: Units,
    pub(super) average_seconds: f64,
    /// The seconds of it that were gone through before, and so bring no news; and those of them whose levels are kept.
    pub(super) seen_seconds: f64,
    pub(super) kept_seconds: f64,
    /// How many measurements it has replaced.
    pub(super) replaced: usize,
}

impl Context {
    /// Adds the run, or goes back to the one that the same recording began.
    pub(super) fn enter(db: &Connection, run: Run) -> rusqlite::Result<Self> {
        let (units, clock) = (run.units(), run.clock());
        let start = (!run.is_start_guessed).then(|| clock.at(0.0));
        let reading =
            format!("{:.0} {}", run.centre_hz.unwrap_or(0.0), start.map(time::text).unwrap_or_default());
        let mark = run.fingerprint.as_ref().map(|content| format!("{content} {reading}"));
        let (id, seen_seconds) = match runs::find(db, &run.sensor, mark.as_deref())? {
            Some(earlier) => earlier,
            None => (
                runs::insert(
                    db,
                    &run.sensor,
                    &run.input,
                    clock.at(0.0),
                    units.is_estimated,
                    mark.as_deref(),
                )?,
                0.0,
            ),
        };
        // One that found nothing was perhaps given a wrong rate or band.
        let is_fruitless = runs::is_fruitless(db, id)?;
        let mut replaced = 0;
        if run.replace || is_fruitless {
            replaced += runs::empty(db, id, units.is_estimated)?;
        }
        if let Some(content) = run.fingerprint.as_ref().filter(|_| run.replace) {
            replaced += runs::supersede(db, &run.sensor, content, id)?;
        }
        let seen_seconds = if is_fruitless { 0.0 } else { seen_seconds };
        // A GIS may have noted the extent, which would be out of date.
        db.execute(
            "UPDATE gpkg_contents SET last_change = ?, min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL
             WHERE table_name IN ('measurements', 'route', 'decisions', 'events')",
            [time::text(time::now())],
        )?;
        let kept_seconds = if run.replace { 0.0 } else { seen_seconds };
        let Run { sensor, places, average_seconds, .. } = run;
        Ok(Self {
            id,
            sensor,
            clock,
            start,
            places,
            units,
            average_seconds,
            seen_seconds,
            kept_seconds,
            replaced,
        })
    }

    /// Where the receiver is after these seconds of input, or last was.
    pub(super) fn position(&self, seconds: f64) -> Option<Position> {
        self.places.about(self.clock.at(seconds)).map(|place| place.position)
    }
}
