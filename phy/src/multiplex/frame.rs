//! GSM's clock and the 51-frame multiframe of timeslot 0 (TS 45.002 clauses 4.3 and 7).

pub(crate) const SYMBOL_RATE: f64 = 1_625_000.0 / 6.0;
pub(crate) const SYMBOL_SECONDS: f64 = 1.0 / SYMBOL_RATE;
pub(crate) const FRAME_SYMBOLS: usize = 1250;
/// The length of a TDMA frame.
pub const FRAME_SECONDS: f64 = FRAME_SYMBOLS as f64 * SYMBOL_SECONDS;
pub(crate) const SLOTS_A_FRAME: usize = 8;
pub(crate) const SLOT_SECONDS: f64 = FRAME_SECONDS / 8.0;

pub(crate) const MULTIFRAME: u32 = 51;
pub(crate) const SUPERFRAME: u32 = 26 * MULTIFRAME;
/// GSM's frame numbers run up to one less than this.
pub const HYPERFRAME: u32 = 2048 * SUPERFRAME;

/// A TDMA frame number, which wraps at the end of the hyperframe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameNumber(u32);

/// What timeslot 0 of a broadcast carrier holds in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    Fcch,
    Sch,
    /// Burst `burst` of block `block`. Block 0 is BCCH Norm; block 1 is BCCH Ext or the first of the CCCH.
    Block {
        block: usize,
        burst: usize,
    },
    Idle,
}

impl FrameNumber {
    pub(crate) fn new(number: i64) -> Self {
        Self(number.rem_euclid(HYPERFRAME.into()) as u32)
    }

    /// From the reduced frame number that the SCH carries (clause 3.3.2.2.1), if its parts are in range.
    pub(crate) fn from_reduced(t1: u32, t2: u32, t3_reduced: u32) -> Option<Self> {
        let t3 = 10 * t3_reduced + 1;
        (t1 < 2048 && t2 < 26 && t3 < MULTIFRAME)
            .then(|| Self(SUPERFRAME * t1 + MULTIFRAME * ((t3 + 26 - t2) % 26) + t3))
    }

    /// T1, T2 and T3'.
    pub(crate) fn reduced(self) -> (u32, u32, u32) {
        (self.0 / SUPERFRAME, self.0 % 26, self.0 % MULTIFRAME / 10)
    }

    pub(crate) fn get(self) -> u32 {
        self.0
    }

    pub(crate) fn plus(self, frames: i64) -> Self {
        Self::new(i64::from(self.0) + frames)
    }

    pub(crate) fn slot(self) -> Slot {
        let position = (self.0 % MULTIFRAME) as usize;
        match position % 10 {
            0 if position == 50 => Slot::Idle,
            0 => Slot::Fcch,
            1 => Slot::Sch,
            within => Slot::Block { block: position / 10 * 2 + (within - 2) / 4, burst: (within - 2) % 4 },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sch_frame_survives_reduction() {
        for frame in (0..HYPERFRAME).step_by(7).map(FrameNumber).filter(|frame| frame.slot() == Slot::Sch) {
            let (t1, t2, t3) = frame.reduced();
            assert_eq!(FrameNumber::from_reduced(t1, t2, t3), Some(frame));
        }
        assert_eq!(FrameNumber::from_reduced(0, 26, 0), None);
        assert_eq!(FrameNumber::from_reduced(0, 0, 5), None);
    }

    #[test]
    fn the_hyperframe_wraps_both_ways() {
        assert_eq!(FrameNumber::new(0).plus(-1).get(), 2_715_647);
        assert_eq!(FrameNumber::new(2_715_647).plus(3).slot(), Slot::Block { block: 0, burst: 0 });
    }
}
