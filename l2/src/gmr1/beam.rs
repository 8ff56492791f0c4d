//! What a spot beam says of itself, its satellite and its neighbours.

use crate::Position;

/// The radius of the orbit from which segment 3A counts.
pub(super) const NOMINAL_RADIUS_KM: f64 = 42_162.0;

/// What a spot beam broadcasts beyond what a GSM cell does. Whatever was not received is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Beam {
    /// SB_RESELECTION_HYSTERESIS.
    pub hysteresis_db: Option<f32>,
    /// RXLEV_SELECT_MIN, a relative figure that raises the threshold for camping.
    pub rxlev_select_min_db: Option<f32>,
    /// SB_SELECTION_POWER.
    pub selection_power_db: Option<f32>,
    /// SB_RESELECTION_TIMER.
    pub reselection_minutes: Option<u8>,
    /// SA_BCCH_STN: the timeslot in which its control bursts start.
    pub timeslot: Option<u8>,
    /// What its random access bursts mask their check bits with.
    pub sb_mask: Option<u8>,
    /// The middle of its footprint.
    pub centre: Option<Position>,
    /// The satellite that sends it.
    pub satellite: Option<Satellite>,
    /// The beams around it, as far as they have been received.
    pub neighbours: Vec<NeighbourBeam>,
}

/// A satellite, and where it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Satellite {
    /// Its number within the system.
    pub id: u8,
    /// The system's number.
    pub system_id: u8,
    /// The point beneath it.
    pub position: Position,
    /// Its distance from the Earth's centre.
    pub radius_km: f64,
}

impl Default for Satellite {
    fn default() -> Self {
        Self { id: 0, system_id: 0, position: Position::default(), radius_km: NOMINAL_RADIUS_KM }
    }
}

/// One of a beam's six neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NeighbourBeam {
    /// Its broadcast carrier.
    pub arfcn: u16,
    /// The timeslot in which its control bursts start.
    pub timeslot: u8,
    /// RELATIVE_FRAME_OFFSET.
    pub frame_offset: u8,
    /// The middle of its footprint.
    pub centre: Option<Position>,
}
