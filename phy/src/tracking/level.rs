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

/// What a burst shows of its signal, or the mean of several such readings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reading {
    pub(crate) power: f32,
    /// What is left in one hertz for campon's receiver, when this signal and any other that it can rebuild are taken away.
    pub(crate) residual_density: f32,
    /// The power of everything else in the channel, as it was received.
    pub(crate) interference: f32,
    /// The part of `power` that comes by a path which an equalizer cannot reach. It is in `interference` too.
    pub(crate) far_power: f32,
    /// The share of bits that an ordinary terminal would have had wrong, where that is measured.
    pub(crate) bit_error_rate: Option<f32>,
}

/// What a track has learnt, before the signal has a name.
pub(crate) enum Finding {
    Level {
        reading: Reading,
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
    /// How many of them had their bit errors counted.
    counted_bursts: f32,
    mean: Reading,
}

impl Meter {
    /// Whether the next finding has any bit errors to go by yet.
    pub(crate) fn has_bit_errors(&self) -> bool {
        self.counted_bursts > 0.0
    }

    pub(crate) fn add(&mut self, time: f64, reading: Reading) -> Option<Finding> {
        self.bursts += 1.0;
        let share = 1.0 / self.bursts;
        let blend = |mean: f32, latest: f32| mean + (latest - mean) * share;
        let mean = self.mean;
        self.mean = Reading {
            power: blend(mean.power, reading.power),
            residual_density: blend(mean.residual_density, reading.residual_density),
            interference: blend(mean.interference, reading.interference),
            far_power: blend(mean.far_power, reading.far_power),
            bit_error_rate: mean.bit_error_rate,
        };
        if let Some(rate) = reading.bit_error_rate {
            self.counted_bursts += 1.0;
            let mean_rate = self.mean.bit_error_rate.get_or_insert(rate);
            *mean_rate += (rate - *mean_rate) / self.counted_bursts;
        }
        if time < self.due {
            return None;
        }
        let mean = self.mean;
        *self = Self { due: time + REPORT_SECONDS, ..Self::default() };
        Some(Finding::Level { reading: mean, bursts: None })
    }
}

/// The level that a `reading` shows, where the spectrum's floor has this `noise_density`.
pub(super) fn level(
    air: &AirInterface,
    reading: Reading,
    noise_density: Option<f32>,
    ppm: Option<f32>,
) -> Level {
    let Reading { power, residual_density, interference, far_power, bit_error_rate } = reading;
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
        c_over_i_db: Some(decibels(power - far_power) - decibels(interference.max(power / HIGHEST_SNR))),
        bit_error_rate,
        noise_dbfs_per_hz: Some(decibels(noise)),
        is_noise_hidden: false,
        ppm,
    }
}
