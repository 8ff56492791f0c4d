//! What a survey shows: its cells, the coverage of each 100 m, and the holes.

pub(super) mod route;
mod terminal;

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use campon_l2::Position;
use campon_l2::identity::Plmn;
use rusqlite::{Connection, OptionalExtension, Result};
use serde_json::{Value, json};

use self::route::Routes;
use super::Error;
use super::rules::coverage::{self, Sample};
use super::store::{cells, geometry, snapshot};
use crate::json::rounded;
use crate::survey::rules::changes;
use crate::survey::store::channels;

/// Everything in a survey, at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The level that coverage is judged against.
    pub least_dbm: f32,
    /// The inputs, in the order in which they were added.
    pub runs: Vec<RunSummary>,
    /// The cells, in the order in which they were first heard.
    pub cells: Vec<CellSummary>,
    /// Each run's stretches in turn.
    pub stretches: Vec<Stretch>,
    /// The stretches in a row that are not covered, in the runs that have moved.
    pub holes: Vec<Hole>,
    /// The channels that the cells list as neighbours, but that were never listened to.
    pub unsearched_neighbours: Vec<u16>,
    /// What the terminal did, each with `run`, `time`, `event`, `metres`, its place, its cell, and `reason`.
    pub decisions: Vec<Value>,
}

/// One input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunSummary {
    /// Its number in the store.
    pub number: i64,
    /// The receiver's name.
    pub sensor: String,
    /// The input's name.
    pub input: String,
    /// When it starts, in UTC.
    pub started: String,
    /// How long it lasts.
    pub seconds: f64,
    /// How far it goes.
    pub metres: f64,
    /// Its dBm are estimated from the noise floor.
    pub is_estimated: bool,
    /// Its place among the report's stretches.
    pub stretches: Range<usize>,
}

/// A cell over all runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CellSummary {
    /// Its number in the store.
    pub number: i64,
    /// What it last broadcast, as `scan` prints it.
    pub description: Value,
    /// When it was first heard, in UTC.
    pub first_heard: String,
    /// When it was last heard.
    pub last_heard: String,
    /// How many measurements it has.
    pub measurements: usize,
    /// The highest of them.
    pub best_dbm: Option<f32>,
    /// Where the highest of those that have a place was taken.
    pub best_position: Option<Position>,
    /// Their median.
    pub median_dbm: Option<f32>,
    /// Some of those levels are estimated from the noise floor.
    pub is_estimated: bool,
    /// The alert that it has raised, as `survey` printed it.
    pub alert: Option<Value>,
    /// The user knows it to be honest.
    pub is_known: bool,
}

/// 100 m of a run.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stretch {
    /// The place of its run among the report's.
    pub run: usize,
    /// Where it starts, from the start of the run.
    pub metres: u32,
    /// Its start, middle and end.
    pub path: [Position; 3],
    /// Part of it is far from a fix.
    pub is_interpolated: bool,
    /// The strongest cell's place among the report's.
    pub cell: Option<usize>,
    /// That cell's mean power.
    pub level_dbm: Option<f32>,
    /// What 95 % of its measurements exceed. There is none if no cell was heard in more than 5 % of the stretch.
    pub level_95_dbm: Option<f32>,
    /// Whether that reaches the level asked for. It is unknown where too little was listened to.
    pub covered: Option<bool>,
    /// The place among the report's cells of the one that the terminal was camped on at its middle.
    pub serving: Option<usize>,
}

/// Stretches in a row that are not covered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hole {
    /// Their places among the report's.
    pub stretches: Range<usize>,
}

impl RunSummary {
    /// Whether it has a route. A fixed sensor has one stretch, which is only its place.
    pub fn has_moved(&self) -> bool {
        self.metres >= route::SHORTEST_METRES
    }
}

impl Stretch {
    /// Its length, unless it is the last of its run.
    pub const METRES: u32 = 100;
}

impl Report {
    /// Reads the survey at `path`, and judges coverage against `least_dbm`, by the cells of one `network` or of all.
    pub fn read(path: &Path, least_dbm: f32, network: Option<Plmn>) -> std::result::Result<Self, Error> {
        snapshot(path, |db| {
            let mut report =
                Self { least_dbm, runs: runs(db)?, cells: cells(db, network)?, ..Self::default() };
            let routes = Routes::read(db, &mut report.runs, &mut report.stretches)?;
            let samples = report.measure(db, &routes)?;
            let channels: Vec<_> = report.cells.iter().map(|cell| channels::of(&cell.description)).collect();
            report.decisions = decisions(db)?;
            terminal::follow(&mut report, &samples, &routes);
            if let Some(network) = network {
                terminal::keep_network(&mut report, network);
            }
            coverage::judge(&mut report.stretches, samples, &routes, &channels, least_dbm);
            report.holes = coverage::holes(&report.stretches);
            report.holes.retain(|hole| report.runs[report.stretches[hole.stretches.start].run].has_moved());
            report.unsearched_neighbours = coverage::unsearched_neighbours(&report.cells, &routes);
            Ok(report)
        })
    }

    /// Lets `take` have each line of news in the survey at `path`, of one `network` or of all, in order of time, until it
    /// says no more.
    pub fn news(
        path: &Path,
        network: Option<Plmn>,
        mut take: impl FnMut(Value) -> bool,
    ) -> std::result::Result<(), Error> {
        snapshot(path, |db| {
            let mut query = db.prepare("SELECT line, sensor, cell FROM events ORDER BY time, fid")?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                let line = news_line(row)?;
                if is_of(&line["cell"], network) && !take(line) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Sums up each cell's measurements, and returns those that have a place.
    fn measure(&mut self, db: &Connection, routes: &Routes) -> Result<Vec<Sample>> {
        let places: HashMap<i64, u32> = self.cells.iter().map(|cell| cell.number).zip(0..).collect();
        let (mut samples, mut levels) = (Vec::new(), vec![(Vec::new(), (f32::MIN, 0)); self.cells.len()]);
        let mut query = db.prepare("SELECT cell, route, bursts, level_dbm, fid FROM measurements")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let number = |column| row.get_ref(column).map(|value| value.as_i64().ok());
            let (Some(&cell), Ok(dbm)) =
                (number(0)?.and_then(|id| places.get(&id)), row.get_ref(3)?.as_f64())
            else {
                continue;
            };
            let (dbm, (all, best)) = (dbm as f32, &mut levels[cell as usize]);
            all.push(dbm);
            let Some(point) = number(1)?.and_then(|id| routes.point(id)) else { continue };
            if dbm > best.0 && routes.points[point as usize].stretch.is_some() {
                *best = (dbm, row.get::<_, i64>(4)?);
            }
            self.cells[cell as usize].is_estimated |= self.runs[routes.run_of(point)].is_estimated;
            samples.push(Sample { point, cell, dbm, bursts: number(2)?.unwrap_or(1).max(1) as f32 });
        }
        let mut place_of = db.prepare("SELECT geom FROM measurements WHERE fid = ?")?;
        for (cell, (mut all, (_, row))) in self.cells.iter_mut().zip(levels) {
            let (count, blob) =
                (all.len(), place_of.query_row([row], |row| row.get::<_, Option<Vec<u8>>>(0)).optional()?);
            (cell.measurements, cell.best_position) =
                (count, blob.flatten().as_deref().and_then(geometry::position));
            if count > 0 {
                cell.best_dbm = all.iter().copied().reduce(f32::max);
                cell.median_dbm = Some(*all.select_nth_unstable_by(count / 2, f32::total_cmp).1);
            } else {
                // A collector has only what came with the news.
                cell.is_estimated = cell.description["level_estimated"] == true;
            }
        }
        Ok(samples)
    }
}

fn is_of(cell: &Value, network: Option<Plmn>) -> bool {
    let is_in = |name: String| {
        let sharing = cell["operators"].as_array().into_iter().flatten();
        sharing.chain([cell]).any(|operator| operator["plmn"] == name.as_str())
    };
    network.is_none_or(|plmn| is_in(plmn.to_string()))
}

/// A collected line has the number that the cell has in its sensor's store, and perhaps no sensor.
fn news_line(row: &rusqlite::Row) -> Result<Value> {
    let mut line = cells::object(&row.get::<_, String>(0)?);
    (line["sensor"], line["number"]) =
        (json!(row.get::<_, String>(1)?), json!(row.get::<_, Option<i64>>(2)?));
    Ok(line)
}

fn runs(db: &Connection) -> Result<Vec<RunSummary>> {
    let mut query =
        db.prepare("SELECT fid, sensor, input, started, seconds, level_estimated FROM runs ORDER BY fid")?;
    let run = |row: &rusqlite::Row| {
        let (number, sensor, input, started, seconds, is_estimated) = row.try_into()?;
        Ok(RunSummary { number, sensor, input, started, seconds, is_estimated, ..RunSummary::default() })
    };
    query.query_map([], run)?.collect()
}

fn cells(db: &Connection, network: Option<Plmn>) -> Result<Vec<CellSummary>> {
    let mut query =
        db.prepare("SELECT line, sensor, cell FROM events WHERE event = 'alert' ORDER BY fid DESC")?;
    let alerts = query.query_map([], |row| Ok((row.get(2)?, news_line(row)?)))?;
    let mut alerts: HashMap<Option<i64>, Value> = alerts.collect::<Result<_>>()?;
    let mut query = db.prepare(
        "SELECT fid, broadcast, first_heard, last_heard, marked_known FROM cells ORDER BY first_heard, fid",
    )?;
    let cells = query.query_map([], |row| {
        let (number, text, first_heard, last_heard, is_known): (i64, String, _, _, _) = row.try_into()?;
        let (description, alert) = (changes::shown(cells::object(&text)), alerts.remove(&Some(number)));
        Ok(CellSummary {
            number,
            description,
            first_heard,
            last_heard,
            alert,
            is_known,
            ..CellSummary::default()
        })
    })?;
    cells.filter(|cell| !cell.as_ref().is_ok_and(|cell| !is_of(&cell.description, network))).collect()
}

fn decisions(db: &Connection) -> Result<Vec<Value>> {
    let mut query = db.prepare("SELECT run, time, event, metres, geom, arfcn, plmn, lac, ci, reason, clause FROM decisions ORDER BY run, fid")?;
    let decision = |row: &rusqlite::Row| {
        let (text, number) =
            (|column| row.get::<_, Option<String>>(column), |column| row.get::<_, Option<i64>>(column));
        let position = row.get::<_, Option<Vec<u8>>>(4)?.as_deref().and_then(geometry::position);
        Ok(json!({
            "run": number(0)?,
            "time": text(1)?,
            "event": text(2)?,
            "metres": rounded(row.get::<_, Option<f64>>(3)?, 0),
            "latitude": rounded(position.map(|it| it.latitude), 6),
            "longitude": rounded(position.map(|it| it.longitude), 6),
            "arfcn": number(5)?,
            "plmn": text(6)?,
            "lac": number(7)?,
            "ci": number(8)?,
            "reason": text(9)?,
            "clause": text(10)?,
        }))
    };
    query.query_map([], decision)?.collect()
}
