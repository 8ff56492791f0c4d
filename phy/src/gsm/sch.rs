//! Timing from a burst whose symbols are known, wholly or in part.

use super::burst::{BURST_BITS, Soft};
use super::channel::Propagation;
use super::downconverter::Downconverter;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, argmax, energy, kernel, peak_offset};
use crate::multiplex::frame::SYMBOL_SECONDS;
use crate::tracking::Tuning;

/// The score at which a wholly known SCH counts as heard. It was set by the hour of noise in the benchmarks.
pub(super) const HEARD_SCORE: f32 = 8.0;
/// The furthest that a burst is looked for from where it is expected, in symbols.
pub(crate) const LONGEST_REACH: usize = 40;
/// A reversed spectrum fits the training sequence too, through half the filter. It must fit this much
/// better to be believed.
pub(crate) const MIRROR_MARGIN: f32 = 1.5;
const LAGS: usize = 2 * LONGEST_REACH + 1;
/// Echoes count towards the timing if they are within this many symbols of the strongest path.
const ECHO_SYMBOLS: usize = 5;
/// What noise scores on average, being coloured by the channel filter.
const NOISE_SCORE: f32 = 1.25;

/// Where a burst was found.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    /// How many symbols after the expected time the centre of its energy came.
    pub(crate) lateness: f64,
    /// The strongest path's correlation against the total power: about 1 for noise, and the number of known
    /// symbols for a clean signal.
    pub(crate) score: f32,
    /// The power of the strongest path.
    pub(crate) power: f32,
    /// The power of everything on the carrier.
    pub(crate) total_power: f32,
}

/// How well a burst fits at each half symbol, from one symbol after the start of the reach.
pub(crate) struct Profile {
    /// As [`Arrival::score`].
    pub(crate) scores: Vec<f32>,
    pub(crate) total_power: f32,
    /// How many symbols were correlated.
    symbols: usize,
}

/// Looks for `symbols`, which are 0 where unknown, within `reach` symbols of `time`.
pub(crate) fn locate(
    ddc: &mut Downconverter,
    spectrogram: &Spectrogram,
    tuning: Tuning,
    time: f64,
    symbols: &Soft,
    reach: usize,
) -> Profile {
    let first = symbols.iter().position(|&symbol| symbol != 0.0).unwrap_or(0);
    let symbols = &symbols[first..BURST_BITS - first];
    let mut buffer = [C32::ZERO; BURST_BITS + LAGS];
    let samples = &mut buffer[..symbols.len() + 2 * reach];
    ddc.read_symbols(spectrogram, tuning, time + (first as f64 - reach as f64) * SYMBOL_SECONDS, samples);
    profile(samples, symbols)
}

/// How well `symbols` fit at each place in `samples`, which reach as far before them as after.
pub(super) fn profile(samples: &[C32], symbols: &[f32]) -> Profile {
    let total_power = (energy(samples) / samples.len() as f32).max(f32::MIN_POSITIVE);

    let mut paths = [C32::ZERO; LAGS];
    let paths = &mut paths[..=samples.len() - symbols.len()];
    correlate(samples, symbols, paths);
    // The filter matched to GMSK's pulse, at every half symbol. Each tap lags a quarter turn behind the last.
    let scores = (paths.windows(3))
        .flat_map(|path| {
            [path[1] * 0.92 + (path[2] - path[0]) * C32::I * 0.27, (path[1] + path[2] * C32::I) * 0.707]
        })
        .map(|path| path.norm_sqr() / (symbols.len() as f32 * total_power * NOISE_SCORE))
        .collect();
    Profile { scores, total_power, symbols: symbols.len() }
}

impl Profile {
    /// Corrects it for samples of which only this `share` was signal, and the rest zeros.
    pub(super) fn leave_out_zeros(&mut self, share: f32) {
        self.total_power /= share;
        self.scores.iter_mut().for_each(|score| *score *= share);
    }

    /// How many symbols after the expected time the score at `index` is for.
    pub(crate) fn lateness(&self, index: f64) -> f64 {
        (index - (self.scores.len() / 2) as f64 + 1.0) / 2.0
    }

    /// A burst that came this late, whose path has this `score`.
    pub(crate) fn arrival_at(&self, lateness: f64, score: f32) -> Arrival {
        let (power, total_power) = (score * self.total_power / self.symbols as f32, self.total_power);
        Arrival { lateness, score, power, total_power }
    }

    /// The single path that fits best, of those whose lateness `is_wanted`.
    pub(super) fn best_where(&self, is_wanted: impl Fn(f64) -> bool) -> Option<Arrival> {
        self.best_of((0..self.scores.len()).filter(|&index| is_wanted(self.lateness(index as f64))))
    }

    /// The same, leaving out the slopes of paths that are not wanted.
    pub(super) fn best_peak_where(&self, is_wanted: impl Fn(f64) -> bool) -> Option<Arrival> {
        let is_peak =
            |&index: &usize| self.scores[index] >= self.scores[index - 1].max(self.scores[index + 1]);
        self.best_of(
            (1..self.scores.len() - 1)
                .filter(|&index| is_wanted(self.lateness(index as f64)))
                .filter(is_peak),
        )
    }

    fn best_of(&self, indices: impl Iterator<Item = usize>) -> Option<Arrival> {
        let peak = indices.max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b]))?;
        let offset = match self.scores.get(peak.saturating_sub(1)..peak + 2) {
            Some(&[before, middle, after]) => peak_offset(before, middle, after),
            _ => 0.0,
        };
        Some(self.arrival_at(self.lateness(peak as f64 + f64::from(offset)), self.scores[peak]))
    }

    /// The burst that fits best.
    pub(crate) fn arrival(&self) -> Arrival {
        let (scores, peak) = (&self.scores, argmax(&self.scores));
        let threshold = 4.0f32.min(scores[peak] / 2.0);
        let near = peak.saturating_sub(2 * ECHO_SYMBOLS)..scores.len().min(peak + 2 * ECHO_SYMBOLS + 1);
        let (moment, mass) = near.fold((0.0, f32::MIN_POSITIVE), |(moment, mass), index| {
            let weight = (scores[index] - threshold).max(0.0);
            (moment + weight * index as f32, mass + weight)
        });
        self.arrival_at(self.lateness((moment / mass).into()), scores[peak])
    }
}

impl Arrival {
    /// What one correlation suggests about the path.
    pub(crate) fn first_guess(&self) -> Propagation {
        Propagation::broad(self.power, (self.total_power - self.power).max(0.03 * self.total_power))
    }
}

kernel! {
    fn correlate(samples: &[C32], symbols: &[f32], paths: &mut [C32]) {
        const LANES: usize = 8;
        let mut padded = [C32::ZERO; BURST_BITS + LAGS + LANES];
        padded[..samples.len()].copy_from_slice(samples);
        for (group, paths) in paths.chunks_mut(LANES).enumerate() {
            let mut sums = [C32::ZERO; LANES];
            for (window, symbol) in padded[group * LANES..].windows(LANES).zip(symbols) {
                for lane in 0..LANES {
                    sums[lane] += window[lane] * symbol;
                }
            }
            paths.copy_from_slice(&sums[..paths.len()]);
        }
    }
}
