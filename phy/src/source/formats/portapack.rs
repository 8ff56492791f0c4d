//! The `.TXT` file that a PortaPack writes beside a `.C16` or `.C8` capture.

use super::{Format, Header, Hints};
use crate::source::contents::{Contents, extension_of};
use crate::source::text;

pub(super) const FORMAT: Format = Format {
    recognises: |start| [FREQUENCY, RATE].iter().any(|key| value_of(&text::decode(start), key).is_some()),
    extension: None,
    side_file: |samples| {
        let extension = extension_of(samples).to_uppercase();
        SAMPLES.contains(&extension.as_str()).then(|| samples.with_extension("TXT"))
    },
    read,
};

const SAMPLES: [&str; 2] = ["C16", "C8"];
const FREQUENCY: &str = "center_frequency";
const RATE: &str = "sample_rate";

fn value_of<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let mut pairs = text.lines().filter_map(|line| line.split_once('='));
    pairs.find(|pair| pair.0.trim().eq_ignore_ascii_case(key)).map(|pair| pair.1.trim())
}

fn read(contents: &mut Contents, _: &Hints) -> Result<Header, String> {
    let text = text::read_all(contents)?;
    let number = |key| {
        let parse = |value: &str| {
            value.parse::<f64>().map_err(|_| format!("{key} must be a number, not {value:.40}"))
        };
        value_of(&text, key).map(parse).transpose().map(|number| number.filter(|&number| number > 0.0))
    };
    let sample_files = SAMPLES.map(|extension| contents.plain_path().with_extension(extension)).into();
    Ok(Header { sample_files, ..Header::of(number(RATE)?, number(FREQUENCY)?, None) })
}
