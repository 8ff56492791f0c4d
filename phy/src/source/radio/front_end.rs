//! What lies before the converter, apart from gain: the antenna port, its power, and the analogue filter.

use campon_hw_profiles::Profile;

use super::driver::{Driver, Facts, list, nearest};
use super::feed::Feed;

pub(super) struct Antenna {
    /// The port that the user chose.
    chosen: Option<String>,
    selected: Option<String>,
    /// The driver's setting for the bias tee, if that is to be on.
    bias_tee: Option<String>,
}

fn port<'a>(facts: &'a Facts, name: &str) -> Option<&'a String> {
    facts.antennas.iter().find(|port| port.eq_ignore_ascii_case(name.trim()))
}

impl Antenna {
    pub(super) fn new(
        asked: Option<&str>,
        bias_tee: bool,
        facts: &Facts,
        profile: &Profile,
    ) -> Result<Self, String> {
        if bias_tee && profile.bias_tee.is_none() {
            return Err(format!(
                "the profile {} knows no bias tee; name its setting as bias_tee in a profile of your own",
                profile.name
            ));
        }
        // Several drivers accept any name and ignore it.
        let known = |name: &str| {
            port(facts, name).cloned().ok_or_else(|| match &facts.antennas[..] {
                [] => format!("{} has no antenna ports to choose from; leave out --antenna", facts.label),
                ports => format!("{} has no antenna {name:?}; it has {}", facts.label, ports.join(", ")),
            })
        };
        let bias_tee = profile.bias_tee.clone().filter(|_| bias_tee);
        Ok(Self { chosen: asked.map(known).transpose()?, selected: None, bias_tee })
    }

    /// The port to use at `hz`, unless that is left to the driver.
    pub(super) fn port_for(&self, hz: f64, facts: &Facts, profile: &Profile) -> Option<String> {
        self.chosen.as_ref().or_else(|| profile.antennas_for(hz).find_map(|name| port(facts, name))).cloned()
    }

    pub(super) fn select(&mut self, feed: &mut Feed, hz: f64, profile: &Profile) -> Result<(), String> {
        let wanted = self.port_for(hz, feed.driver.facts(), profile);
        if let Some(port) = wanted.filter(|port| self.selected.as_ref() != Some(port)) {
            feed.driver.select_antenna(&port).map_err(feed.failure(&format!("selecting antenna {port}")))?;
            self.selected = Some(port);
        }
        Ok(())
    }

    /// Switches the bias tee on, if it was asked for, and then says whether the driver bears that out. A HackRF
    /// switches it off whenever its stream stops.
    pub(super) fn power(&self, feed: &mut Feed) -> Result<Option<bool>, String> {
        let failure = feed.failure("switching on the bias tee");
        self.bias_tee.as_ref().map(|key| feed.driver.power_antenna(key).map_err(failure)).transpose()
    }
}

/// Sets the filter as asked, or as the profile has it at `rate`, and returns its width if it was set.
pub(super) fn set_filter(
    driver: &mut dyn Driver,
    profile: &Profile,
    asked_hz: Option<f64>,
    rate: f64,
) -> Result<Option<f64>, String> {
    let Facts { label, bandwidths, .. } = driver.facts();
    let within = |hz: f64| {
        bandwidths.iter().any(|[low, _]| *low <= hz) && bandwidths.iter().any(|[_, high]| hz <= *high)
    };
    let wanted_hz = match (asked_hz, profile.filter_fraction) {
        (Some(_), _) if bandwidths.is_empty() => {
            return Err(format!("the filter of {label} cannot be set; leave out --bandwidth"));
        }
        (Some(hz), _) if !within(hz) => {
            let widths = list(bandwidths, "MHz");
            return Err(format!(
                "{label} has no filter of {} MHz; give --bandwidth one of {widths}",
                hz / 1e6
            ));
        }
        (Some(hz), _) => hz,
        (None, Some(share)) if !bandwidths.is_empty() => share * rate,
        (None, _) => return Ok(None),
    };
    let (hz, context) = (nearest(bandwidths, wanted_hz), format!("{label} failed while setting its filter"));
    let taken_hz = driver.set_bandwidth(hz).map_err(|message| format!("{context}: {message}"))?;
    Ok(Some(if taken_hz > 0.0 { taken_hz } else { hz }))
}
