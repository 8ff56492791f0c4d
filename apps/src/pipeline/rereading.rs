//! Which messages a survey is due to read again, so that it notices changes. The periods are our own policy.

use std::collections::BTreeMap;

use campon_l2::gsm::{Kind, Message};
use campon_phy::{Observation, Report, SignalId};

/// SI 3 has identity, barring and the parameters of selection, and a phone reads it as often (TS 45.008 clause 6.6.1).
const PERIODS: [(Kind, f64); 5] =
    [(Kind::Si3, 30.0), (Kind::Si1, 180.0), (Kind::Si2, 180.0), (Kind::Si2bis, 180.0), (Kind::Si2ter, 180.0)];

/// When each signal last sent each of those.
#[derive(Default)]
pub(super) struct Rereading(BTreeMap<SignalId, [Option<f64>; PERIODS.len()]>);

impl Rereading {
    pub(super) fn note(&mut self, report: &Report) {
        match &report.observation {
            Observation::Block(block) => {
                let kind = Message::decode(&block.octets).ok().map(|message| message.kind);
                if let Some(place) = PERIODS.iter().position(|period| Some(period.0) == kind) {
                    self.0.entry(report.signal.id).or_default()[place] = Some(report.time);
                }
            }
            Observation::Withdrawn => _ = self.0.remove(&report.signal.id),
            _ => {}
        }
    }

    pub(super) fn due(&self, id: SignalId, now: f64) -> impl Iterator<Item = Kind> {
        let read = self.0.get(&id).into_iter().flatten().zip(PERIODS);
        read.filter(move |(time, period)| time.is_some_and(|time| now - time > period.1)).map(|it| it.1.0)
    }
}
