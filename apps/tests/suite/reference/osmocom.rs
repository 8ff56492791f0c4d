//! Registering with osmo-bts-trx and osmo-bsc. Their ports are fixed, so each cell has a network namespace.

use serde_json::{Value, json};

use super::dissect;
use crate::support::{Folder, PROGRAM, Run, assert_has, shared};

/// Runs a shell script in which `cell OPTIONS` starts the network, `stop` ends it, and `camp NAME SECONDS
/// OPTIONS` runs campon with the SIM file, into NAME.json and NAME.pcap.
fn lab(sim: &str, script: &str) -> Folder {
    let preamble = r#"set -e
ip link set lo up
cell() {
    "$CELL" --external-trx --mcc 001 --mnc 01 --lac 23 --bts 'rach emergency call allowed 1' "$@" > network.json & running=$!
    # Until the BSC has reached its MSC, it drops every connection.
    for _ in $(seq 200); do sleep 0.1; grep -q core_up network.json && break; done
}
stop() { kill $running; wait $running || true; }
trap stop EXIT
camp() {
    name=$1 seconds=$2; shift 2
    timeout 90 "$CAMPON" camp --device osmo-bts://127.0.0.1 --sim sim.toml --json --pcap $name.pcap --seconds $seconds "$@" > $name.json
}
"#;
    let folder = Folder::new();
    folder.write("sim.toml", sim).write("lab.sh", format!("{preamble}{script}"));
    Run::of(
        folder
            .tool("unshare", "--net --map-root-user sh lab.sh")
            .env("CELL", shared("lab/osmo-cell"))
            .env("CAMPON", PROGRAM),
    )
    .succeeds();
    folder
}

fn events(folder: &Folder, name: &str, event: &str) -> Vec<Value> {
    let all = folder.read(&format!("{name}.json"));
    all.lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|it| it["event"] == event)
        .collect()
}

fn summary(folder: &Folder, name: &str) -> Value {
    events(folder, name, "summary").remove(0)
}

const AT_HOME: &str = "imsi = '001010000000003'\n";
const ROAMING: &str = "imsi = '001020000000003'\n";

#[test]
#[ignore = "needs Osmocom, tshark and ../shared"]
fn an_accepted_update_is_stored_and_the_next_run_attaches_with_the_tmsi() {
    for layout in ["", "--combined"] {
        let cell = format!("cell --tmsi 12345678 {layout}");
        let folder = lab(AT_HOME, &format!("{cell}; camp first 8; stop; {cell}; camp second 8"));
        assert_has(
            &events(&folder, "first", "location_update")[0],
            &json!({"kind": "normal", "result": "accepted"}),
        );
        assert_has(
            &events(&folder, "second", "location_update")[0],
            &json!({"kind": "attach", "result": "accepted"}),
        );
        let sim = folder.read("sim.toml");
        assert!(["\"001-01\"", "lac = 23", "12345678"].iter().all(|part| sim.contains(part)), "{sim}");
        let is_attach = |hex: &str| hex.starts_with("0508") && hex.contains("05f412345678");
        assert!(
            events(&folder, "network", "uplink")
                .iter()
                .any(|message| is_attach(message["hex"].as_str().unwrap()))
        );

        let packets = dissect(&folder, "first.pcap");
        for (field, kind) in [("rr", "0x3f"), ("mm", "0x08"), ("mm", "0x02"), ("mm", "0x1b"), ("rr", "0x0d")]
        {
            assert!(
                packets.iter().any(|packet| packet[format!("gsm_a.dtap.msg_{field}_type")] == json!([kind])),
                "{field} {kind}"
            );
        }
    }
}

#[test]
#[ignore = "needs Osmocom, tshark and ../shared"]
fn each_reject_cause_leads_where_the_rules_say() {
    for (cause, registration, forbidden, status) in [
        (2, "no_imsi", json!([]), "plmn"),
        (11, "roaming_not_allowed", json!(["001-01"]), "plmn"),
        (12, "roaming_not_allowed", json!([]), "area"),
        (13, "roaming_not_allowed", json!([]), "area"),
    ] {
        let folder = lab(ROAMING, &format!("cell --reject {cause}; camp a 9"));
        let updates = events(&folder, "a", "location_update");
        assert!(updates.len() == 1 && updates[0]["cause"] == cause, "{updates:?}");
        let access = json!({"normal": false, "emergency": true});
        assert_has(
            &summary(&folder, "a"),
            &json!({
                "service": "limited",
                "registration": registration,
                "sim": {"forbidden": forbidden},
                "access": access,
            }),
        );
        assert!(folder.read("sim.toml").contains(status) && !dissect(&folder, "a.pcap").is_empty());
    }
}

#[test]
#[ignore = "needs Osmocom, tshark and ../shared"]
fn no_access_burst_is_sent_against_barring() {
    let class_barred = "rach access-control-class 3 barred";
    for (line, classes, sends) in
        [(class_barred, "3", false), ("cell barred 1", "3, 12", false), (class_barred, "3, 12", true)]
    {
        let folder =
            lab(&format!("{ROAMING}access_classes = [{classes}]"), &format!("cell --bts '{line}'; camp a 8"));
        let packets = dissect(&folder, "a.pcap");
        assert!(packets.len() > 8);
        assert_eq!(packets.iter().any(|packet| packet["gsmtap.uplink"] == json!(["1"])), sends, "{line}");
        assert_eq!(summary(&folder, "a")["registration"] == "updated", sends);
    }
}

#[test]
#[ignore = "needs Osmocom and ../shared"]
fn a_bts_that_starts_late_restarts_and_babbles_is_lost_and_found() {
    let babble = r#"python3 -c "
import random, socket
random.seed(1)
for n in range(600): socket.socket(type=socket.SOCK_DGRAM).sendto(random.randbytes(n % 200), ('127.0.0.1', 5700 + n % 3))""#;
    let folder = lab(
        AT_HOME,
        &format!(
            "camp a 50 & terminal=$!; sleep 2; cell; sleep 6; stop; {babble}; \
             sleep 8; cell --lac 24; wait $terminal"
        ),
    );
    assert!(events(&folder, "a", "service").iter().any(|event| event["service"] == "none"));
    assert_has(&summary(&folder, "a")["location"], &json!({"registered": "001-01", "lac": 24}));
}
