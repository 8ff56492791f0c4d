//! What the processes share, and how they tell each other things.

use std::collections::VecDeque;
use std::time::Duration;

use campon_l2::gsm::Operator;
use campon_l2::identity::{Lai, Plmn};
use campon_phy::SignalId;

use crate::cell::table::{Entry, Table};
use crate::forbidden::Forbidden;
use crate::rules::Topic;
use crate::sim::UpdateStatus;
use crate::timers::{Timer, Timers};
use crate::{
    Camping, CellView, Config, Event, EventKind, Identity, Output, Purpose, RadioRequest, Reason, Sim, Uplink,
};

/// For how long the result of a search stands for what is on the air.
const SEARCH_LIFETIME: Duration = Duration::from_secs(5);

/// The arrows between the processes (GSM 03.22 figure 1).
pub(crate) enum Notice {
    /// Camp on this network, or on any cell.
    Select(Option<Plmn>),
    /// Leave the serving cell, and choose none until the next network has been selected.
    Suspend,
    /// The selected network has no suitable cell.
    NoSuitableCell,
    /// The serving cell is another one now, or none.
    CellChanged,
    /// The terminal is registered where it is camped.
    Registered,
    RegistrationFailed(Refusal),
    /// Random access has begun.
    Connecting(Purpose),
    /// A channel has been assigned.
    Connected(Purpose),
    /// The terminal is idle again.
    Ended(Purpose, Ending),
}

/// How an access ended.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    /// The network released the connection.
    Released,
    /// No channel request was answered.
    Unanswered,
    /// The cell refused a channel, barred access or was left, before anything was said.
    Postponed,
    /// The network did not answer on the connection.
    TimedOut,
    /// The connection broke.
    Broken(String),
}

/// Why there is no registration, as far as network selection cares.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    InvalidSim,
    PlmnNotAllowed,
    AreaNotAllowed,
    RoamingNotAllowed,
    NoSuitableCellsInArea,
    /// Every attempt has been used up.
    NoAnswer,
}

/// A search that is running.
#[derive(Clone, Copy)]
struct Search {
    started: Duration,
    everywhere: bool,
}

pub(crate) struct Context {
    pub(crate) now: Duration,
    pub(crate) config: Config,
    pub(crate) rng: fastrand::Rng,
    pub(crate) timers: Timers,
    pub(crate) outputs: VecDeque<Output>,
    pub(crate) notices: VecDeque<Notice>,
    pub(crate) sim: Option<Sim>,
    /// The network that has declared the SIM or the equipment invalid, until the next switch-on.
    pub(crate) refused_by: Option<Plmn>,
    /// The network that started T3246.
    pub(crate) congested: Option<Plmn>,
    pub(crate) forbidden: Forbidden,
    /// The registered network and those that it calls equivalent.
    pub(crate) equivalent: Vec<Plmn>,
    /// The user has asked for another network, and none is registered on yet (TS 23.122 clause 4.4.3.2.1).
    pub(crate) ignores_equivalents: bool,
    pub(crate) cells: Table,
    /// The network in which a suitable cell is sought. With none, any acceptable cell will do.
    pub(crate) selected: Option<Plmn>,
    pub(crate) serving: Option<(SignalId, Camping)>,
    /// Whether the wait of T3122 was imposed on an emergency call.
    pub(crate) emergency_refused: bool,
    search: Option<Search>,
    searched: Option<Duration>,
}

impl Context {
    pub(crate) fn new(config: Config, sim: Option<Sim>) -> Self {
        Self {
            now: Duration::ZERO,
            rng: fastrand::Rng::with_seed(config.seed),
            config,
            timers: Timers::default(),
            outputs: VecDeque::new(),
            notices: VecDeque::new(),
            sim,
            refused_by: None,
            congested: None,
            selected: None,
            forbidden: Forbidden::default(),
            equivalent: Vec::new(),
            ignores_equivalents: false,
            cells: Table::default(),
            serving: None,
            emergency_refused: false,
            search: None,
            searched: None,
        }
    }

    /// Forgets all that does not outlast a switch-off.
    pub(crate) fn power_down(&mut self) {
        let fresh = Self::new(self.config.clone(), self.sim.take());
        let old = std::mem::replace(self, fresh);
        (self.now, self.rng, self.outputs, self.equivalent) = (old.now, old.rng, old.outputs, old.equivalent);
        // Switching off is no way round the network's wait (TS 24.008 clause 4.1.1.7).
        self.timers.set(Timer::T3246, old.timers.get(Timer::T3246));
        self.congested = old.congested;
    }

    /// The SIM, unless there is none or it is invalid.
    pub(crate) fn subscriber(&self) -> Option<&Sim> {
        self.sim.as_ref().filter(|_| self.refused_by.is_none())
    }

    /// Changes the SIM, and announces that if it made a difference.
    pub(crate) fn edit_sim(&mut self, edit: impl FnOnce(&mut Sim)) {
        let Some(sim) = &mut self.sim else { return };
        let before = sim.clone();
        edit(sim);
        if *sim != before {
            self.outputs.push_back(Output::SimChanged);
        }
    }

    pub(crate) fn identity(&self) -> Option<Identity> {
        self.subscriber().map(|sim| sim.location.tmsi.map_or(Identity::Imsi(sim.imsi), Identity::Tmsi))
    }

    pub(crate) fn is_home(&self, plmn: Plmn) -> bool {
        self.sim.as_ref().is_some_and(|sim| sim.is_home(plmn, self.config.rules))
    }

    pub(crate) fn is_forbidden(&self, plmn: Plmn) -> bool {
        let listed = self.sim.as_ref().is_some_and(|sim| sim.forbidden.contains(&Some(plmn)));
        listed && (self.config.rules.may_forbid_home() || !self.is_home(plmn))
    }

    /// Whether a cell of `plmn` counts as one of `selected`.
    pub(crate) fn belongs_to(&self, plmn: Plmn, selected: Plmn) -> bool {
        plmn == selected
            || (!self.ignores_equivalents
                && [plmn, selected].iter().all(|plmn| self.equivalent.contains(plmn))
                && !self.is_forbidden(plmn))
    }

    pub(crate) fn serving_cell(&self) -> Option<&Entry> {
        self.cells.get(self.serving?.0)
    }

    pub(crate) fn serving_cell_mut(&mut self) -> Option<&mut Entry> {
        self.cells.get_mut(self.serving?.0)
    }

    /// The networks that can be selected in `cell`, each with its area there. Only today's rules know that it may be shared.
    pub(crate) fn operators_of<'a>(
        &self,
        cell: &'a Entry,
    ) -> impl Iterator<Item = (Operator, Lai)> + Clone + use<'a> {
        let (info, lac) = (&cell.info, cell.info.lai.map_or(0, Lai::lac));
        let listed = info.operators.as_deref().filter(|_| self.config.rules.has_later_features());
        let sole = info.lai.zip(info.barring).filter(|_| listed.is_none());
        (listed.unwrap_or_default().iter().copied())
            .chain(sole.map(|(lai, barring)| Operator::new(lai.plmn(), barring.classes)))
            .map(move |operator| (operator, Lai::new(operator.plmn, lac)))
    }

    /// Which of them stands for `selected`: itself, or else an equivalent, or else the first.
    pub(crate) fn operator_of(&self, cell: &Entry, selected: Option<Plmn>) -> Option<(Operator, Lai)> {
        let wanted = selected.or(self.refused_by);
        self.operators_of(cell).min_by_key(|&(_, lai)| {
            let is_foreign = wanted.is_none_or(|wanted| !self.belongs_to(lai.plmn(), wanted));
            (is_foreign, !is_foreign && self.forbidden.for_roaming(lai), wanted != Some(lai.plmn()))
        })
    }

    pub(crate) fn area_of(&self, cell: &Entry) -> Option<Lai> {
        self.operator_of(cell, self.selected).map(|operator| operator.1)
    }

    pub(crate) fn serving_area(&self) -> Option<Lai> {
        self.area_of(self.serving_cell()?)
    }

    /// The location area of the serving cell, if that is a suitable one.
    pub(crate) fn suitable_area(&self) -> Option<Lai> {
        self.serving.filter(|serving| serving.1 == Camping::Suitable).and_then(|_| self.serving_area())
    }

    /// Whether the terminal waits out congestion in the area stored on its SIM, where the network still knows it (TS 24.008
    /// clause 4.2.2.2).
    pub(crate) fn is_backed_off_here(&self) -> bool {
        let stored = self.subscriber().and_then(|sim| sim.location.lai);
        self.timers.is_running(Timer::T3246) && stored.is_some() && stored == self.suitable_area()
    }

    /// Whether the terminal is camped on a suitable cell in the area in which it is registered.
    pub(crate) fn is_registered_here(&self) -> bool {
        let location = self
            .subscriber()
            .map(|sim| sim.location)
            .filter(|location| location.status == UpdateStatus::Updated);
        self.suitable_area().is_some_and(|lai| location.is_some_and(|location| location.lai == Some(lai)))
    }

    pub(crate) fn start(&mut self, timer: Timer, duration: Duration) {
        self.timers.set(timer, Some(self.now + duration));
    }

    pub(crate) fn reason(&self, text: impl Into<String>, topic: Topic) -> Reason {
        Reason::new(text, self.config.rules.clause(topic))
    }

    pub(crate) fn view(&self, entry: &Entry) -> CellView {
        entry.view(&self.config, self.now)
    }

    pub(crate) fn announce(&mut self, kind: EventKind, reason: Option<Reason>) {
        self.outputs.push_back(Output::Event(Event { time: self.now, kind, cell: None, reason }));
    }

    /// Announces something that concerns the serving cell.
    pub(crate) fn announce_here(&mut self, kind: EventKind, reason: Option<Reason>) {
        let cell = self.serving_cell().map(|entry| self.view(entry));
        self.outputs.push_back(Output::Event(Event { time: self.now, kind, cell, reason }));
    }

    pub(crate) fn notify(&mut self, notice: Notice) {
        self.notices.push_back(notice);
    }

    pub(crate) fn ask_radio(&mut self, request: RadioRequest) {
        self.outputs.push_back(Output::Radio(request));
    }

    pub(crate) fn send(&mut self, message: Uplink) {
        let signal = self.serving_cell().map(|entry| entry.signal);
        self.outputs.extend(signal.map(|signal| Output::Send(signal, message)));
    }

    /// Whether all carriers were searched just now. If not, a search is started.
    pub(crate) fn has_fresh_search(&mut self) -> bool {
        let fresh = self.searched.is_some_and(|ended| self.now - ended <= SEARCH_LIFETIME);
        if !fresh {
            self.start_search(Vec::new());
        }
        fresh
    }

    /// Searches these channels, or all if there are none, unless all are being searched already.
    pub(crate) fn start_search(&mut self, channels: Vec<u16>) {
        if !self.search.is_some_and(|search| search.everywhere) {
            self.search = Some(Search { started: self.now, everywhere: channels.is_empty() });
            self.searched = None;
            self.ask_radio(RadioRequest::Search(channels));
        }
    }

    /// Ends the search, and says whether there was one.
    pub(crate) fn end_search(&mut self) -> bool {
        let Some(search) = self.search.take() else { return false };
        if search.everywhere {
            self.searched = Some(self.now);
            // A receiver that listens all the time answers at once, from what it heard lately.
            let since = search.started.saturating_sub(Duration::from_secs(1));
            self.cells.retain(|entry| entry.last_heard >= since || entry.is_serving);
        }
        true
    }

    pub(crate) fn is_searching(&self) -> bool {
        self.search.is_some()
    }
}
