//! What is kept of a signal that has a name.

use super::clock::Clock;
use super::exposure::Exposure;
use crate::{Evidence, Kin, Observation, Report, Signal};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Presence {
    Followed,
    /// Only the count of samples was lost. It is listened for so many seconds longer.
    Awaited(f64),
    Silent,
}

/// A signal, as it was when last heard.
pub(super) struct Entry {
    pub(super) signal: Signal,
    pub(super) presence: Presence,
    /// Its frequency by the receiver's own crystal.
    pub(super) hz: f64,
    pub(super) is_off_raster: bool,
    pub(super) is_product: bool,
    pub(super) clock: Clock,
    pub(super) last_heard: f64,
    pub(super) power: f32,
    pub(super) exposure: Exposure,
    /// What layer 2 was last told.
    pub(super) told: Option<(Signal, Evidence)>,
    /// Its kin that the register no longer has room for.
    pub(super) forgotten_kin: Vec<Kin>,
    pub(super) is_provisional: bool,
}

impl Entry {
    /// How far its clock is ahead of the receiver's.
    pub(super) fn lead(&self) -> f64 {
        self.clock.at(self.last_heard) - self.last_heard
    }

    pub(super) fn report(&self, time: f64, observation: Observation) -> Report {
        let observation =
            if self.is_provisional { Observation::Provisional(Box::new(observation)) } else { observation };
        Report { time, signal: self.signal, observation }
    }
}
