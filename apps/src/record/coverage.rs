//! What a survey has gathered: its cells, each 100 m of its routes, and the holes in their coverage.

use campon_l2::identity::Plmn;
use serde::Serialize;

use super::cell::{Broadcast, Cell};
use super::channel::Channel;
use super::event::Sign;
use super::lenient::Object;
use super::textual;

/// A cell that a running survey has heard, as its live screen shows it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WatchedCell {
    /// The cell, with its recent level.
    #[serde(flatten)]
    pub cell: Cell,
    /// Its number in the store, once it is there.
    pub number: Option<i64>,
    /// How long ago it was last heard.
    pub silent_seconds: Option<f64>,
    /// Whether it has raised an alert, and is not marked as known.
    pub alert: bool,
}

/// A cell over all runs of a survey, as `report` lists it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SurveyedCell {
    /// Its number in the store.
    pub number: i64,
    /// Where it last was.
    #[serde(flatten)]
    pub channel: Channel,
    /// What it last broadcast.
    #[serde(flatten)]
    pub broadcast: Broadcast,
    /// Whether some of its levels are estimated from the noise floor.
    pub level_estimated: bool,
    /// The names of the messages that have never come.
    pub missing: Option<Vec<String>>,
    #[serde(flatten)]
    pub(crate) later_fields: Object,
    /// When it was first heard, in UTC.
    pub first_heard: String,
    /// When it was last heard.
    pub last_heard: String,
    /// How many measurements it has.
    pub measurements: usize,
    /// The highest of them.
    pub best_dbm: Option<f64>,
    /// Their median.
    pub median_dbm: Option<f64>,
    /// The latitude of the highest of those that have a position.
    pub best_latitude: Option<f64>,
    /// The longitude of that one.
    pub best_longitude: Option<f64>,
    /// Whether it has raised an alert, and is not marked as known.
    pub alert: bool,
    /// The signs for which it raised one.
    pub signs: Option<Vec<Sign>>,
    /// Whether the user knows it to be honest.
    pub marked_known: bool,
}

/// 100 m of a route, as `report --coverage` lists it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// Where it starts, from the start of its run.
    pub metres: u32,
    /// The latitude of its middle.
    pub latitude: Option<f64>,
    /// The longitude of its middle.
    pub longitude: Option<f64>,
    /// The strongest cell's identity.
    pub ci: Option<u16>,
    /// That cell's mean power.
    pub level_dbm: Option<f64>,
    /// What 95 % of that cell's measurements exceed.
    pub level_95_dbm: Option<f64>,
    /// Whether that reaches the level asked for. It is unknown where too little was listened to.
    pub covered: Option<bool>,
    /// Whether the levels are estimated from the noise floor.
    pub level_estimated: bool,
    /// Whether part of it is far from a fix.
    pub interpolated: bool,
    /// The strongest cell's channel number.
    pub arfcn: Option<u16>,
    /// That cell's network.
    #[serde(with = "textual")]
    pub plmn: Option<Plmn>,
    /// That cell's location area code.
    pub lac: Option<u16>,
    /// The identity of the cell that the terminal was camped on.
    pub serving_ci: Option<u16>,
    /// The number of its run.
    pub run: i64,
    /// The sensor's name.
    pub sensor: String,
    /// Whether the levels may be too low by any amount, since signals hid the noise that they are estimated from.
    pub level_lower_bound: bool,
}

/// Stretches in a row that are not covered, as `report --holes` lists them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hole {
    /// The number of its run.
    pub run: i64,
    /// Where it starts, from the start of the run.
    pub metres: u32,
    /// How long it is.
    pub length_metres: u32,
    /// The latitude of its middle.
    pub latitude: Option<f64>,
    /// The longitude of its middle.
    pub longitude: Option<f64>,
    /// The level of its worst stretch. There is none if a stretch had no cell.
    pub level_95_dbm: Option<f64>,
    /// Whether that is estimated from the noise floor.
    pub level_estimated: bool,
    /// Whether part of it is far from a fix.
    pub interpolated: bool,
    /// The identities of the first few cells that are the strongest in it. A spot beam has none.
    pub cells: Vec<Option<u16>>,
    /// Whether it may be no hole at all, since signals hid the noise that its levels are estimated from.
    pub level_lower_bound: bool,
}
