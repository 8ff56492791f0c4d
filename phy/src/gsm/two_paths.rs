//! Reading a block that comes by two paths which are further apart than the equalizer spans.
//!
//! Each path is then the other's interferer, and a training sequence is too short to tell them apart. The last SCH is
//! long enough. So:
//!
//! 1. One long filter is fitted to that SCH, and cut in two. That gives each path's shape.
//! 2. A burst's training sequence gives only each path's gain.
//! 3. Its symbols are solved for by least squares, and then improved one at a time, as the others become surer.
//! 4. The whole filter is fitted again to those symbols, and step 3 is repeated.
//!
//! This is tried only when the ordinary way has failed. The counts are our own policy.

use super::burst::{BURST_BITS, Format, Soft};
use super::channel::{CENTRE_TAP, TAPS};
use super::coding::{BURST_CODED_BITS, deinterleave};
use crate::dsp::banded::Banded;
use crate::dsp::{C32, dot, energy, expected_symbol};

/// How often the filter is fitted to a burst's own symbols, and how often each symbol is then improved.
const REFITS: usize = 3;
const PASSES: usize = 3;
/// The share of the power that is taken for noise at first, since gains from 26 symbols are rough.
const FIRST_NOISE_SHARE: f32 = 0.1;
/// The share that the model of GMSK leaves unexplained anyway.
const MIN_NOISE_SHARE: f32 = 0.01;
/// What is added to the diagonal of the taps' equations, against a known symbol's weight of 1.
const TAP_DAMPING: f32 = 1.0;
/// A least-squares estimate of 1 is at first taken for this log-likelihood ratio.
const FIRST_RATIO: f32 = 4.0;

/// An SCH and the bursts of a block after it, each read far enough to hold both paths.
pub(super) struct TwoPaths {
    /// How many symbols after the near path the far one comes.
    delay: isize,
    sch: Vec<C32>,
    sch_symbols: Soft,
    bursts: Vec<Vec<C32>>,
}

/// A channel's taps, and the power of what they leave unexplained.
struct Filter {
    taps: Vec<C32>,
    noise: f32,
}

impl TwoPaths {
    /// Begins with the SCH that has these symbols. `read` fills a buffer, from so many symbols before the near path.
    pub(super) fn new(delay: isize, sch_symbols: Soft, read: impl FnOnce(usize, &mut [C32])) -> Self {
        Self { delay, sch: read_both(delay, read), sch_symbols, bursts: Vec::new() }
    }

    /// Adds the burst with this `index` in its block, unless an earlier one is missing.
    pub(super) fn add(&mut self, index: usize, read: impl FnOnce(usize, &mut [C32])) {
        self.bursts.truncate(index);
        if self.bursts.len() == index {
            self.bursts.push(read_both(self.delay, read));
        }
    }

    /// The block's soft bits, once its four bursts of this `format` are in.
    pub(super) fn soft_bits(&self, format: Format) -> Option<Vec<f32>> {
        let bursts = self.bursts.first_chunk::<4>()?;
        let whole = fit(&self.sch, &self.sch_symbols)?.taps;
        let middle = CENTRE_TAP + self.delay.unsigned_abs().div_ceil(2);
        let (mut earlier, mut later) = (whole.clone(), whole);
        earlier[middle..].fill(C32::ZERO);
        later[..middle].fill(C32::ZERO);
        let mut payloads = [[0.0; BURST_CODED_BITS]; 4];
        for (payload, samples) in payloads.iter_mut().zip(bursts) {
            let ratios = demodulate(samples, [&earlier, &later], format)?;
            for (bit, place) in payload.iter_mut().zip(format.payload().into_iter().flatten()) {
                *bit = ratios[place];
            }
        }
        Some(deinterleave(&payloads))
    }
}

fn read_both(delay: isize, read: impl FnOnce(usize, &mut [C32])) -> Vec<C32> {
    let mut samples = vec![C32::ZERO; BURST_BITS + TAPS - 1 + delay.unsigned_abs()];
    read(CENTRE_TAP + delay.min(0).unsigned_abs(), &mut samples);
    samples
}

fn demodulate(samples: &[C32], shapes: [&[C32]; 2], format: Format) -> Option<Soft> {
    let known = format.known_symbols();
    let mut ratios = detect(samples, &by_training(samples, shapes, format), &known)?;
    for _ in 0..REFITS {
        let symbols = std::array::from_fn(|place| {
            if known[place] == 0.0 { expected_symbol(ratios[place]) } else { known[place] }
        });
        ratios = detect(samples, &fit(samples, &symbols)?, &known)?;
    }
    Some(ratios)
}

/// What `symbols` look like through `taps`.
fn convolve(symbols: &Soft, taps: &[C32]) -> Vec<C32> {
    let mut model = vec![C32::ZERO; BURST_BITS + taps.len() - 1];
    for (age, tap) in taps.iter().enumerate() {
        for (sample, symbol) in model[age..].iter_mut().zip(symbols) {
            *sample += tap * symbol;
        }
    }
    model
}

fn inner(a: &[C32], b: &[C32]) -> C32 {
    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
}

/// The sum of the two paths' `shapes`, each with the gain that the training sequence shows.
fn by_training(samples: &[C32], shapes: [&[C32]; 2], format: Format) -> Filter {
    let [first, second] = shapes.map(|shape| convolve(&format.training_symbols(), shape));
    let (first_energy, second_energy, overlap) = (energy(&first), energy(&second), inner(&second, &first));
    let (with_first, with_second) = (inner(samples, &first), inner(samples, &second));
    let determinant = (first_energy * second_energy - overlap.norm_sqr()).max(f32::MIN_POSITIVE);
    let first_gain = (with_first * second_energy - overlap * with_second) / determinant;
    let second_gain = (with_second * first_energy - overlap.conj() * with_first) / determinant;
    let taps = shapes[0]
        .iter()
        .zip(shapes[1])
        .map(|(first, second)| first * first_gain + second * second_gain)
        .collect();
    Filter { taps, noise: FIRST_NOISE_SHARE * energy(samples) / samples.len() as f32 }
}

/// The filter that best turns the expected `symbols` into `samples`.
fn fit(samples: &[C32], symbols: &Soft) -> Option<Filter> {
    let length = samples.len() + 1 - BURST_BITS;
    let correlation =
        |lag: usize| if lag == 0 { BURST_BITS as f32 + TAP_DAMPING } else { dot(symbols, &symbols[lag..]) };
    let by_lag: Vec<f32> = (0..length).map(correlation).collect();
    let factor = Banded::new(length, length - 1, |row, column| by_lag[row - column]).factor()?;
    let projection =
        |age: usize| samples[age..].iter().zip(symbols).map(|(sample, symbol)| sample * symbol).sum::<C32>();
    let projections: Vec<C32> = (0..length).map(projection).collect();
    let re = factor.solve(projections.iter().map(|sum| sum.re).collect());
    let im = factor.solve(projections.iter().map(|sum| sum.im).collect());
    let taps: Vec<C32> = re.into_iter().zip(im).map(|(re, im)| C32::new(re, im)).collect();

    // The samples at the ends also hold the timeslots before and after.
    let model = convolve(symbols, &taps);
    let rows = length - 1..BURST_BITS;
    let misfit: f32 = rows.clone().map(|row| (samples[row] - model[row]).norm_sqr()).sum();
    let noise = (misfit / rows.len() as f32).max(MIN_NOISE_SHARE * energy(&taps));
    Some(Filter { taps, noise })
}

/// The log-likelihood ratio of each symbol that is not `known`.
fn detect(samples: &[C32], filter: &Filter, known: &Soft) -> Option<Soft> {
    let Filter { taps, noise } = filter;
    let reach = taps.len() - 1;
    let by_lag: Vec<f32> = (0..=reach).map(|lag| inner(&taps[lag..], taps).re).collect();
    let matched: Soft = std::array::from_fn(|place| inner(&samples[place..], taps).re);
    let others = |place: usize| {
        (place.saturating_sub(reach)..BURST_BITS.min(place + reach + 1)).filter(move |&other| other != place)
    };
    let without = |symbols: &Soft, place: usize| {
        matched[place]
            - others(place).map(|other| by_lag[place.abs_diff(other)] * symbols[other]).sum::<f32>()
    };

    // A known symbol's equation is left with only itself, and its part in the others is taken away beforehand.
    let entry = |row: usize, column: usize| match (row == column, known[row] == 0.0 && known[column] == 0.0) {
        (true, _) => by_lag[0] + noise / 2.0,
        (false, true) => by_lag[row - column],
        (false, false) => 0.0,
    };
    let rough = Banded::new(BURST_BITS, reach, entry)
        .factor()?
        .solve((0..BURST_BITS).map(|place| without(known, place)).collect());

    let unknown: Vec<usize> = (0..BURST_BITS).filter(|&place| known[place] == 0.0).collect();
    let (mut symbols, mut ratios) = (*known, [0.0; BURST_BITS]);
    for &place in &unknown {
        symbols[place] = expected_symbol(FIRST_RATIO * rough[place]);
    }
    for &place in unknown.iter().cycle().take(PASSES * unknown.len()) {
        let doubt = |other: usize| by_lag[place.abs_diff(other)].powi(2) * (1.0 - symbols[other].powi(2));
        let variance = by_lag[0] * noise / 2.0 + others(place).map(doubt).sum::<f32>();
        ratios[place] = 2.0 * by_lag[0] * without(&symbols, place) / variance;
        symbols[place] = expected_symbol(ratios[place]);
    }
    Some(ratios)
}
