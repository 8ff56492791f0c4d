//! Random access, and the connection that follows it (TS 44.018 clause 3.3.1.1).

use std::time::Duration;

use campon_l2::CellInfo;
use campon_l2::gsm::RandomAccess;

use crate::cell::beam;
use crate::context::{Context, Ending, Notice};
use crate::gate::{self, Permit};
use crate::paging::FRAME;
use crate::timers::Timer;
use crate::{EventKind, Outcome, Purpose, Reason, Uplink};

const CLAUSE: &str = "TS 44.018 3.3.1.1.2";
const LONGEST_T3126: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) enum Connection {
    #[default]
    Idle,
    Requesting {
        purpose: Purpose,
        sent: Vec<u8>,
        refused: bool,
    },
    Established(Purpose),
}

/// The spacing of channel requests in one cell.
struct Pacing {
    parameters: RandomAccess,
    /// S, the least number of slots between two requests (table 3.3.1.1.2.1).
    gap: u32,
    slot: Duration,
}

impl Pacing {
    fn of(info: &CellInfo) -> Self {
        let parameters = info.random_access.unwrap_or_else(beam::random_access);
        let combined = info.control.is_some_and(|control| control.is_combined());
        let gaps = match parameters.tx_integer {
            3 | 8 | 14 | 50 => [55, 41],
            4 | 9 | 16 => [76, 52],
            5 | 10 | 20 => [109, 58],
            6 | 11 | 25 => [163, 86],
            _ => [217, 115],
        };
        // A combined CCCH has access slots in only 27 frames of the 51.
        Self {
            parameters,
            gap: gaps[usize::from(combined)],
            slot: if combined { FRAME * 51 / 27 } else { FRAME },
        }
    }

    fn here(context: &Context) -> Self {
        Self::of(context.serving_cell().map_or(&CellInfo::default(), |cell| &cell.info))
    }

    fn spread(&self) -> u32 {
        self.parameters.tx_integer.into()
    }

    fn t3126(&self) -> Duration {
        (self.slot * (self.spread() + 2 * self.gap)).min(LONGEST_T3126)
    }
}

/// The establishment cause with random bits below it (tables 9.1.8.1 and 9.1.8.2), for a full-rate terminal.
fn request_octet(purpose: Purpose, neci: bool, rng: &mut fastrand::Rng) -> u8 {
    let (cause, random_bits) = match (purpose, neci) {
        (Purpose::EmergencyCall, _) => (0b1010_0000, 5),
        (Purpose::PageResponse, _) => (0b1000_0000, 5),
        (Purpose::LocationUpdate, false) => (0b0000_0000, 5),
        (Purpose::LocationUpdate, true) => (0b0000_0000, 4),
        (Purpose::Call, _) | (Purpose::Detach | Purpose::NotificationResponse, false) => (0b1110_0000, 5),
        (Purpose::Detach | Purpose::NotificationResponse, true) => (0b0001_0000, 4),
        // One-phase packet access, where three ones are reserved.
        (Purpose::GprsAttach, _) => return 0b0111_1000 | rng.u8(..7),
    };
    cause | rng.u8(..1 << random_bits)
}

/// The timer that a refusal starts.
fn wait_timer(purpose: Purpose) -> Timer {
    if purpose == Purpose::GprsAttach { Timer::T3142 } else { Timer::T3122 }
}

impl Connection {
    pub(crate) fn purpose(&self) -> Option<Purpose> {
        match *self {
            Self::Idle => None,
            Self::Requesting { purpose, .. } | Self::Established(purpose) => Some(purpose),
        }
    }

    pub(crate) fn is_idle(&self) -> bool {
        matches!(self, Self::Idle)
    }

    pub(crate) fn start(&mut self, context: &mut Context, permit: Permit) {
        let pacing = Pacing::here(context);
        let wait = pacing.slot * context.rng.u32(..pacing.spread().max(8));
        context.start(Timer::Request, wait);
        *self = Self::Requesting { purpose: permit.purpose(), sent: Vec::new(), refused: false };
        context.notify(Notice::Connecting(permit.purpose()));
    }

    /// Sends the next channel request. Each one passes the gate anew, since barring can start at any time.
    pub(crate) fn request(&mut self, context: &mut Context) {
        let Self::Requesting { purpose, sent, .. } = self else { return };
        if gate::ask(context, *purpose).is_err() {
            return self.end(context, Ending::Postponed);
        }
        let neci = context
            .serving_cell()
            .and_then(|cell| cell.info.selection)
            .is_some_and(|selection| selection.neci);
        let (octet, pacing) = (request_octet(*purpose, neci, &mut context.rng), Pacing::here(context));
        sent.push(octet);
        context.send(Uplink::ChannelRequest(octet));
        context.announce_here(EventKind::ChannelRequest(octet, sent.len() as u8), None);
        if sent.len() > pacing.parameters.max_retrans.into() {
            context.start(Timer::T3126, pacing.t3126());
        } else {
            let slots_between = pacing.gap + context.rng.u32(..pacing.spread());
            context.start(Timer::Request, pacing.slot * (slots_between + 1));
        }
    }

    /// The purpose, if `octet` is one of the last three requests (clause 3.3.1.1.3.1).
    fn answered(&self, octet: u8) -> Option<Purpose> {
        let Self::Requesting { purpose, sent, .. } = self else { return None };
        sent.iter().rev().take(3).any(|&request| request == octet).then_some(*purpose)
    }

    pub(crate) fn assign(&mut self, context: &mut Context, octet: u8) {
        let Some(purpose) = self.answered(octet) else { return };
        [Timer::Request, Timer::T3126, wait_timer(purpose)]
            .into_iter()
            .for_each(|timer| context.timers.stop(timer));
        *self = Self::Established(purpose);
        context.announce_here(EventKind::RandomAccess(purpose, Outcome::Accepted), None);
        context.notify(Notice::Connected(purpose));
    }

    /// Stops asking, but listens for an assignment to an earlier request until T3126 ends (clause 3.3.1.1.3.2).
    pub(crate) fn refuse(&mut self, context: &mut Context, octet: u8, wait: Duration) {
        let Some(purpose) = self.answered(octet) else { return };
        let Self::Requesting { refused: refused @ false, .. } = self else { return };
        *refused = true;
        if purpose != Purpose::GprsAttach {
            context.emergency_refused = purpose == Purpose::EmergencyCall;
        }
        context.timers.stop(Timer::Request);
        context.start(wait_timer(purpose), wait);
        if !context.timers.is_running(Timer::T3126) {
            context.start(Timer::T3126, Pacing::here(context).t3126());
        }
        let reason = Reason::new(
            format!("the cell has no channel, and asks to wait {} s", wait.as_secs()),
            "TS 44.018 3.3.1.1.3.2",
        );
        context.announce_here(EventKind::RandomAccess(purpose, Outcome::Failed), Some(reason));
    }

    /// T3126 has run out.
    pub(crate) fn give_up(&mut self, context: &mut Context) {
        let Self::Requesting { purpose, sent, refused: false } = self else {
            return self.end(context, Ending::Postponed);
        };
        let reason = Reason::new(format!("none of {} channel requests was answered", sent.len()), CLAUSE);
        context.announce_here(EventKind::RandomAccess(*purpose, Outcome::Failed), Some(reason));
        self.end(context, Ending::Unanswered);
    }

    /// Breaks off whatever is going on.
    pub(crate) fn abort(&mut self, context: &mut Context, ending: Ending) {
        if let Self::Established(_) = self {
            context.send(Uplink::Abort);
            self.end(context, ending);
        }
        self.end(context, Ending::Postponed);
    }

    pub(crate) fn end(&mut self, context: &mut Context, ending: Ending) {
        if let Some(purpose) = std::mem::take(self).purpose() {
            [Timer::Request, Timer::T3126, Timer::Answer]
                .into_iter()
                .for_each(|timer| context.timers.stop(timer));
            context.notify(Notice::Ended(purpose, ending));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn establishment_causes_follow_table_9_1_8_1() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (purpose, neci, least, most) in [
            (Purpose::EmergencyCall, true, 0xa0, 0xbf),
            (Purpose::PageResponse, true, 0x80, 0x9f),
            (Purpose::Call, false, 0xe0, 0xff),
            (Purpose::LocationUpdate, false, 0x00, 0x1f),
            (Purpose::LocationUpdate, true, 0x00, 0x0f),
            (Purpose::Detach, false, 0xe0, 0xff),
            (Purpose::Detach, true, 0x10, 0x1f),
            (Purpose::GprsAttach, true, 0x78, 0x7e),
        ] {
            let octets: Vec<u8> = (0..500).map(|_| request_octet(purpose, neci, &mut rng)).collect();
            assert_eq!((octets.iter().min(), octets.iter().max()), (Some(&least), Some(&most)));
        }
    }
}
