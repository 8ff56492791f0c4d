//! Layer 2's stage: from reports to cells.

use std::collections::BTreeSet;

use campon_l2::{Survey, Update};
use campon_phy::{Observation, SignalId};
use crossbeam_channel::{Receiver, SendError, Sender};

use super::levels::Scale;
use super::receive::Heard;
use super::steering::Request;
use super::{Calibration, Message, Outcome, Stage, join};

pub(super) struct Assembler {
    survey: Survey,
    scale: Scale,
    requests: Sender<Request>,
    /// Complete cells that have not been announced as read, and those that have.
    complete: BTreeSet<SignalId>,
    announced: BTreeSet<SignalId>,
}

impl Assembler {
    pub(super) fn new(calibration: Calibration, requests: Sender<Request>) -> Self {
        Self {
            survey: Survey::default(),
            scale: Scale::new(calibration),
            requests,
            complete: BTreeSet::new(),
            announced: BTreeSet::new(),
        }
    }

    pub(super) fn run(mut self, heard: Receiver<Heard>, out: Sender<Message>, before: Stage) -> Outcome {
        let _ = heard.into_iter().try_for_each(|heard| self.take(heard, &out));
        drop(out);
        Outcome { cells: self.survey.cells(), dbm_offset: self.scale.offset(), ..join(before) }
    }

    fn take(&mut self, heard: Heard, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        let report = match heard {
            Heard::Report(report) => report,
            Heard::SweepDone => return out.send(Message::SweepDone),
            Heard::Progress(progress) => {
                // Until every tuning has been looked at, and what it held named, an alias's original may be unknown.
                if progress.sweep.is_none_or(|(looked, all)| looked == all && !progress.holding_back) {
                    self.announce(out)?;
                }
                return out.send(Message::Progress(progress));
            }
        };
        let (id, is_block) = (report.signal.id, matches!(report.observation, Observation::Block(_)));
        if let Observation::Level(level) = &report.observation {
            self.scale.learn(level);
        }
        for update in self.survey.handle(report) {
            match update {
                Update::Report(report) => {
                    out.send(Message::Report(report, self.scale.offset().unwrap_or(0.0)))?
                }
                Update::Cell { cell, .. } => out.send(Message::Cell(cell))?,
                _ => {}
            }
        }
        if let Some(cell) = self.survey.cell(id).filter(|_| is_block) {
            let _ = self.requests.try_send(Request::Need(id, cell.missing.clone()));
            if cell.is_complete() && !self.announced.contains(&id) {
                self.complete.insert(id);
            }
        }
        Ok(())
    }

    fn announce(&mut self, out: &Sender<Message>) -> Result<(), SendError<Message>> {
        let certain = self
            .complete
            .iter()
            .filter_map(|&id| self.survey.cell(id))
            .filter(|cell| !self.survey.is_in_doubt(cell));
        for cell in certain {
            self.announced.insert(cell.signal.id);
            out.send(Message::CellRead(Box::new(cell.clone())))?;
        }
        self.complete.retain(|id| !self.announced.contains(id));
        Ok(())
    }
}
