//! The order in which a sweep looks at tunings and returns to cells.
//!
//! Always taking the next message on the air leaves stragglers, each a whole cycle's wait away. A beam search finds an
//! order that finishes sooner. Its figures are our own policy, from simulated towns of 8 and 40 cells.

use std::ops::Range;

use super::schedule::{Framing, Slots};

/// Partial plans that are kept at each step, and how many steps they look ahead.
const BEAM_WIDTH: usize = 24;
const DEPTH: usize = 24;
/// How many of the next windows each plan may choose from.
const BRANCHES: usize = 6;
/// How far ahead windows are listed: three cycles of system information.
const FORESIGHT_SECONDS: f64 = 5.7;
/// The seconds that it is worth to have fetched a message that comes once a cycle, one that comes more often, and to
/// have had a look.
const RARE_CREDIT: f64 = 0.18;
const FREQUENT_CREDIT: f64 = 0.06;
const LOOK_CREDIT: f64 = 0.07;
/// What a window gains for each other that it clashes with and that comes once a cycle. The most crowded moment of the
/// cycle sets the length of a sweep, so it must not go unused.
const CLASH_CREDIT: f64 = 0.04;
/// Plans go wrong, and looks bring more work, so of two plans that end together the one that gets on sooner is better.
const IMPATIENCE: f64 = 0.02;

/// One message that is to be fetched from a GSM cell.
#[derive(Clone, Copy)]
pub(super) struct Fetch {
    pub(super) stop: usize,
    pub(super) slots: Slots,
    pub(super) framing: Framing,
}

/// A look that a tuning is owed. It can be had at any time.
#[derive(Clone, Copy)]
pub(super) struct Look {
    pub(super) stop: usize,
    pub(super) seconds: f64,
}

/// Where the radio will be when it has done what is settled.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) stop: Option<usize>,
    /// From when it has listened there with no look being counted.
    pub(super) look_start: f64,
    /// From when a window there can still be met, and until when it has to stay.
    pub(super) since: f64,
    pub(super) until: f64,
}

/// How soon the radio can be somewhere else.
#[derive(Clone, Copy)]
pub(super) struct Agility {
    pub(super) earliest_departure: f64,
    pub(super) retune_seconds: f64,
}

impl Agility {
    pub(super) fn departure(self, from: Position) -> f64 {
        from.until.max(self.earliest_departure)
    }

    /// When the radio can begin to listen at `stop` for something new.
    pub(super) fn arrival(self, from: Position, stop: usize) -> f64 {
        if from.stop == Some(stop) { from.until } else { self.departure(from) + self.retune_seconds }
    }
}

/// A time to listen at a stop.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Leg {
    pub(super) stop: usize,
    pub(super) during: Range<f64>,
    pub(super) is_look: bool,
}

#[derive(Clone)]
struct Plan {
    first: Option<Leg>,
    /// What it has done, by place in the list of fetches and then of looks, sorted.
    done: Vec<usize>,
    position: Position,
    credit: f64,
}

impl Plan {
    fn then(&self, leg: Leg, task: usize, credit: f64, agility: Agility) -> Self {
        let (mut done, before) = (self.done.clone(), self.position);
        done.insert(done.partition_point(|&it| it < task), task);
        let (stays, until) = (before.stop == Some(leg.stop), leg.during.end.max(before.until));
        let (look_start, since) = match (leg.is_look, stays) {
            (true, _) => (leg.during.end, leg.during.start.max(before.since)),
            (false, true) => (before.look_start, leg.during.start),
            (false, false) => (agility.arrival(before, leg.stop), leg.during.start),
        };
        Self {
            done,
            position: Position { stop: Some(leg.stop), look_start, since, until },
            credit: self.credit + credit - IMPATIENCE * until,
            first: self.first.clone().or(Some(leg)),
        }
    }

    fn has_done(&self, task: usize) -> bool {
        self.done.binary_search(&task).is_ok()
    }

    fn cost(&self) -> f64 {
        self.position.until - self.credit
    }

    fn is_like(&self, other: &Self) -> bool {
        self.position.stop == other.position.stop && self.done == other.done
    }
}

/// A time at which one of the fetches can be made.
struct Window {
    fetch: usize,
    stop: usize,
    during: Range<f64>,
    credit: f64,
}

/// Every window that is in sight, in order.
fn windows(fetches: &[Fetch], position: Position, retune_seconds: f64) -> Vec<Window> {
    let mut windows = Vec::new();
    for (fetch, &Fetch { stop, slots, framing }) in fetches.iter().enumerate() {
        let credit = if slots.count() == 1 { RARE_CREDIT } else { FREQUENT_CREDIT };
        let own = slots
            .windows(framing, position.since)
            .take_while(|it| it.start < position.until + FORESIGHT_SECONDS);
        windows.extend(own.map(|during| Window { fetch, stop, during, credit }));
    }
    windows.sort_by(|a, b| a.during.start.total_cmp(&b.during.start));
    let rarity = |window: &Window| 1.0 / f64::from(fetches[window.fetch].slots.count());
    for first in 1..windows.len() {
        let (earlier, later) = windows.split_at_mut(first);
        let early = &mut earlier[first - 1];
        let (stop, free_again) = (early.stop, early.during.end + retune_seconds);
        for late in
            later.iter_mut().take_while(|it| it.during.start < free_again).filter(|it| it.stop != stop)
        {
            early.credit += CLASH_CREDIT * rarity(late);
            late.credit += CLASH_CREDIT * rarity(early);
        }
    }
    windows
}

/// The first leg of the quickest way found through `fetches`, and through `looks`. Those are had in their order,
/// unless the radio is at their stop anyway.
pub(super) fn first_leg(
    fetches: &[Fetch],
    looks: &[Look],
    position: Position,
    agility: Agility,
) -> Option<Leg> {
    let windows = windows(fetches, position, agility.retune_seconds);
    let mut plans = vec![Plan { first: None, done: Vec::new(), position, credit: 0.0 }];
    for _ in 0..DEPTH {
        let mut longer = Vec::new();
        for plan in &plans {
            let later =
                &windows[windows.partition_point(|window| window.during.start < plan.position.since)..];
            let can_be_met = |Window { fetch, stop, during, .. }: &&Window| {
                let is_in_time = plan.position.stop == Some(*stop)
                    || during.start >= agility.arrival(plan.position, *stop);
                is_in_time && !plan.has_done(*fetch)
            };
            for Window { fetch, stop, during, credit } in later.iter().filter(can_be_met).take(BRANCHES) {
                longer.push(plan.then(
                    Leg { stop: *stop, during: during.clone(), is_look: false },
                    *fetch,
                    *credit,
                    agility,
                ));
            }
            let open = (fetches.len()..).zip(looks).filter(|(task, _)| !plan.has_done(*task)).enumerate();
            for (rank, (task, &Look { stop, seconds })) in open {
                let start = match plan.position.stop == Some(stop) {
                    true => plan.position.look_start,
                    false if rank == 0 => agility.arrival(plan.position, stop),
                    false => continue,
                };
                let leg = Leg { stop, during: start..start + seconds, is_look: true };
                longer.push(plan.then(leg, task, LOOK_CREDIT, agility));
            }
        }
        if longer.is_empty() {
            break;
        }
        longer.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        plans.clear();
        for plan in longer {
            if plans.len() < BEAM_WIDTH && !plans.iter().any(|better| better.is_like(&plan)) {
                plans.push(plan);
            }
        }
    }
    plans.swap_remove(0).first
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BroadcastMessage as Message;

    const HERE: Position = Position { stop: Some(0), look_start: 0.0, since: 0.0, until: 0.0 };
    const AGILITY: Agility = Agility { earliest_departure: 0.0, retune_seconds: 0.04 };

    /// A message that a cell at `stop` sends in the multiframe of this TC, at `time`.
    fn fetch(stop: usize, message: Message, tc: f64, time: f64) -> Fetch {
        let lead = tc * 51.0 * 0.06 / 13.0 - time;
        Fetch { stop, slots: message.slots(), framing: Framing { lead, needs_fcch: true, margin: 0.0 } }
    }

    #[test]
    fn a_rare_message_goes_before_an_earlier_one_that_will_come_again() {
        let fetches = [fetch(1, Message::Si3, 2.0, 0.05), fetch(2, Message::Si1, 0.0, 0.07)];
        assert_eq!(first_leg(&fetches, &[], HERE, AGILITY).unwrap().stop, 2);
    }

    #[test]
    fn a_look_fills_a_wait_but_does_not_cause_one() {
        let looks = [Look { stop: 3, seconds: 0.06 }];
        let first = |time| first_leg(&[fetch(1, Message::Si1, 0.0, time)], &looks, HERE, AGILITY).unwrap();
        assert_eq!((first(0.1).stop, first(0.2).stop), (1, 3));
        assert_eq!(first_leg(&[], &[], HERE, AGILITY), None);
    }
}
