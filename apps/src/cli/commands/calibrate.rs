//! `campon calibrate`.

use std::path::PathBuf;

use campon::RadioCalibration;
use campon::l2::Cell;
use campon::phy::source::{Radio, Source};
use campon::phy::{CrystalError, Diagnosis};
use campon::pipeline::{Calibration, Input, Outcome, Task};
use campon::record::rounded;
use serde::Serialize;

use crate::advice;
use crate::args::{CalibrateArgs, CopyArgs};
use crate::failure::{Failure, Result};
use crate::inputs::{self, Manner, Opened};
use crate::output::gsmtap::Tap;
use crate::output::{self, Printer};
use crate::render::text::{Line, Tone};
use crate::session::{self, Session};

/// How long a radio listens to a carrier of known level.
const CARRIER_SECONDS: f64 = 3.0;
/// A carrier's level is too unsure below this C/I, or with this share of the samples clipped.
const MIN_C_OVER_I_DB: f32 = 0.0;
const MAX_CLIPPED: f32 = 0.005;
const DECIMALS: i32 = 2;
const LEAST_UNCERTAINTY_PPM: f64 = 0.01;

#[derive(Serialize)]
struct Record {
    ppm: Option<f64>,
    uncertainty_ppm: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dbm_offset: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    level_estimated: Option<bool>,
}

const COLUMNS: [&str; 4] = ["ppm", "uncertainty_ppm", "dbm_offset", "level_estimated"];

/// Where `--save` puts the result.
struct Destination {
    path: PathBuf,
    /// With nothing measured yet.
    calibration: RadioCalibration,
    /// How far the gain in use is above the profile's.
    gain_db: f32,
    /// Whom the profile is for, in words.
    scope: String,
}

pub(crate) fn run(args: &CalibrateArgs) -> Result {
    if args.level_dbm.is_some() && args.input.arfcns().len() != 1 {
        return Err(Failure::Usage(
            "--level-dbm is the level of one carrier; give that one alone with --arfcn".into(),
        ));
    }
    let mut opened = inputs::open_one(&args.input, Manner::verbose(args.chatter.verbose))?;
    prepare(&mut opened, args)?;
    let destination = args.save.then(|| destination(&opened.input, args)).transpose()?;
    let mut printer = Printer::plain(&args.format)?;
    let mut tap = Tap::open(&CopyArgs::default())?;
    let mut session = Session::start(opened, &CopyArgs::default(), &mut tap)?;
    session.show_progress(&mut printer);
    while session.next()?.is_some() {}
    let (mut outcome, facts) = session.finish();

    let (crystal, levels) = if args.no_antenna {
        outcome.error.take().map_or(Ok(()), Err)?;
        (None, Some(by_own_noise(&outcome)?))
    } else {
        let crystal = crystal_error(&outcome);
        let levels = args.level_dbm.map(|dbm| by_carrier(&outcome, dbm as f32)).transpose();
        // Its notices say why there is no result, so they go before any error.
        outcome.are_levels_lower_bounds = false;
        session::conclude(outcome, &facts)?;
        (Some(crystal?), levels?)
    };
    print(crystal, levels, &mut printer)?;
    destination.map_or(Ok(()), |destination| save(destination, crystal, levels))
}

/// Sets the pipeline up to measure afresh, whatever an earlier calibration has saved.
fn prepare(opened: &mut Opened, args: &CalibrateArgs) -> Result {
    let Opened { input, options, facts } = opened;
    if facts.is_demodulated {
        return Err(Failure::Problem(format!(
            "{} has bursts or blocks, which show nothing of the receiver; calibrate takes a radio or its samples",
            facts.name
        )));
    }
    if !facts.has_frequency && !args.no_antenna {
        return Err(Failure::Problem(
            "the crystal error needs the centre frequency; give it with --freq, such as --freq 945.2M".into(),
        ));
    }
    options.settings.saved_ppm = None;
    facts.saved_ppm = None;
    options.calibration =
        Some(noise_figure_db(input, args)?.map_or_else(Calibration::default, Calibration::NoiseFigure));
    options.quick = true;
    if facts.is_live && args.level_dbm.is_some() {
        options.task = Task::Monitor;
        options.seconds = options.seconds.or(Some(CARRIER_SECONDS));
    }
    Ok(())
}

fn noise_figure_db(input: &Input, args: &CalibrateArgs) -> Result<Option<f32>> {
    Ok(match (input, &args.input.profile) {
        (Input::Radio(radio), _) => radio.stream().noise_figure_db(),
        (_, Some(given)) => {
            let mut catalogue = inputs::profiles()?;
            let name = inputs::resolve_profile(&mut catalogue, given)?;
            Some(catalogue.get(&name)?.noise_figure_db)
        }
        (Input::Samples(source), None) => source.stream().noise_figure_db(),
        _ => None,
    })
}

fn crystal_error(outcome: &Outcome) -> Result<CrystalError> {
    match outcome.overview.crystal {
        Some(error) if error.channel_certain => Ok(error),
        Some(error) => Err(Failure::Problem(format!("{}; so there is no result", advice::crystal(error)))),
        None => Err(Failure::Problem("there is no cell to measure the crystal error by".into())),
    }
}

/// The offset that gives the strongest cell its true level of `dbm`.
fn by_carrier(outcome: &Outcome, dbm: f32) -> Result<Calibration> {
    let levels = outcome.cells.iter().filter_map(|cell: &Cell| cell.level);
    let Some(level) = levels.max_by(|a, b| a.dbfs.total_cmp(&b.dbfs)) else {
        return Err(Failure::Problem("there is no cell on that channel to measure the level by".into()));
    };
    if outcome.overview.clipped > MAX_CLIPPED {
        return Err(Failure::Problem(
            "the samples are clipped, so the level is wrong; use less gain or a weaker signal".into(),
        ));
    }
    if level.c_over_i_db.is_some_and(|db| db < MIN_C_OVER_I_DB) {
        return Err(Failure::Problem(
            "the carrier is no stronger than the rest of its channel; use a stronger one".into(),
        ));
    }
    Ok(Calibration::Offset(dbm - level.dbfs))
}

fn by_own_noise(outcome: &Outcome) -> Result<Calibration> {
    let problem = match (outcome.dbm_offset, outcome.overview.diagnosis) {
        (_, Some(Diagnosis::Constant)) => "the samples are all alike, so they have no noise to measure",
        (None, _) => "there are too few samples to measure the noise; record for a second",
        _ if outcome.are_levels_lower_bounds => {
            "signals hide the receiver's own noise; take the antenna off, or put a 50 ohm load in its place"
        }
        (Some(offset), diagnosis) => {
            if !matches!(diagnosis, Some(Diagnosis::Noise | Diagnosis::TooShort | Diagnosis::NoChannels)) {
                output::tell(
                    "there are signals, so is the antenna off? The quietest part of the spectrum was used",
                );
            }
            return Ok(Calibration::EstimatedOffset(offset));
        }
    };
    Err(Failure::Problem(problem.into()))
}

fn offset_of(levels: Calibration) -> Option<f32> {
    match levels {
        Calibration::Offset(offset) | Calibration::EstimatedOffset(offset) => Some(offset),
        _ => None,
    }
}

/// Standard output gets only the numbers, for scripts. What they mean goes to standard error.
fn print(crystal: Option<CrystalError>, levels: Option<Calibration>, printer: &mut Printer) -> Result {
    let record = Record {
        ppm: rounded(crystal.map(|error| error.ppm), DECIMALS),
        uncertainty_ppm: rounded(
            crystal.map(|error| error.uncertainty_ppm.max(LEAST_UNCERTAINTY_PPM)),
            DECIMALS,
        ),
        dbm_offset: rounded(levels.and_then(offset_of), DECIMALS),
        level_estimated: levels.map(|levels| levels.units(false).is_estimated),
    };
    if let Some(error) = crystal {
        output::tell(&advice::crystal(error));
    }
    if let Some(offset) = record.dbm_offset {
        let basis =
            if record.level_estimated == Some(true) { ", estimated from the noise figure" } else { "" };
        output::tell(&format!("dBm is dBFS {offset:+.2} at this gain{basis}"));
    }
    let numbers: Vec<String> =
        record.ppm.into_iter().chain(record.dbm_offset).map(|number| format!("{number:.2}")).collect();
    printer.csv_header(&COLUMNS)?;
    printer.print(&record, &COLUMNS, || vec![Line::of(Tone::Plain, numbers.join(" "))])
}

fn destination(input: &Input, args: &CalibrateArgs) -> Result<Destination> {
    let radio = if let Input::Radio(radio) = input { Some(&**radio) } else { None };
    let wants_levels = args.no_antenna || args.level_dbm.is_some();
    let gain_db = match radio.map_or(Some(0.0), Radio::gain_above_profile_db) {
        Some(db) => db as f32,
        None if !wants_levels => 0.0,
        None => {
            return Err(Failure::Usage(
                "a profile's offset is for its usual gain, and these stages' decibels are unknown; \
                 give --gain in decibels, or leave it out"
                    .into(),
            ));
        }
    };
    let mut calibration = RadioCalibration::default();
    let (name, scope) = match (&args.input.profile, radio) {
        (Some(given), _) => (given.clone(), format!("the profile {given}")),
        (None, Some(radio)) => match (radio.profile(), radio.serial()) {
            (own, Some(serial)) if own.serial.is_some() => {
                (own.name.clone(), format!("the radio with serial {serial}"))
            }
            (kind, Some(serial)) => {
                calibration.base = Some(kind.name.clone());
                calibration.serial = Some(serial.into());
                let letters: String =
                    serial.trim_start_matches('0').chars().filter(char::is_ascii_alphanumeric).collect();
                (format!("{}-{letters}", kind.name), format!("the radio with serial {serial}"))
            }
            (kind, None) => {
                (kind.name.clone(), "every radio of this kind, since it has no serial of its own".into())
            }
        },
        (None, None) => {
            return Err(Failure::Usage(
                "a recording does not say which radio made it; name its profile with --profile".into(),
            ));
        }
    };
    Ok(Destination { path: inputs::profile_file(&name)?, calibration, gain_db, scope })
}

fn save(destination: Destination, crystal: Option<CrystalError>, levels: Option<Calibration>) -> Result {
    let Destination { path, mut calibration, gain_db, scope } = destination;
    calibration.ppm = crystal.map(|error| error.ppm);
    calibration.levels = match levels {
        Some(Calibration::Offset(offset)) => Some(Calibration::Offset(offset + gain_db)),
        Some(Calibration::EstimatedOffset(offset)) => Some(Calibration::EstimatedOffset(offset + gain_db)),
        _ => None,
    };
    calibration.save(&path)?;
    output::tell(&format!("saved in {}, for {scope}", path.display()));
    Ok(())
}
