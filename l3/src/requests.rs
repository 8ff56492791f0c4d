//! Accesses that the user or a page asks for, which may have to wait their turn.

use std::collections::VecDeque;
use std::time::Duration;

use campon_l2::identity::GroupCallReference;

use crate::connection::Connection;
use crate::context::Context;
use crate::timers::Timer;
use crate::{Identity, Purpose, Uplink, gate};

/// T3230 and T3310: the wait for an answer to a service request and to an attach request (TS 24.008 clause
/// 11.2).
const SERVICE_TIMEOUT: Duration = Duration::from_secs(15);
/// The wait for a release after a detach.
const T3220: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Requests {
    waiting: VecDeque<Purpose>,
}

impl Requests {
    pub(crate) fn add(&mut self, purpose: Purpose) {
        if purpose == Purpose::EmergencyCall {
            self.waiting.push_front(purpose)
        } else {
            self.waiting.push_back(purpose)
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Whether an emergency call is waiting, which goes before a location update.
    pub(crate) fn is_emergency(&self) -> bool {
        self.waiting.front() == Some(&Purpose::EmergencyCall)
    }

    /// Puts waiting requests to the gate until one gets through.
    pub(crate) fn serve(&mut self, context: &mut Context, connection: &mut Connection) {
        while connection.is_idle() {
            let Some(purpose) = self.waiting.pop_front() else { return };
            if let (Ok(permit), false) =
                (gate::ask_aloud(context, purpose), context.config.assume_registration)
            {
                connection.start(context, permit);
            }
        }
    }
}

/// Whether a page for `identity` is to be answered (TS 23.122 clause 4.7 and table 2).
pub(crate) fn is_own_page(context: &Context, identity: Identity) -> bool {
    context.subscriber().is_some_and(|sim| match identity {
        Identity::Imsi(imsi) => imsi == sim.imsi,
        // The same TMSI in another area is somebody else's.
        Identity::Tmsi(tmsi) => {
            sim.location.tmsi == Some(tmsi) && (context.is_registered_here() || context.is_backed_off_here())
        }
    })
}

/// Sends the first message on a new connection. campon carries no calls, so the network's release ends it.
pub(crate) fn open(context: &mut Context, purpose: Purpose, group_call: Option<GroupCallReference>) {
    let (message, timeout) = match (purpose, context.identity()) {
        (Purpose::Detach, Some(identity)) => (Uplink::Detach(identity), T3220),
        (Purpose::PageResponse, Some(identity)) => (Uplink::PagingResponse(identity), SERVICE_TIMEOUT),
        (Purpose::NotificationResponse, Some(identity)) => (
            group_call.map_or(Uplink::Abort, |call| Uplink::NotificationResponse(identity, call)),
            SERVICE_TIMEOUT,
        ),
        (Purpose::GprsAttach, _) => (Uplink::AttachRequest, SERVICE_TIMEOUT),
        (_, identity) => (Uplink::ServiceRequest(identity), SERVICE_TIMEOUT),
    };
    context.send(message);
    context.start(Timer::Answer, timeout);
}
