//! The few messages with which a terminal registers: on the common channels, and on a dedicated one.
//!
//! These are only for a network on the same machine. Messages on the common channels are only ever compared
//! with the terminal's own requests and identities; nothing here yields anybody else's.
//!
//! ```
//! use campon_l2::signalling::NetworkMessage;
//!
//! assert_eq!(NetworkMessage::decode(&[0x05, 0x04, 11]), NetworkMessage::UpdateReject { cause: 11, back_off: false });
//! ```

mod common;
mod dedicated;

pub use common::{Assignment, CommonMessage, Request};
pub use dedicated::{IdentityType, NetworkMessage, TerminalMessage, UpdateKind};

/// Splits a value that follows its length from what comes after it.
fn length_and_value(octets: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&length, rest) = octets.split_first()?;
    rest.split_at_checked(length.into())
}

/// The value of the optional element with this tag (TS 24.007 clause 11.2.4).
fn optional_element(mut octets: &[u8], wanted: u8) -> Option<&[u8]> {
    loop {
        let (&tag, rest) = octets.split_first()?;
        // A tag with its top bit set is the whole element.
        let (value, rest) = if tag & 0x80 != 0 { (&[][..], rest) } else { length_and_value(rest)? };
        if tag == wanted {
            return Some(value);
        }
        octets = rest;
    }
}
