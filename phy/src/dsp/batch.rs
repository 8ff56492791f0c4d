//! Consecutive blocks of the input. Batches have a fixed length, except before a break, so that results do not depend
//! on how input arrives.
//!
//! A batch may be transformed at once or keep its samples, and then each block is transformed when it is first read.
//! The spectra are the same either way.

use std::sync::{Arc, Mutex, OnceLock};

use bytemuck::Zeroable;

use super::C32;
use super::memory::Memory;
use super::spectra::{Bin, LINE_BINS, Line, Slot, Spectra};
use super::transform::Transform;
use crate::workers::{Workers, for_each};

/// Samples at the start of each batch that are kept for judging the input.
pub(crate) const HEAD_SAMPLES: usize = 1024;

pub(crate) struct Batch {
    transform: Transform,
    /// Of every block, or of none.
    pub(super) spectra: Spectra,
    /// The samples, if there are no spectra.
    pub(super) stored: Memory,
    pub(super) stored_bytes: usize,
    on_demand: Vec<OnceLock<Vec<Line>>>,
    spare: SpareSpectra,
    blocks: usize,
    /// How many samples from its start can be read.
    pub(super) readable: usize,
    /// What is taken from each block's bin zero.
    offset: C32,
    /// Its first samples.
    pub(crate) head: Vec<u8>,
}

/// Memory for the spectra that are made on demand. The last to be given back is the likeliest to be cached still.
#[derive(Clone, Default)]
pub(super) struct SpareSpectra(Arc<Mutex<Vec<Vec<Line>>>>);

impl SpareSpectra {
    fn take(&self) -> Vec<Line> {
        self.0.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default()
    }

    fn give_back(&self, spectra: impl Iterator<Item = Vec<Line>>) {
        if let Ok(mut spare) = self.0.lock() {
            spare.extend(spectra);
        }
    }
}

impl Batch {
    /// Room for so many blocks. The system gives memory only for the part that is used.
    pub(super) fn new(transform: &Transform, blocks: usize, spare: &SpareSpectra) -> Self {
        let size = transform.layout.size;
        let room = || Memory::new(transform.bytes_of(blocks).max(Spectra::bytes_of(size, blocks)));
        Self {
            transform: transform.clone(),
            spectra: Spectra::new(size, room()),
            stored: room(),
            stored_bytes: 0,
            on_demand: vec![OnceLock::new(); blocks],
            spare: spare.clone(),
            blocks: 0,
            readable: 0,
            offset: C32::ZERO,
            head: Vec::new(),
        }
    }

    /// Empties it for blocks that are transformed at once if it `is_eager`, and otherwise stored.
    pub(super) fn clear(&mut self, is_eager: bool, expects_sparks: bool) {
        self.transform.expects_sparks = expects_sparks;
        // Whichever it is gets the memory that was used last.
        if is_eager != (self.stored_bytes == 0) {
            self.spectra.swap_memory(&mut self.stored);
        }
        self.spectra.truncate(0);
        self.head.clear();
        self.stored_bytes = 0;
        self.forget_on_demand();
    }

    /// Gives back the spectra that were made on demand. They can be made again.
    pub(super) fn forget_on_demand(&mut self) {
        self.spare.give_back(self.on_demand.iter_mut().filter_map(OnceLock::take));
    }

    /// Adds to its head, as far as that is short.
    pub(super) fn extend_head(head: &mut Vec<u8>, bytes: &[u8], transform: &Transform) {
        let lacking = HEAD_SAMPLES * transform.datatype.sample_bytes() - head.len();
        head.extend_from_slice(&bytes[..lacking.min(bytes.len())]);
    }

    /// Ends it after so many blocks and readable samples.
    pub(super) fn close(&mut self, blocks: usize, readable: usize) {
        (self.blocks, self.readable) = (blocks, readable);
        Self::extend_head(&mut self.head, &self.stored[..self.stored_bytes], &self.transform);
    }

    pub(super) fn len(&self) -> usize {
        self.blocks
    }

    pub(super) fn transform_all(&mut self, workers: &dyn Workers) {
        let (transform, stored) = (&self.transform, &self.stored[..self.stored_bytes]);
        let mut slots: Vec<Slot> = self.spectra.add_slots(self.blocks - self.spectra.len()).collect();
        let mut jobs: Vec<_> = slots.chunks_mut(transform.job_blocks()).enumerate().collect();
        for_each(workers, &mut jobs, &|(job, slots)| {
            transform.run(&stored[*job * transform.job_blocks() * transform.hop_bytes()..], slots)
        });
    }

    pub(super) fn remove_offset(&mut self, offset: C32) {
        self.offset = offset;
        self.spectra.remove_offset(offset);
    }

    /// A block's spectrum, and then its bin zero again so that each bin has a next.
    pub(super) fn spectrum(&self, block: usize) -> &[Bin] {
        if block < self.spectra.len() {
            return self.spectra.get(block);
        }
        let size = self.transform.layout.size;
        let lines = self.on_demand[block].get_or_init(|| {
            let (mut lines, mut zero) = (self.spare.take(), C32::ZERO);
            lines.resize(size / LINE_BINS + 1, Line::zeroed());
            let bins = &mut bytemuck::cast_slice_mut(&mut lines)[..=size];
            let bytes = &self.stored[block * self.transform.hop_bytes()..self.stored_bytes];
            self.transform.run(bytes, &mut [Slot::new(bins, &mut zero)]);
            Bin::set_zero(bins, zero - self.offset);
            lines
        });
        &bytemuck::cast_slice(lines)[..=size]
    }
}
