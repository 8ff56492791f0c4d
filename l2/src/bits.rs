//! Reading and writing bit fields, most significant bit first.

use crate::{DecodeError, EncodeError};

/// GSM's padding octet. A bit that equals its padding is L, and one that differs is H (TS 24.007 annex B).
pub(crate) const PADDING: u8 = 0x2b;

fn bit_of(octet: u8, position: usize) -> bool {
    octet << (position % 8) & 0x80 != 0
}

#[derive(Clone)]
pub(crate) struct Reader<'a> {
    octets: &'a [u8],
    position: usize,
    end: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(octets: &'a [u8]) -> Self {
        Self { octets, position: 0, end: 8 * octets.len() }
    }

    pub(crate) fn remaining(&self) -> usize {
        self.end - self.position
    }

    /// Splits off the next `width` bits.
    pub(crate) fn split(&mut self, name: &'static str, width: usize) -> Result<Self, DecodeError> {
        if width > self.remaining() {
            return Err(DecodeError::CutShort(name));
        }
        self.position += width;
        Ok(Self { octets: self.octets, position: self.position - width, end: self.position })
    }

    pub(crate) fn take(&mut self, name: &'static str, width: usize) -> Result<u32, DecodeError> {
        let part = self.split(name, width)?;
        Ok((part.position..part.end)
            .fold(0, |value, at| value << 1 | u32::from(bit_of(self.octets[at / 8], at))))
    }

    /// A field of at most eight bits.
    pub(crate) fn small(&mut self, name: &'static str, width: usize) -> Result<u8, DecodeError> {
        self.take(name, width).map(|value| value as u8)
    }

    pub(crate) fn flag(&mut self, name: &'static str) -> Result<bool, DecodeError> {
        self.take(name, 1).map(|bit| bit == 1)
    }

    pub(crate) fn octets<const N: usize>(&mut self, name: &'static str) -> Result<[u8; N], DecodeError> {
        let mut octets = [0; N];
        for octet in &mut octets {
            *octet = self.small(name, 8)?;
        }
        Ok(octets)
    }

    /// Whether the next bit is H. Past the end of a message every bit is L (TS 44.018 clause 8.9).
    pub(crate) fn high(&mut self) -> bool {
        let padding = bit_of(PADDING, self.position);
        self.flag("").is_ok_and(|bit| bit != padding)
    }
}

#[derive(Default)]
pub(crate) struct Writer {
    bits: Vec<bool>,
}

impl Writer {
    pub(crate) fn len(&self) -> usize {
        self.bits.len()
    }

    /// Writes the low `width` bits of a value that is known to fit.
    pub(crate) fn put(&mut self, value: impl Into<u32>, width: usize) {
        let value = value.into();
        self.bits.extend((0..width).rev().map(|bit| value.checked_shr(bit as u32).unwrap_or(0) & 1 == 1));
    }

    /// Writes a value that may not fit.
    pub(crate) fn field(
        &mut self,
        name: &'static str,
        value: impl Into<i64>,
        width: usize,
    ) -> Result<(), EncodeError> {
        let value = value.into();
        (0..1 << width)
            .contains(&value)
            .then(|| self.put(value as u32, width))
            .ok_or(EncodeError::OutOfRange(name))
    }

    pub(crate) fn octets(&mut self, octets: &[u8]) {
        octets.iter().for_each(|&octet| self.put(octet, 8));
    }

    pub(crate) fn high(&mut self, high: bool) {
        self.bits.push(bit_of(PADDING, self.len()) != high);
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.bits.extend(other.bits);
    }

    /// Fills up to `N` octets with `padding`. Trailing bits that equal the padding may be cut off.
    pub(crate) fn finish<const N: usize>(self, padding: u8) -> Result<[u8; N], EncodeError> {
        let bit = |at: usize| self.bits.get(at).copied().unwrap_or(bit_of(padding, at));
        if (8 * N..self.len()).any(|at| bit(at) != bit_of(padding, at)) {
            return Err(EncodeError::TooLong);
        }
        Ok(std::array::from_fn(|octet| {
            (0..8).fold(0, |value, at| value << 1 | u8::from(bit(8 * octet + at)))
        }))
    }
}
