//! From four bursts to a broadcast block, with no more effort than it takes. The thresholds are our own policy.

use std::collections::VecDeque;

use super::burst::Format;
use super::channel::{Propagation, Samples, power_of};
use super::coding::{BURST_CODED_BITS, CODE, Octets, decode_block, deinterleave, encode_block, interleave};
use super::demodulator::Demodulation;
use super::intermodulation::BlockEvidence;
use crate::dsp::convolutional::{reliability, sign_of};
use crate::dsp::dot;
use crate::dsp::repeats::Repeats;

pub(super) const RADIO_RESOURCES: u8 = 6;
/// Rounds of estimating the channel from decisions.
const REFINEMENTS: usize = 2;
/// Paths put to the Fire code. Its 40 bits leave a false block one chance in 10¹⁰.
const LIST_SIZE: usize = 64;
/// In multiframes: SI 3 and SI 4 come every 4, the rest every 8, and those that share a slot every 16 or 32.
const PERIODS: [i64; 4] = [4, 8, 16, 32];
/// A minute of multiframes.
const MEMORY: i64 = 256;
/// Below this [`reliability`], soft bits hold less information than a block does.
const HOPELESS: f32 = 0.45;
/// Different blocks that are kept to be recognised.
const REMEMBERED: usize = 16;
/// A block that is known counts as received if the likeliest path beats it by less than so many typical soft bits.
/// That is about what the last of a list falls short by. A changed message differs in tens of coded bits, since its
/// parity changes with it.
const LARGEST_DEFICIT: f32 = 2.0;

/// Collects and decodes the blocks of one place in the multiframe.
pub(crate) struct BlockReader {
    format: Format,
    bursts: Vec<Demodulation>,
    repeats: Repeats,
    /// The blocks that have come, with their coded bits as ±1, the latest first.
    known: VecDeque<(Octets, Vec<f32>)>,
    /// The first burst of the latest block that was of no interest. An idle paging channel repeats one.
    filler: Option<[u8; BURST_CODED_BITS]>,
}

impl BlockReader {
    pub(crate) fn new(bsic: u8) -> Self {
        Self {
            format: Format::normal(bsic),
            bursts: Vec::new(),
            repeats: Repeats::new(MEMORY),
            known: VecDeque::new(),
            filler: None,
        }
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

    /// Keeps `octets` to recognise them by, and says whether they are new.
    pub(crate) fn remember(&mut self, octets: Octets) -> bool {
        let old = self.known.iter().position(|known| known.0 == octets).and_then(|at| self.known.remove(at));
        let is_new = old.is_none();
        self.known.truncate(REMEMBERED - 1);
        let signs = || encode_block(&octets).into_iter().map(sign_of).collect();
        self.known.push_front(old.unwrap_or_else(|| (octets, signs())));
        is_new
    }

    /// Once four bursts are in: what they show of being a product of intermodulation.
    pub(super) fn product_evidence(&self, propagation: &Propagation) -> Option<BlockEvidence> {
        let mut evidence = BlockEvidence::default();
        for burst in self.bursts.first_chunk::<4>()? {
            let (samples, model) = burst.with_model(propagation)?;
            evidence.add(samples, &model, self.format, power_of(&propagation.noise));
        }
        Some(evidence)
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
        let soft = match self.read_bursts(propagation, doppler_variance) {
            Ok(octets) => return Some((octets, 1)),
            Err(soft) => soft,
        };
        let known = &self.known;
        let decode =
            |sum: &[f32]| read(known, sum, LIST_SIZE / 4).map(|octets| (octets, encode_block(&octets)));
        self.repeats.combine(multiframe, soft, &PERIODS, decode)
    }

    /// The same for a block that is not sent again in a known place.
    pub(crate) fn decode_alone(
        &mut self,
        propagation: &Propagation,
        doppler_variance: f64,
    ) -> Option<Octets> {
        (self.bursts.len() == 4).then(|| self.read_bursts(propagation, doppler_variance).ok())?
    }

    /// The block in these `soft` bits, which were won in another way.
    pub(super) fn decode_soft(&self, soft: &[f32]) -> Option<Octets> {
        self.read(soft, LIST_SIZE)
    }

    /// The block in the four bursts, or else their soft bits.
    fn read_bursts(&mut self, propagation: &Propagation, doppler_variance: f64) -> Result<Octets, Vec<f32>> {
        let mut bursts = std::mem::take(&mut self.bursts);
        let soft_bits =
            |bursts: &[Demodulation]| deinterleave(&std::array::from_fn(|index| bursts[index].payload()));
        for _ in 0..REFINEMENTS {
            if let Some(octets) = self.read(&soft_bits(&bursts), 1) {
                return Ok(octets);
            }
            bursts.iter_mut().for_each(|burst| burst.refine(propagation, doppler_variance));
        }
        let soft = soft_bits(&bursts);
        self.read(&soft, LIST_SIZE).ok_or(soft)
    }

    fn read(&self, soft: &[f32], list_size: usize) -> Option<Octets> {
        read(&self.known, soft, list_size)
    }
}

/// The block that `soft` holds: one of those `known`, which is cheap to tell, or else one of the `list_size` likeliest.
fn read(known: &VecDeque<(Octets, Vec<f32>)>, soft: &[f32], list_size: usize) -> Option<Octets> {
    if reliability(soft) < HOPELESS {
        return None;
    }
    let sizes: Vec<f32> = soft.iter().map(|soft| soft.abs()).collect();
    let (ceiling, square) = (dot(&sizes, &[1.0; 4 * BURST_CODED_BITS]), dot(soft, soft));
    // A path's metric falls by twice each soft bit that it contradicts. The typical one is taken so as to be small
    // where fading has left few bits of any weight.
    let allowance = 2.0 * LARGEST_DEFICIT * ceiling.powi(3) / (square * (soft.len() as f32).powi(2));
    let closest =
        known.iter().map(|(octets, signs)| (dot(soft, signs), octets)).max_by(|a, b| a.0.total_cmp(&b.0));
    match closest {
        Some((metric, octets))
            if metric + allowance > ceiling || metric + allowance > CODE.best_metric(soft) =>
        {
            Some(*octets)
        }
        _ => decode_block(soft, list_size),
    }
}

/// Whether a block holds system information (TS 44.018 table 10.4.1).
///
/// Where a cell has no BCCH Ext, that block carries paging. No other radio resource message leaves the physical layer.
pub(crate) fn is_system_information(octets: &Octets) -> bool {
    octets[1] == RADIO_RESOURCES
        && matches!(octets[2], 0x00 | 0x02..=0x04 | 0x07 | 0x18..=0x1c | 0x1f | 0x3d | 0x3e | 0x40..=0x47 | 0x4f)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::gaussian;

    /// The hardest case: one bit has changed, and any of the bursts may have faded.
    #[test]
    fn a_changed_block_is_never_taken_for_the_known_one() {
        let (mut rng, mut recognised) = (fastrand::Rng::with_seed(1), 0);
        for trial in 0..4000 {
            let (old, mut reader): (Octets, _) = (std::array::from_fn(|_| rng.u8(..)), BlockReader::new(0));
            reader.remember(old);
            let mut sent = old;
            sent[rng.usize(..sent.len())] ^= u8::from(trial % 4 > 0) << rng.u8(..8);
            let mean_snr = 0.3 + 3.0 * rng.f32();
            let bursts = interleave(&encode_block(&sent)).map(|bits| {
                let snr = mean_snr * gaussian(&mut rng).norm_sqr();
                bits.map(|bit| 4.0 * (snr * sign_of(bit) + snr.sqrt() * gaussian(&mut rng).re))
            });
            let read = reader.read(&deinterleave(&bursts), 1);
            assert!(read.is_none_or(|read| read == sent), "trial {trial}");
            recognised += u32::from(read == Some(old) && decode_block(&deinterleave(&bursts), 1).is_none());
        }
        assert!(recognised > 50, "{recognised}");
    }
}
