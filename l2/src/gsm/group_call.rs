//! Notifications of voice group calls and voice broadcasts (TS 44.018 clauses 9.1.21b and 10.5.2.22c).

use std::fmt;
use std::str::FromStr;

use super::{BLOCK_OCTETS, Kind, Message};
use crate::identity::GroupCallReference;
use crate::{EncodeError, Fields, Value};

/// As many calls as fit in one notification with their channels.
const PER_NOTIFICATION: usize = 2;

/// The priority of a call (TS 22.067), written as its level: 4 is the lowest, then 3 to 0, B and A. Railways give level 0
/// to their emergency calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    /// The levels in the order of their codes, from 1.
    const LEVELS: [&str; 7] = ["4", "3", "2", "1", "0", "B", "A"];
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::LEVELS[usize::from(self.0 - 1)])
    }
}

impl FromStr for Priority {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let place = Self::LEVELS.iter().position(|level| level.eq_ignore_ascii_case(text.trim()));
        place.map(|place| Self(place as u8 + 1)).ok_or("a priority is one of A, B, 0, 1, 2, 3 and 4".into())
    }
}

/// A call that a cell notifies. Where its channel is, is not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupCall {
    /// Its group, and the area in which it is held.
    pub reference: GroupCallReference,
    /// Whether it is a voice broadcast, in which only the caller speaks.
    pub is_broadcast: bool,
    /// Its priority, if it has one.
    pub priority: Option<Priority>,
    /// Whether the notification describes its channel. If not, a listener must ask for one.
    pub has_channel: bool,
    /// Whether a talker has put it in emergency mode.
    pub is_emergency: bool,
}

impl GroupCall {
    /// A group call of no priority, with a channel.
    pub fn new(reference: GroupCallReference) -> Self {
        Self { reference, is_broadcast: false, priority: None, has_channel: true, is_emergency: false }
    }

    fn fields(self) -> Fields {
        /// A full-rate traffic channel in timeslot 1.
        const CHANNEL: u32 = 0x09_0000;
        let fields = Fields::default()
            .with("reference", self.reference.number())
            .with("service_flag", !self.is_broadcast)
            .with("call_priority", self.priority.map_or(0, |priority| priority.0));
        if self.has_channel { fields.with("channel_description", CHANNEL) } else { fields }
    }
}

impl Message {
    /// The calls in a notification.
    pub fn group_calls(&self) -> Vec<GroupCall> {
        // There is an emergency indication for each call that has a channel.
        let mut emergencies = self.rest.list("emergencies").iter().map(|entry| entry.flag("emergency_ind"));
        let calls = self.rest.list("calls").iter().filter_map(|entry| {
            let has_channel = entry.get("channel_description").is_some();
            let is_emergency = has_channel && emergencies.next() == Some(true);
            Some(GroupCall {
                reference: GroupCallReference::new(entry.number("reference")?).ok()?,
                is_broadcast: !entry.flag("service_flag"),
                priority: entry.number("call_priority").filter(|code| (1..=7).contains(code)).map(Priority),
                has_channel,
                is_emergency,
            })
        });
        calls.collect()
    }
}

/// The blocks of the NCH that notify `calls`.
pub fn notifications(calls: &[GroupCall]) -> Result<Vec<[u8; BLOCK_OCTETS]>, EncodeError> {
    let block = |calls: &[GroupCall]| {
        let mut message = Message::new(Kind::Notification);
        message.rest.set("calls", Value::List(calls.iter().map(|call| call.fields()).collect()));
        if calls.iter().any(|call| call.is_emergency) {
            let marks = calls.iter().filter(|call| call.has_channel);
            let marks = marks.map(|call| Fields::default().with("emergency_ind", call.is_emergency));
            message.rest.set("emergencies", Value::List(marks.collect()));
        }
        message.encode()
    };
    calls.chunks(PER_NOTIFICATION).map(block).collect()
}
