//! Cells.

use campon_l2::gmr1::{Beam, Position};
use campon_l2::gsm::{DomainBarring, GroupCall, Subcategory};
use campon_l2::identity::Plmn;
use campon_l2::{Cell, CellInfo};
use campon_phy::{Arfcn, Band, Carrier, Doubt, Level, Signal, System};
use serde_json::{Value, json};

use super::{merge, names, rounded};

/// What an input's levels are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    /// They are in dBm already, and it has no dBFS.
    pub is_demodulated: bool,
    /// Their dBm are estimated from the noise floor.
    pub is_estimated: bool,
}

/// Where a signal is.
pub fn place(signal: Signal) -> Value {
    let arfcn = signal.carrier.arfcn().filter(|_| signal.doubt != Some(Doubt::NotStated));
    let mut object = json!({
        "system": signal.carrier.system().name(),
        "band": arfcn.map(|arfcn| arfcn.band().name()),
        "arfcn": arfcn.map(Arfcn::number),
        "freq_hz": arfcn.map(|arfcn| arfcn.downlink_hz().round() as u64),
        "bsic": signal.bsic,
        "channel_certain": signal.is_channel_certain(),
    });
    if let Carrier::Offset(_, hz) = signal.carrier {
        object["offset_hz"] = json!(hz);
    }
    object
}

pub fn network(plmn: Option<Plmn>) -> Value {
    json!({
        "mcc": plmn.map(Plmn::mcc_text),
        "mnc": plmn.map(Plmn::mnc_text),
        "plmn": plmn.map(|plmn| plmn.to_string()),
        "operator": plmn.and_then(names::operator),
        "country": plmn.and_then(names::country),
    })
}

/// What a cell or a block says, with null for all that it does not.
pub fn broadcast(info: &CellInfo, is_beam: bool, position: Option<Position>) -> Value {
    let mut object = network(info.lai.map(|lai| lai.plmn()));
    merge(
        &mut object,
        json!({
            "lac": info.lai.map(|lai| lai.lac()),
            "ci": info.ci,
            "cell_barred": info.barring.map(|barring| barring.cell_barred),
            "barred_classes": info.barring.map(|barring| barring.classes.iter().collect::<Vec<_>>()),
            "max_retrans": info.random_access.map(|access| access.max_retrans),
            "tx_integer": info.random_access.map(|access| access.tx_integer),
            "neighbours": info.neighbours,
            "cell_arfcns": info.cell_arfcns,
            "attach": info.attach,
        }),
    );
    merge(
        &mut object,
        if is_beam { beam(info, &info.beam.clone().unwrap_or_default(), position) } else { gsm(info) },
    );
    object
}

fn gsm(info: &CellInfo) -> Value {
    let (selection, reselection, control) = (info.selection, info.reselection, info.control);
    let is_pcs = |&&number: &&u16| {
        Arfcn::gsm(number, info.pcs == Some(true)).is_some_and(|arfcn| arfcn.band() == Band::Pcs1900)
    };
    let timed = reselection.filter(|it| it.penalty_seconds.is_some());
    json!({
        "rxlev_access_min_dbm": selection.map(|it| it.rxlev_access_min_dbm),
        "ms_txpwr_max_cch": selection.map(|it| it.ms_txpwr_max_cch),
        "hysteresis_db": selection.map(|it| it.hysteresis_db),
        "cell_bar_qualify": reselection.map(|it| it.cell_bar_qualify),
        "reselect_offset_db": reselection.map(|it| i16::from(it.offset_db) * if timed.is_some() { 1 } else { -1 }),
        "temporary_offset_db": timed.map(|it| it.temporary_offset_db.map_or(json!("infinite"), |db| json!(db))),
        "penalty_seconds": timed.and_then(|it| it.penalty_seconds),
        "power_offset_db": info.power_offset_db,
        "t3212_minutes": control.map(|it| 6 * u16::from(it.t3212_decihours)),
        "ccch_combined": control.map(|it| it.is_combined()),
        "agch_blocks": control.map(|it| it.agch_blocks),
        "paging_multiframes": control.map(|it| it.paging_multiframes),
        "neci": selection.map(|it| it.neci),
        "reestablishment": info.random_access.map(|it| it.reestablishment),
        "ncc_permitted": info.ncc_permitted.map(|mask| (0..8).filter(|ncc| mask >> ncc & 1 == 1).collect::<Vec<u8>>()),
        "band_indicator": info.pcs.map(|pcs| if pcs { Band::Pcs1900 } else { Band::Dcs1800 }.name()),
        "pcs_neighbours": info.neighbours.as_ref().filter(|_| info.pcs.is_some())
            .map(|all| all.iter().filter(is_pcs).collect::<Vec<_>>()),
        "gprs": info.gprs,
        "rac": info.rac,
        "priority_access_thr": info.priority_access_thr,
        "nch_position": info.nch_position,
        "cell_broadcast": info.cbch.map(|it| json!({
            "channel": if it.is_combined { "SDCCH/4" } else { "SDCCH/8" },
            "timeslot": it.timeslot,
            "arfcn": it.arfcn,
            "hopping": it.arfcn.is_none(),
        })),
        "operators": info.operators.as_ref().map(|all| {
            all.iter().map(|it| json!({
                "plmn": it.plmn.to_string(),
                "circuit": domain(it.circuit),
                "packet": domain(it.packet),
            })).collect::<Value>()
        }),
        "umts_neighbours": info.umts.as_ref().map(|all| {
            all.iter().map(|it| json!({
                "uarfcn": it.uarfcn,
                "mode": if it.tdd { "tdd" } else { "fdd" },
                "codes": it.codes,
            })).collect::<Value>()
        }),
        "lte_neighbours": info.lte.as_ref().map(|all| {
            all.iter().map(|it| json!({"earfcn": it.earfcn, "priority": it.priority})).collect::<Value>()
        }),
    })
}

fn domain(barring: DomainBarring) -> Value {
    json!({
        "barred_classes": barring.classes.iter().collect::<Vec<_>>(),
        "eab_classes": barring.extended.map(|it| it.classes.iter().collect::<Vec<_>>()),
        "eab_subcategory": barring.extended.map(|it| match it.subcategory {
            Subcategory::All => "all",
            Subcategory::Roaming => "roaming",
            _ => "not-preferred",
        }),
    })
}

/// What a notification says of a call, apart from its group.
pub fn group_call(call: GroupCall) -> Value {
    json!({
        "reference": call.reference.number(),
        "service": if call.is_broadcast { "broadcast" } else { "group" },
        "priority": call.priority.map(|priority| priority.to_string()),
        "emergency": call.is_emergency,
    })
}

fn beam(info: &CellInfo, beam: &Beam, position: Option<Position>) -> Value {
    let (latitude, longitude) = (
        |place: Option<Position>| rounded(place.map(|it| it.latitude), 1),
        |place: Option<Position>| rounded(place.map(|it| it.longitude), 1),
    );
    let (beneath, pointing) = (
        beam.satellite.map(|it| it.position),
        position.zip(beam.satellite).map(|(here, satellite)| here.pointing(satellite)),
    );
    let neighbours = beam.neighbours.iter().map(|it| {
        json!({
            "arfcn": it.arfcn,
            "timeslot": it.timeslot,
            "frame_offset": it.frame_offset,
            "latitude": latitude(it.centre),
            "longitude": longitude(it.centre),
        })
    });
    json!({
        "msc_id": info.lai.map(|lai| lai.msc_id()),
        "spot_beam_id": info.lai.map(|lai| lai.spot_beam_id()),
        "beam_latitude": latitude(beam.centre),
        "beam_longitude": longitude(beam.centre),
        "satellite_id": beam.satellite.map(|it| it.id),
        "system_id": beam.satellite.map(|it| it.system_id),
        "satellite_latitude": latitude(beneath),
        "satellite_longitude": longitude(beneath),
        "satellite_radius_km": rounded(beam.satellite.map(|it| it.radius_km), 3),
        "distance_km": rounded(position.zip(beam.centre).map(|(here, centre)| here.distance_km(centre)), 0),
        "azimuth": rounded(pointing.map(|it| it.azimuth), 1),
        "elevation": rounded(pointing.map(|it| it.elevation), 1),
        "hysteresis_db": beam.hysteresis_db,
        "rxlev_select_min_db": beam.rxlev_select_min_db,
        "selection_power_db": beam.selection_power_db,
        "reselection_minutes": beam.reselection_minutes,
        "timeslot": beam.timeslot,
        "sb_mask": beam.sb_mask,
        "neighbour_beams": info.neighbours.as_ref().map(|_| neighbours.collect::<Value>()),
    })
}

/// What the receiver measured.
pub fn measurements(level: Option<Level>, dbm: Option<f32>, units: Units) -> Value {
    json!({
        "level_dbfs": rounded(level.map(|level| level.dbfs).filter(|_| !units.is_demodulated), 1),
        "level_dbm": rounded(dbm, 1),
        "level_estimated": dbm.map(|_| units.is_estimated),
        "snr_db": rounded(level.and_then(|level| level.snr_db), 1),
        "sinr_db": rounded(level.and_then(|level| level.sinr_db), 1),
        "ppm": rounded(level.and_then(|level| level.ppm), 2),
    })
}

/// A cell as `scan` lists it.
pub fn surveyed(cell: &Cell, dbm_offset: Option<f32>, units: Units, position: Option<Position>) -> Value {
    let mut object = place(cell.signal);
    merge(&mut object, broadcast(&cell.info, cell.signal.carrier.system() == System::Gmr1, position));
    merge(
        &mut object,
        measurements(
            cell.level,
            cell.level.zip(dbm_offset).map(|(level, offset)| level.dbfs + offset),
            units,
        ),
    );
    merge(&mut object, json!({"blocks": cell.blocks, "missing": cell.missing}));
    object
}
