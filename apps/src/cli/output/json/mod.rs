//! The JSON objects that are campon's results. Their keys are a promise to users' scripts.

mod cell;
mod event;

use campon::l2::{Fields, Value as Field};
pub(crate) use cell::{broadcast, group_call, network, place, surveyed};
pub(crate) use event::Describer;
use serde_json::{Value, json};

/// Adds the keys of `more` to `object`.
pub(crate) fn merge(object: &mut Value, more: Value) {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
}

/// The same object without the keys that are null.
pub(crate) fn known(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
    object
}

/// A number with this many decimals, or null if there is none.
pub(crate) fn rounded(number: Option<impl Into<f64>>, decimals: i32) -> Value {
    // Adding zero turns a negative zero into a plain one.
    json!(number.map(|number| (number.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0))
}

pub(crate) fn fields(fields: &Fields) -> Value {
    let value = |field: &Field| match field {
        Field::Number(number) => json!(number),
        Field::Numbers(numbers) => json!(numbers),
        Field::Bits(bits) => json!(bits),
        Field::List(entries) => entries.iter().map(self::fields).collect(),
        _ => Value::Null,
    };
    Value::Object(fields.iter().map(|(name, field)| (name.into(), value(field))).collect())
}
