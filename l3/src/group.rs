//! Group receive mode: being told of group calls, and listening to one (TS 44.018 clauses 3.3.3 and 3.4.15; TS 24.008
//! clause 4.2.2).
//!
//! The waits here, and choosing cells just as in idle mode, are our own policy, not taken from GSM 03.22 clause 5.

use std::time::Duration;

use campon_l2::gsm::GroupCall;
use campon_l2::identity::GroupCallReference;

use crate::connection::Connection;
use crate::context::Context;
use crate::event::POLICY;
use crate::timers::Timer;
use crate::{EventKind, GroupEvent, Purpose, Reason, gate};

/// A cell repeats its notifications. One that has not come in so long a time of listening is of no call there.
const NOTIFICATION_LIFETIME: Duration = Duration::from_secs(3);
/// How long a listener that has no cell waits for one: as long as reselection and a search take.
const OUTAGE_LIMIT: Duration = Duration::from_secs(15);
const LEAVING_CLAUSE: &str = "TS 44.018 3.4.15.1.4.1";

/// A call of one of the subscriber's groups.
struct Notified {
    group: u32,
    call: GroupCall,
    /// Whether the serving cell has notified it since the terminal began to listen there.
    is_current: bool,
    expires: Duration,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Waiting for a notification, or for a cell, until then.
    Seeking(Duration),
    /// Asking the network for the channel.
    Asking(GroupCall),
    Listening(GroupCall),
}

/// The call that the user wants to hear.
#[derive(Clone, Copy)]
struct Wish {
    group: u32,
    stage: Stage,
    was_joined: bool,
}

#[derive(Default)]
pub(crate) struct GroupCalls {
    notified: Vec<Notified>,
    wish: Option<Wish>,
    /// The channel that the network has named in answer, which is taken when the connection ends.
    granted: Option<GroupCallReference>,
}

impl GroupCalls {
    /// The group whose call is being heard.
    pub(crate) fn listening(&self) -> Option<u32> {
        self.wish.filter(|wish| matches!(wish.stage, Stage::Listening(_))).map(|wish| wish.group)
    }

    /// The call that a channel is being asked for.
    pub(crate) fn asked(&self) -> Option<GroupCallReference> {
        let Stage::Asking(call) = self.wish?.stage else { return None };
        Some(call.reference)
    }

    /// Takes in a notification from the serving cell.
    pub(crate) fn notify(&mut self, context: &mut Context, calls: &[GroupCall]) {
        if context.serving_cell().is_none_or(|cell| cell.info.nch_position.is_none()) {
            return;
        }
        // Without a registration the channel could not be asked for.
        let is_registered = context.is_registered_here();
        for &call in calls.iter().filter(|call| call.has_channel || is_registered) {
            let groups = context.subscriber().into_iter().flat_map(|sim| &sim.groups).copied();
            let Some(group) = groups.filter(|&group| call.reference.is_of(group)).max() else { continue };
            let known = self.notified.iter().position(|known| known.call.reference == call.reference);
            if known.map(|place| self.notified.remove(place)).is_none() {
                context.announce_here(EventKind::GroupCall(group, GroupEvent::Notified(call)), None);
            }
            self.notified.push(Notified {
                group,
                call,
                is_current: true,
                expires: context.now + NOTIFICATION_LIFETIME,
            });
        }
    }

    pub(crate) fn join(&mut self, context: &mut Context, group: u32) {
        if !context.subscriber().is_some_and(|sim| sim.groups.contains(&group)) {
            let reason = Reason::new("the subscriber is not a member of it", "TS 23.003 7.1");
            return context.announce_here(EventKind::GroupCall(group, GroupEvent::Refused), Some(reason));
        }
        if self.wish.is_none_or(|wish| wish.group != group) {
            self.leave(context, Reason::new("the user turns to another call", "TS 24.008 4.2.2.7"));
            self.wish = Some(Wish { group, stage: seeking(context), was_joined: false });
        }
    }

    pub(crate) fn leave_by_choice(&mut self, context: &mut Context, group: u32) {
        if self.wish.is_some_and(|wish| wish.group == group) {
            self.leave(context, Reason::new("the user left it", LEAVING_CLAUSE));
        }
    }

    /// Gives up the call that is heard or wanted, if there is one.
    pub(crate) fn leave(&mut self, context: &mut Context, reason: Reason) {
        if let Some(Wish { group, was_joined, .. }) = self.wish.take() {
            let what = if was_joined { GroupEvent::Left } else { GroupEvent::Refused };
            context.announce_here(EventKind::GroupCall(group, what), Some(reason));
        }
    }

    /// The network has closed a call's channel.
    pub(crate) fn released(&mut self, context: &mut Context, reference: GroupCallReference) {
        if self
            .wish
            .is_some_and(|wish| matches!(wish.stage, Stage::Listening(call) if call.reference == reference))
        {
            self.notified.retain(|known| known.call.reference != reference);
            self.leave(context, Reason::new("the call has ended", LEAVING_CLAUSE));
        }
    }

    /// A block of the serving cell was lost, so a notification may have been too.
    pub(crate) fn block_lost(&mut self, context: &Context) {
        self.notified
            .iter_mut()
            .for_each(|known| known.expires = known.expires.max(context.now + NOTIFICATION_LIFETIME));
    }

    pub(crate) fn grant(&mut self, reference: GroupCallReference) {
        self.granted = Some(reference);
    }

    /// The terminal has not been hearing the NCH of its serving cell, and what it knew of that cell's calls is in doubt.
    fn start_over(&mut self, context: &Context) {
        for known in &mut self.notified {
            (known.is_current, known.expires) = (false, context.now + patience(context));
        }
        self.wish.iter_mut().for_each(|wish| wish.stage = seeking(context));
    }

    pub(crate) fn cell_changed(&mut self, context: &Context) {
        self.start_over(context);
    }

    /// A connection has begun. A location update only interrupts the listening; what the user does ends it.
    pub(crate) fn connecting(&mut self, context: &mut Context, purpose: Purpose) {
        let why = match purpose {
            Purpose::NotificationResponse => return,
            Purpose::LocationUpdate => return self.start_over(context),
            Purpose::PageResponse => "the terminal answers a page",
            _ => "the terminal needs a channel of its own",
        };
        self.leave(context, Reason::new(why, LEAVING_CLAUSE));
    }

    pub(crate) fn connection_ended(&mut self, context: &mut Context) {
        let granted = self.granted.take();
        match self.wish.map(|wish| wish.stage) {
            Some(Stage::Asking(call)) if granted == Some(call.reference) => {
                self.notified
                    .iter_mut()
                    .for_each(|known| known.expires = context.now + NOTIFICATION_LIFETIME);
                return self.listen(
                    context,
                    call,
                    Reason::new("the network has named its channel", "TS 44.018 3.3.3.4"),
                );
            }
            Some(Stage::Asking(_)) => {
                self.leave(context, Reason::new("the network named no channel", "TS 44.018 3.3.3.4"))
            }
            _ => {}
        }
        self.start_over(context);
    }

    fn listen(&mut self, context: &mut Context, call: GroupCall, reason: Reason) {
        let Some(wish) = &mut self.wish else { return };
        (wish.stage, wish.was_joined) = (Stage::Listening(call), true);
        context.announce_here(EventKind::GroupCall(wish.group, GroupEvent::Joined(call)), Some(reason));
    }

    /// Called whenever the terminal is idle and anything happened.
    pub(crate) fn consider(&mut self, context: &mut Context, connection: &mut Connection) {
        self.notified.retain(|known| known.expires > context.now);
        let mut deadline = self.notified.iter().map(|known| known.expires).min();
        if context.subscriber().is_none() {
            self.leave(context, Reason::new("the SIM is no longer valid", "TS 24.008 4.2.2.4"));
        }
        if let Some(Wish { group, stage: Stage::Seeking(until), .. }) = self.wish {
            let calls = self.notified.iter().filter(|known| known.group == group && known.is_current);
            match calls.map(|known| known.call).max_by_key(|call| call.priority) {
                Some(call) => self.take_up(context, connection, call),
                None if until > context.now => {
                    deadline = Some(deadline.map_or(until, |other| other.min(until)))
                }
                None if context.serving.is_none() => {
                    self.leave(context, Reason::new("there is no cell", POLICY))
                }
                None => self
                    .leave(context, Reason::new("the cell notifies no call of this group", LEAVING_CLAUSE)),
            }
        }
        if deadline != context.timers.get(Timer::GroupCall) {
            context.timers.set(Timer::GroupCall, deadline);
        }
    }

    /// Listening sends nothing, so the gate has no say in it. Asking for the channel is an access like any other.
    fn take_up(&mut self, context: &mut Context, connection: &mut Connection, call: GroupCall) {
        if call.has_channel {
            return self.listen(
                context,
                call,
                Reason::new("the notification names its channel", "TS 44.018 3.3.3.2"),
            );
        }
        match gate::ask_aloud(context, Purpose::NotificationResponse) {
            Ok(_) if context.config.assume_registration => self.leave(
                context,
                Reason::new("a terminal that only receives cannot ask for the channel", POLICY),
            ),
            Ok(permit) => {
                self.wish.iter_mut().for_each(|wish| wish.stage = Stage::Asking(call));
                connection.start(context, permit);
            }
            Err(reason) => self.leave(
                context,
                Reason::new(format!("its channel cannot be asked for: {}", reason.text), reason.clause),
            ),
        }
    }
}

fn patience(context: &Context) -> Duration {
    if context.serving.is_some() { NOTIFICATION_LIFETIME } else { OUTAGE_LIMIT }
}

fn seeking(context: &Context) -> Stage {
    Stage::Seeking(context.now + patience(context))
}
