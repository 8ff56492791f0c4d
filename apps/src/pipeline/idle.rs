//! Layer 3's stage: it feeds the engine, and answers its requests or passes them to the radio.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use campon_l2::{Cell, CellInfo};
use campon_l3::{Command, Config, Engine, Input, Output, RadioRequest, Sim};
use campon_phy::{Arfcn, Band, BroadcastMessage, Carrier, Observation, Report, Signal, SignalId, System};
use crossbeam_channel::{Receiver, SendError, Sender};

use super::message::{Message, Outcome, Progress};
use super::stage::{Stage, join};
use super::steering::Request;

/// The first search of a recording lasts at least a cycle of GSM's system information.
const FIRST_SEARCH_SECONDS: f64 = 2.0;
/// No search of a recording waits longer than this for signals to be read.
const LONGEST_SEARCH_SECONDS: f64 = 12.0;
/// Stands in where a capture gives no level.
const NOMINAL_DBM: f32 = -70.0;
const STATUS_SECONDS: f64 = 0.5;

type Sent = Result<(), SendError<Message>>;

/// A signal that has been heard.
struct Present {
    signal: Signal,
    since: f64,
    dbm: Option<f32>,
    /// What a terminal would measure on its carrier with the signal gone.
    noise_dbm: Option<f32>,
    lost: bool,
    info: Option<Arc<CellInfo>>,
}

impl Present {
    /// Whether it is new, and what cell selection needs of it may be about to come.
    fn is_worth_waiting_for(&self, now: f64) -> bool {
        let patience = if self.signal.carrier.system() == System::Gmr1 { 8.0 } else { 4.0 };
        now - self.since < patience && self.info.as_ref().is_none_or(|info| info.lai.is_none())
    }
}

/// The engine needs a band. A cell whose capture states no channel gets channel 0, and keeps the doubt that says so.
fn on_some_channel(mut signal: Signal) -> Signal {
    if let Carrier::Unknown(system) = signal.carrier {
        let band = if system == System::Gmr1 { Band::Gmr1L } else { Band::Gsm900 };
        signal.carrier = Arfcn::new(band, 0).map_or(signal.carrier, Carrier::Channel);
    }
    signal
}

pub(super) struct Driver {
    engine: Engine,
    /// The way to the radio. Without one, everything is heard all the time.
    radio: Option<Sender<Request>>,
    out: Sender<Message>,
    present: BTreeMap<SignalId, Present>,
    serving: Option<SignalId>,
    now: f64,
    /// When the search began that the engine is waiting for.
    search: Option<f64>,
    next_status: f64,
    /// What the levels so far were estimated with.
    dbm_offset: Option<f32>,
}

impl Driver {
    pub(super) fn new(
        (mut config, sim): (Config, Option<Sim>),
        radio: Option<Sender<Request>>,
        out: Sender<Message>,
    ) -> Self {
        config.assume_registration = true;
        Self {
            engine: Engine::new(config, sim),
            radio,
            out,
            present: BTreeMap::new(),
            serving: None,
            now: 0.0,
            search: None,
            next_status: 0.0,
            dbm_offset: None,
        }
    }

    pub(super) fn run(
        mut self,
        messages: Receiver<Message>,
        commands: &Receiver<Command>,
        before: Stage,
    ) -> Outcome {
        let _ = self.drive(messages, commands);
        let (status, sim) = (Some(self.engine.status()), self.engine.sim().cloned());
        drop(self);
        Outcome { status, sim, ..join(before) }
    }

    fn drive(&mut self, messages: Receiver<Message>, commands: &Receiver<Command>) -> Sent {
        self.feed(Input::Command(Command::SwitchOn))?;
        for message in messages {
            self.out.send(message.clone())?;
            match message {
                Message::Report(report, dbm_offset) => self.hear(&report, dbm_offset)?,
                Message::Cell(cell) if self.knows_better(&cell) => {}
                Message::Cell(cell) => {
                    let (signal, info) = (on_some_channel(cell.signal), Arc::new(cell.info));
                    self.present.entry(signal.id).and_modify(|present| present.info = Some(info.clone()));
                    self.feed(Input::SystemInformation { signal, info })?;
                }
                Message::Progress(progress) => {
                    commands.try_iter().try_for_each(|command| self.feed(Input::Command(command)))?;
                    self.tick(progress)?;
                }
                Message::Scale(scale) => self.rescale(scale.dbm_offset)?,
                Message::SweepDone => self.end_search()?,
                _ => {}
            }
        }
        self.feed(Input::NoMoreSignal)?;
        // A search of the stored carriers may be followed by one of all.
        (0..2).try_for_each(|_| self.end_search())
    }

    /// After a pause, messages are nobody's until the cell names itself. Till then it is taken to be the same one.
    fn knows_better(&self, cell: &Cell) -> bool {
        let known = self.present.get(&cell.signal.id).and_then(|present| present.info.as_deref());
        known.is_some_and(|known| {
            known.is_identified()
                && !cell.info.is_identified()
                && (cell.info.lai.is_none() || cell.info.lai == known.lai)
        })
    }

    fn hear(&mut self, report: &Report, dbm_offset: f32) -> Sent {
        let signal = on_some_channel(report.signal);
        self.now = self.now.max(report.time);
        let present = self.present.entry(signal.id).or_insert(Present {
            signal,
            since: self.now,
            dbm: None,
            noise_dbm: None,
            lost: false,
            info: None,
        });
        present.signal = signal;
        // What a lost signal broadcast is kept, since layer 2 will not say it again when it returns.
        present.lost = matches!(report.observation, Observation::Lost | Observation::Withdrawn);
        match &report.observation {
            Observation::Level(level) => {
                let dbm = *present.dbm.insert(level.dbfs + dbm_offset);
                present.noise_dbm = level.snr_db.map(|snr_db| dbm - snr_db.max(0.0));
                self.feed(Input::Level { signal, dbm })
            }
            Observation::Unheard => {
                present.dbm = present.noise_dbm.or(present.dbm);
                present.dbm.map_or(Ok(()), |dbm| self.feed(Input::Level { signal, dbm }))
            }
            &Observation::Paging { decoded } if self.serving == Some(signal.id) => {
                self.feed(Input::PagingBlock { decoded })
            }
            Observation::Block(_) => {
                let unmeasured = present.dbm.is_none().then_some(Input::Level { signal, dbm: NOMINAL_DBM });
                let reread = present.info.clone().map(|info| Input::SystemInformation { signal, info });
                unmeasured.into_iter().chain(reread).try_for_each(|input| self.feed(input))
            }
            Observation::Lost | Observation::Withdrawn => self.feed(Input::Lost(signal.id)),
            _ => Ok(()),
        }
    }

    /// Brings the levels that have been measured so far to a corrected scale.
    fn rescale(&mut self, dbm_offset: f32) -> Sent {
        let Some(old_offset) = self.dbm_offset.replace(dbm_offset) else { return Ok(()) };
        let db = dbm_offset - old_offset;
        for present in self.present.values_mut() {
            present.dbm = present.dbm.map(|dbm| dbm + db);
            present.noise_dbm = present.noise_dbm.map(|dbm| dbm + db);
        }
        self.feed(Input::Rescale { db })
    }

    fn tick(&mut self, progress: Progress) -> Sent {
        self.now = self.now.max(progress.seconds);
        self.feed(Input::Tick)?;
        if let (Some(started), None) = (self.search, &self.radio) {
            let unread = progress.holding_back
                || self.present.values().any(|present| present.is_worth_waiting_for(self.now));
            let is_over = !unread || self.now - started > LONGEST_SEARCH_SECONDS;
            if is_over && self.now >= FIRST_SEARCH_SECONDS && progress.sweep.is_none() {
                self.end_search()?;
            }
        }
        if self.now >= self.next_status {
            self.next_status = self.now + STATUS_SECONDS;
            self.out.send(Message::Status(self.now, Box::new(self.engine.status())))?;
        }
        Ok(())
    }

    /// Hands in every signal that has not been lost, even if the input has been tuned away from it for a while.
    fn end_search(&mut self) -> Sent {
        if self.search.take().is_none() {
            return Ok(());
        }
        let known = self.present.values().filter(|present| !present.lost);
        let inputs: Vec<Input> = (known.flat_map(|&Present { signal, dbm, ref info, .. }| {
            let level = Input::Level { signal, dbm: dbm.unwrap_or(NOMINAL_DBM) };
            [level].into_iter().chain(info.clone().map(|info| Input::SystemInformation { signal, info }))
        }))
        .collect();
        inputs.into_iter().chain([Input::SearchDone]).try_for_each(|input| self.feed(input))
    }

    fn feed(&mut self, input: Input) -> Sent {
        self.engine.handle(input, Duration::from_secs_f64(self.now));
        while let Some(output) = self.engine.poll_output() {
            match output {
                Output::Event(event) => self.out.send(Message::Event(Box::new(event)))?,
                Output::Radio(request) => self.pass_to_radio(request),
                _ => {}
            }
        }
        Ok(())
    }

    fn pass_to_radio(&mut self, request: RadioRequest) {
        let request = match request {
            RadioRequest::Search(numbers) => {
                self.search = Some(self.now);
                Request::Sweep(numbers)
            }
            RadioRequest::Follow { serving, neighbours, .. } => {
                self.serving = Some(serving.id);
                Request::Follow(serving.carrier.arfcn().into_iter().chain(neighbours).collect())
            }
            RadioRequest::Unfollow => Request::Follow(Vec::new()),
            RadioRequest::Read(signal) => Request::Need(signal, vec![BroadcastMessage::Si3]),
            // Every measurement checks the BSIC.
            _ => return,
        };
        let _ = self.radio.as_ref().map(|radio| radio.try_send(request));
    }
}
