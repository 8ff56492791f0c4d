//! Reading one file's samples, from start to end in bounded memory.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::pairing::{Pairing, WINDOW_BYTES};
use crate::source::contents::Contents;
use crate::source::formats::{Header, Length, Packing, Segment, Sequel};
use crate::source::{Break, Chunk, SourceError, Stream};

/// More than this after the samples that a header announces is taken to be more of them, for the file's length.
const LONGEST_TRAILER: u64 = 1 << 16;

pub(super) struct Part {
    contents: Contents,
    pub(super) stream: Stream,
    /// What is added to the frequencies that the file states. One that the user states moves the whole of a sweep.
    shift_hz: f64,
    /// The current segment first.
    segments: VecDeque<Segment>,
    sequel: Option<Sequel>,
    packing: Option<Packing>,
    packed: Vec<u8>,
    /// Only a stream that was saved as it came can have lost a byte.
    pairing: Option<Pairing>,
}

impl Part {
    pub(super) fn new(mut contents: Contents, header: Header, stream: Stream) -> Result<Self, SourceError> {
        if let Some(bytes) = contents.remaining() {
            contents.limit(bytes.saturating_sub(header.trailing_bytes));
        }
        let shift_hz =
            stream.centre_hz.zip(header.facts.centre_hz).map_or(0.0, |(stated, written)| stated - written);
        let Header { segments, sequel, packing, .. } = header;
        let pairing =
            Pairing::of(&stream).filter(|_| packing.is_none() && segments.len() == 1 && sequel.is_none());
        let mut part = Self {
            contents,
            stream,
            shift_hz,
            segments: segments.into(),
            sequel,
            packing,
            packed: Vec::new(),
            pairing,
        };
        part.segments.iter().try_for_each(|segment| part.gap_before(segment).map(drop))?;
        part.stream.samples =
            part.contents.remaining().map(|bytes| part.sample_bytes(bytes) / part.frame_bytes());
        if part.stream.samples == Some(0) {
            return Err(SourceError::Empty(part.contents.path));
        }
        Ok(part)
    }

    /// The bytes that one sample takes in the file.
    fn frame_bytes(&self) -> u64 {
        let datatype = self.stream.datatype;
        self.packing.map_or(datatype.sample_bytes(), |packing| packing.frame_bytes(datatype)) as u64
    }

    fn bytes_of(&self, segment: &Segment) -> u64 {
        match segment.length {
            Some(Length::Bytes(bytes)) => bytes,
            Some(Length::Samples(samples)) => samples.saturating_mul(self.frame_bytes()),
            None => u64::MAX,
        }
    }

    /// How many of the `left` bytes are samples.
    fn sample_bytes(&self, mut left: u64) -> u64 {
        let lengths = self.segments.iter().map(|segment| {
            left = left.saturating_sub(segment.lead_bytes);
            let length = self.bytes_of(segment).min(left);
            left -= length;
            length
        });
        lengths.sum::<u64>() + if self.sequel.is_some() && left > LONGEST_TRAILER { left } else { 0 }
    }

    fn gap_before(&self, segment: &Segment) -> Result<Option<Break>, SourceError> {
        let Some(gap) = segment.gap else { return Ok(None) };
        let centre_hz =
            gap.centre_hz.filter(|_| self.stream.centre_hz.is_some()).map(|hz| hz + self.shift_hz);
        Stream::new(self.stream.rate(), centre_hz, self.stream.datatype)?;
        Ok(Some(Break { centre_hz, seconds: segment.missing_samples as f64 / self.stream.rate(), ..gap }))
    }

    /// Passes over so many samples, if that is quick and they are all in the present segment.
    pub(super) fn skip(&mut self, samples: u64) -> bool {
        let bytes = samples.saturating_mul(self.frame_bytes());
        let left =
            self.segments.front().filter(|segment| segment.lead_bytes == 0).map(|it| self.bytes_of(it));
        let Some(left) =
            left.filter(|_| self.contents.remaining().is_some()).and_then(|it| it.checked_sub(bytes))
        else {
            return false;
        };
        self.contents.skip(bytes);
        self.segments[0].length = Some(Length::Bytes(left));
        true
    }

    fn read_plain(&mut self, limit: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let room = (buffer.len() as u64).min(limit);
        let Some(pairing) = &mut self.pairing else {
            return self.contents.read(&mut buffer[..room as usize]);
        };
        if pairing.due_in == 0 && pairing.has_slipped(self.contents.peek(WINDOW_BYTES)) {
            self.contents.skip(1);
        }
        let room = room.min(pairing.due_in) as usize;
        self.contents.read(&mut buffer[..room]).inspect(|&count| pairing.due_in -= count as u64)
    }

    /// Reads up to `limit` bytes of the file. Returns how many that took, and how many it put in `buffer`.
    fn read_samples(&mut self, limit: u64, buffer: &mut [u8]) -> io::Result<(usize, usize)> {
        let Some(packing) = self.packing else {
            return self.read_plain(limit, buffer).map(|count| (count, count));
        };
        let (frame_bytes, sample_bytes) = (self.frame_bytes() as usize, self.stream.datatype.sample_bytes());
        self.packed.clear();
        let wanted = limit.min(((buffer.len() / sample_bytes).max(1) * frame_bytes) as u64);
        self.contents.by_ref().take(wanted).read_to_end(&mut self.packed)?;
        let frames = self.packed.chunks_exact(frame_bytes).zip(buffer.chunks_exact_mut(sample_bytes));
        let given = frames.map(|(frame, sample)| packing.unpack(frame, sample)).count() * sample_bytes;
        Ok((self.packed.len(), given))
    }

    /// The segment that is being read, unless the last is over.
    fn segment(&mut self) -> Result<Option<Segment>, SourceError> {
        if let (None, Some(sequel)) = (self.segments.front(), &mut self.sequel) {
            self.segments.extend(sequel(&mut self.contents).map_err(|problem| self.contents.blame(problem))?);
        }
        match self.segments.front() {
            Some(segment) => Ok(Some(*segment)),
            None => self.contents.take_failure().map_or(Ok(None), Err),
        }
    }

    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        while let Some(segment) = self.segment()? {
            if let Some(gap) = self.gap_before(&segment)? {
                self.segments[0].gap = None;
                return Ok(Chunk::Break(gap));
            }
            self.contents.skip(std::mem::take(&mut self.segments[0].lead_bytes));
            let left = self.bytes_of(&segment);
            if left == 0 {
                self.segments.pop_front();
                continue;
            }
            match self.read_samples(left, buffer) {
                Ok((0, _)) => break,
                Ok((taken, given)) => {
                    self.segments[0].length = Some(Length::Bytes(left - taken as u64));
                    return Ok(Chunk::Bytes(given));
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(SourceError::io(&self.contents.path)(error)),
            }
        }
        Ok(Chunk::End)
    }
}
