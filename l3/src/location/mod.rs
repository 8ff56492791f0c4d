//! Location updating (TS 23.122 clause 4.3.3; TS 24.008 clause 4.4).

pub(crate) mod causes;
mod periodic;

use std::time::Duration;

use campon_l2::AccessClasses;
use campon_l2::identity::{Lai, Plmn};
use campon_phy::SignalId;

use self::periodic::Periodic;
use crate::connection::Connection;
use crate::context::{Context, Ending, Notice, Refusal};
use crate::sim::UpdateStatus;
use crate::timers::Timer;
use crate::{EventKind, Identity, Outcome, Purpose, Reason, UpdateKind, Uplink, gate};

const T3210: Duration = Duration::from_secs(20);
const T3211: Duration = Duration::from_secs(15);
const T3213: Duration = Duration::from_secs(4);
const T3240: Duration = Duration::from_secs(10);
const MOST_ATTEMPTS: u8 = 4;

#[derive(Default)]
pub(crate) struct LocationUpdating {
    /// The update that is under way, and where.
    running: Option<(UpdateKind, Lai)>,
    /// The network's answer, which takes effect when the connection ends, and whether it asked for a back-off.
    answer: Option<(Outcome, bool)>,
    attempts: u8,
    /// Random access has just failed once. Twice running counts as an attempt.
    access_failed: bool,
    /// The attempts are used up, and none is made until something changes.
    resting: bool,
    /// The last attempt failed in a way that another cell of the area would not mend (clause 4.2.2.2).
    failed_for_area: bool,
    /// T3246 has begun, and nothing has happened since that would let a special access class ignore it.
    heeds_back_off: bool,
    /// An update of this kind failed without costing the registration, or is owed since switch-on.
    owed: Option<UpdateKind>,
    periodic: Periodic,
    /// The area last considered.
    area: Option<Lai>,
    /// The cell last camped on.
    cell: Option<SignalId>,
    /// Why the gate is holding an update up.
    held_up: Option<Reason>,
    /// Network selection has been told how things stand here.
    reported: bool,
}

impl LocationUpdating {
    pub(crate) fn switched_on() -> Self {
        Self { owed: Some(UpdateKind::Attach), ..Self::default() }
    }

    pub(crate) fn state(&self, context: &Context) -> &'static str {
        match context.subscriber().map(|sim| sim.location.status) {
            None => "L2 Idle, no IMSI",
            _ if self.running.is_some() => "L6 Awaiting answer",
            _ if self.held_up.is_some() => "L5 Update needed",
            Some(UpdateStatus::Updated) => "L1 Updated",
            Some(UpdateStatus::NotUpdated) => "L4 Not updated",
            Some(_) => "L3 Roaming not allowed",
        }
    }

    pub(crate) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Network selection has chosen anew, and wants to hear the outcome.
    pub(crate) fn network_selected(&mut self, context: &mut Context) {
        self.reported = false;
        if context.forbidden.overridden.is_some() {
            self.try_afresh(context);
        }
    }

    /// A change of cell ends the pauses that the cell was the cause of (clause 4.4.4.9; TS 44.018 clause 3.3.1.1.3.2).
    pub(crate) fn cell_changed(&mut self, context: &mut Context) {
        (self.reported, self.held_up) = (false, None);
        // Coming back to the same cell after a search is no change.
        if let Some((cell, _)) = context.serving
            && self.cell.replace(cell) != Some(cell)
        {
            [Timer::T3122, Timer::T3142].into_iter().for_each(|timer| context.timers.stop(timer));
            if !self.failed_for_area {
                self.resting = false;
                context.timers.stop(Timer::Retry);
            }
        }
    }

    /// A cell that comes back on the air counts as another. Our policy.
    pub(crate) fn cell_lost(&mut self, id: SignalId) {
        self.failed_for_area &= self.cell.take_if(|cell| *cell == id).is_none();
    }

    /// Starts the attempts over, as a call or the periodic timer does (clause 4.4.4.5).
    pub(crate) fn try_afresh(&mut self, context: &mut Context) {
        (self.attempts, self.resting, self.heeds_back_off) = (0, false, false);
        context.timers.stop(Timer::Retry);
    }

    pub(crate) fn period_ended(&mut self, context: &mut Context) {
        self.periodic.due = true;
        self.try_afresh(context);
    }

    /// Starts an update if one is needed and allowed. Called whenever the terminal is idle and anything
    /// happened.
    pub(crate) fn consider(&mut self, context: &mut Context, connection: &mut Connection) {
        let Some(lai) = context.suitable_area().filter(|_| context.subscriber().is_some()) else { return };
        if self.area.replace(lai).is_some_and(|last| last != lai) {
            self.try_afresh(context);
            self.reported = false;
        }
        if context.congested.is_some_and(|congested| !context.belongs_to(lai.plmn(), congested)) {
            end_back_off(context);
        }
        if context.forbidden.for_service(lai) {
            return self.report(context, Notice::RegistrationFailed(Refusal::AreaNotAllowed));
        }
        self.periodic.follow_cell(context);
        let Some(kind) = self.needed(context) else { return self.report(context, Notice::Registered) };
        if context.config.assume_registration {
            self.register(context, lai, None, &[]);
            return self.periodic.restart(context);
        }
        if self.resting {
            let notice = if context.is_registered_here() {
                Notice::Registered
            } else {
                Notice::RegistrationFailed(Refusal::NoAnswer)
            };
            return self.report(context, notice);
        }
        if context.timers.is_running(Timer::Retry) || self.is_backed_off(context, lai) {
            return;
        }

        let decision = gate::ask(context, Purpose::LocationUpdate);
        let verdict = gate::verdict(&decision);
        if self.held_up.as_ref() != Some(&verdict.reason) {
            context.announce_here(
                EventKind::Access(Purpose::LocationUpdate, verdict.allowed),
                Some(verdict.reason),
            );
        }
        self.held_up = decision.map(|permit| connection.start(context, permit)).err();
        self.running = self.held_up.is_none().then_some((kind, lai));
    }

    /// A special access class that applies here is exempt from T3246 (clause 4.4.4.9 j). Such a terminal tries when it has
    /// a reason to, and not at once, which is our own policy.
    fn is_backed_off(&self, context: &Context, lai: Lai) -> bool {
        let is_special = |sim| {
            gate::open_special_class(sim, lai.plmn(), AccessClasses::default(), context.config.rules)
                .is_some()
        };
        context.timers.is_running(Timer::T3246)
            && (self.heeds_back_off || !context.subscriber().is_some_and(is_special))
    }

    fn needed(&mut self, context: &Context) -> Option<UpdateKind> {
        if !context.is_registered_here() {
            return Some(UpdateKind::Normal);
        }
        // Clause 4.4.3: an attach is made only if the cell asks for it.
        let wants_attach = context.serving_cell().is_some_and(|cell| cell.info.attach == Some(true));
        self.owed = self.owed.filter(|&kind| kind != UpdateKind::Attach || wants_attach);
        self.owed.or(self.periodic.due.then_some(UpdateKind::Periodic))
    }

    fn report(&mut self, context: &mut Context, notice: Notice) {
        self.held_up = None;
        if !std::mem::replace(&mut self.reported, true) {
            context.notify(notice);
        }
    }

    /// Sends the request on the channel that has been assigned.
    pub(crate) fn connected(&mut self, context: &mut Context) {
        let (Some((kind, _)), Some(sim), Some(identity)) =
            (self.running, context.subscriber(), context.identity())
        else {
            return;
        };
        let previous = sim.location.lai.unwrap_or(Lai::new(sim.home(), Lai::DELETED_LAC));
        self.access_failed = false;
        context.send(Uplink::UpdateRequest { kind, previous, identity });
        context.start(Timer::Answer, T3210);
    }

    /// Clause 4.4.4.6.
    pub(crate) fn accepted(
        &mut self,
        context: &mut Context,
        lai: Lai,
        identity: Option<Identity>,
        equivalent: &[Plmn],
    ) {
        let (Some((kind, _)), None) = (self.running, self.answer) else { return };
        self.answer = Some((Outcome::Accepted, false));
        self.register(context, lai, identity, equivalent);
        context.announce_here(EventKind::LocationUpdate(kind, Outcome::Accepted), None);
        context.start(Timer::Answer, T3240);
    }

    fn register(&mut self, context: &mut Context, lai: Lai, identity: Option<Identity>, equivalent: &[Plmn]) {
        (self.attempts, self.owed, self.reported) = (0, None, true);
        context.edit_sim(|sim| {
            (sim.location.lai, sim.location.status) = (Some(lai), UpdateStatus::Updated);
            sim.allow(lai.plmn());
        });
        if let Some(identity) = identity {
            take_identity(context, lai, identity);
        }
        end_back_off(context);
        context.serving_cell_mut().into_iter().for_each(|cell| cell.failed_registrations = 0);
        context.forbidden.roaming.remove(lai);
        context.forbidden.regional.remove(lai);
        context.forbidden.overridden = None;
        context.equivalent.clear();
        if context.config.rules.has_later_features() && !equivalent.is_empty() {
            context.equivalent.extend(equivalent.iter().chain([&lai.plmn()]));
        }
        context.notify(Notice::Registered);
    }

    pub(crate) fn rejected(&mut self, context: &mut Context, cause: u8, back_off: bool) {
        let (Some((kind, _)), None) = (self.running, self.answer) else { return };
        self.answer = Some((Outcome::Rejected(cause), back_off));
        let reason = Reason::new(causes::name(cause), "TS 24.008 4.4.4.7");
        context.announce_here(EventKind::LocationUpdate(kind, Outcome::Rejected(cause)), Some(reason));
        context.start(Timer::Answer, T3240);
    }

    /// Acts on a final refusal, of an update or of a GPRS attach. Returns whether `cause` is one.
    pub(crate) fn refuse(&mut self, context: &mut Context, cause: u8, lai: Lai) -> bool {
        let Some(refusal) = causes::refusal(cause, context.config.rules) else { return false };
        causes::apply(context, cause, refusal, lai);
        blame_cell(context);
        (self.attempts, self.owed, self.reported) = (0, None, true);
        context.notify(Notice::RegistrationFailed(refusal));
        true
    }

    /// A connection of any kind has ended.
    pub(crate) fn ended(&mut self, context: &mut Context, purpose: Purpose, ending: &Ending) {
        let Some((kind, lai)) = self.running.take() else {
            if *ending == Ending::Released && purpose != Purpose::GprsAttach && context.is_registered_here() {
                self.periodic.restart(context);
            }
            return;
        };
        let rules = context.config.rules;
        let answer = self.answer.take();
        self.failed_for_area = rules.has_later_features()
            && match (answer, ending) {
                (Some((Outcome::Rejected(cause), _)), _) => !causes::retries_in_new_cell(cause),
                (None, Ending::TimedOut) => true,
                _ => false,
            };
        let failure = match (answer, ending) {
            (None, Ending::Postponed) => return,
            (None, Ending::Unanswered) if !std::mem::replace(&mut self.access_failed, true) => {
                return context.start(Timer::Retry, T3213);
            }
            (None, Ending::Unanswered) => "random access failed twice",
            (None, Ending::Released) => "the network released the connection without an answer",
            (None, Ending::TimedOut) => "the network did not answer in time",
            (None, Ending::Broken(why)) => why,
            (Some((Outcome::Rejected(cause), back_off)), _) => {
                if cause == causes::CONGESTION && back_off && rules.has_later_features() {
                    self.back_off(context, lai.plmn());
                } else if !self.refuse(context, cause, lai) {
                    self.attempts = self.attempts.max(if causes::ends_attempts(cause, rules) {
                        MOST_ATTEMPTS
                    } else {
                        0
                    });
                    self.fail(context, kind);
                }
                return self.periodic.restart(context);
            }
            // An accept for another area than the cell's would otherwise be answered with updates without end.
            (Some(_), _) if !context.is_registered_here() && context.suitable_area() == Some(lai) => {
                self.resting = true;
                return self.periodic.restart(context);
            }
            (Some(_), _) => return self.periodic.restart(context),
        };
        let reason = Reason::new(failure, "TS 24.008 4.4.4.9");
        context.announce_here(EventKind::LocationUpdate(kind, Outcome::Failed), Some(reason));
        self.fail(context, kind);
        self.periodic.restart(context);
    }

    /// The network's value is not protected against tampering, so a random one is used (clause 4.4.4.7).
    fn back_off(&mut self, context: &mut Context, plmn: Plmn) {
        (self.attempts, self.heeds_back_off, context.congested) = (0, true, Some(plmn));
        context.edit_sim(|sim| sim.location.status = UpdateStatus::NotUpdated);
        let wait = Duration::from_secs(context.rng.u64(15 * 60..=30 * 60));
        context.start(Timer::T3246, wait);
    }

    /// The abnormal cases (clause 4.4.4.9).
    fn fail(&mut self, context: &mut Context, kind: UpdateKind) {
        (self.attempts, self.access_failed) = ((self.attempts + 1).min(MOST_ATTEMPTS), false);
        self.resting = self.attempts == MOST_ATTEMPTS;
        self.owed = (context.is_registered_here() && !self.resting).then_some(kind);
        if self.owed.is_none() {
            context.edit_sim(|sim| {
                sim.location.erase();
                sim.location.status = UpdateStatus::NotUpdated;
            });
            // A cell of an equivalent network gets no second attempt, since it is suitable no longer.
            if self.resting || !context.equivalent.is_empty() {
                blame_cell(context);
            }
            context.equivalent.clear();
        }
        if self.resting {
            self.reported = false;
            context.forbidden.overridden = None;
        } else {
            context.start(Timer::Retry, T3211);
        }
    }
}

fn blame_cell(context: &mut Context) {
    if let Some(cell) = context.serving_cell_mut() {
        cell.failed_registrations = cell.failed_registrations.saturating_add(1);
    }
}

pub(crate) fn end_back_off(context: &mut Context) {
    context.congested = None;
    context.timers.stop(Timer::T3246);
}

/// A TMSI is stored and acknowledged; an IMSI erases the TMSI (clauses 4.3.1 and 4.4.4.6).
pub(crate) fn take_identity(context: &mut Context, lai: Lai, identity: Identity) {
    let tmsi = if let Identity::Tmsi(tmsi) = identity { Some(tmsi) } else { None };
    context.edit_sim(|sim| (sim.location.lai, sim.location.tmsi) = (Some(lai), tmsi));
    if tmsi.is_some() {
        context.send(Uplink::TmsiReallocationComplete);
    }
}
