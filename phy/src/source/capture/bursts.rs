//! gr-gsm's burst files: serialised GNU Radio messages, each a GSMTAP header and 148 hard bits.

use std::io::{BufRead, ErrorKind};

use super::entry::{Entry, Reader};
use crate::bursts::{BURST_BITS, BlockCollector, SideCollector, read_sch};
use crate::gsm::is_system_information;
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, HYPERFRAME, Slot};
use crate::source::gsmtap::{Channel, HEADER_BYTES, Packet};
use crate::{Observation, SideChannels};

/// What starts every record: a pair.
const PAIR: u8 = 0x07;
/// What comes before the header: a vector of 164 bytes. Between the two there may be a dictionary of times.
const VECTOR: [u8; 8] = [0x0a, 0x00, 0x00, 0x00, 0x00, 0xa4, 0x01, 0x00];
pub(super) const LONGEST_PREFIX: usize = 512;

pub(super) fn is_bursts(start: &[u8]) -> bool {
    start.first() == Some(&PAIR)
        && start
            .windows(VECTOR.len() + 2)
            .take(LONGEST_PREFIX)
            .any(|part| part.starts_with(&VECTOR) && part.ends_with(&[2, 4]))
}

pub(super) struct Bursts<R> {
    input: R,
    collector: BlockCollector,
    side: SideCollector,
    bsic: Option<u8>,
    last_frame: Option<u32>,
    frames: u64,
}

impl<R: BufRead> Bursts<R> {
    pub(super) fn new(input: R, wanted: SideChannels) -> Self {
        let side = SideCollector::new(SideChannels { paging: None, ..wanted });
        Self { input, collector: BlockCollector::default(), side, bsic: None, last_frame: None, frames: 0 }
    }

    fn next_record(&mut self) -> Result<Option<[u8; HEADER_BYTES + BURST_BITS]>, String> {
        let failed = |error: std::io::Error| match error.kind() {
            ErrorKind::UnexpectedEof => "the last burst is cut short".to_string(),
            _ => error.to_string(),
        };
        if self.input.fill_buf().map_err(failed)?.is_empty() {
            return Ok(None);
        }
        let (mut prefix, mut byte, mut record) = (Vec::new(), [0], [0; HEADER_BYTES + BURST_BITS]);
        while !prefix.ends_with(&VECTOR) {
            self.input.read_exact(&mut byte).map_err(failed)?;
            prefix.extend(byte);
            if prefix[0] != PAIR || prefix.len() > LONGEST_PREFIX {
                return Err(
                    "a record is not one of gr-gsm's bursts; the file is damaged, or of another kind".into(),
                );
            }
        }
        self.input.read_exact(&mut record).map_err(failed).map(|()| Some(record))
    }
}

impl<R> Bursts<R> {
    /// Takes a burst of timeslot 0, and gives the system information that it completes.
    fn broadcast(&mut self, frame: FrameNumber, bits: &[u8]) -> Option<[u8; 23]> {
        let elapsed = self
            .last_frame
            .replace(frame.get())
            .map_or(0, |last| (frame.get() + HYPERFRAME - last) % HYPERFRAME);
        // A step back, or a long one, is the receiver finding its timing again.
        self.frames += u64::from(elapsed.min(51));
        match frame.slot() {
            Slot::Sch => {
                self.bsic = read_sch(bits).filter(|sch| sch.1 == frame.get()).map(|sch| sch.0).or(self.bsic);
                None
            }
            Slot::Block { block: 0 | 1, burst } => self
                .collector
                .add(frame.get(), burst, bits)
                .filter(is_system_information)
                .inspect(|it| self.side.learn(it)),
            _ => None,
        }
    }
}

impl<R: BufRead + Send> Reader for Bursts<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        while let Some(record) = self.next_record()? {
            let (header, bits) = record.split_at(HEADER_BYTES);
            let Some(packet) = Packet::decode_header(header, false).filter(|packet| !packet.uplink) else {
                continue;
            };
            let (frame, number) = (FrameNumber::new(packet.frame_number.into()), packet.arfcn.number());
            let broadcast = (packet.timeslot == 0).then(|| self.broadcast(frame, bits)).flatten();
            let (channel, octets) = match (
                broadcast,
                self.side.add((number > 0).then_some(number), packet.timeslot, frame.get(), bits),
            ) {
                (Some(octets), _) => (Channel::Bcch, octets.into()),
                (_, Some(Observation::CellBroadcast(block))) => (Channel::Cbch, block.octets),
                (_, Some(Observation::Notification(block))) => (Channel::Ccch, block.octets),
                _ => continue,
            };
            if self.bsic.is_some() {
                let packet = Packet { channel, frame_number: frame.plus(-3).get(), octets, ..packet };
                return Ok(Some(Entry {
                    time: self.frames as f64 * FRAME_SECONDS,
                    packet,
                    bsic: self.bsic,
                    port: None,
                }));
            }
        }
        Ok(None)
    }
}
