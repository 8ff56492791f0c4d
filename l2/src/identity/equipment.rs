//! The identities of equipment (GMPRS-1 03.003 clause 10).

use std::fmt;
use std::str::FromStr;

use super::digits::Digits;
use super::{IdentityError, ensure};

/// An international mobile equipment identity: type allocation code, serial number and check digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Imei(Digits);

impl Imei {
    /// The eight digits that name the model. Phase 2 splits them into a type approval and a final assembly code.
    pub fn tac(self) -> String {
        self.0.slice(0, 8).to_string()
    }

    /// The six-digit serial number.
    pub fn serial(self) -> String {
        self.0.slice(8, 6).to_string()
    }

    /// The Luhn check digit (TS 23.003 annex B).
    pub fn check_digit(self) -> u8 {
        let doubled =
            |(place, digit): (usize, u8)| if place % 2 == 1 { 2 * digit % 10 + digit / 5 } else { digit };
        (10 - self.0.iter().enumerate().map(doubled).sum::<u8>() % 10) % 10
    }

    /// Reads the value of a mobile identity (TS 24.008 clause 10.5.1.4), whose last digit is a spare.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        Digits::from_mobile_identity("IMEI", octets, 2, 15..=15).map(|digits| Self(digits.slice(0, 14)))
    }

    /// Writes the value of a mobile identity, with zero in place of the check digit.
    pub fn to_wire(self) -> Vec<u8> {
        Digits { value: 10 * self.0.value, count: 15 }.to_mobile_identity(2)
    }
}

impl fmt::Display for Imei {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}", self.0, self.check_digit()))
    }
}

impl FromStr for Imei {
    type Err = IdentityError;

    /// Reads 15 digits, or 14 without the check digit.
    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let digits = Digits::parse("IMEI", text, 14..=15)?;
        let imei = Self(digits.slice(0, 14));
        let right = digits.iter().nth(14).is_none_or(|given| given == imei.check_digit());
        ensure(right, "IMEI", &format!("its check digit should be {}", imei.check_digit())).map(|()| imei)
    }
}

/// An IMEI with a two-digit software version in place of the check digit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Imeisv(Digits);

impl Imeisv {
    fn new(digits: Digits) -> Result<Self, IdentityError> {
        ensure(digits.value % 100 != 99, "IMEISV", "software version 99 is reserved").map(|()| Self(digits))
    }

    /// The equipment.
    pub fn imei(self) -> Imei {
        Imei(self.0.slice(0, 14))
    }

    /// The software version number.
    pub fn software_version(self) -> u8 {
        (self.0.value % 100) as u8
    }

    /// Reads the value of a mobile identity (TS 24.008 clause 10.5.1.4).
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        Self::new(Digits::from_mobile_identity("IMEISV", octets, 3, 16..=16)?)
    }

    /// Writes the value of a mobile identity.
    pub fn to_wire(self) -> Vec<u8> {
        self.0.to_mobile_identity(3)
    }
}

impl fmt::Display for Imeisv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Imeisv {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        Self::new(Digits::parse("IMEISV", text, 16..=16)?)
    }
}
