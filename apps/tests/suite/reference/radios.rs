//! Debian's rtl_tcp and SoapySDR modules, with only the USB library beneath them imitated.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::servers::{Server, free_port};
use crate::support::{Folder, PROGRAM, Run, assert_has, assert_near, column, shared};

/// The GSM 900 cells on the air, in order of channel number. Their CIs are in `IDENTITIES`.
const CHANNELS: [u16; 10] = [0, 17, 18, 40, 63, 66, 97, 124, 981, 1013];
const IDENTITIES: [u16; 10] = [1002, 1003, 1004, 1005, 1006, 1007, 1008, 1009, 1000, 1001];

/// One radio, which only one test has at a time.
struct Rig {
    folder: Folder,
    radio: &'static str,
    conditions: Vec<(&'static str, &'static str)>,
    servers: Vec<Server>,
    _turn: File,
}

fn libraries() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("radios")
}

impl Rig {
    fn new(radio: &'static str, conditions: &[(&'static str, &'static str)]) -> Self {
        let turn = File::create(libraries().with_extension("lock")).unwrap();
        turn.lock().unwrap();
        let (folder, mut pkg_config) = (Folder::new(), Command::new("pkg-config"));
        let libdir = Run::of(pkg_config.args(["--variable=libdir", "SoapySDR"])).succeeds().stdout;
        for module in ["librtlsdrSupport.so", "libHackRFSupport.so", "libairspySupport.so"] {
            let installed = Path::new(libdir.trim()).join("SoapySDR/modules0.8").join(module);
            fs::copy(&installed, folder.path(module)).unwrap_or_else(|error| panic!("{module}: {error}"));
        }
        Self { folder, radio, conditions: conditions.into(), servers: Vec::new(), _turn: turn }
    }

    fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = self.folder.tool(shared("lab/radios/with-radio"), self.radio);
        command.arg(program).args(arguments.split_whitespace());
        command.env("RIG_BUILD", libraries()).env("RIG_LOG", "calls.log").envs(self.conditions.clone());
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(PROGRAM, arguments))
    }

    fn calls(&self, call: &str) -> usize {
        self.folder.read("calls.log").lines().filter(|line| line.contains(call)).count()
    }

    /// Scans through rtl_tcp, and perhaps through a `link` with a delay in milliseconds and a rate in Mbit/s.
    fn scan_through_rtl_tcp(&mut self, link: Option<&str>, flags: &str) -> Run {
        let mut port = free_port();
        self.servers.push(Server::start(self.command("rtl_tcp", &format!("-a 127.0.0.1 -p {port}")), port));
        if let Some(link) = link {
            let near = free_port();
            let relay = self.folder.tool(shared("lab/radios/slow-link"), &format!("{near} {port} {link}"));
            self.servers.push(Server::start(relay, near));
            port = near;
        }
        self.folder.run(&format!("scan --json {flags} --device rtl_tcp://127.0.0.1:{port}"))
    }
}

/// Checks that every cell but those `beyond` was listed, once and in full, and no other.
#[track_caller]
fn assert_reads_all(run: &Run, beyond: &[u16]) {
    let mut cells = run.objects();
    cells.sort_by_key(|cell| cell["arfcn"].as_u64());
    let found: Vec<Value> =
        cells.iter().map(|cell| json!([cell["arfcn"], cell["ci"], cell["missing"]])).collect();
    let on_air = CHANNELS.into_iter().zip(IDENTITIES).filter(|(arfcn, _)| !beyond.contains(arfcn));
    assert_eq!(found, on_air.map(|(arfcn, ci)| json!([arfcn, ci, []])).collect::<Vec<_>>(), "{}", run.stderr);
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn each_module_sweeps_without_a_restart_or_a_word_of_its_own() {
    for radio in ["r820t", "hackrf", "airspy"] {
        let rig = Rig::new(radio, &[]);
        let run = rig.run("scan --json").succeeds();
        assert_reads_all(&run, &[]);
        assert!(run.stderr.lines().all(|line| line.starts_with("campon: ") && !line.contains("driver:")));
        // Once for the trial, and once for the sweep.
        assert_eq!(rig.calls(" start"), 2, "{}", run.stderr);
    }
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn rtl_tcp_sweeps_with_slow_retunes_and_delay_and_cuts_the_gain_once() {
    let mut rig = Rig::new("r820t", &[("RIG_USB_MS", "2.5")]);
    assert_reads_all(&rig.scan_through_rtl_tcp(Some("40"), "").succeeds(), &[]);
    assert!(rig.calls("gain 297") > 0 && rig.calls("gain 207") == 0);
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn rtl_tcp_hears_its_first_tuning() {
    let run = Rig::new("v4", &[]).scan_through_rtl_tcp(None, "--arfcn 17").succeeds();
    assert_eq!(column(&run.objects(), "ci"), json!([1003]));
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn a_slow_link_gets_a_lower_rate_unless_one_was_given() {
    let run = Rig::new("r820t", &[]).scan_through_rtl_tcp(Some("2 33"), "");
    assert_reads_all(&run.succeeds().says("the link to").says("2.4 MS/s needs 39"), &[]);
    Rig::new("r820t", &[]).scan_through_rtl_tcp(Some("2 33"), "--rate 2.4M").exits(1).says("give --rate 1.");
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn fitipower_tuners_give_the_cells_within_their_reach() {
    let run = Rig::new("fc0012", &[]).scan_through_rtl_tcp(None, "");
    assert_reads_all(&run.succeeds().says("948.6 MHz"), &[97, 124]);
    assert_reads_all(&Rig::new("fc0013", &[]).run("scan --json").succeeds(), &[]);
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn a_recording_takes_its_time_and_camping_holds_its_cell() {
    let rig = Rig::new("hackrf", &[]);
    let started = Instant::now();
    rig.run("record town --arfcn 17,18,97 --seconds 4").succeeds().says("saved 4.0");
    assert!(started.elapsed() > Duration::from_secs(4), "samples came before they could have been taken");
    assert_eq!(column(&rig.folder.json("scan town --arfcn 17,18,97"), "arfcn"), json!([17, 18, 97]));

    let events = rig.run("camp --json --imsi 262010000000001 --seconds 15").succeeds().objects();
    let camps = events.iter().filter(|event| event["event"] == "camped");
    assert_eq!(camps.map(|event| &event["cell"]["ci"]).collect::<Vec<_>>(), [1008]);
    assert_has(events.last().unwrap(), &json!({"camped": "suitable", "service": "normal"}));
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn gains_reach_the_hardware() {
    let hackrf = Rig::new("hackrf", &[]);
    hackrf.run("scan --arfcn 1 --gain lna=16,AMP=14,VGA=22").succeeds().says("LNA=16 AMP=14 VGA=22");
    assert!(hackrf.calls("gain lna 16 vga 22 amp 14") > 0);
    hackrf.run("scan --gain IF=3").exits(1).says("LNA, AMP, VGA");
    drop(hackrf);

    let e4000 = Rig::new("e4000", &[("RIG_LOUDER", "25")]);
    e4000.run("scan --arfcn 63").succeeds();
    e4000.run("scan --arfcn 63 --gain TUNER=21.5").succeeds();
    assert!(e4000.calls("gain 140 gives") > 0 && e4000.calls("refused") == 0);
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn first_contact_has_its_remedies() {
    Rig::new("r820t", &[("RIG_NO_ACCESS", "1")]).run("scan").exits(1).says("udev rules");
    Rig::new("r820t", &[("RIG_COUNT", "2")]).run("scan").exits(1).says("rtl_eeprom -d 1");
    Rig::new("v4-old", &[]).run("scan --arfcn 17").succeeds().says("older than 2.0");
    Rig::new("hackrf", &[])
        .run("scan --arfcn 1 --device serial=2b1a4e1f -v")
        .succeeds()
        .says("driver: [INFO]");
    let unplugged = Rig::new("hackrf", &[("RIG_UNPLUG", "3")]).run("monitor --arfcn 17");
    assert!(!unplugged.exits(1).says("check its cable").stderr.contains("StreamError"));

    let rig = Rig::new("r820t", &[]);
    let mut holder = rig.command(PROGRAM, "monitor --arfcn 17").spawn().unwrap();
    let mut notes = BufReader::new(holder.stderr.take().unwrap()).lines();
    assert!(notes.any(|line| line.unwrap().contains("profile")));
    let second = rig.run("scan");
    holder.kill().and(holder.wait()).unwrap();
    second.exits(1).says("another program is using");
}

/// Cells in the gaps between three wide carriers, as the rig lists them.
const BETWEEN_CARRIERS: &str =
    "2 -95 10 262 03 41 1\n52 -70 17 262 01 22 2\n58 -84 -1 0 0 0 0\n120 -100 33 262 02 33 3\n";

fn beside_wide_carriers(radio: &'static str) -> Rig {
    let wide = "929.6:10:-78 940.3:10:-80 951.6:10:-75";
    let rig = Rig::new(radio, &[("RIG_WIDE", wide), ("RIG_CELLS", "cells.txt"), ("RIG_PPM", "61")]);
    rig.folder.write("cells.txt", BETWEEN_CARRIERS);
    rig
}

#[track_caller]
fn assert_levels(mut cells: Vec<Value>, tolerance_db: f64) {
    cells.sort_by_key(|cell| cell["ci"].as_u64());
    assert_eq!(column(&cells, "ci"), json!([1, 2, 3]));
    for (cell, dbm) in cells.iter().zip([-95.0, -70.0, -100.0]) {
        assert_near(&cell["level_dbm"], dbm, tolerance_db);
    }
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn a_sweep_between_wide_carriers_has_its_levels_and_every_channel() {
    assert_levels(beside_wide_carriers("r820t").scan_through_rtl_tcp(None, "").succeeds().objects(), 4.0);

    let channels =
        beside_wide_carriers("r820t").scan_through_rtl_tcp(None, "--channels").succeeds().objects();
    assert_eq!(channels.len(), 174);
    let runs =
        channels.chunk_by(|a, b| a["occupant"] == b["occupant"]).filter(|run| run[0]["occupant"] != "noise");
    let signals: Vec<&str> = runs.map(|run| run[0]["occupant"].as_str().unwrap()).collect();
    assert_eq!(signals, ["wideband", "bcch", "wideband", "bcch", "gsm", "wideband", "bcch"]);
}

#[test]
#[ignore = "needs ../shared, and Debian's drivers"]
fn a_calibration_at_any_gain_is_saved_for_that_radio() {
    let rig = beside_wide_carriers("hackrf");
    let run = rig.run("calibrate --arfcn 52 --level-dbm=-70 --gain 50 --save --json").succeeds();
    assert_near(&run.says("for the radio with serial").objects()[0]["ppm"], 61.0, 0.2);
    let cells = rig.run("scan --quick --json").succeeds().objects();
    assert_eq!(cells[0]["level_estimated"], false);
    assert_levels(cells, 0.7);
}
