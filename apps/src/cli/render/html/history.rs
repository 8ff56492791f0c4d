//! What idle mode did over time, in bounded memory.

use std::collections::{BTreeMap, VecDeque};

use campon::l3::{CellView, Status};
use campon::phy::SignalId;
use serde_json::Value;

use super::COLOURS;
use crate::record::Describer;
use crate::render::idle;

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
        if !idle::is_detail(event) {
            self.events.push_back(event.clone());
            self.dropped_events += self.events.drain(..self.events.len().saturating_sub(MOST_EVENTS)).count();
        }
    }

    pub(crate) fn add_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        let serving = status.serving.as_ref().map(|serving| &serving.0);
        let views = || serving.into_iter().chain(&status.others);
        // A capture may give no level, and then idle mode has an assumed one.
        let is_measured = |view: &&CellView| !matches!(describer, Describer::Heard(_, levels, _) if !levels.contains_key(&view.signal.id));
        self.measure_winner(views().filter(is_measured));
        if self.moments.last().is_some_and(|last| seconds - last.seconds < self.spacing) {
            return;
        }
        for view in views() {
            let known = self
                .cells
                .get(&view.signal.id)
                .filter(|known| known.1.info == view.info)
                .map(|known| known.0.clone());
            self.cells.insert(
                view.signal.id,
                (known.unwrap_or_else(|| idle::cell_name(&describer.cell(view))), view.clone()),
            );
        }
        let cells = views()
            .filter(|view| view.is_current && is_measured(view))
            .map(|view| (view.signal.id, view.level_dbm, view.c2))
            .collect();
        self.moments.push(Moment { seconds, serving: serving.map(|view| view.signal.id), cells });
        if self.moments.len() > MOST_MOMENTS {
            self.moments = std::mem::take(&mut self.moments).into_iter().step_by(2).collect();
            self.spacing = seconds / self.moments.len() as f64;
        }
    }

    /// A selection gives the levels of the networks that lost, so the winner's is taken from the first status after it.
    fn measure_winner<'a>(&mut self, views: impl Iterator<Item = &'a CellView>) {
        let selection = self.events.iter_mut().rfind(|event| event["event"] == "network_selected");
        if let Some(event) = selection.filter(|event| event["level_dbm"].is_null()) {
            let is_own =
                |view: &&CellView| view.info.lai.is_some_and(|lai| event["plmn"] == lai.plmn().to_string());
            event["level_dbm"] = views.filter(is_own).map(|view| view.level_dbm).reduce(f32::max).into();
        }
    }

    /// Only a few lines can be told apart: those of the cells that served, then of the strongest.
    pub(super) fn charted(&self) -> Vec<SignalId> {
        let mut charted: Vec<SignalId> = self.cells.keys().copied().collect();
        let levels = || self.moments.iter().flat_map(|moment| &moment.cells);
        charted.sort_by_cached_key(|&id| {
            let peak = levels().filter(|cell| cell.0 == id).map(|cell| cell.1).fold(f32::MIN, f32::max);
            (self.moments.iter().all(|moment| moment.serving != Some(id)), -(peak as i64))
        });
        charted.truncate(COLOURS);
        charted
    }

    /// Whether the signal `id` is the `cell` so described.
    pub(super) fn is_cell(&self, id: SignalId, cell: &Value) -> bool {
        let CellView { signal, info, .. } = &self.cells[&id].1;
        let own = [signal.carrier.arfcn().map(|it| it.number()), info.lai.map(|lai| lai.lac()), info.ci];
        own.map(Value::from).iter().eq(["arfcn", "lac", "ci"].map(|key| &cell[key]))
    }

    /// Every cell as it was last seen.
    pub(crate) fn cells(&self, describer: &Describer) -> Vec<Value> {
        self.cells.values().map(|cell| describer.cell(&cell.1)).collect()
    }

    pub(super) fn last_event(&self, names: &[&str]) -> Option<&Value> {
        self.events.iter().rfind(|event| names.iter().any(|&name| event["event"] == name))
    }
}
