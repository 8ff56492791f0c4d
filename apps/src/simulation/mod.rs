//! Idle mode against a scripted network, in simulated time.
//!
//! The cells broadcast really encoded system information, which reaches the engine through layer 2.
//!
//! ```
//! use campon::simulation::{Scenario, Simulation};
//!
//! let scenario = Scenario::parse(r#"
//!     seconds = 10
//!     sim = { imsi = "246813579" }
//!     cell = [{ name = "A", plmn = "246-81", arfcn = 20, level_dbm = -70 }]
//! "#, "example".as_ref())?;
//! let mut simulation = Simulation::new(scenario);
//! let events: Vec<_> = simulation.by_ref().collect();
//! assert!(events.iter().any(|event| matches!(event.kind, campon::l3::EventKind::Camped(..))));
//! assert!(simulation.status().normal_access.allowed);
//! # Ok::<(), campon::FileError>(())
//! ```

mod cell_keys;
mod environment;
mod group_calls;
mod network;
mod scenario;
mod sharing;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use campon_l3::{Command, Downlink, Engine, Event, Input, Output, RadioRequest, Sim, Status};
use campon_phy::SignalId;
pub use scenario::Scenario;

use self::environment::Environment;
use self::network::Network;
use self::scenario::{Action, Step};

/// A search reads every carrier at once, as campon's receiver does, so it takes one cycle of system information.
const SEARCH_TIME: Duration = Duration::from_secs(2);
const READ_TIME: Duration = Duration::from_millis(900);
const BSIC_TIME: Duration = Duration::from_millis(50);
const MEASUREMENT_PERIOD: Duration = Duration::from_secs(1);

/// Something that is due to happen.
enum Due {
    Step(Step),
    Measurement,
    PagingBlock,
    SearchEnd(Vec<u16>),
    Reading(SignalId),
    BsicCheck(SignalId),
    Answer(SignalId, Downlink),
}

/// A scenario being played. Iterating over it gives the engine's events, up to the scenario's end.
pub struct Simulation {
    engine: Engine,
    card: Option<Sim>,
    environment: Environment,
    network: Network,
    now: Duration,
    end: Duration,
    /// By time, and then in the order in which it was planned.
    agenda: BTreeMap<(Duration, u64), Due>,
    planned: u64,
    inputs: Vec<Input>,
    events: VecDeque<Event>,
}

impl Simulation {
    /// Switches the terminal on at time zero, just before the scenario's steps for that moment.
    pub fn new(scenario: Scenario) -> Self {
        let config = scenario.config();
        let mut simulation = Self {
            network: Network::new(config.seed),
            environment: Environment::new(
                scenario.cells,
                config.beam_floor_dbm,
                scenario.reads_continuously,
                config.seed,
            ),
            card: scenario.sim.clone(),
            engine: Engine::new(config, scenario.sim),
            now: Duration::ZERO,
            end: scenario.duration,
            agenda: BTreeMap::new(),
            planned: 0,
            inputs: Vec::new(),
            events: VecDeque::new(),
        };
        simulation.plan(
            Duration::ZERO,
            Due::Step(Step {
                time: Duration::ZERO,
                change: None,
                action: Some(Action::Command(Command::SwitchOn)),
            }),
        );
        scenario.steps.into_iter().for_each(|step| simulation.plan(step.time, Due::Step(step)));
        simulation.plan(MEASUREMENT_PERIOD, Due::Measurement);
        simulation
    }

    /// The simulated time.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// When the scenario ends.
    pub fn end(&self) -> Duration {
        self.end
    }

    /// Where the engine stands.
    pub fn status(&self) -> Status {
        self.engine.status()
    }

    /// The SIM as it now stands, if it is inserted.
    pub fn sim(&self) -> Option<&Sim> {
        self.engine.sim()
    }

    /// The same even if it has been taken out: what there is to save.
    pub fn card(&self) -> Option<&Sim> {
        self.sim().or(self.card.as_ref())
    }

    /// The scenario's name for a cell.
    pub fn name_of(&self, signal: SignalId) -> Option<&str> {
        self.environment.cell(signal).map(|cell| cell.name.as_str())
    }

    /// The next event, if there is one by `limit`. If not, time has moved on to `limit`, or to the end.
    pub fn next_by(&mut self, limit: Duration) -> Option<Event> {
        let limit = limit.min(self.end);
        while self.events.is_empty() {
            let planned = self.agenda.first_key_value().map(|entry| entry.0.0);
            let deadline = self
                .engine
                .next_deadline()
                .filter(|&deadline| planned.is_none_or(|planned| deadline < planned));
            let Some(time) = deadline.or(planned).filter(|&time| time <= limit) else {
                self.now = self.now.max(limit);
                return None;
            };
            self.now = time;
            match deadline.is_none().then(|| self.agenda.pop_first()).flatten() {
                Some((_, due)) => self.happen(due),
                None => self.inputs.push(Input::Tick),
            }
            self.run_engine();
        }
        self.events.pop_front()
    }

    fn plan(&mut self, delay: Duration, due: Due) {
        self.planned += 1;
        self.agenda.insert((self.now + delay, self.planned), due);
    }

    fn cancel(&mut self, is_void: impl Fn(&Due) -> bool) {
        self.agenda.retain(|_, due| !is_void(due));
    }

    fn happen(&mut self, due: Due) {
        match due {
            Due::Step(step) => {
                if let Some((index, cell)) = step.change {
                    self.environment.change(index, *cell, &mut self.inputs);
                }
                self.inputs.extend(step.action.and_then(|action| {
                    match action {
                        Action::Command(command) => Some(Input::Command(command)),
                        Action::Page(by) => self
                            .engine
                            .sim()
                            .and_then(|sim| self.network.page(by, sim))
                            .filter(|_| self.environment.hears_serving())
                            .map(Input::Downlink),
                    }
                }));
            }
            Due::Measurement => {
                self.environment.measure(&mut self.inputs);
                // The measurements may lead to another cell.
                self.run_engine();
                self.environment.notify(&mut self.inputs);
                self.plan(MEASUREMENT_PERIOD, Due::Measurement);
            }
            Due::PagingBlock => {
                if let Some((decoded, period)) = self.environment.paging_block() {
                    self.inputs.push(Input::PagingBlock { decoded });
                    self.plan(period, Due::PagingBlock);
                }
            }
            Due::SearchEnd(numbers) => self.environment.search(&numbers, &mut self.inputs),
            Due::Reading(signal) => self.environment.read(signal, &mut self.inputs),
            Due::BsicCheck(signal) => self.environment.check_bsic(signal, &mut self.inputs),
            Due::Answer(signal, message) => {
                self.inputs.extend(self.environment.hears(signal).then_some(Input::Downlink(message)))
            }
        }
    }

    fn run_engine(&mut self) {
        self.inputs.drain(..).for_each(|input| self.engine.handle(input, self.now));
        while let Some(output) = self.engine.poll_output() {
            match output {
                Output::Event(event) => self.events.push_back(event),
                Output::Radio(request) => self.obey(request),
                Output::Send(signal, message) => {
                    if network::starts_over(&message) {
                        self.cancel(|due| matches!(due, Due::Answer(..)));
                    }
                    let answers = self
                        .environment
                        .audible_cell(signal.id)
                        .map(|cell| self.network.answer(cell, &message, &self.engine));
                    answers
                        .into_iter()
                        .flatten()
                        .for_each(|(delay, answer)| self.plan(delay, Due::Answer(signal.id, answer)));
                }
                Output::SimChanged => self.card = self.card().cloned(),
                _ => {}
            }
        }
    }

    fn obey(&mut self, request: RadioRequest) {
        match request {
            RadioRequest::Search(numbers) => {
                self.cancel(|due| matches!(due, Due::SearchEnd(_)));
                self.plan(SEARCH_TIME, Due::SearchEnd(numbers));
            }
            RadioRequest::Follow { serving, neighbours, paging, .. } => {
                self.environment.follow(Some((serving.id, paging)), neighbours);
                self.cancel(|due| matches!(due, Due::PagingBlock));
                paging.into_iter().for_each(|paging| self.plan(paging.period(), Due::PagingBlock));
            }
            RadioRequest::Unfollow => self.environment.follow(None, Vec::new()),
            RadioRequest::Read(signal) => self.plan(READ_TIME, Due::Reading(signal)),
            RadioRequest::CheckBsic(signal) => self.plan(BSIC_TIME, Due::BsicCheck(signal)),
            _ => {}
        }
    }
}

impl Iterator for Simulation {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        self.next_by(self.end)
    }
}
