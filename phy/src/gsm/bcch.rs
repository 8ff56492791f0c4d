//! From four bursts to a broadcast block, with no more effort than it takes.

use super::burst::Format;
use super::channel::{Propagation, Samples};
use super::coding::{BURST_CODED_BITS, Octets, decode_block, deinterleave, encode_block, interleave};
use super::demodulator::Demodulation;
use crate::dsp::convolutional::sign_of;
use crate::dsp::repeats::Repeats;

/// Rounds of estimating the channel from decisions.
const REFINEMENTS: usize = 2;
/// Candidates put to the Fire code. Its 40 bits leave a false block one chance in 10¹⁰.
const LIST_SIZE: usize = 64;
/// In multiframes: SI 3 and SI 4 come every 4, the rest every 8, and those that share a slot every 16 or 32.
const PERIODS: [i64; 4] = [4, 8, 16, 32];
/// A minute of multiframes.
const MEMORY: i64 = 256;

/// Collects and decodes the blocks of one place in the multiframe.
pub(crate) struct BlockReader {
    format: Format,
    bursts: Vec<Demodulation>,
    repeats: Repeats,
    /// The first burst of the latest block that was of no interest. An idle paging channel repeats one.
    filler: Option<[u8; BURST_CODED_BITS]>,
}

impl BlockReader {
    pub(crate) fn new(bsic: u8) -> Self {
        Self { format: Format::normal(bsic), bursts: Vec::new(), repeats: Repeats::new(MEMORY), filler: None }
    }

    /// Whether burst `index` would continue a block with none missing.
    pub(crate) fn wants(&self, index: usize) -> bool {
        index == 0 || index == self.bursts.len()
    }

    pub(crate) fn add(&mut self, index: usize, samples: Samples, propagation: &Propagation) {
        let burst = Demodulation::new(samples, self.format, propagation);
        let is_sent = |bits: &[u8]| {
            let soft: [f32; BURST_CODED_BITS] = burst.payload();
            soft.iter().zip(bits).all(|(soft, &bit)| soft * sign_of(bit) > 0.0)
        };
        self.bursts.truncate(index);
        if index > 0 || !self.filler.is_some_and(|bits| is_sent(&bits)) {
            self.bursts.push(burst);
        }
    }

    /// Gives up any later block whose first burst is that of `octets` in every bit. A quarter of the parity's
    /// coded bits are among them, so another message is not mistaken for it.
    pub(crate) fn pass_over(&mut self, octets: &Octets) {
        self.filler = Some(interleave(&encode_block(octets))[0]);
    }

    pub(crate) fn discard(&mut self) {
        self.bursts.clear();
    }

    /// Once four bursts are in: the block of `multiframe`, and how many transmissions it took.
    pub(crate) fn decode(
        &mut self,
        multiframe: i64,
        propagation: &Propagation,
        doppler_variance: f64,
    ) -> Option<(Octets, u32)> {
        if self.bursts.len() < 4 {
            return None;
        }
        let mut bursts = std::mem::take(&mut self.bursts);
        let soft_bits =
            |bursts: &[Demodulation]| deinterleave(&std::array::from_fn(|index| bursts[index].payload()));
        for _ in 0..REFINEMENTS {
            if let Some(octets) = decode_block(&soft_bits(&bursts), 1) {
                return Some((octets, 1));
            }
            bursts.iter_mut().for_each(|burst| burst.refine(propagation, doppler_variance));
        }
        let soft = soft_bits(&bursts);
        decode_block(&soft, LIST_SIZE).map(|octets| (octets, 1)).or_else(|| {
            let decode =
                |sum: &[f32]| decode_block(sum, LIST_SIZE / 4).map(|octets| (octets, encode_block(&octets)));
            self.repeats.combine(multiframe, soft, &PERIODS, decode)
        })
    }
}

/// Whether a block holds system information (TS 44.018 table 10.4.1).
///
/// Where a cell has no BCCH Ext, that block carries paging. Only what passes here leaves the physical layer.
pub(crate) fn is_system_information(octets: &Octets) -> bool {
    const RADIO_RESOURCES: u8 = 6;
    octets[1] == RADIO_RESOURCES
        && matches!(octets[2], 0x00 | 0x02..=0x04 | 0x07 | 0x18..=0x1c | 0x1f | 0x3d | 0x3e | 0x40..=0x47 | 0x4f)
}
