//! A survey's page. However much the store holds, only so much of each kind is shown.

mod levels;
mod map;
mod projection;
mod servers;

use campon::record::{Decision, EventLine};
use campon::survey::{CellSummary, Hole, Report};
use maud::{Markup, html};

use self::servers::Servers;
use super::document::{Section, document};
use super::parts::{TableKind, listing, note, spans, table};
use crate::advice;
use crate::render::{events, report};

const MOST_ROWS: usize = 1000;
/// The latest runs that get a chart of their own.
const MOST_CHARTS: usize = 8;

pub(crate) fn render(title: &str, report: &Report, latest_events: &[EventLine]) -> String {
    let servers = Servers::new(report);
    let sections = [
        Section::new("Alerts", event_table(report.cells.iter().filter_map(CellSummary::standing_alert))),
        Section::new("Route", map::render(&servers)),
        Section::new("Level against distance", charts(&servers)),
        Section::new("Holes", holes(report)),
        Section::new("Cells", cells(&servers)),
        Section::new("What the terminal did", decisions(report)),
        Section::new("Latest news", event_table(latest_events.iter())),
        Section::new("Runs", runs(report)),
    ];
    let facts = format!("{}. {}", advice::count(report.cells.len() as u64, "cell"), report::summary(report));
    let notes = Vec::from_iter(report::is_estimated(report).then(|| advice::ESTIMATES.into()));
    document(title, &facts, &notes, &sections)
}

/// `content`, with a note on `which` rows it has if there were more than it has room for.
fn limited(count: usize, which: &str, content: Markup) -> Markup {
    html! {
        (content)
        @if count > MOST_ROWS { (note(&format!("Of {count}, the {which} {MOST_ROWS} are shown; report --csv has all."))) }
    }
}

fn charts(servers: &Servers) -> Option<Markup> {
    let runs = servers.report.runs.iter().filter(|run| run.stretches.len() > 1).rev().take(MOST_CHARTS);
    let charts: Vec<Markup> = runs.filter_map(|run| levels::chart(servers, run)).collect();
    (!charts.is_empty()).then(|| html! { @for chart in charts { (chart) } })
}

fn holes(report: &Report) -> Option<Markup> {
    let mut longest: Vec<&Hole> = report.holes.iter().collect();
    longest.sort_by_key(|hole| std::cmp::Reverse(hole.stretches.len()));
    longest.truncate(MOST_ROWS);
    longest.sort_by_key(|hole| hole.stretches.start);
    let records = Vec::from_iter(longest.into_iter().map(|hole| report.hole_record(hole)));
    Some(limited(report.holes.len(), "longest", listing(&report::HOLE_COLUMNS, &records, |_| None)?))
}

fn cells(servers: &Servers) -> Option<Markup> {
    let all = &servers.report.cells;
    let records = Vec::from_iter(all.iter().take(MOST_ROWS).map(CellSummary::record));
    Some(limited(
        all.len(),
        "first",
        listing(&report::CELL_COLUMNS, &records, |cell| servers.colour_of(cell))?,
    ))
}

fn runs(report: &Report) -> Option<Markup> {
    let latest = report.runs.iter().rev().take(MOST_ROWS);
    (!report.runs.is_empty()).then(|| html! { @for run in latest { p { (report::run_name(run)) } } })
}

/// A row of a journal.
struct Entry {
    /// When or where.
    lead: String,
    what: Markup,
}

fn journal(lead_title: &str, entries: impl Iterator<Item = Entry>) -> Option<Markup> {
    let entries: Vec<Entry> = entries.take(MOST_ROWS).collect();
    let head = html! { th { (lead_title) } th { "What" } };
    let body = html! {
        @for entry in &entries { tr { td.faint { (entry.lead) } td.prose { (entry.what) } } }
    };
    (!entries.is_empty()).then(|| table(TableKind::Class("journal"), head, body))
}

fn event_table<'a>(events: impl Iterator<Item = &'a EventLine>) -> Option<Markup> {
    journal("UTC", events.map(event_entry))
}

fn event_entry(event: &EventLine) -> Entry {
    Entry {
        lead: format!(
            "{} {}",
            events::time(&event.time),
            events::sensor_name(&event.sensor).unwrap_or_default()
        ),
        what: html! {
            @for (index, line) in events::content(event).iter().enumerate() {
                @if index > 0 { br; }
                (spans(line))
            }
        },
    }
}

fn decisions(report: &Report) -> Option<Markup> {
    Some(limited(report.terminal.len(), "first", journal("Run", report.terminal.iter().map(decision_entry))?))
}

fn decision_entry(decision: &Decision) -> Entry {
    let lead = match decision.metres {
        Some(metres) => format!("{},\u{a0}km\u{a0}{}", decision.run, report::kilometres(metres)),
        None => events::time(&decision.time),
    };
    Entry { lead, what: spans(&events::decision(decision)) }
}
