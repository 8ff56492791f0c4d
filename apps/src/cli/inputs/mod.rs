//! Opening what the command line names: the input, hardware profiles and the SIM.

mod profiles;
mod saved;
mod series;
mod trial;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use campon::hw_profiles::{Catalogue, Profile};
use campon::l3::Sim;
use campon::phy::source::{Gain, Hints, Radio, RadioSettings, Saved, Source, Transceiver, encoding_notice};
use campon::phy::{Arfcn, Band, Settings, SideChannels, System};
use campon::pipeline::{Calibration, Input, Options};
use campon::record::Units;
use campon::{SimFile, demo};

pub(crate) use self::profiles::{profile_file, profiles, resolve_profile};
pub(crate) use self::saved::Item;
pub(crate) use self::trial::{Remedy, Trials};
use crate::args::{InputArgs, SubscriberArgs};
use crate::failure::{Failure, Result};
use crate::standard_error;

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
    /// When it starts, if it or the user says so.
    pub(crate) start: Option<SystemTime>,
    /// It is happening now, so results are wanted as they come.
    pub(crate) is_live: bool,
    /// It comes through a pipe, which may never end.
    pub(crate) is_piped: bool,
    pub(crate) has_frequency: bool,
    /// Every channel's level is shown, not only the cells'.
    pub(crate) lists_channels: bool,
    /// Its levels are in dBm already, and it has no dBFS.
    pub(crate) is_demodulated: bool,
    pub(crate) calibration: Calibration,
    /// As [`Scale::is_lower_bound`](campon::pipeline::Scale::is_lower_bound), by the input so far.
    pub(crate) are_levels_lower_bounds: bool,
    /// A radio's profile.
    pub(crate) profile: Option<Profile>,
    /// The crystal error that a profile has, where the user gave none.
    pub(crate) saved_ppm: Option<f64>,
    /// campon chooses the radio's gain.
    pub(crate) has_automatic_gain: bool,
    /// The files that are being read.
    pub(crate) paths: Vec<PathBuf>,
    /// The first of them that holds samples or blocks.
    pub(crate) content: Option<PathBuf>,
    pub(crate) notes: Vec<String>,
    /// How to try a recording otherwise, until it has given a cell; and what has come of that.
    pub(crate) trials: Option<Trials>,
    pub(crate) remedy: Option<Remedy>,
}

impl Facts {
    pub(crate) fn units(&self) -> Units {
        let mut units = self.calibration.units(self.is_demodulated);
        units.is_lower_bound = self.are_levels_lower_bounds;
        units
    }
}

/// What a command wants of its input, beyond the flags that all share.
#[derive(Clone, Copy, Default)]
pub(crate) struct Manner {
    /// A demo does not stop by itself.
    pub(crate) is_endless: bool,
    /// It is a drive.
    pub(crate) is_survey: bool,
    pub(crate) shows_drivers: bool,
    pub(crate) side_channels: SideChannels,
}

impl Manner {
    pub(crate) fn verbose(shows_drivers: bool) -> Self {
        Self { shows_drivers, ..Self::default() }
    }
}

/// Says so if a text file that the user wrote is in a legacy code page.
pub(crate) fn mention_encoding(path: &Path) {
    encoding_notice(path).iter().for_each(|notice| standard_error::tell(notice));
}

/// What is to be listened to, in turn. `None` stands for a radio or the demo.
pub(crate) fn items(args: &InputArgs) -> Result<Vec<Option<Item>>> {
    if args.input.is_empty() {
        return Ok(vec![None]);
    }
    Ok(series::sort(&args.input, &hints(args))?.into_iter().map(Some).collect())
}

/// The files that `item` is read from, side files included.
pub(crate) fn files_of(item: &Item, args: &InputArgs) -> Vec<PathBuf> {
    match item.open_again(&hints(args)) {
        Some(Saved::Samples(recording)) => recording.paths().map(PathBuf::from).chain(item.paths()).collect(),
        _ => item.paths(),
    }
}

/// The names that the track of the recording in `samples` may have, as `record --gps` or a user leaves it.
pub(crate) fn tracks_beside(samples: &Path) -> Vec<PathBuf> {
    let stems = [samples.into(), samples.with_extension("")];
    stems.iter().flat_map(|stem| ["nmea", "gpx"].map(|ending| stem.with_extension(ending))).collect()
}

/// Opens the input of a command that takes only one.
pub(crate) fn open_one(args: &InputArgs, manner: Manner) -> Result<Opened> {
    let mut items = items(args)?;
    if let [Some(first), Some(second), ..] = &items[..] {
        return Err(Failure::Usage(format!(
            "{} and {} are not parts of one recording, and this command takes only one; scan, monitor and survey take several",
            first.name(),
            second.name()
        )));
    }
    open(items.remove(0), args, manner)
}

pub(crate) fn open(item: Option<Item>, args: &InputArgs, manner: Manner) -> Result<Opened> {
    let mut options = Options::default();
    (options.settings.ppm, options.settings.bands, options.settings.arfcns) =
        (args.ppm, args.band.clone(), args.arfcns());
    (options.seconds, options.threads, options.deep) =
        (args.seconds, args.threads.map(usize::from), args.deep);
    options.settings.side_channels = manner.side_channels;
    let is_radio = !args.demo && item.is_none();
    let mut catalogue = if is_radio || args.profile.is_some() { profiles()? } else { Catalogue::built_in() };
    let named = args.profile.as_ref().map(|given| resolve_profile(&mut catalogue, given)).transpose()?;
    let profile = named.map(|name| catalogue.get(&name).cloned()).transpose()?;

    let mut facts = Facts {
        name: String::new(),
        system: args.band.first().map_or(System::Gsm, |band| band.system()),
        seconds: None,
        start: None,
        is_live: is_radio,
        is_piped: false,
        has_frequency: true,
        lists_channels: false,
        is_demodulated: false,
        calibration: Calibration::default(),
        are_levels_lower_bounds: false,
        profile: None,
        saved_ppm: None,
        has_automatic_gain: false,
        paths: args.profile.iter().map(PathBuf::from).collect(),
        content: None,
        notes: Vec::new(),
        trials: None,
        remedy: None,
    };
    let input = match (item, &args.device) {
        _ if args.demo => open_demo(args, manner, &mut facts),
        (Some(item), _) => open_saved(item, args, &options.settings, &mut facts)?,
        (None, Some(device)) if device.starts_with("osmo-bts://") => {
            (facts.name, facts.is_demodulated) = (device.clone(), true);
            facts.notes.push(format!("waiting for osmo-bts-trx at {device}"));
            Input::Bts(Box::new(Transceiver::bind(&device["osmo-bts://".len()..])?))
        }
        (None, _) => {
            options.fixed_hz = args.freq;
            standard_error::catch_driver_output(manner.shows_drivers);
            open_radio(args, profile.clone(), &catalogue, &mut facts)?
        }
    };
    let stated = args.dbm_offset.map(|offset| Calibration::Offset(offset as f32));
    // A radio has taken the profile already, and a capture's levels came from another receiver.
    let by_profile = profile.as_ref().filter(|_| matches!(input, Input::Samples(_))).map(Calibration::of);
    facts.calibration = stated.or(by_profile).unwrap_or(input.calibration());
    if args.ppm.is_none() && matches!(input, Input::Samples(_) | Input::Radio(_)) {
        facts.saved_ppm = facts.profile.as_ref().or(profile.as_ref()).and_then(|profile| profile.ppm);
        options.settings.saved_ppm = facts.saved_ppm;
    }
    facts.seconds = facts.seconds.into_iter().chain(args.seconds).reduce(f64::min);
    options.calibration = Some(facts.calibration);
    Ok(Opened { input, options, facts })
}

fn open_demo(args: &InputArgs, manner: Manner, facts: &mut Facts) -> Input {
    let (scene, seconds, name) = match facts.system {
        System::Gmr1 => (demo::sky(), DEMO_SECONDS.1, "a made-up sky"),
        _ if manner.is_survey => {
            let scene = demo::drive();
            let seconds = scene.stream().seconds().unwrap_or_default();
            (scene, seconds, "a made-up drive")
        }
        _ => (demo::town(), DEMO_SECONDS.0, "a made-up town"),
    };
    (facts.name, facts.seconds) = (name.into(), args.seconds.or((!manner.is_endless).then_some(seconds)));
    facts.notes.push(format!("listening to {name}, synthesised as IQ with a crystal error"));
    Input::samples(match facts.seconds {
        Some(seconds) => scene.seconds(seconds),
        None => scene,
    })
}

fn hints(args: &InputArgs) -> Hints {
    let mut hints = Hints::default();
    (hints.rate, hints.centre_hz, hints.datatype) = (args.rate, args.freq, args.datatype);
    hints.interleaved = args.interleaved;
    hints.channel = match (&args.arfcns()[..], &args.band[..]) {
        (&[number], &[band]) => Arfcn::new(band, number),
        (&[number], []) => Arfcn::gsm(number, false),
        _ => None,
    };
    hints
}

fn open_saved(item: Item, args: &InputArgs, settings: &Settings, facts: &mut Facts) -> Result<Input> {
    if matches!(item, Item::Pipe(_)) && std::io::stdin().is_terminal() {
        return Err(Failure::Usage(
            "- reads samples from a pipe, as in: rtl_sdr -f 945M - | campon scan - --rate 2.048M --freq 945M"
                .into(),
        ));
    }
    let (mut hints, paths) = (hints(args), item.paths());
    hints.side_channels = settings.side_channels;
    (facts.name, facts.is_piped) = (item.name(), item.is_piped());
    if let [first, .., last] = &paths[..] {
        let (count, first, last) = (paths.len(), first.display(), last.display());
        facts.notes.push(format!("joining {count} files as parts of one recording, from {first} to {last}"));
    }
    facts.content = paths.first().cloned();
    facts.paths.extend(paths);
    let recording = match item.open(&hints)? {
        Saved::Samples(recording) => recording,
        Saved::Capture(mut capture) => {
            (facts.system, facts.is_demodulated) = (capture.system().unwrap_or(facts.system), true);
            facts.start = capture.start();
            return Ok(Input::Capture(capture));
        }
        _ => return Err(Failure::Problem(format!("{} holds neither samples nor blocks", facts.name))),
    };
    let stream = recording.stream();
    (facts.system, facts.seconds, facts.has_frequency) =
        (settings.system_of(stream), stream.seconds(), stream.centre_hz().is_some());
    facts.start = stream.start();
    facts.trials = Some(Trials { item, hints, stream: stream.clone(), settings: settings.clone() });
    facts.content =
        recording.paths().next().filter(|path| path.is_file()).map(PathBuf::from).or(facts.content.take());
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
    Ok(Input::Samples(recording))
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
        mention_encoding(path);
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
