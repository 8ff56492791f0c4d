//! The access gate (GSM 02.11 clause 4). Random access needs a [`Permit`], and only the gate makes them.

use campon_l2::AccessClasses;
use campon_l2::identity::Plmn;

use crate::cell::criteria;
use crate::context::Context;
use crate::rules::Topic;
use crate::timers::Timer;
use crate::{Reason, Rules, Sim, Verdict};

/// What a terminal accesses the network for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// An ordinary call.
    Call,
    /// An emergency call.
    EmergencyCall,
    /// The answer to a page.
    PageResponse,
    /// A location update.
    LocationUpdate,
    /// Saying that it is being switched off.
    Detach,
    /// Attaching for packet services.
    GprsAttach,
}

/// Proof that the gate allowed an access just now.
pub(crate) struct Permit {
    purpose: Purpose,
    reason: Reason,
}

impl Permit {
    pub(crate) fn purpose(&self) -> Purpose {
        self.purpose
    }
}

pub(crate) fn verdict(decision: &Result<Permit, Reason>) -> Verdict {
    match decision {
        Ok(permit) => Verdict { allowed: true, reason: permit.reason.clone() },
        Err(reason) => Verdict { allowed: false, reason: reason.clone() },
    }
}

/// Decides whether the serving cell may be accessed for `purpose`.
pub(crate) fn ask(context: &Context, purpose: Purpose) -> Result<Permit, Reason> {
    let cell = context.serving_cell().filter(|cell| !criteria::is_barred(&cell.info));
    let Some((cell, (lai, barring))) =
        cell.and_then(|cell| Some((cell, cell.info.lai.zip(cell.info.barring)?)))
    else {
        return Err(Reason::new("the terminal is not camped on a cell", "GSM 03.22 2"));
    };
    let (rules, emergency) = (context.config.rules, purpose == Purpose::EmergencyCall);
    let reason = if emergency {
        check_emergency(context.subscriber(), lai.plmn(), barring.classes, rules)?
    } else {
        let absent = if context.sim.is_some() {
            "the network has declared the SIM invalid"
        } else {
            "there is no SIM"
        };
        let sim = context.subscriber().ok_or_else(|| context.reason(absent, Topic::NoSim))?;
        check_ordinary(sim, lai.plmn(), barring.classes, rules)?
    };
    if context.timers.is_running(Timer::T3122) && (!emergency || context.emergency_refused) {
        return Err(Reason::new(
            "the cell refused a channel, and its wait time T3122 is running",
            "TS 44.018 3.3.1.1.3.2",
        ));
    }

    let limited = |text: &str| Err(Reason::new(text, "TS 23.122 4.3.3"));
    match purpose {
        Purpose::EmergencyCall | Purpose::PageResponse => {}
        _ if context.suitable_area().is_none() => {
            return limited("the cell is not suitable, so service is limited to emergency calls");
        }
        _ if context.forbidden.for_service(lai) => {
            return limited("service is not allowed in this location area");
        }
        Purpose::Call | Purpose::Detach if !context.is_registered_here() => {
            return limited("the terminal is not registered in this location area");
        }
        Purpose::GprsAttach if cell.info.gprs == Some(false) => {
            return Err(Reason::new("the cell offers no GPRS", "TS 44.018 10.5.2.34"));
        }
        Purpose::GprsAttach if context.forbidden.all_gprs || context.forbidden.gprs.contains(&lai.plmn()) => {
            return Err(Reason::new("the network has refused packet services", "TS 22.011 3.2.2.4.3"));
        }
        _ => {}
    }
    Ok(Permit { purpose, reason })
}

/// Where `class` would apply, if not in `plmn`.
fn restriction(class: u8, sim: &Sim, plmn: Plmn, rules: Rules) -> Option<&'static str> {
    match class {
        11 | 15 if !sim.is_home(plmn, rules) => Some("the home network"),
        12..=14 if !rules.same_country(sim.home(), plmn) => Some("the home country"),
        _ => None,
    }
}

/// One class that is the subscriber's, applies here and is not barred is enough (clause 4.3).
fn check_ordinary(sim: &Sim, plmn: Plmn, barred: AccessClasses, rules: Rules) -> Result<Reason, Reason> {
    let clause = rules.clause(Topic::AccessClasses);
    let mut objections = Vec::new();
    for class in sim.access_classes.iter().filter(|&class| class != AccessClasses::EMERGENCY) {
        objections.push(match restriction(class, sim, plmn, rules) {
            Some(place) => format!("access class {class} applies only in {place}"),
            None if barred.contains(class) => format!("access class {class} is barred"),
            None => return Ok(Reason::new(format!("access class {class} is not barred"), clause)),
        });
    }
    Err(Reason::new(
        if objections.is_empty() { "the SIM has no access class".into() } else { objections.join("; ") },
        clause,
    ))
}

/// Class 10 decides, unless a special class that applies here is open (clause 4.4).
fn check_emergency(
    sim: Option<&Sim>,
    plmn: Plmn,
    barred: AccessClasses,
    rules: Rules,
) -> Result<Reason, Reason> {
    let clause = rules.clause(Topic::Emergency);
    if !barred.contains(AccessClasses::EMERGENCY) {
        return Ok(Reason::new("emergency calls (class 10) are not barred", clause));
    }
    let opens = |sim: &Sim, class| {
        sim.access_classes.contains(class)
            && !barred.contains(class)
            && restriction(class, sim, plmn, rules).is_none()
    };
    match (11..=15).find(|&class| sim.is_some_and(|sim| opens(sim, class))) {
        Some(class) => {
            Ok(Reason::new(format!("class 10 is barred, but special access class {class} is not"), clause))
        }
        None => Err(Reason::new("emergency calls (class 10) are barred", clause)),
    }
}
