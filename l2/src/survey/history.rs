//! The cells that one signal has been.
//!
//! On a drive, or in a capture with no colour codes, one carrier is one cell after another, and only some messages say
//! whose they are. The others belong to the cell that is named before or after them with no break in its clock.

use std::ops::RangeInclusive;

use campon_phy::bursts::HYPERFRAME;
use campon_phy::{Block, Level, Signal, System};

use super::assembly::{self, Assembly, News};
use super::cell::{self, Cell, Measured};

const FRAME_SECONDS: f64 = 0.06 / 13.0;
/// How far a clock may step and still be the same one, of its three and a half hours. Lost samples move it ahead, and
/// so does a capture that was written faster than it was received.
const SAME_CLOCK_SECONDS: RangeInclusive<f64> = -1.5..=10.0;
/// How far apart a crystal lets two clocks run.
const DRIFT: f64 = 1e-3;
/// Blocks that number no frames are of one cell while they come no further apart than this.
const LONGEST_PAUSE_SECONDS: f64 = 3.0;
/// The different blocks that are kept until it is known whose they are.
const MOST_UNCLAIMED: usize = 64;
/// The cells that are kept for one signal.
const MOST_RECORDS: usize = 10_000;

struct Record {
    cell: Cell,
    assembly: Box<dyn Assembly>,
    /// The assembly as it was when the cell last named itself, if it has had news since.
    vouched_for: Option<Box<dyn Assembly>>,
    /// Its blocks with their times, until it has an identity.
    unclaimed: Vec<(f64, Block)>,
    /// It was placed by messages that it has since retracted.
    is_misplaced: bool,
}

impl Record {
    fn new(signal: Signal, time: f64) -> Self {
        let assembly = assembly::of(signal.carrier.system());
        Self {
            cell: Cell::new(signal, time, assembly.missing()),
            assembly,
            vouched_for: None,
            unclaimed: Vec::new(),
            is_misplaced: false,
        }
    }

    fn describe(&mut self) {
        (self.cell.info, self.cell.missing) = (self.assembly.info(), self.assembly.missing());
    }

    fn add(&mut self, time: f64, block: &mut Block, names_cell: bool) -> News {
        let before = (self.cell.is_identified() && !names_cell && self.vouched_for.is_none())
            .then(|| self.assembly.copy());
        let news = self.assembly.add(time, block);
        if names_cell {
            self.vouched_for = None;
        }
        if news != News::Nothing {
            self.vouched_for = self.vouched_for.take().or(before);
            if let Some(vouched_for) = self.vouched_for.as_mut().filter(|it| it.is_continued_by(block)) {
                vouched_for.add(time, block);
            }
            if !self.cell.is_identified() && self.unclaimed.len() < MOST_UNCLAIMED {
                self.unclaimed.push((time, block.clone()));
            }
            self.describe();
        }
        (self.cell.blocks, self.cell.last_heard, self.cell.last_read) = (self.cell.blocks + 1, time, time);
        news
    }

    /// Drops what it has been told since it last named itself, which may have come from the cell after it.
    fn retract(&mut self) {
        if let Some(assembly) = self.vouched_for.take() {
            (self.assembly, self.is_misplaced) = (assembly, true);
            self.describe();
        }
    }

    /// Takes in a later record of the same cell.
    fn absorb(&mut self, later: Self) {
        later.unclaimed.into_iter().for_each(|(time, mut block)| _ = self.assembly.add(time, &mut block));
        self.cell.add_counts_of(&later.cell);
        self.vouched_for = None;
        self.describe();
    }
}

pub(super) struct History {
    /// No two have one identity, and at most one has none.
    past: Vec<Record>,
    present: Record,
    /// When the signal's clock was last seen, and how far it led the input's.
    clock: Option<(f64, f64)>,
    last_frame: Option<u32>,
    /// The latest level, which a block of the same time may show to be the next cell's; and the cell without it.
    last_level: Option<(f64, Level, Measured)>,
    /// It has been lost since its last block.
    was_silent: bool,
}

impl History {
    pub(super) fn new(signal: Signal, time: f64) -> Self {
        let present = Record::new(signal, time);
        Self { past: Vec::new(), present, clock: None, last_frame: None, last_level: None, was_silent: false }
    }

    pub(super) fn present(&self) -> &Cell {
        &self.present.cell
    }

    /// The cells that it has been. What has no identity is left out if it could be one of those that have.
    pub(super) fn cells(&self) -> impl Iterator<Item = &Cell> + Clone {
        let all = || self.past.iter().chain([&self.present]).map(|record| &record.cell);
        let best_unidentified = all().filter(|cell| !cell.is_identified()).max_by_key(|cell| cell.blocks);
        let is_another =
            |cell: &&Cell| all().all(|other| !other.is_identified() || other.info.contradicts(&cell.info));
        all().filter(|cell| cell.is_identified()).chain(best_unidentified.filter(is_another))
    }

    /// Puts the cells where `signal_of` says. If they `share_carrier`, a move of the present one concerns them all.
    pub(super) fn place(&mut self, share_carrier: bool, signal_of: impl Fn(&Cell) -> Signal) {
        let signal = signal_of(&self.present.cell);
        let all_move = share_carrier && signal != self.present.cell.signal;
        for record in &mut self.past {
            if std::mem::take(&mut record.is_misplaced) || all_move {
                record.cell.move_to(signal_of(&record.cell));
            }
        }
        self.present.cell.move_to(signal);
    }

    /// Whether it has been lost since its last block.
    pub(super) fn is_silent(&self) -> bool {
        self.was_silent
    }

    /// Adds a level that was measured for the channel of `signal`.
    pub(super) fn measure(&mut self, time: f64, mut level: Level, signal: Signal) {
        let cell = &mut self.present.cell;
        cell::restate_ppm(&mut level, signal, cell.signal);
        self.last_level = Some((time, level, cell.measured()));
        cell.measure(level, 1.0);
        cell.last_heard = time;
    }

    pub(super) fn fall_silent(&mut self) {
        self.was_silent = true;
    }

    /// Notes that the signal's clock leads the input's by so many seconds.
    pub(super) fn follow_clock(&mut self, time: f64, lead: f64) {
        let Some((then, old_lead)) = self.clock.replace((time, lead)) else { return };
        let period = f64::from(HYPERFRAME) * FRAME_SECONDS;
        let step = lead - old_lead - ((lead - old_lead) / period).round() * period;
        let drift = DRIFT * (time - then).abs();
        if !(SAME_CLOCK_SECONDS.start() - drift..=SAME_CLOCK_SECONDS.end() + drift).contains(&step) {
            self.turn_to_next_cell(time);
        }
    }

    fn check_continuity(&mut self, time: f64, block: &Block) {
        let was_silent = std::mem::take(&mut self.was_silent);
        let last_frame = std::mem::replace(&mut self.last_frame, block.frame_number);
        let has_paused = time - self.clock.map_or(time, |(then, _)| then) > LONGEST_PAUSE_SECONDS;
        match (self.present.cell.signal.carrier.system(), block.frame_number) {
            (System::Gsm, Some(frame)) if last_frame != Some(frame) => {
                self.follow_clock(time, f64::from(frame) * FRAME_SECONDS - time);
            }
            // Tools that do not know the frame number write the same one throughout.
            (System::Gsm, frame) => {
                self.clock = Some((time, f64::from(frame.unwrap_or(0)) * FRAME_SECONDS - time));
                if has_paused {
                    self.turn_to_next_cell(time);
                }
            }
            _ if was_silent => self.turn_to_next_cell(time),
            _ => {}
        }
    }

    /// Starts a record for what comes from `time` on.
    fn turn_to_next_cell(&mut self, time: f64) {
        let next = Record::new(self.present.cell.signal, time);
        let mut last = std::mem::replace(&mut self.present, next);
        if let Some((_, level, before)) = self.last_level.take().filter(|last| last.0 >= time) {
            last.cell.revert_to(before);
            self.present.cell.measure(level, 1.0);
        }
        last.vouched_for = None;
        let rival =
            self.past.iter().position(|record| !record.cell.is_identified() && !last.cell.is_identified());
        match rival {
            Some(place) if self.past[place].cell.blocks <= last.cell.blocks => self.past[place] = last,
            None if self.past.len() < MOST_RECORDS => self.past.push(last),
            _ => {}
        }
    }

    pub(super) fn add(&mut self, time: f64, block: &mut Block) -> News {
        let was_identified = self.present.cell.is_identified();
        self.check_continuity(time, block);
        let said = self.present.assembly.read(block).unwrap_or_default();
        if said.contradicts(&self.present.cell.info) {
            self.present.retract();
            self.turn_to_next_cell(time);
        }
        let is_anonymous = !self.present.cell.is_identified();
        let names_cell = said.lai.is_some() && (said.ci.is_some() || self.present.cell.info.beam.is_some());
        let news = self.present.add(time, block, names_cell);
        self.last_level = None;

        let is_the_same = |record: &Record| record.cell.has_identity_of(&self.present.cell);
        if let Some(place) = is_anonymous.then(|| self.past.iter().position(is_the_same)).flatten() {
            let later = std::mem::replace(&mut self.present, self.past.swap_remove(place));
            self.present.absorb(later);
        }
        if self.present.cell.is_identified() {
            self.present.unclaimed.clear();
        }
        if was_identified && is_anonymous { News::Change } else { news }
    }
}
