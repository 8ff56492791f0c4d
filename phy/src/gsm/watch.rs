//! The first step of the search: bins that may hold a frequency correction burst.
//!
//! An unknown crystal can put the tone anywhere, so every bin is watched. That needs no transform of its
//! own: a channelizer block is about a third of the burst, so the tone is a bin that stands out in a few
//! blocks running.

use std::ops::Range;

use super::fcch::{BURST_SECONDS, TONE_HZ};
use crate::dsp::layout::Layout;
use crate::dsp::spectra::Bin;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{kernel, larger};
use crate::tracking::Scope;
use crate::workers::{Workers, for_each};

/// Bins that one job watches: enough for its reads to be prefetched, few enough for its sums to stay cached.
const STRIP_BINS: usize = 1024;
/// Bins that are worked on together. Every block size is a multiple.
const LANES: usize = 32;
/// Blocks that are passed over together, if no bin is loud in any.
const STRETCH: usize = 8;
/// How often noise may pass the first test, for each bin and block. The second test is cheap too.
const FALSE_ALARMS: f32 = 4e-6;
/// Bins on each side that show whether a whole carrier came up, rather than a tone.
const SURROUNDINGS: usize = 10;
/// Batches that each bin's usual power spans.
const MEMORY: f32 = 8.0;

/// A bin that stood out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hit {
    pub(crate) hz: f64,
    /// The middle of the blocks in which it did.
    pub(crate) time: f64,
    pub(crate) score: f32,
}

impl Hit {
    fn overlaps(&self, other: &Self) -> bool {
        (self.time - other.time).abs() < 1.5 * BURST_SECONDS && (self.hz - other.hz).abs() < 12e3
    }
}

/// Watches the whole spectrum for bursts of tone.
pub(crate) struct ToneWatch {
    strips: Vec<Strip>,
    /// Blocks that a burst lasts.
    blocks: usize,
    threshold: f32,
}

/// A range of bins, with what is remembered of them.
struct Strip {
    bins: Range<usize>,
    /// Each bin's usual power.
    usual: Vec<f32>,
    batches: f32,
    /// Each bin's highest sum in each stretch of the batch.
    peaks: Vec<f32>,
    hits: Vec<Hit>,
}

impl ToneWatch {
    pub(crate) fn new(layout: Layout) -> Self {
        let blocks = ((BURST_SECONDS / layout.hop_seconds()).round() as usize).clamp(2, 3);
        let strip = |first: usize| Strip {
            bins: first..layout.size.min(first + STRIP_BINS),
            usual: Vec::new(),
            batches: 0.0,
            peaks: Vec::new(),
            hits: Vec::new(),
        };
        // The sum of exponentially distributed powers exceeds x with probability e^-x (1 + x + x²/2 + …).
        let series = |x: f32| if blocks == 2 { 1.0 + x } else { 1.0 + x + x * x / 2.0 };
        let threshold = (0..8).fold(10.0, |x, _| (series(x) / FALSE_ALARMS).ln());
        Self { strips: (0..layout.size).step_by(STRIP_BINS).map(strip).collect(), blocks, threshold }
    }

    pub(crate) fn restart(&mut self) {
        self.strips.iter_mut().for_each(Strip::forget);
    }

    /// Adds the latest batch's hits to `hits`, keeping only the best of those that overlap.
    pub(crate) fn watch(&mut self, scope: &Scope, hits: &mut Vec<Hit>, workers: &dyn Workers) {
        let (spectrogram, blocks, threshold) = (scope.spectrogram, self.blocks, self.threshold);
        for_each(workers, &mut self.strips, &|strip| {
            let edges = [strip.bins.start, strip.bins.end - 1].map(|bin| spectrogram.hz_of(bin as f64));
            let wraps = edges[0] > edges[1];
            if wraps || (scope.wanted)(edges[0] - TONE_HZ, edges[1] + TONE_HZ) {
                strip.watch(spectrogram, blocks, threshold);
            } else {
                strip.forget();
            }
        });
        let mut fresh: Vec<Hit> = self.strips.iter_mut().flat_map(|strip| strip.hits.drain(..)).collect();
        fresh.append(hits);
        fresh.sort_by(|a, b| b.score.total_cmp(&a.score));
        for hit in fresh {
            if !hits.iter().any(|better| better.overlaps(&hit)) {
                hits.push(hit);
            }
        }
    }
}

impl Strip {
    fn forget(&mut self) {
        self.batches = 0.0;
    }

    /// One pass finds each bin's total, and its highest sum in each stretch. Only where that is loud is there any
    /// need to look at the blocks again.
    fn watch(&mut self, spectrogram: &Spectrogram, blocks: usize, threshold: f32) {
        // A run of blocks may begin in the batch before.
        let first_block = spectrogram.fresh.start.saturating_sub(blocks - 1);
        let rows: Vec<&[Bin]> = (first_block..spectrogram.fresh.end)
            .map_while(|number| Some(&spectrogram.circular_block(number)?[self.bins.start..=self.bins.end]))
            .collect();
        let (width, runs) = (self.bins.len(), rows.len().saturating_sub(blocks - 1));
        if runs == 0 {
            return;
        }
        let stretches = (0..runs).step_by(STRETCH).map(|first| first..runs.min(first + STRETCH));
        let mut totals = [0.0; STRIP_BINS];
        self.peaks.resize(stretches.len() * width, 0.0);
        for (stretch, peaks) in stretches.clone().zip(self.peaks.chunks_mut(width)) {
            sweep(&rows[stretch.start..stretch.end + blocks - 1], blocks, &mut totals, peaks);
        }

        let scales = self.learn(&totals[..width], runs);
        for (stretch, peaks) in stretches.zip(self.peaks.chunks(width)) {
            let loud = loud_bins(peaks, &scales, threshold);
            for (row, &bin) in stretch.flat_map(|row| loud.iter().map(move |bin| (row, bin))) {
                let score = |bin: usize| run_power(&rows[row..row + blocks], bin) * scales[bin];
                if score(bin) >= threshold && is_tone(score, bin, width, blocks, threshold) {
                    let [start, end] =
                        [row, row + blocks - 1].map(|row| spectrogram.middle_of(first_block + row));
                    let hz = spectrogram.hz_of((self.bins.start + bin) as f64 + 0.5);
                    self.hits.push(Hit { hz, time: (start + end) / 2.0, score: score(bin) });
                }
            }
        }
    }

    /// Takes each bin's total over `rows` into its usual power, and returns the inverses of those.
    fn learn(&mut self, totals: &[f32], rows: usize) -> Vec<f32> {
        self.usual.resize(totals.len(), 0.0);
        self.batches = (self.batches + 1.0).min(MEMORY);
        for (usual, total) in self.usual.iter_mut().zip(totals) {
            *usual += (total / rows as f32 - *usual) / self.batches;
        }
        self.usual.iter().map(|&usual| 1.0 / larger(usual, f32::MIN_POSITIVE)).collect()
    }
}

fn run_power(rows: &[&[Bin]], bin: usize) -> f32 {
    rows.iter().map(|row| power_between(row[bin], row[bin + 1])).sum()
}

/// The difference of neighbours is a sine window in time, which keeps strong carriers from leaking over weak ones.
#[inline(always)]
fn power_between(bin: Bin, next: Bin) -> f32 {
    (bin.get() - next.get()).norm_sqr()
}

#[inline(always)]
fn powers_between(bins: &[Bin]) -> [f32; LANES] {
    let mut powers = [0.0; LANES];
    for lane in 0..LANES {
        powers[lane] = power_between(bins[lane], bins[lane + 1]);
    }
    powers
}

/// Whether `bin` is a peak that still stands out when its surroundings are taken as the usual level.
fn is_tone(score: impl Fn(usize) -> f32, bin: usize, width: usize, blocks: usize, threshold: f32) -> bool {
    let around = |reach: usize| bin.saturating_sub(reach)..width.min(bin + reach + 1);
    let (peak, own) = (around(1), score(bin));
    peak.clone().all(|near| score(near) <= own) && {
        let others = around(SURROUNDINGS).filter(|bin| !peak.contains(bin));
        let level = others.clone().map(&score).sum::<f32>() / (others.count() * blocks) as f32;
        own > 0.8 * threshold * level
    }
}

kernel! {
    /// Finds each bin's highest sum over two or three rows running, and adds the last row of every such run
    /// to `totals`.
    fn sweep(rows: &[&[Bin]], blocks: usize, totals: &mut [f32], peaks: &mut [f32]) {
        let groups = peaks.as_chunks_mut::<LANES>().0.iter_mut().zip(totals.as_chunks_mut::<LANES>().0);
        for (index, (peaks, totals)) in groups.enumerate() {
            let read = |row: &[Bin]| powers_between(&row[index * LANES..][..=LANES]);
            let (mut older, mut previous) = (read(rows[0]), read(rows[blocks - 2]));
            let older_share = (blocks - 2) as f32;
            let (mut highest, mut sums) = ([0.0; LANES], *totals);
            for row in &rows[blocks - 1..] {
                let newest = read(row);
                for lane in 0..LANES {
                    highest[lane] = larger(highest[lane], older_share * older[lane] + previous[lane] + newest[lane]);
                    sums[lane] += newest[lane];
                }
                (older, previous) = (previous, newest);
            }
            (*peaks, *totals) = (highest, sums);
        }
    }
}

kernel! {
    fn loud_bins(peaks: &[f32], scales: &[f32], threshold: f32) -> Vec<usize> {
        let mut loud = Vec::new();
        let groups = peaks.as_chunks::<LANES>().0.iter().zip(scales.as_chunks::<LANES>().0);
        for (index, (peaks, scales)) in groups.enumerate() {
            let is_loud = |lane: usize| peaks[lane] * scales[lane] >= threshold;
            // Looking at the whole group first is what vectorises.
            if (0..LANES).fold(false, |any, lane| any | is_loud(lane)) {
                loud.extend((0..LANES).filter(|&lane| is_loud(lane)).map(|lane| index * LANES + lane));
            }
        }
        loud
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::gaussian;

    #[test]
    fn the_sweep_matches_its_definition_for_runs_of_two_and_three() {
        let mut rng = fastrand::Rng::with_seed(4);
        let stored: Vec<Vec<Bin>> =
            (0..7).map(|_| (0..=2 * LANES).map(|_| Bin::new(gaussian(&mut rng))).collect()).collect();
        let rows: Vec<&[Bin]> = stored.iter().map(Vec::as_slice).collect();
        for blocks in [2, 3] {
            let (mut totals, mut peaks) = ([0.0; 2 * LANES], [0.0; 2 * LANES]);
            sweep(&rows, blocks, &mut totals, &mut peaks);
            for bin in 0..2 * LANES {
                let peak = rows.windows(blocks).map(|run| run_power(run, bin)).fold(0.0, f32::max);
                assert!((peaks[bin] - peak).abs() < 1e-4);
                assert!((totals[bin] - run_power(&rows[blocks - 1..], bin)).abs() < 1e-4);
            }
        }
    }
}
