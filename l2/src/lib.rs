//! Layer 2 of campon: broadcast blocks in; messages and assembled cells out, and back again.
//!
//! [`gsm`] and [`gmr1`] decode and encode single blocks. A [`Survey`] takes the physical layer's reports
//! and assembles each signal's blocks into a [`CellInfo`], the one description that both systems share.
//!
//! ```
//! use campon_l2::{gsm::Message, hex};
//!
//! let message = Message::decode(&hex::decode("49061b3b2d72f2203aa8d0033c546506b900008020420b")?)?;
//! assert_eq!(message.info().lai.unwrap().to_string(), "272-02-15016");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod barring;
mod bits;
mod cell;
pub mod cell_broadcast;
mod error;
mod fields;
pub mod gmr1;
mod grammar;
pub mod gsm;
pub mod hex;
pub mod identity;
pub mod lapdm;
mod position;
pub mod signalling;
mod survey;

pub use barring::{AccessClasses, Barring};
pub use cell::CellInfo;
pub use error::{DecodeError, EncodeError};
pub use fields::{Fields, Value};
pub use position::Position;
pub use survey::{Cell, CellId, Survey, Update};
