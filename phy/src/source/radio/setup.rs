//! Opening a radio: its driver, its profile, its settings, and a trial of its timing.

use std::collections::VecDeque;

use campon_hw_profiles::{Catalogue, Profile};

use super::driver::{Driver, allows, nearest, tuning_ranges};
use super::feed::Feed;
use super::front_end::{self, Antenna};
use super::gain::{Gain, GainControl};
use super::latency::{self, ASSUMED_LATENCY, Finding, Latency};
use super::pacing::Pacing;
use super::stale::StaleWatch;
use super::{Attached, Radio, Staleness, rate, rtl_tcp, soapy};
use crate::source::{SourceError, Stream};

/// Where the trial listens, or as near as the tuner gets. Any frequency would do.
const TRIAL_HZ: f64 = 900e6;
/// How many seconds the trial may take; and how many after the rate was lowered, when a backlog has to clear first.
const PATIENCE: f64 = 8.0;
const PATIENCE_WITH_BACKLOG: f64 = 15.0;
/// How often the rate is lowered before the link is given up.
const MOST_FALLBACKS: usize = 2;

/// How to set a radio up. The default leaves everything to its profile.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RadioSettings {
    /// The sample rate. Without one, the profile's is lowered if the link cannot carry it.
    pub rate: Option<f64>,
    /// The gain.
    pub gain: Gain,
    /// Whether to power the antenna. It is never powered otherwise.
    pub bias_tee: bool,
    /// The profile to use in place of the one that fits the device.
    pub profile: Option<Profile>,
    /// The antenna port to use in every band, by the driver's name for it.
    pub antenna: Option<String>,
    /// The width of the analogue filter.
    pub bandwidth_hz: Option<f64>,
}

/// What a trial of the stream settled on.
struct Timing {
    filter_hz: Option<f64>,
    latency: Option<Latency>,
}

impl Radio {
    /// Opens `device`: `rtl_tcp://HOST:PORT`, or SoapySDR arguments such as `driver=rtlsdr,serial=00000001`.
    /// As for other programs, it may also be `rtl_tcp=HOST:PORT`, or a place among the attached radios, such as `0` or
    /// `rtl=1`. With none it opens the one attached radio.
    ///
    /// It listens for about half a second, to measure the radio's timing. The stream that can be read starts with
    /// the first [`tune`](Self::tune).
    pub fn open(
        device: Option<&str>,
        settings: RadioSettings,
        profiles: &Catalogue,
    ) -> Result<Self, SourceError> {
        let by_place = device.map(Attached::resolve).transpose()?.flatten();
        let driver = match device.and_then(rtl_tcp::address_in) {
            Some(address) => rtl_tcp::connect(address),
            None => soapy::open(by_place.as_deref().or(device)),
        };
        driver.and_then(|driver| Self::set_up(driver, &settings, profiles)).map_err(SourceError::Radio)
    }

    pub(super) fn set_up(
        mut driver: Box<dyn Driver>,
        settings: &RadioSettings,
        profiles: &Catalogue,
    ) -> Result<Self, String> {
        let facts = driver.facts();
        let kind = profiles.choose(&facts.driver, &facts.hardware, |rate| allows(&facts.rates, rate));
        let unit = facts.serial.as_deref().and_then(|serial| profiles.of_unit(kind, serial));
        let profile = settings.profile.as_ref().or(unit).unwrap_or(kind).clone();
        let ranges = tuning_ranges(facts, &profile);
        if ranges.is_empty() {
            return Err(format!(
                "the profile {} has no frequency in common with {}",
                profile.name, facts.label
            ));
        }
        let mut antenna = Antenna::new(settings.antenna.as_deref(), settings.bias_tee, facts, &profile)?;
        let mut gain = GainControl::new(&settings.gain, facts, &profile)?;

        let mut notes = Vec::new();
        let rate = rate::set(&mut *driver, &profile, settings.rate, &mut notes)?;
        Stream::new(rate, None, driver.datatype()).map_err(|error| error.to_string())?;
        let (mut feed, trial_hz) = (Feed::new(driver, rate), nearest(&ranges, TRIAL_HZ));
        antenna.select(&mut feed, trial_hz, &profile)?;
        let timing = try_stream(&mut feed, &mut gain, trial_hz, settings, &profile, &mut notes)?;
        let (block_seconds, is_powered) = (feed.block_seconds(), antenna.power(&mut feed)?);
        let queues_commands = feed.driver.facts().queues_commands;
        if !queues_commands && !feed.driver.facts().closes_unsafely {
            // A LimeSDR calibrates itself for the frequency at which its stream starts.
            feed.stop();
        }

        let mut stream =
            Stream::new(feed.rate, None, feed.driver.datatype()).map_err(|error| error.to_string())?;
        stream.usable_hz = profile.usable_hz(feed.rate).min(timing.filter_hz.unwrap_or(f64::MAX));
        stream.noise_figure_db = Some(profile.noise_figure_db);
        stream.dbm_offset =
            profile.dbm_offset.zip(gain.above_profile_db()).map(|(offset, db)| offset - db as f32);
        stream.is_offset_estimated = profile.dbm_offset_estimated;

        let label = &feed.driver.facts().label;
        let details = [
            Some(format!("{label}: profile {}, {} MS/s, {}", profile.name, feed.rate / 1e6, gain.describe())),
            timing.filter_hz.map(|hz| format!("filter {} MHz", (hz / 1e3).round() / 1e3)),
            is_powered.map(|_| "bias tee on".into()),
            timing
                .latency
                .filter(|_| queues_commands)
                .map(|it| format!("a retune takes {:.0} ms", it.longest * 1e3)),
        ];
        notes.insert(0, details.into_iter().flatten().collect::<Vec<_>>().join(", "));
        if is_powered == Some(false) {
            notes.push(
                "the driver does not confirm that the bias tee is on; some never do, and some have none"
                    .into(),
            );
        }
        if timing.latency.is_none() && queues_commands {
            notes.push(format!(
                "how long a retune takes could not be measured, so {:.0} ms are allowed; \
                 on a slow network, raise settle_ms in a profile",
                ASSUMED_LATENCY * 1e3
            ));
        }
        let latency =
            timing.latency.unwrap_or(Latency::assumed(if queues_commands { ASSUMED_LATENCY } else { 0.0 }));
        Ok(Self {
            pacing: Pacing::new(latency, &feed),
            stale_watch: StaleWatch::new(&stream),
            trial: None,
            staleness: Staleness::default(),
            passed_on: (feed.position(), feed.now()),
            feed,
            profile,
            stream,
            gain,
            antenna,
            notes,
            waited_in_doubt: 0.0,
            block_seconds,
            centre_hz: None,
            gap: None,
            gaps_ahead: VecDeque::new(),
            schedule: VecDeque::new(),
            heard: None,
            cleared: 0,
            stream_seconds: 0.0,
            is_revived: false,
        })
    }
}

/// Starts the stream and measures it, at a lower rate if need be.
fn try_stream(
    feed: &mut Feed,
    gain: &mut GainControl,
    trial_hz: f64,
    settings: &RadioSettings,
    profile: &Profile,
    notes: &mut Vec<String>,
) -> Result<Timing, String> {
    let mut fallbacks = 0;
    loop {
        let filter_hz = front_end::set_filter(&mut *feed.driver, profile, settings.bandwidth_hz, feed.rate)?;
        // A server is tuned by the trial itself.
        if !feed.driver.facts().queues_commands {
            feed.tune(trial_hz)?;
        }
        feed.start(&profile.stream_arguments)?;
        let patience = if fallbacks == 0 { PATIENCE } else { PATIENCE_WITH_BACKLOG };
        let carried = match latency::measure(feed, gain.swing(), trial_hz, patience)? {
            Finding::Latency(latency) => return Ok(Timing { filter_hz, latency }),
            Finding::Slow(carried) => carried,
            Finding::Fast(sent) => {
                return Err(format!(
                    "{} sends {:.2} MS/s when it is set to {} MS/s; if its rate is fixed, give that with --rate",
                    feed.driver.facts().label,
                    sent / 1e6,
                    feed.rate / 1e6
                ));
            }
        };
        let may_lower = settings.rate.is_none() && fallbacks < MOST_FALLBACKS;
        let Some(lower) = rate::fallback(&*feed.driver, profile, carried).filter(|_| may_lower) else {
            return Err(rate::too_slow(&*feed.driver, feed.rate, carried));
        };
        notes.push(format!(
            "{}; using {} MS/s",
            rate::shortfall(&*feed.driver, feed.rate, carried),
            lower / 1e6
        ));
        feed.stop();
        feed.rate = rate::set(&mut *feed.driver, profile, Some(lower), notes)?;
        fallbacks += 1;
    }
}
