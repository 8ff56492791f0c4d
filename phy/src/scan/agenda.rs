//! The visits that are settled: those to come, and those whose results may still be on their way.

use std::collections::VecDeque;
use std::ops::Range;

use super::itinerary::{Agility, Position};
use super::tunings::Reach;

/// How long after a visit the reports of it have come back as needs.
const REPORT_SECONDS: f64 = 0.12;
/// How far the retune time moves towards one that was longer, and towards one that was shorter. Being late costs a
/// cycle, and being early little.
const LEARNING: [f64; 2] = [0.5, 0.1];
/// One retune that took longer than expected by more than this share, and so many seconds, was held up by something else.
const HICCUP: (f64, f64) = (0.25, 0.004);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// With the looks that its stop had had.
    Look(u32),
    Fetch,
    /// It lasts until the signals there have been read, or for its time.
    Dwell,
    /// The same, until the crystal error is known.
    Settling,
    Round,
}

pub(super) struct Visit {
    pub(super) stop: usize,
    pub(super) during: Range<f64>,
    pub(super) purpose: Purpose,
    /// When the radio was to leave for it, until it has arrived.
    departure: Option<f64>,
}

pub(super) struct Agenda {
    reach: Reach,
    /// Oldest first.
    visits: VecDeque<Visit>,
    /// The stop of the last.
    tuned: Option<usize>,
    /// When it will have arrived there, or have had its latest look there.
    look_start: f64,
}

impl Agenda {
    pub(super) fn new(reach: Reach) -> Self {
        Self { reach, visits: VecDeque::new(), tuned: None, look_start: 0.0 }
    }

    pub(super) fn reach(&self) -> Reach {
        self.reach
    }

    pub(super) fn set_reach(&mut self, reach: Reach) {
        self.reach = Reach { fixed_hz: self.reach.fixed_hz, ..reach };
    }

    pub(super) fn visits(&self) -> impl Iterator<Item = &Visit> {
        self.visits.iter()
    }

    /// The last visit, which alone can still be made shorter or longer.
    pub(super) fn last_mut(&mut self) -> Option<&mut Visit> {
        self.visits.back_mut()
    }

    /// What follows a visit that ends before this has to be settled `now`, since the next samples could come too late.
    pub(super) fn horizon(&self, now: f64) -> f64 {
        now + self.reach.notice_seconds.map_or(0.0, |notice| notice + self.reach.retune_seconds)
    }

    pub(super) fn agility(&self, now: f64) -> Agility {
        let earliest_departure = now + self.reach.notice_seconds.unwrap_or(0.0);
        Agility { earliest_departure, retune_seconds: self.reach.retune_seconds }
    }

    pub(super) fn position(&self, now: f64) -> Position {
        let during = self.visits.back().map_or(now..now, |visit| visit.during.clone());
        Position {
            stop: self.tuned,
            look_start: self.look_start,
            since: during.start.max(now),
            until: during.end.max(now),
        }
    }

    /// Adds a visit that includes `during`. Returns when the radio is to
    /// leave for it, if it has to.
    pub(super) fn add(&mut self, stop: usize, during: Range<f64>, purpose: Purpose, now: f64) -> Option<f64> {
        let (position, agility) = (self.position(now), self.agility(now));
        let departure = (self.tuned.replace(stop) != Some(stop)).then(|| agility.departure(position));
        let during = during.start.min(agility.arrival(position, stop))..during.end.max(position.until);
        if matches!(purpose, Purpose::Look(_)) {
            self.look_start = during.end;
        } else if departure.is_some() {
            self.look_start = during.start;
        }
        self.visits.push_back(Visit { stop, during, purpose, departure });
        departure
    }

    /// Notes that the samples up to `time` can count towards no further look.
    pub(super) fn note_credit(&mut self, time: f64) {
        self.look_start = self.look_start.max(time);
    }

    /// Notes the stop that samples have been coming from since `origin`, if they are from any.
    pub(super) fn note_tuning(&mut self, heard: Option<usize>, origin: f64) {
        heard.into_iter().for_each(|stop| self.note_arrival(stop, origin));
        // The caller may have tuned elsewhere of its own accord.
        if self.visits.iter().all(|visit| visit.departure.is_none()) {
            self.tuned = heard;
        }
    }

    fn note_arrival(&mut self, stop: usize, origin: f64) {
        let is_for = |visit: &Visit| visit.stop == stop && visit.departure.is_some_and(|time| time <= origin);
        let Some(place) = self.visits.iter().rposition(is_for) else { return };
        let (is_last, visit) = (place + 1 == self.visits.len(), &mut self.visits[place]);
        // Radios and networks differ, so the time that a retune really takes is learnt.
        let (taken, usual) = (origin - visit.departure.take().unwrap_or(origin), self.reach.retune_seconds);
        let excess = (taken - usual).min(HICCUP.0 * usual + HICCUP.1);
        self.reach.retune_seconds += excess * LEARNING[usize::from(excess < 0.0)];
        if is_last && visit.purpose != Purpose::Fetch {
            visit.during.end += (origin - visit.during.start).max(0.0);
        }
    }

    /// Takes the next visit whose results must be known, when the receiver has worked up to `now`.
    pub(super) fn pop_reported(&mut self, now: f64) -> Option<Visit> {
        self.visits.front().filter(|visit| visit.during.end + REPORT_SECONDS < now)?;
        self.visits.pop_front()
    }
}
