//! Cells and idle mode's events in words.

use campon::l2::Position;
use serde_json::Value;

use crate::render::text::{Column, Line, Tone, decimal, plain};

/// The channel, marked if it may be wrong; or the offset where that is all that is known.
pub(crate) fn channel(cell: &Value) -> String {
    match (cell["offset_hz"].as_f64(), cell["arfcn"].as_u64()) {
        (Some(hz), _) => format!("{:+.1}k", hz / 1e3),
        (None, Some(number)) if cell["channel_certain"] == false => format!("{number}?"),
        _ => plain(&cell["arfcn"]),
    }
}

/// The operator and its country, as far as they are known.
pub(crate) fn owner(object: &Value) -> String {
    match (object["operator"].as_str(), object["country"].as_str()) {
        (Some(operator), Some(country)) => format!("{operator}, {country}"),
        // Test and private networks have their kind in place of a country.
        (None, Some(kind)) if kind.ends_with("network") => kind.into(),
        (None, Some(country)) => format!("unknown operator in {country}"),
        (operator, None) => operator.unwrap_or_default().into(),
    }
}

pub(crate) fn access(cell: &Value) -> String {
    let classes: Vec<u64> =
        cell["barred_classes"].as_array().into_iter().flatten().filter_map(Value::as_u64).collect();
    let runs = classes.chunk_by(|a, b| a + 1 == *b).flat_map(|run| match run {
        [first, _, .., last] => vec![format!("{first}-{last}")],
        _ => run.iter().map(u64::to_string).collect(),
    });
    let noun = if classes.len() == 1 { "class" } else { "classes" };
    let classes = runs.collect::<Vec<_>>().join(",");
    let state = match (cell["cell_barred"].as_bool(), cell["cell_bar_qualify"] == true) {
        (None, _) => return "?".into(),
        (_, true) => "low priority",
        (Some(true), _) => "cell barred",
        (Some(false), _) if classes.is_empty() => "open",
        _ => "",
    };
    [state.into(), if classes.is_empty() { classes } else { format!("{noun} {classes} barred") }]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(", ")
}

fn centre(cell: &Value) -> String {
    let place = cell["beam_latitude"].as_f64().zip(cell["beam_longitude"].as_f64());
    place.map_or("?".into(), |(latitude, longitude)| Position { latitude, longitude }.to_string())
}

/// What follows a level that is estimated.
pub(crate) const ESTIMATE: &str = "*";

/// A `number` that rests on the level of `cell`, marked if that is an estimate.
pub(crate) fn level(number: &Value, cell: &Value, decimals: usize) -> String {
    let is_marked = cell["level_estimated"] == true && !number.is_null();
    decimal(number, decimals) + if is_marked { ESTIMATE } else { "" }
}

pub(crate) fn dbm(cell: &Value) -> String {
    level(&cell["level_dbm"], cell, 0)
}

/// Which listing a column of the cell table belongs in.
#[derive(PartialEq)]
enum For {
    All,
    Gsm,
    Gmr1,
    Position,
}

pub(crate) const NAME_COLUMN: Column = Column::text("Name", 0, |cell| plain(&cell["name"]));

static CELL_COLUMNS: [(For, Column); 15] = [
    (For::All, Column::number("ARFCN", 5, channel)),
    (
        For::All,
        Column::number("MHz", 6, |cell| {
            cell["freq_hz"].as_f64().map_or("?".into(), |hz| format!("{:?}", hz / 1e6))
        }),
    ),
    (For::Gsm, Column::number("BSIC", 4, |cell| plain(&cell["bsic"]))),
    (For::All, Column::text("Network", 7, |cell| plain(&cell["plmn"]))),
    (For::Gsm, Column::number("LAC", 5, |cell| plain(&cell["lac"]))),
    (For::Gsm, Column::number("CI", 5, |cell| plain(&cell["ci"]))),
    (For::Gmr1, Column::number("MSC", 3, |cell| plain(&cell["msc_id"]))),
    (For::Gmr1, Column::number("Beam", 4, |cell| plain(&cell["spot_beam_id"]))),
    (For::Gmr1, Column::text("Centre", 13, centre)),
    (For::Position, Column::number("km", 4, |cell| decimal(&cell["distance_km"], 0))),
    (For::All, Column::number("dBFS", 5, |cell| decimal(&cell["level_dbfs"], 1))),
    (For::All, Column::number("dBm", 5, dbm)),
    (For::All, Column::number("SNR", 4, |cell| decimal(&cell["snr_db"], 1))),
    (For::All, Column::text("Access", 14, access)),
    (For::All, Column::text("Operator", 0, owner)),
];

/// The columns of a table of cells, of beams, or of both.
pub(crate) fn cell_columns(
    gsm: bool,
    gmr1: bool,
    has_position: bool,
) -> impl Iterator<Item = &'static Column> + Clone {
    let wanted = move |purpose: &For| match purpose {
        For::All => true,
        For::Gsm => gsm,
        For::Gmr1 => gmr1,
        For::Position => gmr1 && has_position,
    };
    CELL_COLUMNS.iter().filter(move |column| wanted(&column.0)).map(|column| &column.1)
}

/// A short name for a cell.
pub(crate) fn cell_name(cell: &Value) -> String {
    match (cell["name"].as_str(), cell["spot_beam_id"].as_u64()) {
        (Some(name), _) => format!("{name} (ARFCN {})", channel(cell)),
        (None, Some(beam)) => format!("beam {beam} (ARFCN {})", channel(cell)),
        (None, None) if cell["shares_channel"] == true || cell["arfcn"].is_null() => {
            let known =
                [("BSIC", &cell["bsic"]), ("CI", &cell["ci"])].into_iter().filter(|mark| !mark.1.is_null());
            let marks: Vec<String> = known.map(|(name, value)| format!("{name} {value}")).collect();
            format!(
                "ARFCN {} ({})",
                channel(cell),
                if marks.is_empty() { "unread".into() } else { marks.join(", ") }
            )
        }
        (None, None) => format!("ARFCN {}", channel(cell)),
    }
}

/// A level with its unit, after a comma; or nothing if there is none.
fn and_level(object: &Value) -> String {
    object["level_dbm"]
        .as_f64()
        .map_or(String::new(), |_| format!(", {} dBm", decimal(&object["level_dbm"], 0)))
}

fn cell_in_full(cell: &Value) -> String {
    let identity = if cell["system"] == "gmr1" {
        String::new()
    } else {
        format!(", LAC {}, CI {}", plain(&cell["lac"]), plain(&cell["ci"]))
    };
    let margin = if cell["system"] == "gmr1" { "margin" } else { "C1" };
    let level = match cell["level_assumed"] == true {
        true => "level unknown and assumed good".into(),
        false => format!("{} dBm, {margin} {} dB", dbm(cell), level(&cell["c1"], cell, 0)),
    };
    format!("{}: {}{identity}, {level}", cell_name(cell), plain(&cell["plmn"]))
}

pub(crate) fn network_name(network: &Value) -> String {
    let owner = owner(network);
    format!("{}{}", plain(&network["plmn"]), if owner.is_empty() { owner } else { format!(" ({owner})") })
}

/// Ends `line` with the reason and its clause.
pub(crate) fn with_reason(line: Line, lead: &str, object: &Value) -> Line {
    match object["reason"].as_str() {
        Some(reason) => line
            .and(Tone::Plain, format!("{lead}{reason}"))
            .and(Tone::Faint, format!("  [{}]", plain(&object["clause"]))),
        None => line,
    }
}

/// Whether an event is a detail that only `--verbose` shows.
pub(crate) fn is_detail(event: &Value) -> bool {
    let name = event["event"].as_str().unwrap_or_default();
    matches!(name, "state" | "channel_request")
        || (name == "signalling_access" && event["allowed"] == true && event["kind"] != "detach")
        || (name == "random_access" && event["result"] == "accepted")
}

/// What happened, in a phrase.
pub(crate) fn headline(event: &Value) -> (Tone, String) {
    let (kind, cell) = (plain(&event["kind"]).replace('-', " "), cell_name(&event["cell"]));
    let result = event["cause"]
        .as_u64()
        .map_or(plain(&event["result"]), |cause| format!("rejected with cause {cause}"));
    let tone = |good| if good { Tone::Good } else { Tone::Bad };
    match event["event"].as_str().unwrap_or_default() {
        "state" => (
            Tone::Faint,
            format!("{}: {}", plain(&event["process"]).replace('_', " "), plain(&event["state"])),
        ),
        "networks" if event["networks"][0].is_null() => (Tone::Plain, "no network is available".into()),
        "networks" => (Tone::Plain, "available networks:".into()),
        "network_selected" if event["plmn"].is_null() => (Tone::Strong, "no network selected".into()),
        "network_selected" => (Tone::Strong, format!("selected {}", network_name(event))),
        "camped" if event["camped"] == "suitable" => (Tone::Strong, format!("camped on {cell}")),
        "camped" => (Tone::Strong, format!("camped on {cell} for emergency calls")),
        "no_cell" => (Tone::Bad, "no cell".into()),
        "cell_lost" => (Tone::Bad, format!("left {cell}")),
        "access" | "signalling_access" => (
            tone(event["allowed"] == true),
            format!("{kind} {}", if event["allowed"] == true { "allowed" } else { "not allowed" }),
        ),
        "channel_request" => (
            Tone::Faint,
            format!(
                "channel request {} with content {:08b}",
                event["attempt"],
                event["request"].as_u64().unwrap_or(0)
            ),
        ),
        "random_access" => {
            (tone(event["result"] == "accepted"), format!("random access for {kind} {result}"))
        }
        "location_update" => {
            (tone(event["result"] == "accepted"), format!("location update ({kind}) on {cell} {result}"))
        }
        "gprs_attach" => (tone(event["result"] == "accepted"), format!("GPRS attach {result}")),
        "group_call" => {
            let priority =
                event["priority"].as_str().map_or(String::new(), |level| format!(", priority {level}"));
            match event["state"].as_str() {
                Some("notified") => {
                    (Tone::Strong, format!("{cell} notifies a call of group {}{priority}", event["group"]))
                }
                Some("joined") => (Tone::Good, format!("listening to group {} on {cell}", event["group"])),
                _ => (Tone::Plain, format!("left the call of group {}", event["group"])),
            }
        }
        "group_call_refused" => (Tone::Bad, format!("cannot listen to group {}", event["group"])),
        "service" if event["service"] == "none" => (Tone::Plain, "no service".into()),
        "service" => (Tone::Plain, format!("{} service", plain(&event["service"]))),
        other => (Tone::Plain, other.replace('_', " ")),
    }
}

/// An event with its time, and below it the networks or cells that it lists.
pub(crate) fn event(event: &Value) -> Vec<Line> {
    let (tone, text) = headline(event);
    let first = with_reason(
        Line::of(Tone::Faint, format!("{:>8} s  ", decimal(&event["t"], 1))).and(tone, text),
        ": ",
        event,
    );
    let (lead, listed) =
        if event["networks"].is_array() { ("", &event["networks"]) } else { ("not ", &event["others"]) };
    let other = |other: &Value| {
        let name = if other.get("arfcn").is_some() { cell_name(other) } else { plain(&other["plmn"]) };
        let mark = if lead.is_empty() && other["forbidden"] == true { ", forbidden" } else { "" };
        with_reason(
            Line::of(Tone::Plain, format!("{:14}{lead}{name}{}{mark}", "", and_level(other))),
            ": ",
            other,
        )
    };
    [first].into_iter().chain(listed.as_array().into_iter().flatten().map(other)).collect()
}

/// Where to point the antenna, if a cell says.
pub(crate) fn pointing(cell: &Value) -> Option<String> {
    let (azimuth, elevation) = cell["azimuth"].as_f64().zip(cell["elevation"].as_f64())?;
    Some(format!(
        "azimuth {azimuth:.0}° from true north, elevation {elevation:.0}°{}",
        if elevation < 0.0 { " (below the horizon)" } else { "" }
    ))
}

/// In a shared cell the selected network need not be the one that the cell is named after.
fn serving_network(summary: &Value) -> String {
    let (cell, selected) = (&summary["cell"], &summary["plmn"]);
    match cell["operators"].is_array() && selected.is_string() && *selected != cell["plmn"] {
        true => format!("{}, in a cell shared with {}", plain(selected), network_name(cell)),
        false => network_name(cell),
    }
}

/// The rows of the summary: each a label and a line.
pub(crate) fn summary_rows(summary: &Value) -> Vec<(&'static str, Line)> {
    let (cell, plain_line) = (&summary["cell"], |text: String| Line::of(Tone::Plain, text));
    let verdict = |kind: &str| {
        let word = if summary["access"][kind] == true {
            Line::of(Tone::Good, "allowed")
        } else {
            Line::of(Tone::Bad, "not allowed")
        };
        with_reason(word, ": ", &summary["access_reasons"][kind])
    };
    let registration = match summary["registration"].as_str().unwrap_or_default() {
        _ if summary["sim"].is_null() => "; there is no SIM",
        "assumed" if summary["service"] == "normal" => {
            ", if the network accepts the SIM; campon only receives, so cannot ask"
        }
        "updated" if summary["service"] == "normal" => "; registered",
        "not_updated" => "; not registered",
        "roaming_not_allowed" => "; roaming is not allowed",
        "no_imsi" => "; the network has refused the SIM",
        _ => "",
    };
    let forbidden =
        Some(plain(&summary["sim"]["forbidden"])).filter(|list| !["", "?"].contains(&list.as_str()));
    [
        ("Network", (!cell.is_null()).then(|| plain_line(serving_network(summary)))),
        (
            "Cell",
            Some(if cell.is_null() {
                Line::of(Tone::Bad, "none")
            } else {
                Line::of(Tone::Strong, cell_in_full(cell))
            }),
        ),
        (
            "Beam centre",
            cell["distance_km"].as_f64().map(|km| plain_line(format!("{}, {km:.0} km away", centre(cell)))),
        ),
        ("Antenna", pointing(cell).map(plain_line)),
        ("Service", Some(plain_line(format!("{}{registration}", plain(&summary["service"]))))),
        ("Calls", Some(verdict("normal"))),
        ("Emergency", Some(verdict("emergency"))),
        (
            "Group call",
            summary["group"].as_u64().map(|group| plain_line(format!("listening to group {group}"))),
        ),
        ("Forbidden", forbidden.map(plain_line)),
    ]
    .into_iter()
    .filter_map(|(label, line)| Some((label, line?)))
    .collect()
}

pub(crate) fn summary(summary: &Value) -> Vec<Line> {
    let row =
        |(label, line): (&str, Line)| Line([Line::of(Tone::Plain, format!("{label:13}")).0, line.0].concat());
    [Line::default()].into_iter().chain(summary_rows(summary).into_iter().map(row)).collect()
}
