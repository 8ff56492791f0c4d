//! Opening what the command line names: the input, hardware profiles and the SIM.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use campon::hw_profiles::{Catalogue, Profile};
use campon::l3::Sim;
use campon::phy::source::{
    Capture, Gain, Hints, Radio, RadioSettings, Recording, Source, Transceiver, read_text,
};
use campon::phy::{Arfcn, Band, Settings, System};
use campon::pipeline::{Calibration, Input, Options};
use campon::{SimFile, demo};

use crate::args::{InputArgs, SubscriberArgs};
use crate::failure::{Failure, Result};
use crate::output;

/// Long enough for the demo's cells, and for its beams, to send everything.
const DEMO_SECONDS: (f64, f64) = (2.6, 3.5);

/// An input, with what the commands need to know about it.
pub(crate) struct Opened {
    pub(crate) input: Input,
    pub(crate) options: Options,
    pub(crate) facts: Facts,
}

#[derive(Clone)]
pub(crate) struct Facts {
    /// What to call it.
    pub(crate) name: String,
    pub(crate) system: System,
    /// How long it lasts, if that is known.
    pub(crate) seconds: Option<f64>,
    /// It is happening now, so results are wanted as they come.
    pub(crate) is_live: bool,
    pub(crate) has_frequency: bool,
    /// Its levels are in dBm already, and it has no dBFS.
    pub(crate) is_demodulated: bool,
    pub(crate) calibration: Calibration,
    /// A radio's profile.
    pub(crate) profile: Option<Profile>,
    /// campon chooses the radio's gain.
    pub(crate) has_automatic_gain: bool,
    /// The files that are being read.
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) notes: Vec<String>,
}

/// The built-in profiles, overridden by those in the user's folder.
pub(crate) fn profiles() -> Result<Catalogue> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let folder = variable("XDG_CONFIG_HOME")
        .or(variable("APPDATA"))
        .or(variable("HOME").map(|home| home.join(".config")));
    let entries = folder
        .and_then(|folder| folder.join("campon/profiles").read_dir().ok())
        .into_iter()
        .flatten()
        .flatten();
    let mut paths: Vec<PathBuf> = entries
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect();
    let mut catalogue = Catalogue::built_in();
    // Overrides go first, so that what is based on them has their changes. The rest wait for their bases.
    paths.sort_by_key(|path| (catalogue.get(&profile_name(path)).is_err(), path.clone()));
    loop {
        let waiting = paths.len();
        let mut failure = None;
        paths.retain(|path| {
            add_profile(&mut catalogue, path).map_err(|error| _ = failure.get_or_insert(error)).is_err()
        });
        match failure {
            None => return Ok(catalogue),
            Some(failure) if paths.len() == waiting => return Err(failure),
            Some(_) => {}
        }
    }
}

fn profile_name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

fn add_profile(catalogue: &mut Catalogue, path: &Path) -> Result<String> {
    let name = profile_name(path);
    catalogue
        .add(&name, &read_text(path)?)
        .map_err(|error| Failure::Problem(format!("{}: {error}", path.display())))?;
    Ok(name)
}

/// The name of the profile that `given` stands for, which is added to `catalogue` if it is a file.
pub(crate) fn resolve_profile(catalogue: &mut Catalogue, given: &str) -> Result<String> {
    let is_file = given.to_lowercase().ends_with(".toml") || given.contains(['/', '\\']);
    if is_file { add_profile(catalogue, given.as_ref()) } else { Ok(catalogue.get(given)?.name.clone()) }
}

/// What a command wants of its input, beyond the flags that all share.
#[derive(Clone, Copy, Default)]
pub(crate) struct Manner {
    /// A demo does not stop by itself.
    pub(crate) is_endless: bool,
    pub(crate) shows_drivers: bool,
}

impl Manner {
    pub(crate) fn verbose(shows_drivers: bool) -> Self {
        Self { shows_drivers, ..Self::default() }
    }
}

pub(crate) fn open(args: &InputArgs, manner: Manner) -> Result<Opened> {
    let mut options = Options::default();
    (options.settings.ppm, options.settings.bands, options.settings.arfcns) =
        (args.ppm, args.band.clone(), args.arfcn.clone());
    (options.seconds, options.threads, options.deep) =
        (args.seconds, args.threads.map(usize::from), args.deep);
    let is_radio = !args.demo && args.input.is_none();
    let mut catalogue = if is_radio || args.profile.is_some() { profiles()? } else { Catalogue::built_in() };
    let named = args.profile.as_ref().map(|given| resolve_profile(&mut catalogue, given)).transpose()?;
    let profile = named.map(|name| catalogue.get(&name).cloned()).transpose()?;

    let mut facts = Facts {
        name: String::new(),
        system: args.band.first().map_or(System::Gsm, |band| band.system()),
        seconds: None,
        is_live: is_radio,
        has_frequency: true,
        is_demodulated: false,
        calibration: Calibration::default(),
        profile: None,
        has_automatic_gain: false,
        paths: args.profile.iter().map(PathBuf::from).collect(),
        notes: Vec::new(),
    };
    let input = match (&args.input, &args.device) {
        _ if args.demo => open_demo(args, manner.is_endless, &mut facts),
        (Some(path), _) => open_file(path, args, &options.settings, &mut facts)?,
        (None, Some(device)) if device.starts_with("osmo-bts://") => {
            (facts.name, facts.is_demodulated) = (device.clone(), true);
            facts.notes.push(format!("waiting for osmo-bts-trx at {device}"));
            Input::Bts(Box::new(Transceiver::bind(&device["osmo-bts://".len()..])?))
        }
        (None, _) => {
            options.fixed_hz = args.freq;
            output::catch_driver_output(manner.shows_drivers);
            open_radio(args, profile.clone(), &catalogue, &mut facts)?
        }
    };
    let stated = args.dbm_offset.map(|offset| Calibration::Offset(offset as f32));
    // A radio has taken the profile already, and a capture's levels came from another receiver.
    let by_profile = profile.as_ref().filter(|_| matches!(input, Input::Samples(_))).map(Calibration::of);
    facts.calibration = stated.or(by_profile).unwrap_or(input.calibration());
    facts.seconds = facts.seconds.into_iter().chain(args.seconds).reduce(f64::min);
    options.calibration = Some(facts.calibration);
    Ok(Opened { input, options, facts })
}

fn open_demo(args: &InputArgs, endless: bool, facts: &mut Facts) -> Input {
    let (scene, seconds, name) = match facts.system {
        System::Gmr1 => (demo::sky(), DEMO_SECONDS.1, "a made-up sky"),
        _ => (demo::town(), DEMO_SECONDS.0, "a made-up town"),
    };
    (facts.name, facts.seconds) = (name.into(), args.seconds.or((!endless).then_some(seconds)));
    facts.notes.push(format!("listening to {name}, synthesised as IQ with a crystal error"));
    Input::samples(match facts.seconds {
        Some(seconds) => scene.seconds(seconds),
        None => scene,
    })
}

/// The channel that the flags name, if they name just one.
fn only_channel(settings: &Settings) -> Option<Arfcn> {
    match (&settings.arfcns[..], &settings.bands[..]) {
        (&[number], &[band]) => Arfcn::new(band, number),
        (&[number], []) => Arfcn::gsm(number, false),
        _ => None,
    }
}

fn open_file(path: &Path, args: &InputArgs, settings: &Settings, facts: &mut Facts) -> Result<Input> {
    let mut hints = Hints::default();
    (hints.rate, hints.centre_hz, hints.datatype) = (args.rate, args.freq, args.datatype);
    facts.name = path.display().to_string();
    facts.paths.push(path.into());
    let mut capture_hints = hints;
    capture_hints.centre_hz = args.freq.or(only_channel(settings).map(Arfcn::downlink_hz));
    let recording = if path == Path::new("-") {
        if std::io::stdin().is_terminal() {
            return Err(Failure::Usage(
                "- reads samples from a pipe, as in: rtl_sdr -f 945M - | \
                 campon scan - --rate 2.048M --freq 945M"
                    .into(),
            ));
        }
        (facts.name, facts.paths) = ("standard input".into(), vec!["/dev/stdin".into()]);
        Recording::from_reader(std::io::stdin(), &facts.name, &hints)?
    } else if let Some(capture) = Capture::open(path, &capture_hints)? {
        // The first block shows which system a capture is of. An error in it will come up again.
        let first = Capture::open(path, &capture_hints)?.and_then(|mut capture| capture.next()?.ok());
        (facts.system, facts.is_demodulated) =
            (first.map_or(facts.system, |report| report.signal.carrier.system()), true);
        return Ok(Input::Capture(Box::new(capture)));
    } else {
        Recording::open(path, &hints)?
    };
    let stream = recording.stream();
    (facts.system, facts.seconds, facts.has_frequency) =
        (settings.system_of(stream), stream.seconds(), stream.centre_hz().is_some());
    facts.paths.extend(recording.paths().map(PathBuf::from));
    facts.notes.extend_from_slice(recording.notes());
    if !facts.has_frequency && !args.arfcn.is_empty() {
        facts.notes.push("--arfcn has no effect without a centre frequency".into());
    }
    if !facts.has_frequency {
        facts.notes.push(
            "the centre frequency is unknown, so cells are listed by their \
             offset; give --freq for their channels"
                .into(),
        );
    }
    Ok(Input::samples(recording))
}

fn open_radio(
    args: &InputArgs,
    profile: Option<Profile>,
    catalogue: &Catalogue,
    facts: &mut Facts,
) -> Result<Input> {
    let mut settings = RadioSettings::default();
    (settings.rate, settings.gain, settings.bias_tee, settings.profile) =
        (args.rate, args.gain.clone().unwrap_or_default(), args.bias_tee, profile);
    (settings.antenna, settings.bandwidth_hz) = (args.antenna.clone(), args.bandwidth);
    facts.has_automatic_gain = settings.gain == Gain::Automatic;
    let radio = Radio::open(args.device.as_deref(), settings, catalogue)?;
    (facts.name, facts.profile) = (radio.label().into(), Some(radio.profile().clone()));
    facts.notes.extend_from_slice(radio.notes());
    match args.freq {
        Some(hz) if Band::Gmr1L.span_hz().contains(&hz) => facts.system = System::Gmr1,
        None if args.band.is_empty() && args.arfcn.is_empty() => {
            facts.notes.push("sweeping GSM900; --band chooses others".into())
        }
        _ => {}
    }
    Ok(Input::Radio(Box::new(radio)))
}

/// The SIM that the flags make of `default`, and the file that it is in.
pub(crate) fn subscriber(
    args: &SubscriberArgs,
    default: Option<Sim>,
) -> Result<(Option<Sim>, Option<SimFile>)> {
    if let Some(path) = &args.sim {
        let file = SimFile::open(path)?;
        return Ok((Some(file.sim().clone()), Some(file)));
    }
    let Some(mut sim) = args.imsi.map(Sim::new).or(default.filter(|_| !args.no_sim)) else {
        let is_described = args.mnc_length.is_some() || !args.access_classes.is_empty();
        return if is_described {
            Err(Failure::Usage("--mnc-length and --access-classes describe a SIM; give --imsi too".into()))
        } else {
            Ok((None, None))
        };
    };
    sim.mnc_length = args.mnc_length.or(sim.mnc_length);
    if !args.access_classes.is_empty() {
        sim.access_classes = args.access_classes.iter().copied().collect();
    }
    Ok((Some(sim), None))
}
