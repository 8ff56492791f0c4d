//! SDRangel's `.sdriq` files.

use std::time::Duration;

use super::format::Format;
use super::header::{Header, Hints, Packing, known, number_at};
use crate::source::contents::Contents;
use crate::source::{Datatype, Encoding, date};

pub(super) const FORMAT: Format =
    Format { recognises: is_sdriq, extensions: &["sdriq"], side_file: |_| None, read };

const HEADER_BYTES: usize = 32;

/// The format has no magic number, so its checksum identifies it.
fn is_sdriq(start: &[u8]) -> bool {
    number_at(start, 28, 4).is_some_and(|sum| sum == u64::from(crc32fast::hash(&start[..28])))
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let start = contents.peek(HEADER_BYTES);
    if !is_sdriq(start) {
        return Err("the SDRangel header is cut short or fails its checksum; \
            SDRangel's rescuesdriq tool can rebuild it"
            .into());
    }
    let (datatype, packing) = match number_at(start, 20, 4) {
        Some(16) => (Datatype::CI16, None),
        Some(24) => (Datatype::little(Encoding::I32), Some(Packing::Bits24 { frame_bytes: 8, stride: 4 })),
        other => return Err(format!("SDRangel samples have 16 or 24 bits, not {}", other.unwrap_or(0))),
    };
    let (rate, centre_hz) = (known(number_at(start, 0, 4)), known(number_at(start, 4, 8)));
    // Older versions count seconds, and newer ones milliseconds.
    let units = [Duration::from_secs, Duration::from_millis];
    let start =
        number_at(start, 12, 8).and_then(|count| units.iter().find_map(|unit| date::since_1970(unit(count))));
    contents.skip(HEADER_BYTES as u64);
    Ok(Header { packing, start, ..Header::of(rate, centre_hz, Some(datatype)) })
}
