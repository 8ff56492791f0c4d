//! What can go wrong in a survey.

use std::path::PathBuf;

/// Why a survey could not start, or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store cannot be read or written.
    #[error("{}: {}", .0.display(), .1)]
    Store(PathBuf, String),
    /// Positions cannot be had.
    #[error("{0}")]
    Places(String),
    /// An MQTT broker cannot be used.
    #[error("{0}")]
    Broker(String),
}
