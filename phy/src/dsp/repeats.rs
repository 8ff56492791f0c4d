//! Soft combining: system information repeats, so blocks that failed alone can be added up.

use std::collections::VecDeque;

use super::convolutional::sign_of;
use super::dot;

/// How many standard deviations less than its partners the newest block may agree with their sum.
const STALE_DEVIATIONS: f32 = 3.0;

/// The soft bits of recent blocks that could not be decoded, newest first, each with its place in the cycle.
pub(crate) struct Repeats {
    failed: VecDeque<(i64, Vec<f32>)>,
    /// How many places back a block is still of use.
    memory: i64,
}

impl Repeats {
    pub(crate) fn new(memory: i64) -> Self {
        Self { failed: VecDeque::new(), memory }
    }

    /// Adds the block at `place` to earlier ones that lie a multiple of one of the `periods` before it,
    /// and returns what `decode` makes of a sum, with the number of blocks in it.
    ///
    /// Sums grow from the newest block backwards, so a changed message wins as soon as it has been sent
    /// often enough; a longer period separates messages that take turns in one slot. `decode` returns the
    /// message and its coded bits.
    pub(crate) fn combine<T>(
        &mut self,
        place: i64,
        soft: Vec<f32>,
        periods: &[i64],
        decode: impl Fn(&[f32]) -> Option<(T, Vec<u8>)>,
    ) -> Option<(T, u32)> {
        self.failed.retain(|(earlier, _)| place - earlier <= self.memory);
        for period in periods {
            let partners: Vec<_> =
                self.failed.iter().filter(|(earlier, _)| (place - earlier) % period == 0).collect();
            let mut sum = soft.clone();
            for (count, (_, partner)) in (1usize..).zip(&partners) {
                sum.iter_mut().zip(partner).for_each(|(sum, soft)| *sum += soft);
                // Trying every length of sum would cost much and gain little.
                if count < partners.len() && !count.is_power_of_two() {
                    continue;
                }
                let Some((message, coded)) = decode(&sum) else { continue };
                let signs: Vec<f32> = coded.into_iter().map(sign_of).collect();
                let agreement = |soft: &[f32]| dot(soft, &signs) / dot(soft, soft).sqrt();
                let usual =
                    partners[..count].iter().map(|(_, soft)| agreement(soft)).sum::<f32>() / count as f32;
                let current = agreement(&soft) > usual - STALE_DEVIATIONS;
                if current {
                    self.failed.retain(|(earlier, _)| (place - earlier) % period != 0);
                    return Some((message, count as u32 + 1));
                }
            }
        }
        self.failed.push_front((place, soft));
        None
    }
}
