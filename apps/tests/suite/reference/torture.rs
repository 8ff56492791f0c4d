//! One file under two surveys, three kinds of reader, and kills at random moments.
//!
//! `CAMPON_TORTURE_ROUNDS` sets the number of rounds.

use std::io::Write;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_testkit::captures::{Captured, MULTIFRAME_SECONDS, PCAP_HEADER_BYTES, blocks, pcap};
use campon_testkit::signals::info;
use fastrand::Rng;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::mosquitto::Network;
use crate::support::{Folder, Run, interrupt, wait_until};
use crate::survey::ask;

const ROUNDS_IN_CI: u32 = 8;
/// What a survey gets at once, so that its cell appears.
const HEAD_START_MULTIFRAMES: u32 = 20;
const MOST_LIVE_MULTIFRAMES: u32 = 8;
const ROUND_MULTIFRAMES: u32 = 64;
const MOST_LOST_SECONDS: f64 = 1.0;

/// What became of one survey.
#[derive(Default)]
struct Fate {
    lost_seconds: f64,
    /// How often its input had to wait, since the store was more than a second behind.
    waits: u32,
}

/// The seconds that a reader finds of the run which began with `first`.
fn seconds_stored(folder: &Folder, sensor: &str, first: &Captured) -> f64 {
    let db = Connection::open_with_flags(folder.path("a.gpkg"), OpenFlags::SQLITE_OPEN_READ_WRITE).unwrap();
    db.busy_timeout(Duration::from_secs(60)).unwrap();
    let query = "SELECT (SELECT total(seconds) FROM route WHERE run = runs.fid) FROM runs
                 WHERE sensor = ? AND abs(unixepoch(started, 'subsec') - ?) < 1";
    let start = campon_testkit::captures::NOON + first.seconds;
    db.query_row(query, (sensor, start), |row| row.get(0)).optional().unwrap().unwrap_or(0.0)
}

/// Feeds a survey in real time, and then kills it or lets it end.
fn survey(folder: &Folder, sensor: &str, flags: &str, round: u32, mut rng: Rng) -> Fate {
    let ci = 2 * round as u16 + u16::from(flags.is_empty());
    let first = round * ROUND_MULTIFRAMES;
    let count = HEAD_START_MULTIFRAMES + rng.u32(1..=MOST_LIVE_MULTIFRAMES);
    let mut head = blocks(1 + ci % 124, &info("001-01", ci), first..first + count);
    let live = head.split_off(HEAD_START_MULTIFRAMES as usize);
    let stored = || seconds_stored(folder, sensor, &head[0]);

    std::thread::sleep(Duration::from_millis(rng.u64(..300)));
    let command = format!("survey - --db a.gpkg --position 48,11 --average 0.2 --sensor {sensor} {flags}");
    let mut child = folder.command(&command).stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&pcap(head.clone())).unwrap();
    if rng.u8(..5) == 0 {
        // While it opens the file, or writes as fast as it can.
        std::thread::sleep(Duration::from_micros(rng.u64(..40_000)));
        kill(child);
        return Fate::default();
    }
    let mut fate = Fate::default();
    let mut fed = f64::from(HEAD_START_MULTIFRAMES - 1) * MULTIFRAME_SECONDS;
    wait_until("it has caught up", || fed - stored() < MOST_LOST_SECONDS);
    for block in live {
        std::thread::sleep(Duration::from_secs_f64(MULTIFRAME_SECONDS));
        fed += MULTIFRAME_SECONDS;
        // A busy machine must not pass for a loss.
        fate.waits += u32::from(fed - stored() > MOST_LOST_SECONDS);
        wait_until("it has caught up", || fed - stored() <= MOST_LOST_SECONDS);
        pipe.write_all(&pcap(vec![block])[PCAP_HEADER_BYTES..]).unwrap();
    }
    if rng.u8(..4) == 0 {
        drop(pipe);
        Run::from(child.wait_with_output().unwrap()).succeeds();
    } else {
        // The last block sets off a transaction.
        std::thread::sleep(Duration::from_micros(rng.u64(..2000)));
        kill(child);
    }
    fate.lost_seconds = fed - stored();
    fate
}

fn kill(mut child: Child) {
    let _ = child.kill();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!(run.status, None, "it had ended by itself: {}", run.stderr);
}

fn read_until(is_over: &AtomicBool, folder: &Folder, mut rng: Rng) {
    while !is_over.load(Ordering::Relaxed) {
        let mut reader = match rng.u8(..3) {
            0 => folder.tool("sqlite3", "-cmd"),
            1 => folder.tool("ogrinfo", "-so a.gpkg measurements"),
            _ => folder.command("report a.gpkg"),
        };
        if reader.get_program() == "sqlite3" {
            reader.args([".timeout 30000", "a.gpkg", "SELECT count(*) FROM measurements"]);
        }
        let mut reader = reader.stdout(Stdio::null()).spawn().unwrap();
        if rng.u8(..4) == 0 {
            std::thread::sleep(Duration::from_millis(rng.u64(..30)));
            reader.kill().unwrap();
        }
        let Run { status, stderr, .. } = reader.wait_with_output().unwrap().into();
        assert!(status.is_none_or(|status| status == 0), "{stderr}");
        std::thread::sleep(Duration::from_millis(rng.u64(..100)));
    }
}

#[test]
#[ignore = "needs mosquitto, sqlite3 and GDAL"]
fn the_file_stays_whole_and_loses_at_most_a_second() {
    let rounds =
        std::env::var("CAMPON_TORTURE_ROUNDS").map_or(ROUNDS_IN_CI, |rounds| rounds.parse().unwrap());
    let network = Network::open(Folder::new());
    let (folder, _broker) = (&network.folder, network.broker());
    let publish = format!("--publish {}", network.url());
    folder
        .write("first.pcap", pcap(blocks(30, &info("001-02", 1), 0..8)))
        .json("survey first.pcap --db a.gpkg");
    let mut rng = Rng::with_seed(1);
    let mut worst = Fate::default();
    let started = Instant::now();
    for round in 0..rounds {
        let [for_roof, for_van, for_readers] = [(); 3].map(|()| rng.fork());
        let is_over = AtomicBool::new(false);
        let fates = std::thread::scope(|scope| {
            scope.spawn(|| read_until(&is_over, folder, for_readers));
            let roof = scope.spawn(|| survey(folder, "roof", &publish, round, for_roof));
            let van = scope.spawn(|| survey(folder, "van", "", round, for_van));
            let fates = [roof.join(), van.join()];
            is_over.store(true, Ordering::Relaxed);
            fates.map(Result::unwrap)
        });
        assert_eq!(ask::<String>(folder, "PRAGMA integrity_check"), "ok", "round {round}");
        for fate in fates {
            assert!(fate.lost_seconds <= MOST_LOST_SECONDS, "round {round} lost {} s", fate.lost_seconds);
            worst.lost_seconds = worst.lost_seconds.max(fate.lost_seconds);
            worst.waits += fate.waits;
        }
    }
    println!(
        "{rounds} rounds in {:.0?}: at most {:.2} s lost; the input waited {} times",
        started.elapsed(),
        worst.lost_seconds,
        worst.waits
    );

    let collecting = format!("survey --db all.gpkg --device {}", network.url());
    let collector = folder.command(&collecting).stdout(Stdio::null()).spawn().unwrap();
    let lines: u32 = ask(folder, "SELECT count(*) FROM events WHERE sensor = 'roof'");
    wait_until("a collector has all the news", || {
        folder.run(&format!("survey first.pcap --db a.gpkg --sensor roof {publish}")).succeeds();
        folder.run("report all.gpkg --news --json").objects().len() == lines as usize
    });
    interrupt(&collector);
    Run::from(collector.wait_with_output().unwrap()).succeeds();
}
