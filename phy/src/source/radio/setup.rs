//! Opening a radio: its driver, its profile, its rate and its gain.

use std::time::Instant;

use campon_hw_profiles::{Catalogue, Profile};

use super::gain::{Gain, GainControl};
use super::{Attached, Driver, Radio, rtl_tcp, soapy};
use crate::source::{SourceError, Stream};

/// How to set a radio up. The default leaves everything to its profile.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RadioSettings {
    /// The sample rate.
    pub rate: Option<f64>,
    /// The gain.
    pub gain: Gain,
    /// Whether to power the antenna. It is never powered otherwise.
    pub bias_tee: bool,
    /// The profile to use in place of the one that fits the device.
    pub profile: Option<Profile>,
}

/// Whether `value` is in one of `ranges`, or nothing is known.
pub(super) fn allows(ranges: &[[f64; 2]], value: f64) -> bool {
    ranges.is_empty() || ranges.iter().any(|[low, high]| (low - 0.5..=high + 0.5).contains(&value))
}

/// Ranges in millions of `unit`.
pub(super) fn list(ranges: &[[f64; 2]], unit: &str) -> String {
    let one = |&[low, high]: &[f64; 2]| {
        if low == high { format!("{}", low / 1e6) } else { format!("{} to {}", low / 1e6, high / 1e6) }
    };
    format!("{} {unit}", ranges.iter().map(one).collect::<Vec<_>>().join(", "))
}

impl Radio {
    /// Opens `device`: `rtl_tcp://HOST:PORT`, or SoapySDR arguments such as `driver=rtlsdr,serial=00000001`.
    /// With none it opens the one attached radio. The stream starts with the first [`tune`](Self::tune).
    pub fn open(
        device: Option<&str>,
        settings: RadioSettings,
        profiles: &Catalogue,
    ) -> Result<Self, SourceError> {
        Self::try_open(device, settings, profiles).map_err(SourceError::Radio)
    }

    fn try_open(device: Option<&str>, settings: RadioSettings, profiles: &Catalogue) -> Result<Self, String> {
        let mut driver: Box<dyn Driver> =
            match device.map(|device| (device, device.strip_prefix("rtl_tcp://"))) {
                Some((_, Some(address))) => Box::new(rtl_tcp::RtlTcp::connect(address)?),
                Some((arguments, None)) => soapy::open(arguments)?,
                None => soapy::open(&only_radio()?.device())?,
            };
        let facts = driver.facts();
        let fitting =
            || profiles.choose(&facts.driver, &facts.hardware, |rate| allows(&facts.rates, rate)).clone();
        let profile = settings.profile.unwrap_or_else(fitting);
        if settings.bias_tee && profile.bias_tee.is_none() {
            return Err(format!(
                "the profile {} knows no bias tee; name its setting as bias_tee in a profile of your own",
                profile.name
            ));
        }

        let mut notes = Vec::new();
        let rate = set_rate(&mut *driver, &profile, settings.rate, &mut notes)?;
        let mut stream = Stream::new(rate, None, driver.datatype()).map_err(|error| error.to_string())?;
        stream.usable_hz = profile.usable_hz(rate);
        let gain = GainControl::new(settings.gain, driver.facts(), &profile)?;
        stream.noise_figure_db = Some(profile.noise_figure_db);
        stream.dbm_offset =
            profile.dbm_offset.zip(gain.above_profile_db(&profile)).map(|(offset, db)| offset - db as f32);
        let bias = if settings.bias_tee { ", bias tee on" } else { "" };
        notes.insert(
            0,
            format!(
                "{}: profile {}, {} MS/s, {}{bias}",
                driver.facts().label,
                profile.name,
                rate / 1e6,
                gain.describe(&profile)
            ),
        );
        Ok(Self {
            driver,
            profile,
            stream,
            gain,
            bias_tee: settings.bias_tee,
            notes,
            centre_hz: 0.0,
            streaming: false,
            gap: None,
            last_samples: Instant::now(),
            revived: false,
            overflows: 0,
        })
    }
}

fn only_radio() -> Result<Attached, String> {
    let mut radios = soapy::attached()?;
    match radios.len() {
        1 => Ok(radios.remove(0)),
        0 => Err("no radio is attached; plug one in, or give a recording, --device or --demo".into()),
        _ => {
            let choices: Vec<String> =
                radios.iter().map(|radio| format!("--device {}", radio.device())).collect();
            Err(format!("several radios are attached; choose one with {}", choices.join(" or ")))
        }
    }
}

/// Some drivers accept any rate and some round it, so it is checked first and read back after.
fn set_rate(
    driver: &mut dyn Driver,
    profile: &Profile,
    asked: Option<f64>,
    notes: &mut Vec<String>,
) -> Result<f64, String> {
    let facts = driver.facts();
    let offered = if facts.rates.is_empty() { profile.rates.clone() } else { facts.rates.clone() };
    let nearest = offered.iter().map(|[low, high]| profile.rate.max(*low).min(*high));
    let usual = nearest
        .min_by(|a, b| (a - profile.rate).abs().total_cmp(&(b - profile.rate).abs()))
        .unwrap_or(profile.rate);
    let (wanted, label) = (asked.unwrap_or(usual), facts.label.clone());
    let choices = if offered.is_empty() {
        String::new()
    } else {
        format!("; give --rate one of {}", list(&offered, "MS/s"))
    };
    let refused =
        |why: String| format!("{label} refuses a sample rate of {} MS/s{why}{choices}", wanted / 1e6);
    // A HackRF lists whole megahertz but takes anything, so the profile can vouch for a rate too.
    let vouched = !profile.rates.is_empty() && allows(&profile.rates, wanted);
    if !allows(&offered, wanted) && !vouched {
        return Err(refused(String::new()));
    }
    let rate = driver.set_rate(wanted).map_err(|message| refused(format!(" ({message})")))?;
    if (rate - wanted).abs() > 1.0 {
        notes.push(format!(
            "asked for {} MS/s, the radio gives {} MS/s; using that",
            wanted / 1e6,
            rate / 1e6
        ));
    }
    Ok(rate)
}
