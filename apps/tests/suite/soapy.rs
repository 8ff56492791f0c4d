//! Radios behind the real SoapySDR library, with a driver of our own for what no real module here can show.
//! `reference::radios` has the real ones.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_near, column, read_json};
use campon_testkit::dongle::{Dongle, Server};
use campon_testkit::signals::cell;

static MODULE: LazyLock<PathBuf> = LazyLock::new(|| {
    let module = Path::new(env!("CARGO_TARGET_TMPDIR")).join("mock.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/support/soapy_module.cpp");
    let flags =
        ["-std=c++17", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", source, "-lSoapySDR", "-o"];
    Run::of(Command::new("c++").args(flags).arg(&module)).succeeds();
    module
});

struct Bench {
    folder: Folder,
    server: Server,
}

impl Bench {
    fn new(numbers: &[u16]) -> Self {
        let folder = Folder::new();
        std::fs::copy(&*MODULE, folder.path("mock.so")).unwrap();
        let cells = numbers.iter().copied().map(cell).collect();
        Self {
            folder,
            server: Dongle { cells, ppm: |_| 57.4, stale_seconds: 0.0, transfer: 1, ..Dongle::default() }
                .serve(),
        }
    }

    fn run(&self, command: &str, options: &str) -> Run {
        self.folder.run(&format!("{command} --json --device driver=mock,port={},{options}", self.server.port))
    }

    fn logged(&self, line: &str) -> usize {
        self.folder.read("mock.log").lines().filter(|logged| logged.starts_with(line)).count()
    }
}

#[test]
#[ignore = "needs SoapySDR"]
fn the_crystal_is_corrected_in_software_on_any_driver() {
    for model in ["", "model=bladerf"] {
        let bench = Bench::new(&[10, 40, 70, 100]);
        let cells = bench.run("scan --ppm 57.4 --rate 2M --arfcn 10,40,70,100", model).succeeds().objects();
        assert_eq!(cells.len(), 4);
        cells.iter().for_each(|cell| assert_near(&cell["ppm"], 57.4, 0.3));
        assert!(bench.logged("tune RF") >= 4 && bench.logged("tune CORR") == 0);
    }
}

#[test]
#[ignore = "needs SoapySDR"]
fn the_antenna_goes_by_band_unless_one_is_given() {
    let bench = Bench::new(&[]);
    bench.run("scan --arfcn 1,600", "model=lime").succeeds().says("LNAL for GSM900, LNAH for DCS1800");
    let log = bench.folder.read("mock.log");
    let ports: Vec<&str> = log.lines().filter_map(|line| line.strip_prefix("antenna ")).collect();
    // A sweep that finds nothing goes back to test its retunes, but never sets the port that it has.
    assert!(ports.starts_with(&["LNAL", "LNAH"]), "{ports:?}");
    assert!(ports.windows(2).all(|pair| pair[0] != pair[1]), "{ports:?}");
    bench.run("scan --arfcn 1,600 --antenna lnaw", "model=lime").succeeds();
    assert_eq!((bench.logged("antenna"), bench.logged("antenna LNAW")), (ports.len() + 1, 1));
    bench.run("scan --antenna RX2", "model=lime").exits(1).says("LNAH, LNAL, LNAW");
}

#[test]
#[ignore = "needs SoapySDR"]
fn the_filter_follows_the_rate_and_a_bias_tee_need_not_read_back() {
    let bench = Bench::new(&[]);
    bench.run("scan --arfcn 1 --rate 2M --bias-tee", "model=bladerf").succeeds().says("does not confirm");
    assert_eq!(["filter 1800000", "set biastee_rx=false"].map(|line| bench.logged(line)), [1; 2]);
    bench.run("scan --arfcn 1 --bandwidth 1.6M", "model=bladerf").succeeds().says("filter 1.6 MHz");
    bench.run("scan --bandwidth 200k", "model=bladerf").exits(1).says("1.5 to 28 MHz");
}

#[test]
#[ignore = "needs SoapySDR"]
fn a_loss_that_only_timestamps_show_is_counted_to_the_sample() {
    let bench = Bench::new(&[40]);
    let run = bench.run(
        "monitor --freq 943.1M --rate 2.4M --seconds 4 --record kept",
        "model=lime,overflow_every=4000000",
    );
    run.succeeds().says(" overflows");
    let description = read_json(&bench.folder.path("kept.sigmf-meta"));
    let skipped = |capture: &Value| {
        capture["core:global_index"].as_u64().unwrap() - capture["core:sample_start"].as_u64().unwrap()
    };
    let captures = description["captures"].as_array().unwrap();
    assert!(
        captures.windows(2).any(|pair| {
            skipped(&pair[1]) - skipped(&pair[0]) == 131_072 && pair[1]["campon:index_is_estimate"].is_null()
        }),
        "{description}"
    );
}

#[test]
#[ignore = "needs SoapySDR"]
fn limits_are_named_and_a_rounded_rate_is_read_back() {
    let bench = Bench::new(&[40]);
    bench.run("scan --band DCS1800", "").exits(1).says("to 1764");
    bench.run("scan --rate 800k", "").exits(1).says("0.900001 to 3.2");
    assert_eq!(
        column(
            &bench.run("scan --arfcn 40 --rate 1.003M", "").succeeds().says("gives 1 MS/s").objects(),
            "ci"
        ),
        json!([40])
    );
}

#[test]
#[ignore = "needs SoapySDR"]
fn overflows_are_counted_and_recovered_from_even_if_they_stop_the_stream() {
    for options in ["overflow_every=2400000", "overflow_every=4000000,wedge=1"] {
        let bench = Bench::new(&[40]);
        let run = bench.run("monitor --arfcn 40 --seconds 5", options).succeeds().says(" overflow");
        let times = column(&run.objects(), "t");
        assert!(times.as_array().unwrap().last().unwrap().as_f64() > Some(3.5), "{times} {}", run.stderr);
        // SoapySDRPlay3 counts activations, and only closing a stream counts down.
        assert_eq!(bench.logged("activate"), bench.logged("close stream"));
    }
}

#[test]
#[ignore = "needs SoapySDR"]
fn a_failure_gives_the_drivers_words_and_the_results_so_far() {
    for step in ["open", "tune", "read"] {
        let run = Bench::new(&[40]).run("scan --arfcn 40 --deep", &format!("throw={step}")).exits(1);
        let cells = run.says(&format!("the cable fell out at {step}")).objects();
        assert_eq!(cells.len(), usize::from(step == "read"));
    }
    Bench::new(&[40]).run("monitor --arfcn 40", "empty_after=4000000").exits(1).says("no samples");
}

#[test]
#[ignore = "needs SoapySDR"]
fn radios_are_listed_and_chosen_by_serial() {
    let bench = Bench::new(&[]);
    assert_eq!(column(&bench.folder.json("devices"), "serial"), json!(["00000001", "00000002"]));
    bench.folder.run("scan").exits(1).says("--device driver=mock,serial=00000002");
    bench.run("scan --arfcn 1", "serial=00000002").succeeds();
    bench.run("scan --arfcn 1", "serial=00000003").exits(1).says("no radio matches");
    assert_eq!((bench.logged("open"), bench.logged("open 00000002")), (1, 1));
}

#[test]
#[ignore = "needs SoapySDR"]
fn only_a_driver_that_is_named_may_search_the_network() {
    let bench = Bench::new(&[]);
    bench.folder.json("devices");
    bench.folder.run("scan").exits(1);
    bench.folder.run("scan --device serial=7").exits(1);
    assert!(bench.logged("search the network") == 0 && bench.logged("search for b200") > 0);
    bench.folder.run("scan --device driver=plutosdr").exits(1).says("no radio matches");
    assert!(bench.logged("search the network") > 0);
}
