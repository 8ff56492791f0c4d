//! Whatever a user has saved, told apart by what it holds.

use std::io::Read;
use std::path::Path;

use super::contents::Contents;
use super::{Capture, Hints, Recording, SourceError, capture, formats};

/// A file or a pipe that has been opened, and may have been compressed.
#[non_exhaustive]
pub enum Saved {
    /// It holds samples.
    Samples(Box<Recording>),
    /// It holds another tool's bursts or blocks.
    Capture(Box<Capture>),
}

impl Saved {
    /// Opens anything that [`Recording::open`] or [`Capture::open`] would.
    pub fn open(path: &Path, hints: &Hints) -> Result<Self, SourceError> {
        Self::of(Contents::open(&formats::complete(path))?, hints)
    }

    /// The same for a pipe. `name` stands for it in messages, and is read for clues as a file's is.
    pub fn from_reader(
        reader: impl Read + Send + 'static,
        name: &str,
        hints: &Hints,
    ) -> Result<Self, SourceError> {
        Self::of(Contents::of_reader(reader, name.as_ref()), hints)
    }

    fn of(mut contents: Contents, hints: &Hints) -> Result<Self, SourceError> {
        match capture::Kind::of(&mut contents) {
            Some(kind) => Capture::of(kind, contents, hints).map(|it| Self::Capture(Box::new(it))),
            None => Recording::of(contents, hints).map(|it| Self::Samples(Box::new(it))),
        }
    }
}
