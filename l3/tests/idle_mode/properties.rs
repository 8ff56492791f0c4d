//! What holds in any network, whatever happens.

use std::collections::BTreeSet;
use std::time::Duration;

use campon::simulation::{Scenario, Simulation};
use campon_l2::identity::Plmn;
use campon_l3::{Event, EventKind, GroupEvent, Outcome, Purpose, UpdateKind};
use fastrand::Rng;

use super::{HOME, Script};

const NETWORKS: [&str; 4] = [HOME, "246-82", "234-01", "234-012"];
/// Nothing changes after this, and all must be quiet for the last part of the run.
const CHANGES_END: u32 = 300;
const QUIET: (u32, u32) = (1200, 3000);

/// How many worlds each property is tried in. `CAMPON_WORLDS` asks for more.
fn seeds() -> u64 {
    std::env::var("CAMPON_WORLDS").map_or(400, |count| count.parse().unwrap())
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn random_key(rng: &mut Rng) -> String {
    match rng.u8(..17) {
        0 => format!("reject = {}", pick(rng, &[0, 0, 2, 3, 6, 11, 11, 12, 13, 15, 17, 22])),
        1 => format!("barred_classes = {:?}", (0..16).filter(|_| rng.bool()).collect::<Vec<_>>()),
        2 => format!("cell_barred = {}", rng.bool()),
        3 => format!("on = {}", rng.bool()),
        4 => format!("lac = {}", rng.u8(1..4)),
        5 => format!("reselect_offset_db = {}", 2 * rng.i8(-5..10)),
        6 => format!("cell_bar_qualify = {}", rng.bool()),
        7 => format!("equivalent = {NETWORKS:?}"),
        8 => format!("temporary_offset_db = {}; penalty_seconds = {}", 10 * rng.u8(..7), 20 * rng.u8(1..10)),
        9 => format!("t3212_minutes = {}", pick(rng, &[0, 6, 18])),
        10 => "reject = 22; back_off = true".into(),
        11 => format!("equivalent = {:?}", NETWORKS.iter().filter(|_| rng.bool()).collect::<Vec<_>>()),
        12 => format!("group_calls = {:?}; group_channel = {}", pick(rng, &[&[299][..], &[]]), rng.bool()),
        13 => format!("attach_reject = {}", pick(rng, &[0, 3, 7, 8, 11, 13, 14])),
        14 => format!("shared_with = [{{ plmn = '246-83' }}]; common_plmn_allowed = {}", rng.bool()),
        15 => format!("rxlev_access_min_dbm = {}", rng.i32(-110..-70)),
        _ => format!("hysteresis_db = {}", 2 * rng.u8(..8)),
    }
}

struct World {
    script: Script,
    classes: Vec<u8>,
    forbidden: Plmn,
    events: Vec<Event>,
}

/// Plays a random network, in which the user does some of `actions`.
fn play(seed: u64, mode: &str, actions: &[&str]) -> World {
    let rng = &mut Rng::with_seed(seed);
    let (classes, forbidden) = (vec![rng.u8(..10), rng.u8(11..16)], pick(rng, &NETWORKS[1..]));
    let mut script = Script::new(QUIET.1)
        .set(&format!("seed = {seed}; mode = '{mode}'"))
        .rules(pick(rng, &["gsm", "gmr1", "3gpp"]));
    script = script.sim(&format!(
        "access_classes = {classes:?}; forbidden = ['{forbidden}']; \
         registered = '{HOME}'; home_search_minutes = 0; groups = [299]"
    ));
    let cells = rng.usize(1..8);
    // Networks that list each other's cells and call each other equivalent are where loops come from.
    let (lists_all, are_equivalent) = (rng.bool(), mode == "automatic" && rng.u8(..3) == 0);
    for cell in 0..cells {
        let mut keys = format!("reselect_offset_db = {}", 2 * rng.i8(-5..20));
        if lists_all {
            keys += &format!("; neighbours = {:?}", (1..=cells).map(|other| 5 * other).collect::<Vec<_>>());
        }
        if are_equivalent {
            keys += &format!("; equivalent = {NETWORKS:?}");
        }
        let name = format!("c{cell}");
        script = script.cell(&name, pick(rng, &NETWORKS), rng.i32(-105..-55), &keys).change(
            0,
            &name,
            &random_key(rng),
        );
    }
    for _ in 0..rng.usize(..25) {
        let (time, cell) = (rng.u32(1..CHANGES_END), format!("c{}", rng.usize(..cells)));
        script = match rng.u8(..3) {
            0 => script.change(time, &cell, &random_key(rng)),
            1 => script.change(time, &cell, &format!("level_dbm = {}", rng.i32(-115..-55))),
            _ if rng.u8(..8) == 0 => script.at(time, "do = 'join-group'; group = 299"),
            _ => script.act(time, pick(rng, actions)),
        };
    }
    let mut simulation = Simulation::new(Scenario::parse(&script.text(), "random".as_ref()).unwrap());
    let events: Vec<Event> = simulation.by_ref().take(100_000).collect();
    assert_eq!(simulation.now(), simulation.end(), "{}", script.text());
    World { script, classes, forbidden: forbidden.parse().unwrap(), events }
}

const ACTIONS: [&str; 8] =
    ["call", "emergency-call", "gprs-attach", "page", "reselect", "switch-off", "switch-on", "switch-on"];

fn all_worlds(mode: &str) -> impl Iterator<Item = World> {
    (0..seeds()).map(move |seed| play(seed, mode, &ACTIONS))
}

/// Those in which a cell shows whose it is.
fn worlds(mode: &str) -> impl Iterator<Item = World> {
    all_worlds(mode).filter(|world| !world.script.tables.contains("shared_with"))
}

fn network(event: &Event) -> Plmn {
    event.cell.as_ref().unwrap().info.lai.unwrap().plmn()
}

/// Each first channel request, with what the gate had allowed.
fn requests(events: &[Event]) -> impl Iterator<Item = (&Event, Option<Purpose>)> {
    let mut granted = None;
    events.iter().filter_map(move |event| match event.kind {
        EventKind::Access(purpose, true) => granted.replace(purpose).and(None),
        EventKind::ChannelRequest(_, 1) => Some((event, granted.take())),
        _ => None,
    })
}

#[test]
fn no_access_is_made_that_the_cell_bars() {
    let mut count = 0;
    for world in worlds("automatic") {
        for (event, purpose) in requests(&world.events) {
            let (barred, plmn) = (event.cell.as_ref().unwrap().info.barring.unwrap().classes, network(event));
            let [ordinary, special] = world.classes[..] else { unreachable!() };
            let applies =
                if matches!(special, 11 | 15) { plmn.to_string() == HOME } else { plmn.mcc() == 246 };
            let gateway = if purpose.unwrap() == Purpose::EmergencyCall { 10 } else { ordinary };
            assert!(
                !barred.contains(gateway) || (applies && !barred.contains(special)),
                "{event:?}\n{}",
                world.script.text()
            );
            count += 1;
        }
    }
    assert!(count > seeds());
}

#[test]
fn automatic_mode_never_tries_a_forbidden_network() {
    for world in worlds("automatic") {
        let mut forbidden = BTreeSet::from([world.forbidden]);
        for event in &world.events {
            match event.kind {
                EventKind::LocationUpdate(_, Outcome::Rejected(11)) if network(event).to_string() != HOME => {
                    _ = forbidden.insert(network(event))
                }
                EventKind::Access(purpose, true)
                    if purpose != Purpose::EmergencyCall && purpose != Purpose::PageResponse =>
                {
                    assert!(!forbidden.contains(&network(event)), "{event:?}\n{}", world.script.text());
                }
                _ => {}
            }
        }
    }
}

#[test]
fn an_illegal_terminal_makes_only_emergency_calls_until_a_power_cycle() {
    for world in worlds("automatic") {
        let mut illegal = false;
        for event in &world.events {
            match event.kind {
                EventKind::LocationUpdate(_, Outcome::Rejected(2 | 3 | 6)) => illegal = true,
                EventKind::SwitchedOn => illegal = false,
                EventKind::Access(purpose, true) => assert!(
                    !illegal
                        || purpose == Purpose::EmergencyCall
                        || (purpose == Purpose::GprsAttach && world.script.top.contains("3gpp")),
                    "{event:?}\n{}",
                    world.script.text()
                ),
                _ => {}
            }
        }
    }
}

#[test]
fn manual_mode_never_registers_elsewhere_by_itself() {
    for world in worlds("manual").filter(|world| !world.script.tables.contains("equivalent")) {
        let mut updates = world
            .events
            .iter()
            .filter(|event| matches!(event.kind, EventKind::LocationUpdate(..) | EventKind::GprsAttach(_)));
        assert!(updates.all(|event| network(event).to_string() == HOME), "{}", world.script.text());
    }
}

/// In a world that no longer changes, only T3212 and T3246 start anything.
#[test]
fn the_engine_always_settles() {
    /// The shortest T3212 is six minutes, and each time an update may be tried four times.
    const MOST_UPDATES: usize = 4 * (1 + (QUIET.1 - QUIET.0) as usize / 360);
    for world in all_worlds("automatic").chain(all_worlds("manual")) {
        let text = world.script.text();
        let late = || world.events.iter().filter(|event| event.time > Duration::from_secs(QUIET.0.into()));
        let has_timers = text.contains("t3212_minutes") || text.contains("back_off");
        let has_refusals = text.contains("\nreject") || text.contains("barred_classes");
        let is_restless = |event: &&Event| match event.kind {
            EventKind::LocationUpdate(UpdateKind::Periodic, Outcome::Accepted)
            | EventKind::ChannelRequest(..)
            | EventKind::GroupCall(_, GroupEvent::Joined(_)) => !has_timers,
            // A timer's update that is refused may set off anything.
            EventKind::LocationUpdate(..)
            | EventKind::Camped(..)
            | EventKind::Service(_)
            | EventKind::GroupCall(..) => !(has_timers && has_refusals),
            _ => false,
        };
        assert_eq!(late().find(is_restless).map(|event| format!("{event:?}")), None, "\n{text}");
        let count =
            |is_counted: fn(&EventKind) -> bool| late().filter(|event| is_counted(&event.kind)).count();
        let updates = count(|kind| matches!(kind, EventKind::LocationUpdate(..)));
        assert!(
            updates <= MOST_UPDATES
                && count(|kind| matches!(kind, EventKind::Camped(..))) <= 2 * (updates + 1),
            "{text}"
        );
    }
}
