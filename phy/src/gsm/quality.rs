//! A synchronisation burst's quality as an ordinary terminal would meet it: with no other cell taken away, and with an
//! equalizer that suppresses no interference. The thresholds are our own policy.

use std::ops::Range;

use super::burst::{BURST_BITS, Format, Soft, TAIL_BITS};
use super::cancellation::without_second_pulse;
use super::channel::{Propagation, SAMPLES, Samples, TAPS, rows_within};
use super::demodulator::equalize_plainly;
use crate::dsp::C32;

/// About how many samples' worth of noise the fit of a weak signal takes for signal. What has been learnt of the channel
/// keeps that below the number of taps.
const FREE_TAPS: f32 = 4.0;
/// The share of a GMSK signal's power that is not in the main pulse of Laurent's decomposition.
const SECOND_PULSE_SHARE: f32 = 0.004;
/// The model's own faults matter only if the carrier is this many times as strong as what is left.
const FINE_MODEL_LEAD: f32 = 16.0;
/// A base station may have a phase error of 5 degrees rms (TS 45.005 clause 4.6.1). This is its square, in radians.
const MAX_PHASE_NOISE: f32 = 0.0076;
/// No equalizer makes an error if the carrier is this many times as strong as the rest, so none need be run.
const FAULTLESS_LEAD: f32 = 25.0;
/// The bits of a normal burst that are neither its tails nor its training sequence.
const JUDGED_BITS: usize = 116;

/// The power of the signal that a `model` was fitted to in these `samples`, leaving this `residual`.
pub(super) fn carrier(samples: &Samples, residual: &Samples, model: &Samples) -> f32 {
    let rows = rows_within(0..BURST_BITS);
    let rest = residual.part_power(rows.clone());
    let fitted_noise = rest * FREE_TAPS / rows.len() as f32;
    // In noise the difference can come out at nothing, and the fit is then the better bound.
    (samples.part_power(rows) - rest - fitted_noise).max(model.power() / 2.0)
}

/// The power of everything in the burst that was `received`, other than the `model` of its `symbols`.
pub(super) fn interference(received: &Samples, model: &Samples, symbols: &Soft) -> f32 {
    let rows = rows_within(0..BURST_BITS);
    // Fitting the channel has taken one sample's worth of it for each tap.
    let unfitted_share = 1.0 - TAPS as f32 / rows.len() as f32;
    let residual = received.minus(model);
    let (carrier, rough) = (model.part_power(rows.clone()), residual.part_power(rows.clone()));
    if carrier < FINE_MODEL_LEAD * rough {
        return rough / unfitted_share;
    }
    let residual = without_fading(&residual, model);
    let residual =
        without_second_pulse(&residual, symbols, SECOND_PULSE_SHARE * carrier, rough).unwrap_or(residual);
    let phase_noise = excess_across(&residual, model, rows.clone()).clamp(0.0, MAX_PHASE_NOISE * carrier);
    (residual.part_power(rows) - phase_noise) / unfitted_share
}

/// What a steady change of the channel within a burst adds to its `model`, for each unit of [`fading_slope`].
fn ramp(model: &Samples, row: usize) -> C32 {
    model.at(row) * (row as f32 - SAMPLES as f32 / 2.0)
}

/// By what share of itself the channel changes from one symbol to the next, as the `residual` of its `model` shows.
pub(super) fn fading_slope(residual: &Samples, model: &Samples) -> C32 {
    let (mut product, mut energy) = (C32::ZERO, f32::MIN_POSITIVE);
    for row in rows_within(0..BURST_BITS) {
        product += residual.at(row) * ramp(model, row).conj();
        energy += ramp(model, row).norm_sqr();
    }
    product / energy
}

fn without_fading(residual: &Samples, model: &Samples) -> Samples {
    let slope = fading_slope(residual, model);
    Samples::new(&std::array::from_fn(|row| residual.at(row) - slope * ramp(model, row)))
}

/// How much more of the `residual`'s power turns the phase of the `model` than changes its size. Interference does both
/// equally, so that is the oscillators' phase noise.
fn excess_across(residual: &Samples, model: &Samples, rows: Range<usize>) -> f32 {
    let (mut excess, mut energy) = (0.0, f32::MIN_POSITIVE);
    for row in rows {
        let product = residual.at(row) * model.at(row).conj();
        excess += product.im * product.im - product.re * product.re;
        energy += model.at(row).norm_sqr();
    }
    excess / energy
}

/// The share of wrong bits before decoding, which RXQUAL is defined by (TS 45.008 clause 8.2.4).
///
/// The burst is read as if it were a normal one, of which only the middle 26 `symbols` and the tails are known. All of an
/// SCH's bits can be foreseen, so errors are counted also where no block decodes.
pub(super) fn bit_error_rate(
    received: &Samples,
    symbols: &Soft,
    propagation: &Propagation,
    carrier: f32,
    interference: f32,
) -> f32 {
    if carrier > FAULTLESS_LEAD * interference {
        return 0.0;
    }
    let span = Format::normal(0).training_span();
    let mut known = [0.0; BURST_BITS];
    known[span.clone()].copy_from_slice(&symbols[span.clone()]);
    // A channel that cannot be estimated leaves every bit to chance.
    let Some(fit) = propagation.estimate(received, &known, interference) else { return 0.5 };
    known[..TAIL_BITS].fill(1.0);
    known[BURST_BITS - TAIL_BITS..].fill(1.0);
    let ratios = equalize_plainly(received, &fit.taps, interference, &known);
    let judged = (TAIL_BITS..span.start).chain(span.end..BURST_BITS - TAIL_BITS);
    judged.filter(|&bit| ratios[bit] * symbols[bit] <= 0.0).count() as f32 / JUDGED_BITS as f32
}
