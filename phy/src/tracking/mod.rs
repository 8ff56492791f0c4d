//! What the air interfaces have in common: a search that starts tracks, tracks that follow signals, and what is
//! made of them.
//!
//! The [`Roster`] keeps the tracks, each with its [`Life`]. The [`Crystal`] turns their frequencies into channels.
//! The [`register`] gives each signal a name that outlasts its tracks, and hands layer 2 the evidence for its
//! channel and its [`kinship`] with others. Whether a signal is a cell or a copy of one is layer 2's to decide.

mod clock;
mod crystal;
mod duty;
mod entry;
mod exposure;
mod interferer;
mod kinship;
mod level;
mod life;
mod lock;
mod losses;
mod raster;
mod register;
mod roster;

pub(crate) use crystal::Crystal;
pub use crystal::CrystalError;
pub(crate) use duty::Duty;
pub(crate) use exposure::Retune;
pub(crate) use interferer::{Interferer, Interferers};
pub(crate) use kinship::FAR_PATH_SYMBOLS;
pub(crate) use level::{Finding, Meter, Reading};
pub(crate) use life::{Event, Life};
pub(crate) use lock::Lock;
pub use losses::Losses;
pub(crate) use raster::Raster;
pub(crate) use register::Conditions;
pub(crate) use roster::{KnownSignal, Roster};

use crate::System;
use crate::dsp::C32;
use crate::dsp::kalman::Estimate;
use crate::dsp::noise_floor::NoiseFloor;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::workers::Workers;

/// The constants of an air interface that the shared stages need.
pub(crate) struct AirInterface {
    pub(crate) system: System,
    pub(crate) symbol_rate: f64,
    /// The least duration of a channelizer block.
    pub(crate) block_seconds: f64,
    /// How far the channel filter reaches each way.
    pub(crate) filter_reach_seconds: f64,
    pub(crate) batch_seconds: f64,
    /// How far behind a batch the search and the tracks must be able to read, and how far a new track would like to.
    pub(crate) history_seconds: [f64; 2],
    /// For how long after a break each batch is worked through as it comes.
    pub(crate) brisk_seconds: f64,
    /// After how long the transmitter's clock, as far as a track knows it, starts over.
    pub(crate) clock_period: f64,
    /// Two tracks with the same clock and closer in frequency than this follow the same transmitter.
    pub(crate) twin_reach_hz: f64,
    /// How far above the carrier the tone lies by which it is found, if it is found by one.
    pub(crate) tone_hz: Option<f64>,
    /// How far a burst's measured timing may be off, before its own bursts have shown that.
    pub(crate) jitter_symbols: f64,
    /// The largest crystal error that is looked for without being told.
    pub(crate) largest_ppm: f64,
}

/// Finds signals that no track follows yet.
pub(crate) trait Search: Send {
    /// How much of the input it needs to watch, while there are these tracks.
    fn duty(&self, _: &[Box<dyn Track>], _: &Spectrogram) -> Duty {
        Duty::Full
    }
    /// Takes a first look at the latest batch, if that is watched, and may clean it for the tracks.
    fn watch(&mut self, _: &mut Spectrogram, _: Wanted, _: &dyn Workers) {}
    /// Follows up what it has seen, once the tracks have had the batch.
    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>>;
    /// Forgets everything tied to the samples before a break.
    fn restart(&mut self);
    /// How many times slower than it should the signal seems to run, if what was seen suggests a wrong rate.
    fn apparent_slowdown(&self) -> Option<f64> {
        None
    }
}

/// What a search is given.
pub(crate) struct Scope<'a> {
    pub(crate) spectrogram: &'a Spectrogram,
    /// From when the latest batches have been transformed whole, so that reading more of them costs little.
    pub(crate) watched_since: Option<f64>,
    pub(crate) tracks: &'a [Box<dyn Track>],
    /// The drift of timing that a new track should expect, as a fraction.
    pub(crate) drift: Estimate,
    /// The error that relates apparent to true frequencies, once it is settled.
    pub(crate) crystal_error: Option<f64>,
    /// Where carriers appear, once that can be relied on.
    pub(crate) raster: Option<Raster>,
    /// Whether a clear signal shows that I and Q are not swapped in this stretch of input.
    pub(crate) is_upright: bool,
    pub(crate) noise_floor: &'a NoiseFloor,
    pub(crate) wanted: Wanted<'a>,
}

/// Whether a carrier that appears between two frequencies could be one that the user asked for.
pub(crate) type Wanted<'a> = &'a (dyn Fn(f64, f64) -> bool + Sync);

/// Follows one signal.
pub(crate) trait Track: Send + Sync {
    fn lock(&self) -> &Lock;
    fn lock_mut(&mut self) -> &mut Lock;
    /// Works through the bursts that the latest batch completed.
    fn follow(&mut self, spectrogram: &Spectrogram);
}

/// Where a carrier appears in the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The frequency by the receiver's own crystal.
    pub(crate) hz: f64,
    /// The spectrum is reversed about the centre: I and Q are swapped, or this is an image.
    pub(crate) mirrored: bool,
}

impl Tuning {
    /// The frequency at which the energy lies.
    pub(crate) fn place_hz(self, spectrogram: &Spectrogram) -> f64 {
        if self.mirrored { 2.0 * spectrogram.centre_hz - self.hz } else { self.hz }
    }

    /// The same energy read the other way round, for a signal whose tone lies `tone_hz` above its carrier.
    pub(crate) fn other_reading(self, centre_hz: f64, tone_hz: f64) -> Self {
        Self { hz: 2.0 * (centre_hz - tone_hz) - self.hz, mirrored: !self.mirrored }
    }

    /// Reads the carrier the right way round, sampled every `step` seconds from `start`.
    pub(crate) fn read(
        self,
        tap: &mut Tap,
        spectrogram: &Spectrogram,
        start: f64,
        step: f64,
        out: &mut [C32],
    ) {
        tap.read(spectrogram, self.place_hz(spectrogram), start, step, out);
        if self.mirrored {
            out.iter_mut().for_each(|sample| *sample = sample.conj());
        }
    }
}

/// The distance from `value` to the nearest multiple of `period`.
pub(crate) fn distance_to_multiple(value: f64, period: f64) -> f64 {
    (value - (value / period).round() * period).abs()
}
