//! What a survey keeps of idle mode: where the terminal changed cell, area or service, and why.

use campon_l2::identity::Lai;
use campon_l3::{Camping, CellView, Event, EventKind, Reason, Service};

use crate::record::DecisionKind;

/// A decision that has not been written yet.
pub(in crate::survey) struct Decision {
    pub(in crate::survey) seconds: f64,
    pub(in crate::survey) kind: DecisionKind,
    pub(in crate::survey) cell: Option<CellView>,
    pub(in crate::survey) reason: Option<Reason>,
}

/// What the last decision has said of the terminal.
#[derive(Clone, Copy, Default, PartialEq)]
enum Standing {
    #[default]
    Undecided,
    Camped(Camping),
    WithoutService,
}

#[derive(Default)]
pub(in crate::survey) struct Decisions {
    unwritten: Vec<Decision>,
    standing: Standing,
    /// Where the terminal is taken to be registered.
    area: Option<Lai>,
    /// Why it left its last cell, until the next decision has said so.
    loss: Option<Reason>,
}

impl Decisions {
    pub(in crate::survey) fn note(&mut self, event: &Event) {
        match event.kind {
            EventKind::CellLost => self.loss = event.reason.clone(),
            EventKind::Camped(camping, _) => self.note_camping(event, camping),
            EventKind::NoCell(_) | EventKind::Service(Service::None)
                if self.standing != Standing::WithoutService =>
            {
                let reason = self.reason_with_loss(event);
                self.add(event, DecisionKind::NoService, None, reason);
                self.standing = Standing::WithoutService;
            }
            _ => {}
        }
    }

    /// The decisions since this was last asked.
    pub(in crate::survey) fn take(&mut self) -> Vec<Decision> {
        std::mem::take(&mut self.unwritten)
    }

    fn note_camping(&mut self, event: &Event, camping: Camping) {
        let kind = match camping {
            Camping::Acceptable => DecisionKind::LimitedService,
            Camping::Suitable if self.standing == Standing::Camped(Camping::Suitable) => {
                DecisionKind::Reselected
            }
            Camping::Suitable => DecisionKind::Camped,
        };
        let reason = self.reason_with_loss(event);
        self.add(event, kind, event.cell.clone(), reason);
        self.standing = Standing::Camped(camping);

        // A terminal that only receives makes no update, so the engine announces none.
        if camping == Camping::Suitable
            && let Some(new) = event.cell.as_ref().and_then(|cell| cell.info.lai)
            && let Some(old) = self.area.replace(new)
            && old != new
        {
            let mut reason = event.reason.clone();
            if let Some(reason) = &mut reason {
                reason.text = format!("it has come from location area {old} into {new}");
                reason.clause = "TS 24.008 4.4.1";
            }
            self.add(event, DecisionKind::LocationUpdate, event.cell.clone(), reason);
        }
    }

    /// The reason for `event`, after that for leaving the last cell.
    fn reason_with_loss(&mut self, event: &Event) -> Option<Reason> {
        let Some(mut loss) = self.loss.take() else { return event.reason.clone() };
        if let Some(reason) = &event.reason {
            loss.text = format!("{}; {}", loss.text, reason.text);
        }
        Some(loss)
    }

    fn add(&mut self, event: &Event, kind: DecisionKind, cell: Option<CellView>, reason: Option<Reason>) {
        self.unwritten.push(Decision { seconds: event.time.as_secs_f64(), kind, cell, reason });
    }
}
