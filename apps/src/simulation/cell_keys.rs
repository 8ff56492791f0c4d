//! A scenario's cell: its keys, and what it broadcasts.

use std::time::Duration;

use campon_l2::gmr1::{Beam, Position};
use campon_l2::gsm::{ControlChannel, RandomAccess, Reselection, Selection};
use campon_l2::identity::{Lai, Plmn};
use campon_l2::{Barring, CellInfo, EncodeError, gmr1, gsm};
use campon_phy::{Arfcn, Band, System};
use toml_edit::Value;

use super::group_calls::GroupCalls;
use super::sharing::{self, Sharing};
use crate::FileError;
use crate::files::keys::{Convert, Keys, choice, flag, list, number, parsed, whole};

/// Which identity a message carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Naming {
    Tmsi,
    Imsi,
    Nothing,
}

pub(super) const NAMINGS: [(&str, Naming); 3] =
    [("tmsi", Naming::Tmsi), ("imsi", Naming::Imsi), ("none", Naming::Nothing)];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Neighbour {
    Name(String),
    Number(u16),
}

/// A cell at one moment of a scenario.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct CellSpec {
    pub(super) name: String,
    pub(super) arfcn: Arfcn,
    pub(super) plmn: Plmn,
    pub(super) bsic: u8,
    pub(super) level_dbm: f32,
    pub(super) on: bool,
    pub(super) neighbours: Option<Vec<Neighbour>>,
    pub(super) lac: u16,
    pub(super) ci: u16,
    pub(super) barring: Barring,
    pub(super) selection: Selection,
    pub(super) hysteresis_db: f64,
    pub(super) reselection: Reselection,
    /// The offset is taken off, not added.
    pub(super) offset_is_negative: bool,
    pub(super) control: ControlChannel,
    pub(super) random_access: RandomAccess,
    pub(super) gprs: bool,
    pub(super) priority_access_thr: Option<u8>,
    pub(super) sharing: Sharing,
    /// Whether it has an NCH, as all GSM cells do in a scenario that has any group call.
    pub(super) notifies: bool,
    pub(super) centre: Option<Position>,
    pub(super) selection_power_db: f64,

    pub(super) reject: Option<u8>,
    pub(super) back_off: bool,
    pub(super) attach_reject: Option<u8>,
    pub(super) gives: Naming,
    pub(super) equivalent: Vec<Plmn>,
    pub(super) answers_access: bool,
    pub(super) answers_updates: bool,
    pub(super) assignment_wait: Option<Duration>,
    pub(super) paging_loss: f64,
    pub(super) group_calls: GroupCalls,
}

/// A number, or 0, `false` or `"none"` for there being none.
fn optional(value: &Value) -> Result<Option<u8>, String> {
    if value.as_bool() == Some(false) || value.as_str().is_some_and(|word| word.eq_ignore_ascii_case("none"))
    {
        return Ok(None);
    }
    whole(0..=255)(value)
        .map(|number| Some(number).filter(|&number| number > 0))
        .map_err(|problem| format!("{problem}, or false"))
}

/// A whole number that a broadcast field has a code for.
fn stepped<T: TryFrom<i64>>(first: i64, last: i64, step: i64) -> impl Convert<T> {
    move |value: &Value| {
        let number = whole::<i64>(first..=last)(value).ok().filter(|number| (number - first) % step == 0);
        number
            .and_then(|number| number.try_into().ok())
            .ok_or_else(|| format!("must be {first} to {last} in steps of {step}"))
    }
}

fn one_of(values: &[u8]) -> impl Convert<u8> {
    move |value: &Value| {
        whole(0..=255)(value)
            .ok()
            .filter(|number| values.contains(number))
            .ok_or_else(|| format!("must be one of {values:?}"))
    }
}

impl CellSpec {
    /// Reads the cell with this place in the scenario.
    pub(super) fn read(keys: &mut Keys, index: usize) -> Result<Self, FileError> {
        let mut cell = Self {
            name: keys.require("name", parsed)?,
            plmn: keys.require("plmn", parsed)?,
            arfcn: read_arfcn(keys, None)?,
            level_dbm: keys.require("level_dbm", number(-200.0..=30.0))? as f32,
            bsic: (index % 64) as u8,
            on: true,
            neighbours: None,
            lac: 1,
            ci: index as u16 + 1,
            barring: Barring::default(),
            selection: Selection::default(),
            hysteresis_db: 4.0,
            reselection: Reselection::default(),
            offset_is_negative: false,
            control: ControlChannel::default(),
            random_access: RandomAccess::default(),
            gprs: true,
            priority_access_thr: None,
            sharing: Sharing::default(),
            notifies: false,
            centre: None,
            selection_power_db: 0.0,
            reject: None,
            back_off: false,
            attach_reject: None,
            gives: Naming::Tmsi,
            equivalent: Vec::new(),
            answers_access: true,
            answers_updates: true,
            assignment_wait: None,
            paging_loss: 0.0,
            group_calls: GroupCalls::default(),
        };
        cell.change(keys, true).map(|()| cell)
    }

    /// Applies the keys that are there. `plmn` is left alone unless it is the cell's own.
    pub(super) fn change(&mut self, keys: &mut Keys, own_plmn: bool) -> Result<(), FileError> {
        if own_plmn {
            keys.set("plmn", &mut self.plmn, parsed::<Plmn>)?;
        }
        self.arfcn = read_arfcn(keys, Some(self.arfcn))?;
        self.level_dbm =
            keys.get("level_dbm", number(-200.0..=30.0))?.map_or(self.level_dbm, |level| level as f32);
        keys.set("on", &mut self.on, flag)?;
        keys.set("lac", &mut self.lac, whole::<u16>(0..=0xffff))?;
        keys.set("ci", &mut self.ci, whole::<u16>(0..=0xffff))?;
        keys.set("bsic", &mut self.bsic, whole::<u8>(0..=63))?;
        let (msc_id, beam_id) =
            (keys.get("msc_id", whole::<u16>(0..=63))?, keys.get("spot_beam_id", whole::<u16>(0..=1023))?);
        self.lac =
            msc_id.unwrap_or(self.lai().msc_id().into()) << 10 | beam_id.unwrap_or(self.lai().spot_beam_id());
        let neighbour = |value: &Value| {
            value.as_str().map_or_else(
                || whole(0..=1087)(value).map(Neighbour::Number),
                |name| Ok(Neighbour::Name(name.trim().into())),
            )
        };
        keys.set("neighbours", &mut self.neighbours, list(neighbour))?;
        self.change_selection(keys)?;
        self.change_access(keys)?;
        self.change_behaviour(keys)?;
        self.sharing.change(keys, self.plmn)?;
        self.group_calls.change(keys)?;
        if self.is_beam() && !self.group_calls.references.is_empty() {
            return Err(keys.error("group_calls", "GMR-1 has none"));
        }
        keys.finish()
    }

    fn change_selection(&mut self, keys: &mut Keys) -> Result<(), FileError> {
        keys.set("rxlev_access_min_dbm", &mut self.selection.rxlev_access_min_dbm, whole::<i8>(-110..=-47))?;
        keys.set("ms_txpwr_max_cch", &mut self.selection.ms_txpwr_max_cch, whole::<u8>(0..=31))?;
        keys.set("hysteresis_db", &mut self.hysteresis_db, number(0.0..=14.0))?;
        let (step, most) = if self.is_beam() { (0.5, 7.5) } else { (2.0, 14.0) };
        if self.hysteresis_db % step != 0.0 || self.hysteresis_db > most {
            return Err(keys.error("hysteresis_db", format!("must be 0 to {most} in steps of {step}")));
        }
        if let Some(offset) = keys.get("reselect_offset_db", stepped::<i8>(-126, 126, 2))? {
            (self.reselection.offset_db, self.offset_is_negative) = (offset.unsigned_abs(), offset < 0);
        }
        let infinite = |value: &Value| {
            value.as_float() == Some(f64::INFINITY)
                || value.as_str() == Some("infinite")
                || value.as_integer() == Some(70)
        };
        let temporary = |value: &Value| {
            if infinite(value) {
                Ok(None)
            } else {
                stepped(0, 60, 10)(value).map(Some).map_err(|problem| problem + ", or inf")
            }
        };
        keys.set("temporary_offset_db", &mut self.reselection.temporary_offset_db, temporary)?;
        keys.set("penalty_seconds", &mut self.reselection.penalty_seconds, stepped::<u16>(20, 620, 20))?;
        keys.set("cell_barred", &mut self.barring.cell_barred, flag)?;
        keys.set("cell_bar_qualify", &mut self.reselection.cell_bar_qualify, flag)?;
        keys.set("centre", &mut self.centre, parsed::<Position>)?;
        keys.set("selection_power_db", &mut self.selection_power_db, number(0.0..=7.5))
    }

    fn change_access(&mut self, keys: &mut Keys) -> Result<(), FileError> {
        keys.set("barred_classes", &mut self.barring.classes, sharing::classes)?;
        keys.set("priority_access_thr", &mut self.priority_access_thr, whole::<u8>(0..=7))?;
        keys.set("max_retrans", &mut self.random_access.max_retrans, one_of(&RandomAccess::MAX_RETRANS))?;
        keys.set("tx_integer", &mut self.random_access.tx_integer, one_of(&RandomAccess::TX_INTEGER))?;
        keys.set("neci", &mut self.selection.neci, flag)?;
        keys.set("ccch_combined", &mut self.control.ccch_conf, flag)?;
        keys.set("paging_multiframes", &mut self.control.paging_multiframes, whole::<u8>(2..=9))?;
        keys.set("attach", &mut self.control.attach, flag)?;
        if let Some(minutes) = keys.get("t3212_minutes", stepped::<u16>(0, 1530, 6))? {
            self.control.t3212_decihours = (minutes / 6) as u8;
        }
        keys.set("gprs", &mut self.gprs, flag)
    }

    fn change_behaviour(&mut self, keys: &mut Keys) -> Result<(), FileError> {
        keys.set("reject", &mut self.reject, optional)?;
        keys.set("back_off", &mut self.back_off, flag)?;
        keys.set("attach_reject", &mut self.attach_reject, optional)?;
        keys.set("gives_identity", &mut self.gives, choice(&NAMINGS))?;
        keys.set("equivalent", &mut self.equivalent, list(parsed::<Plmn>))?;
        keys.set("answers_access", &mut self.answers_access, flag)?;
        keys.set("answers_updates", &mut self.answers_updates, flag)?;
        if let Some(wait) = keys.get("assignment_wait_seconds", optional)? {
            self.assignment_wait = wait.map(|seconds| Duration::from_secs(seconds.into()));
        }
        keys.set("paging_loss", &mut self.paging_loss, number(0.0..=1.0))
    }

    pub(super) fn is_beam(&self) -> bool {
        self.arfcn.band().system() == System::Gmr1
    }

    pub(super) fn lai(&self) -> Lai {
        Lai::new(self.plmn, self.lac)
    }

    fn parameters(&self) -> (Selection, Reselection) {
        let (mut selection, mut reselection) = (self.selection, self.reselection);
        selection.hysteresis_db = self.hysteresis_db as u8;
        reselection.penalty_seconds = reselection.penalty_seconds.filter(|_| !self.offset_is_negative);
        (selection, reselection)
    }

    /// What the SI 10 of `serving` says of it.
    pub(super) fn as_neighbour_of(&self, serving: &Self) -> gsm::Neighbour {
        let mut neighbour = gsm::Neighbour::new(self.arfcn.number(), self.bsic);
        neighbour.is_barred = self.barring.cell_barred && !self.reselection.cell_bar_qualify;
        (neighbour.is_in_other_area, neighbour.parameters) =
            (self.lai() != serving.lai(), Some(self.parameters()));
        neighbour
    }

    /// Its blocks. A beam's threshold is sent as its distance from `beam_floor_dbm`.
    pub(super) fn broadcast(
        &self,
        neighbours: &[u16],
        pcs: bool,
        beam_floor_dbm: f32,
    ) -> Result<Vec<Vec<u8>>, EncodeError> {
        let mut info = CellInfo::default();
        (info.lai, info.barring, info.neighbours) =
            (Some(self.lai()), Some(self.barring), Some(neighbours.into()));
        if self.is_beam() {
            let mut beam = Beam::default();
            (beam.hysteresis_db, beam.selection_power_db) =
                (Some(self.hysteresis_db as f32), Some(self.selection_power_db as f32));
            (beam.rxlev_select_min_db, beam.centre) =
                (Some(f32::from(self.selection.rxlev_access_min_dbm) - beam_floor_dbm), self.centre);
            (info.beam, info.attach) = (Some(beam), Some(self.control.attach));
            return Ok(gmr1::broadcast_cycle(&info, 0)?.into_iter().map(Vec::from).collect());
        }
        let (selection, reselection) = self.parameters();
        (info.ci, info.selection, info.reselection) = (Some(self.ci), Some(selection), Some(reselection));
        (info.control, info.random_access) = (Some(self.control), Some(self.random_access));
        (info.cell_arfcns, info.pcs, info.gprs) =
            (Some(vec![self.arfcn.number()]), Some(pcs), Some(self.gprs));
        (info.priority_access_thr, info.nch_position) =
            (self.priority_access_thr, self.notifies.then_some(0));
        info.operators = self.sharing.operators(self.plmn, self.barring.classes);
        Ok(gsm::broadcast_cycle(&info)?
            .into_iter()
            .chain(gsm::extension_blocks(&info)?)
            .map(Vec::from)
            .collect())
    }
}

/// The channel that `system`, `band` and `arfcn` name together, starting from `old`.
fn read_arfcn(keys: &mut Keys, old: Option<Arfcn>) -> Result<Arfcn, FileError> {
    let system =
        keys.get("system", choice(&[("gsm", System::Gsm), ("gmr1", System::Gmr1), ("gmr-1", System::Gmr1)]))?;
    let band = keys.get("band", parsed::<Band>)?;
    let number = keys
        .get("arfcn", whole(0..=1087))?
        .or(old.map(Arfcn::number))
        .ok_or_else(|| keys.missing("arfcn"))?;
    let arfcn = match (band, system.or(old.map(|old| old.band().system()))) {
        (Some(band), _) if system.is_some_and(|system| system != band.system()) => {
            return Err(keys.error("band", "is not one of this cell's system"));
        }
        (Some(band), _) => Arfcn::new(band, number),
        (None, Some(System::Gmr1)) => Arfcn::new(Band::Gmr1L, number),
        (None, _) => Arfcn::gsm(number, old.is_some_and(|old| old.band() == Band::Pcs1900)),
    };
    arfcn.ok_or_else(|| {
        keys.error(
            "arfcn",
            format!("{number} is not a channel of {}", band.map_or("any GSM band", Band::name)),
        )
    })
}
