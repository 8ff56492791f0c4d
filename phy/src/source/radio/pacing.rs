//! What a radio's commands do to its samples, from the latencies that were measured. The shares are our own policy,
//! from the USB transfers that librtlsdr makes for each of its tuners.

use super::feed::Feed;
use super::latency::Latency;

/// What a measured latency is multiplied by, since it varies.
pub(super) const MARGIN: f64 = 1.1;
/// A change of gain takes at least this share of a retune's time, and at most that.
const GAIN_SHARE: [f64; 2] = [0.3, 0.6];
/// A retune begins to act no more than this share of its time sooner than a change of gain does.
const HASTE: f64 = 0.1;
/// A network's delay can fall at any time, so no more of it is counted on than a server itself may take.
const LONGEST_LEAD_SECONDS: f64 = 0.015;
/// Where the call waits for the radio, it acts no sooner than this share of the way through.
const CALL_SHARE: f64 = 0.3;

pub(super) struct Pacing {
    pub(super) latency: Latency,
    /// From when a new command would not have to wait behind others.
    busy_until: f64,
}

impl Pacing {
    /// Just after the `latency` was measured.
    pub(super) fn new(latency: Latency, feed: &Feed) -> Self {
        let mut pacing = Self { latency, busy_until: 0.0 };
        pacing.busy_until = feed.now() + pacing.work_seconds(true);
        pacing
    }

    /// How long a server takes over a retune. Where no step down was seen, that includes all else.
    fn retune_seconds(&self) -> f64 {
        (self.latency.longest - self.latency.shortest).max(0.0)
    }

    /// The least and the most that it takes over a change of gain.
    fn gain_seconds(&self) -> [f64; 2] {
        GAIN_SHARE.map(|share| self.latency.shortest.min(share * self.retune_seconds()))
    }

    fn work_seconds(&self, with_gain: bool) -> f64 {
        self.retune_seconds() + if with_gain { self.gain_seconds()[1] } else { 0.0 }
    }

    /// For how long after a retune is called the samples are still of the old tuning.
    pub(super) fn lead_seconds(&self, feed: &Feed) -> f64 {
        if feed.driver.facts().queues_commands {
            (self.latency.shortest - HASTE * self.retune_seconds()).clamp(0.0, LONGEST_LEAD_SECONDS)
        } else {
            self.latency.shortest.min(CALL_SHARE * feed.tuning_seconds)
        }
    }

    /// How long after a retune is taken up it is sure to have shown, with or without a change of gain behind it.
    pub(super) fn showing_seconds(&self, feed: &Feed, with_gain: bool) -> f64 {
        let is_sooner = feed.driver.facts().queues_commands && !with_gain;
        MARGIN * (self.latency.longest - if is_sooner { self.gain_seconds()[0] } else { 0.0 })
    }

    /// Notes that such commands have just been given, and returns when they are taken up.
    pub(super) fn take_up(&mut self, feed: &Feed, with_gain: bool) -> f64 {
        let taken_up =
            if feed.driver.facts().queues_commands { feed.now().max(self.busy_until) } else { feed.now() };
        self.busy_until = taken_up + self.work_seconds(with_gain);
        taken_up
    }
}
