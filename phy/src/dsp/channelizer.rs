//! The wideband half of the overlap-save channelizer: one forward FFT that serves every carrier.

use std::collections::VecDeque;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::spectrogram::{Layout, Spectrogram, Spectrum};
use super::{C32, convert};
use crate::source::Datatype;
use crate::workers::{Workers, for_each};

/// About how many samples one job transforms: enough to outweigh handing it to a thread.
const JOB_SAMPLES: usize = 1 << 15;
/// How far the DC estimate moves towards each batch's mean.
const DC_GAIN: f32 = 0.25;

/// Collects stored samples into batches of fixed length, so that results do not depend on how input arrives.
pub(crate) struct Channelizer {
    pub(crate) intake: Intake,
    pub(crate) spectrogram: Spectrogram,
    held_blocks: usize,
}

/// The part that transforms. It can work on one batch while the last is being read.
pub(crate) struct Intake {
    layout: Layout,
    datatype: Datatype,
    fft: Arc<dyn Fft<f32>>,
    batch_blocks: usize,
    /// Whether spectra come with their powers.
    pub(crate) with_powers: bool,
    /// Input from the start of the next block on.
    pending: Vec<u8>,
    spare: Vec<Spectrum>,
    scratch: Vec<Vec<C32>>,
    dc: Option<C32>,
    /// The spectra of a batch that is not in the spectrogram yet, and how many of its samples are readable.
    ready: Option<(Vec<Spectrum>, usize)>,
}

impl Channelizer {
    /// `history_seconds` stay readable behind each batch of `batch_seconds`.
    pub(crate) fn new(layout: Layout, datatype: Datatype, batch_seconds: f64, history_seconds: f64) -> Self {
        let blocks = |seconds: f64| (seconds / layout.hop_seconds()).ceil() as usize;
        Self {
            intake: Intake {
                layout,
                datatype,
                fft: FftPlanner::new().plan_fft_forward(layout.size),
                batch_blocks: blocks(batch_seconds),
                with_powers: false,
                pending: Vec::new(),
                spare: Vec::new(),
                scratch: Vec::new(),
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
                blocks: VecDeque::new(),
            },
            held_blocks: blocks(batch_seconds) + blocks(history_seconds),
        }
    }

    /// Forgets the past: the next sample was taken at time `origin`, tuned to `centre_hz`.
    pub(crate) fn restart(&mut self, centre_hz: f64, origin: f64, scale: f32) {
        let spectrogram = &mut self.spectrogram;
        self.intake.spare.extend(spectrogram.blocks.drain(..));
        (spectrogram.centre_hz, spectrogram.origin, spectrogram.end) = (centre_hz, origin, origin);
        (spectrogram.fresh, spectrogram.scale) = (0..0, scale);
        self.intake.pending.clear();
        self.intake.dc = None;
    }

    /// Moves the batch that has been transformed into the spectrogram, and says whether there was one.
    pub(crate) fn advance(&mut self) -> bool {
        let Some((spectra, readable)) = self.intake.ready.take() else { return false };
        let Spectrogram { layout, origin, end, fresh, blocks, .. } = &mut self.spectrogram;
        let surplus = (blocks.len() + spectra.len()).saturating_sub(self.held_blocks).min(blocks.len());
        self.intake.spare.extend(blocks.drain(..surplus));
        *end = *origin + (fresh.end * layout.hop() + readable) as f64 / layout.rate;
        *fresh = fresh.end..fresh.end + spectra.len();
        blocks.extend(spectra);
        true
    }
}

impl Intake {
    /// The input that has not been transformed yet.
    pub(crate) fn pending(&self) -> &[u8] {
        &self.pending
    }

    /// Takes from the front of `bytes` what the current batch still lacks, and says whether that filled it.
    pub(crate) fn fill(&mut self, bytes: &mut &[u8]) -> bool {
        let full =
            (self.batch_blocks * self.layout.hop() + 2 * self.layout.guard()) * self.datatype.sample_bytes();
        let (taken, rest) = bytes.split_at(bytes.len().min(full - self.pending.len()));
        self.pending.extend_from_slice(taken);
        *bytes = rest;
        self.pending.len() == full
    }

    /// Transforms a full batch or, with `last`, whatever is left before a break, padded with zeros.
    pub(crate) fn transform(&mut self, last: bool, workers: &dyn Workers) {
        let (layout, samples) = (self.layout, self.pending.len() / self.datatype.sample_bytes());
        let count = if last { samples.div_ceil(layout.hop()) } else { self.batch_blocks };
        let mut spectra: Vec<_> = (0..count)
            .map(|_| self.spare.pop().unwrap_or_else(|| Spectrum::new(layout.size, self.with_powers)))
            .collect();
        self.run_ffts(&mut spectra, workers);
        self.remove_dc(&mut spectra);
        self.ready = Some((spectra, if last { samples } else { samples - layout.guard() }));
        self.pending.drain(..self.pending.len().min(count * layout.hop() * self.datatype.sample_bytes()));
    }

    fn run_ffts(&mut self, spectra: &mut [Spectrum], workers: &dyn Workers) {
        let layout = self.layout;
        let (datatype, fft, pending) = (self.datatype, &self.fft, &self.pending);
        let job_blocks = JOB_SAMPLES.div_ceil(layout.size);
        let jobs_needed = spectra.len().div_ceil(job_blocks).max(self.scratch.len());
        self.scratch
            .resize_with(jobs_needed, || vec![C32::ZERO; layout.size + fft.get_outofplace_scratch_len()]);
        let mut jobs: Vec<_> = spectra.chunks_mut(job_blocks).zip(&mut self.scratch).enumerate().collect();
        for_each(workers, &mut jobs, &|(job, (spectra, scratch))| {
            let (samples, scratch) = scratch.split_at_mut(layout.size);
            for (index, spectrum) in spectra.iter_mut().enumerate() {
                let bytes = &pending[(*job * job_blocks + index) * layout.hop() * datatype.sample_bytes()..];
                convert::to_complex(datatype, bytes, samples);
                samples[layout.size.min(bytes.len() / datatype.sample_bytes())..].fill(C32::ZERO);
                fft.process_outofplace_with_scratch(samples, &mut spectrum.bins, scratch);
                spectrum.measure();
            }
        });
    }

    /// A constant offset lands in bin zero alone. Subtracting its slow average, rather than clearing the
    /// bin, leaves a carrier on the centre frequency whole.
    fn remove_dc(&mut self, spectra: &mut [Spectrum]) {
        if spectra.is_empty() {
            return;
        }
        let mean = spectra.iter().map(|spectrum| spectrum.bins[0]).sum::<C32>() / spectra.len() as f32;
        let gain = DC_GAIN * spectra.len() as f32 / self.batch_blocks as f32;
        let dc = self.dc.map_or(mean, |dc| dc + (mean - dc) * gain);
        spectra.iter_mut().for_each(|spectrum| spectrum.remove_dc(dc));
        self.dc = Some(dc);
    }
}
