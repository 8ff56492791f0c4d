//! Finding a block in a line of another program's output, or of `monitor`'s.

use campon::l2::{gmr1, gsm, hex};
use serde_json::Value;

/// How a GSMTAP header starts, and its length.
const GSMTAP: ([u8; 2], usize) = ([2, 4], 16);

fn is_block(octets: &[u8]) -> bool {
    (gsm::BLOCK_OCTETS - 1..=gmr1::BLOCK_OCTETS).contains(&octets.len())
}

/// What is to be decoded of a line, unless it is empty, a comment, or a heading of `monitor`'s.
pub(super) fn value_in(line: &str) -> Option<String> {
    let line = &*console::strip_ansi_codes(line);
    if let Ok(Value::Object(object)) = serde_json::from_str(line) {
        return Some(object.get("hex").and_then(Value::as_str).unwrap_or(line).into());
    }
    let text = line.split('#').next().unwrap_or_default().trim();
    let has = |word| text.split([' ', ',']).any(|it| it == word);
    let is_heading = (has("ARFCN") && has("Block"))
        || (has("arfcn") && has("hex"))
        || (text.ends_with(':') && !text.ends_with("::"));
    (!text.is_empty() && !is_heading && !text.starts_with("campon: ")).then(|| text.into())
}

/// The octets of the block in `text`, or else all that it has.
pub(super) fn octets(text: &str) -> Result<Vec<u8>, String> {
    let whole = hex::decode(text);
    // grgsm_decode -v puts frame numbers and a colon first.
    let is_numbers =
        |it: &str| it.trim().contains(' ') && it.bytes().all(|byte| byte.is_ascii_digit() || byte == b' ');
    let numbered = text
        .split_once(':')
        .filter(|parts| is_numbers(parts.0) || parts.1.starts_with(' '))
        .map(|parts| parts.1);
    // A first word that is as long as the next is a group of hex digits, not a frame number.
    let after_number = text.split_once(' ').filter(|(first, rest)| {
        first.len() > 2
            && first.parse::<u32>().is_ok()
            && rest.split(' ').next().map(str::len) != Some(first.len())
    });
    let parts = numbered
        .into_iter()
        .chain(after_number.map(|parts| parts.1))
        .chain(text.split([' ', '\t', ',', '"']))
        .chain([text]);
    let without_header = |octets: Vec<u8>| match octets.get(GSMTAP.1..) {
        Some(block) if octets.starts_with(&GSMTAP.0) && is_block(block) => block.to_vec(),
        _ => octets,
    };
    let found =
        parts.filter_map(|part| hex::decode(part).ok()).map(without_header).find(|octets| is_block(octets));
    found.map_or(whole.map_err(|error| error.to_string()), Ok)
}
