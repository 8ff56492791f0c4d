//! A dongle behind rtl_tcp, in real time: sweeps of E-GSM or, with the argument `camp`, ten minutes of camping.

use campon::hw_profiles::Catalogue;
use campon::l3::{Config, EventKind};
use campon::phy::source::{Radio, RadioSettings};
use campon::pipeline::{Calibration, Input, Message, Options, Pipeline, Task};
use campon_testkit::dongle::{Dongle, Server};
use campon_testkit::signals::cell;

fn start(server: &Server, options: Options) -> Pipeline {
    let radio =
        Radio::open(Some(&server.device()), RadioSettings::default(), &Catalogue::built_in()).unwrap();
    Pipeline::start(Input::Radio(Box::new(radio)), options).unwrap()
}

fn sweep(numbers: &[u16], shift_seconds: f64) {
    let cells = numbers
        .iter()
        .map(|&number| cell(number).started_seconds_ago(shift_seconds * f64::from(number)))
        .collect();
    let server = Dongle { cells, ..Dongle::default() }.serve();
    let cells = start(&server, Options::default()).finish().cells;
    let complete = cells.iter().filter(|cell| cell.is_complete()).count();
    println!(
        "{} cells on the air: {} found, {complete} complete, in {:.1} s",
        numbers.len(),
        cells.len(),
        server.log().air_seconds
    );
}

fn resident_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap_or("unknown").trim().into()
}

/// The crystal drifts by 10 ppm, a transfer is lost every four seconds, and the serving cell fades in the
/// ninth minute.
fn camp() {
    let fading = cell(5).snr_db_by_time(|t| (30.0 - (t - 500.0).max(0.0)).max(-10.0));
    let cells = vec![fading, cell(60).snr_db(20.0), cell(120).snr_db(14.0)];
    let server = Dongle { cells, ppm: |t| 40.0 + t / 60.0, loss_period: 4.0, ..Dongle::default() }.serve();
    let mut options = Options::default();
    (options.task, options.seconds) =
        (Task::camp(Config::default(), Some(campon::demo::subscriber())), Some(600.0));
    options.calibration = Some(Calibration::Offset(-55.0));
    let (mut pipeline, mut minutes) = (start(&server, options), 0.0);
    for message in &mut pipeline {
        match message {
            Message::Event(event) if matches!(event.kind, EventKind::Camped(..) | EventKind::CellLost) => {
                let arfcn =
                    event.cell.and_then(|cell| cell.signal.carrier.arfcn()).map_or(0, |arfcn| arfcn.number());
                println!("{:5.1} s: ARFCN {arfcn}: {}", event.time.as_secs_f64(), event.reason.unwrap());
            }
            Message::Progress(progress) if progress.seconds > 60.0 * (minutes + 1.0) => {
                minutes += 1.0;
                println!("{minutes} min: {} resident", resident_memory());
            }
            _ => {}
        }
    }
    let outcome = pipeline.finish();
    println!(
        "{} cells; crystal {:?}; error {:?}",
        outcome.cells.len(),
        outcome.overview.crystal,
        outcome.error
    );
}

fn main() {
    if std::env::args().any(|argument| argument == "camp") {
        return camp();
    }
    sweep(&[], 0.0);
    for shift_seconds in [1.013, 7.771, 31.37, 101.9, 555.55] {
        sweep(&[980, 1005, 3, 24, 47, 70, 95, 120], shift_seconds);
    }
}
