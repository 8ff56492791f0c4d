//! The layout of π/4-CQPSK bursts.

use std::f32::consts::FRAC_PI_4;

use crate::dsp::C32;

/// A stretch of a burst.
enum Part {
    Guard(usize),
    Data(usize),
    /// Known symbols, each as its number of quarter turns.
    Sync(&'static [u8]),
}

use Part::{Data, Guard, Sync};

/// What one symbol of a burst is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Guard,
    Data,
    Sync(u8),
}

/// A kind of burst.
#[derive(Clone, Copy)]
pub(crate) struct Format(&'static [Part]);

pub(crate) const BCCH_SYMBOLS: usize = 234;
const RACH_WORD: Part = Sync(&[0, 2, 2, 0, 0, 0, 2, 0, 2, 2, 2, 2, 2, 0, 2, 2, 0]);

impl Format {
    pub(crate) const BCCH: Self = Self(&[
        Guard(2),
        Data(26),
        Sync(&[0, 2, 2, 0, 0, 0, 2, 0, 2, 2, 2]),
        Data(80),
        Sync(&[2, 2, 0]),
        Data(75),
        Sync(&[2, 2, 0]),
        Data(31),
        Guard(3),
    ]);

    pub(crate) const RACH: Self = Self(&[
        Guard(2),
        Data(76),
        RACH_WORD,
        Data(32),
        Sync(&[2; 32]),
        Data(32),
        Sync(&[2; 32]),
        Data(32),
        RACH_WORD,
        Data(75),
        Sync(&[0]),
        Guard(3),
    ]);

    pub(crate) fn roles(self) -> impl Iterator<Item = Role> {
        self.0.iter().flat_map(|part| {
            let length = match part {
                Guard(length) | Data(length) => *length,
                Sync(word) => word.len(),
            };
            (0..length).map(move |index| match part {
                Guard(_) => Role::Guard,
                Data(_) => Role::Data,
                Sync(word) => Role::Sync(word[index]),
            })
        })
    }

    /// The burst's symbols before their rotation. Data symbols for which `bits` do not reach are zero.
    pub(crate) fn symbols(self, bits: &[u8]) -> Vec<C32> {
        let mut pairs = bits.as_chunks::<2>().0.iter();
        let quarter_turns = |turns: u8| [C32::ONE, C32::I, -C32::ONE, -C32::I][usize::from(turns)];
        (self.roles())
            .map(|role| match role {
                Role::Guard => C32::ZERO,
                Role::Sync(turns) => quarter_turns(turns),
                Role::Data => pairs
                    .next()
                    .map_or(C32::ZERO, |[first, second]| quarter_turns(2 * first + (first ^ second))),
            })
            .collect()
    }

    /// The soft bits of a burst that has been turned back and scaled.
    pub(crate) fn soft_bits(self, symbols: impl Iterator<Item = C32>) -> Vec<f32> {
        let data = symbols.zip(self.roles()).filter(|symbol| symbol.1 == Role::Data);
        data.flat_map(|(symbol, _)| [symbol.re + symbol.im, symbol.re - symbol.im]).collect()
    }
}

/// What symbol `index` of a burst is multiplied by.
pub(crate) fn rotation(index: usize) -> C32 {
    C32::cis((index % 8) as f32 * FRAC_PI_4)
}

/// Each symbol's phase in eighths of a turn, once rotated; `None` for a guard.
pub(crate) fn phases(symbols: &[C32]) -> Vec<Option<u8>> {
    let eighths =
        |index, symbol: C32| ((symbol * rotation(index)).arg() / FRAC_PI_4).round().rem_euclid(8.0) as u8;
    symbols
        .iter()
        .enumerate()
        .map(|(index, &symbol)| (symbol != C32::ZERO).then(|| eighths(index, symbol)))
        .collect()
}

/// The inverse of [`phases`].
pub(crate) fn from_phases(phases: &[Option<u8>]) -> impl Iterator<Item = C32> {
    phases.iter().enumerate().map(|(index, phase)| {
        phase.map_or(C32::ZERO, |phase| rotation(phase.into()) * rotation(index).conj())
    })
}
