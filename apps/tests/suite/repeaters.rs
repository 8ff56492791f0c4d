//! A cell that comes by more than one way.

use campon::phy::synth::Transmitter;
use campon_testkit::signals::{cell, cell_with, channel, info};
use serde_json::json;

use crate::band::{Air, FAINT_DBM, levels};
use crate::support::{assert_has, assert_near, column};

const CLOCK: f64 = 321.0;

/// The cell on channel `number`, so many microseconds late, with one Es/N0 before 1.5 s and another after.
fn way(number: u16, late_us: f64, before_db: f64, after_db: f64) -> Transmitter {
    let lead = CLOCK * f64::from(number) - late_us * 1e-6;
    cell(number)
        .started_seconds_ago(lead)
        .snr_db_by_time(move |time| if time < 1.5 { before_db } else { after_db })
}

#[test]
fn a_jump_to_another_path_costs_no_level_and_blames_no_computer() {
    for late_us in [-64.0, -35.0, -20.0, 20.0, 25.0, 64.0] {
        let air = Air::new(5e5, 3.0, [way(40, 0.0, 40.0, -99.0), way(40, late_us, -99.0, 20.0)]);
        let (folder, input) = air.saved();
        let run = folder.run(&format!("survey {input} --db a.gpkg --average 0.14")).succeeds();
        assert!(!run.stderr.contains("samples are missing"), "{late_us} µs");
        let stored =
            levels(&folder, "SELECT level_dbm - (SELECT max(level_dbm) FROM measurements) FROM measurements");
        assert!(stored.len() >= 20 && stored.iter().all(|&db| db > -21.5), "{late_us} µs: {stored:?}");
        let cells = air.scan();
        assert!(cells.len() == 1 && cells[0]["blocks"].as_u64() >= Some(12), "{late_us} µs: {cells:?}");
    }
}

#[test]
fn carriers_that_share_a_repeater_have_lost_no_samples_but_those_that_share_losses_have() {
    let through = [39, 42].map(|number| [way(number, 40.0, 40.0, -99.0), way(number, 0.0, -99.0, 20.0)]);
    let run = Air::new(1e6, 3.0, through.into_iter().flatten()).run("scan");
    assert!(!run.stderr.contains("samples are missing"), "{run:?}");

    let mut air = Air::new(1e6, 3.0, [39, 42].map(cell));
    air.values = air.values.chunks(2 * 800_000).flat_map(|piece| &piece[2 * 40..]).copied().collect();
    air.run("scan").says("samples are missing with no mark, in at least 3 places, 0.1 ms");
}

#[test]
fn a_cell_that_comes_by_two_equal_ways_is_one_cell_with_their_sum() {
    for late_us in [23.0, 27.0, 33.0, 45.0, 59.0] {
        for doppler_hz in [0.0, 0.4] {
            let cells =
                Air::new(5e5, 3.0, [cell(40).snr_db(25.0).echo(late_us * 1e-6, 0.0, doppler_hz)]).scan();
            assert_eq!(cells.len(), 1, "{late_us} µs");
            assert_has(&cells[0], &json!({"ci": 40, "channel_certain": true}));
            assert!(cells[0]["blocks"].as_u64() >= Some(10), "{late_us} µs: {}", cells[0]);
            assert_near(&cells[0]["level_dbfs"], -50.0 + 25.0 - 2.7, 1.0);
        }
    }
}

#[test]
fn a_synchronised_cell_is_not_taken_for_a_second_way() {
    let other = cell_with(channel(40), 41, &info("001-01", 41)).started_seconds_ago(CLOCK * 40.0 - 45e-6);
    let other = other.snr_db_by_time(|time| if time < 1.5 { -99.0 } else { 26.0 });
    let cells = Air::new(1e6, 4.0, [way(40, 0.0, 20.0, 20.0), other]).scan();
    assert_eq!(column(&cells, "ci"), json!([41, 40]));
    assert_near(&cells[1]["level_dbm"], FAINT_DBM + 20.0, 2.0);
}
