//! How the simulated network answers.

use std::time::Duration;

use campon_l2::identity::{PTmsi, Rai, Tmsi};
use campon_l3::{Downlink, Engine, Identity, Sim, Uplink};
use campon_phy::bursts::{gmr1_access_burst, read_gmr1_access_burst};

use super::cell_keys::{CellSpec, Naming};

const ASSIGNMENT_DELAY: Duration = Duration::from_millis(60);
const ANSWER_DELAY: Duration = Duration::from_millis(350);
const RELEASE_DELAY: Duration = Duration::from_millis(250);
/// campon carries no calls, so one is over as soon as it has been let through.
const CALL_TIME: Duration = Duration::from_millis(500);
/// To a geostationary satellite, down to the gateway, and back.
const SATELLITE_DELAY: Duration = Duration::from_millis(540);

/// "IMSI unknown in HLR", which an SGSN does not give to a plain attach.
const UNKNOWN_FOR_CIRCUITS: u8 = 2;

pub(super) struct Network {
    rng: fastrand::Rng,
    /// The TMSI last given out, which the terminal may since have been told to forget.
    last_tmsi: Option<Tmsi>,
}

/// Whether `message` voids the answers that are still on their way.
pub(super) fn starts_over(message: &Uplink) -> bool {
    matches!(message, Uplink::ChannelRequest(_) | Uplink::Abort)
}

impl Network {
    pub(super) fn new(seed: u64) -> Self {
        Self { rng: fastrand::Rng::with_seed(seed.rotate_left(32) ^ 1), last_tmsi: None }
    }

    pub(super) fn page(&self, by: Option<Naming>, sim: &Sim) -> Option<Downlink> {
        let identity = match by {
            Some(Naming::Tmsi) => Identity::Tmsi(self.last_tmsi.or(sim.location.tmsi)?),
            Some(_) => Identity::Imsi(sim.imsi),
            None => sim.location.tmsi.map_or(Identity::Imsi(sim.imsi), Identity::Tmsi),
        };
        Some(Downlink::Page(identity))
    }

    /// What `cell` sends in return, each after its delay.
    pub(super) fn answer(
        &mut self,
        cell: &CellSpec,
        message: &Uplink,
        terminal: &Engine,
    ) -> Vec<(Duration, Downlink)> {
        // In a shared cell the terminal says which network it has chosen.
        let lai = || terminal.status().area.unwrap_or(cell.lai());
        let trip = if cell.is_beam() { SATELLITE_DELAY } else { Duration::ZERO };
        let answer = match message {
            &Uplink::ChannelRequest(request) => {
                let grant = |request| {
                    cell.assignment_wait.map_or(Downlink::Assignment(request), |wait| {
                        Downlink::AssignmentReject { request, wait }
                    })
                };
                let heard = if cell.is_beam() { through_gmr1_rach(request) } else { Some(request) };
                return heard
                    .filter(|_| cell.answers_access)
                    .map(|request| (trip + ASSIGNMENT_DELAY, grant(request)))
                    .into_iter()
                    .collect();
            }
            Uplink::UpdateRequest { .. } | Uplink::AttachRequest if !cell.answers_updates => {
                return Vec::new();
            }
            Uplink::UpdateRequest { .. } => match cell.reject {
                Some(cause) => Downlink::UpdateReject { cause, back_off: cell.back_off },
                None => Downlink::UpdateAccept {
                    lai: lai(),
                    identity: self.name(cell.gives, terminal.sim()),
                    equivalent: cell.equivalent.clone(),
                },
            },
            Uplink::AttachRequest => {
                let cause = cell.attach_reject.or(cell.reject.filter(|&cause| cause != UNKNOWN_FOR_CIRCUITS));
                match (cause, PTmsi::new(0xc000_0000 | self.rng.u32(..1 << 29))) {
                    (None, Ok(identity)) => Downlink::AttachAccept(Rai { lai: lai(), rac: 0 }, identity),
                    (cause, _) => Downlink::AttachReject(cause.unwrap_or(17)),
                }
            }
            &Uplink::NotificationResponse(_, call) if cell.group_calls.references.contains(&call) => {
                Downlink::GroupChannel(call)
            }
            Uplink::NotificationResponse(..) | Uplink::ServiceRequest(_) | Uplink::PagingResponse(_) => {
                return vec![(trip + CALL_TIME, Downlink::Release)];
            }
            Uplink::Detach(_) => return vec![(trip + RELEASE_DELAY, Downlink::Release)],
            _ => return Vec::new(),
        };
        vec![(trip + ANSWER_DELAY, answer), (trip + ANSWER_DELAY + RELEASE_DELAY, Downlink::Release)]
    }

    fn name(&mut self, naming: Naming, sim: Option<&Sim>) -> Option<Identity> {
        match naming {
            Naming::Tmsi => {
                self.last_tmsi = Tmsi::new(self.rng.u32(..0xc000_0000)).ok();
                self.last_tmsi.map(Identity::Tmsi)
            }
            Naming::Imsi => sim.map(|sim| Identity::Imsi(sim.imsi)),
            Naming::Nothing => None,
        }
    }
}

/// Carries a request in a real RACH burst. GMR-1's own establishment causes are not known, so its cause and
/// random reference fields take the top three and the low five bits of GSM's.
fn through_gmr1_rach(request: u8) -> Option<u8> {
    const SB_MASK: u8 = 0;
    let mut message = [0; 18];
    (message[0], message[1]) = (request >> 5 << 1, request & 31);
    read_gmr1_access_burst(&gmr1_access_burst(&message, SB_MASK), SB_MASK)
        .map(|heard| heard[0] >> 1 << 5 | heard[1] & 31)
}
