//! The file: adding to it, sharing it, and what is refused.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use campon::survey::{Report, Run as SurveyRun, Store, Surveyor};
use campon_testkit::captures::{blocks, pcap};
use campon_testkit::signals::{bytes_of, cell, info, with};
use rusqlite::Connection;

use super::{ask, headlines, narrow, one_cell};
use crate::support::{Folder, Run, wait_until};

const MEASUREMENTS: &str = "SELECT count(*) FROM measurements";

#[test]
fn a_recording_is_counted_once_whatever_its_name_and_a_part_is_completed() {
    let folder = one_cell(6.0);
    assert_eq!(headlines(&folder.json("survey a --db a.gpkg --seconds 3")), ["appeared 40"]);
    assert!(folder.run("survey a --db a.gpkg").succeeds().says("only what follows").stdout.is_empty());
    assert_eq!(ask::<u32>(&folder, MEASUREMENTS), 12);
    for ending in ["meta", "data"] {
        std::fs::rename(folder.path(&format!("a.sigmf-{ending}")), folder.path(&format!("b.sigmf-{ending}")))
            .unwrap();
    }
    folder.run("survey b --db a.gpkg").succeeds().says("is not added again");
    assert!(folder.json("survey b --db a.gpkg --replace --dbm-offset=-40").is_empty());
    assert_eq!(ask::<u32>(&folder, "SELECT count(*) FROM measurements WHERE NOT level_estimated"), 12);
    assert_eq!(ask::<u32>(&folder, MEASUREMENTS), 12);

    folder.json("survey b --db a.gpkg --start 2026-05-02T12:00:00Z");
    assert_eq!([MEASUREMENTS, "SELECT count(*) FROM cells"].map(|query| ask::<u32>(&folder, query)), [24, 1]);
}

#[test]
fn a_file_that_is_not_ours_or_is_newer_is_left_as_it_is() {
    let folder = one_cell(1.0);
    let database =
        |name: &str, sql: &str| Connection::open(folder.path(name)).unwrap().execute_batch(sql).unwrap();
    folder.write("notes.txt", "my notes").json("survey a --db newer.gpkg");
    folder.write("x", "x").write("long.txt", "my notes\n".repeat(100));
    folder.write("cut.gpkg", &std::fs::read(folder.path("newer.gpkg")).unwrap()[..6000]);
    database("newer.gpkg", "UPDATE campon_format SET version = 3");
    database("plain.db", "CREATE TABLE cells (name)");
    database("roads.gpkg", "PRAGMA application_id = 1196444487; CREATE TABLE gpkg_contents (table_name)");
    let foreign = "not one of campon's surveys";
    let cases = [
        ("notes.txt", foreign),
        ("x", foreign),
        ("long.txt", foreign),
        ("plain.db", foreign),
        ("roads.gpkg", foreign),
        ("newer.gpkg", "upgrade campon"),
        ("cut.gpkg", "cut short"),
    ];
    for (name, words) in cases {
        let before = std::fs::read(folder.path(name)).unwrap();
        folder.run(&format!("survey a --db {name}")).exits(1).says(words);
        folder.run(&format!("report {name}")).exits(1).says(words);
        assert_eq!(std::fs::read(folder.path(name)).unwrap(), before, "{name}");
    }
    folder.run("report absent.gpkg").exits(1).says("no such file");
    folder.run("survey a --db absent/a.gpkg").exits(1).says("its folder");
}

#[test]
fn it_can_be_read_while_it_is_written_and_a_kill_loses_less_than_a_second() {
    let (folder, bytes) = (Folder::new(), bytes_of(with(narrow(8.0), [cell(40)])));
    let flags = "survey - --db a.gpkg --rate 500k --freq 943.1M --datatype ci16 --position 48,11";
    let mut writer = folder.command(flags).stdin(Stdio::piped()).spawn().unwrap();
    // The pipe stays open, so the survey does not end.
    writer.stdin.as_mut().unwrap().write_all(&bytes).unwrap();
    let is_up_to_date = |_: &u32| {
        std::thread::sleep(Duration::from_millis(50));
        let Run { status, stdout, .. } = folder.run("report a.gpkg --json");
        status == Some(0) && !stdout.is_empty() && ask::<f64>(&folder, "SELECT seconds FROM runs") >= 7.0
    };
    let waited = (0..600).find(is_up_to_date);
    writer.kill().and(writer.wait()).unwrap();
    assert!(waited.is_some());
    assert_eq!(ask::<String>(&folder, "PRAGMA integrity_check"), "ok");
    let kept: u32 = ask(&folder, MEASUREMENTS);
    assert!(kept >= 14, "{kept}");
    assert!(folder.pipe(&bytes, flags).succeeds().stdout.is_empty());
    assert!(ask::<u32>(&folder, MEASUREMENTS) >= kept + 16);
}

#[test]
#[cfg(unix)]
fn a_file_that_cannot_grow_ends_the_run_and_stays_valid() {
    let folder = one_cell(20.0);
    let script =
        format!("trap '' XFSZ; ulimit -f 800; exec '{}' survey a --db a.gpkg", crate::support::PROGRAM);
    Run::of(folder.tool("sh", "-c").arg(script)).exits(1).says("What was written so far is valid");
    assert_eq!(ask::<String>(&folder, "PRAGMA integrity_check"), "ok");
    assert!((1..40).contains(&ask::<u32>(&folder, MEASUREMENTS)));
    folder.run("survey a --db a.gpkg").succeeds().says("only what follows");
    assert_eq!(ask::<u32>(&folder, MEASUREMENTS), 40);
}

#[test]
fn a_mistake_can_be_put_right() {
    let folder = one_cell(4.0);
    assert!(folder.json("survey a --db a.gpkg --arfcn 41").is_empty());
    assert_eq!(headlines(&folder.json("survey a --db a.gpkg")), ["appeared 40"]);
    assert_eq!(
        headlines(&folder.json("survey a --db a.gpkg --freq 945.1M --position 1,47")),
        ["appeared 50"]
    );
    folder
        .run("survey a --db a.gpkg --replace --start 2026-05-01T10:00:00Z")
        .succeeds()
        .says("dropped 16 measurements");
    assert_eq!(
        ask::<String>(&folder, "SELECT group_concat(arfcn || ' ' || substr(last_heard, 12, 2)) FROM cells"),
        "40 10"
    );
    assert_eq!([MEASUREMENTS, "SELECT count(*) FROM runs"].map(|query| ask::<u32>(&folder, query)), [8, 1]);
    assert_eq!(ask::<u32>(&folder, "SELECT count(*) FROM pragma_foreign_key_check"), 0);
}

#[test]
fn two_surveys_of_one_recording_at_once_count_it_once() {
    let folder = one_cell(20.0);
    let both = [(); 2].map(|()| folder.command("survey a --db a.gpkg").spawn().unwrap());
    let statuses = both.map(|survey| survey.wait_with_output().unwrap().status.code());
    assert!(statuses.contains(&Some(0)));
    assert_eq!(ask::<u32>(&folder, "SELECT count(*) - count(DISTINCT route) FROM measurements"), 0);
    assert_eq!(ask::<u32>(&folder, "SELECT count(*) FROM route"), 40);
}

#[test]
fn no_output_overwrites_a_survey() {
    let folder = one_cell(1.0);
    folder.json("survey a --db a.gpkg");
    folder.json("survey a --db b.gpkg");
    for command in [
        "report b.gpkg --html",
        "report b.gpkg --kml",
        "survey a --db b.gpkg --html",
        "scan a --html",
        "scan a --pcap",
    ] {
        folder.run(&format!("{command} a.gpkg")).exits(1).says("will not overwrite it");
    }
    folder.run("scan a.gpkg").exits(1).says("campon report");
    for command in
        ["scan a --append a.gpkg-wal", "report b.gpkg --kml a.gpkg-shm", "survey a --db c --pcap c-journal"]
    {
        folder.run(command).exits(1).says("part of a database");
    }
}

#[test]
fn no_output_overwrites_a_recordings_track() {
    let folder = one_cell(1.0);
    folder.write("a.gpx", "the drive");
    for command in
        ["survey a --db a.gpkg --html a.gpx", "survey a --db a.gpkg --pcap a.gpx", "scan a --html a.gpx"]
    {
        folder.run(command).exits(1).says("a recording's track");
    }
    folder.run("survey a --db a.gpkg --record b --html b.nmea").exits(1).says("a recording's track");
    assert_eq!(folder.read("a.gpx"), "the drive");
}

#[test]
fn a_page_is_checked_at_the_start_and_written_even_if_the_input_fails() {
    let folder = Folder::new();
    let capture = pcap(blocks(30, &info("001-01", 4242), 0..40));
    folder.write("cut.pcap", &capture[..capture.len() - 20]);
    folder
        .run("survey cut.pcap --db a.gpkg --html absent/a.html")
        .exits(1)
        .says("cannot write absent/a.html");
    assert!(!folder.path("a.gpkg").exists());
    folder.run("survey cut.pcap --db a.gpkg --html a.html").exits(1).says("cut short");
    assert!(folder.read("a.html").contains("4242"));
    folder.run("survey absent.pcap --db b.gpkg --html b.html").exits(1);
    assert!(!folder.path("b.html").exists());
}

/// Another program that ends takes the log away, unless a lock shows that the file is still in use.
#[test]
fn an_open_store_keeps_its_locks_when_the_same_program_looks_at_the_file() {
    let folder = one_cell(1.0);
    let path = folder.path("a.gpkg");
    let _surveyor = Surveyor::begin(Store::open(&path).unwrap(), SurveyRun::new("roof")).unwrap();
    drop(Store::open(&path).unwrap());
    Report::read(&path, -98.0, None).unwrap();
    assert!(Store::is_database(&path));
    folder.json("survey a --db a.gpkg");
    assert!(folder.path("a.gpkg-wal").exists());
}

#[test]
#[cfg(unix)]
fn a_file_that_is_moved_in_use_ends_the_run_and_has_all_that_was_written() {
    let folder = Folder::new();
    let capture = pcap(blocks(30, &info("001-01", 1), 0..80));
    let (first_half, second_half) = capture.split_at(capture.len() / 2);
    let mut survey = folder.command("survey - --db old.gpkg").stdin(Stdio::piped()).spawn().unwrap();
    let mut pipe = survey.stdin.take().unwrap();
    pipe.write_all(first_half).unwrap();
    wait_until("the cell is stored", || !folder.run("report old.gpkg --json").stdout.is_empty());
    std::fs::rename(folder.path("old.gpkg"), folder.path("a.gpkg")).unwrap();
    // The survey may have noticed already.
    let _ = pipe.write_all(second_half);
    drop(pipe);
    Run::from(survey.wait_with_output().unwrap()).exits(1).says("renamed, deleted or replaced");
    assert_eq!(ask::<u32>(&folder, "SELECT count(*) FROM cells"), 1);
}

#[test]
#[cfg(unix)]
fn a_second_name_of_the_file_is_pointed_out() {
    let folder = one_cell(1.0);
    folder.json("survey a --db a.gpkg");
    std::fs::hard_link(folder.path("a.gpkg"), folder.path("b.gpkg")).unwrap();
    folder.run("survey a --db a.gpkg --sensor second").succeeds().says("has a hard link");
}

#[test]
#[cfg(unix)]
fn a_file_in_wal_mode_is_reported_from_a_folder_that_cannot_be_written() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65534;

    let folder = one_cell(4.0);
    folder.json("survey a --db a.gpkg");
    let copy =
        |name: &str, to: &str| folder.write(&format!("{to}/{name}"), fs::read(folder.path(name)).unwrap());
    let db = Connection::open(folder.path("a.gpkg")).unwrap();
    db.execute_batch("PRAGMA journal_mode = WAL").unwrap();
    copy("a.gpkg", "alone?");
    copy("a.gpkg", "logged");
    db.execute_batch("UPDATE cells SET last_heard = 'in the log'").unwrap();
    copy("a.gpkg-wal", "logged");
    // Root may write anywhere, and nobody else may be able to reach the program where it was built.
    let is_root = folder.path("a.gpkg").metadata().unwrap().uid() == 0;
    Run::of(folder.tool("cp", "").args([crate::support::PROGRAM, "campon"])).succeeds();
    let set_mode =
        |name: &str, mode| fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    set_mode(".", 0o755);
    for (card, last_heard) in [("alone?", "2026-05-01"), ("logged", "in the log")] {
        set_mode(card, 0o555);
        let mut report = folder.tool(folder.path("campon"), &format!("report {card}/a.gpkg --json"));
        if is_root {
            report.uid(NOBODY).gid(NOBODY);
        }
        let run = Run::of(&mut report);
        set_mode(card, 0o755);
        run.succeeds().prints(&format!("\"last_heard\":\"{last_heard}"));
    }
}

#[test]
fn a_files_name_cannot_break_the_kml() {
    let folder = one_cell(1.0);
    folder.json("survey a --db a\u{ffff}\u{fffe}.gpkg");
    folder.run("report a\u{ffff}\u{fffe}.gpkg --kml a.kml").succeeds();
    assert!(folder.read("a.kml").contains("a\u{fffd}\u{fffd}.gpkg"));
}
