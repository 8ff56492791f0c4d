//! From blocks to pages (TS 44.012 clause 3.3; TS 23.041 clause 9.4.1.2).

use campon_phy::Block;

use crate::bits::PADDING;
use crate::gsm::BLOCK_OCTETS;

pub(super) const MOST_PAGES: u8 = 15;
pub(super) const CONTENT_OCTETS: usize = 82;
const BLOCKS: u8 = 4;
/// In a block's first octet: the link protocol discriminator, the mark of a page's last block, and the sequence number.
const PROTOCOL: (u8, u8) = (0x60, 0x20);
const LAST_BLOCK: u8 = 0x10;
const SEQUENCE: u8 = 0x0f;
/// A page's blocks come in successive multiframes. One that comes this many frames after the last is of another page.
const TOO_LATE_FRAMES: u32 = 4 * 51;
const HYPERFRAME: u32 = 2048 * 26 * 51;

/// What all the pages of a message have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) serial: u16,
    pub(super) message_id: u16,
    /// The data coding scheme.
    pub(super) coding: u8,
    pub(super) pages: u8,
}

pub(super) struct Page {
    pub(super) header: Header,
    /// From 1.
    pub(super) number: u8,
    pub(super) content: Vec<u8>,
}

impl Page {
    fn read(octets: &[u8]) -> Option<Self> {
        let (&[serial_high, serial_low, id_high, id_low, coding, paging], content) =
            octets.split_first_chunk()?;
        let (number, pages) =
            Some((paging >> 4, paging & 15)).filter(|it| it.0 > 0 && it.1 > 0).unwrap_or((1, 1));
        let (serial, message_id) =
            (u16::from_be_bytes([serial_high, serial_low]), u16::from_be_bytes([id_high, id_low]));
        (number <= pages).then(|| Self {
            header: Header { serial, message_id, coding, pages },
            number,
            content: content.into(),
        })
    }

    pub(super) fn blocks(self) -> impl Iterator<Item = [u8; BLOCK_OCTETS]> {
        let Header { serial, message_id, coding, pages } = self.header;
        let octets = [
            &serial.to_be_bytes()[..],
            &message_id.to_be_bytes(),
            &[coding, self.number << 4 | pages],
            &self.content,
        ]
        .concat();
        (0..BLOCKS).map(move |sequence| {
            let start = usize::from(sequence) * (BLOCK_OCTETS - 1);
            std::array::from_fn(|at| match at {
                0 => PROTOCOL.1 | sequence | if sequence == BLOCKS - 1 { LAST_BLOCK } else { 0 },
                _ => octets.get(start + at - 1).copied().unwrap_or(PADDING),
            })
        })
    }
}

/// Joins the blocks of one cell.
#[derive(Default)]
pub(super) struct PageAssembly {
    octets: Vec<u8>,
    /// The frame of the latest block.
    frame: Option<u32>,
}

impl PageAssembly {
    /// Null and schedule messages have other sequence numbers, and like a missed block they void what has come.
    pub(super) fn add(&mut self, block: &Block) -> Option<Page> {
        let (&kind, payload) = block.octets.split_first().filter(|_| block.octets.len() == BLOCK_OCTETS)?;
        let (sequence, last) = (kind & SEQUENCE, std::mem::replace(&mut self.frame, block.frame_number));
        let gap = last
            .zip(block.frame_number)
            .map(|(last, now)| (now % HYPERFRAME + HYPERFRAME - last % HYPERFRAME) % HYPERFRAME);
        if sequence == 0 || gap.is_some_and(|gap| gap >= TOO_LATE_FRAMES) {
            self.octets.clear();
        }
        if kind & PROTOCOL.0 != PROTOCOL.1 || self.octets.len() != usize::from(sequence) * payload.len() {
            self.octets.clear();
            return None;
        }
        self.octets.extend(payload);
        (kind & LAST_BLOCK != 0 || sequence == BLOCKS - 1)
            .then(|| Page::read(&std::mem::take(&mut self.octets)))?
    }
}
