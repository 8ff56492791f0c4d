//! A stream of text as ASCII, for a format whose other letters do not matter.

use std::io::{self, BufRead, Read};

/// No tag, and no text between two tags, is longer than this.
const LONGEST_PIECE: usize = 1 << 24;
const BUFFER_BYTES: u64 = 1 << 16;

#[derive(Clone, Copy)]
enum Encoding {
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

/// Gives a space for each letter that is not ASCII, and counts lines.
pub(super) struct Ascii<R> {
    input: R,
    /// Known from the first bytes.
    encoding: Option<Encoding>,
    letters: Vec<u8>,
    taken: usize,
    /// An error comes after the letters before it.
    failure: Option<io::Error>,
    line: usize,
    /// The letters since [`begin_piece`](Self::begin_piece).
    piece: usize,
}

impl<R: Read> Ascii<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, encoding: None, letters: Vec::new(), taken: 0, failure: None, line: 1, piece: 0 }
    }

    /// Starts the count for something that the caller will hold in memory, and returns its line.
    pub(super) fn begin_piece(&mut self) -> usize {
        self.piece = 0;
        self.line
    }

    fn refill(&mut self) {
        let mut bytes = Vec::new();
        self.failure = self.input.by_ref().take(BUFFER_BYTES).read_to_end(&mut bytes).err();
        let encoding = self.encoding.get_or_insert(match bytes[..] {
            [0xff, 0xfe, ..] | [1..=255, 0, ..] => Encoding::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=255, ..] => Encoding::Utf16(u16::from_be_bytes),
            _ => Encoding::Bytes,
        });
        let letter = |unit: u16| u8::try_from(unit).ok().filter(u8::is_ascii).unwrap_or(b' ');
        self.letters = match *encoding {
            Encoding::Bytes => bytes.into_iter().map(|byte| letter(byte.into())).collect(),
            Encoding::Utf16(unit) => bytes.as_chunks().0.iter().map(|&pair| letter(unit(pair))).collect(),
        };
        self.taken = 0;
    }
}

impl<R: Read> BufRead for Ascii<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece > LONGEST_PIECE {
            return Err(io::Error::other(format!(
                "a tag is longer than the limit of {} MiB",
                LONGEST_PIECE >> 20
            )));
        }
        if self.taken == self.letters.len() && self.failure.is_none() {
            self.refill();
        }
        match self.failure.take_if(|_| self.taken == self.letters.len()) {
            Some(failure) => Err(failure),
            None => Ok(&self.letters[self.taken..]),
        }
    }

    fn consume(&mut self, count: usize) {
        self.line += self.letters[self.taken..][..count].iter().filter(|&&letter| letter == b'\n').count();
        self.taken += count;
        self.piece += count;
    }
}

impl<R: Read> Read for Ascii<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
