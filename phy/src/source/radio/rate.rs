//! Choosing a sample rate that the radio has, and that its link carries.

use campon_hw_profiles::Profile;

use super::driver::{Driver, allows, list, nearest};

/// The share of what a link was seen to carry that is asked of it. The rest clears backlogs.
const LINK_SHARE: f64 = 0.8;
/// Lowered rates are multiples of this.
const STEP: f64 = 50e3;
/// Below this a sweep hears one carrier at a time and takes minutes, which is for the user to choose.
const LOWEST_UNASKED: f64 = 900e3;

fn offered(driver: &dyn Driver, profile: &Profile) -> Vec<[f64; 2]> {
    let own = &driver.facts().rates;
    if own.is_empty() { profile.rates.clone() } else { own.clone() }
}

/// Sets the rate asked for, or else the profile's, and returns the one that the device took. Some drivers accept
/// any rate and some round it, so it is checked first and read back after.
pub(super) fn set(
    driver: &mut dyn Driver,
    profile: &Profile,
    asked: Option<f64>,
    notes: &mut Vec<String>,
) -> Result<f64, String> {
    let offered = offered(driver, profile);
    let (wanted, label) = (asked.unwrap_or(nearest(&offered, profile.rate)), driver.facts().label.clone());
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

/// The highest of `offered` that is safe on a link that carries `carried` samples a second.
fn fitting(offered: &[[f64; 2]], carried: f64) -> Option<f64> {
    let most = (LINK_SHARE * carried / STEP).floor() * STEP;
    let ranges = if offered.is_empty() { &[[STEP, f64::MAX]] } else { offered };
    ranges.iter().filter(|[low, _]| *low <= most).map(|[_, high]| high.min(most)).reduce(f64::max)
}

/// The rate to fall back on by ourselves, if there is one.
pub(super) fn fallback(driver: &dyn Driver, profile: &Profile, carried: f64) -> Option<f64> {
    let is_usable = |&rate: &f64| rate >= LOWEST_UNASKED && allows(&profile.rates, rate);
    fitting(&offered(driver, profile), carried).filter(is_usable)
}

/// Says that only `carried` samples a second arrive, of `rate`.
pub(super) fn shortfall(driver: &dyn Driver, rate: f64, carried: f64) -> String {
    let (facts, megabits) = (driver.facts(), 8e-6 * driver.datatype().sample_bytes() as f64);
    if facts.queues_commands {
        format!(
            "the link to {} carries only {:.0} Mbit/s, and {} MS/s needs {:.0}",
            facts.label,
            carried * megabits,
            rate / 1e6,
            (rate * megabits).ceil()
        )
    } else {
        format!(
            "only {:.2} of {} MS/s arrive from {}, so its link or this computer is too slow",
            carried / 1e6,
            rate / 1e6,
            facts.label
        )
    }
}

/// The same, with what to do about it.
pub(super) fn too_slow(driver: &dyn Driver, rate: f64, carried: f64) -> String {
    let facts = driver.facts();
    let better =
        if facts.is_remote { "a faster link" } else { "a USB port of its own, or a faster computer" };
    let slower = fitting(&facts.rates, carried).map(|rate| format!("give --rate {}M, or ", rate / 1e6));
    format!("{}; {}use {better}", shortfall(driver, rate, carried), slower.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lower_rate_is_one_that_the_radio_has() {
        let (dongle, airspy) = ([[225_001.0, 300e3], [900_001.0, 3.2e6]], [[10e6; 2], [2.5e6; 2]]);
        assert_eq!(
            [2.06e6, 1e6, 0.2e6].map(|carried| fitting(&dongle, carried)),
            [Some(1.6e6), Some(300e3), None]
        );
        assert_eq!(fitting(&airspy, 9e6), Some(2.5e6));
    }
}
