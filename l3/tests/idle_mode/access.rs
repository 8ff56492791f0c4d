//! The gate, and random access behind it.

use campon_l3::{EventKind, Outcome};

use super::{HOME, Of, Script};

fn verdicts(classes: &str, plmn: &str, barred: &str) -> Vec<bool> {
    let script = Script::new(40).sim(&format!("access_classes = [{classes}]")).cell("A", plmn, -70, "");
    script
        .change(10, "A", &format!("barred_classes = [{barred}]"))
        .act(20, "call")
        .act(30, "emergency-call")
        .play()
        .verdicts()
}

#[test]
fn one_open_class_is_enough() {
    assert_eq!(verdicts("3", HOME, "2, 4"), [true, true]);
    assert_eq!(verdicts("3", HOME, "3"), [false, true]);
    assert_eq!(verdicts("3", HOME, "3, 10"), [false, false]);
    assert_eq!(verdicts("3, 12", HOME, "3, 10"), [true, true]);
}

#[test]
fn special_classes_count_only_where_they_apply() {
    for (class, national, abroad) in
        [(11, false, false), (12, true, false), (13, true, false), (14, true, false), (15, false, false)]
    {
        let allowed = |plmn| verdicts(&format!("3, {class}"), plmn, "3, 10");
        assert_eq!(
            [allowed(HOME), allowed("246-82"), allowed("234-01")],
            [[true; 2], [national; 2], [abroad; 2]]
        );
    }
}

#[test]
fn without_a_sim_only_emergency_calls_pass() {
    let script = |keys| {
        Script::new(30).other_sim(None).cell("A", HOME, -70, keys).act(10, "call").act(20, "emergency-call")
    };
    assert_eq!(script("").play().verdicts(), [false, true]);
    assert_eq!(script("barred_classes = [10]").play().verdicts(), [false, false]);
}

#[test]
fn a_barred_class_holds_back_updates_and_page_responses_until_it_is_lifted() {
    let log =
        Script::new(60).cell("A", HOME, -70, "barred_classes = [9]").change(20, "A", "barred_classes = []");
    let log = log.change(30, "A", "barred_classes = [9]").act(40, "page").play();
    assert!(log.times(Of::ChannelRequest).iter().all(|t| (20.0..30.0).contains(t)));
    assert_eq!((log.updates(), log.verdicts()), (vec!["A"], vec![false]));
}

#[test]
fn requests_are_repeated_max_retrans_times_and_spread_by_tx_integer() {
    let log = Script::new(40)
        .cell("A", HOME, -70, "max_retrans = 7; tx_integer = 50")
        .change(10, "A", "answers_access = false")
        .act(20, "call")
        .play();
    let times: Vec<f64> = log.times(Of::ChannelRequest).into_iter().filter(|&t| t >= 20.0).collect();
    assert_eq!(times.len(), 8);
    // S is 55 slots for this Tx-integer (TS 44.018 table 3.3.1.1.2.1).
    let slots: Vec<f64> = times.windows(2).map(|pair| (pair[1] - pair[0]) * 26.0 / 0.12).collect();
    assert!(
        slots.iter().all(|gap| (54.5..106.5).contains(gap))
            && slots.iter().any(|gap| (gap - slots[0]).abs() > 2.0),
        "{slots:?}"
    );
    let failure = *log.events(Of::RandomAccess).last().unwrap();
    assert!(matches!(failure.kind, EventKind::RandomAccess(_, Outcome::Failed)));
    assert!(failure.time.as_secs_f64() - times[7] <= 5.0, "T3126");
}

#[test]
fn t3122_holds_back_all_but_emergency_calls() {
    let script = Script::new(90)
        .cell("A", HOME, -70, "")
        .change(10, "A", "assignment_wait_seconds = 40")
        .act(15, "call");
    let log = script
        .change(25, "A", "assignment_wait_seconds = 0")
        .act(30, "call")
        .act(40, "emergency-call")
        .act(70, "call")
        .play();
    assert_eq!(log.verdicts(), [true, false, true, true]);
}

#[test]
fn a_call_waits_for_a_search_and_an_emergency_call_starts_one() {
    let script = Script::new(40).cell("A", HOME, -70, "").cell("B", "234-01", -75, "").act(1, "call");
    let log = script.change(30, "A", "cell_barred = true").act(32, "emergency-call").play();
    assert!(log.verdicts() == [true, true] && log.times(Of::Access)[1] < 35.0);
}

#[test]
fn a_subscription_without_gprs_has_none_in_any_network() {
    let script = Script::new(60)
        .cell("A", HOME, -70, "attach_reject = 7")
        .cell("B", "234-01", -75, "")
        .act(10, "gprs-attach");
    assert_eq!(
        script.at(20, "do = 'select'; plmn = '234-01'").act(40, "gprs-attach").play().verdicts(),
        [true, false]
    );
}

#[test]
fn switching_off_does_not_wait_behind_a_call() {
    let script = Script::new(30).cell("A", HOME, -60, "answers_updates = false");
    assert_eq!(script.act(4, "call").act(5, "switch-off").play().times(Of::SwitchedOff), [5.0]);
}

#[test]
fn an_emergency_call_with_no_service_searches_at_once() {
    let script = Script::new(20).cell("A", HOME, -60, "on = false").change(3, "A", "on = true");
    assert_eq!(script.act(5, "emergency-call").play().verdicts(), [true]);
}

#[test]
fn a_search_does_not_end_the_wait_that_a_cell_asked_for() {
    let script = Script::new(40).cell("A", HOME, -60, "assignment_wait_seconds = 200");
    assert_eq!(script.act(10, "reselect").play().events(Of::ChannelRequest).len(), 1);
}
