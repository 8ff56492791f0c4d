//! Where a subscriber is paged (TS 45.002 clauses 6.5.2 and 6.5.3).

use std::time::Duration;

use campon_l2::gsm::ControlChannel;
use campon_l2::identity::Imsi;
use campon_phy::multiplex::{PagingBlock, common_block};

/// A TDMA frame lasts 120/26 ms.
pub(crate) const FRAME: Duration = Duration::from_nanos(4_615_385);

/// The one block in which a terminal listens for pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PagingGroup {
    /// The timeslot of its CCCH.
    pub timeslot: u8,
    /// PAGING_GROUP.
    pub group: u8,
    /// Multiframes from one such block to the next.
    pub multiframes: u8,
    /// Which of those multiframes holds it.
    pub multiframe: u8,
    /// Which CCCH block of that multiframe it is.
    pub block: u8,
}

impl PagingGroup {
    /// The group of `imsi`, unless the cell leaves no block for paging.
    pub fn new(imsi: Imsi, control: ControlChannel) -> Option<Self> {
        let place = PagingBlock::new(
            imsi.modulo_1000(),
            control.ccch_conf,
            control.agch_blocks,
            control.paging_multiframes,
        )?;
        let PagingBlock { timeslot, group, multiframes, multiframe, block, .. } = place;
        Some(Self { timeslot, group, multiframes, multiframe, block })
    }

    /// Whether the block starts in this frame.
    pub fn starts_at(self, frame_number: u32) -> bool {
        frame_number / 51 % u32::from(self.multiframes) == u32::from(self.multiframe)
            && common_block(frame_number) == Some((usize::from(self.block) + 1, 0))
    }

    /// The time from one block to the next.
    pub fn period(self) -> Duration {
        FRAME * 51 * self.multiframes.into()
    }
}

/// The downlink signalling counter (TS 45.008 clause 6.5).
#[derive(Default)]
pub(crate) struct SignallingCounter {
    start: i16,
    value: i16,
}

impl SignallingCounter {
    pub(crate) fn new(paging_multiframes: u8) -> Self {
        let start = (90.0 / f32::from(paging_multiframes)).round() as i16;
        Self { start, value: start }
    }

    /// Counts a paging block, and says whether the downlink has failed.
    pub(crate) fn count(&mut self, decoded: bool) -> bool {
        self.value = (self.value + if decoded { 1 } else { -4 }).clamp(0, self.start);
        self.value == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_paging_group_follows_the_last_three_digits() {
        let mut control = ControlChannel::default();
        (control.ccch_conf, control.agch_blocks, control.paging_multiframes) = (2, 2, 5);
        // 579 mod (2 × 7 × 5) is 19: the first CCCH, the third multiframe, the sixth paging block.
        let group = PagingGroup::new("246813579".parse().unwrap(), control).unwrap();
        assert_eq!((group.timeslot, group.group, group.multiframe, group.block), (0, 19, 2, 7));
        assert!(group.starts_at(7 * 51 + 42) && !group.starts_at(8 * 51 + 42));
        assert_eq!(PagingGroup::new("246813599".parse().unwrap(), control).unwrap().timeslot, 2);
        (control.ccch_conf, control.agch_blocks) = (1, 3);
        assert_eq!(PagingGroup::new("246813579".parse().unwrap(), control), None);
    }

    #[test]
    fn the_counter_loses_four_and_gains_one() {
        let starts: Vec<i16> = (2..=9).map(|multiframes| SignallingCounter::new(multiframes).start).collect();
        assert_eq!(starts, [45, 30, 23, 18, 15, 13, 11, 10]);
        let mut counter = SignallingCounter::new(9);
        assert_eq!(
            [true, false, false, true, true, true, false, false]
                .map(|block| counter.count(block))
                .iter()
                .position(|&failed| failed),
            Some(7)
        );
    }
}
