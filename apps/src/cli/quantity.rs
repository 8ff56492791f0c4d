//! Numbers on the command line.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use campon::phy::Band;

/// GMR-1 has the most channels.
const HIGHEST_ARFCN: u16 = 1087;

/// A number with perhaps k, M or G after it, and perhaps one of `units`. The second part says whether it had
/// a prefix.
fn scaled(text: &str, units: &[&str]) -> Option<(f64, bool)> {
    let lower = text.to_lowercase().replace(['_', ' '], "");
    let bare = units.iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let prefixed = [('k', 3), ('m', 6), ('g', 9)]
        .into_iter()
        .find_map(|(prefix, power)| Some((bare.strip_suffix(prefix)?, power)));
    // Parsing the digits with their exponent keeps 945.2M exact, where multiplying would not.
    let value: f64 =
        prefixed.map_or(bare.parse(), |(digits, power)| format!("{digits}e{power}").parse()).ok()?;
    (value.is_finite() && value > 0.0).then_some((value, prefixed.is_some()))
}

/// Hertz, of which a bare number below `least` is queried. Below `mega` it was probably meant as megahertz.
fn hertz(text: &str, least: f64, mega: f64, example: &str) -> Result<f64, String> {
    match scaled(text, &["hz"]) {
        None => Err(format!("give {example}")),
        Some((hz, false)) if hz < least => {
            let unit = if hz < mega { 'M' } else { 'k' };
            Err(format!("that would be {hz} Hz. Which unit did you mean? For {unit}Hz, write {hz}{unit}"))
        }
        Some((hz, _)) => Ok(hz),
    }
}

pub(crate) fn frequency(text: &str) -> Result<f64, String> {
    hertz(text, 1e7, 1e4, "a frequency such as 945.2M or 945.2e6")
}

pub(crate) fn bandwidth(text: &str) -> Result<f64, String> {
    hertz(text, 1e4, 90.0, "a width such as 5M or 1750k")
}

pub(crate) fn rate(text: &str) -> Result<f64, String> {
    match scaled(text, &["s/s", "sps", "hz"]) {
        // As in kal.
        _ if text.parse::<Band>().is_ok_and(|_| text.contains(char::is_alphabetic)) => {
            Err(format!("that is a band, and this is the sample rate; write -b {text}"))
        }
        None => Err("give a sample rate such as 2.4M, 2400k or 2.4e6".into()),
        Some((rate, false)) if rate < 1e4 => {
            let unit = if rate < 90.0 { 'M' } else { 'k' };
            Err(format!(
                "that would be {rate} samples a second. \
                 Which unit did you mean? For {unit}S/s, write {rate}{unit}"
            ))
        }
        Some((rate, _)) => Ok(rate),
    }
}

pub(crate) fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.trim().parse().ok().filter(|value| range.contains(value)).ok_or(format!(
            "give a number from {} to {}",
            range.start(),
            range.end()
        ))
    }
}

pub(crate) fn whole<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let value = text.trim().parse().ok().filter(|value| range.contains(value));
        value.ok_or(format!("give a whole number from {} to {}", range.start(), range.end()))
    }
}

/// RFC 3339, or the same with no zone, which is then UTC.
pub(crate) fn time(text: &str) -> Result<std::time::SystemTime, String> {
    let in_utc = || jiff::tz::TimeZone::UTC.to_timestamp(text.parse().ok()?).ok();
    let time = text.parse::<jiff::Timestamp>().ok().or_else(in_utc).filter(|time| time.as_second() >= 0);
    time.and_then(|time| time.try_into().ok())
        .ok_or("give a date and a time, such as 2026-03-14T23:59:20Z or 2026-03-15T00:59:20+01:00".into())
}

pub(crate) fn seed(text: &str) -> Result<u64, String> {
    text.trim().parse().map_err(|_| "give a whole number of up to 19 digits".into())
}

/// A channel number, or two with a dash between them.
pub(crate) fn channels(text: &str) -> Result<RangeInclusive<u16>, String> {
    let (first, last) = text.split_once(['-', '–']).or(text.split_once("..")).unwrap_or((text, text));
    match [first, last].map(whole(0..=HIGHEST_ARFCN)) {
        [Ok(first), Ok(last)] if first <= last => Ok(first..=last),
        [Ok(first), Ok(last)] => {
            Err(format!("a range runs upward; write {last}-{first}, or {first}-1023,0-{last}"))
        }
        _ => Err(format!("give channel numbers from 0 to {HIGHEST_ARFCN}, such as 40 or 1-124,975-1023")),
    }
}

/// One of a subscriber's access classes.
pub(crate) fn access_class(text: &str) -> Result<u8, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|&class| class < 16 && class != 10)
        .ok_or("a subscriber's classes are 0 to 9 and 11 to 15".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_rate_agrees() {
        for text in ["2.4M", "2400k", "2.4e6", "2400000", "2.4 MS/s", "2.4Msps", "2_400_000"] {
            assert_eq!(rate(text), Ok(2.4e6), "{text}");
        }
        assert!(rate("2.4").unwrap_err().contains("2.4M") && rate("nan").is_err() && rate("-1M").is_err());
    }

    #[test]
    fn a_frequency_without_a_unit_is_queried() {
        assert_eq!(frequency("1.8428GHz"), Ok(1842.8e6));
        assert!(frequency("849.6").unwrap_err().contains("849.6M"));
    }
}
