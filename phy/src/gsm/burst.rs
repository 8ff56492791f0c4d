//! The layout of bursts (TS 45.002 clause 5.2).

use std::ops::Range;

use crate::dsp::convolutional::sign_of;

pub(crate) const BURST_BITS: usize = 148;
/// Zeros at each end of a burst.
pub(crate) const TAIL_BITS: usize = 3;

pub(crate) type Bits = [u8; BURST_BITS];
/// What is believed of each bit: its expected value, or its log-likelihood ratio.
pub(crate) type Soft = [f32; BURST_BITS];

pub(crate) const fn bits<const N: usize>(text: &[u8; N]) -> [u8; N] {
    let (mut bits, mut index) = (*text, 0);
    while index < N {
        bits[index] -= b'0';
        index += 1;
    }
    bits
}

const TRAINING_SEQUENCES: [[u8; 26]; 8] = [
    bits(b"00100101110000100010010111"),
    bits(b"00101101110111100010110111"),
    bits(b"01000011101110100100001110"),
    bits(b"01000111101101000100011110"),
    bits(b"00011010111001000001101011"),
    bits(b"01001110101100000100111010"),
    bits(b"10100111110110001010011111"),
    bits(b"11101111000100101110111100"),
];
const EXTENDED_TRAINING: [u8; 64] = bits(b"1011100101100010000001000000111100101101010001010111011000011011");

pub(crate) const DUMMY: Bits = bits(
    b"0001111101101110110000010100100111000001001000100000001111100011100010111000101110001010111010010\
      100011001100111001111010011111000100101111101010000",
);

/// An access burst with these 36 coded bits (clause 5.2.7). Its long guard period is left as zeros.
pub(crate) fn access(coded: &[u8]) -> Bits {
    const START: [u8; 49] = bits(b"0011101001001011011111111001100110101010001111000");
    let mut burst = [0; BURST_BITS];
    burst.iter_mut().zip(START.iter().chain(coded)).for_each(|(place, &bit)| *place = bit);
    burst
}

/// A kind of burst: a training sequence in the middle, and payload on both sides of it.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    training: &'static [u8],
    /// Bits on each side of the training sequence that carry no coded bits.
    flags: usize,
}

impl Format {
    pub(crate) const SYNCHRONISATION: Self = Self { training: &EXTENDED_TRAINING, flags: 0 };

    /// The normal burst of a cell's common channels, whose training sequence code is the BSIC's colour code.
    pub(crate) fn normal(bsic: u8) -> Self {
        Self { training: &TRAINING_SEQUENCES[usize::from(bsic & 7)], flags: 1 }
    }

    pub(crate) fn training_span(self) -> Range<usize> {
        let start = (BURST_BITS - self.training.len()) / 2;
        start..start + self.training.len()
    }

    pub(crate) fn training_bits(self) -> &'static [u8] {
        self.training
    }

    /// Where the coded bits go, in order.
    pub(crate) fn payload(self) -> [Range<usize>; 2] {
        let training = self.training_span();
        [TAIL_BITS..training.start - self.flags, training.end + self.flags..BURST_BITS - TAIL_BITS]
    }

    /// A burst with these coded bits. Stealing flags are set, as on every control channel.
    pub(crate) fn build(self, payload: &[u8]) -> Bits {
        let mut burst = [0; BURST_BITS];
        burst[TAIL_BITS..BURST_BITS - TAIL_BITS].fill(1);
        burst[self.training_span()].copy_from_slice(self.training);
        self.payload().into_iter().flatten().zip(payload).for_each(|(place, &bit)| burst[place] = bit);
        burst
    }

    /// The training sequence as ±1, with 0 for every other bit.
    pub(crate) fn training_symbols(self) -> Soft {
        let mut symbols = [0.0; BURST_BITS];
        self.training_span().zip(self.training).for_each(|(place, &bit)| symbols[place] = sign_of(bit));
        symbols
    }

    /// The same with the tails too.
    pub(crate) fn known_symbols(self) -> Soft {
        let mut symbols = self.training_symbols();
        symbols[..TAIL_BITS].fill(1.0);
        symbols[BURST_BITS - TAIL_BITS..].fill(1.0);
        symbols
    }
}
