//! Off-air captures, and signals that other people's encoders made.

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, assert_near, column, read_json, shared};

/// What `command` prints for a reference recording, and the recording's truth.
fn on_recording(command: &str, name: &str) -> (Vec<Value>, Value) {
    let path = |ending| shared(&format!("recordings/{name}.{ending}"));
    let run = Run::of(Folder::new().command(&format!("{command} --json")).arg(path("sigmf-meta")));
    (run.succeeds().objects(), read_json(&path("truth.json")))
}

fn only(object: &Value, keys: &[&str]) -> Value {
    object
        .as_object()
        .unwrap()
        .iter()
        .filter(|field| keys.contains(&field.0.as_str()))
        .map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_known_cell_of_the_off_air_captures_is_found() {
    for name in [
        "ireland-160ms",
        "uk-28ms",
        "sch-only-160ms",
        "three-carriers-20ms",
        "two-carriers-80ms",
        "no-fcch-20ms",
    ] {
        let (cells, truth) = on_recording("scan", &format!("gsm-off-air/{name}"));
        for known in truth["cells"].as_array().unwrap() {
            let cell = cells
                .iter()
                .find(|cell| cell["arfcn"] == known["arfcn"])
                .unwrap_or_else(|| panic!("{name}: {known}"));
            assert_has(cell, &only(known, &["bsic", "mcc", "mnc", "lac", "ci"]));
        }
    }
    for (name, ci) in [("ireland-160ms", 15149), ("uk-28ms", 12231)] {
        let summary =
            on_recording("camp --imsi 234100000000001", &format!("gsm-off-air/{name}")).0.pop().unwrap();
        assert_eq!(
            (&summary["cell"]["ci"], &summary["access"]),
            (&json!(ci), &json!({"normal": true, "emergency": true}))
        );
    }
}

fn generate(arguments: &str) -> (Folder, Value) {
    let folder = Folder::new();
    Run::of(&mut folder.tool(shared("signals/make-gsm"), &format!("{arguments} a"))).succeeds();
    let truth = read_json(&folder.path("a.truth.json"));
    (folder, truth)
}

#[test]
#[ignore = "needs ../shared"]
fn generated_scenes_give_exactly_their_cells() {
    let keys = [
        "band",
        "arfcn",
        "bsic",
        "mcc",
        "mnc",
        "lac",
        "ci",
        "barred_classes",
        "cell_barred",
        "max_retrans",
        "tx_integer",
        "neighbours",
    ];
    for scene in [
        "single --ppm -150",
        "dongle --seed 2",
        "dcs --seed 3",
        "pcs --seed 4 --ppm 110",
        "cochannel --below 6",
        "cochannel --below 0",
        "cochannel --below 24 --seconds 4",
        "empty",
    ] {
        let (folder, truth) = generate(scene);
        let (cells, known) = (folder.json("scan a.sigmf-meta"), truth["cells"].as_array().unwrap());
        assert_eq!(cells.len(), known.len(), "{scene}");
        for known in known {
            let cell = cells
                .iter()
                .find(|cell| cell["ci"] == known["ci"] && cell["arfcn"] == known["arfcn"])
                .unwrap_or_else(|| panic!("{scene}"));
            assert_has(cell, &only(known, &keys));
            assert_near(&cell["ppm"], truth["ppm"].as_f64().unwrap(), 1.0);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn weak_and_fading_blocks_are_decoded_and_none_wrongly() {
    for (signal, least) in [
        ("--esn0 1.5", 0.9),
        ("--esn0 7 --profile tu50", 0.85),
        ("--esn0 8 --profile ht100", 0.85),
        ("--esn0 8 --profile ra250", 0.9),
    ] {
        let (folder, truth) = generate(&format!("single --seconds 12 --ppm 31 --seed 5 {signal}"));
        let (blocks, sent) =
            (folder.json("monitor a.sigmf-meta"), truth["cells"][0]["blocks"].as_object().unwrap());
        assert!(
            blocks
                .iter()
                .all(|block| sent.get(&block["fn"].to_string()).is_none_or(|hex| *hex == block["hex"]))
        );
        let single = blocks.iter().filter(|block| block.get("combined").is_none()).count();
        assert!(single as f64 >= least * sent.len() as f64, "{signal}: {single} of {}", sent.len());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn gmr1_recordings_give_exactly_their_beams() {
    for name in ["clean", "noisy-offset", "two-beams", "wideband"] {
        let (beams, truth) = on_recording("scan", &format!("gmr1/{name}"));
        let mut known = truth["beams"].as_array().unwrap().clone();
        known.sort_by_key(|beam| beam["arfcn"].as_u64());
        for key in ["arfcn", "plmn", "msc_id", "spot_beam_id", "cell_barred"] {
            assert_eq!(column(&beams, key), column(&known, key), "{key} of {name}");
        }
        assert_eq!(column(&beams, "barred_classes"), column(&known, "barred_access_classes"));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn weak_gmr1_blocks_are_decoded_one_by_one_and_none_wrongly() {
    for (db, least) in [(2, 20), (3, 33), (4, 38), (5, 39)] {
        let (blocks, truth) = on_recording("monitor", &format!("gmr1/sensitivity-{db}db"));
        let sent = truth["beams"][0]["blocks"].as_array().unwrap();
        let was_sent = |block: &Value| {
            sent.iter().any(|sent| {
                sent["hex"] == block["hex"] && (block["fn"].is_null() || sent["fn"] == block["fn"])
            })
        };
        assert!(blocks.iter().all(was_sent), "{db} dB");
        assert!(blocks.iter().filter(|block| block.get("combined").is_none()).count() >= least, "{db} dB");
    }
}
