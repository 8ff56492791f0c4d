//! The temporary identities: four octets each, written as eight hex digits (TS 23.003 clauses 2.4 to 2.6).

use std::fmt;
use std::str::FromStr;

use super::{IdentityError, ensure, exactly};
use crate::hex;

macro_rules! four_octets {
    ($(#[$doc:meta])* $name:ident, $kind:literal, $valid:expr, $problem:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// Checks that `value` is not a reserved one.
            pub fn new(value: u32) -> Result<Self, IdentityError> {
                let valid: fn(u32) -> bool = $valid;
                ensure(valid(value), $kind, $problem).map(|()| Self(value))
            }

            /// Reads four octets.
            pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
                Self::new(u32::from_be_bytes(exactly($kind, octets)?))
            }

            /// Writes four octets.
            pub fn to_wire(self) -> [u8; 4] {
                self.0.to_be_bytes()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&hex::encode(&self.to_wire()))
            }
        }

        impl FromStr for $name {
            type Err = IdentityError;

            fn from_str(text: &str) -> Result<Self, IdentityError> {
                Self::from_wire(&hex::decode(text).map_err(|error| IdentityError::new($kind, error.to_string()))?)
            }
        }
    };
}

four_octets! {
    /// A temporary mobile subscriber identity. A terminal does not check its top bits.
    Tmsi, "TMSI", |value| value != u32::MAX, "all ones means that there is none"
}

four_octets! {
    /// The same for packet services.
    PTmsi, "P-TMSI", |value| value != u32::MAX, "all ones means that there is none"
}

four_octets! {
    /// A local mobile station identity, which speeds up searches in a visitor register.
    Lmsi, "LMSI", |value| value != 0, "zero is reserved"
}

four_octets! {
    /// A temporary logical link identity, which addresses a terminal in packet mode.
    Tlli, "TLLI", |value| Tlli(value).kind() != TlliKind::Reserved, "those that start with the bits 0110, 010 or 001 are reserved"
}

impl Tmsi {
    /// Whether its top bits are those that an SGSN gives a P-TMSI, not those of a visitor register.
    pub fn is_from_sgsn(self) -> bool {
        self.0 >> 30 == 0b11
    }
}

/// How a TLLI was made, as its top bits show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TlliKind {
    /// From a P-TMSI of this routing area.
    Local,
    /// From a P-TMSI of another.
    Foreign,
    /// By a terminal that has no P-TMSI.
    Random,
    /// By the SGSN.
    Auxiliary,
    /// From a radio network temporary identity.
    GRnti,
    /// No valid TLLI has this kind.
    Reserved,
}

impl Tlli {
    /// The TLLI to use in the routing area that gave `identity`.
    pub fn local(identity: PTmsi) -> Self {
        Self(0b11 << 30 | identity.0)
    }

    /// The TLLI to use in any other.
    pub fn foreign(identity: PTmsi) -> Self {
        Self(0b10 << 30 | identity.0 & (u32::MAX >> 2))
    }

    /// The TLLI of a terminal without a P-TMSI, from the low 27 bits of `random`.
    pub fn random(random: u32) -> Self {
        Self(0b01111 << 27 | random & (u32::MAX >> 5))
    }

    /// How it was made.
    pub fn kind(self) -> TlliKind {
        match self.0 >> 27 {
            0b11000.. => TlliKind::Local,
            0b10000.. => TlliKind::Foreign,
            0b01111 => TlliKind::Random,
            0b01110 => TlliKind::Auxiliary,
            ..0b00100 => TlliKind::GRnti,
            _ => TlliKind::Reserved,
        }
    }
}
