//! What the reader of each kind of capture gives.

use std::time::SystemTime;

use crate::source::gsmtap::Packet;

/// A block, with when it came and the BSIC of its cell if that is known.
pub(super) struct Entry {
    pub(super) time: f64,
    pub(super) packet: Packet,
    pub(super) bsic: Option<u8>,
    /// The UDP port that it was sent to.
    pub(super) port: Option<u16>,
}

/// Reads one format. An error is a description of what is wrong.
pub(super) trait Reader: Send {
    fn next_entry(&mut self) -> Result<Option<Entry>, String>;

    /// When its first entry came.
    fn start(&self) -> Option<SystemTime> {
        None
    }

    /// The end of a sentence that says what it has passed over.
    fn instead(&self) -> String {
        String::new()
    }
}
