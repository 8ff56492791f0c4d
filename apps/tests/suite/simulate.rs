//! What `simulate` prints. The engine's own rules are tested with the engine.

use serde_json::{Value, json};

use crate::support::{Folder, assert_has, column};

fn example(name: &str, flags: &str) -> Vec<Value> {
    let text = std::fs::read(format!("{}/../scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap();
    Folder::new().write("a.toml", text).json(&format!("simulate a.toml {flags}"))
}

fn events(log: &[Value], name: &str) -> Vec<Value> {
    log.iter().filter(|event| event["event"] == name).cloned().collect()
}

/// The names of the cells of the events with this `name`.
fn cells_of(log: &[Value], name: &str) -> Vec<Value> {
    events(log, name).iter().map(|event| event["cell"]["name"].clone()).collect()
}

#[test]
fn the_examples_show_what_they_say() {
    let updates = |name| cells_of(&example(name, ""), "location_update");
    let verdicts = |flags| column(&events(&example("emergency", flags), "access"), "allowed");
    assert_eq!(updates("border"), ["Kehl", "Strasbourg east", "Strasbourg port", "Kehl"]);
    assert_eq!(verdicts(""), json!([false, true, false]));
    assert_eq!(verdicts("--access-classes 3,14"), json!([true, true, true]));
    assert_eq!(updates("national-roaming"), ["Rival, town", "Rival, country", "Home"]);
    let camps = events(&example("railway", ""), "camped");
    let arrival = camps.iter().find(|event| event["cell"]["name"] == "Station").unwrap();
    assert!((140.0..150.0).contains(&arrival["t"].as_f64().unwrap()));
    assert_eq!(
        cells_of(&example("railway-emergency", ""), "group_call"),
        ["Junction", "Junction", "Viaduct", "Plain"]
    );
    let mut beams = cells_of(&example("satellite", ""), "camped");
    beams.dedup();
    assert_eq!(beams, ["Aberdeen", "North Sea"]);
}

#[test]
fn each_kind_of_event_has_its_fields() {
    let scenario = r#"
        seconds = 100
        mode = "manual"
        sim = { imsi = "246813579", groups = [299, 200] }
        cell = [
            { name = "A", plmn = "234-01", arfcn = 5, level_dbm = -60, reject = 11 },
            { name = "B", plmn = "234-02", arfcn = 10, level_dbm = -70, lac = 9, group_calls = [299] },
        ]
        at = [
            { seconds = 10, do = "select", plmn = "234-01" },
            { seconds = 20, do = "select", plmn = "234-02" },
            { seconds = 30, do = "gprs-attach" },
            { seconds = 40, do = "join-group", group = 200 },
            { seconds = 45, do = "join-group", group = 299 },
            { seconds = 50, cell = "B", on = false },
            { seconds = 50, cell = "A", on = false },
            { seconds = 70, cell = "B", on = true },
            { seconds = 85, do = "switch-off" },
            { seconds = 90, do = "switch-on" },
        ]
    "#;
    let log = Folder::new().write("a.toml", scenario).json("simulate a.toml");
    let expected = [
        json!({"event": "switched_on", "t": 0.0}),
        json!({"event": "state", "process": "cell_selection"}),
        json!({"event": "network_selected", "plmn": "234-02", "mcc": "234"}),
        json!({"event": "camped", "camped": "acceptable"}),
        json!({"event": "camped", "camped": "suitable"}),
        json!({"event": "channel_request", "attempt": 1}),
        json!({"event": "random_access", "kind": "location-update", "result": "accepted"}),
        json!({"event": "location_update", "kind": "normal", "result": "rejected", "cause": 11}),
        json!({"event": "access", "kind": "gprs-attach", "allowed": true}),
        json!({"event": "gprs_attach", "result": "accepted"}),
        json!({"event": "group_call", "state": "notified", "group": 299, "service": "group"}),
        json!({"event": "group_call", "state": "joined", "group": 299}),
        json!({"event": "group_call", "state": "left", "group": 299}),
        json!({"event": "group_call_refused", "group": 200}),
        json!({"event": "cell_lost"}),
        json!({"event": "no_cell", "others": []}),
        json!({"event": "service", "service": "none"}),
        json!({"event": "signalling_access", "kind": "detach", "allowed": true}),
        json!({"event": "switched_off"}),
    ];
    for fields in expected {
        let has_them =
            |event: &Value| fields.as_object().unwrap().iter().all(|(key, value)| event[key] == *value);
        assert!(log.iter().any(has_them), "no event has {fields}");
    }
    let networks = events(&log, "networks")[0]["networks"].as_array().unwrap().clone();
    assert_has(&networks[0], &json!({"plmn": "234-01", "level_dbm": -60.0, "forbidden": false}));
    let camped = events(&log, "camped").into_iter().find(|event| event["cell"]["name"] == "B").unwrap();
    assert_has(&camped["others"][0], &json!({"name": "A", "arfcn": 5, "plmn": "234-01", "level_dbm": -60.0}));
    assert!(camped["others"][0]["reason"].is_string() && camped["clause"].is_string(), "{camped}");

    let summary = log.last().unwrap();
    assert_has(
        summary,
        &json!({"mode": "manual", "service": "normal", "registration": "updated", "rules": "gsm"}),
    );
    assert_has(
        summary,
        &json!({"access": {"normal": true, "emergency": true}, "sim": {"forbidden": ["234-01"]}}),
    );
    assert_has(&summary["location"], &json!({"registered": "234-02", "lac": 9}));
    assert_has(&summary["paging"], &json!({"group": 579 % 32}));
    assert!(summary["location"]["tmsi"].is_string(), "{summary}");
}
