//! A cell: where it is, what it broadcasts, and how it is received.

use std::collections::HashSet;
use std::sync::LazyLock;

use campon_l2::{CellInfo, Position};
use campon_phy::BroadcastMessage::{self, *};
use campon_phy::{Level, System};
use serde::{Deserialize, Serialize};

use super::beam::BeamParameters;
use super::channel::Channel;
use super::comparison::Nature::{Dispensable, Incidental, List, Mandatory};
use super::comparison::{self, Comparison, compare_fields};
use super::gsm::GsmParameters;
use super::lenient::{self, Object};
use super::network::Network;
use super::rounding::{LEVEL_DECIMALS, rounded};

/// The messages that add to the list of neighbours, or say that another one does.
const NEIGHBOUR_MESSAGES: &[BroadcastMessage] =
    &[Si2, Si2bis, Si2ter, Si3, Segment2a, Segment2b, Segment3a, Segment3j];
const PPM_DECIMALS: i32 = 2;

/// A cell or a spot beam, as `scan` lists it.
///
/// Any JSON object deserializes to one. A field that is missing or makes no sense is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Object")]
#[non_exhaustive]
pub struct Cell {
    /// Where it is.
    #[serde(flatten)]
    pub channel: Channel,
    /// What it broadcasts.
    #[serde(flatten)]
    pub broadcast: Broadcast,
    /// How it is received.
    #[serde(flatten)]
    pub measurement: Measurement,
    /// How many of its blocks were decoded.
    pub blocks: Option<u64>,
    /// The names of the messages that it should be sending, but that have not come.
    pub missing: Option<Vec<String>>,
    /// The fields that a later version of campon has written. They are passed on as they are.
    #[serde(flatten)]
    pub(crate) later_fields: Object,
}

/// What a cell, or one block of it, says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Broadcast {
    /// Its network.
    #[serde(flatten)]
    pub network: Network,
    /// The location area code.
    pub lac: Option<u16>,
    /// The cell identity. A spot beam has none.
    pub ci: Option<u16>,
    /// CELL_BAR_ACCESS.
    pub cell_barred: Option<bool>,
    /// The access classes that it bars. Class 10 is emergency calls.
    pub barred_classes: Option<Vec<u8>>,
    /// How often a channel request may be repeated.
    pub max_retrans: Option<u8>,
    /// The slots that the repeats are spread over.
    pub tx_integer: Option<u8>,
    /// The channel numbers of its neighbours.
    pub neighbours: Option<Vec<u16>>,
    /// Its own channel numbers.
    pub cell_arfcns: Option<Vec<u16>>,
    /// Whether terminals report being switched on and off.
    pub attach: Option<bool>,
    /// What only a GSM cell has.
    #[serde(flatten, skip_deserializing)]
    pub gsm: Option<GsmParameters>,
    /// What only a spot beam has.
    #[serde(flatten, skip_deserializing)]
    pub beam: Option<BeamParameters>,
}

/// What the receiver measured of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Measurement {
    /// Its power against the converter's full scale. A capture of blocks has none.
    pub level_dbfs: Option<f64>,
    /// Its power at the antenna.
    pub level_dbm: Option<f64>,
    /// Whether that is estimated from the noise floor, for want of a calibration.
    pub level_estimated: Option<bool>,
    /// Es/N0.
    pub snr_db: Option<f64>,
    /// The same against noise and interference together.
    pub sinr_db: Option<f64>,
    /// The receiver's crystal error as this carrier shows it.
    pub ppm: Option<f64>,
    /// The carrier against everything else in its channel, noise included, before any other cell is taken away.
    pub c_over_i_db: Option<f64>,
    /// RXQUAL, from 0 to 7, by the bit errors that an ordinary terminal would have. A spot beam has none.
    pub rxqual: Option<u8>,
    /// Whether its dBm may be too low by any amount, since signals hid the noise that they are estimated from.
    pub level_lower_bound: Option<bool>,
}

/// What an input's levels are. [`Calibration::units`](crate::pipeline::Calibration::units) gives them.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Units {
    /// They are in dBm already, and the input has no dBFS.
    pub is_demodulated: bool,
    /// Their dBm are estimated from the noise floor.
    pub is_estimated: bool,
    /// As [`Scale::is_lower_bound`](crate::pipeline::Scale::is_lower_bound).
    pub is_lower_bound: bool,
}

impl Cell {
    /// The fields that `scan --csv` prints. Later versions add theirs at the end.
    pub const CSV_COLUMNS: &[&str] = &[
        "system",
        "band",
        "arfcn",
        "freq_hz",
        "offset_hz",
        "bsic",
        "mcc",
        "mnc",
        "operator",
        "country",
        "lac",
        "ci",
        "msc_id",
        "spot_beam_id",
        "level_dbfs",
        "level_dbm",
        "level_estimated",
        "snr_db",
        "ppm",
        "cell_barred",
        "barred_classes",
        "max_retrans",
        "tx_integer",
        "neighbours",
        "cell_arfcns",
        "channel_certain",
        "c_over_i_db",
        "rxqual",
        "level_lower_bound",
    ];

    /// The record of `cell`. Adding `dbm_offset` makes its level dBm. From the receiver's `position`, a spot beam
    /// gets its distance and the direction of its satellite.
    pub fn of(
        cell: &campon_l2::Cell,
        dbm_offset: Option<f32>,
        units: Units,
        position: Option<Position>,
    ) -> Self {
        let dbm = cell.level.zip(dbm_offset).map(|(level, offset)| level.dbfs + offset);
        Self {
            channel: Channel::of(cell.signal),
            broadcast: Broadcast::of(&cell.info, cell.signal.carrier.system(), position),
            measurement: Measurement::of(cell.level, dbm, units),
            blocks: Some(cell.blocks),
            missing: Some(cell.missing.iter().map(|&name| name.into()).collect()),
            later_fields: Object::new(),
        }
    }

    /// Whether the cell should be sending `message`, and that has not come.
    pub(crate) fn awaits(&self, message: BroadcastMessage) -> bool {
        self.missing.iter().flatten().any(|name| name == message.name())
    }

    /// Its neighbours, if all of their list has been read.
    pub(crate) fn whole_neighbours(&self) -> Option<&[u16]> {
        let is_whole = !NEIGHBOUR_MESSAGES.iter().any(|&message| self.awaits(message));
        if is_whole { self.broadcast.neighbours.as_deref() } else { None }
    }

    /// Shows `comparison` every field but the carrier, `missing` and those of later versions.
    pub(crate) fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        self.channel.compare(&latest.channel, comparison);
        self.broadcast.compare(&latest.broadcast, comparison);
        self.measurement.compare(&latest.measurement, comparison);
        compare_fields!(comparison, self, latest; blocks: Incidental,);
    }
}

impl From<Object> for Cell {
    fn from(mut object: Object) -> Self {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Progress {
            blocks: Option<u64>,
            missing: Option<Vec<String>>,
        }
        let Progress { blocks, missing } = lenient::read(&object);
        let channel: Channel = lenient::read(&object);
        let mut broadcast: Broadcast = lenient::read(&object);
        match channel.system {
            Some(System::Gsm) => broadcast.gsm = Some(lenient::read(&object)),
            Some(System::Gmr1) => broadcast.beam = Some(lenient::read(&object)),
            _ => {}
        }
        let measurement = lenient::read(&object);
        let known = known_keys(channel.system);
        object.retain(|key, _| !known.contains(key));
        Self { channel, broadcast, measurement, blocks, missing, later_fields: object }
    }
}

/// The keys that this version has for a cell of `system`.
fn known_keys(system: Option<System>) -> &'static HashSet<String> {
    static GSM: LazyLock<HashSet<String>> = LazyLock::new(|| keys_with(Some(GsmParameters::default()), None));
    static BEAM: LazyLock<HashSet<String>> =
        LazyLock::new(|| keys_with(None, Some(BeamParameters::default())));
    static COMMON: LazyLock<HashSet<String>> = LazyLock::new(|| keys_with(None, None));
    match system {
        Some(System::Gsm) => &GSM,
        Some(System::Gmr1) => &BEAM,
        _ => &COMMON,
    }
}

fn keys_with(gsm: Option<GsmParameters>, beam: Option<BeamParameters>) -> HashSet<String> {
    let cell = Cell {
        // With no offset, its key would be left out.
        channel: Channel { offset_hz: Some(0), ..Channel::default() },
        broadcast: Broadcast { gsm, beam, ..Broadcast::default() },
        ..Cell::default()
    };
    lenient::object_of(&cell).into_iter().map(|(key, _)| key).collect()
}

impl Broadcast {
    /// The record of `info`, which is of this `system`, as seen from `position`.
    pub fn of(info: &CellInfo, system: System, position: Option<Position>) -> Self {
        let is_beam = system == System::Gmr1;
        Self {
            network: Network::of(info.lai.map(|lai| lai.plmn())),
            lac: info.lai.map(|lai| lai.lac()),
            ci: info.ci,
            cell_barred: info.barring.map(|barring| barring.cell_barred),
            barred_classes: info.barring.map(|barring| barring.classes.iter().collect()),
            max_retrans: info.random_access.map(|access| access.max_retrans),
            tx_integer: info.random_access.map(|access| access.tx_integer),
            neighbours: info.neighbours.clone(),
            cell_arfcns: info.cell_arfcns.clone(),
            attach: info.attach,
            gsm: (!is_beam).then(|| GsmParameters::of(info)),
            beam: is_beam.then(|| BeamParameters::of(info, position)),
        }
    }

    /// A spot beam's number within its gateway's area.
    pub fn spot_beam_id(&self) -> Option<u16> {
        self.beam.as_ref()?.spot_beam_id
    }

    fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        self.network.compare(&latest.network, comparison);
        compare_fields!(comparison, self, latest;
            lac: Mandatory,
            ci: Mandatory,
            cell_barred: Mandatory,
            barred_classes: Mandatory,
            max_retrans: Mandatory,
            tx_integer: Mandatory,
            neighbours: List(NEIGHBOUR_MESSAGES),
            cell_arfcns: Dispensable(comparison::Dispensable::CellArfcns),
            attach: Mandatory,
        );
        if let Some(latest) = &latest.gsm {
            self.gsm.get_or_insert_default().compare(latest, comparison);
        }
        if let Some(latest) = &latest.beam {
            self.beam.get_or_insert_default().compare(latest, comparison);
        }
    }
}

impl Measurement {
    /// The record of `level`, which is `dbm` at the antenna.
    pub fn of(level: Option<Level>, dbm: Option<f32>, units: Units) -> Self {
        let dbfs = if units.is_demodulated { None } else { level.map(|level| level.dbfs) };
        Self {
            level_dbfs: rounded(dbfs, LEVEL_DECIMALS),
            level_dbm: rounded(dbm, LEVEL_DECIMALS),
            level_estimated: dbm.map(|_| units.is_estimated),
            snr_db: rounded(level.and_then(|level| level.snr_db), LEVEL_DECIMALS),
            sinr_db: rounded(level.and_then(|level| level.sinr_db), LEVEL_DECIMALS),
            ppm: rounded(level.and_then(|level| level.ppm), PPM_DECIMALS),
            c_over_i_db: rounded(level.and_then(|level| level.c_over_i_db), LEVEL_DECIMALS),
            rxqual: level.and_then(|level| level.rxqual()),
            level_lower_bound: dbm.map(|_| units.is_lower_bound),
        }
    }

    /// Whether its dBm are known to be an estimate.
    pub fn is_estimated(&self) -> bool {
        self.level_estimated == Some(true)
    }

    fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        compare_fields!(comparison, self, latest;
            level_dbfs: Incidental,
            level_dbm: Incidental,
            level_estimated: Incidental,
            snr_db: Incidental,
            sinr_db: Incidental,
            ppm: Incidental,
            c_over_i_db: Incidental,
            rxqual: Incidental,
            level_lower_bound: Incidental,
        );
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use serde_json::json;

    use super::*;
    use crate::record::comparison::Pair;

    fn empty(system: &str) -> Cell {
        serde_json::from_value(json!({"system": system, "offset_hz": 0})).unwrap()
    }

    fn keys(cell: &Cell) -> BTreeSet<String> {
        lenient::object_of(cell).keys().cloned().collect()
    }

    impl Comparison for BTreeSet<String> {
        fn visit<T>(&mut self, pair: Pair<T>) {
            assert!(self.insert(pair.name.into()), "{} is compared twice", pair.name);
        }
    }

    #[test]
    fn every_field_is_compared_once_under_its_key() {
        for cell in [empty("gsm"), empty("gmr1")] {
            let mut compared =
                BTreeSet::from(["band", "arfcn", "freq_hz", "channel_certain", "missing"].map(String::from));
            cell.clone().compare(&cell, &mut compared);
            assert_eq!(compared, keys(&cell));
        }
    }

    #[test]
    fn every_column_is_a_field() {
        let fields = &keys(&empty("gsm")) | &keys(&empty("gmr1"));
        for &column in Cell::CSV_COLUMNS {
            assert!(fields.contains(column), "{column}");
        }
    }

    #[test]
    fn a_field_that_makes_no_sense_costs_no_other_and_an_unknown_one_is_kept() {
        let edited = json!({"system": "gsm", "plmn": "x", "mcc": "262", "lac": -1, "ci": 7, "rac": [], "gprs": true, "new": [1]});
        let cell: Cell = serde_json::from_value(edited).unwrap();
        let Broadcast { network, lac, ci, gsm: Some(gsm), .. } = &cell.broadcast else { panic!("{cell:?}") };
        assert_eq!((network.plmn, *lac, gsm.rac), (None, None, None));
        assert_eq!((network.mcc.as_deref(), *ci, gsm.gprs), (Some("262"), Some(7), Some(true)));
        assert!(serde_json::to_string(&cell).unwrap().ends_with(r#""missing":null,"new":[1]}"#));
    }
}
