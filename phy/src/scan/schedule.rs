//! When a GSM cell sends each message of system information (TS 45.002 clause 6.3.1.3).

use std::ops::Range;

use crate::BroadcastMessage;
use crate::gsm::AIR;
use crate::multiplex::frame::{FRAME_SECONDS, MULTIFRAME, SLOT_SECONDS};
use crate::multiplex::paging::PagingBlock;

const MULTIFRAME_SECONDS: f64 = MULTIFRAME as f64 * FRAME_SECONDS;
/// The frames that the last bursts of BCCH Norm and of BCCH Ext are in.
const LAST_FRAMES: [f64; 2] = [5.0, 9.0];

impl BroadcastMessage {
    /// Where it comes in the cycle. No place is known for one that is not waited for, or is not GSM's.
    pub(super) fn slots(self) -> Slots {
        let (norm, ext) = match self {
            Self::Si1 => (0b0000_0001, 0),
            Self::Si2 => (0b0000_0010, 0),
            Self::Si2bis => (0b0010_0000, 0),
            Self::Si2ter => (0b0011_0000, 0),
            Self::Si2quater => (0b0011_0000, 0b0010_0000),
            Self::Si3 => (0b0100_0100, 0),
            Self::Si7 => (0, 0b1000_1000),
            Self::Si13 => (0b0001_0000, 0b0000_0001),
            Self::Si21 => (0b0001_0000, 0b0001_0000),
            Self::Si22 => (0, 0b0000_0100),
            _ => (0, 0),
        };
        Slots { norm, ext }
    }
}

/// A set of values of TC: for each, whether BCCH Norm is wanted, and whether BCCH Ext is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slots {
    norm: u8,
    ext: u8,
}

/// What listening for a block must include.
#[derive(Clone, Copy)]
pub(super) struct Framing {
    /// How far the cell's clock is ahead of the receiver's.
    pub(super) lead: f64,
    /// The SCH before the block renews the timing. The FCCH before that finds the cell anew.
    pub(super) needs_fcch: bool,
    /// What is added at each end.
    pub(super) margin: f64,
}

impl Slots {
    /// TC 4 and 5, which are for messages that a cell need not have. Many that have none repeat SI 2 there.
    pub(super) const SPARE: Self = Self { norm: 0b0011_0000, ext: 0 };

    pub(super) fn with(self, other: Self) -> Self {
        Self { norm: self.norm | other.norm, ext: self.ext | other.ext }
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        self.norm & other.norm != 0 || self.ext & other.ext != 0
    }

    /// How many there are in a cycle.
    pub(super) fn count(self) -> u32 {
        (self.norm | self.ext).count_ones()
    }

    /// The times to listen at, from the first that starts no earlier than `after`, without end.
    pub(super) fn windows(self, framing: Framing, after: f64) -> impl Iterator<Item = Range<f64>> {
        let opening = if framing.needs_fcch { 0.0 } else { FRAME_SECONDS } - framing.margin;
        let first = ((after - opening + framing.lead) / MULTIFRAME_SECONDS).ceil() as i64;
        (first..).filter_map(move |multiframe| {
            let (start, bit) =
                (multiframe as f64 * MULTIFRAME_SECONDS - framing.lead, 1 << multiframe.rem_euclid(8));
            let closing =
                LAST_FRAMES[usize::from(self.ext & bit != 0)] * FRAME_SECONDS + SLOT_SECONDS + framing.margin;
            ((self.norm | self.ext) & bit != 0).then_some(start + opening..start + closing)
        })
    }

    /// How many of its windows lie within `span`, or would but for their margins.
    pub(super) fn within(self, framing: Framing, span: &Range<f64>) -> u32 {
        let bare = Framing { needs_fcch: false, margin: 0.0, ..framing };
        self.windows(bare, span.start).take_while(|window| window.end <= span.end).count() as u32
    }
}

/// The time to listen at for the first of a terminal's paging blocks that allows a start no earlier than `after`.
pub(super) fn paging_window(paging: PagingBlock, framing: Framing, after: f64) -> Range<f64> {
    // Most paging periods do not divide the hyperframe, so their cycle starts afresh with it.
    let wraps = ((after + framing.lead) / AIR.clock_period).floor();
    let framing = Framing { lead: framing.lead - wraps * AIR.clock_period, ..framing };
    let (period, block) = paging.frames();
    let fcch = block - block % MULTIFRAME % 10;
    let opening =
        f64::from(fcch + u32::from(!framing.needs_fcch)) * FRAME_SECONDS - framing.margin - framing.lead;
    let closing = f64::from(block + 3) * FRAME_SECONDS + f64::from(paging.timeslot + 1) * SLOT_SECONDS;
    let period = f64::from(period) * FRAME_SECONDS;
    let shift = ((after - opening) / period).ceil() * period;
    shift + opening..shift + closing + framing.margin - framing.lead
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paging_cycle_starts_afresh_with_the_hyperframe() {
        let (paging, framing) =
            (PagingBlock::new(123, 0, 1, 5).unwrap(), Framing { lead: 0.1, needs_fcch: true, margin: 0.0 });
        let [first, wrapped] =
            [0.0, AIR.clock_period].map(|start| paging_window(paging, framing, start + 1.0).start - start);
        assert!((first - wrapped).abs() < 1e-6, "{first} {wrapped}");
    }

    #[test]
    fn si3_comes_in_multiframes_2_and_6() {
        let (slots, framing) =
            (BroadcastMessage::Si3.slots(), Framing { lead: 0.1, needs_fcch: true, margin: 0.0 });
        let starts: Vec<f64> = slots.windows(framing, 0.0).take(3).map(|window| window.start).collect();
        assert_eq!(starts, [2.0, 6.0, 10.0].map(|multiframe| multiframe * MULTIFRAME_SECONDS - 0.1));
        assert_eq!([0.39, 0.40, 1.35].map(|end| slots.within(framing, &(0.0..end))), [0, 1, 2]);
    }
}
