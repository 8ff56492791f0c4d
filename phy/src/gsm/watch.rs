//! The first step of the search: bins that may hold a frequency correction burst.
//!
//! An unknown crystal can put the tone anywhere, so every bin is watched. That needs no transform of its
//! own: a channelizer block is about a third of the burst, so the tone is a bin that stands out in a few
//! blocks running.

use std::ops::Range;

use super::fcch::{BURST_SECONDS, Hit, TONE_HZ};
use crate::dsp::layout::Layout;
use crate::dsp::spectra::Bin;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::spurs::{cancel_spur, prominent_bins};
use crate::dsp::{kernel, larger};
use crate::multiplex::frame::SYMBOL_RATE;
use crate::tracking::Wanted;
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
/// Few bins give a rougher level than many batches do, so against them this share of the threshold is enough.
const SURROUNDED_SHARE: f32 = 0.8;
/// Batches that each bin's usual power spans.
const MEMORY: f32 = 8.0;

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
    /// The steady tones in the last batch that was watched.
    spurs_hz: Vec<f64>,
}

/// A range of bins, with what is remembered of them.
struct Strip {
    bins: Range<usize>,
    /// Each bin's usual power.
    usual: Vec<f32>,
    batches: f32,
    /// Each bin's highest sum in each stretch of the batch.
    peaks: Vec<f32>,
    /// Each bin's total power in the batch.
    totals: Vec<f32>,
    /// Bins that may hold a steady tone, which is to be taken away before any burst is looked for.
    spurs: Vec<usize>,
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
            totals: Vec::new(),
            spurs: Vec::new(),
            hits: Vec::new(),
        };
        // The sum of exponentially distributed powers exceeds x with probability e^-x (1 + x + x²/2 + …).
        let series = |x: f32| if blocks == 2 { 1.0 + x } else { 1.0 + x + x * x / 2.0 };
        let threshold = (0..8).fold(10.0, |x, _| (series(x) / FALSE_ALARMS).ln());
        Self {
            strips: (0..layout.size).step_by(STRIP_BINS).map(strip).collect(),
            blocks,
            threshold,
            spurs_hz: Vec::new(),
        }
    }

    pub(crate) fn restart(&mut self) {
        self.strips.iter_mut().for_each(Strip::forget);
    }

    /// Whether a steady tone would pass the filter of a carrier at `hz`.
    pub(crate) fn has_spur_near(&self, hz: f64) -> bool {
        self.spurs_hz.iter().any(|spur_hz| (spur_hz - hz).abs() < SYMBOL_RATE / 2.0)
    }

    /// Takes steady tones out of the latest batch, and adds its hits to `hits`, keeping only the best of those that
    /// overlap.
    pub(crate) fn watch(
        &mut self,
        spectrogram: &mut Spectrogram,
        wanted: Wanted,
        hits: &mut Vec<Hit>,
        workers: &dyn Workers,
    ) {
        let (blocks, threshold) = (self.blocks, self.threshold);
        for_each(workers, &mut self.strips, &|strip| {
            let edges = [strip.bins.start, strip.bins.end - 1].map(|bin| spectrogram.hz_of(bin as f64));
            let wraps = edges[0] > edges[1];
            if !wraps && !wanted(edges[0] - TONE_HZ, edges[1] + TONE_HZ) {
                return strip.forget();
            }
            let rows = strip.sweep(spectrogram, blocks);
            strip.spurs = prominent_bins(&strip.totals);
            if strip.spurs.is_empty() {
                strip.find_hits(spectrogram, &rows, blocks, threshold);
            }
        });
        let mut spoilt: Vec<&mut Strip> =
            self.strips.iter_mut().filter(|strip| !strip.spurs.is_empty()).collect();
        self.spurs_hz.clear();
        for bin in spoilt.iter().flat_map(|strip| strip.spurs.iter().map(|bin| strip.bins.start + bin)) {
            self.spurs_hz.extend(cancel_spur(spectrogram, bin).then(|| spectrogram.hz_of(bin as f64)));
        }
        for_each(workers, &mut spoilt, &|strip| {
            let rows = strip.sweep(spectrogram, blocks);
            strip.find_hits(spectrogram, &rows, blocks, threshold);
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
        self.spurs.clear();
    }

    /// One pass finds each bin's total, and its highest sum in each stretch. Returns the rows that it went through,
    /// which begin in the batch before, as a run of blocks may.
    fn sweep<'a>(&mut self, spectrogram: &'a Spectrogram, blocks: usize) -> Vec<&'a [Bin]> {
        let rows: Vec<&[Bin]> = (spectrogram.fresh.start.saturating_sub(blocks - 1)..spectrogram.fresh.end)
            .map_while(|number| Some(&spectrogram.circular_block(number)?[self.bins.start..=self.bins.end]))
            .collect();
        let (width, stretches) = (self.bins.len(), stretches(&rows, blocks));
        self.totals.clear();
        self.totals.resize(width, 0.0);
        self.peaks.resize(stretches.len() * width, 0.0);
        for (stretch, peaks) in stretches.zip(self.peaks.chunks_mut(width)) {
            sweep(&rows[stretch.start..stretch.end + blocks - 1], blocks, &mut self.totals, peaks);
        }
        rows
    }

    /// Only where a stretch is loud is there any need to look at its `rows` again.
    fn find_hits(&mut self, spectrogram: &Spectrogram, rows: &[&[Bin]], blocks: usize, threshold: f32) {
        if rows.len() < blocks {
            return;
        }
        let (first_block, width) = (spectrogram.fresh.end - rows.len(), self.bins.len());
        let scales = self.learn(rows.len() + 1 - blocks);
        for (stretch, peaks) in stretches(rows, blocks).zip(self.peaks.chunks(width)) {
            for group in loud_groups(peaks, &scales, threshold) {
                let rows = &rows[stretch.start..stretch.end + blocks - 1];
                for (row, bin, score) in tones(rows, blocks, &scales, group, threshold) {
                    let [start, end] = [0, blocks - 1]
                        .map(|run| spectrogram.middle_of(first_block + stretch.start + row + run));
                    let hz = spectrogram.hz_of((self.bins.start + bin) as f64 + 0.5);
                    self.hits.push(Hit { hz, time: (start + end) / 2.0, score });
                }
            }
        }
    }

    /// Takes each bin's total over so many `runs` into its usual power, and returns the inverses of those.
    fn learn(&mut self, runs: usize) -> Vec<f32> {
        self.usual.resize(self.totals.len(), 0.0);
        self.batches = (self.batches + 1.0).min(MEMORY);
        let (per_run, gain) = (1.0 / runs as f32, 1.0 / self.batches);
        for (usual, total) in self.usual.iter_mut().zip(&self.totals) {
            *usual += (total * per_run - *usual) * gain;
        }
        self.usual.iter().map(|&usual| 1.0 / larger(usual, f32::MIN_POSITIVE)).collect()
    }
}

/// The runs of so many `blocks` that start in each stretch of `rows`.
fn stretches(rows: &[&[Bin]], blocks: usize) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
    let runs = rows.len().saturating_sub(blocks - 1);
    (0..runs).step_by(STRETCH).map(move |first| first..runs.min(first + STRETCH))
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

/// Whether the score at `place` is a peak that still stands out when its surroundings are taken as the usual level.
#[inline(always)]
fn is_tone(scores: &[f32], place: usize, blocks: usize, threshold: f32) -> bool {
    let around = |reach: usize| &scores[place.saturating_sub(reach)..scores.len().min(place + reach + 1)];
    let (peak, wide, own) = (around(1), around(SURROUNDINGS), scores[place]);
    peak.iter().all(|&near| near <= own) && {
        let others = wide.iter().sum::<f32>() - peak.iter().sum::<f32>();
        own * ((wide.len() - peak.len()) * blocks) as f32 > SURROUNDED_SHARE * threshold * others
    }
}

kernel! {
    /// The first row, the bin and the score of each run in which one of the [`LANES`] bins from `first` holds a tone.
    fn tones(rows: &[&[Bin]], blocks: usize, scales: &[f32], first: usize, threshold: f32) -> Vec<(usize, usize, f32)> {
        // The group, with its surroundings.
        const WIDTH: usize = 2 * LANES;
        let start = first.saturating_sub(LANES / 2).min(scales.len() - WIDTH);
        let (mut powers, mut found) = ([[0.0; WIDTH]; STRETCH + 2], Vec::new());
        for (powers, row) in powers.iter_mut().zip(rows) {
            let (bins, scales) = (&row[start..][..=WIDTH], &scales[start..][..WIDTH]);
            for place in 0..WIDTH {
                powers[place] = power_between(bins[place], bins[place + 1]) * scales[place];
            }
        }
        for (row, run) in powers[..rows.len()].windows(blocks).enumerate() {
            let mut scores = [0.0; WIDTH];
            for powers in run {
                for place in 0..WIDTH {
                    scores[place] += powers[place];
                }
            }
            let mut loud = loud_lanes(&scores[first - start..][..LANES], threshold);
            while loud != 0 {
                let place = first - start + loud.trailing_zeros() as usize;
                found.extend(is_tone(&scores, place, blocks, threshold).then(|| (row, start + place, scores[place])));
                loud &= loud - 1;
            }
        }
        found
    }
}

/// A bit for each lane whose value reaches the threshold.
#[inline(always)]
fn loud_lanes(values: &[f32], threshold: f32) -> u32 {
    let mut loud = 0;
    for (lane, &value) in values.iter().enumerate() {
        loud |= u32::from(value >= threshold) << lane;
    }
    loud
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
    /// The first bin of each group of [`LANES`] that has a loud one.
    fn loud_groups(peaks: &[f32], scales: &[f32], threshold: f32) -> Vec<usize> {
        let mut loud = Vec::new();
        for (index, (peaks, scales)) in peaks.as_chunks::<LANES>().0.iter().zip(scales.as_chunks::<LANES>().0).enumerate() {
            let mut is_loud = false;
            for lane in 0..LANES {
                is_loud |= peaks[lane] * scales[lane] >= threshold;
            }
            if is_loud {
                loud.push(index * LANES);
            }
        }
        loud
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::gaussian;

    fn run_power(rows: &[&[Bin]], bin: usize) -> f32 {
        rows.iter().map(|row| power_between(row[bin], row[bin + 1])).sum()
    }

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
