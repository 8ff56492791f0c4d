//! Fixes in order of time, and the places between them. The limits are our own policy.

use std::collections::VecDeque;
use std::ops::Range;

use campon_l2::Position;

/// The longest railway tunnel takes twenty minutes. Nothing is interpolated across a longer gap than this.
pub(in crate::survey) const LONGEST_GAP_SECONDS: f64 = 1800.0;
/// Nothing that carries a survey is faster, in metres a second, so one of the two fixes is wrong.
const HIGHEST_SPEED: f64 = 350.0;
/// A place that is further than this from a fix is marked as interpolated.
const NEAR_SECONDS: f64 = 1.0;
/// A receiver that stands still wanders by less than this, which is not counted as distance.
const WANDER_METRES: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::survey) struct Fix {
    pub(super) time: f64,
    /// The time that the receiver gave it, which differs from a live input's if the host's clock is wrong.
    pub(super) stated_time: f64,
    pub(super) position: Position,
}

impl Fix {
    /// Receivers with no fix give zeros.
    pub(super) fn new(time: f64, position: Position) -> Option<Self> {
        let is_on_earth = position.latitude.abs() <= 90.0 && position.longitude.abs() <= 180.0;
        (is_on_earth && position != Position::default()).then_some(Self { time, stated_time: time, position })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::survey) struct Place {
    pub(in crate::survey) position: Position,
    /// How far along the track it is.
    pub(in crate::survey) metres: f64,
    pub(in crate::survey) is_interpolated: bool,
}

#[derive(Clone, Copy)]
struct Waypoint {
    fix: Fix,
    metres: f64,
    /// The way from the one before is known.
    is_joined: bool,
}

#[derive(Default)]
pub(super) struct Track {
    points: VecDeque<Waypoint>,
    /// Where distance was last counted up to, and the metres there.
    milestone: (Position, f64),
}

impl Place {
    /// The position that lies `share` of the way from `from` to `to`, the short way round.
    pub(in crate::survey) fn between(from: Position, to: Position, share: f64) -> Position {
        let wrapped = |degrees: f64| degrees - 360.0 * (degrees / 360.0).round();
        Position {
            latitude: from.latitude + share * (to.latitude - from.latitude),
            longitude: wrapped(from.longitude + share * wrapped(to.longitude - from.longitude)),
        }
    }
}

impl FromIterator<Fix> for Track {
    fn from_iter<I: IntoIterator<Item = Fix>>(fixes: I) -> Self {
        let mut track = Self::default();
        fixes.into_iter().for_each(|fix| track.push(fix));
        track
    }
}

impl Track {
    pub(super) fn push(&mut self, fix: Fix) {
        // The host's clock has been set back.
        while self.points.back().is_some_and(|last| last.fix.time > fix.time + NEAR_SECONDS) {
            self.points.pop_back();
        }
        let metres_from = |position: Position| 1e3 * position.distance_km(fix.position);
        let (mut metres, mut is_joined) = (self.milestone.1, false);
        if let Some(last) = self.points.back() {
            if fix.time <= last.fix.time {
                return;
            }
            let seconds = (fix.time - last.fix.time).max(fix.stated_time - last.fix.stated_time);
            let is_possible = metres_from(last.fix.position) < HIGHEST_SPEED * seconds + WANDER_METRES;
            is_joined = is_possible && fix.time - last.fix.time <= LONGEST_GAP_SECONDS;
            metres = last.metres.max(if is_joined { metres + metres_from(self.milestone.0) } else { 0.0 });
        }
        if !is_joined || metres_from(self.milestone.0) > WANDER_METRES {
            self.milestone = (fix.position, metres);
        }
        self.points.push_back(Waypoint { fix, metres, is_joined });
    }

    pub(super) fn fixes(&self) -> impl Iterator<Item = Fix> {
        self.points.iter().map(|point| point.fix)
    }

    pub(super) fn span(&self) -> Option<Range<f64>> {
        Some(self.points.front()?.fix.time..self.points.back()?.fix.time)
    }

    pub(super) fn shift(&mut self, seconds: f64) {
        self.points.iter_mut().for_each(|point| point.fix.time += seconds);
    }

    /// The index of the first fix at or after `time`.
    fn next_at(&self, time: f64) -> usize {
        self.points.partition_point(|point| point.fix.time < time)
    }

    pub(super) fn at(&self, time: f64) -> Option<Place> {
        let next = self.next_at(time);
        let to = self.points.get(next)?;
        if to.fix.time == time {
            return Some(Place { position: to.fix.position, metres: to.metres, is_interpolated: false });
        }
        let from = self.points.get(next.checked_sub(1).filter(|_| to.is_joined)?)?;
        let share = (time - from.fix.time) / (to.fix.time - from.fix.time);
        Some(Place {
            position: Place::between(from.fix.position, to.fix.position, share),
            metres: from.metres + share * (to.metres - from.metres),
            is_interpolated: (time - from.fix.time).min(to.fix.time - time) > NEAR_SECONDS,
        })
    }

    pub(super) fn metres_at(&self, time: f64) -> f64 {
        let next = self.points.get(self.next_at(time)).or(self.points.back());
        self.at(time).map_or(next.map_or(0.0, |point| point.metres), |place| place.metres)
    }

    pub(super) fn speed(&self, time: f64) -> f64 {
        let next = self.next_at(time).min(self.points.len().saturating_sub(1));
        let pair = next.checked_sub(1).map(|last| (self.points[last], self.points[next]));
        pair.map_or(0.0, |(from, to)| (to.metres - from.metres) / (to.fix.time - from.fix.time))
    }

    /// Keeps what is needed for `time` and after.
    pub(super) fn forget_before(&mut self, time: f64) {
        self.points.drain(..self.next_at(time).saturating_sub(2));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seconds, and metres north of a place on the date line.
    fn track(fixes: impl IntoIterator<Item = (f64, f64)>) -> Track {
        let north = |metres: f64| Position { latitude: 50.0 + metres / 111_195.0, longitude: 180.0 };
        fixes.into_iter().filter_map(|(time, metres)| Fix::new(time, north(metres))).collect()
    }

    #[test]
    fn a_tunnel_is_bridged_and_marked_but_a_wild_fix_or_a_night_is_not() {
        let track = track([(0.0, 0.0), (1.0, 80.0), (11.0, 880.0), (12.0, 9e5), (13.0, 1040.0), (9e3, 2e3)]);
        let at = |time| track.at(time).map(|place| (place.metres.round(), place.is_interpolated));
        assert_eq!(
            [0.5, 6.0, 10.5].map(at),
            [Some((40.0, false)), Some((480.0, true)), Some((840.0, false))]
        );
        assert_eq!([-0.1, 11.5, 12.5, 100.0, 1e4].map(at), [None; 5]);
        assert_eq!(track.at(6.0).unwrap().position.longitude.abs(), 180.0);
    }

    #[test]
    fn standing_adds_no_distance_and_walking_does() {
        let standing = track((0..1000).map(|second| (second.into(), f64::from(second % 7))));
        let walking = track((0..1000).map(|second| (second.into(), 1.2 * f64::from(second))));
        assert_eq!([standing, walking].map(|track| track.metres_at(999.0).round()), [6.0, 1199.0]);
    }
}
