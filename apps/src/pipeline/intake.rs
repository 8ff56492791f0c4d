//! Every sample passes here on its way to the receiver: it is counted against the user's limit, and saved if a
//! recording is being made.

use campon_phy::source::{Break, Stream};

use super::message::Error;
use super::recording::Recording;

/// Puts the next bytes at the start of a buffer, and says how many. It gives 0 if there are none for now.
pub(super) type ReadSamples<'a> = &'a mut (dyn FnMut(&mut [u8]) -> usize + Send);

pub(super) struct Intake {
    rate: f64,
    sample_bytes: f64,
    /// The bytes that the limit still allows. It is infinite where there is none. A gap counts as the samples that it
    /// lacks.
    bytes_left: f64,
    has_had_samples: bool,
    recording: Option<Recording>,
    /// Why the recording could not be written, until that has been reported.
    failure: Option<Error>,
}

impl Intake {
    pub(super) fn new(stream: &Stream, limit_seconds: Option<f64>, recording: Option<Recording>) -> Self {
        let rate = stream.rate();
        let sample_bytes = stream.datatype().sample_bytes() as f64;
        let bytes_left =
            limit_seconds.map_or(f64::INFINITY, |seconds| (seconds * rate).ceil() * sample_bytes);
        Self { rate, sample_bytes, bytes_left, has_had_samples: false, recording, failure: None }
    }

    pub(super) fn has_reached_limit(&self) -> bool {
        self.bytes_left < 1.0
    }

    pub(super) fn has_had_samples(&self) -> bool {
        self.has_had_samples
    }

    /// Lets `read` fill as much of `buffer` as the limit allows, and returns the count of bytes.
    pub(super) fn fill(&mut self, buffer: &mut [u8], read: ReadSamples) -> usize {
        let room = buffer.len().min(self.bytes_left as usize);
        if room == 0 || self.failure.is_some() {
            return 0;
        }
        let count = read(&mut buffer[..room]);
        if count > 0 {
            self.bytes_left -= count as f64;
            self.has_had_samples = true;
            if let Some(recording) = &mut self.recording {
                self.failure = recording.write(&buffer[..count]).err();
            }
        }
        count
    }

    /// Reports a recording that could not be written, which [`fill`](Self::fill) has no way to.
    pub(super) fn check_recording(&mut self) -> Result<(), Error> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Counts `gap` against the limit, and marks it in the recording unless the limit ends within it.
    pub(super) fn note_gap(&mut self, gap: Break) {
        self.bytes_left -= (gap.seconds * self.rate).round() * self.sample_bytes;
        if !self.has_reached_limit()
            && let Some(recording) = &mut self.recording
        {
            recording.interrupt(gap);
        }
    }

    /// Completes the recording, if there is one.
    pub(super) fn finish(self) -> Result<(), Error> {
        self.recording.map_or(Ok(()), Recording::finish)
    }
}
