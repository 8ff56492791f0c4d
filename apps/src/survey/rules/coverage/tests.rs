use campon_l2::Position;

use super::super::stretches::RoutesBuilder;
use super::*;
use crate::survey::gps::Place;

const INTERVALS_A_STRETCH: usize = 40;
const THRESHOLD_DBM: f32 = -98.0;

/// One stretch of a drive. Cell `n` is on ARFCN `n`.
#[derive(Clone, Copy)]
struct Leg {
    listened: &'static [u16],
    /// The level of a cell in each of the stretch's intervals.
    dbm: fn(u32, usize) -> Option<f32>,
}

const GOOD: Leg = Leg { listened: &[0, 1], dbm: |cell, _| Some([-80.0, -90.0][cell as usize]) };
const SILENT: Leg = Leg { dbm: |_, _| None, ..GOOD };

fn drive(legs: &[Leg]) -> Vec<Stretch> {
    let mut builder = RoutesBuilder::new(1);
    let mut measurements = Vec::new();
    for interval in 0..legs.len() * INTERVALS_A_STRETCH {
        let leg = legs[interval / INTERVALS_A_STRETCH];
        let listened =
            builder.add_channel_set(leg.listened.iter().filter_map(|&it| Arfcn::gsm(it, false)).collect());
        let metres = (interval as f64 + 0.5) * 100.0 / INTERVALS_A_STRETCH as f64;
        let place = Place { position: Position::default(), metres, is_interpolated: false };
        builder.add_interval(interval as i64, 0, Some(place), listened);
        for cell in 0..2 {
            let dbm = (leg.dbm)(cell, interval % INTERVALS_A_STRETCH);
            measurements.extend(dbm.map(|dbm| Measurement {
                interval: interval as u32,
                cell,
                dbm,
                bursts: 1.0,
            }));
        }
    }
    let routes = builder.finish();
    let mut stretches = routes.stretches.clone();
    judge(&mut stretches, &routes, measurements, &[0, 1].map(|cell| Arfcn::gsm(cell, false)), THRESHOLD_DBM);
    stretches
}

#[test]
fn a_stretch_is_covered_by_its_strongest_cell_and_a_hole_only_where_all_were_listened_for() {
    // Each lies between two good stretches. The expected cell, 95 % level and verdict follow.
    let cases = [
        ("two good cells", GOOD, Some(0), Some(-80.0), Some(true)),
        (
            "just at the threshold",
            Leg { dbm: |cell, _| (cell == 1).then_some(-98.0), ..GOOD },
            Some(1),
            Some(-98.0),
            Some(true),
        ),
        (
            "too weak",
            Leg { dbm: |cell, _| (cell == 0).then_some(-99.0), ..GOOD },
            Some(0),
            Some(-99.0),
            Some(false),
        ),
        (
            "fades in 5 %",
            Leg { dbm: |cell, at| (cell == 0).then_some(if at < 2 { -110.0 } else { -80.0 }), ..GOOD },
            Some(0),
            Some(-80.0),
            Some(true),
        ),
        (
            "fades in 7.5 %",
            Leg { dbm: |cell, at| (cell == 0).then_some(if at < 3 { -110.0 } else { -80.0 }), ..GOOD },
            Some(0),
            Some(-110.0),
            Some(false),
        ),
        (
            "a tunnel's mouth",
            Leg { dbm: |cell, at| (cell == 0 && at < 10).then_some(-70.0), ..GOOD },
            Some(0),
            None,
            Some(false),
        ),
        (
            "levels in every other interval",
            Leg { dbm: |cell, at| (cell == 0 && at % 2 == 0).then_some(-80.0), ..GOOD },
            Some(0),
            Some(-80.0),
            Some(true),
        ),
        ("silence", SILENT, None, None, Some(false)),
        ("silence on one channel of two", Leg { listened: &[0], ..SILENT }, None, None, None),
        ("nothing listened to", Leg { listened: &[], ..SILENT }, None, None, None),
    ];
    for (name, leg, cell, level_95_dbm, covered) in cases {
        let stretch = drive(&[GOOD, leg, GOOD])[1];
        assert_eq!(
            (stretch.cell, stretch.level_95_dbm, stretch.covered),
            (cell, level_95_dbm, covered),
            "{name}"
        );
    }
}

#[test]
fn silence_lowers_the_mean_power() {
    // 19 intervals are heard, and 19 of the 21 others are not next to one that is.
    let half = Leg { dbm: |cell, at| (cell == 0 && at < 19).then_some(-70.0), ..GOOD };
    let dbm = drive(&[half, GOOD])[0].level_dbm.unwrap();
    assert!((dbm + 73.01).abs() < 0.01, "{dbm}");
}

#[test]
fn a_run_that_heard_nothing_has_holes_where_it_listened_to_a_known_channel() {
    for (listened, covered) in [(&[1, 7][..], Some(false)), (&[7], None)] {
        assert_eq!(drive(&[Leg { listened, ..SILENT }])[0].covered, covered, "{listened:?}");
    }
}

#[test]
fn a_stretch_with_no_verdict_parts_two_holes() {
    let stretches = drive(&[GOOD, SILENT, SILENT, Leg { listened: &[], ..SILENT }, SILENT, GOOD]);
    assert_eq!(Vec::from_iter(holes(&stretches).into_iter().map(|hole| hole.stretches)), [1..3, 4..5]);
}
