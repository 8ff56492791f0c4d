//! From one block's stored samples to its spectrum.

use std::cell::RefCell;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::blanker::{Blanker, has_peak};
use super::layout::Layout;
use super::spectra::Slot;
use super::{C32, convert};
use crate::datatype::Datatype;

/// The FFT is a tenth slower when its vectors straddle two cache lines, and so is reading a file.
pub(super) const LINE_BYTES: usize = 64;
/// About how many samples one job transforms: enough to outweigh handing it to a thread.
const JOB_SAMPLES: usize = 1 << 15;

thread_local! {
    /// Where an FFT is worked out. One for each thread, rather than each job, stays in that core's cache.
    static WORKBENCH: RefCell<Vec<C32>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone)]
pub(super) struct Transform {
    pub(super) layout: Layout,
    pub(super) datatype: Datatype,
    fft: Arc<dyn Fft<f32>>,
    blanker: Blanker,
    /// Every block is searched for sparks, and not only those with a peak.
    pub(super) expects_sparks: bool,
}

impl Transform {
    pub(super) fn new(layout: Layout, datatype: Datatype) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(layout.size);
        Self {
            layout,
            datatype,
            fft,
            blanker: Blanker::new(layout.size, layout.guard()),
            expects_sparks: false,
        }
    }

    pub(super) fn hop_bytes(&self) -> usize {
        self.layout.hop() * self.datatype.sample_bytes()
    }

    /// The bytes that so many blocks reach over.
    pub(super) fn bytes_of(&self, blocks: usize) -> usize {
        blocks * self.hop_bytes() + 2 * self.layout.guard() * self.datatype.sample_bytes()
    }

    /// The whole blocks in so many bytes.
    pub(super) fn blocks_in(&self, bytes: usize) -> usize {
        bytes.saturating_sub(self.bytes_of(0)) / self.hop_bytes()
    }

    pub(super) fn job_blocks(&self) -> usize {
        JOB_SAMPLES.div_ceil(self.layout.size)
    }

    /// Transforms a block for each slot, padding with zeros where `bytes` end.
    pub(super) fn run(&self, bytes: &[u8], slots: &mut [Slot]) {
        const LINE_SAMPLES: usize = LINE_BYTES / size_of::<C32>();
        let size = self.layout.size;
        WORKBENCH.with_borrow_mut(|room| {
            room.resize(LINE_SAMPLES + 2 * size + self.fft.get_outofplace_scratch_len(), C32::ZERO);
            let skipped = room.as_ptr().align_offset(LINE_BYTES).min(LINE_SAMPLES);
            let (room, scratch) = room[skipped..].split_at_mut(2 * size);
            let (samples, bins) = room.split_at_mut(size);
            for (index, slot) in slots.iter_mut().enumerate() {
                let bytes = &bytes[index * self.hop_bytes()..];
                let (stored, padding) =
                    samples.split_at_mut(size.min(bytes.len() / self.datatype.sample_bytes()));
                let envelope = convert::to_complex(self.datatype, bytes, stored);
                padding.fill(C32::ZERO);
                if self.expects_sparks || has_peak(envelope, stored.len()) {
                    self.blanker.blank(samples);
                }
                self.fft.process_outofplace_with_scratch(samples, bins, scratch);
                slot.store(bins);
            }
        });
    }
}
