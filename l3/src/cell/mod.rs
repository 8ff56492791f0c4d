//! Cell selection and reselection: states C1 to C9 (GSM 03.22 clauses 4.3.2 and 4.5).

pub(crate) mod beam;
mod choice;
pub(crate) mod criteria;
mod neighbours;
pub(crate) mod si10;
pub(crate) mod suitability;
pub(crate) mod table;

use std::sync::Arc;
use std::time::Duration;

use campon_l2::CellInfo;
use campon_l2::identity::{Lai, Plmn};
use campon_phy::{Signal, SignalId};

use self::choice::{Choice, Searched};
use self::neighbours::{Neighbours, PERSISTENCE, is_up_to_date};
use self::suitability::{Flaw, assess, is_avoided, is_outside_access_area};
use self::table::Entry;
use crate::context::{Context, Notice};
use crate::paging::SignallingCounter;
use crate::timers::Timer;
use crate::{Camping, EventKind, PagingGroup, RadioRequest, Reason};

/// How often the criteria are recomputed. The specification asks for every 5 s or more often.
const EVALUATION_PERIOD: Duration = Duration::from_secs(1);
/// How long reselection looks among the neighbours before all carriers are searched (TS 45.008 clause 6.6.2).
const RESELECTION_LIMIT: Duration = Duration::from_secs(10);
/// The pause between searches while there is no normal service. Our policy.
pub(crate) const SEARCH_PAUSE: Duration = Duration::from_secs(8);
const TRIGGER_CLAUSE: &str = "GSM 03.22 4.5";

/// What the process is doing. With a network selected these are states C1 to C5, without one C6 to C9.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Null,
    StoredList,
    Selection,
    Camped,
    Reselection,
    /// Back from a connection.
    Choosing {
        unanswered: bool,
    },
}

#[derive(Default)]
pub(crate) struct CellSelection {
    phase: Phase,
    neighbours: Neighbours,
    counter: SignallingCounter,
    /// Since when the serving cell's C1 has been negative.
    weak_since: Option<Duration>,
    last_reselection: Option<Duration>,
    /// Why the serving cell was given up, while reselection looks for another.
    trigger: Option<Reason>,
    /// That no cell will do has been said already.
    told_no_cell: bool,
}

impl CellSelection {
    pub(crate) fn state(&self, context: &Context) -> &'static str {
        match (self.phase, context.selected.is_some()) {
            (Phase::Null, _) => "Null",
            (Phase::Selection, true) => "C1 Normal cell selection",
            (Phase::StoredList, _) => "C2 Stored list cell selection",
            (Phase::Camped, true) => "C3 Camped normally",
            (Phase::Reselection, true) => "C4 Normal cell reselection",
            (Phase::Choosing { .. }, true) => "C5 Choose cell",
            (Phase::Selection, false) => "C6 Any cell selection",
            (Phase::Camped, false) => "C7 Camped on any cell",
            (Phase::Reselection, false) => "C8 Any cell reselection",
            (Phase::Choosing { .. }, false) => "C9 Choose any cell",
        }
    }

    /// Looks for a suitable cell of `plmn`, or with none for any acceptable cell.
    pub(crate) fn select(&mut self, context: &mut Context, plmn: Option<Plmn>) {
        let first = self.phase == Phase::Null;
        let (area, last) = (context.suitable_area(), std::mem::replace(&mut context.selected, plmn));
        let keeps = context
            .serving_cell()
            .is_some_and(|cell| assess(cell, plmn, context).is_ok() && !is_avoided(cell, context));
        // Reselection may have led to a cell of an equivalent network, which is now the selected one.
        if keeps && (last == plmn || area.is_some_and(|lai| Some(lai.plmn()) == plmn)) {
            return;
        }
        context.timers.stop(Timer::Reselection);
        self.phase = Phase::Selection;
        let stored = context
            .sim
            .as_ref()
            .filter(|sim| plmn.is_some() && sim.registered() == plmn)
            .map(|sim| sim.neighbours.clone());
        match stored.filter(|channels| first && !channels.is_empty() && !context.is_searching()) {
            Some(channels) => {
                self.phase = Phase::StoredList;
                context.start_search(channels);
            }
            None => self.choose_if_searched(context),
        }
    }

    /// Waits for network selection, which is searching.
    pub(crate) fn suspend(&mut self, context: &mut Context) {
        context.timers.stop(Timer::Reselection);
        (self.phase, context.selected) = (Phase::Selection, None);
        self.leave(context, None);
    }

    pub(crate) fn search_done(&mut self, context: &mut Context) {
        if self.phase == Phase::StoredList {
            self.phase = Phase::Selection;
            if let Some(choice) = choice::select(context, Searched::StoredList) {
                return self.camp(context, choice);
            }
        }
        if self.phase == Phase::Selection {
            self.choose_if_searched(context);
        }
    }

    fn choose_if_searched(&mut self, context: &mut Context) {
        if !context.has_fresh_search() {
            return self.leave(context, None);
        }
        if let Some(choice) = choice::select(context, Searched::Everywhere) {
            return self.camp(context, choice);
        }
        self.leave(context, None);
        if context.selected.is_some() {
            return context.notify(Notice::NoSuitableCell);
        }
        if !std::mem::replace(&mut self.told_no_cell, true) {
            let heard = choice::losers(context, None);
            let text =
                if heard.is_empty() { "no cell is heard" } else { "no cell that is heard is acceptable" };
            context.announce(EventKind::NoCell(heard), Some(Reason::new(text, "GSM 03.22 3.2.2")));
        }
        context.start(Timer::Search, SEARCH_PAUSE);
    }

    fn camp(&mut self, context: &mut Context, choice: Choice) {
        let camping = if context.selected.is_some() { Camping::Suitable } else { Camping::Acceptable };
        let others = choice::losers(context, Some(&choice));
        let previous = context.serving.replace((choice.cell, camping));
        for cell in context.cells.iter_mut() {
            let is_serving = cell.signal.id == choice.cell;
            cell.was_serving |= cell.is_serving;
            (cell.is_serving, cell.better_since) = (is_serving, None);
        }
        (self.phase, self.weak_since, self.trigger, self.told_no_cell) = (Phase::Camped, None, None, false);
        self.last_reselection = choice.by_reselection.then_some(context.now);
        let control = context.serving_cell().and_then(|cell| cell.info.control);
        self.counter = SignallingCounter::new(control.unwrap_or_default().paging_multiframes);
        context.timers.stop(Timer::Reselection);
        context.start(Timer::Evaluate, EVALUATION_PERIOD);
        if previous != context.serving {
            context.announce_here(EventKind::Camped(camping, others), Some(choice.reason));
            context.notify(Notice::CellChanged);
        }
        self.follow(context);
    }

    /// Takes the list of neighbours from the serving cell, and tells the receiver.
    fn follow(&mut self, context: &mut Context) {
        let Some(serving) = context.serving_cell() else { return };
        self.neighbours.follow(serving);
        let (signal, neighbours) = (serving.signal, self.neighbours.channels.clone().unwrap_or_default());
        context.cells.iter_mut().for_each(|cell| cell.is_neighbour = self.neighbours.lists(cell.arfcn));
        context.ask_radio(RadioRequest::Follow {
            serving: signal,
            neighbours,
            paging: paging_group(context),
        });
        self.neighbours.review(context);
        store_neighbours(context);
    }

    /// Gives the serving cell up, if there is one.
    fn leave(&mut self, context: &mut Context, reason: Option<Reason>) {
        if reason.is_some() {
            context.announce_here(EventKind::CellLost, reason);
        }
        if let Some(cell) = context.serving.take().and_then(|serving| context.cells.get_mut(serving.0)) {
            (cell.is_serving, cell.was_serving, cell.is_neighbour) = (false, true, true);
            context.notify(Notice::CellChanged);
            if self.phase != Phase::Reselection {
                context.ask_radio(RadioRequest::Unfollow);
            }
        }
    }

    /// Makes an entry for `signal` if it is new, or is another cell than it was.
    fn admit(&mut self, context: &mut Context, signal: Signal) {
        if let Some((cell, true)) = context.cells.entry(signal, context.now) {
            cell.is_neighbour = self.neighbours.lists(cell.arfcn);
            if cell.is_serving {
                self.fail(context, "another cell has taken over its carrier", Duration::ZERO);
            }
        }
    }

    pub(crate) fn measured(&mut self, context: &mut Context, signal: Signal, dbm: f32) {
        self.admit(context, signal);
        if let Some(cell) = context.cells.get_mut(signal.id) {
            cell.measure(dbm, context.now, self.neighbours.window());
        }
    }

    /// Takes in a cell's system information, and says whether it was news.
    pub(crate) fn read(&mut self, context: &mut Context, signal: Signal, info: Arc<CellInfo>) -> bool {
        self.admit(context, signal);
        let Some(cell) = context.cells.get_mut(signal.id) else { return false };
        (cell.read, cell.asked) = (Some(context.now), None);
        if Arc::ptr_eq(&cell.info, &info) || cell.info == info {
            return false;
        }
        (cell.info, cell.is_neighbour) = (info, cell.is_neighbour || self.neighbours.lists(cell.arfcn));
        if cell.is_serving {
            self.follow(context);
            self.check_serving(context);
        }
        true
    }

    pub(crate) fn lost(&mut self, context: &mut Context, id: SignalId) {
        if context.serving.is_some_and(|serving| serving.0 == id) {
            self.fail(context, "its signal is gone", PERSISTENCE);
        }
        context.cells.retain(|cell| cell.signal.id != id);
    }

    pub(crate) fn paging_block(&mut self, context: &mut Context, decoded: bool) {
        if self.phase == Phase::Camped && self.counter.count(decoded) {
            self.fail(
                context,
                "too many of its paging blocks were lost (downlink signalling failure)",
                PERSISTENCE,
            );
        }
    }

    /// After a connection the terminal chooses again. If random access failed, another cell is preferred.
    pub(crate) fn connection_ended(&mut self, unanswered: bool) {
        if self.phase == Phase::Camped {
            self.phase = Phase::Choosing { unanswered };
        }
    }

    /// States C5 and C9. They are a step of their own, so that the outcome of the connection is acted on first.
    pub(crate) fn finish_choosing(&mut self, context: &mut Context) {
        if let Phase::Choosing { unanswered } = self.phase {
            self.phase = Phase::Camped;
            if unanswered && self.neighbours.candidates(context).next().is_some() {
                return self.fail(context, "its random access went unanswered", PERSISTENCE);
            }
            self.check_serving(context);
        }
    }

    /// Runs once a second. While the terminal is not `idle` it only measures.
    pub(crate) fn evaluate(&mut self, context: &mut Context, idle: bool) {
        if !matches!(self.phase, Phase::Camped | Phase::Reselection) {
            return;
        }
        context.start(Timer::Evaluate, EVALUATION_PERIOD);
        self.neighbours.review(context);
        if self.phase == Phase::Reselection {
            return self.reselect(context);
        }
        if !idle || !self.check_serving(context) {
            return;
        }
        // The cell's data are read afresh before it is camped on, since they may be minutes old.
        let better = self.neighbours.better_cell(context, self.last_reselection);
        if let Some((cell, lead)) = better.filter(|better| is_up_to_date(context, better.0)) {
            self.camp(context, choice::better(context, cell, lead));
        }
    }

    /// Starts reselection if the serving cell will no longer do, and says whether it still does.
    fn check_serving(&mut self, context: &mut Context) -> bool {
        let Some(cell) = context.serving_cell() else { return false };
        let text = match assess(cell, context.selected, context) {
            Err(Flaw::PathLoss(..0.0)) => {
                let since = *self.weak_since.get_or_insert(context.now);
                let criterion = if cell.info.beam.is_some() { "margin" } else { "C1" };
                (context.now - since >= PERSISTENCE)
                    .then(|| format!("its {criterion} has been below zero for 5 s"))
            }
            Ok(_) | Err(Flaw::PathLoss(_)) => {
                self.weak_since = None;
                None
            }
            Err(flaw) => Some(flaw.reason(cell).text),
        };
        text.inspect(|text| self.fail(context, text, Duration::ZERO)).is_none()
    }

    /// Leaves the serving cell for the best neighbour, and keeps away from it for a while.
    fn fail(&mut self, context: &mut Context, why: &str, shun: Duration) {
        let reason = Reason::new(
            why,
            context.serving_cell().map_or(TRIGGER_CLAUSE, |cell| cell.clause(TRIGGER_CLAUSE)),
        );
        if let Some(cell) = context.serving.and_then(|serving| context.cells.get_mut(serving.0)) {
            cell.shunned_until = context.now + shun;
        }
        (self.phase, self.trigger) = (Phase::Reselection, Some(reason.clone()));
        context.start(Timer::Reselection, RESELECTION_LIMIT);
        self.leave(context, Some(reason));
        self.reselect(context);
    }

    fn reselect(&mut self, context: &mut Context) {
        let merit = |(cell, c2, _): (&Entry, f32, Lai)| (!is_outside_access_area(cell, context), c2);
        let best = self
            .neighbours
            .candidates(context)
            .reduce(|best, next| if merit(next) > merit(best) { next } else { best });
        let best = best.map(|(cell, ..)| (cell.signal.id, cell.criterion(), cell.clause(TRIGGER_CLAUSE)));
        let Some((cell, criterion, clause)) = best.filter(|best| is_up_to_date(context, best.0)) else {
            return;
        };
        let trigger = self.trigger.take().map_or(String::new(), |reason| reason.text);
        let reason = Reason::new(
            format!("it has the highest {criterion}, and the last cell was left because {trigger}"),
            clause,
        );
        self.camp(context, Choice { cell, reason, by_reselection: true });
    }

    /// Ten seconds of reselection have found nothing.
    pub(crate) fn reselection_failed(&mut self, context: &mut Context) {
        if self.phase == Phase::Reselection {
            self.phase = Phase::Selection;
            context.ask_radio(RadioRequest::Unfollow);
            context.start_search(Vec::new());
        }
    }

    /// Whether the terminal has no cell and is waiting for the next search.
    pub(crate) fn is_stranded(&self, context: &Context) -> bool {
        self.phase == Phase::Selection && !context.is_searching()
    }
}

/// Where the subscriber is paged in the serving cell.
pub(crate) fn paging_group(context: &Context) -> Option<PagingGroup> {
    PagingGroup::new(context.subscriber()?.imsi, context.serving_cell()?.info.control?)
}

/// Keeps the registered network's carriers on the SIM, to be searched first next time (GSM 03.22 clause 4.8).
pub(crate) fn store_neighbours(context: &mut Context) {
    let cell = context.serving_cell().filter(|cell| cell.info.beam.is_none() && context.is_registered_here());
    if let Some((own, Some(mut channels))) =
        cell.map(|cell| (cell.arfcn.number(), cell.info.neighbours.clone()))
    {
        if let Err(place) = channels.binary_search(&own) {
            channels.insert(place, own);
        }
        context.edit_sim(|sim| sim.neighbours = channels);
    }
}
