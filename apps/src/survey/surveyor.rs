//! From a pipeline's messages to rows in the store, and events.

use campon_l2::Position;
use serde_json::{Value, json};

use super::attribution::{Attribution, InputKind};
use super::cell_rows::{CellRows, record_of};
use super::context::Context;
use super::finding::Finding;
use super::lookout::Lookout;
use super::route::Route;
use super::rules::decisions::Decisions;
use super::rules::presence::{Hearing, Watch};
use super::scale::RunScale;
use super::store::{self, Db, cells, events, presence, runs};
use super::stored_cell::CellNumber;
use super::{Error, Run, Store, time};
use crate::pipeline::{Message, Outcome, Scale};
use crate::record::{COORDINATE_DECIMALS, Event, EventKind, EventLine, Measurement, WatchedCell, rounded};

/// How often the store is written.
const STEP_SECONDS: f64 = 0.25;
/// How long after its samples a level has come, and it is known whether a dwell was long enough to count.
const LAG_SECONDS: f64 = 0.12;

/// Adds one input to a survey. The pipeline must have [`Options::survey`](crate::pipeline::Options::survey) set.
///
/// An event is returned only once it is in the store.
pub struct Surveyor {
    store: Store,
    state: State,
    next_step: f64,
    file_notice: Option<String>,
}

struct State {
    run: Context,
    /// The seconds of input so far.
    now: f64,
    /// A radio is still at its first sweep.
    is_sweeping: bool,
    attribution: Attribution,
    route: Route,
    decisions: Decisions,
    watch: Watch,
    lookout: Lookout,
    scale: RunScale,
}

impl Surveyor {
    /// Enters the run. It is an error if its track does not overlap it.
    pub fn begin(mut store: Store, mut run: Run) -> Result<Self, Error> {
        run.check()?;
        let input =
            InputKind { is_radio: run.is_radio, is_demodulated: run.is_demodulated, is_quick: run.quick };
        let run = store.write(|db| Context::enter(db, run))?;
        let known_cells = store.read(|db| presence::load(db, &run.sensor))?;
        let state = State {
            now: 0.0,
            is_sweeping: false,
            attribution: Attribution::new(input),
            route: Route::new(run.kept_seconds, run.places.metres_at(run.clock.at(0.0))),
            decisions: Decisions::default(),
            watch: Watch::new(known_cells, run.start.is_some()),
            lookout: Lookout::default(),
            scale: store.read(|db| RunScale::new(db, run.kept_seconds > 0.0))?,
            run,
        };
        Ok(Self { file_notice: store.notice(), store, state, next_step: 0.0 })
    }

    /// The seconds of this recording that the store had already, and that are not added again.
    pub fn seconds_known(&self) -> f64 {
        self.state.run.kept_seconds
    }

    /// How many measurements of earlier runs were dropped for it.
    pub fn replaced(&self) -> usize {
        self.state.run.replaced
    }

    /// How many measurements this run has added, and how many of them have a place.
    pub fn measurements(&self) -> (u64, u64) {
        (self.state.route.measurements, self.state.route.placed_measurements)
    }

    /// What the user should know about the file, the positions and the antenna, since this was last asked.
    pub fn notices(&mut self) -> Vec<String> {
        let mut notices = Vec::from_iter(self.file_notice.take());
        notices.extend(self.state.run.places.notices());
        notices.extend(self.state.watch.take_notice());
        notices
    }

    /// Where the receiver is, if that is known.
    pub fn position(&self) -> Option<Position> {
        self.state.run.position(self.state.now)
    }

    /// Takes the pipeline's next message, and returns any events.
    pub fn handle(&mut self, message: &Message) -> Result<Vec<EventLine>, Error> {
        let state = &mut self.state;
        match message {
            Message::Report(report, dbm_offset) => {
                state.attribution.note_report(report, state.scale.dbm_offset().unwrap_or(*dbm_offset))
            }
            Message::Scale(scale) => state.rescale(*scale),
            Message::Cell(cell) => state.attribution.note_cell(cell, state.now),
            Message::Event(event) => state.decisions.note(event),
            Message::Listened(channels, seconds) => {
                state.route.note_dwell(channels, seconds);
                state.watch.note_dwell(channels, seconds);
            }
            Message::Progress(progress) => {
                state.run.clock.compare(progress.seconds, time::now());
                state.now = state.now.max(progress.seconds);
                state.is_sweeping = progress.sweep.is_some();
                if state.now >= self.next_step {
                    self.next_step = ((state.now / STEP_SECONDS).floor() + 1.0) * STEP_SECONDS;
                    return self.store.write(|db| state.step(db, false));
                }
            }
            _ => {}
        }
        Ok(Vec::new())
    }

    /// Writes what was held back, when the pipeline has ended with `outcome`, and returns the last events.
    pub fn conclude(&mut self, outcome: &Outcome) -> Result<Vec<EventLine>, Error> {
        let state = &mut self.state;
        state.now = state.now.max(outcome.overview.seconds).max(f64::MIN_POSITIVE);
        state.attribution.conclude(&outcome.cells);
        state.run.places.poll();
        state.run.places.wait_for(state.run.clock.at(state.now));
        self.store.write(|db| state.step(db, true))
    }

    /// The cells that have been heard in this run.
    pub fn watched_cells(&self) -> Vec<WatchedCell> {
        let State { attribution, lookout, run, now, .. } = &self.state;
        let mut cells = Vec::new();
        for followed in attribution.present() {
            if let Some(cell) = record_of(followed, run, *now) {
                cells.push(WatchedCell {
                    cell,
                    number: followed.number.map(|CellNumber(number)| number),
                    silent_seconds: rounded(followed.last_heard().map(|heard| (now - heard).max(0.0)), 1),
                    alert: followed.number.is_some_and(|number| lookout.is_suspect(number)),
                });
            }
        }
        cells
    }

    /// [`handle`](Self::handle), with each event as JSON.
    #[deprecated(since = "0.1.3", note = "use `handle`")]
    pub fn take(&mut self, message: &Message) -> Result<Vec<Value>, Error> {
        Ok(self.handle(message)?.into_iter().map(EventLine::into_json).collect())
    }

    /// [`conclude`](Self::conclude), with each event as JSON.
    #[deprecated(since = "0.1.3", note = "use `conclude`")]
    pub fn finish(&mut self, outcome: &Outcome) -> Result<Vec<Value>, Error> {
        Ok(self.conclude(outcome)?.into_iter().map(EventLine::into_json).collect())
    }

    /// [`watched_cells`](Self::watched_cells), each as JSON.
    #[deprecated(since = "0.1.3", note = "use `watched_cells`")]
    pub fn cells(&self) -> Vec<Value> {
        self.watched_cells().iter().map(|cell| json!(cell)).collect()
    }
}

impl State {
    fn rescale(&mut self, scale: Scale) {
        if self.scale.note(scale) {
            self.run.units.is_lower_bound = scale.is_lower_bound;
            self.attribution.rescale(scale.dbm_offset, self.now);
        }
    }

    /// Writes all that has come since the last step, and returns the events in it.
    fn step(&mut self, db: Db, is_over: bool) -> store::Result<Vec<EventLine>> {
        self.run.places.poll();
        let written = self.route.closed;
        self.route.close(db, &self.run, if is_over { self.now } else { self.now - LAG_SECONDS }, is_over)?;
        runs::advance(db, self.run.id, written, self.route.closed)?;

        // An earlier run through the same recording has seen more of the noise than this one has yet.
        if self.route.closed > self.run.kept_seconds {
            self.scale.store(db, self.run.id)?;
        }

        let rows = CellRows { db, run: &self.run, now: self.now, is_sweeping: self.is_sweeping };
        rows.retract_copies(&mut self.attribution, &mut self.watch)?;
        let mut findings = rows.update(&mut self.attribution)?;
        findings.extend(self.write_levels(db, is_over)?);
        for decision in self.decisions.take() {
            if decision.seconds >= self.run.kept_seconds {
                self.route.add_decision(db, &self.run, &decision)?;
            }
        }
        self.route.place(db, &mut self.run)?;
        self.attribution.drop_expired(self.route.closed);

        if self.run.is_new_ground(self.now) {
            let now = self.run.moment(self.now);
            for cell in self.watch.departures(now, self.run.places.is_tracked()) {
                save_presence(db, &self.run, &self.watch, cell)?;
                findings.push(Finding::new(EventKind::Gone, cell));
            }
            if !findings.is_empty() {
                self.lookout.note_event(self.now);
            }
            if is_over || (!self.is_sweeping && self.lookout.is_due(self.now, &self.attribution)) {
                findings.extend(self.lookout.judge(db, now, &self.watch, &self.attribution)?);
            }
        }
        findings.into_iter().map(|finding| self.add_event(db, finding)).collect()
    }

    /// Writes each cell's levels as far as the route has been, and notes that the cell is heard.
    fn write_levels(&mut self, db: Db, is_over: bool) -> store::Result<Vec<Finding>> {
        let until = if is_over { f64::INFINITY } else { self.route.closed };
        let mut findings = Vec::new();
        for followed in self.attribution.all() {
            let reception = followed.take_reception();
            let (Some(number), Some(cell)) = (followed.number_for_levels(), &followed.cell) else { continue };
            let due: Vec<_> =
                followed.levels.unwritten.extract_if(.., |reading| reading.seconds < until).collect();
            self.route.measure(db, &self.run, number, &due)?;

            let Some(reception) = reception.filter(|_| self.run.is_new_ground(self.now)) else { continue };
            let moment = self.run.moment(reception.seconds);
            let channel = if cell.signal.doubt.is_none() { cell.signal.carrier.arfcn() } else { None };
            cells::note_heard(db, number, moment.time)?;
            let hearing = self.watch.note_heard(number, channel, moment, &reception.readings);
            if hearing != Hearing::Outdated {
                save_presence(db, &self.run, &self.watch, number)?;
            }
            if hearing == Hearing::Back {
                findings.push(Finding::new(EventKind::Back, number));
            }
        }
        Ok(findings)
    }

    fn add_event(&self, db: Db, finding: Finding) -> store::Result<EventLine> {
        let mut cell = cells::get(db, finding.cell)?.unwrap_or_default().description.cell;
        let signals = self.attribution.present().filter(|followed| followed.number == Some(finding.cell));
        if let Some(recent) = signals.filter_map(|followed| followed.levels.recent()).next() {
            cell.measurement = Measurement::of(Some(recent.level), Some(recent.dbm), self.run.units);
        }
        let moment = self.run.moment(finding.seconds.unwrap_or(self.now));
        let CellNumber(number) = finding.cell;
        let event = Event {
            t: rounded(Some(moment.seconds), 3),
            time: time::text(moment.time),
            kind: finding.kind,
            sensor: self.run.sensor.clone(),
            latitude: rounded(moment.position.map(|position| position.latitude), COORDINATE_DECIMALS),
            longitude: rounded(moment.position.map(|position| position.longitude), COORDINATE_DECIMALS),
            number: Some(number),
            cell,
            changes: finding.changes,
            signs: finding.signs,
            phone: finding.phone,
            serial: None,
        };
        events::add_own(db, self.run.id, event)
    }
}

fn save_presence(db: Db, run: &Context, watch: &Watch, cell: CellNumber) -> store::Result<()> {
    watch.cell(cell).map_or(Ok(()), |known| presence::save(db, &run.sensor, cell, &known.saved()))
}
