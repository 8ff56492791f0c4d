//! Shared cells, barring by domain, extended access barring and GMR-1's access areas.

use super::{HOME, Of, Script};
use crate::log::{losers, reason};

fn shared(rules: &str, own: &str, home: &str) -> Script {
    let keys = format!("{own}; shared_with = [{{ plmn = '246-83' }}, {{ plmn = '{HOME}', {home} }}]");
    Script::new(60).rules(rules).cell("A", "246-82", -60, &keys)
}

#[test]
fn todays_rules_find_the_home_network_in_a_shared_cell() {
    let registered = |script: Script| script.play().registered();
    assert_eq!(registered(shared("3gpp", "lac = 1", "barred_classes = []")), HOME);
    assert_eq!(registered(shared("gsm", "lac = 1", "barred_classes = []")), "246-82");
    let placeholder = "common_plmn_allowed = false; shared_with = [{ plmn = '246-83' }]";
    let visitor =
        Script::new(60).rules("3gpp").sim("preferred = ['246-82']").cell("A", "246-82", -60, placeholder);
    assert_eq!(registered(visitor), "246-83");
}

#[test]
fn each_network_bars_each_domain_by_itself() {
    let verdicts =
        |own, home| shared("3gpp", own, home).act(20, "call").act(30, "gprs-attach").play().verdicts();
    assert_eq!(verdicts("barred_classes = [9]", "barred_classes = []"), [true, true]);
    assert_eq!(verdicts("lac = 1", "packet_barred_classes = [9]"), [true, false]);
    assert_eq!(verdicts("lac = 1", "barred_classes = [9], packet_barred_classes = []"), [false, true]);
}

#[test]
fn extended_access_barring_holds_back_only_those_it_is_meant_for() {
    let verdicts = |rules: &str, sim: &str, plmn: &str, subcategory: &str| {
        let script = Script::new(60).rules(rules).sim(sim).cell("A", plmn, -60, "");
        let script = script.change(10, "A", &format!("eab_classes = [9]; eab_subcategory = '{subcategory}'"));
        let verdicts = script.act(20, "call").act(30, "emergency-call").act(40, "page").play().verdicts();
        assert_eq!(verdicts[1..], [true, true]);
        verdicts[0]
    };
    let meter = "extended_access_barring = true";
    assert!(!verdicts("3gpp", meter, HOME, "all") && verdicts("gsm", meter, HOME, "all"));
    assert!(verdicts("3gpp", "extended_access_barring = false", HOME, "all"));
    assert!(verdicts("3gpp", &format!("{meter}; access_classes = [9, 12]"), HOME, "all"));
    assert!(verdicts("3gpp", meter, HOME, "roaming") && !verdicts("3gpp", meter, "234-01", "roaming"));
    let steered = format!("{meter}; operator_preferred = ['208-01', '234-01', '234-02']");
    assert!(
        verdicts("3gpp", &steered, "234-01", "not-preferred")
            && !verdicts("3gpp", &steered, "234-02", "not-preferred")
    );
}

/// A terminal in the North Sea, which only the access area of gateway 2 of `plmn` holds.
fn at_sea(plmn: &str, other: &str) -> Script {
    Script::new(120).set("position = '57,2'").sim(&format!(
        "access_areas = [{{ plmn = '{other}', msc_id = 1, centre = '25,55', radius_km = 2000 }}, \
         {{ plmn = '{plmn}', msc_id = 2, centre = '55,5', radius_km = 900 }}]"
    ))
}

#[test]
fn a_gateway_whose_access_area_holds_the_terminal_is_preferred() {
    let (outside, inside) = ("system = 'gmr1'; msc_id = 1", "system = 'gmr1'; msc_id = 2");
    let beams = |keys: &str| at_sea(HOME, HOME).cell("Far", HOME, -60, outside).cell("Near", HOME, -80, keys);
    assert_eq!(beams(inside).play().camps(), ["Near"]);
    let log = beams(&format!("{inside}; on = false")).change(30, "Near", "on = true").play();
    assert_eq!(log.camps(), ["Far", "Near"]);
    assert_eq!(reason(log.events(Of::Camped)[1]).clause, "GMR-1 02.011 3");
    for seed in 0..8 {
        let script = at_sea("901-06", "901-05").set(&format!("seed = {seed}"));
        assert_eq!(
            script.cell("Far", "901-05", -60, outside).cell("Near", "901-06", -80, inside).play().camps(),
            ["Near"]
        );
    }
}

#[test]
fn no_choice_among_beams_cites_a_gsm_specification() {
    let beam = "system = 'gmr1'";
    let script =
        Script::new(120).cell("A", HOME, -60, beam).cell("B", HOME, -70, beam).cell("C", "901-05", -70, beam);
    let log = script.change(20, "B", "level_dbm = -50").change(60, "B", "cell_barred = true").play();
    assert_eq!(log.camps(), ["A", "B", "A"]);
    for event in log.events(Of::Camped).into_iter().chain(log.events(Of::CellLost)) {
        let mut reasons = losers(event).into_iter().chain([reason(event)]);
        assert!(reasons.all(|reason| reason.clause == "campon policy"), "{event:?}");
    }
}
