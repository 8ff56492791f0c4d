//! The thread that fills the ring.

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

/// The size of the ring for a recording, or for a radio, which needs half a second of slack.
pub(super) fn ring_bytes(stream: &Stream, is_radio: bool) -> usize {
    if is_radio {
        ((bytes_a_second(stream) / 2.0) as usize).clamp(4 * PIECE_BYTES, 48 << 20)
    } else {
        16 * PIECE_BYTES
    }
}

/// Reads a source that can wait, to its end.
pub(super) fn play(mut source: Box<dyn Source>, mut ring: Writer, real_time: bool) -> Result<(), Closed> {
    let (pace, started, mut played) = (bytes_a_second(source.stream()), Instant::now(), 0.0);
    let mut buffer = vec![0; if real_time { PIECE_BYTES / 16 } else { PIECE_BYTES }];
    loop {
        match source.read(&mut buffer) {
            Ok(Chunk::Bytes(count)) => {
                while !ring.wait_for_room(count, Duration::from_secs(1))? {}
                ring.write(&buffer[..count])?;
                played += count as f64 / pace;
            }
            Ok(Chunk::Break(gap)) => {
                ring.note(Note::Break(gap))?;
                played += gap.seconds;
            }
            Ok(_) => return ring.note(Note::End),
            Err(error) => return ring.note(Note::Failed(error)),
        }
        if real_time {
            std::thread::sleep(Duration::from_secs_f64(played).saturating_sub(started.elapsed()));
        }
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
