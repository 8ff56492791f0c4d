//! The wideband half of the overlap-save channelizer: one forward FFT that serves every carrier.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::layout::Layout;
use super::spectra::{Slot, Spectra};
use super::spectrogram::Spectrogram;
use super::{C32, convert};
use crate::source::Datatype;
use crate::workers::{Workers, for_each};

/// About how many samples one job transforms: enough to outweigh handing it to a thread.
const JOB_SAMPLES: usize = 1 << 15;
/// How far the DC estimate moves towards each batch's mean.
const DC_GAIN: f32 = 0.25;
/// Samples at the start of a batch that are sure to be [`pending`](Intake::pending) once it is full.
pub(crate) const HEAD_SAMPLES: usize = 1024;
/// Samples in a cache line. The FFT is a tenth slower when its vectors straddle two.
const LINE_SAMPLES: usize = 8;

thread_local! {
    /// Where an FFT is worked out. One for each thread, rather than each job, stays in that core's cache.
    static WORKBENCH: RefCell<Vec<C32>> = const { RefCell::new(Vec::new()) };
}

/// Collects stored samples into batches of fixed length, so that results do not depend on how input arrives.
pub(crate) struct Channelizer {
    pub(crate) intake: Intake,
    pub(crate) spectrogram: Spectrogram,
    held_batches: usize,
}

/// The part that transforms. It can work on one batch while the last is being read.
pub(crate) struct Intake {
    layout: Layout,
    datatype: Datatype,
    fft: Arc<dyn Fft<f32>>,
    batch_blocks: usize,
    /// Input from the start of the next block on.
    pending: Vec<u8>,
    spare: Vec<Spectra>,
    dc: Option<C32>,
    /// The spectra of a batch that is not in the spectrogram yet, and how many of its samples are readable.
    ready: Option<(Spectra, usize)>,
}

impl Channelizer {
    /// At least `history_seconds` stay readable behind each batch of `batch_seconds`.
    pub(crate) fn new(layout: Layout, datatype: Datatype, batch_seconds: f64, history_seconds: f64) -> Self {
        Self {
            intake: Intake {
                layout,
                datatype,
                fft: FftPlanner::new().plan_fft_forward(layout.size),
                batch_blocks: (batch_seconds / layout.hop_seconds()).ceil() as usize,
                pending: Vec::new(),
                spare: Vec::new(),
                dc: None,
                ready: None,
            },
            spectrogram: Spectrogram {
                layout,
                centre_hz: 0.0,
                reach_hz: f64::MAX,
                scale: 1.0,
                origin: 0.0,
                end: 0.0,
                fresh: 0..0,
                batches: VecDeque::new(),
            },
            held_batches: 1 + (history_seconds / batch_seconds).ceil() as usize,
        }
    }

    /// Forgets the past: the next sample was taken at time `origin`, tuned to `centre_hz`.
    pub(crate) fn restart(&mut self, centre_hz: f64, origin: f64, scale: f32) {
        let spectrogram = &mut self.spectrogram;
        self.intake.spare.extend(spectrogram.batches.drain(..).map(|batch| batch.1));
        (spectrogram.centre_hz, spectrogram.origin, spectrogram.end) = (centre_hz, origin, origin);
        (spectrogram.fresh, spectrogram.scale) = (0..0, scale);
        self.intake.pending.clear();
        self.intake.dc = None;
    }

    /// Moves the batch that has been transformed into the spectrogram, and says whether there was one.
    pub(crate) fn advance(&mut self) -> bool {
        let Some((spectra, readable)) = self.intake.ready.take() else { return false };
        let Spectrogram { layout, origin, end, fresh, batches, .. } = &mut self.spectrogram;
        let kept = batches.len().min(self.held_batches - 1);
        self.intake.spare.extend(batches.drain(kept..).map(|batch| batch.1));
        *end = *origin + (fresh.end * layout.hop() + readable) as f64 / layout.rate;
        *fresh = fresh.end..fresh.end + spectra.len();
        batches.push_front((fresh.start, spectra));
        true
    }
}

impl Intake {
    /// The start of the input that has not been transformed yet.
    pub(crate) fn pending(&self) -> &[u8] {
        &self.pending
    }

    fn batch_bytes(&self) -> usize {
        (self.batch_blocks * self.layout.hop() + 2 * self.layout.guard()) * self.datatype.sample_bytes()
    }

    pub(crate) fn lacking_bytes(&self) -> usize {
        self.batch_bytes() - self.pending.len()
    }

    /// Takes from the front of `bytes` what the current batch still lacks. If that fills it, the part taken is
    /// returned for [`transform`](Self::transform), and only as much is copied as one block can reach into it.
    pub(crate) fn fill<'a>(&mut self, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
        let Some((tail, rest)) = bytes.split_at_checked(self.lacking_bytes()) else {
            self.pending.extend_from_slice(std::mem::take(bytes));
            return None;
        };
        let seam = self.layout.size.max(HEAD_SAMPLES) * self.datatype.sample_bytes();
        self.pending.extend_from_slice(&tail[..seam.min(tail.len())]);
        *bytes = rest;
        Some(tail)
    }

    /// Transforms the batch that ends in `tail` or, with none, what is left before a break, padded with zeros.
    pub(crate) fn transform(&mut self, tail: Option<&[u8]>, workers: &dyn Workers) {
        let (layout, sample_bytes) = (self.layout, self.datatype.sample_bytes());
        let (count, readable, tail_start) = match tail {
            Some(tail) => {
                let readable = self.batch_blocks * layout.hop() + layout.guard();
                (self.batch_blocks, readable, self.batch_bytes() - tail.len())
            }
            None => {
                let samples = self.pending.len() / sample_bytes;
                (samples.div_ceil(layout.hop()), samples, usize::MAX)
            }
        };
        // What is left before a break can reach into one more block.
        let mut spectra =
            self.spare.pop().unwrap_or_else(|| Spectra::new(layout.size, self.batch_blocks + 1));
        let from_block = |block: usize| {
            let start = block * layout.hop() * sample_bytes;
            let in_tail = tail.zip(start.checked_sub(tail_start)).map(|(tail, start)| &tail[start..]);
            in_tail.or(self.pending.get(start..)).unwrap_or_default()
        };

        let job_blocks = JOB_SAMPLES.div_ceil(layout.size);
        let mut blocks: Vec<_> = (0..).map(from_block).zip(spectra.slots(count)).collect();
        let mut jobs: Vec<_> = blocks.chunks_mut(job_blocks).collect();
        for_each(workers, &mut jobs, &|blocks| self.run_ffts(blocks));
        let overlap = from_block(count).to_vec();
        self.pending.clear();
        self.pending.extend(overlap);
        self.remove_dc(&mut spectra);
        self.ready = Some((spectra, readable));
    }

    /// Transforms the start of each input.
    fn run_ffts(&self, blocks: &mut [(&[u8], Slot)]) {
        let size = self.layout.size;
        WORKBENCH.with_borrow_mut(|room| {
            room.resize(LINE_SAMPLES + 2 * size + self.fft.get_outofplace_scratch_len(), C32::ZERO);
            let skipped = room.as_ptr().align_offset(LINE_SAMPLES * size_of::<C32>()).min(LINE_SAMPLES);
            let (room, scratch) = room[skipped..].split_at_mut(2 * size);
            let (samples, bins) = room.split_at_mut(size);
            for (bytes, slot) in blocks {
                convert::to_complex(self.datatype, bytes, samples);
                samples[size.min(bytes.len() / self.datatype.sample_bytes())..].fill(C32::ZERO);
                self.fft.process_outofplace_with_scratch(samples, bins, scratch);
                slot.store(bins);
            }
        });
    }

    /// A constant offset lands in bin zero alone. Subtracting its slow average, rather than clearing the
    /// bin, leaves a carrier on the centre frequency whole.
    fn remove_dc(&mut self, spectra: &mut Spectra) {
        let Some(mean) = spectra.mean_offset() else { return };
        let gain = DC_GAIN * spectra.len() as f32 / self.batch_blocks as f32;
        let dc = self.dc.map_or(mean, |dc| dc + (mean - dc) * gain);
        spectra.remove_offset(dc);
        self.dc = Some(dc);
    }
}
