//! Lines and numbers for a person to read.

use std::fmt::Display;

use crate::standard_error::printable;

/// What stands for a value that is not known.
pub(crate) const UNKNOWN: &str = "?";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Tone {
    #[default]
    Plain,
    Strong,
    Faint,
    Good,
    Bad,
}

/// A line in pieces, each with its tone.
#[derive(Clone, Default)]
pub(crate) struct Line(pub(crate) Vec<(Tone, String)>);

impl Line {
    pub(crate) fn of(tone: Tone, text: impl AsRef<str>) -> Self {
        Self::default().and(tone, text)
    }

    pub(crate) fn and(mut self, tone: Tone, text: impl AsRef<str>) -> Self {
        self.0.push((tone, printable(text.as_ref()).replace('\n', "\\n")));
        self
    }

    pub(crate) fn followed_by(mut self, rest: Self) -> Self {
        self.0.extend(rest.0);
        self
    }

    /// Ends it with a reason and its clause.
    pub(crate) fn because(self, reason: &str, clause: &str) -> Self {
        self.and(Tone::Plain, format!(": {reason}")).and(Tone::Faint, format!("  [{clause}]"))
    }

    pub(crate) fn toned(self, tone: Tone) -> Self {
        Self(self.0.into_iter().map(|piece| (tone, piece.1)).collect())
    }

    pub(crate) fn text(&self) -> String {
        self.0.iter().map(|piece| piece.1.as_str()).collect()
    }

    /// Rows of at most `width` letters where words allow, the later ones indented. A faint piece, such as a clause,
    /// stays whole.
    pub(crate) fn wrapped(&self, width: usize, indent: usize) -> Vec<Self> {
        let (mut rows, mut row, mut used) = (Vec::new(), Self::default(), 0);
        for (tone, text) in &self.0 {
            let is_whole = *tone == Tone::Faint && text.len() + indent < width;
            for mut word in text.split_inclusive(|letter| letter == ' ' && !is_whole) {
                if used > indent && used + word.trim_end().chars().count() > width {
                    rows.push(std::mem::replace(&mut row, Self::of(Tone::Plain, " ".repeat(indent))));
                    (used, word) = (indent, word.trim_start());
                }
                used += word.chars().count();
                row.0.push((*tone, word.into()));
            }
        }
        [rows, vec![row]].concat()
    }

    pub(crate) fn render(&self, coloured: bool) -> String {
        let piece = |(tone, text): &(Tone, String)| {
            let code = match tone {
                _ if !coloured || text.is_empty() => return text.clone(),
                Tone::Plain => return text.clone(),
                Tone::Strong => "1",
                Tone::Faint => "2",
                Tone::Good => "32",
                Tone::Bad => "31",
            };
            format!("\x1b[{code}m{text}\x1b[0m")
        };
        format!("{}\n", self.0.iter().map(piece).collect::<String>().trim_end())
    }
}

pub(crate) fn or_unknown(value: Option<impl Display>) -> String {
    value.map_or(UNKNOWN.into(), |value| value.to_string())
}

pub(crate) fn yes_or_no(flag: bool) -> &'static str {
    if flag { "yes" } else { "no" }
}

/// A number with this many decimals. One that rounds to zero has no sign.
pub(crate) fn decimal(number: Option<f64>, decimals: usize) -> String {
    let Some(number) = number else { return UNKNOWN.into() };
    let is_zero = number.abs() <= 0.5 / 10f64.powi(decimals as i32);
    format!("{:.decimals$}", if is_zero { 0.0 } else { number })
}

/// Replaces the letters that HTML and XML should not hold in any form (XML 1.0 clause 2.2). It escapes no markup.
pub(crate) fn markup_safe(text: &str) -> String {
    printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
