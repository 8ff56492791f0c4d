//! The cell that each stretch is coloured by, and each such cell's colour.

use std::collections::BTreeMap;

use campon::survey::{Report, RunSummary, Stretch};

use crate::render::html::colour::{NO_COLOUR, colour_class};
use crate::render::html::parts::Key;
use crate::render::report;

pub(super) struct Servers<'a> {
    pub(super) report: &'a Report,
    /// Every run with a route had a terminal, whose choice counts in place of the strongest cell.
    pub(super) is_by_terminal: bool,
    /// The colour of each cell, both by their indices. Colours are given in the order of the route.
    pub(super) colours: BTreeMap<usize, usize>,
}

impl<'a> Servers<'a> {
    pub(super) fn new(report: &'a Report) -> Self {
        let had_terminal =
            |run: &RunSummary| report.terminal.iter().any(|decision| decision.run == run.number);
        let is_by_terminal = report.runs.iter().all(|run| run.stretches.is_empty() || had_terminal(run));
        let mut colours = BTreeMap::new();
        for cell in report.stretches.iter().flat_map(|stretch| [stretch.cell, stretch.serving]).flatten() {
            let next = colours.len();
            colours.entry(cell).or_insert(next);
        }
        Self { report, is_by_terminal, colours }
    }

    pub(super) fn of(&self, stretch: &Stretch) -> Option<usize> {
        if self.is_by_terminal { stretch.serving } else { stretch.cell }
    }

    /// The class of a cell's colour, if it has one.
    pub(super) fn colour_of(&self, cell: usize) -> Option<String> {
        self.colours.get(&cell).copied().map(colour_class)
    }

    pub(super) fn class(&self, cell: Option<usize>) -> String {
        cell.and_then(|cell| self.colour_of(cell)).unwrap_or(NO_COLOUR.into())
    }

    pub(super) fn key(&self, cell: Option<usize>) -> Key {
        Key { class: self.class(cell), name: report::cell_name(self.report, cell) }
    }
}
