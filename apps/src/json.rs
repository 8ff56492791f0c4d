//! What version 0.1.1 had in place of [`record`](crate::record). campon itself no longer uses it.
#![allow(deprecated)]

use campon_l2::gsm::GroupCall;
use campon_l2::identity::Plmn;
use campon_l2::{Cell, CellInfo, Position};
use campon_phy::{Level, Signal, System};
use serde_json::{Value, json};

use crate::record;

#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    pub is_demodulated: bool,
    pub is_estimated: bool,
}

impl Units {
    fn typed(self) -> record::Units {
        record::Units {
            is_demodulated: self.is_demodulated,
            is_estimated: self.is_estimated,
            is_lower_bound: false,
        }
    }
}

pub fn place(signal: Signal) -> Value {
    json!(record::Channel::of(signal))
}

pub fn network(plmn: Option<Plmn>) -> Value {
    json!(record::Network::of(plmn))
}

pub fn broadcast(info: &CellInfo, is_beam: bool, position: Option<Position>) -> Value {
    json!(record::Broadcast::of(info, if is_beam { System::Gmr1 } else { System::Gsm }, position))
}

pub fn group_call(call: GroupCall) -> Value {
    json!(record::GroupCall::of(call))
}

pub fn measurements(level: Option<Level>, dbm: Option<f32>, units: Units) -> Value {
    json!(record::Measurement::of(level, dbm, units.typed()))
}

pub fn surveyed(cell: &Cell, dbm_offset: Option<f32>, units: Units, position: Option<Position>) -> Value {
    json!(record::Cell::of(cell, dbm_offset, units.typed(), position))
}

pub fn merge(object: &mut Value, more: Value) {
    if let (Some(object), Value::Object(more)) = (object.as_object_mut(), more) {
        object.extend(more);
    }
}

pub fn known(mut object: Value) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    object
}

pub fn rounded(number: Option<impl Into<f64>>, decimals: i32) -> Value {
    json!(record::rounded(number, decimals))
}
