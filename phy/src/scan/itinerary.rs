//! The order in which a sweep returns to cells.
//!
//! Always taking the next message on the air leaves stragglers, each a whole cycle's wait away. So each first
//! step is tried, with the rest played out that way, and the one that finishes soonest wins.

use std::ops::Range;

use super::schedule::Slots;

/// With more errands than this there is always one due soon, and looking ahead gains nothing.
const MOST_TO_PLAY_OUT: usize = 16;

/// What is to be fetched from one GSM cell.
#[derive(Clone)]
pub(super) struct Errand {
    pub(super) stop: usize,
    /// How far the cell's clock is ahead of the receiver's.
    pub(super) lead: f64,
    pub(super) missing: Vec<&'static str>,
}

#[derive(Clone)]
pub(super) struct Itinerary {
    pub(super) errands: Vec<Errand>,
    pub(super) here: Option<usize>,
    pub(super) now: f64,
    pub(super) retune_seconds: f64,
    pub(super) deep: bool,
}

/// An errand's place in the list, and when to listen for it.
type Leg = (usize, Range<f64>);

impl Itinerary {
    fn legs(&self) -> impl Iterator<Item = Leg> {
        self.errands.iter().enumerate().filter_map(|(index, errand)| {
            let arrival = self.now + if Some(errand.stop) == self.here { 0.0 } else { self.retune_seconds };
            Some((index, Slots::of(&errand.missing, self.deep).next_window(errand.lead, arrival)?))
        })
    }

    fn soonest(&self) -> Option<Leg> {
        self.legs().min_by(|a, b| a.1.start.total_cmp(&b.1.start))
    }

    /// When all would be over, starting with `first`.
    fn play_out(mut self, first: Leg) -> f64 {
        let mut next = Some(first);
        while let Some((index, window)) = next {
            let errand = &mut self.errands[index];
            errand.missing.retain(|name| !Slots::of(&[name], self.deep).include(window.start + errand.lead));
            (self.here, self.now) = (Some(errand.stop), window.end);
            next = self.soonest();
        }
        self.now
    }

    pub(super) fn first_leg(&self) -> Option<Leg> {
        if self.errands.len() > MOST_TO_PLAY_OUT {
            return self.soonest();
        }
        let ends = self.legs().map(|leg| ((self.clone().play_out(leg.clone()), leg.1.start), leg));
        ends.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(_, leg)| leg)
    }
}
