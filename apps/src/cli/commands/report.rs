//! `campon report`.

use std::collections::VecDeque;
use std::path::Path;

use campon::l2::identity::Plmn;
use campon::record::Decision;
use campon::survey::{CellSummary, Report, Store};

use crate::advice;
use crate::args::SurveyReportArgs;
use crate::failure::{Failure, Result};
use crate::output::guard::Files;
use crate::output::{self, Printer};
use crate::render::table::Table;
use crate::render::text::{Line, Tone};
use crate::render::{events, html, kml, report};

/// What EIRENE is said to ask for voice. It is only a default.
const USUAL_DBM: f64 = -98.0;
/// How many events a page shows.
const LATEST_EVENTS: usize = 300;

const CELL_COLUMNS: [&str; 21] = [
    "number",
    "system",
    "band",
    "arfcn",
    "channel_certain",
    "bsic",
    "mcc",
    "mnc",
    "operator",
    "lac",
    "ci",
    "first_heard",
    "last_heard",
    "measurements",
    "best_dbm",
    "median_dbm",
    "level_estimated",
    "best_latitude",
    "best_longitude",
    "cell_barred",
    "alert",
];
const STRETCH_COLUMNS: [&str; 16] = [
    "metres",
    "latitude",
    "longitude",
    "ci",
    "level_dbm",
    "level_95_dbm",
    "covered",
    "level_estimated",
    "interpolated",
    "arfcn",
    "plmn",
    "lac",
    "serving_ci",
    "run",
    "sensor",
    "level_lower_bound",
];
const HOLE_COLUMNS: [&str; 10] = [
    "run",
    "metres",
    "length_metres",
    "latitude",
    "longitude",
    "level_95_dbm",
    "level_estimated",
    "interpolated",
    "cells",
    "level_lower_bound",
];
const DECISION_COLUMNS: [&str; 12] = [
    "run",
    "time",
    "event",
    "metres",
    "latitude",
    "longitude",
    "arfcn",
    "plmn",
    "lac",
    "ci",
    "reason",
    "clause",
];

pub(crate) fn run(args: &SurveyReportArgs) -> Result {
    let path = &args.file;
    Files::default().reading([path]).writing(&args.html).writing(&args.kml).check()?;
    if !args.mark_known.is_empty() {
        args.mark_known.iter().try_for_each(|&cell| Store::mark_known(path, cell))?;
        output::tell(&format!("marked {} as known", advice::count(args.mark_known.len() as u64, "cell")));
        return Ok(());
    }
    let mut printer = Printer::plain(&args.format)?;
    if args.news {
        return list_events(path, args.plmn, &mut printer);
    }
    let report = Report::read(path, args.coverage.unwrap_or(USUAL_DBM) as f32, args.plmn)?;
    if let Some(plmn) = args.plmn.filter(|_| report.cells.is_empty()) {
        output::tell(&format!("no cell of {plmn} was heard"));
    }
    args.html.iter().try_for_each(|page| write_page(page, path, args.plmn, &report))?;
    args.kml.iter().try_for_each(|file| write(file, kml::render(&title(path, args.plmn), &report)))?;
    if printer.is_text() {
        return match () {
            () if args.holes => printer.lines(&holes(&report)),
            () if args.terminal => printer.lines(&decisions(&report, args.plmn)),
            () if args.html.is_none() && args.kml.is_none() => printer.lines(&in_words(&report)),
            () => Ok(()),
        };
    }
    if report.stretches.is_empty() && args.coverage.is_some() {
        output::tell(&report::summary(&report));
    }
    if args.holes {
        printer.print_all(report.holes.iter().map(|hole| report.hole_record(hole)), &HOLE_COLUMNS)
    } else if args.terminal {
        printer.print_all(report.terminal.iter(), &DECISION_COLUMNS)
    } else if args.coverage.is_some() {
        printer.print_all(
            report.stretches.iter().map(|stretch| report.stretch_record(stretch)),
            &STRETCH_COLUMNS,
        )
    } else {
        printer.print_all(report.cells.iter().map(CellSummary::record), &CELL_COLUMNS)
    }
}

/// What `survey` shows of its store when it ends: a page if that was asked for, and a summary to a person.
pub(super) fn after_survey(path: &Path, page: Option<&Path>, printer: Option<&mut Printer>) -> Result {
    if page.is_none() && printer.is_none() {
        return Ok(());
    }
    let report = Report::read(path, USUAL_DBM as f32, None)?;
    printer
        .into_iter()
        .try_for_each(|printer| printer.lines(&[vec![Line::default()], in_words(&report)].concat()))?;
    page.into_iter().try_for_each(|page| write_page(page, path, None, &report))
}

fn title(path: &Path, network: Option<Plmn>) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    format!("campon report: {name}{}", network.map_or(String::new(), |plmn| format!(", network {plmn}")))
}

fn write(path: &Path, text: String) -> Result {
    std::fs::write(path, text).map_err(Failure::writing(Some(path)))?;
    output::tell(&format!("wrote {}", path.display()));
    Ok(())
}

fn write_page(page: &Path, path: &Path, network: Option<Plmn>, report: &Report) -> Result {
    let mut latest = VecDeque::new();
    Report::events(path, network, |line| {
        latest.truncate(LATEST_EVENTS - 1);
        latest.push_front(line);
        true
    })?;
    write(page, html::survey::render(&title(path, network), report, latest.make_contiguous()))
}

fn list_events(path: &Path, network: Option<Plmn>, printer: &mut Printer) -> Result {
    let mut printed = printer.csv_header(&events::COLUMNS);
    Report::events(path, network, |line| {
        printed = printer.print(&line, &events::COLUMNS, || events::lines(&line));
        printed.is_ok()
    })?;
    printed
}

fn holes(report: &Report) -> Vec<Line> {
    let holes = Vec::from_iter(report.holes.iter().map(|hole| report.hole_record(hole)));
    [vec![Line::of(Tone::Strong, report::summary(report))], Table::whole(report::HOLE_COLUMNS, &holes)]
        .concat()
}

fn decision_line(decision: &Decision) -> Line {
    let place = match decision.metres {
        Some(metres) => format!("km {:>5}", report::kilometres(metres)),
        None => events::time(&decision.time),
    };
    Line::of(Tone::Faint, format!("Run {}, {place}  ", decision.run)).followed_by(events::decision(decision))
}

fn decisions(report: &Report, network: Option<Plmn>) -> Vec<Line> {
    let heading = match network {
        _ if !report.terminal.is_empty() => "The terminal:".into(),
        Some(plmn) => format!("No terminal was on a cell of {plmn}."),
        None => "No terminal was run; give survey --imsi or --sim for that.".into(),
    };
    [Line::of(Tone::Strong, heading)].into_iter().chain(report.terminal.iter().map(decision_line)).collect()
}

fn in_words(report: &Report) -> Vec<Line> {
    let plain = |text: &str| Line::of(Tone::Plain, text);
    let alerts = report.cells.iter().filter_map(CellSummary::standing_alert);
    let sections = [
        report.runs.iter().map(|run| plain(&report::run_name(run))).collect(),
        if report.cells.is_empty() {
            vec![plain("No cell was heard.")]
        } else {
            Table::whole(report::CELL_COLUMNS, &Vec::from_iter(report.cells.iter().map(CellSummary::record)))
        },
        holes(report),
        if report.terminal.is_empty() || report.cells.is_empty() {
            Vec::new()
        } else {
            decisions(report, None)
        },
        alerts.flat_map(|alert| events::lines(alert)).collect(),
        Vec::from_iter(report::is_estimated(report).then(|| Line::of(Tone::Faint, advice::ESTIMATES))),
    ];
    sections.into_iter().filter(|lines| !lines.is_empty()).collect::<Vec<Vec<Line>>>().join(&Line::default())
}
