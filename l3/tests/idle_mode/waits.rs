//! What a terminal may and may not do while the network makes it wait, and after it has been refused one service.

use campon_l3::Purpose::{Detach, LocationUpdate, PageResponse};
use campon_l3::{EventKind, Outcome};

use super::{HOME, Log, Of, Script};
use crate::log::reason;

const CONGESTED: &str = "reject = 22; back_off = true";

fn registered(seconds: u32) -> Script {
    Script::new(seconds).rules("3gpp").sim(&format!("registered = '{HOME}'; lac = 1; tmsi = '01020304'"))
}

#[test]
fn t3246_leaves_pages_and_the_detach_in_the_stored_area() {
    let congested = |lac: u8| registered(100).cell("A", HOME, -60, &format!("{CONGESTED}; lac = {lac}"));
    let play = |lac| {
        congested(lac).act(20, "call").at(40, "do = 'page'; identity = 'tmsi'").act(60, "switch-off").play()
    };
    // The page ends the wait, so the update is tried again.
    assert_eq!(play(1).accesses(), [LocationUpdate, PageResponse, LocationUpdate, Detach]);
    assert_eq!(play(2).accesses(), [LocationUpdate]);
    assert!(reason(play(1).events(Of::Access)[0]).text.contains("T3246"));
}

#[test]
fn t3246_does_not_hold_back_a_special_class_where_that_applies() {
    let updates = |plmn: &str, class: u8| {
        let script = Script::new(200).rules("3gpp").sim(&format!("access_classes = [1, {class}]"));
        let script = script.cell("A", plmn, -60, CONGESTED).cell("B", plmn, -80, "lac = 2");
        script.change(60, "B", "level_dbm = -50").play().updates().len()
    };
    assert_eq!(
        [updates(HOME, 11), updates("246-82", 14), updates("246-82", 11), updates(HOME, 2)],
        [2, 2, 1, 1]
    );
}

#[test]
fn t3246_outlasts_a_power_cycle_and_ends_only_in_a_network_that_is_not_equivalent() {
    let log =
        registered(200).cell("A", HOME, -60, CONGESTED).act(20, "switch-off").act(30, "switch-on").play();
    assert_eq!(log.updates(), ["A"]);
    let updates = |equivalent: &str| {
        let script =
            Script::new(600).rules("3gpp").cell("A", HOME, -60, &format!("t3212_minutes = 6; {equivalent}"));
        let script =
            script.cell("B", "246-82", -80, "").change(20, "A", CONGESTED).change(450, "A", "on = false");
        script.play().updates().len()
    };
    assert_eq!([updates("equivalent = ['246-82']"), updates("equivalent = []")], [2, 3]);
}

#[test]
fn circuit_and_packet_access_each_have_their_own_wait() {
    let verdicts = |first: &str, second: &str| {
        let script =
            Script::new(60).cell("A", HOME, -60, "").change(10, "A", "assignment_wait_seconds = 100");
        script
            .act(20, first)
            .change(25, "A", "assignment_wait_seconds = 0")
            .act(30, second)
            .act(40, first)
            .play()
            .verdicts()
    };
    assert_eq!([verdicts("call", "gprs-attach"), verdicts("gprs-attach", "call")], [[true, true, false]; 2]);
}

#[test]
fn gprs_is_forbidden_neither_at_home_nor_after_a_manual_pick() {
    let refused = |plmn| {
        Script::new(90).rules("3gpp").cell("A", plmn, -60, "attach_reject = 14").act(20, "gprs-attach")
    };
    assert_eq!(refused(HOME).act(30, "gprs-attach").play().verdicts(), [true, true]);
    let script = refused("246-82").act(30, "gprs-attach").at(40, "do = 'select'; plmn = '246-82'");
    assert_eq!(
        script.act(50, "gprs-attach").act(60, "gprs-attach").play().verdicts(),
        [true, false, true, false]
    );
}

#[test]
fn a_sim_that_is_unknown_for_circuit_services_may_still_attach() {
    let play = |rules: &str, cause: u8| {
        let script = Script::new(60).rules(rules).cell("A", HOME, -60, &format!("reject = {cause}"));
        script.act(20, "call").act(30, "gprs-attach").act(40, "gprs-attach").play()
    };
    assert_eq!(play("3gpp", 2).verdicts(), [false, true, true]);
    assert!(matches!(
        play("3gpp", 2).events(Of::GprsAttach)[0].kind,
        EventKind::GprsAttach(Outcome::Accepted)
    ));
    assert_eq!(play("3gpp", 3).verdicts(), [false, true, false]);
    assert_eq!(play("gsm", 2).verdicts(), [false; 3]);
}

#[test]
fn priority_access_thr_can_close_packet_access() {
    let allows = |threshold: u8| {
        let script = Script::new(30).cell("A", HOME, -60, &format!("priority_access_thr = {threshold}"));
        script.act(20, "gprs-attach").play().verdicts()[0]
    };
    assert_eq!([0, 2, 3, 7].map(allows), [false, false, true, true]);
}

#[test]
fn a_terminal_with_no_cell_looks_for_one_to_detach_on() {
    let lost = |keys: &str| {
        let script = registered(80).cell("A", HOME, -60, "neighbours = []").cell("B", HOME, -70, keys);
        script.change(30, "A", "cell_barred = true").act(33, "switch-off")
    };
    let detaches = |log: &Log| log.accesses().into_iter().filter(|&purpose| purpose == Detach).count();
    assert_eq!(detaches(&lost("on = true").play()), 1);
    assert_eq!(detaches(&lost("on = false").change(38, "B", "on = true").play()), 1);
    assert_eq!(detaches(&lost("attach = false").play()), 0);
    let log = lost("on = false").play();
    assert!(detaches(&log) == 0 && (38.0..53.0).contains(&log.times(Of::SwitchedOff)[0]));
    assert_eq!(lost("on = false").act(35, "switch-on").play().times(Of::SwitchedOn), [0.0, 35.0]);
}

#[test]
fn another_cell_of_the_area_is_no_reason_to_retry_a_rejected_update() {
    let updates = |rules: &str, cause: u8| {
        let script = Script::new(200).rules(rules).cell("A", HOME, -60, &format!("reject = {cause}"));
        script.cell("B", HOME, -80, "").change(120, "B", "level_dbm = -40").play().updates().contains(&"B")
    };
    assert_eq!([updates("3gpp", 17), updates("3gpp", 48), updates("gsm", 17)], [false, true, true]);
}
