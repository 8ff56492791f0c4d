//! NumPy's `.npy`: a Python dictionary that describes one array, and then its elements.

use super::format::Format;
use super::header::{Header, Hints, Length, Segment, number_at};
use crate::source::contents::Contents;
use crate::source::{Break, Datatype, Encoding};

pub(super) const FORMAT: Format =
    Format { recognises: |start| start.starts_with(MAGIC), extensions: &["npy"], side_file: |_| None, read };

const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: u64 = 1 << 20;
/// So few rows are channels or separate takes. More are the buffers of one recording.
const MOST_TAKES: u64 = 8;

const REMEDY: &str = "save one dimension of complex samples, as with numpy.save(FILE, i + 1j * q)";

/// The type of an array's elements.
struct Element {
    datatype: Datatype,
    is_pair: bool,
}

/// What follows `key` in the dictionary.
fn value_of<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    Some(dictionary.split_once(key)?.1.split_once(':')?.1.trim_start())
}

impl Element {
    /// Reads a type such as `'<c8'`, or a structure of two like fields.
    fn parse(description: &str) -> Option<Self> {
        let quoted = |text| str::split(text, ['\'', '"']).skip(1).step_by(2);
        let (name, has_fields) = match description.strip_prefix('[') {
            Some(fields) => match quoted(fields.split(']').next()?).collect::<Vec<_>>()[..] {
                [_, first, _, second] if first == second => (first, true),
                _ => return None,
            },
            None => (quoted(description).next()?, false),
        };
        let kind = name.trim_start_matches(['<', '>', '|', '=']);
        let encoding = match kind {
            "u1" => Encoding::U8,
            "i1" => Encoding::I8,
            "u2" => Encoding::U16,
            "i2" => Encoding::I16,
            "u4" => Encoding::U32,
            "i4" => Encoding::I32,
            "f4" | "c8" => Encoding::F32,
            "f8" | "c16" => Encoding::F64,
            _ => return None,
        };
        let (datatype, is_complex) =
            (Datatype { encoding, big_endian: name.starts_with('>') }, kind.starts_with('c'));
        (!(is_complex && has_fields)).then_some(Self { datatype, is_pair: is_complex || has_fields })
    }
}

/// The dimensions that are longer than 1, the slowest first.
fn shape_of(dictionary: &str) -> Option<Vec<u64>> {
    let (lengths, _) = value_of(dictionary, "shape")?.strip_prefix('(')?.split_once(')')?;
    let lengths =
        lengths.split(',').map(|it| it.trim().trim_end_matches('L')).filter(|it| !["", "1"].contains(it));
    // What is too long for a number is absurd in any case.
    let parse =
        |it: &str| it.bytes().all(|byte| byte.is_ascii_digit()).then(|| it.parse().unwrap_or(u64::MAX));
    let mut shape = lengths.map(parse).collect::<Option<Vec<u64>>>()?;
    if value_of(dictionary, "fortran_order")?.starts_with("True") {
        shape.reverse();
    }
    Some(shape)
}

fn dictionary(contents: &mut Contents) -> Result<String, String> {
    let cut_short = || "the NumPy header is cut short or missing; save the array again".to_string();
    let start = contents.peek(12);
    let width = if start.get(MAGIC.len()) == Some(&1) { 2 } else { 4 };
    let length = number_at(start, 8, width).filter(|_| start.starts_with(MAGIC)).ok_or_else(cut_short)?;
    if length > LONGEST_HEADER {
        return Err(format!(
            "the NumPy header claims {length} bytes, more than the limit of 1 MiB; it is damaged"
        ));
    }
    contents.skip(8 + width as u64);
    let text = contents.peek(length as usize).get(..length as usize).ok_or_else(cut_short)?;
    let text = String::from_utf8_lossy(text).into_owned();
    contents.skip(length);
    Ok(text)
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let dictionary = dictionary(contents)?;
    let mut shape = shape_of(&dictionary).ok_or("the NumPy header is damaged; save the array again")?;
    let element = value_of(&dictionary, "descr").and_then(Element::parse);
    let Element { datatype, is_pair } =
        element.ok_or(format!("the array's type is not one that holds samples; {REMEDY}"))?;
    let element_bytes = datatype.sample_bytes() as u64 / if is_pair { 1 } else { 2 };
    let bytes = shape.iter().fold(element_bytes, |bytes, &length| bytes.saturating_mul(length));

    let mut header = Header::of(None, None, Some(datatype));
    header.check_size(bytes, contents)?;
    if contents.remaining().is_some_and(|held| held > bytes) {
        header.notes.push("more follows its array, and is not read".into());
    }
    contents.limit(bytes);
    match shape[..] {
        _ if is_pair => {}
        [_, .., 2] => _ = shape.pop(),
        [] | [_] => header.notes.push("the array is real, so it is read as I and Q in turn".into()),
        _ => return Err(format!("the array is real, and its last dimension is not I and Q; {REMEDY}")),
    }
    match shape[..] {
        [] | [_] => {}
        [_, channels @ ..=MOST_TAKES] => header.take_first_of(channels)?,
        [rows @ ..=MOST_TAKES, samples] => {
            let length = Some(Length::Samples(samples));
            let row = |row| Segment {
                length,
                gap: (row > 0).then_some(Break::estimated(0.0)),
                ..Segment::default()
            };
            header.segments = (0..rows).map(row).collect();
            header.notes.push(format!("reading the array's {rows} rows one after another"));
        }
        [_, _] => {}
        _ => return Err(format!("the array has {} dimensions; {REMEDY}", shape.len())),
    }
    Ok(header)
}
