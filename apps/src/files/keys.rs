//! Reading a table's keys, with errors that give the line and the key.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use toml_edit::{Item, TableLike, Value};

use super::{Document, FileError};

/// The version of the SIM and scenario formats.
pub(crate) const VERSION: i64 = 1;

/// Turns a value into what it means, or says what it should have been.
pub(crate) trait Convert<T>: Fn(&Value) -> Result<T, String> {}
impl<T, F: Fn(&Value) -> Result<T, String>> Convert<T> for F {}

pub(crate) fn flag(value: &Value) -> Result<bool, String> {
    value.as_bool().ok_or("must be true or false, without quotes".into())
}

pub(crate) fn number(range: RangeInclusive<f64>) -> impl Convert<f64> {
    move |value: &Value| {
        let number = value.as_float().or(value.as_integer().map(|integer| integer as f64));
        number
            .filter(|number| range.contains(number))
            .ok_or_else(|| format!("must be a number from {} to {}", range.start(), range.end()))
    }
}

pub(crate) fn whole<T: TryFrom<i64>>(range: RangeInclusive<i64>) -> impl Convert<T> {
    move |value: &Value| {
        let integer = value
            .as_integer()
            .or(value.as_float().filter(|number| number.fract() == 0.0).map(|number| number as i64));
        (integer.filter(|integer| range.contains(integer)).and_then(|integer| integer.try_into().ok()))
            .ok_or_else(|| match *range.end() {
                i64::MAX => format!("must be a whole number, {} or more", range.start()),
                end => format!("must be a whole number from {} to {end}", range.start()),
            })
    }
}

/// Text that parses as a `T`. Digits may go without their quotes.
pub(crate) fn parsed<T: FromStr<Err: Display>>(value: &Value) -> Result<T, String> {
    let text = value.as_str().map(String::from).or(value.as_integer().map(|digits| digits.to_string()));
    text.ok_or("must be text in quotes")?.trim().parse().map_err(|error: T::Err| error.to_string())
}

/// The same for text that TOML would read as another number if it went without quotes.
pub(crate) fn quoted<T: FromStr<Err: Display>>(value: &Value) -> Result<T, String> {
    value.as_str().ok_or("must be hex digits in quotes".into()).and_then(|_| parsed(value))
}

/// One of a few words, in any letter case.
pub(crate) fn choice<T: Clone>(words: &[(&str, T)]) -> impl Convert<T> {
    move |value: &Value| {
        let given = value.as_str().unwrap_or_default().trim().replace(['_', ' '], "-");
        let names = || words.iter().map(|word| format!("{:?}", word.0)).collect::<Vec<_>>().join(", ");
        words
            .iter()
            .find(|word| word.0.eq_ignore_ascii_case(&given))
            .map(|word| word.1.clone())
            .ok_or_else(|| format!("must be one of {}", names()))
    }
}

pub(crate) fn list<T>(entry: impl Convert<T>) -> impl Convert<Vec<T>> {
    move |value: &Value| {
        let entries = value.as_array().ok_or("must be a list in square brackets")?;
        entries
            .iter()
            .map(|value| entry(value).map_err(|problem| format!("{}: {problem}", value.to_string().trim())))
            .collect()
    }
}

/// A table whose keys are being read. Any that nobody asks for is a mistake.
pub(crate) struct Keys<'a> {
    document: &'a Document,
    table: &'a dyn TableLike,
    offset: usize,
    asked: BTreeSet<String>,
}

impl<'a> Keys<'a> {
    /// The keys at the top of `document`.
    pub(crate) fn root(document: &'a Document) -> Self {
        Self::new(document, document.toml.as_table(), 0)
    }

    fn new(document: &'a Document, table: &'a dyn TableLike, offset: usize) -> Self {
        Self { document, table, offset, asked: BTreeSet::new() }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// An error about `key`, on its line or else on the table's.
    pub(crate) fn error(&self, key: &str, problem: impl Display) -> FileError {
        let offset = self.table.key(key).and_then(|key| key.span()).map_or(self.offset, |span| span.start);
        self.document.error_at(offset, format!("{key}: {problem}"))
    }

    fn item(&mut self, key: &str) -> Option<&'a Item> {
        self.asked.insert(key.into());
        self.table.get(key)
    }

    pub(crate) fn get<T>(&mut self, key: &str, convert: impl Convert<T>) -> Result<Option<T>, FileError> {
        let value = self
            .item(key)
            .map(|item| item.as_value().ok_or("must be a value, not a table".to_string()).and_then(convert));
        value.transpose().map_err(|problem| self.error(key, problem))
    }

    /// Replaces `target` if the key is there.
    pub(crate) fn set<T, U: From<T>>(
        &mut self,
        key: &str,
        target: &mut U,
        convert: impl Convert<T>,
    ) -> Result<(), FileError> {
        if let Some(value) = self.get(key, convert)? {
            *target = value.into();
        }
        Ok(())
    }

    pub(crate) fn require<T>(&mut self, key: &str, convert: impl Convert<T>) -> Result<T, FileError> {
        let found = self.get(key, convert)?;
        found.ok_or_else(|| self.missing(key))
    }

    /// The error for a key that is not there, which points at its misspelling if there is one.
    pub(crate) fn missing(&self, key: &str) -> FileError {
        match self
            .table
            .iter()
            .find(|(other, _)| is_alike(other, key) && !self.asked.iter().any(|asked| asked == other))
        {
            Some((misspelt, _)) => self.error(misspelt, format!("unknown key; did you mean {key}?")),
            None => self.error(key, "this key is required"),
        }
    }

    pub(crate) fn table(&mut self, key: &str) -> Result<Option<Self>, FileError> {
        let open = |item: &'a Item| {
            Some(Self::new(self.document, item.as_table_like()?, item.span().map_or(0, |span| span.start)))
        };
        let table = self.table.get(key).map(open);
        self.asked.insert(key.into());
        table
            .map(|table| table.ok_or_else(|| self.error(key, format!("must be one table, written [{key}]"))))
            .transpose()
    }

    pub(crate) fn tables(&mut self, key: &str) -> Result<Vec<Self>, FileError> {
        let document = self.document;
        let open = |table: &'a dyn TableLike, span: Option<std::ops::Range<usize>>| {
            Self::new(document, table, span.map_or(0, |span| span.start))
        };
        let tables = match self.item(key) {
            None => Some(Vec::new()),
            Some(Item::ArrayOfTables(tables)) => {
                Some(tables.iter().map(|table| open(table, table.span())).collect())
            }
            Some(item) => item.as_array().and_then(|entries| {
                entries.iter().map(|entry| Some(open(entry.as_inline_table()?, entry.span()))).collect()
            }),
        };
        tables.ok_or_else(|| self.error(key, format!("must be tables, each written [[{key}]]")))
    }

    /// Refuses a file from a later campon, before anything in it can be misread.
    pub(crate) fn check_version(&mut self) -> Result<(), FileError> {
        match self.get::<i64>("version", whole(1..=i64::MAX))? {
            Some(version) if version > VERSION => Err(self.error(
                "version",
                format!(
                    "this file has version {version}, which is newer than this \
                     campon reads ({VERSION}); update campon"
                ),
            )),
            _ => Ok(()),
        }
    }

    /// Checks that every key has been asked for.
    pub(crate) fn finish(&self) -> Result<(), FileError> {
        let Some((unknown, _)) =
            self.table.iter().find(|(key, _)| !self.asked.iter().any(|asked| asked == key))
        else {
            return Ok(());
        };
        let nearest = self
            .asked
            .iter()
            .filter(|asked| is_alike(asked, unknown))
            .min_by_key(|asked| strsim::damerau_levenshtein(asked, unknown));
        Err(self.error(
            unknown,
            match nearest {
                Some(nearest) => format!("unknown key; did you mean {nearest}?"),
                None => format!(
                    "unknown key; the keys here are {}",
                    Vec::from_iter(self.asked.clone()).join(", ")
                ),
            },
        ))
    }
}

fn is_alike(a: &str, b: &str) -> bool {
    strsim::jaro_winkler(&a.to_lowercase(), &b.to_lowercase()) > 0.88
}
