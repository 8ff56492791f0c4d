//! Which frames hold the blocks of the common and the dedicated control channels.

use super::frame::{FrameNumber, MULTIFRAME, Slot};

/// On a timeslot with a CCCH: which block a frame belongs to, and which of its bursts it is. Block 0 is the
/// BCCH, and blocks 1 to 9 are the CCCH's (TS 45.002 clause 7, table 5).
pub fn common_block(frame_number: u32) -> Option<(usize, usize)> {
    match FrameNumber::new(frame_number.into()).slot() {
        Slot::Block { block, burst } => Some((block, burst)),
        _ => None,
    }
}

/// Whether a channel request may be sent in this frame.
pub fn is_access_slot(frame_number: u32, combined: bool) -> bool {
    !combined || matches!(frame_number % MULTIFRAME, 4 | 5 | 14..=36 | 45 | 46)
}

/// One of the dedicated control channels that share a timeslot (TS 45.002 clause 7, tables 3 and 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sdcch {
    /// This one of the four beside a combined CCCH.
    OfFour(u8),
    /// This one of eight.
    OfEight(u8),
}

impl Sdcch {
    /// Which burst of the channel's block a frame holds, if any.
    pub fn burst_at(self, frame_number: u32, uplink: bool) -> Option<usize> {
        let downlink_start = match self {
            Self::OfFour(number) => [22, 26, 32, 36][usize::from(number % 4)],
            Self::OfEight(number) => 4 * u32::from(number % 8),
        };
        // The uplink follows 15 frames later, which leaves time to answer.
        let start = downlink_start + if uplink { 15 } else { 0 };
        Some((frame_number % MULTIFRAME + 2 * MULTIFRAME - start) % MULTIFRAME)
            .filter(|&burst| burst < 4)
            .map(|burst| burst as usize)
    }
}
