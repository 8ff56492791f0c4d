//! Which colour each cell has on a page. A colour is a class of the style sheet.

use campon::l2::identity::Plmn;
use campon::phy::SignalId;

use super::history::History;
use super::page::{Page, PageCell};
use crate::record::cell::CellRecord;

/// How many colours the style sheet has for networks and cells.
const COLOURS: usize = 8;
/// The class of what has no colour of its own.
pub(super) const NO_COLOUR: &str = "unknown";

/// The class of the colour with this `index`. The colours repeat.
pub(super) fn colour_class(index: usize) -> String {
    format!("c{}", index % COLOURS)
}

pub(super) enum Palette<'a> {
    /// Each network has a colour. They are in the order of their names.
    ByNetwork(Vec<Plmn>),
    /// Each cell that has a line in the chart over time has one, and the others none.
    ByCell { history: &'a History, charted: Vec<SignalId> },
}

impl<'a> Palette<'a> {
    pub(super) fn of(page: &'a Page) -> Self {
        if let Some(history) = &page.history {
            let charted = history.most_important_cells(COLOURS);
            if !charted.is_empty() {
                return Self::ByCell { history, charted };
            }
        }
        let mut networks: Vec<Plmn> =
            page.cells.iter().filter_map(|cell| cell.broadcast().network.plmn).collect();
        networks.sort_by_cached_key(Plmn::to_string);
        networks.dedup();
        Self::ByNetwork(networks)
    }

    /// The cells that have a line in the chart over time, in the order of their colours.
    pub(super) fn charted(&self) -> &[SignalId] {
        match self {
            Self::ByNetwork(_) => &[],
            Self::ByCell { charted, .. } => charted,
        }
    }

    pub(super) fn class_of(&self, cell: &PageCell) -> String {
        let index = match self {
            Self::ByNetwork(networks) => {
                networks.iter().position(|&plmn| cell.broadcast().network.plmn == Some(plmn))
            }
            Self::ByCell { history, charted } => charted.iter().position(|&id| history.is_cell(id, cell)),
        };
        index.map_or(NO_COLOUR.into(), colour_class)
    }
}
