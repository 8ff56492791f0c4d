//! Frequency correction bursts: 546 µs of pure tone, 67.7 kHz above the carrier.

use super::burst::BURST_BITS;
use super::ear::Ear;
use super::frame::{SYMBOL_RATE, SYMBOL_SECONDS};
use super::watch::Hit;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, energy, peak_offset, phasor};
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
/// Steps each way: a bin and a little more.
const STEPS: i32 = 8;
/// The least ratio of the tone's energy to the noise in its own bandwidth.
const LEAST_PURITY: f32 = 11.0;

/// Looks at a hit coherently, over a whole burst.
pub(crate) fn examine(ear: &mut Ear, spectrogram: &Spectrogram, hit: &Hit) -> Option<Tone> {
    let mut symbols = [C32::ZERO; WINDOW_SAMPLES * DECIMATION];
    let start = hit.time - (symbols.len() / 2) as f64 * SYMBOL_SECONDS;
    ear.read_symbols(spectrogram, Tuning { hz: hit.hz - TONE_HZ, mirrored: false }, start, &mut symbols);
    let narrow: [C32; WINDOW_SAMPLES] =
        std::array::from_fn(|n| symbols[n * DECIMATION..][..DECIMATION].iter().sum());

    // Running sums of the window, mixed down by `hz`: any stretch's sum is a difference of two.
    let running = |hz: f64| {
        let step = phasor(-hz * DECIMATION as f64 * SYMBOL_SECONDS);
        let (mut sums, mut turn) = ([C32::ZERO; WINDOW_SAMPLES + 1], C32::ONE);
        for (index, sample) in narrow.iter().enumerate() {
            (sums[index + 1], turn) = (sums[index] + sample * turn, turn * step);
        }
        move |first: usize| (sums[first + BURST_SAMPLES] - sums[first]).norm_sqr() / BURST_SAMPLES as f32
    };
    let (mut best, mut first, mut hz) = (0.0, 0, 0.0);
    for trial_hz in (-STEPS..=STEPS).map(|step| f64::from(step) * STEP_HZ) {
        let stretch = running(trial_hz);
        for trial in 0..=WINDOW_SAMPLES - BURST_SAMPLES {
            if stretch(trial) > best {
                (best, first, hz) = (stretch(trial), trial, trial_hz);
            }
        }
    }
    let noise = (energy(&narrow[first..first + BURST_SAMPLES]) - best) / (BURST_SAMPLES - 1) as f32;
    (best > LEAST_PURITY * noise).then(|| {
        let offset = peak_offset(running(hz - STEP_HZ)(first), best, running(hz + STEP_HZ)(first));
        Tone {
            hz: hit.hz + hz + f64::from(offset) * STEP_HZ,
            time: start + (first * DECIMATION) as f64 * SYMBOL_SECONDS,
        }
    })
}
