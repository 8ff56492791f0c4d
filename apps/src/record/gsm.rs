//! What only a GSM cell broadcasts.

use campon_l2::CellInfo;
use campon_l2::gsm::{self, LteCarrier, Operator, Reselection, Subcategory, UmtsCarrier};
use campon_l2::identity::Plmn;
use campon_phy::{Arfcn, Band, Cbch};
use serde::{Deserialize, Serialize};

use super::comparison::Dispensable::*;
use super::comparison::Nature::{Dispensable, Incidental, Mandatory, OptionalInSi3};
use super::comparison::{Comparison, compare_fields};
use super::textual;

const MINUTES_A_DECIHOUR: u16 = 6;

/// A GSM cell's parameters, from its system information (TS 44.018 clause 9.1).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GsmParameters {
    /// RXLEV_ACCESS_MIN.
    pub rxlev_access_min_dbm: Option<i8>,
    /// MS_TXPWR_MAX_CCH, as a power control level.
    pub ms_txpwr_max_cch: Option<u8>,
    /// CELL_RESELECT_HYSTERESIS.
    pub hysteresis_db: Option<u8>,
    /// CELL_BAR_QUALIFY. A cell need not send this and the next four.
    pub cell_bar_qualify: Option<bool>,
    /// CELL_RESELECT_OFFSET. It is negative where the penalty time's reserved value says so.
    pub reselect_offset_db: Option<i16>,
    /// TEMPORARY_OFFSET.
    pub temporary_offset_db: Option<TemporaryOffset>,
    /// PENALTY_TIME.
    pub penalty_seconds: Option<u16>,
    /// POWER_OFFSET.
    pub power_offset_db: Option<u8>,
    /// The period of location updates, or 0 for none.
    pub t3212_minutes: Option<u16>,
    /// Whether the CCCH shares its timeslot with an SDCCH/4.
    pub ccch_combined: Option<bool>,
    /// BS_AG_BLKS_RES.
    pub agch_blocks: Option<u8>,
    /// BS_PA_MFRMS.
    pub paging_multiframes: Option<u8>,
    /// Whether it knows the new establishment causes.
    pub neci: Option<bool>,
    /// Whether it allows calls to be re-established.
    pub reestablishment: Option<bool>,
    /// The network colour codes of the neighbours that may be reported.
    pub ncc_permitted: Option<Vec<u8>>,
    /// The band that its channel numbers from 512 to 810 are in.
    #[serde(with = "textual")]
    pub band_indicator: Option<Band>,
    /// Those of its neighbours that are in PCS 1900.
    pub pcs_neighbours: Option<Vec<u16>>,
    /// Whether it offers GPRS.
    pub gprs: Option<bool>,
    /// The routing area code.
    pub rac: Option<u8>,
    /// PRIORITY_ACCESS_THR, as it is coded.
    pub priority_access_thr: Option<u8>,
    /// Where it notifies group calls, as that is coded.
    pub nch_position: Option<u8>,
    /// Its cell broadcast channel.
    pub cell_broadcast: Option<CellBroadcastChannel>,
    /// The networks that share it, with whom each bars.
    pub operators: Option<Vec<SharingOperator>>,
    /// Its UMTS neighbours.
    pub umts_neighbours: Option<Vec<UmtsNeighbour>>,
    /// Its LTE neighbours.
    pub lte_neighbours: Option<Vec<LteNeighbour>>,
}

/// What is taken from C2 during the penalty time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TemporaryOffset {
    /// The cell is not reselected until the time is over.
    Infinite,
    /// So many decibels.
    #[serde(untagged)]
    Decibels(u8),
}

/// Where a cell sends its cell broadcast.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CellBroadcastChannel {
    /// `SDCCH/4` or `SDCCH/8`.
    pub channel: String,
    /// Its timeslot.
    pub timeslot: u8,
    /// Its carrier, unless it hops.
    pub arfcn: Option<u16>,
    /// Whether it hops.
    pub hopping: bool,
}

/// One of the networks that share a cell.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SharingOperator {
    /// The network.
    #[serde(with = "textual")]
    pub plmn: Option<Plmn>,
    /// Whom it bars from calls.
    pub circuit: DomainBarring,
    /// Whom it bars from packet services.
    pub packet: DomainBarring,
}

/// Whom one network bars from one domain.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DomainBarring {
    /// The access classes that are barred.
    pub barred_classes: Vec<u8>,
    /// Those that extended access barring applies to, if it is in use.
    pub eab_classes: Option<Vec<u8>>,
    /// Which terminals of those classes: `all`, `roaming` or `not-preferred`.
    pub eab_subcategory: Option<String>,
}

/// A UMTS carrier that a cell lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UmtsNeighbour {
    /// Its channel number.
    pub uarfcn: u16,
    /// `fdd` or `tdd`.
    pub mode: String,
    /// The scrambling codes or cell parameters of the cells on it.
    pub codes: Vec<u16>,
}

/// An LTE carrier that a cell lists.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LteNeighbour {
    /// Its channel number.
    pub earfcn: u32,
    /// Its priority for reselection.
    pub priority: Option<u8>,
}

impl GsmParameters {
    pub(super) fn of(info: &CellInfo) -> Self {
        Self {
            rxlev_access_min_dbm: info.selection.map(|selection| selection.rxlev_access_min_dbm),
            ms_txpwr_max_cch: info.selection.map(|selection| selection.ms_txpwr_max_cch),
            hysteresis_db: info.selection.map(|selection| selection.hysteresis_db),
            cell_bar_qualify: info.reselection.map(|reselection| reselection.cell_bar_qualify),
            reselect_offset_db: info.reselection.map(signed_offset_db),
            temporary_offset_db: info.reselection.and_then(temporary_offset),
            penalty_seconds: info.reselection.and_then(|reselection| reselection.penalty_seconds),
            power_offset_db: info.power_offset_db,
            t3212_minutes: info
                .control
                .map(|control| MINUTES_A_DECIHOUR * u16::from(control.t3212_decihours)),
            ccch_combined: info.control.map(|control| control.is_combined()),
            agch_blocks: info.control.map(|control| control.agch_blocks),
            paging_multiframes: info.control.map(|control| control.paging_multiframes),
            neci: info.selection.map(|selection| selection.neci),
            reestablishment: info.random_access.map(|access| access.reestablishment),
            ncc_permitted: info.ncc_permitted.map(|mask| (0..8).filter(|ncc| mask >> ncc & 1 == 1).collect()),
            band_indicator: info.pcs.map(|is_pcs| if is_pcs { Band::Pcs1900 } else { Band::Dcs1800 }),
            pcs_neighbours: pcs_neighbours(info),
            gprs: info.gprs,
            rac: info.rac,
            priority_access_thr: info.priority_access_thr,
            nch_position: info.nch_position,
            cell_broadcast: info.cbch.map(CellBroadcastChannel::of),
            operators: info.operators.as_ref().map(|all| all.iter().map(SharingOperator::of).collect()),
            umts_neighbours: info.umts.as_ref().map(|all| all.iter().map(UmtsNeighbour::of).collect()),
            lte_neighbours: info.lte.as_ref().map(|all| all.iter().map(LteNeighbour::of).collect()),
        }
    }

    pub(super) fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        compare_fields!(comparison, self, latest;
            rxlev_access_min_dbm: Mandatory,
            ms_txpwr_max_cch: Mandatory,
            hysteresis_db: Mandatory,
            cell_bar_qualify: OptionalInSi3,
            reselect_offset_db: OptionalInSi3,
            temporary_offset_db: OptionalInSi3,
            penalty_seconds: OptionalInSi3,
            power_offset_db: OptionalInSi3,
            t3212_minutes: Mandatory,
            ccch_combined: Mandatory,
            agch_blocks: Mandatory,
            paging_multiframes: Mandatory,
            neci: Mandatory,
            reestablishment: Mandatory,
            ncc_permitted: Mandatory,
        );
        let nature = Dispensable(BandIndicator);
        comparison.textual_field("band_indicator", nature, &mut self.band_indicator, &latest.band_indicator);
        compare_fields!(comparison, self, latest;
            pcs_neighbours: Incidental,
            gprs: Mandatory,
            rac: Dispensable(Rac),
            priority_access_thr: Dispensable(PriorityAccessThr),
            nch_position: Dispensable(NchPosition),
            cell_broadcast: Dispensable(CellBroadcast),
            operators: Dispensable(Operators),
            umts_neighbours: Dispensable(UmtsNeighbours),
            lte_neighbours: Dispensable(LteNeighbours),
        );
    }
}

/// With no penalty time, the offset is taken from C2 (TS 45.008 clause 6.4).
fn signed_offset_db(reselection: Reselection) -> i16 {
    let offset_db = i16::from(reselection.offset_db);
    if reselection.penalty_seconds.is_some() { offset_db } else { -offset_db }
}

fn temporary_offset(reselection: Reselection) -> Option<TemporaryOffset> {
    reselection.penalty_seconds?;
    Some(reselection.temporary_offset_db.map_or(TemporaryOffset::Infinite, TemporaryOffset::Decibels))
}

fn pcs_neighbours(info: &CellInfo) -> Option<Vec<u16>> {
    let is_pcs = info.pcs?;
    let mut numbers = info.neighbours.clone()?;
    numbers.retain(|&number| Arfcn::gsm(number, is_pcs).is_some_and(|arfcn| arfcn.band() == Band::Pcs1900));
    Some(numbers)
}

impl CellBroadcastChannel {
    fn of(cbch: Cbch) -> Self {
        Self {
            channel: if cbch.is_combined { "SDCCH/4" } else { "SDCCH/8" }.into(),
            timeslot: cbch.timeslot,
            arfcn: cbch.arfcn,
            hopping: cbch.arfcn.is_none(),
        }
    }
}

impl SharingOperator {
    fn of(operator: &Operator) -> Self {
        Self {
            plmn: Some(operator.plmn),
            circuit: DomainBarring::of(operator.circuit),
            packet: DomainBarring::of(operator.packet),
        }
    }
}

impl DomainBarring {
    fn of(barring: gsm::DomainBarring) -> Self {
        let subcategory = barring.extended.map(|extended| match extended.subcategory {
            Subcategory::All => "all",
            Subcategory::Roaming => "roaming",
            _ => "not-preferred",
        });
        Self {
            barred_classes: barring.classes.iter().collect(),
            eab_classes: barring.extended.map(|extended| extended.classes.iter().collect()),
            eab_subcategory: subcategory.map(String::from),
        }
    }
}

impl UmtsNeighbour {
    fn of(carrier: &UmtsCarrier) -> Self {
        let mode = if carrier.tdd { "tdd" } else { "fdd" };
        Self { uarfcn: carrier.uarfcn, mode: mode.into(), codes: carrier.codes.clone() }
    }
}

impl LteNeighbour {
    fn of(carrier: &LteCarrier) -> Self {
        Self { earfcn: carrier.earfcn, priority: carrier.priority }
    }
}
