//! Soft combining: system information repeats, so blocks that failed alone can be added up.

use std::collections::VecDeque;

use super::convolutional::sign_of;
use super::dot;

/// How many standard deviations less than its partners the newest block may agree with their sum.
const STALE_DEVIATIONS: f32 = 3.0;

/// The most blocks that are added to one by resemblance.
const MOST_ALIKE: usize = 4;

/// Turns soft bits into a message and its coded bits, if they are one.
pub(crate) trait Decode<T>: Fn(&[f32]) -> Option<(T, Vec<u8>)> {}
impl<T, F: Fn(&[f32]) -> Option<(T, Vec<u8>)>> Decode<T> for F {}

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
    /// often enough; a longer period separates messages that take turns in one slot.
    pub(crate) fn combine<T>(
        &mut self,
        place: i64,
        soft: Vec<f32>,
        periods: &[i64],
        decode: impl Decode<T>,
    ) -> Option<(T, u32)> {
        let found = periods.iter().find_map(|period| {
            let partners: Vec<i64> =
                self.places().filter(|earlier| (place - earlier) % period == 0).collect();
            self.try_sums(&soft, &partners, &decode)
        });
        self.keep_unless(found, place, soft)
    }

    /// The same where the schedule is unknown: partners are the earlier blocks that resemble this one most.
    pub(crate) fn combine_alike<T>(
        &mut self,
        place: i64,
        soft: Vec<f32>,
        decode: impl Decode<T>,
    ) -> Option<(T, u32)> {
        let mut partners: Vec<i64> = Vec::new();
        let mut sum = soft.clone();
        // Each partner makes the sum a better pattern for finding the next.
        while partners.len() < MOST_ALIKE {
            let others = self.failed.iter().filter(|(earlier, _)| !partners.contains(earlier));
            let best =
                others.map(|block| (agreement(&block.1, &sum), block)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, (earlier, partner))) = best else { break };
            sum.iter_mut().zip(partner).for_each(|(sum, soft)| *sum += soft);
            partners.push(*earlier);
        }
        let found = self.try_sums(&soft, &partners, &decode);
        self.keep_unless(found, place, soft)
    }

    fn places(&self) -> impl Iterator<Item = i64> {
        self.failed.iter().map(|block| block.0)
    }

    fn keep_unless<T>(&mut self, found: Option<T>, place: i64, soft: Vec<f32>) -> Option<T> {
        self.failed.retain(|(earlier, _)| place - earlier < self.memory);
        if found.is_none() {
            self.failed.push_front((place, soft));
        }
        found
    }

    /// Adds `partners` to `soft` one by one until a sum decodes, and then forgets those that it took.
    fn try_sums<T>(&mut self, soft: &[f32], partners: &[i64], decode: &impl Decode<T>) -> Option<(T, u32)> {
        let blocks: Vec<&[f32]> = partners
            .iter()
            .filter_map(|place| Some(&self.failed.iter().find(|block| block.0 == *place)?.1[..]))
            .collect();
        let mut sum = soft.to_vec();
        for (count, partner) in (1usize..).zip(&blocks) {
            sum.iter_mut().zip(*partner).for_each(|(sum, soft)| *sum += soft);
            // Trying every length of sum would cost much and gain little.
            if count < blocks.len() && !count.is_power_of_two() {
                continue;
            }
            let Some((message, coded)) = decode(&sum) else { continue };
            let signs: Vec<f32> = coded.into_iter().map(sign_of).collect();
            let usual =
                blocks[..count].iter().map(|block| agreement(block, &signs)).sum::<f32>() / count as f32;
            if agreement(soft, &signs) > usual - STALE_DEVIATIONS {
                self.failed.retain(|(place, _)| !partners[..count].contains(place));
                return Some((message, count as u32 + 1));
            }
        }
        None
    }
}

/// How far `soft` agrees with `pattern`: for a pattern of ±1, in standard deviations of chance agreement.
fn agreement(soft: &[f32], pattern: &[f32]) -> f32 {
    dot(soft, pattern) / dot(soft, soft).sqrt().max(f32::MIN_POSITIVE)
}
