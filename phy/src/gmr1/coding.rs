//! Channel coding of the BCCH and the RACH.

use crate::dsp::convolutional::{self, Code, sign_of};
use crate::dsp::crc::{Crc, pack, unpack};

pub(crate) type Octets = [u8; 24];
/// 139 bits, least significant first. The first 16 are of class 1, and better protected.
pub(crate) type RachMessage = [u8; 18];

/// 1 + D³ + D⁴ and 1 + D + D² + D⁴; for the RACH also 1 + D² + D⁴ and 1 + D + D² + D³ + D⁴.
const GENERATORS: [u8; 4] = [0b11001, 0b10111, 0b10101, 0b11111];
pub(super) const CODE: Code = Code::new([GENERATORS[0], GENERATORS[1]]);
pub(super) const BLOCK_CRC: Crc = Crc { width: 16, generator: 0x1021, mask: 0 };
const CLASS_2_CRC: Crc = Crc { width: 12, generator: 0x80f, mask: 0 };

const CLASS_1_BITS: usize = 16;
const MESSAGE_BITS: usize = 139;
/// The encoder's inputs that are sent at rate 1/2: class 2 and its check. The rest go at rate 1/4.
const HALF_RATE_INPUTS: usize = 135;
/// The RACH's coded bits that are interleaved as class 2; six more follow as they are.
const CLASS_2_INTERLEAVED: usize = 264;

fn class_1_crc(sb_mask: u8) -> Crc {
    Crc { width: 8, generator: 0x9b, mask: sb_mask.into() }
}

/// The scrambling sequence, which starts anew in each burst.
pub(super) fn scrambler() -> impl Iterator<Item = u8> {
    std::iter::successors(Some(0x4d4bu16), |state| Some(state << 1 | (state ^ state >> 14) & 1))
        .skip(1)
        .map(|state| state as u8 & 1)
}

/// Where bit `index` of `length` goes.
fn interleaved_place(index: usize, length: usize) -> usize {
    length / 8 * (5 * index % 8) + index / 8
}

pub(super) fn interleave<T: Copy>(coded: &[T]) -> Vec<T> {
    let mut sent = coded.to_vec();
    coded.iter().enumerate().for_each(|(index, &bit)| sent[interleaved_place(index, coded.len())] = bit);
    sent
}

/// A block's coded bits, before interleaving.
pub(super) fn encode_block(octets: &Octets) -> Vec<u8> {
    let mut bits = unpack(octets);
    BLOCK_CRC.append(&mut bits);
    CODE.encode(&bits)
}

/// A block's bits as they are sent.
pub(crate) fn block_on_air(octets: &Octets) -> Vec<u8> {
    interleave(&encode_block(octets)).into_iter().zip(scrambler()).map(|(bit, mask)| bit ^ mask).collect()
}

/// Undoes scrambling and interleaving.
pub(super) fn restore_order(received: &[f32]) -> Vec<f32> {
    let clear: Vec<f32> = received.iter().zip(scrambler()).map(|(soft, mask)| soft * sign_of(mask)).collect();
    (0..clear.len()).map(|index| clear[interleaved_place(index, clear.len())]).collect()
}

/// The first of the `list_size` likeliest blocks that passes its check and that `accept` agrees to.
///
/// Sixteen check bits are few, so what cannot be system information is refused too: the block of zeros, which
/// silence decodes to, and any protocol version but the one that is known.
pub(super) fn decode_block(
    soft: &[f32],
    list_size: usize,
    accept: impl Fn(&Octets) -> bool,
) -> Option<Octets> {
    CODE.decode(soft, list_size, |bits| {
        let octets: Octets = BLOCK_CRC.holds(bits).then(|| pack(bits))?;
        (octets != Octets::default() && octets[0] >> 4 == 0 && accept(&octets)).then_some(octets)
    })
}

pub(super) fn rach_encoder_input(message: &RachMessage, sb_mask: u8) -> Vec<u8> {
    let bits = unpack(message);
    let (mut class_1, mut input) = (bits[..CLASS_1_BITS].to_vec(), bits[CLASS_1_BITS..MESSAGE_BITS].to_vec());
    class_1_crc(sb_mask).append(&mut class_1);
    CLASS_2_CRC.append(&mut input);
    input.extend(class_1);
    input
}

pub(super) fn rach_coded_bits(input: &[u8]) -> Vec<u8> {
    let all = convolutional::encode(&GENERATORS, input);
    all.chunks(4)
        .enumerate()
        .flat_map(|(step, outputs)| &outputs[..if step < HALF_RATE_INPUTS { 2 } else { 4 }])
        .copied()
        .collect()
}

/// For each bit of the burst, the coded bit that it carries and its scrambling. Class 1 is sent twice.
fn rach_order() -> Vec<(usize, u8)> {
    let coded: Vec<usize> = (0..382).collect();
    let (class_2, class_1) = (&coded[..2 * HALF_RATE_INPUTS], interleave(&coded[2 * HALF_RATE_INPUTS..]));
    let run = [
        &class_1[..],
        &interleave(&class_2[..CLASS_2_INTERLEAVED]),
        &class_2[CLASS_2_INTERLEAVED..],
        &class_1,
    ]
    .concat();
    let scrambled: Vec<(usize, u8)> = run.into_iter().zip(scrambler()).collect();
    [112..248, 0..112, 382..494, 248..382].into_iter().flat_map(|part| scrambled[part].to_vec()).collect()
}

/// A channel request's bits as they are sent.
pub(crate) fn rach_on_air(message: &RachMessage, sb_mask: u8) -> Vec<u8> {
    let coded = rach_coded_bits(&rach_encoder_input(message, sb_mask));
    rach_order().into_iter().map(|(index, mask)| coded[index] ^ mask).collect()
}

/// The channel request in a burst, if it was meant for the beam with this mask. Only the two outputs that
/// both classes have are used.
pub(crate) fn decode_rach(received: &[f32], sb_mask: u8) -> Option<RachMessage> {
    let mut coded = [0.0; 382];
    rach_order()
        .into_iter()
        .zip(received)
        .for_each(|((index, mask), soft)| coded[index] += soft * sign_of(mask));
    let (class_2, class_1) = coded.split_at(2 * HALF_RATE_INPUTS);
    let soft: Vec<f32> =
        class_2.iter().chain(class_1.chunks(4).flat_map(|outputs| &outputs[..2])).copied().collect();
    CODE.decode(&soft, 1, |bits| {
        let (class_2, class_1) = bits.split_at(HALF_RATE_INPUTS);
        let message = [&class_1[..CLASS_1_BITS], &class_2[..MESSAGE_BITS - CLASS_1_BITS]].concat();
        (CLASS_2_CRC.holds(class_2) && class_1_crc(sb_mask).holds(class_1)).then(|| pack(&message))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_and_the_block_of_zeros_are_no_blocks() {
        assert_eq!(decode_block(&[0.0; 424], 1, |_| true), None);
        let zeros: Vec<f32> = block_on_air(&Octets::default()).into_iter().map(sign_of).collect();
        assert_eq!(decode_block(&restore_order(&zeros), 1, |_| true), None);
    }

    #[test]
    fn a_channel_request_is_heard_only_by_its_own_beam() {
        let mut message: RachMessage = std::array::from_fn(|index| (37 * index) as u8);
        message[17] &= 7;
        let soft: Vec<f32> = rach_on_air(&message, 0x20).into_iter().map(sign_of).collect();
        assert_eq!((decode_rach(&soft, 0x20), decode_rach(&soft, 0x21)), (Some(message), None));
    }
}
