//! What campon hands to other tools.

use std::net::UdpSocket;
use std::time::Duration;

use campon::phy::synth::Scene;
use serde_json::json;

use crate::support::{Folder, Run, assert_has, column};
use campon_testkit::signals::{bytes_of, cell_with, channel, info, with};

const FILE: &str = "a_943.1M_1000k.cs16";

fn three_networks() -> Folder {
    let cells = [(39, "310-260"), (41, "001-01"), (42, "001-001")]
        .map(|(number, plmn)| cell_with(channel(number), number as u8, &info(plmn, 1)));
    let folder = Folder::new();
    folder.write(FILE, bytes_of(with(Scene::new(1e6, 943.1e6).seconds(2.1), cells)));
    folder
}

#[test]
fn every_format_keeps_network_codes_apart() {
    let folder = three_networks();
    let cells = folder.json(&format!("scan {FILE} --html a.html"));
    assert_eq!(
        (column(&cells, "mnc"), column(&cells, "bsic")),
        (json!(["260", "01", "001"]), json!([39, 41, 42]))
    );
    assert_has(&cells[0], &json!({"operator": "T-Mobile", "neighbours": [5, 60, 120], "hysteresis_db": 4}));
    folder.run(&format!("scan {FILE} --csv")).prints(",310,260,").prints(",001,01,").prints(",001,001,");
    let table = folder.run(&format!("scan {FILE}")).prints("310-260").prints("001-01 ").prints("001-001");
    assert!(!table.stdout.contains('\x1b') && folder.read("a.html").contains("001-001"));
}

#[test]
fn csv_is_appended_under_one_header_and_holds_no_formula() {
    let folder = three_networks();
    for _ in 0..2 {
        let run = folder
            .run(&format!("scan {FILE} --csv --append log.csv --sensor =1+1 --position -33.9,18.4"))
            .succeeds();
        assert_eq!(run.stdout, "");
    }
    let log = folder.read("log.csv");
    let rows: Vec<Vec<&str>> = log.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), rows[0][0]), (7, "time"));
    assert!(rows[1..].iter().all(|row| row[0].ends_with('Z') && row[1..3] == ["'=1+1", "-33.9"]), "{log}");
}

#[test]
fn a_users_text_stays_text() {
    let folder = Folder::new();
    folder.write(
        "a.toml",
        r#"cell = [{ name = "</script><b>\u001b[2J", plmn = "001-01", arfcn = 1, level_dbm = -60 }]"#,
    );
    assert!(!folder.run("simulate a.toml --html a.html").succeeds().prints("<b>").stdout.contains('\x1b'));
    let page = folder.read("a.html");
    assert!(page.contains("&lt;/script&gt;&lt;b&gt;") && !page.contains("</script><b>"));
    assert!(!page.contains("src=") && !page.contains("href=\"http"), "the page must work offline");
}

#[test]
fn gsmtap_is_sent_live() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let blocks = three_networks()
        .json(&format!("monitor {FILE} --arfcn 41 --gsmtap={}", socket.local_addr().unwrap()));
    let mut packet = [0; 64];
    assert_eq!(socket.recv(&mut packet).unwrap(), 16 + 23);
    assert_eq!(packet[..6], [2, 4, 1, 0, 0, 41]);
    assert_eq!(blocks[0]["fn"], u32::from_be_bytes(packet[8..12].try_into().unwrap()));
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = three_networks();
    let before = std::fs::read(folder.path(FILE)).unwrap();
    for flag in ["--pcap", "--html", "--append"] {
        assert_ne!(folder.run(&format!("scan {FILE} {flag} ./{FILE}")).says("input").status, Some(0));
    }
    assert!(std::fs::read(folder.path(FILE)).unwrap() == before);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = Folder::new().command("monitor --demo --seconds 100000").spawn().unwrap();
    drop(child.stdout.take());
    assert!(!Run::from(child.wait_with_output().unwrap()).succeeds().stderr.contains("error:"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = three_networks();
    for flag in ["--pcap", "--html", "--append"] {
        folder.run(&format!("scan {FILE} {flag} /dev/full")).exits(1).says("No space left");
    }
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    Run::of(folder.command(&format!("scan {FILE}")).stdout(full)).exits(1).says("No space left");
}

#[test]
fn a_recording_or_a_log_of_another_kind_is_left_alone() {
    let folder = three_networks();
    folder.run(&format!("scan {FILE} --record a --csv --append a.csv")).succeeds();
    folder.run("record a --demo").exits(1).says("exists already");
    folder.run(&format!("monitor {FILE} --csv --append a.csv")).exits(1).says("other columns");
    assert_eq!(folder.read("a.csv").lines().count(), 4);
}

#[test]
fn beams_that_share_a_carrier_stay_apart_in_a_capture() {
    let folder = Folder::new();
    folder.json("scan --demo --band GMR1-L --pcap a.pcap");
    assert_eq!(column(&folder.json("scan a.pcap"), "spot_beam_id"), json!([41, 42, 43, 44]));
}

#[test]
fn files_are_completed_after_the_reader_of_the_results_has_gone() {
    let folder = Folder::new();
    let mut command = folder.command("camp --demo --seconds 1 --html page.html --record copy");
    let mut child =
        command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::null()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert!(folder.read("page.html").contains("</html>"));
    folder.run("scan copy").succeeds().says("1.00 s");
}

#[test]
fn outputs_keep_off_files_however_they_are_named() {
    let folder = Folder::new();
    folder.run("record town --demo --seconds 0.3").succeeds();
    folder.run("scan town.sigmf- --html town.sigmf-meta").exits(1).says("is an input");
    folder.run("scan town --record new --pcap ./new.sigmf-data").exits(1).says("two outputs");
    folder.run("scan town --csv --append log").succeeds();
    for other in ["scan town", "scan town --json", "monitor town --csv"] {
        folder.run(&format!("{other} --append log")).exits(1).says("another");
    }
    folder.run("scan --demo --append town.sigmf-data").exits(1).says("another");
}

#[test]
fn a_log_with_other_columns_gets_no_row_from_any_input() {
    let folder = Folder::new();
    folder.json("monitor --demo --seconds 1 --pcap a.pcap");
    folder.json("monitor --demo --seconds 2 --pcap b.pcap");
    folder.run("monitor a.pcap --csv --append log.csv").succeeds();
    let log = folder.read("log.csv");
    folder.run("scan a.pcap b.pcap --csv --append log.csv").exits(1);
    folder.run("monitor a.pcap --cell-broadcast --csv --append log.csv").exits(1);
    assert_eq!(folder.read("log.csv"), log);
}
