//! Channel coding of control blocks, channel requests and the SCH (TS 45.003 clauses 4.1, 4.6 and 4.7).

use super::burst::{Format, Soft};
use crate::dsp::convolutional::{Code, sign_of};
use crate::dsp::crc::{Crc, pack, unpack};
use crate::multiplex::frame::FrameNumber;

pub(crate) const BLOCK_OCTETS: usize = 23;
pub(crate) const BLOCK_CODED_BITS: usize = 456;
pub(crate) const BURST_CODED_BITS: usize = BLOCK_CODED_BITS / 4;
pub(crate) const SCH_CODED_BITS: usize = 78;

pub(crate) type Octets = [u8; BLOCK_OCTETS];

/// G0 = 1 + D³ + D⁴ and G1 = 1 + D + D³ + D⁴.
pub(crate) const CODE: Code = Code::new([0b11001, 0b11011]);
/// The Fire code (D²³ + 1)(D¹⁷ + D³ + 1). It only detects here: list decoding corrects more, at less risk.
const FIRE: Crc = Crc { width: 40, generator: 0x0482_0009, mask: u64::MAX };
/// D¹⁰ + D⁸ + D⁶ + D⁵ + D⁴ + D² + 1.
const SCH_PARITY: Crc = Crc { width: 10, generator: 0x175, mask: u64::MAX };

/// The burst, and the place in it, of each coded bit (clause 4.1.4).
fn interleaved_place(bit: usize) -> (usize, usize) {
    (bit % 4, 2 * (49 * bit % 57) + bit % 8 / 4)
}

/// A block's coded bits, before interleaving.
pub(crate) fn encode_block(octets: &Octets) -> Vec<u8> {
    let mut bits = unpack(octets);
    FIRE.append(&mut bits);
    CODE.encode(&bits)
}

pub(crate) fn interleave(coded: &[u8]) -> [[u8; BURST_CODED_BITS]; 4] {
    let mut bursts = [[0; BURST_CODED_BITS]; 4];
    for (index, &bit) in coded.iter().enumerate() {
        let (burst, place) = interleaved_place(index);
        bursts[burst][place] = bit;
    }
    bursts
}

pub(crate) fn deinterleave(bursts: &[[f32; BURST_CODED_BITS]; 4]) -> Vec<f32> {
    (0..BLOCK_CODED_BITS).map(interleaved_place).map(|(burst, place)| bursts[burst][place]).collect()
}

/// The first of the `list_size` likeliest blocks that passes the Fire code.
pub(crate) fn decode_block(soft: &[f32], list_size: usize) -> Option<Octets> {
    CODE.decode(soft, list_size, |bits| FIRE.holds(bits).then(|| pack(bits)))
}

/// A channel request's coded bits. Its parity is masked with the BSIC, so that other cells ignore it (clause
/// 4.6.1).
pub(crate) fn encode_request(request: u8, bsic: u8) -> Vec<u8> {
    let mut bits = unpack(&[request]);
    // D⁶ + D⁵ + D³ + D² + D + 1.
    Crc { width: 6, generator: 0x2f, mask: !u64::from(bsic) }.append(&mut bits);
    CODE.encode(&bits)
}

/// What the SCH says (TS 44.018 clause 9.1.30).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sch {
    pub(crate) bsic: u8,
    pub(crate) frame: FrameNumber,
}

impl Sch {
    pub(crate) fn encode(self) -> Vec<u8> {
        let (t1, t2, t3) = self.frame.reduced();
        let word = u32::from(self.bsic) << 26 | t1 << 15 | t2 << 10 | t3 << 7;
        let [first, second, third, last] = word.to_be_bytes();
        let mut bits = unpack(&[first, second, third, last >> 7]);
        bits.truncate(25);
        SCH_PARITY.append(&mut bits);
        CODE.encode(&bits)
    }

    /// Its whole burst, as ±1.
    pub(crate) fn symbols(self) -> Soft {
        Format::SYNCHRONISATION.build(&self.encode()).map(sign_of)
    }

    /// Ten parity bits pass noise once in 1024 tries, so one result proves little.
    pub(crate) fn decode(soft: &[f32]) -> Option<Self> {
        CODE.decode(soft, 1, |bits| {
            let [first, second, third, last] = pack(&bits[..25]);
            let word = u32::from_be_bytes([first, second, third, last << 7]);
            let frame = FrameNumber::from_reduced(word >> 15 & 0x7ff, word >> 10 & 31, word >> 7 & 7)?;
            SCH_PARITY.holds(bits).then_some(Self { bsic: first >> 2, frame })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_survives_a_lost_burst() {
        let mut rng = fastrand::Rng::with_seed(2);
        for lost in 0..4 {
            let octets: Octets = std::array::from_fn(|_| rng.u8(..));
            let mut bursts = interleave(&encode_block(&octets)).map(|burst| burst.map(sign_of));
            bursts[lost].fill(0.0);
            assert_eq!(decode_block(&deinterleave(&bursts), 1), Some(octets));
        }
    }

    #[test]
    fn silence_is_no_block_and_no_sch() {
        assert_eq!(decode_block(&[0.0; BLOCK_CODED_BITS], 64), None);
        assert_eq!(Sch::decode(&[0.0; SCH_CODED_BITS]), None);
    }

    #[test]
    fn an_sch_survives_a_round_trip() {
        for (bsic, frame) in [(0, 1), (63, 2_715_638), (42, 857_107)] {
            let sch = Sch { bsic, frame: FrameNumber::new(frame) };
            assert_eq!(Sch::decode(&sch.encode().into_iter().map(sign_of).collect::<Vec<_>>()), Some(sch));
        }
    }
}
