//! Results as comma-separated values.

use serde_json::Value;

use crate::render::fields::in_words;
use crate::standard_error::printable;

/// A column is a key, or several with dots between them to reach into an object.
fn lookup<'a>(result: &'a Value, column: &str) -> &'a Value {
    column.split('.').fold(result, |value, key| &value[key])
}

fn line(cells: impl IntoIterator<Item = String>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(cells);
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

pub(super) fn header(columns: &[&str]) -> String {
    line(columns.iter().map(|column| column.replace('.', "_")))
}

pub(super) fn row(result: &Value, columns: &[&str]) -> String {
    line(columns.iter().map(|column| match lookup(result, column) {
        Value::Null => String::new(),
        value @ (Value::Number(_) | Value::Bool(_)) => value.to_string(),
        value => defused(printable(&in_words(value))),
    }))
}

/// Keeps a spreadsheet from running text as a formula.
fn defused(text: String) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let result = json!({
            "mnc": "01",
            "level": -7.5,
            "cell": {"name": "=HYPERLINK(\"x\")"},
            "list": [1, 2],
            "none": null,
            "tab": "\t=1",
        });
        assert_eq!(
            row(&result, &["mnc", "level", "cell.name", "list", "none", "tab"]),
            "01,-7.5,\"'=HYPERLINK(\"\"x\"\")\",1 2,,\\t=1\n"
        );
    }
}
