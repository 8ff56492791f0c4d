//! A dedicated channel: the engine's messages over LAPDm on an SDCCH.

use std::time::Duration;

use campon_l2::identity::Imeisv;
use campon_l2::lapdm::{Indication, Link};
use campon_l2::signalling::{Assignment, IdentityType, NetworkMessage, TerminalMessage};
use campon_l3::{Downlink, Identity, Input, Sim, Uplink};
use campon_phy::Arfcn;
use campon_phy::bursts::{BURST_BITS, BlockCollector, HYPERFRAME, Sdcch, control_block};
use campon_phy::source::Burst;
use campon_phy::source::gsmtap::{Channel, Packet};

use super::happening::Happening;

/// What campon calls itself: a type allocation code of zeros belongs to no maker.
const IMEISV: &str = "0000000000000101";
/// The mobile identity that says that there is none.
const NO_IDENTITY: [u8; 1] = [0xf0];
/// The top bits of a channel request for an emergency call.
const EMERGENCY_CAUSE: u8 = 0b101;

pub(super) struct DedicatedChannel {
    arfcn: Arfcn,
    assignment: Assignment,
    sdcch: Sdcch,
    emergency: bool,
    /// None until the engine has given the first message.
    link: Option<Link>,
    /// N(SD), and its modulus, which a Release 99 MSC doubles (TS 24.007 clause 11.2.3.2).
    sequence: (u8, u8),
    collector: BlockCollector,
    bursts: Option<[[u8; BURST_BITS]; 4]>,
    /// What the engine is to hear when the link has been released, or nothing if it gave up itself.
    ending: Option<Downlink>,
}

fn equipment(with_version: bool) -> Vec<u8> {
    IMEISV.parse().map_or(NO_IDENTITY.into(), |imeisv: Imeisv| {
        if with_version { imeisv.to_wire() } else { imeisv.imei().to_wire() }
    })
}

impl DedicatedChannel {
    /// The channel, if it is an SDCCH on the one carrier that the transceiver has.
    pub(super) fn new(arfcn: Arfcn, assignment: Assignment, request: u8, modern_msc: bool) -> Option<Self> {
        Some(Self {
            arfcn,
            assignment,
            sdcch: assignment.sdcch.filter(|_| assignment.arfcn == Some(arfcn.number()))?,
            emergency: request >> 5 == EMERGENCY_CAUSE,
            link: None,
            sequence: (0, if modern_msc { 4 } else { 2 }),
            collector: BlockCollector::default(),
            bursts: None,
            ending: Some(Downlink::Release),
        })
    }

    pub(super) fn is_over(&self) -> bool {
        self.bursts.is_none() && self.link.as_ref().is_none_or(Link::is_over)
    }

    pub(super) fn send(&mut self, message: &Uplink, out: &mut Vec<Happening>) {
        self.queue(match *message {
            Uplink::UpdateRequest { kind, previous, identity } => {
                TerminalMessage::UpdateRequest(kind, previous, identity.to_wire())
            }
            Uplink::TmsiReallocationComplete => TerminalMessage::TmsiReallocationComplete,
            Uplink::Detach(identity) => TerminalMessage::Detach(identity.to_wire()),
            Uplink::ServiceRequest(identity) => TerminalMessage::ServiceRequest(
                self.emergency,
                identity.map_or_else(|| equipment(false), Identity::to_wire),
            ),
            Uplink::PagingResponse(identity) => TerminalMessage::PagingResponse(identity.to_wire()),
            Uplink::Abort => return self.give_up(None),
            _ => {
                return out.push(Happening::Engine(Input::Downlink(Downlink::Failure(
                    "campon has no packet channels".into(),
                ))));
            }
        });
    }

    fn queue(&mut self, message: TerminalMessage) {
        let octets = message.encode(self.sequence.0 % self.sequence.1);
        self.sequence.0 =
            self.sequence.0.wrapping_add(u8::from(!matches!(message, TerminalMessage::PagingResponse(_))));
        match &mut self.link {
            Some(link) => link.send(&octets),
            None => self.link = Some(Link::establish(octets)),
        }
    }

    fn give_up(&mut self, why: Option<&str>) {
        self.ending = why.map(|why| Downlink::Failure(why.into()));
        self.link.iter_mut().for_each(Link::release);
    }

    fn record(&self, frame_number: u32, octets: &[u8; 23], uplink: bool, out: &mut Vec<Happening>) {
        let channel = match self.sdcch {
            Sdcch::OfFour(number) => Channel::Sdcch4(number),
            Sdcch::OfEight(number) => Channel::Sdcch8(number),
        };
        let mut packet = Packet::new(self.arfcn, channel, frame_number, octets.into());
        (packet.uplink, packet.timeslot) = (uplink, self.assignment.timeslot);
        out.push(Happening::Packet(packet));
    }

    pub(super) fn transmit(&mut self, frame_number: u32, now: Duration, out: &mut Vec<Happening>) {
        let Some(index) = self.sdcch.burst_at(frame_number, true) else { return };
        if let (0, Some(link)) = (index, self.link.as_mut().filter(|link| !link.is_over())) {
            let frame = link.transmit(now);
            self.bursts = Some(control_block(&frame, self.assignment.training_sequence));
            self.record(frame_number, &frame, true, out);
            self.take_indications(None, out);
        }
        out.extend(self.bursts.map(|bursts| {
            Happening::Transmit(Burst {
                timeslot: self.assignment.timeslot,
                frame_number,
                bits: bursts[index],
            })
        }));
        self.bursts.take_if(|_| index == 3);
    }

    pub(super) fn receive(&mut self, burst: &Burst, sim: Option<&Sim>, out: &mut Vec<Happening>) {
        let index = self
            .sdcch
            .burst_at(burst.frame_number, false)
            .filter(|_| burst.timeslot == self.assignment.timeslot);
        if let Some(block) =
            index.and_then(|index| self.collector.add(burst.frame_number, index, &burst.bits))
        {
            self.record((burst.frame_number + HYPERFRAME - 3) % HYPERFRAME, &block, false, out);
            self.link.iter_mut().for_each(|link| link.receive(&block));
            self.take_indications(sim, out);
        }
    }

    fn take_indications(&mut self, sim: Option<&Sim>, out: &mut Vec<Happening>) {
        while let Some(indication) = self.link.as_mut().and_then(Link::indication) {
            let message = match indication {
                Indication::Message(octets) => self.read(NetworkMessage::decode(&octets), sim),
                Indication::Failed(why) => self.ending.take().map(|_| Downlink::Failure(why.into())),
                _ => self.ending.take(),
            };
            out.extend(message.map(|message| Happening::Engine(Input::Downlink(message))));
        }
    }

    /// Deals with a message, or returns it for the engine to.
    fn read(&mut self, message: NetworkMessage, sim: Option<&Sim>) -> Option<Downlink> {
        match message {
            NetworkMessage::UpdateAccept { lai, identity, equivalent } => {
                return Some(Downlink::UpdateAccept { lai, identity, equivalent });
            }
            NetworkMessage::UpdateReject { cause, back_off } => {
                return Some(Downlink::UpdateReject { cause, back_off });
            }
            NetworkMessage::TmsiReallocation(lai, identity) => {
                return Some(Downlink::TmsiReallocation(lai, identity));
            }
            NetworkMessage::IdentityRequest(wanted) => {
                let identity = match wanted {
                    IdentityType::Imei | IdentityType::Imeisv => {
                        Some(equipment(wanted == IdentityType::Imeisv))
                    }
                    IdentityType::Tmsi => {
                        sim.and_then(|sim| sim.location.tmsi).map(|tmsi| Identity::Tmsi(tmsi).to_wire())
                    }
                    _ => sim.map(|sim| sim.imsi.to_wire()),
                };
                self.queue(TerminalMessage::IdentityResponse(identity.unwrap_or(NO_IDENTITY.into())));
            }
            NetworkMessage::ServiceAccept => self.queue(TerminalMessage::ServiceAbort),
            NetworkMessage::Authentication => {
                self.give_up(Some(
                    "the network demands authentication, and campon has no keys; \
                     set \"authentication optional\" in osmo-msc",
                ));
            }
            NetworkMessage::Ciphering => {
                self.give_up(Some(
                    "the network demands ciphering, and campon has no ciphers; \
                     set \"encryption a5 0\" in osmo-msc and osmo-bsc",
                ));
            }
            NetworkMessage::ChannelRelease => self.link.iter_mut().for_each(Link::release),
            _ => {}
        }
        None
    }
}
