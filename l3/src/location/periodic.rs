//! T3212, the timer of periodic updating (TS 24.008 clause 4.4.2).

use std::time::Duration;

use crate::context::Context;
use crate::timers::Timer;

#[derive(Default)]
pub(super) struct Periodic {
    /// The period that the serving cell broadcasts; zero means none.
    period: Duration,
    /// The timer has run out, and the update is still owed.
    pub(super) due: bool,
}

impl Periodic {
    /// Follows the serving cell's value. Called only on a suitable cell: in limited service changes are ignored.
    pub(super) fn follow_cell(&mut self, context: &mut Context) {
        let control = context.serving_cell().and_then(|cell| cell.info.control);
        let period = Duration::from_secs(360) * control.map_or(0, |control| control.t3212_decihours).into();
        if std::mem::replace(&mut self.period, period) == period {
            return;
        }
        let Some(nanos) = Some(period.as_nanos() as u64).filter(|&nanos| nanos > 0) else {
            self.due = false;
            return context.timers.stop(Timer::T3212);
        };
        // Either way terminals stay spread out, and do not all update at once.
        let left = match context.timers.get(Timer::T3212) {
            Some(deadline) => (deadline - context.now).as_nanos() as u64 % nanos,
            None => context.rng.u64(..nanos),
        };
        context.start(Timer::T3212, Duration::from_nanos(left));
    }

    /// Starts a whole period, after contact with the network.
    pub(super) fn restart(&mut self, context: &mut Context) {
        self.due = false;
        context.timers.set(Timer::T3212, (!self.period.is_zero()).then(|| context.now + self.period));
    }
}
