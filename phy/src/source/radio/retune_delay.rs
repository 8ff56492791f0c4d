//! Measuring how long a retune itself takes to show: the radio is moved a little beside a carrier, and that is watched
//! until it has moved too. The figures are our own policy.

use super::driver::allows;
use super::feed::{Feed, READ_TIMEOUT};
use super::outline::{Outline, Outliner};

/// How long a retune is waited for at first, and in a second round if that has shown nothing.
const FIRST_PATIENCE_SECONDS: f64 = 0.5;
const LAST_PATIENCE_SECONDS: f64 = 2.0;
/// How much later than that its samples may arrive.
const DELIVERY_SECONDS: f64 = 1.0;
/// How far the radio is moved. That is about 300 kHz, where no other carrier on GSM's raster can be taken for ours.
const SHIFT_SEGMENTS: usize = 4;
/// A fade can hide a carrier for a while, so a delay is the least of so many.
const SHIFTS: usize = 3;
/// A round is given up when so many carriers have failed to move.
const MOST_FAILURES: u32 = 2;

/// What came of suspecting that a radio's samples were stale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Staleness {
    /// How long a retune takes to show, if that has turned out to be longer than was measured on opening.
    pub retune_seconds: Option<f64>,
    /// What looked like a carrier could not be seen to move with the tuning. Either the radio makes it itself, or its
    /// retunes take too long to be measured.
    pub is_unexplained: bool,
}

pub(super) enum Finding {
    OnTime,
    /// It shows this many seconds after the call.
    Late(f64),
    /// No carrier could be seen to move.
    Unknown,
}

/// A measurement that is under way. It takes seconds, so it goes one retune at a time.
pub(super) struct Trial {
    pub(super) suspect: Outline,
    /// The tunings that may have a carrier, the likeliest first.
    candidates: Vec<f64>,
    /// In this round: how long a retune is waited for, how many candidates have been tried, and how often a carrier has
    /// failed to move.
    patience: f64,
    tried: usize,
    failures: u32,
    next: Step,
}

enum Step {
    /// A radio that is on time shows that at once, from where the suspect samples were heard.
    FirstTry { hz: f64 },
    /// Goes to the next candidate, and waits until that must have shown.
    Settle,
    /// Moves from `hz` to beside it, or back.
    Shift { hz: f64, outline: Outline, delays: Vec<f64> },
}

/// What a trial works with.
pub(super) struct Bench<'a> {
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

impl Trial {
    /// `suspect` is what was heard at the first of the latest `tunings`.
    pub(super) fn new(suspect: Outline, tunings: &[f64]) -> Option<Self> {
        let (&hz, earlier) = tunings.split_first()?;
        let candidates = earlier.iter().copied().chain([hz]).collect();
        Some(Self {
            suspect,
            candidates,
            patience: FIRST_PATIENCE_SECONDS,
            tried: 0,
            failures: 0,
            next: Step::FirstTry { hz },
        })
    }

    /// Makes one retune, and returns the finding if that has settled it. The radio is left tuned anywhere.
    pub(super) fn step(&mut self, bench: &mut Bench) -> Result<Option<Finding>, String> {
        match std::mem::replace(&mut self.next, Step::Settle) {
            Step::FirstTry { hz } => {
                let sighting =
                    bench.time_shift(bench.beside(hz, &self.suspect), &self.suspect, self.patience)?;
                if sighting.is_some_and(|sighting| sighting.seconds <= bench.allowed_seconds) {
                    return Ok(Some(Finding::OnTime));
                }
            }
            Step::Settle => {
                if self.tried == self.candidates.len() || self.failures == MOST_FAILURES {
                    if self.patience == LAST_PATIENCE_SECONDS {
                        return Ok(Some(Finding::Unknown));
                    }
                    self.patience = LAST_PATIENCE_SECONDS;
                    self.tried = 0;
                    self.failures = 0;
                }
                let hz = self.candidates[self.tried];
                self.tried += 1;
                if let Some(outline) = bench.settle_at(hz, self.patience)?.filter(Outline::has_carrier) {
                    self.next = Step::Shift { hz, outline, delays: Vec::new() };
                }
            }
            Step::Shift { hz, outline, mut delays } => {
                let to_hz = if delays.len() % 2 == 0 { bench.beside(hz, &outline) } else { hz };
                let Some(Sighting { seconds, outline }) = bench.time_shift(to_hz, &outline, self.patience)?
                else {
                    self.failures += 1;
                    return Ok(None);
                };
                delays.push(seconds);
                if delays.len() == SHIFTS {
                    let least = delays.into_iter().fold(f64::MAX, f64::min);
                    return Ok(Some(if least > bench.allowed_seconds {
                        Finding::Late(least)
                    } else {
                        Finding::OnTime
                    }));
                }
                self.next = Step::Shift { hz, outline, delays };
            }
        }
        Ok(None)
    }
}

impl Bench<'_> {
    /// The tuning near `hz` that brings the strongest carrier of `outline` towards the centre.
    fn beside(&self, hz: f64, outline: &Outline) -> f64 {
        let shift_hz = SHIFT_SEGMENTS as f64
            * self.outliner.segment_hz
            * if outline.is_top_heavy() { 1.0 } else { -1.0 };
        if allows(self.tuning_ranges, hz + shift_hz) { hz + shift_hz } else { hz - shift_hz }
    }

    /// What is heard at `hz`, once that must have shown.
    fn settle_at(&mut self, hz: f64, patience: f64) -> Result<Option<Outline>, String> {
        let mut last = None;
        self.tune_and_watch(hz, patience, |outline| {
            last = Some(outline.clone());
            false
        })?;
        Ok(last)
    }

    fn time_shift(
        &mut self,
        to_hz: f64,
        before: &Outline,
        patience: f64,
    ) -> Result<Option<Sighting>, String> {
        self.tune_and_watch(to_hz, patience, |outline| outline.is_shifted_from(before, SHIFT_SEGMENTS))
    }

    /// Tunes to `hz`, and goes through the samples from then on until their outline `is_awaited`.
    fn tune_and_watch(
        &mut self,
        hz: f64,
        patience: f64,
        mut is_awaited: impl FnMut(&Outline) -> bool,
    ) -> Result<Option<Sighting>, String> {
        self.feed.tune(hz)?;
        let called = self.feed.now();
        // A link that stays behind the clock must not keep the trial going.
        while self.feed.now() < called + patience + DELIVERY_SECONDS {
            self.feed.receive(READ_TIMEOUT)?;
            self.feed.drop_before(called);
            while self.feed.waiting().len() >= self.outliner.bytes() {
                let seconds = self.feed.clock.time_of(self.feed.position()) - called;
                if seconds > patience {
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
