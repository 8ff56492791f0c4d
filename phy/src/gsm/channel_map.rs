//! Where a cell has the channels that are read besides its BCCH, and what may leave the physical layer of each.

use super::bcch::RADIO_RESOURCES;
use super::coding::Octets;
use crate::multiplex::cbch::Cbch;
use crate::multiplex::frame::MULTIFRAME;
use crate::multiplex::paging::{BLOCK_STARTS, COMBINED, COMBINED_BLOCKS, PagingBlock};
use crate::{Block, Observation};

/// Message types (TS 44.018 table 10.4.1).
const SI1: u8 = 0x19;
const SI3: u8 = 0x1b;
const SI4: u8 = 0x1c;
const NOTIFICATION: u8 = 0x20;
const CBCH_DESCRIPTION: u8 = 0x64;
const PADDING: u8 = 0x2b;
/// The codes of the NCH's position go by its number of blocks, from one up, and then by its first. This many first
/// blocks are possible with one (table 10.5.2.32.1b).
const NCH_PLACES: u8 = 7;

/// What to read of a GSM cell besides its system information. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SideChannels {
    /// Its cell broadcast channel.
    pub cell_broadcast: bool,
    /// Its notifications of group calls.
    pub notifications: bool,
    /// Whether the paging block of an IMSI that ends in these three digits decodes. What it holds is never given.
    pub paging: Option<u16>,
    /// Its level in every frame, for [`Observation::LocalLevel`](crate::Observation::LocalLevel).
    pub every_frame: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    CellBroadcast,
    Notifications,
    Paging,
}

impl Side {
    /// Whether `octets` are what this channel has for everybody. A dedicated channel's frames have another link protocol
    /// discriminator than the CBCH's (TS 44.012 clause 3.3.1), and the NCH's blocks may also carry assignments.
    pub(crate) fn is_public(self, octets: &Octets) -> bool {
        match self {
            Self::CellBroadcast => octets[0] & 0x60 == 0x20,
            Self::Notifications => octets[1..3] == [RADIO_RESOURCES, NOTIFICATION],
            Self::Paging => false,
        }
    }

    /// What may be told of the block that started in `frame`.
    pub(crate) fn observation(self, octets: Option<Octets>, frame: u32) -> Option<Observation> {
        let block = octets
            .filter(|octets| self.is_public(octets))
            .map(|octets| Block::new(octets.into(), Some(frame)));
        match self {
            Self::CellBroadcast => block.map(Observation::CellBroadcast),
            Self::Notifications => block.map(Observation::Notification),
            Self::Paging => Some(Observation::Paging { decoded: octets.is_some() }),
        }
    }
}

/// A burst of a side channel.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) side: Side,
    pub(crate) timeslot: u8,
    /// Which of its block's four it is.
    pub(crate) burst: usize,
    /// For a CBCH, which need not be on the broadcast carrier.
    pub(crate) cbch: Option<Cbch>,
}

/// What a cell's system information has said of the channels that are wanted.
#[derive(Clone, Default)]
pub(crate) struct ChannelMap {
    wanted: SideChannels,
    cbch: Option<Cbch>,
    /// The first of the NCH's blocks, and how many it has.
    nch: Option<(u8, u8)>,
    is_combined: bool,
    pub(crate) paging: Option<PagingBlock>,
}

fn nch_blocks(rest_octet: u8) -> Option<(u8, u8)> {
    let mut code = ((rest_octet ^ PADDING) & 0x80 != 0).then_some(rest_octet >> 2 & 31)?;
    (1..=NCH_PLACES).find_map(|count| {
        let places = NCH_PLACES + 1 - count;
        let found = (code < places).then_some((code, count));
        code = code.saturating_sub(places);
        found
    })
}

impl ChannelMap {
    pub(crate) fn new(wanted: SideChannels) -> Self {
        Self { wanted, ..Self::default() }
    }

    /// Takes in a block of system information.
    pub(crate) fn learn(&mut self, octets: &Octets) {
        match *octets {
            [_, RADIO_RESOURCES, SI1, .., rest] if self.wanted.notifications => self.nch = nch_blocks(rest),
            [_, RADIO_RESOURCES, SI3, _, _, _, _, _, _, _, control, paging, ..] => {
                self.is_combined = control & 7 == COMBINED;
                let block =
                    |digits| PagingBlock::new(digits, control & 7, control >> 3 & 7, (paging & 7) + 2);
                self.paging = self.wanted.paging.and_then(block);
            }
            [_, RADIO_RESOURCES, SI4, _, _, _, _, _, _, _, _, _, _, element, channel, high, low, ..] => {
                let is_wanted = self.wanted.cell_broadcast && element == CBCH_DESCRIPTION;
                self.cbch = Cbch::from_description([channel, high, low])
                    .filter(|cbch| is_wanted && cbch.arfcn.is_some());
            }
            _ => {}
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cbch.is_none() && self.nch.is_none() && self.paging.is_none()
    }

    /// The bursts that `frame` holds.
    pub(crate) fn places(&self, frame: u32) -> impl Iterator<Item = Place> + use<> {
        let place = |side, timeslot, (period, start): (u32, u32), cbch| {
            let burst = (frame % period).checked_sub(start).filter(|&burst| burst < 4)? as usize;
            Some(Place { side, timeslot, burst, cbch })
        };
        let fits = |&(first, count): &(u8, u8)| !self.is_combined || first + count <= COMBINED_BLOCKS;
        let starts = self
            .nch
            .filter(fits)
            .map_or(&[][..], |(first, count)| &BLOCK_STARTS[first.into()..][..count.into()]);
        [
            // Without SDCCH/4, its frames are those of a paging block.
            self.cbch.filter(|it| !it.is_combined || self.is_combined).and_then(|it| {
                place(Side::CellBroadcast, it.timeslot, (MULTIFRAME, it.first_frame()), Some(it))
            }),
            starts.iter().find_map(|&start| place(Side::Notifications, 0, (MULTIFRAME, start), None)),
            self.paging.and_then(|it| place(Side::Paging, it.timeslot, it.frames(), None)),
        ]
        .into_iter()
        .flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nch_is_where_table_10_5_2_32_1b_says() {
        let blocks = [0, 6, 7, 12, 13, 18, 22, 26, 27, 28].map(|code| nch_blocks(0x83 | code << 2));
        let expected = [(0, 1), (6, 1), (0, 2), (5, 2), (0, 3), (0, 4), (0, 5), (1, 6), (0, 7)];
        assert_eq!((&blocks[..9], blocks[9], nch_blocks(PADDING)), (&expected.map(Some)[..], None, None));
    }

    #[test]
    fn nothing_of_a_page_or_a_dedicated_channel_is_told() {
        let block = |start: &[u8]| std::array::from_fn(|at| start.get(at).copied().unwrap_or(PADDING));
        let (page, frame) = (block(&[0x31, 6, 0x21, 0, 8, 0x29]), block(&[0x03, 0x00, 0x0d, 5, 0x18, 1]));
        assert_eq!(Side::Paging.observation(Some(page), 6), Some(Observation::Paging { decoded: true }));
        assert_eq!(Side::Notifications.observation(Some(page), 6), None);
        assert_eq!(Side::CellBroadcast.observation(Some(frame), 8), None);
    }
}
