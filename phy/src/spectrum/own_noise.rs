//! The receiver's own noise, from the quietest spectrum and time of a whole run.
//!
//! Interference only ever raises the floor. So a lower floor replaces the estimate, an equal one refines it, and a
//! higher one is ignored. The thresholds are our own policy.

use super::floor::{Floor, VALLEY_DEPTH};
use crate::dsp::decibels;

/// Two floors are equal if neither is this many times the other, apart from chance.
const EQUAL_RATIO: f32 = 1.07;
/// Standard deviations that are allowed for chance.
const CHANCE: f32 = 3.0;
/// The estimate stays as it is until the evidence has moved this far, since every level rests on it.
const MIN_CORRECTION_DB: f32 = 0.2;

/// The receiver's own noise, as well as the input so far shows it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnNoise {
    /// Its power in one hertz, at the gain that the input started with.
    pub dbfs_per_hz: f32,
    /// Signals have covered it everywhere and always, so it is lower than that by an unknown amount.
    pub is_hidden: bool,
}

impl OwnNoise {
    pub(super) fn density(self) -> f32 {
        10f32.powf(self.dbfs_per_hz / 10.0)
    }
}

#[derive(Default)]
pub(super) struct OwnNoiseMeter {
    best: Option<Floor>,
    /// The floor of the last window at the present tuning.
    last: Option<Floor>,
    /// Whether that was the tuning's first.
    is_last_alone: bool,
    estimate: Option<OwnNoise>,
}

impl OwnNoiseMeter {
    pub(super) fn estimate(&self) -> Option<OwnNoise> {
        self.estimate
    }

    pub(super) fn has_no_evidence(&self) -> bool {
        self.best.is_none() && self.last.is_none()
    }

    /// Gives the first levels a scale, before a whole window has been seen.
    pub(super) fn guess(&mut self, floor: Floor) {
        self.publish(floor);
    }

    /// Takes the floor of a window. It counts only as far as the window before bears it out, since a radio that starts
    /// up or stumbles can be too quiet for a moment.
    pub(super) fn add(&mut self, floor: Floor) {
        let earlier = self.last.replace(floor);
        self.is_last_alone = earlier.is_none();
        match earlier {
            Some(earlier) => self.weigh(if is_lower(floor, earlier) { earlier } else { floor }),
            None if self.best.is_none() => self.publish(floor),
            None => {}
        }
    }

    /// A sweep's look at a tuning is shorter than a window, and has to count by itself.
    pub(super) fn end_tuning(&mut self) {
        if let Some(floor) = self.last.take()
            && self.is_last_alone
        {
            self.weigh(floor);
        }
    }

    /// Whether `floor` would take the place of the evidence so far.
    pub(super) fn would_adopt(&self, floor: Floor) -> bool {
        match self.best {
            None => true,
            // A valley that is hardly lower than a flat floor says nothing against that.
            Some(best) if best.is_noise && !floor.is_noise => floor.density * VALLEY_DEPTH < best.density,
            Some(best) if floor.is_noise && !best.is_noise => floor.density < best.density * VALLEY_DEPTH,
            Some(best) => is_lower(floor, best),
        }
    }

    fn weigh(&mut self, floor: Floor) {
        let best = match self.best {
            Some(best) if !self.would_adopt(floor) => {
                let is_equal = best.is_noise == floor.is_noise && !is_lower(best, floor);
                if is_equal { pooled(best, floor) } else { best }
            }
            _ => floor,
        };
        self.best = Some(best);
        self.publish(best);
    }

    fn publish(&mut self, floor: Floor) {
        let latest = OwnNoise { dbfs_per_hz: decibels(floor.density), is_hidden: !floor.is_noise };
        let still_holds = self.estimate.is_some_and(|old| {
            old.is_hidden == latest.is_hidden
                && (old.dbfs_per_hz - latest.dbfs_per_hz).abs() < MIN_CORRECTION_DB
        });
        if !still_holds {
            self.estimate = Some(latest);
        }
    }
}

/// Whether `floor` is lower than `other` by more than chance.
fn is_lower(floor: Floor, other: Floor) -> bool {
    let deviation = (1.0 / floor.readings + 1.0 / other.readings).sqrt();
    floor.density * (EQUAL_RATIO + CHANCE * deviation) < other.density
}

fn pooled(a: Floor, b: Floor) -> Floor {
    let readings = a.readings + b.readings;
    Floor { density: a.density + (b.density - a.density) * b.readings / readings, readings, ..a }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A window's floor in decibels, and whether it is flat.
    type Window = (f32, bool);

    fn estimate(tunings: &[&[Window]]) -> Window {
        let mut meter = OwnNoiseMeter::default();
        for &windows in tunings {
            for &(db, is_noise) in windows {
                meter.add(Floor { density: 10f32.powf(db / 10.0), readings: 1e4, is_noise });
            }
            meter.end_tuning();
        }
        let estimate = meter.estimate().unwrap();
        (estimate.dbfs_per_hz.round(), !estimate.is_hidden)
    }

    #[test]
    fn the_quietest_floor_of_the_run_holds() {
        let (quiet, raised) = ((-100.0, true), (-80.0, true));
        assert_eq!(estimate(&[&[quiet, quiet, raised, raised, raised]]), quiet);
        assert_eq!(estimate(&[&[raised, raised, raised, quiet, quiet]]), quiet);
        assert_eq!(estimate(&[&[raised], &[quiet], &[raised]]), quiet);
    }

    #[test]
    fn one_window_that_is_too_quiet_is_not_believed() {
        let (usual, mute) = ((-100.0, true), (-130.0, true));
        assert_eq!(estimate(&[&[mute, usual, usual, mute, usual]]), usual);
    }

    #[test]
    fn a_valley_beneath_a_flat_floor_shows_that_to_be_a_signal() {
        assert_eq!(estimate(&[&[(-80.0, true)], &[(-90.0, false)], &[(-80.0, true)]]), (-90.0, false));
        assert_eq!(estimate(&[&[(-90.0, false)], &[(-100.0, true)], &[(-101.0, false)]]), (-100.0, true));
    }
}
