//! A name of its own for each cell of a [shared](super::history) signal.
//!
//! Later stages take a signal for one cell. So each cell of a shared signal is passed on as a signal by itself, and what
//! it broadcasts is passed on only when it has named itself, since any other block may be the next cell's.

use std::collections::HashMap;

use campon_phy::{Observation, Report, Signal, SignalId};

use super::history::{History, Reading};
use super::{Cell, News, Update};
use crate::identity::Lai;

/// No receiver's names come this high.
const FIRST_NAME: u32 = 1 << 31;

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
}

/// A cell that has been passed on.
struct Told {
    /// As it was then, under its name.
    cell: Cell,
    has_changed: bool,
}

#[derive(Default)]
pub(super) struct Names {
    told: HashMap<Identity, Told>,
    /// The name for blocks while it is not known whose they are.
    nobody: Option<SignalId>,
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
        let news = reading.and_then(|reading| self.learn(&reading, history, namer));
        let signal = self.present_signal(history, namer);
        let mut observations = Vec::from_iter(self.level.take());
        match observation {
            Observation::Level(_) => self.level = Some((time, observation)),
            _ => observations.push((time, observation)),
        }
        let reports =
            observations.into_iter().map(|(time, observation)| Report::new(time, signal, observation));
        reports.map(Update::Report).chain(news).collect()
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

    fn present_signal(&mut self, history: &History, namer: &mut Namer) -> Signal {
        let present = history.present();
        match Identity::of(present).and_then(|identity| self.told.get(&identity)) {
            Some(told) => told.cell.signal,
            None if history.is_unbroken() => present.signal,
            None => {
                let mut signal = present.signal;
                signal.id = *self.nobody.get_or_insert_with(|| namer.next());
                signal
            }
        }
    }
}

fn says_the_same(a: &Cell, b: &Cell) -> bool {
    a.signal == b.signal && a.info == b.info && a.missing == b.missing && a.received == b.received
}
