//! A survey's runs and cells, each summed up.

use std::ops::Range;

use campon_l2::Position;
use serde_json::Value;

use super::rules::stretches::SHORTEST_METRES;
use crate::record::{COORDINATE_DECIMALS, Cell, EventLine, LEVEL_DECIMALS, SurveyedCell, rounded};

/// One input.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunSummary {
    /// Its number in the store.
    pub number: i64,
    /// The receiver's name.
    pub sensor: String,
    /// The input's name.
    pub input: String,
    /// When it starts, in UTC.
    pub started: String,
    /// How long it lasts.
    pub seconds: f64,
    /// How far it goes.
    pub metres: f64,
    /// Its dBm are estimated from the noise floor.
    pub is_estimated: bool,
    /// Signals hid the receiver's own noise all along, so those estimates are too low by an unknown amount.
    pub is_lower_bound: bool,
    /// The indices of its stretches among the report's.
    pub stretches: Range<usize>,
}

/// A cell over all runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CellSummary {
    /// Its number in the store.
    pub number: i64,
    /// What it last broadcast.
    pub cell: Cell,
    /// [`cell`](Self::cell) as JSON.
    #[deprecated(since = "0.1.3", note = "use `cell`")]
    pub description: Value,
    /// When it was first heard, in UTC.
    pub first_heard: String,
    /// When it was last heard.
    pub last_heard: String,
    /// How many measurements it has.
    pub measurements: usize,
    /// The highest of them.
    pub best_dbm: Option<f32>,
    /// Where the highest of those that have a place was taken.
    pub best_position: Option<Position>,
    /// Their median.
    pub median_dbm: Option<f32>,
    /// Some of those levels are estimated from the noise floor.
    pub is_estimated: bool,
    /// The alert that it has raised.
    pub alert_event: Option<EventLine>,
    /// [`alert_event`](Self::alert_event) as JSON.
    #[deprecated(since = "0.1.3", note = "use `alert_event`")]
    pub alert: Option<Value>,
    /// The user knows it to be honest.
    pub is_known: bool,
}

impl RunSummary {
    /// Whether it has a route. A fixed sensor has one stretch, which is only its place.
    pub fn has_moved(&self) -> bool {
        self.metres >= SHORTEST_METRES
    }
}

impl CellSummary {
    /// Its alert, unless the user has marked it as honest.
    pub fn standing_alert(&self) -> Option<&EventLine> {
        if self.is_known { None } else { self.alert_event.as_ref() }
    }

    /// The cell as `report` lists it.
    pub fn record(&self) -> SurveyedCell {
        let Cell { channel, broadcast, missing, later_fields, .. } = self.cell.clone();
        SurveyedCell {
            number: self.number,
            channel,
            broadcast,
            level_estimated: self.is_estimated,
            missing,
            later_fields,
            first_heard: self.first_heard.clone(),
            last_heard: self.last_heard.clone(),
            measurements: self.measurements,
            best_dbm: rounded(self.best_dbm, LEVEL_DECIMALS),
            median_dbm: rounded(self.median_dbm, LEVEL_DECIMALS),
            best_latitude: rounded(self.best_position.map(|position| position.latitude), COORDINATE_DECIMALS),
            best_longitude: rounded(
                self.best_position.map(|position| position.longitude),
                COORDINATE_DECIMALS,
            ),
            alert: self.standing_alert().is_some(),
            signs: self.alert_event.as_ref().map(|alert| alert.signs.clone()),
            marked_known: self.is_known,
        }
    }
}
