//! The frequency correction burst: a real dual chirp, which gives both time and frequency.
//!
//! It is a rising chirp plus a falling one. Undoing either leaves a tone, and lateness moves the two tones
//! apart while a frequency error moves them together.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::{SYMBOL_RATE, SYMBOL_SECONDS};
use crate::dsp::filter::taper;
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, energy, peak_offset, phasor};
use crate::tracking::Tuning;

pub(super) const FCCH_SYMBOLS: usize = 117;
pub(super) const FCCH_SECONDS: f64 = FCCH_SYMBOLS as f64 * SYMBOL_SECONDS;
/// How far the chirps sweep each way.
pub(super) const SWEEP_HZ: f64 = 0.32 * SYMBOL_RATE;
/// How much the frequency changes in a second.
const SLOPE: f64 = 2.0 * SWEEP_HZ / FCCH_SECONDS;

const SAMPLES: usize = 2 * FCCH_SYMBOLS;
const BINS: usize = 1024;
const BIN_HZ: f64 = 2.0 * SYMBOL_RATE / BINS as f64;
/// Wide enough for a burst whose frequency is known only from one of its chirps.
const PASSBAND_HZ: f64 = 2.0 * SWEEP_HZ;

/// The rising chirp, this long after the start of the burst. The burst is √2 times its real part.
pub(super) fn chirp(seconds: f64) -> C32 {
    phasor(SLOPE / 2.0 * (seconds - FCCH_SECONDS / 2.0).powi(2))
}

/// Where a burst lies, against where it was looked for.
pub(super) struct Fix {
    pub(super) lateness: f64,
    pub(super) offset_hz: f64,
    /// The weaker tone's energy over the noise in its own bandwidth.
    pub(super) weaker_score: f32,
    /// The same for both tones together.
    pub(super) score: f32,
    pub(super) power: f32,
}

impl Fix {
    /// The standard deviation of `offset_hz`: the bound for the frequency of a tone, and a little for fading.
    pub(super) fn deviation_hz(&self) -> f64 {
        (0.39 / FCCH_SECONDS / f64::from(self.score).sqrt()).hypot(3.0)
    }

    /// The same for `lateness`.
    pub(super) fn deviation_seconds(&self) -> f64 {
        self.deviation_hz() / SLOPE
    }
}

#[derive(Clone)]
pub(super) struct ChirpMeter {
    tap: Tap,
    fft: Arc<dyn Fft<f32>>,
    chirp: Arc<[C32]>,
    spectrum: Vec<C32>,
    scratch: Vec<C32>,
}

impl ChirpMeter {
    pub(super) fn new(layout: Layout) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(BINS);
        Self {
            tap: Tap::new(layout, 3.0 * SYMBOL_RATE, |hz| taper(hz, PASSBAND_HZ, 10e3)),
            scratch: vec![C32::ZERO; fft.get_inplace_scratch_len()],
            fft,
            chirp: (0..SAMPLES).map(|index| chirp(index as f64 * SYMBOL_SECONDS / 2.0)).collect(),
            spectrum: vec![C32::ZERO; BINS],
        }
    }

    /// Looks for a burst that starts near `time`. The tones of the rising and of the falling chirp are sought
    /// within `reach_hz` of zero.
    pub(super) fn measure(
        &mut self,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        time: f64,
        reach_hz: [f64; 2],
    ) -> Fix {
        let mut samples = [C32::ZERO; SAMPLES];
        tuning.read(&mut self.tap, spectrogram, time, SYMBOL_SECONDS / 2.0, &mut samples);
        let [(rising_hz, rising), (falling_hz, falling)] =
            [0, 1].map(|falls| self.tone(&samples, falls == 1, reach_hz[falls]));
        // What is left when the tones are taken away, as it would show in one bin.
        let total = energy(&samples);
        let share = (2.0 * SYMBOL_RATE) as f32 / self.tap.noise_bandwidth_hz();
        let noise =
            (total - (rising + falling) / SAMPLES as f32).max(0.003 * total).max(f32::MIN_POSITIVE) * share;
        Fix {
            lateness: (falling_hz - rising_hz) / (2.0 * SLOPE),
            offset_hz: (rising_hz + falling_hz) / 2.0,
            weaker_score: rising.min(falling) / noise,
            score: (rising + falling) / noise,
            power: (rising + falling) / (SAMPLES * SAMPLES) as f32,
        }
    }

    /// The frequency and squared magnitude of the strongest tone once a chirp is undone.
    fn tone(&mut self, samples: &[C32], falling: bool, reach_hz: f64) -> (f64, f32) {
        self.spectrum.fill(C32::ZERO);
        for ((out, sample), chirp) in self.spectrum.iter_mut().zip(samples).zip(&*self.chirp) {
            *out = sample * if falling { *chirp } else { chirp.conj() };
        }
        self.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
        let power = |bin: i64| self.spectrum[bin.rem_euclid(BINS as i64) as usize].norm_sqr();
        let reach = ((reach_hz / BIN_HZ).ceil() as i64).min(BINS as i64 / 2);
        let peak = (-reach..=reach).fold(0, |best, bin| if power(bin) > power(best) { bin } else { best });
        let offset = peak_offset(power(peak - 1), power(peak), power(peak + 1));
        ((peak as f64 + f64::from(offset)) * BIN_HZ, power(peak))
    }
}

/// How far a tone can move if time and frequency are this uncertain.
pub(super) fn tone_reach_hz(seconds: f64, hz: f64) -> f64 {
    SLOPE * seconds + hz
}
