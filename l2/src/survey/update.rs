//! What a survey gives for each report.

use campon_phy::Report;

use super::cell::Cell;

/// What a report changed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// The report itself. A GMR-1 block has gained its frame number, once the beam has told it.
    Report(Report),
    /// More is known about a cell, or it has changed what it broadcasts.
    #[non_exhaustive]
    Cell {
        /// The cell as it now stands.
        cell: Box<Cell>,
        /// Whether something that was known before no longer holds.
        changed: bool,
    },
}
