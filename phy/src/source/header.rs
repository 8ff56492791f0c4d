//! What a file says about its samples, in one form for every format.

use super::{Break, Datatype};

/// What is known about a recording from outside it. Anything given here wins over what the file says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hints {
    /// Samples a second.
    pub rate: Option<f64>,
    /// The centre frequency.
    pub centre_hz: Option<f64>,
    /// How samples are stored.
    pub datatype: Option<Datatype>,
}

/// More interleaved channels than any receiver has.
pub(super) const MOST_CHANNELS: usize = 64;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Header {
    pub(super) facts: Hints,
    /// The samples' places in the file, in order. None means all of it.
    pub(super) segments: Vec<Segment>,
    /// How samples lie in the file, where that is not simply the datatype.
    pub(super) packing: Option<Packing>,
    /// The width that the receiver's filter left usable.
    pub(super) usable_hz: Option<f64>,
    pub(super) dbm_offset: Option<f32>,
    pub(super) noise_figure_db: Option<f32>,
    /// Bytes at the end that are not samples.
    pub(super) trailing_bytes: u64,
    /// What the user should know about how the file was understood.
    pub(super) notes: Vec<String>,
}

/// An unbroken run of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Segment {
    /// Bytes to skip before it.
    pub(super) lead_bytes: u64,
    /// Its length, unless it runs to the end of the file.
    pub(super) length: Option<Length>,
    /// What changes at its start, if anything. How long that takes is left to `missing_samples`, since the rate
    /// is not known yet.
    pub(super) gap: Option<Break>,
    pub(super) missing_samples: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Length {
    Bytes(u64),
    Samples(u64),
}

/// Samples that have to be picked out or widened to become a [`Datatype`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Packing {
    /// The first of this many interleaved complex channels.
    Channels(usize),
    /// Three-byte integers, `frame_bytes` from one sample to the next and `stride` from I to Q.
    Bits24 { frame_bytes: usize, stride: usize },
}

impl Packing {
    /// The bytes that one sample takes in the file.
    pub(super) fn frame_bytes(self, datatype: Datatype) -> usize {
        match self {
            Self::Channels(count) => count * datatype.sample_bytes(),
            Self::Bits24 { frame_bytes, .. } => frame_bytes,
        }
    }

    pub(super) fn unpack(self, frame: &[u8], sample: &mut [u8]) {
        match self {
            Self::Channels(_) => sample.copy_from_slice(&frame[..sample.len()]),
            Self::Bits24 { stride, .. } => {
                let (i, q) = (frame, &frame[stride..]);
                sample.copy_from_slice(&[0, i[0], i[1], i[2], 0, q[0], q[1], q[2]]);
            }
        }
    }
}

/// The little-endian unsigned number in `width` bytes at `offset`, if they are all there.
pub(super) fn number_at(bytes: &[u8], offset: usize, width: usize) -> Option<u64> {
    Some(bytes.get(offset..offset + width)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
}

/// Headers write 0 for what they do not know.
pub(super) fn known(value: Option<u64>) -> Option<f64> {
    value.filter(|&value| value > 0).map(|value| value as f64)
}
