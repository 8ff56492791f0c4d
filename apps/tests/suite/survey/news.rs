//! What is news, and what is not.

use campon::l2::Barring;
use campon::phy::synth::{Scene, Transmitter};
use campon_testkit::signals::{cell, cell_with, channel, info, with};
use serde_json::json;

use super::places::northwards;
use super::{headlines, narrow, save};
use crate::support::{Folder, assert_has, assert_near};

const SILENT: f64 = -80.0;

fn barred(number: u16) -> Transmitter {
    let (mut info, mut barring) = (info("001-01", number), Barring::default());
    barring.cell_barred = true;
    info.barring = Some(barring);
    cell_with(channel(number), (number % 64) as u8, &info)
}

#[test]
fn a_restart_is_no_news_a_change_is_and_an_older_recording_does_not_undo_it() {
    let folder = Folder::new();
    let survey = |time: &str, second: Transmitter| {
        save(&folder, "a", time, with(narrow(4.0), [cell(40), second]));
        folder.json("survey a --db a.gpkg --sensor roof")
    };
    let mut first = headlines(&survey("12:00:00", cell(41)));
    first.sort();
    assert_eq!(first, ["appeared 40", "appeared 41"]);
    assert!(survey("13:00:00", cell(41).snr_db(12.0)).is_empty());
    let news = survey("14:00:00", barred(41));
    assert_eq!(headlines(&news), ["changed 41"]);
    assert_has(&news[0], &json!({"sensor": "roof", "changes": {"cell_barred": {"old": false, "new": true}}}));
    assert!(survey("11:00:00", cell(41)).is_empty());
    assert_eq!(folder.json("report a.gpkg --news").last(), news.last());
}

#[test]
fn a_change_within_a_run_is_told_once() {
    let folder = Folder::new();
    let before = cell(40).snr_db_by_time(|seconds| if seconds < 6.0 { 25.0 } else { SILENT });
    let after = barred(40).snr_db_by_time(|seconds| if seconds < 6.0 { SILENT } else { 25.0 });
    save(&folder, "a", "12:00:00", with(narrow(14.0), [before, after]));
    assert_eq!(headlines(&folder.json("survey a --db a.gpkg")), ["appeared 40", "changed 40"]);
}

#[test]
fn a_cell_that_stops_is_gone_and_back_unless_the_sensor_has_moved_or_it_was_faint() {
    let folder = Folder::new();
    let pausing =
        |snr_db: f64| move |seconds: f64| if (6.0..70.0).contains(&seconds) { SILENT } else { snr_db };
    let cells = [cell(40).snr_db_by_time(pausing(20.0)), cell(41).snr_db_by_time(pausing(3.0))];
    save(&folder, "a", "12:00:00", with(narrow(74.0), cells));
    let news = folder.json("survey a --db a.gpkg");
    assert_eq!(headlines(&news[2..]), ["gone 40", "back 40"]);
    assert_near(&news[2]["t"], 66.0, 1.0);

    folder.write("track.nmea", northwards(0..=74, 10.0));
    assert_eq!(folder.json("survey a --db moving.gpkg --gps track.nmea").len(), 2);
}

#[test]
fn a_cell_that_went_between_two_runs_is_gone_unless_the_gain_has_fallen() {
    let folder = Folder::new();
    // Wide enough to show the noise floor beside the carriers.
    let scene = |seconds| Scene::new(1e6, 943.1e6).seconds(seconds).noise_dbfs(-50.0);
    save(&folder, "a", "12:00:00", with(scene(5.0), [cell(40).snr_db(35.0), cell(42).snr_db(15.0)]));
    save(&folder, "deaf", "13:00:00", with(scene(62.0), [cell(40).snr_db(12.0)]));
    save(&folder, "later", "14:00:00", with(scene(62.0), [cell(40).snr_db(35.0)]));
    folder.json("survey a --db a.gpkg");
    assert!(folder.json("survey deaf --db a.gpkg").is_empty());
    folder.json("survey a --db b.gpkg");
    assert_eq!(headlines(&folder.json("survey later --db b.gpkg")), ["gone 42"]);
}

#[test]
fn when_every_cell_stops_at_once_the_antenna_is_suspected() {
    let (folder, scene) = (Folder::new(), Scene::new(1.2e6, 943e6).seconds(68.0).noise_dbfs(-50.0));
    let cells = [38, 40, 42]
        .map(|number| cell(number).snr_db_by_time(|seconds| if seconds < 5.0 { 20.0 } else { SILENT }));
    save(&folder, "a", "12:00:00", with(scene, cells));
    let run = folder.run("survey a --db a.gpkg --json").succeeds().says("check the antenna");
    assert_eq!(run.objects().len(), 3);
}
