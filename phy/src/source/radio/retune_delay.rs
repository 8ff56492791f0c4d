//! Measuring how long a retune itself takes to show: the radio is moved a little beside a carrier, and that is watched
//! until it has moved too. The figures are our own policy.

use super::driver::allows;
use super::feed::{Feed, READ_TIMEOUT};
use super::outline::{Outline, Outliner};

/// A retune that has not shown after so long is taken never to.
const LONGEST_DELAY_SECONDS: f64 = 0.7;
/// How far the radio is moved. That is about 300 kHz, where no other carrier on GSM's raster can be taken for ours.
const SHIFT_SEGMENTS: usize = 4;
/// A fade can hide a carrier for a while, so a delay is the median of so many.
const TRIALS: usize = 3;

pub(super) enum Finding {
    OnTime,
    /// It shows this many seconds after the call.
    Late(f64),
    /// No carrier could be seen to move.
    Unknown,
}

pub(super) struct Trial<'a> {
    pub(super) feed: &'a mut Feed,
    pub(super) outliner: &'a Outliner,
    pub(super) tuning_ranges: &'a [[f64; 2]],
    /// How long a retune is waited for now.
    pub(super) allowed_seconds: f64,
}

/// Samples that were waited for.
struct Sighting {
    seconds: f64,
    outline: Outline,
}

impl Trial<'_> {
    /// `suspect` is what was heard at the first of the latest `tunings`. The radio is left tuned anywhere.
    pub(super) fn run(&mut self, suspect: &Outline, tunings: &[f64]) -> Result<Finding, String> {
        let Some((&latest_hz, earlier)) = tunings.split_first() else { return Ok(Finding::Unknown) };
        // A radio that is on time shows it at the first try, and the sweep goes on.
        let first_try = self.time_shift(self.beside(latest_hz, suspect), suspect)?;
        if first_try.is_some_and(|sighting| sighting.seconds <= self.allowed_seconds) {
            return Ok(Finding::OnTime);
        }
        for &hz in earlier.iter().chain([&latest_hz]) {
            if let Some(seconds) = self.median_delay_at(hz)? {
                return Ok(if seconds > self.allowed_seconds {
                    Finding::Late(seconds)
                } else {
                    Finding::OnTime
                });
            }
        }
        Ok(Finding::Unknown)
    }

    /// The tuning near `hz` that brings the strongest carrier of `outline` towards the centre.
    fn beside(&self, hz: f64, outline: &Outline) -> f64 {
        let shift_hz = SHIFT_SEGMENTS as f64
            * self.outliner.segment_hz
            * if outline.is_top_heavy() { 1.0 } else { -1.0 };
        if allows(self.tuning_ranges, hz + shift_hz) { hz + shift_hz } else { hz - shift_hz }
    }

    fn median_delay_at(&mut self, hz: f64) -> Result<Option<f64>, String> {
        let mut last = None;
        self.tune_and_watch(hz, |outline| {
            last = Some(outline.clone());
            false
        })?;
        let Some(mut outline) = last.filter(Outline::has_carrier) else { return Ok(None) };
        let mut delays = Vec::new();
        for to_hz in [self.beside(hz, &outline), hz].into_iter().cycle().take(TRIALS) {
            let Some(sighting) = self.time_shift(to_hz, &outline)? else { return Ok(None) };
            delays.push(sighting.seconds);
            outline = sighting.outline;
        }
        delays.sort_by(f64::total_cmp);
        Ok(Some(delays[TRIALS / 2]))
    }

    fn time_shift(&mut self, to_hz: f64, before: &Outline) -> Result<Option<Sighting>, String> {
        self.tune_and_watch(to_hz, |outline| outline.is_shifted_from(before, SHIFT_SEGMENTS))
    }

    /// Tunes to `hz`, and goes through the samples from then on until their outline `is_awaited`.
    fn tune_and_watch(
        &mut self,
        hz: f64,
        mut is_awaited: impl FnMut(&Outline) -> bool,
    ) -> Result<Option<Sighting>, String> {
        self.feed.tune(hz)?;
        let called = self.feed.now();
        // A link that stays behind the clock must not keep the trial going.
        while self.feed.now() < called + 3.0 * LONGEST_DELAY_SECONDS {
            self.feed.receive(READ_TIMEOUT)?;
            self.feed.drop_before(called);
            while self.feed.waiting().len() >= self.outliner.bytes() {
                let seconds = self.feed.clock.time_of(self.feed.position()) - called;
                if seconds > LONGEST_DELAY_SECONDS {
                    return Ok(None);
                }
                let outline = self.outliner.outline(self.feed.take(self.outliner.samples()));
                if is_awaited(&outline) {
                    return Ok(Some(Sighting { seconds, outline }));
                }
            }
        }
        Ok(None)
    }
}
