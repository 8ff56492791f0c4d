//! What later runs change, and what they leave alone.

use campon::l2::CellInfo;
use campon::l2::identity::Lai;
use campon::phy::Cbch;
use campon_testkit::captures::{blocks, pcap};
use campon_testkit::signals::{cell_with, channel, info, with};
use serde_json::{Value, json};

use super::places::northwards;
use super::{narrow, one_cell, save};
use crate::support::{Folder, column};

const SUBSCRIBER: &str = "--imsi 001010000000001";

#[test]
fn an_earlier_run_keeps_its_serving_cell_when_that_moves_to_another_area() {
    let folder = Folder::new();
    folder.write("track.nmea", northwards(0..=59, 50.0));
    for (lac, time) in [(7, "12:00:00"), (8, "12:00:30")] {
        let mut info = info("001-01", 40);
        info.lai = Some(Lai::new("001-01".parse().unwrap(), lac));
        save(&folder, "a", time, with(narrow(6.0), [cell_with(channel(40), 9, &info).snr_db(25.0)]));
        folder.json(&format!("survey a --db a.gpkg --gps track.nmea {SUBSCRIBER}"));
    }
    assert_eq!(column(&folder.json("report a.gpkg"), "lac"), json!([8]));
    let stretches = folder.json("report a.gpkg --coverage=-98");
    assert_eq!(column(&stretches, "serving_ci"), json!([null, 40, 40, null, 40, 40]));
}

#[test]
fn a_network_selects_the_terminals_decisions() {
    let folder = one_cell(4.0);
    folder.json(&format!("survey a --db a.gpkg {SUBSCRIBER}"));
    assert_eq!(column(&folder.json("report a.gpkg --terminal --plmn 001-01"), "event"), json!(["camped"]));
    assert!(folder.json("report a.gpkg --terminal --plmn 001-02").is_empty());
    folder
        .run("report a.gpkg --terminal --plmn 001-02")
        .succeeds()
        .prints("No terminal was on a cell of 001-02");
}

#[test]
fn a_parameter_that_is_withdrawn_or_added_is_a_change_but_one_that_is_unread_is_not() {
    let folder = Folder::new();
    let plain = info("001-01", 1);
    let mut rich = plain.clone();
    rich.cbch = Cbch::from_description([0x51, 0xa0, 30]);
    rich.nch_position = Some(1);
    let mut multiframe = 0;
    let mut changes_of = |info: &CellInfo, has_si4: bool| {
        multiframe += 1000;
        let mut blocks = blocks(30, info, multiframe..multiframe + 40);
        blocks.retain(|block| has_si4 || block.packet.octets[2] != 0x1c);
        let news = folder.write("a.pcap", pcap(blocks)).json("survey a.pcap --db a.gpkg");
        assert!(news.iter().all(|line| line["cell"].get("settled").is_none()));
        news.iter()
            .filter_map(|line| line["changes"].as_object())
            .flat_map(|it| it.keys().cloned())
            .collect::<Value>()
    };
    assert_eq!(changes_of(&rich, true), json!([]));
    assert_eq!(changes_of(&rich, false), json!([]));
    assert_eq!(changes_of(&plain, true), json!(["nch_position", "cell_broadcast"]));
    assert_eq!(folder.json("report a.gpkg")[0]["cell_broadcast"], Value::Null);
    assert_eq!(changes_of(&rich, true), json!(["nch_position", "cell_broadcast"]));
}

#[test]
fn a_track_that_is_read_only_in_part_is_named_as_the_cause() {
    let folder = one_cell(1.0);
    let point = |time: &str| format!("<trkpt lat='48' lon='11'><time>2026-04-30T{time}Z</time></trkpt>\n");
    folder.write("cut.gpx", format!("<gpx>\n{}{}<trkpt lat='4", point("12:00:00"), point("12:00:01")));
    folder.run("survey a --db a.gpkg --gps cut.gpx").exits(1).says("do not overlap").says("broken on line 4");
}
