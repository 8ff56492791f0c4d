//! One block of system information.

use super::segments::{SEGMENTS, TYPE_1_HEADER, TYPE_2_HEADER, prefix};
use super::{BLOCK_FRAMES, BLOCK_OCTETS, meaning};
use crate::bits::{Reader, Writer};
use crate::grammar::{self, Item, Layout};
use crate::{CellInfo, DecodeError, EncodeError, Fields};

/// The name of a segment whose prefix is in no table.
const UNKNOWN: &str = "unknown";
const REMAINDER: Layout = &[Item::Remainder("raw_bits")];

/// A block: segment 1A and a short segment (type 1), or one long segment (type 2).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The header and segment 1A, in a block of type 1.
    pub common: Option<Fields>,
    /// The other segment's name, such as `2abis` or `3a`, or `unknown`.
    pub segment: &'static str,
    /// Its fields. Whatever has no known layout is in `raw_bits`, unless it is all zeros.
    pub fields: Fields,
}

impl Message {
    /// A block of type 1 if `common` is given, else of type 2. Fields that are left out are sent as zero.
    pub fn new(common: Option<Fields>, segment: &'static str, fields: Fields) -> Self {
        Self { common, segment, fields }
    }

    /// Reads a block.
    pub fn decode(block: &[u8]) -> Result<Self, DecodeError> {
        if block.len() != BLOCK_OCTETS {
            return Err(DecodeError::Length { expected: BLOCK_OCTETS, found: block.len() });
        }
        let mut reader = Reader::new(block);
        if let value @ 1.. = reader.take("the protocol version", 4)? {
            return Err(DecodeError::Unexpected {
                field: "the protocol version",
                value,
                consequence: "has no known layout",
            });
        }
        let (type_1, mut common, mut fields) =
            (reader.flag("the block type")?, Fields::default(), Fields::default());
        grammar::read(if type_1 { TYPE_1_HEADER } else { TYPE_2_HEADER }, &mut reader, &mut common)?;
        let known = SEGMENTS.iter().find(|segment| {
            let (bits, width) = prefix(segment);
            segment.1 == type_1 && reader.clone().take("", width) == Ok(bits)
        });
        if let Some(segment) = known {
            reader.split("the segment's prefix", prefix(segment).1)?;
            grammar::read(segment.4, &mut reader, &mut fields)?;
        }
        grammar::read(REMAINDER, &mut reader, &mut fields)?;
        Ok(Self {
            common: type_1.then_some(common),
            segment: known.map_or(UNKNOWN, |segment| segment.0),
            fields,
        })
    }

    /// Writes the block.
    pub fn encode(&self) -> Result<[u8; BLOCK_OCTETS], EncodeError> {
        let mut writer = Writer::default();
        writer.put(self.common.is_some(), 5);
        match &self.common {
            Some(common) => grammar::write(TYPE_1_HEADER, common, &mut writer)?,
            None => grammar::write(TYPE_2_HEADER, &self.fields, &mut writer)?,
        }
        if self.segment != UNKNOWN {
            let segment = SEGMENTS
                .iter()
                .find(|segment| (segment.0, segment.1) == (self.segment, self.common.is_some()));
            let segment = segment.ok_or(EncodeError::OutOfRange("segment"))?;
            writer.put(prefix(segment).0, prefix(segment).1);
            grammar::write(segment.4, &self.fields, &mut writer)?;
        }
        grammar::write(REMAINDER, &self.fields, &mut writer)?;
        writer.finish(0)
    }

    /// The segment's class, 2 to 4, whose version says when it has changed.
    pub(super) fn class(&self) -> Option<u8> {
        SEGMENTS.iter().find(|segment| segment.0 == self.segment).map(|segment| segment.2)
    }

    /// The number of the frame in which the block was sent. Only segments 2A and 2Abis tell it.
    pub fn frame_number(&self) -> Option<u32> {
        let number = |name| self.fields.number::<u32>(name);
        let period =
            (number("superframe_num")? * 4 + number("multiframe_num")?) * 2 + number("mffn_high_bit")?;
        Some(BLOCK_FRAMES * period + (2 + number("sa_sirfn_delay")?) % BLOCK_FRAMES)
    }

    /// What the block says about its beam.
    pub fn info(&self) -> CellInfo {
        meaning::describe(self.common.as_ref(), |name| (name == self.segment).then_some(&self.fields))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_block_of_version_zero_survives_a_round_trip() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..5000 {
            let mut block: [u8; BLOCK_OCTETS] = std::array::from_fn(|_| rng.u8(..));
            block[0] &= 0x0f;
            let message = Message::decode(&block).unwrap();
            assert_eq!(Message::decode(&message.encode().unwrap()).unwrap(), message);
            assert!(message.info().beam.is_some());
        }
    }
}
