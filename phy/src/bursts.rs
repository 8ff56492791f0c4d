//! Channel coding at the level of bursts, for links that have no radio in them: a simulated network, a BTS
//! program on the same machine, or another tool's file.
//!
//! ```
//! use campon_phy::bursts::{BlockCollector, control_block};
//!
//! let mut collector = BlockCollector::default();
//! let bursts = control_block(&[0x2b; 23], 7);
//! let read: Vec<_> = (0..4).map(|index| collector.add(2 + index as u32, index, &bursts[index])).collect();
//! assert_eq!(read, [None, None, None, Some([0x2b; 23])]);
//! ```

use crate::dsp::convolutional::sign_of;
use crate::gmr1;
use crate::gsm::burst::{self, Format};
use crate::gsm::channel_map::{ChannelMap, Side};
use crate::gsm::coding::{self, BURST_CODED_BITS, Sch};
use crate::multiplex::frame::FrameNumber;
pub use crate::multiplex::{HYPERFRAME, PagingBlock, Sdcch, common_block, is_access_slot};
use crate::{Observation, SideChannels};

/// The bits of a GSM burst.
pub const BURST_BITS: usize = burst::BURST_BITS;

fn soft_bits(format: Format, bits: &[u8]) -> impl Iterator<Item = f32> {
    format.payload().into_iter().flatten().map(|place| bits.get(place).map_or(0.0, |&bit| sign_of(bit & 1)))
}

/// The BSIC and frame number in a synchronisation burst.
pub fn read_sch(bits: &[u8]) -> Option<(u8, u32)> {
    Sch::decode(&soft_bits(Format::SYNCHRONISATION, bits).collect::<Vec<_>>())
        .map(|sch| (sch.bsic, sch.frame.get()))
}

/// Whether a block on the BCCH or CCCH is system information, and so meant for everybody.
pub fn is_system_information(octets: &[u8; 23]) -> bool {
    crate::gsm::is_system_information(octets)
}

/// The four normal bursts of a control block, with this training sequence code (TS 45.003 clause 4.1).
pub fn control_block(octets: &[u8; 23], training_sequence: u8) -> [[u8; BURST_BITS]; 4] {
    coding::interleave(&coding::encode_block(octets))
        .map(|payload| Format::normal(training_sequence).build(&payload))
}

/// The access burst of a channel request to the cell with this BSIC, filled up with zeros (TS 45.003 clause
/// 4.6).
pub fn access_burst(request: u8, bsic: u8) -> [u8; BURST_BITS] {
    burst::access(&coding::encode_request(request, bsic))
}

/// Gathers the bursts of control blocks on one channel.
pub struct BlockCollector {
    bursts: [[f32; BURST_CODED_BITS]; 4],
    /// The frame in which the block began.
    first: Option<FrameNumber>,
}

impl Default for BlockCollector {
    fn default() -> Self {
        Self { bursts: [[0.0; BURST_CODED_BITS]; 4], first: None }
    }
}

impl BlockCollector {
    /// Takes burst `index`, 0 to 3, of a block in consecutive frames. With the last, returns the block if it
    /// is good.
    pub fn add(&mut self, frame_number: u32, index: usize, bits: &[u8]) -> Option<[u8; 23]> {
        let first = Some(FrameNumber::new(i64::from(frame_number) - index as i64));
        if self.first != first {
            *self = Self { first, ..Self::default() };
        }
        self.bursts
            .get_mut(index)?
            .iter_mut()
            .zip(soft_bits(Format::normal(0), bits))
            .for_each(|(slot, soft)| *slot = soft);
        (index == 3).then(|| coding::decode_block(&coding::deinterleave(&self.bursts), 1))?
    }
}

/// Gathers the blocks of one cell's side channels from the bursts of its broadcast carrier.
pub struct SideCollector {
    map: ChannelMap,
    /// For the CBCH, and for those on the CCCH.
    collectors: [BlockCollector; 2],
}

impl SideCollector {
    /// One for the channels that are `wanted`.
    pub fn new(wanted: SideChannels) -> Self {
        Self { map: ChannelMap::new(wanted), collectors: Default::default() }
    }

    /// Takes a block of the cell's system information, which says where they are.
    pub fn learn(&mut self, octets: &[u8; 23]) {
        self.map.learn(octets);
    }

    /// Takes any burst of the carrier with this number, if that is known. With the last of a block, says what came.
    pub fn add(
        &mut self,
        arfcn: Option<u16>,
        timeslot: u8,
        frame_number: u32,
        bits: &[u8],
    ) -> Option<Observation> {
        let is_here = |number: Option<u16>| number.zip(arfcn).is_none_or(|(number, own)| number == own);
        let mut places = self.map.places(frame_number);
        let place =
            places.find(|it| it.timeslot == timeslot && is_here(it.cbch.and_then(|cbch| cbch.arfcn)))?;
        let octets = self.collectors[usize::from(place.side != Side::CellBroadcast)].add(
            frame_number,
            place.burst,
            bits,
        );
        let first = FrameNumber::new(i64::from(frame_number) - 3).get();
        place.side.observation(octets, first).filter(|_| place.burst == 3)
    }
}

/// GMR-1's random access burst for a message of 139 bits, least significant first, to the beam with this
/// SB_Mask. Each of its 351 symbols is given as its phase in eighths of a turn, or `None` in the guards.
pub fn gmr1_access_burst(message: &[u8; 18], sb_mask: u8) -> Vec<Option<u8>> {
    gmr1::burst::phases(&gmr1::burst::Format::RACH.symbols(&gmr1::coding::rach_on_air(message, sb_mask)))
}

/// The message in such a burst, if it was meant for the beam with this SB_Mask.
pub fn read_gmr1_access_burst(phases: &[Option<u8>], sb_mask: u8) -> Option<[u8; 18]> {
    gmr1::coding::decode_rach(&gmr1::burst::Format::RACH.soft_bits(gmr1::burst::from_phases(phases)), sb_mask)
}
