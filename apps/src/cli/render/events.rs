//! A survey's news, and a terminal's decisions in it, in words.

use serde_json::Value;

use crate::render::idle;
use crate::render::text::{Line, Tone, plain};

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

/// A time in UTC, to the second.
pub(crate) fn time(text: &str) -> String {
    text.chars().take(19).collect::<String>().replace('T', " ")
}

/// Enough to tell a cell from all others.
pub(crate) fn cell_name(cell: &Value) -> String {
    let identity = match cell["spot_beam_id"].as_u64() {
        Some(beam) => format!("beam {beam}"),
        None if cell["ci"].is_null() => format!("LAC {}", plain(&cell["lac"])),
        None => format!("LAC {} CI {}", plain(&cell["lac"]), plain(&cell["ci"])),
    };
    format!("{} {identity} on ARFCN {}", plain(&cell["plmn"]), idle::channel(cell))
}

/// What a line says, without its time, and the lines below it.
pub(crate) fn content(line: &Value) -> Vec<Line> {
    let (cell, name) = (&line["cell"], cell_name(&line["cell"]));
    let level = cell["level_dbm"].as_f64().map_or(String::new(), |_| format!(", {} dBm", idle::dbm(cell)));
    let or_none = |value: &Value| {
        Some(plain(value)).filter(|text| !value.is_null() && !text.is_empty()).unwrap_or("none".into())
    };
    let changes = line["changes"].as_object().into_iter().flatten();
    let changes: Vec<String> = changes
        .map(|(key, it)| format!("{key} from {} to {}", or_none(&it["old"]), or_none(&it["new"])))
        .collect();
    let first = match line["event"].as_str().unwrap_or_default() {
        "alert" => Line::of(Tone::Bad, format!("ALERT     {name}{level} shows signs of being false")),
        "changed" => {
            Line::of(Tone::Strong, "changed   ").and(Tone::Plain, format!("{name}: {}", changes.join("; ")))
        }
        "gone" => Line::of(Tone::Strong, "gone      ").and(Tone::Plain, name),
        event => Line::of(Tone::Strong, format!("{event:9} ")).and(Tone::Plain, format!("{name}{level}")),
    };
    let signs = line["signs"].as_array().into_iter().flatten().map(|sign| {
        Line::of(Tone::Plain, format!("- {}", plain(&sign["reason"])))
            .and(Tone::Faint, format!(" (or else: {})", plain(&sign["innocent"])))
    });
    let close = line["phone"]["reason"].as_str().into_iter().flat_map(|reason| {
        let remedy = format!(
            "Signs are no proof. If you know the cell, run campon report FILE --mark-known {}",
            line["number"]
        );
        [Line::of(Tone::Strong, format!("By the idle-mode rules, {reason}.")), Line::of(Tone::Faint, remedy)]
    });
    [first].into_iter().chain(signs).chain(close).collect()
}

/// The same with its time, and in `full` its date and sensor.
pub(crate) fn lines(line: &Value, is_full: bool) -> Vec<Line> {
    let time = time(line["time"].as_str().unwrap_or_default());
    let lead = match line["sensor"].as_str().filter(|&name| name != "unnamed") {
        _ if !is_full => time.chars().skip(11).collect(),
        Some(sensor) => format!("{time}  {sensor}"),
        None => time,
    };
    let leads = [format!("{lead}  ")].into_iter().chain(std::iter::repeat(" ".repeat(12)));
    leads
        .zip(content(line))
        .map(|(lead, line)| Line([Line::of(Tone::Faint, lead).0, line.0].concat()))
        .collect()
}

/// What the terminal did, and why.
pub(crate) fn decision(decision: &Value) -> Line {
    let (tone, what) = match decision["event"].as_str().unwrap_or_default() {
        "camped" => (Tone::Strong, format!("camped on {}", cell_name(decision))),
        "reselected" => (Tone::Strong, format!("reselected {}", cell_name(decision))),
        "location_update" => (Tone::Good, "updated its location".into()),
        "limited_service" => (Tone::Bad, format!("had only emergency calls on {}", cell_name(decision))),
        _ => (Tone::Bad, "had no service".into()),
    };
    idle::with_reason(Line::of(tone, what), ": ", decision)
}
