//! Samples that are missing with no mark, seen as steps in timing that the carriers share.

use std::collections::VecDeque;
use std::iter::Sum;
use std::ops::Range;

use crate::SignalId;

/// A longer step is another cell, or one that has restarted.
const LONGEST_STEP: f64 = 5.0;
/// Steps that are kept for another carrier to bear out.
const REMEMBERED: usize = 64;

/// Samples that are missing from an input. Losses close together count as one, so there may have been more.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Losses {
    /// How often.
    pub count: u64,
    /// How much in all.
    pub seconds: f64,
}

impl Sum for Losses {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, next| Self {
            count: sum.count + next.count,
            seconds: sum.seconds + next.seconds,
        })
    }
}

/// A signal's clock has jumped ahead.
pub(super) struct Step {
    /// Between these times.
    pub(super) during: Range<f64>,
    pub(super) seconds: f64,
}

#[derive(Default)]
pub(super) struct LossCounter {
    pub(super) losses: Losses,
    /// Steps that began before this are part of a loss that has been counted, or that the input marked.
    pub(super) accounted_until: f64,
    unshared: VecDeque<(SignalId, Step)>,
}

impl LossCounter {
    /// Takes in a step. One that `stands_alone` needs no other carrier to share it.
    pub(super) fn add(&mut self, signal: SignalId, step: Step, stands_alone: bool) {
        if step.seconds > LONGEST_STEP || step.during.start < self.accounted_until {
            return;
        }
        let overlaps =
            |other: &Step| other.during.start <= step.during.end && step.during.start <= other.during.end;
        let shared =
            self.unshared.iter().find(|(id, other)| *id != signal && overlaps(other)).map(|it| &it.1);
        let Some(other) = shared.or(stands_alone.then_some(&step)) else {
            self.unshared.truncate(REMEMBERED - 1);
            return self.unshared.push_front((signal, step));
        };
        // A carrier that took longer to be found again may have slept through several.
        let prompt = if other.during.end < step.during.end { other } else { &step };
        self.losses = Losses { count: self.losses.count + 1, seconds: self.losses.seconds + prompt.seconds };
        self.accounted_until = prompt.during.end;
        self.unshared.retain(|(_, other)| other.during.start >= self.accounted_until);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_one_loss_if_carriers_share_it_and_none_otherwise() {
        let mut counter = LossCounter::default();
        for (signal, start) in [(0, 1.0), (1, 1.02), (2, 1.01), (0, 3.0), (1, 5.0)] {
            counter.add(SignalId(signal), Step { during: start..start + 0.1, seconds: 0.05 }, false);
        }
        assert_eq!(counter.losses, Losses { count: 1, seconds: 0.05 });
    }
}
