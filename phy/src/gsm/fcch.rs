//! Frequency correction bursts: 546 µs of pure tone, 67.7 kHz above the carrier.

use std::array::from_fn;
use std::sync::LazyLock;

use super::burst::BURST_BITS;
use super::ear::Ear;
use super::frame::{SYMBOL_RATE, SYMBOL_SECONDS};
use super::watch::Hit;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, energy, kernel, peak_offset, phasor};
use crate::track::Tuning;

pub(crate) const TONE_HZ: f64 = SYMBOL_RATE / 4.0;
pub(crate) const BURST_SECONDS: f64 = BURST_BITS as f64 * SYMBOL_SECONDS;

/// A frequency correction burst.
pub(crate) struct Tone {
    pub(crate) hz: f64,
    /// When its first symbol came, to within some twenty symbols.
    pub(crate) time: f64,
}

/// Symbols that are summed into one sample, for the closer look.
const DECIMATION: usize = 8;
const BURST_SAMPLES: usize = BURST_BITS / DECIMATION;
const WINDOW_SAMPLES: usize = BURST_SAMPLES + 24;
const STEP_HZ: f64 = 500.0;
/// Frequencies that are tried: a bin and a little more each way.
const TRIALS: usize = 19;
/// The least ratio of the tone's energy to the noise in its own bandwidth.
const LEAST_PURITY: f32 = 11.0;

/// Looks at a hit coherently, over a whole burst.
pub(crate) fn examine(ear: &mut Ear, spectrogram: &Spectrogram, hit: &Hit) -> Option<Tone> {
    let mut symbols = [C32::ZERO; WINDOW_SAMPLES * DECIMATION];
    let start = hit.time - (symbols.len() / 2) as f64 * SYMBOL_SECONDS;
    ear.read_symbols(spectrogram, Tuning { hz: hit.hz - TONE_HZ, mirrored: false }, start, &mut symbols);
    let narrow: [C32; WINDOW_SAMPLES] = from_fn(|n| symbols[n * DECIMATION..][..DECIMATION].iter().sum());

    let powers = stretch_powers(&narrow);
    // The outermost frequencies are there only to show where the peak lies.
    let trials = powers
        .iter()
        .enumerate()
        .flat_map(|(first, powers)| (1..TRIALS - 1).map(move |trial| (powers[trial], first, trial)));
    let (best, first, trial) = trials.reduce(|best, next| if next.0 > best.0 { next } else { best })?;
    let noise = (energy(&narrow[first..first + BURST_SAMPLES]) - best) / (BURST_SAMPLES - 1) as f32;
    (best > LEAST_PURITY * noise).then(|| {
        let offset = peak_offset(powers[first][trial - 1], best, powers[first][trial + 1]);
        Tone {
            hz: hit.hz + trial_hz(trial) + f64::from(offset) * STEP_HZ,
            time: start + (first * DECIMATION) as f64 * SYMBOL_SECONDS,
        }
    })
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
    fn stretch_powers(window: &[C32; WINDOW_SAMPLES]) -> [[f32; TRIALS]; WINDOW_SAMPLES - BURST_SAMPLES + 1] {
        // Any stretch's sum is the difference of two running sums.
        let mut sums = [[C32::ZERO; TRIALS]; WINDOW_SAMPLES + 1];
        for (index, (sample, mixers)) in window.iter().zip(&*MIXERS).enumerate() {
            for trial in 0..TRIALS {
                sums[index + 1][trial] = sums[index][trial] + sample * mixers[trial];
            }
        }
        let mut powers = [[0.0; TRIALS]; WINDOW_SAMPLES - BURST_SAMPLES + 1];
        let ends = sums.as_flattened().iter().zip(sums[BURST_SAMPLES..].as_flattened());
        for (power, (start, end)) in powers.as_flattened_mut().iter_mut().zip(ends) {
            *power = (end - start).norm_sqr() / BURST_SAMPLES as f32;
        }
        powers
    }
}
