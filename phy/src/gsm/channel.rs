//! Channel estimation.
//!
//! Turned back by a quarter turn each symbol, GMSK is close to ±1 symbols through a complex filter (the
//! main pulse of Laurent's decomposition). Each burst's filter is estimated with what earlier bursts
//! taught as the prior, so a short channel costs the noise of few taps and a long one is not cut off.

use std::ops::Range;

use num_complex::Complex64 as C64;

use super::burst::{BURST_BITS, Soft};
use crate::dsp::matrix::{self, Matrix};
use crate::dsp::{C32, dot, kernel};

/// Enough for the echoes of hilly terrain, 20 µs late.
pub(crate) const TAPS: usize = 9;
/// The tap at which timing keeps the channel's centre of energy.
pub(crate) const CENTRE_TAP: usize = 3;
/// Samples that a burst's symbols reach.
pub(crate) const SAMPLES: usize = BURST_BITS + TAPS - 1;
/// Real numbers in the stretch of noise that whitening looks at: I and Q of three samples, oldest first.
pub(crate) const NOISE_SPAN: usize = 6;

/// The expected power of each tap before anything is learnt.
const BROAD_PROFILE: [f64; TAPS] = [0.01, 0.04, 0.2, 0.45, 0.2, 0.04, 0.02, 0.03, 0.01];
/// The share of the power that every tap is always allowed, so that a new echo can be learnt.
const OPENNESS: f64 = 0.002;
/// Bursts that the long-term averages span.
const MEMORY: f32 = 24.0;

pub(crate) type Taps = [C32; TAPS];
pub(crate) type NoiseCovariance = [[f32; NOISE_SPAN]; NOISE_SPAN];

/// A burst at one sample a symbol, turned back; I and Q apart, so that loops vectorise.
#[derive(Clone)]
pub(crate) struct Samples(pub(crate) [[f32; SAMPLES]; 2]);

impl Samples {
    pub(crate) fn new(samples: &[C32; SAMPLES]) -> Self {
        Self([samples.map(|sample| sample.re), samples.map(|sample| sample.im)])
    }

    pub(crate) fn at(&self, index: usize) -> C32 {
        C32::new(self.0[0][index], self.0[1][index])
    }

    pub(crate) fn power(&self) -> f32 {
        self.part_power(0..SAMPLES)
    }

    pub(crate) fn part_power(&self, part: Range<usize>) -> f32 {
        self.0.iter().map(|values| &values[part.clone()]).map(|values| dot(values, values)).sum::<f32>()
            / part.len() as f32
    }

    /// What `symbols` look like through `taps`.
    pub(crate) fn model(symbols: &Soft, taps: &Taps) -> Self {
        let mut model = Self([[0.0; SAMPLES]; 2]);
        convolve(symbols, &taps.map(|tap| tap.re), &mut model.0[0]);
        convolve(symbols, &taps.map(|tap| tap.im), &mut model.0[1]);
        model
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|part| {
            std::array::from_fn(|index| self.0[part][index] - other.0[part][index])
        }))
    }

    /// The mean products of the [`NOISE_SPAN`] numbers that end at each of `rows`.
    pub(crate) fn covariance(&self, rows: Range<usize>) -> NoiseCovariance {
        let column =
            |entry: usize| &self.0[entry % 2][rows.start + entry / 2 + 1 - NOISE_SPAN / 2..][..rows.len()];
        let mut covariance = [[0.0; NOISE_SPAN]; NOISE_SPAN];
        for (a, b) in (0..NOISE_SPAN).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            covariance[a][b] = dot(column(a), column(b)) / rows.len() as f32;
            covariance[b][a] = covariance[a][b];
        }
        covariance
    }
}

kernel! {
    fn convolve(symbols: &Soft, taps: &[f32; TAPS], out: &mut [f32; SAMPLES]) {
        let mut padded = [0.0; SAMPLES + TAPS - 1];
        padded[TAPS - 1..][..BURST_BITS].copy_from_slice(symbols);
        for (index, out) in out.iter_mut().enumerate() {
            *out += (0..TAPS).map(|tap| taps[tap] * padded[index + TAPS - 1 - tap]).sum::<f32>();
        }
    }
}

/// The samples that only symbols in `symbols` reach, less those that whitening looks back at.
pub(crate) fn rows_within(symbols: Range<usize>) -> Range<usize> {
    symbols.start + TAPS - 1..symbols.end + 1
}

/// `a` moved towards `b` by `share`.
pub(crate) fn blend(a: &NoiseCovariance, b: &NoiseCovariance, share: f32) -> NoiseCovariance {
    std::array::from_fn(|row| {
        std::array::from_fn(|column| a[row][column] + share * (b[row][column] - a[row][column]))
    })
}

/// The power of the complex samples whose covariance this is.
pub(crate) fn power_of(covariance: &NoiseCovariance) -> f32 {
    (0..NOISE_SPAN).map(|entry| covariance[entry][entry]).sum::<f32>() / (NOISE_SPAN / 2) as f32
}

/// An estimate of one burst's channel.
pub(crate) struct Fit {
    pub(crate) taps: Taps,
    /// The inverse of the covariance of the estimate's error.
    information: Matrix<TAPS>,
}

/// What has been learnt about the path from one transmitter.
#[derive(Clone)]
pub(crate) struct Propagation {
    /// The covariance of the taps.
    spread: Matrix<TAPS>,
    /// The inverse of `spread`, opened up a little.
    precision: Matrix<TAPS>,
    pub(crate) noise: NoiseCovariance,
    bursts_seen: f32,
}

impl Propagation {
    /// Any likely channel of this power, in white noise.
    pub(crate) fn broad(power: f32, noise_power: f32) -> Self {
        let mut propagation = Self {
            spread: diagonal(|tap| C64::from(f64::from(power) * BROAD_PROFILE[tap])),
            precision: [[C64::ZERO; TAPS]; TAPS],
            noise: diagonal(|_| noise_power / 2.0),
            bursts_seen: 0.0,
        };
        propagation.refresh_precision();
        propagation
    }

    fn refresh_precision(&mut self) {
        let power: f64 = (0..TAPS).map(|tap| self.spread[tap][tap].re).sum();
        let mut opened = self.spread;
        (0..TAPS).for_each(|tap| opened[tap][tap] += OPENNESS * power);
        self.precision = matrix::invert(opened).unwrap_or(self.precision);
    }

    /// The likeliest taps, given the expected value of each symbol.
    ///
    /// A symbol of exactly 0 is unknown and counts as noise. Any other is a decision drawn from these same
    /// samples, and counts with its full energy, as in expectation maximisation.
    pub(crate) fn estimate(&self, samples: &Samples, symbols: &Soft, noise_power: f32) -> Option<Fit> {
        let profile = std::array::from_fn(|tap| self.spread[tap][tap].re as f32);
        let (gram, projection) = normal_equations(samples, symbols, &profile, noise_power);
        let mut information = self.precision;
        for (row, gram) in information.iter_mut().zip(&gram) {
            row.iter_mut().zip(gram).for_each(|(entry, &gram)| *entry += f64::from(gram));
        }
        let taps = matrix::solve(information, projection.map(widen))?;
        Some(Fit { taps: taps.map(|tap| C32::new(tap.re as f32, tap.im as f32)), information })
    }

    /// Learns from a burst whose symbols were all known, and the noise that was left beside it.
    pub(crate) fn learn(&mut self, fit: &Fit, noise: &NoiseCovariance) {
        let Some(doubt) = matrix::invert(fit.information) else { return };
        self.bursts_seen = (self.bursts_seen + 1.0).min(MEMORY);
        self.noise = blend(&self.noise, noise, 1.0 / self.bursts_seen);
        let share = f64::from(1.0 / (self.bursts_seen + 1.0));
        for (row, column) in (0..TAPS * TAPS).map(|entry| (entry / TAPS, entry % TAPS)) {
            let seen = widen(fit.taps[row] * fit.taps[column].conj()) + doubt[row][column];
            self.spread[row][column] += share * (seen - self.spread[row][column]);
        }
        self.refresh_precision();
    }
}

fn widen(value: C32) -> C64 {
    C64::new(value.re.into(), value.im.into())
}

fn diagonal<T: Default, const N: usize>(entry: impl Fn(usize) -> T) -> [[T; N]; N] {
    std::array::from_fn(|row| {
        std::array::from_fn(|column| if row == column { entry(row) } else { T::default() })
    })
}

kernel! {
    /// The weighted least-squares equations for the taps. Each sample weighs by the inverse of its noise,
    /// unknown symbols included.
    fn normal_equations(
        samples: &Samples,
        symbols: &Soft,
        profile: &[f32; TAPS],
        noise: f32,
    ) -> ([[f32; TAPS]; TAPS], Taps) {
        let mut padded = [0.0; SAMPLES + TAPS - 1];
        padded[TAPS - 1..][..BURST_BITS].copy_from_slice(symbols);
        let first = symbols.iter().position(|&symbol| symbol != 0.0).unwrap_or(0);
        let end = symbols.iter().rposition(|&symbol| symbol != 0.0).map_or(0, |last| last + TAPS);
        let delayed = |tap: usize| &padded[TAPS - 1 - tap..][first..end];

        let mut weights = [noise; SAMPLES];
        let weights = &mut weights[first..end];
        for (tap, power) in profile.iter().enumerate() {
            weights
                .iter_mut()
                .zip(delayed(tap))
                .for_each(|(noise, &symbol)| *noise += power * f32::from(symbol == 0.0));
        }
        weights.iter_mut().for_each(|noise| *noise = 1.0 / *noise);

        let (mut gram, mut projection) = ([[0.0; TAPS]; TAPS], [C32::ZERO; TAPS]);
        let (mut weighted, mut present) = ([0.0; SAMPLES], [0.0; SAMPLES]);
        let (weighted, present) = (&mut weighted[first..end], &mut present[first..end]);
        for tap in 0..TAPS {
            for (((weighted, present), weight), &symbol) in
                weighted.iter_mut().zip(&mut *present).zip(&*weights).zip(delayed(tap))
            {
                (*weighted, *present) = (weight * symbol, f32::from(symbol != 0.0));
            }
            projection[tap] =
                C32::new(dot(weighted, &samples.0[0][first..end]), dot(weighted, &samples.0[1][first..end]));
            gram[tap][tap] = dot(weights, present);
            for (other, delayed) in (0..tap).map(|other| (other, delayed(other))) {
                let product = dot(weighted, delayed);
                (gram[tap][other], gram[other][tap]) = (product, product);
            }
        }
        (gram, projection)
    }
}
