//! The `.TXT` file that a PortaPack writes beside a `.C16` or `.C8` capture.

use super::format::Format;
use super::header::{Header, Hints};
use crate::source::contents::{Contents, extension_of};
use crate::source::text;

pub(super) const FORMAT: Format = Format {
    recognises: |start| [FREQUENCY, RATE].iter().any(|key| value_of(&text::decode(start), key).is_some()),
    extensions: &[],
    side_file: |samples| {
        let extension = extension_of(samples).to_uppercase();
        SAMPLES.contains(&extension.as_str()).then(|| samples.with_extension("TXT"))
    },
    read,
};

const SAMPLES: [&str; 2] = ["C16", "C8"];
const FREQUENCY: &str = "center_frequency";
const RATE: &str = "sample_rate";

/// A person's own notes may have such a key too, but with more than a number after it.
fn value_of(text: &str, key: &str) -> Option<f64> {
    let mut pairs = text.lines().filter_map(|line| line.split_once('='));
    pairs
        .find(|pair| pair.0.trim().eq_ignore_ascii_case(key))
        .and_then(|pair| pair.1.split(['#', ';']).next())
        .map(|value| value.trim().trim_matches(['"', '\'']))
        .and_then(|value| value.parse::<u64>().ok())
        .filter(|&value| value > 0)
        .map(|value| value as f64)
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let text = text::read_all(contents)?;
    let sample_files = SAMPLES.map(|extension| contents.plain_path().with_extension(extension)).into();
    Ok(Header { sample_files, ..Header::of(value_of(&text, RATE), value_of(&text, FREQUENCY), None) })
}
