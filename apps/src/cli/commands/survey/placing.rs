//! When and where an input was, and what tells it from other recordings.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use campon::demo;
use campon::phy::System;
use campon::phy::source::unpacked;
use campon::pipeline::Input;
use campon::survey::{Places, Run};

use crate::args::SurveyArgs;
use crate::failure::{Failure, Result};
use crate::inputs::Opened;

/// How much of a recording's start tells it from others.
const FINGERPRINT_BYTES: u64 = 8 << 20;

/// What `--gps` names.
pub(crate) fn places(source: &Path) -> Result<Places> {
    let text = source.to_str().unwrap_or_default();
    Ok(match text.strip_prefix("gpsd://").or((text == "gpsd" && !source.exists()).then_some("")) {
        Some(address) => Places::gpsd(address)?,
        None => Places::open(source)?,
    })
}

fn checksum(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    // One that is damaged early is known by what it has up to there.
    let _ = unpacked(File::open(path).ok()?).take(FINGERPRINT_BYTES).read_to_end(&mut start);
    Some(format!("{:08x}", crc32fast::hash(&start)))
}

/// The track that has a recording's name, as `record --gps` leaves it.
fn track_beside(samples: &Path) -> Option<PathBuf> {
    let stems = [samples.into(), samples.with_extension("")];
    let names =
        stems.iter().flat_map(|stem: &PathBuf| ["nmea", "gpx"].map(|ending| stem.with_extension(ending)));
    names.into_iter().find(|path| path.is_file())
}

pub(super) fn run_of(Opened { input, facts, .. }: &mut Opened, args: &SurveyArgs) -> Result<Run> {
    if !facts.has_frequency {
        return Err(Failure::Problem(
            "a survey needs each cell's channel, but the centre frequency is unknown; give it with --freq, such as --freq 945.2M".into(),
        ));
    }
    let mut run = Run::new(&facts.name);
    run.sensor = args.output.sensor.clone().unwrap_or(run.sensor);
    (run.calibration, run.is_demodulated, run.is_radio) =
        (facts.calibration, facts.is_demodulated, matches!(input, Input::Radio(_)));
    (run.seconds, run.quick, run.replace, run.average_seconds) =
        (facts.seconds, args.quick, args.replace, args.average);
    let (stated, tuning) = match input {
        Input::Samples(source) => (source.stream().start(), source.stream().centre_hz().unwrap_or(0.0)),
        Input::Capture(capture) => (capture.start(), 0.0),
        _ => (None, 0.0),
    };
    run.start = args.start.or(stated).or(args.input.demo.then(demo::drive_start));
    let content = facts.content.as_deref().filter(|_| !facts.is_piped);
    let mark = content.and_then(checksum).or(run.start.map(|_| facts.name.clone()));
    run.fingerprint = mark.map(|mark| format!("{mark} {tuning:.0}"));

    run.places = match (&args.gps, args.output.position) {
        (Some(source), _) => places(source)?,
        (None, Some(position)) => Places::fixed(position),
        (None, None) if args.input.demo && facts.system == System::Gsm => {
            demo::drive_track(run.start.unwrap_or(SystemTime::now()))
        }
        (None, None) => Places::default(),
    };
    if run.places.is_live() && (content.is_some() || run.start.is_some()) {
        return Err(Failure::Usage(format!(
            "--gps gives where the receiver is now, but {} was recorded earlier; give the track of that time as a file",
            facts.name
        )));
    }
    if let Some(track) =
        content.filter(|_| !run.places.is_given() && run.start.is_some()).and_then(track_beside)
    {
        let adopted = Places::open(&track).and_then(|places| {
            run.places = places;
            run.check()
        });
        if adopted.is_err() {
            run.places = Places::default();
        }
        facts.notes.push(adopted.map_or_else(
            |error| format!("{error}; going on without it"),
            |()| format!("taking places from {}", track.display()),
        ));
    }
    if run.start.is_none() && !facts.is_live {
        guess_start(&mut run, content, args, &mut facts.notes)?;
    }
    Ok(run)
}

/// A pipe is taken to be live. A file was last written when its recording ended.
fn guess_start(run: &mut Run, file: Option<&Path>, args: &SurveyArgs, notes: &mut Vec<String>) -> Result {
    let example = "--start, such as --start 2026-03-14T23:59:20Z";
    if args.gps.is_some() && !run.places.is_live() {
        return Err(Failure::Problem(format!(
            "{} does not say when it starts, so it cannot be laid along the track; give {example}",
            run.input
        )));
    }
    let length = Duration::try_from_secs_f64(run.seconds.unwrap_or(0.0)).unwrap_or_default();
    let by_file = file.and_then(|path| path.metadata().ok()?.modified().ok()?.checked_sub(length));
    notes.extend(by_file.map(|_| format!("{} does not say when it starts, so its times go by the file's date; if that is wrong, give {example}", run.input)));
    (run.start, run.is_start_guessed) = (Some(by_file.unwrap_or(SystemTime::now())), true);
    Ok(())
}
