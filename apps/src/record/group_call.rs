//! A voice group call or broadcast, as a cell notifies it.

use campon_l2::gsm;
use serde::Serialize;

/// What a notification says of a call, apart from its group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct GroupCall {
    /// The group call reference.
    pub reference: u32,
    /// `group` or `broadcast`.
    pub service: &'static str,
    /// The priority's level, such as `0` or `B`.
    pub priority: Option<String>,
    /// Whether it is marked as an emergency.
    pub emergency: bool,
}

impl GroupCall {
    /// The record of `call`.
    pub fn of(call: gsm::GroupCall) -> Self {
        Self {
            reference: call.reference.number(),
            service: if call.is_broadcast { "broadcast" } else { "group" },
            priority: call.priority.map(|priority| priority.to_string()),
            emergency: call.is_emergency,
        }
    }
}
