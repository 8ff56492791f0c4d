//! A transmitter's time.

use crate::dsp::kalman::Timing;

/// A transmitter's clock, against the receiver's.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) timing: Timing,
    /// What it showed at time zero of `timing`.
    pub(crate) epoch: f64,
}

impl Clock {
    /// What it showed when the transmitter sent what arrives at `time`.
    pub(crate) fn at(&self, time: f64) -> f64 {
        self.epoch + self.timing.departure(time)
    }

    /// One standard deviation of that.
    pub(super) fn deviation_at(&self, time: f64) -> f64 {
        self.timing.arrival(self.timing.departure(time)).variance.sqrt()
    }
}
