//! One kind of receiver.

use serde::Deserialize;

use crate::gain::{self, GainStage};

/// Below some sample rate the receiver's filter does not widen with it.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct NarrowFilter {
    below_rate: f64,
    usable_hz: f64,
}

/// An antenna port, and where it is the one to use. With no range, that is everywhere.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Antenna {
    name: String,
    range_mhz: Option<[f64; 2]>,
}

/// What a kind of receiver can do, and how it has to be handled. The fields are the keys of its file.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Profile {
    version: u32,
    pub(crate) base: Option<String>,
    /// The name of its file, without the ending.
    #[serde(skip)]
    pub name: String,
    /// What it is.
    pub description: String,
    /// The driver keys that it is chosen for.
    pub drivers: Vec<String>,
    /// The hardware keys that it is limited to, if any.
    pub hardware: Vec<String>,
    /// The serial number of the one radio that it is for. That radio gets it in place of its `base`.
    pub serial: Option<String>,
    /// Where it can tune. If this is empty, the driver is asked.
    pub range_mhz: Vec<[f64; 2]>,
    /// The sample rate to use unless told otherwise.
    pub rate: f64,
    /// The ranges of sample rates that it has. If this is empty, the driver is asked.
    pub rates: Vec<[f64; 2]>,
    /// The share of the sampled band that its filter leaves flat and free of aliases.
    pub usable_fraction: f64,
    narrow_filter: Option<NarrowFilter>,
    /// The width to give its analogue filter, as a share of the sample rate. If there is none, the driver chooses.
    pub filter_fraction: Option<f64>,
    antenna: Vec<Antenna>,
    /// What SoapySDR's stream is set up with, such as `buffers=30`.
    pub stream_arguments: String,
    /// Whether it shows a spike at the centre frequency.
    pub dc_spike: bool,
    /// Whether the stream must be restarted to be rid of samples from before a retune.
    pub restart_on_retune: bool,
    /// How long the tuner takes to settle.
    pub settle_ms: f64,
    /// The fewest samples to drop after a retune, however soon it is measured to show.
    pub stale_samples: u64,
    /// How far off its crystal may be.
    pub clock_ppm: f64,
    /// Its noise figure at the usual gain.
    pub noise_figure_db: f32,
    /// What to add to dBFS at the usual gain to get dBm, if it has been calibrated.
    pub dbm_offset: Option<f32>,
    /// Whether that rests on its noise figure, and not on a signal of known level.
    pub dbm_offset_estimated: bool,
    /// Its crystal's error, if that has been measured. Positive means fast.
    pub ppm: Option<f64>,
    /// The driver's setting that powers the antenna.
    pub bias_tee: Option<String>,
    /// What to tell a user who hears nothing in the L band.
    pub silent_l_band: Option<String>,
    /// What to tell a user who finds no cell in any band.
    pub silent_everywhere: Option<String>,
    /// The usual gain. If there is none, it is two thirds of the driver's range.
    pub gain_db: Option<f64>,
    /// Its gain stages, first to be turned up first. If there are none, the driver shares the gain out.
    pub gain: Vec<GainStage>,
}

impl Profile {
    /// Whether it can tune to `hz`, as far as the profile knows.
    pub fn reaches(&self, hz: f64) -> bool {
        self.range_mhz.is_empty()
            || self.range_mhz.iter().any(|[low, high]| (*low..=*high).contains(&(hz / 1e6)))
    }

    /// The width that is of use at this sample rate.
    pub fn usable_hz(&self, rate: f64) -> f64 {
        let narrow = self.narrow_filter.filter(|filter| rate < filter.below_rate);
        (self.usable_fraction * rate).min(narrow.map_or(rate, |filter| filter.usable_hz))
    }

    /// The antenna ports that suit `hz`, best first. A model may lack some of them.
    pub fn antennas_for(&self, hz: f64) -> impl Iterator<Item = &str> {
        let suits = move |port: &&Antenna| {
            port.range_mhz.is_none_or(|[low, high]| (low..=high).contains(&(hz / 1e6)))
        };
        self.antenna.iter().filter(suits).map(|port| port.name.as_str())
    }

    /// Each stage with its setting, for a total gain of about `total_db`.
    pub fn share_out_gain(&self, total_db: f64) -> impl Iterator<Item = (&GainStage, f64)> {
        self.gain.iter().zip(gain::share_out(&self.gain, total_db))
    }

    /// The first key whose value cannot be right, and what it should be.
    pub(crate) fn fault(&self) -> Option<(&'static str, &'static str)> {
        let ordered = |ranges: &[[f64; 2]]| ranges.iter().all(|[low, high]| 0.0 <= *low && low <= high);
        [
            (ordered(&self.range_mhz), "range_mhz", "pairs of a lower and a higher frequency"),
            (ordered(&self.rates), "rates", "pairs of a lower and a higher rate"),
            ((1e3..1e9).contains(&self.rate), "rate", "in samples a second, such as 2_400_000"),
            ((0.1..=1.0).contains(&self.usable_fraction), "usable_fraction", "from 0.1 to 1"),
            (
                self.narrow_filter.is_none_or(|filter| filter.usable_hz >= 1e3),
                "narrow_filter",
                "at least 1000 Hz wide",
            ),
            (
                self.filter_fraction.is_none_or(|share| (0.1..=10.0).contains(&share)),
                "filter_fraction",
                "from 0.1 to 10",
            ),
            (
                self.antenna.iter().all(|port| ordered(port.range_mhz.as_slice())),
                "antenna",
                "ports whose range_mhz is a lower and a higher frequency",
            ),
            (!self.stream_arguments.contains('\0'), "stream_arguments", "text such as \"buffers=30\""),
            ((0.0..=2000.0).contains(&self.settle_ms), "settle_ms", "from 0 to 2000"),
            (self.stale_samples <= 1 << 26, "stale_samples", "at most 67108864"),
            ((0.0..=60.0).contains(&self.noise_figure_db), "noise_figure_db", "from 0 to 60"),
            (self.dbm_offset.is_none_or(|offset| offset.abs() < 300.0), "dbm_offset", "from -300 to 300"),
            (self.ppm.is_none_or(|ppm| ppm.abs() <= 2000.0), "ppm", "from -2000 to 2000"),
            (self.gain_db.is_none_or(|gain| gain.abs() < 300.0), "gain_db", "from -300 to 300"),
            (
                self.gain.iter().all(GainStage::is_valid),
                "gain",
                "stages with values, or with min, max and a positive step",
            ),
        ]
        .into_iter()
        .find_map(|(valid, key, expected)| (!valid).then_some((key, expected)))
    }
}
