//! Idle mode's events and its summary.

use std::collections::BTreeMap;

use campon::l2::Position;
use campon::l3::sim::Mode;
use campon::l3::{
    Camping, CellView, Event, EventKind, GroupEvent, NetworkView, Outcome, Process, Purpose, Reason,
    Registration, Rules, Service, Sim, Status, UpdateKind,
};
use campon::phy::{Level, SignalId, System};
use serde_json::{Value, json};

use super::{broadcast, group_call, measurements, merge, network, place, rounded};
use crate::inputs::Facts;

/// What an event's cells have beyond what the engine knows of them.
pub(crate) enum Describer<'a> {
    /// A receiver's latest measurement of each signal, with what makes it dBm.
    Heard(&'a Facts, &'a BTreeMap<SignalId, (Level, f32)>, Option<Position>),
    /// A scenario's names.
    Simulated(&'a dyn Fn(SignalId) -> Option<String>, Option<Position>),
}

fn because(reason: Option<&Reason>) -> Value {
    reason.map_or(json!({}), |reason| json!({"reason": reason.text, "clause": reason.clause}))
}

fn camping_name(camping: Camping) -> &'static str {
    if camping == Camping::Suitable { "suitable" } else { "acceptable" }
}

fn service_name(service: Service) -> &'static str {
    match service {
        Service::Normal => "normal",
        Service::Limited => "limited",
        Service::None => "none",
    }
}

fn purpose_name(purpose: Purpose) -> &'static str {
    match purpose {
        Purpose::Call => "call",
        Purpose::EmergencyCall => "emergency-call",
        Purpose::PageResponse => "page-response",
        Purpose::LocationUpdate => "location-update",
        Purpose::Detach => "detach",
        Purpose::GprsAttach => "gprs-attach",
        Purpose::NotificationResponse => "notification-response",
        _ => "other",
    }
}

fn outcome(kind: Option<&str>, outcome: Outcome) -> Value {
    let (result, cause) = match outcome {
        Outcome::Accepted => ("accepted", None),
        Outcome::Rejected(cause) => ("rejected", Some(cause)),
        _ => ("failed", None),
    };
    super::known(json!({"kind": kind, "result": result, "cause": cause}))
}

fn group_event(group: u32, what: GroupEvent) -> (&'static str, Value) {
    let (state, call) = match what {
        GroupEvent::Notified(call) => ("notified", Some(call)),
        GroupEvent::Joined(call) => ("joined", Some(call)),
        GroupEvent::Left => ("left", None),
        _ => return ("group_call_refused", json!({"group": group})),
    };
    let mut object = json!({"state": state, "group": group});
    merge(&mut object, call.map_or(json!({}), group_call));
    ("group_call", object)
}

impl Describer<'_> {
    /// A cell with all that it broadcasts.
    pub(crate) fn cell(&self, view: &CellView) -> Value {
        let (mut object, id) = (json!({}), view.signal.id);
        let (position, level) = match *self {
            Self::Heard(facts, levels, position) => {
                let level = levels.get(&id).map(|level| level.0);
                (position, measurements(level, level.and(Some(view.level_dbm)), facts.units()))
            }
            Self::Simulated(name_of, position) => {
                object["name"] = json!(name_of(id));
                (position, json!({"level_dbm": rounded(Some(view.level_dbm), 1)}))
            }
        };
        merge(&mut object, place(view.signal));
        merge(&mut object, broadcast(&view.info, view.signal.carrier.system() == System::Gmr1, position));
        merge(&mut object, level);
        // The engine works with a level even where a capture gives none.
        let is_measured = !object["level_dbm"].is_null();
        let [c1, c2] = [view.c1, view.c2].map(|criterion| rounded(criterion.filter(|_| is_measured), 1));
        merge(&mut object, json!({"c1": c1, "c2": c2, "level_assumed": !is_measured}));
        object
    }

    fn networks(&self, views: &[NetworkView]) -> Value {
        let is_measured = !matches!(self, Self::Heard(_, levels, _) if levels.is_empty());
        let view = |view: &NetworkView| {
            let (mut object, level_dbm) = (network(Some(view.plmn)), is_measured.then_some(view.level_dbm));
            merge(&mut object, json!({"level_dbm": rounded(level_dbm, 1), "forbidden": view.forbidden}));
            merge(&mut object, because(Some(&view.reason)));
            object
        };
        views.iter().map(view).collect()
    }

    /// Cells that lost: enough to recognise each, and why.
    fn losers(&self, cells: &[(CellView, Reason)]) -> Value {
        const KEPT: [&str; 13] = [
            "name",
            "system",
            "band",
            "arfcn",
            "channel_certain",
            "bsic",
            "plmn",
            "lac",
            "ci",
            "spot_beam_id",
            "level_dbm",
            "c1",
            "c2",
        ];
        let loser = |(view, reason): &(CellView, Reason)| {
            let mut object = self.cell(view);
            object
                .as_object_mut()
                .into_iter()
                .for_each(|keys| keys.retain(|key, _| KEPT.contains(&key.as_str())));
            merge(&mut object, because(Some(reason)));
            object
        };
        cells.iter().map(loser).collect()
    }

    pub(crate) fn event(&self, event: &Event) -> Value {
        let (name, details) = match &event.kind {
            EventKind::SwitchedOn => ("switched_on", json!({})),
            EventKind::SwitchedOff => ("switched_off", json!({})),
            EventKind::State(process, state) => {
                let process = match process {
                    Process::PlmnSelection => "plmn_selection",
                    Process::CellSelection => "cell_selection",
                    Process::LocationUpdating => "location_updating",
                };
                ("state", json!({"process": process, "state": state}))
            }
            EventKind::Networks(views) => ("networks", json!({"networks": self.networks(views)})),
            EventKind::NetworkSelected(plmn, others) => {
                let mut object = network(*plmn);
                object["others"] = self.networks(others);
                ("network_selected", object)
            }
            EventKind::Camped(camping, others) => {
                ("camped", json!({"camped": camping_name(*camping), "others": self.losers(others)}))
            }
            EventKind::NoCell(others) => ("no_cell", json!({"others": self.losers(others)})),
            EventKind::CellLost => ("cell_lost", json!({})),
            // What the terminal does of its own accord is kept apart from what the user and pages ask for.
            EventKind::Access(purpose, allowed) => {
                let name = if matches!(purpose, Purpose::LocationUpdate | Purpose::Detach) {
                    "signalling_access"
                } else {
                    "access"
                };
                (name, json!({"kind": purpose_name(*purpose), "allowed": allowed}))
            }
            EventKind::ChannelRequest(octet, attempt) => {
                ("channel_request", json!({"request": octet, "attempt": attempt}))
            }
            EventKind::RandomAccess(purpose, result) => {
                ("random_access", outcome(Some(purpose_name(*purpose)), *result))
            }
            EventKind::LocationUpdate(kind, result) => {
                let kind = match kind {
                    UpdateKind::Normal => "normal",
                    UpdateKind::Periodic => "periodic",
                    UpdateKind::Attach => "attach",
                };
                ("location_update", outcome(Some(kind), *result))
            }
            EventKind::GprsAttach(result) => ("gprs_attach", outcome(None, *result)),
            EventKind::Service(service) => ("service", json!({"service": service_name(*service)})),
            EventKind::GroupCall(group, what) => group_event(*group, *what),
            _ => ("other", json!({})),
        };
        let mut object = json!({"t": rounded(Some(event.time.as_secs_f64()), 3), "event": name});
        if let Some(cell) = &event.cell {
            object["cell"] = self.cell(cell);
        }
        merge(&mut object, details);
        merge(&mut object, because(event.reason.as_ref()));
        object
    }

    pub(crate) fn summary(&self, seconds: f64, status: &Status, sim: Option<&Sim>, rules: Rules) -> Value {
        let (normal, emergency) = (&status.normal_access, &status.emergency_access);
        let location = sim
            .filter(|_| status.registration != Registration::Assumed)
            .map(|sim| (sim.registered(), sim.location));
        json!({
            "t": rounded(Some(seconds), 3),
            "event": "summary",
            "camped": status.serving.as_ref().map(|serving| camping_name(serving.1)),
            "cell": status.serving.as_ref().map(|serving| self.cell(&serving.0)),
            "service": service_name(status.service),
            "registration": match status.registration {
                Registration::Assumed => "assumed",
                Registration::Updated => "updated",
                Registration::RoamingNotAllowed => "roaming_not_allowed",
                Registration::NoImsi => "no_imsi",
                _ => "not_updated",
            },
            "access": {"normal": normal.allowed, "emergency": emergency.allowed},
            "access_reasons": {"normal": because(Some(&normal.reason)), "emergency": because(Some(&emergency.reason))},
            "sim": sim.map(|sim| json!({
                "forbidden": sim.forbidden.iter().flatten().map(|plmn| plmn.to_string()).collect::<Vec<_>>(),
            })),
            "location": location.map(|(registered, location)| json!({
                "registered": registered.map(|plmn| plmn.to_string()),
                "lac": registered.and(location.lai).filter(|lai| !lai.is_reserved()).map(|lai| lai.lac()),
                "tmsi": location.tmsi.map(|tmsi| tmsi.to_string()),
            })),
            "plmn": status.plmn.map(|plmn| plmn.to_string()),
            "mode": if status.mode == Mode::Manual { "manual" } else { "automatic" },
            "rules": rules.name(),
            "paging": status.paging.map(|it| json!({
                "timeslot": it.timeslot,
                "group": it.group,
                "multiframe": it.multiframe,
                "block": it.block,
            })),
            "states": status.states,
            "group": status.group,
        })
    }
}
