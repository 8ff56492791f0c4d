//! A run that has been entered in the store.

use campon_l2::Position;

use super::gps::Places;
use super::run::Run;
use super::store::runs::{self, EarlierRun, NewRun};
use super::store::{Db, Result};
use super::time::{self, Clock, Moment};
use crate::record::Units;

pub(super) struct Context {
    pub(super) id: i64,
    pub(super) sensor: String,
    pub(super) clock: Clock,
    /// When it starts, if that is known for sure.
    pub(super) start: Option<f64>,
    pub(super) places: Places,
    pub(super) units: Units,
    pub(super) average_seconds: f64,
    /// The seconds of it that an earlier run went through, and that bring no events.
    seen_seconds: f64,
    /// Those of them whose levels are kept.
    pub(super) kept_seconds: f64,
    /// How many measurements it has replaced.
    pub(super) replaced: usize,
}

impl Context {
    /// Adds the run, or goes back to the one that the same recording began.
    pub(super) fn enter(db: Db, run: Run) -> Result<Self> {
        let units = run.calibration.units(run.is_demodulated);
        let clock = run.clock();
        let start = (!run.is_start_guessed).then(|| clock.at(0.0));
        let mark = mark_of(&run, start);
        let EarlierRun { id, seconds } = match runs::find(db, &run.sensor, mark.as_deref())? {
            Some(earlier) => earlier,
            None => {
                let new = NewRun {
                    sensor: &run.sensor,
                    input: &run.input,
                    start: clock.at(0.0),
                    is_estimated: units.is_estimated,
                    fingerprint: mark.as_deref(),
                };
                EarlierRun { id: runs::insert(db, &new)?, seconds: 0.0 }
            }
        };
        // One that found nothing was perhaps given a wrong rate or band.
        let is_fruitless = runs::is_fruitless(db, id)?;
        let mut replaced = 0;
        if run.replace || is_fruitless {
            replaced += runs::empty(db, id, units.is_estimated)?;
        }
        if run.replace
            && let Some(content) = &run.fingerprint
        {
            replaced += runs::supersede(db, &run.sensor, content, id)?;
        }
        runs::note_contents_changed(db)?;
        let seen_seconds = if is_fruitless { 0.0 } else { seconds };
        Ok(Self {
            id,
            sensor: run.sensor,
            clock,
            start,
            places: run.places,
            units,
            average_seconds: run.average_seconds,
            seen_seconds,
            kept_seconds: if run.replace { 0.0 } else { seen_seconds },
            replaced,
        })
    }

    /// Whether these `seconds` of input are beyond what an earlier run went through of the same recording.
    pub(super) fn is_new_ground(&self, seconds: f64) -> bool {
        seconds > self.seen_seconds
    }

    /// Where the receiver is after these seconds of input, or last was.
    pub(super) fn position(&self, seconds: f64) -> Option<Position> {
        self.places.about(self.clock.at(seconds)).map(|place| place.position)
    }

    pub(super) fn moment(&self, seconds: f64) -> Moment {
        Moment { seconds, time: self.clock.at(seconds), position: self.position(seconds) }
    }
}

/// What tells a recording, as it is read in this run, from all others.
fn mark_of(run: &Run, start: Option<f64>) -> Option<String> {
    let content = run.fingerprint.as_ref()?;
    Some(format!(
        "{content} {:.0} {}",
        run.centre_hz.unwrap_or(0.0),
        start.map(time::text).unwrap_or_default()
    ))
}
