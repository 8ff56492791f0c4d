//! How a command can end other than well.

use std::io;
use std::path::Path;

pub(crate) enum Failure {
    /// The input could not be processed.
    Problem(String),
    /// The command line is wrong.
    Usage(String),
    /// Whoever reads the output has had enough.
    ClosedPipe,
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Problem(error.to_string())
    }
}

impl Failure {
    /// A failure to write to the file at `path`, or else to standard output.
    pub(crate) fn writing(path: Option<&Path>) -> impl Fn(io::Error) -> Self {
        move |error| match (error.kind(), path) {
            (io::ErrorKind::BrokenPipe, None) => Self::ClosedPipe,
            (_, Some(path)) => Self::Problem(format!("cannot write {}: {error}", path.display())),
            (_, None) => Self::Problem(format!("cannot write to standard output: {error}")),
        }
    }
}

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;
