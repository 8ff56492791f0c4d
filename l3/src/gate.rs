//! The access gate (GSM 02.11 clause 4). Random access needs a [`Permit`], and only the gate makes them.

use campon_l2::AccessClasses;
use campon_l2::gsm::{ExtendedBarring, Subcategory};
use campon_l2::identity::{Lai, Plmn};

use crate::cell::criteria;
use crate::cell::table::Entry;
use crate::context::Context;
use crate::rules::Topic;
use crate::sim::Mode;
use crate::timers::Timer;
use crate::{EventKind, Purpose, Reason, Rules, Sim, Verdict};

/// From this PRIORITY_ACCESS_THR on, the highest radio priority is let in, which is that of signalling.
const LEAST_PRIORITY_THRESHOLD: u8 = 3;
const SPECIAL_CLASSES: std::ops::RangeInclusive<u8> = 11..=15;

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

/// Asks, and announces the answer.
pub(crate) fn ask_aloud(context: &mut Context, purpose: Purpose) -> Result<Permit, Reason> {
    let decision = ask(context, purpose);
    let Verdict { allowed, reason } = verdict(&decision);
    context.announce_here(EventKind::Access(purpose, allowed), Some(reason));
    decision
}

/// Decides whether the serving cell may be accessed for `purpose`.
pub(crate) fn ask(context: &Context, purpose: Purpose) -> Result<Permit, Reason> {
    let cell = context.serving_cell().filter(|cell| !criteria::is_barred(&cell.info));
    let Some((cell, (operator, lai))) =
        cell.and_then(|cell| Some((cell, context.operator_of(cell, context.selected)?)))
    else {
        return Err(Reason::new("the terminal is not camped on a cell", "GSM 03.22 2"));
    };
    let barring = if purpose == Purpose::GprsAttach { operator.packet } else { operator.circuit };
    let rules = context.config.rules;
    let reason = if purpose == Purpose::EmergencyCall {
        check_emergency(context.subscriber(), lai.plmn(), barring.classes, rules)?
    } else {
        let sim = subscriber_for(context, purpose)?;
        let is_exempt = purpose == Purpose::PageResponse
            || open_special_class(sim, lai.plmn(), barring.classes, rules).is_some();
        if let Some(extended) = barring.extended.filter(|_| sim.extended_access_barring && !is_exempt) {
            check_extended(context, sim, lai.plmn(), extended)?;
        }
        check_ordinary(sim, lai.plmn(), barring.classes, rules)?
    };
    check_wait(context, purpose)?;
    match purpose {
        Purpose::EmergencyCall | Purpose::PageResponse => {}
        Purpose::GprsAttach => check_packet_service(context, cell, lai)?,
        _ => check_circuit_service(context, purpose, lai)?,
    }
    Ok(Permit { purpose, reason })
}

/// A reject of a location update makes the SIM invalid for circuit services only (TS 24.008 clause 4.4.4.7).
fn subscriber_for(context: &Context, purpose: Purpose) -> Result<&Sim, Reason> {
    let is_spared = purpose == Purpose::GprsAttach && context.config.rules.has_later_features();
    match &context.sim {
        Some(sim) if is_spared || context.refused_by.is_none() => Ok(sim),
        Some(_) => Err(context.reason("the network has declared the SIM invalid", Topic::NoSim)),
        None => Err(context.reason("there is no SIM", Topic::NoSim)),
    }
}

/// Circuit and packet access each have their own wait after a refusal.
fn check_wait(context: &Context, purpose: Purpose) -> Result<(), Reason> {
    let (timer, name, clause) = match purpose {
        Purpose::GprsAttach => (Timer::T3142, "T3142", "TS 44.018 3.5.2.1.3.4"),
        Purpose::EmergencyCall if !context.emergency_refused => return Ok(()),
        _ => (Timer::T3122, "T3122", "TS 44.018 3.3.1.1.3.2"),
    };
    match context.timers.is_running(timer) {
        true => Err(Reason::new(
            format!("the cell refused a channel, and its wait time {name} is running"),
            clause,
        )),
        false => Ok(()),
    }
}

fn limited(text: &str) -> Result<(), Reason> {
    Err(Reason::new(text, "TS 23.122 4.3.3"))
}

fn check_area(context: &Context, is_suitable: bool, lai: Lai) -> Result<(), Reason> {
    if !is_suitable {
        limited("the cell is not suitable, so service is limited to emergency calls")
    } else if context.forbidden.for_service(lai) {
        limited("service is not allowed in this location area")
    } else {
        Ok(())
    }
}

fn check_circuit_service(context: &Context, purpose: Purpose, lai: Lai) -> Result<(), Reason> {
    check_area(context, context.suitable_area().is_some(), lai)?;
    let is_attached = context.subscriber().is_some_and(|sim| sim.registered().is_some());
    match purpose {
        _ if context.is_registered_here() => Ok(()),
        Purpose::LocationUpdate => Ok(()),
        Purpose::Detach if is_attached || context.is_backed_off_here() => Ok(()),
        _ if context.timers.is_running(Timer::T3246) => Err(Reason::new(
            "the network is congested, and its wait time T3246 is running",
            "TS 24.008 4.2.2.2",
        )),
        _ => limited("the terminal is not registered in this location area"),
    }
}

fn check_packet_service(context: &Context, cell: &Entry, lai: Lai) -> Result<(), Reason> {
    let is_manual = context.sim.as_ref().is_some_and(|sim| sim.mode == Mode::Manual);
    // With a SIM that is invalid for circuit services no network is selected, and the cell's own stands in.
    let stands_in = context.refused_by.is_some_and(|refuser| {
        (refuser == lai.plmn() || !(is_manual || context.is_forbidden(lai.plmn())))
            && !context.forbidden.for_roaming(lai)
    });
    check_area(context, context.suitable_area().is_some() || stands_in, lai)?;
    if cell.info.gprs == Some(false) {
        Err(Reason::new("the cell offers no GPRS", "TS 44.018 10.5.2.34"))
    } else if cell.info.priority_access_thr.is_some_and(|threshold| threshold < LEAST_PRIORITY_THRESHOLD) {
        Err(Reason::new("PRIORITY_ACCESS_THR allows no packet access in this cell", "TS 44.018 3.5.2.1.1"))
    } else if context.forbidden.for_gprs(lai.plmn()) {
        Err(Reason::new("the network has refused packet services", "TS 22.011 3.2.2.4.3"))
    } else {
        Ok(())
    }
}

/// Where `class` would apply, if not in `plmn`.
fn restriction(class: u8, sim: &Sim, plmn: Plmn, rules: Rules) -> Option<&'static str> {
    match class {
        11 | 15 if !sim.is_home(plmn, rules) => Some("the home network"),
        12..=14 if !rules.same_country(sim.home(), plmn) => Some("the home country"),
        _ => None,
    }
}

/// A special class that is the subscriber's, applies in `plmn` and is not `barred`.
pub(crate) fn open_special_class(sim: &Sim, plmn: Plmn, barred: AccessClasses, rules: Rules) -> Option<u8> {
    SPECIAL_CLASSES.into_iter().find(|&class| {
        sim.access_classes.contains(class)
            && !barred.contains(class)
            && restriction(class, sim, plmn, rules).is_none()
    })
}

/// The preliminary check of a terminal that is configured for extended access barring.
fn check_extended(context: &Context, sim: &Sim, plmn: Plmn, barring: ExtendedBarring) -> Result<(), Reason> {
    let rules = context.config.rules;
    let is_as_home =
        context.equivalent.contains(&plmn) && context.equivalent.iter().any(|&other| context.is_home(other));
    let is_roaming = !context.is_home(plmn) && !is_as_home;
    let first_choice = sim.operator_preferred.iter().find(|&&listed| rules.same_country(listed, plmn));
    let is_targeted = match barring.subcategory {
        Subcategory::All => true,
        Subcategory::Roaming => is_roaming,
        _ => is_roaming && first_choice != Some(&plmn),
    };
    let mut ordinary = sim.access_classes.iter().filter(|&class| class < AccessClasses::EMERGENCY);
    match ordinary
        .next()
        .filter(|&first| is_targeted && ordinary.chain([first]).all(|class| barring.classes.contains(class)))
    {
        Some(class) => Err(Reason::new(
            format!("extended access barring bars access class {class}"),
            "TS 44.018 3.3.1.4",
        )),
        None => Ok(()),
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
    match sim.and_then(|sim| open_special_class(sim, plmn, barred, rules)) {
        Some(class) => {
            Ok(Reason::new(format!("class 10 is barred, but special access class {class} is not"), clause))
        }
        None => Err(Reason::new("emergency calls (class 10) are barred", clause)),
    }
}
