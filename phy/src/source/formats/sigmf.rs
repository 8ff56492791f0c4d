//! SigMF: a JSON description beside the samples.

use std::time::{Duration, SystemTime};

use serde::Deserialize;

use super::format::Format;
use super::header::{Header, Hints, Length, MOST_SEGMENTS, Segment};
use crate::source::contents::{Contents, extension_of};
use crate::source::{Break, SourceError, date, text};

pub(super) const FORMAT: Format = Format {
    recognises: |start| {
        let text = text::decode(start);
        text.trim_start().starts_with('{') && text.contains("\"core:")
    },
    extensions: &[META],
    side_file: |samples| (extension_of(samples) == DATA).then(|| samples.with_extension(META)),
    read,
};

pub(in crate::source) const META: &str = "sigmf-meta";
pub(in crate::source) const DATA: &str = "sigmf-data";

/// Timing is not carried across more missing samples than this.
const LONGEST_GAP: u64 = 1 << 32;
/// A pause that is more than times rounded to a second can explain, up to a day.
const PAUSE_SECONDS: std::ops::Range<f64> = 1.0..86_400.0;

#[derive(Deserialize)]
struct Metadata {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: Option<String>,
    #[serde(rename = "core:sample_rate")]
    rate: Option<f64>,
    #[serde(rename = "core:num_channels", default, deserialize_with = "count")]
    channels: Option<u64>,
    #[serde(rename = "core:offset", default, deserialize_with = "count")]
    offset: u64,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default, deserialize_with = "count")]
    trailing_bytes: u64,
    #[serde(rename = "core:metadata_only", default)]
    metadata_only: bool,
    #[serde(rename = "campon:usable_bandwidth")]
    usable_hz: Option<f64>,
    #[serde(rename = "campon:dbm_offset")]
    dbm_offset: Option<f32>,
    #[serde(rename = "campon:dbm_offset_estimated")]
    is_offset_estimated: Option<bool>,
    #[serde(rename = "campon:noise_figure")]
    noise_figure_db: Option<f32>,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:sample_start", default, deserialize_with = "count")]
    start: u64,
    #[serde(rename = "core:global_index", default, deserialize_with = "count")]
    global_index: Option<u64>,
    #[serde(rename = "core:frequency")]
    frequency: Option<f64>,
    #[serde(rename = "core:header_bytes", default, deserialize_with = "count")]
    header_bytes: u64,
    #[serde(rename = "campon:gain_change")]
    gain_change: Option<f32>,
    #[serde(rename = "campon:index_is_estimate", default)]
    index_is_estimate: bool,
    #[serde(rename = "core:datetime", default, deserialize_with = "time")]
    time: Option<SystemTime>,
}

/// A time that cannot be read is no reason to refuse the samples.
fn time<'de, D: serde::Deserializer<'de>>(input: D) -> Result<Option<SystemTime>, D::Error> {
    Ok(serde_json::Value::deserialize(input)?.as_str().and_then(date::parse))
}

/// A whole number, which JSON allows to be written as `5.0`.
fn count<'de, D: serde::Deserializer<'de>, T: From<u64>>(input: D) -> Result<T, D::Error> {
    let number = serde_json::Number::deserialize(input)?;
    let whole =
        number.as_f64().filter(|value| *value >= 0.0 && value.fract() == 0.0).map(|value| value as u64);
    number
        .as_u64()
        .or(whole)
        .map(T::from)
        .ok_or_else(|| serde::de::Error::custom(format!("{number} is no count")))
}

fn read(contents: &mut Contents, hints: &Hints) -> Result<Header, String> {
    let (mut header, dataset) = parse(&text::read_all(contents)?, hints)?;
    let path = contents.plain_path();
    header
        .sample_files
        .push(dataset.map_or_else(|| path.with_extension(DATA), |name| path.with_file_name(name)));
    Ok(header)
}

/// What is wrong with `json`, and where, in a user's words rather than the parser's.
fn explain(error: &serde_json::Error, json: &str) -> String {
    let (message, line) =
        (error.to_string(), json.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default());
    let message = message.rsplit_once(" at line ").map_or(message.as_str(), |parts| parts.0);
    // The parser has stopped just behind the value, and so behind its key.
    let before = line.get(..error.column()).unwrap_or(line);
    let key =
        before.rsplit_once("\":").and_then(|(before, _)| before.rsplit('"').next()).unwrap_or("a value");
    let problem = match message.rsplit_once(", expected ").map(|parts| parts.1) {
        _ if error.is_eof() => "it is cut short".into(),
        Some("f32" | "f64" | "a JSON number") => format!("{key:.60} must be a number, without quotes"),
        Some("a string") => format!("{key:.60} must be text in quotes"),
        Some("a boolean") => format!("{key:.60} must be true or false"),
        Some("a sequence") => format!("{key:.60} must be a list in square brackets"),
        Some(_) => format!("{key:.60} must be an object in braces"),
        None => message.replace("missing field", "it lacks").replace("duplicate field", "it repeats"),
    };
    format!("line {}: {problem}", error.line())
}

/// Reads a description. The second part is the name of a data file that is not named after it.
fn parse(json: &str, hints: &Hints) -> Result<(Header, Option<String>), String> {
    let Metadata { global, captures } = serde_json::from_str(json).map_err(|error| {
        format!(
            "broken SigMF metadata on {}. Mend it, or open the data file under \
             another name with --rate, --freq and --datatype",
            explain(&error, json)
        )
    })?;
    if global.metadata_only {
        return Err("it is marked core:metadata_only, so there are no samples".into());
    }
    if global.dataset.as_ref().is_some_and(|name| name.contains(['/', '\\'])) {
        return Err("core:dataset must name a file in the same folder".into());
    }
    let datatype = match (hints.datatype, global.datatype) {
        (None, Some(name)) => Some(name.parse().map_err(|error: SourceError| error.to_string())?),
        _ => None,
    };
    let centre_hz = captures.first().and_then(|capture| capture.frequency).filter(|&hz| hz != 0.0);
    let mut header = Header {
        segments: segments(&captures, global.offset, global.rate)?,
        start: start_time(&captures, global.offset, hints.rate.or(global.rate)),
        usable_hz: global.usable_hz,
        dbm_offset: global.dbm_offset.filter(is_plausible),
        is_offset_estimated: global.is_offset_estimated == Some(true),
        noise_figure_db: global.noise_figure_db.filter(is_plausible),
        trailing_bytes: global.trailing_bytes,
        ..Header::of(global.rate, centre_hz, datatype)
    };
    header.take_first_of(global.channels.unwrap_or(1))?;
    Ok((header, global.dataset))
}

/// The index of the file's first sample. Writers differ on whether indices include core:offset.
fn first_index(captures: &[Capture], offset: u64) -> u64 {
    captures.first().filter(|first| first.start >= offset).map_or(0, |_| offset)
}

/// When the file's first sample was taken. A capture's time is that of its own first sample, so this counts back from the
/// first capture that has one, unless a gap of unknown length lies before that.
fn start_time(captures: &[Capture], offset: u64, rate: Option<f64>) -> Option<SystemTime> {
    let dated = captures.iter().position(|capture| capture.time.is_some())?;
    let mut samples = captures[dated].start.checked_sub(first_index(captures, offset))?;
    for pair in captures[..=dated].windows(2) {
        let (gap, missing_samples) = gap_between(&pair[0], &pair[1], rate);
        if !gap.counted {
            return None;
        }
        samples = samples.checked_add(missing_samples)?;
    }
    let seconds = if samples == 0 { 0.0 } else { samples as f64 / rate? };
    let start = captures[dated].time?.checked_sub(Duration::try_from_secs_f64(seconds).ok()?)?;
    date::since_1970(start.duration_since(SystemTime::UNIX_EPOCH).ok()?)
}

fn segments(captures: &[Capture], offset: u64, rate: Option<f64>) -> Result<Vec<Segment>, String> {
    if captures.len() > MOST_SEGMENTS {
        return Err(format!("{} captures are more than the limit of {MOST_SEGMENTS}", captures.len()));
    }
    if !captures.is_sorted_by_key(|capture| capture.start) {
        return Err("the captures must be sorted by core:sample_start".into());
    }
    let base = first_index(captures, offset);
    let segments = captures.iter().enumerate().map(|(index, capture)| {
        let previous = index.checked_sub(1).map(|index| &captures[index]);
        let start = if previous.is_some() { capture.start } else { base };
        let first_gain = || capture.gain_change.filter(|&db| db != 0.0).filter(is_plausible);
        let (gap, missing_samples) = match previous {
            Some(previous) => gap_between(previous, capture, rate),
            None => (Break { gain_db: first_gain(), ..Break::counted(0.0) }, 0),
        };
        Segment {
            lead_bytes: capture.header_bytes,
            length: captures.get(index + 1).map(|next| Length::Samples(next.start - start)),
            gap: (gap != Break::counted(0.0) || missing_samples > 0).then_some(gap),
            missing_samples,
        }
    });
    Ok(segments.collect())
}

fn is_plausible(db: &f32) -> bool {
    db.abs() < 200.0
}

/// The samples that only the two captures' times show to be missing between them.
fn pause_by_clock(previous: &Capture, capture: &Capture, rate: f64) -> Option<u64> {
    let elapsed = capture.time?.duration_since(previous.time?).ok()?.as_secs_f64();
    let pause = elapsed - (capture.start - previous.start) as f64 / rate;
    (capture.global_index.is_none() && PAUSE_SECONDS.contains(&pause)).then_some((pause * rate) as u64)
}

/// The break before `capture`, and its length in samples.
fn gap_between(previous: &Capture, capture: &Capture, rate: Option<f64>) -> (Break, u64) {
    let centre_hz = capture.frequency.filter(|&hz| Some(hz) != previous.frequency && hz != 0.0);
    let gain_db = capture.gain_change.filter(|&db| Some(db) != previous.gain_change).filter(is_plausible);
    if let Some(samples) = rate.and_then(|rate| pause_by_clock(previous, capture, rate)) {
        return (Break { centre_hz, gain_db, ..Break::estimated(0.0) }, samples);
    }
    let missing = match capture.global_index {
        Some(index) => index
            .checked_sub(previous.global_index.unwrap_or(previous.start))
            .and_then(|run| run.checked_sub(capture.start - previous.start)),
        // A retune takes an unknown time. A capture that changes nothing is taken to run on.
        None => centre_hz.is_none().then_some(0),
    };
    let missing = missing.filter(|&samples| samples < LONGEST_GAP);
    let gap =
        Break { seconds: 0.0, counted: missing.is_some() && !capture.index_is_estimate, centre_hz, gain_db };
    (gap, missing.unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segments_of(captures: &str) -> Vec<Segment> {
        let json = format!(r#"{{"global": {{"core:datatype": "cu8"}}, "captures": {captures}}}"#);
        parse(&json, &Hints::default()).unwrap().0.segments
    }

    #[test]
    fn a_jump_in_the_global_index_is_a_gap_of_known_length() {
        let segments = segments_of(
            r#"[{"core:sample_start": 0}, {"core:sample_start": 500, "core:global_index": 700}]"#,
        );
        assert_eq!(segments[0].length, Some(Length::Samples(500)));
        assert_eq!((segments[1].gap, segments[1].missing_samples), (Some(Break::counted(0.0)), 200));
    }

    #[test]
    fn a_retune_without_an_index_takes_an_unknown_time() {
        let segments =
            segments_of(r#"[{"core:frequency": 9e8}, {"core:sample_start": 5, "core:frequency": 9.1e8}]"#);
        assert_eq!(segments[1].gap, Some(Break { centre_hz: Some(9.1e8), ..Break::estimated(0.0) }));
    }

    #[test]
    fn deep_nesting_does_not_overflow_the_stack() {
        let json = format!(r#"{{"global": {{"x": {}"#, "[".repeat(1_000_000));
        assert!(parse(&json, &Hints::default()).is_err_and(|error| error.contains("broken SigMF")));
    }

    #[test]
    fn the_start_is_counted_back_from_the_first_capture_with_a_time() {
        let start_of = |global: &str, captures: &str| {
            let captures = captures.replace("TIME", r#""core:datetime": "2026-03-01T12:00:05Z""#);
            let json =
                format!(r#"{{"global": {{"core:sample_rate": 1000{global}}}, "captures": {captures}}}"#);
            parse(&json, &Hints::default()).unwrap().0.start
        };
        let noon = date::parse("2026-03-01T12:00:00Z");
        assert_eq!(start_of("", r#"[{"core:sample_start": 5000, TIME}]"#), noon);
        assert_eq!(start_of(r#", "core:offset": 70"#, r#"[{"core:sample_start": 5070, TIME}]"#), noon);
        assert_eq!(
            start_of("", r#"[{}, {"core:sample_start": 1000, "core:global_index": 5000, TIME}]"#),
            noon
        );
        assert_eq!(start_of("", r#"[{}, {"core:sample_start": 5000, "core:frequency": 9e8, TIME}]"#), None);
    }
}
