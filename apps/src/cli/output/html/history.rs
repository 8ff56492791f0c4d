//! What idle mode did over time, in bounded memory.

use std::collections::{BTreeMap, VecDeque};

use campon::l3::{CellView, Status};
use campon::phy::SignalId;
use serde_json::Value;

use crate::output::json::Describer;
use crate::output::words;

const MOST_EVENTS: usize = 1000;
/// When there are more moments than this, every other one is dropped.
const MOST_MOMENTS: usize = 1200;

pub(super) struct Moment {
    pub(super) seconds: f64,
    pub(super) serving: Option<SignalId>,
    /// Each cell's level and C2.
    pub(super) cells: Vec<(SignalId, f32, Option<f32>)>,
}

#[derive(Default)]
pub(crate) struct History {
    /// The latest events, and how many came before them.
    pub(super) events: VecDeque<Value>,
    pub(super) dropped_events: usize,
    pub(super) moments: Vec<Moment>,
    /// The least time from one moment to the next.
    spacing: f64,
    /// Each cell's name, and how it was last seen.
    pub(super) cells: BTreeMap<SignalId, (String, CellView)>,
}

impl History {
    pub(crate) fn add_event(&mut self, event: &Value) {
        if !words::is_detail(event) {
            self.events.push_back(event.clone());
            self.dropped_events += self.events.drain(..self.events.len().saturating_sub(MOST_EVENTS)).count();
        }
    }

    pub(crate) fn add_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        if self.moments.last().is_some_and(|last| seconds - last.seconds < self.spacing) {
            return;
        }
        let serving = status.serving.as_ref().map(|serving| &serving.0);
        let views = || serving.into_iter().chain(&status.others);
        for view in views() {
            let known = self
                .cells
                .get(&view.signal.id)
                .filter(|known| known.1.info == view.info)
                .map(|known| known.0.clone());
            self.cells.insert(
                view.signal.id,
                (known.unwrap_or_else(|| words::cell_name(&describer.cell(view))), view.clone()),
            );
        }
        let cells = views()
            .filter(|view| view.is_current)
            .map(|view| (view.signal.id, view.level_dbm, view.c2))
            .collect();
        self.moments.push(Moment { seconds, serving: serving.map(|view| view.signal.id), cells });
        if self.moments.len() > MOST_MOMENTS {
            self.moments = std::mem::take(&mut self.moments).into_iter().step_by(2).collect();
            self.spacing = seconds / self.moments.len() as f64;
        }
    }

    /// Every cell as it was last seen.
    pub(crate) fn cells(&self, describer: &Describer) -> Vec<Value> {
        self.cells.values().map(|cell| describer.cell(&cell.1)).collect()
    }

    pub(super) fn last_event(&self, names: &[&str]) -> Option<&Value> {
        self.events.iter().rfind(|event| names.iter().any(|&name| event["event"] == name))
    }
}
