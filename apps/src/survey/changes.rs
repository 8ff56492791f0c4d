//! What a cell now broadcasts against what it did. Only what was fully read both times can have changed.

use serde_json::{Map, Value, json};

use super::store::cells::is_certain;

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
const OPTIONAL: [&str; 4] =
    ["reselect_offset_db", "temporary_offset_db", "penalty_seconds", "cell_bar_qualify"];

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

pub(super) fn is_read(cell: &Value, key: &str) -> bool {
    !lacks_part_of(cell, key) && (!cell[key].is_null() || OPTIONAL.contains(&key) && cell.get(key).is_some())
}

/// Brings `stored` up to date with `latest`, and returns each field that has changed with its old and new value.
pub(super) fn update(stored: &mut Value, latest: &Value) -> Map<String, Value> {
    let (before, mut changes) = (stored.clone(), Map::new());
    for (key, value) in latest.as_object().into_iter().flatten() {
        let is_taken = match key.as_str() {
            "missing" => {
                let was_missing = |name| before[key].as_array().is_none_or(|all| all.contains(name));
                value.as_array().is_some_and(|all| all.iter().all(was_missing))
            }
            key if CHANNEL.contains(&key) => is_certain(latest),
            key if NO_NEWS.contains(&key) => !value.is_null(),
            key => {
                if is_read(latest, key) && is_read(&before, key) && before[key] != *value {
                    changes.insert(key.into(), json!({"old": before[key], "new": value}));
                }
                is_read(latest, key) || before[key].is_null()
            }
        };
        if is_taken {
            stored[key] = value.clone();
        }
    }
    changes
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
}
