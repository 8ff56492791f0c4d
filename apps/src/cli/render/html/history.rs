//! What idle mode did over time, in bounded memory.

use std::collections::{BTreeMap, VecDeque};

use campon::l3::{CellView, Status};
use campon::phy::SignalId;

use crate::record::cell::{CellRecord, IdleCell};
use crate::record::describer::Describer;
use crate::record::idle::{Happening, IdleEvent};
use crate::render::cell;

const MOST_EVENTS: usize = 1000;
/// When there are more moments than this, every other one is dropped.
const MOST_MOMENTS: usize = 1200;

pub(super) struct Moment {
    pub(super) seconds: f64,
    pub(super) serving: Option<SignalId>,
    /// The cells that were being measured.
    cells: Vec<Measured>,
}

#[derive(Clone, Copy)]
pub(super) struct Measured {
    id: SignalId,
    pub(super) level_dbm: f32,
    pub(super) c2: Option<f32>,
}

pub(super) struct KeptEvent {
    pub(super) event: IdleEvent,
    /// The level of the network that it selects. The event has only those of the networks that lost.
    pub(super) selected_dbm: Option<f32>,
}

struct KnownCell {
    name: String,
    /// How it was last seen.
    view: CellView,
}

#[derive(Default)]
pub(crate) struct History {
    /// The latest events.
    pub(super) events: VecDeque<KeptEvent>,
    /// How many came before them.
    pub(super) dropped_events: usize,
    pub(super) moments: Vec<Moment>,
    /// The least time from one moment to the next.
    spacing: f64,
    cells: BTreeMap<SignalId, KnownCell>,
}

impl Moment {
    pub(super) fn cell(&self, id: SignalId) -> Option<Measured> {
        self.cells.iter().find(|cell| cell.id == id).copied()
    }
}

impl History {
    pub(crate) fn add_event(&mut self, event: &IdleEvent) {
        if !event.is_detail() {
            self.events.push_back(KeptEvent { event: event.clone(), selected_dbm: None });
            self.dropped_events += self.events.drain(..self.events.len().saturating_sub(MOST_EVENTS)).count();
        }
    }

    pub(crate) fn add_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        let serving = status.serving.as_ref().map(|(view, _)| view);
        let views: Vec<&CellView> = serving.into_iter().chain(&status.others).collect();
        let measured = || views.iter().copied().filter(|view| describer.is_measured(view));
        self.measure_selected_network(measured());
        if self.moments.last().is_some_and(|last| seconds - last.seconds < self.spacing) {
            return;
        }
        for &view in &views {
            let name = match self.cells.remove(&view.signal.id) {
                Some(known) if known.view.info == view.info => known.name,
                _ => cell::name(&describer.cell(view)),
            };
            self.cells.insert(view.signal.id, KnownCell { name, view: view.clone() });
        }
        let cells = (measured().filter(|view| view.is_current))
            .map(|view| Measured { id: view.signal.id, level_dbm: view.level_dbm, c2: view.c2 })
            .collect();
        self.moments.push(Moment { seconds, serving: serving.map(|view| view.signal.id), cells });
        if self.moments.len() > MOST_MOMENTS {
            self.moments = std::mem::take(&mut self.moments).into_iter().step_by(2).collect();
            self.spacing = seconds / self.moments.len() as f64;
        }
    }

    /// The selected network's level is taken from the first status after its selection that has one.
    fn measure_selected_network<'a>(&mut self, views: impl Iterator<Item = &'a CellView>) {
        let is_selection =
            |kept: &&mut KeptEvent| matches!(kept.event.happening, Happening::NetworkSelected { .. });
        if let Some(kept) = self.events.iter_mut().rfind(is_selection)
            && let Happening::NetworkSelected { network, .. } = &kept.event.happening
            && kept.selected_dbm.is_none()
        {
            let own = views.filter(|view| view.info.lai.is_some_and(|lai| network.plmn == Some(lai.plmn())));
            kept.selected_dbm = own.map(|view| view.level_dbm).reduce(f32::max);
        }
    }

    /// No more than `count` cells: those that served, and then the strongest.
    pub(super) fn most_important_cells(&self, count: usize) -> Vec<SignalId> {
        let mut cells: Vec<SignalId> = self.cells.keys().copied().collect();
        cells.sort_by_cached_key(|&id| {
            let has_never_served = self.moments.iter().all(|moment| moment.serving != Some(id));
            let levels = self.moments.iter().filter_map(|moment| moment.cell(id)).map(|cell| cell.level_dbm);
            (has_never_served, std::cmp::Reverse(levels.fold(f32::MIN, f32::max) as i64))
        });
        cells.truncate(count);
        cells
    }

    pub(super) fn name_of(&self, id: SignalId) -> &str {
        &self.cells[&id].name
    }

    /// Whether the signal `id` is `cell`.
    pub(super) fn is_cell(&self, id: SignalId, cell: &impl CellRecord) -> bool {
        let CellView { signal, info, .. } = &self.cells[&id].view;
        signal.carrier.arfcn().map(|arfcn| arfcn.number()) == cell.channel().arfcn
            && info.lai.map(|lai| lai.lac()) == cell.broadcast().lac
            && info.ci == cell.broadcast().ci
    }

    /// Every cell as it was last seen.
    pub(crate) fn cells(&self, describer: &Describer) -> Vec<IdleCell> {
        self.cells.values().map(|known| describer.cell(&known.view)).collect()
    }

    pub(super) fn last_network_ranking(&self) -> Option<&KeptEvent> {
        let mut events = self.events.iter();
        events.rfind(|kept| {
            matches!(kept.event.happening, Happening::NetworkSelected { .. } | Happening::Networks { .. })
        })
    }

    pub(super) fn last_cell_ranking(&self) -> Option<&KeptEvent> {
        let mut events = self.events.iter();
        events
            .rfind(|kept| matches!(kept.event.happening, Happening::Camped { .. } | Happening::NoCell { .. }))
    }
}
