//! False and honest cells in a town of consistent ones.

use campon::l2::CellInfo;
use campon::l2::gsm::Reselection;
use campon::l2::identity::Lai;
use campon::phy::synth::{Scene, Transmitter};
use campon_testkit::signals::{cell_with, channel, info, with};
use serde_json::{Value, json};

use super::{headlines, save};
use crate::support::{Folder, assert_has, column};

const TOWN: [u16; 4] = [37, 39, 41, 44];
/// A channel that the town's cells list, and one that they do not.
const LISTED: u16 = 42;
const UNLISTED: u16 = 38;

fn honest(number: u16) -> CellInfo {
    let mut info = info("262-01", number);
    info.neighbours = Some(TOWN.into_iter().chain([LISTED]).filter(|&other| other != number).collect());
    info
}

fn on_air(number: u16, snr_db: f64, info: &CellInfo) -> Transmitter {
    cell_with(channel(number), number as u8, info).snr_db(snr_db)
}

fn with_offset(mut info: CellInfo) -> CellInfo {
    let mut reselection = Reselection::default();
    reselection.offset_db = 60;
    info.reselection = Some(reselection);
    info
}

fn alone(mut info: CellInfo) -> CellInfo {
    info.neighbours = Some(Vec::new());
    info
}

fn in_new_area(mut info: CellInfo) -> CellInfo {
    info.lai = Some(Lai::new("262-01".parse().unwrap(), 999));
    info
}

fn lure(number: u16) -> Transmitter {
    on_air(number, 15.0, &with_offset(alone(in_new_area(honest(number)))))
}

/// Surveys the town from this `hour`, with a `newcomer`.
fn survey(folder: &Folder, hour: u8, newcomer: Option<Transmitter>) -> Vec<Value> {
    let town = TOWN.map(|number| on_air(number, 30.0 - f64::from(number % 4), &honest(number)));
    let scene = Scene::new(2e6, 943.1e6).seconds(4.0).noise_dbfs(-50.0).ppm(-12.0);
    save(folder, "a", &format!("{hour}:00:00"), with(scene, town.into_iter().chain(newcomer)));
    folder.json("survey a --db a.gpkg")
}

fn alerts(mut news: Vec<Value>) -> Vec<Value> {
    news.retain(|line| line["event"] == "alert");
    news
}

fn signs(alert: &Value) -> Value {
    column(alert["signs"].as_array().unwrap(), "sign")
}

#[test]
fn a_lure_gives_one_alert_with_no_history_and_stays_suspect_until_it_is_marked() {
    let folder = Folder::new();
    let found = alerts(survey(&folder, 12, Some(lure(LISTED))));
    assert_eq!(headlines(&found), ["alert 42"]);
    assert_eq!(signs(&found[0]), json!(["large_offset", "lone_area", "no_neighbours"]));
    assert_has(&found[0]["phone"], &json!({"taken": true, "parameter": "reselect_offset_db"}));

    assert!(survey(&folder, 13, Some(lure(LISTED))).is_empty());
    folder.run("report a.gpkg").succeeds().prints("shows signs of being false").prints("Signs are no proof");
    folder.run(&format!("report a.gpkg --mark-known {}", found[0]["number"])).succeeds();
    assert!(folder.json("report a.gpkg").iter().all(|cell| cell["alert"] == false));
    assert!(survey(&folder, 14, Some(lure(LISTED))).is_empty());
    folder.run("report a.gpkg --mark-known 99").exits(1).says("no cell number 99");
}

#[test]
fn a_lure_on_a_channel_that_no_phone_measures_is_said_not_to_take_one() {
    let found = alerts(survey(&Folder::new(), 12, Some(lure(UNLISTED))));
    assert_eq!(headlines(&found), ["alert 38"]);
    assert_has(&found[0]["phone"], &json!({"taken": false, "parameter": "reselect_offset_db"}));
}

#[test]
fn of_two_cells_with_one_identity_the_clone_gives_the_alert() {
    let clone = || Some(on_air(UNLISTED, 33.0, &alone(honest(TOWN[2]))));
    let known = Folder::new();
    survey(&known, 12, None);
    let news = survey(&known, 13, clone());
    assert_eq!(headlines(&news), ["appeared 38", "alert 38"]);
    assert_eq!(signs(&news[1]), json!(["no_neighbours", "unlisted_channel", "identity_elsewhere"]));
    assert_eq!(headlines(&alerts(survey(&Folder::new(), 12, clone()))), ["alert 38"]);
}

#[test]
fn an_honest_newcomer_or_one_sign_alone_gives_no_alert() {
    for change in [|info| info, with_offset, alone, in_new_area] {
        let folder = Folder::new();
        survey(&folder, 12, None);
        let newcomer = on_air(UNLISTED, 25.0, &change(honest(UNLISTED)));
        assert_eq!(headlines(&survey(&folder, 13, Some(newcomer))), ["appeared 38"]);
    }
}
