//! The identities of areas and cells (GMPRS-1 03.003 clause 8).

use std::fmt;
use std::str::FromStr;

use super::{IdentityError, Plmn, ensure, exactly, number};

/// Splits the last dash-separated part off, which `example` shows.
fn split_last<'a>(
    kind: &'static str,
    text: &'a str,
    example: &str,
) -> Result<(&'a str, &'a str), IdentityError> {
    let parts = text.rsplit_once('-').filter(|_| text.matches('-').count() == example.matches('-').count());
    parts.ok_or_else(|| IdentityError::new(kind, format!("{text:?} should have the form {example}")))
}

/// A location area identification, written `MCC-MNC-LAC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lai {
    plmn: Plmn,
    lac: u16,
}

impl Lai {
    /// The code that marks a deleted location area (TS 24.008 clause 10.5.1.3).
    pub const DELETED_LAC: u16 = 0xfffe;

    /// An area with any code, since a network may broadcast a reserved one.
    pub fn new(plmn: Plmn, lac: u16) -> Self {
        Self { plmn, lac }
    }

    /// A GMR-1 area, whose code is a 6-bit MSC id and a 10-bit spot beam id (clause 8.1).
    pub fn of_beam(plmn: Plmn, msc_id: u8, spot_beam_id: u16) -> Result<Self, IdentityError> {
        ensure(
            msc_id < 64 && spot_beam_id < 1024,
            "LAI",
            "the MSC id is 0 to 63, and the spot beam id 0 to 1023",
        )?;
        Ok(Self::new(plmn, u16::from(msc_id) << 10 | spot_beam_id))
    }

    /// The network.
    pub fn plmn(self) -> Plmn {
        self.plmn
    }

    /// The location area code.
    pub fn lac(self) -> u16 {
        self.lac
    }

    /// In GMR-1, the switching centre or SGSN.
    pub fn msc_id(self) -> u8 {
        (self.lac >> 10) as u8
    }

    /// In GMR-1, the spot beam.
    pub fn spot_beam_id(self) -> u16 {
        self.lac & 0x3ff
    }

    /// Whether the code is one of the two that name no area (TS 23.003 clause 4.1).
    pub fn is_reserved(self) -> bool {
        [0, Self::DELETED_LAC].contains(&self.lac)
    }

    /// Reads five octets.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        let [plmn @ .., high, low] = exactly::<5>("LAI", octets)?;
        Ok(Self::new(Plmn::from_wire(&plmn)?, u16::from_be_bytes([high, low])))
    }

    /// Writes five octets.
    pub fn to_wire(self) -> [u8; 5] {
        let ([first, second, third], [high, low]) = (self.plmn.to_wire(), self.lac.to_be_bytes());
        [first, second, third, high, low]
    }
}

impl fmt::Display for Lai {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}-{}", self.plmn, self.lac))
    }
}

impl FromStr for Lai {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let (plmn, lac) = split_last("LAI", text, "MCC-MNC-LAC")?;
        let lai = Self::new(plmn.parse()?, number("LAI", "LAC", lac)?);
        ensure(!lai.is_reserved(), "LAI", "LACs 0 and 65534 are reserved")?;
        Ok(lai)
    }
}

/// An identity that is a location area and one more number.
macro_rules! within_area {
    ($(#[$doc:meta])* $name:ident, $kind:literal, $code:ident: $type:ty, $label:literal, $octets:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name {
            /// The location area.
            pub lai: Lai,
            #[doc = concat!("The ", $label, " within it.")]
            pub $code: $type,
        }

        impl $name {
            #[doc = concat!("Reads ", $octets, " octets.")]
            pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
                let [_, _, _, _, _, code @ ..] = exactly::<$octets>($kind, octets)?;
                Ok(Self { lai: Lai::from_wire(&octets[..5])?, $code: <$type>::from_be_bytes(code) })
            }

            #[doc = concat!("Writes ", $octets, " octets.")]
            pub fn to_wire(self) -> Vec<u8> {
                [&self.lai.to_wire()[..], &self.$code.to_be_bytes()].concat()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&format!("{}-{}", self.lai, self.$code))
            }
        }

        impl FromStr for $name {
            type Err = IdentityError;

            fn from_str(text: &str) -> Result<Self, IdentityError> {
                let (lai, code) = split_last($kind, text, concat!("MCC-MNC-LAC-", $label))?;
                Ok(Self { lai: lai.parse()?, $code: number($kind, $label, code)? })
            }
        }
    };
}

within_area! {
    /// A routing area identification (clause 8.2), written `MCC-MNC-LAC-RAC`.
    Rai, "RAI", rac: u8, "RAC", 6
}

within_area! {
    /// A cell global identification (clause 8.3.1), written `MCC-MNC-LAC-CI`.
    Cgi, "CGI", ci: u16, "CI", 7
}

/// A base station identity code (clause 8.3.2), written as a number from 0 to 63 or as `NCC-BCC`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bsic(u8);

impl Bsic {
    /// From its six bits.
    pub fn new(code: u8) -> Result<Self, IdentityError> {
        ensure(code < 64, "BSIC", "it has six bits, so it is 0 to 63").map(|()| Self(code))
    }

    /// The network colour code.
    pub fn ncc(self) -> u8 {
        self.0 >> 3
    }

    /// The base station colour code, which also picks the training sequence.
    pub fn bcc(self) -> u8 {
        self.0 & 7
    }

    /// Reads one octet, whose two high bits must be zero.
    pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
        Self::new(exactly::<1>("BSIC", octets)?[0])
    }

    /// Writes one octet.
    pub fn to_wire(self) -> [u8; 1] {
        [self.0]
    }
}

impl fmt::Display for Bsic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Bsic {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        let Some((ncc, bcc)) = text.split_once(['-', '/']) else {
            return Self::new(number("BSIC", "code", text)?);
        };
        let (ncc, bcc): (u8, u8) = (number("BSIC", "NCC", ncc)?, number("BSIC", "BCC", bcc)?);
        ensure(ncc < 8 && bcc < 8, "BSIC", "each colour code is 0 to 7").map(|()| Self(ncc << 3 | bcc))
    }
}
