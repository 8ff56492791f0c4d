//! GSM system information, and notifications of group calls (TS 44.018 clause 9.1).
//!
//! ```
//! use campon_l2::{gsm::{Kind, Message}, hex};
//!
//! let block = hex::decode("59061a8be7d683080000000000000000000000ff010000")?;
//! let message = Message::decode(&block)?;
//! assert_eq!(message.kind, Kind::Si2);
//! assert_eq!(message.info().neighbours, Some(vec![124, 128, 975, 1023]));
//! assert_eq!(Message::decode(&message.encode()?)?, message);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assembly;
mod broadcast;
mod elements;
mod frequency_list;
mod group_call;
mod kind;
mod message;
mod other_radios;
pub(crate) mod range;
mod rest_octets;
mod sharing;
mod si10;
mod si13;
mod si2quater;

pub(crate) use assembly::CellAssembly;
pub use broadcast::{broadcast_cycle, extension_blocks};
pub use elements::{CellOptions, ControlChannel, RandomAccess, Reselection, Selection};
pub use frequency_list::{FrequencyList, ListFormat};
pub use group_call::{GroupCall, Priority, notifications};
pub use kind::Kind;
pub(crate) use kind::RADIO_RESOURCES;
pub use message::Message;
pub use other_radios::{LteCarrier, UmtsCarrier};
pub use sharing::{DomainBarring, ExtendedBarring, Operator, Subcategory};
pub use si10::{Neighbour, Si10};

/// The size of a block on GSM's control channels.
pub const BLOCK_OCTETS: usize = 23;
