//! Surveys against GDAL, gpsd, another generator's drive, and real networks' blocks.

use std::collections::BTreeMap;
use std::time::Duration;

use campon::l2::hex;
use campon::phy::source::gsmtap::{Channel, Packet, PcapFile};
use campon_testkit::dongle::Dongle;
use campon_testkit::signals::{cell, channel};
use serde_json::{Value, json};

use super::servers::{Server, free_port};
use crate::support::{Folder, Run, assert_near, column, interrupt, read_json, shared, wait_until};
use crate::survey::places::northwards;
use crate::survey::{ask, one_cell};

#[test]
#[ignore = "needs GDAL"]
fn gdal_accepts_the_store_and_the_kml_and_may_add_an_index() {
    let folder = one_cell(4.0);
    let gdal = |program: &str, arguments: &str| Run::of(&mut folder.tool(program, arguments)).succeeds();
    let validate =
        || gdal("/usr/bin/python3", "-m osgeo_utils.samples.validate_gpkg --extra --warning-as-error a.gpkg");
    folder.write("a.nmea", northwards(0..=4, 50.0)).json("survey a --db a.gpkg --imsi 001010000000001");
    validate();
    let count = format!("Feature Count: {}", ask::<u32>(&folder, "SELECT count(*) FROM measurements"));
    let layer = gdal("ogrinfo", "-ro a.gpkg measurements").prints(&count).prints("POINT (11.0 48.001");
    assert_eq!(layer.stderr, "");
    folder.run("report a.gpkg --kml a.kml").succeeds();
    gdal("ogrinfo", "-ro -al a.kml").prints("LINESTRING");

    Run::of(folder.tool("ogrinfo", "a.gpkg -sql").arg("SELECT CreateSpatialIndex('measurements', 'geom')"))
        .succeeds();
    folder.json("survey a --db a.gpkg --sensor second");
    validate();
    let indexed: u32 = ask(&folder, "SELECT count(*) FROM rtree_measurements_geom");
    assert_eq!(indexed, ask::<u32>(&folder, "SELECT count(geom) FROM measurements"));
}

#[test]
#[ignore = "needs ../shared"]
fn another_generators_train_gives_its_levels_and_places() {
    let folder = Folder::new();
    Run::of(&mut folder.tool(shared("signals/field"), "railway a --seed 3 --seconds 18")).succeeds();
    let news = folder.json("survey a --db a.gpkg --gps a.gpx --dbm-offset=-44");
    assert!(news.iter().all(|line| line["event"] == "appeared"));
    let (stretches, truth) =
        (folder.json("report a.gpkg --coverage=-98"), read_json(&folder.path("a.truth.json")));
    assert_eq!(stretches.len(), 15);
    for (stretch, truth) in stretches.iter().zip(truth["stretches"].as_array().unwrap()) {
        let levels = truth["level_dbfs"].as_object().unwrap().values();
        assert_near(
            &stretch["level_dbm"],
            levels.filter_map(Value::as_f64).fold(f64::MIN, f64::max) - 44.0,
            2.0,
        );
        assert_near(&stretch["latitude"], truth["middle"][0].as_f64().unwrap(), 1e-4);
        assert_near(&stretch["longitude"], truth["middle"][1].as_f64().unwrap(), 1e-4);
    }
}

/// gpsfake, whose gpsd outlives it unless it is asked to end.
struct Gpsfake(Server);

impl Gpsfake {
    fn start(folder: &Folder, port: u16) -> Self {
        let flags = format!("/usr/bin/gpsfake -q -1 -n -c 0.25 -P {port} track.nmea");
        let mut command = folder.tool("/usr/bin/python3", &flags);
        command.env("TMPDIR", folder.path(""));
        Self(Server::start(command, port))
    }
}

impl Drop for Gpsfake {
    fn drop(&mut self) {
        let Self(Server(child)) = self;
        interrupt(child);
        let _ = child.wait();
    }
}

#[test]
#[ignore = "needs gpsd"]
fn a_restart_of_gpsd_costs_only_the_fixes_meanwhile() {
    let (folder, port) = (Folder::new(), free_port());
    let dongle = Dongle { cells: vec![cell(40)], ..Dongle::default() }.serve();
    folder.write("track.nmea", northwards(0..=300, 5.0));
    let gpsd = Gpsfake::start(&folder, port);
    let flags = format!(
        "survey --db a.gpkg --arfcn 40 --rate 1M --device {} --gps gpsd://127.0.0.1:{port}",
        dongle.device()
    );
    let survey = folder.command(&flags).spawn().unwrap();
    let has = |condition: &str| {
        folder.run("report a.gpkg").status == Some(0)
            && ask::<u32>(&folder, &format!("SELECT count(*) FROM measurements WHERE {condition}")) >= 4
    };
    wait_until("levels have places", || has("geom IS NOT NULL"));
    drop(gpsd);
    std::thread::sleep(Duration::from_secs(4));
    folder.write("track.nmea", northwards(200..=500, 5.0));
    let _gpsd = Gpsfake::start(&folder, port);
    wait_until("the gap is bridged", || has("interpolated"));
    wait_until("fixes are back", || {
        has("NOT interpolated AND fid > (SELECT max(fid) FROM measurements WHERE interpolated)")
    });
    interrupt(&survey);
    Run::from(survey.wait_with_output().unwrap()).succeeds().prints("appeared");
}

#[test]
#[ignore = "needs gpsd"]
fn a_recording_keeps_its_track_and_is_surveyed_with_it() {
    let (folder, port) = (Folder::new(), free_port());
    let dongle = Dongle { cells: vec![cell(40)], ..Dongle::default() }.serve();
    folder.write("track.nmea", northwards(0..=300, 5.0));
    let _gpsd = Gpsfake::start(&folder, port);
    let flags = format!(
        "--arfcn 40 --rate 1M --seconds 8 --device {} --gps gpsd://127.0.0.1:{port}",
        dongle.device()
    );
    folder.run(&format!("record a {flags}")).succeeds().says("positions as a.nmea");
    folder.run("survey a --db a.gpkg").succeeds().says("taking places from a.nmea");
    assert_near(&folder.json("report a.gpkg")[0]["best_longitude"], 11.0, 1e-6);
}

/// A capture of these blocks, in which each SI 3 starts the next channel. Each cell is on the air all the time.
fn capture(blocks: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut file = PcapFile::new(&mut bytes).unwrap();
    let cells: Vec<&[Vec<u8>]> = blocks.chunk_by(|_, next| next[2] != 0x1b).collect();
    for multiframe in 0..64 {
        for (number, cell) in (1..).zip(&cells) {
            let block = cell[multiframe as usize % cell.len()].clone();
            let mut packet = Packet::new(channel(number), Channel::Bcch, 51 * multiframe + 2, block);
            packet.level_dbm = Some(-60 - (number % 40) as i8);
            file.write(&packet, Duration::from_millis(235) * multiframe).unwrap();
        }
    }
    bytes
}

#[test]
#[ignore = "needs ../shared"]
fn real_networks_raise_no_alert() {
    let mut by_source: BTreeMap<String, Vec<Vec<u8>>> = BTreeMap::new();
    for name in ["si", "more"] {
        for line in
            std::fs::read_to_string(shared(&format!("vectors/gsm-off-air-{name}.jsonl"))).unwrap().lines()
        {
            let vector: Value = serde_json::from_str(line).unwrap();
            let block = hex::decode(vector["hex"].as_str().unwrap()).unwrap();
            by_source.entry(vector["source"].to_string()).or_default().push(block);
        }
    }
    let phones =
        ["qcsuper-si-only", "two-cells-one-arfcn", "cell-revisited", "no-level", "arfcn-zero"].map(|name| {
            (name.to_string(), std::fs::read(shared(&format!("vectors/captures/{name}.pcap"))).unwrap())
        });
    let (mut cells, mut alerts) = (0, Vec::new());
    for (source, bytes) in
        by_source.into_iter().map(|(source, blocks)| (source, capture(&blocks))).chain(phones)
    {
        let news = Folder::new().write("a.pcap", bytes).json("survey a.pcap --db a.gpkg");
        cells += news.iter().filter(|line| line["event"] == "appeared").count();
        let raised = news.iter().filter(|line| line["event"] == "alert");
        alerts.extend(raised.map(|line| {
            json!([source, line["cell"]["ci"], column(line["signs"].as_array().unwrap(), "reason")])
        }));
    }
    assert_eq!(alerts, [] as [Value; 0], "of {cells} cells");
    assert!(cells > 120, "{cells}");
}
