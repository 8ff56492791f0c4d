//! Telephone numbers, and the zones that are named after them (GMPRS-1 03.003 clauses 7.3 to 7.5, 8.4, 8.5 and 9.1).

use std::fmt;
use std::str::FromStr;

use super::digits::Digits;
use super::{IdentityError, ensure, number};

/// The octet before the digits: an international number in the E.164 plan (TS 24.008 clause 10.5.4.7).
const INTERNATIONAL: u8 = 0x91;

/// The same in the X.121 plan.
const INTERNATIONAL_DATA: u8 = 0x93;

/// An international number, or its start: at most 15 digits, of which the country code comes first.
fn international(kind: &'static str, digits: Result<Digits, IdentityError>) -> Result<Digits, IdentityError> {
    let digits = digits?;
    ensure(digits.iter().next() != Some(0), kind, "it starts with a country code, and none starts with 0")
        .map(|()| digits)
}

fn parse_number(kind: &'static str, text: &str) -> Result<Digits, IdentityError> {
    international(kind, Digits::parse(kind, text.trim().trim_start_matches('+'), 2..=15))
}

fn unpack_number(kind: &'static str, octets: &[u8]) -> Result<Digits, IdentityError> {
    ensure(
        octets.first() == Some(&INTERNATIONAL),
        kind,
        "it must start with 91, which marks an international E.164 number",
    )?;
    international(kind, Digits::unpack(kind, &octets[1..], 0, 2..=15))
}

fn pack_number(digits: Digits) -> Vec<u8> {
    [vec![INTERNATIONAL], digits.pack(None)].concat()
}

macro_rules! telephone_number {
    ($(#[$doc:meta])* $name:ident, $kind:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(Digits);

        impl $name {
            /// Reads a type-of-number octet and packed digits.
            pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
                unpack_number($kind, octets).map(Self)
            }

            /// Writes a type-of-number octet and packed digits.
            pub fn to_wire(self) -> Vec<u8> {
                pack_number(self.0)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&format!("+{}", self.0))
            }
        }

        impl FromStr for $name {
            type Err = IdentityError;

            fn from_str(text: &str) -> Result<Self, IdentityError> {
                parse_number($kind, text).map(Self)
            }
        }
    };
}

telephone_number! {
    /// A subscriber's international telephone number.
    Msisdn, "MSISDN"
}

telephone_number! {
    /// The number by which a call is routed to a roaming subscriber. A handover number has the same form.
    Msrn, "MSRN"
}

telephone_number! {
    /// The number of a place in a network.
    LocationNumber, "location number"
}

telephone_number! {
    /// The number by which signalling is routed to a switching centre, a location register or a GPRS support node.
    NodeNumber, "node number"
}

/// A subscriber's international data number: four digits of data network and up to ten more (ITU-T X.121).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DataNumber(Digits);

impl DataNumber {
    const KIND: &str = "data number";
    const LENGTHS: std::ops::RangeInclusive<usize> = 5..=14;

    /// The data network identification code.
    pub fn network(self) -> String {
        self.0.slice(0, 4).to_string()
    }

    /// Reads a type-of-number octet and packed digits.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        let problem = "it must start with 93, which marks an international X.121 number";
        ensure(octets.first() == Some(&INTERNATIONAL_DATA), Self::KIND, problem)?;
        Digits::unpack(Self::KIND, &octets[1..], 0, Self::LENGTHS).map(Self)
    }

    /// Writes a type-of-number octet and packed digits.
    pub fn to_wire(self) -> Vec<u8> {
        [vec![INTERNATIONAL_DATA], self.0.pack(None)].concat()
    }
}

impl fmt::Display for DataNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for DataNumber {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        Digits::parse(Self::KIND, text, Self::LENGTHS).map(Self)
    }
}

/// A regional subscription zone identity: a network's country and destination code, and a zone code.
/// It is written `+88216/5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rszi {
    network: Digits,
    zone: u16,
}

impl Rszi {
    /// The country code and national destination code.
    pub fn network(self) -> String {
        format!("+{}", self.network)
    }

    /// The zone code.
    pub fn zone(self) -> u16 {
        self.zone
    }

    /// Reads the network as an [`Msisdn`] is coded, then two octets of zone code. Only those two are ever
    /// signalled, so putting them together in this way is our own convention.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        let (network, zone) = octets
            .split_last_chunk()
            .ok_or(IdentityError::new("RSZI", "it ends in two octets of zone code"))?;
        Ok(Self { network: unpack_number("RSZI", network)?, zone: u16::from_be_bytes(*zone) })
    }

    /// The inverse of [`from_wire`](Self::from_wire).
    pub fn to_wire(self) -> Vec<u8> {
        [pack_number(self.network), self.zone.to_be_bytes().into()].concat()
    }
}

impl fmt::Display for Rszi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}/{}", self.network(), self.zone))
    }
}

impl FromStr for Rszi {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let (network, zone) = text
            .split_once('/')
            .ok_or(IdentityError::new("RSZI", "it has the form +CCNDC/ZONE, such as +88216/5"))?;
        Ok(Self { network: parse_number("RSZI", network)?, zone: number("RSZI", "zone code", zone)? })
    }
}
