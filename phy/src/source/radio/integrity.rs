//! Checks that a driver's blocks follow each other: by their timestamps, and by their content.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Timestamps are believed once so many in a row have agreed with the count of samples. Those of SoapyRTLSDR
/// 0.3.3 run twice too fast, and some drivers have a clock but stamp nothing.
const AGREEMENTS: u32 = 3;
/// More blocks than any driver's ring is set up to hold.
const REMEMBERED_BLOCKS: usize = 128;
/// A block is known by so many pieces, of so many bytes each.
const PIECES: usize = 32;
const PIECE_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct Timestamps {
    /// The last block's time and length.
    last: Option<(i64, usize)>,
    agreements: u32,
}

impl Timestamps {
    pub(super) fn are_trusted(&self) -> bool {
        self.agreements >= AGREEMENTS
    }

    /// How many samples are missing before this block, if the timestamps can tell.
    pub(super) fn samples_skipped(&mut self, timestamp_ns: i64, samples: usize, rate: f64) -> Option<i64> {
        let (last_ns, last_samples) = self.last.replace((timestamp_ns, samples))?;
        let elapsed = timestamp_ns.saturating_sub(last_ns) as f64 / 1e9;
        let skipped = (elapsed * rate - last_samples as f64).round() as i64;
        if self.are_trusted() {
            return Some(skipped);
        }
        self.agreements = if skipped == 0 { self.agreements + 1 } else { 0 };
        None
    }
}

/// The blocks that came last. SoapyHackRF serves an old one again if a new one arrives while another is being
/// read, and it comes on time, so only its content gives it away.
#[derive(Default)]
pub(super) struct RecentBlocks(VecDeque<u64>);

impl RecentBlocks {
    /// Remembers `block`, and says whether it has come before.
    pub(super) fn repeats(&mut self, block: &[u8]) -> bool {
        let (pieces, _) = block.as_chunks::<PIECE_BYTES>();
        let spread: Vec<_> = pieces.iter().step_by((pieces.len() / PIECES).max(1)).take(PIECES).collect();
        // Blocks with next to no noise are alike without being the same.
        if spread.windows(2).filter(|pair| pair[0] != pair[1]).count() < PIECES / 2 {
            return false;
        }
        let mut hasher = DefaultHasher::new();
        spread.hash(&mut hasher);
        let repeats = self.0.contains(&hasher.finish());
        self.0.truncate(REMEMBERED_BLOCKS - 1);
        self.0.push_front(hasher.finish());
        repeats
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_timestamps_that_keep_pace_with_the_samples_count_a_loss() {
        let skips = |milliseconds: [i64; 6]| {
            let mut timestamps = Timestamps::default();
            milliseconds.map(|time| timestamps.samples_skipped(time * 1_000_000, 1000, 1e6))[5]
        };
        assert_eq!(skips([7, 8, 9, 10, 11, 15]), Some(3000));
        assert_eq!(skips([0, 2, 4, 6, 8, 10]), None);
        assert_eq!(skips([0; 6]), None);
    }

    #[test]
    fn noise_that_comes_again_is_a_repeat_but_silence_is_not() {
        let noise = |seed| {
            let mut block = vec![0; 4096];
            fastrand::Rng::with_seed(seed).fill(&mut block);
            block
        };
        let mut recent = RecentBlocks::default();
        let blocks = [noise(1), noise(2), vec![127; 4096], vec![127; 4096], noise(1)];
        assert_eq!(blocks.map(|block| recent.repeats(&block)), [false, false, false, false, true]);
    }
}
