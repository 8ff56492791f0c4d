//! Every deadline of the engine, in one array.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

const ALL: [Timer; 12] = {
    use Timer::*;
    [
        Evaluate,
        Reselection,
        Search,
        HomeSearch,
        ClearAreas,
        Request,
        T3122,
        T3126,
        Answer,
        Retry,
        T3212,
        T3246,
    ]
};

#[derive(Default)]
pub(crate) struct Timers {
    deadlines: [Option<Duration>; ALL.len()],
    /// Kept at hand, since it is asked for with every input.
    next: Option<(Duration, Timer)>,
}

impl Timers {
    pub(crate) fn set(&mut self, timer: Timer, deadline: Option<Duration>) {
        self.deadlines[timer as usize] = deadline;
        self.next =
            ALL.into_iter().filter_map(|timer| Some((self.get(timer)?, timer))).min_by_key(|entry| entry.0);
    }

    pub(crate) fn stop(&mut self, timer: Timer) {
        self.set(timer, None);
    }

    pub(crate) fn get(&self, timer: Timer) -> Option<Duration> {
        self.deadlines[timer as usize]
    }

    pub(crate) fn is_running(&self, timer: Timer) -> bool {
        self.get(timer).is_some()
    }

    pub(crate) fn next(&self) -> Option<(Duration, Timer)> {
        self.next
    }
}
