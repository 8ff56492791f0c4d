//! The idle-mode cases of TS 51.010-1, as far as their text is known. Clause 27.10 is in `access_tables`.

use campon_l3::sim::UpdateStatus;
use campon_l3::{Registration, UpdateKind};

use super::{HOME, Of, Script};

const USUAL: &str = "rxlev_access_min_dbm = -90";

/// A terminal that reads the BCCH only when it must, as the cases assume.
fn script(seconds: u32) -> Script {
    Script::new(seconds).set("reading = 'scheduled'")
}

#[test]
fn case_20_1_the_strongest_suitable_cell_is_selected() {
    let script = script(40).cell("1", "234-01", -55, USUAL).cell("2", HOME, -60, "cell_barred = true");
    let log = script
        .cell("3", HOME, -65, "rxlev_access_min_dbm = -60")
        .cell("4", HOME, -75, USUAL)
        .act(30, "page")
        .play();
    assert_eq!((log.camps(), log.verdicts()), (vec!["4"], vec![true]));
}

#[test]
fn case_20_9_neighbour_levels_are_averaged() {
    let script = script(120)
        .cell("1", HOME, -60, &format!("{USUAL}; neighbours = [10, 30, 40, 50, 60, 70]"))
        .cell("2", HOME, -80, USUAL);
    // One second in five at -45 dBm averages -73 dBm, and four in five average -52 dBm.
    let pulse = |script: Script, start: u32| {
        script.change(start, "2", "level_dbm = -45").change(
            start + if start < 60 { 1 } else { 4 },
            "2",
            "level_dbm = -80",
        )
    };
    assert!((65.0..80.0).contains(&(20..100).step_by(5).fold(script, pulse).play().arrival("2")));
}

#[test]
fn case_20_13_a_new_bsic_has_a_neighbour_read_again() {
    let log = script(150)
        .cell("1", HOME, -75, USUAL)
        .cell("2", HOME, -80, USUAL)
        .change(50, "2", "bsic = 7; rxlev_access_min_dbm = -100")
        .play();
    assert!((50.0..135.0).contains(&log.arrival("2")));
}

#[test]
fn case_20_14_limited_service_allows_emergency_calls_and_has_no_hysteresis() {
    let script = script(120).sim("forbidden = ['234-01']").cell("1", "234-01", -75, "cell_barred = true");
    let script = script.cell("2", "234-01", -80, "rxlev_access_min_dbm = -70").cell(
        "3",
        "234-01",
        -80,
        &format!("{USUAL}; hysteresis_db = 14"),
    );
    let script = script
        .cell("4", "234-01", -85, &format!("{USUAL}; lac = 2"))
        .act(20, "call")
        .act(30, "emergency-call");
    let log = script.change(50, "4", "level_dbm = -77").play();
    assert_eq!((log.camps(), log.verdicts(), log.updates()), (vec!["3", "4"], vec![false, true], vec![]));
}

#[test]
fn case_20_17_with_no_suitable_neighbour_selection_starts_over() {
    let script = script(90).cell("1", HOME, -70, &format!("{USUAL}; neighbours = []")).cell(
        "2",
        HOME,
        -80,
        &format!("{USUAL}; on = false"),
    );
    let log = script.change(30, "1", "level_dbm = -100").change(30, "2", "on = true").play();
    assert!((35.0..80.0).contains(&log.arrival("2")));
}

#[test]
fn case_26_7_4_1_pages_are_answered_by_the_identity_that_was_given() {
    for (given, answered) in [("tmsi", vec![40.0, 50.0]), ("none", vec![40.0, 50.0]), ("imsi", vec![50.0])] {
        let script = script(60).cell("A", HOME, -70, "").cell(
            "B",
            HOME,
            -90,
            &format!("lac = 2; gives_identity = '{given}'"),
        );
        let log = script
            .change(10, "B", "level_dbm = -50")
            .at(40, "do = 'page'; identity = 'tmsi'")
            .at(50, "do = 'page'; identity = 'imsi'")
            .play();
        assert_eq!((log.updates(), log.times(Of::Access)), (vec!["A", "B"], answered), "{given}");
    }
}

#[test]
fn case_27_5_forbidden_networks_are_not_tried() {
    let script = script(200)
        .sim("forbidden = ['234-02']; preferred = ['234-02', '234-03']")
        .cell("listed", "234-02", -60, "");
    let log =
        script.cell("refusing", "234-03", -65, "reject = 11").cell("open", "234-01", -70, "lac = 9").play();
    assert_eq!(log.updates(), ["refusing", "open"]);
    assert_eq!(log.forbidden(), ["234-02", "234-03"]);
    assert_eq!(log.registered(), "234-01");
    assert_eq!(log.sim().location.lai, "234-01-9".parse().ok());
    assert!(log.sim().location.tmsi.is_some());
}

#[test]
fn case_27_5a_a_rejected_attach_forbids_the_network_and_erases_the_routing_area() {
    let script =
        script(60).sim("routing_area = '234-03-1-5'; p_tmsi = 'C0000001'; p_tmsi_signature = '010203'");
    let script =
        script.cell("A", "234-03", -60, "attach_reject = 11").act(20, "gprs-attach").act(40, "gprs-attach");
    let log = script.play();
    let gprs = &log.sim().gprs;
    assert!(
        gprs.rai.is_none_or(|rai| rai.lai.is_reserved()) && gprs.p_tmsi.is_none() && gprs.signature.is_none()
    );
    assert_eq!(gprs.status, UpdateStatus::PlmnNotAllowed);
    assert_eq!(log.verdicts(), [true, false]);
    assert_eq!(log.forbidden(), ["234-03"]);
}

#[test]
fn case_27_6_a_gap_in_the_forbidden_list_is_used_first() {
    for (file, [old, new, third, fourth]) in [
        ("32F420FFFFFF32F44032F450", ["234-02", "234-03", "234-04", "234-05"]),
        ("323420FFFFFF325440326450", ["234-023", "234-034", "234-045", "234-056"]),
    ] {
        let log = script(30)
            .sim(&format!("ef_fplmn = '{file}'"))
            .cell("A", new, -60, "attach = false; reject = 11")
            .act(20, "switch-off")
            .play();
        assert_eq!(log.forbidden(), [old, new, third, fourth]);
    }
}

#[test]
fn case_27_7_a_manual_registration_clears_the_entry() {
    for (entry, plmn) in [("32F410", "234-01"), ("322410", "234-012")] {
        let script = script(90).sim(&format!("ef_fplmn = 'FFFFFFFFFFFF{entry}FFFFFF'")).cell(
            "A",
            plmn,
            -60,
            "attach = false",
        );
        let log = script.at(60, &format!("do = 'select'; plmn = '{plmn}'")).play();
        assert!(log.times(Of::ChannelRequest)[0] >= 60.0);
        assert_eq!((log.status().registration, log.forbidden()), (Registration::Updated, vec![]));
    }
}

/// TS 34.123-1 clause 9.4.5.1.
#[test]
fn a_shorter_t3212_takes_the_rest_modulo_itself() {
    let registered = |seconds| script(seconds).sim("registered = '246-81'; lac = 1");
    let log = registered(500)
        .cell("A", HOME, -60, "t3212_minutes = 30")
        .change(183, "A", "t3212_minutes = 6")
        .play();
    let times = log.times(Of::LocationUpdate);
    assert!(
        log.update_kinds() == [UpdateKind::Attach, UpdateKind::Periodic]
            && (355.0..365.0).contains(&(times[1] - times[0]))
    );
    assert_eq!(
        registered(366).cell("A", HOME, -60, "t3212_minutes = 6; attach = false").play().update_kinds()[0],
        UpdateKind::Periodic
    );
}
