//! Going through two readings of a cell, field by field.
//!
//! Each part of a cell's record lists its own fields here, with the [`Nature`] of each. What follows from that is for
//! the [`Comparison`] to say, so a new field needs no new rule.

use campon_phy::BroadcastMessage::{self, *};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::textual::Textual;

/// How a cell sends a field, which decides what `None` means.
#[derive(Clone, Copy)]
pub(crate) enum Nature {
    /// Every cell sends it, so `None` means unread.
    Mandatory,
    /// The same for a list that these messages add to. It is whole only when none of them is awaited.
    List(&'static [BroadcastMessage]),
    /// The rest octets of SI 3 or SI 7 may leave it out. Once those have come, `None` means absent.
    OptionalInSi3,
    /// `None` may mean unread or absent.
    Dispensable(Dispensable),
    /// It is measured, follows from other fields, or changes all the time.
    Incidental,
}

/// A field that its message may leave out, or whose whole message a cell need not send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Dispensable {
    CellArfcns,
    BandIndicator,
    NchPosition,
    CellBroadcast,
    Rac,
    PriorityAccessThr,
    UmtsNeighbours,
    LteNeighbours,
    Operators,
}

impl Dispensable {
    /// The messages that must all have come, or not be sent at all, before the field is known to be absent.
    pub(crate) fn carried_by(self) -> &'static [BroadcastMessage] {
        match self {
            Self::CellArfcns | Self::BandIndicator | Self::NchPosition => &[Si1],
            Self::CellBroadcast => &[Si4],
            Self::Rac | Self::PriorityAccessThr => &[Si13],
            Self::UmtsNeighbours => &[Si2ter, Si2quater],
            Self::LteNeighbours => &[Si2quater],
            Self::Operators => &[Si21, Si22],
        }
    }
}

impl Nature {
    /// The messages that may yet add to a field that has a value already.
    pub(crate) fn completed_by(self) -> &'static [BroadcastMessage] {
        match self {
            Self::List(messages) => messages,
            Self::OptionalInSi3 => &[Si3, Si7],
            Self::Dispensable(Dispensable::UmtsNeighbours | Dispensable::LteNeighbours) => {
                &[Si2ter, Si2quater]
            }
            Self::Dispensable(Dispensable::Operators) => &[Si21, Si22],
            Self::Mandatory | Self::Dispensable(_) | Self::Incidental => &[],
        }
    }
}

/// One field of two readings.
pub(crate) struct Pair<'a, T> {
    /// Its key in JSON.
    pub(crate) name: &'static str,
    pub(crate) nature: Nature,
    pub(crate) stored: &'a mut Option<T>,
    pub(crate) latest: &'a Option<T>,
    pub(crate) to_json: fn(&Option<T>) -> Value,
}

/// Is shown each field of a stored reading beside that of the latest one, and may change the stored one.
pub(crate) trait Comparison {
    fn visit<T: Clone + PartialEq>(&mut self, pair: Pair<T>);

    fn field<T: Clone + PartialEq + Serialize>(
        &mut self,
        name: &'static str,
        nature: Nature,
        stored: &mut Option<T>,
        latest: &Option<T>,
    ) {
        self.visit(Pair { name, nature, stored, latest, to_json: |value| json!(value) });
    }

    /// The same for a field that JSON holds as text.
    fn textual_field<T: Clone + PartialEq + Textual>(
        &mut self,
        name: &'static str,
        nature: Nature,
        stored: &mut Option<T>,
        latest: &Option<T>,
    ) {
        self.visit(Pair {
            name,
            nature,
            stored,
            latest,
            to_json: |value| json!(value.as_ref().map(T::to_text)),
        });
    }
}

/// Shows a comparison the listed fields of two records, each under its own name and with its nature.
macro_rules! compare_fields {
    ($comparison:ident, $stored:ident, $latest:ident; $($field:ident: $nature:expr,)*) => {
        $($comparison.field(stringify!($field), $nature, &mut $stored.$field, &$latest.$field);)*
    };
}
pub(super) use compare_fields;
