//! A name of its own for each cell of a [shared](super::history) signal.
//!
//! Later stages take a signal for one cell. So each cell of a shared signal is passed on as a signal by itself, and what
//! it broadcasts is passed on only when it has named itself, since any other block may be the next cell's.

use std::collections::{BTreeMap, HashMap};

use campon_phy::{Observation, Report, Signal, SignalId};

use super::assembly::News;
use super::cell::Cell;
use super::history::{History, Reading};
use super::update::Update;
use crate::identity::Lai;

/// No receiver's names come this high.
const FIRST_NAME: u32 = 1 << 31;

/// A cell is lost when the capture has gone on for so long without it. A receiver gives a block four times a second, but a
/// phone need read its own cell only every 30 s (TS 45.008 clause 6.6.1).
const RECEIVERS_SILENCE_SECONDS: f64 = 10.0;
const PHONES_SILENCE_SECONDS: f64 = 60.0;
/// No more than this of a pause in the whole capture counts towards that.
const LONGEST_PAUSE_SECONDS: f64 = 3.0;

/// Gives out names that no signal has.
#[derive(Default)]
pub(super) struct Namer {
    given: u32,
}

impl Namer {
    fn next(&mut self) -> SignalId {
        self.given += 1;
        SignalId(FIRST_NAME + self.given)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Identity {
    lai: Lai,
    ci: u16,
}

impl Identity {
    fn of(cell: &Cell) -> Option<Self> {
        Some(Self { lai: cell.info.lai?, ci: cell.info.ci? })
    }

    /// Whether it is `other` in another location area.
    fn succeeds(self, other: Self) -> bool {
        self != other && (self.lai.plmn(), self.ci) == (other.lai.plmn(), other.ci)
    }
}

/// A cell that has been passed on.
struct Told {
    /// As it was then, under its name.
    cell: Cell,
    has_changed: bool,
}

/// A cell that has not been reported lost.
struct OnAir {
    identity: Identity,
    /// By the capture's running time.
    lost_at: f64,
}

#[derive(Default)]
pub(super) struct Names {
    on_air: BTreeMap<SignalId, OnAir>,
    /// How long the capture has been giving blocks, and when it gave the last.
    running_seconds: f64,
    last_block: f64,
    told: HashMap<Identity, Told>,
    /// The name for blocks while it is not known whose they are.
    nobody: Option<SignalId>,
    /// The signals under which such blocks have been passed on since a cell last named itself.
    unnamed: BTreeMap<SignalId, Signal>,
    /// A level comes just before its block, which shows whose it is.
    level: Option<(f64, Observation)>,
}

impl Names {
    /// What to pass on of an `observation` that `history` has taken in, with its `reading` if it is a block.
    pub(super) fn updates(
        &mut self,
        time: f64,
        observation: Observation,
        reading: Option<Reading>,
        history: &History,
        namer: &mut Namer,
    ) -> Vec<Update> {
        let news = reading.as_ref().and_then(|reading| self.learn(reading, history, namer));
        let losses = reading.map_or(Vec::new(), |reading| self.losses(time, &reading, history));
        let signal = self.present_signal(history, namer);
        let mut observations = Vec::from_iter(self.level.take());
        match observation {
            Observation::Level(_) => self.level = Some((time, observation)),
            _ => observations.push((time, observation)),
        }
        let reports =
            observations.into_iter().map(|(time, observation)| Report::new(time, signal, observation));
        reports.map(Update::Report).chain(news).chain(losses).collect()
    }

    /// `cell` under its name.
    pub(super) fn rename(&self, cell: &mut Cell) {
        let told = Identity::of(cell).and_then(|identity| self.told.get(&identity));
        cell.signal.id = told.map(|told| told.cell.signal.id).or(self.nobody).unwrap_or(cell.signal.id);
    }

    /// Returns the present cell if it has just vouched for something new.
    fn learn(&mut self, reading: &Reading, history: &History, namer: &mut Namer) -> Option<Update> {
        let present = history.present();
        let identity = Identity::of(present)?;
        let mut told = self.told.get_mut(&identity);
        if let Some(told) = &mut told {
            told.has_changed |= reading.news == News::Change;
        }
        if !reading.names_cell {
            return None;
        }
        let mut cell = present.clone();
        cell.signal.id = match &told {
            Some(told) => told.cell.signal.id,
            None if history.is_unbroken() => cell.signal.id,
            None => namer.next(),
        };
        if told.as_ref().is_some_and(|told| says_the_same(&told.cell, &cell)) {
            return None;
        }
        let changed = told.is_some_and(|told| told.has_changed);
        self.told.insert(identity, Told { cell: cell.clone(), has_changed: false });
        Some(Update::Cell { cell: Box::new(cell), changed })
    }

    /// Notes that the present cell is on the air, and reports those that its naming itself shows to be gone.
    fn losses(&mut self, time: f64, reading: &Reading, history: &History) -> Vec<Update> {
        self.running_seconds += (time - self.last_block).clamp(0.0, LONGEST_PAUSE_SECONDS);
        self.last_block = time;
        let Some((&identity, told)) =
            Identity::of(history.present()).and_then(|it| self.told.get_key_value(&it))
        else {
            return Vec::new();
        };
        let silence = if reading.has_clock { RECEIVERS_SILENCE_SECONDS } else { PHONES_SILENCE_SECONDS };
        self.on_air.insert(told.cell.signal.id, OnAir { identity, lost_at: self.running_seconds + silence });
        let mut lost = Vec::new();
        if reading.names_cell {
            self.unnamed.remove(&told.cell.signal.id);
            lost.extend(std::mem::take(&mut self.unnamed).into_values());
        }
        self.on_air.retain(|_, other| {
            let is_lost = reading.names_cell
                && (other.lost_at < self.running_seconds || identity.succeeds(other.identity));
            if is_lost {
                lost.push(self.told[&other.identity].cell.signal);
            }
            !is_lost
        });
        lost.into_iter().map(|signal| Update::Report(Report::new(time, signal, Observation::Lost))).collect()
    }

    fn present_signal(&mut self, history: &History, namer: &mut Namer) -> Signal {
        let present = history.present();
        if let Some(told) = Identity::of(present).and_then(|identity| self.told.get(&identity)) {
            return told.cell.signal;
        }
        let mut signal = present.signal;
        if !history.is_unbroken() {
            signal.id = *self.nobody.get_or_insert_with(|| namer.next());
        }
        self.unnamed.insert(signal.id, signal);
        signal
    }
}

fn says_the_same(a: &Cell, b: &Cell) -> bool {
    a.signal == b.signal && a.info == b.info && a.missing == b.missing && a.received == b.received
}
