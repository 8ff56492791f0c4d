//! A cell's group calls: their keys, and what the terminal hears of them.

use campon_l2::gsm::{self, GroupCall, Message, Neighbour, Priority, Si10};
use campon_l2::identity::GroupCallReference;
use campon_l3::Downlink;
use toml_edit::Value;

use crate::FileError;
use crate::files::keys::{Keys, flag, list, parsed};
use crate::files::sim_keys;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct GroupCalls {
    pub(super) references: Vec<GroupCallReference>,
    priority: Option<Priority>,
    /// Whether notifications say where the channel is.
    has_channel: bool,
    pub(super) sends_si10: bool,
}

impl Default for GroupCalls {
    fn default() -> Self {
        Self { references: Vec::new(), priority: None, has_channel: true, sends_si10: true }
    }
}

impl GroupCalls {
    pub(super) fn change(&mut self, keys: &mut Keys) -> Result<(), FileError> {
        let reference = |value: &Value| {
            GroupCallReference::new(sim_keys::group(value)?).map_err(|error| error.to_string())
        };
        keys.set("group_calls", &mut self.references, list(reference))?;
        keys.set("group_priority", &mut self.priority, parsed::<Priority>)?;
        keys.set("group_channel", &mut self.has_channel, flag)?;
        keys.set("si10", &mut self.sends_si10, flag)
    }

    /// Its notifications, encoded and read again.
    pub(super) fn notifications(&self) -> impl Iterator<Item = Downlink> + use<> {
        let call = |&reference| {
            let mut call = GroupCall::new(reference);
            (call.priority, call.has_channel) = (self.priority, self.has_channel);
            call
        };
        let blocks =
            gsm::notifications(&self.references.iter().map(call).collect::<Vec<_>>()).unwrap_or_default();
        blocks
            .into_iter()
            .filter_map(|block| Some(Downlink::Notification(Message::decode(&block).ok()?.group_calls())))
    }
}

/// The SI 10 about `cells`, encoded and read again, in a cell with this `list` of neighbours.
pub(super) fn si10(cells: &[Neighbour], list: &[u16]) -> Downlink {
    let messages = Si10::encode(cells, list).unwrap_or_default();
    let read = messages.iter().filter_map(|octets| Si10::decode(octets).ok());
    Downlink::Neighbours(read.flat_map(|message| message.neighbours(list)).collect())
}
