//! A survey's report as JSON objects, and in words.

use campon::l2::Position;
use campon::survey::{CellSummary, Hole, Report, RunSummary, Stretch};
use serde_json::{Value, json};

use crate::advice;
use crate::record::{merge, rounded};
use crate::render::text::{Column, decimal, plain};
use crate::render::{events, idle};

/// What a cell's description says of one moment.
const MOMENTARY: [&str; 6] = ["level_dbfs", "level_dbm", "snr_db", "sinr_db", "ppm", "blocks"];

pub(crate) static CELL_COLUMNS: [Column; 11] = [
    Column::number("No.", 3, |cell| plain(&cell["number"])),
    Column::number("ARFCN", 5, idle::channel),
    Column::number("BSIC", 4, |cell| plain(&cell["bsic"])),
    Column::text("Network", 7, |cell| plain(&cell["plmn"])),
    Column::number("LAC", 5, |cell| plain(&cell["lac"])),
    Column::number("CI/beam", 5, |cell| plain(cell.get("spot_beam_id").unwrap_or(&cell["ci"]))),
    Column::number("Best", 5, |cell| idle::level(&cell["best_dbm"], cell, 0)),
    Column::number("Median", 5, |cell| idle::level(&cell["median_dbm"], cell, 0)),
    Column::text("Last heard, UTC", 0, |cell| events::time(cell["last_heard"].as_str().unwrap_or_default())),
    Column::text("Access", 0, idle::access),
    Column::text(
        "Operator",
        0,
        |cell| if cell["alert"] == true { "ALERT".into() } else { idle::owner(cell) },
    ),
];

pub(crate) static HOLE_COLUMNS: [Column; 7] = [
    Column::number("Run", 3, |hole| plain(&hole["run"])),
    Column::number("From km", 0, |hole| kilometres(&hole["metres"])),
    Column::number("Length m", 0, |hole| plain(&hole["length_metres"])),
    Column::text("Middle", 0, |hole| {
        format!("{}, {}", decimal(&hole["latitude"], 5), decimal(&hole["longitude"], 5))
    }),
    Column::number("Worst dBm", 0, |hole| match hole["level_95_dbm"].is_null() {
        true => "no cell".into(),
        false => idle::level(&hole["level_95_dbm"], hole, 0),
    }),
    Column::text("Strongest CI", 0, |hole| {
        Some(plain(&hole["cells"])).filter(|text| !text.is_empty()).unwrap_or("none".into())
    }),
    Column::text("Place", 0, |hole| {
        if hole["interpolated"] == true { "interpolated" } else { "by fixes" }.into()
    }),
];

pub(crate) fn kilometres(metres: &Value) -> String {
    decimal(&json!(metres.as_f64().map(|metres| metres / 1e3)), 1)
}

fn place(position: Option<Position>) -> Value {
    json!({"latitude": rounded(position.map(|it| it.latitude), 6), "longitude": rounded(position.map(|it| it.longitude), 6)})
}

pub(crate) fn cell(cell: &CellSummary) -> Value {
    let (mut object, best) = (json!({"number": cell.number}), place(cell.best_position));
    merge(&mut object, cell.description.clone());
    object
        .as_object_mut()
        .into_iter()
        .for_each(|keys| keys.retain(|key, _| !MOMENTARY.contains(&key.as_str())));
    let summary = json!({
        "first_heard": cell.first_heard,
        "last_heard": cell.last_heard,
        "measurements": cell.measurements,
        "best_dbm": rounded(cell.best_dbm, 1),
        "median_dbm": rounded(cell.median_dbm, 1),
        "level_estimated": cell.is_estimated,
        "best_latitude": best["latitude"],
        "best_longitude": best["longitude"],
        "alert": cell.alert.is_some() && !cell.is_known,
        "signs": cell.alert.as_ref().map(|alert| &alert["signs"]),
        "marked_known": cell.is_known,
    });
    merge(&mut object, summary);
    object
}

pub(crate) fn stretch(report: &Report, stretch: &Stretch) -> Value {
    let description = |cell: Option<usize>| cell.map_or(&Value::Null, |cell| &report.cells[cell].description);
    let (mut object, cell, run) =
        (json!({"metres": stretch.metres}), description(stretch.cell), &report.runs[stretch.run]);
    merge(&mut object, place(Some(stretch.path[1])));
    let verdict = json!({
        "ci": cell["ci"],
        "level_dbm": rounded(stretch.level_dbm, 1),
        "level_95_dbm": rounded(stretch.level_95_dbm, 1),
        "covered": stretch.covered,
        "level_estimated": run.is_estimated,
        "interpolated": stretch.is_interpolated,
        "arfcn": cell["arfcn"],
        "plmn": cell["plmn"],
        "lac": cell["lac"],
        "serving_ci": description(stretch.serving)["ci"],
        "run": run.number,
        "sensor": run.sensor,
    });
    merge(&mut object, verdict);
    object
}

pub(crate) fn hole(report: &Report, hole: &Hole) -> Value {
    let stretches = &report.stretches[hole.stretches.clone()];
    let run = &report.runs[stretches[0].run];
    let worst =
        stretches.iter().map(|it| it.level_95_dbm).reduce(|a, b| a.zip(b).map(|(a, b)| a.min(b))).flatten();
    let mut cells: Vec<&Value> =
        stretches.iter().filter_map(|it| Some(&report.cells[it.cell?].description["ci"])).collect();
    cells.dedup();
    cells.truncate(4);
    let mut object = json!({"run": run.number, "metres": stretches[0].metres, "length_metres": stretches.len() as u32 * Stretch::METRES});
    merge(&mut object, place(Some(stretches[stretches.len() / 2].path[stretches.len() % 2])));
    let is_interpolated = stretches.iter().any(|it| it.is_interpolated);
    merge(
        &mut object,
        json!({"level_95_dbm": rounded(worst, 1), "level_estimated": run.is_estimated, "interpolated": is_interpolated, "cells": cells}),
    );
    object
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
    let sensor = if run.sensor == "unnamed" { String::new() } else { format!(" by {}", run.sensor) };
    format!(
        "Run {}: {}{sensor}, from {} UTC, {length}{distance}",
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
        "{covered} of {all} stretches of 100 m have {}{} dBm or more in 95 % of their measurements, which leaves {}.{unknown}{unsearched}",
        if is_estimated(report) { "an estimated " } else { "" },
        report.least_dbm,
        advice::count(report.holes.len() as u64, "hole")
    )
}

/// How a stretch is drawn: the place of its class among [`classes`].
pub(crate) fn class_of(stretch: &Stretch, least_dbm: f32) -> usize {
    match (stretch.covered, stretch.level_95_dbm) {
        (Some(true), Some(dbm)) => 2 + (((dbm - least_dbm) / 10.0) as usize).min(3),
        (Some(_), _) => 0,
        (None, _) => 1,
    }
}

/// The names and colours of those, from the worst to the best.
pub(crate) fn classes(report: &Report) -> [(String, &'static str); 6] {
    let (mark, least) = (if is_estimated(report) { idle::ESTIMATE } else { "" }, report.least_dbm);
    let range = |from: f32| format!("{} to {}{mark} dBm", least + from, least + from + 10.0);
    [
        (format!("below {least}{mark} dBm"), "d7263d"),
        ("not listened to".into(), "9aa3b0"),
        (range(0.0), "f2b134"),
        (range(10.0), "7cc95a"),
        (range(20.0), "1f9e89"),
        (format!("{}{mark} dBm and more", least + 30.0), "31588e"),
    ]
}
