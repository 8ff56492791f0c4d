//! When each sample was taken, by the host's clock.
//!
//! A sample's *lag* is the time at which it arrives, less its place in the stream. Queues only add to it, so the
//! least lag dates every sample, however late it is read. A lag that falls below that shows samples that come
//! faster than they can have been taken; one that steps up and stays shows a loss; one that keeps growing shows a
//! link that is too slow. The thresholds are our own policy.

use std::collections::VecDeque;

/// The shortest time over which the least lag is taken. It outlasts the scheduler's delays.
const WINDOW_SECONDS: f64 = 0.12;
/// Windows that are judged together, the earlier half against the later.
const WINDOWS: usize = 4;
/// Two least lags that differ by no more than this are the same.
pub(super) const JITTER_SECONDS: f64 = 0.002;
/// How much slower than the host's clock a crystal is followed without remark.
const SLOWEST_CRYSTAL: f64 = 1000e-6;
/// The least step in the lag that counts as a loss, however small the blocks.
const LEAST_LOSS_SECONDS: f64 = 0.01;
/// How far the least lag may fall in [`WINDOWS`], over USB and over a network, before samples are early.
const LOCAL_FALL_SECONDS: f64 = 0.02;
const REMOTE_FALL_SECONDS: f64 = 0.1;
/// A backlog of this length that is still growing will not be made up.
const LONGEST_BACKLOG_SECONDS: f64 = 5.0;

/// What a delivery's time says about the stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pace {
    Steady,
    /// A queue is emptying, so the samples cannot be dated yet.
    CatchingUp,
    /// Samples have come faster than their rate, so they may be old ones again.
    Early,
    /// Samples were lost a moment ago, with no mark.
    AfterLoss,
    /// Only this many samples a second have been arriving.
    Behind(f64),
}

#[derive(Clone, Copy)]
struct Window {
    /// By how much the promptest delivery was late.
    backlog: f64,
    /// How far the least lag fell, with no loss to explain it.
    fall: f64,
}

const EMPTY: Window = Window { backlog: f64::INFINITY, fall: 0.0 };

pub(super) struct SampleClock {
    rate: f64,
    block_seconds: f64,
    is_remote: bool,
    /// Samples so far, with those whose loss was counted.
    position: u64,
    /// The least lag: the time by which sample zero had been taken.
    origin: f64,
    /// How far the origin may be too late, after a loss of unknown length.
    slack: f64,
    /// How far it has been moved for losses that only the lag showed. A steady backlog looks the same.
    presumed_lost: f64,
    window: Window,
    window_end: f64,
    /// Whether the origin was moved for a loss in this window.
    is_disturbed: bool,
    /// Oldest first.
    past: VecDeque<Window>,
    /// The time and position at which there last was no backlog.
    last_in_step: (f64, u64),
    /// By how much the latest delivery was late.
    backlog: f64,
    /// The stream's pace is being judged elsewhere, so samples are only counted and dated.
    pub(super) is_on_trial: bool,
}

/// The time over which the least lag must be taken, to include a prompt delivery of a whole block.
pub(super) fn window_seconds(block_seconds: f64) -> f64 {
    WINDOW_SECONDS.max(2.2 * block_seconds)
}

impl SampleClock {
    /// The clock of a stream that has just started.
    pub(super) fn new(rate: f64, block_seconds: f64, is_remote: bool, now: f64) -> Self {
        Self {
            rate,
            block_seconds,
            is_remote,
            position: 0,
            origin: f64::MAX,
            slack: f64::INFINITY,
            presumed_lost: 0.0,
            window: EMPTY,
            window_end: now + window_seconds(block_seconds),
            is_disturbed: true,
            past: VecDeque::new(),
            last_in_step: (now, 0),
            backlog: 0.0,
            is_on_trial: false,
        }
    }

    /// Starts over from a least lag that has been measured.
    pub(super) fn anchor(&mut self, origin: f64, now: f64) {
        (self.origin, self.slack, self.presumed_lost) = (origin, 0.0, 0.0);
        (self.window, self.window_end) = (EMPTY, now + window_seconds(self.block_seconds));
        self.past.clear();
        self.last_in_step = (now, self.position);
    }

    fn tolerated_fall(&self) -> f64 {
        (if self.is_remote { REMOTE_FALL_SECONDS } else { LOCAL_FALL_SECONDS }).max(self.block_seconds / 2.0)
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn presumed_lost(&self) -> f64 {
        self.presumed_lost
    }

    /// How much later than their dates the latest samples may have been taken. A late delivery may have waited in a queue,
    /// or follow a loss that has not been noticed yet.
    pub(super) fn doubt(&self) -> f64 {
        if self.backlog < LEAST_LOSS_SECONDS.min(0.75 * self.block_seconds) { 0.0 } else { self.backlog }
    }

    /// The time by which the sample at `position` had been taken.
    pub(super) fn time_of(&self, position: u64) -> f64 {
        self.origin + position as f64 / self.rate
    }

    /// Counts samples that are known to have been lost, if there has been time for so many by `now`.
    pub(super) fn skip(&mut self, samples: u64, now: f64) -> bool {
        let is_possible = self.time_of(self.position.saturating_add(samples)) <= now + self.tolerated_fall();
        self.position += if is_possible { samples } else { 0 };
        is_possible
    }

    /// Notes that an unknown number of samples is missing, of no more than `seconds`.
    pub(super) fn lose_up_to(&mut self, seconds: f64) {
        self.origin += seconds.max(0.0);
        (self.slack, self.is_disturbed) = (self.slack.max(seconds), true);
    }

    /// Notes that `samples` more have arrived.
    pub(super) fn receive(&mut self, samples: usize, now: f64) -> Pace {
        self.position += samples as u64;
        let lag = now - self.position as f64 / self.rate;
        let fall = (self.origin - lag).max(0.0);
        self.origin = self.origin.min(lag);
        self.backlog = lag - self.origin;
        if self.is_on_trial {
            return Pace::Steady;
        }
        self.window.backlog = self.window.backlog.min(self.backlog);
        self.window.fall += spend(&mut self.presumed_lost, spend(&mut self.slack, fall));
        // A block that was waited for lowers the lag by less than its length. A network's pieces come as they may.
        let was_queued = fall > samples as f64 / self.rate / 2.0 && (self.slack > 0.0 || !self.is_remote);
        self.is_disturbed |= was_queued;

        let fallen: f64 = self.past.iter().chain([&self.window]).map(|window| window.fall).sum();
        let verdict = if now >= self.window_end { self.close_window(now) } else { None };
        if fallen > self.tolerated_fall() {
            Pace::Early
        } else {
            verdict.unwrap_or(if was_queued { Pace::CatchingUp } else { Pace::Steady })
        }
    }

    fn close_window(&mut self, now: f64) -> Option<Pace> {
        let (window, length) =
            (std::mem::replace(&mut self.window, EMPTY), window_seconds(self.block_seconds));
        self.window_end = now + length;
        if !std::mem::take(&mut self.is_disturbed) {
            self.slack = 0.0;
        }
        if self.past.len() == WINDOWS {
            self.past.pop_front();
        }
        self.past.push_back(window);

        // Drivers lose whole blocks, so less than one is the crystal's doing.
        let least_loss = LEAST_LOSS_SECONDS.max(0.75 * self.block_seconds);
        if window.backlog < least_loss {
            self.origin += window.backlog.min(SLOWEST_CRYSTAL * length);
            self.last_in_step = (now, self.position);
            return None;
        }
        let (earlier, later) = self.past.make_contiguous().split_at_checked(WINDOWS / 2)?;
        let least = |half: &[Window]| half.iter().map(|window| window.backlog).fold(f64::INFINITY, f64::min);
        let (before, since) = (later.len() == earlier.len()).then(|| (least(earlier), least(later)))?;
        if before.min(since) >= least_loss && (since - before).abs() <= JITTER_SECONDS {
            self.origin += before.min(since);
            self.presumed_lost += before.min(since);
            self.past.clear();
            self.last_in_step = (now, self.position);
            return Some(Pace::AfterLoss);
        }
        let (time, position) = self.last_in_step;
        let is_hopeless = before > LONGEST_BACKLOG_SECONDS && since > before;
        is_hopeless.then(|| Pace::Behind((self.position - position) as f64 / (now - time)))
    }
}

/// Takes as much of `amount` from `credit` as that has, and returns the rest.
fn spend(credit: &mut f64, amount: f64) -> f64 {
    let covered = amount.min(*credit);
    *credit -= covered;
    amount - covered
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: f64 = 1e6;
    const BLOCK: usize = 50_000;

    /// The paces of blocks that arrive at these times, and the clock after them.
    fn run(arrivals: impl IntoIterator<Item = f64>) -> (Vec<Pace>, SampleClock) {
        let mut clock = SampleClock::new(RATE, 0.05, false, 0.0);
        (arrivals.into_iter().map(|now| clock.receive(BLOCK, now)).collect(), clock)
    }

    fn on_time(block: u32) -> f64 {
        0.05 * f64::from(block + 1)
    }

    #[test]
    fn a_day_of_a_poor_crystal_and_a_busy_host_is_steady() {
        for ppm in [-800.0, 800.0] {
            let mut rng = fastrand::Rng::with_seed(1);
            let taken = |block| on_time(block) * (1.0 + ppm / 1e6);
            let blocks = 20 * 86_400;
            let (paces, clock) = run((0..blocks).map(|block| taken(block) + 0.012 * rng.f64().powi(4)));
            assert!(paces[3..].iter().all(|&pace| pace == Pace::Steady));
            assert!((clock.time_of(clock.position()) - taken(blocks - 1)).abs() < 0.004);
        }
    }

    #[test]
    fn samples_that_waited_in_a_queue_keep_their_time() {
        let held_up = |block| if (20..50).contains(&block) { on_time(49) } else { on_time(block) };
        let (paces, clock) = run((0..35).map(held_up));
        assert_eq!(paces.last(), Some(&Pace::Steady));
        assert!((clock.time_of(clock.position()) - on_time(34)).abs() < 1e-3);
        assert!(run((0..100).map(held_up)).0[1..].iter().all(|&pace| pace == Pace::Steady));
    }

    #[test]
    fn an_unmarked_loss_is_noticed_once_and_measured() {
        let (paces, clock) = run((0..100).filter(|&block| block != 30).map(on_time));
        assert_eq!(paces.iter().filter(|&&pace| pace == Pace::AfterLoss).count(), 1);
        assert!((clock.time_of(clock.position()) - on_time(99)).abs() < 1e-3);
        assert!((clock.presumed_lost() - 0.05).abs() < 1e-3);
    }

    #[test]
    fn a_replayed_block_is_early_and_the_stream_is_trusted_again_later() {
        let (paces, _) = run((0..30).chain(29..60).map(on_time));
        assert_eq!((paces[29], paces[30], paces[60]), (Pace::Steady, Pace::Early, Pace::Steady));
    }

    #[test]
    fn a_growing_backlog_is_never_taken_for_a_loss() {
        let (paces, clock) = run((0..1000).map(|block| on_time(block) / 0.86));
        assert!(!paces.contains(&Pace::AfterLoss));
        assert!((clock.time_of(clock.position()) - on_time(999)).abs() < 0.02);
        assert!(paces.iter().any(|pace| matches!(pace, Pace::Behind(rate) if (rate - 0.86e6).abs() < 1e4)));
    }
}
