//! GNU Radio's File Meta Sink: a header before each run of samples, or all of them in a side file.
//!
//! A header is two dictionaries as GNU Radio serialises them, big-endian. The second has the user's keys and the
//! stream's tags, whose values can be anything, so keys are looked for rather than the whole being parsed.

use super::format::Format;
use super::header::{Header, Hints, Length, MOST_SEGMENTS, Segment};
use crate::source::contents::{Contents, with_suffix};
use crate::source::{Break, Datatype, Encoding, LOWEST_RATE};

pub(super) const FORMAT: Format = Format {
    recognises: is_header,
    extensions: &[],
    side_file: |samples| Some(with_suffix(samples, DETACHED)),
    read,
};

const DETACHED: &str = "hdr";
/// The first dictionary's length, which is fixed, and the most that both may take.
const FIRST_BYTES: usize = 149;
const LONGEST_HEADER: u64 = 1 << 20;
/// Timing is not carried across a longer gap.
const LONGEST_GAP_SECONDS: f64 = 1000.0;

/// The tags of serialised values.
const TRUE: u8 = 0x00;
const SYMBOL: u8 = 0x02;
const INT32: u8 = 0x03;
const DOUBLE: u8 = 0x04;
const PAIR: u8 = 0x07;
const DICTIONARY: u8 = 0x09;
const UINT64: u8 = 0x0b;
const TUPLE: u8 = 0x0c;
const INT64: u8 = 0x0d;

/// What one header says of the samples after it.
#[derive(Clone, Copy)]
struct Run {
    facts: Hints,
    is_complex: bool,
    /// When it starts, in whole seconds and a fraction.
    time: Option<(f64, f64)>,
    /// A sink that was killed leaves this at 0.
    bytes: u64,
    item_bytes: f64,
}

fn is_header(start: &[u8]) -> bool {
    let first = &start[..start.len().min(FIRST_BYTES)];
    matches!(first, [DICTIONARY | PAIR, PAIR, SYMBOL, 0, ..]) && value_of(first, "strt").is_some()
}

/// The bytes from the value of `key` on.
fn value_of<'a>(header: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let name = [&[PAIR, SYMBOL, 0, key.len() as u8], key.as_bytes()].concat();
    header.windows(name.len()).position(|it| it == name).map(|at| &header[at + name.len()..])
}

/// A number of any kind, and what follows it.
fn number(value: &[u8]) -> Option<(f64, &[u8])> {
    match value.split_first()? {
        (&INT32, rest) => rest.split_first_chunk().map(|(it, rest)| (i32::from_be_bytes(*it).into(), rest)),
        (&DOUBLE, rest) => rest.split_first_chunk().map(|(it, rest)| (f64::from_be_bytes(*it), rest)),
        (&(UINT64 | INT64), rest) => {
            rest.split_first_chunk().map(|(it, rest)| (u64::from_be_bytes(*it) as f64, rest))
        }
        _ => None,
    }
}

fn next_run(contents: &mut Contents) -> Result<Run, String> {
    let damaged =
        || "a GNU Radio header is cut short or damaged; gr_read_file_metadata shows what is left".to_string();
    let field = |header: &[u8], key| Some(number(value_of(header, key)?)?.0);
    let length = field(contents.peek(FIRST_BYTES), "strt").ok_or_else(damaged)? as u64;
    if length > LONGEST_HEADER {
        return Err(format!(
            "a GNU Radio header claims {length} bytes, more than the limit of 1 MiB; it is damaged"
        ));
    }
    let header = contents.peek(length as usize);
    let (kind, bytes) = field(header, "type").zip(field(header, "bytes")).ok_or_else(damaged)?;
    // Bytes may be signed or not, which the samples show.
    let encoding = match kind as u8 {
        1 => Some(Encoding::I16),
        2 => Some(Encoding::I32),
        5 => Some(Encoding::F32),
        6 => Some(Encoding::F64),
        _ => None,
    };
    let time = || {
        let (whole, rest) = number(value_of(header, "rx_time")?.strip_prefix(&[TUPLE, 0, 0, 0, 2])?)?;
        Some((whole, number(rest)?.0))
    };
    let facts = Hints {
        // A flow graph that does not know its rate leaves 1.
        rate: field(header, "rx_rate").filter(|&rate| rate >= LOWEST_RATE),
        centre_hz: field(header, "rx_freq").filter(|&hz| hz > 0.0),
        datatype: encoding.map(Datatype::little),
        ..Hints::default()
    };
    let is_complex = value_of(header, "cplx").and_then(<[u8]>::first) == Some(&TRUE);
    let item_bytes = field(header, "size").ok_or_else(damaged)?;
    let run = Run { facts, is_complex, time: time(), bytes: bytes as u64, item_bytes };
    contents.skip(length);
    Ok(run)
}

/// The next run that has samples, or else the last.
fn next_filled_run(contents: &mut Contents) -> Result<Run, String> {
    loop {
        let run = next_run(contents)?;
        if run.bytes > 0 || !is_header(contents.peek(FIRST_BYTES)) {
            return Ok(run);
        }
    }
}

impl Run {
    fn segment(&self) -> Segment {
        Segment { length: (self.bytes > 0).then_some(Length::Bytes(self.bytes)), ..Segment::default() }
    }

    /// Its segment, with whatever has happened since the run `before`. A source tags the time after an overflow.
    fn segment_after(&self, before: &Self) -> Result<Segment, String> {
        if (self.facts.rate, self.facts.datatype) != (before.facts.rate, before.facts.datatype) {
            return Err(
                "the sample rate or datatype changes midway; record each part into its own file".into()
            );
        }
        let missing = || {
            let ((seconds, fraction), earlier, rate) = (self.time?, before.time?, self.facts.rate?);
            let items = ((seconds - earlier.0) + (fraction - earlier.1)) * rate
                - before.bytes as f64 / before.item_bytes;
            Some((items.round(), rate))
        };
        let centre_hz = self.facts.centre_hz.filter(|&hz| Some(hz) != before.facts.centre_hz);
        let (counted, missing_samples) = match missing() {
            Some((items, _)) if items.abs() <= 1.0 => (true, 0),
            Some((items, rate)) if (0.0..LONGEST_GAP_SECONDS * rate).contains(&items) => (true, items as u64),
            Some(_) => (false, 0),
            None => (centre_hz.is_none(), 0),
        };
        let gap = Break { counted, centre_hz, ..Break::counted(0.0) };
        let gap = (gap != Break::counted(0.0) || missing_samples > 0).then_some(gap);
        Ok(Segment { gap, missing_samples, ..self.segment() })
    }
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let mut last = next_filled_run(contents)?;
    let mut header = Header { facts: last.facts, segments: vec![last.segment()], ..Header::default() };
    if !last.is_complex {
        header.notes.push("its header calls the items real, so they are read as I and Q in turn".into());
    }
    let bytes = last.bytes;
    let mut next = move |contents: &mut Contents| {
        if contents.peek(1).is_empty() {
            return Ok(None);
        }
        let run = next_filled_run(contents)?;
        run.segment_after(&std::mem::replace(&mut last, run)).map(Some)
    };
    if contents.extension() != DETACHED {
        header.check_size(bytes, contents)?;
        header.sequel = Some(Box::new(next));
        return Ok(header);
    }
    header.sample_files.push(contents.plain_path().with_extension(""));
    // A side file that was cut short costs no samples: the last segment runs to their end.
    while let Ok(Some(segment)) = next(contents).inspect_err(|problem| header.notes.push(problem.clone())) {
        let has_room = header.segments.len() < MOST_SEGMENTS;
        match (header.segments.last_mut(), segment) {
            (
                Some(Segment { length: Some(Length::Bytes(sum)), .. }),
                Segment { gap: None, length: Some(Length::Bytes(more)), .. },
            ) => *sum = sum.saturating_add(more),
            _ if has_room => header.segments.push(segment),
            _ => return Err(format!("it has more than the limit of {MOST_SEGMENTS} gaps")),
        }
    }
    header.segments.last_mut().into_iter().for_each(|segment| segment.length = None);
    Ok(header)
}
