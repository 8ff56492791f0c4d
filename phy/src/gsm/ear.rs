//! Reading a carrier's symbols, with another cell on the same carrier taken away.
//!
//! Each of that cell's bursts is equalized, rebuilt and subtracted. Its bits are never decoded, and
//! do not leave this module.

use std::ops::Range;

use super::AIR;
use super::burst::{BURST_BITS, DUMMY, Format, Soft};
use super::channel::{CENTRE_TAP, Propagation, SAMPLES, Samples, TAPS};
use super::demodulator::Demodulation;
use super::frame::{FRAME_SECONDS, FrameNumber, SYMBOL_RATE, SYMBOL_SECONDS, Slot};
use crate::dsp::convolutional::sign_of;
use crate::dsp::filter::{kaiser, response_of, sinc};
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, dot, rotate};
use crate::tracking::{Rival, Tuning};

/// Keeps nearly all of the signal, and little enough of the next carrier for the first decisions to be useful.
const CUTOFF_HZ: f64 = 108e3;
/// The share of a GMSK signal's power that the channel filter passes.
pub(crate) const FILTER_GAIN: f32 = 0.94;
pub(crate) const SLOT_SECONDS: f64 = FRAME_SECONDS / 8.0;
/// What is read on each side, so that every burst of the rival that reaches in is whole.
const MARGIN: usize = SAMPLES + TAPS;
/// The share of the power that a rebuilt burst must explain. Less means that the rival is in a fade.
const LEAST_EXPLAINED: f32 = 0.55;
/// The same for a rival that is about as strong, whose rebuilt bursts also take in much of the wanted cell.
const LEAST_EXPLAINED_OF_PEER: f32 = 0.73;
/// The share of GMSK's power that its main pulse leaves to the second.
const SECOND_PULSE: f32 = 0.004;
/// The samples of a burst that its guard periods leave alone.
const CLEAR_OF_GUARDS: Range<usize> = CENTRE_TAP + 3..CENTRE_TAP + BURST_BITS - 3;

#[derive(Clone)]
pub(crate) struct Ear {
    pub(crate) tap: Tap,
    pub(crate) rival: Option<Rival>,
}

impl Ear {
    pub(crate) fn new(layout: Layout) -> Self {
        let reach = AIR.filter_reach_seconds;
        let filter = response_of(|t| sinc(2.0 * CUTOFF_HZ * t) * kaiser(t / reach, 3.5), reach);
        Self { tap: Tap::new(layout, 2.0 * SYMBOL_RATE, filter), rival: None }
    }

    /// Reads a carrier at one sample a symbol from `start`, turned back by a quarter turn each symbol.
    pub(crate) fn read_symbols(
        &mut self,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        start: f64,
        out: &mut [C32],
    ) {
        let Some(rival) = self.rival.filter(|rival| rival.tuning.mirrored == tuning.mirrored) else {
            return self.read_all(spectrogram, tuning, start, out);
        };
        let (mut wide, start) =
            (vec![C32::ZERO; out.len() + 2 * MARGIN], start - MARGIN as f64 * SYMBOL_SECONDS);
        self.read_all(spectrogram, rival.tuning, start, &mut wide);
        subtract(&rival, start, &mut wide);
        out.copy_from_slice(&wide[MARGIN..][..out.len()]);
        rotate(out, 0.0, (rival.tuning.hz - tuning.hz) * SYMBOL_SECONDS);
    }

    /// Reads the burst whose first symbol arrives at `time`.
    pub(crate) fn read_burst(&mut self, spectrogram: &Spectrogram, tuning: Tuning, time: f64) -> Samples {
        let mut samples = [C32::ZERO; SAMPLES];
        self.read_symbols(spectrogram, tuning, time - CENTRE_TAP as f64 * SYMBOL_SECONDS, &mut samples);
        Samples::new(&samples)
    }

    fn read_all(&mut self, spectrogram: &Spectrogram, tuning: Tuning, start: f64, out: &mut [C32]) {
        tuning.read(&mut self.tap, spectrogram, start, SYMBOL_SECONDS, out);
        rotate(out, 0.0, -0.25);
    }
}

/// Takes away every burst of `rival` that lies wholly within `samples`.
fn subtract(rival: &Rival, start: f64, samples: &mut [C32]) {
    let least_explained = if rival.is_stronger { LEAST_EXPLAINED } else { LEAST_EXPLAINED_OF_PEER };
    let clock = rival.clock_at(start + CENTRE_TAP as f64 * SYMBOL_SECONDS);
    for slot in (clock / SLOT_SECONDS).ceil() as i64.. {
        let first = ((slot as f64 * SLOT_SECONDS - clock) / SYMBOL_SECONDS).round() as usize;
        let Some(burst) = samples.get_mut(first..).and_then(<[C32]>::first_chunk_mut::<SAMPLES>) else {
            return;
        };
        let heard = Samples::new(burst);
        let Some(rest) = without_burst(&heard, slot, least_explained) else { continue };
        *burst = std::array::from_fn(|index| rest.at(index));
        // A timeslot is a quarter of a symbol longer than these samples.
        samples.get_mut(first + SAMPLES).into_iter().for_each(|sample| *sample = C32::ZERO);
    }
}

fn without_burst(heard: &Samples, slot: i64, least_explained: f32) -> Option<Samples> {
    let power = heard.power();
    let propagation = Propagation::broad(power, power / 4.0);
    let symbols = match (slot.rem_euclid(8), FrameNumber::new(slot.div_euclid(8)).slot()) {
        (0, Slot::Fcch) => [1.0; BURST_BITS],
        (0, Slot::Sch) => decide(heard, Format::SYNCHRONISATION, &propagation),
        _ => match likeliest_format(heard) {
            Some(format) => decide(heard, format, &propagation),
            None => DUMMY.map(sign_of),
        },
    };
    // Assuming little noise keeps the samples that the unknown guard periods reach out of the fit.
    let fit = propagation.estimate(heard, &symbols, SECOND_PULSE * power)?;
    let mut rest = heard.minus(&Samples::model(&symbols, &fit.taps));
    let left = rest.part_power(CLEAR_OF_GUARDS);
    if left > (1.0 - least_explained) * power {
        return None;
    }
    silence_guards(&mut rest, left);
    if left < 8.0 * SECOND_PULSE * power {
        rest = without_second_pulse(&rest, &symbols, SECOND_PULSE * power, left)?;
        silence_guards(&mut rest, left);
    }
    Some(rest)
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
    Some(rest.minus(&Samples::model(&products, &fit.taps)))
}

fn decide(heard: &Samples, format: Format, propagation: &Propagation) -> Soft {
    let mut burst = Demodulation::new(heard.clone(), format, propagation);
    burst.refine(propagation, 1.0);
    burst.symbols()
}

/// The normal burst whose training sequence fits best, unless a dummy burst fits better.
fn likeliest_format(heard: &Samples) -> Option<Format> {
    let span = Format::normal(0).training_span();
    let fit = |symbols: Soft| {
        let path = |tap: usize| {
            heard
                .0
                .iter()
                .map(|part| dot(&part[span.start + tap..][..span.len()], &symbols[span.clone()]).powi(2))
                .sum::<f32>()
        };
        (CENTRE_TAP - 1..=CENTRE_TAP + 1).map(path).sum::<f32>()
    };
    let normal = (0..8).map(Format::normal).map(|format| (fit(format.training_symbols()), Some(format)));
    normal.chain([(fit(DUMMY.map(sign_of)), None)]).max_by(|a, b| a.0.total_cmp(&b.0))?.1
}
