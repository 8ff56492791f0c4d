//! From a beam to its blocks: what a gateway would broadcast.

use super::beam::NOMINAL_RADIUS_KM;
use super::meaning::NO_NEIGHBOUR;
use super::{BLOCK_FRAMES, BLOCK_OCTETS, FRAME_NUMBERS, Message, NeighbourBeam, Position};
use crate::{CellInfo, EncodeError, Fields, Value};

/// Tenths of a degree north and west.
fn tenths(position: Position) -> (i64, i64) {
    (
        (10.0 * position.latitude).round() as i64,
        ((-10.0 * position.longitude).round() as i64).rem_euclid(3600),
    )
}

/// Four blocks of type 1, with segments 2Abis, 3A, 2Bbis and 3Jbis. The first is sent in the broadcast period
/// that holds frame `frame_number`. The order on the air is not known; this one is ours.
///
/// Only `lai` is required. The first six of the beam's neighbours are sent, or else of the plain channel
/// numbers.
pub fn broadcast_cycle(info: &CellInfo, frame_number: u32) -> Result<Vec<[u8; BLOCK_OCTETS]>, EncodeError> {
    let (beam, barring) = (info.beam.clone().unwrap_or_default(), info.barring.unwrap_or_default());
    let half_db = |db: Option<f32>| (2.0 * db.unwrap_or(0.0)).round() as i64;
    let common = Fields::default()
        .with("access_classes", barring.classes.mask())
        .with("cell_bar_access", barring.cell_barred)
        .with("sb_reselection_hysteresis", half_db(beam.hysteresis_db));

    let period = frame_number % FRAME_NUMBERS / BLOCK_FRAMES;
    let timing = Fields::default()
        .with("sa_bcch_stn", beam.timeslot.unwrap_or(0))
        .with("superframe_num", period / 8)
        .with("multiframe_num", period / 2 % 4)
        .with("mffn_high_bit", period % 2)
        .with("rxlev_select_min", half_db(beam.rxlev_select_min_db))
        .with("sb_selection_power", half_db(beam.selection_power_db))
        .with("imsi_attach_detach_ind", info.attach.unwrap_or(true));

    let (lai, satellite) = (info.lai.ok_or(EncodeError::Missing("lai"))?, beam.satellite.unwrap_or_default());
    let (centre, beneath) = (tenths(beam.centre.unwrap_or_default()), tenths(satellite.position));
    let identity = Fields::default()
        .with("plmn", lai.plmn().to_wire().into_iter().fold(0, |value, octet| value << 8 | i64::from(octet)))
        .with("msc_id", lai.msc_id())
        .with("spot_beam_id", lai.spot_beam_id())
        .with("sat_id", satellite.id)
        .with("sys_id", satellite.system_id)
        .with("satellite_latitude", beneath.0)
        .with("satellite_longitude", beneath.1)
        .with("satellite_radius", ((satellite.radius_km - NOMINAL_RADIUS_KM) / 0.005).round() as i64)
        .with("beam_latitude", centre.0)
        .with("beam_longitude", centre.1)
        .with("sb_reselection_timer", beam.reselection_minutes.unwrap_or(0) / 4);

    let mut neighbours = beam.neighbours;
    if neighbours.is_empty() {
        neighbours.extend(
            info.neighbours
                .iter()
                .flatten()
                .map(|&arfcn| NeighbourBeam { arfcn, ..NeighbourBeam::default() }),
        );
    }
    neighbours.resize(6, NeighbourBeam { arfcn: NO_NEIGHBOUR, timeslot: 31, frame_offset: 7, centre: None });
    let carrier = |neighbour: &NeighbourBeam| {
        let fields = Fields::default().with("arfcn", neighbour.arfcn).with("sa_bcch_stn", neighbour.timeslot);
        fields.with("relative_frame_offset", neighbour.frame_offset)
    };
    let offset = |neighbour: &NeighbourBeam| {
        let (north, west) = neighbour.centre.map_or(centre, tenths);
        Fields::default()
            .with("north", north - centre.0)
            .with("west", (west - centre.1 + 1800).rem_euclid(3600) - 1800)
    };
    let listing =
        |mut fields: Fields, name, entries: &[NeighbourBeam], entry: &dyn Fn(&NeighbourBeam) -> Fields| {
            fields.set(name, Value::List(entries.iter().map(entry).collect()));
            fields
        };
    [
        ("2abis", listing(timing, "neighbours", &neighbours[..1], &carrier)),
        ("3a", identity),
        ("2bbis", listing(Fields::default(), "neighbours", &neighbours[1..], &carrier)),
        ("3jbis", listing(Fields::default(), "neighbour_centres", &neighbours, &offset)),
    ]
    .into_iter()
    .map(|(segment, fields)| Message::new(Some(common.clone()), segment, fields).encode())
    .collect()
}
