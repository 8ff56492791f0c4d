//! Which block a terminal is paged in (TS 45.002 clauses 6.5.2 and 6.5.3).

use super::frame::MULTIFRAME;

/// The frame of the multiframe in which each CCCH block starts.
pub(crate) const BLOCK_STARTS: [u32; 9] = [6, 12, 16, 22, 26, 32, 36, 42, 46];
/// How many of them there are beside an SDCCH/4.
pub(crate) const COMBINED_BLOCKS: u8 = 3;
/// The CCCH_CONF that says so.
pub(crate) const COMBINED: u8 = 1;

/// The one block in which a terminal listens for pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PagingBlock {
    /// The timeslot of its CCCH.
    pub timeslot: u8,
    /// PAGING_GROUP.
    pub group: u8,
    /// Multiframes from one such block to the next.
    pub multiframes: u8,
    /// Which of those multiframes holds it.
    pub multiframe: u8,
    /// Which CCCH block of that multiframe it is.
    pub block: u8,
}

impl PagingBlock {
    /// That of an IMSI which ends in these three `digits`, under CCCH_CONF, BS_AG_BLKS_RES and BS_PA_MFRMS, unless they
    /// leave no block for paging.
    pub fn new(digits: u16, ccch_conf: u8, agch_blocks: u8, multiframes: u8) -> Option<Self> {
        let all = if ccch_conf == COMBINED { COMBINED_BLOCKS } else { BLOCK_STARTS.len() as u8 };
        let blocks = all.checked_sub(agch_blocks)?;
        let groups = u32::from(blocks) * u32::from(multiframes);
        let index = u32::from(digits).checked_rem(u32::from(ccch_conf / 2 + 1) * groups)?;
        let group = (index % groups) as u8;
        let timeslot = (2 * (index / groups)) as u8;
        Some(Self {
            timeslot,
            group,
            multiframes,
            multiframe: group / blocks,
            block: agch_blocks + group % blocks,
        })
    }

    /// The frames from one such block to the next, and the first in which one starts.
    pub fn frames(self) -> (u32, u32) {
        let start = BLOCK_STARTS[usize::from(self.block) % BLOCK_STARTS.len()];
        (MULTIFRAME * u32::from(self.multiframes), MULTIFRAME * u32::from(self.multiframe) + start)
    }
}
