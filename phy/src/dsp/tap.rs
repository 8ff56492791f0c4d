//! The narrowband half of the channelizer: any stretch of any carrier, on demand, at any sampling instants.
//!
//! A carrier is a slice of bins and a small inverse FFT. Nothing is computed for the time between the
//! bursts that somebody asks for.

use std::ops::Range;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::filter::{kaiser, sinc};
use super::layout::{GUARD_UNITS, Layout, fast_size};
use super::spectra::Bin;
use super::spectrogram::Spectrogram;
use super::{C32, kernel, rotate};

const INTERPOLATOR_TAPS: usize = 8;
const INTERPOLATOR_PHASES: usize = 256;
/// Taps that precede the instant being interpolated.
const LEAD: usize = INTERPOLATOR_TAPS / 2 - 1;

/// Each weight comes twice, for I and for Q.
type Phase = [C32; INTERPOLATOR_TAPS];

/// What all clones of a tap share.
struct Plan {
    inverse: Arc<dyn Fft<f32>>,
    /// The channel filter from the lowest bin up, with the FFTs' scaling folded in.
    response: Vec<f32>,
    interpolator: Vec<Phase>,
    noise_bandwidth_hz: f32,
    rate: f64,
}

/// Reads one carrier at a time out of a [`Spectrogram`]. Clones share the plan and have their own buffers.
#[derive(Clone)]
pub(crate) struct Tap {
    plan: Arc<Plan>,
    slice: Vec<C32>,
    scratch: Vec<C32>,
    narrow: Vec<C32>,
}

impl Tap {
    /// A tap that works at `least_rate` or more, behind a filter with this `response` by frequency.
    pub(crate) fn new(layout: Layout, least_rate: f64, response: impl Fn(f64) -> f64) -> Self {
        let bins = fast_size(least_rate / layout.bin_hz());
        let gains: Vec<f64> =
            (0..bins).map(|bin| response((bin as f64 - (bins / 2) as f64) * layout.bin_hz())).collect();
        let plan = Plan {
            rate: Self::rate_for(layout, least_rate),
            inverse: FftPlanner::new().plan_fft_inverse(bins),
            response: gains.iter().map(|gain| (gain / layout.size as f64) as f32).collect(),
            interpolator: (0..=INTERPOLATOR_PHASES).map(interpolator_phase).collect(),
            noise_bandwidth_hz: (gains.iter().map(|gain| gain * gain).sum::<f64>() * layout.bin_hz()) as f32,
        };
        let scratch = vec![C32::ZERO; plan.inverse.get_inplace_scratch_len()];
        Self { plan: Arc::new(plan), slice: vec![C32::ZERO; bins], scratch, narrow: Vec::new() }
    }

    /// The rate at which a tap made with these arguments works.
    pub(crate) fn rate_for(layout: Layout, least_rate: f64) -> f64 {
        fast_size(least_rate / layout.bin_hz()) as f64 * layout.bin_hz()
    }

    pub(crate) fn rate(&self) -> f64 {
        self.plan.rate
    }

    /// The width of the rectangular filter that would pass as much noise.
    pub(crate) fn noise_bandwidth_hz(&self) -> f32 {
        self.plan.noise_bandwidth_hz
    }

    /// Fills `out` with the carrier at `hz`, sampled every `step` seconds from `start`. What the
    /// spectrogram does not hold, in time or in frequency, reads as zero.
    pub(crate) fn read(
        &mut self,
        spectrogram: &Spectrogram,
        hz: f64,
        start: f64,
        step: f64,
        out: &mut [C32],
    ) {
        let layout = spectrogram.layout;
        let bins = self.slice.len();
        let narrow_rate = self.rate();
        let guard = bins / GUARD_UNITS * layout.guard_units;
        let hop = bins - 2 * guard;
        let (offset_hz, start) = (hz - spectrogram.centre_hz, start - spectrogram.origin);
        let centre_bin = (offset_hz / layout.bin_hz()).round() as i64;

        // Positions count narrow samples from the first unspoilt one of block zero.
        let first = start * narrow_rate - (guard + LEAD) as f64;
        let last = first + step * narrow_rate * out.len() as f64 + INTERPOLATOR_TAPS as f64;
        let block_at = |position: f64| (position / hop as f64).floor() as i64;
        self.read_blocks(spectrogram, centre_bin, block_at(first)..block_at(last) + 1);
        let position = (first - (block_at(first) * hop as i64) as f64).max(0.0);
        interpolate(&self.narrow, &self.plan.interpolator, position, step * narrow_rate, out);
        let residual_hz = offset_hz - centre_bin as f64 * layout.bin_hz();
        rotate(out, -residual_hz * start, -residual_hz * step);
    }

    /// The unspoilt samples of whole blocks around `centre_bin`, at the tap's own rate.
    pub(crate) fn read_blocks(
        &mut self,
        spectrogram: &Spectrogram,
        centre_bin: i64,
        blocks: Range<i64>,
    ) -> &[C32] {
        let (layout, bins) = (spectrogram.layout, self.slice.len());
        let guard = bins / GUARD_UNITS * layout.guard_units;
        self.narrow.clear();
        for block in blocks {
            match usize::try_from(block).ok().and_then(|number| spectrogram.block(number)) {
                Some(spectrum) => {
                    // Each block's mixer starts at phase zero; this joins them up.
                    let lag = (block * layout.hop() as i64 % layout.size as i64) * centre_bin;
                    let turn = super::phasor(-lag as f64 / layout.size as f64) * spectrogram.scale;
                    self.invert(spectrum, centre_bin, turn);
                    self.narrow.extend_from_slice(&self.slice[guard..bins - guard]);
                }
                None => self.narrow.resize(self.narrow.len() + bins - 2 * guard, C32::ZERO),
            }
        }
        &self.narrow
    }

    /// Leaves in `slice` the filtered samples of one block around `centre_bin`, times `turn`.
    fn invert(&mut self, spectrum: &[Bin], centre_bin: i64, turn: C32) {
        let (size, half) = (spectrum.len() as i64, self.slice.len() as i64 / 2);
        self.slice.fill(C32::ZERO);
        // Both the input and the slice keep negative frequencies last, so the copy is cut where either wraps.
        let (mut bin, end) = ((centre_bin - half).max(-size / 2), (centre_bin + half).min(size / 2));
        while bin < end {
            let stop = [0, centre_bin].into_iter().filter(|&edge| edge > bin).fold(end, i64::min);
            let length = (stop - bin) as usize;
            let from = &spectrum[bin.rem_euclid(size) as usize..][..length];
            let gains = &self.plan.response[(bin - centre_bin + half) as usize..];
            let to = &mut self.slice[(bin - centre_bin).rem_euclid(2 * half) as usize..];
            weigh(from, gains, turn, to);
            bin = stop;
        }
        self.plan.inverse.process_with_scratch(&mut self.slice, &mut self.scratch);
    }
}

fn interpolator_phase(phase: usize) -> Phase {
    let fraction = phase as f64 / INTERPOLATOR_PHASES as f64;
    std::array::from_fn(|tap| {
        let distance = tap as f64 - LEAD as f64 - fraction;
        let weight = (sinc(distance) * kaiser(distance / (INTERPOLATOR_TAPS / 2) as f64, 5.5)) as f32;
        C32::new(weight, weight)
    })
}

#[inline(always)]
fn weighted_sum(window: &[C32], weights: &Phase) -> C32 {
    let mut terms = *weights;
    for (term, sample) in terms.iter_mut().zip(window) {
        *term = C32::new(term.re * sample.re, term.im * sample.im);
    }
    let [a, b, c, d, e, f, g, h] = terms;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

kernel! {
    fn weigh(bins: &[Bin], gains: &[f32], turn: C32, out: &mut [C32]) {
        out.iter_mut().zip(bins).zip(gains).for_each(|((out, bin), gain)| *out = bin.get() * turn * gain);
    }
}

kernel! {
    fn interpolate(input: &[C32], phases: &[Phase], first: f64, step: f64, out: &mut [C32]) {
        const ONE: f64 = (1u64 << 32) as f64;
        let (mut position, step) = ((first * ONE) as u64, (step * ONE) as u64);
        for sample in out {
            let taps =
                &phases[(((position & 0xffff_ffff) * INTERPOLATOR_PHASES as u64 + (1 << 31)) >> 32) as usize];
            let window = &input[(position >> 32) as usize..][..INTERPOLATOR_TAPS];
            *sample = weighted_sum(window, taps);
            position += step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::channelizer::tests::spectrogram_of;
    use crate::dsp::{filter, phasor};

    /// Reads `tuned_hz` out of a tone at `tone_hz` plus DC, and returns each sample with its time.
    fn read_tone(rate: f64, tone_hz: f64, tuned_hz: f64) -> Vec<(f64, C32)> {
        let reach = 18e-6;
        let layout = Layout::new(rate, 200e-6, reach);
        let input: Vec<C32> = (0..(rate * 0.03) as usize)
            .map(|n| phasor(tone_hz * n as f64 / rate) + C32::new(3.0, 1.0))
            .collect();
        let spectrogram = spectrogram_of(layout, &input);
        let low_pass = filter::response_of(|t| sinc(200e3 * t) * kaiser(t / reach, 6.0), reach);
        let (start, step, mut out) = (1.2345e-3, 3.7e-6, [C32::ZERO; 500]);
        Tap::new(layout, 540e3, low_pass).read(&spectrogram, tuned_hz, start, step, &mut out);
        out.iter().enumerate().map(|(n, &sample)| (start + step * n as f64, sample)).collect()
    }

    #[test]
    fn a_tone_comes_out_with_the_right_frequency_and_phase_at_any_rate() {
        for (rate, tuned_hz) in [(250e3, 1e3), (542_372.9, -101e3), (2.4e6, 33e3), (20e6, -7_654_321.0)] {
            for (time, sample) in read_tone(rate, tuned_hz + 20e3, tuned_hz) {
                assert!((sample - phasor(20e3 * time)).norm() < 0.03, "{rate} S/s: {sample} at {time}");
            }
        }
    }

    #[test]
    fn the_next_carrier_but_one_is_rejected() {
        assert!(read_tone(2.4e6, 700e3, 300e3).iter().all(|(_, sample)| sample.norm() < 0.02));
    }
}
