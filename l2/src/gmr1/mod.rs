//! GMR-1 system information.
//!
//! The text of GMR-1 04.008 was not available. The layouts are the field widths that Wireshark and pycrate
//! record, checked against blocks from a Thuraya beam. A segment whose layout is unknown is kept as bits.
//!
//! ```
//! use campon_l2::{CellInfo, gmr1, identity::Lai};
//!
//! let mut beam = CellInfo::default();
//! beam.lai = Some(Lai::of_beam("901-05".parse()?, 1, 288)?);
//! let blocks = gmr1::broadcast_cycle(&beam, 0)?;
//! let message = gmr1::Message::decode(&blocks[1])?;
//! assert_eq!((message.segment, message.info().lai), ("3a", beam.lai));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod beam;
mod broadcast;
mod meaning;
mod message;
mod pointing;
mod segments;

pub(crate) use assembly::BeamAssembly;
pub use beam::{Beam, NeighbourBeam, Satellite};
pub use broadcast::broadcast_cycle;
pub use message::Message;
pub use pointing::Pointing;

pub use crate::Position;

/// The size of a block on GMR-1's BCCH.
pub const BLOCK_OCTETS: usize = 24;
/// Frames from one block to the next.
const BLOCK_FRAMES: u32 = 8;
const FRAME_SECONDS: f64 = 0.04;
/// Where the frame number's fields run out. Whether it wraps there or sooner is not known.
const FRAME_NUMBERS: u32 = 8192 * 64;
