//! The cells that one signal has been.
//!
//! On a drive, or in a capture with no colour codes, one carrier is one cell after another, and only some messages say
//! whose they are. The others belong to the cell that is named before or after them with no break in its clock.
//!
//! A capture that states no channels is one signal, though it may hold several receivers' cells at once, or whatever a
//! phone came across. Such a signal is *shared*: its cells take turns, and each is taken up again by its clock.

use std::ops::RangeInclusive;

use campon_phy::multiplex::{FRAME_SECONDS, HYPERFRAME};
use campon_phy::{Block, Level, Signal, System};

use super::assembly::{self, Assembly, News};
use super::cell::{self, Cell, Measured};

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
/// A cell of a shared signal keeps its turn for this long after its last block.
const TURN_SECONDS: f64 = 10.0;
/// The cells of a shared signal that may be waiting at once to name themselves.
const MOST_UNNAMED: usize = 32;

/// A cell's frame clock, as it was last seen.
#[derive(Clone, Copy)]
struct Clock {
    time: f64,
    /// By how many seconds it led the input's clock.
    lead: f64,
}

impl Clock {
    fn of_frame(frame: u32, time: f64) -> Self {
        Self { time, lead: f64::from(frame) * FRAME_SECONDS - time }
    }

    /// By how many seconds `later` is ahead of where this clock would be.
    fn step_to(self, later: Self) -> f64 {
        let period = f64::from(HYPERFRAME) * FRAME_SECONDS;
        let step = later.lead - self.lead;
        step - (step / period).round() * period
    }

    fn runs_on_to(self, later: Self) -> bool {
        let drift = DRIFT * (later.time - self.time).abs();
        (SAME_CLOCK_SECONDS.start() - drift..=SAME_CLOCK_SECONDS.end() + drift).contains(&self.step_to(later))
    }

    /// How badly `later` fits as the next block of the same receiver, whose frame numbers never go back.
    fn misfit(self, later: Self) -> Option<f64> {
        let step = self.step_to(later);
        let goes_back = step + (later.time - self.time) < -FRAME_SECONDS / 2.0;
        (self.runs_on_to(later) && !goes_back).then_some(step.abs())
    }
}

/// What a block meant.
pub(super) struct Reading {
    pub(super) news: News,
    /// It says whose it is, and so vouches for the blocks before it.
    pub(super) names_cell: bool,
    /// Its frame number is a real one.
    pub(super) has_clock: bool,
}

struct Record {
    cell: Cell,
    assembly: Box<dyn Assembly>,
    /// The assembly as it was when the cell last named itself, if it has had news since.
    vouched_for: Option<Box<dyn Assembly>>,
    /// Its blocks with their times, until it has an identity.
    unclaimed: Vec<(f64, Block)>,
    /// It was placed by messages that it has since retracted.
    is_misplaced: bool,
    /// A message has changed since it last named itself, and no clock shows that the new one is its own.
    is_change_in_doubt: bool,
    /// Its clock when another cell of a shared signal took over.
    parked: Option<Clock>,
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
            is_change_in_doubt: false,
            parked: None,
        }
    }

    fn describe(&mut self) {
        let trusted = match &self.vouched_for {
            Some(vouched_for) if self.is_change_in_doubt => vouched_for,
            _ => &self.assembly,
        };
        self.cell.info = trusted.info();
        self.cell.set_messages(trusted.missing(), trusted.received());
    }

    fn has_turn_at(&self, time: f64) -> bool {
        self.parked.is_some_and(|clock| time - clock.time < TURN_SECONDS)
    }

    /// A block that `may_be_anothers` changes nothing until the cell has named itself again.
    fn add(&mut self, time: f64, block: &mut Block, names_cell: bool, may_be_anothers: bool) -> News {
        let before = (self.cell.is_identified() && !names_cell && self.vouched_for.is_none())
            .then(|| self.assembly.copy());
        let mut news = self.assembly.add(time, block);
        if names_cell {
            self.vouched_for = None;
            if std::mem::take(&mut self.is_change_in_doubt) {
                news = News::Change;
            }
        }
        if news != News::Nothing {
            self.vouched_for = self.vouched_for.take().or(before);
            self.is_change_in_doubt |= may_be_anothers && news == News::Change && self.vouched_for.is_some();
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
            self.assembly = assembly;
            self.is_misplaced = true;
            self.is_change_in_doubt = false;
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
    /// No two have one identity. At most one has none, unless the signal is shared.
    past: Vec<Record>,
    present: Record,
    is_shared: bool,
    clock: Option<Clock>,
    last_frame: Option<u32>,
    /// The frame number has changed since the last block but one.
    frames_advance: bool,
    /// Two cells have named themselves in one frame, so that nothing tells whose any other block is.
    is_inseparable: bool,
    /// The latest level, which a block of the same time may show to be the next cell's; and the cell without it.
    last_level: Option<(f64, Level, Measured)>,
    /// It has been lost since its last block.
    was_silent: bool,
}

impl History {
    pub(super) fn new(signal: Signal, time: f64, is_shared: bool) -> Self {
        Self {
            past: Vec::new(),
            present: Record::new(signal, time),
            is_shared,
            clock: None,
            last_frame: None,
            frames_advance: false,
            is_inseparable: false,
            last_level: None,
            was_silent: false,
        }
    }

    /// Whether the present cell is the only one that it has been.
    pub(super) fn is_unbroken(&self) -> bool {
        self.past.is_empty()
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
        let clock = Clock { time, lead };
        if self.clock.replace(clock).is_some_and(|last| !last.runs_on_to(clock)) {
            self.turn_to(None, time);
        }
    }

    /// Turns to the cell of a shared signal whose clock fits best, or to a new one if none does.
    fn follow_shared_clock(&mut self, clock: Clock) {
        let Some(last) = self.clock.replace(clock) else { return };
        let waiting = self.past.iter().enumerate().filter(|(_, record)| record.has_turn_at(clock.time));
        let fitting = waiting.filter_map(|(place, record)| Some((place, record.parked?.misfit(clock)?)));
        let best = fitting.min_by(|a, b| a.1.total_cmp(&b.1));
        if last.misfit(clock).is_some_and(|own| best.is_none_or(|(_, other)| own <= other)) {
            return;
        }
        let resumed = best.map(|(place, _)| self.past.remove(place));
        self.present.parked = Some(last);
        self.turn_to(resumed, clock.time);
    }

    /// Turns to another cell if `block` cannot be the present one's. Says whether the block has a clock to go by.
    fn check_continuity(&mut self, time: f64, block: &Block) -> bool {
        let was_silent = std::mem::take(&mut self.was_silent);
        let last_frame = std::mem::replace(&mut self.last_frame, block.frame_number);
        let has_paused = self.clock.is_some_and(|clock| time - clock.time > LONGEST_PAUSE_SECONDS);
        match (self.present.cell.signal.carrier.system(), block.frame_number) {
            (System::Gsm, Some(frame)) if last_frame != Some(frame) => {
                let clock = Clock::of_frame(frame, time);
                self.frames_advance = last_frame.is_some() && frame != 0;
                if self.is_shared {
                    self.follow_shared_clock(clock);
                } else {
                    self.follow_clock(time, clock.lead);
                }
                return true;
            }
            // Tools that do not know the frame number write the same one throughout.
            (System::Gsm, frame) => {
                self.clock = Some(Clock::of_frame(frame.unwrap_or(0), time));
                if has_paused {
                    self.turn_to(None, time);
                }
            }
            _ if was_silent => self.turn_to(None, time),
            _ => {}
        }
        false
    }

    /// Gives what comes from `time` on to a `resumed` record, or else to a new one.
    fn turn_to(&mut self, resumed: Option<Record>, time: f64) {
        let next = resumed.unwrap_or_else(|| Record::new(self.present.cell.signal, time));
        let mut last = std::mem::replace(&mut self.present, next);
        self.present.parked = None;
        if let Some((_, level, before)) = self.last_level.take().filter(|last| last.0 >= time) {
            last.cell.revert_to(before);
            self.present.cell.measure(level, 1.0);
            self.present.cell.last_heard = time;
        }
        if last.is_change_in_doubt {
            last.retract();
        }
        last.vouched_for = None;
        match self.rival_of(&last, time) {
            Some(place) if last.parked.is_some() || self.past[place].cell.blocks <= last.cell.blocks => {
                self.past[place] = last
            }
            None if self.past.len() < MOST_RECORDS => self.past.push(last),
            _ => {}
        }
    }

    /// The place of the record that has to go if `record` is to be kept. Only one with no identity has such a rival.
    fn rival_of(&self, record: &Record, time: f64) -> Option<usize> {
        if record.cell.is_identified() {
            return None;
        }
        let unnamed = || (0..self.past.len()).filter(|&place| !self.past[place].cell.is_identified());
        let is_crowded = unnamed().count() >= MOST_UNNAMED;
        unnamed().find(|&place| is_crowded || !self.past[place].has_turn_at(time))
    }

    pub(super) fn add(&mut self, time: f64, block: &mut Block) -> Reading {
        let was_identified = self.present.cell.is_identified();
        let frames_advanced = std::mem::take(&mut self.frames_advance);
        let has_clock = self.check_continuity(time, block);
        let said = self.present.assembly.read(block).unwrap_or_default();
        let is_another_cell = said.contradicts(&self.present.cell.info);
        if is_another_cell && self.is_shared && frames_advanced && !has_clock && !self.is_inseparable {
            self.is_inseparable = true;
            self.present = Record::new(self.present.cell.signal, time);
        } else if self.is_inseparable && said.ci.is_none() {
            return Reading { news: News::Nothing, names_cell: false, has_clock };
        } else if is_another_cell {
            self.present.retract();
            self.turn_to(None, time);
        }
        let is_anonymous = !self.present.cell.is_identified();
        let names_cell = said.lai.is_some() && (said.ci.is_some() || self.present.cell.info.beam.is_some());
        let news = self.present.add(time, block, names_cell, self.is_shared && !has_clock);
        self.last_level = None;

        let is_the_same = |record: &Record| record.cell.has_identity_of(&self.present.cell);
        if let Some(place) = is_anonymous.then(|| self.past.iter().position(is_the_same)).flatten() {
            let later = std::mem::replace(&mut self.present, self.past.swap_remove(place));
            self.present.parked = None;
            self.present.absorb(later);
        }
        if self.present.cell.is_identified() {
            self.present.unclaimed.clear();
        }
        // Each cell of a shared signal has a name of its own, so there a turn is no change.
        let has_turned = was_identified && is_anonymous && !self.is_shared;
        Reading { news: if has_turned { News::Change } else { news }, names_cell, has_clock }
    }
}
