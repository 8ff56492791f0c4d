//! A SIM as keys, in a file of its own or in a scenario's `[sim]` table.

use campon_l2::Position;
use campon_l2::identity::{Lai, PTmsi, Plmn, Rai, Tmsi};
use campon_l2::{AccessClasses, hex};
use campon_l3::sim::{AccessArea, ElementaryFile, Mode, Sim, UpdateStatus};
use toml_edit::{Array, Value};

use super::FileError;
use super::keys::{Convert, Keys, choice, flag, list, number, parsed, quoted, whole};

pub(crate) const MODES: [(&str, Mode); 2] = [("automatic", Mode::Automatic), ("manual", Mode::Manual)];
const LEAST_FORBIDDEN_SLOTS: usize = 4;

pub(super) fn file_key(file: ElementaryFile) -> String {
    format!("ef_{}", file.name())
}

fn octets(value: &Value) -> Result<Vec<u8>, String> {
    hex::decode(value.as_str().ok_or("must be hex digits in quotes")?).map_err(|error| error.to_string())
}

fn access_classes() -> impl Convert<AccessClasses> {
    |value: &Value| {
        let classes: AccessClasses = list(whole::<u8>(0..=15))(value)?.into_iter().collect();
        (!classes.contains(AccessClasses::EMERGENCY))
            .then_some(classes)
            .ok_or("10 stands for emergency calls, and is no subscriber's class".into())
    }
}

fn search_period(value: &Value) -> Result<u8, String> {
    let minutes = whole::<u16>(0..=480)(value)?;
    (minutes % 6 == 0)
        .then_some((minutes / 6) as u8)
        .ok_or("must be a multiple of 6, or 0 for no searches".into())
}

/// Reads a SIM. Where a card's file and a plain key say the same thing, the plain key wins.
pub(crate) fn read(keys: &mut Keys) -> Result<Sim, FileError> {
    keys.check_version()?;
    let imsi = keys.get("imsi", parsed)?;
    if imsi.is_none() && !keys.has(&file_key(ElementaryFile::Imsi)) {
        return Err(keys.missing("imsi"));
    }
    let mut sim =
        Sim::new(imsi.map_or_else(|| "001010".parse(), Ok).map_err(|error| keys.error("imsi", error))?);
    for &file in ElementaryFile::ALL {
        if let Some(bytes) = keys.get(&file_key(file), octets)? {
            sim.load(file, &bytes).map_err(|error| keys.error(&file_key(file), error))?;
        }
        if file == ElementaryFile::Imsi {
            sim = Sim::new(imsi.unwrap_or(sim.imsi));
        }
    }
    keys.set("mnc_length", &mut sim.mnc_length, whole::<u8>(2..=3))?;
    keys.set("access_classes", &mut sim.access_classes, access_classes())?;
    keys.set("preferred", &mut sim.preferred, list(parsed::<Plmn>))?;
    keys.set("operator_preferred", &mut sim.operator_preferred, list(parsed::<Plmn>))?;
    keys.set("equivalent_home", &mut sim.equivalent_home, list(parsed::<Plmn>))?;
    keys.set("home_search_minutes", &mut sim.home_search, search_period)?;
    keys.set("mode", &mut sim.mode, choice(&MODES))?;
    keys.set("stored_arfcns", &mut sim.neighbours, list(whole::<u16>(0..=1023)))?;
    sim.neighbours.sort_unstable();
    if let Some(forbidden) = keys.get("forbidden", list(parsed::<Plmn>))? {
        sim.forbidden = forbidden.into_iter().map(Some).collect();
    }
    let slots = keys
        .get("forbidden_slots", whole(LEAST_FORBIDDEN_SLOTS as i64..=255))?
        .unwrap_or(LEAST_FORBIDDEN_SLOTS);
    sim.forbidden.resize(sim.forbidden.len().max(slots), None);
    keys.set("groups", &mut sim.groups, list(group))?;
    keys.set("extended_access_barring", &mut sim.extended_access_barring, flag)?;
    sim.access_areas =
        keys.tables("access_areas")?.iter_mut().map(read_access_area).collect::<Result<_, _>>()?;
    read_locations(keys, &mut sim)?;
    keys.finish().map(|()| sim)
}

/// A group's id, or a call's reference.
pub(crate) fn group(value: &Value) -> Result<u32, String> {
    whole(0..=99_999_999)(value)
}

fn read_access_area(keys: &mut Keys) -> Result<AccessArea, FileError> {
    let (plmn, centre) = (keys.require("plmn", parsed)?, keys.require("centre", parsed::<Position>)?);
    let mut area = AccessArea::new(plmn, centre, keys.require("radius_km", number(0.0..=20_000.0))?);
    keys.set("msc_id", &mut area.msc_id, whole::<u8>(0..=63))?;
    keys.finish().map(|()| area)
}

fn read_locations(keys: &mut Keys, sim: &mut Sim) -> Result<(), FileError> {
    let statuses = UpdateStatus::ALL.map(|status| (status.name(), status));
    keys.set("last_area", &mut sim.location.lai, parsed::<Lai>)?;
    match (keys.get("registered", parsed::<Plmn>)?, keys.get("lac", whole(0..=0xffff))?) {
        (Some(plmn), lac) => {
            (sim.location.lai, sim.location.status) =
                (Some(Lai::new(plmn, lac.unwrap_or(Lai::DELETED_LAC))), UpdateStatus::Updated)
        }
        (None, Some(_)) => return Err(keys.error("lac", "needs registered, the network that it is in")),
        (None, None) => {}
    }
    keys.set("update_status", &mut sim.location.status, choice(&statuses))?;
    keys.set("tmsi", &mut sim.location.tmsi, quoted::<Tmsi>)?;
    keys.set("routing_area", &mut sim.gprs.rai, parsed::<Rai>)?;
    keys.set("p_tmsi", &mut sim.gprs.p_tmsi, quoted::<PTmsi>)?;
    let signature =
        |value: &Value| <[u8; 3]>::try_from(octets(value)?).map_err(|_| "must be three octets".to_string());
    keys.set("p_tmsi_signature", &mut sim.gprs.signature, signature)?;
    keys.set("gprs_status", &mut sim.gprs.status, choice(&statuses))
}

/// A key that idle mode can change, the card's file that says the same, and its value unless it is to be absent.
pub(super) type Changeable = (&'static str, Option<ElementaryFile>, Option<Value>);

pub(super) fn changeable(sim: &Sim) -> [Changeable; 13] {
    use ElementaryFile::{Bcch, Fplmn, Loci, LociGprs};
    fn text(value: Option<impl ToString>) -> Option<Value> {
        value.map(|value| value.to_string().into())
    }
    let (registered, area) = (sim.registered(), sim.location.lai.filter(|lai| lai.lac() != Lai::DELETED_LAC));
    let forbidden: Array = sim.forbidden.iter().flatten().map(Plmn::to_string).collect();
    let stored: Array = sim.neighbours.iter().map(|&number| i64::from(number)).collect();
    let refused = !matches!(sim.location.status, UpdateStatus::Updated | UpdateStatus::NotUpdated);
    [
        ("mode", None, text(MODES.iter().find(|mode| mode.1 == sim.mode).map(|mode| mode.0))),
        ("forbidden", Some(Fplmn), Some(forbidden.into())),
        (
            "forbidden_slots",
            Some(Fplmn),
            (sim.forbidden.len() > LEAST_FORBIDDEN_SLOTS)
                .then(|| (sim.forbidden.len().min(255) as i64).into()),
        ),
        ("registered", Some(Loci), text(registered)),
        ("lac", Some(Loci), registered.and(area).map(|lai| i64::from(lai.lac()).into())),
        ("last_area", Some(Loci), text(area.filter(|lai| registered.is_none() && !lai.is_reserved()))),
        ("update_status", Some(Loci), text(Some(sim.location.status.name())).filter(|_| refused)),
        ("tmsi", Some(Loci), text(sim.location.tmsi)),
        ("routing_area", Some(LociGprs), text(sim.gprs.rai.filter(|rai| !rai.lai.is_reserved()))),
        ("p_tmsi", Some(LociGprs), text(sim.gprs.p_tmsi)),
        (
            "p_tmsi_signature",
            Some(LociGprs),
            text(sim.gprs.signature.map(|signature| hex::encode(&signature))),
        ),
        (
            "gprs_status",
            Some(LociGprs),
            text(Some(sim.gprs.status.name())).filter(|_| sim.gprs.status != UpdateStatus::NotUpdated),
        ),
        ("stored_arfcns", Some(Bcch), (!stored.is_empty()).then(|| stored.into())),
    ]
}
