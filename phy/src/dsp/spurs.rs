//! Taking steady tones out of the spectra. Receivers and computers make many, and one can mask a carrier's own tone.
//!
//! Each batch is cleaned by itself, which makes a notch about 50 Hz wide. The thresholds are our own policy.

use std::f64::consts::PI;

use super::filter::taper;
use super::spectra::Bin;
use super::spectrogram::Spectrogram;
use super::{C32, energy, kernel, phasor};

/// How many times the power of its surroundings a bin must have. The lines in a carrier's own spectrum stay below it.
const PROMINENCE: f32 = 6.0;
/// The surroundings are the bins this far to each side, and the next ones in, which a tone hardly reaches.
const SURROUNDINGS: usize = 4;
/// The share of the bin's energy that one steady tone must explain.
const LEAST_COHERENCE: f32 = 0.7;
/// In fewer blocks than this, a burst of tone could pass for a steady one.
const LEAST_BLOCKS: usize = 24;
/// A tone leaks into every bin, but what lies further away than this spoils only a block's guards.
const REACH_BINS: i64 = 24;

/// The places in `powers` that stand out like a tone. Each is the mean power of a bin less the next.
pub(crate) fn prominent_bins(powers: &[f32]) -> Vec<usize> {
    let pad = |inner: usize| [powers[inner]; SURROUNDINGS];
    let padded = [&pad(2 * SURROUNDINGS), powers, &pad(powers.len() - 1 - 2 * SURROUNDINGS)].concat();
    if !has_prominence(&padded) {
        return Vec::new();
    }
    let is_peak = |near: &[f32]| near.iter().all(|&power| power <= near[SURROUNDINGS]);
    let windows = padded.windows(2 * SURROUNDINGS + 1).enumerate();
    windows.filter(|(_, near)| is_prominent(near) && is_peak(near)).map(|(place, _)| place).collect()
}

#[inline(always)]
fn is_prominent(near: &[f32]) -> bool {
    let around = near[0] + near[1] + near[2 * SURROUNDINGS - 1] + near[2 * SURROUNDINGS];
    near[SURROUNDINGS] > PROMINENCE / 4.0 * around
}

kernel! {
    fn has_prominence(padded: &[f32]) -> bool {
        let mut any = false;
        for near in padded.windows(2 * SURROUNDINGS + 1) {
            any |= is_prominent(near);
        }
        any
    }
}

/// Subtracts from the latest batch the steady tone between `bin` and the next, and says whether there was one.
pub(crate) fn cancel_spur(spectrogram: &mut Spectrogram, bin: usize) -> bool {
    let (layout, blocks) = (spectrogram.layout, spectrogram.fresh.clone());
    let between =
        |number| spectrogram.circular_block(number).map(|bins| bins[bin].get() - bins[bin + 1].get());
    let readings: Vec<C32> = blocks.clone().filter_map(between).collect();
    if readings.len() < LEAST_BLOCKS {
        return false;
    }
    let turns_a_bin = layout.hop() as f64 / layout.size as f64;
    let turns = turns_a_block(&readings, (bin as f64 + 0.5) * turns_a_bin);
    let unturned =
        readings.iter().zip(0..).map(|(reading, block)| reading * phasor(-turns * f64::from(block)));
    let (mean, place) = (unturned.sum::<C32>() / readings.len() as f32, turns / turns_a_bin);
    if mean.norm_sqr() * readings.len() as f32 <= LEAST_COHERENCE * energy(&readings) {
        return false;
    }

    let leak = |to: i64| leakage(place - to as f64, layout.size);
    let (bin, reach) = (bin as i64, REACH_BINS.min(layout.size as i64 / 2 - 1));
    let amplitude = mean / (leak(bin) - leak(bin + 1));
    let fade = |to: i64| taper(place - to as f64, reach as f64 * 2.0 / 3.0, reach as f64 * 2.0 / 3.0) as f32;
    let shape: Vec<(usize, C32)> = (bin - reach..=bin + reach)
        .map(|to| (to.rem_euclid(layout.size as i64) as usize, amplitude * leak(to) * fade(to)))
        .collect();
    for (number, block) in blocks.zip(0..) {
        let (bins, turn) = (spectrogram.fresh_block_mut(number), phasor(turns * f64::from(block)));
        shape.iter().for_each(|&(to, value)| bins[to] = Bin::new(bins[to].get() - value * turn));
        bins[layout.size] = bins[0];
    }
    true
}

/// How far a tone turns from one reading to the next, given that to within half a turn. Each longer lag refines it.
fn turns_a_block(readings: &[C32], roughly: f64) -> f64 {
    [1, readings.len() / 12, readings.len() * 2 / 3].into_iter().fold(roughly, |turns, lag| {
        let product: C32 =
            readings[lag..].iter().zip(readings).map(|(late, early)| late * early.conj()).sum();
        turns + f64::from((product * phasor(-turns * lag as f64)).arg()) / (2.0 * PI * lag as f64)
    })
}

/// What a tone puts into the bin that is so many `bins` below it, against what it would into its own: Dirichlet's
/// kernel.
fn leakage(bins: f64, size: usize) -> C32 {
    let size = size as f64;
    let gain = if bins.abs() < 1e-9 { 1.0 } else { (PI * bins).sin() / (size * (PI * bins / size).sin()) };
    phasor(bins * (size - 1.0) / (2.0 * size)) * gain as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::channelizer::tests::spectrogram_of;
    use crate::dsp::layout::Layout;
    use crate::dsp::tap::Tap;
    use crate::dsp::{decibels, gaussian};

    /// The power that is left around `hz`, of a tone there that is on for this share of the time.
    fn left_db(hz: f64, duty: f64) -> f32 {
        let (layout, mut rng) = (Layout::new(1e6, 200e-6, 18e-6), fastrand::Rng::with_seed(1));
        let sample = |n: u32| {
            let size = f32::from(f64::from(n) < duty * 21_000.0);
            phasor(hz * f64::from(n) / 1e6) * size + gaussian(&mut rng) * 0.01
        };
        let mut spectrogram = spectrogram_of(layout, &(0..21_000).map(sample).collect::<Vec<_>>());
        let rows = || spectrogram.fresh.clone().filter_map(|number| spectrogram.circular_block(number));
        let power = |bin: usize| rows().map(|bins| (bins[bin].get() - bins[bin + 1].get()).norm_sqr()).sum();
        for bin in prominent_bins(&(0..layout.size).map(power).collect::<Vec<f32>>()) {
            cancel_spur(&mut spectrogram, bin);
        }
        let (mut tap, mut out) = (Tap::new(layout, 540e3, |hz| taper(hz, 1e5, 1e5)), [C32::ZERO; 1000]);
        tap.read(&spectrogram, hz + 30e3, 1e-3, 3e-6, &mut out);
        decibels(energy(&out) / out.len() as f32)
    }

    #[test]
    fn a_steady_tone_goes_wherever_it_lies_and_a_burst_stays() {
        for hz in [67_708.0, 62_500.0, -30_000.0, 15_000.0, -301_234.0] {
            assert!(left_db(hz, 1.0) < -40.0, "{} dB at {hz} Hz", left_db(hz, 1.0));
        }
        assert!(left_db(67_708.0, 0.3).abs() < 0.5);
    }
}
