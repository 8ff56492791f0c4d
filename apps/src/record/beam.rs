//! What only a GMR-1 spot beam broadcasts.

use campon_l2::{CellInfo, Position, gmr1};
use serde::{Deserialize, Serialize};

use super::comparison::Nature::{Incidental, Mandatory};
use super::comparison::{Comparison, compare_fields};
use super::rounding::rounded;

/// A beam gives places in tenths of a degree.
const DEGREE_DECIMALS: i32 = 1;
/// It gives its satellite's radius in steps of 5 m.
const RADIUS_DECIMALS: i32 = 3;

/// A spot beam's parameters, and where it and its satellite are. Angles are in degrees.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BeamParameters {
    /// The gateway's part of the location area code.
    pub msc_id: Option<u8>,
    /// The beam's part of it.
    pub spot_beam_id: Option<u16>,
    /// The latitude of the middle of its footprint.
    pub beam_latitude: Option<f64>,
    /// The longitude of that.
    pub beam_longitude: Option<f64>,
    /// The satellite's number within the system.
    pub satellite_id: Option<u8>,
    /// The system's number.
    pub system_id: Option<u8>,
    /// The latitude of the point beneath the satellite.
    pub satellite_latitude: Option<f64>,
    /// The longitude of that.
    pub satellite_longitude: Option<f64>,
    /// The satellite's distance from the Earth's centre.
    pub satellite_radius_km: Option<f64>,
    /// The receiver's distance from the middle of the footprint.
    pub distance_km: Option<f64>,
    /// The satellite's direction from the receiver, clockwise from true north.
    pub azimuth: Option<f64>,
    /// Its height above the receiver's horizon.
    pub elevation: Option<f64>,
    /// SB_RESELECTION_HYSTERESIS.
    pub hysteresis_db: Option<f64>,
    /// RXLEV_SELECT_MIN.
    pub rxlev_select_min_db: Option<f64>,
    /// SB_SELECTION_POWER.
    pub selection_power_db: Option<f64>,
    /// SB_RESELECTION_TIMER.
    pub reselection_minutes: Option<u8>,
    /// SA_BCCH_STN.
    pub timeslot: Option<u8>,
    /// SB_MASK.
    pub sb_mask: Option<u8>,
    /// The beams around it.
    pub neighbour_beams: Option<Vec<NeighbourBeam>>,
}

/// A beam that another one lists.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NeighbourBeam {
    /// Its broadcast carrier.
    pub arfcn: u16,
    /// The timeslot in which its control bursts start.
    pub timeslot: u8,
    /// RELATIVE_FRAME_OFFSET.
    pub frame_offset: u8,
    /// The latitude of the middle of its footprint.
    pub latitude: Option<f64>,
    /// The longitude of that.
    pub longitude: Option<f64>,
}

fn latitude(position: Option<Position>) -> Option<f64> {
    rounded(position.map(|position| position.latitude), DEGREE_DECIMALS)
}

fn longitude(position: Option<Position>) -> Option<f64> {
    rounded(position.map(|position| position.longitude), DEGREE_DECIMALS)
}

impl BeamParameters {
    /// The parameters in `info`, as seen from the `receiver`.
    pub(super) fn of(info: &CellInfo, receiver: Option<Position>) -> Self {
        let beam = info.beam.clone().unwrap_or_default();
        let beneath_satellite = beam.satellite.map(|satellite| satellite.position);
        let distance_km = receiver.zip(beam.centre).map(|(receiver, centre)| receiver.distance_km(centre));
        let pointing = receiver.zip(beam.satellite).map(|(receiver, satellite)| receiver.pointing(satellite));
        Self {
            msc_id: info.lai.map(|lai| lai.msc_id()),
            spot_beam_id: info.lai.map(|lai| lai.spot_beam_id()),
            beam_latitude: latitude(beam.centre),
            beam_longitude: longitude(beam.centre),
            satellite_id: beam.satellite.map(|satellite| satellite.id),
            system_id: beam.satellite.map(|satellite| satellite.system_id),
            satellite_latitude: latitude(beneath_satellite),
            satellite_longitude: longitude(beneath_satellite),
            satellite_radius_km: rounded(
                beam.satellite.map(|satellite| satellite.radius_km),
                RADIUS_DECIMALS,
            ),
            distance_km: rounded(distance_km, 0),
            azimuth: rounded(pointing.map(|pointing| pointing.azimuth), DEGREE_DECIMALS),
            elevation: rounded(pointing.map(|pointing| pointing.elevation), DEGREE_DECIMALS),
            hysteresis_db: beam.hysteresis_db.map(f64::from),
            rxlev_select_min_db: beam.rxlev_select_min_db.map(f64::from),
            selection_power_db: beam.selection_power_db.map(f64::from),
            reselection_minutes: beam.reselection_minutes,
            timeslot: beam.timeslot,
            sb_mask: beam.sb_mask,
            neighbour_beams: info
                .neighbours
                .is_some()
                .then(|| beam.neighbours.iter().map(NeighbourBeam::of).collect()),
        }
    }

    /// The middle of its footprint.
    pub fn centre(&self) -> Option<Position> {
        Some(Position { latitude: self.beam_latitude?, longitude: self.beam_longitude? })
    }

    pub(super) fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        compare_fields!(comparison, self, latest;
            msc_id: Mandatory,
            spot_beam_id: Mandatory,
            beam_latitude: Mandatory,
            beam_longitude: Mandatory,
            satellite_id: Mandatory,
            system_id: Mandatory,
            satellite_latitude: Incidental,
            satellite_longitude: Incidental,
            satellite_radius_km: Incidental,
            distance_km: Incidental,
            azimuth: Incidental,
            elevation: Incidental,
            hysteresis_db: Mandatory,
            rxlev_select_min_db: Mandatory,
            selection_power_db: Mandatory,
            reselection_minutes: Mandatory,
            timeslot: Mandatory,
            sb_mask: Mandatory,
            neighbour_beams: Incidental,
        );
    }
}

impl NeighbourBeam {
    fn of(neighbour: &gmr1::NeighbourBeam) -> Self {
        Self {
            arfcn: neighbour.arfcn,
            timeslot: neighbour.timeslot,
            frame_offset: neighbour.frame_offset,
            latitude: latitude(neighbour.centre),
            longitude: longitude(neighbour.centre),
        }
    }

    /// The middle of its footprint.
    pub fn centre(&self) -> Option<Position> {
        Some(Position { latitude: self.latitude?, longitude: self.longitude? })
    }
}
