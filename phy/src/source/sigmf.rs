//! SigMF: a JSON description beside the samples, or both in a tar archive.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::header::{Header, Length, MOST_CHANNELS, Packing, Segment};
use super::{Break, Hints, SourceError, text};

pub(super) const META: &str = "sigmf-meta";
pub(super) const DATA: &str = "sigmf-data";

pub(super) const MOST_CAPTURES: usize = 1_000_000;
/// Timing is not carried across more missing samples than this.
const LONGEST_GAP: u64 = 1 << 32;
const MOST_ARCHIVE_ENTRIES: usize = 10_000;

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

/// Reads a description. The second part is the name of a data file that is not named after it.
pub(super) fn parse(json: &str, hints: &Hints) -> Result<(Header, Option<String>), String> {
    let Metadata { global, captures } = serde_json::from_str(json).map_err(|error| {
        format!(
            "broken SigMF metadata: {error}. Mend it, or open the data file under \
             another name with --rate, --freq and --datatype"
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
    let packing = match usize::try_from(global.channels.unwrap_or(1)).unwrap_or(usize::MAX) {
        1 => None,
        count @ 2..=MOST_CHANNELS => Some(Packing::Channels(count)),
        count => return Err(format!("core:num_channels is {count}; the limit is 1 to {MOST_CHANNELS}")),
    };
    let centre_hz = captures.first().and_then(|capture| capture.frequency).filter(|&hz| hz != 0.0);
    let header = Header {
        facts: Hints { rate: global.rate, centre_hz, datatype },
        segments: segments(&captures, global.offset)?,
        packing,
        usable_hz: global.usable_hz,
        dbm_offset: global.dbm_offset.filter(is_plausible),
        noise_figure_db: global.noise_figure_db.filter(is_plausible),
        trailing_bytes: global.trailing_bytes,
        notes: packing.iter().map(|_| "reading the first of several channels".into()).collect(),
    };
    Ok((header, global.dataset))
}

fn segments(captures: &[Capture], offset: u64) -> Result<Vec<Segment>, String> {
    if captures.len() > MOST_CAPTURES {
        return Err(format!("{} captures are more than the limit of {MOST_CAPTURES}", captures.len()));
    }
    if !captures.is_sorted_by_key(|capture| capture.start) {
        return Err("the captures must be sorted by core:sample_start".into());
    }
    // Writers differ on whether sample indices include core:offset.
    let base = captures.first().filter(|first| first.start >= offset).map_or(0, |_| offset);
    let segments = captures.iter().enumerate().map(|(index, capture)| {
        let previous = index.checked_sub(1).map(|index| &captures[index]);
        let start = if previous.is_some() { capture.start } else { base };
        let first_gain = || capture.gain_change.filter(|&db| db != 0.0).filter(is_plausible);
        let (gap, missing_samples) = match previous {
            Some(previous) => gap_between(previous, capture),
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

/// The break before `capture`, and its length in samples.
fn gap_between(previous: &Capture, capture: &Capture) -> (Break, u64) {
    let centre_hz = capture.frequency.filter(|&hz| Some(hz) != previous.frequency && hz != 0.0);
    let gain_db = capture.gain_change.filter(|&db| Some(db) != previous.gain_change).filter(is_plausible);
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

/// The first recording in an archive.
pub(super) struct Archived {
    pub(super) header: Header,
    /// Where its samples lie in the archive.
    pub(super) offset: u64,
    pub(super) bytes: u64,
}

pub(super) fn open_archive(file: &File, path: &Path, hints: &Hints) -> Result<Archived, SourceError> {
    let malformed = SourceError::malformed(path);
    let broken = |error| {
        malformed(format!("not a readable SigMF archive ({error}); it must be an uncompressed tar file"))
    };
    let mut archive = tar::Archive::new(file);
    let (mut members, mut descriptions) = (Vec::<(PathBuf, u64, u64)>::new(), Vec::new());
    for entry in archive.entries_with_seek().map_err(broken)? {
        let entry = entry.map_err(broken)?;
        let (name, offset, size) =
            (entry.path().map_err(broken)?.into_owned(), entry.raw_file_position(), entry.size());
        // macOS adds a hidden companion to each file that it archives.
        let hidden = name.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        if name.extension().is_some_and(|extension| extension == META) && !hidden {
            let json =
                descriptions.is_empty().then(|| text::read_text_from(entry, size, path)).transpose()?;
            descriptions.push((name.clone(), json));
        }
        members.push((name, offset, size));
        if members.len() > MOST_ARCHIVE_ENTRIES {
            return Err(malformed(format!(
                "the archive has more than the limit of {MOST_ARCHIVE_ENTRIES} entries"
            )));
        }
    }
    let Some((name, Some(json))) = descriptions.first() else {
        return Err(malformed(format!("the archive holds no .{META} file")));
    };
    let (mut header, dataset) = parse(json, hints).map_err(&malformed)?;
    if descriptions.len() > 1 {
        let (count, name) = (descriptions.len(), name.display());
        header.notes.push(format!(
            "reading {name}, the first of {count} recordings; unpack the archive for the others"
        ));
    }
    let data = dataset.map_or_else(|| name.with_extension(DATA), |dataset| name.with_file_name(dataset));
    let &(_, offset, bytes) = (members.iter().find(|member| member.0 == data))
        .ok_or_else(|| malformed(format!("the archive lacks {}", data.display())))?;
    Ok(Archived { header, offset, bytes })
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
        assert!(parse(&json, &Hints::default()).unwrap_err().contains("broken SigMF"));
    }
}
