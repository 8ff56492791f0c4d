//! The wideband half of the overlap-save channelizer: it cuts the input into batches of blocks, whose forward FFTs serve
//! every carrier.

use std::cell::Cell;

use super::batch::{Batch, SpareSpectra};
use super::layout::Layout;
use super::spark_watch::SparkWatch;
use super::spectra::Slot;
use super::transform::{LINE_BYTES, Transform};
use crate::datatype::Datatype;
use crate::workers::Workers;

/// Puts the next bytes of samples at the start of a buffer, and says how many: 0 if there are no more for now.
pub(crate) type Input<'a> = dyn FnMut(&mut [u8]) -> usize + Send + 'a;

/// An [`Input`] that takes from the front of `bytes`.
pub(crate) fn input_from<'a>(bytes: &'a mut &[u8]) -> impl FnMut(&mut [u8]) -> usize + Send + 'a {
    |buffer| std::io::Read::read(bytes, buffer).unwrap_or(0)
}

thread_local! {
    /// Where a job's samples are read to. One for each thread stays in that core's cache.
    static INBOX: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub(crate) struct Channelizer {
    transform: Transform,
    batch_blocks: usize,
    /// The batch that is being filled, and whether its blocks are transformed as they come.
    begun: Option<(Batch, bool)>,
    /// Input from the start of the next block on, unless the batch stores that.
    pending: Vec<u8>,
    /// Batches since the last break.
    batches: usize,
    spare: Vec<Batch>,
    spare_spectra: SpareSpectra,
    spark_watch: SparkWatch,
}

/// Hands each job its samples.
struct Intake<'a, 'b> {
    input: &'a mut Input<'b>,
    pending: &'a mut Vec<u8>,
    head: &'a mut Vec<u8>,
    /// Whole blocks so far.
    blocks: usize,
}

impl Channelizer {
    pub(crate) fn new(layout: Layout, datatype: Datatype, batch_seconds: f64) -> Self {
        Self {
            transform: Transform::new(layout, datatype),
            batch_blocks: (batch_seconds / layout.hop_seconds()).ceil() as usize,
            begun: None,
            pending: Vec::new(),
            batches: 0,
            spare: Vec::new(),
            spare_spectra: SpareSpectra::default(),
            spark_watch: SparkWatch::new(datatype),
        }
    }

    /// Takes back a batch that is no longer read, to use its memory again.
    pub(crate) fn recycle(&mut self, batch: Batch) {
        self.spare.push(batch);
    }

    /// The samples from the start of one batch to the start of the next.
    pub(crate) fn batch_samples(&self) -> usize {
        self.batch_blocks * self.transform.layout.hop()
    }

    /// How many more bytes complete a batch.
    pub(crate) fn lacking_bytes(&self) -> usize {
        let (done, stored) =
            self.begun.as_ref().map_or((0, 0), |(it, _)| (it.spectra.len(), it.stored_bytes));
        self.transform.bytes_of(self.batch_blocks - done) - stored - self.pending.len()
    }

    /// Reads from `input` until a batch is whole, if there is enough. `will_be_read` guesses from its number whether
    /// all of it will be.
    pub(crate) fn pull(
        &mut self,
        input: &mut Input,
        will_be_read: impl Fn(usize) -> bool,
        workers: &dyn Workers,
    ) -> Option<Batch> {
        let (mut batch, is_eager) =
            self.begun.take().unwrap_or_else(|| self.begin(will_be_read(self.batches)));
        let is_whole =
            if is_eager { self.transform(&mut batch, input, workers) } else { self.store(&mut batch, input) };
        if !is_whole {
            self.begun = Some((batch, is_eager));
            return None;
        }
        self.batches += 1;
        batch.close(self.batch_blocks, self.batch_samples() + self.transform.layout.guard());
        self.spark_watch
            .note_batch(&batch.head, self.batch_blocks as f64 * self.transform.layout.hop_seconds());
        Some(batch)
    }

    /// What is left before a break, padded with zeros. The next sample then starts afresh.
    pub(crate) fn flush(&mut self) -> Batch {
        let (mut batch, is_eager) = self.begun.take().unwrap_or_else(|| self.begin(true));
        let (hop, done) = (self.transform.layout.hop(), batch.spectra.len());
        let samples = (batch.stored_bytes + self.pending.len()) / self.transform.datatype.sample_bytes();
        if is_eager {
            Batch::extend_head(&mut batch.head, &self.pending, &self.transform);
            self.transform
                .run(&self.pending, &mut batch.spectra.add_slots(samples.div_ceil(hop)).collect::<Vec<_>>());
        }
        batch.close(done + samples.div_ceil(hop), done * hop + samples);
        self.pending.clear();
        self.batches = 0;
        batch
    }

    fn begin(&mut self, is_eager: bool) -> (Batch, bool) {
        // What is left before a break can reach into one more block.
        let mut batch = self
            .spare
            .pop()
            .unwrap_or_else(|| Batch::new(&self.transform, self.batch_blocks + 1, &self.spare_spectra));
        self.transform.expects_sparks = self.spark_watch.expects_sparks();
        batch.clear(is_eager, self.transform.expects_sparks);
        (batch, is_eager)
    }

    fn store(&mut self, batch: &mut Batch, input: &mut Input) -> bool {
        let stored = &mut batch.stored[..self.transform.bytes_of(self.batch_blocks)];
        batch.stored_bytes += fill(&mut stored[batch.stored_bytes..], &mut self.pending, input);
        let is_whole = batch.stored_bytes == stored.len();
        if is_whole {
            self.pending.extend_from_slice(&stored[self.batch_blocks * self.transform.hop_bytes()..]);
        }
        is_whole
    }

    fn transform(&mut self, batch: &mut Batch, input: &mut Input, workers: &dyn Workers) -> bool {
        let blocks = batch.spectra.len();
        let mut intake = Intake { input, pending: &mut self.pending, head: &mut batch.head, blocks };
        let mut slots: Vec<Slot> = batch.spectra.add_slots(self.batch_blocks - blocks).collect();
        intake.run_jobs(&self.transform, &mut slots, workers);
        batch.spectra.truncate(intake.blocks);
        intake.blocks == self.batch_blocks
    }
}

impl Intake<'_, '_> {
    /// Each job reads its own samples before it leaves the rest to whoever is free, so they never pass between cores.
    fn run_jobs(&mut self, transform: &Transform, slots: &mut [Slot], workers: &dyn Workers) {
        let (own, later) = slots.split_at_mut(slots.len().min(transform.job_blocks()));
        let (mut inbox, room) = (INBOX.take(), transform.bytes_of(own.len()));
        inbox.resize(inbox.len().max(LINE_BYTES + room), 0);
        let start = inbox.as_ptr().align_offset(LINE_BYTES).min(LINE_BYTES);
        let filled = start..start + fill(&mut inbox[start..][..room], self.pending, self.input);

        let blocks = transform.blocks_in(filled.len());
        let (hops, rest) = inbox[filled.clone()].split_at(blocks * transform.hop_bytes());
        Batch::extend_head(self.head, hops, transform);
        self.pending.extend_from_slice(rest);
        self.blocks += blocks;
        let mut job = || {
            transform.run(&inbox[filled.clone()], &mut own[..blocks]);
            INBOX.set(std::mem::take(&mut inbox));
        };
        if filled.len() < room || later.is_empty() {
            job();
        } else {
            workers.join(&mut job, &mut || self.run_jobs(transform, later, workers));
        }
    }
}

/// Moves what is `pending` into `buffer`, fills that up as far as `input` goes, and says how far.
fn fill(buffer: &mut [u8], pending: &mut Vec<u8>, input: &mut Input) -> usize {
    let mut length = pending.len();
    buffer[..length].copy_from_slice(pending);
    pending.clear();
    while let count @ 1.. = if length < buffer.len() { input(&mut buffer[length..]) } else { 0 } {
        length += count;
    }
    length
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::dsp::spectrogram::Spectrogram;
    use crate::dsp::{C32, convert, gaussian};
    use crate::workers::Serial;

    /// The first 20 ms of `samples`.
    pub(in crate::dsp) fn spectrogram_of(layout: Layout, samples: &[C32]) -> Spectrogram {
        let (mut bytes, mut spectrogram) = (Vec::new(), Spectrogram::new(layout));
        convert::from_complex(Datatype::CF32, samples, &mut bytes);
        let batch = Channelizer::new(layout, Datatype::CF32, 0.02).pull(
            &mut input_from(&mut &bytes[..]),
            |_| true,
            &Serial,
        );
        spectrogram.advance(batch.unwrap(), true, &Serial);
        spectrogram
    }

    #[test]
    fn spectra_are_the_same_whenever_they_are_made_and_however_input_is_cut() {
        let (layout, mut rng, mut bytes) =
            (Layout::new(2e6, 200e-6, 18e-6), fastrand::Rng::with_seed(1), Vec::new());
        let samples: Vec<C32> = (0..150_123).map(|_| gaussian(&mut rng) * 0.1 + 0.2).collect();
        convert::from_complex(Datatype::CI16, &samples, &mut bytes);
        let spectra = |is_eager: bool, piece: usize| {
            let (mut channelizer, mut batches) = (Channelizer::new(layout, Datatype::CI16, 0.02), Vec::new());
            for mut piece in bytes.chunks(piece) {
                while !piece.is_empty() {
                    batches.extend(channelizer.pull(&mut input_from(&mut piece), |_| is_eager, &Serial));
                }
            }
            batches.push(channelizer.flush());
            let (mut spectrogram, heads) =
                (Spectrogram::new(layout), batches.iter().map(|it| it.head.clone()).collect());
            batches
                .into_iter()
                .zip(0..)
                .for_each(|(batch, number)| spectrogram.advance(batch, number % 2 == 0, &Serial));
            let blocks = (0..).map_while(|number| spectrogram.circular_block(number));
            let heads: Vec<Vec<u8>> = heads;
            (blocks.flatten().map(|bin| bin.get()).collect::<Vec<_>>(), heads, spectrogram.end)
        };
        let whole = spectra(true, usize::MAX);
        assert_eq!(whole.2, 150_123.0 / 2e6);
        assert!(
            [(false, usize::MAX), (true, 333), (false, 7001)].iter().all(|it| spectra(it.0, it.1) == whole)
        );
    }

    #[test]
    fn sparks_beneath_a_strong_carrier_are_taken_out_once_they_have_been_noticed() {
        let (layout, mut rng, mut bytes) =
            (Layout::new(2e6, 200e-6, 18e-6), fastrand::Rng::with_seed(1), Vec::new());
        // The carrier lies on a bin, and so leaks into no other.
        let mut sample = |n: u32| {
            let spark = if n % 500 == 250 { 0.1 } else { 0.0 };
            crate::dsp::phasor(-0.25 * f64::from(n)) * 0.3 + gaussian(&mut rng) * 1e-3 + spark
        };
        convert::from_complex(Datatype::CF32, &(0..90_000).map(&mut sample).collect::<Vec<_>>(), &mut bytes);
        for is_eager in [true, false] {
            let (mut channelizer, mut rest) = (Channelizer::new(layout, Datatype::CF32, 0.02), &bytes[..]);
            let [before, after] = [(); 2].map(|()| {
                let batch = channelizer.pull(&mut input_from(&mut rest), |_| is_eager, &Serial).unwrap();
                let quiet_bins = (0..batch.len()).flat_map(|block| batch.spectrum(block)[50..150].windows(2));
                quiet_bins.map(|pair| (pair[0].get() - pair[1].get()).norm_sqr()).sum::<f32>()
            });
            assert!(before > 10.0 * after, "{before} and {after}");
        }
    }
}
