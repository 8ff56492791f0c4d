//! The addresses of a network's own nodes (GMPRS-1 03.003 clauses 7.7, 7.8 and 9; TS 23.003 clause 5).

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use super::digits::Digits;
use super::{IdentityError, Imsi};

/// The first octet of a GSN address: its type in two bits, and its length in six.
const IPV4: u8 = 4;
const IPV6: u8 = 1 << 6 | 16;

/// The IP address of a GPRS support node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GsnAddress(pub IpAddr);

impl GsnAddress {
    const KIND: &str = "GSN address";

    /// Reads an octet of type and length, and the address.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        let address = match octets {
            [IPV4, address @ ..] => <[u8; 4]>::try_from(address).ok().map(IpAddr::from),
            [IPV6, address @ ..] => <[u8; 16]>::try_from(address).ok().map(IpAddr::from),
            _ => None,
        };
        address.map(Self).ok_or(IdentityError::new(Self::KIND, "it is 04 and four octets, or 50 and sixteen"))
    }

    /// The inverse of [`from_wire`](Self::from_wire).
    pub fn to_wire(self) -> Vec<u8> {
        match self.0 {
            IpAddr::V4(address) => [&[IPV4], &address.octets()[..]].concat(),
            IpAddr::V6(address) => [&[IPV6], &address.octets()[..]].concat(),
        }
    }
}

impl fmt::Display for GsnAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for GsnAddress {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let problem =
            |_| IdentityError::new(Self::KIND, format!("{text:?} is neither an IPv4 nor an IPv6 address"));
        text.trim().parse().map(Self).map_err(problem)
    }
}

/// The leading digits that the IMSIs of one home location register share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HlrId(Digits);

impl HlrId {
    const KIND: &str = "HLR id";
    /// At least a country's and a network's code.
    const LENGTHS: std::ops::RangeInclusive<usize> = 5..=15;

    /// Whether the register holds this subscriber.
    pub fn holds(self, imsi: Imsi) -> bool {
        imsi.to_string().starts_with(&self.to_string())
    }

    /// Reads packed digits.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        Digits::unpack(Self::KIND, octets, 0, Self::LENGTHS).map(Self)
    }

    /// Writes packed digits.
    pub fn to_wire(self) -> Vec<u8> {
        self.0.pack(None)
    }
}

impl fmt::Display for HlrId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for HlrId {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        Digits::parse(Self::KIND, text, Self::LENGTHS).map(Self)
    }
}
