//! What a terminal did during a survey.

use campon_l2::Position;
use campon_l2::identity::Plmn;
use serde::Serialize;

use super::textual;

/// A change of cell, location area or service, as `report --terminal` lists it. Its cell is given as it was then.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The number of its run.
    pub run: i64,
    /// The time in UTC.
    pub time: String,
    /// What the terminal did.
    #[serde(rename = "event")]
    pub kind: DecisionKind,
    /// How far along the run that was.
    pub metres: Option<f64>,
    /// The latitude there.
    pub latitude: Option<f64>,
    /// The longitude there.
    pub longitude: Option<f64>,
    /// The cell's channel number.
    pub arfcn: Option<u16>,
    /// The cell's network.
    #[serde(with = "textual")]
    pub plmn: Option<Plmn>,
    /// The cell's location area code.
    pub lac: Option<u16>,
    /// The cell's identity.
    pub ci: Option<u16>,
    /// Why, in words.
    pub reason: Option<String>,
    /// The specification and clause behind that.
    pub clause: Option<String>,
}

/// What a terminal did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DecisionKind {
    /// It had no suitable cell, and camped on one.
    Camped,
    /// It went from one suitable cell to another.
    Reselected,
    /// It entered another location area.
    LocationUpdate,
    /// It camped on a cell for emergency calls only.
    LimitedService,
    /// It had no cell at all.
    NoService,
    /// Something that only a later version of campon knows, by its name.
    #[serde(untagged)]
    Other(String),
}

impl Decision {
    /// Where the terminal was.
    pub fn position(&self) -> Option<Position> {
        Some(Position { latitude: self.latitude?, longitude: self.longitude? })
    }
}

impl DecisionKind {
    /// Its name in JSON and in the store.
    pub fn name(&self) -> &str {
        match self {
            Self::Camped => "camped",
            Self::Reselected => "reselected",
            Self::LocationUpdate => "location_update",
            Self::LimitedService => "limited_service",
            Self::NoService => "no_service",
            Self::Other(name) => name,
        }
    }

    pub(crate) fn named(name: String) -> Self {
        let known =
            [Self::Camped, Self::Reselected, Self::LocationUpdate, Self::LimitedService, Self::NoService];
        known.into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Other(name))
    }
}
