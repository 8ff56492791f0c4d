//! Sweeping and camping with a dongle behind rtl_tcp.

use std::io::Write;
use std::net::TcpListener;

use campon::phy::synth::Transmitter;
use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, assert_near, column};
use campon_testkit::dongle::Dongle;
use campon_testkit::signals::{beam, cell, cell_with, channel, info};

const BIAS_TEE: u8 = 14;
const GAIN: u8 = 4;

fn dongle(cells: impl IntoIterator<Item = Transmitter>) -> Dongle {
    Dongle { cells: cells.into_iter().collect(), ..Dongle::default() }
}

fn run(dongle: Dongle, arguments: &str) -> Run {
    Folder::new().run(&format!("{arguments} --json --device {}", dongle.serve().device()))
}

fn by_channel(run: &Run) -> Vec<Value> {
    let mut cells = run.objects();
    cells.sort_by_key(|cell| cell["arfcn"].as_u64());
    cells
}

#[test]
fn a_sweep_opens_the_radio_once_finds_every_cell_and_replays_the_same() {
    let numbers = [3, 21, 40, 62, 87, 124, 975, 1010];
    let (folder, server) = (Folder::new(), dongle(numbers.map(cell)).serve());
    let run = folder
        .run(&format!("scan --band gsm900 --json --record sweep --device {}", server.device()))
        .succeeds()
        .says("crystal error +");
    let cells = by_channel(&run);
    assert_eq!((column(&cells, "arfcn"), column(&cells, "ci")), (json!(numbers), json!(numbers)));
    for cell in &cells {
        assert_has(cell, &json!({"neighbours": [5, 60, 120]}));
        assert_near(&cell["ppm"], 40.0, 1.0);
    }
    assert_eq!(server.log().connections, 1);
    assert!(!server.log().commands.contains(&(BIAS_TEE, 1)));

    let replayed = by_channel(&folder.run("scan sweep.sigmf-meta --json").succeeds());
    for key in ["arfcn", "bsic", "ci", "neighbours"] {
        assert_eq!(column(&replayed, key), column(&cells, key));
    }
}

#[test]
fn a_quick_sweep_wants_only_identity_and_barring() {
    let cells = by_channel(&run(dongle([5, 24, 47].map(cell)), "scan --quick --arfcn 5,24,47").succeeds());
    assert_eq!(
        (column(&cells, "ci"), column(&cells, "cell_barred")),
        (json!([5, 24, 47]), json!([false, false, false]))
    );
    assert!(cells.iter().any(|cell| cell["missing"] != json!([])), "{cells:?}");
}

#[test]
fn a_neighbour_that_was_in_a_fade_is_looked_for_again() {
    // The first looks are over by then, and SI 2 has not come yet.
    let faded = cell(60).snr_db_by_time(|t| if t < 1.3 { -99.0 } else { 20.0 });
    let mut listing = info("001-01", 5);
    listing.neighbours = Some(vec![60]);
    let serving = cell_with(channel(5), 5, &listing).started_seconds_ago(0.7);
    let cells = by_channel(&run(dongle([serving, faded]), "scan --arfcn 5,60").succeeds());
    assert_eq!(column(&cells, "ci"), json!([5, 60]));
}

#[test]
fn an_alias_is_no_cell_even_outside_the_band_but_a_namesake_is() {
    let cells = [
        cell(63).snr_db(42.0),
        cell(118).snr_db(42.0),
        cell_with(channel(30), 9, &info("001-01", 1)),
        cell_with(channel(40), 9, &info("001-01", 2)),
    ];
    let run = run(Dongle { alias_db: Some(-30.0), ..dongle(cells) }, "scan --rate 2M").succeeds();
    assert_eq!(column(&by_channel(&run), "arfcn"), json!([30, 40, 63, 118]), "{}", run.stdout);
}

#[test]
fn slow_retunes_are_measured_and_leave_no_copy_of_a_cell() {
    let numbers = [8, 19, 33];
    let channels: Vec<String> = (1..=50).map(|number| number.to_string()).collect();
    let run = run(
        Dongle { stale_seconds: 0.12, ..dongle(numbers.map(cell)) },
        &format!("scan --arfcn {}", channels.join(",")),
    );
    assert_eq!(column(&by_channel(&run), "arfcn"), json!(numbers), "{}", run.stdout);
    run.says("a retune takes");
}

#[test]
fn retunes_that_show_later_than_the_gain_are_noticed_and_cost_no_cell() {
    let numbers = [8, 19, 33, 50];
    for late_seconds in [0.06, 0.25] {
        let run = run(Dongle { late_seconds, ..dongle(numbers.map(cell)) }, "scan --arfcn 1-50");
        let cells = by_channel(&run);
        assert_eq!(
            (column(&cells, "arfcn"), column(&cells, "ci")),
            (json!(numbers), json!(numbers)),
            "{run:?}"
        );
        run.says("noticed stale samples");
    }
}

#[test]
fn a_sweep_too_short_to_notice_late_retunes_still_finds_its_cell() {
    let run = run(Dongle { late_seconds: 0.15, ..dongle([cell(17)]) }, "scan --arfcn 17");
    assert_eq!(column(&run.objects(), "ci"), json!([17]));
}

#[test]
fn tunings_that_look_alike_are_not_taken_for_late_retunes() {
    let numbers = [10, 40, 70];
    let run = run(dongle(numbers.map(cell)), "scan --arfcn 10,40,70");
    assert_eq!(column(&by_channel(&run), "ci"), json!(numbers));
    assert!(!run.stderr.contains("stale"), "{}", run.stderr);
}

#[test]
fn levels_compare_across_tunings_and_gains() {
    let server = dongle([cell(20).snr_db(49.0), cell(90).snr_db(39.0)]).serve();
    let cells = by_channel(
        &Folder::new().run(&format!("scan --arfcn 20,90 --json --device {}", server.device())).succeeds(),
    );
    assert!(server.log().commands.contains(&(GAIN, 297)), "the strong cell should have clipped");
    assert_near(&cells[0]["level_dbfs"], cells[1]["level_dbfs"].as_f64().unwrap() + 10.0, 1.0);
    assert_eq!(cells[0]["level_estimated"], true);
}

#[test]
fn a_band_beyond_the_tuner_and_a_refused_rate_are_named() {
    run(dongle([]), "scan --band DCS1800").exits(1).says("1764 MHz");
    run(dongle([]), "scan --rate 0.8M").exits(1).says("0.900001 to 3.2 MS/s");
}

#[test]
fn a_band_is_swept_as_far_as_the_tuner_goes() {
    let fc0012 = Dongle { tuner: 2, ..dongle([cell(71), cell(90)]) };
    let partly = run(fc0012, "scan --arfcn 71,72,73,90").succeeds().says("948.6 MHz").says("from ARFCN 73");
    assert_eq!(column(&partly.objects(), "ci"), json!([71]));
    run(Dongle { tuner: 4, ..dongle([]) }, "scan")
        .exits(1)
        .says("GSM900 is out of range")
        .says("438 to 924 MHz");
}

#[test]
fn clipping_is_blamed_on_the_gain_only_where_the_user_set_it() {
    let loud = || dongle([cell(40).snr_db(90.0)]);
    assert!(!run(loud(), "scan --arfcn 40").says("attenuator").stderr.contains("Lower the gain"));
    run(loud(), "scan --arfcn 40 --gain 30").says("Lower the gain");
}

#[test]
fn a_silent_l_band_brings_up_the_tuners_known_faults() {
    run(dongle([]), "scan --band GMR1-L --arfcn 480").succeeds().says("PLL").says("hot").says("bias tee");
}

#[test]
fn beams_are_swept_with_the_bias_tee_on_only_meanwhile() {
    let server = dongle([beam(500, 17, 0.0), beam(520, 18, 0.0)]).serve();
    let arguments =
        format!("scan --band GMR1-L --arfcn 500,501,519,520 --bias-tee --json --device {}", server.device());
    let beams = by_channel(&Folder::new().run(&arguments).succeeds());
    assert_eq!(
        (column(&beams, "arfcn"), column(&beams, "spot_beam_id")),
        (json!([500, 520]), json!([17, 18]))
    );
    let switched: Vec<_> = server
        .log()
        .commands
        .into_iter()
        .filter(|command| command.0 == BIAS_TEE)
        .map(|command| command.1)
        .collect();
    assert_eq!(switched, [1, 0]);
}

#[test]
fn unmarked_losses_are_recovered_from() {
    let blocks = run(Dongle { loss_period: 1.0, ..dongle([cell(40)]) }, "monitor --arfcn 40 --seconds 5")
        .succeeds()
        .objects();
    assert!(blocks.len() >= 12 && blocks.last().unwrap()["t"].as_f64() > Some(4.0), "{blocks:?}");
    assert!(blocks.iter().all(|block| block["arfcn"] == 40));
}

#[test]
fn a_dropped_connection_or_a_stall_fails_with_the_results_so_far() {
    let dropped = run(Dongle { hang_up_at: 3.0, ..dongle([cell(40)]) }, "scan --arfcn 40 --deep");
    assert_eq!(column(&dropped.exits(1).says("connection").objects(), "ci"), json!([40]));
    let stalled = run(Dongle { stall_at: 3.0, ..dongle([cell(40)]) }, "scan --arfcn 40 --deep");
    assert_eq!(column(&stalled.exits(1).says("no samples").objects(), "ci"), json!([40]));
}

#[test]
fn another_kind_of_server_is_not_mistaken_for_a_radio() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let arguments = format!("scan --device rtl_tcp://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || listener.accept().unwrap().0.write_all(b"HTTP/1.1 400 Bad Request\r\n"));
    Folder::new().run(&arguments).exits(1).says("did not greet");
}

#[test]
fn camping_follows_a_neighbour_in_another_tuning_and_reselects() {
    let fading = cell(5).snr_db_by_time(|t| if t < 5.0 { 30.0 } else { 14.0 });
    let arguments = "camp --arfcn 5,60 --imsi 001010000000001 --dbm-offset -50 --seconds 17";
    let events = run(dongle([fading, cell(60).snr_db(23.0)]), arguments).succeeds().objects();
    let camps: Vec<_> = events
        .iter()
        .filter(|event| event["event"] == "camped")
        .map(|event| &event["cell"]["arfcn"])
        .collect();
    assert_eq!(camps, [5, 60]);
    assert_has(events.last().unwrap(), &json!({"service": "normal", "registration": "assumed"}));
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_results_and_leaves_a_valid_recording() {
    use std::io::{BufRead, BufReader};
    let (folder, server) = (Folder::new(), dongle([cell(40)]).serve());
    let mut child = folder
        .command(&format!("monitor --arfcn 40 --json --record kept --device {}", server.device()))
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.by_ref().any(|line| line.unwrap().contains("si3")));
    crate::support::interrupt(&child);
    Run::from(child.wait_with_output().unwrap()).succeeds();
    assert_eq!(column(&folder.json("scan kept.sigmf-meta"), "ci"), json!([40]));
}

#[test]
fn a_calibration_holds_at_any_gain_and_in_a_replay() {
    let folder = Folder::new();
    folder.write("roof.toml", "base = 'rtlsdr-r820t'\ndbm_offset = -68.5");
    let level = |arguments: &str| folder.json(&format!("scan {arguments}"))[0]["level_dbm"].clone();
    let live = |flags: &str| {
        level(&format!(
            "--arfcn 40 --profile roof.toml {flags} --device {}",
            dongle([cell(40)]).serve().device()
        ))
    };
    let usual = live("").as_f64().unwrap();
    for other in [live("--gain 28 --record low"), level("low"), live("--gain TUNER=33.8")] {
        assert_near(&other, usual, 1.0);
    }
}

#[test]
fn a_sweep_that_is_killed_has_recorded_its_tunings() {
    let (folder, server) = (Folder::new(), dongle([]).serve());
    let mut child = folder.command(&format!("record cut --device {}", server.device())).spawn().unwrap();
    let tunings = || {
        std::fs::read_to_string(folder.path("cut.sigmf-meta"))
            .unwrap_or_default()
            .matches("core:frequency")
            .count()
    };
    while tunings() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    child.kill().and(child.wait()).unwrap();
    let description: Value = serde_json::from_str(&folder.read("cut.sigmf-meta")).unwrap();
    assert_ne!(description["captures"][1]["core:frequency"], description["captures"][2]["core:frequency"]);
    folder.run("scan cut").succeeds();
}
