//! What can be wrong with a file.

use std::io;
use std::path::PathBuf;

use campon_phy::source::SourceError;

/// Why a SIM file or a scenario cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// It cannot be read.
    #[error(transparent)]
    Unreadable(#[from] SourceError),
    /// Something in it is wrong.
    #[error("{}, line {line}: {problem}", path.display())]
    #[non_exhaustive]
    Invalid {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// The key, and what is wrong with it.
        problem: String,
    },
    /// It cannot be written. What it held before is still there.
    #[error("cannot save {}: {}", .0.display(), .1)]
    Unwritable(PathBuf, io::Error),
}
