//! Successive interference cancellation: taking the stronger cells on a carrier away, to read one beneath them.
//!
//! Each of their bursts is equalized, rebuilt and subtracted. Their bits are never decoded, and do not leave this
//! module. The thresholds are our own policy.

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

/// The share of the power that a rebuilt burst must explain. Less means that the interferer is in a fade.
const LEAST_EXPLAINED: f32 = 0.55;
/// The same for one that is about as strong, whose rebuilt bursts also take in much of the wanted cell.
const LEAST_EXPLAINED_OF_PEER: f32 = 0.73;
/// A burst whose training sequence shows less than this share of the power near its time is not worth equalizing.
const LEAST_TRAINING_SHARE: f32 = 0.35;
/// The share of GMSK's power that its main pulse leaves to the second.
const SECOND_PULSE: f32 = 0.004;
/// A tap is dropped below so many times the power that it would have by chance.
const CHANCE_TAP: f32 = 2.0;
/// The samples of a burst that its guard periods leave alone.
const CLEAR_OF_GUARDS: Range<usize> = CENTRE_TAP + 3..CENTRE_TAP + BURST_BITS - 3;
/// Bursts that arrive within so many symbols of each other are in step: one's channel estimate takes the other in.
const IN_STEP_SYMBOLS: isize = 6;

/// The timeslots of `interferer` from the one that is under way at `start`, each with the place of its samples.
fn slots(interferer: &Interferer, start: f64) -> impl Iterator<Item = (i64, isize)> + use<> {
    let clock = interferer.clock.at(start + CENTRE_TAP as f64 * SYMBOL_SECONDS);
    let place = move |slot: i64| ((slot as f64 * SLOT_SECONDS - clock) / SYMBOL_SECONDS).round() as isize;
    ((clock / SLOT_SECONDS).floor() as i64..).map(move |slot| (slot, place(slot)))
}

/// How many more samples to read before and after `length` from `start`, so that every burst that reaches in is whole.
/// An interferer's own bursts need that of those above it.
pub(super) fn margins(interferers: &[&Interferer], start: f64, length: usize) -> [usize; 2] {
    let span = interferers.iter().rev().fold(0..length as isize, |span, interferer| {
        let places =
            slots(interferer, start + span.start as f64 * SYMBOL_SECONDS).map(|slot| span.start + slot.1);
        let reaching = places.take_while(|&place| place < span.end);
        reaching
            .fold(span.clone(), |wide, place| wide.start.min(place)..wide.end.max(place + SAMPLES as isize))
    });
    // One more allows for rounding.
    [span.start.unsigned_abs() + 1, span.end as usize - length + 1]
}

/// Takes away every burst of the `interferers` that lies wholly within `samples`, which were read at `hz`.
pub(super) fn cancel(
    interferers: &[&Interferer],
    wanted: Option<&WantedBurst>,
    hz: f64,
    start: f64,
    samples: &mut [C32],
) {
    // Where there are several, the weaker ones spoil the stronger one's decisions. So each is put back in turn, once the
    // others are gone, and taken away again.
    let passes = if interferers.len() > 1 { 2 } else { 1 };
    let (mut tuned_hz, mut taken) = (hz, vec![vec![C32::ZERO; samples.len()]; interferers.len()]);
    for _ in 0..passes {
        for (interferer, taken) in interferers.iter().zip(&mut taken) {
            rotate(samples, 0.0, (tuned_hz - interferer.tuning.hz) * SYMBOL_SECONDS);
            tuned_hz = interferer.tuning.hz;
            samples
                .iter_mut()
                .zip(&mut *taken)
                .for_each(|(sample, taken)| (*sample, *taken) = (*sample + *taken, *sample + *taken));
            subtract(interferer, wanted, start, samples);
            taken.iter_mut().zip(&*samples).for_each(|(taken, left)| *taken -= left);
        }
    }
    rotate(samples, 0.0, (tuned_hz - hz) * SYMBOL_SECONDS);
}

fn subtract(interferer: &Interferer, wanted: Option<&WantedBurst>, start: f64, samples: &mut [C32]) {
    for (slot, first) in slots(interferer, start).skip_while(|slot| slot.1 < 0) {
        let Some(burst) = samples.get_mut(first as usize..).and_then(<[C32]>::first_chunk_mut::<SAMPLES>)
        else {
            return;
        };
        let lateness = |wanted: &WantedBurst| {
            ((wanted.time - start) / SYMBOL_SECONDS).round() as isize - CENTRE_TAP as isize - first
        };
        let in_step = wanted.map(|it| (it, lateness(it))).filter(|it| it.1.abs() <= IN_STEP_SYMBOLS);
        let Some(rest) = without_burst(&Samples::new(burst), interferer, slot, in_step) else { continue };
        // What an earlier pass has silenced stays silent.
        for (index, sample) in burst.iter_mut().enumerate() {
            *sample = if *sample == C32::ZERO { C32::ZERO } else { rest.at(index) };
        }
        // A timeslot is a quarter of a symbol longer than these samples.
        samples.get_mut(first as usize + SAMPLES).into_iter().for_each(|sample| *sample = C32::ZERO);
    }
}

/// What is left of `heard` without the interferer's burst in `slot`. The wanted one may be `in_step` with that, and so
/// many symbols later.
fn without_burst(
    heard: &Samples,
    interferer: &Interferer,
    slot: i64,
    in_step: Option<(&WantedBurst, isize)>,
) -> Option<Samples> {
    let power = heard.power();
    let propagation = Propagation::broad(power, power / 4.0);
    // A stronger cell's guard period may have taken part of the training sequence with it.
    let is_whole = !heard.0[0][Format::normal(0).training_span()].contains(&0.0);
    let frame = FrameNumber::new(slot.div_euclid(8));
    let symbols = match (slot.rem_euclid(8), frame.slot()) {
        (0, Slot::Fcch) => [1.0; BURST_BITS],
        (0, Slot::Sch) => Sch { bsic: interferer.bsic, frame }.symbols(),
        _ => likeliest_format(heard, if is_whole { LEAST_TRAINING_SHARE * power } else { 0.0 })?
            .map_or(DUMMY.map(sign_of), |format| decide(heard, format, &propagation)),
    };
    // Assuming little noise keeps the samples that the unknown guard periods reach out of the fit.
    let fit = propagation.estimate(heard, &symbols, SECOND_PULSE * power)?;
    let mut rest = heard.minus(&Samples::model(&symbols, &fit.taps));
    let mut left = rest.part_power(CLEAR_OF_GUARDS);
    let least_explained = if interferer.is_stronger { LEAST_EXPLAINED } else { LEAST_EXPLAINED_OF_PEER };
    if left > (1.0 - least_explained) * power {
        return None;
    }
    if let Some((wanted, lateness)) = in_step {
        rest = joint::separate(heard, &symbols, wanted, lateness, [left, SECOND_PULSE * power])?;
        left = rest.part_power(CLEAR_OF_GUARDS);
    } else {
        rest = heard.minus(&Samples::model(&symbols, &shrunk(fit.taps, left)));
    }
    silence_guards(&mut rest, left);
    if left < 8.0 * SECOND_PULSE * power {
        rest = without_second_pulse(&rest, &symbols, SECOND_PULSE * power, left)?;
        silence_guards(&mut rest, left);
    }
    Some(rest)
}

/// Each tap that is fitted takes a share of what is `left` with it. Those no larger than that makes them are dropped.
fn shrunk(taps: Taps, left: f32) -> Taps {
    let chance = CHANCE_TAP * left / BURST_BITS as f32;
    taps.map(|tap| tap * (1.0 - chance / tap.norm_sqr()).max(0.0))
}

/// What a transmitter does in its guard periods cannot be rebuilt. It reaches a sample or two into the burst,
/// where it shows against the power that is `left` elsewhere.
fn silence_guards(rest: &mut Samples, left: f32) {
    for index in (0..CLEAR_OF_GUARDS.start).chain(CLEAR_OF_GUARDS.end..SAMPLES) {
        let in_burst = (CENTRE_TAP..CENTRE_TAP + BURST_BITS).contains(&index);
        if !in_burst || rest.at(index).norm_sqr() > 3.0 * left {
            rest.0.iter_mut().for_each(|part| part[index] = 0.0);
        }
    }
}

/// The next pulse of Laurent's decomposition carries the product of three symbols running. It matters only
/// where little else is left.
fn without_second_pulse(rest: &Samples, symbols: &Soft, power: f32, left: f32) -> Option<Samples> {
    let mut products = [0.0; BURST_BITS];
    products[1..]
        .iter_mut()
        .zip(symbols.windows(3))
        .for_each(|(product, run)| *product = run.iter().product());
    let fit = Propagation::broad(power, left).estimate(rest, &products, left)?;
    Some(rest.minus(&Samples::model(&products, &shrunk(fit.taps, left))))
}

fn decide(heard: &Samples, format: Format, propagation: &Propagation) -> Soft {
    let mut burst = Demodulation::new(heard.clone(), format, propagation);
    if !burst.is_beyond_doubt() {
        burst.redecide(propagation);
    }
    burst.symbols()
}

kernel! {
    /// The normal burst whose training sequence fits best, or `None` for a dummy burst, if the fit has `least_power`.
    fn likeliest_format(heard: &Samples, least_power: f32) -> Option<Option<Format>> {
        let span = Format::normal(0).training_span();
        let mut best = (0.0, None);
        for format in (0..8).map(Format::normal).map(Some).chain([None]) {
            let bits = format.map_or(&DUMMY[span.clone()], Format::training_bits);
            let (mut symbols, mut fit) = ([0.0; 32], 0.0);
            symbols.iter_mut().zip(bits).for_each(|(symbol, &bit)| *symbol = sign_of(bit));
            for part in &heard.0 {
                for tap in CENTRE_TAP - 1..=CENTRE_TAP + 1 {
                    fit += dot(&part[span.start + tap..][..symbols.len()], &symbols).powi(2);
                }
            }
            best = if fit >= best.0 { (fit, format) } else { best };
        }
        (best.0 > least_power * span.len().pow(2) as f32).then_some(best.1)
    }
}
