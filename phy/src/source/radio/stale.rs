//! Noticing that the samples after a retune are still those of the tuning before it.
//!
//! The wait after a retune is measured with the gain, and a tuner may be slower than that. It then shows the same carriers
//! on both sides of a retune. So can two tunings by chance, which is why this only raises a suspicion. The thresholds are
//! our own policy.

use std::collections::VecDeque;

use super::outline::{Outline, Outliner};
use crate::source::Stream;

/// The latest pairs of tunings that are weighed.
const REMEMBERED_PAIRS: usize = 8;
/// One retune that seemed stale outweighs fewer than so many that did not.
const FRESH_FOR_A_STALE: usize = 3;
/// The latest tunings that stale samples may be from.
const REMEMBERED_TUNINGS: usize = 5;
/// A smaller retune leaves the carriers too near to where they were.
const LEAST_SHIFT_HZ: f64 = 150e3;

/// A retune between two frequencies, the lower first, from a tuning that had carriers.
struct Pair {
    hz: [f64; 2],
    verdict: Verdict,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Fresh,
    Stale,
    /// It seemed stale, but the radio was found to be on time.
    Alike,
}

/// A retune whose first samples are awaited.
struct Crossing {
    hz: [f64; 2],
    before: Outline,
}

pub(super) struct StaleWatch {
    pub(super) outliner: Outliner,
    /// The newest first.
    tunings: VecDeque<f64>,
    /// The latest samples since the last break: as many as make an outline.
    samples: VecDeque<u8>,
    crossing: Option<Crossing>,
    pairs: VecDeque<Pair>,
}

impl StaleWatch {
    pub(super) fn new(stream: &Stream) -> Self {
        Self {
            outliner: Outliner::new(stream),
            tunings: VecDeque::new(),
            samples: VecDeque::new(),
            crossing: None,
            pairs: VecDeque::new(),
        }
    }

    /// The tunings that samples were lately passed on as, the newest first.
    pub(super) fn tunings(&self) -> Vec<f64> {
        self.tunings.iter().copied().collect()
    }

    /// Notes that the next samples are meant to be from `centre_hz`.
    pub(super) fn note_tuning(&mut self, centre_hz: f64) {
        let last_hz = self.tunings.front().copied().filter(|hz| (hz - centre_hz).abs() > LEAST_SHIFT_HZ);
        self.crossing = last_hz.zip(self.outline().filter(Outline::has_carrier)).map(|(last_hz, before)| {
            Crossing { hz: [last_hz.min(centre_hz), last_hz.max(centre_hz)], before }
        });
        self.samples.clear();
        self.tunings.retain(|&hz| hz != centre_hz);
        self.tunings.push_front(centre_hz);
        self.tunings.truncate(REMEMBERED_TUNINGS);
    }

    /// Takes the next samples, and returns their outline if there is cause to think them stale.
    pub(super) fn check(&mut self, bytes: &[u8]) -> Option<Outline> {
        let wanted = self.outliner.bytes();
        let (first, rest) = bytes.split_at(bytes.len().min(wanted - self.samples.len()));
        self.samples.extend(first);
        let suspect = self.judge_crossing();
        self.samples.extend(&rest[rest.len().saturating_sub(wanted)..]);
        self.samples.drain(..self.samples.len().saturating_sub(wanted));
        suspect
    }

    /// Notes that the radio has been measured since, and whether it `was_late`.
    pub(super) fn note_measured(&mut self, was_late: bool) {
        self.samples.clear();
        if was_late {
            self.pairs.clear();
        }
        for pair in self.pairs.iter_mut().filter(|pair| pair.verdict == Verdict::Stale) {
            pair.verdict = Verdict::Alike;
        }
    }

    fn outline(&mut self) -> Option<Outline> {
        (self.samples.len() == self.outliner.bytes())
            .then(|| self.outliner.outline(self.samples.make_contiguous()))
    }

    fn judge_crossing(&mut self) -> Option<Outline> {
        self.crossing.as_ref()?;
        let after = self.outline()?;
        let Crossing { hz, before } = self.crossing.take()?;
        if self.pairs.iter().any(|pair| pair.hz == hz && pair.verdict == Verdict::Alike) {
            return None;
        }
        let verdict = if after.is_like(&before) { Verdict::Stale } else { Verdict::Fresh };
        self.pairs.retain(|pair| pair.hz != hz);
        self.pairs.push_front(Pair { hz, verdict });
        self.pairs.truncate(REMEMBERED_PAIRS);
        let stale = self.pairs.iter().filter(|pair| pair.verdict == Verdict::Stale).count();
        (verdict == Verdict::Stale && FRESH_FOR_A_STALE * stale > self.pairs.len() - stale).then_some(after)
    }
}

#[cfg(test)]
mod tests {
    use super::super::outline::tests::{samples, stream};
    use super::*;

    /// Whether samples that are really from `true_mhz` are suspected, when they come as those of `mhz`. Channels 40 and 52
    /// lie alike in the tunings 943.1 and 945.5.
    fn is_suspect(watch: &mut StaleWatch, mhz: f64, true_mhz: f64) -> bool {
        watch.note_tuning(mhz * 1e6);
        let bytes = samples(true_mhz * 1e6, &[40, 52], 20.0);
        bytes.chunks(4000).filter_map(|piece| watch.check(piece)).count() > 0
    }

    #[test]
    fn carriers_that_stay_through_a_retune_are_suspect_and_noise_is_not() {
        let mut watch = StaleWatch::new(&stream());
        assert!(!is_suspect(&mut watch, 930.1, 930.1) && !is_suspect(&mut watch, 932.1, 930.1));
        assert!(!is_suspect(&mut watch, 943.1, 943.1) && !is_suspect(&mut watch, 943.7, 943.7));
        assert!(is_suspect(&mut watch, 950.1, 943.7));
    }

    #[test]
    fn tunings_that_look_alike_are_suspected_only_once() {
        let mut watch = StaleWatch::new(&stream());
        assert!(!is_suspect(&mut watch, 943.1, 943.1) && is_suspect(&mut watch, 945.5, 945.5));
        watch.note_measured(false);
        for mhz in [943.1, 945.5, 943.1] {
            assert!(!is_suspect(&mut watch, mhz, mhz));
        }
    }
}
