//! The name of a signal.

/// Names one transmitter for as long as the receiver runs, even across a loss of signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalId(pub u32);
