//! Idle mode's events in words.

use campon::l3::{Camping, Outcome, Purpose, Service};
use campon::record::{Channel, GroupCall};

use super::cell;
use super::text::{Line, Tone, decimal, or_unknown};
use crate::record::cell::{Because, CellRecord, Loser};
use crate::record::idle::{GroupState, Happening, IdleEvent, ListedNetwork};
use crate::record::names::Named;

/// How far the networks or cells that an event lists are indented.
const LIST_INDENT: usize = 14;

/// An event with its time, and below it the networks or cells that it lists.
pub(crate) fn lines(event: &IdleEvent) -> Vec<Line> {
    [first_line(event)].into_iter().chain(listed(event)).collect()
}

pub(crate) fn first_line(event: &IdleEvent) -> Line {
    Line::of(Tone::Faint, format!("{:>8} s  ", decimal(event.t, 1))).followed_by(what_and_why(event))
}

pub(crate) fn what_and_why(event: &IdleEvent) -> Line {
    with_reason(headline(event), event.because.as_ref())
}

/// Ends `line` with the reason and its clause.
pub(super) fn with_reason(line: Line, because: Option<&Because>) -> Line {
    match because {
        Some(because) => line.because(&because.reason, because.clause),
        None => line,
    }
}

/// The networks or cells that an event lists.
pub(crate) fn listed(event: &IdleEvent) -> Vec<Line> {
    match &event.happening {
        Happening::Networks { networks } => networks.iter().map(available_network).collect(),
        Happening::NetworkSelected { others, .. } => others.iter().map(losing_network).collect(),
        Happening::Camped { others, .. } | Happening::NoCell { others } => {
            others.iter().map(losing_cell).collect()
        }
        _ => Vec::new(),
    }
}

fn available_network(listed: &ListedNetwork) -> Line {
    let mark = if listed.forbidden { ", forbidden" } else { "" };
    list_entry(
        format!("{}{}{mark}", or_unknown(listed.network.plmn), and_level(listed.level_dbm)),
        &listed.because,
    )
}

fn losing_network(listed: &ListedNetwork) -> Line {
    list_entry(
        format!("not {}{}", or_unknown(listed.network.plmn), and_level(listed.level_dbm)),
        &listed.because,
    )
}

fn losing_cell(Loser { cell, because }: &Loser) -> Line {
    list_entry(format!("not {}{}", cell::name(cell), and_level(cell.measurement().level_dbm)), because)
}

fn list_entry(text: String, because: &Because) -> Line {
    with_reason(Line::of(Tone::Plain, format!("{:LIST_INDENT$}{text}", "")), Some(because))
}

/// A level with its unit, after a comma; or nothing if there is none.
fn and_level(dbm: Option<f64>) -> String {
    if dbm.is_some() { format!(", {} dBm", decimal(dbm, 0)) } else { String::new() }
}

/// What happened, in a phrase.
fn headline(event: &IdleEvent) -> Line {
    let cell = event.cell.as_ref().map_or_else(|| cell::name_on(Channel::default()), cell::name);
    match &event.happening {
        Happening::State { process, state } => {
            Line::of(Tone::Faint, format!("{}: {state}", process.name().replace('_', " ")))
        }
        Happening::Networks { networks } if networks.is_empty() => {
            Line::of(Tone::Plain, "no network is available")
        }
        Happening::Networks { .. } => Line::of(Tone::Plain, "available networks:"),
        Happening::NetworkSelected { network, .. } if network.plmn.is_none() => {
            Line::of(Tone::Strong, "no network selected")
        }
        Happening::NetworkSelected { network, .. } => {
            Line::of(Tone::Strong, format!("selected {}", cell::network_name(network)))
        }
        Happening::Camped { camped: Camping::Suitable, .. } => {
            Line::of(Tone::Strong, format!("camped on {cell}"))
        }
        Happening::Camped { .. } => Line::of(Tone::Strong, format!("camped on {cell} for emergency calls")),
        Happening::NoCell { .. } => Line::of(Tone::Bad, "no cell"),
        Happening::CellLost => Line::of(Tone::Bad, format!("left {cell}")),
        Happening::Access { kind, allowed: true } => {
            Line::of(Tone::Good, format!("{} allowed", purpose(*kind)))
        }
        Happening::Access { kind, allowed: false } => {
            Line::of(Tone::Bad, format!("{} not allowed", purpose(*kind)))
        }
        Happening::ChannelRequest { request, attempt } => {
            Line::of(Tone::Faint, format!("channel request {attempt} with content {request:08b}"))
        }
        Happening::RandomAccess { kind, outcome } => {
            ended(&format!("random access for {}", purpose(*kind)), *outcome)
        }
        Happening::LocationUpdate { kind, outcome } => {
            ended(&format!("location update ({}) on {cell}", kind.name()), *outcome)
        }
        Happening::GprsAttach { outcome } => ended("GPRS attach", *outcome),
        Happening::GroupCall { state, group, call } => group_call(*state, *group, call.as_ref(), &cell),
        Happening::GroupCallRefused { group } => {
            Line::of(Tone::Bad, format!("cannot listen to group {group}"))
        }
        Happening::Service { service: Service::None } => Line::of(Tone::Plain, "no service"),
        Happening::Service { service } => Line::of(Tone::Plain, format!("{} service", service.name())),
        Happening::SwitchedOn | Happening::SwitchedOff | Happening::Other => {
            Line::of(Tone::Plain, event.event.replace('_', " "))
        }
    }
}

fn purpose(purpose: Purpose) -> String {
    purpose.name().replace('-', " ")
}

/// How a `request` to the network ended.
fn ended(request: &str, outcome: Outcome) -> Line {
    match outcome {
        Outcome::Accepted => Line::of(Tone::Good, format!("{request} accepted")),
        Outcome::Rejected(cause) => Line::of(Tone::Bad, format!("{request} rejected with cause {cause}")),
        _ => Line::of(Tone::Bad, format!("{request} failed")),
    }
}

fn group_call(state: GroupState, group: u32, call: Option<&GroupCall>, cell: &str) -> Line {
    match state {
        GroupState::Notified => {
            let priority = call.and_then(|call| call.priority.as_ref());
            let priority = priority.map_or(String::new(), |level| format!(", priority {level}"));
            Line::of(Tone::Strong, format!("{cell} notifies a call of group {group}{priority}"))
        }
        GroupState::Joined => Line::of(Tone::Good, format!("listening to group {group} on {cell}")),
        GroupState::Left => Line::of(Tone::Plain, format!("left the call of group {group}")),
    }
}
