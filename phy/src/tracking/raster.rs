//! Where carriers appear, by the receiver's crystal.

use crate::System;

/// How far from its channel a carrier may seem. Doppler at 500 km/h in DCS 1800 is 0.85 kHz, and the rest is for a
/// tuner's steps and a weak signal's estimate.
pub(super) const TOLERANCE_HZ: f64 = 2500.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Raster {
    pub(super) system: System,
    /// The crystal error, as a fraction.
    pub(super) error: f64,
}

impl Raster {
    /// Whether a carrier that appears at `hz` is on a channel.
    pub(crate) fn holds(self, hz: f64) -> bool {
        let true_hz = hz * (1.0 + self.error);
        (self.system.nearest_carrier_hz(true_hz) - true_hz).abs() < TOLERANCE_HZ
    }

    /// The raster nearest to this one that has a carrier at `hz`.
    pub(super) fn through(self, hz: f64) -> Self {
        Self { error: self.system.nearest_carrier_hz(hz * (1.0 + self.error)) / hz - 1.0, ..self }
    }
}
