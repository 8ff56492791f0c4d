//! The ring that carries samples from the reader to the receiver.
//!
//! The ring itself cannot wait, so a channel of notes says what is in it, in order with the breaks, and a
//! second channel rings when there is room again.

use std::time::Duration;

use campon_phy::scan::Reach;
use campon_phy::source::{Break, SourceError, Staleness};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

/// There is a note for this many bytes of the ring. A radio that gives smaller pieces fills those first.
const NOTE_BYTES: usize = 1024;
const MOST_NOTES: usize = 8192;

pub(super) enum Note {
    /// This many more bytes are in the ring.
    Samples(usize),
    Break(Break),
    /// Samples have now been lost this often.
    Overflows(u64),
    /// A radio has found out this about stale samples, and has this reach now.
    Stale(Staleness, Reach),
    /// A radio is there, but has nothing to give yet.
    Alive,
    Failed(SourceError),
    End,
}

/// The other end is gone.
pub(super) struct Closed;

pub(super) struct Writer {
    ring: HeapProd<u8>,
    notes: Sender<Note>,
    room: Receiver<()>,
}

pub(super) struct Reader {
    ring: HeapCons<u8>,
    notes: Receiver<Note>,
    /// A note that was taken too early.
    held: Option<Note>,
    room: Sender<()>,
    wake_at: usize,
}

/// A ring of `bytes`, whose waiting writer is woken once `wake_at` of them are free.
pub(super) fn ring(bytes: usize, wake_at: usize) -> (Writer, Reader) {
    let ((producer, consumer), (note_sender, notes), (room_sender, room)) =
        (HeapRb::new(bytes).split(), bounded((bytes / NOTE_BYTES).min(MOST_NOTES)), bounded(1));
    (
        Writer { ring: producer, notes: note_sender, room },
        Reader { ring: consumer, notes, held: None, room: room_sender, wake_at },
    )
}

impl Writer {
    pub(super) fn note(&self, note: Note) -> Result<(), Closed> {
        self.notes.send(note).map_err(|_| Closed)
    }

    /// Waits until `bytes` fit, or no room has been made for `patience`, and says which.
    pub(super) fn wait_for_room(&self, bytes: usize, patience: Duration) -> Result<bool, Closed> {
        while self.ring.vacant_len() < bytes {
            match self.room.recv_timeout(patience) {
                Ok(()) => {}
                Err(RecvTimeoutError::Timeout) => return Ok(false),
                Err(RecvTimeoutError::Disconnected) => return Err(Closed),
            }
        }
        Ok(true)
    }

    /// Adds samples for which there is room.
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), Closed> {
        let count = self.ring.push_slice(bytes);
        self.note(Note::Samples(count))
    }
}

impl Reader {
    /// The next note, if one comes in time.
    pub(super) fn next_note(&mut self, timeout: Duration) -> Result<Option<Note>, Closed> {
        match self.held.take().map_or_else(|| self.notes.recv_timeout(timeout), Ok) {
            Err(RecvTimeoutError::Disconnected) => Err(Closed),
            result => Ok(result.ok()),
        }
    }

    /// Takes the notes of samples that are next and have come already, and returns their bytes.
    pub(super) fn more_samples(&mut self) -> usize {
        let mut bytes = 0;
        loop {
            match self.held.take().or_else(|| self.notes.try_recv().ok()) {
                Some(Note::Samples(count)) => bytes += count,
                other => {
                    self.held = other;
                    return bytes;
                }
            }
        }
    }

    /// The oldest samples: at most `most` bytes, and fewer where the ring wraps.
    pub(super) fn peek(&self, most: usize) -> &[u8] {
        let (first, _) = self.ring.as_slices();
        &first[..first.len().min(most)]
    }

    pub(super) fn release(&mut self, bytes: usize) {
        self.ring.skip(bytes);
        // Waking the writer for every piece would cost more than the copying.
        if self.ring.vacant_len() >= self.wake_at {
            let _ = self.room.try_send(());
        }
    }
}
