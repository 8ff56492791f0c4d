//! Cells as JSON objects, which the program prints and a survey stores. Their keys are a promise to users; these
//! functions are not.

mod cell;
mod names;

pub use cell::{Units, broadcast, group_call, measurements, network, place, surveyed};
use serde_json::{Value, json};

/// Adds the keys of `more` to `object`.
pub fn merge(object: &mut Value, more: Value) {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
}

/// The same object without the keys that are null.
pub fn known(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
    object
}

/// A number with this many decimals, or null if there is none.
pub fn rounded(number: Option<impl Into<f64>>, decimals: i32) -> Value {
    // Adding zero turns a negative zero into a plain one.
    json!(number.map(|number| (number.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0))
}
