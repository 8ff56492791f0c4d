//! What a survey shows: its cells, the coverage of each 100 m, and the holes.
//!
//! A report is made from the store alone, in these steps: read the runs, the cells and the routes; sum up each cell's
//! measurements; follow the terminal's decisions along the routes; and judge each stretch. Its parts name one another
//! by their indices in its lists.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use campon_l2::identity::Plmn;
use serde_json::{Value, json};

use super::Error;
use super::rules::coverage::{self, Measurement};
use super::rules::identity::{self, DecisionCells};
use super::rules::serving;
use super::rules::stretches::{Hole, Routes, Stretch};
use super::store::{self, Db, cells, decisions, events, measurements, route, runs, snapshot};
use super::stored_cell::CellNumber;
use super::summaries::{CellSummary, RunSummary};
use crate::record::{self, COORDINATE_DECIMALS, Cell, Decision, EventLine, LEVEL_DECIMALS, rounded};

/// The record of a hole names no more than this many cells.
const MAX_CELLS_OF_HOLE: usize = 4;

/// Everything in a survey, at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The threshold: the least level at which a stretch counts as covered.
    pub least_dbm: f32,
    /// The inputs, in the order in which they were added.
    pub runs: Vec<RunSummary>,
    /// The cells, in the order in which they were first heard.
    pub cells: Vec<CellSummary>,
    /// Each run's stretches in turn.
    pub stretches: Vec<Stretch>,
    /// The holes in the coverage. A run that has not moved has none.
    pub holes: Vec<Hole>,
    /// The channels that the cells list as neighbours, but that were never listened to.
    pub unsearched_neighbours: Vec<u16>,
    /// What the terminal did, run by run.
    pub terminal: Vec<Decision>,
    /// [`terminal`](Self::terminal), with each decision as JSON.
    #[deprecated(since = "0.1.3", note = "use `terminal`")]
    pub decisions: Vec<Value>,
}

/// One cell's measurements, while they are being read.
#[derive(Clone, Default)]
struct Tally {
    levels_dbm: Vec<f32>,
    /// The highest of those that lie in a stretch, which one with no GPS fix does not.
    best_placed: Option<BestPlaced>,
    is_estimated: bool,
}

#[derive(Clone, Copy)]
struct BestPlaced {
    dbm: f32,
    row: i64,
}

impl Report {
    /// Reads the survey at `path`, and judges coverage against `least_dbm`, by the cells of one `network` or of all.
    pub fn read(path: &Path, least_dbm: f32, network: Option<Plmn>) -> Result<Self, Error> {
        snapshot(path, |db| Self::from_tables(db, least_dbm, network))
    }

    /// Lets `take` have each event in the survey at `path`, of one `network` or of all, in order of time. It returns
    /// whether it wants more.
    pub fn events(
        path: &Path,
        network: Option<Plmn>,
        mut take: impl FnMut(EventLine) -> bool,
    ) -> Result<(), Error> {
        snapshot(path, |db| {
            events::for_each(db, |event| if is_wanted(&event.cell, network) { take(event) } else { true })
        })
    }

    /// [`events`](Self::events), with each event as JSON.
    #[deprecated(since = "0.1.3", note = "use `events`")]
    pub fn news(
        path: &Path,
        network: Option<Plmn>,
        mut take: impl FnMut(Value) -> bool,
    ) -> Result<(), Error> {
        Self::events(path, network, |event| take(event.into_json()))
    }

    /// One of its stretches, as `report --coverage` lists it.
    pub fn stretch_record(&self, stretch: &Stretch) -> record::Stretch {
        let run = &self.runs[stretch.run];
        let strongest = stretch.cell.map(|index| &self.cells[index].cell);
        let [_, middle, _] = stretch.path;
        record::Stretch {
            metres: stretch.metres,
            latitude: rounded(Some(middle.latitude), COORDINATE_DECIMALS),
            longitude: rounded(Some(middle.longitude), COORDINATE_DECIMALS),
            ci: strongest.and_then(|cell| cell.broadcast.ci),
            level_dbm: rounded(stretch.level_dbm, LEVEL_DECIMALS),
            level_95_dbm: rounded(stretch.level_95_dbm, LEVEL_DECIMALS),
            covered: stretch.covered,
            level_estimated: run.is_estimated,
            interpolated: stretch.is_interpolated,
            arfcn: strongest.and_then(|cell| cell.channel.arfcn),
            plmn: strongest.and_then(|cell| cell.broadcast.network.plmn),
            lac: strongest.and_then(|cell| cell.broadcast.lac),
            serving_ci: stretch.serving.and_then(|index| self.cells[index].cell.broadcast.ci),
            run: run.number,
            sensor: run.sensor.clone(),
            level_lower_bound: run.is_lower_bound,
        }
    }

    /// One of its holes, as `report --holes` lists it.
    pub fn hole_record(&self, hole: &Hole) -> record::Hole {
        let stretches = &self.stretches[hole.stretches.clone()];
        let run = &self.runs[stretches[0].run];
        // The middle of an even number of stretches is where one of them starts.
        let [start, centre, _] = stretches[stretches.len() / 2].path;
        let middle = if stretches.len().is_multiple_of(2) { start } else { centre };
        // One stretch with no level leaves the hole with none.
        let levels: Option<Vec<f32>> = stretches.iter().map(|stretch| stretch.level_95_dbm).collect();
        let worst_dbm = levels.and_then(|levels| levels.into_iter().reduce(f32::min));
        let strongest = stretches.iter().filter_map(|stretch| stretch.cell);
        let mut cells: Vec<Option<u16>> =
            strongest.map(|index| self.cells[index].cell.broadcast.ci).collect();
        // A cell is named again if another has been the strongest in between.
        cells.dedup();
        cells.truncate(MAX_CELLS_OF_HOLE);
        record::Hole {
            run: run.number,
            metres: stretches[0].metres,
            length_metres: stretches.len() as u32 * Stretch::METRES,
            latitude: rounded(Some(middle.latitude), COORDINATE_DECIMALS),
            longitude: rounded(Some(middle.longitude), COORDINATE_DECIMALS),
            level_95_dbm: rounded(worst_dbm, LEVEL_DECIMALS),
            level_estimated: run.is_estimated,
            interpolated: stretches.iter().any(|stretch| stretch.is_interpolated),
            cells,
            level_lower_bound: run.is_lower_bound,
        }
    }

    fn from_tables(db: Db, least_dbm: f32, network: Option<Plmn>) -> store::Result<Self> {
        let mut report = Self {
            least_dbm,
            runs: runs::all(db)?,
            cells: read_cells(db, network)?,
            terminal: decisions::all(db)?,
            ..Self::default()
        };
        let routes = report.read_routes(db)?;
        let measurements = report.read_measurements(db, &routes)?;
        report.follow_terminal(&routes, &measurements, network);
        report.judge_coverage(&routes, measurements);
        report.fill_deprecated_fields();
        Ok(report)
    }

    /// Takes the stretches from the routes, and tells each run how far it goes.
    fn read_routes(&mut self, db: Db) -> store::Result<Routes> {
        let numbers: Vec<i64> = self.runs.iter().map(|run| run.number).collect();
        let mut routes = route::read(db, &numbers)?;
        self.stretches = std::mem::take(&mut routes.stretches);
        for (run, extent) in self.runs.iter_mut().zip(&routes.extents) {
            run.metres = extent.metres;
            run.stretches = extent.stretches.clone();
        }
        Ok(routes)
    }

    /// Sums up each cell's measurements, and returns those that belong to an interval of a route.
    fn read_measurements(&mut self, db: Db, routes: &Routes) -> store::Result<Vec<Measurement>> {
        let cell_indices: HashMap<CellNumber, usize> =
            self.cells.iter().enumerate().map(|(index, cell)| (CellNumber(cell.number), index)).collect();
        let mut tallies = vec![Tally::default(); self.cells.len()];
        let mut on_routes = Vec::new();
        measurements::for_each(db, |stored| {
            // The report may leave out the cells of other networks.
            let Some(&cell) = cell_indices.get(&stored.cell) else { return };
            let tally = &mut tallies[cell];
            tally.levels_dbm.push(stored.dbm);
            let Some(interval) = stored.interval.and_then(|row| routes.interval_in(row)) else { return };
            let has_place = routes.stretch_of(interval).is_some();
            if has_place && tally.best_placed.is_none_or(|best| stored.dbm > best.dbm) {
                tally.best_placed = Some(BestPlaced { dbm: stored.dbm, row: stored.row });
            }
            tally.is_estimated |= self.runs[routes.run_of(interval)].is_estimated;
            let bursts = stored.bursts as f32;
            on_routes.push(Measurement {
                interval: interval as u32,
                cell: cell as u32,
                dbm: stored.dbm,
                bursts,
            });
        })?;
        for (cell, tally) in self.cells.iter_mut().zip(tallies) {
            sum_up(db, cell, tally)?;
        }
        Ok(on_routes)
    }

    /// Gives each stretch the cell that the terminal was camped on, and drops the decisions for networks that are not
    /// wanted.
    fn follow_terminal(&mut self, routes: &Routes, measurements: &[Measurement], network: Option<Plmn>) {
        if self.terminal.is_empty() {
            return;
        }
        let mut cells_of_runs = vec![HashSet::new(); self.runs.len()];
        for measurement in measurements {
            cells_of_runs[routes.run_of(measurement.interval as usize)].insert(measurement.cell as usize);
        }
        let cells = DecisionCells::new(self.cells.iter().map(|summary| &summary.cell).collect());
        for decisions in self.terminal.chunk_by(|a, b| a.run == b.run) {
            if let Ok(run) = self.runs.binary_search_by_key(&decisions[0].run, |run| run.number) {
                let stretches = &mut self.stretches[self.runs[run].stretches.clone()];
                serving::follow(stretches, decisions, &cells, &cells_of_runs[run]);
            }
        }
        if let Some(network) = network {
            serving::keep_network(&mut self.terminal, network, &cells);
        }
    }

    fn judge_coverage(&mut self, routes: &Routes, measurements: Vec<Measurement>) {
        let channels: Vec<_> = self.cells.iter().map(|summary| summary.cell.channel.to_arfcn()).collect();
        coverage::judge(&mut self.stretches, routes, measurements, &channels, self.least_dbm);
        self.holes = coverage::holes(&self.stretches);
        self.holes.retain(|hole| self.runs[self.stretches[hole.stretches.start].run].has_moved());

        let lists = self.cells.iter().filter_map(|summary| summary.cell.broadcast.neighbours.as_ref());
        let listed: BTreeSet<u16> = lists.flatten().copied().collect();
        self.unsearched_neighbours = coverage::unsearched_neighbours(&listed, routes);
    }

    /// Programs that were written before there were records read these.
    #[expect(deprecated)]
    fn fill_deprecated_fields(&mut self) {
        self.decisions = self.terminal.iter().map(|decision| json!(decision)).collect();
        for summary in &mut self.cells {
            summary.description = json!(summary.cell);
            summary.alert = summary.alert_event.clone().map(EventLine::into_json);
        }
    }
}

fn is_wanted(cell: &Cell, network: Option<Plmn>) -> bool {
    network.is_none_or(|network| identity::is_of_network(cell, network))
}

/// The wanted cells with their alerts, but with nothing yet of their measurements.
fn read_cells(db: Db, network: Option<Plmn>) -> store::Result<Vec<CellSummary>> {
    let mut alerts = events::first_alerts(db)?;
    let mut summaries = Vec::new();
    for listed in cells::all(db)?.into_iter().filter(|listed| is_wanted(&listed.cell, network)) {
        let CellNumber(number) = listed.number;
        summaries.push(CellSummary {
            number,
            cell: listed.cell,
            first_heard: listed.first_heard,
            last_heard: listed.last_heard,
            alert_event: alerts.remove(&listed.number),
            is_known: listed.is_known,
            ..CellSummary::default()
        });
    }
    Ok(summaries)
}

fn sum_up(db: Db, summary: &mut CellSummary, mut tally: Tally) -> store::Result<()> {
    let count = tally.levels_dbm.len();
    if count == 0 {
        // A store that has collected other sensors' events has no measurements. The last event says whether levels
        // are estimates.
        summary.is_estimated = summary.cell.measurement.is_estimated();
        return Ok(());
    }
    summary.measurements = count;
    summary.is_estimated = tally.is_estimated;
    summary.best_dbm = tally.levels_dbm.iter().copied().reduce(f32::max);
    let (_, median, _) = tally.levels_dbm.select_nth_unstable_by(count / 2, f32::total_cmp);
    summary.median_dbm = Some(*median);
    if let Some(best) = tally.best_placed {
        summary.best_position = measurements::position(db, best.row)?;
    }
    Ok(())
}
