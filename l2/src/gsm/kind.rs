//! The kinds of message, and what each is made of.

use campon_phy::BroadcastMessage;

use super::{BLOCK_OCTETS, rest_octets, sharing, si2quater, si13};
use crate::grammar::Layout;

/// The protocol discriminator of radio resource management, under a skip indicator of zero.
pub(crate) const RADIO_RESOURCES: u8 = 6;

/// A kind of message on the BCCH or CCCH.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kind {
    /// Identity, control channels and selection parameters.
    Si3,
    /// Location area and selection parameters.
    Si4,
    /// What did not fit in SI 4.
    Si7,
    /// The same as SI 7, at another time.
    Si8,
    /// The cell's own channels.
    Si1,
    /// Neighbours.
    Si2,
    /// More neighbours in the same band.
    Si2bis,
    /// Neighbours in other bands.
    Si2ter,
    /// UMTS and LTE neighbours.
    Si2quater,
    /// GPRS parameters.
    Si13,
    /// Any other message type, whose content is not read.
    Other(u8),
    /// Extended access barring.
    Si21,
    /// The networks that share the cell, and whom each bars.
    Si22,
    /// The UMTS and LTE neighbours of each of those networks.
    Si23,
    /// The group calls that are in progress.
    Notification,
}

/// A fixed part of a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Element {
    Ci,
    Lai,
    Control,
    Options,
    Selection,
    Rach,
    Channels,
    NccPermitted,
    /// The cell broadcast channel, which may be absent.
    Cbch,
}

/// Message types (TS 44.018 table 10.4.1).
const TYPES: [(Kind, u8, &str); 14] = [
    (Kind::Si1, 0x19, "si1"),
    (Kind::Si2, 0x1a, "si2"),
    (Kind::Si2bis, 0x02, "si2bis"),
    (Kind::Si2ter, 0x03, "si2ter"),
    (Kind::Si2quater, 0x07, "si2quater"),
    (Kind::Si3, 0x1b, "si3"),
    (Kind::Si4, 0x1c, "si4"),
    (Kind::Si7, 0x1f, "si7"),
    (Kind::Si8, 0x18, "si8"),
    (Kind::Si13, 0x00, "si13"),
    (Kind::Si21, 0x46, "si21"),
    (Kind::Si22, 0x47, "si22"),
    (Kind::Si23, 0x4f, "si23"),
    (Kind::Notification, 0x20, "notification"),
];

impl Kind {
    pub(super) fn of(message_type: u8) -> Self {
        TYPES.iter().find(|entry| entry.1 == message_type).map_or(Self::Other(message_type), |entry| entry.0)
    }

    /// The kind that a block's header names, unless it is no GSM block of this protocol. The rest is not read.
    pub fn of_block(block: &[u8]) -> Option<Self> {
        (block.len() == BLOCK_OCTETS && block[1] == RADIO_RESOURCES).then(|| Self::of(block[2]))
    }

    /// The same as a message that a receiver can wait for, if it is one.
    pub fn broadcast_message(self) -> Option<BroadcastMessage> {
        Some(match self {
            Self::Si1 => BroadcastMessage::Si1,
            Self::Si2 => BroadcastMessage::Si2,
            Self::Si2bis => BroadcastMessage::Si2bis,
            Self::Si2ter => BroadcastMessage::Si2ter,
            Self::Si2quater => BroadcastMessage::Si2quater,
            Self::Si3 => BroadcastMessage::Si3,
            Self::Si4 => BroadcastMessage::Si4,
            Self::Si7 => BroadcastMessage::Si7,
            Self::Si13 => BroadcastMessage::Si13,
            Self::Si21 => BroadcastMessage::Si21,
            Self::Si22 => BroadcastMessage::Si22,
            Self::Si8 | Self::Si23 | Self::Notification | Self::Other(_) => return None,
        })
    }

    /// The octet that names it on the air.
    pub fn message_type(self) -> u8 {
        match self {
            Self::Other(message_type) => message_type,
            _ => TYPES.iter().find(|entry| entry.0 == self).map_or(0, |entry| entry.1),
        }
    }

    /// A short name in lower case, such as `si3`.
    pub fn name(self) -> &'static str {
        match self.message_type() {
            0x04 => "si9",
            0x05 => "si5bis",
            0x06 => "si5ter",
            0x1d => "si5",
            0x1e => "si6",
            0x21 | 0x22 | 0x24 => "paging",
            0x39 | 0x3f => "immediate_assignment",
            0x3a => "immediate_assignment_reject",
            0x3d => "si16",
            0x3e => "si17",
            0x40 => "si18",
            0x41 => "si19",
            0x42 => "si20",
            0x43 => "si15",
            0x44 => "si13alt",
            0x45 => "si2n",
            known => TYPES.iter().find(|entry| entry.1 == known).map_or("unknown", |entry| entry.2),
        }
    }

    /// The fixed elements in order, and the layout of the rest octets.
    pub(super) fn parts(self) -> (&'static [Element], Layout) {
        use Element::*;
        match self {
            Self::Si1 => (&[Channels, Rach], rest_octets::SI1),
            Self::Si2 => (&[Channels, NccPermitted, Rach], &[]),
            Self::Si2bis => (&[Channels, Rach], &[]),
            Self::Si2ter => (&[Channels], rest_octets::SI2TER),
            Self::Si2quater => (&[], si2quater::REST),
            Self::Si3 => (&[Ci, Lai, Control, Options, Selection, Rach], rest_octets::SI3),
            Self::Si4 => (&[Lai, Selection, Rach, Cbch], rest_octets::SI4),
            Self::Si7 | Self::Si8 => (&[], rest_octets::SI7),
            Self::Si13 => (&[], si13::REST),
            Self::Si21 => (&[], sharing::SI21),
            Self::Si22 => (&[], sharing::SI22),
            Self::Si23 => (&[], sharing::SI23),
            Self::Notification => (&[], rest_octets::NOTIFICATION),
            Self::Other(_) => (&[], &[]),
        }
    }

    /// For a message that comes in instances, the fields that hold this one's index and the last one's.
    pub(super) fn instance_fields(self) -> Option<[&'static str; 2]> {
        match self {
            Self::Si2ter => Some(["si2ter_index", "si2ter_count"]),
            Self::Si2quater => Some(["si2quater_index", "si2quater_count"]),
            Self::Si21 => Some(["si21_index", "si21_count"]),
            Self::Si22 => Some(["si22_index", "si22_count"]),
            Self::Si23 => Some(["si23_index", "si23_count"]),
            _ => None,
        }
    }
}
