//! Times are seconds since 1970 in UTC here, and text in the store.

use std::time::{Duration, SystemTime};

use campon_l2::Position;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

pub(super) const DAY_SECONDS: f64 = 86_400.0;
/// The least delay of a live input is taken over one to two such periods.
const SETTLING_SECONDS: f64 = 10.0;

pub(super) fn seconds_of(time: SystemTime) -> f64 {
    time.duration_since(SystemTime::UNIX_EPOCH).as_ref().map_or(0.0, Duration::as_secs_f64)
}

pub(super) fn now() -> f64 {
    seconds_of(SystemTime::now())
}

pub(super) fn timestamp(seconds: f64) -> Timestamp {
    Timestamp::from_millisecond((seconds * 1e3).round() as i64).unwrap_or(Timestamp::MAX)
}

/// As a GeoPackage wants it, which sorts as text.
pub(super) fn text(seconds: f64) -> String {
    format!("{:.3}", timestamp(seconds))
}

/// RFC 3339, or the same with no zone, which is then UTC.
pub(super) fn parse(text: &str) -> Option<f64> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    Some(text.parse::<Timestamp>().ok().or_else(in_utc)?.as_millisecond() as f64 / 1e3)
}

/// One moment of a run.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    /// Since the start of the input.
    pub(super) seconds: f64,
    /// Since 1970.
    pub(super) time: f64,
    /// Where the sensor was then, or had last been.
    pub(super) position: Option<Position>,
}

/// Relates an input's seconds to the time of day.
pub(super) struct Clock {
    start: f64,
    /// A radio's crystal drifts by seconds a day, and the host's clock may be set at any time. So the two are compared:
    /// the earliest start that this period and the one before have shown, and when this one began.
    comparison: Option<([f64; 2], f64)>,
}

impl Clock {
    pub(super) fn starting_at(start: f64) -> Self {
        Self { start, comparison: None }
    }

    pub(super) fn live() -> Self {
        Self { start: now(), comparison: Some(([f64::INFINITY; 2], 0.0)) }
    }

    pub(super) fn at(&self, seconds: f64) -> f64 {
        self.start + seconds
    }

    /// Notes that the input has reached `seconds` when the host's clock shows `host`.
    pub(super) fn compare(&mut self, seconds: f64, host: f64) {
        let Some((starts, since)) = &mut self.comparison else { return };
        if seconds - *since > SETTLING_SECONDS {
            (*starts, *since) = ([f64::INFINITY, starts[0]], seconds);
        }
        starts[0] = starts[0].min(host - seconds);
        self.start = starts[0].min(starts[1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_live_clock_ignores_delays_and_follows_the_host() {
        let mut clock = Clock::live();
        (0..50).for_each(|second| clock.compare(second.into(), f64::from(1000 + second + second % 3)));
        assert_eq!(clock.at(50.0), 1050.0);
        (50..75).for_each(|second| clock.compare(second.into(), f64::from(9000 + second)));
        assert_eq!(clock.at(75.0), 9075.0);
    }
}
