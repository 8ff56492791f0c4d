//! Channel estimation.
//!
//! Turned back by a quarter turn each symbol, GMSK is close to ±1 symbols through a complex filter (the
//! main pulse of Laurent's decomposition). Each burst's filter is estimated with what earlier bursts
//! taught as the prior, so a short channel costs the noise of few taps and a long one is not cut off.

use std::ops::Range;

use num_complex::Complex64 as C64;

use super::burst::{BURST_BITS, Soft};
use crate::dsp::matrix::{self, Matrix};
use crate::dsp::{C32, dot, kernel, total};

/// Enough for the echoes of hilly terrain, 20 µs late.
pub(crate) const TAPS: usize = 9;
/// The tap at which timing keeps the channel's centre of energy.
pub(crate) const CENTRE_TAP: usize = 3;
/// Samples that a burst's symbols reach.
pub(crate) const SAMPLES: usize = BURST_BITS + TAPS - 1;
/// Real numbers in the stretch of noise that whitening looks at: I and Q of three samples, oldest first.
pub(crate) const NOISE_SPAN: usize = 6;

/// The expected power of each tap before anything is learnt.
pub(super) const BROAD_PROFILE: [f64; TAPS] = [0.01, 0.04, 0.2, 0.45, 0.2, 0.04, 0.02, 0.03, 0.01];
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
        let mut parts = [[0.0; SAMPLES]; 2];
        for (index, sample) in samples.iter().enumerate() {
            (parts[0][index], parts[1][index]) = (sample.re, sample.im);
        }
        Self(parts)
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
        convolve(symbols, taps)
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest.0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened())
            .for_each(|(rest, other)| *rest -= other);
        rest
    }

    /// How much of `model` they hold in these `rows`: 1 if it is there in full.
    pub(crate) fn gain_of(&self, model: &Self, rows: impl Iterator<Item = usize>) -> C32 {
        let (mut product, mut energy) = (C32::ZERO, f32::MIN_POSITIVE);
        for row in rows {
            product += self.at(row) * model.at(row).conj();
            energy += model.at(row).norm_sqr();
        }
        product / energy
    }

    /// The mean products of the [`NOISE_SPAN`] numbers that end at each of `rows`.
    pub(crate) fn covariance(&self, rows: Range<usize>) -> NoiseCovariance {
        covariance(self, rows)
    }
}

/// Up to a burst's samples, then zeros, in whole vectors. Sums of products then need no ragged ends.
type Padded = [f32; PADDED];
const PADDED: usize = SAMPLES.next_multiple_of(LANES);
const LANES: usize = 16;

/// The inner product of the first so many `vectors` of two slices.
#[inline(always)]
fn vector_dot(a: &[f32], b: &[f32], vectors: usize) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0[..vectors].iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    total(sums)
}

kernel! {
    fn covariance(samples: &Samples, rows: Range<usize>) -> NoiseCovariance {
        let mut columns: [Padded; NOISE_SPAN] = [[0.0; PADDED]; NOISE_SPAN];
        for (entry, column) in columns.iter_mut().enumerate() {
            let first = rows.start + entry / 2 + 1 - NOISE_SPAN / 2;
            column[..rows.len()].copy_from_slice(&samples.0[entry % 2][first..][..rows.len()]);
        }
        let mut covariance = [[0.0; NOISE_SPAN]; NOISE_SPAN];
        for a in 0..NOISE_SPAN {
            for b in 0..=a {
                covariance[a][b] = vector_dot(&columns[a], &columns[b], rows.len().div_ceil(LANES)) / rows.len() as f32;
                covariance[b][a] = covariance[a][b];
            }
        }
        covariance
    }
}

kernel! {
    fn convolve(symbols: &Soft, taps: &Taps) -> Samples {
        let mut padded = [0.0; PADDED + TAPS - 1];
        padded[TAPS - 1..][..BURST_BITS].copy_from_slice(symbols);
        let mut sums: [Padded; 2] = [[0.0; PADDED]; 2];
        for (age, tap) in taps.iter().enumerate() {
            for (index, symbol) in padded[TAPS - 1 - age..][..PADDED].iter().enumerate() {
                sums[0][index] += tap.re * symbol;
                sums[1][index] += tap.im * symbol;
            }
        }
        let mut model = Samples([[0.0; SAMPLES]; 2]);
        model.0.iter_mut().zip(&sums).for_each(|(part, sums)| part.copy_from_slice(&sums[..SAMPLES]));
        model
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
    /// What the burst itself added to the inverse of the taps' covariance.
    gram: Rows,
}

/// A matrix over the taps, with each row in a vector of its own. The lane after the taps is for a right-hand side.
type Rows = [[f32; LANES]; TAPS];

/// What has been learnt about the path from one transmitter.
#[derive(Clone)]
pub(crate) struct Propagation {
    /// The covariance of the taps.
    spread: Matrix<TAPS>,
    /// The inverse of `spread`, opened up a little: its real and imaginary parts.
    precision: [Rows; 2],
    pub(crate) noise: NoiseCovariance,
    bursts_seen: f32,
}

impl Propagation {
    /// Any likely channel of this power, in white noise.
    pub(crate) fn broad(power: f32, noise_power: f32) -> Self {
        let (mut spread, mut precision) = ([[C64::ZERO; TAPS]; TAPS], [[[0.0; LANES]; TAPS]; 2]);
        let mut noise = [[0.0; NOISE_SPAN]; NOISE_SPAN];
        for (tap, share) in BROAD_PROFILE.iter().enumerate() {
            spread[tap][tap].re = f64::from(power) * share;
            precision[0][tap][tap] = 1.0 / (power * (share + OPENNESS) as f32);
        }
        (0..NOISE_SPAN).for_each(|entry| noise[entry][entry] = noise_power / 2.0);
        Self { spread, precision, noise, bursts_seen: 0.0 }
    }

    fn refresh_precision(&mut self) {
        let power: f64 = (0..TAPS).map(|tap| self.spread[tap][tap].re).sum();
        let mut opened = self.spread;
        (0..TAPS).for_each(|tap| opened[tap][tap] += OPENNESS * power);
        let Some(inverse) = matrix::invert(opened) else { return };
        for (row, column) in entries() {
            let entry = inverse[row][column];
            (self.precision[0][row][column], self.precision[1][row][column]) =
                (entry.re as f32, entry.im as f32);
        }
    }

    /// The likeliest taps, given the expected value of each symbol.
    ///
    /// Symbols of exactly 0 at either end are unknown and count as noise. Any other is a decision drawn from these same
    /// samples, and counts with its full energy, as in expectation maximisation.
    pub(crate) fn estimate(&self, samples: &Samples, symbols: &Soft, noise_power: f32) -> Option<Fit> {
        let profile = std::array::from_fn(|tap| self.spread[tap][tap].re as f32);
        let (gram, projection) = normal_equations(samples, symbols, &profile, noise_power);
        Some(Fit { taps: solve(&self.precision, &gram, &projection)?, gram })
    }

    /// Learns from a burst whose symbols were all known, and the noise that was left beside it.
    pub(crate) fn learn(&mut self, fit: &Fit, noise: &NoiseCovariance) {
        let ([re, im], mut information) = (&self.precision, [[C64::ZERO; TAPS]; TAPS]);
        for (row, column) in entries() {
            information[row][column] =
                widen(C32::new(re[row][column] + fit.gram[row][column], im[row][column]));
        }
        let Some(doubt) = matrix::invert(information) else { return };
        self.bursts_seen = (self.bursts_seen + 1.0).min(MEMORY);
        self.noise = blend(&self.noise, noise, 1.0 / self.bursts_seen);
        let share = f64::from(1.0 / (self.bursts_seen + 1.0));
        for (row, column) in entries() {
            let seen = widen(fit.taps[row] * fit.taps[column].conj()) + doubt[row][column];
            self.spread[row][column] += share * (seen - self.spread[row][column]);
        }
        self.refresh_precision();
    }
}

fn entries() -> impl Iterator<Item = (usize, usize)> {
    (0..TAPS * TAPS).map(|entry| (entry / TAPS, entry % TAPS))
}

fn widen(value: C32) -> C64 {
    C64::new(value.re.into(), value.im.into())
}

#[inline(always)]
fn add_outer_product(rows: &mut Rows, values: &[f32], weight: f32) {
    let values = &values[..LANES];
    for (row, value) in rows.iter_mut().zip(values) {
        for lane in 0..LANES {
            row[lane] += weight * value * values[lane];
        }
    }
}

kernel! {
    /// The weighted least-squares equations for the taps. Each sample weighs by the inverse of its noise, unknown
    /// symbols included. Only those at the ends have any, so the rest of the matrix is the symbols' autocorrelation.
    fn normal_equations(samples: &Samples, symbols: &Soft, profile: &[f32; TAPS], noise: f32) -> (Rows, Taps) {
        const EDGE: usize = TAPS - 1;
        let first = symbols.iter().position(|&symbol| symbol != 0.0).unwrap_or(0);
        let known = &symbols[first..symbols.iter().rposition(|&symbol| symbol != 0.0).map_or(0, |last| last + 1)];
        let (mut gram, mut projection) = ([[0.0; LANES]; TAPS], [C32::ZERO; TAPS]);
        if known.len() < TAPS {
            return (gram, projection);
        }
        let (mut padded, mut parts) = ([0.0; PADDED + EDGE], [[0.0; PADDED + EDGE]; 2]);
        padded[..known.len()].copy_from_slice(known);
        for (part, samples) in parts.iter_mut().zip(&samples.0) {
            part[..known.len() + EDGE].copy_from_slice(&samples[first..][..known.len() + EDGE]);
        }

        // Weights are taken against that of a sample in the middle.
        let mut presence = [known.len() as f32; TAPS];
        let (mut leading, mut trailing) = ([0.0; EDGE + LANES], [0.0; EDGE + LANES]);
        for age in 0..EDGE {
            (leading[age], trailing[EDGE + age]) = (known[EDGE - 1 - age], known[known.len() - 1 - age]);
        }
        for row in 0..EDGE {
            let (early, late) = profile.split_at(row + 1);
            let weights = [late, early].map(|unknown| noise / (noise + unknown.iter().sum::<f32>()));
            for part in &mut parts {
                part[row] *= weights[0];
                part[known.len() + row] *= weights[1];
            }
            add_outer_product(&mut gram, &leading[EDGE - 1 - row..], weights[0] - 1.0);
            add_outer_product(&mut gram, &trailing[EDGE - 1 - row..], weights[1] - 1.0);
            for (tap, presence) in presence.iter_mut().enumerate() {
                *presence += weights[usize::from(tap > row)] - 1.0;
            }
        }

        let (vectors, mut by_lag) = (known.len().div_ceil(LANES), [0.0; EDGE + LANES]);
        for lag in 0..TAPS {
            let [re, im] = &parts;
            projection[lag] = C32::new(vector_dot(&padded, &re[lag..], vectors), vector_dot(&padded, &im[lag..], vectors)) / noise;
            by_lag[EDGE + lag] = vector_dot(&padded, &padded[lag..], vectors);
            by_lag[EDGE - lag] = by_lag[EDGE + lag];
        }
        for (tap, row) in gram.iter_mut().enumerate() {
            for (entry, correlation) in row.iter_mut().zip(&by_lag[EDGE - tap..][..LANES]) {
                *entry = (*entry + correlation) / noise;
            }
            row[tap] = presence[tap] / noise;
        }
        (gram, projection)
    }
}

kernel! {
    /// Gauss-Jordan elimination, which needs no pivoting on a Hermitian positive definite matrix. `None` if the sum of
    /// `precision` and `gram` turns out not to be one.
    fn solve(precision: &[Rows; 2], gram: &Rows, projection: &Taps) -> Option<Taps> {
        let [mut re, mut im] = *precision;
        for row in 0..TAPS {
            for lane in 0..LANES {
                re[row][lane] = if lane == TAPS { projection[row].re } else { re[row][lane] + gram[row][lane] };
                im[row][lane] = if lane == TAPS { projection[row].im } else { im[row][lane] };
            }
        }
        for pivot in 0..TAPS {
            let scale = Some(1.0 / re[pivot][pivot]).filter(|scale| *scale > 0.0 && scale.is_finite())?;
            let (mut pivot_re, mut pivot_im) = (re[pivot], im[pivot]);
            for lane in 0..LANES {
                (pivot_re[lane], pivot_im[lane]) = (pivot_re[lane] * scale, pivot_im[lane] * scale);
            }
            for (re, im) in re.iter_mut().zip(&mut im) {
                let factor = C32::new(re[pivot], im[pivot]);
                for lane in 0..LANES {
                    re[lane] -= factor.re * pivot_re[lane] - factor.im * pivot_im[lane];
                    im[lane] -= factor.re * pivot_im[lane] + factor.im * pivot_re[lane];
                }
            }
            (re[pivot], im[pivot]) = (pivot_re, pivot_im);
        }
        let mut taps = [C32::ZERO; TAPS];
        taps.iter_mut().enumerate().for_each(|(row, tap)| *tap = C32::new(re[row][TAPS], im[row][TAPS]));
        Some(taps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::gaussian;
    use crate::gsm::burst::Format;

    #[test]
    fn an_estimate_solves_the_equations_as_they_are_defined() {
        let mut rng = fastrand::Rng::with_seed(1);
        let samples = Samples::new(&std::array::from_fn(|_| gaussian(&mut rng)));
        let (mut propagation, noise) = (Propagation::broad(1.0, 0.1), 0.1);
        for symbols in [Format::normal(3).training_symbols(), std::array::from_fn(|_| 2.0 * rng.f32() - 1.0)]
        {
            let fit = propagation.estimate(&samples, &symbols, noise).unwrap();
            let reaching =
                |row: usize, tap: usize| *row.checked_sub(tap).and_then(|at| symbols.get(at)).unwrap_or(&0.0);
            let unknown = |row, tap: usize| {
                propagation.spread[tap][tap].re as f32 * f32::from(reaching(row, tap) == 0.0)
            };
            for tap in 0..TAPS {
                let [re, im] = &propagation.precision;
                let mut misfit: C32 =
                    (0..TAPS).map(|other| C32::new(re[tap][other], im[tap][other]) * fit.taps[other]).sum();
                for row in (0..SAMPLES).filter(|&row| reaching(row, tap) != 0.0) {
                    let others: C32 =
                        (0..TAPS).filter(|&it| it != tap).map(|it| fit.taps[it] * reaching(row, it)).sum();
                    misfit += ((others - samples.at(row)) * reaching(row, tap) + fit.taps[tap])
                        / (noise + (0..TAPS).map(|tap| unknown(row, tap)).sum::<f32>());
                }
                assert!(misfit.norm() < 1e-2, "{misfit} at tap {tap}");
            }
            propagation.learn(&fit, &propagation.noise.clone());
        }
    }
}
