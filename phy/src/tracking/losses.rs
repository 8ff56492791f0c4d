//! Samples that are missing with no mark, seen as steps in timing that the carriers share.

use std::collections::VecDeque;
use std::iter::Sum;
use std::ops::Range;

use crate::SignalId;

/// A longer step is another cell, or one that has restarted.
const LONGEST_STEP: f64 = 5.0;
/// One short step may be a repeater that happens to be as strong as the cell. So many are not.
const MIN_SHORT_STEPS: u64 = 2;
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
    /// The signal went on at the same level, and was never heard at both timings at once. Another path would differ.
    pub(super) is_seamless: bool,
}

#[derive(Default)]
pub(super) struct LossCounter {
    /// The shared steps that are too long for a repeater, and those that are not.
    long: Losses,
    short: Losses,
    /// Steps that began before this are part of a loss that has been counted, or that the input marked.
    pub(super) accounted_until: f64,
    unshared: VecDeque<(SignalId, Step)>,
}

impl LossCounter {
    pub(super) fn losses(&self) -> Losses {
        let has_short = self.short.count >= MIN_SHORT_STEPS || self.long.count > 0;
        if has_short { [self.long, self.short].into_iter().sum() } else { self.long }
    }

    /// Takes in a step of a signal, which may be the only one (`is_alone`). A step that `is_short` is no longer than the
    /// delay of a repeater. That delays every carrier alike, so sharing such a step does not yet show a loss.
    pub(super) fn add(&mut self, signal: SignalId, step: Step, is_short: bool, is_alone: bool) {
        let is_other_path = is_short && !step.is_seamless;
        if is_other_path || step.seconds > LONGEST_STEP || step.during.start < self.accounted_until {
            return;
        }
        let stands_alone = is_alone && !is_short;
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
        let losses = if is_short { &mut self.short } else { &mut self.long };
        losses.count += 1;
        losses.seconds += prompt.seconds;
        self.accounted_until = prompt.during.end;
        self.unshared.retain(|(_, other)| other.during.start >= self.accounted_until);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The losses after these signals have stepped at these times.
    fn losses(steps: &[(u32, f64)], is_short: bool, is_seamless: bool) -> Losses {
        let mut counter = LossCounter::default();
        for &(signal, start) in steps {
            let step = Step { during: start..start + 0.1, seconds: 0.05, is_seamless };
            counter.add(SignalId(signal), step, is_short, false);
        }
        counter.losses()
    }

    #[test]
    fn a_step_is_one_loss_if_carriers_share_it_and_none_otherwise() {
        let steps = [(0, 1.0), (1, 1.02), (2, 1.01), (0, 3.0), (1, 5.0)];
        assert_eq!(losses(&steps, false, false), Losses { count: 1, seconds: 0.05 });
    }

    #[test]
    fn short_steps_are_losses_only_if_they_recur_and_nothing_else_changes() {
        let twice = [(0, 1.0), (1, 1.02), (0, 3.0), (1, 3.01)];
        assert_eq!(losses(&twice, true, true).count, 2);
        assert_eq!(losses(&twice, true, false).count, 0);
        assert_eq!(losses(&twice[..2], true, true).count, 0);
    }
}
