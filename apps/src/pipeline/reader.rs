//! Filling the ring, from a recording or a radio.

use std::time::{Duration, Instant};

use campon_phy::source::{Break, Chunk, Radio, Source, Stream};
use crossbeam_channel::Receiver;

use super::ring::{Closed, Note, Writer};

/// The most that is read at a time. It stays in the cache on its way to the ring.
const PIECE_BYTES: usize = 1 << 18;
/// How long a radio's samples wait for room before they are dropped. The driver's own queue bridges this.
const RADIO_PATIENCE: Duration = Duration::from_millis(40);

fn bytes_a_second(stream: &Stream) -> f64 {
    stream.rate() * stream.datatype().sample_bytes() as f64
}

/// The size of the ring. A recording's holds a few of the receiver's batches; a radio needs half a second of slack.
pub(super) fn ring_bytes(stream: &Stream, is_radio: bool) -> usize {
    let (seconds, most) = if is_radio { (0.5, 48 << 20) } else { (0.06, 16 << 20) };
    ((bytes_a_second(stream) * seconds) as usize).clamp(4 * PIECE_BYTES, most)
}

/// Reads a source that can wait.
pub(super) struct Player {
    source: Box<dyn Source>,
    ring: Writer,
    buffer: Vec<u8>,
    /// Seconds of signal so far, gaps included.
    played: f64,
    ended: bool,
}

impl Player {
    pub(super) fn new(source: Box<dyn Source>, ring: Writer) -> Self {
        Self { source, ring, buffer: vec![0; PIECE_BYTES], played: 0.0, ended: false }
    }

    /// Reads to the end, waiting for room.
    pub(super) fn play(mut self, real_time: bool) -> Result<(), Closed> {
        let started = Instant::now();
        if real_time {
            self.buffer.truncate(PIECE_BYTES / 16);
        }
        while !self.ended {
            while !self.ring.wait_for_room(self.buffer.len(), Duration::from_secs(1))? {}
            self.read()?;
            if real_time {
                std::thread::sleep(Duration::from_secs_f64(self.played).saturating_sub(started.elapsed()));
            }
        }
        Ok(())
    }

    pub(super) fn has_work(&self) -> bool {
        !self.ended && self.ring.takes_at_once(self.buffer.len())
    }

    /// Reads as much as the ring takes without waiting.
    pub(super) fn top_up(&mut self) {
        while self.has_work() && self.read().is_ok() {}
    }

    fn read(&mut self) -> Result<(), Closed> {
        let note = match self.source.read(&mut self.buffer) {
            Ok(Chunk::Bytes(count)) => {
                self.played += count as f64 / bytes_a_second(self.source.stream());
                return self.ring.write(&self.buffer[..count]);
            }
            Ok(Chunk::Break(gap)) => {
                self.played += gap.seconds;
                return self.ring.note(Note::Break(gap));
            }
            Ok(_) => Note::End,
            Err(error) => Note::Failed(error),
        };
        self.ended = true;
        self.ring.note(note)
    }
}

/// Reads a radio all the time, retuning when asked, until it fails or the ring is closed.
pub(super) fn listen(mut radio: Box<Radio>, mut ring: Writer, tunings: &Receiver<f64>) -> Result<(), Closed> {
    let (pace, mut buffer) = (bytes_a_second(radio.stream()), vec![0; PIECE_BYTES]);
    // Seconds that are being dropped for want of room, how often that has begun, and what has been told.
    let (mut dropped, mut drops, mut told) = (0.0, 0, 0);
    loop {
        if drops + radio.overflows() > told {
            told = drops + radio.overflows();
            ring.note(Note::Overflows(told))?;
        }
        let tuned = tunings.try_iter().last().map_or(Ok(()), |hz| radio.tune(hz));
        match tuned.and_then(|()| radio.read(&mut buffer)) {
            Ok(Chunk::Bytes(0)) => ring.note(Note::Alive)?,
            Ok(Chunk::Bytes(count)) => {
                // Once behind, it waits for real room, since many short gaps would be worse than one long one.
                let (room, patience) =
                    if dropped > 0.0 { (3 * PIECE_BYTES, Duration::ZERO) } else { (count, RADIO_PATIENCE) };
                if !ring.wait_for_room(room, patience)? {
                    drops += u64::from(dropped == 0.0);
                    dropped += count as f64 / pace;
                    continue;
                }
                if dropped > 0.0 {
                    ring.note(Note::Break(Break::counted(std::mem::take(&mut dropped))))?;
                }
                ring.write(&buffer[..count])?;
            }
            Ok(Chunk::Break(mut gap)) => {
                gap.seconds += std::mem::take(&mut dropped);
                ring.note(Note::Break(gap))?;
            }
            Ok(_) => return ring.note(Note::End),
            Err(error) => return ring.note(Note::Failed(error)),
        }
    }
}
