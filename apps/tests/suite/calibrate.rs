//! `campon calibrate`, and the bound on the crystal's error.

use campon::phy::synth::{Scene, Transmitter};
use campon_testkit::signals::{cell, cf32, values_of, with};
use serde_json::{Value, json};

use crate::support::{Folder, assert_has, assert_near};

const INPUT: &str = "a.cf32 --rate 1M --freq 943.1M";
/// What makes dBFS dBm, if noise of -40 dBFS in 1 MHz has come through a noise figure of 8 dB.
const OFFSET: f64 = -66.0;

fn recording(ppm: f64, cells: impl IntoIterator<Item = Transmitter>) -> Folder {
    let folder = Folder::new();
    let scene = Scene::new(1e6, 943.1e6).seconds(2.0).ppm(ppm).noise_dbfs(-40.0);
    folder.write("a.cf32", cf32(&values_of(with(scene, cells))));
    folder
}

fn calibrate(folder: &Folder, flags: &str) -> Value {
    folder.json(&format!("calibrate {INPUT} {flags}")).remove(0)
}

/// The cell on channel `number`, heard only with this Doppler shift.
fn moving(number: u16, doppler_hz: f64) -> Transmitter {
    cell(number).echo(0.0, 60.0, doppler_hz)
}

#[test]
fn the_crystal_error_is_one_number() {
    let folder = recording(-131.5, [39, 40, 42].map(cell));
    let printed = folder.run(&format!("calibrate {INPUT}")).succeeds().stdout;
    assert_near(&json!(printed.trim().parse::<f64>().unwrap()), -131.5, 0.05);
    assert_near(&calibrate(&folder, "")["uncertainty_ppm"], 0.03, 0.02);
}

#[test]
fn its_bound_allows_for_doppler() {
    let one_mast = vec![moving(40, 400.0)];
    let along_a_line = vec![moving(39, 300.0), moving(40, 300.0), moving(42, -300.0)];
    for cells in [one_mast, along_a_line] {
        let result = calibrate(&recording(12.0, cells), "");
        assert_near(&result["ppm"], 12.0, 3.0 * result["uncertainty_ppm"].as_f64().unwrap());
    }
}

#[test]
fn the_offset_comes_from_a_carrier_or_from_the_noise() {
    let result =
        calibrate(&recording(5.0, [cell(40), cell(42).snr_db(35.0)]), "--arfcn 40 --level-dbm=-91.7");
    assert_near(&result["dbm_offset"], OFFSET, 0.3);
    assert_eq!(result["level_estimated"], false);

    let result = calibrate(&recording(5.0, []), "--no-antenna");
    assert_near(&result["dbm_offset"], OFFSET, 0.3);
    assert_has(&result, &json!({"ppm": null, "level_estimated": true}));
}

#[test]
fn what_is_saved_holds_for_later_runs_and_leaves_the_profile_whole() {
    let folder = recording(44.0, [cell(40)]);
    folder.write("campon/profiles/roof.toml", "base = 'hackrf' # on the mast\nnoise_figure_db = 11\n");
    let level = || folder.json(&format!("scan {INPUT} --profile roof")).remove(0);

    folder
        .run(&format!("calibrate {INPUT} --profile roof --arfcn 40 --level-dbm=-70 --save"))
        .succeeds()
        .says("roof.toml");
    assert_has(&level(), &json!({"level_dbm": -70.0, "level_estimated": false}));
    assert_near(&folder.json("profiles roof")[0]["ppm"], 44.0, 0.05);

    folder
        .run(&format!("calibrate {INPUT} --profile roof --no-antenna --save"))
        .succeeds()
        .says("is the antenna off?");
    assert_near(&level()["level_dbm"], -91.7 + 3.0, 0.4);
    assert_eq!(level()["level_estimated"], true);
    let text = folder.read("campon/profiles/roof.toml");
    assert!(text.starts_with("base = 'hackrf' # on the mast\nnoise_figure_db = 11\nppm = 4"), "{text}");
}

#[test]
fn a_saved_error_of_another_radio_is_overruled_and_pointed_out() {
    let folder = recording(-90.0, [cell(40)]);
    folder.write("other.toml", "ppm = 110");
    let run = folder
        .run(&format!("scan {INPUT} --profile other.toml --json"))
        .succeeds()
        .says("calibrate --save again");
    assert_has(&run.objects()[0], &json!({"arfcn": 40, "channel_certain": true}));
}

#[test]
fn a_saved_error_settles_the_channel_where_timing_is_too_short() {
    let folder = recording(130.0, [cell(40)]);
    folder.write("own.toml", "ppm = 128");
    let cells = folder.json(&format!("scan {INPUT} --profile own.toml --seconds 0.07"));
    assert_has(&cells[0], &json!({"arfcn": 40, "channel_certain": true}));
}

#[test]
fn there_is_no_result_without_evidence() {
    let empty = recording(0.0, []);
    let fails = |folder: &Folder, flags: &str, status: i32, words: &str| {
        assert_eq!(folder.run(&format!("calibrate {INPUT} {flags}")).exits(status).says(words).stdout, "");
    };
    fails(&empty, "", 1, "no cell");
    fails(&empty, "--save", 2, "--profile");
    fails(&empty, "--level-dbm=-70", 2, "--arfcn");
    fails(&empty, "--level-dbm=-70 --arfcn 39-40", 2, "one carrier");
    fails(&recording(20.0, [cell(40)]), "--seconds 0.07", 1, "in doubt");
    empty.write("a.cf32", vec![0; 800_000]);
    fails(&empty, "--no-antenna", 1, "all alike");
}
