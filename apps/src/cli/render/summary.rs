//! Where idle mode stands, in words.

use campon::l3::{Registration, Service};

use super::cell;
use super::idle::with_reason;
use super::text::{Line, Tone};
use crate::record::cell::{Because, CellRecord, IdleCell};
use crate::record::names::Named;
use crate::record::summary::Summary;

/// The room for a row's label.
const LABEL_WIDTH: usize = 13;

pub(crate) struct Row {
    pub(crate) label: &'static str,
    pub(crate) line: Line,
}

impl Row {
    pub(crate) fn plain(label: &'static str, text: impl AsRef<str>) -> Self {
        Self { label, line: Line::of(Tone::Plain, text) }
    }

    pub(crate) fn with_label(self) -> Line {
        Line::of(Tone::Plain, format!("{:LABEL_WIDTH$}", self.label)).followed_by(self.line)
    }
}

/// The summary after an empty line.
pub(crate) fn lines(summary: &Summary) -> Vec<Line> {
    [Line::default()].into_iter().chain(rows(summary).into_iter().map(Row::with_label)).collect()
}

pub(crate) fn rows(summary: &Summary) -> Vec<Row> {
    let mut rows = Vec::new();
    match &summary.cell {
        None => rows.push(Row { label: "Cell", line: Line::of(Tone::Bad, "none") }),
        Some(serving) => {
            rows.push(Row::plain("Network", serving_network(summary, serving)));
            rows.push(Row { label: "Cell", line: Line::of(Tone::Strong, cell_in_full(serving)) });
            if let Some(km) = serving.broadcast.beam.as_ref().and_then(|beam| beam.distance_km) {
                rows.push(Row::plain(
                    "Beam centre",
                    format!("{}, {km:.0} km away", cell::beam_centre(serving)),
                ));
            }
            rows.extend(cell::pointing(serving).map(|pointing| Row::plain("Antenna", pointing)));
        }
    }
    rows.push(Row::plain("Service", format!("{}{}", summary.service.name(), registration(summary))));
    rows.push(Row { label: "Calls", line: verdict(summary.access.normal, &summary.access_reasons.normal) });
    rows.push(Row {
        label: "Emergency",
        line: verdict(summary.access.emergency, &summary.access_reasons.emergency),
    });
    rows.extend(summary.group.map(|group| Row::plain("Group call", format!("listening to group {group}"))));
    if let Some(sim) = summary.sim.as_ref().filter(|sim| !sim.forbidden.is_empty()) {
        rows.push(Row::plain("Forbidden", sim.forbidden.join(" ")));
    }
    rows
}

/// In a shared cell the selected network need not be the one that the cell is named after.
fn serving_network(summary: &Summary, serving: &IdleCell) -> String {
    let network = &serving.broadcast.network;
    let is_shared = serving.broadcast.gsm.as_ref().is_some_and(|gsm| gsm.operators.is_some());
    match summary.plmn {
        Some(selected) if is_shared && network.plmn != Some(selected) => {
            format!("{selected}, in a cell shared with {}", cell::network_name(network))
        }
        _ => cell::network_name(network),
    }
}

fn cell_in_full(serving: &IdleCell) -> String {
    let identity = if serving.is_beam() {
        String::new()
    } else {
        format!(", LAC {}, CI {}", cell::lac(serving), cell::ci(serving))
    };
    let level = if serving.level_assumed {
        "level unknown and assumed good".into()
    } else {
        let criterion = if serving.is_beam() { "margin" } else { "C1" };
        let c1 = cell::level(serving.c1, serving.measurement().is_estimated(), 0);
        format!("{} dBm, {criterion} {c1} dB", cell::dbm(serving))
    };
    format!("{}: {}{identity}, {level}", cell::name(serving), cell::plmn(serving))
}

/// What follows the kind of service.
fn registration(summary: &Summary) -> &'static str {
    if summary.sim.is_none() {
        return "; there is no SIM";
    }
    match summary.registration {
        Registration::Assumed | Registration::Updated if summary.service != Service::Normal => "",
        Registration::Assumed => ", if the network accepts the SIM; campon only receives, so cannot ask",
        Registration::Updated => "; registered",
        Registration::RoamingNotAllowed => "; roaming is not allowed",
        Registration::NoImsi => "; the network has refused the SIM",
        _ => "; not registered",
    }
}

fn verdict(is_allowed: bool, because: &Because) -> Line {
    let word = if is_allowed { Line::of(Tone::Good, "allowed") } else { Line::of(Tone::Bad, "not allowed") };
    with_reason(word, Some(because))
}
