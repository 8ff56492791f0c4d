//! Field conditions from another generator, and real cells' blocks as other tools capture them.

use serde_json::{Value, json};

use crate::support::{Folder, PROGRAM, Run, assert_has, column, read_json, shared};

#[test]
#[ignore = "needs ../shared"]
fn damaged_recordings_give_exactly_their_cells_with_no_doubt() {
    for scene in [
        "sectors",
        "sectors-mirrored",
        "slow-host",
        "trickle",
        "odd-bytes",
        "cheap-tuner",
        "near-far",
        "spur",
        "sparks",
        "synchronised",
    ] {
        let folder = Folder::new();
        Run::of(&mut folder.tool(shared("signals/field"), &format!("{scene} a --seed 6 --seconds 4")))
            .succeeds();
        let (cells, truth) = (folder.json("scan a.sigmf-meta"), read_json(&folder.path("a.truth.json")));
        for key in ["arfcn", "bsic", "lac", "ci"] {
            assert_eq!(
                column(&cells, key),
                column(truth["cells"].as_array().unwrap(), key),
                "{key} in {scene}"
            );
        }
        assert!(cells.iter().all(|cell| cell["channel_certain"] == true), "{scene}");
    }
}

fn on_capture(command: &str, name: &str) -> Vec<Value> {
    let path = shared(&format!("vectors/captures/{name}.pcap"));
    Run::of(Folder::new().command(&format!("{command} --json")).arg(path)).succeeds().objects()
}

#[test]
#[ignore = "needs ../shared"]
fn each_cell_of_a_capture_keeps_its_own_messages() {
    let own = json!({"ci": 62301, "cell_arfcns": [39, 79, 103, 110], "ncc_permitted": [3, 7]});
    for (name, blocks) in [("two-cells-one-arfcn", 40), ("cell-revisited", 41)] {
        let cells = on_capture("scan", name);
        assert_eq!(column(&cells, "plmn"), json!(["231-02", "208-10"]), "{name}");
        assert_has(&cells[0], &own);
        assert_eq!(
            (&cells[0]["blocks"], cells[0]["level_dbm"].as_f64().map(f64::round)),
            (&json!(blocks), Some(-60.0))
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn what_a_capture_does_not_state_is_not_made_up() {
    assert_has(
        &on_capture("scan", "arfcn-zero")[0],
        &json!({"arfcn": null, "freq_hz": null, "channel_certain": false}),
    );
    let summary = on_capture("camp", "no-level").pop().unwrap();
    assert_has(&summary["cell"], &json!({"arfcn": 60, "level_dbm": null, "c1": null, "c2": null}));
}

#[test]
#[ignore = "needs ../shared"]
fn a_phones_capture_gives_its_cells() {
    let cells = on_capture("scan", "qcsuper-si-only");
    assert_eq!(column(&cells, "plmn"), Value::from(vec!["208-10"; 8]));
    let serving = cells.iter().find(|cell| cell["ci"] == 47555).unwrap();
    assert_has(
        serving,
        &json!({"missing": [], "cell_arfcns": [83, 116], "rac": 30, "channel_certain": false}),
    );
}

#[test]
#[ignore = "needs ../shared, GNU Radio and zstd"]
fn recordings_are_read_as_other_programs_and_people_save_them() {
    Run::of(Folder::new().tool(shared("signals/saved_forms.py"), "--seed 3").arg(PROGRAM)).succeeds();
}

#[test]
#[ignore = "needs ../shared"]
fn todays_band_is_measured_rightly() {
    let scenes = "portal far-portal intermod squeezed rising-floor cochannel-10 lte-only idle-lte-only mast-at-speed two-heads";
    let folder = Folder::new();
    let mut trials = folder.tool(shared("trials/band.py"), &format!("{PROGRAM} --seed 7 --only {scenes}"));
    let run = Run::of(trials.env("TMPDIR", folder.path("")));
    assert!(run.status == Some(0) && run.stdout.contains("PASS"), "{run:?}");
}
