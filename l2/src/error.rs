//! Why a message could not be read or written.

/// Why octets are not a message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The block has the wrong size.
    #[error("a block has {expected} octets, but this has {found}")]
    Length {
        /// The size of a block.
        expected: usize,
        /// The size given.
        found: usize,
    },
    /// The message ends inside the named field.
    #[error("the message ends inside {0}")]
    CutShort(&'static str),
    /// A field holds a value that makes the rest unreadable.
    #[error("{field} is {value}, which {consequence}")]
    Unexpected {
        /// The field.
        field: &'static str,
        /// What it holds.
        value: u32,
        /// What that means.
        consequence: &'static str,
    },
}

/// Why a message cannot be written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// The named field is required.
    #[error("{0} is missing")]
    Missing(&'static str),
    /// The named field has no code for its value.
    #[error("{0} has a value that cannot be broadcast")]
    OutOfRange(&'static str),
    /// The fields take more room than there is.
    #[error("the message does not fit in one block")]
    TooLong,
}
