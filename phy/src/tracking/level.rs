//! From bursts' powers to a signal's level.

use super::AirInterface;
use crate::dsp::decibels;
use crate::{Block, Level, Observation};

/// The share of a signal that the linear model of its modulation leaves unexplained.
const MODEL_ERROR: f32 = 0.015;
/// A made-up signal may have no noise at all; no receiver does better than this.
const HIGHEST_SNR: f32 = 1e7;

/// The least time between two reports of a level: a little less than GSM's multiframe.
pub(super) const REPORT_SECONDS: f64 = 0.22;

/// What a track has learnt, before the signal has a name.
pub(crate) enum Finding {
    /// Signal power, and what is left in one hertz when the signal is taken away.
    Level {
        power: f32,
        residual_density: f32,
        /// How many bursts it is of, if it is a local level.
        bursts: Option<u8>,
    },
    Block(Block),
    /// Something that is reported as it is.
    Other(Observation),
}

/// Averages bursts' levels into a finding about four times a second.
#[derive(Default)]
pub(crate) struct Meter {
    due: f64,
    bursts: f32,
    power: f32,
    residual_density: f32,
}

impl Meter {
    pub(crate) fn add(&mut self, time: f64, power: f32, residual_density: f32) -> Option<Finding> {
        self.bursts += 1.0;
        self.power += (power - self.power) / self.bursts;
        self.residual_density += (residual_density - self.residual_density) / self.bursts;
        (time >= self.due).then(|| {
            (self.due, self.bursts) = (time + REPORT_SECONDS, 0.0);
            Finding::Level { power: self.power, residual_density: self.residual_density, bursts: None }
        })
    }
}

pub(super) fn level(
    air: &AirInterface,
    power: f32,
    residual_density: f32,
    noise_density: Option<f32>,
    ppm: Option<f32>,
) -> Level {
    let symbol_energy = power / air.symbol_rate as f32;
    // In a capture that carriers fill, what is left beside the signal is the better bound on the noise.
    let noise = noise_density
        .map_or(residual_density, |floor| floor.min(1.5 * residual_density))
        .max(symbol_energy / HIGHEST_SNR);
    let disturbance = noise.max(residual_density - MODEL_ERROR * symbol_energy);
    Level {
        dbfs: decibels(power),
        snr_db: Some(decibels(symbol_energy) - decibels(noise)),
        sinr_db: Some(decibels(symbol_energy) - decibels(disturbance)),
        noise_dbfs_per_hz: Some(decibels(noise)),
        ppm,
    }
}
