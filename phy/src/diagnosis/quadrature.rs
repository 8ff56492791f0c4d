//! Whether samples are really I and Q, from how the two are correlated.
//!
//! With c(τ) the mean of I(n)·Q(n + τ), true I and Q have c(−τ) = −c(τ), whatever the signal. One real stream that
//! is read in pairs has c(−τ − 1) = c(τ) instead, since each is then its autocorrelation at an odd lag.

use crate::dsp::batch::HEAD_SAMPLES;
use crate::dsp::{C32, convert};
use crate::source::Datatype;

/// The longest lag that is compared.
const LAGS: usize = 6;
/// Batches that are looked at. The rest of an input is stored as its start is.
const BATCHES: u32 = 64;
/// How many times what noise would leave the misfit of true I and Q must be, and how many times that of one stream.
const SIGNIFICANCE: f64 = 30.0;
const BETTER_FIT: f64 = 10.0;
/// The share of the power that is left in a second dimension, below which there is only one.
const FLATNESS: f64 = 1e-3;

/// The ways in which samples that should be complex are not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RealSamples {
    /// Q repeats I, or one of them is silent. Each carrier has a mirror image as strong as itself.
    OneChannel,
    /// They are real samples at twice the rate. Carriers seem to be where they are not.
    OneStream,
}

#[derive(Default)]
pub(super) struct Quadrature {
    batches: u32,
    samples: f64,
    /// The sums of I² and of Q².
    powers: [f64; 2],
    /// The sums for c(τ), from τ = −[`LAGS`] up.
    products: [f64; 2 * LAGS + 1],
}

impl Quadrature {
    /// Adds the first few of the samples in `bytes`.
    pub(super) fn add(&mut self, datatype: Datatype, bytes: &[u8]) {
        if self.batches == BATCHES || bytes.len() < HEAD_SAMPLES * datatype.sample_bytes() {
            return;
        }
        let mut samples = [C32::ZERO; HEAD_SAMPLES];
        convert::to_complex(datatype, bytes, &mut samples);
        let mean = samples.iter().sum::<C32>() / HEAD_SAMPLES as f32;
        samples.iter_mut().for_each(|sample| *sample -= mean);
        for window in samples.windows(2 * LAGS + 1) {
            let (i, q) = (f64::from(window[LAGS].re), f64::from(window[LAGS].im));
            (self.powers[0], self.powers[1]) = (self.powers[0] + i * i, self.powers[1] + q * q);
            self.products.iter_mut().zip(window).for_each(|(sum, other)| *sum += i * f64::from(other.im));
            self.samples += 1.0;
        }
        self.batches += 1;
    }

    pub(super) fn real_samples(&self) -> Option<RealSamples> {
        let ([i, q], c) = (self.powers, &self.products);
        if i * q - c[LAGS] * c[LAGS] < FLATNESS * (i + q) * (i + q) {
            return Some(RealSamples::OneChannel);
        }
        let misfit =
            |pair: &dyn Fn(usize) -> f64| (0..LAGS).map(|lag| pair(lag).powi(2)).sum::<f64>() / (i * q);
        let as_complex = misfit(&|lag| c[LAGS + lag] + c[LAGS - lag]);
        let as_stream = misfit(&|lag| c[LAGS + lag] - c[LAGS - lag - 1]);
        let of_noise = 2.0 * LAGS as f64 / self.samples;
        (as_complex > SIGNIFICANCE * of_noise && as_complex > BETTER_FIT * as_stream)
            .then_some(RealSamples::OneStream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::gaussian;

    /// The verdict on a tone at this share of the rate, in noise, once `store` has made a sample of two in a row.
    fn verdict(frequency: f32, store: impl Fn(C32, C32) -> C32) -> Option<RealSamples> {
        let (mut rng, mut quadrature) = (fastrand::Rng::with_seed(1), Quadrature::default());
        for _ in 0..16 {
            let mut at = |n: f32| C32::cis(std::f32::consts::TAU * frequency * n) + gaussian(&mut rng) * 0.5;
            let samples: Vec<C32> =
                (0..HEAD_SAMPLES).map(|n| store(at(n as f32), at(n as f32 + 0.5))).collect();
            let mut bytes = Vec::new();
            convert::from_complex(Datatype::CF32, &samples, &mut bytes);
            quadrature.add(Datatype::CF32, &bytes);
        }
        quadrature.real_samples()
    }

    #[test]
    fn real_samples_are_told_from_complex_ones_however_flawed() {
        for frequency in [0.03, 0.21, -0.33, 0.47] {
            assert_eq!(verdict(frequency, |now, _| now), None);
            assert_eq!(verdict(frequency, |now, _| now + now.conj() * C32::new(0.1, 0.15)), None);
            assert_eq!(verdict(frequency, |now, _| C32::new(now.re, now.re)), Some(RealSamples::OneChannel));
            assert_eq!(verdict(frequency, |now, _| C32::new(now.re, 0.0)), Some(RealSamples::OneChannel));
        }
        for frequency in [0.03, 0.21, 0.8] {
            assert_eq!(
                verdict(frequency, |now, next| C32::new(now.re, next.re)),
                Some(RealSamples::OneStream)
            );
        }
    }
}
