//! Assignments and pages (TS 44.018 clauses 9.1.18 to 9.1.24).

use std::time::Duration;

use campon_phy::multiplex::Sdcch;

use super::{length_and_value, optional_element};
use crate::gsm::{BLOCK_OCTETS, RADIO_RESOURCES};
use crate::identity::Identity;

const MOBILE_IDENTITY: u8 = 0x17;

/// A channel request that the terminal sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// Its content.
    pub octet: u8,
    /// The frame that it was sent in.
    pub frame_number: u32,
}

impl Request {
    /// The request reference by which the network answers it (clause 10.5.2.30).
    fn reference(self) -> [u8; 3] {
        let frame = self.frame_number;
        let [_, _, high, low] = ((frame / 1326 % 32) << 11 | (frame % 51) << 5 | (frame % 26)).to_be_bytes();
        [self.octet, high, low]
    }
}

/// The channel that an immediate assignment gives (clause 10.5.2.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// Which it is, unless it is a traffic or packet channel.
    pub sdcch: Option<Sdcch>,
    /// Its timeslot.
    pub timeslot: u8,
    /// Its training sequence code.
    pub training_sequence: u8,
    /// Its carrier, unless it hops.
    pub arfcn: Option<u16>,
}

impl Assignment {
    fn read(description: &[u8], dedicated: bool) -> Self {
        let sdcch = match description[0] >> 3 {
            kind @ 0b00100..=0b00111 => Some(Sdcch::OfFour(kind & 3)),
            kind @ 0b01000..=0b01111 => Some(Sdcch::OfEight(kind & 7)),
            _ => None,
        };
        let arfcn =
            (description[1] & 0x10 == 0).then(|| u16::from_be_bytes([description[1] & 3, description[2]]));
        Self {
            sdcch: sdcch.filter(|_| dedicated),
            timeslot: description[0] & 7,
            training_sequence: description[1] >> 5,
            arfcn,
        }
    }
}

/// What a block on the CCCH means for this terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CommonMessage {
    /// This request was granted.
    Assigned(Request, Assignment),
    /// It was refused, with this time to wait.
    Refused(Request, Duration),
    /// The terminal is paged by this identity.
    Paged(Identity),
}

impl CommonMessage {
    /// What `block` says about one of the terminal's own `requests` or `identities`, if anything.
    pub fn find(block: &[u8; BLOCK_OCTETS], requests: &[Request], identities: &[Identity]) -> Option<Self> {
        let [_, RADIO_RESOURCES, kind, mode, body @ ..] = block else { return None };
        let own_request =
            |reference: &[u8]| requests.iter().copied().find(|request| request.reference() == reference[..3]);
        let assigned = |entry: &[u8], dedicated| {
            Some(Self::Assigned(own_request(&entry[3..])?, Assignment::read(entry, dedicated)))
        };
        let paged =
            |wire: &[u8]| identities.iter().copied().find(|own| own.to_wire() == wire).map(Self::Paged);
        let paged_by_tmsi = |tmsis: &[u8]| tmsis.chunks(4).find_map(|tmsi| paged(&[&[0xf4], tmsi].concat()));
        let paged_last = |rest: &[u8]| {
            paged(optional_element(rest, MOBILE_IDENTITY).filter(|_| rest[0] == MOBILE_IDENTITY)?)
        };
        match kind {
            0x3f => assigned(body, mode & 0x10 == 0),
            0x39 => assigned(body, true).or_else(|| assigned(&body[7..], true)),
            0x3a => body[..16].chunks(4).find_map(|entry| {
                Some(Self::Refused(own_request(entry)?, Duration::from_secs(entry[3].into())))
            }),
            0x21 => {
                length_and_value(body).and_then(|(first, rest)| paged(first).or_else(|| paged_last(rest)))
            }
            0x22 => paged_by_tmsi(&body[..8]).or_else(|| paged_last(&body[8..])),
            0x24 => paged_by_tmsi(&body[..16]),
            _ => None,
        }
    }

    /// Whether a block in the terminal's own paging group tells it to listen to other blocks too, or not to
    /// (clause 3.3.2.1.1).
    pub fn widens_paging(block: &[u8; BLOCK_OCTETS]) -> Option<bool> {
        let has_page_mode =
            block[1] == RADIO_RESOURCES && matches!(block[2], 0x21 | 0x22 | 0x24 | 0x39 | 0x3a | 0x3f);
        Some(block[3] & 3).filter(|&mode| has_page_mode && mode != 3).map(|mode| mode != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hex;

    fn block(start: &str) -> [u8; BLOCK_OCTETS] {
        hex::decode(&format!("{start}{}", "2b".repeat(BLOCK_OCTETS - start.len() / 2)))
            .unwrap()
            .try_into()
            .unwrap()
    }

    #[test]
    fn only_an_answer_to_our_own_request_is_taken() {
        // Frame 1400 is T1' 1, T3 23, T2 22.
        let (ours, grant) = (Request { octet: 0x0b, frame_number: 1400 }, block("2d063f0349e0140b0af60000"));
        let expected =
            Assignment { sdcch: Some(Sdcch::OfEight(1)), timeslot: 1, training_sequence: 7, arfcn: Some(20) };
        assert_eq!(CommonMessage::find(&grant, &[ours], &[]), Some(CommonMessage::Assigned(ours, expected)));
        assert_eq!(CommonMessage::find(&grant, &[Request { frame_number: 1401, ..ours }], &[]), None);
        let refusal = block("4d063a030c0af6050b0af60a0c0af6050c0af605");
        assert_eq!(
            CommonMessage::find(&refusal, &[ours], &[]),
            Some(CommonMessage::Refused(ours, Duration::from_secs(10)))
        );
    }

    #[test]
    fn only_our_own_pages_are_taken() {
        let own = [Identity::Tmsi("1234abcd".parse().unwrap()), Identity::Imsi("246813579".parse().unwrap())];
        for (page, expected) in [
            ("2506210005f41234abcd", Some(own[0])),
            ("4106210005f4000000011705296418539700", Some(own[1])),
            ("2d062200000000011234abcd", Some(own[0])),
            ("4d0624000000000100000002000000031234abcd", Some(own[0])),
            ("2506210005f41234abce", None),
        ] {
            assert_eq!(
                CommonMessage::find(&block(page), &[], &own),
                expected.map(CommonMessage::Paged),
                "{page}"
            );
        }
    }
}
