//! Other tools' captures: several receivers at once, phones' logs, and pipes that stay open.

use campon::l2::CellInfo;
use campon::l2::identity::Lai;
use campon::phy::source::gsmtap::PORT;
use campon_testkit::captures::{Captured, MULTIFRAME_SECONDS, PCAP_HEADER_BYTES, blocks, pcap};
use campon_testkit::signals::info;
use serde_json::{Value, json};

use crate::support::{Folder, column};

/// A cell whose SI 1 shows it to be on the channel with the number of its CI.
fn cell(plmn: &str, ci: u16) -> CellInfo {
    let mut info = info(plmn, ci);
    info.cell_arfcns = Some(vec![ci]);
    info.neighbours = Some(vec![ci + 1]);
    info
}

fn summary(cells: &[Value]) -> Value {
    cells.iter().map(|cell| json!([cell["ci"], cell["arfcn"], cell["neighbours"]])).collect()
}

fn sent_to(port: u16, mut capture: Vec<u8>) -> Vec<u8> {
    let usual = [PORT.to_be_bytes(), PORT.to_be_bytes()].concat();
    while let Some(at) = capture.windows(usual.len()).position(|bytes| bytes == usual) {
        capture[at..at + usual.len()].copy_from_slice(&[port.to_be_bytes(), port.to_be_bytes()].concat());
    }
    capture
}

/// These places of each cell's cycle in turn, as a phone logs them: with no channel, frame number or level.
fn phone_log(turns: &[(&CellInfo, &[u32])]) -> Vec<u8> {
    let mut log = Vec::new();
    for (info, places) in turns {
        for &place in *places {
            let mut packet = blocks(0, info, place..place + 1).remove(0).packet;
            packet.frame_number = 0;
            packet.level_dbm = None;
            log.push(Captured { seconds: log.len() as f64 * MULTIFRAME_SECONDS, packet });
        }
    }
    pcap(log)
}

const SI1: u32 = 0;
const SI2: u32 = 1;
const SI3: u32 = 2;
const SI4: u32 = 3;

#[test]
fn receivers_on_other_ports_are_read_and_told_apart_even_on_one_clock() {
    let mut capture = pcap(Vec::new());
    for multiframe in 0..16 {
        for ci in [30, 60] {
            let block = pcap(blocks(0, &cell("001-01", ci), multiframe..multiframe + 1));
            capture.extend(&sent_to(60_000 + ci, block)[PCAP_HEADER_BYTES..]);
        }
    }
    let cells = Folder::new().write("a.pcap", capture).json("scan a.pcap");
    assert_eq!(summary(&cells), json!([[30, 30, [31]], [60, 60, [61]]]));
}

#[test]
fn receivers_on_one_port_are_told_apart_by_their_frame_clocks() {
    let mut all = Vec::new();
    for ci in [30, 60, 90] {
        for mut block in blocks(0, &cell("001-01", ci), 0..40) {
            block.seconds += f64::from(ci) / 1000.0;
            block.packet.frame_number += 8 * 51 * 10 * u32::from(ci);
            block.packet.level_dbm = Some(-(ci as i8));
            all.push(block);
        }
    }
    let folder = Folder::new();
    let cells = folder.write("a.pcap", pcap(all)).json("scan a.pcap");
    assert_eq!(summary(&cells), json!([[30, 30, [31]], [60, 60, [61]], [90, 90, [91]]]));
    assert_eq!(column(&cells, "blocks"), json!([40, 40, 40]));
    assert_eq!(column(&folder.json("survey a.pcap --db a.gpkg"), "event"), json!(vec!["appeared"; 3]));
    let surveyed = folder.json("report a.gpkg");
    assert_eq!(summary(&surveyed), summary(&cells));
    assert_eq!(column(&surveyed, "best_dbm"), json!([-30.0, -60.0, -90.0]));
}

#[test]
fn close_clocks_are_told_apart_and_equal_ones_give_no_lists() {
    let scan = |multiframes_apart: u32| {
        let mut other = blocks(0, &cell("001-01", 60), multiframes_apart..multiframes_apart + 40);
        other
            .iter_mut()
            .for_each(|block| block.seconds += 0.001 - f64::from(multiframes_apart) * MULTIFRAME_SECONDS);
        let capture = pcap([blocks(0, &cell("001-01", 30), 0..40), other].concat());
        let mut cells = Folder::new().pipe(&capture, "scan - --json").objects();
        cells.sort_by_key(|cell| cell["ci"].as_u64());
        summary(&cells)
    };
    for multiframes_apart in [3, 21, 40] {
        assert_eq!(scan(multiframes_apart), json!([[30, 30, [31]], [60, 60, [61]]]), "{multiframes_apart}");
    }
    assert_eq!(scan(0), json!([[30, null, null], [60, null, null]]));
}

#[test]
fn a_terminal_leaves_a_cell_that_has_gone_or_has_moved_to_another_area() {
    let first = cell("001-01", 30);
    let mut moved = first.clone();
    moved.lai = first.lai.map(|lai| Lai::new(lai.plmn(), 8));
    for (next, multiframes) in [(cell("001-01", 60), 100), (moved, 30)] {
        let capture = pcap([blocks(0, &first, 0..40), blocks(0, &next, 40..40 + multiframes)].concat());
        let events = Folder::new().pipe(&capture, "camp - --imsi 001010000000001 --json").objects();
        let last = &events[events.len() - 1]["cell"];
        assert_eq!((&last["ci"], &last["lac"]), (&json!(next.ci), &json!(next.lai.unwrap().lac())));
    }
}

#[test]
fn a_cell_that_was_glimpsed_before_a_pause_appears_when_it_was_heard() {
    let capture =
        pcap([blocks(30, &cell("001-01", 30), 2..3), blocks(60, &cell("001-01", 60), 1000..1040)].concat());
    let news = Folder::new().pipe(&capture, "survey - --db a.gpkg --json").objects();
    assert_eq!((&news[0]["cell"]["ci"], &news[0]["t"]), (&json!(30), &json!(0.0)));
}

#[test]
fn a_terminal_keeps_its_cell_while_a_phones_log_shows_others() {
    let (home, other) = (cell("001-01", 30), cell("001-02", 60));
    let turns: [(&CellInfo, &[u32]); 4] =
        [(&home, &[SI3, SI3]), (&other, &[SI4]), (&home, &[SI3]), (&other, &[SI3])];
    let events =
        Folder::new().pipe(&phone_log(&turns.repeat(10)), "camp - --imsi 001010000000001 --json").objects();
    assert!(events.iter().all(|event| event["event"] != "cell_lost"));
    assert_eq!(events[events.len() - 1]["cell"]["ci"], 30);
}

#[test]
fn a_survey_of_a_phones_log_gives_no_cell_anothers_channel_or_lists() {
    let (first, glimpsed, second) = (cell("001-01", 30), cell("001-01", 45), cell("001-01", 60));
    let read = [SI3, SI1, SI2, SI3, SI4].repeat(6);
    // The second cell's lists come for a while before it names itself.
    let turns: [(&CellInfo, &[u32]); 5] =
        [(&first, &read), (&glimpsed, &[SI3]), (&first, &[SI3]), (&second, &[SI2; 12]), (&second, &read)];
    let folder = Folder::new();
    let news = folder.write("a.pcap", phone_log(&turns)).json("survey a.pcap --db a.gpkg");
    assert_eq!(column(&news, "event"), json!(vec!["appeared"; 3]));
    assert_eq!(
        summary(&folder.json("report a.gpkg")),
        json!([[30, 30, [31]], [45, null, null], [60, 60, [61]]])
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_piped_capture_that_has_gone_quiet() {
    use std::io::{BufRead, BufReader, Write};

    let folder = Folder::new();
    let mut monitor = folder.command("monitor - --json").stdin(std::process::Stdio::piped()).spawn().unwrap();
    monitor.stdin.as_mut().unwrap().write_all(&pcap(blocks(30, &cell("001-01", 30), 0..8))).unwrap();
    assert_eq!(BufReader::new(monitor.stdout.as_mut().unwrap()).lines().take(8).count(), 8);
    crate::support::interrupt(&monitor);
    crate::support::wait_until("it has ended", || monitor.try_wait().unwrap().is_some());
    assert!(monitor.wait().unwrap().success());
}
