//! A track's life. Tracks and the roster say what happened; only this says what follows from it.
//!
//! ```text
//! Tentative ─▶ Plausible ─▶ Confirmed ─▶ Clear        being followed
//!                  │            │          │
//!                  └────────────┴──────────┴──▶ Interrupted, or from any of them Silent or Misread
//! ```

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Life {
    /// Noise could have got this far.
    Tentative,
    /// Good enough if the input ends before anything can confirm it.
    Plausible,
    Confirmed,
    /// Heard so well that it shows which way round the spectrum is.
    Clear,
    /// Real, but its timing no longer holds. It stays only until its findings can be reported.
    Interrupted,
    /// No longer heard.
    Silent,
    /// It never followed a carrier, but part of another signal, or one read the wrong way round.
    Misread,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    /// One burst or block has passed a check that noise seldom does.
    Suggested,
    /// A later one has borne that out.
    Verified,
    HeardClearly,
    /// The count of samples was lost, or the input ended, with nothing having spoken against the track.
    CutShort,
    /// The same after it was missed a few times; or another track has taken over its signal.
    Overtaken,
    GivenUp,
    FoundMisread,
}

impl Life {
    pub(super) fn after(self, event: Event) -> Self {
        use Life::*;
        match (self, event) {
            (Silent | Misread, _) => self,
            (_, Event::GivenUp) => Silent,
            (_, Event::FoundMisread) => Misread,
            (Tentative, Event::Suggested) => Plausible,
            (Tentative | Plausible, Event::Verified) => Confirmed,
            (Confirmed, Event::HeardClearly) => Clear,
            (Tentative, Event::CutShort) | (Tentative | Plausible, Event::Overtaken) => Silent,
            (_, Event::CutShort | Event::Overtaken) => Interrupted,
            (_, Event::Suggested | Event::Verified | Event::HeardClearly) => self,
        }
    }

    /// Whether its bursts are still being read.
    pub(crate) fn is_followed(self) -> bool {
        matches!(self, Self::Tentative | Self::Plausible | Self::Confirmed | Self::Clear)
    }

    /// Whether it counts as a signal.
    pub(crate) fn is_proven(self) -> bool {
        matches!(self, Self::Confirmed | Self::Clear | Self::Interrupted)
    }
}

#[cfg(test)]
mod tests {
    use super::Event::*;
    use super::*;

    fn after(events: &[Event]) -> Life {
        events.iter().fold(Life::Tentative, |life, &event| life.after(event))
    }

    #[test]
    fn one_good_burst_counts_only_if_nothing_could_test_it() {
        assert!(after(&[Suggested, CutShort]).is_proven());
        for events in [&[CutShort][..], &[Suggested, Overtaken], &[Suggested, HeardClearly]] {
            assert!(!after(events).is_proven(), "{events:?}");
        }
    }

    #[test]
    fn a_track_that_has_ended_is_never_followed_again() {
        for end in [CutShort, Overtaken, GivenUp, FoundMisread] {
            assert!(!after(&[Verified, end, Suggested, Verified, HeardClearly]).is_followed());
        }
    }
}
