//! The recent past of the input as overlapping FFT blocks: the one thing every later stage reads.

use std::collections::VecDeque;
use std::ops::Range;

use super::C32;
use super::batch::Batch;
use super::layout::Layout;
use super::spectra::Bin;
use crate::workers::Workers;

/// How far the DC estimate moves towards a whole batch's mean.
const DC_GAIN: f32 = 0.25;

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
    batches: VecDeque<(usize, Batch)>,
    /// The slow average of bin zero, and the blocks in the first batch that it came from.
    dc: Option<(C32, usize)>,
}

impl Spectrogram {
    pub(crate) fn new(layout: Layout) -> Self {
        Self {
            layout,
            centre_hz: 0.0,
            reach_hz: f64::MAX,
            scale: 1.0,
            origin: 0.0,
            end: 0.0,
            fresh: 0..0,
            batches: VecDeque::new(),
            dc: None,
        }
    }

    /// Gives up the past: the next sample was taken at time `origin`, tuned to `centre_hz`.
    pub(crate) fn restart(&mut self, centre_hz: f64, origin: f64, scale: f32) -> impl Iterator<Item = Batch> {
        (self.centre_hz, self.origin, self.end) = (centre_hz, origin, origin);
        (self.fresh, self.scale, self.dc) = (0..0, scale, None);
        self.batches.drain(..).map(|batch| batch.1)
    }

    /// Adds the next batch. If it `is_watched`, every block is going to be read.
    pub(crate) fn advance(&mut self, mut batch: Batch, is_watched: bool, workers: &dyn Workers) {
        if is_watched {
            batch.transform_all(workers);
            self.follow_dc(&batch);
        }
        batch.remove_offset(self.dc.map_or(C32::ZERO, |dc| dc.0));
        self.end =
            self.origin + (self.fresh.end * self.layout.hop() + batch.readable) as f64 / self.layout.rate;
        self.fresh = self.fresh.end..self.fresh.end + batch.len();
        self.batches.push_front((self.fresh.start, batch));
    }

    /// A constant offset lands in bin zero alone. Subtracting its slow average, rather than clearing the bin, leaves a
    /// carrier on the centre frequency whole.
    fn follow_dc(&mut self, batch: &Batch) {
        let Some(mean) = batch.spectra.mean_offset() else { return };
        let (dc, usual_blocks) = self.dc.get_or_insert((mean, batch.len()));
        *dc += (mean - *dc) * DC_GAIN * batch.len() as f32 / *usual_blocks as f32;
    }

    /// Gives up the batches that are not needed to keep so many `seconds` readable.
    pub(crate) fn forget_beyond(&mut self, seconds: f64) -> impl Iterator<Item = Batch> {
        self.batches.iter_mut().for_each(|batch| batch.1.forget_on_demand());
        let first_needed =
            self.fresh.end.saturating_sub((seconds / self.layout.hop_seconds()).ceil() as usize);
        let kept = self
            .batches
            .iter()
            .position(|batch| batch.0 <= first_needed)
            .map_or(self.batches.len(), |last| last + 1);
        self.batches.drain(kept..).map(|batch| batch.1)
    }

    /// The spectrum of one of the [`fresh`](Self::fresh) blocks of a watched batch, to be changed, with bin zero once more at the end.
    pub(super) fn fresh_block_mut(&mut self, number: usize) -> &mut [Bin] {
        self.batches[0].1.spectra.get_mut(number - self.fresh.start)
    }

    /// Whether a radio's gain is below the one that it started with.
    pub(crate) fn is_gain_lowered(&self) -> bool {
        self.scale > 1.0
    }

    fn oldest(&self) -> usize {
        self.batches.back().map_or(0, |batch| batch.0)
    }

    /// The spectrum of block `number`, if it is still held.
    pub(crate) fn block(&self, number: usize) -> Option<&[Bin]> {
        self.circular_block(number).map(|bins| &bins[..self.layout.size])
    }

    /// The same with bin zero once more at the end.
    pub(crate) fn circular_block(&self, number: usize) -> Option<&[Bin]> {
        let (first, batch) = self.batches.iter().find(|batch| batch.0 <= number)?;
        (number < self.fresh.end).then(|| batch.spectrum(number - first))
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
