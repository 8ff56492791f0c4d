//! Numbers with units in a name, whose point may be written `.`, `,`, `_` or `p`.

use std::ops::RangeInclusive;

use crate::Band;
use crate::source::{HIGHEST_FREQUENCY, HIGHEST_RATE, LOWEST_RATE};

pub(super) const RATES: RangeInclusive<f64> = LOWEST_RATE..=HIGHEST_RATE;
pub(super) const FREQUENCIES: RangeInclusive<f64> = HIGHEST_RATE + 1.0..=HIGHEST_FREQUENCY;

/// How far beyond a band the centre of a dongle's recording of it may lie.
pub(super) const BAND_EDGE_HZ: f64 = 2e6;

const SEPARATORS: [char; 4] = ['.', ',', '_', 'p'];
/// Letters that may stand right before a figure. After any others, digits are part of a word, as in `take2`.
const TAGS: [&str; 10] = ["", "f", "fc", "cf", "freq", "s", "sr", "fs", "rate", "bw"];
/// Words whose number follows them.
const COUNTERS: [&str; 12] =
    ["arfcn", "ch", "channel", "part", "take", "run", "test", "no", "nr", "band", "ppm", "gain"];

/// Groups of digits with a unit behind them. Not all of the groups need belong to the number.
pub(super) struct Figure<'a> {
    /// The name before it.
    pub(super) before: &'a str,
    digits: &'a str,
    /// The power of ten that its prefix stands for.
    power: u8,
    /// `hz`, `sps`, or nothing.
    pub(super) unit: &'a str,
    pub(super) prefix: &'a str,
}

/// One way to read a figure.
pub(super) struct Reading {
    pub(super) text: String,
    pub(super) value: f64,
    /// What was taken for its point or its thousands also parts the words of this name.
    pub(super) is_guess: bool,
}

pub(super) fn is_near_band(hz: f64, reach_hz: f64) -> bool {
    Band::ALL
        .iter()
        .any(|band| (band.span_hz().start() - reach_hz..band.span_hz().end() + reach_hz).contains(&hz))
}

/// The figures in `stem`, which is in lower case.
pub(super) fn figures(stem: &str) -> Vec<Figure<'_>> {
    let (mut found, mut at) = (Vec::new(), 0);
    let starts_with_digit = |text: &str| text.starts_with(|it: char| it.is_ascii_digit());
    let digits_in = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    while let Some(start) = stem[at..].find(|it: char| it.is_ascii_digit()).map(|offset| at + offset) {
        at = start + digits_in(&stem[start..]);
        while stem[at..].strip_prefix(SEPARATORS).is_some_and(starts_with_digit) {
            at += 1 + digits_in(&stem[at + 1..]);
        }
        let (apart, rest) =
            stem[at..].strip_prefix([' ', '_']).map_or((false, &stem[at..]), |rest| (true, rest));
        let (word, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
        let (prefix, unit) = word.split_at(usize::from(word.starts_with(['k', 'm', 'g'])));
        let power =
            ["", "k", "m", "g"].iter().position(|&it| it == prefix).map_or(0, |place| 3 * place as u8);
        let is_bare_prefix = unit.is_empty() && power > 0 && !apart && !starts_with_digit(after);
        if ["hz", "sps"].contains(&unit) || is_bare_prefix {
            found.push(Figure { before: &stem[..start], digits: &stem[start..at], power, unit, prefix });
        }
    }
    found
}

impl Figure<'_> {
    /// Those that could be meant, from the one that takes in the most groups.
    pub(super) fn readings(&self) -> impl Iterator<Item = Reading> {
        let starts = self.digits.match_indices([',', '_']).map(|(at, _)| at + 1);
        let own = [0].into_iter().chain(starts).flat_map(|start| self.readings_from(start));
        self.in_thousands_of_megahertz().into_iter().chain(own)
    }

    /// As in `1,842.8MHz` or `1 842,8MHz`. No band lies higher, so the thousand is 1.
    fn in_thousands_of_megahertz(&self) -> Option<Reading> {
        let is_alone = |before: &str| !before.ends_with(|it: char| it.is_ascii_alphanumeric());
        let is_spaced = self.before.strip_suffix("1 ").is_some_and(is_alone);
        let rest = self
            .digits
            .strip_prefix("1,")
            .or(is_spaced.then_some(self.digits))
            .filter(|_| self.power == 6)?;
        let value = format!("1{}e6", rest.replace(',', "."))
            .parse()
            .ok()
            .filter(|&hz| is_near_band(hz, BAND_EDGE_HZ))?;
        Some(Reading { text: format!("1{rest}{}{}", self.prefix, self.unit), value, is_guess: is_spaced })
    }

    fn readings_from(&self, start: usize) -> impl Iterator<Item = Reading> {
        let (before, digits) = (format!("{}{}", self.before, &self.digits[..start]), &self.digits[start..]);
        let groups: Vec<&str> = digits.split(SEPARATORS).collect();
        let is_underscored = digits.contains('_');
        let is_number = groups[0] == "0" || !groups[0].starts_with('0');
        let may_join = !is_underscored || (is_number && groups[0].len() <= 4 && !ends_with_label(&before));
        let decimal = match groups[..] {
            [whole] => Some(whole.to_string()),
            [whole, fraction] if may_join && (fraction.len() <= self.power.into() || !is_underscored) => {
                Some(format!("{whole}.{fraction}"))
            }
            _ => None,
        };
        let is_grouped =
            groups.len() > 1 && groups[0].len() <= 3 && groups[1..].iter().all(|it| it.len() == 3);
        let thousands = (is_grouped && is_number && may_join && self.power < 6).then(|| groups.concat());
        let (text, is_guess) =
            (format!("{digits}{}{}", self.prefix, self.unit), is_underscored && before.ends_with('_'));
        // Parsing the digits with their exponent keeps 945.2M exact, where multiplying would not.
        let values =
            decimal.into_iter().chain(thousands).filter_map(|it| format!("{it}e{}", self.power).parse().ok());
        values.map(move |value| Reading { text: text.clone(), value, is_guess })
    }
}

/// Whether a number that follows `before` is the end of a word, a count, or the seconds of a time.
fn ends_with_label(before: &str) -> bool {
    let last_word = |text: &str| {
        text.rsplit(|it: char| !it.is_ascii_alphanumeric()).next().unwrap_or_default().to_string()
    };
    let (attached, previous) = (last_word(before), before.strip_suffix(['_', '-', ' ', ':']).map(last_word));
    let is_minutes = |word: &str| word.len() == 2 && word.parse::<u8>().is_ok();
    !TAGS.contains(&attached.as_str())
        || previous.is_some_and(|word| is_minutes(&word) || COUNTERS.contains(&word.as_str()))
}
