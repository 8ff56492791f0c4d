//! Band plans: which channel number belongs to which downlink frequency.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// An air interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum System {
    /// Terrestrial GSM.
    Gsm,
    /// GMR-1, the satellite system that Thuraya uses.
    Gmr1,
}

impl System {
    /// The lower-case name used in JSON and in scenarios.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gsm => "gsm",
            Self::Gmr1 => "gmr1",
        }
    }

    /// The distance between neighbouring carriers.
    pub fn spacing_hz(self) -> f64 {
        match self {
            Self::Gsm => 200e3,
            Self::Gmr1 => 31.25e3,
        }
    }

    /// The point of the carrier raster that is nearest to `hz`. Every band's raster passes through zero.
    pub(crate) fn nearest_carrier_hz(self, hz: f64) -> f64 {
        (hz / self.spacing_hz()).round() * self.spacing_hz()
    }
}

/// A downlink band (TS 45.005 clause 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Band {
    /// 460.6 to 467.4 MHz.
    Gsm450,
    /// 489.0 to 495.8 MHz.
    Gsm480,
    /// 869.2 to 893.8 MHz.
    Gsm850,
    /// The railway channels below the extended 900 MHz band: 918.2 to 925.0 MHz.
    GsmR,
    /// The extended 900 MHz band: 925.2 to 959.8 MHz.
    Gsm900,
    /// Thuraya's L band: 1525 to 1559 MHz.
    Gmr1L,
    /// 1805.2 to 1879.8 MHz.
    Dcs1800,
    /// 1930.2 to 1989.8 MHz.
    Pcs1900,
}

/// A run of consecutive channel numbers, and the downlink frequency of the first.
type Run = (RangeInclusive<u16>, f64);

impl Band {
    /// Every band, in order of frequency.
    pub const ALL: &'static [Self] = &[
        Self::Gsm450,
        Self::Gsm480,
        Self::Gsm850,
        Self::GsmR,
        Self::Gsm900,
        Self::Gmr1L,
        Self::Dcs1800,
        Self::Pcs1900,
    ];

    /// The name that `--band` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gsm450 => "GSM450",
            Self::Gsm480 => "GSM480",
            Self::Gsm850 => "GSM850",
            Self::GsmR => "GSM-R",
            Self::Gsm900 => "GSM900",
            Self::Gmr1L => "GMR1-L",
            Self::Dcs1800 => "DCS1800",
            Self::Pcs1900 => "PCS1900",
        }
    }

    /// The air interface that the band carries.
    pub fn system(self) -> System {
        if self == Self::Gmr1L { System::Gmr1 } else { System::Gsm }
    }

    fn runs(self) -> &'static [Run] {
        match self {
            Self::Gsm450 => &[(259..=293, 460.6e6)],
            Self::Gsm480 => &[(306..=340, 489.0e6)],
            Self::Gsm850 => &[(128..=251, 869.2e6)],
            Self::GsmR => &[(940..=974, 918.2e6)],
            Self::Gsm900 => &[(975..=1023, 925.2e6), (0..=124, 935.0e6)],
            Self::Gmr1L => &[(0..=1087, 1525.0e6)],
            Self::Dcs1800 => &[(512..=885, 1805.2e6)],
            Self::Pcs1900 => &[(512..=810, 1930.2e6)],
        }
    }

    /// The band's channels, in order of frequency.
    pub fn channels(self) -> impl Iterator<Item = Arfcn> {
        self.runs().iter().flat_map(|run| run.0.clone()).map(move |number| Arfcn { band: self, number })
    }

    /// The lowest and highest downlink carrier.
    pub fn span_hz(self) -> RangeInclusive<f64> {
        let first = self.runs()[0].1;
        let channels: usize = self.runs().iter().map(|run| run.0.len()).sum();
        first..=first + (channels - 1) as f64 * self.system().spacing_hz()
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is none of [`Band::ALL`].
#[derive(Debug, thiserror::Error)]
#[error("unknown band {0:?}; the bands are {names}", names = band_names())]
pub struct UnknownBand(String);

fn band_names() -> String {
    Band::ALL.iter().map(|band| band.name()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Band {
    type Err = UnknownBand;

    fn from_str(text: &str) -> Result<Self, UnknownBand> {
        let plain = |name: &str| name.replace(['-', '_', ' '], "").to_ascii_uppercase();
        let given = plain(text);
        // The names of kal and gr-gsm, and what people say.
        let wanted = match given.as_str() {
            "EGSM" | "EGSM900" | "PGSM" | "PGSM900" | "900" => "GSM900",
            "RGSM" | "RGSM900" | "ERGSM" => "GSMR",
            "DCS" | "GSM1800" | "1800" => "DCS1800",
            "PCS" | "GSM1900" | "1900" => "PCS1900",
            "850" => "GSM850",
            "450" => "GSM450",
            "480" => "GSM480",
            "GMR1" | "GMR" | "THURAYA" => "GMR1L",
            name => name,
        };
        Self::ALL.iter().copied().find(|band| plain(band.name()) == wanted).ok_or(UnknownBand(text.into()))
    }
}

/// A channel number that knows its band, since DCS 1800, PCS 1900 and GMR-1 reuse numbers.
///
/// ```
/// use campon_phy::{Arfcn, Band};
///
/// let arfcn = Arfcn::new(Band::Gsm900, 93).unwrap();
/// assert_eq!(arfcn.downlink_hz(), 953.6e6);
/// assert_eq!(Arfcn::at(953.61e6), Some(arfcn));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Arfcn {
    band: Band,
    number: u16,
}

impl Arfcn {
    /// Channel `number` of `band`, if the band has it.
    pub fn new(band: Band, number: u16) -> Option<Self> {
        band.runs().iter().any(|run| run.0.contains(&number)).then_some(Self { band, number })
    }

    /// The GSM channel with this number. `pcs` says which band 512 to 810 mean, and affects no other
    /// number (TS 44.018 clause 10.5.2.32).
    pub fn gsm(number: u16, pcs: bool) -> Option<Self> {
        let preferred = pcs.then_some(Band::Pcs1900);
        let others = Band::ALL.iter().copied().filter(|band| band.system() == System::Gsm);
        preferred.into_iter().chain(others).find_map(|band| Self::new(band, number))
    }

    /// The channel whose downlink carrier is within half a channel of `hz`.
    pub fn at(hz: f64) -> Option<Self> {
        Band::ALL.iter().find_map(|&band| {
            band.runs().iter().find_map(|(numbers, first_hz)| {
                let steps = ((hz - first_hz) / band.system().spacing_hz()).round();
                (0.0..numbers.len() as f64)
                    .contains(&steps)
                    .then(|| Self { band, number: numbers.start() + steps as u16 })
            })
        })
    }

    /// The channel's band.
    pub fn band(self) -> Band {
        self.band
    }

    /// The channel's number.
    pub fn number(self) -> u16 {
        self.number
    }

    /// The downlink carrier frequency.
    pub fn downlink_hz(self) -> f64 {
        let runs = self.band.runs();
        let (numbers, first_hz) = runs.iter().find(|run| run.0.contains(&self.number)).unwrap_or(&runs[0]);
        first_hz + f64::from(self.number - numbers.start()) * self.band.system().spacing_hz()
    }
}

impl fmt::Display for Arfcn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_channels_have_their_frequencies() {
        for (band, number, mhz) in [
            (Band::Gsm900, 0, 935.0),
            (Band::Gsm900, 124, 959.8),
            (Band::Gsm900, 1023, 934.8),
            (Band::GsmR, 955, 921.2),
            (Band::Gsm850, 251, 893.8),
            (Band::Gsm450, 293, 467.4),
            (Band::Gsm480, 340, 495.8),
            (Band::Dcs1800, 885, 1879.8),
            (Band::Pcs1900, 810, 1989.8),
            (Band::Gmr1L, 1007, 1556.46875),
        ] {
            assert!((Arfcn::new(band, number).unwrap().downlink_hz() - mhz * 1e6).abs() < 1.0);
        }
    }

    #[test]
    fn every_channel_is_found_from_its_frequency_and_lies_on_the_raster() {
        for arfcn in Band::ALL.iter().flat_map(|band| band.channels()) {
            let (system, hz) = (arfcn.band().system(), arfcn.downlink_hz());
            assert_eq!(Arfcn::at(hz + 0.4 * system.spacing_hz()), Some(arfcn));
            assert_eq!(system.nearest_carrier_hz(hz), hz);
            assert!(arfcn.band().span_hz().contains(&hz));
        }
        assert_eq!(Arfcn::at(960.6e6), None);
    }

    #[test]
    fn the_band_indicator_moves_only_512_to_810() {
        let bands = [128, 512, 810, 811].map(|number| Arfcn::gsm(number, true).unwrap().band());
        assert_eq!(bands, [Band::Gsm850, Band::Pcs1900, Band::Pcs1900, Band::Dcs1800]);
        assert_eq!(Arfcn::gsm(512, false).unwrap().band(), Band::Dcs1800);
    }

    #[test]
    fn band_names_ignore_case() {
        assert_eq!("gsm-r".parse::<Band>().unwrap(), Band::GsmR);
        assert!("LTE".parse::<Band>().unwrap_err().to_string().contains("GSM900"));
    }
}
