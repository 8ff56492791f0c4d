//! The test on SI 3, in which two sectors always differ.
//!
//! Where many bits differ, the whole payload is weaker. Where few do, each leaves a *dip* of a symbol or two, which
//! shows only well above the noise. Noise and interference raise a symbol as often as they lower it.

use std::ops::Range;

use crate::gsm::burst::{BURST_BITS, Format, TAIL_BITS};
use crate::gsm::channel::{CENTRE_TAP, Samples};

/// SI 3 is sent where TC is 2 or 6 (TS 45.002 clause 6.3.1.3).
const SI3_PERIOD: i64 = 4;
const SI3_PLACE: i64 = 2;
/// A signal is no longer tested after so many of those blocks.
const MAX_BLOCKS: u32 = 32;

/// A cell's payload has at least this share of its training sequence's amplitude, even at the highest speed. A product's
/// has less than this share, unless few bits differ.
const MIN_SHARE_OF_CELL: f32 = 0.91;
const USUAL_SHARE_OF_PRODUCT: f32 = 0.87;
/// Standard deviations by which a share must be below 1 to be a product's, or above a product's to be a cell's.
const CERTAINTY: f32 = 3.5;
/// No burst counts for more than one with this ratio of signal to noise.
const MAX_SNR: f32 = 10.0;

/// A symbol dips if it lacks this share of its amplitude, and so many standard deviations of the noise.
const DIP_SHARE: f32 = 0.55;
const DIP_DEVIATIONS: f32 = 2.5;
/// A burst is marked if it has this many more dips than rises. Interleaving spreads the bits that differ over a block's
/// bursts, while a fade or a loss of samples marks only one or two.
const MIN_DIPS: i32 = 3;
const MIN_MARKED_BURSTS: u32 = 3;

/// What the bursts of one block show.
#[derive(Clone, Copy, Default)]
pub(in crate::gsm) struct BlockEvidence {
    /// The sums of amplitudes, each weighted by the energy of its model over that of its noise.
    training: f32,
    payload: f32,
    weight: f32,
    marked_bursts: u32,
}

impl BlockEvidence {
    /// Adds a burst of this `format`, whose `model` was fitted to all of its `samples`. The SCHs have had `usual_noise`.
    pub(in crate::gsm) fn add(
        &mut self,
        samples: &Samples,
        model: &Samples,
        format: Format,
        usual_noise: f32,
    ) {
        let training = format.training_span();
        // What a product's payload leaves unexplained is no noise, so only the training sequence can add to the usual.
        let noise =
            samples.minus(model).part_power(rows_of(&training)).max(usual_noise).max(f32::MIN_POSITIVE);
        let weight = 2.0 * training.len() as f32 * (model.power() / noise).min(MAX_SNR);
        // The ends of the training sequence already feel the payload beside them.
        let reference = samples.gain_of(model, rows_of(&(training.start + 1..training.end - 1))).norm();
        self.training += weight * reference;
        self.weight += weight;

        // Noise and Doppler bias an amplitude by the length that it is taken over, so all parts are about equally long.
        let front = (TAIL_BITS + training.start) / 2;
        let back = BURST_BITS - front;
        let payload =
            [TAIL_BITS..front, front..training.start, training.end..back, back..BURST_BITS - TAIL_BITS];
        let mut dips = 0;
        for part in &payload {
            self.payload += weight * samples.gain_of(model, rows_of(part)).norm() / payload.len() as f32;
            dips += dips_less_rises(samples, model, rows_of(part), noise);
        }
        self.marked_bursts += u32::from(dips >= MIN_DIPS);
    }
}

fn rows_of(symbols: &Range<usize>) -> Range<usize> {
    symbols.start + CENTRE_TAP..symbols.end + CENTRE_TAP
}

fn dips_less_rises(samples: &Samples, model: &Samples, rows: Range<usize>, noise: f32) -> i32 {
    let gain = samples.gain_of(model, rows.clone());
    let least_error = DIP_DEVIATIONS * (noise / 2.0).sqrt();
    let mut count = 0;
    for row in rows {
        let expected = model.at(row) * gain;
        let size = expected.norm_sqr().sqrt().max(f32::MIN_POSITIVE);
        let error = (samples.at(row) * expected.conj()).re / size - size;
        if error.abs() > least_error.max(DIP_SHARE * size) {
            count -= error.signum() as i32;
        }
    }
    count
}

#[derive(Default)]
pub(in crate::gsm) struct IdentityTest {
    sums: BlockEvidence,
    blocks: u32,
    marked_blocks: u32,
}

impl IdentityTest {
    /// Whether the BCCH block of this `multiframe` is to be tested.
    pub(in crate::gsm) fn wants(&self, multiframe: i64) -> bool {
        multiframe.rem_euclid(SI3_PERIOD) == SI3_PLACE
            && self.blocks < MAX_BLOCKS
            && self.verdict() != Some(false)
    }

    pub(in crate::gsm) fn add(&mut self, block: BlockEvidence) {
        self.blocks += 1;
        self.marked_blocks += u32::from(block.marked_bursts >= MIN_MARKED_BURSTS);
        self.sums.training += block.training;
        self.sums.payload += block.payload;
        self.sums.weight += block.weight;
    }

    /// Whether the signal is a product, once that is clear.
    pub(super) fn verdict(&self) -> Option<bool> {
        if self.blocks == 0 {
            return None;
        }
        let share = self.sums.payload / self.sums.training;
        let chance = CERTAINTY / self.sums.weight.sqrt();
        if share < MIN_SHARE_OF_CELL.min(1.0 - chance) || 2 * self.marked_blocks >= self.blocks {
            Some(true)
        } else {
            (share > MIN_SHARE_OF_CELL.max(USUAL_SHARE_OF_PRODUCT + chance)).then_some(false)
        }
    }
}
