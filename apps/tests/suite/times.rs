//! What is saved has its input's time, or none.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

use campon_testkit::captures::{NOON, PCAP_HEADER_BYTES, blocks, pcap};
use campon_testkit::signals::{bytes_of, cell, info, with};
use serde_json::Value;

use crate::support::{Folder, read_json, wait_until};
use crate::survey::{narrow, one_cell};

const RAW: &str = "--rate 500k --freq 943.1M --datatype ci16";

fn recorded_time(folder: &Folder, name: &str) -> Value {
    read_json(&folder.path(&format!("{name}.sigmf-meta")))["captures"][0]["core:datetime"].clone()
}

fn seconds_of_first_packet(folder: &Folder) -> f64 {
    let capture = std::fs::read(folder.path("out.pcap")).unwrap();
    let seconds = *capture[PCAP_HEADER_BYTES..].first_chunk().unwrap();
    f64::from(if capture[0] == 0xa1 { u32::from_be_bytes(seconds) } else { u32::from_le_bytes(seconds) })
}

#[test]
fn a_copy_has_its_originals_time_or_none() {
    let folder = one_cell(1.0);
    folder.run("record a --output dated").succeeds();
    assert_eq!(recorded_time(&folder, "dated"), "2026-05-01T12:00:00Z");
    let samples = bytes_of(narrow(8.0));
    folder.write("raw", &samples).run(&format!("record raw --output undated {RAW}")).succeeds();
    assert_eq!(recorded_time(&folder, "undated"), Value::Null);
    folder
        .run(&format!("survey raw {RAW} --db a.gpkg --start 2026-05-01T13:00:00Z --record given"))
        .succeeds();
    assert_eq!(recorded_time(&folder, "given"), "2026-05-01T13:00:00Z");
    // At so low a rate, any computer takes the pipe faster than real time.
    folder.pipe(&samples[..1 << 20], "record - --output piped --rate 24k --datatype ci16").succeeds();
    assert_eq!(recorded_time(&folder, "piped"), Value::Null);
    folder.run("scan piped").succeeds();
}

#[test]
fn a_pipe_that_keeps_pace_with_the_clock_is_dated_by_it() {
    let folder = Folder::new();
    let mut recorder =
        folder.command(&format!("record - --output live {RAW}")).stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = recorder.stdin.take().unwrap();
    let tenth_of_a_second = bytes_of(narrow(0.1));
    pipe.write_all(&tenth_of_a_second).unwrap();
    wait_until("it records", || folder.path("live.sigmf-meta").exists());
    let started = Instant::now();
    for tenths in 1..40 {
        std::thread::sleep(Duration::from_millis(100 * tenths).saturating_sub(started.elapsed()));
        pipe.write_all(&tenth_of_a_second).unwrap();
    }
    drop(pipe);
    assert!(recorder.wait().unwrap().success());
    assert!(recorded_time(&folder, "live").is_string());
}

#[test]
fn a_pcap_has_its_inputs_date_or_starts_in_1970() {
    let folder = one_cell(1.0);
    folder.write("in.pcap", pcap(blocks(30, &info("001-01", 1), 0..8)));
    folder.write("raw", bytes_of(with(narrow(1.0), [cell(40)])));
    let given = format!("survey raw {RAW} --db a.gpkg --start 2026-05-01T13:00:00Z");
    for (command, seconds) in [
        ("scan a", NOON),
        ("monitor in.pcap", NOON),
        (&given, NOON + 3600.0),
        (&format!("scan raw {RAW}"), 0.0),
    ] {
        folder.run(&format!("{command} --pcap out.pcap")).succeeds();
        assert_eq!(seconds_of_first_packet(&folder), seconds, "{command}");
    }
}
