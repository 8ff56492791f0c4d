//! When and where an input was, and what tells it from other recordings.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use campon::demo;
use campon::phy::System;
use campon::phy::source::{Recorder, unpacked};
use campon::pipeline::Input;
use campon::survey::{Places, Run};

use crate::args::SurveyArgs;
use crate::failure::{Failure, Result};
use crate::inputs::{Opened, tracks_beside};

/// How much of a recording's start tells it from others.
const FINGERPRINT_BYTES: u64 = 8 << 20;

/// What `--gps` names.
pub(crate) fn places(source: &Path) -> Result<Places> {
    let text = source.to_str().unwrap_or_default();
    Ok(match text.strip_prefix("gpsd://").or((text == "gpsd" && !source.exists()).then_some("")) {
        Some(address) => Places::gpsd(address)?,
        None if !source.exists() && text.rsplit_once(':').is_some_and(|it| it.1.parse::<u16>().is_ok()) => {
            return Err(Failure::Usage(format!(
                "there is no file {text}; for gpsd, give --gps gpsd://{text}"
            )));
        }
        None => Places::open(source)?,
    })
}

/// Has `places` kept beside the recording of this `name`, and returns where.
pub(crate) fn save_track(places: &mut Places, name: &Path) -> Result<PathBuf> {
    let path = Recorder::paths(name)[0].with_extension("nmea");
    places.save_to(&path).map_err(Failure::writing(Some(&path)))?;
    Ok(path)
}

fn checksum(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    // One that is damaged early is known by what it has up to there.
    let _ = unpacked(File::open(path).ok()?).take(FINGERPRINT_BYTES).read_to_end(&mut start);
    Some(format!("{:08x}", crc32fast::hash(&start)))
}

fn track_beside(samples: &Path) -> Option<PathBuf> {
    tracks_beside(samples).into_iter().find(|path| path.is_file())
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
    let tuning = match input {
        Input::Samples(source) => source.stream().centre_hz(),
        _ => None,
    };
    facts.start = args.start.or(facts.start).or(args.input.demo.then(demo::drive_start));
    run.start = facts.start;
    let content = facts.content.as_deref().filter(|_| !facts.is_piped);
    // A pipe is known only by when it starts.
    let by_start = run
        .start
        .and_then(|start| jiff::Timestamp::try_from(start).ok())
        .map(|start| format!("{} {start}", facts.name));
    (run.fingerprint, run.centre_hz) = (content.and_then(checksum).or(by_start), tuning);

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
            "{} does not say when it starts in UTC, so it cannot be laid along the track; give {example}",
            run.input
        )));
    }
    if let Some(track) = file.filter(|_| !run.places.is_given()).and_then(track_beside) {
        notes.push(format!("{} cannot be used without {example}", track.display()));
    }
    let length = Duration::try_from_secs_f64(run.seconds.unwrap_or(0.0)).unwrap_or_default();
    let by_file = file.and_then(|path| path.metadata().ok()?.modified().ok()?.checked_sub(length));
    notes.extend(by_file.map(|_| format!("{} does not say when it starts, so its times go by the file's date; if that is wrong, give {example}", run.input)));
    (run.start, run.is_start_guessed) = (Some(by_file.unwrap_or(SystemTime::now())), true);
    Ok(())
}
