//! What campon must know of a format to read it.

use std::path::{Path, PathBuf};

use super::header::{Header, Hints};
use crate::source::contents::Contents;

/// How much of its start a format is known by.
pub(super) const START_BYTES: usize = 4096;

pub(super) struct Format {
    /// Whether contents that start like this are in it.
    pub(super) recognises: fn(&[u8]) -> bool,
    /// A file with one of these extensions is taken to be in it even so, unless it clearly holds raw samples.
    pub(super) extensions: &'static [&'static str],
    /// Where it would keep the description of the raw samples in a file.
    pub(super) side_file: fn(&Path) -> Option<PathBuf>,
    /// Reads up to the first sample, or all of a side file. An error says what is wrong, and how to mend it.
    pub(super) read: fn(&mut Contents, &Hints) -> Result<Header, String>,
}
