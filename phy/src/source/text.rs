//! Text files as people save them.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::SourceError;
use super::contents::Contents;

/// Far above any real scenario, profile or SigMF description.
pub(super) const LARGEST_TEXT: u64 = 64 << 20;

const LONGEST_LINE: u64 = 1 << 20;

/// What Windows-1252 has where Latin-1 has control characters.
const WESTERN: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, with any line endings, and compressed or not.
///
/// Lines end in `\n` in the result. Bytes that are not UTF-8 are read as Windows-1252: in the files that campon
/// reads they can only be in comments and names. See [`encoding_notice`].
pub fn read_text(path: &Path) -> Result<String, SourceError> {
    let mut contents = Contents::open(path)?;
    bytes_of(&mut contents).map(|bytes| decode(&bytes)).map_err(|problem| contents.blame(problem))
}

/// What to tell the user if the text file at `path` is in a legacy code page, since no file says which one it is in.
pub fn encoding_notice(path: &Path) -> Option<String> {
    let bytes = bytes_of(&mut path.is_file().then(|| Contents::open(path).ok())??).ok()?;
    let valid = std::str::from_utf8(&bytes).err().filter(|_| utf16_unit(&bytes).is_none())?.valid_up_to();
    let line = decode(&bytes[..valid]).matches('\n').count() + 1;
    Some(format!(
        "{}, line {line}: this is not UTF-8, and is read as Western European text. \
         For any other alphabet to come out right, the file must be saved as UTF-8",
        path.display()
    ))
}

pub(super) fn read_all(contents: &mut Contents) -> Result<String, String> {
    bytes_of(contents).map(|bytes| decode(&bytes))
}

fn bytes_of(contents: &mut Contents) -> Result<Vec<u8>, String> {
    let is_large = contents.remaining().is_some_and(|bytes| bytes > LARGEST_TEXT);
    let bytes = if is_large { Vec::new() } else { contents.peek(LARGEST_TEXT as usize + 1).to_vec() };
    match contents.remaining() {
        Some(..=LARGEST_TEXT) => Ok(bytes),
        _ => Err(format!(
            "larger than the limit of {} MiB for a text file; is it the right file?",
            LARGEST_TEXT >> 20
        )),
    }
}

/// What `reader` holds, unpacked if it is compressed with gzip, bzip2, xz or zstd.
pub fn unpacked(reader: impl Read + Send + 'static) -> impl BufRead {
    BufReader::new(Contents::of_reader(reader, Path::new("")))
}

/// The lines of a stream of such text, each as soon as it is whole. It is for ASCII, such as hex digits: UTF-16
/// is read by leaving out its zero bytes.
pub fn text_lines(mut input: impl BufRead) -> impl Iterator<Item = io::Result<String>> {
    let chunks = std::iter::from_fn(move || {
        let mut bytes = Vec::new();
        match input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes) {
            Ok(0) => None,
            Ok(count) if count as u64 == LONGEST_LINE => {
                Some(Err(io::Error::other("a line is longer than the limit of 1 MiB; is it text?")))
            }
            result => Some(result.map(|_| bytes)),
        }
    });
    chunks.flat_map(|chunk| match chunk {
        Ok(mut bytes) => {
            bytes.retain(|&byte| byte != 0);
            let unmarked =
                bytes.strip_prefix(&[0xff, 0xfe]).or(bytes.strip_prefix(&[0xfe, 0xff])).unwrap_or(&bytes);
            decode(unmarked).lines().map(|line| Ok(line.into())).collect()
        }
        Err(error) => vec![Err(error)],
    })
}

/// How to read a unit of the text, if it is in UTF-16.
fn utf16_unit(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

pub(super) fn decode(bytes: &[u8]) -> String {
    let western =
        |&byte: &u8| WESTERN.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(byte.into());
    let text: String = match utf16_unit(bytes) {
        Some(unit) => {
            let units = bytes.as_chunks::<2>().0.iter().copied().map(unit);
            char::decode_utf16(units).map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        }
        None => (bytes.utf8_chunks())
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(western)))
            .collect(),
    };
    // Old Windows editors end a file with Ctrl-Z; word processors and web pages bring no-break spaces.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let saved = "# Zürich\r\nseconds = 1\r\n";
        let wide =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        let marked = format!("\u{feff}{saved}");
        for bytes in [
            saved.into(),
            marked.clone().into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(saved, u16::to_le_bytes),
            b"# Z\xfcrich\rseconds = 1\r".to_vec(),
        ] {
            assert_eq!(decode(&bytes), "# Zürich\nseconds = 1\n");
        }
    }
}
