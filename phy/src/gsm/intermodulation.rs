//! Telling a product of intermodulation from a cell. The thresholds are our own policy.
//!
//! A front end that is not linear makes of two strong carriers a third, with twice the phase of one less that of the
//! other. If they are sectors of one mast, that is a perfect copy wherever both send the same bits: in the FCCH, the SCH
//! and every training sequence. Where their bits differ it swings three times as far, which takes it out of the channel
//! for a moment, and it comes back with the second sector's phase. So its blocks can decode.
//!
//! That is how it shows: its payload is weaker than the training sequence in the middle of the same burst. Noise,
//! interference and fading do not favour the training sequence. The sectors' SI 3 always differ, in their identities.

use std::ops::Range;

use super::burst::{BURST_BITS, Format, TAIL_BITS};
use super::channel::{CENTRE_TAP, Samples};

/// A cell's payload has at least this share of its training sequence's amplitude, even at the highest speed. A product's
/// has at most this share, even if the sectors' identities differ in one bit.
const MIN_SHARE_OF_CELL: f32 = 0.93;
const MAX_SHARE_OF_PRODUCT: f32 = 0.87;
/// Standard deviations by which a share must be below 1 to be a product's, or above a product's to be a cell's.
const CERTAINTY: f32 = 3.5;
/// No burst counts for more than one with this ratio of signal to noise.
const MAX_SNR: f32 = 10.0;
/// SI 3 is sent where TC is 2 or 6 (TS 45.002 clause 6.3.1.3).
const SI3_PERIOD: i64 = 4;
const SI3_PLACE: i64 = 2;
/// A signal is no longer tested after so many of those blocks.
const MAX_BLOCKS: u32 = 32;

/// The sums over some bursts, each weighted by the energy of its model over that of its noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Amplitudes {
    training: f32,
    payload: f32,
    weight: f32,
}

impl Amplitudes {
    /// Adds a burst of this `format`, whose `model` was fitted to all of its `samples`. The SCHs have had `usual_noise`.
    pub(super) fn add(&mut self, samples: &Samples, model: &Samples, format: Format, usual_noise: f32) {
        let training = format.training_span();
        // What a product's payload leaves unexplained is no noise, so only the training sequence can add to the usual.
        let rows = training.start + CENTRE_TAP..training.end + CENTRE_TAP;
        let noise = samples.minus(model).part_power(rows).max(usual_noise).max(f32::MIN_POSITIVE);
        let weight = 2.0 * training.len() as f32 * (model.power() / noise).min(MAX_SNR);
        // Noise and Doppler bias an amplitude by the length that it is taken over, so all parts are about equally long.
        let front = (TAIL_BITS + training.start) / 2;
        let back = BURST_BITS - front;
        let payload =
            [TAIL_BITS..front, front..training.start, training.end..back, back..BURST_BITS - TAIL_BITS];
        for part in payload.clone() {
            self.payload += weight * amplitude(samples, model, part) / payload.len() as f32;
        }
        // The ends of the training sequence already feel the payload beside them.
        self.training += weight * amplitude(samples, model, training.start + 1..training.end - 1);
        self.weight += weight;
    }
}

/// How much of the `model` the `samples` hold, where these `symbols` are.
fn amplitude(samples: &Samples, model: &Samples, symbols: Range<usize>) -> f32 {
    samples.gain_of(model, symbols.start + CENTRE_TAP..symbols.end + CENTRE_TAP).norm()
}

#[derive(Default)]
pub(super) struct ProductTest {
    sums: Amplitudes,
    blocks: u32,
    verdict: Option<Verdict>,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Product,
    Cell,
}

impl ProductTest {
    /// Whether the BCCH block of this `multiframe` is to be tested.
    pub(super) fn wants(&self, multiframe: i64) -> bool {
        self.verdict != Some(Verdict::Cell)
            && self.blocks < MAX_BLOCKS
            && multiframe.rem_euclid(SI3_PERIOD) == SI3_PLACE
    }

    pub(super) fn add(&mut self, block: Amplitudes) {
        self.blocks += 1;
        let sums = &mut self.sums;
        sums.training += block.training;
        sums.payload += block.payload;
        sums.weight += block.weight;
        let (share, deviation) = (sums.payload / sums.training, 1.0 / sums.weight.sqrt());
        self.verdict = if share < MIN_SHARE_OF_CELL.min(1.0 - CERTAINTY * deviation) {
            Some(Verdict::Product)
        } else if share > MIN_SHARE_OF_CELL.max(MAX_SHARE_OF_PRODUCT + CERTAINTY * deviation) {
            Some(Verdict::Cell)
        } else {
            None
        };
    }

    pub(super) fn is_product(&self) -> bool {
        self.verdict == Some(Verdict::Product)
    }
}
