//! When a signal was heard, against the retunes before which stale samples were taken.

use super::raster::TOLERANCE_HZ;

/// No radio that can be swept at all is stale for longer than this.
const STALE_SECONDS: f64 = 0.3;
/// The different retunes that are remembered for a signal.
const REMEMBERED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Retune {
    pub(crate) time: f64,
    /// How far up the centre moved, which is how far up stale samples would show a carrier.
    pub(crate) shift_hz: f64,
}

impl Retune {
    /// Whether samples from before it would show a carrier so many hertz too high.
    fn shows(&self, apart_hz: f64) -> bool {
        (self.shift_hz - apart_hz).abs() < TOLERANCE_HZ
    }
}

#[derive(Clone, Default)]
pub(super) struct Exposure {
    /// The longest after a retune that it has been heard.
    latest_seconds: f64,
    /// The last retunes just after which it was heard.
    retunes: Vec<Retune>,
}

impl Exposure {
    /// Notes that the signal was last heard at `time`, the latest retune being this one.
    pub(super) fn note(&mut self, time: f64, retune: Option<Retune>) {
        match retune {
            Some(retune) if time < retune.time => {}
            Some(retune) if time < retune.time + STALE_SECONDS => {
                self.latest_seconds = self.latest_seconds.max(time - retune.time);
                self.add(retune);
            }
            _ => self.latest_seconds = STALE_SECONDS,
        }
    }

    /// Whether it has been heard in samples that cannot have been stale.
    fn is_fresh(&self) -> bool {
        self.latest_seconds >= STALE_SECONDS
    }

    fn add(&mut self, retune: Retune) {
        if !self.retunes.contains(&retune) {
            self.retunes.truncate(REMEMBERED - 1);
            self.retunes.insert(0, retune);
        }
    }

    pub(super) fn absorb(&mut self, earlier: &Self) {
        self.latest_seconds = self.latest_seconds.max(earlier.latest_seconds);
        earlier.retunes.iter().for_each(|&retune| self.add(retune));
    }

    /// Whether stale samples of one carrier would explain it.
    pub(super) fn is_fleeting(&self) -> bool {
        !self.is_fresh() && self.retunes.windows(2).all(|pair| pair[0].shows(pair[1].shift_hz))
    }

    /// Whether it was only ever heard where stale samples would show an `original` that is `apart_hz` below it, and
    /// sooner after a retune than that was.
    pub(super) fn fits_stale_copy(&self, original: &Self, apart_hz: f64) -> bool {
        let is_sooner = self.latest_seconds < original.latest_seconds;
        is_sooner && !self.retunes.is_empty() && self.retunes.iter().all(|retune| retune.shows(apart_hz))
    }

    /// Whether what it seemed to send at `time` could have come from a carrier that is `apart_hz` below it.
    pub(super) fn could_confuse(&self, time: f64, apart_hz: f64) -> bool {
        let is_just_before = |retune: &&Retune| (0.0..STALE_SECONDS).contains(&(time - retune.time));
        self.retunes
            .iter()
            .filter(is_just_before)
            .max_by(|a, b| a.time.total_cmp(&b.time))
            .is_some_and(|it| it.shows(apart_hz))
    }
}
