//! When a GSM cell sends the system information that is still wanted (TS 45.002 clause 6.3.1.3).

use std::ops::Range;

use crate::gsm::frame::{FRAME_SECONDS, MULTIFRAME};
use crate::tracking::distance_to_multiple;

const MULTIFRAME_SECONDS: f64 = MULTIFRAME as f64 * FRAME_SECONDS;
/// The FCCH and SCH come just before the block, so listening from frame 0 finds a cell anew if need be.
const NORM_FRAMES: f64 = 6.0;
const EXT_FRAMES: f64 = 10.0;

/// A set of values of TC: for each, whether BCCH Norm is wanted, and whether BCCH Ext is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Slots {
    norm: u8,
    ext: u8,
}

impl Slots {
    /// Where the named messages can be. SI 2quater and SI 13 can take a minute to gather, so only a `deep`
    /// search waits for them.
    pub(super) fn of(messages: &[&str], deep: bool) -> Self {
        let places = messages.iter().map(|&name| match name {
            "si1" => (0b0000_0001, 0),
            "si2" => (0b0000_0010, 0),
            "si3" => (0b0100_0100, 0),
            "si2bis" => (0b0010_0000, 0),
            "si2ter" => (0b0011_0000, 0),
            "si7" => (0, 0b1000_1000),
            "si2quater" if deep => (0b0011_0000, 0b0010_0000),
            "si13" if deep => (0b0001_0000, 0b0000_0001),
            _ => (0, 0),
        });
        places.fold(Self::default(), |all, (norm, ext)| Self { norm: all.norm | norm, ext: all.ext | ext })
    }

    pub(super) fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// Whether they include the multiframe that starts at this time on the cell's clock.
    pub(super) fn include(self, start: f64) -> bool {
        let tc = ((start / MULTIFRAME_SECONDS).round() as i64).rem_euclid(8);
        distance_to_multiple(start, MULTIFRAME_SECONDS) < FRAME_SECONDS
            && (self.norm | self.ext) >> tc & 1 == 1
    }

    /// When to listen next, starting no earlier than `after`. The cell's clock is `lead` ahead of the
    /// receiver's.
    pub(super) fn next_window(self, lead: f64, after: f64) -> Option<Range<f64>> {
        let first = ((after + lead) / MULTIFRAME_SECONDS).ceil() as i64;
        (first..first + 8).find_map(|multiframe| {
            let (start, bit) = (multiframe as f64 * MULTIFRAME_SECONDS - lead, 1 << multiframe.rem_euclid(8));
            let frames = if self.ext & bit != 0 { EXT_FRAMES } else { NORM_FRAMES };
            ((self.norm | self.ext) & bit != 0).then_some(start..start + frames * FRAME_SECONDS)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn si3_comes_in_multiframes_2_and_6() {
        let starts = [0.0, 0.5, 1.5]
            .map(|after| Slots::of(&["si3", "si13"], false).next_window(0.1, after).unwrap().start);
        assert_eq!(starts, [2.0, 6.0, 10.0].map(|multiframe| multiframe * MULTIFRAME_SECONDS - 0.1));
    }
}
