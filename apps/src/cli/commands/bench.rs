//! `campon bench`: how fast this machine scans, at each rate that a radio's profile uses.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::sync::Arc;
use std::time::Instant;

use campon::demo;
use campon::phy::source::{Chunk, Hints, Recording, Source};
use campon::pipeline::{Input, Options, Pipeline};
use serde::Serialize;

use crate::args::BenchArgs;
use crate::failure::{Failure, Result};
use crate::inputs;
use crate::output::{self, Printer};
use crate::render::table::{Column, Table};
use crate::render::text::{decimal, yes_or_no};

/// Each signal is this long, or has about so many samples if that is less. A sweep stays no longer.
const CLIP_SECONDS: f64 = 1.0;
const CLIP_SAMPLES: f64 = 5e6;
/// A signal is scanned again and again for this long, and at least so often. The median counts.
const TIMING_SECONDS: f64 = 0.7;
const LEAST_RUNS: usize = 3;
/// The multiple of real time that leaves enough for the radio's driver and for a busy moment. This is our own policy.
const HEADROOM: f64 = 1.5;

/// How fast one sample rate is scanned.
#[derive(Serialize)]
struct Speed {
    rate: f64,
    cells: usize,
    threads: usize,
    samples_a_second: f64,
    times_real_time: f64,
    keeps_up: bool,
    /// The profiles that use the rate.
    profiles: Vec<String>,
}

const TABLE: [Column<Speed>; 6] = [
    Column::number("Rate, MS/s", 0, |speed| (speed.rate / 1e6).to_string()),
    Column::number("Cells", 0, |speed| speed.cells.to_string()),
    Column::number("Scans MS/s", 0, |speed| format!("{:.1}", speed.samples_a_second / 1e6)),
    Column::number("x real time", 0, |speed| decimal(Some(speed.times_real_time), 1)),
    Column::text("Keeps up", 0, |speed| yes_or_no(speed.keeps_up).into()),
    Column::text("Profiles", 0, |speed| speed.profiles.join(" ")),
];
const COLUMNS: [&str; 7] =
    ["rate", "cells", "threads", "samples_a_second", "times_real_time", "keeps_up", "profiles"];

pub(crate) fn run(args: &BenchArgs) -> Result {
    let mut profiles_by_rate: BTreeMap<u64, Vec<String>> =
        args.rate.iter().map(|&rate| (rate as u64, Vec::new())).collect();
    for profile in
        inputs::profiles()?.iter().filter(|it| args.rate.is_empty() || args.rate.contains(&it.rate))
    {
        profiles_by_rate.entry(profile.rate as u64).or_default().push(profile.name.clone());
    }
    if cfg!(debug_assertions) {
        output::tell("this is a debug build, so the figures are too low; build with --release");
    }
    let (mut printer, table) = (Printer::plain(&args.format)?, Table::new(TABLE, &[]));
    printer.lines(&[table.header()])?;
    let mut slowest_failure = None;
    for (rate, profiles) in profiles_by_rate {
        let speed = measure(rate as f64, args.threads.map(usize::from), profiles)?;
        printer.print(&speed, &COLUMNS, || vec![table.row(&speed)])?;
        if !speed.keeps_up {
            slowest_failure.get_or_insert(speed.samples_a_second);
        }
    }
    if let Some(pace) = slowest_failure {
        let most = (pace / HEADROOM / 1e5).floor() / 10.0;
        output::tell(&format!(
            "where it does not keep up, give a radio a --rate of {most}M or less, or record first"
        ));
    }
    Ok(())
}

fn measure(rate: f64, threads: Option<usize>, profiles: Vec<String>) -> Result<Speed> {
    let seconds = CLIP_SECONDS.min(CLIP_SAMPLES / rate).max(0.25);
    let mut scene = demo::city(rate).map_err(|error| Failure::Usage(error.to_string()))?.seconds(seconds);
    let (mut hints, mut options) = (Hints::default(), Options::default());
    (hints.rate, hints.centre_hz, hints.datatype) =
        (Some(rate), scene.stream().centre_hz(), Some(scene.stream().datatype()));
    // A sweep searches all that it hears.
    (options.threads, options.deep) = (threads, true);
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    while let Chunk::Bytes(count) = scene.read(&mut buffer)? {
        bytes.extend_from_slice(&buffer[..count]);
    }

    let (bytes, started, mut times, mut cells) = (Arc::<[u8]>::from(bytes), Instant::now(), Vec::new(), 0);
    while times.len() < LEAST_RUNS || started.elapsed().as_secs_f64() < TIMING_SECONDS {
        let start = Instant::now();
        let recording = Recording::from_reader(Cursor::new(bytes.clone()), "the signal", &hints)?;
        cells = Pipeline::start(Input::samples(recording), options.clone())?.finish().cells.len();
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    let speed = seconds / times[times.len() / 2];
    Ok(Speed {
        rate,
        cells,
        threads: threads.unwrap_or_else(Options::default_threads),
        samples_a_second: (speed * rate).round(),
        times_real_time: (10.0 * speed).round() / 10.0,
        keeps_up: speed >= HEADROOM,
        profiles,
    })
}
