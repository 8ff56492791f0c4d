//! The identity of a network.

use std::fmt;
use std::str::FromStr;

use super::digits::Digits;
use super::{IdentityError, ensure, exactly};

const KIND: &str = "PLMN";

/// A mobile country code and network code. It keeps the network code's length: 001-01 is not 001-001.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Plmn {
    mcc: u16,
    mnc: u16,
    mnc_length: u8,
}

impl Plmn {
    /// From five or six digits.
    pub(super) fn from_digits(digits: Digits) -> Self {
        Self {
            mcc: digits.slice(0, 3).value as u16,
            mnc: digits.slice(3, 3).value as u16,
            mnc_length: digits.count - 3,
        }
    }

    /// The country code as a number. Its text has three digits.
    pub fn mcc(self) -> u16 {
        self.mcc
    }

    /// The network code as a number. Its text has [`mnc_length`](Self::mnc_length) digits.
    pub fn mnc(self) -> u16 {
        self.mnc
    }

    /// 2 or 3.
    pub fn mnc_length(self) -> u8 {
        self.mnc_length
    }

    /// The country code with its leading zeros.
    pub fn mcc_text(self) -> String {
        format!("{:03}", self.mcc)
    }

    /// The network code with its leading zeros.
    pub fn mnc_text(self) -> String {
        format!("{:01$}", self.mnc, self.mnc_length.into())
    }

    /// Reads three octets (TS 24.008 clause 10.5.1.3).
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        let [first, second, third] = exactly(KIND, octets)?;
        // The third digit of the network code sits beside that of the country code.
        let in_order = [first, second & 15 | third << 4, third >> 4 | second & 0xf0];
        Digits::unpack(KIND, &in_order, 0, 5..=6).map(Self::from_digits)
    }

    /// Writes three octets.
    pub fn to_wire(self) -> [u8; 3] {
        let value = u64::from(self.mcc) * 10u64.pow(self.mnc_length.into()) + u64::from(self.mnc);
        let in_order = Digits { value, count: 3 + self.mnc_length }.pack(None);
        [in_order[0], in_order[1] & 15 | in_order[2] & 0xf0, in_order[1] >> 4 | in_order[2] << 4]
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.mcc_text(), self.mnc_text()))
    }
}

impl FromStr for Plmn {
    type Err = IdentityError;

    /// Reads `234-01`, `234 01` or `23401`.
    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let problem =
            format!("{text:?} should be a three-digit MCC and a two- or three-digit MNC, such as \"234-01\"");
        ensure(text.trim().split_once(['-', ' ']).is_none_or(|(mcc, _)| mcc.len() == 3), KIND, &problem)?;
        Digits::parse(KIND, text, 5..=6).map(Self::from_digits).map_err(|_| IdentityError::new(KIND, problem))
    }
}
