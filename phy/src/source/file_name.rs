//! What SDR programs put in the names of their recordings.

use super::{Datatype, HIGHEST_RATE, Hints};
use crate::{Arfcn, Band};

/// What a name says.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Clues {
    pub(super) facts: Hints,
    /// Why the name's rate was not used, if it seemed to have one.
    pub(super) doubtful_rate: Option<String>,
    /// The same for its frequency.
    pub(super) doubtful_frequency: Option<String>,
}

pub(super) fn read(name: &str) -> Clues {
    let name = name.to_lowercase();
    let (stem, extension) = name
        .rsplit_once('.')
        .filter(|(_, ending)| !ending.starts_with(|letter: char| letter.is_ascii_digit()))
        .unwrap_or((&name, ""));
    let words: Vec<&str> =
        stem.split(['_', '-', ' ', ',', '@', '(', ')']).filter(|word| !word.is_empty()).collect();
    let mut clues = match convention(stem, extension, &words) {
        Some(facts) => Clues { facts, ..Clues::default() },
        None => quantities(&words),
    };
    let formats =
        words.iter().flat_map(|word| word.split('.')).filter(|word| !["data", "complex"].contains(word));
    clues.facts.datatype =
        clues.facts.datatype.or(formats.chain([extension]).filter_map(datatype_named).next_back());
    clues
}

fn datatype_named(word: &str) -> Option<Datatype> {
    match word {
        // These three are rtl_433's; the 16 counts I and Q together.
        "data" | "complex16u" => Some(Datatype::CU8),
        "complex16s" => Some(Datatype::CI8),
        "cfile" | "complex" | "fc32" => Some(Datatype::CF32),
        "sc16" => Some(Datatype::CI16),
        _ => word.parse().ok(),
    }
}

/// Names that follow one program's pattern.
fn convention(stem: &str, extension: &str, words: &[&str]) -> Option<Hints> {
    let floats = |hz: f64, rate: f64| {
        Some(Hints { centre_hz: Some(hz), rate: Some(rate), datatype: Some(Datatype::CF32) })
    };
    let tagged = |tag: char| words.iter().find_map(|word| word.strip_prefix(tag)?.parse::<u16>().ok());
    // grgsm_channelize marks PCS channels with the top bit.
    let gsm_hz = |number: u16| Arfcn::gsm(number & 0x7fff, number >= 0x8000).map(Arfcn::downlink_hz);
    match (words, extension) {
        (["gqrx", _, _, hz, rate, "fc", ..], _) => floats(hz.parse().ok()?, rate.parse().ok()?),
        (["arfcn", channel], "cfile") => {
            let (number, width) = channel.split_once('x').unwrap_or((channel, "1"));
            floats(
                Arfcn::new(Band::Gmr1L, number.parse().ok()?)?.downlink_hz(),
                93_600.0 * width.parse::<f64>().ok()?,
            )
        }
        (["out", number], "cfile") => floats(gsm_hz(number.parse().ok()?)?, 1e6),
        // The USRP1 divided a 64 MHz clock, and the USRP2 one of 100 MHz.
        ([.., hz, divider], "cfile")
            if divider.parse::<u16>().is_ok_and(|n| n % 2 == 0 && (8..=256).contains(&n)) =>
        {
            let (mhz, unit) = split_unit(hz)?;
            floats(["m", "mhz"].contains(&unit).then_some(mhz * 1e6)?, 64e6 / divider.parse::<f64>().ok()?)
        }
        (_, "cfile") if tagged('a').is_some() => {
            floats(gsm_hz(tagged('a')?)?, 100e6 / f64::from(tagged('d')?))
        }
        // osmo-gmr's wideband captures.
        _ => {
            let field = |tag: &str| {
                stem.rsplit(tag).next().filter(|_| stem.contains(tag))?.split('-').next()?.parse().ok()
            };
            Some(Hints { centre_hz: Some(field("-f")?), rate: Some(field("-s")?), datatype: None })
        }
    }
}

fn split_unit(word: &str) -> Option<(f64, &str)> {
    let word = word.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
    let (number, unit) = word.split_at(word.find(|letter: char| !letter.is_ascii_digit() && letter != '.')?);
    Some((number.parse().ok()?, unit.split('.').next()?))
}

/// Numbers with units, wherever they stand.
fn quantities(words: &[&str]) -> Clues {
    let (mut frequencies, mut rates, mut kilos, mut either) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (word, (number, unit)) in words.iter().filter_map(|&word| Some((word, split_unit(word)?))) {
        let (prefix, base) = if unit.starts_with(['k', 'm', 'g']) { unit.split_at(1) } else { ("", unit) };
        let value = number
            * [("k", 1e3), ("m", 1e6), ("g", 1e9)]
                .iter()
                .find(|scale| scale.0 == prefix)
                .map_or(1.0, |s| s.1);
        match (prefix, base) {
            (_, "sps") => rates.push((word, value)),
            ("k", "") if value <= HIGHEST_RATE => kilos.push((word, value)),
            ("m", "") | (_, "hz") if value > HIGHEST_RATE => frequencies.push((word, value)),
            ("m", "") | (_, "hz") => either.push((word, value)),
            _ => {}
        }
    }
    // rtl_433 writes its rate so. Beside another figure that could be the rate, it may as well be a bandwidth.
    if either.is_empty() {
        rates.extend(kilos);
    }
    let only = |found: &[(&str, f64)]| match found {
        [] => (None, None),
        [first, rest @ ..] => match rest.iter().find(|other| other.1 != first.1) {
            None => (Some(first.1), None),
            Some(other) => (None, Some(format!("its name has both {:?} and {:?}", first.0, other.0))),
        },
    };
    let ((centre_hz, doubtful_frequency), (rate, doubtful_rate)) = (only(&frequencies), only(&rates));
    let unclear = either
        .first()
        .map(|(word, _)| format!("{word:?} in its name could be a rate, a bandwidth or a frequency"));
    Clues {
        facts: Hints { rate, centre_hz, datatype: None },
        doubtful_rate: doubtful_rate.or(unclear),
        doubtful_frequency,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_writers_name_is_understood_in_any_case() {
        let (cu8, cf32) = (Some(Datatype::CU8), Some(Datatype::CF32));
        for (name, mhz, rate, datatype) in [
            ("gqrx_20250301_120000_945200000_2400000_fc.raw", 945.2, Some(2.4e6), cf32),
            ("HackRF_20250301_120000Z_945200kHz_IQ.wav", 945.2, None, None),
            ("baseband_945200000Hz_12-00-00_01-03-2025.wav", 945.2, None, None),
            ("SDRSharp_20250301_120000Z_945200000Hz_IQ.wav", 945.2, None, None),
            ("SDRuno_20250301_120000Z_945200kHz.wav", 945.2, None, None),
            ("01-Mar-2025 120000.000 945.200MHz 000.wav", 945.2, None, None),
            ("g001_945.2M_2400k.cu8", 945.2, Some(2.4e6), cu8),
            ("roof_1.8428GHz_2.048Msps_cs8.bin", 1842.8, Some(2.048e6), Some(Datatype::CI8)),
            ("sky-f1.545000e+09-s2.000000e+06-t20250301120000.cfile", 1545.0, Some(2e6), cf32),
            ("cap_945.1M_2400k", 945.1, Some(2.4e6), None),
            ("arfcn_267.cfile", 1533.34375, Some(93_600.0), cf32),
            ("out_33429.cfile", 1960.0, Some(1e6), cf32),
            ("capture_941.8M_112.cfile", 941.8, Some(64e6 / 112.0), cf32),
            ("vf_call6_a725_d174_g5.cfile", 1847.8, Some(100e6 / 174.0), cf32),
        ] {
            for name in [name.to_string(), name.to_uppercase()] {
                let facts = read(&name).facts;
                assert!((facts.centre_hz.unwrap() - mhz * 1e6).abs() < 1.0, "{name}");
                assert_eq!((facts.rate, facts.datatype), (rate, datatype), "{name}");
            }
        }
    }

    #[test]
    fn an_ambiguous_name_is_not_guessed_at() {
        let clues = read("town_945M_2.4M.cu8");
        assert_eq!((clues.facts.centre_hz, clues.facts.rate), (Some(945e6), None));
        assert!(clues.doubtful_rate.unwrap().contains("2.4m"));
        assert_eq!(read("town_945M_2.4M_200k.cu8").facts.rate, None);
        assert!(read("935MHz-960MHz.cu8").doubtful_frequency.is_some());
        assert_eq!(read("my data.bin"), Clues::default());
    }
}
