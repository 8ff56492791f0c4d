//! A GSM cell as the signs look at it.

use campon_phy::{Arfcn, System};
use serde_json::Value;

use crate::survey::route::Reading;
use crate::survey::rules::changes;
use crate::survey::rules::presence::Presence;
use crate::survey::store::cells::Stored;
use crate::survey::store::channels;

pub(super) struct Profile<'a> {
    pub(super) stored: Stored,
    pub(super) presence: &'a Presence,
    pub(super) channel: Option<Arfcn>,
    pub(super) is_on_air: bool,
    /// Its recent level, if it is on the air.
    pub(super) reading: Option<Reading>,
}

impl<'a> Profile<'a> {
    /// A spot beam has none.
    pub(super) fn new(
        stored: Stored,
        presence: &'a Presence,
        now: f64,
        reading: Option<Reading>,
    ) -> Option<Self> {
        let channel = channels::of(&stored.description);
        let is_gsm = stored.description["system"] == System::Gsm.name();
        is_gsm.then(|| Self { stored, presence, channel, is_on_air: presence.is_on_air(now), reading })
    }

    pub(super) fn field(&self, key: &str) -> &Value {
        &self.stored.description[key]
    }

    pub(super) fn number(&self, key: &str) -> Option<i64> {
        self.field(key).as_i64()
    }

    /// A cell that has raised an alert does not become normal by staying.
    pub(super) fn is_suspect(&self) -> bool {
        self.stored.has_alerted && !self.stored.is_known
    }

    /// The channels that it lists besides its own, if all of its list has been read.
    pub(super) fn neighbours(&self) -> Option<Vec<u16>> {
        let listed = self
            .field("neighbours")
            .as_array()
            .filter(|_| changes::is_read(&self.stored.description, "neighbours"))?;
        let others = listed.iter().filter(|&number| number != self.field("arfcn"));
        Some(others.filter_map(|number| number.as_u64()?.try_into().ok()).collect())
    }

    pub(super) fn lists(&self, number: Option<i64>) -> bool {
        self.neighbours().is_some_and(|all| all.into_iter().any(|own| Some(own.into()) == number))
    }

    /// What it adds to its level for C2, in dB (TS 45.008 clause 6.4).
    pub(super) fn advantage_db(&self) -> Option<i64> {
        self.number("reselect_offset_db").unwrap_or(0).checked_sub(self.number("rxlev_access_min_dbm")?)
    }
}
