//! The stage for a BTS on this machine. It holds every layer, since an answer has to be ready within frames.

mod common;
mod dedicated;
mod happening;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_l2::{CellInfo, Survey, Update};
use campon_l3::{Command, Downlink, Engine, Input, Output, RadioRequest, Uplink};
use campon_phy::bursts::{HYPERFRAME, SideCollector};
use campon_phy::source::Transceiver;
use campon_phy::{Level, Observation, Report, Signal, SignalId};
use crossbeam_channel::{Receiver, Sender};

use self::common::CommonChannels;
use self::dedicated::DedicatedChannel;
use self::happening::Happening;
use super::message::{Error, Message, Outcome, Progress};
use super::options::{Options, Task};
use super::receive;
use super::stage::{Stage, spawn};

/// How long each turn of the loop waits for a burst: well under a frame.
const TURN: Duration = Duration::from_millis(1);
/// There is no path, so the level is this, less what the BTS attenuates.
const NOMINAL_DBM: f32 = -60.0;
/// A cell whose SCH has not come for this long is gone.
const SILENCE: Duration = Duration::from_secs(1);
/// How long a search waits for a cell to be read.
const SEARCH_TIME: Duration = Duration::from_secs(8);
/// How long a scan waits for a BTS, unless it is told.
const SCAN_TIME: Duration = Duration::from_secs(30);
const DETACH_TIME: Duration = Duration::from_secs(3);
const PROGRESS_PERIOD: Duration = Duration::from_millis(250);

struct Terminal {
    transceiver: Transceiver,
    started: Instant,
    survey: Survey,
    engine: Option<Engine>,
    /// The cell, when its SCH last came, and what it broadcasts.
    cell: Option<(Signal, Duration, Option<Arc<CellInfo>>)>,
    level_dbm: f32,
    search: Option<Duration>,
    common: CommonChannels,
    side: SideCollector,
    dedicated: Option<DedicatedChannel>,
    /// The last frame in which the uplink had its turn.
    uplink_frame: Option<u32>,
    next_progress: Duration,
    happenings: Vec<Happening>,
    out: Sender<Message>,
}

pub(super) fn start(
    transceiver: Transceiver,
    options: Options,
    out: Sender<Message>,
    commands: Receiver<Command>,
    stop: Arc<AtomicBool>,
) -> Result<Stage, Error> {
    if options.record.is_some() {
        return Err(receive::no_samples());
    }
    let scanning = matches!(options.task, Task::Scan);
    let limit = options
        .seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .or(scanning.then_some(SCAN_TIME));
    let mut terminal = Terminal {
        transceiver,
        started: Instant::now(),
        survey: Survey::default(),
        engine: if let Task::Camp(terminal) = options.task {
            Some(Engine::new(terminal.0, terminal.1))
        } else {
            None
        },
        cell: None,
        level_dbm: NOMINAL_DBM,
        search: None,
        common: CommonChannels::default(),
        side: SideCollector::new(options.settings.side_channels),
        dedicated: None,
        uplink_frame: None,
        next_progress: Duration::ZERO,
        happenings: Vec::new(),
        out,
    };
    spawn("bts", move || {
        terminal.feed(Input::Command(Command::SwitchOn));
        let is_read = |terminal: &Terminal| {
            terminal
                .cell
                .as_ref()
                .and_then(|cell| terminal.survey.cell(cell.0.id))
                .is_some_and(|cell| cell.is_complete())
        };
        let mut result = terminal.run_until(|terminal| {
            commands.try_iter().for_each(|command| terminal.feed(Input::Command(command)));
            stop.load(Ordering::Relaxed)
                || limit.is_some_and(|limit| terminal.now() >= limit)
                || (scanning && is_read(terminal))
        });
        let (status, deadline) = (terminal.engine.as_ref().map(Engine::status), terminal.now() + DETACH_TIME);
        terminal.feed(Input::Command(Command::SwitchOff));
        result = result.and_then(|()| {
            terminal.run_until(|terminal| {
                terminal.now() > deadline || terminal.engine.as_ref().is_none_or(|engine| !engine.is_on())
            })
        });

        let mut outcome = Outcome {
            cells: terminal.survey.cells(),
            dbm_offset: Some(0.0),
            status,
            error: result.err(),
            ..Outcome::default()
        };
        (outcome.sim, outcome.overview.seconds) =
            (terminal.engine.as_ref().and_then(Engine::sim).cloned(), terminal.now().as_secs_f64());
        outcome
    })
}

impl Terminal {
    fn now(&self) -> Duration {
        self.started.elapsed()
    }

    fn tell(&self, message: Message) {
        // If nobody listens any more, the pipeline has been stopped too.
        let _ = self.out.send(message);
    }

    fn run_until(&mut self, mut done: impl FnMut(&mut Self) -> bool) -> Result<(), Error> {
        while !done(self) {
            if let (Some((burst, attenuation)), Some(arfcn)) =
                (self.transceiver.receive(TURN)?, self.transceiver.arfcn())
            {
                if burst.timeslot == 0 {
                    self.level_dbm = NOMINAL_DBM - f32::from(attenuation);
                }
                let sim = self.engine.as_ref().and_then(Engine::sim);
                self.common.receive(&burst, arfcn, sim, &mut self.happenings);
                let side =
                    self.side.add(Some(arfcn.number()), burst.timeslot, burst.frame_number, &burst.bits);
                self.happenings.extend(side.map(Happening::Side));
                self.dedicated
                    .iter_mut()
                    .for_each(|channel| channel.receive(&burst, sim, &mut self.happenings));
            }
            self.transmit();
            for happening in std::mem::take(&mut self.happenings) {
                self.act_on(happening);
            }
            self.keep_time();
        }
        Ok(())
    }

    /// Gives the uplink its turn in every frame that has begun since the last call.
    fn transmit(&mut self) {
        let (frame, now) = (self.transceiver.frame_number(), self.now());
        let (Some((last, frame)), Some((signal, ..))) =
            (std::mem::replace(&mut self.uplink_frame, frame).zip(frame), &self.cell)
        else {
            return;
        };
        let elapsed = ((frame + HYPERFRAME - last) % HYPERFRAME).min(51);
        for frame in (1..=elapsed).map(|step| (frame + HYPERFRAME + step - elapsed) % HYPERFRAME) {
            self.common.transmit(frame, *signal, &mut self.happenings);
            self.dedicated.iter_mut().for_each(|channel| channel.transmit(frame, now, &mut self.happenings));
        }
        self.dedicated.take_if(|channel| channel.is_over());
    }

    fn act_on(&mut self, happening: Happening) {
        match happening {
            Happening::Synchronised(bsic) => self.synchronise(bsic),
            Happening::Broadcast(block) => {
                block.octets.first_chunk().into_iter().for_each(|octets| self.side.learn(octets));
                self.report(Observation::Block(block))
            }
            Happening::Side(observation) => self.report(observation),
            Happening::Engine(input) => self.feed(input),
            Happening::Packet(packet) => self.tell(Message::Packet(self.now().as_secs_f64(), packet)),
            Happening::Transmit(burst) => self.transceiver.send(&burst),
            Happening::Assigned(request, assignment) => {
                let modern = self
                    .cell
                    .as_ref()
                    .and_then(|cell| cell.2.as_ref()?.control)
                    .is_some_and(|control| control.msc_r99);
                self.dedicated = self
                    .transceiver
                    .arfcn()
                    .and_then(|arfcn| DedicatedChannel::new(arfcn, assignment, request, modern));
                self.feed(Input::Downlink(Downlink::Assignment(request)));
                if self.dedicated.is_none() {
                    let why = "the network assigned a channel that campon cannot use; \
                        it needs an SDCCH on the broadcast carrier";
                    self.feed(Input::Downlink(Downlink::Failure(why.into())));
                }
            }
        }
    }

    fn synchronise(&mut self, bsic: u8) {
        let (Some(arfcn), now) = (self.transceiver.arfcn(), self.now()) else { return };
        let id = SignalId((arfcn.band() as u32) << 16 | u32::from(arfcn.number()) << 6 | u32::from(bsic));
        if let Some(cell) = self.cell.as_mut().filter(|cell| cell.0.id == id) {
            cell.1 = now;
            return;
        }
        self.lose_cell();
        self.cell = Some((Signal::new(id, arfcn, Some(bsic)), now, None));
        self.report(Observation::Level(Level::new(self.level_dbm)));
    }

    fn lose_cell(&mut self) {
        self.report(Observation::Lost);
        (self.cell, self.dedicated, self.common) = (None, None, CommonChannels::default());
    }

    fn report(&mut self, observation: Observation) {
        let Some((signal, ..)) = self.cell else { return };
        for update in self.survey.handle(Report::new(self.now().as_secs_f64(), signal, observation.clone())) {
            match update {
                Update::Report(report) => self.tell(Message::Report(report, 0.0)),
                Update::Cell { cell, .. } => self.tell(Message::Cell(cell)),
                _ => {}
            }
        }
        match observation {
            Observation::Level(level) => self.feed(Input::Level { signal, dbm: level.dbfs }),
            // A BTS that comes back may have been set up anew, so what it sent before counts only once SI 3
            // has come again.
            Observation::Block(block) => {
                let is_si3 = block.octets[2] == campon_l2::gsm::Kind::Si3.message_type();
                let (Some(cell), Some(known)) = (&mut self.cell, self.survey.cell(signal.id)) else { return };
                if is_si3 || cell.2.is_some() {
                    let info = cell.2.insert(Arc::new(known.info.clone())).clone();
                    self.common.combined = info.control.is_some_and(|control| control.is_combined());
                    self.feed(Input::SystemInformation { signal, info });
                }
            }
            Observation::Lost => self.feed(Input::Lost(signal.id)),
            _ => {}
        }
    }

    fn keep_time(&mut self) {
        let now = self.now();
        if self.cell.as_ref().is_some_and(|cell| now - cell.1 > SILENCE) {
            self.lose_cell();
        }
        let is_read = self.cell.as_ref().is_some_and(|cell| cell.2.is_some());
        let searched = self.search.take_if(|started| is_read || now - *started > SEARCH_TIME).is_some();
        self.feed(if searched { Input::SearchDone } else { Input::Tick });
        if now >= self.next_progress {
            self.next_progress = now + PROGRESS_PERIOD;
            self.report(Observation::Level(Level::new(self.level_dbm)));
            self.tell(Message::Progress(Progress { seconds: now.as_secs_f64(), ..Progress::default() }));
            self.engine
                .iter()
                .for_each(|engine| self.tell(Message::Status(now.as_secs_f64(), Box::new(engine.status()))));
        }
    }

    fn feed(&mut self, input: Input) {
        let now = self.now();
        let Some(engine) = &mut self.engine else { return };
        engine.handle(input, now);
        for output in std::iter::from_fn(|| engine.poll_output()).collect::<Vec<_>>() {
            match output {
                Output::Event(event) => self.tell(Message::Event(Box::new(event))),
                Output::SimChanged => self
                    .engine
                    .iter()
                    .flat_map(Engine::sim)
                    .for_each(|sim| self.tell(Message::Sim(Box::new(sim.clone())))),
                Output::Radio(RadioRequest::Search(_)) => self.search = Some(now),
                Output::Radio(RadioRequest::Follow { paging, .. }) => self.common.paging = paging,
                Output::Radio(RadioRequest::Unfollow) => self.common.paging = None,
                Output::Send(_, Uplink::ChannelRequest(octet)) => self.common.request(octet, now),
                Output::Send(_, message) => {
                    self.dedicated.iter_mut().for_each(|channel| channel.send(&message, &mut self.happenings))
                }
                _ => {}
            }
        }
        self.common.forget_requests_before(now);
    }
}
