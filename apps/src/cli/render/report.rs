//! A survey's report in words, and the classes of level that its maps show.

use campon::record::{Hole, SurveyedCell};
use campon::survey::{Report, RunSummary, Stretch};

use super::table::Column;
use super::text::{decimal, or_unknown};
use super::{cell, events};
use crate::advice;

/// The width of a class of level, and how many there are above the threshold.
const CLASS_DB: f32 = 10.0;
const COVERED_CLASSES: usize = 4;

pub(crate) const CELL_COLUMNS: [Column<SurveyedCell>; 11] = [
    Column::number("No.", 3, |cell| cell.number.to_string()),
    Column::number("ARFCN", 5, cell::arfcn),
    Column::number("BSIC", 4, cell::bsic),
    Column::text("Network", 7, cell::plmn),
    Column::number("LAC", 5, cell::lac),
    Column::number("CI/beam", 5, cell::ci_or_beam),
    Column::number("Best", 5, |cell| cell::level(cell.best_dbm, cell.level_estimated, 0)),
    Column::number("Median", 5, |cell| cell::level(cell.median_dbm, cell.level_estimated, 0)),
    Column::text("Last heard, UTC", 0, |cell| events::time(&cell.last_heard)),
    Column::text("Access", 0, cell::access),
    Column::text("Operator", 0, |cell| {
        if cell.alert { "ALERT".into() } else { cell::owner(&cell.broadcast.network) }
    }),
];

pub(crate) const HOLE_COLUMNS: [Column<Hole>; 7] = [
    Column::number("Run", 3, |hole| hole.run.to_string()),
    Column::number("From km", 0, |hole| kilometres(hole.metres.into())),
    Column::number("Length m", 0, |hole| hole.length_metres.to_string()),
    Column::text("Middle", 0, |hole| {
        format!("{}, {}", decimal(hole.latitude, 5), decimal(hole.longitude, 5))
    }),
    Column::number("Worst dBm", 0, worst_level),
    Column::text("Strongest CI", 0, strongest_cells),
    Column::text("Place", 0, |hole| if hole.interpolated { "interpolated" } else { "by fixes" }.into()),
];

fn worst_level(hole: &Hole) -> String {
    if hole.level_95_dbm.is_some() {
        let bound = if hole.level_lower_bound { "at least " } else { "" };
        format!("{bound}{}", cell::level(hole.level_95_dbm, hole.level_estimated, 0))
    } else {
        "no cell".into()
    }
}

fn strongest_cells(hole: &Hole) -> String {
    let cells: Vec<String> = hole.cells.iter().copied().map(or_unknown).collect();
    if cells.is_empty() { "none".into() } else { cells.join(" ") }
}

pub(crate) fn kilometres(metres: f64) -> String {
    decimal(Some(metres / 1e3), 1)
}

/// The name of the report's cell with this index.
pub(crate) fn cell_name(report: &Report, cell: Option<usize>) -> String {
    cell.map_or("no cell".into(), |index| events::cell_name(&report.cells[index].cell))
}

pub(crate) fn is_estimated(report: &Report) -> bool {
    report.cells.iter().any(|cell| cell.is_estimated && (cell.measurements > 0 || report.runs.is_empty()))
}

pub(crate) fn run_name(run: &RunSummary) -> String {
    let length = if run.seconds < 600.0 {
        format!("{:.0} s", run.seconds)
    } else {
        format!("{:.1} h", run.seconds / 3600.0)
    };
    let distance = if run.has_moved() { format!(", {:.1} km", run.metres / 1e3) } else { String::new() };
    let sensor = events::sensor_name(&run.sensor).map_or(String::new(), |name| format!(" by {name}"));
    let bound = if run.is_lower_bound { "; its levels are lower bounds" } else { "" };
    format!(
        "Run {}: {}{sensor}, from {} UTC, {length}{distance}{bound}",
        run.number,
        run.input,
        events::time(&run.started)
    )
}

/// The verdict on coverage, in a sentence.
pub(crate) fn summary(report: &Report) -> String {
    let route = || report.stretches.iter().filter(|stretch| report.runs[stretch.run].has_moved());
    let count = |covered| route().filter(|stretch| stretch.covered == covered).count();
    let (covered, unknown, all) = (count(Some(true)), count(None), route().count());
    if all == 0 && !report.stretches.is_empty() {
        return "The sensor has not moved, so there is no route to judge.".into();
    } else if all == 0 {
        return "There are no places, so there is no coverage to judge; survey takes them from --gps.".into();
    }
    let unknown = if unknown > 0 {
        format!(" In {unknown}, too little was listened to for a verdict.")
    } else {
        String::new()
    };
    let unsearched = match report.unsearched_neighbours.len() {
        count if count == 0 || report.holes.is_empty() => String::new(),
        count => format!(
            " The cells list {} that nobody listened to, which may fill holes.",
            advice::count(count as u64, "channel")
        ),
    };
    format!(
        "{covered} of {all} stretches of 100 m have {}{} dBm or more in 95 % of their measurements, which leaves {}.{unknown}{unsearched}{}",
        if is_estimated(report) { "an estimated " } else { "" },
        report.least_dbm,
        advice::count(report.holes.len() as u64, "hole"),
        doubtful_holes(report)
    )
}

/// A sentence on the holes that rest on lower bounds, if there are any.
fn doubtful_holes(report: &Report) -> String {
    match report.holes.iter().filter(|hole| report.hole_record(hole).level_lower_bound).count() {
        0 => String::new(),
        count => format!(
            " {} may be false, since signals hid the noise that the levels are estimated from, which makes them too low.",
            advice::count(count as u64, "hole")
        ),
    }
}

/// How a stretch is drawn on a map. The worst comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LevelClass {
    Hole,
    NotListenedTo,
    /// At least so many steps of [`CLASS_DB`] above the threshold.
    Covered(usize),
}

impl LevelClass {
    pub(crate) const ALL: [Self; 2 + COVERED_CLASSES] = [
        Self::Hole,
        Self::NotListenedTo,
        Self::Covered(0),
        Self::Covered(1),
        Self::Covered(2),
        Self::Covered(3),
    ];

    pub(crate) fn of(stretch: &Stretch, report: &Report) -> Self {
        match (stretch.covered, stretch.level_95_dbm) {
            (Some(true), Some(dbm)) => {
                Self::Covered((((dbm - report.least_dbm) / CLASS_DB) as usize).min(COVERED_CLASSES - 1))
            }
            (Some(_), _) => Self::Hole,
            (None, _) => Self::NotListenedTo,
        }
    }

    /// Its place in [`ALL`](Self::ALL).
    pub(crate) fn index(self) -> usize {
        match self {
            Self::Hole => 0,
            Self::NotListenedTo => 1,
            Self::Covered(steps) => 2 + steps,
        }
    }

    /// Its colour, as six hex digits.
    pub(crate) fn rgb(self) -> &'static str {
        ["d7263d", "9aa3b0", "f2b134", "7cc95a", "1f9e89", "31588e"][self.index()]
    }

    pub(crate) fn name(self, report: &Report) -> String {
        let mark = if is_estimated(report) { cell::ESTIMATE } else { "" };
        match self {
            Self::Hole => format!("below {}{mark} dBm", report.least_dbm),
            Self::NotListenedTo => "not listened to".into(),
            Self::Covered(steps) => {
                let from = report.least_dbm + steps as f32 * CLASS_DB;
                if steps == COVERED_CLASSES - 1 {
                    format!("{from}{mark} dBm and more")
                } else {
                    format!("{from} to {}{mark} dBm", from + CLASS_DB)
                }
            }
        }
    }
}
