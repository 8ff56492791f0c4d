//! What a listener to a group call learns of the neighbours from SI 10, in place of reading each one's BCCH (TS 44.018
//! clause 10.5.2.44).

use std::sync::Arc;

use campon_l2::gsm::{Neighbour, Reselection, Selection};

use crate::context::Context;

/// Renews the parameters of the cells that have been read before. SI 10 does not say whose a cell is, so one that was
/// never read, or that it puts in another area than was read, must still be read itself. That is our own policy.
pub(crate) fn learn(context: &mut Context, neighbours: &[Neighbour]) {
    let (now, own_area) = (context.now, context.serving_cell().and_then(|cell| cell.info.lai));
    for cell in context.cells.iter_mut().filter(|cell| !cell.is_serving && cell.info.lai.is_some()) {
        let is_it = |it: &&Neighbour| it.arfcn == cell.arfcn.number() && Some(it.bsic) == cell.signal.bsic;
        let Some(neighbour) = neighbours.iter().find(is_it) else { continue };
        let mut info = (*cell.info).clone();
        if let Some((selection, reselection)) = neighbour.parameters {
            if neighbour.is_in_other_area == (info.lai == own_area) {
                continue;
            }
            info.selection = info.selection.map(|old| renewed(old, selection));
            info.reselection = Some(with_priority_of(info.reselection, reselection));
        } else if !neighbour.is_barred {
            continue;
        }
        // A cell of low priority is not barred, whatever CELL_BAR_ACCESS says.
        if neighbour.is_barred {
            info.reselection.iter_mut().for_each(|it| it.cell_bar_qualify = false);
        }
        info.barring.iter_mut().for_each(|barring| barring.cell_barred = neighbour.is_barred);
        cell.described = Some(now);
        if *cell.info != info {
            cell.info = Arc::new(info);
        }
    }
}

fn renewed(mut old: Selection, new: Selection) -> Selection {
    (old.ms_txpwr_max_cch, old.rxlev_access_min_dbm) = (new.ms_txpwr_max_cch, new.rxlev_access_min_dbm);
    old
}

fn with_priority_of(old: Option<Reselection>, mut new: Reselection) -> Reselection {
    new.cell_bar_qualify = old.is_some_and(|old| old.cell_bar_qualify);
    new
}
