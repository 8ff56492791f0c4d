//! Tracks, and how a recording is laid along one.

use std::ops::RangeInclusive;

use serde_json::json;

use super::{ask, one_cell};
use crate::support::{Folder, assert_near, column};

const METRES_A_DEGREE: f64 = 111_195.0;

fn sentence(body: String) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// A fix at each of these seconds after noon, going north from 48° N 11° E.
pub(crate) fn northwards(seconds: RangeInclusive<u32>, speed: f64) -> String {
    let fix = |second: u32| {
        let minutes = 60.0 * speed * f64::from(second) / METRES_A_DEGREE;
        let time = format!("12{:02}{:02}.00", second / 60, second % 60);
        sentence(format!("GNRMC,{time},A,48{minutes:08.5},N,01100.00000,E,97.2,0.0,010526,,,A"))
            + &sentence(format!("GNGGA,{time},48{minutes:08.5},N,01100.00000,E,1,09,0.9,112.0,M,47.0,M,,"))
    };
    seconds.map(fix).collect()
}

fn stretches(folder: &Folder) -> Vec<serde_json::Value> {
    folder.json("report a.gpkg --coverage=-98")
}

#[test]
fn gpx_in_another_zone_gives_the_places_that_nmea_does() {
    let folder = one_cell(4.0);
    let point = |second: u32| {
        let latitude = 48.0 + 50.0 * f64::from(second) / METRES_A_DEGREE;
        format!("<trkpt lon='11' lat='{latitude}'><time>2026-05-01T14:00:0{second}+02:00</time></trkpt>")
    };
    folder.write(
        "t.gpx",
        format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", String::from_iter((0..=4).map(point))),
    );
    folder.write("t.nmea", northwards(0..=4, 50.0));
    folder.json("survey a --db a.gpkg --gps t.gpx --sensor gpx");
    folder.json("survey a --db a.gpkg --gps t.nmea --sensor nmea");
    let stretches = stretches(&folder);
    assert_eq!(column(&stretches, "metres"), json!([0, 100, 0, 100]));
    for stretch in &stretches {
        assert_near(
            &stretch["latitude"],
            48.0 + (stretch["metres"].as_f64().unwrap() + 50.0) / METRES_A_DEGREE,
            2e-5,
        );
    }
}

#[test]
fn a_gap_in_the_track_is_bridged_and_marked_and_its_end_is_not_passed() {
    let folder = one_cell(12.0);
    folder.write("a.nmea", northwards(0..=2, 50.0) + &northwards(8..=10, 50.0));
    folder.run("survey a --db a.gpkg").succeeds().says("taking places from a.nmea").says("have no place");
    assert_eq!(column(&stretches(&folder), "interpolated"), json!([false, true, true, true, false]));
    let last_placed: String = ask(&folder, "SELECT max(time) FROM measurements WHERE geom IS NOT NULL");
    assert!(last_placed.starts_with("2026-05-01T12:00:09"), "{last_placed}");
}

#[test]
fn a_track_of_another_time_is_refused_with_both_spans_and_start_mends_that() {
    let folder = one_cell(3.0);
    folder.write("t.nmea", northwards(600..=610, 50.0));
    let refused = folder.run("survey a --db a.gpkg --gps t.nmea").exits(1);
    refused
        .says("from 2026-05-01T12:10:00Z to 2026-05-01T12:10:10Z")
        .says("from 2026-05-01T12:00:00Z to")
        .says("--start");
    assert!(!folder.path("a.gpkg").exists());
    folder.json("survey a --db a.gpkg --gps t.nmea --start 2026-05-01T12:10:02Z");
    assert_near(&stretches(&folder)[0]["latitude"], 48.0 + (602.0 * 50.0 + 50.0) / METRES_A_DEGREE, 2e-5);
}

#[test]
fn what_is_no_track_is_named() {
    let folder = one_cell(1.0);
    folder.write("route.gpx", "<gpx><rte><rtept lat='48' lon='11'/></rte></gpx>").write("t.csv", "48,11\n");
    folder.write("indoors.nmea", sentence("GPRMC,120000.00,V,,,,,,,010526,,,N".into()));
    for (track, words) in [
        ("route.gpx", "no track points"),
        ("t.csv", "neither NMEA nor GPX"),
        ("indoors.nmea", "never had a fix"),
    ] {
        folder.run(&format!("survey a --db a.gpkg --gps {track}")).exits(1).says(words);
    }
    std::fs::copy(folder.path("a.sigmf-data"), folder.path("b_943.1MHz_500ksps.cs16")).unwrap();
    folder.write("t.nmea", northwards(0..=2, 50.0));
    folder
        .run("survey b_943.1MHz_500ksps.cs16 --db a.gpkg --gps t.nmea")
        .exits(1)
        .says("does not say when it starts");
}
