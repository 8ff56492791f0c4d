//! A survey's events, and a terminal's decisions in it, in words.

use campon::record::{Change, Decision, DecisionKind, Event, EventKind};

use super::cell;
use super::fields::in_words_or_none;
use super::text::{Line, Tone, UNKNOWN, or_unknown};
use crate::record::cell::CellRecord;

pub(crate) const COLUMNS: [&str; 19] = [
    "time",
    "sensor",
    "latitude",
    "longitude",
    "event",
    "number",
    "cell.system",
    "cell.arfcn",
    "cell.channel_certain",
    "cell.bsic",
    "cell.mcc",
    "cell.mnc",
    "cell.lac",
    "cell.ci",
    "cell.level_dbm",
    "cell.level_estimated",
    "changes",
    "signs",
    "phone.reason",
];

/// The length of a date and a time to the second, in RFC 3339.
const DATE_AND_TIME_LETTERS: usize = 19;
/// The length of the date, and of the letter after it.
const DATE_LETTERS: usize = 11;
/// How far an event's later lines are indented.
const INDENT: usize = 12;

/// A time in UTC, to the second.
pub(crate) fn time(text: &str) -> String {
    text.chars().take(DATE_AND_TIME_LETTERS).collect::<String>().replace('T', " ")
}

/// The name of a sensor, unless the user gave it none.
pub(crate) fn sensor_name(name: &str) -> Option<&str> {
    (name != "unnamed").then_some(name)
}

/// Enough to tell a cell from all others.
pub(crate) fn cell_name(cell: &impl CellRecord) -> String {
    let broadcast = cell.broadcast();
    let identity = match broadcast.spot_beam_id() {
        Some(beam) => format!("beam {beam}"),
        None => lac_and_ci(broadcast.lac, broadcast.ci),
    };
    format!("{} {identity} on ARFCN {}", cell::plmn(cell), cell::arfcn(cell))
}

fn lac_and_ci(lac: Option<u16>, ci: Option<u16>) -> String {
    match ci {
        Some(ci) => format!("LAC {} CI {ci}", or_unknown(lac)),
        None => format!("LAC {}", or_unknown(lac)),
    }
}

fn change(Change { field, old, new, .. }: &Change) -> String {
    format!("{field} from {} to {}", in_words_or_none(old), in_words_or_none(new))
}

fn headline(event: &Event) -> Line {
    let name = cell_name(&event.cell);
    let has_level = event.cell.measurement.level_dbm.is_some();
    let level = if has_level { format!(", {} dBm", cell::dbm(&event.cell)) } else { String::new() };
    let what = match event.kind {
        EventKind::Alert => {
            return Line::of(Tone::Bad, format!("ALERT     {name}{level} shows signs of being false"));
        }
        EventKind::Changed => {
            format!("{name}: {}", event.changes.iter().map(change).collect::<Vec<_>>().join("; "))
        }
        EventKind::Gone => name,
        _ => format!("{name}{level}"),
    };
    Line::of(Tone::Strong, format!("{:9} ", event.kind.name())).and(Tone::Plain, what)
}

/// What an event says, without its time.
pub(crate) fn content(event: &Event) -> Vec<Line> {
    let mut lines = vec![headline(event)];
    for sign in &event.signs {
        let innocent = format!(" (or else: {})", sign.innocent);
        lines.push(Line::of(Tone::Plain, format!("- {}", sign.reason)).and(Tone::Faint, innocent));
    }
    if let Some(phone) = &event.phone {
        lines.push(Line::of(Tone::Strong, format!("By the idle-mode rules, {}.", phone.reason)));
        let command = format!("campon report FILE --mark-known {}", or_unknown(event.number));
        lines.push(Line::of(Tone::Faint, format!("Signs are no proof. If you know the cell, run {command}")));
    }
    lines
}

/// An event after its date, its time and its sensor.
pub(crate) fn lines(event: &Event) -> Vec<Line> {
    match sensor_name(&event.sensor) {
        Some(sensor) => lines_after(&format!("{}  {sensor}", time(&event.time)), event),
        None => lines_after(&time(&event.time), event),
    }
}

/// An event after its time of day alone.
pub(crate) fn short_lines(event: &Event) -> Vec<Line> {
    lines_after(&time(&event.time).chars().skip(DATE_LETTERS).collect::<String>(), event)
}

fn lines_after(lead: &str, event: &Event) -> Vec<Line> {
    let leads = [format!("{lead}  ")].into_iter().chain(std::iter::repeat(" ".repeat(INDENT)));
    leads.zip(content(event)).map(|(lead, line)| Line::of(Tone::Faint, lead).followed_by(line)).collect()
}

/// What the terminal did, and why.
pub(crate) fn decision(decision: &Decision) -> Line {
    let identity = lac_and_ci(decision.lac, decision.ci);
    let cell = format!("{} {identity} on ARFCN {}", or_unknown(decision.plmn), or_unknown(decision.arfcn));
    let what = match decision.kind {
        DecisionKind::Camped => Line::of(Tone::Strong, format!("camped on {cell}")),
        DecisionKind::Reselected => Line::of(Tone::Strong, format!("reselected {cell}")),
        DecisionKind::LocationUpdate => Line::of(Tone::Good, "updated its location"),
        DecisionKind::LimitedService => Line::of(Tone::Bad, format!("had only emergency calls on {cell}")),
        _ => Line::of(Tone::Bad, "had no service"),
    };
    match &decision.reason {
        Some(reason) => what.because(reason, decision.clause.as_deref().unwrap_or(UNKNOWN)),
        None => what,
    }
}
