//! What a file says about its samples, in one form for every format.

use std::path::PathBuf;
use std::time::SystemTime;

use crate::source::contents::Contents;
use crate::source::{Break, Datatype};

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
    /// How many channels take turns, sample by sample, where no header says. The first is read.
    pub interleaved: Option<u8>,
    /// The channel of a capture that states none, unless the frequency is given.
    pub channel: Option<crate::Arfcn>,
    /// What to take from a capture besides system information.
    pub side_channels: crate::SideChannels,
}

/// More interleaved channels than any receiver has.
pub(super) const MOST_CHANNELS: u64 = 64;
pub(in crate::source) const MOST_SEGMENTS: usize = 1_000_000;
/// No recording has as many bytes as the first. One that claims more than the second, and has less than a thousandth of
/// them, was not merely cut short.
const ABSURD_BYTES: [u64; 2] = [1 << 46, 1 << 36];

/// Reads what lies between one segment and the next, and gives that if there is one.
pub(in crate::source) type Sequel = Box<dyn FnMut(&mut Contents) -> Result<Option<Segment>, String> + Send>;

#[derive(Default)]
pub(in crate::source) struct Header {
    pub(in crate::source) facts: Hints,
    /// The samples' places in the file, in order. None means all of it.
    pub(in crate::source) segments: Vec<Segment>,
    /// Where more segments come from after those.
    pub(in crate::source) sequel: Option<Sequel>,
    /// For a side file, the names that the file of samples may have, the likeliest first.
    pub(in crate::source) sample_files: Vec<PathBuf>,
    /// How samples lie in the file, where that is not simply the datatype.
    pub(in crate::source) packing: Option<Packing>,
    /// The width that the receiver's filter left usable.
    pub(in crate::source) usable_hz: Option<f64>,
    pub(in crate::source) dbm_offset: Option<f32>,
    pub(in crate::source) is_offset_estimated: bool,
    pub(in crate::source) noise_figure_db: Option<f32>,
    pub(in crate::source) start: Option<SystemTime>,
    /// Bytes at the end that are not samples.
    pub(in crate::source) trailing_bytes: u64,
    /// What the user should know about how the file was understood.
    pub(in crate::source) notes: Vec<String>,
}

impl Header {
    pub(super) fn of(rate: Option<f64>, centre_hz: Option<f64>, datatype: Option<Datatype>) -> Self {
        Self { facts: Hints { rate, centre_hz, datatype, ..Hints::default() }, ..Self::default() }
    }

    /// Reads only the first of so many interleaved channels.
    pub(in crate::source) fn take_first_of(&mut self, channels: u64) -> Result<(), String> {
        if !(1..=MOST_CHANNELS).contains(&channels) {
            return Err(format!("it claims {channels} channels; the limit is 1 to {MOST_CHANNELS}"));
        }
        if channels > 1 {
            self.packing = Some(Packing::Channels(channels as usize));
            self.notes.push(format!("reading the first of {channels} channels"));
        }
        Ok(())
    }

    /// Holds the bytes of samples that it has `claimed` against those that follow.
    pub(super) fn check_size(&mut self, claimed: u64, contents: &Contents) -> Result<(), String> {
        check_claim(claimed, contents.remaining())?;
        if let Some(held) = contents.remaining().filter(|&held| held < claimed) {
            self.notes
                .push(format!("it is cut short: it claims {claimed} bytes of samples, but {held} follow"));
        }
        Ok(())
    }
}

/// Refuses a size that cannot be meant.
pub(super) fn check_claim(claimed: u64, held: Option<u64>) -> Result<(), String> {
    if claimed > ABSURD_BYTES[0]
        || (claimed > ABSURD_BYTES[1] && held.is_some_and(|held| held < claimed / 1000))
    {
        return Err(format!(
            "its header claims {:.0} GB of samples or more, which cannot be right; it is damaged, so copy or record it again",
            claimed as f64 / 1e9
        ));
    }
    Ok(())
}

/// An unbroken run of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::source) struct Segment {
    /// Bytes to skip before it.
    pub(in crate::source) lead_bytes: u64,
    /// Its length, unless it runs to the end of the file.
    pub(in crate::source) length: Option<Length>,
    /// What changes at its start, if anything. How long that takes is left to `missing_samples`, since the rate
    /// is not known yet.
    pub(in crate::source) gap: Option<Break>,
    pub(in crate::source) missing_samples: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::source) enum Length {
    Bytes(u64),
    Samples(u64),
}

/// Samples that have to be picked out or widened to become a [`Datatype`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::source) enum Packing {
    /// The first of this many interleaved complex channels.
    Channels(usize),
    /// Three-byte integers, `frame_bytes` from one sample to the next and `stride` from I to Q.
    Bits24 { frame_bytes: usize, stride: usize },
}

impl Packing {
    /// The bytes that one sample takes in the file.
    pub(in crate::source) fn frame_bytes(self, datatype: Datatype) -> usize {
        match self {
            Self::Channels(count) => count * datatype.sample_bytes(),
            Self::Bits24 { frame_bytes, .. } => frame_bytes,
        }
    }

    pub(in crate::source) fn unpack(self, frame: &[u8], sample: &mut [u8]) {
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
