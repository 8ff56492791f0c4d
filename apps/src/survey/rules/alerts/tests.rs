use campon_phy::Level;
use serde_json::{Value, json};

use super::super::presence::Watch;
use super::super::reception::{LastReception, Presence};
use super::super::test_cells::stored;
use super::case::Case;
use super::signs::RULES;
use super::*;
use crate::survey::levels::Reading;

/// The town's cells have these channels, and these numbers as their CIs. They list one another, and ARFCN 40.
const TOWN: [u16; 3] = [41, 42, 43];
const HOUR: f64 = 3600.0;

/// A cell that comes up on ARFCN 40, an hour after the town was first heard.
struct Newcomer {
    differences: Value,
    presence: Presence,
    ppm: f32,
}

fn on_air_since(first_heard: f64) -> Presence {
    let mut presence = Presence::new(first_heard);
    presence.last_heard = first_heard;
    presence.last_reception = Some(LastReception::default());
    presence
}

fn newcomer(differences: Value) -> Newcomer {
    Newcomer { differences, presence: on_air_since(HOUR), ppm: 0.0 }
}

fn reading(ppm: f32) -> Option<Reading> {
    let mut level = Level::new(-40.0);
    level.snr_db = Some(20.0);
    level.ppm = Some(ppm);
    Some(Reading { seconds: 0.0, level, dbm: -80.0, bursts: 1 })
}

/// The signs that it shows, each with its weight; and whether they raise an alert.
fn judge(newcomer: &Newcomer) -> (String, bool) {
    let settled = on_air_since(0.0);
    let mut cell = stored(40, &newcomer.differences);
    cell.first_heard = HOUR;
    let mut nearby = Vec::from_iter(Profile::new(cell, &newcomer.presence, 0.0, reading(newcomer.ppm)));
    for number in TOWN {
        let cell =
            stored(number.into(), &json!({"arfcn": number, "ci": number, "neighbours": [40, 41, 42, 43]}));
        nearby.extend(Profile::new(cell, &settled, 0.0, reading(0.0)));
    }
    let mut namesakes = Vec::from_iter(nearby.iter().map(|cell| cell.stored.clone()));
    namesakes.retain(|other| other.cell().broadcast.ci == nearby[0].broadcast().ci);
    let watch = Watch::default();
    let case = Case::new(&nearby[0], &nearby, &namesakes, &watch);
    let signs = RULES.iter().filter_map(|rule| Some(format!("{} {}", rule.name, (rule.test)(&case)?.weight)));
    (signs.collect::<Vec<_>>().join(", "), signs_for_alert(&nearby[0], &nearby, &namesakes, &watch).is_some())
}

#[test]
fn each_sign_shows_alone_and_raises_no_alert() {
    let mut moved = newcomer(json!({}));
    moved.presence.farthest_leap_km = 150.0;
    let mut gone = newcomer(json!({}));
    gone.presence.is_gone = true;
    let cases = [
        (newcomer(json!({})), ""),
        (newcomer(json!({"reselect_offset_db": 14})), ""),
        (newcomer(json!({"reselect_offset_db": 16})), "large_offset 2"),
        (newcomer(json!({"reselect_offset_db": 30, "band": "DCS1800", "arfcn": 600})), "unlisted_channel 0"),
        (newcomer(json!({"lac": 999})), "lone_area 1"),
        (newcomer(json!({"neighbours": [40]})), "no_neighbours 2"),
        (newcomer(json!({"neighbours": [], "missing": ["si2ter"]})), ""),
        (newcomer(json!({"neighbours": [90]})), "absent_neighbours 1"),
        (newcomer(json!({"arfcn": 50, "channel_certain": false})), ""),
        (newcomer(json!({"ci": 41})), "identity_elsewhere 2"),
        (moved, "far_from_its_place 2"),
        (newcomer(json!({"t3212_minutes": 6})), "short_t3212 1"),
        (newcomer(json!({"t3212_minutes": 0, "gprs": false})), ""),
        (newcomer(json!({"t3212_minutes": 0, "gprs": false, "attach": false})), "unlike_its_network 1"),
        (newcomer(json!({"plmn": "262-02", "mnc": "02"})), ""),
        (newcomer(json!({"plmn": "001-01", "mcc": "001"})), "foreign_network 1"),
        (Newcomer { ppm: 0.9, ..newcomer(json!({})) }, ""),
        (Newcomer { ppm: 1.5, ..newcomer(json!({})) }, "off_raster 1"),
        (gone, "brief_visit 1"),
    ];
    for (cell, signs) in cases {
        assert_eq!(judge(&cell), (signs.into(), false), "{}", cell.differences);
    }
}

#[test]
fn an_alert_takes_a_weight_of_three() {
    let cases = [
        (json!({"lac": 999, "t3212_minutes": 6}), false),
        (json!({"lac": 999, "t3212_minutes": 6, "neighbours": [90]}), true),
        (json!({"lac": 999, "neighbours": []}), true),
        (json!({"arfcn": 50, "neighbours": []}), false),
    ];
    for (differences, is_alert) in cases {
        let (signs, has_alerted) = judge(&newcomer(differences));
        assert_eq!(has_alerted, is_alert, "{signs}");
    }
}
