//! Attributing a signal's levels to a cell in the store.
//!
//! Levels come many times a second, but a cell's identity only with SI 3. On a drive, one signal can also be several
//! cells in turn. So each signal's levels are held here until layer 2 has given its cell an id, and the surveyor has
//! found or made that cell's row. Which cell a signal is, is layer 2's decision alone. The waits are our own policy.

use std::collections::BTreeMap;

use campon_l2::Cell;
use campon_l2::gsm::Kind;
use campon_phy::multiplex::FRAME_SECONDS;
use campon_phy::{Block, BroadcastMessage, Level, Observation, Report, SignalId, System};

use super::levels::{Continuity, Levels, MAX_HOLD_SECONDS, Reading};
use super::stored_cell::CellNumber;

/// A new cell may be a *copy*: an alias or an image that the receiver has made of another. It is kept out of the
/// store for this long after its identity was decoded, which gives layer 2 the time to find the original.
const PROBATION_SECONDS: f64 = 2.5;
/// The same on a radio, which must go round all its tunings to find the original.
const RADIO_PROBATION_SECONDS: f64 = 6.0;
/// A new cell that is not fully read, or whose channel is in doubt, is kept out for this long.
pub(super) const PATIENCE_SECONDS: f64 = 12.0;
/// A cell's messages do not all change at once. So the store is updated only when none has changed for this long.
const SETTLING_SECONDS: f64 = 2.0;
/// A new cell is not kept out for these messages, since they can take a minute to come.
const RARE_MESSAGES: [BroadcastMessage; 4] =
    [BroadcastMessage::Si2quater, BroadcastMessage::Si13, BroadcastMessage::Si21, BroadcastMessage::Si22];

/// What kind of input a run has.
#[derive(Clone, Copy)]
pub(super) struct InputKind {
    pub(super) is_radio: bool,
    /// It is a capture of blocks, and has no samples.
    pub(super) is_demodulated: bool,
    /// The user wants only identity and barring, which SI 3 has. No other message is waited for.
    pub(super) is_quick: bool,
}

/// A signal, for as long as it is one cell.
#[derive(Default)]
pub(super) struct Followed {
    /// The cell as layer 2 last gave it. There is none until its identity has been decoded.
    pub(super) cell: Option<Cell>,
    /// The cell's number, once it is in the store.
    pub(super) number: Option<CellNumber>,
    pub(super) levels: Levels,
    /// The signal has become another cell, or the input has ended.
    pub(super) is_over: bool,
    /// When the cell's identity was first decoded.
    identified_at: f64,
    /// When the cell last changed, if the store has not been told of that.
    changed_at: Option<f64>,
    confirmation: Confirmation,
    /// When the signal last returned from a silence so long that it [may be another cell](Continuity).
    returned_at: Option<f64>,
    /// No block has come since that return, so the levels may be another cell's.
    is_return_unconfirmed: bool,
    /// The time of the last reception that [`take_reception`](Self::take_reception) gave.
    last_reception: Option<f64>,
}

/// Undoes changes that were really the next cell's.
///
/// Only SI 3 says which cell it is from. When a signal becomes another cell, that cell's SI 2 may come first, and
/// look like a change of the old cell. So a change is *unconfirmed* until an SI 3 with the same identity has followed
/// it. If one with another identity comes, the old cell is stored as it was before.
#[derive(Default)]
struct Confirmation {
    /// The cell as it was before its unconfirmed changes, if it has any.
    cell_before_changes: Option<Cell>,
    /// The last report was a block that confirms them. That takes effect only with the next report, since in between
    /// layer 2 may say that the block was another cell's.
    is_pending: bool,
}

/// That a cell has been heard.
pub(super) struct Reception {
    /// When it was last heard, in seconds of input.
    pub(super) seconds: f64,
    /// Its readings since the reception before. A capture may have none.
    pub(super) readings: Vec<Reading>,
}

/// All the signals of a run.
pub(super) struct Attribution {
    input: InputKind,
    present: BTreeMap<SignalId, Followed>,
    /// Cells whose signal has become another cell, until their levels have been written.
    past: Vec<Followed>,
    /// Stored cells whose signal has turned out to be a copy, until the surveyor has dealt with them.
    withdrawn: Vec<CellNumber>,
}

impl InputKind {
    /// Whether a cell that the store does not have may go in. While a radio `is_sweeping` for the first time, the
    /// original of a copy may not have been found yet.
    pub(super) fn admits(self, followed: &Followed, now: f64, is_sweeping: bool) -> bool {
        let is_ready = !is_sweeping && followed.cell.as_ref().is_some_and(|cell| self.is_fully_known(cell));
        let probation = if self.is_radio { RADIO_PROBATION_SECONDS } else { PROBATION_SECONDS };
        let wait = if is_ready { probation } else { PATIENCE_SECONDS };
        followed.is_over || now - followed.identified_at >= wait
    }

    fn is_fully_known(self, cell: &Cell) -> bool {
        let is_read = self.is_quick || cell.awaited().iter().all(|message| RARE_MESSAGES.contains(message));
        is_read && cell.signal.doubt.is_none()
    }
}

impl Followed {
    /// The number of the cell that its levels may be written for, if that is known.
    pub(super) fn number_for_levels(&self) -> Option<CellNumber> {
        if self.is_return_unconfirmed { None } else { self.number }
    }

    /// When it was last heard: by its levels, or by its blocks if it has no levels.
    pub(super) fn last_heard(&self) -> Option<f64> {
        let by_blocks = self.cell.as_ref()?.last_heard;
        Some(self.levels.recent().map_or(by_blocks, |reading| reading.seconds))
    }

    /// Its reception since this was last asked, if there was any and its cell is in the store.
    pub(super) fn take_reception(&mut self) -> Option<Reception> {
        self.number_for_levels()?;
        let by_blocks = self.cell.as_ref()?.last_heard;
        let mut readings = self.levels.unwritten.clone();
        readings.retain(|reading| self.is_after_last_reception(reading.seconds));
        let seconds = match readings.last() {
            Some(last) => last.seconds,
            // Blocks count only for a signal that has no levels at all.
            None if !self.levels.has_any() && self.is_after_last_reception(by_blocks) => by_blocks,
            None => return None,
        };
        self.last_reception = Some(seconds);
        Some(Reception { seconds, readings })
    }

    fn is_after_last_reception(&self, seconds: f64) -> bool {
        self.last_reception.is_none_or(|last| seconds > last)
    }

    /// Whether the cell has changed since the store was last updated.
    pub(super) fn has_changed(&self) -> bool {
        self.changed_at.is_some()
    }

    /// Whether it is time to update the store. If so, that is taken as done.
    pub(super) fn take_settled_change(&mut self, now: f64) -> bool {
        let has_settled = self.changed_at.is_some_and(|time| self.is_over || now - time >= SETTLING_SECONDS);
        if has_settled {
            self.changed_at = None;
        }
        has_settled
    }

    /// Does what every report calls for, whatever it observes.
    fn note_any_report(&mut self, report: &Report) {
        if self.confirmation.is_pending {
            self.confirmation = Confirmation::default();
        }
        // Its channel, or the doubt about that, can change with no new message.
        if let Some(cell) = &mut self.cell
            && cell.signal != report.signal
        {
            cell.signal = report.signal;
            self.changed_at = Some(report.time);
        }
    }

    /// Adds a level that is the mean of so many `bursts`, one a frame, up to `time`.
    fn note_level(&mut self, time: f64, level: Level, bursts: u8, dbm_offset: f32) {
        let middle = (time - f64::from(bursts - 1) / 2.0 * FRAME_SECONDS).max(0.0);
        let reading = Reading { seconds: middle, level, dbm: level.dbfs + dbm_offset, bursts };
        if self.levels.add(reading, dbm_offset) == Continuity::ReturnedAfterSilence {
            self.returned_at = Some(middle);
            self.is_return_unconfirmed = true;
        }
    }

    fn note_block(&mut self, time: f64, block: &Block) {
        // Any block will do, since layer 2 tells two cells apart by their frame clocks. If it is another cell's,
        // layer 2 says so right after this report, before any level is written.
        self.is_return_unconfirmed = false;
        // A block with no GSM header is taken for a spot beam's, and each of those confirms what came before.
        let confirms = Kind::of_block(&block.octets).is_none_or(|kind| kind == Kind::Si3);
        self.confirmation.is_pending = confirms && self.confirmation.cell_before_changes.is_some();
        if let Some(cell) = &mut self.cell {
            cell.last_heard = time;
        }
    }

    /// Takes a newer state of its own cell, at `time`.
    fn update_cell(&mut self, cell: Cell, time: f64) {
        match self.cell.replace(cell) {
            None => self.identified_at = time,
            Some(before) => {
                self.confirmation.cell_before_changes.get_or_insert(before);
            }
        }
        self.changed_at = Some(time);
    }

    /// Ends the present cell, since a block at `time` has shown the signal to be another. Returns the old cell, and
    /// keeps only the levels that belong to the new one.
    fn turn_to_next_cell(&mut self, time: f64) -> Self {
        let mut old = std::mem::take(self);
        // Levels come before the block that shows whose they are. After a silence, all since the return are the new
        // cell's, unless that is longer ago than levels are held.
        let recent_return = old.returned_at.filter(|returned_at| time - returned_at < MAX_HOLD_SECONDS);
        self.levels = old.levels.split_off(recent_return.unwrap_or(time));
        if let Some(confirmed) = old.confirmation.cell_before_changes.take() {
            old.cell = Some(confirmed);
        }
        old.is_over = true;
        old
    }

    /// Takes its cell's final state from `cells`, and says whether it is among them.
    fn conclude(&mut self, cells: &[Cell]) -> bool {
        self.is_over = true;
        let Some(own) = &mut self.cell else { return false };
        let Some(last) = cells.iter().find(|cell| cell.id() == own.id()) else { return false };
        if own.info != last.info || own.signal != last.signal {
            self.changed_at = Some(last.last_heard);
        }
        *own = last.clone();
        true
    }
}

impl Attribution {
    pub(super) fn new(input: InputKind) -> Self {
        Self { input, present: BTreeMap::new(), past: Vec::new(), withdrawn: Vec::new() }
    }

    pub(super) fn input(&self) -> InputKind {
        self.input
    }

    /// Takes a report of the receiver. Adding `dbm_offset` makes its level dBm.
    pub(super) fn note_report(&mut self, report: &Report, dbm_offset: f32) {
        if report.observation == Observation::Withdrawn {
            let number = self.present.remove(&report.signal.id).and_then(|followed| followed.number);
            self.withdrawn.extend(number);
            return;
        }
        let followed = self.present.entry(report.signal.id).or_default();
        followed.note_any_report(report);
        // From samples, a GSM cell has a `LocalLevel` for every few frames. Its slower `Level`s would count those
        // bursts again.
        let has_local_levels = report.signal.carrier.system() == System::Gsm && !self.input.is_demodulated;
        match &report.observation {
            Observation::LocalLevel { level, bursts, .. } => {
                followed.note_level(report.time, *level, *bursts, dbm_offset)
            }
            Observation::Level(level) if !has_local_levels => {
                followed.note_level(report.time, *level, 1, dbm_offset)
            }
            Observation::Block(block) => followed.note_block(report.time, block),
            _ => {}
        }
    }

    /// Puts the levels that are held on the scale with this `dbm_offset`. The cells' descriptions have a level too, and so
    /// count as changed at `now`.
    pub(super) fn rescale(&mut self, dbm_offset: f32, now: f64) {
        for followed in self.all() {
            followed.levels.rescale(dbm_offset);
            if followed.number.is_some() {
                followed.changed_at.get_or_insert(now);
            }
        }
    }

    /// Takes what layer 2 now knows of a signal's cell.
    pub(super) fn note_cell(&mut self, cell: &Cell, now: f64) {
        let followed = self.present.entry(cell.signal.id).or_default();
        if followed.cell.as_ref().is_some_and(|old| old.id() != cell.id()) {
            self.past.push(followed.turn_to_next_cell(cell.last_heard));
        }
        if cell.id().is_some() {
            followed.update_cell(cell.clone(), now.max(cell.last_heard));
        }
    }

    /// The input has ended, with these `cells`. A signal that is not among them was a copy after all, and is dropped
    /// unless it is in the store already.
    pub(super) fn conclude(&mut self, cells: &[Cell]) {
        self.present.retain(|_, followed| followed.conclude(cells) || followed.number.is_some());
    }

    pub(super) fn take_withdrawn(&mut self) -> Vec<CellNumber> {
        std::mem::take(&mut self.withdrawn)
    }

    /// The past cells, and then the present ones.
    pub(super) fn all(&mut self) -> impl Iterator<Item = &mut Followed> {
        self.past.iter_mut().chain(self.present.values_mut())
    }

    pub(super) fn present(&self) -> impl Iterator<Item = &Followed> {
        self.present.values()
    }

    /// Drops the levels that have been held for too long, now that the route has been written up to `seconds`, and the
    /// past cells that have nothing left to write.
    pub(super) fn drop_expired(&mut self, seconds: f64) {
        for followed in self.all() {
            followed.levels.unwritten.retain(|reading| reading.seconds > seconds - MAX_HOLD_SECONDS);
        }
        self.past.retain(|followed| {
            followed.number_for_levels().is_some() && !followed.levels.unwritten.is_empty()
        });
    }
}
