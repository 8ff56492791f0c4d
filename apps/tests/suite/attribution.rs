//! Which cell a signal is, on which channel, and how surely.

use std::time::Duration;

use campon::l2::CellInfo;
use campon::l2::gsm::broadcast_cycle;
use campon::phy::source::gsmtap::{Channel, Packet, PcapFile};
use campon::phy::synth::{Scene, Transmitter};
use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, assert_near, column};
use campon_testkit::harsh::{Harsh, Score};
use campon_testkit::signals::{cell, cell_with, cf32, channel, info, values_of, with};

/// What the cell with this CI broadcasts, if its SI 1 has these channels.
fn listing(ci: u16, own: &[u16]) -> CellInfo {
    let mut info = info("001-01", ci);
    info.cell_arfcns = Some(own.into());
    info
}

fn samples(seconds: f64, ppm: f64, cells: impl IntoIterator<Item = Transmitter>) -> Vec<f32> {
    values_of(with(Scene::new(1e6, 943.1e6).seconds(seconds).ppm(ppm).noise_dbfs(-50.0), cells))
}

fn run(values: &[f32], arguments: &str) -> Run {
    let freq = if arguments.contains("--freq") { "" } else { "--freq 943.1M" };
    Folder::new().pipe(&cf32(values), &format!("{arguments} - --datatype cf32 --rate 1M {freq}")).succeeds()
}

/// Loses `lost` values after each `kept`.
fn with_losses(values: &[f32], kept: usize, lost: usize) -> Vec<f32> {
    values.chunks(kept + lost).flat_map(|run| &run[..kept.min(run.len())]).copied().collect()
}

fn places(run: &Run) -> Value {
    run.objects().iter().map(|cell| json!([cell["arfcn"], cell["channel_certain"]])).collect()
}

#[test]
fn harsh_scenes_have_no_cell_wrong_with_confidence_or_listed_twice() {
    let scores = (0..24).map(Harsh::new).map(|scene| {
        let score = scene.judge(&scene.scan());
        assert!(!score.has_fault(), "{scene}\n{score}");
        score
    });
    let score = scores.fold(Score::default(), Score::plus);
    assert!(score.right - score.right_but_doubted > score.on_air / 2, "{score}");
}

#[test]
fn sectors_of_one_mast_are_cells_and_their_images_are_not() {
    let sector = |number, db| {
        cell_with(channel(number), 9, &listing(number, &[])).started_seconds_ago(77.0).snr_db(db)
    };
    let mut values = samples(2.2, 0.0, [sector(39, 40.0), sector(40, 30.0), sector(42, 16.0)]);
    values.chunks_mut(2).for_each(|sample| sample[0] *= 1.04);
    assert_eq!(column(&run(&values, "scan --json").objects(), "ci"), json!([39, 40, 42]));
    let blocks = run(&values, "monitor --json").objects();
    assert!(
        blocks.iter().filter(|block| block["arfcn"] == 42).count() >= 8,
        "held blocks were not passed on"
    );
}

#[test]
fn lost_samples_are_counted_and_kept_out_of_the_crystal_error() {
    let values = with_losses(&samples(5.0, 47.0, [cell(39), cell(42)]), 2 * 300_000, 2 * 54_613);
    let run = run(&values, "scan --json").says("samples are missing").says("crystal error +47.");
    assert_eq!(places(&run), json!([[39, true], [42, true]]));
}

#[test]
fn a_trickle_of_losses_leaves_the_channel_in_doubt_unless_si1_settles_it() {
    // The crystal is so fast that the nearest channel is the wrong one.
    for (own, arfcn, is_certain) in [(&[][..], 39, false), (&[40], 40, true)] {
        let values = samples(3.0, 130.0, [cell_with(channel(40), 9, &listing(1, own))]);
        let run = run(&with_losses(&values, 2 * 50_000, 2 * 5), "scan --json").says("by burst timing");
        assert_eq!(places(&run), json!([[arfcn, is_certain]]));
        assert_near(&run.objects()[0]["ppm"], if is_certain { 130.0 } else { -82.0 }, 1.0);
    }
}

#[test]
fn a_wrong_centre_frequency_is_doubted_in_the_table_and_in_camp() {
    let values = samples(2.2, 47.0, [cell(40)]);
    let scan = run(&values, "scan --freq 943.23M").prints("40?").says("Check --freq");
    assert!(!scan.stderr.contains('±'), "{}", scan.stderr);
    run(&values, "camp --freq 943.23M").prints("camped on ARFCN 40?");
    assert_eq!(places(&run(&values, "scan --json --freq 943.23M --ppm -91")), json!([[40, true]]));
}

#[test]
fn a_capture_too_short_for_timing_says_so() {
    let short = run(&samples(0.07, 20.0, [cell(40)]), "scan --json").says("--ppm");
    assert_eq!(places(&short), json!([[40, false]]));
}

#[test]
fn real_samples_give_no_mirror_cell() {
    let mut values = samples(1.2, 12.0, [cell(39)]);
    values.chunks_mut(2).for_each(|sample| sample[1] = sample[0]);
    assert_eq!(places(&run(&values, "scan --json").says("same real signal")), json!([[39, true]]));
}

#[test]
fn two_cells_on_one_channel_are_told_apart_in_reasons() {
    let cells = [(11, 1, 28.0), (22, 2, 16.0)]
        .map(|(bsic, ci, db)| cell_with(channel(40), bsic, &listing(ci, &[])).snr_db(db));
    run(&samples(4.0, 0.0, cells), "camp --imsi 001010000000001")
        .prints("camped on ARFCN 40 (BSIC 11, CI 1)")
        .prints("not ARFCN 40 (BSIC 22");
}

/// A capture with neither channel nor level, as gr-gsm writes.
fn unstated(info: &CellInfo) -> Folder {
    let mut bytes = Vec::new();
    let mut file = PcapFile::new(&mut bytes).unwrap();
    for (multiframe, block) in (0..16).zip(broadcast_cycle(info).unwrap().iter().cycle()) {
        let packet = Packet::new(channel(0), Channel::Bcch, 51 * multiframe + 2, block.to_vec());
        file.write(&packet, Duration::from_millis(235) * multiframe).unwrap();
    }
    let folder = Folder::new();
    folder.write("a.pcap", bytes);
    folder
}

#[test]
fn a_capture_gets_its_channel_from_si1_or_the_user() {
    let places = |own: &[u16], flags: &str| {
        places(&unstated(&listing(1, own)).run(&format!("scan a.pcap --json {flags}")))
    };
    assert_eq!(places(&[], ""), json!([[null, false]]));
    assert_eq!(places(&[725], ""), json!([[725, false]]));
    assert_eq!(places(&[725], "--arfcn 725"), json!([[725, true]]));
    assert_eq!(places(&[725], "--arfcn 600,700"), json!([]));
    assert_eq!(places(&[], "--freq 943M"), json!([[40, false]]));
}

#[test]
fn camp_says_what_it_assumed_of_a_capture() {
    let run = unstated(&listing(1, &[])).run("camp a.pcap --json --imsi 001010000000001").succeeds();
    let summary = run.says("assumed").says("states no channel").objects().pop().unwrap();
    assert_eq!(summary["service"], "normal");
    assert_has(
        &summary["cell"],
        &json!({"arfcn": null, "level_dbm": null, "c1": null, "level_assumed": true}),
    );
}
