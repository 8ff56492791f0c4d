//! When a recording was made, as files say it.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// From 1991, when GSM began, to 2100. Anything else is a clock that was never set, or no time at all.
const PLAUSIBLE_SECONDS: std::ops::Range<u64> = 662_688_000..4_102_444_800;

/// `hackrf_transfer -w` and `airspy_rx -w` put a Z after the local time.
const LOCAL_DESPITE_Z: [&str; 2] = ["hackrf", "airspy"];
/// Programs whose times are UTC, whichever radio a user has added to the name.
const TRULY_UTC: [&str; 4] = ["gqrx", "sdrsharp", "hdsdr", "sdruno"];

pub(super) fn since_1970(elapsed: Duration) -> Option<SystemTime> {
    PLAUSIBLE_SECONDS.contains(&elapsed.as_secs()).then(|| SystemTime::UNIX_EPOCH + elapsed)
}

/// RFC 3339, or the same with no zone, which is then UTC.
pub(super) fn parse(text: &str) -> Option<SystemTime> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    since_1970(text.parse::<Timestamp>().ok().or_else(in_utc)?.as_duration().try_into().ok()?)
}

/// The time in a name such as `SDRSharp_20250301_120000Z`. One that is not marked as UTC may be local, except Gqrx's.
pub(super) fn in_name(name: &str) -> Option<SystemTime> {
    let name = name.to_lowercase();
    let words: Vec<&str> = name.split(['_', '-', ' ', '.']).collect();
    if words.iter().any(|word| LOCAL_DESPITE_Z.contains(word))
        && !words.iter().any(|word| TRULY_UTC.contains(word))
    {
        return None;
    }
    words.windows(2).find_map(|pair| {
        let time = pair[1].strip_suffix('z').or((words[0] == "gqrx").then_some(pair[1]))?;
        (pair[0].len() == 8 && time.len() == 6).then(|| parse(&format!("{}T{time}Z", pair[0])))?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_time_in_utc_is_taken_from_a_name() {
        let noon = since_1970(Duration::from_secs(1_740_830_400));
        assert_eq!(["2025-03-01T13:00:00+01:00", "2025-03-01 12:00:00"].map(parse), [noon; 2]);
        assert_eq!(
            ["gqrx_20250301_120000_945200000_2400000_fc.raw", "a_20250301_120000Z.wav"].map(in_name),
            [noon; 2]
        );
        assert_eq!(["a_20250301_120000.wav", "gqrx_19700101_000012_1_2_fc.raw"].map(in_name), [None; 2]);
    }

    #[test]
    fn a_z_after_a_local_time_is_not_believed() {
        for name in
            ["HackRF_20250301_120000Z_945200kHz_IQ.wav", "roof AirSpy_20250301_120000Z_945200kHz_IQ.wav"]
        {
            assert_eq!(in_name(name), None, "{name}");
        }
        assert!(in_name("SDRSharp_20250301_120000Z_945200kHz_IQ_airspy.wav").is_some());
    }
}
