//! Which cells the terminal's decisions are about.
//!
//! A decision has its cell's identity and channel as they were. The cell's row has them as they are now, and an operator
//! may have moved the cell to another location area since.

use std::collections::{HashMap, HashSet};

use campon_l2::identity::Plmn;
use serde_json::Value;

use super::route::Routes;
use super::{CellSummary, Report, Stretch};
use crate::survey::rules::coverage::Sample;

/// Finds a decision's cell among a report's.
struct Finder<'a> {
    cells: &'a [CellSummary],
    /// The places of the cells that have each CI.
    by_ci: HashMap<Option<i64>, Vec<usize>>,
    /// The places of each run and of each cell that it has measured.
    measured: HashSet<(usize, usize)>,
}

impl<'a> Finder<'a> {
    fn new(cells: &'a [CellSummary], measured: HashSet<(usize, usize)>) -> Self {
        let mut by_ci: HashMap<Option<i64>, Vec<usize>> = HashMap::new();
        for (place, cell) in cells.iter().enumerate() {
            by_ci.entry(cell.description["ci"].as_i64()).or_default().push(place);
        }
        Self { cells, by_ci, measured }
    }

    fn cell_of(&self, decision: &Value, run: usize) -> Option<usize> {
        let agrees = |place: usize, key: &str| self.cells[place].description[key] == decision[key];
        let is_measured = |place: usize| self.measured.contains(&(run, place));
        // A spot beam has no CI, and is known by its area.
        let may_have_moved =
            |place: usize| !decision["ci"].is_null() && agrees(place, "arfcn") && is_measured(place);
        let namesakes = self.by_ci.get(&decision["ci"].as_i64())?.iter().copied();
        namesakes
            .filter(|&place| agrees(place, "plmn") && (agrees(place, "lac") || may_have_moved(place)))
            .max_by_key(|&place| (is_measured(place), agrees(place, "arfcn"), agrees(place, "lac")))
    }
}

/// Gives each stretch the cell that the terminal was camped on.
pub(super) fn follow(report: &mut Report, samples: &[Sample], routes: &Routes) {
    if report.decisions.is_empty() {
        return;
    }
    let measured = samples.iter().map(|sample| (routes.run_of(sample.point), sample.cell as usize));
    let finder = Finder::new(&report.cells, measured.collect());
    for decisions in report.decisions.chunk_by(|a, b| a["run"] == b["run"]) {
        let number = decisions[0]["run"].as_i64().unwrap_or_default();
        let Ok(run) = report.runs.binary_search_by_key(&number, |run| run.number) else { continue };
        let mut decisions = decisions.iter().peekable();
        let mut serving = None;
        for stretch in &mut report.stretches[report.runs[run].stretches.clone()] {
            let middle = f64::from(stretch.metres + Stretch::METRES / 2);
            let is_made =
                |decision: &&Value| decision["metres"].as_f64().is_none_or(|metres| metres <= middle);
            while let Some(decision) = decisions.next_if(is_made) {
                serving = finder.cell_of(decision, run);
            }
            stretch.serving = serving;
        }
    }
}

/// Keeps the decisions for cells of the `network`, which the report has, and each loss of service that ends a stay there.
pub(super) fn keep_network(report: &mut Report, network: Plmn) {
    let name = network.to_string();
    // A shared cell may be named after another network.
    let finder = Finder::new(&report.cells, HashSet::new());
    let mut run_on_network = None;
    report.decisions.retain(|decision| {
        let was_on_network = run_on_network.take().is_some_and(|run| decision["run"] == run);
        if decision["plmn"].is_null() {
            return was_on_network;
        }
        let is_on_network = decision["plmn"] == name || finder.cell_of(decision, 0).is_some();
        run_on_network = decision["run"].as_i64().filter(|_| is_on_network);
        is_on_network
    });
}
