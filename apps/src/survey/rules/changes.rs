//! What a cell now broadcasts against what it did. Only what was fully read both times can have changed.

use campon_l2::Cell;
use serde_json::{Map, Value, json};

use crate::survey::store::cells::is_certain;

const CHANNEL: [&str; 4] = ["band", "arfcn", "freq_hz", "channel_certain"];
/// What is measured, follows from other fields, or changes all the time. The latest is kept, and is no news.
const NO_NEWS: [&str; 18] = [
    "level_dbfs",
    "level_dbm",
    "level_estimated",
    "snr_db",
    "sinr_db",
    "ppm",
    "blocks",
    "operator",
    "country",
    "pcs_neighbours",
    "distance_km",
    "azimuth",
    "elevation",
    "satellite_latitude",
    "satellite_longitude",
    "satellite_radius_km",
    "neighbour_beams",
    "offset_hz",
];
/// What SI 3 may leave out, so that null is a value.
const OPTIONAL: [&str; 5] =
    ["reselect_offset_db", "temporary_offset_db", "penalty_seconds", "cell_bar_qualify", "power_offset_db"];
/// Fields that other messages may leave out, or that go with their whole message, each with those messages. Null may mean
/// either that the cell has none, or that it has not been read.
const DISPENSABLE: [(&str, &[&str]); 9] = [
    ("cell_arfcns", &["si1"]),
    ("band_indicator", &["si1"]),
    ("nch_position", &["si1"]),
    ("cell_broadcast", &["si4"]),
    ("rac", &["si13"]),
    ("priority_access_thr", &["si13"]),
    ("umts_neighbours", &["si2ter", "si2quater"]),
    ("lte_neighbours", &["si2quater"]),
    ("operators", &["si21", "si22"]),
];
/// The key under which a stored description lists the dispensable fields that it is sure of. Only the store has it.
const SETTLED: &str = "settled";

/// Notes in the `description` of a GSM `cell` which dispensable fields it surely has, or surely lacks.
pub(in crate::survey) fn note_settled(description: &mut Value, cell: &Cell) {
    // Every cell sends SI 4, though it is not waited for.
    let is_awaited =
        |name: &&str| cell.missing.contains(name) || (*name == "si4" && !cell.received.contains(name));
    let mut settled = Vec::new();
    for (key, messages) in DISPENSABLE {
        // A message that was not announced is read only by chance, so the next reading may lack it.
        let is_announced = messages.iter().any(|name| cell.received.contains(name));
        let Some(value) = description.get(key) else { continue };
        if !messages.iter().any(is_awaited) && (value.is_null() || is_announced) {
            settled.push(key);
        }
    }
    description[SETTLED] = json!(settled);
}

/// A stored description as users get it.
pub(in crate::survey) fn shown(mut description: Value) -> Value {
    if let Some(fields) = description.as_object_mut() {
        fields.shift_remove(SETTLED);
    }
    description
}

fn is_settled(cell: &Value, key: &str) -> bool {
    match cell[SETTLED].as_array() {
        Some(settled) => settled.iter().any(|name| name == key),
        None => !cell[key].is_null() && DISPENSABLE.iter().any(|(name, _)| *name == key),
    }
}

/// Whether a message that adds to the field `key` has not come.
fn lacks_part_of(cell: &Value, key: &str) -> bool {
    let parts: &[&str] = match key {
        "neighbours" => &["si2", "si2bis", "si2ter", "si3"],
        "umts_neighbours" | "lte_neighbours" => &["si2ter", "si2quater"],
        "operators" => &["si21", "si22"],
        _ if OPTIONAL.contains(&key) => &["si3", "si7"],
        _ => return false,
    };
    let mut missing = cell["missing"].as_array().into_iter().flatten().filter_map(Value::as_str);
    missing.any(|name| parts.contains(&name) || cell["system"] == "gmr1")
}

pub(in crate::survey) fn is_read(cell: &Value, key: &str) -> bool {
    !lacks_part_of(cell, key) && (!cell[key].is_null() || OPTIONAL.contains(&key) && cell.get(key).is_some())
}

/// Brings `stored` up to date with `latest`, and returns each field that has changed with its old and new value.
pub(in crate::survey) fn update(stored: &mut Value, latest: &Value) -> Map<String, Value> {
    let (before, mut changes) = (stored.clone(), Map::new());
    for (key, value) in latest.as_object().into_iter().flatten() {
        let is_taken = match key.as_str() {
            "missing" => {
                let was_missing = |name| before[key].as_array().is_none_or(|all| all.contains(name));
                value.as_array().is_some_and(|all| all.iter().all(was_missing))
            }
            key if CHANNEL.contains(&key) => is_certain(latest),
            key if NO_NEWS.contains(&key) => !value.is_null(),
            SETTLED => false,
            key => {
                let are_read = is_read(latest, key) && is_read(&before, key);
                let are_settled = is_settled(latest, key) && is_settled(&before, key);
                let has_come_or_gone = are_settled && before[key].is_null() != value.is_null();
                if (are_read || has_come_or_gone) && before[key] != *value {
                    changes.insert(key.into(), json!({"old": before[key], "new": value}));
                }
                is_read(latest, key) || is_settled(latest, key) || before[key].is_null()
            }
        };
        if is_taken {
            stored[key] = value.clone();
        }
    }
    if latest.get(SETTLED).is_some() {
        let stays_settled =
            |key: &&str| is_settled(latest, key) || (is_settled(&before, key) && stored[key] == before[key]);
        stored[SETTLED] = DISPENSABLE.iter().map(|(key, _)| *key).filter(stays_settled).collect();
    }
    changes
}

/// Brings `stored` up to date with a sensor's `line` of news. Only its changes show which nulls are values.
#[cfg(feature = "mqtt")]
pub(in crate::survey) fn update_by_news(stored: &mut Value, line: &Value) {
    update(stored, &line["cell"]);
    for (key, change) in line["changes"].as_object().into_iter().flatten() {
        if DISPENSABLE.iter().any(|(name, _)| name == key) {
            stored[key] = change["new"].clone();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_is_partly_read_is_no_change_and_is_not_kept() {
        let mut stored = json!({"neighbours": [1, 512], "level_dbm": -70, "rac": 4, "missing": []});
        let partly = json!({"neighbours": [1], "level_dbm": -90, "rac": null, "missing": ["si2ter", "si13"]});
        assert!(update(&mut stored, &partly).is_empty());
        assert_eq!(stored, json!({"neighbours": [1, 512], "level_dbm": -90, "rac": 4, "missing": []}));
        let changes = update(&mut stored, &json!({"neighbours": [1], "missing": ["si13"]}));
        assert_eq!(Value::from(changes), json!({"neighbours": {"old": [1, 512], "new": [1]}}));
    }

    #[test]
    fn a_field_that_is_read_at_last_is_no_change_but_an_offset_that_comes_up_is() {
        let mut stored =
            json!({"neighbours": [1], "rac": null, "reselect_offset_db": null, "missing": ["si2ter"]});
        let latest = json!({"neighbours": [1, 512], "rac": 4, "reselect_offset_db": 40, "missing": []});
        assert_eq!(Vec::from_iter(update(&mut stored, &latest).keys()), ["reselect_offset_db"]);
        assert_eq!(stored, latest);
    }

    #[test]
    fn a_field_that_comes_or_goes_is_a_change_only_between_two_sure_readings() {
        let sure = |rac: Value| json!({"rac": rac, "missing": [], "settled": ["rac"]});
        let unsure = |rac: Value| json!({"rac": rac, "missing": [], "settled": []});
        let mut stored = sure(json!(4));
        let mut changes_of = |latest: Value| Value::from(update(&mut stored, &latest));
        assert_eq!(changes_of(unsure(Value::Null)), json!({}));
        assert_eq!(changes_of(sure(Value::Null)), json!({"rac": {"old": 4, "new": null}}));
        assert_eq!(changes_of(unsure(Value::Null)), json!({}));
        assert_eq!(changes_of(sure(json!(5))), json!({"rac": {"old": null, "new": 5}}));
        changes_of(sure(Value::Null));
        // A message that is not announced comes in one run, and not in the next.
        assert_eq!(changes_of(unsure(json!(6))), json!({}));
        assert_eq!(changes_of(sure(Value::Null)), json!({}));
    }

    #[test]
    fn a_null_that_an_older_version_stored_may_be_unread() {
        let mut stored = json!({"cell_broadcast": null, "rac": 4, "missing": []});
        let latest = json!({"cell_broadcast": {"timeslot": 1}, "rac": null, "missing": [], "settled": ["cell_broadcast", "rac"]});
        assert_eq!(Vec::from_iter(update(&mut stored, &latest).keys()), ["rac"]);
    }
}
