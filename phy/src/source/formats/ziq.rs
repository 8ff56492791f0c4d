//! SatDump's `.ziq`: a short header, a JSON annotation, and samples that are mostly compressed with zstd.

use super::format::Format;
use super::header::{Header, Hints, known, number_at};
use crate::source::Datatype;
use crate::source::compression::Compression;
use crate::source::contents::Contents;

pub(super) const FORMAT: Format =
    Format { recognises: is_ziq, extensions: &["ziq"], side_file: |_| None, read };

const HEADER_BYTES: usize = 22;
const LONGEST_ANNOTATION: u64 = 1 << 20;

fn is_ziq(start: &[u8]) -> bool {
    start.starts_with(b"ZIQ_")
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let damaged = |what: &str| format!("the ZIQ header {what}; copy or record it again");
    let start = contents.peek(HEADER_BYTES);
    let annotation =
        number_at(start, 14, 8).filter(|_| is_ziq(start)).ok_or(damaged("is cut short or missing"))?;
    let (is_compressed, rate) = (start[4] != 0, known(number_at(start, 6, 8)));
    let datatype = match start[5] {
        8 => Datatype::CI8,
        16 => Datatype::CI16,
        32 => Datatype::CF32,
        bits => return Err(damaged(&format!("gives {bits} bits a value, not 8, 16 or 32"))),
    };
    if annotation > LONGEST_ANNOTATION {
        return Err(damaged(&format!(
            "claims an annotation of {annotation} bytes, more than the limit of 1 MiB"
        )));
    }
    contents.skip(HEADER_BYTES as u64 + annotation);
    if is_compressed {
        match contents.compression() {
            // SatDump stops writing without ending its frame.
            Some(Compression::Zstd) => contents.unpack(Compression::EndlessZstd),
            Some(other) => contents.unpack(other),
            None => return Err(damaged("promises zstd data, but none follows")),
        }
    }
    Ok(Header::of(rate, None, Some(datatype)))
}
