//! Drives, and what `report` makes of them.

use campon_testkit::signals::{beam, cell, with};
use serde_json::{Value, json};

use super::places::northwards;
use super::{ask, headlines, narrow, save};
use crate::support::{Folder, assert_has, assert_near, column};

#[test]
fn the_demo_gives_a_map_with_its_tunnel_and_what_the_terminal_did() {
    let folder = Folder::new();
    folder.run("survey --demo").succeeds().says("campon-demo.html");
    assert!(folder.read("campon-demo.html").contains("<svg"));
    let cells = folder.json("report campon-demo.gpkg");
    assert_eq!(cells.len(), 3);
    assert!(
        cells.iter().all(|it| it["best_dbm"].as_f64().unwrap() > it["median_dbm"].as_f64().unwrap() + 10.0)
    );

    let holes = folder.json("report campon-demo.gpkg --holes");
    assert_eq!(holes.len(), 1);
    assert_has(
        &holes[0],
        &json!({"metres": 2900, "length_metres": 500, "interpolated": true, "level_estimated": true}),
    );

    let decisions = folder.json("report campon-demo.gpkg --terminal");
    let events = ["camped", "reselected", "no_service", "camped", "location_update"];
    assert_eq!(column(&decisions, "event"), json!(events));
    assert_eq!(column(&decisions, "ci"), json!([101, 102, null, 103, 103]));
    assert!(decisions.iter().all(|decision| decision["reason"].is_string()));
    folder.run("report campon-demo.gpkg").succeeds().prints("an estimated -98 dBm").prints("had no service");
}

/// 800 m at 50 m/s. The cell falls by 20 dB after 300 m, and is silent from 500 to 700 m.
fn drive() -> Folder {
    let level = |seconds: f64| match seconds {
        ..6.0 => 35.0,
        9.9..14.1 => -60.0,
        _ => 15.0,
    };
    let folder = Folder::new();
    save(&folder, "a", "12:00:00", with(narrow(16.0), [cell(40).snr_db_by_time(level)]));
    folder.write("track.nmea", northwards(0..=16, 50.0));
    folder
}

#[test]
fn each_stretch_has_its_level_and_is_judged_against_the_users() {
    let folder = drive();
    folder.json("survey a --db a.gpkg --gps track.nmea --dbm-offset=-60");
    let stretches = folder.json("report a.gpkg --coverage=-85");
    assert_eq!(column(&stretches, "metres"), json!([0, 100, 200, 300, 400, 500, 600, 700]));
    // The noise in a channel is 2.7 dB less than in the recording.
    assert_near(&stretches[1]["level_dbm"], 35.0 - 52.7 - 60.0, 0.5);
    assert_near(&stretches[4]["level_dbm"], 15.0 - 52.7 - 60.0, 0.7);
    assert_near(&stretches[1]["latitude"], 48.0 + 150.0 / 111_195.0, 2e-5);
    assert_has(
        &stretches[6],
        &json!({"ci": null, "level_dbm": null, "covered": false, "level_estimated": false}),
    );
    let covered =
        |level: &str| column(&folder.json(&format!("report a.gpkg --coverage={level}"))[..5], "covered");
    assert_eq!(covered("-85").as_array().unwrap()[..2], [true, true]);
    assert_eq!(covered("-85").as_array().unwrap()[3..], [false, false]);
    assert_eq!(covered("-105").as_array().unwrap()[..4], [true; 4]);

    // Lee's rule: at least 36 samples to a local mean, which is no longer than 40 wavelengths.
    assert!(ask::<f64>(&folder, "SELECT avg(bursts) FROM measurements") > 36.0);
    assert!(ask::<f64>(&folder, "SELECT max(seconds) FROM route") * 50.0 < 13.1);
    folder
        .run("report a.gpkg --coverage=-85 --csv")
        .succeeds()
        .prints("metres,latitude,longitude,ci,level_dbm");
    folder
        .run("report a.gpkg --holes")
        .succeeds()
        .prints("The cells list 3 channels that nobody listened to");
    folder.run("report a.gpkg --plmn 262-10").succeeds().says("no cell of 262-10");
}

#[test]
fn a_channel_that_was_not_listened_to_makes_no_hole() {
    let folder = drive();
    folder.json("survey a --db a.gpkg --gps track.nmea");
    folder.json("survey a --db a.gpkg --gps track.nmea --sensor other --arfcn 41");
    let stretches = folder.json("report a.gpkg --coverage=-150 --plmn 001-01");
    assert_eq!(column(&stretches[8..], "covered"), Value::from(vec![Value::Null; 8]));
    assert_eq!(column(&folder.json("report a.gpkg --coverage=-150 --holes"), "run"), json!([1]));
}

#[test]
fn a_sensors_name_stays_text_in_every_output() {
    let folder = drive();
    folder.json("survey a --db a.gpkg --gps track.nmea --sensor =<script>&]]>\x1b[2J");
    folder.run("report a.gpkg --html a.html --kml a.kml").succeeds();
    assert!(folder.read("a.html").contains("=&lt;script&gt;&amp;"));
    for page in ["a.html", "a.kml"].map(|name| folder.read(name)) {
        assert!(!page.contains("=<script>") && !page.contains('\x1b'));
    }
    folder.run("report a.gpkg --coverage=-98 --csv").succeeds().prints(",'=<script>");
    assert!(!folder.run("report a.gpkg").succeeds().stdout.contains('\x1b'));
}

#[test]
fn spot_beams_are_surveyed_too() {
    let folder = Folder::new();
    let sky = campon::phy::synth::Scene::new(2.5e5, 1556.2e6).seconds(9.0);
    save(&folder, "a", "12:00:00", with(sky, [beam(1000, 42, 0.0).snr_db(15.0)]));
    assert_eq!(headlines(&folder.json("survey a --db a.gpkg --position 55,-3")), ["appeared 1000"]);
    let beams = folder.json("report a.gpkg");
    assert_has(&beams[0], &json!({"system": "gmr1", "spot_beam_id": 42, "best_latitude": 55.0}));
    folder.run("report a.gpkg --coverage=-10").succeeds().prints("has not moved");
    assert!(beams[0]["measurements"].as_u64() > Some(10));
}
