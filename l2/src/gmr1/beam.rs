//! What the segments mean.

use super::Position;
use crate::identity::{Lai, Plmn};
use crate::{AccessClasses, Barring, CellInfo, Fields};

/// The radius of the orbit from which segment 3A counts.
pub(super) const NOMINAL_RADIUS_KM: f64 = 42_162.0;
/// The channel number of a neighbour that is not used.
pub(super) const NO_NEIGHBOUR: u16 = 0x7ff;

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

/// Tenths of a degree north and west, as a position.
fn position(north: i32, west: i32) -> Position {
    Position {
        latitude: f64::from(north) / 10.0,
        longitude: f64::from((1800 - west).rem_euclid(3600) - 1800) / 10.0,
    }
}

/// Interprets segment 1A and whichever others `segment` finds by name.
pub(super) fn describe<'a>(
    common: Option<&Fields>,
    segment: impl Fn(&str) -> Option<&'a Fields>,
) -> CellInfo {
    let either = |short, long| segment(short).or_else(|| segment(long));
    let (timing, identity) = (either("2abis", "2a"), segment("3a"));
    let half_db = |fields: Option<&Fields>, name| Some(f32::from(fields?.number::<u8>(name)?) / 2.0);
    let centre =
        identity.and_then(|fields| fields.number("beam_latitude").zip(fields.number("beam_longitude")));

    // The six neighbours are spread over two segments, differently in the two types of block.
    let mut neighbours = [None; 6];
    for (name, first) in [("2a", 0), ("2b", 3), ("2abis", 0), ("2bbis", 1)] {
        let entries = segment(name).map_or(&[][..], |fields| fields.list("neighbours"));
        neighbours[first..].iter_mut().zip(entries).for_each(|(place, entry)| *place = Some(entry));
    }
    let offsets = either("3jbis", "3j").map_or(&[][..], |fields| fields.list("neighbour_centres"));
    let neighbour = |(index, entry): (usize, &Option<&Fields>)| {
        let (entry, offset) =
            ((*entry)?, offsets.get(index).and_then(|it| it.number("north").zip(it.number("west"))));
        Some(NeighbourBeam {
            arfcn: entry.number("arfcn").filter(|&arfcn| arfcn != NO_NEIGHBOUR)?,
            timeslot: entry.number("sa_bcch_stn")?,
            frame_offset: entry.number("relative_frame_offset")?,
            centre: centre
                .zip(offset)
                .map(|(own, offset): ((i32, i32), (i32, i32))| position(own.0 + offset.0, own.1 + offset.1)),
        })
    };
    let beam = Beam {
        hysteresis_db: half_db(common, "sb_reselection_hysteresis"),
        rxlev_select_min_db: half_db(timing, "rxlev_select_min"),
        selection_power_db: half_db(timing, "sb_selection_power"),
        reselection_minutes: identity
            .and_then(|fields| fields.number::<u8>("sb_reselection_timer")?.checked_mul(4)),
        timeslot: timing.and_then(|fields| fields.number("sa_bcch_stn")),
        sb_mask: either("3bbis", "3b").and_then(|fields| fields.number("sb_mask")),
        centre: centre.map(|(north, west)| position(north, west)),
        satellite: identity.and_then(satellite),
        neighbours: neighbours.iter().enumerate().filter_map(neighbour).collect(),
    };
    let mut channels: Vec<u16> = beam.neighbours.iter().map(|neighbour| neighbour.arfcn).collect();
    channels.sort_unstable();
    channels.dedup();
    CellInfo {
        lai: identity.and_then(lai),
        // The two extension bits are set in a beam that carries traffic, so they are not read as barring.
        barring: common.map(|fields| Barring {
            cell_barred: fields.flag("cell_bar_access"),
            classes: AccessClasses::from_mask(fields.number("access_classes").unwrap_or(0)),
        }),
        attach: timing.map(|fields| fields.flag("imsi_attach_detach_ind")),
        neighbours: neighbours.iter().any(Option::is_some).then_some(channels),
        beam: Some(beam),
        ..CellInfo::default()
    }
}

fn lai(fields: &Fields) -> Option<Lai> {
    let plmn = Plmn::from_wire(&fields.number::<u32>("plmn")?.to_be_bytes()[1..]).ok()?;
    Lai::of_beam(plmn, fields.number("msc_id")?, fields.number("spot_beam_id")?).ok()
}

fn satellite(fields: &Fields) -> Option<Satellite> {
    Some(Satellite {
        id: fields.number("sat_id")?,
        system_id: fields.number("sys_id")?,
        position: position(fields.number("satellite_latitude")?, fields.number("satellite_longitude")?),
        radius_km: NOMINAL_RADIUS_KM + 0.005 * f64::from(fields.number::<i32>("satellite_radius")?),
    })
}
