//! Where GSM's logical channels lie in its frames (TS 45.002). None of this needs a receiver.

mod blocks;
pub(crate) mod cbch;
pub(crate) mod frame;
pub(crate) mod paging;

pub use blocks::{Sdcch, common_block, is_access_slot};
pub use frame::{FRAME_SECONDS, HYPERFRAME};
pub use paging::PagingBlock;
