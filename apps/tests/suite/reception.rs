//! The receiver on difficult signals.

use campon::l2::gsm::broadcast_cycle;
use campon::l2::hex;
use campon::phy::source::{Break, Datatype, Source};
use campon::phy::synth::{Scene, Transmitter};
use campon::phy::{Observation, Receiver, Serial, Settings};
use campon::pipeline::{Input, Options, Pipeline};
use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, assert_near, column};
use campon_testkit::signals::{beam, bytes_of, cell, cell_with, cf32, channel, info, values_of, with};

/// Around channel 40.
fn scene(seconds: f64) -> Scene {
    Scene::new(1e6, 943.1e6).seconds(seconds)
}

fn run(command: &str, scene: Scene) -> Run {
    let stream = scene.stream();
    let flags = format!(
        "--rate {} --freq {} --datatype {}",
        stream.rate(),
        stream.centre_hz().unwrap(),
        stream.datatype()
    );
    Folder::new().pipe(&bytes_of(scene), &format!("{command} - --json {flags}")).succeeds()
}

fn scan(scene: Scene) -> Vec<Value> {
    run("scan", scene).objects()
}

fn scan_values(values: &[f32], flags: &str) -> Run {
    Folder::new().pipe(&cf32(values), &format!("scan - --json --datatype cf32 {flags}")).succeeds()
}

#[test]
fn any_crystal_error_gives_the_true_channel() {
    for ppm in [-743.0, -150.0, -100.0, -65.0, -30.0, 30.0, 65.0, 100.0, 106.0, 150.0] {
        let cells = scan(with(Scene::new(2e6, 943.1e6).seconds(1.2).ppm(ppm), [cell(40)]));
        assert_eq!(column(&cells, "arfcn"), json!([40]), "at {ppm} ppm");
        assert_near(&cells[0]["ppm"], ppm, 1.0);
    }
}

#[test]
fn the_estimate_follows_a_warming_crystal() {
    let run = run(
        "scan",
        with(Scene::new(4e5, 943.02e6).seconds(30.0).ppm_by_time(|t| 40.0 + t / 3.0), [cell(40)]),
    );
    let cells = run.objects();
    assert_near(&cells[0]["blocks"], 127.0, 2.0);
    assert_near(&cells[0]["ppm"], 50.0, 1.0);
}

#[test]
fn any_rate_and_centre_will_do() {
    for (rate, offset) in [(250e3, 3e3), (270_833.333, 0.0), (571_428.571, -77.7e3), (61.44e6, 21.234_567e6)]
    {
        let cells = scan(with(Scene::new(rate, 943e6 + offset).seconds(0.25).noise_dbfs(-25.0), [cell(40)]));
        assert_eq!(
            (column(&cells, "arfcn"), column(&cells, "bsic")),
            (json!([40]), json!([40])),
            "at {rate} S/s"
        );
    }
}

#[test]
fn a_carrier_under_a_dc_spike_is_read() {
    let cells = scan(with(Scene::new(1e6, 943e6).seconds(1.2).noise_dbfs(-45.0).dc_offset(0.25), [cell(40)]));
    assert_eq!(column(&cells, "ci"), json!([40]));
}

#[test]
fn reports_depend_neither_on_threads_nor_on_chunks() {
    // Wide enough for the search to rest.
    let town = || with(Scene::new(3.3e6, 943.1e6).seconds(1.0).dc_offset(0.01), [36, 39, 40, 44].map(cell));
    let reports = |chunk: usize| {
        let receiver = Receiver::new(town().stream(), Settings::default());
        let mut receiver = if chunk < 2000 { receiver.unhurried() } else { receiver };
        bytes_of(town()).chunks(chunk).for_each(|bytes| receiver.push(bytes, &Serial));
        receiver.finish(&Serial);
        receiver.reports().collect::<Vec<_>>()
    };
    let whole = reports(usize::MAX);
    assert!(whole.len() > 20 && whole == reports(1001) && whole == reports(65_537));
    let cells = |threads| {
        let mut options = Options::default();
        options.threads = Some(threads);
        format!("{:?}", Pipeline::start(Input::samples(town()), options).unwrap().finish().cells)
    };
    assert!(cells(1) == cells(2) && cells(1) == cells(7));
}

#[test]
fn what_was_not_received_is_null_and_zero_is_zero() {
    let cycle = broadcast_cycle(&info("001-01", 0)).unwrap();
    let mut filler = [0x2b; 23];
    filler[..3].copy_from_slice(&[0x03, 0x03, 0x01]);
    let no_si3 = cycle.iter().map(|&block| if block == cycle[2] { filler } else { block }).collect();
    let cells = [(39, vec![filler]), (41, no_si3), (42, cycle)].map(|(number, cycle)| {
        Transmitter::gsm(channel(number), number as u8, cycle).started_seconds_ago(number.into())
    });
    let cells = scan(with(scene(2.2), cells));
    assert_eq!((column(&cells, "lac"), column(&cells, "ci")), (json!([null, 7, 7]), json!([null, null, 0])));
}

#[test]
fn the_extended_bcch_is_read_between_empty_pages() {
    let [mut si7, mut page] = [[0x2b; 23]; 2];
    si7[..3].copy_from_slice(&[0x01, 0x06, 0x1f]);
    page[..6].copy_from_slice(&[0x15, 0x06, 0x21, 0x00, 0x01, 0xf0]);
    let cycle = broadcast_cycle(&info("001-01", 1)).unwrap();
    let transmitter = Transmitter::gsm_with_ext(channel(40), 1, cycle, vec![page, page, si7]);
    let blocks = run("monitor", with(scene(2.2), [transmitter])).objects();
    let extended: Vec<Value> =
        blocks.into_iter().filter(|block| block["fn"].as_u64().unwrap() % 51 == 6).collect();
    assert_eq!(column(&extended, "type"), json!(["si7", "si7", "si7"]));
}

#[test]
fn two_cells_on_one_carrier_are_both_read() {
    for (stronger, weaker, seconds) in [(25.0, 16.0, 6.0), (35.0, 11.0, 3.0)] {
        let cells = [
            cell_with(channel(40), 11, &info("001-01", 1)).snr_db(stronger),
            cell_with(channel(40), 22, &info("001-02", 2)).snr_db(weaker),
        ];
        assert_eq!(
            column(&scan(with(scene(seconds).noise_dbfs(-40.0), cells)), "ci"),
            json!([1, 2]),
            "at {weaker} dB"
        );
    }
}

#[test]
fn a_third_cell_on_a_carrier_is_read_beneath_the_other_two() {
    let cell = |ci: u16| {
        cell_with(channel(40), 11 * ci as u8, &info("001-01", ci)).snr_db(48.0 - 8.0 * f64::from(ci))
    };
    assert_eq!(
        column(&scan(with(scene(6.0).noise_dbfs(-48.0), [1, 2, 3].map(cell))), "ci"),
        json!([1, 2, 3])
    );
}

#[test]
fn a_synchronised_cell_is_told_from_an_echo() {
    let cell = |bsic: u8, lead: f64| {
        cell_with(channel(40), bsic, &info("001-01", bsic.into())).started_seconds_ago(lead)
    };
    let scene = || scene(3.0).noise_dbfs(-45.0);
    for delay in [0.0, 8e-6, 50e-6] {
        let cells = scan(with(scene(), [cell(9, 100.0).snr_db(35.0), cell(12, 100.0 - delay).snr_db(26.0)]));
        assert_eq!(column(&cells, "ci"), json!([9, 12]), "{delay} s later");
        let cells = scan(with(scene(), [cell(9, 100.0).snr_db(35.0).echo(delay, -9.0, 3.0)]));
        assert_eq!(column(&cells, "ci"), json!([9]), "an echo {delay} s later");
    }
    // With one training sequence the two are harder to part, but neither is given the other's identity.
    for below in [2.0, 5.0, 9.0] {
        let cells = scan(with(scene(), [cell(9, 100.0).snr_db(35.0), cell(17, 100.0).snr_db(35.0 - below)]));
        assert!(cells.iter().all(|cell| cell["ci"].is_null() || cell["ci"] == cell["bsic"]), "{cells:?}");
        assert_eq!(cells[0]["ci"], 9);
    }
}

#[test]
fn a_spur_on_the_tone_and_sparks_cost_no_block() {
    let mut values = values_of(with(scene(2.4).noise_dbfs(-40.0), [cell(40).snr_db(6.0)]));
    let mut rng = fastrand::Rng::with_seed(1);
    for (index, [i, q]) in values.as_chunks_mut().0.iter_mut().enumerate() {
        let (sin, cos) = (std::f64::consts::TAU * (67_708.0 - 100e3) / 1e6 * index as f64).sin_cos();
        let spark = if rng.u32(..400) == 0 { 0.9 } else { 0.0 };
        (*i, *q) = (*i + 0.015 * cos as f32 + spark, *q + 0.015 * sin as f32);
    }
    assert_has(
        &scan_values(&values, "--rate 1M --freq 943.1M").objects()[0],
        &json!({"ci": 40, "blocks": 10}),
    );
}

#[test]
fn a_cell_that_comes_up_late_is_found_while_only_part_of_the_input_is_searched() {
    let late = cell(44).snr_db_by_time(|t| if t < 1.0 { -99.0 } else { 8.0 });
    let cells = scan(with(Scene::new(4e6, 943.1e6).seconds(2.6), [cell(40), late]));
    assert_eq!(column(&cells, "ci"), json!([40, 44]));
    assert!(cells[1]["blocks"].as_u64() >= Some(6), "{}", cells[1]);
}

#[test]
fn a_cell_too_weak_for_any_one_burst_is_found_either_way_round() {
    let mut values =
        values_of(with(Scene::new(5e5, 943.05e6).seconds(14.0).ppm(-61.0), [cell(40).snr_db(-11.5)]));
    for _ in 0..2 {
        let cells = scan_values(&values, "--rate 500k --freq 943.05M").objects();
        assert_eq!((column(&cells, "arfcn"), column(&cells, "bsic")), (json!([40]), json!([40])));
        values.chunks_mut(2).for_each(|sample| sample.swap(0, 1));
    }
}

#[test]
fn a_cell_beside_a_far_stronger_one_is_not_taken_for_a_reversed_one() {
    for (strong, weak) in [(37, 38), (42, 43)] {
        let cells = [cell(strong).snr_db(50.0), cell(weak).snr_db(16.0)];
        let cells = scan(with(Scene::new(2e6, 943.037e6).seconds(3.0).noise_dbfs(-55.0), cells));
        assert!(!cells.is_empty() && cells.iter().all(|cell| cell["arfcn"] == cell["bsic"]), "{cells:?}");
    }
}

#[test]
fn a_cell_whose_tone_lies_under_a_far_stronger_neighbour_is_found() {
    for weak in [39, 41] {
        let cells = [cell(40).snr_db(43.0), cell(weak).snr_db(17.0)];
        let cells = scan(with(Scene::new(2e6, 943.1e6).seconds(1.5).noise_dbfs(-50.0), cells));
        assert_eq!(column(&cells, "ci"), json!([weak.min(40), weak.max(40)]));
    }
}

#[test]
fn adding_up_weak_blocks_survives_a_change_of_message() {
    let [before, after] = [1, 2].map(|ci| broadcast_cycle(&info("001-01", ci)).unwrap());
    let cycle: Vec<_> = [before.repeat(5), after.repeat(7)].concat();
    let sent: Vec<String> = cycle.iter().map(|block| hex::encode(block)).collect();
    let blocks =
        run("monitor", with(scene(22.0).ppm(21.0), [Transmitter::gsm(channel(40), 1, cycle).snr_db(-4.0)]))
            .objects();
    assert!(
        blocks
            .iter()
            .all(|block| sent.iter().any(|hex| block["hex"] == *hex) && block["combined"].as_u64() > Some(1))
    );
    assert!(
        [before[2], after[2]].iter().all(|si3| blocks.iter().any(|block| block["hex"] == hex::encode(si3)))
    );
}

#[test]
fn a_cell_that_jumps_in_time_stays_one_cell() {
    let values = values_of(with(scene(12.0), [cell(40).snr_db(30.0)]));
    let kept =
        values.chunks(2 * 700_000).zip(0..).flat_map(|(piece, index)| &piece[2 * (20_000 + 1777 * index)..]);
    let cells = scan_values(&kept.copied().collect::<Vec<_>>(), "--rate 1M --freq 943.1M").objects();
    assert_eq!(column(&cells, "arfcn"), json!([40]));
}

#[test]
fn a_drive_recording_shows_its_reselection() {
    let mut listing = info("001-01", 5);
    listing.neighbours = Some(vec![6]);
    let second = cell(6).snr_db(20.0);
    let first = cell_with(channel(5), 5, &listing).snr_db_by_time(|t| (30.0 - 1.5 * t).max(14.0));
    let events =
        run("camp --imsi 001010000000001", with(Scene::new(6e5, 936.1e6).seconds(18.0), [first, second]))
            .objects();
    let camps: Vec<_> =
        events.iter().filter(|event| event["event"] == "camped").map(|event| &event["cell"]["ci"]).collect();
    assert_eq!(camps, [5, 6]);
}

#[test]
fn beams_survive_fading_bias_dc_and_a_channel_of_crystal_error() {
    for (ppm, bias) in [(-97.0, 1.0), (20.0, -1.0), (63.0, 0.0)] {
        let fading = beam(1007, 288, bias).snr_db(12.0).echo(5e-6, -7.0, 3.1);
        let scene =
            Scene::new(5e5, 1_556_468_750.0 / (1.0 + ppm * 1e-6)).seconds(6.0).ppm(ppm).dc_offset(0.05);
        let beams = scan(with(scene, [fading]));
        assert_eq!(beams.len(), 1);
        assert_has(
            &beams[0],
            &json!({"system": "gmr1", "arfcn": 1007, "plmn": "901-05", "spot_beam_id": 288}),
        );
        assert!(beams[0]["blocks"].as_u64() >= Some(16), "{}", beams[0]);
    }
}

#[test]
fn swapped_iq_and_damaged_samples_cost_nothing_else() {
    let mut values = values_of(with(scene(1.2).ppm(33.0), [cell(39)]));
    values.chunks_mut(2).for_each(|sample| sample.swap(0, 1));
    values
        .iter_mut()
        .step_by(100_003)
        .zip([f32::NAN, f32::INFINITY].iter().cycle())
        .for_each(|(value, bad)| *value = *bad);
    values.push(0.0);
    let cells = scan_values(&values, "--rate 1M --freq 943.1M").says("swapped").objects();
    assert_eq!((column(&cells, "arfcn"), column(&cells, "ci")), (json!([39]), json!([39])));
}

#[test]
fn a_loss_that_swaps_i_and_q_is_recovered_from() {
    let signal = || with(scene(1.0), [cell(39)]);
    let (mut receiver, bytes) = (Receiver::new(signal().stream(), Settings::default()), bytes_of(signal()));
    receiver.push(&bytes, &Serial);
    receiver.interrupt(Break::estimated(0.1), &Serial);
    receiver.push(&bytes[2..], &Serial);
    receiver.finish(&Serial);
    let late = receiver
        .reports()
        .filter(|report| report.time > 1.2 && matches!(report.observation, Observation::Block(_)));
    assert!(late.count() >= 3);
}

#[test]
fn with_no_frequency_cells_are_listed_by_offset() {
    let cells = scan_values(&values_of(with(scene(1.2), [cell(39)])), "--rate 1M").says("--freq").objects();
    assert_has(&cells[0], &json!({"arfcn": null, "offset_hz": -300_000, "ci": 39}));
}

#[test]
fn a_wrong_rate_is_pointed_out() {
    let values = values_of(with(Scene::new(64e6 / 112.0, 943e6).seconds(2.0), [cell(40)]));
    assert_eq!(scan_values(&values, "--rate 571428.571 --freq 943M").objects().len(), 1);
    scan_values(&values, "--rate 1M --freq 943M").says("--rate 571428.571");
}

#[test]
fn each_kind_of_empty_result_has_its_own_explanation() {
    let noise = values_of(Scene::new(10e6, 943e6).seconds(0.4));
    let explain = |values: &[f32], words: &str| {
        let run = scan_values(values, "--rate 10M --freq 943M").says(words);
        assert!(run.stdout.is_empty() && !run.stderr.contains("ppm"), "{run:?}");
    };
    explain(&noise, "only noise");
    explain(&vec![0.0; noise.len()], "all zeros");
    run("scan", Scene::new(2e6, 943e6).seconds(0.4).noise_dbfs(3.0).datatype(Datatype::CU8)).says("clipped");

    // A block of 300 subcarriers, a DC spike, and a steady tone where an FCCH would be.
    let (mut values, mut rng) = (noise, fastrand::Rng::with_seed(1));
    let symbols: Vec<Vec<[f32; 2]>> = (0..40).map(|_| ofdm_symbol(&mut rng)).collect();
    for (index, samples) in values.as_chunks_mut().0.chunks_mut(SYMBOL).enumerate() {
        for (place, ([i, q], symbol)) in samples.iter_mut().zip(&symbols[rng.usize(..40)]).enumerate() {
            let (sin, cos) =
                (std::f64::consts::TAU * 3.067_708e6 / 10e6 * (index * SYMBOL + place) as f64).sin_cos();
            (*i, *q) = (*i + symbol[0] + 0.1 + 0.02 * cos as f32, *q + symbol[1] + 0.02 * sin as f32);
        }
    }
    explain(&values, "wideband");
}

const SYMBOL: usize = 667;

fn ofdm_symbol(rng: &mut fastrand::Rng) -> Vec<[f32; 2]> {
    let phases: Vec<f32> = (0..300).map(|_| rng.f32()).collect();
    let sample = |n: usize| {
        let turns =
            phases.iter().zip(-150i16..).map(|(phase, k)| phase + f32::from(k) * n as f32 / SYMBOL as f32);
        turns
            .map(|turn| (std::f32::consts::TAU * turn).sin_cos())
            .fold([0.0; 2], |[i, q], (sin, cos)| [i + cos / 150.0, q + sin / 150.0])
    };
    (0..SYMBOL).map(sample).collect()
}
