//! What a survey keeps of idle mode: where the terminal changed cell, area or service, and why.

use campon_l2::identity::Lai;
use campon_l3::{Camping, CellView, Event, EventKind, Reason};
use rusqlite::{Connection, Result, params};

use crate::survey::time;

pub(in crate::survey) struct Decision {
    pub(in crate::survey) seconds: f64,
    event: &'static str,
    cell: Option<CellView>,
    reason: Option<Reason>,
}

#[derive(Default)]
pub(in crate::survey) struct Decisions {
    pub(in crate::survey) unwritten: Vec<Decision>,
    /// Where the terminal is taken to be registered.
    area: Option<Lai>,
    is_camped: bool,
    /// It has been said that there is no service.
    is_without_service: bool,
    /// Why it left its last cell.
    loss: Option<Reason>,
}

impl Decisions {
    pub(in crate::survey) fn note(&mut self, event: &Event) {
        let seconds = event.time.as_secs_f64();
        let mut add = |name, cell: &Option<CellView>, reason| {
            self.unwritten.push(Decision { seconds, event: name, cell: cell.clone(), reason });
        };
        let with_loss = |loss: Option<Reason>| match (loss, event.reason.clone()) {
            (Some(mut loss), Some(reason)) => {
                loss.text = format!("{}; {}", loss.text, reason.text);
                Some(loss)
            }
            (loss, reason) => loss.or(reason),
        };
        match event.kind {
            EventKind::CellLost => self.loss = event.reason.clone(),
            EventKind::Camped(camping, _) => {
                let name = match camping {
                    Camping::Acceptable => "limited_service",
                    Camping::Suitable if self.is_camped => "reselected",
                    Camping::Suitable => "camped",
                };
                add(name, &event.cell, with_loss(self.loss.take()));
                (self.is_camped, self.is_without_service) = (camping == Camping::Suitable, false);
                // A terminal that only receives makes no update, and so announces none.
                let area = event.cell.as_ref().and_then(|cell| cell.info.lai).filter(|_| self.is_camped);
                if let Some((new, old)) =
                    area.and_then(|new| Some((new, self.area.replace(new)?))).filter(|it| it.0 != it.1)
                {
                    let reason = event.reason.clone().map(|mut reason| {
                        (reason.text, reason.clause) =
                            (format!("it has come from location area {old} into {new}"), "TS 24.008 4.4.1");
                        reason
                    });
                    add("location_update", &event.cell, reason);
                }
            }
            EventKind::NoCell(_) | EventKind::Service(campon_l3::Service::None)
                if !self.is_without_service =>
            {
                add("no_service", &None, with_loss(self.loss.take()));
                (self.is_camped, self.is_without_service) = (false, true);
            }
            _ => {}
        }
    }
}

impl Decision {
    /// Returns its row.
    pub(in crate::survey) fn write(&self, db: &Connection, run: i64, time: f64) -> Result<i64> {
        let (cell, reason) = (self.cell.as_ref(), self.reason.as_ref());
        let lai = cell.and_then(|cell| cell.info.lai);
        db.prepare_cached(
            "INSERT INTO decisions (run, time, event, arfcn, plmn, lac, ci, reason, clause) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        )?
        .insert(params![
            run,
            time::text(time),
            self.event,
            cell.and_then(|cell| cell.signal.carrier.arfcn()).map(|arfcn| arfcn.number()),
            lai.map(|lai| lai.plmn().to_string()),
            lai.map(|lai| lai.lac()),
            cell.and_then(|cell| cell.info.ci),
            reason.map(|reason| &reason.text),
            reason.map(|reason| reason.clause),
        ])
    }
}
