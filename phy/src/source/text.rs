//! Text files as people save them.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::Path;

use super::SourceError;

/// Far above any real scenario, profile or SigMF description.
pub(super) const LARGEST_TEXT: u64 = 64 << 20;

const LONGEST_LINE: u64 = 1 << 20;

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, and with any line endings.
///
/// Lines end in `\n` in the result. Bytes that are not UTF-8 are read as Latin-1: in the files that campon
/// reads they can only be in comments and names.
pub fn read_text(path: &Path) -> Result<String, SourceError> {
    let file = File::open(path).map_err(SourceError::io(path))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    read_text_from(file, size, path)
}

pub(super) fn read_text_from(
    reader: impl Read,
    stated_size: u64,
    path: &Path,
) -> Result<String, SourceError> {
    let mut bytes = Vec::new();
    if stated_size <= LARGEST_TEXT {
        reader.take(LARGEST_TEXT + 1).read_to_end(&mut bytes).map_err(SourceError::io(path))?;
    }
    if stated_size.max(bytes.len() as u64) > LARGEST_TEXT {
        let problem = format!(
            "larger than the limit of {} MiB for a text file; is it the right file?",
            LARGEST_TEXT >> 20
        );
        return Err(SourceError::malformed(path)(problem));
    }
    Ok(decode(&bytes))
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

pub(super) fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks::<2>().0.iter().copied().map(unit);
        char::decode_utf16(units).map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let text: String = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => (bytes.utf8_chunks())
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().copied().map(char::from)))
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
