//! The few things that campon asks of a device.

use std::time::{Duration, Instant};

use campon_hw_profiles::Profile;

use crate::source::Datatype;

/// What a driver says of its device, and what is known of its habits.
#[derive(Default)]
pub(super) struct Facts {
    pub(super) label: String,
    pub(super) driver: String,
    pub(super) hardware: String,
    /// What tells it from others of its kind.
    pub(super) serial: Option<String>,
    /// Ranges in hertz, and of sample rates; empty if the driver does not say.
    pub(super) frequencies: Vec<[f64; 2]>,
    pub(super) rates: Vec<[f64; 2]>,
    /// The widths that its analogue filter can be given; empty if it cannot be set.
    pub(super) bandwidths: Vec<[f64; 2]>,
    pub(super) antennas: Vec<String>,
    /// Each gain stage with its range, and the range of them all together.
    pub(super) stages: Vec<(String, [f64; 2])>,
    pub(super) gain_range: [f64; 2],
    /// Samples cross a network, which can hold any number of them back.
    pub(super) is_remote: bool,
    /// Calls return at once, and are carried out later, one after another.
    pub(super) queues_commands: bool,
    /// A retune silently drops the blocks that have not been read.
    pub(super) retune_drops_queue: bool,
    /// Gains are cut to whole decibels on their way to the tuner.
    pub(super) truncates_gain: bool,
    /// A gain is turned into the tuner's units by a table for the present band, and a retune does not redo that.
    pub(super) gain_depends_on_band: bool,
    /// Closing a stream frees it while the driver's thread may still write to it.
    pub(super) closes_unsafely: bool,
}

/// What a read gave.
pub(super) enum Delivery {
    /// Whole samples, with the time of the first by the device's own clock, if it has one.
    Samples {
        bytes: usize,
        timestamp_ns: Option<i64>,
    },
    /// Samples were lost, and it is not known how many.
    #[cfg_attr(not(feature = "soapy"), expect(dead_code, reason = "rtl_tcp never reports a loss"))]
    Overflow,
    Nothing,
}

/// A device. Errors are the driver's own words.
pub(super) trait Driver: Send {
    fn facts(&self) -> &Facts;
    fn datatype(&self) -> Datatype;
    /// Returns the rate that the device really took.
    fn set_rate(&mut self, rate: f64) -> Result<f64, String>;
    fn tune(&mut self, hz: f64) -> Result<(), String>;
    /// Sets one stage, or with no name all of them together.
    fn set_gain(&mut self, stage: Option<&str>, value: f64) -> Result<(), String>;
    /// Switches on the bias tee, whose setting has this name, and says whether nothing suggests that it failed.
    fn power_antenna(&mut self, key: &str) -> Result<bool, String>;
    /// Starts a stream that is not running, and returns how many samples come at a time.
    fn start(&mut self, arguments: &str) -> Result<usize, String>;
    /// Ends the stream, if it can be ended, and drops whatever is queued.
    fn stop(&mut self) {}
    /// `buffer` holds as many samples as come at a time.
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String>;

    /// Returns the width that the filter really took. Only for a device that has [`Facts::bandwidths`].
    fn set_bandwidth(&mut self, hz: f64) -> Result<f64, String> {
        Ok(hz)
    }

    /// Only for one of [`Facts::antennas`].
    fn select_antenna(&mut self, _name: &str) -> Result<(), String> {
        Ok(())
    }

    /// The host's time, which tests replace.
    fn now(&self) -> Instant {
        Instant::now()
    }
}

/// Whether `value` is in one of `ranges`, or nothing is known.
pub(super) fn allows(ranges: &[[f64; 2]], value: f64) -> bool {
    ranges.is_empty() || ranges.iter().any(|[low, high]| (low - 0.5..=high + 0.5).contains(&value))
}

/// The value in `ranges` that is nearest to `value`, or that itself if nothing is known.
pub(super) fn nearest(ranges: &[[f64; 2]], value: f64) -> f64 {
    let candidates = ranges.iter().map(|[low, high]| value.max(*low).min(*high));
    candidates.min_by(|a, b| (a - value).abs().total_cmp(&(b - value).abs())).unwrap_or(value)
}

/// Ranges in millions of `unit`.
pub(super) fn list(ranges: &[[f64; 2]], unit: &str) -> String {
    let one = |&[low, high]: &[f64; 2]| {
        if low == high { format!("{}", low / 1e6) } else { format!("{} to {}", low / 1e6, high / 1e6) }
    };
    format!("{} {unit}", ranges.iter().map(one).collect::<Vec<_>>().join(", "))
}

/// Where both the driver and the profile say that the radio tunes.
pub(super) fn tuning_ranges(facts: &Facts, profile: &Profile) -> Vec<[f64; 2]> {
    let or_anywhere =
        |ranges: Vec<[f64; 2]>| if ranges.is_empty() { vec![[0.0, f64::INFINITY]] } else { ranges };
    let by_driver = or_anywhere(facts.frequencies.clone());
    let by_profile =
        or_anywhere(profile.range_mhz.iter().map(|range| range.map(|mhz| (mhz * 1e6).round())).collect());
    let overlaps = by_profile.iter().flat_map(|a| by_driver.iter().map(|b| [a[0].max(b[0]), a[1].min(b[1])]));
    overlaps.filter(|[low, high]| low <= high).collect()
}
