//! Recognising a cell from one run to the next.
//!
//! Within a run, layer 2 says which cell a signal is. It knows nothing of other runs, so whatever must be matched
//! with the store is matched here: a cell that is being heard, and the cell of a terminal's decision. An operator may
//! have moved a cell to another location area meanwhile, and a channel may have been in doubt.

use std::collections::HashMap;

use campon_l2::identity::Plmn;

use crate::record::{Cell, Decision};
use crate::survey::stored_cell::StoredCell;

/// How a cell can fit a stored one of its network and CI, from the best fit to the worst.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    /// Only the channel differs, and one of the two is in doubt.
    ChannelInDoubt,
    /// Only the location area differs.
    AreaChanged,
}

fn fit(cell: &Cell, stored: &Cell) -> Option<Fit> {
    let (own, other) = (&cell.channel, &stored.channel);
    let is_same_area = cell.broadcast.lac == stored.broadcast.lac;
    let is_same_channel = own.band == other.band && own.arfcn == other.arfcn;
    let may_have_same_bsic = own.bsic.is_none() || other.bsic.is_none() || own.bsic == other.bsic;
    if is_same_area && is_same_channel {
        Some(Fit::Exact)
    } else if is_same_area && may_have_same_bsic && !(own.is_certain() && other.is_certain()) {
        Some(Fit::ChannelInDoubt)
    } else if is_same_channel && own.bsic.is_some() && own.bsic == other.bsic {
        Some(Fit::AreaChanged)
    } else {
        None
    }
}

/// Which of its `namesakes`, the stored cells of its network with its CI, `cell` is. Of equal fits, the first is taken.
pub(in crate::survey) fn find_stored(cell: &Cell, namesakes: Vec<StoredCell>) -> Option<StoredCell> {
    let fitting = namesakes.into_iter().filter(|stored| fit(cell, stored.cell()).is_some());
    fitting.min_by_key(|stored| fit(cell, stored.cell()))
}

/// Whether `cell` is named after `network`, or is shared with it.
pub(in crate::survey) fn is_of_network(cell: &Cell, network: Plmn) -> bool {
    let mut sharing = cell.broadcast.gsm.iter().flat_map(|gsm| gsm.operators.iter().flatten());
    cell.broadcast.network.plmn == Some(network) || sharing.any(|operator| operator.plmn == Some(network))
}

/// Finds a decision's cell among a report's. The decision has its identity and channel as they were, and the report as
/// they are now.
pub(in crate::survey) struct DecisionCells<'a> {
    cells: Vec<&'a Cell>,
    /// The indices of the cells that have each CI.
    by_ci: HashMap<Option<u16>, Vec<usize>>,
}

impl<'a> DecisionCells<'a> {
    pub(in crate::survey) fn new(cells: Vec<&'a Cell>) -> Self {
        let mut by_ci: HashMap<Option<u16>, Vec<usize>> = HashMap::new();
        for (index, cell) in cells.iter().enumerate() {
            by_ci.entry(cell.broadcast.ci).or_default().push(index);
        }
        Self { cells, by_ci }
    }

    /// The index of the cell of `decision`. `was_measured` says of an index whether the decision's run has levels of
    /// that cell.
    pub(super) fn find(&self, decision: &Decision, was_measured: impl Fn(usize) -> bool) -> Option<usize> {
        let is_same_network = |index: usize| self.cells[index].broadcast.network.plmn == decision.plmn;
        let is_same_area = |index: usize| self.cells[index].broadcast.lac == decision.lac;
        let is_same_channel = |index: usize| self.cells[index].channel.arfcn == decision.arfcn;
        // A spot beam has no CI, and is known by its area alone.
        let may_have_changed_area =
            |index: usize| decision.ci.is_some() && is_same_channel(index) && was_measured(index);
        let namesakes = self.by_ci.get(&decision.ci)?.iter().copied();
        namesakes
            .filter(|&index| is_same_network(index) && (is_same_area(index) || may_have_changed_area(index)))
            .max_by_key(|&index| (was_measured(index), is_same_channel(index), is_same_area(index)))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::super::test_cells::{cell, stored};
    use super::*;
    use crate::survey::stored_cell::CellNumber;

    #[test]
    fn a_cell_is_the_stored_one_that_differs_least() {
        let in_doubt = json!({"arfcn": 41, "channel_certain": false});
        let cases = [
            ("the same", json!({}), vec![json!({})], Some(0)),
            ("a new BSIC", json!({"bsic": 6}), vec![json!({})], Some(0)),
            ("a clone on another channel", json!({"arfcn": 41}), vec![json!({})], None),
            ("its channel is in doubt", in_doubt.clone(), vec![json!({})], Some(0)),
            ("the stored channel is in doubt", json!({}), vec![in_doubt.clone()], Some(0)),
            ("in doubt, with another BSIC", in_doubt.clone(), vec![json!({"bsic": 6})], None),
            ("a new area", json!({"lac": 101}), vec![json!({})], Some(0)),
            (
                "a new area, and no BSIC to show it",
                json!({"lac": 101, "bsic": null}),
                vec![json!({"bsic": null})],
                None,
            ),
            ("a doubt before a new area", json!({}), vec![json!({"lac": 101}), in_doubt.clone()], Some(1)),
            ("an exact fit before all", json!({}), vec![in_doubt, json!({})], Some(1)),
        ];
        for (name, heard, namesakes, expected) in cases {
            let namesakes = (0..).zip(&namesakes).map(|(number, fields)| stored(number, fields)).collect();
            let found = find_stored(&cell(&heard), namesakes).map(|stored| stored.number);
            assert_eq!(found, expected.map(CellNumber), "{name}");
        }
    }
}
