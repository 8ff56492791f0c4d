//! gr-gsm's burst files: serialised GNU Radio messages, each a GSMTAP header and 148 hard bits.

use std::io::{BufRead, ErrorKind};

use super::{Entry, Reader};
use crate::bursts::{BURST_BITS, BlockCollector, read_sch};
use crate::gsm::frame::{FRAME_SECONDS, FrameNumber, HYPERFRAME, Slot};
use crate::gsm::is_system_information;
use crate::source::gsmtap::{Channel, HEADER_BYTES, Packet};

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
    bsic: Option<u8>,
    last_frame: Option<u32>,
    frames: u64,
}

impl<R: BufRead> Bursts<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, collector: BlockCollector::default(), bsic: None, last_frame: None, frames: 0 }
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

impl<R: BufRead + Send> Reader for Bursts<R> {
    fn next_entry(&mut self) -> Result<Option<Entry>, String> {
        while let Some(record) = self.next_record()? {
            let (header, bits) = record.split_at(HEADER_BYTES);
            let Some(packet) =
                Packet::decode_header(header, false).filter(|packet| packet.timeslot == 0 && !packet.uplink)
            else {
                continue;
            };
            let frame = FrameNumber::new(packet.frame_number.into());
            let elapsed = self
                .last_frame
                .replace(frame.get())
                .map_or(0, |last| (frame.get() + HYPERFRAME - last) % HYPERFRAME);
            // A step back, or a long one, is the receiver finding its timing again.
            self.frames += u64::from(elapsed.min(51));
            match frame.slot() {
                Slot::Sch => {
                    self.bsic =
                        read_sch(bits).filter(|sch| sch.1 == frame.get()).map(|sch| sch.0).or(self.bsic)
                }
                Slot::Block { block: 0 | 1, burst } => {
                    let block = self.collector.add(frame.get(), burst, bits).filter(is_system_information);
                    if let Some(octets) = block.filter(|_| self.bsic.is_some()) {
                        let packet = Packet {
                            channel: Channel::Bcch,
                            frame_number: frame.plus(-3).get(),
                            octets: octets.into(),
                            ..packet
                        };
                        return Ok(Some(Entry {
                            time: self.frames as f64 * FRAME_SECONDS,
                            packet,
                            bsic: self.bsic,
                        }));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
