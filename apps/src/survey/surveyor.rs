//! From a pipeline's messages to rows in the store, and news.

use campon_l2::Cell;
use rusqlite::Connection;
use serde_json::{Value, json};

use super::attribution::{Attribution, Followed, PATIENCE_SECONDS};
use super::route::Route;
use super::run::Context;
use super::store::{cells, events, runs};
use super::{Error, Run, Store, time};
use crate::json::{self, merge, rounded};
use crate::pipeline::{Message, Outcome};
use crate::survey::rules::alerts::Lookout;
use crate::survey::rules::changes;
use crate::survey::rules::decisions::Decisions;
use crate::survey::rules::presence::Watch;
use crate::survey::store::channels;

/// How often the store is written.
const STEP_SECONDS: f64 = 0.25;
/// How long after its samples a level has come, and it is known whether a visit was long enough to count.
const LAG_SECONDS: f64 = 0.12;
/// A run that started earlier than this before the one that last read a cell is older news.
const SAME_START_SECONDS: f64 = 1.0;

/// Adds one input to a survey. The pipeline must have [`Options::survey`](crate::pipeline::Options::survey) set.
///
/// News is returned as the lines that `campon survey --json` prints, and only once it is in the store.
pub struct Surveyor {
    store: Store,
    state: State,
    next_step: f64,
    file_notice: Option<String>,
}

struct State {
    run: Context,
    /// The seconds of input so far, and whether a radio is still at its first sweep.
    now: f64,
    is_sweeping: bool,
    attribution: Attribution,
    route: Route,
    decisions: Decisions,
    watch: Watch,
    lookout: Lookout,
}

/// Something that is new of the cell in a row.
pub(super) struct News {
    event: &'static str,
    row: i64,
    /// The line's further fields.
    details: Value,
    /// The seconds of input at which it happened, if that was not just now.
    seconds: Option<f64>,
}

impl News {
    pub(super) fn new(event: &'static str, row: i64, details: Value) -> Self {
        Self { event, row, details, seconds: None }
    }
}

impl Surveyor {
    /// Enters the run. It is an error if its track does not overlap it.
    pub fn begin(mut store: Store, mut run: Run) -> Result<Self, Error> {
        run.check()?;
        let mut attribution = Attribution::default();
        (attribution.is_radio, attribution.is_demodulated, attribution.is_quick) =
            (run.is_radio, run.is_demodulated, run.quick);
        let run = store.write(|db| Context::enter(db, run))?;
        let watch = store.read(|db| Watch::load(db, &run.sensor))?;
        let route = Route::new(run.kept_seconds, run.places.metres_at(run.clock.at(0.0)));
        let (decisions, lookout) = Default::default();
        let state =
            State { run, now: 0.0, is_sweeping: false, attribution, route, decisions, watch, lookout };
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
        self.state.route.measurements
    }

    /// What the user should know about the file, the positions and the antenna, since this was last asked.
    pub fn notices(&mut self) -> Vec<String> {
        let mut notices = Vec::from_iter(self.file_notice.take());
        notices.extend(self.state.run.places.notices());
        notices.extend(self.state.watch.notice.take());
        notices
    }

    /// Where the receiver is, if that is known.
    pub fn position(&self) -> Option<campon_l2::Position> {
        self.state.run.position(self.state.now)
    }

    /// Takes the next message, and returns any news.
    pub fn take(&mut self, message: &Message) -> Result<Vec<Value>, Error> {
        let state = &mut self.state;
        match message {
            Message::Report(report, dbm_offset) => state.attribution.note_report(report, *dbm_offset),
            Message::Cell(cell) => state.attribution.note_cell(cell, state.now),
            Message::Event(event) => state.decisions.note(event),
            Message::Listened(channels, seconds) => {
                state.route.note_listening(channels, seconds);
                state.watch.note_listening(channels, seconds);
            }
            Message::Progress(progress) => {
                state.run.clock.compare(progress.seconds, time::now());
                (state.now, state.is_sweeping) = (state.now.max(progress.seconds), progress.sweep.is_some());
                if state.now >= self.next_step {
                    self.next_step = ((state.now / STEP_SECONDS).floor() + 1.0) * STEP_SECONDS;
                    return self.store.write(|db| state.step(db, false));
                }
            }
            _ => {}
        }
        Ok(Vec::new())
    }

    /// Writes what was held back, when the pipeline has ended with `outcome`, and returns the last news.
    pub fn finish(&mut self, outcome: &Outcome) -> Result<Vec<Value>, Error> {
        let state = &mut self.state;
        state.now = state.now.max(outcome.overview.seconds).max(f64::MIN_POSITIVE);
        state.attribution.conclude(&outcome.cells);
        state.run.places.poll();
        state.run.places.wait_for(state.run.clock.at(state.now));
        self.store.write(|db| state.step(db, true))
    }

    /// The cells that have been heard in this run, as `scan` prints them but with their recent level. Each has too its
    /// `number` in the store once it is there, `silent_seconds`, and whether it has raised an `alert`.
    pub fn cells(&self) -> Vec<Value> {
        let State { attribution, lookout, run, now, .. } = &self.state;
        let describe = |followed: &Followed| {
            let mut cell = describe(followed, followed.cell.as_ref()?, run, *now);
            let heard = followed.recent().map_or(followed.cell.as_ref()?.last_heard, |it| it.seconds);
            let alert = followed.row.is_some_and(|row| lookout.is_suspect(row));
            merge(
                &mut cell,
                json!({"number": followed.row, "silent_seconds": rounded(Some((now - heard).max(0.0)), 1), "alert": alert}),
            );
            Some(cell)
        };
        attribution.present().filter_map(describe).collect()
    }
}

/// As `scan` prints it, with its recent level.
fn describe(followed: &Followed, cell: &Cell, run: &Context, now: f64) -> Value {
    let mut described = json::surveyed(cell, followed.dbm_offset, run.units, run.position(now));
    if let Some(recent) = followed.recent() {
        merge(&mut described, json::measurements(Some(recent.level), Some(recent.dbm), run.units));
    }
    described
}

impl State {
    fn step(&mut self, db: &Connection, is_over: bool) -> rusqlite::Result<Vec<Value>> {
        self.run.places.poll();
        let written = self.route.closed;
        self.route.close(db, &self.run, if is_over { self.now } else { self.now - LAG_SECONDS }, is_over)?;
        runs::advance(db, self.run.id, written, self.route.closed)?;
        self.retract(db)?;
        let mut news = self.read_cells(db)?;
        news.extend(self.measure(db, is_over)?);
        for decision in std::mem::take(&mut self.decisions.unwritten) {
            if decision.seconds >= self.run.kept_seconds {
                self.route.add_decision(db, &self.run, &decision)?;
            }
        }
        self.route.place(db, &mut self.run)?;
        self.attribution.tidy(self.route.closed);
        if self.is_new_ground() {
            let gone = self.watch.departures(db, &self.run, self.now)?;
            news.extend(gone.into_iter().map(|row| News::new("gone", row, json!({}))));
            self.lookout.note_news(self.now, !news.is_empty());
            if is_over || (!self.is_sweeping && self.lookout.is_due(self.now, &self.attribution)) {
                news.extend(self.lookout.judge(db, &self.run, self.now, &self.watch, &self.attribution)?);
            }
        }
        news.into_iter().map(|news| self.publish(db, news)).collect()
    }

    /// Whether the input is beyond what an earlier run went through of the same recording.
    fn is_new_ground(&self) -> bool {
        self.now > self.run.seen_seconds
    }

    /// A cell that turns out to be a copy has its channel put in doubt, so that its original takes over the row.
    fn retract(&mut self, db: &Connection) -> rusqlite::Result<()> {
        for row in std::mem::take(&mut self.attribution.withdrawn) {
            let is_still_heard = self.attribution.present().any(|followed| followed.row == Some(row));
            if let Some(mut stored) =
                cells::get(db, row)?.filter(|it| it.first_run == Some(self.run.id) && !is_still_heard)
            {
                stored.description["channel_certain"] = json!(false);
                cells::describe(db, row, &stored.description, stored.read_since)?;
                self.watch.forget(db, &self.run.sensor, row)?;
            }
        }
        Ok(())
    }

    /// Finds or makes each cell's row, and brings what it broadcasts up to date.
    fn read_cells(&mut self, db: &Connection) -> rusqlite::Result<Vec<News>> {
        let (run, now, is_new_ground, mut news) = (&self.run, self.now, self.is_new_ground(), Vec::new());
        let is_admitted = self.attribution.admission(now, self.is_sweeping);
        for followed in self.attribution.all().filter(|followed| followed.cell.is_some()) {
            let has_news = followed.row.is_some() && followed.take_news(now);
            let Some(cell) = followed.cell.as_ref().filter(|_| has_news || followed.row.is_none()) else {
                continue;
            };
            let mut latest = describe(followed, cell, run, now);
            changes::note_settled(&mut latest, cell);
            let found = cells::find(db, &latest)?;
            // A row of this run follows its signal to another channel, when the crystal error has been revised.
            let own = followed
                .row
                .filter(|_| found.is_none())
                .map(|row| cells::get(db, row))
                .transpose()?
                .flatten();
            match found.or(own.filter(|own| own.first_run == Some(run.id))) {
                Some(mut stored) if has_news => {
                    followed.row = Some(stored.id);
                    let is_older = run
                        .start
                        .zip(stored.read_since)
                        .is_some_and(|(own, other)| own < other - SAME_START_SECONDS);
                    if is_new_ground && !is_older {
                        let changes = changes::update(&mut stored.description, &latest);
                        cells::describe(db, stored.id, &stored.description, run.start)?;
                        news.extend(
                            (!changes.is_empty())
                                .then(|| News::new("changed", stored.id, json!({"changes": changes}))),
                        );
                    }
                }
                // One that fits only loosely may be a copy of the cell in that row.
                Some(stored)
                    if channels::of(&stored.description) == channels::of(&latest)
                        || is_admitted(followed) =>
                {
                    followed.row = Some(stored.id);
                }
                None if has_news || is_admitted(followed) => {
                    let row =
                        cells::insert(db, &latest, run.clock.at(cell.first_heard), Some(run.id), run.start)?;
                    // A capture may have paused for minutes while the cell was held back.
                    let seconds = Some(cell.last_heard).filter(|heard| now - heard > PATIENCE_SECONDS);
                    news.push(News { seconds, ..News::new("appeared", row, json!({})) });
                    followed.row = Some(row);
                }
                _ => {}
            }
        }
        // Those that have just found their row, and will have no more time.
        let is_owed =
            |followed: &mut Followed| followed.is_over && followed.row.is_some() && followed.has_news();
        if self.attribution.all().any(is_owed) {
            news.extend(self.read_cells(db)?);
        }
        Ok(news)
    }

    fn measure(&mut self, db: &Connection, is_over: bool) -> rusqlite::Result<Vec<News>> {
        let (is_new_ground, mut news) = (self.is_new_ground(), Vec::new());
        let closed = if is_over { f64::INFINITY } else { self.route.closed };
        for followed in self.attribution.all() {
            let heard = followed.take_heard();
            let (Some(row), Some(cell)) = (followed.measured_row(), &followed.cell) else { continue };
            let channel = cell.signal.carrier.arfcn().filter(|_| cell.signal.doubt.is_none());
            let due: Vec<_> = followed.readings.extract_if(.., |reading| reading.seconds < closed).collect();
            self.route.measure(db, &self.run, row, &due)?;
            if let Some((seconds, readings)) = heard.filter(|_| is_new_ground) {
                cells::note_heard(db, row, self.run.clock.at(seconds))?;
                let is_back = self.watch.note_heard(db, &self.run, (row, channel), seconds, &readings)?;
                news.extend(is_back.then(|| News::new("back", row, json!({}))));
            }
        }
        Ok(news)
    }

    fn publish(
        &self,
        db: &Connection,
        News { event, row, details, seconds }: News,
    ) -> rusqlite::Result<Value> {
        let mut cell = cells::get(db, row)?.map_or(json!({}), |stored| changes::shown(stored.description));
        let recent = self.attribution.present().filter(|it| it.row == Some(row)).find_map(Followed::recent);
        recent.into_iter().for_each(|it| {
            merge(&mut cell, json::measurements(Some(it.level), Some(it.dbm), self.run.units))
        });
        let seconds = seconds.unwrap_or(self.now);
        let position = self.run.position(seconds);
        let mut line = json!({
            "t": rounded(Some(seconds), 3),
            "time": time::text(self.run.clock.at(seconds)),
            "event": event,
            "sensor": self.run.sensor,
            "latitude": rounded(position.map(|it| it.latitude), 6),
            "longitude": rounded(position.map(|it| it.longitude), 6),
            "number": row,
            "cell": cell,
        });
        merge(&mut line, details);
        events::add_own(db, &self.run.sensor, self.run.id, row, &mut line).map(|()| line)
    }
}
