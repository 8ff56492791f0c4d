//! Choosing among the cells that are heard, and saying why the others lost.

use campon_phy::SignalId;

use super::beam;
use super::criteria::{self, has_low_priority};
use super::suitability::{assess, is_avoided, is_outside_access_area};
use super::table::Entry;
use crate::context::Context;
use crate::event::POLICY;
use crate::{CellView, Reason};

const ACCESS_AREA_CLAUSE: &str = "GMR-1 02.011 3";

/// A cell, and why it.
pub(super) struct Choice {
    pub(super) cell: SignalId,
    pub(super) reason: Reason,
    /// It was chosen by C2 among neighbours, not by level among all.
    pub(super) by_reselection: bool,
}

/// Which cells were searched for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Searched {
    StoredList,
    Everywhere,
}

/// Cell selection: the strongest cell that will do, those of low priority last (GSM 03.22 clauses 3.2.1 and
/// 3.5.2.1). One of those, or any other second best, is not taken before all carriers have been searched.
pub(super) fn select(context: &Context, searched: Searched) -> Option<Choice> {
    let is_selected = context.selected.is_some();
    let mut usable = context.cells.by_level();
    usable.retain(|cell| assess(cell, context.selected, context).is_ok());
    let has_normal = usable.iter().any(|cell| !has_low_priority(&cell.info));
    let strongest = *usable.first()?;
    let demerits = |cell: &Entry| {
        [
            cell.shunned_until > context.now,
            is_selected && is_avoided(cell, context),
            is_outside_access_area(cell, context),
            has_low_priority(&cell.info),
        ]
    };
    let fewest = usable.iter().map(|cell| demerits(cell)).min()?;
    if searched == Searched::StoredList && fewest.contains(&true) {
        return None;
    }
    usable.retain(|cell| demerits(cell) == fewest);
    let first = usable[0];
    let kind = if is_selected { "suitable" } else { "acceptable" };
    let nearer =
        beam::nearest(&usable, &context.config).filter(|nearest| nearest.0.signal.id != first.signal.id);
    let (text, clause) = match nearer {
        Some((_, km)) => {
            (format!("about as strong as the strongest {kind} beam, and nearer: {km:.0} km"), POLICY)
        }
        None if is_outside_access_area(strongest, context) && !is_outside_access_area(first, context) => (
            "the strongest whose gateway's access area does not leave the terminal out".into(),
            ACCESS_AREA_CLAUSE,
        ),
        None if first.info.beam.is_some() => (format!("the strongest {kind} beam"), POLICY),
        None if has_low_priority(&first.info) && has_normal => (
            "of low priority, but those of normal priority have failed the terminal".into(),
            "GSM 03.22 3.5.2.1",
        ),
        None if has_low_priority(&first.info) => {
            (format!("of low priority, but no {kind} cell has normal priority"), "GSM 03.22 3.5.2.1")
        }
        None if searched == Searched::StoredList => {
            (format!("the strongest {kind} cell on the stored list"), "GSM 03.22 3.2.1")
        }
        None => (
            format!("the strongest {kind} cell"),
            if is_selected { "GSM 03.22 3.2.1" } else { "GSM 03.22 3.2.2" },
        ),
    };
    let cell = nearer.map_or(first, |nearer| nearer.0).signal.id;
    Some(Choice { cell, reason: Reason::new(text, clause), by_reselection: false })
}

/// Reselection of a neighbour that has been better than the serving cell for long enough, and now leads by so much.
pub(super) fn better(context: &Context, id: SignalId, lead_db: f32) -> Choice {
    let is_outside = |cell: Option<&Entry>| cell.is_some_and(|cell| is_outside_access_area(cell, context));
    let cell = context.cells.get(id);
    let reason = if is_outside(context.serving_cell()) && !is_outside(cell) {
        Reason::new("the terminal is outside the access area of the last beam's gateway", ACCESS_AREA_CLAUSE)
    } else if cell.is_some_and(|cell| cell.info.beam.is_some()) {
        Reason::new(
            format!("its margin has been above the serving beam's for 5 s, now by {lead_db:.0} dB"),
            POLICY,
        )
    } else {
        Reason::new(
            format!("its C2 has been above the serving cell's for 5 s, now by {lead_db:.0} dB"),
            "TS 45.008 6.6.2",
        )
    };
    Choice { cell: id, reason, by_reselection: true }
}

/// Every cell but the winner, strongest first, with why it lost.
pub(super) fn losers(context: &Context, choice: Option<&Choice>) -> Vec<(CellView, Reason)> {
    let winner = choice.and_then(|choice| Some((context.cells.get(choice.cell)?, choice.by_reselection)));
    let others = context
        .cells
        .by_level()
        .into_iter()
        .filter(|cell| choice.is_none_or(|choice| choice.cell != cell.signal.id));
    let explain = |cell: &Entry| match (assess(cell, context.selected, context), winner) {
        (Err(flaw), _) => flaw.reason(cell),
        (Ok(_), Some((winner, by_reselection))) if cell.shunned_until <= context.now => {
            outdone(context, cell, winner, by_reselection)
        }
        (Ok(_), _) => Reason::new("it has just failed the terminal", cell.clause("TS 45.008 6.6.2")),
    };
    others.map(|cell| (context.view(cell), explain(cell))).collect()
}

fn outdone(context: &Context, cell: &Entry, winner: &Entry, by_reselection: bool) -> Reason {
    if is_avoided(cell, context) && !is_avoided(winner, context) {
        return Reason::new("service is not allowed in its location area", "GSM 02.11 3.2.2.6");
    }
    if is_outside_access_area(cell, context) && !is_outside_access_area(winner, context) {
        return Reason::new("the terminal is outside the access area of its gateway", ACCESS_AREA_CLAUSE);
    }
    if by_reselection {
        let c2 = |cell| criteria::c2(cell, &context.config, context.now).unwrap_or(f32::NEG_INFINITY);
        let text = match c2(winner) - c2(cell) {
            _ if !cell.is_neighbour && !cell.is_serving => {
                "it is not on the serving cell's list of neighbours".into()
            }
            _ if cell.strong_since.is_none() && !cell.is_serving => {
                "it is not among the six strongest neighbours".into()
            }
            f32::INFINITY => "its penalty time is running".into(),
            behind @ 0.0.. => format!("its {} is {behind:.0} dB lower", cell.criterion()),
            _ => "it has not been better by the margin for 5 s".into(),
        };
        return Reason::new(text, cell.clause("TS 45.008 6.6.2"));
    }
    match winner.level_dbm - cell.level_dbm {
        behind @ 0.0.. => Reason::new(format!("{behind:.0} dB weaker"), cell.clause("GSM 03.22 3.2.1")),
        _ if has_low_priority(&cell.info) => {
            Reason::new("CELL_BAR_QUALIFY gives it low priority", "GSM 03.22 3.5.2.1")
        }
        _ => Reason::new("its centre is further away", POLICY),
    }
}
