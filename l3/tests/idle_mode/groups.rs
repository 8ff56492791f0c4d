//! Group receive mode.

use campon_l3::{Event, EventKind, GroupEvent, UpdateKind};

use super::{HOME, Log, Of, Script};

const CALL: &str = "group_calls = [299]";

/// A member of group 299 in cell A, who asks to listen at 20 s.
fn listener(keys: &str) -> Script {
    Script::new(120)
        .sim("groups = [299, 200]")
        .cell("A", HOME, -60, keys)
        .at(20, "do = 'join-group'; group = 299")
}

/// Each event of a group call, as its state and cell.
fn story(log: &Log) -> Vec<String> {
    let word = |event: &Event| match event.kind {
        EventKind::GroupCall(_, GroupEvent::Notified(_)) => "notified",
        EventKind::GroupCall(_, GroupEvent::Joined(_)) => "joined",
        EventKind::GroupCall(_, GroupEvent::Left) => "left",
        _ => "refused",
    };
    let events = log.events(Of::GroupCall).into_iter();
    events.map(|event| format!("{} {}", word(event), log.cell_of(event).unwrap_or("nowhere"))).collect()
}

#[test]
fn only_the_subscribers_calls_are_notified_and_each_once() {
    let log = Script::new(100)
        .sim("groups = [299, 200]")
        .cell("A", HOME, -60, "group_calls = [555, 12299, 29, 1200]; group_priority = 'B'")
        .change(40, "A", "group_calls = []")
        .change(60, "A", CALL)
        .play();
    let notified = log.events(Of::GroupCall).into_iter().map(|event| match event.kind {
        EventKind::GroupCall(group, GroupEvent::Notified(call)) => (group, call),
        _ => panic!("{event:?}"),
    });
    let (groups, calls): (Vec<_>, Vec<_>) = notified.unzip();
    assert_eq!((groups, story(&log)), (vec![299, 200, 299], vec!["notified A".to_string(); 3]));
    assert_eq!(calls[0].priority, "B".parse().ok());
}

#[test]
fn a_listener_follows_the_call_until_a_cell_does_not_carry_it() {
    let log = listener(CALL)
        .cell("B", HOME, -80, &format!("lac = 2; {CALL}"))
        .cell("C", HOME, -90, "lac = 2")
        .change(30, "B", "level_dbm = -50")
        .change(70, "C", "level_dbm = -40")
        .play();
    assert_eq!(story(&log), ["notified A", "joined A", "joined B", "left C"]);
    // The new area is registered in first.
    assert!(log.updates() == ["A", "B"] && log.times(Of::LocationUpdate)[1] < log.times(Of::GroupCall)[2]);
}

#[test]
fn listening_ends_with_the_call_the_coverage_or_the_users_wish() {
    for (script, place, reason) in [
        (listener(CALL).change(50, "A", "group_calls = []"), "left A", "has ended"),
        (listener(CALL).change(50, "A", "on = false"), "left nowhere", "no cell"),
        (listener(CALL).at(50, "do = 'leave-group'; group = 299"), "left A", "user"),
        (listener(CALL).act(50, "emergency-call"), "left A", "channel of its own"),
        (listener(CALL).act(50, "page"), "left A", "page"),
        (listener(CALL).act(50, "switch-off"), "left A", "switched off"),
    ] {
        let log = script.play();
        assert_eq!(story(&log), ["notified A", "joined A", place]);
        assert!(crate::log::reason(log.events(Of::GroupCall)[2]).text.contains(reason), "{reason}");
        assert_eq!(log.status().group, None);
    }
}

#[test]
fn a_short_outage_or_a_periodic_update_only_interrupts() {
    let log = listener(CALL).change(50, "A", "on = false").change(56, "A", "on = true").play();
    assert_eq!(story(&log), ["notified A", "joined A", "joined A"]);
    let mut script = listener(&format!("{CALL}; t3212_minutes = 6"));
    script.top = "seconds = 400\n".into();
    let log = script.play();
    assert_eq!(
        (log.update_kinds(), log.status().group),
        (vec![UpdateKind::Normal, UpdateKind::Periodic], Some(299))
    );
    assert_eq!(story(&log), ["notified A", "joined A", "joined A"]);
}

#[test]
fn the_gate_has_a_say_only_when_the_channel_must_be_asked_for() {
    let barred = |keys: &str| listener(keys).change(10, "A", "barred_classes = [9]").play();
    let (told, untold) = (barred(CALL), format!("{CALL}; group_channel = false"));
    assert_eq!((story(&told), told.verdicts()), (vec!["notified A".into(), "joined A".into()], vec![]));
    assert_eq!((story(&barred(&untold))[1].as_str(), barred(&untold).verdicts()), ("refused A", vec![false]));
    let log = listener(&untold).play();
    assert_eq!((story(&log), log.verdicts()), (vec!["notified A".into(), "joined A".into()], vec![true]));
}

#[test]
fn limited_service_hears_only_calls_with_a_channel_and_an_invalid_sim_none() {
    let refused = |cause: u8, keys: &str| {
        story(&listener(&format!("reject = {cause}")).change(10, "A", &format!("{CALL}; {keys}")).play())
    };
    assert_eq!(refused(11, "group_channel = true"), ["notified A", "joined A"]);
    assert_eq!(refused(11, "group_channel = false"), ["refused A"]);
    assert_eq!(refused(3, "group_channel = true"), ["refused A"]);
}

#[test]
fn a_group_that_is_not_on_the_sim_cannot_be_joined() {
    let log = Script::new(40).cell("A", HOME, -60, CALL).at(20, "do = 'join-group'; group = 299").play();
    assert_eq!(story(&log), ["refused A"]);
}

#[test]
fn si10_spares_a_listener_the_reading_of_the_next_cell() {
    let arrival = |si10: bool| {
        let script = listener(&format!("{CALL}; si10 = {si10}")).set("reading = 'scheduled'");
        script.cell("B", HOME, -70, CALL).change(30, "B", "reselect_offset_db = 20").play().camps().len()
    };
    // Without it, the new offset goes unnoticed until the neighbour is read again, after five minutes.
    assert_eq!([arrival(true), arrival(false)], [2, 1]);
}
