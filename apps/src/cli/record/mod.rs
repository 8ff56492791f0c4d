//! The JSON objects that are campon's results. Their keys are a promise to users' scripts.

mod idle;

pub(crate) use campon::json::{
    broadcast, group_call, known, measurements, merge, network, place, rounded, surveyed,
};
use campon::l2::{Fields, Value as Field};
pub(crate) use idle::Describer;
use serde_json::{Value, json};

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
