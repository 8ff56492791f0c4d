//! PLMN selection: states A1 to A6 and M1 to M5 (GSM 03.22 clauses 4.3.1 and 4.4).

mod home_search;
mod order;

use campon_l2::identity::{Lai, Plmn};

use self::order::{Available, Rank};
use crate::cell::SEARCH_PAUSE;
use crate::context::{Context, Notice, Refusal};
use crate::rules::Topic;
use crate::sim::Mode;
use crate::timers::Timer;
use crate::{EventKind, NetworkView, Reason};

/// What the process is doing. The mode makes it an A state or an M state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Null,
    TryingRegistered,
    OnPlmn,
    Trying,
    /// Every network has been tried, or the user has yet to pick one.
    Waiting,
    HomeSearch,
    NoSim,
}

/// One walk down the list, which ends with a registration or with the list.
#[derive(Default)]
struct Walk {
    failures: Vec<(Plmn, Refusal)>,
    /// The user asked to leave this network.
    leaving: Option<Plmn>,
    /// The next step needs a search that has not ended yet.
    awaits_search: bool,
}

#[derive(Default)]
pub(crate) struct PlmnSelection {
    phase: Phase,
    mode: Mode,
    /// The network that cells are sought in. In manual mode it stays even while it cannot be had.
    selected: Option<Plmn>,
    last_registered: Option<Plmn>,
    walk: Walk,
    /// While waiting: the areas that have had their chance. Any other is reason to try again.
    spent: Vec<Lai>,
    /// While waiting: the terminal stays on the selected network, in limited service.
    lingering: bool,
    /// The user wants to see the list when the search ends.
    list_wanted: bool,
}

impl PlmnSelection {
    pub(crate) fn state(&self) -> &'static str {
        match (self.phase, self.mode) {
            (Phase::Null, _) => "Null",
            (Phase::TryingRegistered, Mode::Automatic) => "A1 Trying RPLMN",
            (Phase::Waiting, Mode::Automatic) if !self.lingering => "A4 Wait for PLMNs to appear",
            (Phase::OnPlmn | Phase::Waiting, Mode::Automatic) => "A2 On PLMN",
            (Phase::Trying, Mode::Automatic) => "A3 Trying PLMN",
            (Phase::HomeSearch, _) => "A5 HPLMN search in progress",
            (Phase::NoSim, Mode::Automatic) => "A6 No SIM",
            (Phase::TryingRegistered, Mode::Manual) => "M1 Trying RPLMN",
            (Phase::OnPlmn, Mode::Manual) => "M2 On PLMN",
            (Phase::Waiting, Mode::Manual) => "M3 Not on PLMN",
            (Phase::Trying, Mode::Manual) => "M4 Trying PLMN",
            (Phase::NoSim, Mode::Manual) => "M5 No SIM",
        }
    }

    pub(crate) fn selected(&self) -> Option<Plmn> {
        self.selected.filter(|_| self.phase != Phase::Waiting || self.lingering)
    }

    /// Starts in the mode last used, with the registered network if there is one.
    pub(crate) fn switch_on(&mut self, context: &mut Context) {
        self.mode = context.sim.as_ref().map_or(Mode::Automatic, |sim| sim.mode);
        let Some(sim) = context.subscriber() else { return self.without_sim(context, "there is no SIM") };
        self.last_registered = sim.registered().filter(|&plmn| !context.is_forbidden(plmn));
        home_search::schedule(context);
        match self.last_registered {
            Some(plmn) => self.try_registered(context, plmn, Vec::new()),
            None => self.advance(context),
        }
    }

    fn without_sim(&mut self, context: &mut Context, why: &str) {
        self.phase = Phase::NoSim;
        self.choose(context, None, context.reason(why, Topic::NoSim), Vec::new());
    }

    fn choose(
        &mut self,
        context: &mut Context,
        plmn: Option<Plmn>,
        reason: Reason,
        others: Vec<NetworkView>,
    ) {
        self.selected =
            plmn.or(self.selected.filter(|_| self.mode == Mode::Manual && self.phase != Phase::NoSim));
        context.timers.stop(Timer::Search);
        context.announce(EventKind::NetworkSelected(plmn, others), Some(reason));
        context.notify(Notice::Select(plmn));
    }

    fn try_registered(&mut self, context: &mut Context, plmn: Plmn, others: Vec<NetworkView>) {
        self.phase = Phase::TryingRegistered;
        self.choose(
            context,
            Some(plmn),
            context.reason("the network last registered on is tried first", Topic::SwitchOn),
            others,
        );
    }

    /// The available networks in order.
    fn ranking(&self, context: &mut Context, for_display: bool) -> Vec<Available> {
        let (rules, leaving) = (context.config.rules, self.walk.leaving);
        let registered = self
            .last_registered
            .filter(|_| rules.ranks_registered_network() && leaving.is_none() && !for_display);
        let mut networks = order::available(context, |plmn, listed| match listed {
            _ if leaving == Some(plmn) && rules.reselection_demotes(context.is_home(plmn)) => {
                Some(Rank::LastResort)
            }
            None if registered == Some(plmn) => Some(Rank::Registered),
            _ => listed,
        });
        // A network that has served the terminal is not too weak to be tried.
        for network in networks.iter_mut().filter(|network| Some(network.plmn) == self.last_registered) {
            network.rank = if network.rank == Rank::TooWeak { Rank::Weak } else { network.rank };
        }
        order::sort(&mut networks, &mut context.rng);
        networks
    }

    fn show_list(&mut self, context: &mut Context) {
        self.list_wanted = false;
        let networks = self.ranking(context, true);
        let shown = networks.iter().filter(|network| network.rank != Rank::TooWeak);
        let views = shown
            .map(|network| network.view(context, context.reason(network.rank.describe(), Topic::Manual)))
            .collect();
        context.announce(EventKind::Networks(views), None);
    }

    /// The selected network cannot be had. Tries the next one or, in manual mode, shows the list.
    fn advance(&mut self, context: &mut Context) {
        self.phase = if self.mode == Mode::Manual { Phase::Waiting } else { Phase::Trying };
        self.walk.awaits_search = !context.has_fresh_search();
        if self.walk.awaits_search {
            self.lingering = false;
            return context.notify(Notice::Suspend);
        }
        if self.mode == Mode::Manual {
            self.show_list(context);
            let fallback = self.selected.filter(|&plmn| self.may_linger_on(plmn));
            let text = match self.selected {
                Some(plmn) => {
                    format!("{plmn} gives no service, and in manual mode only the user picks another network")
                }
                None => "in manual mode the user picks the network".into(),
            };
            return self.wait(context, fallback, context.reason(text, Topic::Manual), Vec::new());
        }

        let networks = self.ranking(context, false);
        let topic = if self.walk.leaving.is_some() { Topic::UserReselection } else { Topic::Automatic };
        let obstacle = |network: &Available| {
            let failed = self.walk.failures.iter().any(|failure| failure.0 == network.plmn);
            network
                .obstacle(context)
                .or(failed.then(|| context.reason("registration on it has just failed", topic)))
        };
        let next = networks.iter().find(|network| obstacle(network).is_none());
        let others = networks.iter().filter(|network| next.is_none_or(|next| next.plmn != network.plmn));
        let lower = |network: &Available| {
            let text = match (network.rank, next.map(|next| next.rank)) {
                (Rank::Random, Some(Rank::Random)) => {
                    "on no list either, and later in the random order".into()
                }
                (Rank::Random, _) => "ranked lower, since it is on no list".into(),
                (rank, _) => format!("ranked lower: {}", rank.describe()),
            };
            context.reason(text, topic)
        };
        let others = others
            .map(|network| network.view(context, obstacle(network).unwrap_or_else(|| lower(network))))
            .collect();
        match next {
            Some(next) => {
                self.choose(context, Some(next.plmn), context.reason(next.rank.describe(), topic), others)
            }
            None => {
                let usable = |network: &&Available| {
                    network.obstacle(context).is_none() && self.may_linger_on(network.plmn)
                };
                let fallback = networks.iter().find(usable).map(|network| network.plmn);
                let text = match fallback {
                    Some(_) => "no network accepts the terminal, so it stays on the first in limited service",
                    None if networks.is_empty() => "no network is available",
                    None => "no available network is both allowed and strong enough to be tried",
                };
                self.wait(context, fallback, context.reason(text, Topic::Automatic), others);
            }
        }
    }

    /// Whether `plmn` failed in a way that leaves its cells suitable.
    fn may_linger_on(&self, plmn: Plmn) -> bool {
        let failure = self.walk.failures.iter().rfind(|failure| failure.0 == plmn);
        failure.is_some_and(|failure| matches!(failure.1, Refusal::NoAnswer | Refusal::AreaNotAllowed))
    }

    fn wait(
        &mut self,
        context: &mut Context,
        fallback: Option<Plmn>,
        reason: Reason,
        others: Vec<NetworkView>,
    ) {
        (self.phase, self.lingering) = (Phase::Waiting, fallback.is_some());
        let tried = |network: &Available| self.walk.failures.iter().any(|failure| failure.0 == network.plmn);
        let networks = order::available(context, |_, listed| listed);
        self.spent = networks.into_iter().filter(tried).flat_map(|network| network.open_areas).collect();
        self.choose(context, fallback, reason, others);
        context.start(Timer::Search, SEARCH_PAUSE);
    }

    /// While waiting: tries again if a network or area has appeared that has not had its chance.
    fn look_for_news(&mut self, context: &mut Context) {
        let refused = |plmn| self.walk.failures.contains(&(plmn, Refusal::PlmnNotAllowed));
        let mut networks = order::available(context, |plmn, listed| {
            listed.or((self.last_registered == Some(plmn)).then_some(Rank::Registered))
        });
        networks.retain(|network| match self.mode {
            Mode::Automatic => network.obstacle(context).is_none(),
            Mode::Manual => self.selected == Some(network.plmn) && !refused(network.plmn),
        });
        self.spent.retain(|lai| networks.iter().any(|network| network.open_areas.contains(lai)));
        networks.retain(|network| network.open_areas.iter().any(|lai| !self.spent.contains(lai)));
        if networks.is_empty() {
            return context.start(Timer::Search, SEARCH_PAUSE);
        }
        // Those that have nothing new to offer are not asked again.
        let is_stale = |plmn: Plmn| {
            self.spent.iter().any(|lai| lai.plmn() == plmn)
                && networks.iter().all(|network| network.plmn != plmn)
        };
        self.walk.failures.retain(|failure| is_stale(failure.0));
        self.walk.leaving = None;
        let registered = context.subscriber().and_then(|sim| sim.registered());
        match if self.mode == Mode::Manual { self.selected } else { registered } {
            Some(plmn) if networks.iter().any(|network| network.plmn == plmn) => {
                self.phase = Phase::TryingRegistered;
                self.choose(
                    context,
                    Some(plmn),
                    context.reason("the network last used is back", Topic::SwitchOn),
                    Vec::new(),
                );
            }
            _ => self.advance(context),
        }
    }

    /// Called when a search has ended and the terminal is idle.
    pub(crate) fn search_done(&mut self, context: &mut Context) {
        if self.walk.awaits_search {
            return self.advance(context);
        }
        if self.list_wanted {
            self.show_list(context);
        }
        match (self.phase, self.selected) {
            (Phase::Waiting, _) => self.look_for_news(context),
            (Phase::HomeSearch, Some(current)) => {
                self.phase = Phase::OnPlmn;
                let networks = self.ranking(context, false);
                if let Some(better) =
                    networks.iter().find(|network| home_search::is_better(context, network, current))
                {
                    let text = format!("the periodic search found {}", better.rank.describe());
                    self.phase = Phase::Trying;
                    self.choose(
                        context,
                        Some(better.plmn),
                        context.reason(text, Topic::PeriodicSearch),
                        Vec::new(),
                    );
                }
            }
            _ => {}
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.phase == Phase::Waiting
    }

    /// Timer T has run out.
    pub(crate) fn home_search_due(&mut self, context: &mut Context) {
        home_search::schedule(context);
        let roaming = self.selected.is_some_and(|plmn| home_search::applies(context, plmn));
        if roaming && self.phase == Phase::OnPlmn && self.mode == Mode::Automatic {
            self.phase = Phase::HomeSearch;
            context.start_search(Vec::new());
        }
    }

    pub(crate) fn registered(&mut self, context: &mut Context) {
        if self.phase != Phase::HomeSearch {
            self.phase = Phase::OnPlmn;
        }
        (self.walk, context.forbidden.overridden, context.ignores_equivalents) =
            (Walk::default(), None, false);
        self.last_registered = context.subscriber().and_then(|sim| sim.registered());
        // An equivalent network becomes the selected one by being registered on.
        if let Some(plmn) =
            self.last_registered.filter(|&plmn| self.selected != Some(plmn) && context.is_registered_here())
        {
            self.selected = Some(plmn);
            context.notify(Notice::Select(self.selected));
        }
    }

    /// The selected network has no suitable cell.
    pub(crate) fn unavailable(&mut self, context: &mut Context) {
        if let Some(plmn) = self.selected.filter(|_| self.phase == Phase::Waiting) {
            self.walk.failures.retain(|failure| failure.0 != plmn);
        }
        self.advance(context);
    }

    pub(crate) fn refused(&mut self, context: &mut Context, refusal: Refusal) {
        let Some(plmn) = self.selected else { return };
        // The refusal may come from a network that was taken for an equivalent of the selected one.
        let refuser = context.suitable_area().map_or(plmn, |lai| lai.plmn());
        match refusal {
            Refusal::InvalidSim => {
                return self.without_sim(context, "the network has declared the SIM or the terminal invalid");
            }
            Refusal::NoAnswer | Refusal::AreaNotAllowed if self.phase == Phase::Waiting => return,
            Refusal::AreaNotAllowed if !context.config.rules.leaves_network_when_area_not_allowed() => {
                (self.phase, self.walk) = (Phase::OnPlmn, Walk::default());
                return;
            }
            Refusal::NoSuitableCellsInArea => return context.notify(Notice::Select(Some(plmn))),
            Refusal::RoamingNotAllowed if self.mode == Mode::Manual && has_open_area(context, plmn) => {
                self.show_list(context);
                return context.notify(Notice::Select(Some(plmn)));
            }
            // The network's other areas are still open, and the list of forbidden ones keeps the walk finite.
            Refusal::RoamingNotAllowed => self.walk.failures.retain(|failure| failure.0 != refuser),
            _ => {
                // Or the selected network, tried again, would lead back to the same cell.
                context.equivalent.retain(|_| refuser == plmn);
                self.walk.failures.push((refuser, refusal));
            }
        }
        self.advance(context);
    }

    /// The user asks for another network.
    pub(crate) fn reselect(&mut self, context: &mut Context) {
        if self.phase == Phase::NoSim {
            return;
        }
        context.start_search(Vec::new());
        if self.mode == Mode::Manual {
            self.list_wanted = true;
        } else {
            self.walk = Walk { leaving: self.selected, ..Walk::default() };
            context.ignores_equivalents = true;
            self.advance(context);
        }
    }

    /// The user picks a network, which overrides every forbidden list (TS 23.122 clause 4.4.3.1.2).
    pub(crate) fn pick(&mut self, context: &mut Context, plmn: Plmn) {
        self.store_mode(context, Mode::Manual);
        if self.phase != Phase::NoSim {
            (self.phase, self.walk, context.forbidden.overridden) =
                (Phase::Trying, Walk::default(), Some(plmn));
            context.forbidden.gprs_overridden = Some(plmn);
            context.equivalent.retain(|_| self.last_registered == Some(plmn));
            self.choose(context, Some(plmn), context.reason("the user picked it", Topic::Manual), Vec::new());
        }
    }

    pub(crate) fn set_mode(&mut self, context: &mut Context, mode: Mode) {
        let changed = self.mode != mode;
        self.store_mode(context, mode);
        context.forbidden.overridden = None;
        context.forbidden.gprs_overridden.take_if(|_| mode == Mode::Automatic);
        match self.phase {
            Phase::HomeSearch if changed => self.phase = Phase::OnPlmn,
            Phase::TryingRegistered if mode == Mode::Manual => {}
            Phase::TryingRegistered | Phase::Trying | Phase::Waiting if changed => {
                let registered = context.subscriber().and_then(|sim| sim.registered());
                (self.selected, self.walk) = (registered.filter(|_| mode == Mode::Manual), Walk::default());
                self.advance(context);
            }
            _ => {}
        }
    }

    fn store_mode(&mut self, context: &mut Context, mode: Mode) {
        self.mode = mode;
        context.edit_sim(|sim| sim.mode = mode);
    }
}

fn has_open_area(context: &Context, plmn: Plmn) -> bool {
    order::available(context, |_, listed| listed)
        .iter()
        .any(|network| network.plmn == plmn && !network.open_areas.is_empty())
}
