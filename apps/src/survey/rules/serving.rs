//! Which cell the terminal was camped on, by its decisions.

use std::collections::HashSet;

use campon_l2::identity::Plmn;

use super::identity::DecisionCells;
use super::stretches::Stretch;
use crate::record::Decision;

/// Gives each of one run's `stretches` the cell of the last of its `decisions` before the stretch's middle.
/// `measured` has the indices of the cells that the run has levels of.
pub(in crate::survey) fn follow(
    stretches: &mut [Stretch],
    decisions: &[Decision],
    cells: &DecisionCells,
    measured: &HashSet<usize>,
) {
    let mut decisions = decisions.iter().peekable();
    let mut serving = None;
    for stretch in stretches {
        let middle = f64::from(stretch.metres + Stretch::METRES / 2);
        while let Some(decision) =
            decisions.next_if(|decision| decision.metres.is_none_or(|metres| metres <= middle))
        {
            serving = cells.find(decision, |cell| measured.contains(&cell));
        }
        stretch.serving = serving;
    }
}

/// Keeps the decisions for the `cells` of `network`, and each loss of service that ends a stay on one.
pub(in crate::survey) fn keep_network(decisions: &mut Vec<Decision>, network: Plmn, cells: &DecisionCells) {
    // The run of the decision before, if that was for a cell of the network.
    let mut run_on_network = None;
    decisions.retain(|decision| {
        let was_on_network = run_on_network.take() == Some(decision.run);
        if decision.plmn.is_none() {
            return was_on_network;
        }
        // A shared cell may be named after another network.
        let is_on_network = decision.plmn == Some(network) || cells.find(decision, |_| false).is_some();
        run_on_network = is_on_network.then_some(decision.run);
        is_on_network
    });
}
