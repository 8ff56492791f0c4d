//! Frequency correction bursts: 546 µs of pure tone, 67.7 kHz above the carrier.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use super::burst::BURST_BITS;
use super::downconverter::Downconverter;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, argmax, energy, kernel, peak_offset, phasor};
use crate::multiplex::frame::{SYMBOL_RATE, SYMBOL_SECONDS};
use crate::tracking::{Interferers, Scope, Tuning};

pub(crate) const TONE_HZ: f64 = SYMBOL_RATE / 4.0;
pub(crate) const BURST_SECONDS: f64 = BURST_BITS as f64 * SYMBOL_SECONDS;

/// A bin that stood out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub(crate) hz: f64,
    /// The middle of the blocks in which it did.
    pub(crate) time: f64,
    pub(crate) score: f32,
}

/// A frequency correction burst.
#[derive(Clone, Copy)]
pub(crate) struct Tone {
    pub(crate) hz: f64,
    /// When its first symbol came, to within some twenty symbols.
    pub(crate) time: f64,
}

impl Tone {
    /// The carrier that it belongs to if the spectrum is upright, and the one if that is reversed.
    pub(crate) fn readings(self, scope: &Scope) -> [Tuning; 2] {
        let upright = Tuning { hz: self.hz - TONE_HZ, mirrored: false };
        [upright, upright.other_reading(scope.spectrogram.centre_hz, TONE_HZ)]
    }

    /// Whether the spectrum is reversed, if only one of the readings lies on the raster.
    pub(crate) fn is_reversed_by_raster(self, scope: &Scope) -> Option<bool> {
        let raster = scope.raster?;
        let [upright, reversed] = self.readings(scope).map(|reading| raster.holds(reading.hz));
        (upright != reversed).then_some(reversed)
    }

    /// The readings that are worth following for long. Beneath `interferers` only the upright one has been cleaned.
    pub(crate) fn carriers(
        self,
        scope: &Scope,
        interferers: &Interferers,
    ) -> impl Iterator<Item = Tuning> + use<> {
        let may_be_reversed =
            interferers.is_empty() && self.is_reversed_by_raster(scope).unwrap_or(!scope.is_upright);
        self.readings(scope).into_iter().take(1 + usize::from(may_be_reversed))
    }
}

/// Symbols that are summed into one sample, for the closer look.
const DECIMATION: usize = 8;
const BURST_SAMPLES: usize = BURST_BITS / DECIMATION;
const WINDOW_SAMPLES: usize = BURST_SAMPLES + 24;
const STEP_HZ: f64 = 500.0;
/// Frequencies that are tried: a bin and a little more each way.
pub(crate) const TRIALS: usize = 19;
/// The least ratio of the tone's energy to the noise in its own bandwidth.
const LEAST_PURITY: f32 = 11.0;

/// Bursts that a window holds, by where they start.
const STARTS: usize = WINDOW_SAMPLES - BURST_SAMPLES + 1;

/// A value for each of the frequencies that are tried.
pub(crate) type Trials = [f32; TRIALS];

/// Reads the tone at `hz`, as the sums of [`DECIMATION`] symbols from `start` on.
fn read_narrow(
    ddc: &mut Downconverter,
    spectrogram: &Spectrogram,
    hz: f64,
    start: f64,
    samples: usize,
) -> Vec<C32> {
    let mut symbols = vec![C32::ZERO; samples * DECIMATION];
    ddc.read_symbols(spectrogram, Tuning { hz: hz - TONE_HZ, mirrored: false }, start, &mut symbols);
    symbols.chunks(DECIMATION).map(|symbols| symbols.iter().sum()).collect()
}

/// Looks at a hit coherently, over a whole burst.
pub(crate) fn examine(ddc: &mut Downconverter, spectrogram: &Spectrogram, hit: &Hit) -> Option<Tone> {
    let start = hit.time - (WINDOW_SAMPLES * DECIMATION / 2) as f64 * SYMBOL_SECONDS;
    let narrow = read_narrow(ddc, spectrogram, hit.hz, start, WINDOW_SAMPLES);
    let powers = stretch_powers(&narrow);
    let peaks = powers.map(|powers| powers[best_trial(&powers)]);
    let (first, best) = (argmax(&peaks), peaks[argmax(&peaks)]);
    let noise = (energy(&narrow[first..first + BURST_SAMPLES]) - best) / (BURST_SAMPLES - 1) as f32;
    (best > LEAST_PURITY * noise).then(|| Tone {
        hz: hit.hz + peak_hz(&powers[first]),
        time: start + (first * DECIMATION) as f64 * SYMBOL_SECONDS,
    })
}

/// The energy of a burst that is expected as `tone`, against the noise, at frequencies around it.
pub(crate) fn weigh(ddc: &mut Downconverter, spectrogram: &Spectrogram, tone: Tone) -> Trials {
    let start = tone.time - (STARTS / 2 * DECIMATION) as f64 * SYMBOL_SECONDS;
    let narrow = read_narrow(ddc, spectrogram, tone.hz, start, WINDOW_SAMPLES);
    let powers = stretch_powers(&narrow)[STARTS / 2];
    let noise = (energy(&narrow) - powers[TRIALS / 2]) / (WINDOW_SAMPLES - 1) as f32;
    powers.map(|power| power / noise.max(f32::MIN_POSITIVE))
}

/// Where between two times the signal at `hz` is most like a burst of tone.
pub(crate) fn purest(ddc: &mut Downconverter, spectrogram: &Spectrogram, hz: f64, during: Range<f64>) -> Hit {
    let sample_seconds = DECIMATION as f64 * SYMBOL_SECONDS;
    let samples = ((during.end - during.start) / sample_seconds) as usize + BURST_SAMPLES;
    let narrow = read_narrow(ddc, spectrogram, hz, during.start, samples);
    let purity = |burst: &[C32]| burst.iter().sum::<C32>().norm_sqr() / energy(burst).max(f32::MIN_POSITIVE);
    let purities: Vec<f32> = narrow.windows(BURST_SAMPLES).map(purity).collect();
    let first = argmax(&purities);
    Hit {
        hz,
        time: during.start + first as f64 * sample_seconds + BURST_SECONDS / 2.0,
        score: purities[first],
    }
}

/// The outermost frequencies are there only to show where a peak lies.
fn best_trial(powers: &Trials) -> usize {
    1 + argmax(&powers[1..TRIALS - 1])
}

/// How far from the middle frequency `powers` peak.
pub(crate) fn peak_hz(powers: &Trials) -> f64 {
    let best = best_trial(powers);
    trial_hz(best) + f64::from(peak_offset(powers[best - 1], powers[best], powers[best + 1])) * STEP_HZ
}

fn trial_hz(trial: usize) -> f64 {
    (trial as f64 - (TRIALS / 2) as f64) * STEP_HZ
}

static MIXERS: LazyLock<[[C32; TRIALS]; WINDOW_SAMPLES]> = LazyLock::new(|| {
    let seconds = |sample: usize| (sample * DECIMATION) as f64 * SYMBOL_SECONDS;
    from_fn(|sample| from_fn(|trial| phasor(-trial_hz(trial) * seconds(sample))))
});

kernel! {
    /// The energy of a tone that lasts a burst, by where in the window it starts and by its frequency.
    fn stretch_powers(window: &[C32]) -> [Trials; STARTS] {
        // Any stretch's sum is the difference of two running sums.
        let mut sums = [[C32::ZERO; TRIALS]; WINDOW_SAMPLES + 1];
        for (index, (sample, mixers)) in window.iter().zip(&*MIXERS).enumerate() {
            for trial in 0..TRIALS {
                sums[index + 1][trial] = sums[index][trial] + sample * mixers[trial];
            }
        }
        let mut powers = [[0.0; TRIALS]; STARTS];
        let ends = sums.as_flattened().iter().zip(sums[BURST_SAMPLES..].as_flattened());
        for (power, (start, end)) in powers.as_flattened_mut().iter_mut().zip(ends) {
            *power = (end - start).norm_sqr() / BURST_SAMPLES as f32;
        }
        powers
    }
}
