//! The permanent identity of a subscriber, and the choice between that and the temporary one.

use std::fmt;
use std::str::FromStr;

use super::digits::Digits;
use super::{IdentityError, Plmn, Tmsi};

const KIND: &str = "IMSI";
const IDENTITY_TYPE: u8 = 1;

/// An international mobile subscriber identity (TS 23.003 clause 2.2): 6 to 15 digits.
///
/// It does not show where its network code ends; a SIM keeps that apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Imsi(Digits);

impl Imsi {
    /// The network that issued it, read with a code of three digits or of two.
    pub fn network(self, three_digits: bool) -> Plmn {
        Plmn::from_digits(self.0.slice(0, 5 + u8::from(three_digits)))
    }

    /// The last three digits, which choose the paging group.
    pub fn modulo_1000(self) -> u16 {
        (self.0.value % 1000) as u16
    }

    /// Reads the value of a mobile identity (TS 24.008 clause 10.5.1.4).
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        Digits::from_mobile_identity(KIND, octets, IDENTITY_TYPE, 6..=15).map(Self)
    }

    /// Writes the value of a mobile identity.
    pub fn to_wire(self) -> Vec<u8> {
        self.0.to_mobile_identity(IDENTITY_TYPE)
    }
}

impl fmt::Display for Imsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Imsi {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        Digits::parse(KIND, text, 6..=15).map(Self)
    }
}

/// How a subscriber is named on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The permanent identity.
    Imsi(Imsi),
    /// The temporary one.
    Tmsi(Tmsi),
}

impl Identity {
    const TMSI_TYPE: u8 = 4;

    /// Reads the value of a mobile identity (TS 24.008 clause 10.5.1.4).
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        match octets {
            [first, tmsi @ ..] if first & 7 == Self::TMSI_TYPE => Tmsi::from_wire(tmsi).map(Self::Tmsi),
            _ => Imsi::from_wire(octets).map(Self::Imsi),
        }
    }

    /// Writes the value of a mobile identity.
    pub fn to_wire(self) -> Vec<u8> {
        match self {
            Self::Imsi(imsi) => imsi.to_wire(),
            Self::Tmsi(tmsi) => [&[0xf0 | Self::TMSI_TYPE][..], &tmsi.to_wire()].concat(),
        }
    }
}
