//! Cell broadcast, notifications of group calls, and the terminal's paging block, from samples.

use campon::l2::CellInfo;
use campon::l2::cell_broadcast::Message;
use campon::l2::gsm::{self, ControlChannel, GroupCall};
use campon::phy::Cbch;
use campon::phy::synth::{Scene, Transmitter};
use campon_testkit::dongle::Dongle;
use campon_testkit::signals::{bytes_of, cell, cell_with, channel, info, with};
use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, column};

const WARNING: &str = "Flood warning: leave the valley by the northern road. Do not use the bridge at the mill, \
                       which is under water. 5 € <b>";

fn broadcasting(number: u16, info: &CellInfo, messages: &[Message], calls: &[GroupCall]) -> Transmitter {
    let blocks = messages.iter().flat_map(|message| message.encode().unwrap()).collect();
    let (cycle, calls) = (gsm::broadcast_cycle(info).unwrap(), gsm::notifications(calls).unwrap());
    Transmitter::gsm_with_side_channels(channel(number), 21, cycle, blocks, calls)
        .started_seconds_ago(1000.3)
        .snr_db(12.0)
}

fn with_cbch(cbch: Cbch) -> CellInfo {
    let (mut info, mut control) = (info("001-01", 40), ControlChannel::default());
    control.ccch_conf = cbch.is_combined.into();
    (info.cbch, info.control) = (Some(cbch), Some(control));
    info
}

/// A folder with a recording around channel 40, in the file `RECORDING`.
fn recorded(seconds: f64, cells: impl IntoIterator<Item = Transmitter>) -> Folder {
    let folder = Folder::new();
    folder.write(RECORDING, bytes_of(with(Scene::new(6e5, 943.1e6).seconds(seconds).ppm(31.0), cells)));
    folder
}

const RECORDING: &str = "a_943.1MHz_600kSps.cs16";

fn monitor(folder: &Folder, arguments: &str) -> Run {
    folder.run(&format!("monitor {arguments} --json")).succeeds()
}

fn of_type(run: &Run, kind: &str) -> Vec<Value> {
    run.objects().into_iter().filter(|line| line["type"] == kind).collect()
}

#[test]
fn a_message_is_shown_once_from_either_kind_of_channel_and_from_our_capture() {
    for cbch in [Cbch::new(40, 0, 5), Cbch::new(40, 1, 5), Cbch::new(40, 3, 2)] {
        let folder =
            recorded(10.0, [broadcasting(40, &with_cbch(cbch), &[Message::new(4370, 16400, WARNING)], &[])]);
        for input in [&format!("{RECORDING} --pcap a.pcap"), "a.pcap"] {
            let messages = of_type(&monitor(&folder, &format!("{input} --cell-broadcast")), "cbs");
            assert_eq!(column(&messages, "text"), json!([WARNING]), "{cbch:?} {input}");
            assert_has(
                &messages[0],
                &json!({"arfcn": 40, "ci": 40, "message_id": 4370, "serial": 16400, "pages": 2}),
            );
        }
        assert!(of_type(&monitor(&folder, "a.pcap"), "cbs").is_empty());
    }
}

#[test]
fn a_channel_on_another_carrier_is_read_there_or_said_to_be_missing() {
    let elsewhere = |number| broadcasting(40, &with_cbch(Cbch::new(number, 2, 5)), &[], &[]);
    let mut carrier = with_cbch(Cbch::new(41, 2, 5));
    carrier.ci = Some(41);
    let folder =
        recorded(5.0, [elsewhere(41), broadcasting(41, &carrier, &[Message::new(50, 16, "Ωmega")], &[])]);
    let messages = of_type(&monitor(&folder, &format!("{RECORDING} --cell-broadcast --arfcn 40")), "cbs");
    assert_eq!((column(&messages, "text"), column(&messages, "ci")), (json!(["Ωmega"]), json!([40])));
    monitor(&recorded(3.0, [elsewhere(90)]), &format!("{RECORDING} --cell-broadcast"))
        .says("it is on ARFCN 90");
}

#[test]
fn what_cannot_be_shown_is_explained() {
    let arguments = format!("{RECORDING} --cell-broadcast --group-calls");
    let mut hopping = Cbch::new(40, 1, 5);
    hopping.arfcn = None;
    let folder = recorded(2.0, [broadcasting(40, &with_cbch(hopping), &[], &[])]);
    monitor(&folder, &arguments).says("ARFCN 40 has a hopping cell broadcast channel");
    assert_eq!(folder.json(&format!("scan {RECORDING}"))[0]["cell_broadcast"]["hopping"], true);
    monitor(&recorded(2.5, [cell(40)]), &arguments)
        .says("announces a cell broadcast")
        .says("announces a notification");
    let long = Message::new(4371, 1, &WARNING.repeat(8));
    monitor(&recorded(5.0, [broadcasting(40, &with_cbch(Cbch::new(40, 0, 5)), &[long], &[])]), &arguments)
        .says("message 4371 is not shown");
}

#[test]
fn a_messages_text_stays_text() {
    let hostile = Message::new(1, 1, "=1+1\u{1b}[2J\u{202e}да\r\n0.00 si3");
    let folder = recorded(5.0, [broadcasting(40, &with_cbch(Cbch::new(40, 0, 5)), &[hostile], &[])]);
    let shown = |flags| folder.run(&format!("monitor {RECORDING} --cell-broadcast {flags}")).succeeds();
    let text = shown("").prints("| 0.00 si3").prints("да").stdout;
    assert!(!text.contains(['\u{1b}', '\u{202e}', '\r']), "{text}");
    assert!(
        shown("--json")
            .prints("\\u202e")
            .objects()
            .iter()
            .any(|it| it["text"].as_str().is_some_and(|text| text.contains('\u{202e}')))
    );
    assert!(!shown("--csv").prints("'=1+1").stdout.contains('\u{1b}'));
}

#[test]
fn notifications_give_group_priority_and_cell_and_nothing_of_the_channel() {
    let mut calls = ["40112299", "200", "7555"].map(|reference| GroupCall::new(reference.parse().unwrap()));
    (calls[0].priority, calls[1].has_channel) = ("0".parse().ok(), false);
    let mut railway = info("262-10", 8594);
    railway.nch_position = Some(8);
    let folder = recorded(5.0, [broadcasting(40, &railway, &[], &calls)]);
    for input in [&format!("{RECORDING} --pcap a.pcap"), "a.pcap"] {
        let mut lines = of_type(&monitor(&folder, &format!("{input} --group-calls")), "notification");
        lines.sort_by_key(|line| line["group"].as_u64());
        assert_eq!(
            (column(&lines, "group"), column(&lines, "priority")),
            (json!([200, 299, 555]), json!([null, "0", null]))
        );
        assert!(lines.iter().all(|line| line["arfcn"] == 40 && line.get("hex").is_none()));
    }
    assert!(of_type(&monitor(&folder, RECORDING), "notification").is_empty());
}

/// A cell that from 6 s on is too weak for its blocks, though not for its synchronisation bursts.
fn fading_out(snr_db: f64) -> Transmitter {
    let mut info = info("001-01", 40);
    info.selection = Some(Default::default());
    info.selection.iter_mut().for_each(|selection| selection.rxlev_access_min_dbm = -110);
    cell_with(channel(40), 3, &info).snr_db_by_time(move |seconds| if seconds < 6.0 { 20.0 } else { snr_db })
}

fn losses(events: &[Value]) -> Vec<(f64, bool)> {
    let lost = events.iter().filter(|event| event["event"] == "cell_lost");
    lost.map(|event| {
        (event["t"].as_f64().unwrap(), event["reason"].as_str().unwrap().contains("paging blocks"))
    })
    .collect()
}

#[test]
fn lost_paging_blocks_end_the_camping_on_a_recording_and_on_a_radio() {
    let camp = "camp --imsi 001010000000123 --dbm-offset 0";
    let played = |snr_db| losses(&recorded(14.0, [fading_out(snr_db)]).json(&format!("{camp} {RECORDING}")));
    assert!(matches!(played(-7.0)[..], [(10.0..12.5, true)]), "{:?}", played(-7.0));
    assert_eq!(played(6.0), []);
    let cells = vec![fading_out(-7.0), cell(60).snr_db(8.0)];
    let server = Dongle { cells, ..Dongle::default() }.serve();
    let events =
        Folder::new().json(&format!("{camp} --arfcn 40,60 --seconds 15 --device {}", server.device()));
    assert!(matches!(losses(&events)[..], [(10.0..13.5, true)]), "{:?}", losses(&events));
    assert_eq!(events.last().unwrap()["cell"]["arfcn"], 60);
}

#[test]
fn a_serving_cell_that_is_not_heard_does_not_keep_its_level() {
    let level = |snr_db| {
        let events =
            recorded(7.8, [fading_out(snr_db)]).json(&format!("camp --imsi 001010000000123 {RECORDING}"));
        events.last().unwrap()["cell"]["level_dbm"].as_f64().unwrap()
    };
    assert!(level(-60.0) < level(20.0) - 4.0);
}

#[test]
fn no_page_is_printed_after_an_unmarked_loss_of_whole_frames() {
    // A frame is a whole number of samples, so the bursts stay in step and only their numbers go wrong.
    const RATE: f64 = 650e3;
    const FRAME_BYTES: usize = 3000 * 4;
    const PAGING_REQUEST: &str = "0621";
    let bytes = bytes_of(with(Scene::new(RATE, 943.1e6).seconds(4.0), [cell(40).started_seconds_ago(0.0)]));
    for (last_frame, lost_frames) in [(2, 4), (40, 10), (40, 30)] {
        let (before, after) = bytes.split_at((8 * 51 + last_frame) * FRAME_BYTES - FRAME_BYTES / 2);
        let folder = Folder::new();
        folder.write("a_943.1MHz_650kSps.cs16", [before, &after[lost_frames * FRAME_BYTES..]].concat());
        let blocks = monitor(&folder, "a_943.1MHz_650kSps.cs16").objects();
        assert!(blocks.len() >= 8);
        assert!(
            blocks.iter().all(|block| &block["hex"].as_str().unwrap()[2..6] != PAGING_REQUEST),
            "{blocks:?}"
        );
    }
}
