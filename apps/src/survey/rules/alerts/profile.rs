//! A GSM cell as the signs look at it.

use campon_l2::identity::Plmn;

use crate::record::{Broadcast, GsmParameters};
use crate::survey::levels::Reading;
use crate::survey::rules::presence;
use crate::survey::rules::reception::Presence;
use crate::survey::stored_cell::StoredCell;

/// A cell that has gone is judged once more within this time, for how briefly it was there.
const AFTERTHOUGHT_SECONDS: f64 = 180.0;

pub(in crate::survey) struct Profile<'a> {
    pub(in crate::survey) stored: StoredCell,
    pub(super) gsm: GsmParameters,
    pub(super) presence: &'a Presence,
    pub(super) is_on_air: bool,
    /// Its recent level, if it is on the air.
    pub(super) reading: Option<Reading>,
}

impl<'a> Profile<'a> {
    /// The profile after these `seconds` of input. A spot beam has none.
    pub(in crate::survey) fn new(
        stored: StoredCell,
        presence: &'a Presence,
        seconds: f64,
        reading: Option<Reading>,
    ) -> Option<Self> {
        let gsm = stored.cell().broadcast.gsm.clone()?;
        let is_on_air = presence::is_on_air(presence, seconds);
        Some(Self { stored, gsm, presence, is_on_air, reading: if is_on_air { reading } else { None } })
    }

    /// Whether it may raise an alert at this `time`.
    pub(in crate::survey) fn is_to_be_judged(&self, time: f64) -> bool {
        let has_just_gone = self.presence.is_gone && time - self.presence.last_heard < AFTERTHOUGHT_SECONDS;
        // An alert is given only once, so not before the list that three of the signs rest on.
        let has_list = self.broadcast().neighbours.is_some();
        (self.is_on_air || has_just_gone) && has_list && !self.stored.has_alerted && !self.stored.is_known
    }

    pub(super) fn broadcast(&self) -> &Broadcast {
        &self.stored.cell().broadcast
    }

    pub(super) fn plmn(&self) -> Option<Plmn> {
        self.broadcast().network.plmn
    }

    pub(super) fn arfcn(&self) -> Option<u16> {
        self.stored.cell().channel.arfcn
    }

    /// The channels that it lists besides its own, if all of its list has been read.
    pub(super) fn neighbours(&self) -> Option<Vec<u16>> {
        let listed = self.stored.cell().whole_neighbours()?.iter().copied();
        Some(listed.filter(|&number| Some(number) != self.arfcn()).collect())
    }

    pub(super) fn lists(&self, arfcn: Option<u16>) -> bool {
        self.neighbours().zip(arfcn).is_some_and(|(listed, arfcn)| listed.contains(&arfcn))
    }

    /// What it adds to its level for C2, in dB (TS 45.008 clause 6.4).
    pub(super) fn advantage_db(&self) -> Option<i32> {
        Some(i32::from(self.gsm.reselect_offset_db.unwrap_or(0)) - i32::from(self.gsm.rxlev_access_min_dbm?))
    }
}
