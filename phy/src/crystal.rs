//! The receiver's crystal error, and with it the true channel of every carrier.
//!
//! One crystal drives tuner and sampler. A carrier's distance from the raster gives the error precisely,
//! but only modulo one channel; the drift of burst timing gives it roughly, but outright. Together they
//! settle it.

use crate::System;
use crate::dsp::kalman::Estimate;
use crate::track::{Air, Lock, Status};

/// Timing settles the channel once the next candidate is this many standard deviations away.
const SEPARATION: f64 = 9.0;
/// Reports wait no longer than this for timing to settle the channel.
const PATIENCE_SECONDS: f64 = 12.0;
/// How far from a stated error the truth is taken to lie.
const STATED_DEVIATION: f64 = 2e-6;
/// How well the drift must be known to be handed to new tracks, and how far they then trust it.
const DRIFT_DEVIATION: f64 = 10e-6;
/// Base stations keep within 0.05 ppm, or 0.1 ppm for the smallest (TS 45.010 clause 5.1).
const CARRIER_DEVIATION: f64 = 0.05e-6;

/// The error of the receiver's crystal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CrystalError {
    /// Positive means fast, so that carriers appear low.
    pub ppm: f64,
    /// One standard deviation.
    pub uncertainty_ppm: f64,
    /// False if timing could not tell the channel, so that the error may be off by whole channels.
    pub channel_certain: bool,
}

pub(crate) struct Crystal {
    system: System,
    /// What to expect before anything is heard.
    prior: Estimate,
    /// The error as a fraction, once the channel is settled.
    error: Option<Estimate>,
    /// What timing alone says, to start new tracks with.
    drift: Option<f64>,
    jitter: f64,
    heard: bool,
    channel_certain: bool,
}

impl Crystal {
    pub(crate) fn new(air: &Air, stated_ppm: Option<f64>) -> Self {
        let prior = match stated_ppm {
            Some(ppm) => Estimate::new(ppm * 1e-6, STATED_DEVIATION),
            None => Estimate::new(0.0, air.largest_ppm * 1e-6),
        };
        let error = stated_ppm.map(|_| prior);
        Self {
            system: air.system,
            prior,
            error,
            drift: None,
            jitter: air.jitter_symbols / air.symbol_rate,
            heard: false,
            channel_certain: stated_ppm.is_some(),
        }
    }

    pub(crate) fn error(&self) -> Option<f64> {
        self.error.map(|error| error.value)
    }

    /// The error, if a carrier has shown it.
    pub(crate) fn measured(&self) -> Option<CrystalError> {
        self.error.filter(|_| self.heard).map(|error| CrystalError {
            ppm: error.value * 1e6,
            uncertainty_ppm: error.variance.sqrt() * 1e6,
            channel_certain: self.channel_certain,
        })
    }

    /// The drift that a new track should expect. It stays loose, since a file may have been shifted in
    /// frequency without being resampled.
    pub(crate) fn expected_drift(&self) -> Estimate {
        match self.drift {
            Some(drift) => {
                let agreeing = self.error().filter(|error| (error - drift).abs() < 2.0 * DRIFT_DEVIATION);
                Estimate::new(agreeing.unwrap_or(drift), DRIFT_DEVIATION)
            }
            None => Estimate { variance: self.prior.variance.max(30e-6 * 30e-6), ..self.prior },
        }
    }

    /// The error that puts a carrier which appears at `hz` on the raster, and is nearest to `guess`.
    fn error_from(&self, hz: f64, guess: f64) -> f64 {
        self.system.nearest_carrier_hz(hz * (1.0 + guess)) / hz - 1.0
    }

    /// Takes in the tracks' present state. With `last`, there will be nothing more to wait for.
    pub(crate) fn update<'a>(&mut self, locks: impl Iterator<Item = &'a Lock>, now: f64, last: bool) {
        let locks: Vec<&Lock> = locks.filter(|lock| lock.status == Status::Confirmed).collect();
        let Some(surest) = locks.iter().min_by(|a, b| a.hz.variance.total_cmp(&b.hz.variance)) else {
            return;
        };
        let drift = pooled(locks.iter().filter_map(|lock| lock.timing.proven_drift(self.jitter)));
        self.drift = drift
            .filter(|drift| drift.variance.sqrt() < DRIFT_DEVIATION)
            .map(|drift| drift.value)
            .or(self.drift);

        let overdue = last || locks.iter().any(|lock| now - lock.born > PATIENCE_SECONDS);
        let Some(guess) = self.error().or_else(|| self.settle(surest.hz.value, drift, overdue)) else {
            return;
        };
        self.heard = true;
        self.error = consensus(locks.iter().map(|lock| Estimate {
            value: self.error_from(lock.hz.value, guess),
            variance: lock.hz.variance / (lock.hz.value * lock.hz.value)
                + CARRIER_DEVIATION * CARRIER_DEVIATION,
        }));
    }

    /// Chooses among the errors that put the carrier at `hz` on the raster, if `drift` or time forces it.
    fn settle(&mut self, hz: f64, drift: Option<Estimate>, overdue: bool) -> Option<f64> {
        let drift = drift.unwrap_or(Estimate::new(0.0, 1.0));
        let separation = self.system.spacing_hz() / hz / drift.variance.sqrt();
        if separation < SEPARATION && !overdue {
            return None;
        }
        self.channel_certain = separation > SEPARATION / 2.0;
        // Small errors are the common ones, so doubtful timing leaves the nearest channel.
        let mut likely = Estimate { variance: self.prior.variance / 4.0, ..self.prior };
        likely.merge(drift);
        Some(self.error_from(hz, if self.channel_certain { drift.value } else { likely.value }))
    }
}

/// Independent estimates of one quantity, merged.
fn pooled(estimates: impl Iterator<Item = Estimate>) -> Option<Estimate> {
    estimates.reduce(|mut sum, estimate| {
        sum.merge(estimate);
        sum
    })
}

/// Pools the estimates near the median, so that one badly tuned transmitter moves nothing.
fn consensus(estimates: impl Iterator<Item = Estimate>) -> Option<Estimate> {
    let mut estimates: Vec<Estimate> = estimates.collect();
    estimates.sort_by(|a, b| a.value.total_cmp(&b.value));
    let median = estimates.get(estimates.len() / 2)?.value;
    pooled(estimates.into_iter().filter(|estimate| (estimate.value - median).abs() < 1e-6))
}
