//! Every deadline of the engine.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// Recompute the reselection criteria.
    Evaluate,
    /// Give up reselection and select a cell afresh.
    Reselection,
    /// Search again while there is no normal service.
    Search,
    /// T: look for a better network while roaming.
    HomeSearch,
    /// Forget the forbidden location areas.
    ClearAreas,
    /// Send the next channel request.
    Request,
    /// The wait after an assignment was refused.
    T3122,
    /// The same for packet access.
    T3142,
    /// The wait for an answer to the last channel request.
    T3126,
    /// Whichever of T3210, T3220, T3230, T3240 and T3310 guards the connection.
    Answer,
    /// T3211 or T3213: the pause before another location update.
    Retry,
    /// Periodic updating.
    T3212,
    /// The wait that a congested network asks for.
    T3246,
    /// Give up looking for a cell to detach on.
    Detach,
    /// Forget a notification, or stop waiting for one.
    GroupCall,
}

/// The running timers, the first to expire first. Those that expire together are in the order above.
#[derive(Default)]
pub(crate) struct Timers(Vec<(Duration, Timer)>);

impl Timers {
    pub(crate) fn set(&mut self, timer: Timer, deadline: Option<Duration>) {
        self.0.retain(|running| running.1 != timer);
        self.0.extend(deadline.map(|deadline| (deadline, timer)));
        self.0.sort_unstable();
    }

    pub(crate) fn stop(&mut self, timer: Timer) {
        self.set(timer, None);
    }

    pub(crate) fn get(&self, timer: Timer) -> Option<Duration> {
        self.0.iter().find(|running| running.1 == timer).map(|running| running.0)
    }

    pub(crate) fn is_running(&self, timer: Timer) -> bool {
        self.get(timer).is_some()
    }

    pub(crate) fn next(&self) -> Option<(Duration, Timer)> {
        self.0.first().copied()
    }
}
