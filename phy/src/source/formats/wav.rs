//! WAV and RF64 files, as SDR programs really write them.
//!
//! Their RIFF size and byte rate are wrong too often to be of use, and are ignored.

use super::format::Format;
use super::header::{Header, Hints, Length, MOST_CHANNELS, Packing, Segment, known, number_at};
use crate::source::contents::Contents;
use crate::source::{Break, Datatype, Encoding, LOWEST_RATE, text};

pub(super) const FORMAT: Format =
    Format { recognises: is_wav, extensions: &["wav"], side_file: |_| None, read };

const INTEGER: u64 = 1;
const FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
const UNKNOWN_SIZE: u64 = 0xffff_ffff;

/// The most that the chunks before the samples may take, and one after them.
const LONGEST_HEADER: u64 = 1 << 20;
const LONGEST_TRAILER: u64 = 1 << 24;
const AUDIO_RATES: [f64; 3] = [32e3, 44.1e3, 48e3];

fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|magic| start.starts_with(*magic))
        && start.get(8..12) == Some(b"WAVE")
}

fn read(contents: &mut Contents, hints: &Hints) -> Result<Header, String> {
    const REMEDY: &str =
        "far too narrow for GSM. If it is what the program demodulated, record the baseband (IQ) instead";
    let mut header = read_chunks(contents)?;
    match header.facts.rate.filter(|_| hints.rate.is_none()) {
        Some(rate) if rate < LOWEST_RATE => {
            return Err(format!("{rate} samples a second is a rate for audio, and {REMEDY}"));
        }
        Some(rate) if AUDIO_RATES.contains(&rate) => {
            header.notes.push(format!("{rate} samples a second is a rate for audio, and {REMEDY}"))
        }
        _ => {}
    }
    let (mut facts, packing) = (header.facts, header.packing);
    header.sequel = Some(Box::new(move |contents| {
        if !skip_to_next_file(contents) {
            // A recorder that was killed has written more than its header says.
            return Ok((!contents.peek(1).is_empty()).then(Segment::default));
        }
        let next = read_chunks(contents)?;
        if (next.facts.rate, next.facts.datatype, next.packing) != (facts.rate, facts.datatype, packing) {
            return Err(
                "a WAV file with another rate or depth follows the first; give the files by name".into()
            );
        }
        let centre_hz = next.facts.centre_hz.filter(|&hz| Some(hz) != facts.centre_hz);
        facts = next.facts;
        Ok(Some(Segment {
            gap: centre_hz.map(|_| Break { centre_hz, ..Break::estimated(0.0) }),
            ..next.segments[0]
        }))
    }));
    Ok(header)
}

/// Passes over the chunks after the samples, and says whether another WAV file follows, as after `cat *.wav`.
fn skip_to_next_file(contents: &mut Contents) -> bool {
    loop {
        let start = contents.peek(12);
        let is_chunk =
            start.iter().take(4).all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte));
        match number_at(start, 4, 4) {
            _ if is_wav(start) => return true,
            Some(size) if is_chunk && size < LONGEST_TRAILER => contents.skip(8 + size.next_multiple_of(2)),
            _ => return false,
        }
    }
}

/// Reads the chunks before the samples.
fn read_chunks(contents: &mut Contents) -> Result<Header, String> {
    if !is_wav(contents.peek(12)) {
        return Err(
            "it does not begin like a WAV file; if it holds raw samples, rename it and give --datatype"
                .into(),
        );
    }
    let cut_short = || "the WAV header is cut short before any samples; record again".to_string();
    let (mut header, mut long_size, end) = (Header::default(), None, contents.position() + LONGEST_HEADER);
    contents.skip(12);
    loop {
        let start: [u8; 8] = contents.peek(8).try_into().map_err(|_| cut_short())?;
        let size = number_at(&start, 4, 4).unwrap_or(0);
        contents.skip(8);
        if start.starts_with(b"data") {
            let stated = if size == UNKNOWN_SIZE { long_size } else { Some(size) };
            let length = trusted_size(stated, contents.remaining(), &mut header).map(Length::Bytes);
            header.segments.push(Segment { length, ..Segment::default() });
            return Ok(header);
        }
        if contents.position() + size > end {
            return Err(format!(
                "the WAV header has no data chunk within the limit of {} KiB",
                LONGEST_HEADER >> 10
            ));
        }
        let body = contents.peek(size as usize).get(..size as usize).ok_or_else(cut_short)?;
        match &start[..4] {
            b"fmt " => parse_format(body, &mut header)?,
            b"ds64" => long_size = number_at(body, 8, 8),
            b"auxi" => header.facts.centre_hz = auxiliary_frequency(body),
            _ => {}
        }
        contents.skip(size.next_multiple_of(2));
    }
}

/// The data chunk's size, unless a crash or a pipe left it at zero, or it wrapped at 4 GiB, or the file was cut.
fn trusted_size(stated: Option<u64>, available: Option<u64>, header: &mut Header) -> Option<u64> {
    let (stated, datatype) = (stated?, header.facts.datatype.unwrap_or(Datatype::CU8));
    let frame_bytes = header.packing.map_or(datatype.sample_bytes(), |packing| packing.frame_bytes(datatype));
    match available.filter(|&available| stated == 0 || stated > available || available - stated >= 1 << 32) {
        Some(available) => {
            let note = format!(
                "the WAV header gives {stated} bytes of samples but {available} follow; reading them all"
            );
            header.notes.push(note);
            None
        }
        None => (stated > 0 && stated.is_multiple_of(frame_bytes as u64)).then_some(stated),
    }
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
    if channels % 2 == 1 || !(2..=MOST_CHANNELS).contains(&channels) {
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
