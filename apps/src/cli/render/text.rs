//! Lines and tables for a person to read.

use serde_json::Value;

use crate::standard_error::printable;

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

    pub(crate) fn toned(self, tone: Tone) -> Self {
        Self(self.0.into_iter().map(|piece| (tone, piece.1)).collect())
    }

    pub(crate) fn text(&self) -> String {
        self.0.iter().map(|piece| piece.1.as_str()).collect()
    }

    /// Rows of at most `width` letters where words allow, the later ones indented. A faint piece, such as a clause, stays whole.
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

/// A value in words. What is unknown is a question mark, and an empty list is nothing.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::Null => "?".into(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        Value::String(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Array(entries) => entries.iter().map(plain).collect::<Vec<_>>().join(" "),
        Value::Object(keys) => {
            let known = keys.iter().filter(|entry| !entry.1.is_null());
            format!(
                "({})",
                known.map(|(key, value)| format!("{key} {}", plain(value))).collect::<Vec<_>>().join(", ")
            )
        }
    }
}

/// A number with this many decimals.
pub(crate) fn decimal(value: &Value, decimals: usize) -> String {
    let is_zero = |number: f64| number.abs() <= 0.5 / 10f64.powi(decimals as i32);
    value
        .as_f64()
        .map_or("?".into(), |number| format!("{:.decimals$}", if is_zero(number) { 0.0 } else { number }))
}

/// An object's known keys with their values, and the keys of objects inside it further in.
pub(crate) fn details(object: &Value, indent: usize) -> Vec<Line> {
    let known = || object.as_object().into_iter().flatten().filter(|entry| !entry.1.is_null());
    let width = known().map(|entry| entry.0.len()).max().unwrap_or(0);
    let entry = |(key, value): (&String, &Value)| {
        let name = Line::of(Tone::Faint, format!("{:indent$}{key:width$}  ", ""));
        match value {
            Value::Object(_) => [vec![name], details(value, indent + 2)].concat(),
            Value::Array(entries) if entries.is_empty() => vec![name.and(Tone::Plain, "none")],
            Value::Array(entries) if entries[0].is_object() => [name]
                .into_iter()
                .chain(
                    entries
                        .iter()
                        .map(|entry| Line::of(Tone::Plain, format!("{:indent$}  {}", "", plain(entry)))),
                )
                .collect(),
            _ => vec![name.and(Tone::Plain, plain(value))],
        }
    };
    known().flat_map(entry).collect()
}

pub(crate) struct Column {
    pub(crate) title: &'static str,
    least_width: usize,
    pub(crate) is_numeric: bool,
    /// What it shows of a result.
    pub(crate) show: fn(&Value) -> String,
}

impl Column {
    pub(crate) const fn text(title: &'static str, least_width: usize, show: fn(&Value) -> String) -> Self {
        Self { title, least_width, is_numeric: false, show }
    }

    pub(crate) const fn number(title: &'static str, least_width: usize, show: fn(&Value) -> String) -> Self {
        Self { is_numeric: true, ..Self::text(title, least_width, show) }
    }
}

/// Columns whose widths are set once, so that rows can be printed as they come.
pub(crate) struct Table<'a>(Vec<(&'a Column, usize)>);

impl<'a> Table<'a> {
    /// Wide enough for `results`.
    pub(crate) fn new(columns: impl IntoIterator<Item = &'a Column>, results: &[Value]) -> Self {
        let width = |column: &Column| {
            results
                .iter()
                .map(|result| (column.show)(result).chars().count())
                .fold(column.least_width.max(column.title.len()), usize::max)
        };
        Self(columns.into_iter().map(|column| (column, width(column))).collect())
    }

    fn line(&self, tone: Tone, cell: impl Fn(&Column) -> String) -> Line {
        let padded = |&(column, width): &(&Column, usize)| {
            if column.is_numeric {
                format!("{:>width$}", cell(column))
            } else {
                format!("{:width$}", cell(column))
            }
        };
        Line::of(tone, self.0.iter().map(padded).collect::<Vec<_>>().join("  ").trim_end())
    }

    pub(crate) fn header(&self) -> Line {
        self.line(Tone::Strong, |column| column.title.into())
    }

    pub(crate) fn row(&self, result: &Value) -> Line {
        self.line(Tone::Plain, |column| (column.show)(result))
    }
}
