//! What the segments mean.

use super::beam::{Beam, NOMINAL_RADIUS_KM, NeighbourBeam, Satellite};
use crate::identity::{Lai, Plmn};
use crate::{AccessClasses, Barring, CellInfo, Fields, Position};

/// The channel number of a neighbour that is not used.
pub(super) const NO_NEIGHBOUR: u16 = 0x7ff;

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
