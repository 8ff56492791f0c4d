//! Reading records that another version of campon has written, or that somebody has edited.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

/// A JSON object, with its keys in order.
pub(crate) type Object = Map<String, Value>;

/// The object in `text`. Anything else is taken for an empty one.
pub(crate) fn parse(text: &str) -> Object {
    serde_json::from_str(text).unwrap_or_default()
}

/// The record in `object`. A field that is missing or makes no sense gets its default, and costs no other field.
///
/// Every field of `T` must have a default for serde.
pub(crate) fn read<T: DeserializeOwned + Default>(object: &Object) -> T {
    if let Ok(record) = T::deserialize(object) {
        return record;
    }
    let mut sound = object.clone();
    sound.retain(|key, value| T::deserialize(&Object::from_iter([(key.clone(), value.clone())])).is_ok());
    T::deserialize(&sound).unwrap_or_default()
}

/// The object that serde makes of `record`.
pub(crate) fn object_of(record: &impl Serialize) -> Object {
    match serde_json::to_value(record) {
        Ok(Value::Object(object)) => object,
        _ => Object::new(),
    }
}
