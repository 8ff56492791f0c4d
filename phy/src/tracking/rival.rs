//! Signals that share a carrier.

use super::Tuning;
use super::lock::{Clock, Lock};

/// Where and when a signal comes that lies on top of another.
#[derive(Clone, Copy)]
pub(crate) struct Rival {
    pub(crate) tuning: Tuning,
    /// It is clearly the stronger of the two, on average.
    pub(crate) is_stronger: bool,
    clock: Clock,
}

impl Rival {
    /// How far apart two transmitters on one carrier can seem, Doppler and the error of an estimate included.
    const REACH_HZ: f64 = 1200.0;
    /// Below this share of the other's power, even fading seldom lets it stand out enough to be taken away.
    const LEAST_LEAD: f32 = 0.4;
    /// From this share on, its bits can mostly be told.
    const CLEAR_LEAD: f32 = 1.5;

    /// The strongest of `locks` that is being heard on top of a signal of this frequency and power.
    pub(crate) fn among<'a>(locks: impl Iterator<Item = &'a Lock>, hz: f64, power: f32) -> Option<Self> {
        let heard = locks.filter(|lock| lock.is_heard());
        let on_top = heard.filter(|lock| {
            (lock.hz.value - hz).abs() < Self::REACH_HZ && lock.power > Self::LEAST_LEAD * power
        });
        on_top
            .max_by(|a, b| a.power.total_cmp(&b.power))
            .map(|lock| Self { is_stronger: lock.power > Self::CLEAR_LEAD * power, ..Self::of(lock) })
    }

    pub(crate) fn of(lock: &Lock) -> Self {
        Self { tuning: lock.tuning(), is_stronger: true, clock: lock.clock }
    }

    pub(crate) fn clock_at(&self, time: f64) -> f64 {
        self.clock.at(time)
    }
}
