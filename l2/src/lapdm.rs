//! The terminal's end of LAPDm for SAPI 0 on an SDCCH (TS 44.006): contention resolution, numbered frames,
//! segmentation, retransmission and release.
//!
//! ```
//! use std::time::Duration;
//!
//! use campon_l2::lapdm::Link;
//!
//! let mut link = Link::establish(vec![0x05, 0x01]);
//! assert_eq!(link.transmit(Duration::ZERO)[..5], [0x01, 0x3f, 0x09, 0x05, 0x01]);
//! ```

use std::collections::VecDeque;
use std::time::Duration;

use crate::bits::PADDING;
use crate::gsm::BLOCK_OCTETS;

/// N201: the octets of a message that fit in a frame.
const N201: usize = 20;
/// Long enough for the answer to come in the next downlink block, and be read before the next uplink one.
const T200: Duration = Duration::from_millis(330);
/// N200: how often a frame is repeated, while establishing or releasing and otherwise (clause 5.8.2.1).
const N200: (u8, u8) = (5, 23);
/// No layer 3 message is longer (clause 5.8.5).
const LONGEST_MESSAGE: usize = 251;

/// The address octets of SAPI 0. The bit that tells commands from responses is inverted in the two directions.
const OUR_COMMAND: u8 = 0x01;
const OUR_RESPONSE: u8 = 0x03;

const POLL: u8 = 0x10;
const RR: u8 = 0x01;
const RNR: u8 = 0x05;
const REJ: u8 = 0x09;
const UI: u8 = 0x03;
const SABM: u8 = 0x2f;
const DM: u8 = 0x0f;
const DISC: u8 = 0x43;
const UA: u8 = 0x63;

/// What the link has to say.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Indication {
    /// A whole message has come.
    Message(Vec<u8>),
    /// The link was released in order.
    Released,
    /// It failed, for this reason.
    Failed(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Establishing,
    Established,
    Releasing,
    Idle,
}

/// One data link. Call [`transmit`](Self::transmit) for each uplink block and [`receive`](Self::receive) with
/// each downlink one, and take the [`indication`](Self::indication)s after either.
pub struct Link {
    state: State,
    /// The message in the SABM, whose echo shows that the channel is ours and no other terminal's.
    first_message: Vec<u8>,
    /// Segments to send, each with whether more follow. The first may be awaiting its acknowledgement.
    segments: VecDeque<(Vec<u8>, bool)>,
    /// When T200 runs out for the frame that awaits an answer, and how often that has been sent.
    awaiting: Option<(Duration, u8)>,
    /// V(A), which with a window of one is also the number of the first segment; and V(R).
    acknowledged: u8,
    expected: u8,
    peer_busy: bool,
    /// The response that is owed, as its control octet without N(R).
    response: Option<u8>,
    partial: Vec<u8>,
    indications: VecDeque<Indication>,
}

fn frame(address: u8, control: u8, information: &[u8], more: bool) -> [u8; BLOCK_OCTETS] {
    let mut frame = [PADDING; BLOCK_OCTETS];
    frame[..3].copy_from_slice(&[address, control, (information.len() as u8) << 2 | u8::from(more) << 1 | 1]);
    frame[3..][..information.len()].copy_from_slice(information);
    frame
}

impl Link {
    /// Starts a link with its first message, of which no more than a frame's worth is sent (clause 5.4.1.4).
    pub fn establish(mut first_message: Vec<u8>) -> Self {
        first_message.truncate(N201);
        Self {
            state: State::Establishing,
            first_message,
            segments: VecDeque::new(),
            awaiting: None,
            acknowledged: 0,
            expected: 0,
            peer_busy: false,
            response: None,
            partial: Vec::new(),
            indications: VecDeque::new(),
        }
    }

    /// Queues a message.
    pub fn send(&mut self, message: &[u8]) {
        let count = message.len().div_ceil(N201);
        self.segments.extend(
            message.chunks(N201).enumerate().map(|(index, segment)| (segment.to_vec(), index + 1 < count)),
        );
    }

    /// Starts an orderly release. What has not been sent is dropped.
    pub fn release(&mut self) {
        if matches!(self.state, State::Establishing | State::Established) {
            (self.state, self.awaiting, self.response) = (State::Releasing, None, None);
        }
    }

    /// Whether there is nothing left to send or to wait for.
    pub fn is_over(&self) -> bool {
        self.state == State::Idle && self.response.is_none()
    }

    /// The next thing that the link has to say.
    pub fn indication(&mut self) -> Option<Indication> {
        self.indications.pop_front()
    }

    fn end(&mut self, indication: Indication) {
        (self.state, self.awaiting, self.response) = (State::Idle, None, None);
        self.indications.push_back(indication);
    }

    /// The frame for the next uplink block: a fill frame if there is nothing to send.
    pub fn transmit(&mut self, now: Duration) -> [u8; BLOCK_OCTETS] {
        let sent = self.awaiting.map_or(0, |awaiting| awaiting.1);
        let due = self.awaiting.is_none_or(|awaiting| now >= awaiting.0);
        if due && sent > if self.state == State::Established { N200.1 } else { N200.0 } {
            self.end(if self.state == State::Releasing {
                Indication::Released
            } else {
                Indication::Failed("the network stopped answering (T200)")
            });
        }
        // A numbered frame acknowledges too, but only a response can answer a poll.
        let command = match (self.state, self.segments.front()) {
            _ if !due || self.response.is_some_and(|response| response != RR) => None,
            (State::Establishing, _) => Some(frame(OUR_COMMAND, SABM | POLL, &self.first_message, false)),
            (State::Releasing, _) => Some(frame(OUR_COMMAND, DISC | POLL, &[], false)),
            (State::Established, Some(_)) if self.peer_busy => {
                Some(frame(OUR_COMMAND, self.expected << 5 | RR | POLL, &[], false))
            }
            (State::Established, Some((segment, more))) => Some(frame(
                OUR_COMMAND,
                self.expected << 5 | if sent > 0 { POLL } else { 0 } | self.acknowledged << 1,
                segment,
                *more,
            )),
            _ => None,
        };
        if command.is_some() {
            self.awaiting = Some((now + T200, sent + 1));
        }
        match (command, self.response.take()) {
            (Some(command), _) => command,
            (None, Some(control)) if control & 3 == 1 => {
                frame(OUR_RESPONSE, self.expected << 5 | control, &[], false)
            }
            (None, Some(control)) => frame(OUR_RESPONSE, control, &[], false),
            (None, None) => frame(OUR_COMMAND, UI, &[], false),
        }
    }

    /// Takes a downlink block. Frames that are invalid, or for another SAPI, are ignored (annex G).
    pub fn receive(&mut self, block: &[u8; BLOCK_OCTETS]) {
        let [address, control, length, rest @ ..] = *block;
        let Some(information) =
            rest.get(..usize::from(length >> 2)).filter(|_| length & 1 == 1 && address & !2 == 1)
        else {
            return;
        };
        let (is_command, poll) = (address == OUR_RESPONSE, control & POLL);
        match (self.state, control & !POLL, is_command) {
            (State::Establishing, UA, false) if information == self.first_message => {
                (self.state, self.awaiting) = (State::Established, None)
            }
            (State::Establishing, UA, false) => {
                self.end(Indication::Failed("another terminal got the channel"))
            }
            (State::Releasing, UA | DM, false) => self.end(Indication::Released),
            (State::Establishing | State::Established, DM, false) => {
                self.end(Indication::Failed("the network dropped the link"))
            }
            (State::Established, DISC, true) => {
                self.end(Indication::Released);
                self.response = Some(UA | poll);
            }
            (State::Established, ..) if control & 1 == 0 && is_command => {
                self.take_acknowledgement(control >> 5);
                self.take_segment(control >> 1 & 7, information, length & 2 != 0, poll);
            }
            (State::Established, ..) if control & 3 == 1 => {
                self.peer_busy = control & 0x0f == RNR;
                self.take_acknowledgement(control >> 5);
                if control & 0x0f == REJ {
                    self.awaiting = self.awaiting.map(|(_, sent)| (Duration::ZERO, sent));
                }
                // A busy peer that answers its polls has not failed (clause 5.5.6).
                if self.peer_busy && !is_command && poll != 0 {
                    self.awaiting = self.awaiting.map(|(due, _)| (due, 0));
                }
                if is_command && poll != 0 {
                    self.response = Some(RR | POLL);
                }
            }
            _ => {}
        }
    }

    fn take_acknowledgement(&mut self, next: u8) {
        if self.awaiting.is_some() && next == (self.acknowledged + 1) % 8 {
            (self.acknowledged, self.awaiting) = (next, None);
            self.segments.pop_front();
        }
    }

    fn take_segment(&mut self, number: u8, information: &[u8], more: bool, poll: u8) {
        self.response = Some(poll | if number == self.expected { RR } else { REJ });
        if number != self.expected {
            return;
        }
        self.expected = (number + 1) % 8;
        self.partial.extend_from_slice(information);
        if self.partial.len() > LONGEST_MESSAGE {
            self.end(Indication::Failed("the network sent a message that is too long"));
        } else if !more {
            self.indications.push_back(Indication::Message(std::mem::take(&mut self.partial)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BLOCK_PERIOD: Duration = Duration::from_millis(235);

    fn established() -> Link {
        let mut link = Link::establish(vec![1, 2]);
        link.transmit(Duration::ZERO);
        link.receive(&frame(0x01, 0x73, &[1, 2], false));
        link
    }

    #[test]
    fn the_wrong_echo_loses_the_contention() {
        let mut link = Link::establish(vec![1, 2]);
        link.transmit(Duration::ZERO);
        link.receive(&frame(0x01, 0x73, &[1, 3], false));
        assert!(
            matches!(link.indication(), Some(Indication::Failed(why)) if why.contains("another terminal"))
        );
    }

    #[test]
    fn a_long_message_goes_in_segments_and_a_lost_one_is_polled_for() {
        let mut link = established();
        link.send(&[7; 25]);
        let headers = [1, 2, 3].map(|block| link.transmit(BLOCK_PERIOD * block)[..3].to_vec());
        assert_eq!(headers, [[0x01, 0x00, 0x53], [0x01, 0x03, 0x01], [0x01, 0x10, 0x53]]);
        link.receive(&frame(0x01, 0x31, &[], false));
        assert_eq!(link.transmit(BLOCK_PERIOD * 4)[..3], [0x01, 0x02, 0x15]);
    }

    #[test]
    fn segments_are_joined_once_each() {
        let mut link = established();
        link.receive(&frame(0x03, 0x00, &[1; 20], true));
        assert_eq!(link.transmit(BLOCK_PERIOD)[..2], [0x03, 0x21]);
        link.receive(&frame(0x03, 0x10, &[1; 20], true));
        assert_eq!(link.transmit(BLOCK_PERIOD * 2)[..2], [0x03, 0x39]);
        link.receive(&frame(0x03, 0x02, &[1; 3], false));
        assert_eq!((link.indication(), link.indication()), (Some(Indication::Message(vec![1; 23])), None));
    }

    #[test]
    fn an_unanswered_sabm_is_sent_six_times() {
        let mut link = Link::establish(vec![1]);
        assert_eq!((0..40).filter(|&block| link.transmit(BLOCK_PERIOD * block)[1] == 0x3f).count(), 6);
        assert!(matches!(link.indication(), Some(Indication::Failed(_))) && link.is_over());
    }

    #[test]
    fn either_side_can_release() {
        let (mut ours, mut theirs) = (established(), established());
        ours.release();
        assert_eq!(ours.transmit(BLOCK_PERIOD)[..2], [0x01, 0x53]);
        ours.receive(&frame(0x01, 0x73, &[], false));
        theirs.receive(&frame(0x03, 0x53, &[], false));
        assert_eq!(theirs.transmit(BLOCK_PERIOD)[..2], [0x03, 0x73]);
        assert_eq!(
            [ours.indication(), theirs.indication()],
            [Some(Indication::Released), Some(Indication::Released)]
        );
    }
}
