//! The recent past of the input as overlapping FFT blocks: the one thing every later stage reads.

use std::collections::VecDeque;
use std::ops::Range;

use super::layout::Layout;
use super::spectra::{Bin, Spectra};

/// Spectra of consecutive blocks since the last break in the input. Block `b` starts at sample `b * hop`.
pub(crate) struct Spectrogram {
    pub(crate) layout: Layout,
    /// The nominal frequency at bin zero.
    pub(crate) centre_hz: f64,
    /// How far from the centre a carrier can be and still be of use.
    pub(crate) reach_hz: f64,
    /// What makes amplitudes comparable with those at the first gain.
    pub(crate) scale: f32,
    /// The time of sample zero.
    pub(crate) origin: f64,
    /// The time up to which real samples have been transformed.
    pub(crate) end: f64,
    /// The numbers of the blocks that the latest batch added.
    pub(crate) fresh: Range<usize>,
    /// Each with the number of its first block, newest first.
    pub(super) batches: VecDeque<(usize, Spectra)>,
}

impl Spectrogram {
    fn oldest(&self) -> usize {
        self.batches.back().map_or(0, |batch| batch.0)
    }

    /// The spectrum of block `number`, if it is still held.
    pub(crate) fn block(&self, number: usize) -> Option<&[Bin]> {
        self.circular_block(number).map(|bins| &bins[..self.layout.size])
    }

    /// The same with bin zero once more at the end.
    pub(crate) fn circular_block(&self, number: usize) -> Option<&[Bin]> {
        let (first, spectra) = self.batches.iter().find(|batch| batch.0 <= number)?;
        (number < self.fresh.end).then(|| spectra.get(number - first))
    }

    /// The earliest time that can still be read.
    pub(crate) fn start(&self) -> f64 {
        self.origin + self.oldest() as f64 * self.layout.hop_seconds()
    }

    /// The time of the first sample of block `number` that filtering does not spoil.
    pub(crate) fn unspoilt_start_of(&self, number: usize) -> f64 {
        self.origin + (number * self.layout.hop() + self.layout.guard()) as f64 / self.layout.rate
    }

    /// The time at the middle of block `number`.
    pub(crate) fn middle_of(&self, number: usize) -> f64 {
        self.origin + (number * self.layout.hop() + self.layout.size / 2) as f64 / self.layout.rate
    }

    /// The frequency of a bin, which may be fractional, counted in FFT order.
    pub(crate) fn hz_of(&self, bin: f64) -> f64 {
        let size = self.layout.size as f64;
        self.centre_hz + (if bin < size / 2.0 { bin } else { bin - size }) * self.layout.bin_hz()
    }

    /// Whether `hz` is at least `margin_hz` inside the captured band, and within reach.
    pub(crate) fn covers(&self, hz: f64, margin_hz: f64) -> bool {
        (hz - self.centre_hz).abs() <= self.reach_hz.min(self.layout.rate / 2.0 - margin_hz)
    }
}
