//! Where the rule sets differ. Each list of outcomes is for gsm, gmr1 and 3gpp.

use std::collections::BTreeSet;

use campon_l3::Service::{Limited, Normal};

use super::{HOME, Log, Of, Script};

fn under_each<T>(script: &Script, outcome: impl Fn(&Log) -> T) -> [T; 3] {
    ["gsm", "gmr1", "3gpp"].map(|rules| outcome(&script.clone().rules(rules).play()))
}

fn updates(script: &Script) -> [String; 3] {
    under_each(script, |log| log.updates().join(" "))
}

/// Every way in which it goes, over many seeds.
fn possible_updates(script: &Script) -> [String; 3] {
    let runs: Vec<_> = (0..12).map(|seed| updates(&script.clone().set(&format!("seed = {seed}")))).collect();
    [0, 1, 2].map(|rules| {
        Vec::from_iter(runs.iter().map(|run| run[rules].as_str()).collect::<BTreeSet<_>>()).join(" or ")
    })
}

#[test]
fn weak_unlisted_networks() {
    let weak = Script::new(10).cell("weak", "234-01", -92, "");
    assert_eq!(
        possible_updates(&weak.clone().cell("strong", "234-02", -60, "")),
        ["strong or weak", "strong", "strong"]
    );
    assert_eq!(updates(&weak), ["weak", "", "weak"]);
}

#[test]
fn user_reselection_and_the_registered_network() {
    let roaming = Script::new(60)
        .sim("registered = '234-01'")
        .cell("old", "234-01", -70, "")
        .cell("new", "234-02", -70, "")
        .act(30, "reselect");
    assert_eq!(possible_updates(&roaming), ["old new", "old or old new", "old new"]);
    let at_home =
        Script::new(60).cell("home", HOME, -70, "").cell("other", "234-02", -70, "").act(30, "reselect");
    assert_eq!(updates(&at_home), ["home other", "home", "home"]);
}

#[test]
fn the_registered_networks_place_in_the_order() {
    let script =
        Script::new(60).set("mode = 'manual'").cell("last", "234-01", -70, "").cell("new", "234-02", -70, "");
    let script = script
        .at(10, "do = 'select'; plmn = '234-01'")
        .at(20, "do = 'select'; plmn = '234-09'")
        .act(40, "automatic");
    assert_eq!(possible_updates(&script), ["last or last new", "last", "last or last new"]);
}

#[test]
fn location_area_not_allowed() {
    let script = Script::new(60)
        .sim("preferred = ['234-01']")
        .cell("A", "234-01", -70, "reject = 12")
        .cell("B", "234-02", -70, "");
    assert_eq!(updates(&script), ["A B", "A", "A"]);
    assert_eq!(under_each(&script, |log| log.status().service), [Normal, Limited, Limited]);
}

#[test]
fn no_suitable_cells_in_location_area() {
    let script = Script::new(12).cell("A", HOME, -60, "reject = 15").cell("B", HOME, -80, "lac = 2");
    assert_eq!(updates(&script), ["A", "A", "A B"]);
}

#[test]
fn congestion_and_protocol_errors_end_the_attempts() {
    for cause in [22, 111] {
        assert_eq!(
            updates(&Script::new(100).cell("A", HOME, -60, &format!("reject = {cause}"))),
            ["A A A A", "A A A A", "A"]
        );
    }
}

#[test]
fn the_location_after_roaming_not_allowed() {
    let script = Script::new(20).sim("registered = '234-01'; lac = 2; tmsi = '01020304'").cell(
        "A",
        "234-01",
        -60,
        "reject = 13",
    );
    assert_eq!(under_each(&script, |log| log.sim().location.tmsi.is_some()), [false, false, true]);
}

#[test]
fn forbidding_the_home_network() {
    let script = Script::new(20).cell("A", HOME, -70, "reject = 11");
    assert_eq!(under_each(&script, Log::forbidden), [vec![], vec![HOME], vec![]]);
}

#[test]
fn the_periodic_search() {
    let script = |visited: &str, better: &str| {
        let script = Script::new(4000).sim("preferred = ['234-02']").cell("visited", visited, -60, "");
        script.cell("better", better, -80, "on = false").change(400, "better", "on = true")
    };
    let quarter_hours = |log: &Log| log.times(Of::LocationUpdate).get(1).map(|t| (t / 900.0) as u32);
    assert_eq!(under_each(&script("246-82", HOME), quarter_hours), [Some(2), None, Some(4)]);
    assert_eq!(updates(&script("234-01", "234-02")), ["visited", "visited", "visited better"]);
    assert_eq!(updates(&script("234-01", HOME)), ["visited"; 3]);
}

#[test]
fn forbidden_areas_are_cleared_daily() {
    let script =
        Script::new(90_000).cell("A", "234-01", -60, "reject = 13").change(60, "A", "reject = false");
    assert_eq!(under_each(&script, |log| log.status().service), [Limited, Limited, Normal]);
}

#[test]
fn equivalent_networks() {
    let script = Script::new(90)
        .cell("A", HOME, -70, "equivalent = ['246-82']; neighbours = ['B']")
        .cell("B", "246-82", -80, "");
    assert_eq!(updates(&script.change(30, "B", "level_dbm = -55")), ["A", "A", "A B"]);
}

#[test]
fn the_operators_list_and_equivalent_home_networks() {
    let cells = |sim| Script::new(10).sim(sim).cell("A", "234-01", -70, "").cell("B", "234-02", -70, "");
    assert_eq!(possible_updates(&cells("operator_preferred = ['234-02']")), ["A or B", "A or B", "B"]);
    assert_eq!(updates(&cells("preferred = ['234-01']; equivalent_home = ['234-02']")), ["A", "A", "B"]);
}

#[test]
fn a_country_with_several_codes() {
    let script = Script::new(10).other_sim(Some("imsi = '234010000000003'; access_classes = [3, 12]")).cell(
        "A",
        "235-01",
        -70,
        "barred_classes = [3]",
    );
    assert_eq!(updates(&script), ["", "", "A"]);
}

#[test]
fn gprs_forbidden_in_one_network() {
    let script = Script::new(60)
        .cell("A", "234-01", -70, "attach_reject = 14")
        .act(10, "gprs-attach")
        .act(20, "gprs-attach");
    assert_eq!(under_each(&script, |log| log.verdicts().contains(&false)), [false, false, true]);
}
