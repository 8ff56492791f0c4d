//! WAV and RF64 files, as SDR programs really write them.
//!
//! Their RIFF size and byte rate are wrong too often to be of use, and are ignored.

use super::header::{Header, Length, MOST_CHANNELS, Packing, Segment, known, number_at};
use super::{Datatype, Encoding, text};

const INTEGER: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
const UNKNOWN_SIZE: u64 = 0xffff_ffff;

pub(super) fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|magic| start.starts_with(*magic))
        && start.get(8..12) == Some(b"WAVE")
}

/// Reads the chunks before the samples, which must all lie within `start`.
pub(super) fn parse(start: &[u8], file_bytes: Option<u64>) -> Result<Header, String> {
    if !is_wav(start) {
        return Err(
            "it does not begin like a WAV file; if it holds raw samples, rename it and give --datatype"
                .into(),
        );
    }
    let (mut header, mut long_size, mut offset) = (Header::default(), None, 12);
    loop {
        let cut_short = || match file_bytes {
            Some(size) if size <= start.len() as u64 => {
                "the WAV header is cut short before any samples; record again".to_string()
            }
            _ => format!("the WAV header has no data chunk within the limit of {} KiB", start.len() >> 10),
        };
        let size = number_at(start, offset + 4, 4).ok_or_else(cut_short)?;
        let (name, body_offset) = (&start[offset..offset + 4], offset + 8);
        if name == b"data" {
            let stated = if size == UNKNOWN_SIZE { long_size } else { Some(size) };
            let available = file_bytes.map(|bytes| bytes.saturating_sub(body_offset as u64));
            let length = trusted_size(stated, available, &mut header.notes).map(Length::Bytes);
            header.segments.push(Segment { lead_bytes: body_offset as u64, length, ..Segment::default() });
            return Ok(header);
        }
        let body = start[body_offset..].get(..size as usize).ok_or_else(cut_short)?;
        match name {
            b"fmt " => parse_format(body, &mut header)?,
            b"ds64" => long_size = number_at(body, 8, 8),
            b"auxi" => header.facts.centre_hz = auxiliary_frequency(body),
            _ => {}
        }
        offset = body_offset + body.len().next_multiple_of(2);
    }
}

/// The data chunk's size, unless a crash left it at zero, or it wrapped at 4 GiB, or the file was cut.
fn trusted_size(stated: Option<u64>, available: Option<u64>, notes: &mut Vec<String>) -> Option<u64> {
    // A pipe's writer cannot go back to fill the size in.
    let (stated, available) = (stated?, available?);
    let wrong = stated == 0 || stated > available || available - stated >= 1 << 32;
    if wrong && available > 0 {
        notes.push(format!(
            "the WAV header gives {stated} bytes of samples but {available} follow; reading them all"
        ));
    }
    (!wrong).then_some(stated)
}

fn parse_format(body: &[u8], header: &mut Header) -> Result<(), String> {
    let field = |offset, width| number_at(body, offset, width).ok_or("the WAV format chunk is too short");
    let (tag, channels, bits) = (field(0, 2)?, field(2, 2)?, field(14, 2)?);
    let tag = if tag == EXTENSIBLE { field(24, 2)? } else { tag };
    header.facts.rate = known(number_at(body, 4, 4));
    // A recorder that was killed may have left these at zero.
    if tag == 0 || bits == 0 {
        return Ok(());
    }
    if channels % 2 == 1 || !(2..=MOST_CHANNELS as u64).contains(&channels) {
        return Err(format!(
            "I and Q need two channels, but it has {channels}; record the baseband (IQ), not the audio"
        ));
    }
    let encoding = match (tag, bits) {
        (INTEGER, 8) => Encoding::U8,
        (INTEGER, 16) => Encoding::I16,
        (INTEGER, 24 | 32) => Encoding::I32,
        (FLOAT, 32) => Encoding::F32,
        (FLOAT, 64) => Encoding::F64,
        _ => {
            return Err(format!(
                "WAV format {tag} with {bits} bits is not supported; convert it to 16-bit PCM or float"
            ));
        }
    };
    header.facts.datatype = Some(Datatype::little(encoding));
    header.packing = match (bits, channels as usize) {
        (24, channels) => Some(Packing::Bits24 { frame_bytes: 3 * channels, stride: 3 }),
        (_, 2) => None,
        (_, channels) => Some(Packing::Channels(channels / 2)),
    };
    if channels > 2 {
        header.notes.push(format!("reading the first two of {channels} channels"));
    }
    Ok(())
}

/// The centre frequency in an `auxi` chunk: XML from SDR Console, binary from the others.
fn auxiliary_frequency(body: &[u8]) -> Option<f64> {
    let xml = text::decode(body);
    if !xml.starts_with('<') {
        return known(number_at(body, 32, 4));
    }
    let (_, rest) = xml.split_once("RadioCenterFreq")?;
    rest.split(['"', '\'']).nth(1)?.trim().parse().ok().filter(|&hz| hz > 0.0)
}
