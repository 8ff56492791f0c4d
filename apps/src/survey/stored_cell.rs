//! A cell as a survey knows it over all its runs.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::record::Cell;
use crate::record::comparison::Dispensable;

/// A cell's number in the store, which users see too. Layer 2's [`CellId`](campon_l2::CellId) lasts for one run, and
/// this for good.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct CellNumber(pub(super) i64);

/// What a cell broadcasts, and how much of that is sure.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(super) struct Description {
    #[serde(flatten)]
    pub(super) cell: Cell,
    /// The dispensable fields that the cell surely has, or surely lacks. This is unknown for a cell that version 0.1.1
    /// stored, or that a collector has from a sensor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) settled: Option<BTreeSet<Dispensable>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct StoredCell {
    pub(super) number: CellNumber,
    pub(super) description: Description,
    /// The run that added it. A collector's cells have none.
    pub(super) first_run: Option<i64>,
    pub(super) first_heard: f64,
    /// The start of the run that last read it, if that is known for sure.
    pub(super) read_since: Option<f64>,
    pub(super) has_alerted: bool,
    /// The user has marked it as honest.
    pub(super) is_known: bool,
}

impl StoredCell {
    pub(super) fn cell(&self) -> &Cell {
        &self.description.cell
    }

    /// A cell that has raised an alert does not become normal by staying.
    pub(super) fn is_suspect(&self) -> bool {
        self.has_alerted && !self.is_known
    }
}
