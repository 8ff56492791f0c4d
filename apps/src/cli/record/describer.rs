//! From the engine's events and cells to their records.

use std::collections::BTreeMap;

use campon::l2::Position;
use campon::l3::{CellView, Event, EventKind, GroupEvent, NetworkView, Reason};
use campon::phy::{Level, SignalId};
use campon::record::{Broadcast, Channel, GroupCall, Measurement, Network, Units, rounded};

use super::cell::{IdleCell, IdleLevel, Loser};
use super::idle::{GroupState, Happening, IdleEvent, ListedNetwork};

/// Times are given to a millisecond.
pub(crate) const TIME_DECIMALS: i32 = 3;
/// Levels and criteria are given to a tenth of a decibel.
const DECIBEL_DECIMALS: i32 = 1;

/// Where the engine's cells come from, which tells more of them than the engine knows.
pub(crate) enum Origin<'a> {
    Receiver {
        units: Units,
        /// The latest level of each signal, with what makes it dBm.
        levels: &'a BTreeMap<SignalId, (Level, f32)>,
    },
    Scenario {
        /// The cells' names, in the order of their signals' ids.
        names: &'a [String],
    },
}

pub(crate) struct Describer<'a> {
    pub(crate) origin: Origin<'a>,
    /// Where the terminal is.
    pub(crate) position: Option<Position>,
}

impl Describer<'_> {
    /// Whether the engine's level for `cell` is real. A capture may give none, and then one is assumed.
    pub(crate) fn is_measured(&self, cell: &CellView) -> bool {
        match self.origin {
            Origin::Receiver { levels, .. } => levels.contains_key(&cell.signal.id),
            Origin::Scenario { .. } => true,
        }
    }

    /// A cell with all that it broadcasts.
    pub(crate) fn cell(&self, view: &CellView) -> IdleCell {
        let (name, level) = match self.origin {
            Origin::Receiver { units, levels } => {
                let level = levels.get(&view.signal.id).map(|&(level, _)| level);
                (None, IdleLevel::Measured(Measurement::of(level, level.and(Some(view.level_dbm)), units)))
            }
            Origin::Scenario { names } => {
                let level_dbm = rounded(Some(view.level_dbm), DECIBEL_DECIMALS);
                (names.get(view.signal.id.0 as usize).cloned(), IdleLevel::Simulated { level_dbm })
            }
        };
        let level_assumed = level.measurement().level_dbm.is_none();
        let criterion = |db: Option<f32>| if level_assumed { None } else { rounded(db, DECIBEL_DECIMALS) };
        IdleCell {
            name,
            channel: Channel::of(view.signal),
            broadcast: Broadcast::of(&view.info, view.signal.carrier.system(), self.position),
            level,
            c1: criterion(view.c1),
            c2: criterion(view.c2),
            level_assumed,
            shares_channel: None,
        }
    }

    pub(crate) fn event(&self, event: &Event) -> IdleEvent {
        let happening = self.happening(&event.kind);
        IdleEvent {
            t: rounded(Some(event.time.as_secs_f64()), TIME_DECIMALS),
            event: happening.name(),
            cell: event.cell.as_ref().map(|cell| self.cell(cell)),
            happening,
            because: event.reason.as_ref().map(Into::into),
        }
    }

    fn happening(&self, kind: &EventKind) -> Happening {
        match *kind {
            EventKind::SwitchedOn => Happening::SwitchedOn,
            EventKind::SwitchedOff => Happening::SwitchedOff,
            EventKind::State(process, state) => Happening::State { process, state },
            EventKind::Networks(ref views) => Happening::Networks { networks: self.networks(views) },
            EventKind::NetworkSelected(plmn, ref others) => {
                Happening::NetworkSelected { network: Network::of(plmn), others: self.networks(others) }
            }
            EventKind::Camped(camped, ref others) => {
                Happening::Camped { camped, others: self.losers(others) }
            }
            EventKind::NoCell(ref others) => Happening::NoCell { others: self.losers(others) },
            EventKind::CellLost => Happening::CellLost,
            EventKind::Access(kind, allowed) => Happening::Access { kind, allowed },
            EventKind::ChannelRequest(request, attempt) => Happening::ChannelRequest { request, attempt },
            EventKind::RandomAccess(kind, outcome) => Happening::RandomAccess { kind, outcome },
            EventKind::LocationUpdate(kind, outcome) => Happening::LocationUpdate { kind, outcome },
            EventKind::GprsAttach(outcome) => Happening::GprsAttach { outcome },
            EventKind::Service(service) => Happening::Service { service },
            EventKind::GroupCall(group, what) => group_happening(group, what),
            _ => Happening::Other,
        }
    }

    fn networks(&self, views: &[NetworkView]) -> Vec<ListedNetwork> {
        let has_levels = !matches!(self.origin, Origin::Receiver { levels, .. } if levels.is_empty());
        let listed = |view: &NetworkView| ListedNetwork {
            network: Network::of(Some(view.plmn)),
            level_dbm: rounded(has_levels.then_some(view.level_dbm), DECIBEL_DECIMALS),
            forbidden: view.forbidden,
            because: (&view.reason).into(),
        };
        views.iter().map(listed).collect()
    }

    fn losers(&self, cells: &[(CellView, Reason)]) -> Vec<Loser> {
        cells.iter().map(|(view, reason)| Loser { cell: self.cell(view), because: reason.into() }).collect()
    }
}

fn group_happening(group: u32, what: GroupEvent) -> Happening {
    let (state, call) = match what {
        GroupEvent::Notified(call) => (GroupState::Notified, Some(call)),
        GroupEvent::Joined(call) => (GroupState::Joined, Some(call)),
        GroupEvent::Left => (GroupState::Left, None),
        _ => return Happening::GroupCallRefused { group },
    };
    Happening::GroupCall { state, group, call: call.map(GroupCall::of) }
}
