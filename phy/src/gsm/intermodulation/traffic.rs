//! The test on the other timeslots of a new signal's first frames. Where sectors carry traffic, half of their bits differ,
//! and a product loses a third of its power. Only powers are measured; nothing of the traffic is demodulated.

use crate::dsp::energy;
use crate::gsm::burst::{BURST_BITS, Format, TAIL_BITS};
use crate::gsm::channel::{CENTRE_TAP, Propagation, Samples, power_of, rows_within};
use crate::multiplex::frame::SLOTS_A_FRAME;

/// A timeslot is read in at most this many frames.
const MAX_FRAMES: u8 = 8;
/// One that has had no burst to judge in so many will hardly have one later.
const PATIENCE_FRAMES: u8 = 2;
/// A cell's payload lacks less than this share of its training sequence's power, whatever its echoes. A product's
/// lacks about this share.
const MAX_LACK_OF_CELL: f32 = 0.2;
const USUAL_LACK_OF_PRODUCT: f32 = 0.35;
/// Standard deviations by which a lack must be above none to be a product's, or below a product's to be a cell's.
const CERTAINTY_OF_PRODUCT: f32 = 4.5;
const CERTAINTY_OF_CELL: f32 = 2.0;
/// So many timeslots must show it each, or else all together and so many of them be judged. Chance can mislead one.
const MIN_SLOTS: usize = 2;
/// A burst is judged only if its training sequence leaves no more unexplained than so many times the usual noise, and
/// this share of its power. Otherwise the timeslot has another cell in it, or another kind of burst.
const MAX_NOISE_RISE: f32 = 2.0;
const MAX_UNEXPLAINED_SHARE: f32 = 0.05;
/// Nor is it judged with less than this ratio of signal to noise, since the noise may be an interferer with a pattern.
const MIN_SNR: f32 = 2.0;
/// No burst counts for more than one with this ratio of signal to noise.
const MAX_SNR: f32 = 30.0;

/// The sums over one timeslot's bursts.
#[derive(Clone, Copy, Default)]
struct Slot {
    frames: u8,
    /// The share of its power that each half of the payload lacks, weighted by the inverse of its variance.
    lacks: [f32; 2],
    weight: f32,
}

impl Slot {
    /// An interferer's burst that covers the training sequence covers one half too, so the lesser lack counts.
    fn lack(&self) -> f32 {
        self.lacks[0].min(self.lacks[1]) / self.weight
    }

    fn deviation(&self) -> f32 {
        1.0 / self.weight.sqrt()
    }

    fn shows_product(&self) -> bool {
        self.weight > 0.0 && self.lack() > MAX_LACK_OF_CELL.max(CERTAINTY_OF_PRODUCT * self.deviation())
    }

    fn is_settled(&self) -> bool {
        let shows_cell =
            self.weight > 0.0 && self.lack() + CERTAINTY_OF_CELL * self.deviation() < USUAL_LACK_OF_PRODUCT;
        let is_hopeless = self.frames >= PATIENCE_FRAMES && self.weight == 0.0;
        self.frames >= MAX_FRAMES || shows_cell || is_hopeless || self.shows_product()
    }
}

#[derive(Default)]
pub(in crate::gsm) struct TrafficTest {
    slots: [Slot; SLOTS_A_FRAME],
}

impl TrafficTest {
    /// Whether any timeslot is still to be read. Timeslot 0 never is.
    pub(in crate::gsm) fn is_open(&self) -> bool {
        !self.slots[1..].iter().all(Slot::is_settled)
    }

    /// Whether this `timeslot` is to be read in the next frame.
    pub(in crate::gsm) fn wants(&self, timeslot: usize) -> bool {
        !self.slots[timeslot].is_settled()
    }

    /// Adds the burst of this `format` that a `timeslot` holds, if it holds one.
    pub(in crate::gsm) fn add(
        &mut self,
        timeslot: usize,
        samples: &Samples,
        format: Format,
        propagation: &Propagation,
    ) {
        let slot = &mut self.slots[timeslot];
        slot.frames += 1;
        let (symbols, span, noise) =
            (format.training_symbols(), format.training_span(), power_of(&propagation.noise));
        let Some(fit) = propagation.estimate(samples, &symbols, noise) else { return };
        let model = Samples::model(&symbols, &fit.taps);
        let unexplained = samples.minus(&model).part_power(rows_within(span.clone()));
        let power_of = |first: usize, end: usize| samples.part_power(first + CENTRE_TAP..end + CENTRE_TAP);
        let training = power_of(span.start + 1, span.end - 1);
        let own = training - noise;
        if own < MIN_SNR * noise || unexplained > MAX_NOISE_RISE * noise + MAX_UNEXPLAINED_SHARE * own {
            return;
        }
        // The power of a short stretch varies by that of the noise, and by the noise's product with the signal.
        let snr = (own / noise).min(MAX_SNR);
        let weight = span.len() as f32 / 2.0 * snr * snr / (2.0 * snr + 1.0);
        // Echoes strengthen or weaken one pattern of bits, and leave the mean of many as it is.
        let by_echoes =
            energy(&fit.taps) / model.part_power(span.start + 1 + CENTRE_TAP..span.end - 1 + CENTRE_TAP);
        let expected = own * by_echoes;
        let halves = [power_of(TAIL_BITS, span.start), power_of(span.end, BURST_BITS - TAIL_BITS)];
        for (lack, half) in slot.lacks.iter_mut().zip(halves) {
            *lack += weight * (1.0 - (half - noise) / expected);
        }
        slot.weight += weight;
    }

    /// Drops what it has found, and reads no more.
    pub(super) fn give_up(&mut self) {
        self.slots = [Slot { frames: MAX_FRAMES, ..Slot::default() }; SLOTS_A_FRAME];
    }

    pub(super) fn shows_product(&self) -> bool {
        let judged = || self.slots.iter().filter(|slot| slot.weight > 0.0);
        let mut all = Slot::default();
        for slot in judged() {
            all.lacks = [all.lacks[0] + slot.lacks[0], all.lacks[1] + slot.lacks[1]];
            all.weight += slot.weight;
        }
        let showing = judged().filter(|slot| slot.shows_product()).count();
        showing >= MIN_SLOTS || judged().count() >= MIN_SLOTS && all.shows_product()
    }
}
