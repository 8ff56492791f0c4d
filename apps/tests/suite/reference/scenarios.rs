//! The scenarios of the reference material, each of which states its right outcome.

use serde_json::{Value, json};

use crate::support::{Folder, Run, shared};

/// Of each `event` in a scenario, the value at `pointer`.
fn outcome(scenario: &str, event: &str, pointer: &str) -> Value {
    let run =
        Run::of(Folder::new().command("simulate --json").arg(shared(&format!("scenarios/{scenario}.toml"))));
    let events = run.succeeds().objects().into_iter().filter(|it| it["event"] == event);
    events.map(|it| it.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn each_gives_its_stated_outcome() {
    for (scenario, event, pointer, expected) in [
        ("detach-without-cell", "random_access", "/kind", json!(["location-update", "detach"])),
        ("equivalent-loop", "location_update", "/cell/name", json!(["A", "B"])),
        ("equivalent-loop", "service", "/service", json!(["limited", "normal"])),
        ("gprs-during-t3122", "access", "/allowed", json!([true, true])),
        ("gprs-manual-pick", "gprs_attach", "/result", json!(["rejected", "accepted"])),
        ("penalty-returns", "camped", "/t", json!([2.0, 39.0, 100.0, 159.0])),
        ("stored-list-low-priority", "camped", "/cell/name", json!(["Normal"])),
        (
            "t3246-page",
            "random_access",
            "/kind",
            json!(["location-update", "page-response", "location-update", "detach"]),
        ),
        ("t3246-special-class", "location_update", "/result", json!(["rejected", "accepted"])),
    ] {
        assert_eq!(outcome(scenario, event, pointer), expected, "{scenario}");
    }
}
