//! The search for frequency correction bursts: 546 µs of pure tone, 67.7 kHz above the carrier.
//!
//! An unknown crystal can put the tone anywhere, so every bin is watched. That needs no transform of its
//! own: a channelizer block is about a third of the burst, so the tone is a bin that stands out in a few
//! blocks running.

use std::ops::Range;

use super::burst::BURST_BITS;
use super::ear::Ear;
use super::frame::{SYMBOL_RATE, SYMBOL_SECONDS};
use crate::dsp::spectrogram::{Layout, Power, Spectrogram};
use crate::dsp::{C32, energy, kernel, larger, peak_offset, phasor};
use crate::track::{Scope, Tuning};
use crate::workers::{Workers, for_each};

pub(crate) const TONE_HZ: f64 = SYMBOL_RATE / 4.0;
const BURST_SECONDS: f64 = BURST_BITS as f64 * SYMBOL_SECONDS;

/// Bins that one job watches: enough for its reads to be prefetched, few enough for its powers to stay cached.
const STRIP_BINS: usize = 1024;
/// Bins that are worked on together. Every block size is a multiple.
const LANES: usize = 32;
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
    /// The powers of the last few blocks, end to end.
    carried: Vec<Power>,
    hits: Vec<Hit>,
}

impl ToneWatch {
    pub(crate) fn new(layout: Layout) -> Self {
        let blocks = ((BURST_SECONDS / layout.hop_seconds()).round() as usize).clamp(2, 3);
        let strip = |first: usize| Strip {
            bins: first..layout.size.min(first + STRIP_BINS),
            usual: Vec::new(),
            batches: 0.0,
            carried: Vec::new(),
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
        self.carried.clear();
    }

    fn watch(&mut self, spectrogram: &Spectrogram, blocks: usize, threshold: f32) {
        let (width, fresh) = (self.bins.len(), spectrogram.fresh.clone());
        if fresh.is_empty() {
            return;
        }
        let earlier = std::mem::take(&mut self.carried);
        let mut rows: Vec<&[Power]> = earlier.chunks(width).collect();
        let carried = rows.len();
        rows.extend(spectrogram.fresh_powers().map(|powers| &powers[self.bins.clone()]));
        self.carried = rows[rows.len().saturating_sub(blocks - 1)..].concat();

        let mut totals = [0.0; STRIP_BINS];
        add_up(&rows[carried..], &mut totals);
        self.usual.resize(width, 0.0);
        self.batches = (self.batches + 1.0).min(MEMORY);
        let mut scales = [0.0; STRIP_BINS];
        for ((usual, total), scale) in self.usual.iter_mut().zip(totals).zip(&mut scales) {
            *usual += (total / fresh.len() as f32 - *usual) / self.batches;
            *scale = 1.0 / usual.max(f32::MIN_POSITIVE);
        }

        let mut scores = [0.0; STRIP_BINS];
        let scores = &mut scores[..width];
        for (row, rows) in rows.windows(blocks).enumerate() {
            if score(rows, &scales, scores) < threshold {
                continue;
            }
            let first = fresh.start + row - carried;
            let time = (spectrogram.middle_of(first) + spectrogram.middle_of(first + blocks - 1)) / 2.0;
            // Looking at whole groups first is what vectorises.
            let groups = scores.as_chunks::<LANES>().0.iter().enumerate();
            let loud = groups
                .filter(|(_, group)| group.iter().fold(false, |any, &score| any | (score >= threshold)));
            let bins = loud.flat_map(|(group, _)| group * LANES..(group + 1) * LANES);
            for bin in bins.filter(|&bin| scores[bin] >= threshold && is_tone(scores, bin, blocks, threshold))
            {
                let hz = spectrogram.hz_of((self.bins.start + bin) as f64 + 0.5);
                self.hits.push(Hit { hz, time, score: scores[bin] });
            }
        }
    }
}

/// Whether `bin` is a peak that still stands out when its surroundings are taken as the usual level.
fn is_tone(scores: &[f32], bin: usize, blocks: usize, threshold: f32) -> bool {
    let around = |reach: usize| &scores[bin.saturating_sub(reach)..scores.len().min(bin + reach + 1)];
    let (peak, wide) = (around(1), around(SURROUNDINGS));
    let level =
        (wide.iter().sum::<f32>() - peak.iter().sum::<f32>()) / ((wide.len() - peak.len()) * blocks) as f32;
    peak.iter().all(|&score| score <= scores[bin]) && scores[bin] > 0.8 * threshold * level
}

kernel! {
    fn add_up(rows: &[&[Power]], totals: &mut [f32]) {
        for row in rows {
            totals.iter_mut().zip(*row).for_each(|(total, power)| *total += power.get());
        }
    }
}

kernel! {
    /// Sums the rows of powers, scales each bin, and returns the highest score.
    fn score(rows: &[&[Power]], scales: &[f32], scores: &mut [f32]) -> f32 {
        let mut highest = [0.0; LANES];
        let groups = scores.as_chunks_mut::<LANES>().0.iter_mut().zip(scales.as_chunks::<LANES>().0);
        for (index, (scores, scales)) in groups.enumerate() {
            let mut sums = [0.0; LANES];
            for row in rows {
                sums.iter_mut()
                    .zip(&row.as_chunks::<LANES>().0[index])
                    .for_each(|(sum, power)| *sum += power.get());
            }
            for lane in 0..LANES {
                scores[lane] = sums[lane] * scales[lane];
                highest[lane] = larger(highest[lane], scores[lane]);
            }
        }
        highest.into_iter().fold(0.0, larger)
    }
}

/// A frequency correction burst.
pub(crate) struct Tone {
    pub(crate) hz: f64,
    /// When its first symbol came, to within some twenty symbols.
    pub(crate) time: f64,
}

/// Symbols that are summed into one sample, for the closer look.
const DECIMATION: usize = 8;
const BURST_SAMPLES: usize = BURST_BITS / DECIMATION;
const WINDOW_SAMPLES: usize = BURST_SAMPLES + 24;
const STEP_HZ: f64 = 500.0;
/// Steps each way: a bin and a little more.
const STEPS: i32 = 8;
/// The least ratio of the tone's energy to the noise in its own bandwidth.
const LEAST_PURITY: f32 = 11.0;

/// Looks at a hit coherently, over a whole burst.
pub(crate) fn examine(ear: &mut Ear, spectrogram: &Spectrogram, hit: &Hit) -> Option<Tone> {
    let mut symbols = [C32::ZERO; WINDOW_SAMPLES * DECIMATION];
    let start = hit.time - (symbols.len() / 2) as f64 * SYMBOL_SECONDS;
    ear.read_symbols(spectrogram, Tuning { hz: hit.hz - TONE_HZ, mirrored: false }, start, &mut symbols);
    let narrow: [C32; WINDOW_SAMPLES] =
        std::array::from_fn(|n| symbols[n * DECIMATION..][..DECIMATION].iter().sum());

    // Running sums of the window, mixed down by `hz`: any stretch's sum is a difference of two.
    let running = |hz: f64| {
        let step = phasor(-hz * DECIMATION as f64 * SYMBOL_SECONDS);
        let (mut sums, mut turn) = ([C32::ZERO; WINDOW_SAMPLES + 1], C32::ONE);
        for (index, sample) in narrow.iter().enumerate() {
            (sums[index + 1], turn) = (sums[index] + sample * turn, turn * step);
        }
        move |first: usize| (sums[first + BURST_SAMPLES] - sums[first]).norm_sqr() / BURST_SAMPLES as f32
    };
    let (mut best, mut first, mut hz) = (0.0, 0, 0.0);
    for trial_hz in (-STEPS..=STEPS).map(|step| f64::from(step) * STEP_HZ) {
        let stretch = running(trial_hz);
        for trial in 0..=WINDOW_SAMPLES - BURST_SAMPLES {
            if stretch(trial) > best {
                (best, first, hz) = (stretch(trial), trial, trial_hz);
            }
        }
    }
    let noise = (energy(&narrow[first..first + BURST_SAMPLES]) - best) / (BURST_SAMPLES - 1) as f32;
    (best > LEAST_PURITY * noise).then(|| {
        let offset = peak_offset(running(hz - STEP_HZ)(first), best, running(hz + STEP_HZ)(first));
        Tone {
            hz: hit.hz + hz + f64::from(offset) * STEP_HZ,
            time: start + (first * DECIMATION) as f64 * SYMBOL_SECONDS,
        }
    })
}
