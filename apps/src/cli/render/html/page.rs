//! What the page of a scan, or of idle mode, shows.

use std::ops::Range;

use campon::l2::Position;
use campon::phy::{ChannelUse, Occupant};
use campon::pipeline::Outcome;
use campon::record::{Broadcast, Cell, Channel, Measurement};
use serde::Serialize;

use super::history::History;
use crate::advice;
use crate::inputs::Facts;
use crate::record::cell::{CellRecord, IdleCell};
use crate::record::summary::Summary;

/// Less than the finest step of a spectrum.
const SAME_POINT_HZ: f64 = 3e3;

/// Whatever is empty is left out.
#[derive(Default)]
pub(crate) struct Page {
    pub(crate) title: String,
    pub(crate) facts: String,
    pub(crate) notes: Vec<String>,
    /// From the lowest frequency up.
    pub(crate) spectrum: Vec<SpectrumPoint>,
    /// What the spectrum holds besides the cells.
    pub(crate) others: Vec<OtherSignal>,
    pub(crate) cells: Vec<PageCell>,
    pub(crate) position: Option<Position>,
    pub(crate) summary: Option<Summary>,
    pub(crate) history: Option<History>,
}

#[derive(Clone, Copy)]
pub(crate) struct SpectrumPoint {
    /// The true frequency.
    pub(super) hz: f64,
    pub(super) dbfs_per_hz: f32,
}

/// Channels in a row that hold the same kind of signal.
pub(crate) struct OtherSignal {
    pub(super) occupant: Occupant,
    pub(super) hz: Range<f64>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum PageCell {
    Heard(Cell),
    Simulated(IdleCell),
}

impl Page {
    /// The start of a page about what a pipeline found.
    pub(crate) fn of_input(command: &str, facts: &Facts, outcome: &Outcome) -> Self {
        let overview = &outcome.overview;
        let mut notes = advice::after(outcome, facts);
        notes.extend(outcome.error.as_ref().map(ToString::to_string));
        if facts.units().is_estimated && !outcome.cells.is_empty() {
            notes.push("Levels in dBm, marked *, are estimated from the noise floor.".into());
        }
        let cells = advice::count(outcome.cells.len() as u64, "cell");
        let crystal = overview.crystal.map_or(String::new(), |error| format!("; {}", advice::crystal(error)));
        let scale = 1.0 + overview.crystal.map_or(0.0, |error| error.ppm * 1e-6);
        Self {
            title: format!("campon {command}: {}", facts.name),
            facts: format!("{cells} in {:.2} s of signal{crystal}", overview.seconds),
            notes,
            spectrum: overview
                .spectrum
                .iter()
                .map(|&(hz, dbfs_per_hz)| SpectrumPoint { hz: hz * scale, dbfs_per_hz })
                .collect(),
            others: other_signals(&overview.channels, facts.system.spacing_hz()),
            ..Self::default()
        }
    }

    /// Adds the page of another input. Where their spectra overlap, the stronger is shown.
    pub(crate) fn add(&mut self, name: &str, other: Self) {
        self.notes.push(format!("{name}: {}", other.facts));
        self.notes.extend(other.notes.into_iter().map(|note| format!("{name}: {note}")));
        self.cells.extend(other.cells);
        self.others.extend(other.others);
        self.spectrum.extend(other.spectrum);
        self.spectrum.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        self.spectrum.dedup_by(|later, kept| {
            let is_same = later.hz - kept.hz < SAME_POINT_HZ;
            if is_same {
                kept.dbfs_per_hz = kept.dbfs_per_hz.max(later.dbfs_per_hz);
            }
            is_same
        });
    }
}

fn other_signals(channels: &[ChannelUse], spacing_hz: f64) -> Vec<OtherSignal> {
    let runs = channels.chunk_by(|a, b| a.occupant == b.occupant && b.hz - a.hz < 1.5 * spacing_hz);
    runs.filter(|run| !matches!(run[0].occupant, Occupant::Bcch | Occupant::Noise))
        .map(|run| OtherSignal {
            occupant: run[0].occupant,
            hz: run[0].hz - spacing_hz / 2.0..run[run.len() - 1].hz + spacing_hz / 2.0,
        })
        .collect()
}

impl PageCell {
    fn record(&self) -> &dyn CellRecord {
        match self {
            Self::Heard(cell) => cell,
            Self::Simulated(cell) => cell,
        }
    }
}

impl CellRecord for PageCell {
    fn channel(&self) -> &Channel {
        self.record().channel()
    }

    fn broadcast(&self) -> &Broadcast {
        self.record().broadcast()
    }

    fn measurement(&self) -> Measurement {
        self.record().measurement()
    }

    fn name(&self) -> Option<&str> {
        self.record().name()
    }
}
