//! The cells that the terminal hears, with their averaged levels (TS 45.008 clause 6.6.1).

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use campon_l2::CellInfo;
use campon_phy::{Arfcn, Signal, SignalId, System};

use crate::event::POLICY;

/// Levels are averaged over this long, and over at least [`LEAST_SAMPLES`] where samples come more slowly.
pub(crate) const AVERAGING: Duration = Duration::from_secs(5);
const LEAST_SAMPLES: usize = 5;

pub(crate) struct Entry {
    pub(crate) signal: Signal,
    pub(crate) arfcn: Arfcn,
    pub(crate) info: Arc<CellInfo>,
    /// RLA_C, the running average.
    pub(crate) level_dbm: f32,
    samples: VecDeque<(Duration, f32)>,
    pub(crate) last_heard: Duration,
    /// When its BSIC was last seen or asked for.
    pub(crate) checked: Duration,
    /// When its system information was last read.
    pub(crate) read: Option<Duration>,
    /// When SI 10 last gave its parameters.
    pub(crate) described: Option<Duration>,
    /// When a reading was last asked for.
    pub(crate) asked: Option<Duration>,
    pub(crate) is_serving: bool,
    /// It is on the serving cell's list.
    pub(crate) is_neighbour: bool,
    /// Since when it has been among the six strongest neighbours.
    pub(crate) strong_since: Option<Duration>,
    /// It came among them as the cell that was left, and so pays no penalty for as long as it stays.
    pub(crate) was_serving: bool,
    /// Since when it has been better than the serving cell.
    pub(crate) better_since: Option<Duration>,
    /// How often in a row a registration in it has been refused, or has used up every attempt.
    pub(crate) failed_registrations: u8,
    /// It failed the terminal, and is avoided until then.
    pub(crate) shunned_until: Duration,
}

impl Entry {
    fn new(signal: Signal, arfcn: Arfcn, now: Duration) -> Self {
        Self {
            signal,
            arfcn,
            info: Arc::default(),
            level_dbm: f32::NEG_INFINITY,
            samples: VecDeque::new(),
            last_heard: now,
            checked: now,
            read: None,
            described: None,
            asked: None,
            is_serving: false,
            is_neighbour: false,
            strong_since: None,
            was_serving: false,
            better_since: None,
            failed_registrations: 0,
            shunned_until: Duration::ZERO,
        }
    }

    /// Adds a sample. None older than `longest` is kept.
    pub(crate) fn measure(&mut self, dbm: f32, now: Duration, longest: Duration) {
        self.last_heard = now;
        self.samples.push_back((now, dbm));
        while let Some(&(time, _)) = self.samples.front() {
            if now - time < if self.samples.len() > LEAST_SAMPLES { AVERAGING } else { longest } {
                break;
            }
            self.samples.pop_front();
        }
        self.average();
    }

    /// Adds `db` to every sample.
    pub(crate) fn rescale(&mut self, db: f32) {
        for (_, dbm) in &mut self.samples {
            *dbm += db;
        }
        if !self.samples.is_empty() {
            self.average();
        }
    }

    fn average(&mut self) {
        let mean = self.samples.iter().map(|sample| sample.1).sum::<f32>() / self.samples.len() as f32;
        // Rounding keeps equal levels equal, whatever the number of samples.
        self.level_dbm = (mean * 64.0).round() / 64.0;
    }

    /// The authority for what is decided about it: `gsm`, or for a spot beam our own.
    pub(crate) fn clause(&self, gsm: &'static str) -> &'static str {
        if self.arfcn.band().system() == System::Gmr1 { POLICY } else { gsm }
    }

    /// What reselection compares.
    pub(crate) fn criterion(&self) -> &'static str {
        if self.arfcn.band().system() == System::Gmr1 { "margin" } else { "C2" }
    }
}

/// Entries in order of their signals' ids.
#[derive(Default)]
pub(crate) struct Table(Vec<Entry>);

impl Table {
    fn place(&self, id: SignalId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&id, |entry| entry.signal.id)
    }

    pub(crate) fn get(&self, id: SignalId) -> Option<&Entry> {
        self.place(id).ok().map(|place| &self.0[place])
    }

    pub(crate) fn get_mut(&mut self, id: SignalId) -> Option<&mut Entry> {
        self.place(id).ok().map(|place| &mut self.0[place])
    }

    /// The entry of `signal`, and whether it is new. A changed BSIC means another cell, which starts afresh.
    pub(crate) fn entry(&mut self, signal: Signal, now: Duration) -> Option<(&mut Entry, bool)> {
        let (arfcn, found) = (signal.carrier.arfcn()?, self.place(signal.id));
        let place = found.unwrap_or_else(|place| {
            self.0.insert(place, Entry::new(signal, arfcn, now));
            place
        });
        let entry = &mut self.0[place];
        let replaced =
            entry.arfcn != arfcn || entry.signal.bsic.zip(signal.bsic).is_some_and(|(old, new)| old != new);
        if replaced {
            *entry = Entry { is_serving: entry.is_serving, ..Entry::new(signal, arfcn, now) };
        }
        if signal.bsic.is_some() {
            (entry.signal, entry.checked) = (signal, now);
        }
        entry.signal.doubt = signal.doubt;
        Some((entry, replaced || found.is_err()))
    }

    /// The entries that have been measured.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter(|entry| !entry.samples.is_empty())
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.0.iter_mut()
    }

    /// Those that have been measured, strongest first.
    pub(crate) fn by_level(&self) -> Vec<&Entry> {
        let mut entries: Vec<&Entry> = self.iter().collect();
        entries.sort_by(|a, b| b.level_dbm.total_cmp(&a.level_dbm));
        entries
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&Entry) -> bool) {
        self.0.retain(keep);
    }
}
