//! What is known beforehand of a burst that lies beneath other cells.

use super::burst::{Format, Soft};

/// The burst that is to be read once the interfering ones have been subtracted.
#[derive(Clone)]
pub(crate) struct WantedBurst {
    /// When its first symbol arrives.
    pub(crate) time: f64,
    pub(crate) format: Format,
    /// Its symbols, with 0 for those that are not known.
    pub(crate) symbols: Soft,
}
