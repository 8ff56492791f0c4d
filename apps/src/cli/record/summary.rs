//! Where idle mode stands: the last record of `camp` and `simulate`.

use campon::l2::identity::Plmn;
use campon::l3::sim::Mode;
use campon::l3::{PagingGroup, Registration, Rules, Service, Sim, Status};
use campon::record::rounded;
use serde::{Serialize, Serializer};

use super::cell::{Because, IdleCell};
use super::describer::{Describer, TIME_DECIMALS};
use super::names::{Named, by_name};

#[derive(Clone, Serialize)]
pub(crate) struct Summary {
    pub(crate) t: Option<f64>,
    event: &'static str,
    camped: Option<&'static str>,
    pub(crate) cell: Option<IdleCell>,
    #[serde(serialize_with = "by_name")]
    pub(crate) service: Service,
    #[serde(serialize_with = "by_name")]
    pub(crate) registration: Registration,
    pub(crate) access: ByCall<bool>,
    pub(crate) access_reasons: ByCall<Because>,
    pub(crate) sim: Option<SimState>,
    /// There is none if the terminal only receives.
    location: Option<Location>,
    /// The selected network.
    #[serde(serialize_with = "as_text")]
    pub(crate) plmn: Option<Plmn>,
    #[serde(serialize_with = "by_name")]
    pub(crate) mode: Mode,
    rules: &'static str,
    paging: Option<Paging>,
    pub(crate) states: [&'static str; 3],
    /// The group whose call the terminal is listening to.
    pub(crate) group: Option<u32>,
}

/// Something for an ordinary call, and for an emergency call.
#[derive(Clone, Serialize)]
pub(crate) struct ByCall<T> {
    pub(crate) normal: T,
    pub(crate) emergency: T,
}

#[derive(Clone, Serialize)]
pub(crate) struct SimState {
    pub(crate) forbidden: Vec<String>,
}

#[derive(Clone, Serialize)]
struct Location {
    #[serde(serialize_with = "as_text")]
    registered: Option<Plmn>,
    lac: Option<u16>,
    tmsi: Option<String>,
}

#[derive(Clone, Serialize)]
struct Paging {
    timeslot: u8,
    group: u8,
    multiframe: u8,
    block: u8,
}

impl Summary {
    pub(crate) fn new(
        seconds: f64,
        status: &Status,
        sim: Option<&Sim>,
        rules: Rules,
        describer: &Describer,
    ) -> Self {
        let (normal, emergency) = (&status.normal_access, &status.emergency_access);
        Self {
            t: rounded(Some(seconds), TIME_DECIMALS),
            event: "summary",
            camped: status.serving.as_ref().map(|(_, camping)| camping.name()),
            cell: status.serving.as_ref().map(|(cell, _)| describer.cell(cell)),
            service: status.service,
            registration: status.registration,
            access: ByCall { normal: normal.allowed, emergency: emergency.allowed },
            access_reasons: ByCall { normal: (&normal.reason).into(), emergency: (&emergency.reason).into() },
            sim: sim.map(|sim| SimState {
                forbidden: sim.forbidden.iter().flatten().map(Plmn::to_string).collect(),
            }),
            location: if status.registration == Registration::Assumed { None } else { sim.map(Location::of) },
            plmn: status.plmn,
            mode: status.mode,
            rules: rules.name(),
            paging: status.paging.map(Paging::of),
            states: status.states,
            group: status.group,
        }
    }
}

impl Location {
    fn of(sim: &Sim) -> Self {
        let registered = sim.registered();
        let area = registered.and(sim.location.lai).filter(|lai| !lai.is_reserved());
        Self {
            registered,
            lac: area.map(|lai| lai.lac()),
            tmsi: sim.location.tmsi.map(|tmsi| tmsi.to_string()),
        }
    }
}

impl Paging {
    fn of(paging: PagingGroup) -> Self {
        Self {
            timeslot: paging.timeslot,
            group: paging.group,
            multiframe: paging.multiframe,
            block: paging.block,
        }
    }
}

fn as_text<S: Serializer>(plmn: &Option<Plmn>, serializer: S) -> Result<S::Ok, S::Error> {
    plmn.map(|plmn| plmn.to_string()).serialize(serializer)
}
