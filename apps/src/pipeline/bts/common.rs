//! The common channels: synchronisation, broadcast, paging, and random access with its answers.

use std::time::Duration;

use campon_l2::signalling::{CommonMessage, Request};
use campon_l3::{Downlink, Identity, Input, PagingGroup, Sim};
use campon_phy::bursts::{
    BlockCollector, HYPERFRAME, access_burst, common_block, is_access_slot, is_system_information, read_sch,
};
use campon_phy::source::Burst;
use campon_phy::source::gsmtap::{Channel, Packet};
use campon_phy::{Arfcn, Block, Signal};

use super::happening::Happening;

/// An answer must be to one of the last three requests (TS 44.018 clause 3.3.1.1.3.1).
const REMEMBERED_REQUESTS: usize = 3;
/// The longest T3126, after which no answer is awaited.
const ANSWER_TIME: Duration = Duration::from_secs(5);
/// The blocks of a combined CCCH, after the BCCH's.
const COMBINED_BLOCKS: usize = 3;

#[derive(Default)]
pub(super) struct CommonChannels {
    pub(super) combined: bool,
    pub(super) paging: Option<PagingGroup>,
    /// The page mode asks for more than the terminal's own block to be read.
    reads_every_page: bool,
    /// For timeslot 0, and for the terminal's CCCH if that is on another.
    collectors: [BlockCollector; 2],
    /// The request that waits for an access slot.
    waiting: Option<u8>,
    sent: Vec<Request>,
    last_request: Duration,
}

impl CommonChannels {
    fn timeslot(&self) -> u8 {
        self.paging.map_or(0, |paging| paging.timeslot)
    }

    pub(super) fn request(&mut self, octet: u8, now: Duration) {
        (self.waiting, self.last_request) = (Some(octet), now);
    }

    pub(super) fn forget_requests_before(&mut self, now: Duration) {
        if now - self.last_request > ANSWER_TIME {
            self.sent.clear();
        }
    }

    pub(super) fn transmit(&mut self, frame_number: u32, cell: Signal, out: &mut Vec<Happening>) {
        let (Some(bsic), Some(arfcn)) = (cell.bsic, cell.carrier.arfcn()) else { return };
        let Some(octet) = self.waiting.take_if(|_| is_access_slot(frame_number, self.combined)) else {
            return;
        };
        self.sent.truncate(REMEMBERED_REQUESTS - 1);
        self.sent.insert(0, Request { octet, frame_number });
        let mut packet = Packet::new(arfcn, Channel::Rach, frame_number, vec![octet]);
        (packet.uplink, packet.timeslot) = (true, self.timeslot());
        out.push(Happening::Transmit(Burst {
            timeslot: self.timeslot(),
            frame_number,
            bits: access_burst(octet, bsic),
        }));
        out.push(Happening::Packet(packet));
    }

    pub(super) fn receive(
        &mut self,
        burst: &Burst,
        arfcn: Arfcn,
        sim: Option<&Sim>,
        out: &mut Vec<Happening>,
    ) {
        let Some((block, index)) = common_block(burst.frame_number) else {
            let sch = (burst.timeslot == 0).then(|| read_sch(&burst.bits)).flatten();
            return out.extend(
                sch.filter(|sch| sch.1 == burst.frame_number).map(|sch| Happening::Synchronised(sch.0)),
            );
        };
        let first = (burst.frame_number + HYPERFRAME - index as u32) % HYPERFRAME;
        let is_broadcast = burst.timeslot == 0 && block < 2;
        let is_ccch =
            burst.timeslot == self.timeslot() && block > 0 && (!self.combined || block <= COMBINED_BLOCKS);
        let is_own = is_ccch && self.paging.is_some_and(|paging| paging.starts_at(first));
        if !(is_broadcast || is_own || (is_ccch && (self.reads_every_page || !self.sent.is_empty()))) {
            return;
        }
        let octets =
            self.collectors[usize::from(burst.timeslot > 0)].add(burst.frame_number, index, &burst.bits);
        if is_own && index == 3 {
            out.push(Happening::Engine(Input::PagingBlock { decoded: octets.is_some() }));
            self.reads_every_page =
                octets.as_ref().and_then(CommonMessage::widens_paging).unwrap_or(self.reads_every_page);
        }
        let Some(octets) = octets else { return };
        if is_broadcast && is_system_information(&octets) {
            return out.push(Happening::Broadcast(Block::new(octets.into(), Some(first))));
        }

        let own = sim
            .into_iter()
            .flat_map(|sim| [Some(Identity::Imsi(sim.imsi)), sim.location.tmsi.map(Identity::Tmsi)]);
        let happening = match CommonMessage::find(&octets, &self.sent, &own.flatten().collect::<Vec<_>>()) {
            Some(CommonMessage::Assigned(request, assignment)) => {
                (self.sent, self.waiting) = (Vec::new(), None);
                Happening::Assigned(request.octet, assignment)
            }
            Some(CommonMessage::Refused(request, wait)) => {
                Happening::Engine(Input::Downlink(Downlink::AssignmentReject {
                    request: request.octet,
                    wait,
                }))
            }
            Some(CommonMessage::Paged(identity)) => {
                Happening::Engine(Input::Downlink(Downlink::Page(identity)))
            }
            _ => return,
        };
        let mut packet = Packet::new(arfcn, Channel::Ccch, first, octets.into());
        packet.timeslot = burst.timeslot;
        out.extend([Happening::Packet(packet), happening]);
    }
}
