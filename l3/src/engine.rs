//! The engine: it hands each input to the process that it concerns, and their notices to each other.

use std::collections::VecDeque;
use std::time::Duration;

use crate::cell::{self, CellSelection};
use crate::connection::Connection;
use crate::context::{Context, Ending, Notice};
use crate::group::GroupCalls;
use crate::location::{self, LocationUpdating};
use crate::plmn::PlmnSelection;
use crate::requests::{self, Requests};
use crate::sim::{Mode, UpdateStatus};
use crate::timers::Timer;
use crate::{
    Command, Config, Downlink, EventKind, Input, Outcome, Output, Process, Purpose, RadioRequest, Reason,
    Registration, Service, Sim, Status, gate, gprs,
};

/// How long a terminal that is switched off with no cell looks for one: 5 to 20 s (TS 24.008 clause 4.3.4.1).
const DETACH_SEARCH_LIMIT: Duration = Duration::from_secs(10);
/// The pause between its searches meanwhile. Our policy.
const DETACH_SEARCH_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Power {
    #[default]
    Off,
    On,
    /// Switched off, but looking for a cell to detach on.
    Seeking,
    /// Switched off, but still detaching.
    Detaching,
}

/// All that starts afresh at switch-on.
#[derive(Default)]
struct Processes {
    plmn: PlmnSelection,
    cell: CellSelection,
    location: LocationUpdating,
    connection: Connection,
    requests: Requests,
    groups: GroupCalls,
    /// Whether the last suitable cell wanted to be told of a switch-off.
    detach_wanted: bool,
    /// A search has ended, or brought late news, and has not been acted on.
    search_done: bool,
    /// The answer to a GPRS attach, which takes effect when the connection ends.
    attach_answer: Option<Outcome>,
}

/// A terminal in idle mode.
///
/// Call [`handle`](Self::handle) with each input, and with [`Input::Tick`] when
/// [`next_deadline`](Self::next_deadline) comes; after each call, take every
/// [`poll_output`](Self::poll_output). Time counts from any origin and must not run backwards. The terminal
/// starts switched off.
pub struct Engine {
    context: Context,
    processes: Processes,
    power: Power,
    /// Commands that wait for the connection to end.
    commands: VecDeque<Command>,
    /// What was last announced.
    states: [&'static str; 3],
    service: Service,
}

impl Engine {
    /// A terminal with this SIM, or with none.
    pub fn new(config: Config, sim: Option<Sim>) -> Self {
        let (context, processes) = (Context::new(config, sim), Processes::default());
        Self {
            context,
            processes,
            power: Power::Off,
            commands: VecDeque::new(),
            states: ["Null", "Null", "L0 Null"],
            service: Service::None,
        }
    }

    /// Runs the timers that are due by `now`, then takes `input`.
    pub fn handle(&mut self, input: Input, now: Duration) {
        while let Some((deadline, timer)) = self.context.timers.next().filter(|next| next.0 <= now) {
            self.context.now = self.context.now.max(deadline);
            self.context.timers.stop(timer);
            self.expire(timer);
            self.settle();
        }
        self.context.now = self.context.now.max(now);
        let (context, processes) = (&mut self.context, &mut self.processes);
        match input {
            Input::Command(command) => self.commands.push_back(command),
            _ if self.power == Power::Off => return,
            Input::Tick => return,
            Input::Level { signal, dbm } if dbm.is_finite() => {
                processes.cell.measured(context, signal, dbm);
                // Levels are by far the commonest input, and are acted on by a timer.
                if context.notices.is_empty() {
                    return;
                }
            }
            Input::Rescale { db } if db.is_finite() => {
                context.cells.iter_mut().for_each(|cell| cell.rescale(db));
                return;
            }
            Input::Level { .. } | Input::Rescale { .. } => return,
            Input::SystemInformation { signal, info } => {
                // A receiver that listens all the time can bring news between searches.
                let unserved = processes.plmn.is_waiting() || processes.cell.is_stranded(context);
                if processes.cell.read(context, signal, info) && unserved {
                    context.start_search(Vec::new());
                }
            }
            Input::Lost(id) => {
                processes.location.cell_lost(id);
                processes.cell.lost(context, id);
            }
            Input::NoMoreSignal => processes.cell.reselection_failed(context),
            Input::SearchDone => processes.search_done |= context.end_search(),
            Input::PagingBlock { decoded } if processes.connection.is_idle() => {
                if !decoded {
                    processes.groups.block_lost(context);
                }
                processes.cell.paging_block(context, decoded)
            }
            Input::PagingBlock { .. } => return,
            Input::Downlink(message) => self.receive(message),
        }
        self.settle();
    }

    /// The next thing that the engine wants done or known.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.context.outputs.pop_front()
    }

    /// When the engine next needs to be called, if nothing happens before.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.context.timers.next().map(|next| next.0)
    }

    /// The SIM as it now stands.
    pub fn sim(&self) -> Option<&Sim> {
        self.context.sim.as_ref()
    }

    /// Whether the terminal is on, or still detaching.
    pub fn is_on(&self) -> bool {
        self.power != Power::Off
    }

    /// Where things stand.
    pub fn status(&self) -> Status {
        let context = &self.context;
        let on = self.power == Power::On;
        let verdict = |purpose| match on {
            true => gate::verdict(&gate::ask(context, purpose)),
            false => gate::verdict(&Err(Reason::new("the terminal is switched off", "GSM 03.22 2"))),
        };
        let others = context.cells.by_level().into_iter().filter(|cell| on && !cell.is_serving);
        Status {
            mode: context.sim.as_ref().map_or(Mode::Automatic, |sim| sim.mode),
            plmn: self.processes.plmn.selected().filter(|_| on),
            serving: context
                .serving_cell()
                .zip(context.serving)
                .filter(|_| on)
                .map(|(cell, serving)| (context.view(cell), serving.1)),
            others: others.map(|cell| context.view(cell)).collect(),
            service: self.service,
            registration: match context.subscriber().map(|sim| sim.location.status) {
                _ if context.config.assume_registration => Registration::Assumed,
                None => Registration::NoImsi,
                Some(UpdateStatus::Updated)
                    if context.suitable_area().is_none() || context.is_registered_here() =>
                {
                    Registration::Updated
                }
                Some(UpdateStatus::Updated | UpdateStatus::NotUpdated) => Registration::NotUpdated,
                Some(_) => Registration::RoamingNotAllowed,
            },
            normal_access: verdict(Purpose::Call),
            emergency_access: verdict(Purpose::EmergencyCall),
            paging: cell::paging_group(context).filter(|_| on),
            states: self.states,
            area: context.suitable_area(),
            group: self.processes.groups.listening(),
        }
    }

    fn expire(&mut self, timer: Timer) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        match timer {
            Timer::Evaluate => processes.cell.evaluate(context, processes.connection.is_idle()),
            Timer::Reselection => processes.cell.reselection_failed(context),
            Timer::Search if processes.plmn.is_waiting() || processes.cell.is_stranded(context) => {
                context.start_search(Vec::new())
            }
            Timer::HomeSearch => processes.plmn.home_search_due(context),
            Timer::ClearAreas => {
                (context.forbidden.roaming, context.forbidden.regional) = Default::default();
                schedule_clearing(context);
            }
            Timer::Request => processes.connection.request(context),
            Timer::T3126 => processes.connection.give_up(context),
            Timer::Answer => processes.connection.abort(context, Ending::TimedOut),
            Timer::T3212 => processes.location.period_ended(context),
            // What these hold back is considered again whenever anything happens.
            Timer::Search
            | Timer::T3122
            | Timer::T3142
            | Timer::Retry
            | Timer::T3246
            | Timer::Detach
            | Timer::GroupCall => {}
        }
    }

    fn receive(&mut self, message: Downlink) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        let connected =
            if let Connection::Established(purpose) = processes.connection { Some(purpose) } else { None };
        match (message, connected) {
            (Downlink::Page(identity), _)
                if processes.connection.is_idle()
                    && context.serving.is_some()
                    && requests::is_own_page(context, identity) =>
            {
                processes.requests.add(Purpose::PageResponse);
            }
            (Downlink::Notification(calls), _)
                if processes.connection.is_idle() && self.power == Power::On =>
            {
                processes.groups.notify(context, &calls)
            }
            (Downlink::GroupChannel(call), Some(Purpose::NotificationResponse)) => {
                processes.groups.grant(call)
            }
            (Downlink::GroupRelease(call), _) => processes.groups.released(context, call),
            (Downlink::Neighbours(cells), _) if processes.groups.listening().is_some() => {
                cell::si10::learn(context, &cells)
            }
            (Downlink::Assignment(request), _) => processes.connection.assign(context, request),
            (Downlink::AssignmentReject { request, wait }, _) => {
                processes.connection.refuse(context, request, wait)
            }
            (Downlink::UpdateAccept { lai, identity, equivalent }, Some(_)) => {
                processes.location.accepted(context, lai, identity, &equivalent)
            }
            (Downlink::UpdateReject { cause, back_off }, Some(_)) => {
                processes.location.rejected(context, cause, back_off)
            }
            (Downlink::TmsiReallocation(lai, identity), Some(_)) => {
                location::take_identity(context, lai, identity)
            }
            (Downlink::AttachAccept(rai, identity), Some(Purpose::GprsAttach)) => {
                processes.attach_answer = Some(Outcome::Accepted);
                gprs::accept(context, rai, identity);
            }
            (Downlink::AttachReject(cause), Some(Purpose::GprsAttach)) => {
                processes.attach_answer = Some(Outcome::Rejected(cause))
            }
            (Downlink::Release, Some(_)) => processes.connection.end(context, Ending::Released),
            (Downlink::Failure(why), Some(_)) => processes.connection.end(context, Ending::Broken(why)),
            _ => {}
        }
    }

    /// Lets the processes act on each other until none has anything left to do.
    fn settle(&mut self) {
        loop {
            self.announce_states();
            match self.context.notices.pop_front() {
                Some(notice) => self.route(notice),
                None if self.step() => {}
                None => break,
            }
        }
        self.announce_service();
    }

    fn route(&mut self, notice: Notice) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        match notice {
            Notice::NoSuitableCell if self.power == Power::Seeking => {
                context.start(Timer::Search, DETACH_SEARCH_PAUSE)
            }
            // Nothing new is begun while the terminal is being switched off.
            Notice::Select(_) | Notice::Suspend | Notice::NoSuitableCell if self.power != Power::On => {}
            Notice::Select(plmn) => {
                processes.location.network_selected(context);
                processes.cell.select(context, plmn);
            }
            Notice::Suspend => processes.cell.suspend(context),
            Notice::NoSuitableCell => processes.plmn.unavailable(context),
            Notice::CellChanged => {
                processes.connection.abort(context, Ending::Broken("the serving cell was lost".into()));
                processes.groups.cell_changed(context);
                processes.location.cell_changed(context);
            }
            Notice::Registered => {
                processes.plmn.registered(context);
                cell::store_neighbours(context);
            }
            Notice::RegistrationFailed(refusal) => processes.plmn.refused(context, refusal),
            Notice::Connecting(purpose) => {
                processes.groups.connecting(context, purpose);
                // A network that pages has room again (TS 24.008 table 11.1).
                if purpose == Purpose::PageResponse {
                    location::end_back_off(context);
                }
            }
            Notice::Connected(Purpose::LocationUpdate) => processes.location.connected(context),
            Notice::Connected(purpose) => requests::open(context, purpose, processes.groups.asked()),
            Notice::Ended(purpose, ending) => {
                processes.cell.connection_ended(ending == Ending::Unanswered);
                processes.location.ended(context, purpose, &ending);
                processes.groups.connection_ended(context);
                match processes.attach_answer.take() {
                    Some(Outcome::Rejected(cause)) => {
                        if let (Some(cause), Some(lai)) =
                            (gprs::reject(context, cause), context.serving_area())
                        {
                            processes.location.refuse(context, cause, lai);
                        }
                    }
                    None if purpose == Purpose::GprsAttach => {
                        context.announce_here(EventKind::GprsAttach(Outcome::Failed), None)
                    }
                    _ => {}
                }
            }
        }
    }

    /// Does the most urgent thing that is waiting, and says whether there was one.
    fn step(&mut self) -> bool {
        let (context, processes) = (&mut self.context, &mut self.processes);
        let idle = processes.connection.is_idle();
        if self.power == Power::Detaching && idle {
            self.power_down();
            return true;
        }
        if self.power == Power::Seeking {
            return self.seek();
        }
        if let Some(cell) = context.serving_cell().filter(|_| context.suitable_area().is_some()) {
            processes.detach_wanted = cell.info.attach == Some(true);
        }
        let is_urgent = |command: &Command| {
            self.power == Power::On && matches!(command, Command::SwitchOff | Command::EmergencyCall)
        };
        let next = if idle && !processes.requests.is_waiting() {
            Some(0)
        } else {
            self.commands.iter().take_while(|&command| *command != Command::SwitchOn).position(is_urgent)
        };
        if let Some(command) = next.and_then(|place| self.commands.remove(place)) {
            self.obey(command);
            return true;
        }
        if !idle {
            return false;
        }
        processes.cell.finish_choosing(context);
        if context.notices.is_empty() && std::mem::take(&mut processes.search_done) {
            processes.plmn.search_done(context);
            if context.notices.is_empty() {
                processes.cell.search_done(context);
            }
            return true;
        }
        if context.notices.is_empty() && !processes.requests.is_emergency() {
            processes.location.consider(context, &mut processes.connection);
        }
        // A request waits for a search that may bring a cell, and an emergency call does not wait for that to
        // begin.
        if processes.requests.is_emergency() && context.serving.is_none() {
            processes.cell.reselection_failed(context);
        }
        let is_due =
            processes.requests.is_waiting() && (context.serving.is_some() || !context.is_searching());
        if context.notices.is_empty() && is_due && processes.connection.is_idle() {
            processes.requests.serve(context, &mut processes.connection);
            return true;
        }
        if context.notices.is_empty() && processes.connection.is_idle() {
            processes.groups.consider(context, &mut processes.connection);
        }
        !context.notices.is_empty()
    }

    /// Detaches if the serving cell wants that (TS 24.008 clause 4.3.4.1), and goes off when that is over.
    fn detach(&mut self, is_known_here: bool) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        self.power = Power::Detaching;
        let wanted = context.serving_cell().is_some_and(|cell| cell.info.attach == Some(true));
        if wanted && is_known_here && !context.config.assume_registration {
            processes.requests.add(Purpose::Detach);
            processes.requests.serve(context, &mut processes.connection);
        }
    }

    fn switch_off(&mut self) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        processes.requests = Requests::default();
        processes.groups.leave(context, Reason::new("the terminal was switched off", "TS 24.008 4.2.2.7"));
        let owes_detach =
            context.serving.is_none() && processes.detach_wanted && !context.config.assume_registration;
        let Some(plmn) = context.subscriber().and_then(Sim::registered).filter(|_| owes_detach) else {
            let is_known_here = context.is_registered_here() || context.is_backed_off_here();
            return self.detach(is_known_here);
        };
        self.power = Power::Seeking;
        context.start(Timer::Detach, DETACH_SEARCH_LIMIT);
        processes.cell.reselection_failed(context);
        processes.cell.select(context, Some(plmn));
    }

    /// The step of a terminal that looks for a cell to detach on. Being switched on again ends that.
    fn seek(&mut self) -> bool {
        let context = &mut self.context;
        let is_found = context.suitable_area().is_some();
        let is_called_off =
            self.commands.iter().find(|command| matches!(command, Command::SwitchOn | Command::ChangeSim(_)))
                == Some(&Command::SwitchOn);
        if is_found || is_called_off || !context.timers.is_running(Timer::Detach) {
            self.detach(is_found);
        } else if std::mem::take(&mut self.processes.search_done) {
            self.processes.cell.search_done(context);
        } else {
            return false;
        }
        true
    }

    fn obey(&mut self, command: Command) {
        let (context, processes) = (&mut self.context, &mut self.processes);
        match (command, self.power == Power::On) {
            (Command::SwitchOn, false) => {
                self.power = Power::On;
                processes.location = LocationUpdating::switched_on();
                context.announce(EventKind::SwitchedOn, None);
                schedule_clearing(context);
                processes.plmn.switch_on(context);
            }
            (Command::SwitchOff, true) if !processes.connection.is_idle() => {
                processes.connection.abort(context, Ending::Broken("the terminal was switched off".into()));
                processes.requests = Requests::default();
                self.commands.push_front(Command::SwitchOff);
            }
            (Command::SwitchOff, true) => self.switch_off(),
            (command @ Command::ChangeSim(_), true) => {
                [Command::SwitchOn, command, Command::SwitchOff]
                    .into_iter()
                    .for_each(|step| self.commands.push_front(step));
            }
            (Command::ChangeSim(sim), false) => {
                (context.sim, context.equivalent) = (sim.map(|sim| *sim), Vec::new());
                location::end_back_off(context);
            }
            (Command::Call, _) => {
                // A call is a reason to try to register again (TS 24.008 clause 4.2.2.2).
                if !context.is_registered_here() {
                    processes.location.try_afresh(context);
                }
                processes.requests.add(Purpose::Call);
            }
            (Command::EmergencyCall, _) => {
                if processes.cell.is_stranded(context) {
                    context.start_search(Vec::new());
                }
                processes.requests.add(Purpose::EmergencyCall);
            }
            (Command::GprsAttach, _) => processes.requests.add(Purpose::GprsAttach),
            (Command::Reselect, true) => {
                processes.location.try_afresh(context);
                processes.plmn.reselect(context);
            }
            (Command::Select(plmn), true) => processes.plmn.pick(context, plmn),
            (Command::SetMode(mode), true) => processes.plmn.set_mode(context, mode),
            (Command::SetMode(mode), false) => context.edit_sim(|sim| sim.mode = mode),
            (Command::JoinGroup(group), true) => processes.groups.join(context, group),
            (Command::LeaveGroup(group), true) => processes.groups.leave_by_choice(context, group),
            (Command::SwitchOn, true) | (_, false) => {}
        }
    }

    fn power_down(&mut self) {
        (self.power, self.processes) = (Power::Off, Processes::default());
        self.context.power_down();
        self.context.ask_radio(RadioRequest::Unfollow);
        self.context.announce(EventKind::SwitchedOff, None);
    }

    fn announce_states(&mut self) {
        let location =
            if self.power == Power::Off { "L0 Null" } else { self.processes.location.state(&self.context) };
        let states = [self.processes.plmn.state(), self.processes.cell.state(&self.context), location];
        let processes = [Process::PlmnSelection, Process::CellSelection, Process::LocationUpdating];
        for ((process, state), announced) in processes.into_iter().zip(states).zip(&mut self.states) {
            if std::mem::replace(announced, state) != state {
                self.context.announce(EventKind::State(process, state), None);
            }
        }
    }

    fn announce_service(&mut self) {
        let context = &mut self.context;
        // The indication stays on through an update in a new area, and does not flicker at every border.
        let crossing = self.service == Service::Normal && self.processes.location.is_running();
        let service = match context.serving {
            Some(_) if self.power == Power::On && (context.is_registered_here() || crossing) => {
                Service::Normal
            }
            Some(_) if self.power == Power::On => Service::Limited,
            _ => Service::None,
        };
        if std::mem::replace(&mut self.service, service) != service {
            context.announce(EventKind::Service(service), None);
        }
    }
}

/// Today's terminals forget the forbidden areas every 12 to 24 hours (TS 24.008 clause 4.4.1).
fn schedule_clearing(context: &mut Context) {
    if context.config.rules.has_later_features() {
        let period = Duration::from_secs(context.rng.u64(12 * 3600..=24 * 3600));
        context.start(Timer::ClearAreas, period);
    }
}
