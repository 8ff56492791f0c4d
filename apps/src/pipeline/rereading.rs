//! Which messages a survey is due to read again.
//!
//! A radio that goes round many channels hears a cell's messages only when the planner tunes back for them. Without
//! this, a survey would read each cell once, and never notice a change.

use std::collections::BTreeMap;

use campon_l2::gsm::Kind;
use campon_phy::{BroadcastMessage, Observation, Report, SignalId};

/// SI 3 has identity, barring and the parameters of selection. A phone reads it this often too (TS 45.008 clause
/// 6.6.1).
const SI3_PERIOD_SECONDS: f64 = 30.0;
/// The lists of channels change seldom. This period is our own policy.
const LIST_PERIOD_SECONDS: f64 = 180.0;

/// How often `message` is read again, if it is.
fn period_seconds(message: BroadcastMessage) -> Option<f64> {
    use BroadcastMessage::{Si1, Si2, Si2bis, Si2ter, Si3};
    match message {
        Si3 => Some(SI3_PERIOD_SECONDS),
        Si1 | Si2 | Si2bis | Si2ter => Some(LIST_PERIOD_SECONDS),
        _ => None,
    }
}

/// When each message was last read from each signal, in seconds of input.
#[derive(Default)]
pub(super) struct Rereading {
    last_read: BTreeMap<SignalId, BTreeMap<BroadcastMessage, f64>>,
}

impl Rereading {
    pub(super) fn note(&mut self, report: &Report) {
        match &report.observation {
            Observation::Block(block) => {
                if let Some(message) = Kind::of_block(&block.octets).and_then(Kind::broadcast_message) {
                    self.last_read.entry(report.signal.id).or_default().insert(message, report.time);
                }
            }
            Observation::Withdrawn => {
                self.last_read.remove(&report.signal.id);
            }
            _ => {}
        }
    }

    /// The messages of `signal` that were last read more than their period ago. One that was never read is not among
    /// them: layer 2 asks for it, if the cell sends it at all.
    pub(super) fn due(&self, signal: SignalId, now: f64) -> Vec<BroadcastMessage> {
        let mut due = Vec::new();
        for (&message, &time) in self.last_read.get(&signal).into_iter().flatten() {
            if period_seconds(message).is_some_and(|period| now - time > period) {
                due.push(message);
            }
        }
        due
    }
}

#[cfg(test)]
mod tests {
    use campon_phy::BroadcastMessage::{Si2, Si3};
    use campon_phy::{Arfcn, Block, Signal};

    use super::*;

    const SIGNAL: SignalId = SignalId(1);

    fn report(time: f64, observation: Observation) -> Report {
        Report::new(time, Signal::new(SIGNAL, Arfcn::gsm(40, false).unwrap(), None), observation)
    }

    fn block(kind: Kind) -> Observation {
        let mut octets = vec![0x2b; 23];
        octets[1..3].copy_from_slice(&[6, kind.message_type()]);
        Observation::Block(Block::new(octets, None))
    }

    #[test]
    fn a_message_is_due_a_period_after_it_was_last_read() {
        let mut rereading = Rereading::default();
        for kind in [Kind::Si2, Kind::Si3, Kind::Si13] {
            rereading.note(&report(10.0, block(kind)));
        }
        for (now, due) in [(39.0, &[][..]), (41.0, &[Si3]), (191.0, &[Si2, Si3])] {
            assert_eq!(rereading.due(SIGNAL, now), due, "at {now} s");
        }
        rereading.note(&report(190.0, block(Kind::Si3)));
        assert_eq!(rereading.due(SIGNAL, 191.0), [Si2]);
        rereading.note(&report(192.0, Observation::Withdrawn));
        assert_eq!(rereading.due(SIGNAL, 500.0), []);
    }
}
