//! From signals to cells. This is the one place that decides which cell a signal is.
//!
//! A signal's [`history`] says whose each message is. [`copies`] says which signals are another's cell over again, and
//! [`channels`] where each cell is, and how surely. All three go only by the reports, so they can be tried without
//! samples. Their thresholds are our own policy.

mod assembly;
mod cell;
mod channels;
mod copies;
mod history;
mod names;
#[cfg(test)]
mod tests;
mod update;

use std::collections::{BTreeMap, VecDeque};

use campon_phy::{Doubt, Evidence, Observation, Report, Signal, SignalId, System};

pub(crate) use self::assembly::{Assembly, News};
pub use self::cell::{Cell, CellId};
use self::channels::Ballot;
use self::copies::Claim;
use self::history::{History, Reading};
use self::names::{Namer, Names};
pub use self::update::Update;

/// The reports of a suspected copy that are kept, in case it turns out to be a cell.
const MOST_HELD: usize = 256;
/// A signal that has not been heard for longer no longer votes on the channels, or a long drive would have thousands that do.
const VOTING_SECONDS: f64 = 600.0;

/// A signal, as the physical layer gives it.
struct Heard {
    signal: Signal,
    evidence: Evidence,
    history: History,
    /// Only a shared signal has these.
    names: Option<Names>,
    /// What has not been passed on, since it may be a copy.
    held: VecDeque<Update>,
    /// Something has been passed on, and not withdrawn.
    is_shown: bool,
}

impl Heard {
    fn new(signal: Signal, time: f64) -> Self {
        let is_shared = channels::is_unstated(signal) && signal.carrier.system() == System::Gsm;
        Self {
            signal,
            evidence: Evidence::default(),
            history: History::new(signal, time, is_shared),
            names: is_shared.then(Names::default),
            held: VecDeque::new(),
            is_shown: false,
        }
    }

    fn claim<'a>(&'a self, cell: &'a Cell) -> Claim<'a> {
        Claim { cell, evidence: &self.evidence, is_silent: self.history.is_silent() }
    }

    fn present_claim(&self) -> Claim<'_> {
        self.claim(self.history.present())
    }

    fn claims(&self) -> impl Iterator<Item = Claim<'_>> + Clone {
        self.history.cells().map(|cell| self.claim(cell))
    }
}

/// Assembles the physical layer's reports into cells.
#[derive(Default)]
pub struct Survey {
    signals: BTreeMap<SignalId, Heard>,
    ballot: Ballot,
    namer: Namer,
}

impl Survey {
    /// Takes in a report, and returns it followed by the cell if that has news.
    ///
    /// A signal that may be a copy of another is held back until its blocks show that it is not, and one that turns out
    /// to be after all is [withdrawn](Observation::Withdrawn). What is returned is on the channel that the evidence
    /// so far speaks for, with any doubt about that. Where a capture states no channels, each of its cells is returned
    /// as a signal of its own.
    pub fn handle(&mut self, report: Report) -> impl Iterator<Item = Update> + use<> {
        let Report { time, signal, observation, .. } = report;
        let observation = match observation {
            Observation::Provisional(observation) => *observation,
            observation => observation,
        };
        let mut updates = Vec::new();
        if observation == Observation::Withdrawn {
            self.withdraw(signal.id, time, &mut updates);
            return updates.into_iter();
        }
        let heard = self.signals.entry(signal.id).or_insert_with(|| Heard::new(signal, time));
        let has_moved = std::mem::replace(&mut heard.signal, signal) != signal;
        let mut observation = observation;
        let mut reading = None;
        match &mut observation {
            Observation::Evidence(evidence) => {
                evidence.clock_lead.into_iter().for_each(|lead| heard.history.follow_clock(time, lead));
                heard.evidence = std::mem::take(evidence);
            }
            Observation::Level(level) => heard.history.measure(time, *level, signal),
            Observation::Block(block) => reading = Some(heard.history.add(time, block)),
            Observation::Lost => heard.history.fall_silent(),
            _ => {}
        }

        let is_evidence = matches!(observation, Observation::Evidence(_));
        let has_news = reading.as_ref().is_some_and(|reading| reading.news != News::Nothing);
        if is_evidence || has_moved || has_news {
            self.count_ballot();
        }
        let concerned = self.family(signal.id);
        concerned.iter().for_each(|&id| self.place(id));
        if !is_evidence {
            self.hold(signal.id, time, observation, reading);
        }
        concerned.into_iter().for_each(|id| self.pass_on(id, time, &mut updates));
        updates.into_iter()
    }

    fn withdraw(&mut self, id: SignalId, time: f64, updates: &mut Vec<Update>) {
        let family = self.family(id);
        if let Some(heard) = self.signals.remove(&id).filter(|heard| heard.is_shown) {
            updates.push(Update::Report(Report::new(
                time,
                heard.history.present().signal,
                Observation::Withdrawn,
            )));
        }
        self.count_ballot();
        for id in family {
            self.place(id);
            self.pass_on(id, time, updates);
        }
    }

    /// A signal and its kin.
    fn family(&self, id: SignalId) -> Vec<SignalId> {
        let kin = self.signals.get(&id).into_iter().flat_map(|heard| &heard.evidence.kin);
        [id].into_iter().chain(kin.map(|kin| kin.signal)).collect()
    }

    /// Lets the cells' own lists choose among the channels that the receiver leaves open.
    fn count_ballot(&mut self) {
        let last_heard = |heard: &Heard| heard.history.present().last_heard;
        let latest = self.signals.values().map(last_heard).fold(f64::MIN, f64::max);
        let voters = (self.signals.values()).filter(|heard| {
            latest - last_heard(heard) < VOTING_SECONDS && channels::may_vote(&heard.evidence)
        });
        let ballot = Ballot::count(voters.map(|heard| (heard.signal, heard.history.present())));
        if std::mem::replace(&mut self.ballot, ballot) != ballot {
            self.signals.keys().copied().collect::<Vec<_>>().into_iter().for_each(|id| self.place(id));
        }
    }

    /// Puts a signal's cells on their channels.
    fn place(&mut self, id: SignalId) {
        let Some(heard) = self.signals.get(&id) else { return };
        let claim = heard.present_claim();
        let is_contested = self.kin_of(claim).any(|other| copies::is_contested_by(claim, other));
        let contested = is_contested.then_some(Doubt::HeardElsewhere);
        let (ballot, Some(heard)) = (self.ballot, self.signals.get_mut(&id)) else { return };
        let (signal, evidence) = (heard.signal, &heard.evidence);
        heard.history.place(!channels::is_unstated(signal), |cell| {
            let mut placed = channels::place(signal, evidence, cell, ballot);
            placed.doubt = placed.doubt.or(contested);
            placed
        });
    }

    fn hold(&mut self, id: SignalId, time: f64, mut observation: Observation, reading: Option<Reading>) {
        let Some(heard) = self.signals.get_mut(&id) else { return };
        let cell = heard.history.present();
        if let Observation::Level(level) = &mut observation {
            cell::restate_ppm(level, heard.signal, cell.signal);
        }
        if let Some(names) = &mut heard.names {
            return heard.held.extend(names.updates(
                time,
                observation,
                reading,
                &heard.history,
                &mut self.namer,
            ));
        }
        heard.held.push_back(Update::Report(Report::new(time, cell.signal, observation)));
        let news = reading.map_or(News::Nothing, |reading| reading.news);
        if news != News::Nothing {
            heard
                .held
                .push_back(Update::Cell { cell: Box::new(cell.clone()), changed: news == News::Change });
        }
        heard.held.drain(..heard.held.len().saturating_sub(MOST_HELD));
    }

    /// Gives what a signal holds unless it seems to be a copy, and takes back what was given if it does.
    fn pass_on(&mut self, id: SignalId, time: f64, updates: &mut Vec<Update>) {
        let is_copy = self.signals.get(&id).is_some_and(|heard| self.is_copy_of_kin(heard.present_claim()));
        let Some(heard) = self.signals.get_mut(&id) else { return };
        let cell = heard.history.present();
        if is_copy {
            if std::mem::take(&mut heard.is_shown) {
                updates.push(Update::Report(Report::new(time, cell.signal, Observation::Withdrawn)));
            }
            return;
        }
        if heard.held.is_empty() {
            return;
        }
        // What it broadcasts may have been withdrawn, or have dropped out of what was held.
        let is_news = |update: &Update| matches!(update, Update::Cell { .. });
        if !std::mem::replace(&mut heard.is_shown, true) && cell.blocks > 1 && !heard.held.iter().any(is_news)
        {
            heard.held.push_back(Update::Cell { cell: Box::new(cell.clone()), changed: false });
        }
        updates.extend(heard.held.drain(..));
    }

    fn is_copy_of_kin(&self, claim: Claim) -> bool {
        copies::is_copy(claim, self.kin_of(claim))
    }

    fn kin_of<'a>(&'a self, claim: Claim<'a>) -> impl Iterator<Item = Claim<'a>> + Clone {
        claim.evidence.kin.iter().filter_map(|kin| self.signals.get(&kin.signal)).flat_map(Heard::claims)
    }

    /// The cell that a signal now belongs to.
    pub fn cell(&self, id: SignalId) -> Option<&Cell> {
        self.signals.get(&id).map(|heard| heard.history.present())
    }

    /// Whether a signal's blocks have shown it to be a copy, so that there is nothing more to learn from it.
    pub fn is_proven_copy(&self, id: SignalId) -> bool {
        let claim = self.signals.get(&id).map(Heard::present_claim);
        claim.is_some_and(|claim| {
            copies::is_copy(claim, self.kin_of(claim).filter(|other| claim.cell.has_identity_of(other.cell)))
        })
    }

    /// By how many channels the cells' own lists have moved every carrier, if they have settled the crystal error or
    /// overruled the receiver; and whether that is certain.
    pub fn channel_shift(&self) -> Option<(i8, bool)> {
        self.ballot.outcome()
    }

    fn claims(&self) -> impl Iterator<Item = Claim<'_>> {
        self.signals.values().flat_map(Heard::claims)
    }

    /// Whether another signal has been heard that `cell` is, or may yet turn out to be, a copy of.
    pub fn is_in_doubt(&self, cell: &Cell) -> bool {
        let none = Evidence::default();
        let unheard = Claim { cell, evidence: &none, is_silent: false };
        let claim = self.signals.get(&cell.signal.id).map_or(unheard, |heard| heard.claim(cell));
        self.claims().any(|other| copies::may_become_copy(claim, other))
    }

    /// Every cell once, copies left out, in order of frequency and then of strength.
    pub fn cells(&self) -> Vec<Cell> {
        let claims: Vec<Claim> = self.claims().collect();
        let is_own = |claim: &&Claim| !copies::is_copy(**claim, claims.iter().copied());
        let mut cells: Vec<Cell> = claims.iter().filter(is_own).map(|claim| claim.cell.clone()).collect();
        for cell in &mut cells {
            if let Some(names) = self.signals.get(&cell.signal.id).and_then(|heard| heard.names.as_ref()) {
                names.rename(cell);
            }
        }
        cells.sort_by_key(|cell| {
            let hz = cell.signal.carrier.arfcn().map(|arfcn| arfcn.downlink_hz() as u64);
            (hz, cell.signal.carrier, cell.level.map(|level| (-100.0 * level.dbfs) as i32))
        });
        cells
    }
}
