//! What users have from a release keeps working. The files in `tests/released` were written or read by that
//! release's build, and are never edited.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use campon::hw_profiles::Catalogue;
use campon::l3::Config;
use campon::phy::source::{Chunk, Hints, Recording, Source};
use campon::pipeline::{Input, Options, Pipeline, Task};
use campon::survey::{self, Report, Store, Surveyor};
use campon::{SimFile, demo};
use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::{Folder, assert_has, assert_near, column, read_json};

/// A folder with copies of version 0.1.0's files.
fn release() -> Folder {
    let folder = Folder::new();
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.0").read_dir().unwrap() {
        let file = file.unwrap();
        folder.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    folder
}

/// Adds the path of every field in `value`, alone and with its type.
fn list_fields(value: &Value, path: &str, fields: &mut BTreeSet<String>) {
    fields.insert(path.into());
    let kind = match value {
        Value::Null => return,
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "text",
        Value::Array(items) => {
            items.iter().for_each(|item| list_fields(item, &format!("{path}[]"), fields));
            "list"
        }
        Value::Object(object) => {
            for (key, value) in object {
                list_fields(value, format!("{path}.{key}").trim_start_matches('.'), fields);
            }
            return;
        }
    };
    fields.insert(format!("{path}:{kind}"));
}

#[test]
fn every_command_keeps_its_flags() {
    let folder = release();
    for (command, flags) in read_json(&folder.path("interface.json"))["flags"].as_object().unwrap() {
        let help = folder.run(&format!("{command} --help")).succeeds().stdout;
        let headings = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
        let offered: Vec<&str> = headings.flat_map(|line| line.split([' ', ',', '[']).take(3)).collect();
        for flag in flags.as_str().unwrap().split(' ') {
            assert!(offered.contains(&flag), "{command} has lost {flag}");
        }
    }
}

#[test]
fn every_output_keeps_its_fields_and_columns() {
    let folder = release();
    for output in read_json(&folder.path("interface.json"))["outputs"].as_array().unwrap() {
        let text = |key: &str| output[key].as_str().unwrap();
        let (command, mut fields) = (text("command"), BTreeSet::new());
        folder.json(command).iter().for_each(|object| list_fields(object, "", &mut fields));
        let lost: Vec<&str> = text("json").split(' ').filter(|field| !fields.contains(*field)).collect();
        assert!(lost.is_empty(), "{command} has lost {lost:?}");

        let csv = folder.run(&format!("{command} --csv")).succeeds().stdout;
        assert!(csv.starts_with(text("csv")), "{command} has moved a column: {csv}");
    }
}

#[test]
fn a_csv_file_is_added_to_with_the_columns_that_it_has() {
    let folder = release();
    let scan = &read_json(&folder.path("interface.json"))["outputs"][0];
    let header = scan["csv"].as_str().unwrap();
    folder.write("cells.csv", format!("{header}\n")).run("scan sweep --csv --append cells.csv").succeeds();
    let widths: Vec<usize> = folder.read("cells.csv").lines().map(|line| line.split(',').count()).collect();
    assert_eq!(widths, [header.split(',').count(); 3]);
}

#[test]
fn the_column_that_names_the_input_keeps_its_place() {
    let folder = release();
    folder.run("scan --demo --pcap a.pcap").succeeds();
    folder.run("scan sweep.sigmf-meta a.pcap --csv").succeeds().prints(",cell_arfcns,channel_certain,input,");
}

#[test]
fn a_sim_file_opens_whole() {
    let file = SimFile::open(release().path("sim.toml").as_path()).unwrap();
    let sim = file.sim();
    let names = |networks: &[_]| networks.iter().map(ToString::to_string).collect::<Vec<String>>().join(" ");
    assert_eq!((sim.imsi.to_string().as_str(), sim.mnc_length), ("262010000000004", Some(2)));
    assert_eq!(sim.access_classes, [4, 11].into_iter().collect());
    assert_eq!(names(&sim.preferred), "208-10 208-01");
    assert_eq!(names(&sim.operator_preferred), "208-20");
    assert_eq!(names(&sim.equivalent_home), "262-01");
    assert_eq!(
        names(&sim.forbidden.iter().flatten().copied().collect::<Vec<_>>()),
        "234-02 208-10 234-04 234-05"
    );
    assert_eq!((sim.forbidden.len(), sim.home_search), (6, Some(2)));
    assert_eq!(sim.location.lai, "208-01-77".parse().ok());
    assert_eq!(sim.location.tmsi, Some("22adcdde".parse().unwrap()));
    assert_eq!(sim.gprs.rai, Some("208-01-77-0".parse().unwrap()));
    assert_eq!(sim.gprs.p_tmsi, Some("de5b6226".parse().unwrap()));
    assert_eq!(sim.neighbours, [600, 610, 620]);
}

#[test]
fn a_scenario_with_every_key_runs() {
    let summary = release().json("simulate scenario.toml").pop().unwrap();
    assert_has(&summary, &json!({"t": 400.0, "service": "normal", "rules": "3gpp", "plmn": "208-01"}));
    assert_has(&summary["sim"], &json!({"forbidden": ["208-10"]}));
    assert_has(
        &summary["cell"],
        &json!({"name": "Welcoming", "ci": 5, "barred_classes": [7], "neighbours": [610, 620], "c2": 26.0}),
    );
}

#[test]
fn a_printed_profile_keeps_every_value() {
    let folder = release();
    for name in ["profile-rtlsdr-e4000.toml", "profile-sdrplay.toml"] {
        let mut catalogue = Catalogue::built_in();
        catalogue.add("stored", &folder.read(name)).unwrap();
        let reprinted = catalogue.text_of("stored").unwrap();
        for line in folder.read(name).lines() {
            assert!(reprinted.lines().any(|kept| kept == line), "{name} has lost {line}");
        }
    }
}

#[test]
fn a_recorded_sweep_keeps_its_retunes_gains_and_calibration() {
    let folder = release();
    let mut recording = Recording::open(&folder.path("sweep.sigmf-meta"), &Hints::default()).unwrap();
    let stream = recording.stream();
    assert_eq!((stream.usable_hz(), stream.noise_figure_db()), (200e3, Some(6.0)));
    let (mut breaks, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    loop {
        match recording.read(&mut buffer).unwrap() {
            Chunk::Break(gap) => breaks.push((gap.gain_db, gap.counted)),
            Chunk::End => break,
            _ => {}
        }
    }
    assert_eq!(breaks, [(Some(-10.5), true), (Some(0.0), true), (Some(-10.5), true), (Some(-20.5), false)]);

    let cells = folder.json("scan sweep.sigmf-meta");
    assert_eq!(column(&cells, "arfcn"), json!([40, 60]));
    assert_has(&cells[1], &json!({"plmn": "001-01", "ci": 60, "level_estimated": false}));
    assert_near(&cells[1]["level_dbm"], -78.0, 1.0);
}

fn files_of_0_1_1() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.1")
}

/// A folder with it as `a.gpkg`.
fn survey_of_0_1_1() -> Folder {
    let folder = Folder::new();
    let mut unpacked =
        flate2::read::GzDecoder::new(File::open(files_of_0_1_1().join("survey.gpkg.gz")).unwrap());
    std::io::copy(&mut unpacked, &mut File::create(folder.path("a.gpkg")).unwrap()).unwrap();
    folder
}

#[test]
fn a_survey_of_0_1_1_gives_the_same_reports_and_can_be_added_to() {
    let (files, folder) = (files_of_0_1_1(), survey_of_0_1_1());
    for (flags, expected) in read_json(&files.join("reports.json")).as_object().unwrap() {
        let (lines, expected) =
            (folder.json(&format!("report a.gpkg {flags}")), expected.as_array().unwrap());
        assert_eq!(lines.len(), expected.len(), "{flags}");
        lines.iter().zip(expected).for_each(|(line, expected)| assert_keeps(line, expected));
    }
    let cells = folder.json("report a.gpkg").len();
    let news =
        folder.json("survey --demo --seconds 12 --db a.gpkg --sensor train --start 2027-01-01T00:00:00Z");
    assert_eq!((news, folder.json("report a.gpkg").len()), (Vec::new(), cells));
}

#[test]
fn a_survey_of_format_1_is_upgraded_only_to_be_added_to_and_keeps_every_row() {
    let folder = survey_of_0_1_1();
    let before = fs::read(folder.path("a.gpkg")).unwrap();
    folder.run("report a.gpkg --html a.html").succeeds();
    assert_eq!(fs::read(folder.path("a.gpkg")).unwrap(), before);

    let ask = |file: &str, query: &str| -> String {
        Connection::open(folder.path(file)).unwrap().query_row(query, [], |row| row.get(0)).unwrap()
    };
    let earlier = "SELECT group_concat(fid || ' ' || level_dbm || ' ' || hex(geom)) FROM measurements WHERE time < '2027-01-01'";
    let rows = ask("a.gpkg", earlier);
    for file in ["a.gpkg", "new.gpkg"] {
        folder.json(&format!(
            "survey --demo --seconds 12 --db {file} --sensor train --start 2027-01-01T00:00:00Z"
        ));
    }
    assert_eq!(ask("a.gpkg", earlier), rows);
    let shape = "SELECT (SELECT version FROM campon_format) || group_concat(own.name || '.' || it.name || ' ' || it.type)
        FROM sqlite_master AS own, pragma_table_info(own.name) AS it";
    assert_eq!(ask("a.gpkg", shape), ask("new.gpkg", shape));
    let measured = "SELECT group_concat(DISTINCT (time > '2027-01-01') || (c_over_i_db + rxqual IS NOT NULL)) FROM measurements";
    assert_eq!(ask("a.gpkg", measured), "00,11");
}

/// Checks that `value` has all that was `released`, and perhaps more fields at any depth.
#[track_caller]
fn assert_keeps(value: &Value, released: &Value) {
    match released.as_object() {
        Some(fields) => fields.iter().for_each(|(key, field)| assert_keeps(&value[key], field)),
        None => assert_eq!(value, released),
    }
}

#[test]
#[expect(deprecated)]
fn the_librarys_json_is_what_the_program_prints() {
    let folder = Folder::new();
    let path = folder.path("a.gpkg");
    let mut options = Options::default();
    options.survey = true;
    options.task = Task::camp(Config::default(), Some(demo::subscriber()));
    let mut surveyor = Surveyor::begin(Store::open(&path).unwrap(), survey::Run::new("town")).unwrap();
    let mut pipeline = Pipeline::start(Input::samples(demo::town().seconds(4.0)), options).unwrap();
    let mut events: Vec<Value> =
        pipeline.by_ref().flat_map(|message| surveyor.take(&message).unwrap()).collect();
    events.extend(surveyor.finish(&pipeline.finish()).unwrap());
    let watched = surveyor.cells();
    assert_eq!((events.len(), watched.len()), (5, 5));
    assert!(
        watched.iter().all(|cell| cell["ci"].is_u64() && cell["number"].is_u64() && cell["alert"] == false)
    );
    drop(surveyor);

    let mut stored = Vec::new();
    let keep = |line| {
        stored.push(line);
        true
    };
    Report::news(&path, None, keep).unwrap();
    assert_eq!(stored, folder.json("report a.gpkg --news"));
    assert!(events.iter().all(|event| stored.contains(event)));
    let report = Report::read(&path, -98.0, None).unwrap();
    assert!(!report.decisions.is_empty());
    assert_eq!(report.decisions, folder.json("report a.gpkg --terminal"));
    let descriptions = Vec::from_iter(report.cells.iter().map(|cell| cell.description.clone()));
    assert_eq!(column(&descriptions, "neighbours"), column(&folder.json("report a.gpkg"), "neighbours"));
}
