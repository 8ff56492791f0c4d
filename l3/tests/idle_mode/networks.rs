//! PLMN selection, where the rule sets agree.

use campon_l3::sim::Mode;
use campon_l3::{EventKind, Service};

use super::{HOME, Of, Script};

fn three_networks(seconds: u32) -> Script {
    let script = Script::new(seconds).sim("preferred = ['234-02']");
    script.cell("other", "234-01", -60, "").cell("preferred", "234-02", -70, "").cell("home", HOME, -80, "")
}

#[test]
fn the_automatic_order_is_home_then_preferred_then_others() {
    let log =
        three_networks(200).change(20, "home", "on = false").change(80, "preferred", "on = false").play();
    assert_eq!(log.updates(), ["home", "preferred", "other"]);
}

#[test]
fn the_registered_network_comes_first_at_switch_on_and_after_lost_coverage() {
    let script = three_networks(30).sim("registered = '234-01'");
    assert_eq!(script.play().camps(), ["other"]);
    let script = Script::new(300)
        .cell("other", "234-01", -70, "")
        .cell("home", HOME, -60, "on = false")
        .change(20, "other", "on = false");
    assert_eq!(
        script.change(100, "other", "on = true").change(100, "home", "on = true").play().camps(),
        ["other"]
    );
}

#[test]
fn manual_mode_lists_networks_in_order_and_waits_for_the_user() {
    let log = three_networks(60)
        .set("mode = 'manual'")
        .sim("forbidden = ['234-01']")
        .at(30, "do = 'select'; plmn = '234-02'")
        .play();
    let EventKind::Networks(list) = &log.events(Of::Networks)[0].kind else { panic!() };
    let list = Vec::from_iter(list.iter().map(|network| (network.plmn.to_string(), network.forbidden)));
    assert_eq!(list, [(HOME.into(), false), ("234-02".into(), false), ("234-01".into(), true)]);
    assert!(log.updates() == ["preferred"] && log.times(Of::ChannelRequest)[0] >= 30.0);
}

#[test]
fn the_mode_is_remembered_across_a_power_cycle() {
    let script = three_networks(120).at(20, "do = 'select'; plmn = '234-01'").act(40, "switch-off").change(
        45,
        "other",
        "on = false",
    );
    let log = script.act(50, "switch-on").play();
    assert_eq!(
        (log.updates(), log.status().mode, log.status().service),
        (vec!["home", "other"], Mode::Manual, Service::Limited)
    );
}

#[test]
fn user_reselection_goes_by_the_order_not_by_the_registration() {
    assert_eq!(
        three_networks(60).sim("registered = '234-01'").act(30, "reselect").play().camps(),
        ["other", "home"]
    );
}

#[test]
fn the_home_search_keeps_to_the_sims_period() {
    let script = |minutes: u32| {
        let script = Script::new(3000)
            .sim(&format!("home_search_minutes = {minutes}"))
            .cell("rival", "246-82", -60, "");
        script.cell("home", HOME, -90, "on = false").change(400, "home", "on = true").play()
    };
    assert!((400.0..400.0 + 730.0).contains(&script(12).arrival("home")));
    assert_eq!(script(0).camps(), ["rival"]);
}

#[test]
fn a_three_digit_network_code_is_matched_whole() {
    let script = Script::new(10).other_sim(Some("imsi = '310260123456789'; mnc_length = 3"));
    assert_eq!(
        script.cell("near miss", "310-261", -60, "").cell("home", "310-260", -80, "").play().camps(),
        ["home"]
    );
}

#[test]
fn a_full_forbidden_list_makes_room() {
    let script = Script::new(20).sim("forbidden = ['234-01', '234-02', '234-03', '234-04']").cell(
        "A",
        "234-05",
        -60,
        "reject = 11",
    );
    assert_eq!(script.play().forbidden(), ["234-02", "234-03", "234-04", "234-05"]);
}

#[test]
fn changing_to_manual_mode_keeps_the_registered_network() {
    let script = Script::new(120)
        .cell("A", HOME, -70, "")
        .change(20, "A", "on = false")
        .act(60, "manual")
        .change(70, "A", "on = true");
    assert_eq!(script.play().status().service, Service::Normal);
}

#[test]
fn reselection_returns_to_a_weak_network_at_once_if_there_is_no_other() {
    let script = Script::new(40).rules("gmr1").sim("registered = '234-01'").cell("A", "234-01", -90, "");
    assert_eq!(script.act(30, "reselect").act(35, "call").play().verdicts(), [true]);
}

#[test]
fn an_equivalent_network_that_keeps_failing_is_left() {
    for fault in ["reject = 17", "answers_access = false"] {
        let script = Script::new(400).rules("3gpp").cell(
            "home",
            HOME,
            -80,
            "equivalent = ['246-82']; neighbours = ['other']",
        );
        let log = script.cell("other", "246-82", -60, fault).play();
        assert!(log.camps().contains(&"other") && log.updates().len() > 2, "{fault}");
    }
}

#[test]
fn user_reselection_ignores_equivalent_networks() {
    let script = Script::new(60).rules("3gpp").sim("preferred = ['234-01', '234-02']");
    let script = script.cell("A", "234-01", -60, "equivalent = ['234-02']").cell("B", "234-02", -70, "");
    assert_eq!(script.act(20, "reselect").play().updates(), ["A", "B"]);
}
