//! Whole scans of wide recordings that are held in memory. An element is a sample.

use std::io::Cursor;
use std::sync::Arc;
use std::time::Instant;

use campon::phy::source::{Datatype, Hints, Recording, Source};
use campon::phy::synth::Scene;
use campon::pipeline::{Input, Options, Pipeline};
use campon_testkit::signals::{beam, bytes_of, cell, with};
use criterion::{Criterion, SamplingMode, Throughput};

fn gsm(rate: f64, centre_hz: f64, spacing: u16) -> Scene {
    let cells = (0..30).map(|n| cell(1 + spacing * n).snr_db(f64::from(12 + n % 5 * 4)));
    with(Scene::new(rate, centre_hz).seconds(2.4), cells)
}

fn gmr1() -> Scene {
    with(
        Scene::new(20e6, 1540e6).seconds(4.0),
        (0..30).map(|n| beam(190 + 20 * n, 1 + n, 0.0).snr_db(f64::from(9 + n % 4 * 3))),
    )
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("scan");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let scenes = [
        ("gsm, 20 MS/s, 2 threads", gsm(20e6, 944e6, 3), 2, 200e3),
        ("gsm, 40 MS/s, 1 thread", gsm(40e6, 942.5e6, 4), 1, 200e3),
        ("gmr1, 20 MS/s, 2 threads", gmr1(), 2, 31_250.0),
    ];
    for (name, scene, threads, spacing_hz) in scenes {
        let scene = scene.ppm(23.0).noise_dbfs(-24.0).datatype(Datatype::CU8);
        let (stream, mut hints, mut options) = (scene.stream().clone(), Hints::default(), Options::default());
        (hints.rate, hints.centre_hz, hints.datatype) =
            (Some(stream.rate()), stream.centre_hz(), Some(stream.datatype()));
        options.threads = Some(threads);
        let (bytes, seconds): (Arc<[u8]>, _) = (bytes_of(scene).into(), stream.seconds().unwrap());
        let scan = || {
            let recording = Recording::from_reader(Cursor::new(bytes.clone()), name, &hints).unwrap();
            Pipeline::start(Input::samples(recording), options.clone()).unwrap().finish().cells
        };
        let started = Instant::now();
        let identified = scan().iter().filter(|cell| cell.info.lai.is_some()).count();
        let (speed, carriers) = (seconds / started.elapsed().as_secs_f64(), stream.rate() / spacing_hz);
        println!("{name}: {identified} of 30 cells among {carriers} carriers, at {speed:.1} times real time");
        group
            .throughput(Throughput::Elements(bytes.len() as u64 / 2))
            .bench_function(name, |bencher| bencher.iter(scan));
    }
    group.finish();
    criterion.final_summary();
}
