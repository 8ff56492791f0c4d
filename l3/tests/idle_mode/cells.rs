//! Cell selection and reselection.

use campon_l3::{Rules, Service};

use super::{HOME, Of, Script};
use crate::log::losers;

fn two_cells(seconds: u32, first: &str, second: &str) -> Script {
    Script::new(seconds).cell("A", HOME, -70, first).cell("B", HOME, -80, second)
}

#[test]
fn a_low_priority_cell_is_taken_only_for_want_of_another() {
    assert_eq!(two_cells(5, "cell_bar_qualify = true", "").play().camps(), ["B"]);
    assert_eq!(
        two_cells(5, "cell_bar_qualify = true; cell_barred = true", "on = false").play().camps(),
        ["A"]
    );
}

#[test]
fn every_loser_has_its_reason_and_clause() {
    let log =
        two_cells(5, "cell_barred = true", "").cell("C", "234-01", -60, "").cell("D", HOME, -90, "").play();
    let others = losers(log.events(Of::Camped)[0]);
    assert_eq!(others.len(), 3);
    assert!(others.iter().all(|reason| !reason.text.is_empty() && !reason.clause.is_empty()));
}

#[test]
fn a_better_neighbour_wins_after_five_seconds() {
    let log = two_cells(60, "", "").change(20, "B", "level_dbm = -60").play();
    assert!((25.0..32.0).contains(&log.arrival("B")));
    assert_eq!(log.updates(), ["A"]);
    assert_eq!(
        two_cells(60, "", "")
            .change(20, "B", "level_dbm = -66")
            .change(24, "B", "level_dbm = -80")
            .play()
            .camps(),
        ["A"]
    );
}

#[test]
fn another_area_must_be_better_by_the_hysteresis() {
    let log = two_cells(90, "hysteresis_db = 8", "lac = 2")
        .change(20, "B", "level_dbm = -63")
        .change(50, "B", "level_dbm = -61")
        .play();
    assert!(log.arrival("B") > 55.0);
    assert_eq!(log.updates(), ["A", "B"]);
}

#[test]
fn soon_after_a_reselection_five_more_decibels_are_needed() {
    let script = two_cells(90, "", "").cell("C", HOME, -90, "").change(20, "B", "level_dbm = -60").change(
        24,
        "C",
        "level_dbm = -57",
    );
    let log = script.play();
    assert!(log.arrival("C") >= log.arrival("B") + 15.0);
}

#[test]
fn offsets_and_penalty_time_enter_c2() {
    assert_eq!(two_cells(30, "", "reselect_offset_db = 12").play().camps(), ["A", "B"]);
    assert!(
        two_cells(90, "", "reselect_offset_db = 12; temporary_offset_db = 20; penalty_seconds = 60")
            .play()
            .arrival("B")
            > 60.0
    );
}

#[test]
fn only_listed_neighbours_are_measured() {
    assert_eq!(two_cells(90, "neighbours = []", "").change(20, "B", "level_dbm = -50").play().camps(), ["A"]);
}

#[test]
fn only_the_six_strongest_neighbours_are_candidates() {
    let crowd = |count: i32| {
        (0..count).fold(two_cells(60, "", "reselect_offset_db = 30"), |script, n| {
            script.cell(&format!("N{n}"), HOME, -72 - n, "")
        })
    };
    assert_eq!((crowd(5).play().camps(), crowd(6).play().camps()), (vec!["A", "B"], vec!["A"]));
}

#[test]
fn barring_or_lost_paging_blocks_make_it_leave() {
    for keys in ["cell_barred = true", "paging_loss = 1.0"] {
        assert!(
            (20.0..35.0).contains(&two_cells(40, "", "").change(20, "A", keys).play().arrival("B")),
            "{keys}"
        );
    }
}

#[test]
fn the_serving_cell_is_read_again_within_thirty_seconds() {
    let log = two_cells(90, "", "").set("reading = 'scheduled'").change(40, "A", "cell_barred = true").play();
    assert!((40.0..73.0).contains(&log.arrival("B")));
}

#[test]
fn the_stored_list_is_tried_first() {
    assert_eq!(two_cells(4, "", "").sim("registered = '246-81'; stored_arfcns = [10]").play().camps(), ["B"]);
}

#[test]
fn service_is_indicated_as_coverage_comes_and_goes() {
    let script =
        Script::new(200).sim("forbidden = ['234-01']").cell("A", HOME, -70, "").cell("B", "234-01", -70, "");
    let log = script
        .change(20, "A", "on = false")
        .change(60, "B", "on = false")
        .change(100, "A", "on = true")
        .play();
    let services = log.services();
    assert!(services.ends_with(&[Service::Limited, Service::None, Service::Normal]), "{services:?}");
    assert_eq!(u16::from(log.status().paging.unwrap().group), 579 % 32);
}

#[test]
fn beams_are_chosen_by_level_and_kept_by_hysteresis() {
    let beam = |id| format!("system = 'gmr1'; spot_beam_id = {id}; hysteresis_db = 3");
    let script = Script::new(90).sim("preferred = ['901-05']").cell("A", "901-05", -80, &beam(1)).cell(
        "B",
        "901-05",
        -82,
        &beam(2),
    );
    let log = script.change(20, "B", "level_dbm = -78").change(50, "B", "level_dbm = -76").play();
    assert!(log.arrival("B") > 55.0 && log.updates() == ["A", "B"] && log.rules == Rules::Gmr1);
}

#[test]
fn a_new_colour_code_on_the_serving_carrier_is_another_cell() {
    let log = Script::new(40).cell("A", HOME, -60, "").change(10, "A", "bsic = 9; lac = 2").play();
    assert_eq!((log.events(Of::CellLost).len(), log.events(Of::Camped).len()), (1, 2));
}

#[test]
fn the_nearest_beam_gives_way_if_its_area_is_refused() {
    let beam =
        |id: u8, keys: &str| format!("system = 'gmr1'; spot_beam_id = {id}; selection_power_db = 5; {keys}");
    let script = Script::new(200).rules("gsm").set("position = '10,10'");
    let script = script.cell("near", HOME, -70, &beam(1, "centre = '10,10'; reject = 12"));
    assert_eq!(script.cell("far", HOME, -72, &beam(2, "centre = '14,10'")).play().camps(), ["near", "far"]);
}

#[test]
fn a_pcs_cell_elsewhere_leaves_a_dcs_neighbour_list_alone() {
    let script =
        Script::new(60).cell("A", HOME, -60, "").cell("B", HOME, -70, "").cell("P", "310-26", -90, "");
    let script = script.change(0, "A", "arfcn = 600").change(0, "B", "arfcn = 610");
    let script = script.change(0, "P", "band = 'PCS1900'; arfcn = 700").change(10, "B", "level_dbm = -50");
    assert_eq!(script.play().camps(), ["A", "B"]);
}

#[test]
fn a_penalty_time_that_has_expired_stays_so() {
    let script = Script::new(200).cell("A", HOME, -60, "temporary_offset_db = 40; penalty_seconds = 620");
    let script = script.cell("B", HOME, -70, "").cell("C", HOME, -80, "").change(30, "A", "level_dbm = -78");
    let log = script.change(90, "C", "level_dbm = -65").change(150, "A", "level_dbm = -50").play();
    assert_eq!(log.camps(), ["A", "B", "C", "A"]);
}

#[test]
fn a_low_priority_cell_on_the_stored_list_waits_for_a_full_search() {
    let script = Script::new(30).sim(&format!("registered = '{HOME}'; lac = 1; stored_arfcns = [5]"));
    let low = script.cell("Low", HOME, -60, "cell_bar_qualify = true; neighbours = []");
    assert_eq!(low.clone().play().camps(), ["Low"]);
    assert_eq!(low.cell("Normal", HOME, -80, "neighbours = []").play().camps(), ["Normal"]);
}

#[test]
fn a_cell_of_an_equivalent_network_is_reselected_like_any_other() {
    let script =
        Script::new(600).rules("3gpp").cell("A", HOME, -60, "equivalent = ['246-82']; neighbours = ['B']");
    let keys = format!("equivalent = ['{HOME}']; neighbours = ['A']; reselect_offset_db = 30");
    let log = script.cell("B", "246-82", -70, &keys).play();
    assert_eq!((log.camps(), log.updates()), (vec!["A", "B"], vec!["A", "B"]));
    assert_eq!(log.services().last(), Some(&Service::Normal));
    assert!(log.times(Of::Service).iter().all(|&time| time < log.arrival("B")));
}
