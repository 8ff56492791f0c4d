//! Successive interference cancellation: subtracting the other cells on a carrier, to read one that lies beneath them.
//!
//! Each burst of an interfering cell goes through these steps:
//!
//! 1. Find its symbols. Those of an FCCH, an SCH or a dummy burst are known. Any other burst is equalized.
//! 2. Fit the channel's taps to those symbols, which gives a model of the burst as it was received.
//! 3. If the model explains too little of the power, leave the burst as it is.
//! 4. Subtract the model. If the wanted burst arrives at the same time, the two are first fitted together.
//! 5. If little is left, fit and subtract GMSK's weak second pulse too.
//! 6. Set the samples of the guard period to zero, since they cannot be modelled. Later stages take a zero for
//!    "unknown".
//!
//! The interferers' bits are never decoded, and do not leave this module. The thresholds are our own policy.

use std::ops::Range;

use super::burst::{BURST_BITS, DUMMY, Format, Soft};
use super::channel::{CENTRE_TAP, Propagation, SAMPLES, Samples, Taps};
use super::coding::Sch;
use super::demodulator::Demodulation;
use super::joint;
use super::wanted_burst::WantedBurst;
use crate::dsp::convolutional::sign_of;
use crate::dsp::{C32, dot, kernel, rotate};
use crate::multiplex::frame::{FrameNumber, SLOT_SECONDS, SYMBOL_SECONDS, Slot};
use crate::tracking::Interferer;

/// The share of the power that the model of a burst must explain. Less means that the interferer is in a fade.
const MIN_EXPLAINED_SHARE: f32 = 0.55;
/// The same for an interferer that is about as strong as the wanted cell, since its model takes in much of that cell
/// too.
const MIN_EXPLAINED_SHARE_OF_PEER: f32 = 0.73;
/// A burst whose training sequence shows less than this share of the power is not worth equalizing.
const MIN_TRAINING_SHARE: f32 = 0.35;
/// Until a burst has been modelled, this share of its power is assumed to be noise and weaker cells.
const ASSUMED_NOISE_SHARE: f32 = 0.25;
/// GMSK is a sum of pulses (Laurent's decomposition). The taps model the main one; the second has this share of the
/// power.
const SECOND_PULSE_SHARE: f32 = 0.004;
/// The second pulse is worth subtracting once the residual is within this many times its power.
const SECOND_PULSE_MARGIN: f32 = 8.0;
/// A tap is dropped if it has less than this many times the power that noise alone would give it.
const CHANCE_TAP_MARGIN: f32 = 2.0;
/// The samples of a burst that the guard periods on either side do not reach.
const CLEAR_OF_GUARDS: Range<usize> = CENTRE_TAP + 3..CENTRE_TAP + BURST_BITS - 3;
/// A sample at the edge of a burst is spoilt if it has more than this many times the residual's mean power.
const SPOILT_SAMPLE_MARGIN: f32 = 3.0;
/// Two bursts that arrive within this many symbols are synchronised: a fit to one alone would take in the other.
const SYNCHRONISED_SYMBOLS: isize = 6;
const TIMESLOTS_A_FRAME: i64 = 8;
const TRAINING_SEQUENCES: u8 = 8;

/// One timeslot of an interferer.
#[derive(Clone, Copy)]
struct Timeslot {
    /// Counted from the start of the interferer's hyperframe.
    number: i64,
    /// The index at which its burst's samples begin. It is negative if they begin before those that were read.
    first_sample: isize,
}

/// How many samples must be read on each side of those that are wanted.
pub(super) struct Margins {
    pub(super) before: usize,
    pub(super) after: usize,
}

/// The wanted burst, where it is synchronised with an interferer's.
#[derive(Clone, Copy)]
struct Synchronised<'a> {
    burst: &'a WantedBurst,
    /// By how many symbols it arrives after the interferer's.
    lateness: isize,
}

/// What a timeslot holds that is neither an FCCH nor an SCH.
#[derive(Clone, Copy)]
enum BurstKind {
    Normal(Format),
    Dummy,
}

/// The timeslots of `interferer`, without end, from the one that is under way at the sample whose time is `start`.
fn timeslots(interferer: &Interferer, start: f64) -> impl Iterator<Item = Timeslot> + use<> {
    let clock = interferer.clock.at(start + CENTRE_TAP as f64 * SYMBOL_SECONDS);
    let first = (clock / SLOT_SECONDS).floor() as i64;
    (first..).map(move |number| Timeslot {
        number,
        first_sample: ((number as f64 * SLOT_SECONDS - clock) / SYMBOL_SECONDS).round() as isize,
    })
}

/// The margins that make whole every interfering burst that reaches into the `length` samples from `start`.
///
/// A weak interferer's bursts can be modelled only once the stronger ones' are gone. So the span is widened for the
/// weakest first, and that span again for the next.
pub(super) fn margins(interferers: &[&Interferer], start: f64, length: usize) -> Margins {
    let mut span = 0..length as isize;
    for interferer in interferers.iter().rev() {
        let needed = span.clone();
        for timeslot in timeslots(interferer, start + needed.start as f64 * SYMBOL_SECONDS) {
            let first_sample = needed.start + timeslot.first_sample;
            if first_sample >= needed.end {
                break;
            }
            span.start = span.start.min(first_sample);
            span.end = span.end.max(first_sample + SAMPLES as isize);
        }
    }
    // One more on each side allows for rounding.
    Margins { before: span.start.unsigned_abs() + 1, after: span.end as usize - length + 1 }
}

/// Subtracts every burst of the `interferers` that lies wholly within `samples`. They must be given strongest first.
/// The samples were read at `hz` from the time `start`, one a symbol.
pub(super) fn cancel(
    interferers: &[&Interferer],
    wanted: Option<&WantedBurst>,
    hz: f64,
    start: f64,
    samples: &mut [C32],
) {
    // The weaker of several interferers spoil the stronger one's symbols. So a second pass puts each back in turn, now
    // that the others are gone, and subtracts it again.
    let passes = if interferers.len() > 1 { 2 } else { 1 };
    let mut subtracted = vec![vec![C32::ZERO; samples.len()]; interferers.len()];
    let mut tuned_hz = hz;
    for _ in 0..passes {
        for (interferer, subtracted) in interferers.iter().zip(&mut subtracted) {
            rotate(samples, 0.0, (tuned_hz - interferer.tuning.hz) * SYMBOL_SECONDS);
            tuned_hz = interferer.tuning.hz;
            for (sample, earlier) in samples.iter_mut().zip(subtracted.iter()) {
                *sample += earlier;
            }
            subtracted.copy_from_slice(samples);
            subtract_bursts(interferer, wanted, start, samples);
            for (difference, residual) in subtracted.iter_mut().zip(samples.iter()) {
                *difference -= residual;
            }
        }
    }
    rotate(samples, 0.0, (tuned_hz - hz) * SYMBOL_SECONDS);
}

/// Subtracts one interferer from `samples`, which are tuned to its frequency.
fn subtract_bursts(interferer: &Interferer, wanted: Option<&WantedBurst>, start: f64, samples: &mut [C32]) {
    for timeslot in timeslots(interferer, start).skip_while(|timeslot| timeslot.first_sample < 0) {
        let first = timeslot.first_sample as usize;
        let Some(burst) = samples.get_mut(first..).and_then(<[C32]>::first_chunk_mut::<SAMPLES>) else {
            return;
        };
        let synchronised = wanted.and_then(|wanted| synchronised_with(timeslot, wanted, start));
        let Some(residual) = residual_of(&Samples::new(burst), interferer, timeslot, synchronised) else {
            continue;
        };
        for (index, sample) in burst.iter_mut().enumerate() {
            // A sample that is unknown when the burst is fitted stays so.
            *sample = if *sample == C32::ZERO { C32::ZERO } else { residual.at(index) };
        }
        // A timeslot is a quarter of a symbol longer than a burst's samples, so the next sample may be in the guard
        // period.
        if let Some(next) = samples.get_mut(first + SAMPLES) {
            *next = C32::ZERO;
        }
    }
}

fn synchronised_with(timeslot: Timeslot, burst: &WantedBurst, start: f64) -> Option<Synchronised<'_>> {
    let first_sample = ((burst.time - start) / SYMBOL_SECONDS).round() as isize - CENTRE_TAP as isize;
    let lateness = first_sample - timeslot.first_sample;
    (lateness.abs() <= SYNCHRONISED_SYMBOLS).then_some(Synchronised { burst, lateness })
}

/// What is left of `received` without the interferer's burst, or `None` if that burst cannot be modelled well enough.
fn residual_of(
    received: &Samples,
    interferer: &Interferer,
    timeslot: Timeslot,
    synchronised: Option<Synchronised>,
) -> Option<Samples> {
    let power = received.power();
    let second_pulse_power = SECOND_PULSE_SHARE * power;
    let propagation = Propagation::broad(power, ASSUMED_NOISE_SHARE * power);
    let symbols = symbols_of(received, power, interferer, timeslot, &propagation)?;

    // The fit weighs each sample by the inverse of its noise, to which it adds any unknown guard symbols that reach
    // the sample. It is told the least noise that there can be, the second pulse, so that those samples count for
    // next to nothing.
    let fit = propagation.estimate(received, &symbols, second_pulse_power)?;
    let mut residual_power = received.minus(&Samples::model(&symbols, &fit.taps)).part_power(CLEAR_OF_GUARDS);
    let min_explained =
        if interferer.is_stronger { MIN_EXPLAINED_SHARE } else { MIN_EXPLAINED_SHARE_OF_PEER };
    if residual_power > (1.0 - min_explained) * power {
        return None;
    }

    let mut residual;
    if let Some(Synchronised { burst, lateness }) = synchronised {
        // The residual is mostly the wanted burst, and the second pulse stands for the noise.
        residual = joint::separate(received, &symbols, burst, lateness, residual_power, second_pulse_power)?;
        residual_power = residual.part_power(CLEAR_OF_GUARDS);
    } else {
        residual = received.minus(&Samples::model(&symbols, &shrink(fit.taps, residual_power)));
    }
    zero_guard_periods(&mut residual, residual_power);
    if residual_power < SECOND_PULSE_MARGIN * SECOND_PULSE_SHARE * power {
        residual = without_second_pulse(&residual, &symbols, second_pulse_power, residual_power)?;
        zero_guard_periods(&mut residual, residual_power);
    }
    Some(residual)
}

/// The symbols that the interferer sent in `timeslot`, unless no training sequence stands out of the `power` received.
fn symbols_of(
    received: &Samples,
    power: f32,
    interferer: &Interferer,
    timeslot: Timeslot,
    propagation: &Propagation,
) -> Option<Soft> {
    let frame = FrameNumber::new(timeslot.number.div_euclid(TIMESLOTS_A_FRAME));
    if timeslot.number.rem_euclid(TIMESLOTS_A_FRAME) == 0 {
        match frame.slot() {
            Slot::Fcch => return Some([1.0; BURST_BITS]),
            Slot::Sch => return Some(Sch { bsic: interferer.bsic, frame }.symbols()),
            Slot::Block { .. } | Slot::Idle => {}
        }
    }
    // A stronger interferer's guard period may have zeroed part of the training sequence. What is left could not reach
    // the threshold, so that is waived.
    let [in_phase, _] = &received.0;
    let is_training_whole = !in_phase[Format::normal(0).training_span()].contains(&0.0);
    let min_power = if is_training_whole { MIN_TRAINING_SHARE * power } else { 0.0 };
    Some(match likeliest_kind(received, min_power)? {
        BurstKind::Normal(format) => equalize(received, format, propagation),
        BurstKind::Dummy => DUMMY.map(sign_of),
    })
}

fn equalize(received: &Samples, format: Format, propagation: &Propagation) -> Soft {
    let mut burst = Demodulation::new(received.clone(), format, propagation);
    if !burst.is_beyond_doubt() {
        burst.redecide(propagation);
    }
    burst.symbols()
}

/// Each fitted tap takes a little of the residual, and so of the wanted cell, with it. To limit that, a tap is scaled
/// down the more, the nearer its power is to what noise alone could give it. One below that floor becomes zero.
fn shrink(taps: Taps, residual_power: f32) -> Taps {
    let floor = CHANCE_TAP_MARGIN * residual_power / BURST_BITS as f32;
    taps.map(|tap| tap * (1.0 - floor / tap.norm_sqr()).max(0.0))
}

/// What a transmitter does between its bursts cannot be modelled, so those samples are zeroed. It also reaches a
/// sample or two into the burst, and those are zeroed if they stand out.
fn zero_guard_periods(residual: &mut Samples, residual_power: f32) {
    for index in (0..CLEAR_OF_GUARDS.start).chain(CLEAR_OF_GUARDS.end..SAMPLES) {
        let is_in_burst = (CENTRE_TAP..CENTRE_TAP + BURST_BITS).contains(&index);
        if !is_in_burst || residual.at(index).norm_sqr() > SPOILT_SAMPLE_MARGIN * residual_power {
            let [in_phase, quadrature] = &mut residual.0;
            in_phase[index] = 0.0;
            quadrature[index] = 0.0;
        }
    }
}

/// Fits and subtracts GMSK's second pulse, which carries the product of three consecutive symbols.
pub(super) fn without_second_pulse(
    residual: &Samples,
    symbols: &Soft,
    pulse_power: f32,
    residual_power: f32,
) -> Option<Samples> {
    let mut products = [0.0; BURST_BITS];
    for (product, three) in products[1..].iter_mut().zip(symbols.windows(3)) {
        *product = three.iter().product();
    }
    let fit =
        Propagation::broad(pulse_power, residual_power).estimate(residual, &products, residual_power)?;
    Some(residual.minus(&Samples::model(&products, &shrink(fit.taps, residual_power))))
}

kernel! {
    /// The kind of burst whose training sequence correlates best with `received`, if that shows more than `min_power`.
    fn likeliest_kind(received: &Samples, min_power: f32) -> Option<BurstKind> {
        let span = Format::normal(0).training_span();
        let normal_kinds = (0..TRAINING_SEQUENCES).map(Format::normal).map(BurstKind::Normal);
        let mut best_kind = BurstKind::Dummy;
        let mut best_energy = 0.0;
        for kind in normal_kinds.chain([BurstKind::Dummy]) {
            let bits = match kind {
                BurstKind::Normal(format) => format.training_bits(),
                BurstKind::Dummy => &DUMMY[span.clone()],
            };
            // The 26 symbols are padded with zeros to a length that vectorises.
            let mut symbols = [0.0; 32];
            for (symbol, &bit) in symbols.iter_mut().zip(bits) {
                *symbol = sign_of(bit);
            }
            // The energy of the three central taps, in I and in Q.
            let mut energy = 0.0;
            for part in &received.0 {
                for tap in CENTRE_TAP - 1..=CENTRE_TAP + 1 {
                    energy += dot(&part[span.start + tap..][..symbols.len()], &symbols).powi(2);
                }
            }
            if energy >= best_energy {
                best_kind = kind;
                best_energy = energy;
            }
        }
        (best_energy > min_power * span.len().pow(2) as f32).then_some(best_kind)
    }
}
