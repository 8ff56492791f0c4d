//! Location updating.

use campon_l3::{EventKind, Purpose, Registration, Service, UpdateKind};

use super::{HOME, Of, Script};

#[test]
fn attach_and_detach_follow_the_cells_flag() {
    let script =
        |keys| Script::new(60).cell("A", HOME, -70, keys).act(20, "switch-off").act(30, "switch-on").play();
    let log = script("attach = true");
    assert_eq!(log.update_kinds(), [UpdateKind::Normal, UpdateKind::Attach]);
    assert!(
        log.events(Of::SignallingAccess)
            .iter()
            .any(|event| matches!(event.kind, EventKind::Access(Purpose::Detach, _)))
    );
    assert_eq!(script("attach = false").times(Of::ChannelRequest).len(), 1);
}

#[test]
fn periodic_updates_come_with_t3212() {
    let log = Script::new(800).cell("A", HOME, -70, "t3212_minutes = 6").play();
    assert_eq!(log.update_kinds(), [UpdateKind::Normal, UpdateKind::Periodic, UpdateKind::Periodic]);
    assert!(
        log.times(Of::LocationUpdate).windows(2).all(|pair| (360.0..363.0).contains(&(pair[1] - pair[0])))
    );
}

#[test]
fn an_illegal_terminal_is_silent_until_a_power_cycle() {
    for cause in [2, 3, 6] {
        let script =
            Script::new(400).cell("A", HOME, -70, &format!("reject = {cause}")).cell("B", "234-01", -60, "");
        let log = script
            .act(100, "call")
            .act(110, "emergency-call")
            .act(300, "switch-off")
            .act(310, "switch-on")
            .play();
        assert_eq!((log.updates(), log.verdicts()), (vec!["A", "A"], vec![false, true]));
        assert_eq!(
            (log.status().registration, log.status().service),
            (Registration::NoImsi, Service::Limited)
        );
    }
}

#[test]
fn other_failures_are_retried_four_times_at_t3211() {
    for keys in ["reject = 17", "reject = 4", "answers_updates = false"] {
        let log = Script::new(300).cell("A", HOME, -70, keys).play();
        let times = log.times(Of::LocationUpdate);
        assert!(
            times.len() == 4 && times.windows(2).all(|pair| pair[1] - pair[0] >= 15.0),
            "{keys}: {times:?}"
        );
        assert_eq!(log.status().registration, Registration::NotUpdated);
    }
}

#[test]
fn forbidden_areas_are_avoided_until_switch_off() {
    let script = Script::new(200).cell("A", "234-01", -60, "reject = 13").cell("B", "234-01", -80, "lac = 2");
    let log = script.act(100, "switch-off").change(105, "B", "on = false").act(110, "switch-on").play();
    assert_eq!((log.updates(), log.forbidden()), (vec!["A", "B", "A"], vec![]));
}

#[test]
fn removing_the_sim_leaves_emergency_calls() {
    let log = Script::new(60).cell("A", HOME, -70, "").act(20, "remove-sim").play();
    let status = log.status();
    assert_eq!(status.service, Service::Limited);
    assert_eq!((status.normal_access.allowed, status.emergency_access.allowed), (false, true));
}

#[test]
fn a_new_area_is_tried_after_area_not_allowed_and_then_kept() {
    let script =
        Script::new(200).cell("A", HOME, -60, "reject = 12").cell("B", HOME, -75, "lac = 2; on = false");
    let log = script.change(40, "B", "on = true").play();
    assert_eq!((log.updates(), log.camps()), (vec!["A", "B"], vec!["A", "B"]));
}

#[test]
fn manual_mode_moves_to_an_open_area_at_once_and_stays_out_of_the_forbidden_one() {
    let script = Script::new(200).set("mode = 'manual'").sim("registered = '234-01'").cell(
        "A",
        "234-01",
        -60,
        "reject = 13",
    );
    let log = script.cell("B", "234-01", -75, "lac = 2").at(100, "do = 'select'; plmn = '234-01'").play();
    assert!(log.updates() == ["A", "B"] && log.arrival("B") < 6.0);
}

#[test]
fn used_up_attempts_start_over_after_an_outage_or_a_reselection() {
    let failing = Script::new(400).cell("A", HOME, -60, "reject = 17").change(100, "A", "reject = false");
    assert_eq!(failing.clone().play().status().service, Service::Limited);
    let outage = failing.clone().change(120, "A", "on = false").change(300, "A", "on = true");
    for script in [outage, failing.act(200, "reselect")] {
        assert_eq!(script.play().status().service, Service::Normal);
    }
}
