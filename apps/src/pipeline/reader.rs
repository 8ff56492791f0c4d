//! Filling the ring, from a pipe, a radio, or a recording that is played in real time.

use std::time::{Duration, Instant};

use campon_phy::source::{Break, Chunk, Radio, Source, SourceError, Stream};
use crossbeam_channel::Receiver;

use super::ring::{Closed, Note, Writer};

/// The most that is read at a time. It stays in the cache on its way to the ring.
const PIECE_BYTES: usize = 1 << 18;
/// How long a radio's samples wait for room before they are dropped. The driver's own queue bridges this.
const RADIO_PATIENCE: Duration = Duration::from_millis(40);

/// A computer that drops more than this share of so many seconds of samples is too slow for their rate.
const OVERLOAD: (f64, f64) = (0.5, 10.0);
/// That must happen so many times in a row, since one stall of a disk must not end a run of days.
const MOST_OVERLOADS: u32 = 3;

/// A frequency, and the seconds of the radio's stream after which to tune to it.
pub(super) struct Retune {
    pub(super) seconds: f64,
    pub(super) hz: f64,
}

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

/// The seconds of a radio's samples that were taken and dropped, since they were last judged.
#[derive(Default)]
struct Load {
    taken: f64,
    dropped: f64,
    /// How many times in a row too many had been dropped.
    overloads: u32,
}

impl Load {
    fn add(&mut self, seconds: f64, is_taken: bool, rate: f64) -> Result<(), SourceError> {
        *(if is_taken { &mut self.taken } else { &mut self.dropped }) += seconds;
        let all = self.taken + self.dropped;
        if all < OVERLOAD.1 {
            return Ok(());
        }
        let Self { taken, dropped, overloads } = std::mem::take(self);
        self.overloads = if dropped > OVERLOAD.0 * all { overloads + 1 } else { 0 };
        if self.overloads < MOST_OVERLOADS {
            return Ok(());
        }
        Err(SourceError::Radio(format!(
            "for {:.0} s this computer has worked through only {:.2} of the radio's {} MS/s; give a --rate below \
             that, close other programs, or see that the output is being read",
            all * f64::from(MOST_OVERLOADS),
            rate * taken / all / 1e6,
            rate / 1e6
        )))
    }
}

/// Reads a radio all the time, retuning when asked, until it fails or the ring is closed.
pub(super) fn listen(
    mut radio: Box<Radio>,
    mut ring: Writer,
    tunings: &Receiver<Retune>,
) -> Result<(), Closed> {
    let (pace, mut buffer) = (bytes_a_second(radio.stream()), vec![0; PIECE_BYTES]);
    // Seconds that are being dropped for want of room, how often that has begun, and what has been told.
    let (mut dropped, mut drops, mut told) = (0.0, 0, 0);
    let mut load = Load::default();
    let mut staleness = radio.staleness();
    loop {
        if radio.staleness() != staleness {
            staleness = radio.staleness();
            ring.note(Note::Stale(staleness, radio.reach_ahead()))?;
        }
        if drops + radio.overflows() > told {
            told = drops + radio.overflows();
            ring.note(Note::Overflows(told))?;
        }
        let tuned = tunings.try_iter().try_for_each(|Retune { seconds, hz }| radio.tune_after(seconds, hz));
        match tuned.and_then(|()| radio.read(&mut buffer)) {
            Ok(Chunk::Bytes(0)) => ring.note(Note::Alive)?,
            Ok(Chunk::Bytes(count)) => {
                // Once behind, it waits for real room, since many short gaps would be worse than one long one.
                let (room, patience) =
                    if dropped > 0.0 { (3 * PIECE_BYTES, Duration::ZERO) } else { (count, RADIO_PATIENCE) };
                let fits = ring.wait_for_room(room, patience)?;
                if let Err(error) = load.add(count as f64 / pace, fits, radio.stream().rate()) {
                    return ring.note(Note::Failed(error));
                }
                if !fits {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lasting_overload_ends_the_run_but_a_passing_one_does_not() {
        let run = |is_taken: fn(u32) -> bool| {
            let mut load = Load::default();
            (0..240).try_for_each(|piece| load.add(0.25, is_taken(piece), 8e6))
        };
        assert!(run(|piece| !(10..25).contains(&piece)).is_ok());
        assert!(
            run(|piece| piece % 4 == 0).unwrap_err().to_string().contains("only 2.00 of the radio's 8 MS/s")
        );
    }
}
