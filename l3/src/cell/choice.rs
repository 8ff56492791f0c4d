//! Choosing among the cells that are heard, and saying why the others lost.

use campon_l2::identity::Plmn;
use campon_phy::SignalId;

use super::beam;
use super::criteria::{self, assess, has_low_priority, is_avoided};
use super::table::Entry;
use crate::context::Context;
use crate::event::POLICY;
use crate::{CellView, Reason};

/// A cell, and why it.
pub(super) struct Choice {
    pub(super) cell: SignalId,
    pub(super) reason: Reason,
    /// It was chosen by C2 among neighbours, not by level among all.
    pub(super) by_reselection: bool,
}

/// Cell selection: the strongest cell that will do, those of low priority last (GSM 03.22 clauses 3.2.1 and
/// 3.5.2.1).
pub(super) fn select(context: &Context, selected: Option<Plmn>) -> Option<Choice> {
    let mut usable = context.cells.by_level();
    usable.retain(|cell| assess(cell, selected, context).is_ok());
    let demerits = |cell: &Entry| {
        (
            cell.shunned_until > context.now,
            selected.is_some() && is_avoided(cell, context),
            has_low_priority(&cell.info),
        )
    };
    let fewest = usable.iter().map(|cell| demerits(cell)).min()?;
    usable.retain(|cell| demerits(cell) == fewest);
    let first = usable[0];
    let kind = if selected.is_some() { "suitable" } else { "acceptable" };
    let (cell, reason) = match beam::nearest(&usable, &context.config) {
        Some((cell, km)) if cell.signal.id != first.signal.id => (
            cell,
            Reason::new(
                format!("about as strong as the strongest {kind} beam, and nearer: {km:.0} km"),
                POLICY,
            ),
        ),
        _ if first.info.beam.is_some() => (first, Reason::new(format!("the strongest {kind} beam"), POLICY)),
        _ if has_low_priority(&first.info) => (
            first,
            Reason::new(
                format!("of low priority, but no {kind} cell has normal priority"),
                "GSM 03.22 3.5.2.1",
            ),
        ),
        _ => (
            first,
            Reason::new(
                format!("the strongest {kind} cell"),
                if selected.is_some() { "GSM 03.22 3.2.1" } else { "GSM 03.22 3.2.2" },
            ),
        ),
    };
    Some(Choice { cell: cell.signal.id, reason, by_reselection: false })
}

/// Every cell but the winner, strongest first, with why it lost.
pub(super) fn losers(
    context: &Context,
    selected: Option<Plmn>,
    choice: Option<&Choice>,
) -> Vec<(CellView, Reason)> {
    let winner = choice.and_then(|choice| Some((context.cells.get(choice.cell)?, choice.by_reselection)));
    let others = context
        .cells
        .by_level()
        .into_iter()
        .filter(|cell| choice.is_none_or(|choice| choice.cell != cell.signal.id));
    let explain = |cell: &Entry| match (assess(cell, selected, context), winner) {
        (Err(flaw), _) => flaw.reason(cell),
        (Ok(_), Some((winner, by_reselection))) if cell.shunned_until <= context.now => {
            outdone(context, cell, winner, by_reselection)
        }
        (Ok(_), _) => Reason::new("it has just failed the terminal", "TS 45.008 6.6.2"),
    };
    others.map(|cell| (context.view(cell), explain(cell))).collect()
}

fn outdone(context: &Context, cell: &Entry, winner: &Entry, by_reselection: bool) -> Reason {
    if is_avoided(cell, context) && !is_avoided(winner, context) {
        return Reason::new("service is not allowed in its location area", "GSM 02.11 3.2.2.6");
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
            behind @ 0.0.. => format!("its C2 is {behind:.0} dB lower"),
            _ => "it has not been better by the margin for 5 s".into(),
        };
        return Reason::new(text, "TS 45.008 6.6.2");
    }
    match winner.level_dbm - cell.level_dbm {
        behind @ 0.0.. => Reason::new(format!("{behind:.0} dB weaker"), "GSM 03.22 3.2.1"),
        _ if has_low_priority(&cell.info) => {
            Reason::new("CELL_BAR_QUALIFY gives it low priority", "GSM 03.22 3.5.2.1")
        }
        _ => Reason::new("its centre is further away", POLICY),
    }
}
