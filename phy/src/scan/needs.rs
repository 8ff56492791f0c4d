//! What is still wanted from each signal, and how long it is waited for. The patience is our own policy.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Thoroughness;
use super::schedule::{Framing, Slots};
use crate::tracking::KnownSignal;
use crate::{BroadcastMessage as Message, SignalId, System};

/// Cycles that may be listened to in vain. A message that shares its slot comes at least once in four (TS 45.002
/// clause 6.3.1.3). A signal that has given no block at all may be a product of clipping, and gets fewer.
const VAIN_CYCLES: u32 = 5;
const VAIN_CYCLES_UNREAD: u32 = 3;
/// One that could be a copy, as a faint alias is, has this long to show by SI 3 that it is not.
const VAIN_CYCLES_SUSPECT: u32 = 1;
/// After so many, a cell that was not even heard is dwelt on, since its timing may have slipped.
const CYCLES_BEFORE_DWELL: u32 = 2;
/// Dwells that a beam gets with no news.
const BEAM_DWELLS: u32 = 3;
/// What a deep sweep multiplies its patience by.
const DEEP_PATIENCE: u32 = 8;
/// SI 2 is no longer looked for in the spare slots once it was missing there so many more times than it was found.
const SPARE_MISSES: i32 = 2;

/// How to get what a signal owes.
pub(super) enum Course {
    /// By listening in one of these slots for each message.
    Fetch(Vec<Slots>),
    /// By staying for a whole cycle.
    Dwell,
    /// It has been read, or given up.
    Done,
}

#[derive(Clone, Default)]
struct Need {
    /// Until layer 2 has said, the signal has given no block.
    missing: Option<Vec<Message>>,
    /// The windows of each message that have gone by since there was news.
    vain_windows: BTreeMap<Message, u32>,
    dwells: u32,
    has_tried_spare: bool,
}

pub(super) struct Needs {
    pub(super) thoroughness: Thoroughness,
    by_signal: BTreeMap<SignalId, Need>,
    /// How often SI 2 was missing from the spare slots, less how often it was there. A network's cells are alike.
    spare_misses: i32,
}

impl Needs {
    pub(super) fn new(thoroughness: Thoroughness) -> Self {
        Self { thoroughness, by_signal: BTreeMap::new(), spare_misses: 0 }
    }

    pub(super) fn set(&mut self, signal: SignalId, missing: &[Message]) {
        let need = self.by_signal.entry(signal).or_default();
        if need.missing.as_deref() != Some(missing) {
            *need = Need {
                missing: Some(missing.to_vec()),
                has_tried_spare: need.has_tried_spare,
                ..Need::default()
            };
        }
    }

    /// Forgets the signals that are no longer `on_air`. If one comes back, so does its need, with its next block.
    pub(super) fn keep_only(&mut self, on_air: impl Fn(SignalId) -> bool) {
        self.by_signal.retain(|&signal, _| on_air(signal));
    }

    /// Gives every signal a new chance.
    pub(super) fn renew(&mut self) {
        self.spare_misses = 0;
        self.by_signal
            .values_mut()
            .for_each(|need| *need = Need { missing: need.missing.take(), ..Need::default() });
    }

    /// The messages that are waited for. SI 2quater, SI 13 and SI 21 can take a minute to gather.
    fn messages(&self, need: &Need) -> Vec<Message> {
        let mut messages = need.missing.clone().unwrap_or(vec![Message::Si1, Message::Si2, Message::Si3]);
        messages.retain(|message| message.slots().count() > 0);
        messages.retain(|message| match self.thoroughness {
            Thoroughness::Quick => *message == Message::Si3,
            Thoroughness::Usual => !matches!(message, Message::Si2quater | Message::Si13 | Message::Si21),
            Thoroughness::Deep => true,
        });
        messages
    }

    fn tries_spare(&self, need: &Need, message: Message) -> bool {
        let has_use_for_them = |other: &Message| other.slots().overlaps(Slots::SPARE);
        message == Message::Si2
            && !need.has_tried_spare
            && self.spare_misses < SPARE_MISSES
            && !need.missing.iter().flatten().any(has_use_for_them)
    }

    pub(super) fn course(&self, known: &KnownSignal, system: System) -> Course {
        let unread = Need::default();
        let need = known.signal.and_then(|id| self.by_signal.get(&id)).unwrap_or(&unread);
        let patience = if self.thoroughness == Thoroughness::Deep { DEEP_PATIENCE } else { 1 };
        if system != System::Gsm {
            let is_open = need.missing.as_ref().is_none_or(|missing| !missing.is_empty());
            return if is_open && need.dwells < BEAM_DWELLS * patience {
                Course::Dwell
            } else {
                Course::Done
            };
        }
        let vain_cycles = |message: Message| {
            need.vain_windows.get(&message).map_or(0, |windows| windows / message.slots().count())
        };
        let mut messages = self.messages(need);
        let most_cycles = patience
            * if known.is_suspect && messages.contains(&Message::Si3) {
                messages = vec![Message::Si3];
                VAIN_CYCLES_SUSPECT
            } else if need.missing.is_none() {
                VAIN_CYCLES_UNREAD
            } else {
                VAIN_CYCLES
            };
        messages.retain(|&message| vain_cycles(message) < most_cycles);
        if messages.is_empty() {
            Course::Done
        } else if !known.is_heard
            && need.dwells == 0
            && messages.iter().all(|&it| vain_cycles(it) >= CYCLES_BEFORE_DWELL)
        {
            Course::Dwell
        } else {
            let slots = |&it: &Message| {
                if self.tries_spare(need, it) { it.slots().with(Slots::SPARE) } else { it.slots() }
            };
            Course::Fetch(messages.iter().map(slots).collect())
        }
    }

    /// Notes that a signal was listened to for `span`, long enough ago for its blocks to have been reported.
    pub(super) fn note_visit(
        &mut self,
        signal: SignalId,
        framing: Framing,
        span: &Range<f64>,
        was_dwell: bool,
    ) {
        let mut need = self.by_signal.remove(&signal).unwrap_or_default();
        let messages = self.messages(&need);
        for &message in &messages {
            let windows = need.vain_windows.entry(message).or_default();
            *windows = windows.saturating_add(message.slots().within(framing, span));
        }
        need.dwells += u32::from(was_dwell);
        if !need.has_tried_spare && Slots::SPARE.within(framing, span) > 0 {
            need.has_tried_spare = true;
            self.spare_misses = (self.spare_misses + if messages.contains(&Message::Si2) { 1 } else { -1 })
                .max(-SPARE_MISSES);
        }
        self.by_signal.insert(signal, need);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAMING: Framing = Framing { lead: 0.0, needs_fcch: true, margin: 0.0 };
    const CYCLE: Range<f64> = 0.0..1.88;

    fn slot_counts(needs: &Needs, signal: u32, is_heard: bool) -> Option<Vec<u32>> {
        let signal = Some(SignalId(signal));
        let known = KnownSignal {
            signal,
            hz: 0.0,
            lead: 0.0,
            power: 1.0,
            is_heard,
            is_suspect: false,
            born: 0.0,
            paging: None,
        };
        match needs.course(&known, System::Gsm) {
            Course::Fetch(slots) => Some(slots.iter().map(|slots| slots.count()).collect()),
            Course::Dwell => None,
            Course::Done => Some(Vec::new()),
        }
    }

    #[test]
    fn a_message_is_given_up_after_five_cycles_with_no_news() {
        let mut needs = Needs::new(Thoroughness::Usual);
        needs.set(SignalId(1), &[Message::Si1, Message::Si3, Message::Si13]);
        (0..4).for_each(|_| needs.note_visit(SignalId(1), FRAMING, &CYCLE, false));
        assert_eq!((slot_counts(&needs, 1, true), slot_counts(&needs, 1, false)), (Some(vec![1, 2]), None));
        needs.note_visit(SignalId(1), FRAMING, &CYCLE, true);
        assert_eq!(slot_counts(&needs, 1, false), Some(vec![]));
        needs.set(SignalId(1), &[Message::Si1]);
        assert_eq!(slot_counts(&needs, 1, true), Some(vec![1]));
    }

    #[test]
    fn spare_slots_are_left_alone_where_they_hold_something_else() {
        let mut needs = Needs::new(Thoroughness::Usual);
        assert_eq!(slot_counts(&needs, 3, true), Some(vec![1, 3, 2]));
        needs.set(SignalId(4), &[Message::Si2, Message::Si13]);
        assert_eq!(slot_counts(&needs, 4, true), Some(vec![1]));
        [1, 2].into_iter().for_each(|signal| needs.note_visit(SignalId(signal), FRAMING, &(0.9..1.0), false));
        assert_eq!(slot_counts(&needs, 3, true), Some(vec![1, 1, 2]));
    }
}
