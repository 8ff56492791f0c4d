//! What a survey is told about its input.

use std::time::SystemTime;

use super::time::{self, Clock};
use super::{Error, Places};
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

    pub(super) fn clock(&self) -> Clock {
        self.start.map_or_else(Clock::live, |start| Clock::starting_at(time::seconds_of(start)))
    }
}
