//! Any record as a list of its fields, under the names that JSON has for them.

use serde::Serialize;
use serde_json::Value;

use super::text::{Line, Tone, UNKNOWN, yes_or_no};

/// A field that has a value.
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) value: Value,
}

/// The fields of `record` that have a value.
pub(crate) fn known_fields(record: &impl Serialize) -> Vec<Field> {
    let Ok(Value::Object(fields)) = serde_json::to_value(record) else { return Vec::new() };
    fields
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(name, value)| Field { name, value })
        .collect()
}

/// A value in words. What is unknown is a question mark, and an empty list is nothing.
pub(crate) fn in_words(value: &Value) -> String {
    match value {
        Value::Null => UNKNOWN.into(),
        Value::Bool(flag) => yes_or_no(*flag).into(),
        Value::String(text) => text.clone(),
        Value::Number(number) => number.to_string(),
        Value::Array(entries) => entries.iter().map(in_words).collect::<Vec<_>>().join(" "),
        Value::Object(_) => {
            let fields = known_fields(value)
                .into_iter()
                .map(|field| format!("{} {}", field.name, in_words(&field.value)));
            format!("({})", fields.collect::<Vec<_>>().join(", "))
        }
    }
}

/// The same, with "none" for what is absent or empty.
pub(crate) fn in_words_or_none(value: &Value) -> String {
    let words = in_words(value);
    if value.is_null() || words.is_empty() { "none".into() } else { words }
}

/// A line for each known field of `record`, and the fields of records inside it further in.
pub(crate) fn lines(record: &impl Serialize, indent: usize) -> Vec<Line> {
    let fields = known_fields(record);
    let width = fields.iter().map(|field| field.name.len()).max().unwrap_or(0);
    let mut all = Vec::new();
    for Field { name, value } in &fields {
        let label = Line::of(Tone::Faint, format!("{:indent$}{name:width$}  ", ""));
        match value {
            Value::Object(_) => {
                all.push(label);
                all.extend(lines(value, indent + 2));
            }
            Value::Array(entries) if entries.is_empty() => all.push(label.and(Tone::Plain, "none")),
            Value::Array(entries) if entries[0].is_object() => {
                all.push(label);
                all.extend(
                    entries
                        .iter()
                        .map(|entry| Line::of(Tone::Plain, format!("{:indent$}  {}", "", in_words(entry)))),
                );
            }
            _ => all.push(label.and(Tone::Plain, in_words(value))),
        }
    }
    all
}
