//! Idle mode's events.

use campon::l3::{Camping, Outcome, Process, Purpose, Service, UpdateKind};
use campon::record::{GroupCall, Network};
use serde::{Serialize, Serializer};

use super::cell::{Because, IdleCell, Loser};
use super::names::{Named, by_name};

#[derive(Clone, Serialize)]
pub(crate) struct IdleEvent {
    pub(crate) t: Option<f64>,
    /// The [name](Happening::name) of what happened.
    pub(crate) event: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cell: Option<IdleCell>,
    #[serde(flatten)]
    pub(crate) happening: Happening,
    #[serde(flatten)]
    pub(crate) because: Option<Because>,
}

/// What happened, with the fields that only such an event has.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum Happening {
    SwitchedOn,
    SwitchedOff,
    State {
        #[serde(serialize_with = "by_name")]
        process: Process,
        state: &'static str,
    },
    Networks {
        networks: Vec<ListedNetwork>,
    },
    NetworkSelected {
        #[serde(flatten)]
        network: Network,
        others: Vec<ListedNetwork>,
    },
    Camped {
        #[serde(serialize_with = "by_name")]
        camped: Camping,
        others: Vec<Loser>,
    },
    NoCell {
        others: Vec<Loser>,
    },
    CellLost,
    Access {
        #[serde(serialize_with = "by_name")]
        kind: Purpose,
        allowed: bool,
    },
    ChannelRequest {
        request: u8,
        attempt: u8,
    },
    RandomAccess {
        #[serde(serialize_with = "by_name")]
        kind: Purpose,
        #[serde(flatten, serialize_with = "as_result")]
        outcome: Outcome,
    },
    LocationUpdate {
        #[serde(serialize_with = "by_name")]
        kind: UpdateKind,
        #[serde(flatten, serialize_with = "as_result")]
        outcome: Outcome,
    },
    GprsAttach {
        #[serde(flatten, serialize_with = "as_result")]
        outcome: Outcome,
    },
    Service {
        #[serde(serialize_with = "by_name")]
        service: Service,
    },
    GroupCall {
        state: GroupState,
        group: u32,
        #[serde(flatten)]
        call: Option<GroupCall>,
    },
    GroupCallRefused {
        group: u32,
    },
    Other,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum GroupState {
    Notified,
    Joined,
    Left,
}

/// A network in a list, with why it stands where it does.
#[derive(Clone, Serialize)]
pub(crate) struct ListedNetwork {
    #[serde(flatten)]
    pub(crate) network: Network,
    pub(crate) level_dbm: Option<f64>,
    pub(crate) forbidden: bool,
    #[serde(flatten)]
    pub(crate) because: Because,
}

impl Happening {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::SwitchedOn => "switched_on",
            Self::SwitchedOff => "switched_off",
            Self::State { .. } => "state",
            Self::Networks { .. } => "networks",
            Self::NetworkSelected { .. } => "network_selected",
            Self::Camped { .. } => "camped",
            Self::NoCell { .. } => "no_cell",
            Self::CellLost => "cell_lost",
            // What the terminal does of its own accord is kept apart from what the user and pages ask for.
            Self::Access { kind: Purpose::LocationUpdate | Purpose::Detach, .. } => "signalling_access",
            Self::Access { .. } => "access",
            Self::ChannelRequest { .. } => "channel_request",
            Self::RandomAccess { .. } => "random_access",
            Self::LocationUpdate { .. } => "location_update",
            Self::GprsAttach { .. } => "gprs_attach",
            Self::Service { .. } => "service",
            Self::GroupCall { .. } => "group_call",
            Self::GroupCallRefused { .. } => "group_call_refused",
            Self::Other => "other",
        }
    }
}

impl IdleEvent {
    /// Whether it is a detail that only `--verbose` shows.
    pub(crate) fn is_detail(&self) -> bool {
        matches!(
            self.happening,
            Happening::State { .. }
                | Happening::ChannelRequest { .. }
                | Happening::Access { kind: Purpose::LocationUpdate, allowed: true }
                | Happening::RandomAccess { outcome: Outcome::Accepted, .. }
        )
    }

    /// Its own cell, and those that lost to it.
    pub(crate) fn cells_mut(&mut self) -> Vec<&mut IdleCell> {
        let losers = match &mut self.happening {
            Happening::Camped { others, .. } | Happening::NoCell { others } => others.as_mut_slice(),
            _ => &mut [],
        };
        self.cell.iter_mut().chain(losers.iter_mut().map(|loser| &mut loser.cell)).collect()
    }
}

fn as_result<S: Serializer>(outcome: &Outcome, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields {
        result: &'static str,
        #[serde(skip_serializing_if = "Option::is_none")]
        cause: Option<u8>,
    }
    let cause = if let Outcome::Rejected(cause) = *outcome { Some(cause) } else { None };
    Fields { result: outcome.name(), cause }.serialize(serializer)
}
