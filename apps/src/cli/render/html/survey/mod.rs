//! A survey's page. However much the store holds, only so much of each kind is shown.

mod levels;
mod map;

use std::collections::BTreeMap;

use campon::survey::{Report, Stretch};
use serde_json::Value;

use super::tables::{listing, spans, table};
use super::{COLOURS, document, escape};
use crate::advice;
use crate::render::{events, report};

const MOST_ROWS: usize = 1000;
/// The latest runs that get a chart of their own.
const MOST_CHARTS: usize = 8;

/// The cell that each stretch is coloured by, and each such cell's colour.
struct Servers<'a> {
    report: &'a Report,
    /// There was a terminal, whose choice counts in place of the strongest cell.
    is_by_terminal: bool,
    colours: BTreeMap<usize, usize>,
}

impl<'a> Servers<'a> {
    fn new(report: &'a Report) -> Self {
        let is_by_terminal = report
            .runs
            .iter()
            .all(|run| run.stretches.is_empty() || report.decisions.iter().any(|it| it["run"] == run.number));
        let mut colours = BTreeMap::new();
        for cell in report.stretches.iter().flat_map(|stretch| [stretch.cell, stretch.serving]).flatten() {
            let next = colours.len() % COLOURS;
            colours.entry(cell).or_insert(next);
        }
        Self { report, is_by_terminal, colours }
    }

    fn of(&self, stretch: &Stretch) -> Option<usize> {
        if self.is_by_terminal { stretch.serving } else { stretch.cell }
    }

    fn class(&self, cell: Option<usize>) -> String {
        cell.map_or("unknown".into(), |cell| format!("c{}", self.colours[&cell]))
    }

    fn name(&self, cell: Option<usize>) -> String {
        cell.map_or("no cell".into(), |cell| events::cell_name(&self.report.cells[cell].description))
    }
}

fn limited(count: usize, what: &str, content: Option<String>) -> Option<String> {
    let note = (count > MOST_ROWS).then(|| {
        format!("<p class=note>Of {count}, the {what} {MOST_ROWS} are shown; report --csv has all.</p>\n")
    });
    Some(content? + &note.unwrap_or_default())
}

/// A row for each of `lines`: what `lead` makes of it, and what `describe` does.
fn journal(
    head: &str,
    lines: &[Value],
    lead: fn(&Value) -> String,
    describe: fn(&Value) -> String,
) -> Option<String> {
    let row = |line| {
        format!(
            "<tr><td class=faint>{}</td><td class=prose>{}</td></tr>\n",
            escape(&lead(line)),
            describe(line)
        )
    };
    lines.first().map(|_| {
        table(
            "class=journal",
            &format!("<th>{head}</th><th>What</th>"),
            &lines.iter().take(MOST_ROWS).map(row).collect::<String>(),
        )
    })
}

fn news_table(lines: &[Value]) -> Option<String> {
    let lead = |line: &Value| {
        format!(
            "{} {}",
            events::time(line["time"].as_str().unwrap_or_default()),
            line["sensor"].as_str().filter(|&it| it != "unnamed").unwrap_or_default()
        )
    };
    journal("UTC", lines, lead, |line| {
        events::content(line).iter().map(spans).collect::<Vec<_>>().join("<br>")
    })
}

pub(crate) fn render(title: &str, report: &Report, latest_news: &[Value]) -> String {
    let servers = Servers::new(report);
    let mut holes: Vec<_> = report.holes.iter().collect();
    holes.sort_by_key(|hole| std::cmp::Reverse(hole.stretches.len()));
    holes.truncate(MOST_ROWS);
    holes.sort_by_key(|hole| hole.stretches.start);
    let holes: Vec<Value> = holes.into_iter().map(|hole| report::hole(report, hole)).collect();
    let cells: Vec<Value> = report.cells.iter().take(MOST_ROWS).map(report::cell).collect();
    let alerts: Vec<Value> =
        report.cells.iter().filter(|cell| !cell.is_known).filter_map(|cell| cell.alert.clone()).collect();
    let charts = report.runs.iter().filter(|run| run.stretches.len() > 1).rev().take(MOST_CHARTS);
    let charts: String = charts.filter_map(|run| levels::chart(&servers, run)).collect();
    let place = |decision: &Value| match &decision["metres"] {
        Value::Null => events::time(decision["time"].as_str().unwrap_or_default()),
        metres => format!("{},\u{a0}km\u{a0}{}", decision["run"], report::kilometres(metres)),
    };
    let decisions = journal("Run", &report.decisions, place, |decision| spans(&events::decision(decision)));
    let runs: String = report
        .runs
        .iter()
        .rev()
        .take(MOST_ROWS)
        .map(|run| format!("<p>{}</p>\n", escape(&report::run_name(run))))
        .collect();
    let sections = [
        ("Alerts", news_table(&alerts)),
        ("Route", map::render(&servers)),
        ("Level against distance", Some(charts).filter(|charts| !charts.is_empty())),
        ("Holes", limited(report.holes.len(), "longest", listing(&report::HOLE_COLUMNS, &holes, |_| None))),
        (
            "Cells",
            limited(
                report.cells.len(),
                "first",
                listing(&report::CELL_COLUMNS, &cells, |cell| servers.colours.get(&cell).copied()),
            ),
        ),
        ("What the terminal did", limited(report.decisions.len(), "first", decisions)),
        ("Latest news", news_table(latest_news)),
        ("Runs", Some(runs).filter(|runs| !runs.is_empty())),
    ];
    let facts = format!("{}. {}", advice::count(report.cells.len() as u64, "cell"), report::summary(report));
    document(
        title,
        &facts,
        &Vec::from_iter(report::is_estimated(report).then(|| advice::ESTIMATES.into())),
        sections,
    )
}
