//! Registering with osmo-bts-trx and osmo-bsc. Their ports are fixed, so each cell has a network namespace.

use serde_json::{Value, json};

use super::dissect;
use crate::support::{Folder, PROGRAM, Run, assert_has, column, shared};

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

/// One page in the 7-bit alphabet and one in UCS-2, as an operator would type them in. The texts were packed by pycrate.
const PAGES: [(&str, &str); 2] = [
    (
        "401011120f11\
         46f6fb4d06ddc37277da7dd681d8e5b0bd0ca2a3cb207b98cd2ee7411b94fb7ddfa458a01a68536e34\
         1a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d168341a8d46a3d100",
        "Flood warning: leave the valley {now}, 5 €",
    ),
    (
        "401111134811\
         041d04300432043e0434043d0435043d04380435000d000d000d000d000d000d000d000d000d000d00\
         0d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d000d",
        "Наводнение",
    ),
];

/// Makes a copy of the lab with a CBCH by this `edit`, and defines `announce`, which enters the pages at osmo-bsc's console.
/// That addresses the SDCCH/4 of timeslot 0 wherever the CBCH is, so the cell must have one.
fn with_cell_broadcast(edit: &str) -> String {
    let commands: String =
        PAGES.iter().map(|page| format!(r"bts 0 smscb-command normal 4 {}\r\n", page.0)).collect();
    format!(
        r#"sed '{edit}' "$CELL" > cell; chmod +x cell; CELL=./cell
announce() {{ python3 -c "
import socket, time
console = socket.create_connection(('127.0.0.1', 4242))
console.sendall(b'enable\r\n{commands}')
time.sleep(1)"; }}
"#
    )
}

const ON_SDCCH8: &str = "s/phys_chan_config SDCCH8/&+CBCH/";

#[track_caller]
fn assert_has_the_pages(lines: &[Value]) {
    let messages: Vec<_> = lines.iter().filter(|line| line["type"] == "cbs").cloned().collect();
    assert_eq!(column(&messages, "text"), json!(PAGES.map(|page| page.1)));
    assert_has(&messages[0], &json!({"message_id": 4370, "serial": 16400}));
}

#[test]
#[ignore = "needs Osmocom, tshark and ../shared"]
fn a_message_entered_at_the_bsc_comes_out_here_and_in_tshark() {
    for edit in [ON_SDCCH8, r#"s/"CCCH+SDCCH4"/"CCCH+SDCCH4+CBCH"/"#] {
        let monitor = r#""$CAMPON" monitor --device osmo-bts://127.0.0.1 --cell-broadcast --json --pcap a.pcap --seconds 14"#;
        let script =
            format!("{monitor} > a.json & terminal=$!; cell --combined; sleep 3; announce; wait $terminal");
        let folder = lab(AT_HOME, &(with_cell_broadcast(edit) + &script));
        assert_has_the_pages(
            &folder.read("a.json").lines().map(|line| line.parse().unwrap()).collect::<Vec<_>>(),
        );
        let read = Run::of(&mut folder.tool("tshark", "-n -r a.pcap -T fields -e gsm_cbs.message_content"))
            .succeeds();
        PAGES.iter().fold(read, |read, page| read.prints(page.1));
    }
}

#[test]
#[ignore = "needs Osmocom, gr-gsm and ../shared"]
fn the_same_comes_from_the_bts_s_bursts_as_samples_and_through_gr_gsm() {
    let air = r#"import sys
sys.dont_write_bytecode = True
sys.path.append(sys.argv[1])
import air, numpy as np
from gnuradio import blocks, gr, gsm
records = np.fromfile("dump", np.uint8)
records = records[: len(records) // 154 * 154].reshape(-1, 154)
bursts = {(int.from_bytes(it[1:5], "big"), int(it[0] & 7)): it[6:] for it in records}
air._burst = lambda carrier, fn, tn, rng, coded: bursts.get((fn, tn), air.DUMMY)
carrier = air.Carrier("GSM900", 50, 20.0, profile="tu50", first_fn=max(bursts)[0] - 2400)
air.receive([carrier], 945e6, 1e6, 10.5, np.random.default_rng(1))[0].astype(np.complex64).tofile("a_945M_1000k.cf32")
top, receiver, sink = gr.top_block(), gsm.receiver(4, [50], []), gsm.burst_file_sink("a.bursts")
top.connect(blocks.file_source(8, "a_945M_1000k.cf32"), gsm.gsm_input(fc=945e6, samp_rate_in=1e6, osr=4, ppm=0), receiver)
top.msg_connect(receiver, "C0", sink, "in")
top.run()"#;
    let script = "$CELL --combined --arfcn 50 --dump dump --seconds 40 > network.json & running=$!
for _ in $(seq 200); do sleep 0.1; grep -q on_air network.json && break; done; sleep 6; announce; sleep 6";
    let folder = lab(AT_HOME, &(with_cell_broadcast(ON_SDCCH8) + script));
    Run::of(folder.write("make.py", air).tool("/usr/bin/python3", "make.py").arg(shared("signals")))
        .succeeds();
    for input in ["a_945M_1000k.cf32", "a.bursts"] {
        assert_has_the_pages(&folder.json(&format!("monitor {input} --cell-broadcast")));
    }
}
