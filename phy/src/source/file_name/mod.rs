//! What SDR programs put in the names of their recordings.

mod figures;

use self::figures::{BAND_EDGE_HZ, FREQUENCIES, RATES, Reading, figures, is_near_band};
use super::{Datatype, Encoding, Hints};
use crate::{Arfcn, Band};

/// The rates with a fraction that receivers commonly have, in MS/s.
const FRACTIONAL_RATES: [f64; 18] =
    [0.25, 0.5, 0.9, 1.024, 1.2, 1.4, 1.5, 1.6, 1.8, 1.92, 2.048, 2.4, 2.5, 2.56, 2.88, 3.2, 7.68, 12.5];
/// How far from a downlink band a number with no unit is still taken for a frequency.
const NEAR_BAND_HZ: f64 = 20e6;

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
        None => quantities(stem, &words),
    };
    let formats =
        words.iter().flat_map(|word| word.split('.')).filter(|word| !["data", "complex"].contains(word));
    let named = datatype_of_extension(extension).or(formats.filter_map(datatype_named).next_back());
    clues.facts.datatype = clues.facts.datatype.or(named);
    clues
}

fn datatype_named(word: &str) -> Option<Datatype> {
    match word {
        // These are rtl_433's and URH's; the number counts I and Q together.
        "data" | "complex16u" | "uint8" => Some(Datatype::CU8),
        "complex16s" | "int8" | "sc8" => Some(Datatype::CI8),
        "complex32u" => Some(Datatype::little(Encoding::U16)),
        "complex32s" | "int16" | "sc16" | "sc16q11" => Some(Datatype::CI16),
        "cfile" | "complex" | "complex64" | "fc32" | "float32" => Some(Datatype::CF32),
        "complex128" | "fc64" | "float64" => Some(Datatype::little(Encoding::F64)),
        _ => word.parse().ok(),
    }
}

/// Some are too short to mean anything elsewhere in a name.
fn datatype_of_extension(extension: &str) -> Option<Datatype> {
    match extension {
        "u8" => Some(Datatype::CU8),
        "s8" | "c8" => Some(Datatype::CI8),
        "s16" | "c16" => Some(Datatype::CI16),
        "f32" => Some(Datatype::CF32),
        _ => datatype_named(extension),
    }
}

/// Names that follow one program's pattern.
fn convention(stem: &str, extension: &str, words: &[&str]) -> Option<Hints> {
    let floats = |hz: f64, rate: f64| {
        Some(Hints {
            centre_hz: Some(hz),
            rate: Some(rate),
            datatype: Some(Datatype::CF32),
            ..Hints::default()
        })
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
        // The USRP1 divided a 64 MHz clock, and the USRP2 one of 100 MHz. Any other number here is a serial.
        ([.., hz, divider @ ("112" | "174")], "cfile")
        | (["capture", hz, divider @ ("52" | "64" | "128")], "cfile") => {
            let mhz: f64 = hz.trim_end_matches("hz").strip_suffix('m')?.parse().ok()?;
            floats(mhz * 1e6, 64e6 / divider.parse::<f64>().ok()?)
        }
        (_, "cfile") if tagged('a').is_some() => {
            floats(gsm_hz(tagged('a')?)?, 100e6 / f64::from(tagged('d')?))
        }
        // osmo-gmr's wideband captures.
        _ => {
            let field = |tag: &str| {
                stem.rsplit(tag).next().filter(|_| stem.contains(tag))?.split('-').next()?.parse().ok()
            };
            Some(Hints { centre_hz: Some(field("-f")?), rate: Some(field("-s")?), ..Hints::default() })
        }
    }
}

/// The frequency and the rate that Gqrx, SigDigger and others write side by side with no unit, in either order.
fn bare_pair(words: &[&str]) -> Option<(f64, f64)> {
    let is_date = |word: &str| {
        word.len() == 8
            && word.starts_with("20")
            && ("0101"..="1231").contains(&word.get(4..).unwrap_or_default())
    };
    let is_digits = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let is_time = |at: usize| {
        let follows_date = at > 0 && words[at - 1].len() <= 8 && is_digits(words[at - 1]);
        follows_date && words[at].len() == 6 && words[at] < "240000"
    };
    let number = |at: usize| {
        words[at].parse::<u64>().ok().filter(|_| !is_date(words[at]) && !is_time(at)).map(|it| it as f64)
    };
    let pair = |hz: usize, rate: usize| {
        number(hz)
            .filter(|&hz| is_near_band(hz, NEAR_BAND_HZ))
            .zip(number(rate).filter(|it| RATES.contains(it)))
    };
    (1..words.len()).find_map(|at| pair(at - 1, at).or(pair(at, at - 1)))
}

/// Numbers with units, wherever they stand.
fn quantities(stem: &str, words: &[&str]) -> Clues {
    let (mut frequencies, mut rates, mut kilos, mut either) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let is_usual = |reading: &Reading| FRACTIONAL_RATES.contains(&(reading.value / 1e6));
    for figure in figures(stem) {
        let is_in_band = |reading: &Reading| is_near_band(reading.value, BAND_EDGE_HZ);
        let any_in_band = figure.readings().any(|it| is_in_band(&it));
        let is_likely = |it: &Reading| FREQUENCIES.contains(&it.value) && (is_in_band(it) || !any_in_band);
        let mut as_frequency = figure.readings().filter(is_likely).peekable();
        let mut as_rate = figure.readings().filter(|it| RATES.contains(&it.value)).peekable();
        // A guess that is in doubt comes with the reading that it displaced, so that the user is asked.
        let rate_count = 1 + usize::from(as_rate.peek().is_some_and(|it| it.is_guess && !is_usual(it)));
        let frequency_count = as_frequency.peek().map(|it| 1 + usize::from(it.is_guess));
        match (figure.prefix, figure.unit, frequency_count) {
            ("k", "" | "hz", _) if figure.before.trim_end_matches(['_', '-', ' ']).ends_with("bw") => {}
            (_, "sps", _) => rates.extend(as_rate.take(rate_count)),
            ("k", "", _) => kilos.extend(as_rate.take(rate_count)),
            ("m", "", Some(count)) | (_, "hz", Some(count)) => frequencies.extend(as_frequency.take(count)),
            ("m", "", None) | (_, "hz", None) => either.extend(as_rate.next()),
            _ => {}
        }
    }
    // rtl_433 writes its rate so. Beside another figure that could be the rate, it may as well be a bandwidth.
    if either.is_empty() {
        rates.extend(kilos);
    }
    let only = |found: &[Reading]| match found {
        [] => (None, None),
        [first, rest @ ..] => match rest.iter().find(|other| other.value != first.value) {
            None => (Some(first.value), None),
            Some(other) => (None, Some(format!("its name could mean {:?} or {:?}", first.text, other.text))),
        },
    };
    let ((mut centre_hz, doubtful_frequency), (mut rate, doubtful_rate)) = (only(&frequencies), only(&rates));
    if frequencies.is_empty() && rates.is_empty() {
        (centre_hz, rate) = bare_pair(words).unzip();
    }
    let unclear = either
        .first()
        .map(|it| format!("{:?} in its name could be a rate, a bandwidth or a frequency", it.text));
    Clues {
        facts: Hints { rate, centre_hz, ..Hints::default() },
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
            ("sigdigger_20250301_120000Z_2400000_945000000_float32_iq.raw", 945.0, Some(2.4e6), cf32),
            ("mine_20250301_120000_1842800000_10000000.bin", 1842.8, Some(10e6), None),
            ("RTL-SDR-20250301_120000-945_1MHz-2_4MSps-2_4MHz.complex16u", 945.1, Some(2.4e6), cu8),
            ("HackRF-20250301_120000-944_875MHz-10_5MSps-3MHz.complex", 944.875, Some(10.5e6), cf32),
            ("USRP-20250301_120000-1_8428GHz-250KSps.complex", 1842.8, Some(250e3), cf32),
            ("roof_945_1MHz_2_048Msps.u8", 945.1, Some(2.048e6), cu8),
            ("roof 945p1 MHz 2p4 Msps.f32", 945.1, Some(2.4e6), cf32),
            ("01-Mar-2025 120000.000 944,950MHz.wav", 944.95, None, None),
            ("a 945,200,000Hz 2,400kSps.bin", 945.2, Some(2.4e6), None),
            ("2025-03-01_12-00-45_2MSps_945000000Hz.u8", 945.0, Some(2e6), cu8),
            ("take2_4Msps_3_945MHz.bin", 945.0, Some(4e6), None),
            ("arfcn_50_2Msps_945M.bin", 945.0, Some(2e6), None),
            ("pcs_1,945.0MHz_2400k.cu8", 1945.0, Some(2.4e6), cu8),
            ("rec_1 842,8MHz.cu8", 1842.8, None, cu8),
            ("gsm-900_945MHz_945_2400k.cu8", 945.0, Some(2.4e6), cu8),
            ("dcs_1800_1842MHz_ppm-3_2Msps.cu8", 1842.0, Some(2e6), cu8),
            ("rec_2025-03-01_120000_945000000_2400000.cu8", 945.0, Some(2.4e6), cu8),
            ("gsm_945M_10.cfile", 945.0, None, cf32),
            ("gsm_945M_64.cfile", 945.0, None, cf32),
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
        assert!(read("gsm_935_960MHz.cu8").doubtful_frequency.is_some());
        assert!(read("pcs 1 945,0MHz.cu8").doubtful_frequency.is_some());
        assert!(read("rec_17_2Msps.cu8").doubtful_rate.is_some());
        assert_eq!(read("rec_20250301_120000_945000000.bin"), Clues::default());
        assert_eq!(read("my data.bin"), Clues::default());
    }
}
