//! From a burst's samples to its soft bits.

use std::f64::consts::TAU;

use super::burst::{BURST_BITS, Format, Soft};
use super::channel::{
    NOISE_SPAN, NoiseCovariance, Propagation, SAMPLES, Samples, TAPS, Taps, blend, power_of, rows_within,
};
use super::equalizer::{Effort, equalize};
use crate::dsp::kalman::Estimate;
use crate::dsp::{C32, dot, expected_symbol, kernel, matrix, rotate};
use crate::multiplex::frame::{SYMBOL_RATE, SYMBOL_SECONDS};

/// How many samples of a burst the long-term noise is worth, when the two are averaged.
const LONG_TERM_SAMPLES: f32 = 60.0;
/// Whitening is kept from digging deeper than this below the noise, where the signal model fails.
const WHITENING_FLOOR: f32 = 0.01;
/// Taps of the channel behind the whitening filter.
const WHITENED_TAPS: usize = TAPS + NOISE_SPAN / 2 - 1;

/// A log-likelihood ratio that hardly a burst with an error in it has on every bit.
const SURE_RATIO: f32 = 3.0;

/// By how many hertz `samples` lie above `model`, in noise of this power.
pub(crate) fn frequency_error(samples: &Samples, model: &Samples, noise_power: f32) -> Estimate {
    let (mut slope, mut inertia) = (0.0, f32::MIN_POSITIVE);
    for index in 0..SAMPLES {
        let (time, expected) = (index as f32 - SAMPLES as f32 / 2.0, model.at(index));
        slope += time * (samples.at(index) * expected.conj()).im;
        inertia += time * time * expected.norm_sqr();
    }
    let hz_per_radian = SYMBOL_RATE / TAU;
    Estimate::new(
        f64::from(slope / inertia) * hz_per_radian,
        f64::from(0.7 * noise_power / inertia).sqrt() * hz_per_radian,
    )
}

/// A burst on its way to soft bits, which can be improved for as long as that seems worth it.
#[derive(Clone)]
pub(crate) struct Demodulation {
    samples: Samples,
    format: Format,
    noise_power: f32,
    ratios: Soft,
}

impl Demodulation {
    /// Equalizes with the channel that the training sequence shows.
    pub(crate) fn new(samples: Samples, format: Format, propagation: &Propagation) -> Self {
        let noise_power = power_of(&propagation.noise);
        let mut burst = Self { samples, format, noise_power, ratios: [0.0; BURST_BITS] };
        burst.detect(&format.training_symbols(), format.training_span(), propagation, Effort::Quick);
        burst
    }

    /// Estimates channel, noise and frequency anew from the whole burst as now decided, and equalizes again.
    /// The frequency is taken to vary from burst to burst with `doppler_variance`.
    pub(crate) fn refine(&mut self, propagation: &Propagation, doppler_variance: f64) {
        let symbols = self.symbols();
        if let Some(fit) = propagation.estimate(&self.samples, &symbols, self.noise_power) {
            let mut offset = Estimate { value: 0.0, variance: doppler_variance };
            offset.merge(frequency_error(
                &self.samples,
                &Samples::model(&symbols, &fit.taps),
                self.noise_power,
            ));
            let mut turned: [C32; SAMPLES] = std::array::from_fn(|index| self.samples.at(index));
            rotate(&mut turned, 0.0, -offset.value * SYMBOL_SECONDS);
            self.samples = Samples::new(&turned);
        }
        self.detect(&symbols, 0..BURST_BITS, propagation, Effort::Thorough);
    }

    /// The same at less cost, for a burst that is only to be rebuilt.
    pub(crate) fn redecide(&mut self, propagation: &Propagation) {
        self.detect(&self.symbols(), 0..BURST_BITS, propagation, Effort::Quick);
    }

    /// Whether every bit is so clear that refining could change none.
    pub(crate) fn is_beyond_doubt(&self) -> bool {
        self.ratios.iter().fold(true, |all, ratio| all & (ratio.abs() > SURE_RATIO))
    }

    /// The expected value of each symbol.
    pub(crate) fn symbols(&self) -> Soft {
        let mut symbols = self.ratios;
        symbols.iter_mut().for_each(|symbol| *symbol = expected_symbol(*symbol));
        symbols
    }

    /// Its samples, and what they would be with no noise if its symbols are as now decided.
    pub(super) fn with_model(&self, propagation: &Propagation) -> Option<(&Samples, Samples)> {
        let symbols = self.ratios.map(f32::signum);
        let fit = propagation.estimate(&self.samples, &symbols, self.noise_power)?;
        Some((&self.samples, Samples::model(&symbols, &fit.taps)))
    }

    /// The soft bits of the payload.
    pub(crate) fn payload<const N: usize>(&self) -> [f32; N] {
        let (mut soft, [front, back]) = ([0.0; N], self.format.payload());
        soft[..N / 2].copy_from_slice(&self.ratios[front]);
        soft[N / 2..].copy_from_slice(&self.ratios[back]);
        soft
    }

    fn detect(
        &mut self,
        symbols: &Soft,
        decided: std::ops::Range<usize>,
        propagation: &Propagation,
        effort: Effort,
    ) {
        let Some(fit) = propagation.estimate(&self.samples, symbols, self.noise_power) else { return };
        let rows = rows_within(decided);
        let share = rows.len() as f32 / (rows.len() as f32 + LONG_TERM_SAMPLES);
        let mut hard = *symbols;
        hard.iter_mut().for_each(|symbol| *symbol = f32::from(*symbol > 0.0) - f32::from(*symbol < 0.0));
        let residual = self.samples.minus(&Samples::model(&hard, &fit.taps));
        let noise = blend(&propagation.noise, &residual.covariance(rows), share);
        self.noise_power = power_of(&noise);
        if let Some(filters) = whitening_filters(noise) {
            let (matched, autocorrelation) = match_filter(&self.samples, &fit.taps, &filters);
            self.ratios = equalize(&matched, &autocorrelation, &self.format.known_symbols(), effort);
        }
    }
}

/// Equalizes as an ordinary terminal does, which takes everything but the signal for white noise of this power.
pub(super) fn equalize_plainly(samples: &Samples, taps: &Taps, noise_power: f32, known: &Soft) -> Soft {
    let mut filters = [[0.0; NOISE_SPAN]; 2];
    let gain = (2.0 / noise_power).sqrt();
    filters[0][NOISE_SPAN - 2] = gain;
    filters[1][NOISE_SPAN - 1] = gain;
    let (matched, autocorrelation) = match_filter(samples, taps, &filters);
    equalize(&matched, &autocorrelation, known, Effort::Quick)
}

/// Two real filters over I and Q whose outputs are white. Treating I and Q apart lets them cancel
/// another GMSK signal, which fills only one real dimension, as well as a neighbouring carrier.
fn whitening_filters(mut noise: NoiseCovariance) -> Option<[[f32; NOISE_SPAN]; 2]> {
    let floor = WHITENING_FLOOR * power_of(&noise) / 2.0;
    (0..NOISE_SPAN).for_each(|entry| noise[entry][entry] += floor);
    matrix::whitening(noise).map(|rows| [rows[NOISE_SPAN - 2], rows[NOISE_SPAN - 1]])
}

#[inline(always)]
fn whiten<const IN: usize, const OUT: usize>(
    parts: &[[f32; IN]; 2],
    filter: &[f32; NOISE_SPAN],
) -> [f32; OUT] {
    let mut out = [0.0; OUT];
    for (entry, weight) in filter.iter().enumerate() {
        let delay = NOISE_SPAN / 2 - 1 - entry / 2;
        out[delay..].iter_mut().zip(&parts[entry % 2]).for_each(|(out, value)| *out += weight * value);
    }
    out
}

kernel! {
    /// The output of the filter matched to the whitened channel, and that channel's autocorrelation.
    fn match_filter(
        samples: &Samples,
        taps: &Taps,
        filters: &[[f32; NOISE_SPAN]; 2],
    ) -> (Soft, [f32; WHITENED_TAPS]) {
        let taps = [taps.map(|tap| tap.re), taps.map(|tap| tap.im)];
        let (mut matched, mut autocorrelation) = ([0.0; BURST_BITS], [0.0; WHITENED_TAPS]);
        for filter in filters {
            let signal: [f32; BURST_BITS + WHITENED_TAPS - 1] = whiten(&samples.0, filter);
            let channel: [f32; WHITENED_TAPS] = whiten(&taps, filter);
            for (lag, tap) in channel.iter().enumerate() {
                matched.iter_mut().zip(&signal[lag..]).for_each(|(sum, sample)| *sum += tap * sample);
                autocorrelation[lag] += dot(&channel, &channel[lag..]);
            }
        }
        (matched, autocorrelation)
    }
}
