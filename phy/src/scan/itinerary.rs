//! The order in which a sweep returns to cells.
//!
//! Always taking the next message on the air leaves stragglers, each a whole cycle's wait away. A beam search
//! finds an order that finishes sooner.

use std::collections::HashSet;
use std::ops::Range;

use super::schedule::Slots;

/// With more messages than this to fetch there is always one due soon, and looking ahead gains nothing.
const MOST_TO_PLAN: usize = 48;
/// Partial plans that are kept at each step.
const BEAM_WIDTH: usize = 96;

/// One message that is to be fetched from a GSM cell.
#[derive(Clone, Copy)]
pub(super) struct Errand {
    pub(super) stop: usize,
    /// How far the cell's clock is ahead of the receiver's.
    pub(super) lead: f64,
    pub(super) slots: Slots,
}

impl Errand {
    /// Whether a visit to `stop` for the block at `start` brings it.
    pub(super) fn is_met_by(&self, stop: usize, start: f64) -> bool {
        self.stop == stop && self.slots.include(start + self.lead)
    }
}

/// An errand's place in the list, and when to listen for it.
pub(super) type Leg = (usize, Range<f64>);

struct Plan {
    first: Option<Leg>,
    /// A bit for each errand.
    done: u64,
    here: Option<usize>,
    now: f64,
}

/// The first leg of the quickest way found through `errands`.
pub(super) fn first_leg(
    errands: &[Errand],
    here: Option<usize>,
    now: f64,
    retune_seconds: f64,
) -> Option<Leg> {
    let leg = |plan: &Plan, index: usize| {
        let errand = &errands[index];
        let arrival = plan.now + if Some(errand.stop) == plan.here { 0.0 } else { retune_seconds };
        Some((index, errand.slots.next_window(errand.lead, arrival)?))
    };
    let mut plans = vec![Plan { first: None, done: 0, here, now }];
    if errands.len() > MOST_TO_PLAN {
        return (0..errands.len())
            .filter_map(|index| leg(&plans[0], index))
            .min_by(|a, b| a.1.start.total_cmp(&b.1.start));
    }
    for _ in errands {
        let mut longer = Vec::new();
        for plan in &plans {
            let open = (0..errands.len()).filter(|index| plan.done >> index & 1 == 0);
            longer.extend(open.filter_map(|index| leg(plan, index)).map(|(index, window)| Plan {
                done: plan.done | 1 << index,
                here: Some(errands[index].stop),
                now: window.end,
                first: plan.first.clone().or(Some((index, window))),
            }));
        }
        // Plans go wrong, so of two that end together the one that gets going sooner is better.
        let cost = |plan: &Plan| plan.now + plan.first.as_ref().map_or(0.0, |leg| 1e-3 * leg.1.start);
        longer.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let mut seen = HashSet::new();
        plans =
            longer.into_iter().filter(|plan| seen.insert((plan.done, plan.here))).take(BEAM_WIDTH).collect();
    }
    plans.into_iter().next()?.first
}
