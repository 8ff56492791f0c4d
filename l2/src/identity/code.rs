//! The identities that are a field of bits (TS 23.003 clauses 7, 8, 10 and 11). On the wire each fills the high bits of
//! as few octets as hold it.

use std::fmt;
use std::str::FromStr;

use super::{IdentityError, ensure, exactly, number};

macro_rules! bit_field {
    ($(#[$doc:meta])* $name:ident, $kind:literal, $bits:literal, $largest:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            const OCTETS: usize = usize::div_ceil($bits, 8);

            /// Checks that `number` is in range.
            pub fn new(number: u32) -> Result<Self, IdentityError> {
                ensure(number <= $largest, $kind, &format!("it is 0 to {}", $largest)).map(|()| Self(number))
            }

            /// The whole of it as a number.
            pub fn number(self) -> u32 {
                self.0
            }

            #[doc = concat!("Reads the first ", $bits, " bits of as many octets as they take.")]
            pub fn from_wire(octets: &[u8]) -> Result<Self, IdentityError> {
                let mut padded = [0; 4];
                padded[..Self::OCTETS].copy_from_slice(&exactly::<{ Self::OCTETS }>($kind, octets)?);
                Self::new(u32::from_be_bytes(padded) >> (32 - $bits))
            }

            /// The inverse of [`from_wire`](Self::from_wire).
            pub fn to_wire(self) -> Vec<u8> {
                (self.0 << (32 - $bits)).to_be_bytes()[..Self::OCTETS].into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = IdentityError;

            fn from_str(text: &str) -> Result<Self, IdentityError> {
                Self::new(number($kind, "value", text).map_err(|_| {
                    IdentityError::new($kind, format!("it is a number from 0 to {}, not {text:?}", $largest))
                })?)
            }
        }
    };
}

bit_field! {
    /// The reference of a voice group call or voice broadcast: up to eight digits, those of its area and then those of its
    /// group (clause 7.3).
    GroupCallReference, "group call reference", 27, 99_999_999
}

bit_field! {
    /// The identity of a localised service area (clause 11).
    LsaId, "LSA ID", 24, 0xff_ffff
}

bit_field! {
    /// An SCCP subsystem number (clause 8).
    Subsystem, "subsystem number", 8, 255
}

bit_field! {
    /// A subscriber's identity in a cordless telephony system (clause 10.2).
    Ctsmsi, "CTSMSI", 22, 0x3f_ffff
}

bit_field! {
    /// The identity that the fixed part of a cordless system broadcasts (clause 10.3).
    Fpbi, "FPBI", 19, 0x7_ffff
}

impl GroupCallReference {
    /// Each network says where the area ends. Railways give the group three digits, and so does campon.
    const GROUPS: u32 = 1000;

    /// The group, if it has three digits.
    pub fn group(self) -> u32 {
        self.0 % Self::GROUPS
    }

    /// The group call area in that case.
    pub fn area(self) -> u32 {
        self.0 / Self::GROUPS
    }

    /// Whether it ends in the digits of `group`, of which there are at least three.
    pub fn is_of(self, group: u32) -> bool {
        let modulus = 10u64.pow(group.checked_ilog10().unwrap_or(0) + 1).max(Self::GROUPS.into());
        u64::from(self.0) % modulus == u64::from(group)
    }
}

impl LsaId {
    /// Whether it means the same in every network.
    pub fn is_universal(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Subsystem {
    /// What it is allocated to in GSM and UMTS, if anything.
    pub fn name(self) -> Option<&'static str> {
        const GLOBAL: [&str; 4] = ["HLR", "VLR", "MSC", "EIR"];
        const BETWEEN_NETWORKS: [&str; 6] = ["GMLC", "CAP", "gsmSCF", "SIWF", "SGSN", "GGSN"];
        const WITHIN_A_NETWORK: [&str; 7] =
            ["CSS", "PCAP", "BSC (BSSAP-LE)", "MSC (BSSAP-LE)", "SMLC (BSSAP-LE)", "BSS O&M", "BSSAP"];
        let runs: [(u32, &[&str]); 4] =
            [(6, &GLOBAL), (142, &["RANAP", "RNSAP"]), (145, &BETWEEN_NETWORKS), (248, &WITHIN_A_NETWORK)];
        runs.into_iter().find_map(|(first, names)| names.get(self.0.checked_sub(first)? as usize).copied())
    }
}

impl Ctsmsi {
    /// Its type, which its two high bits give.
    pub fn kind(self) -> &'static str {
        ["default individual", "reserved", "assigned individual", "assigned group"][self.0 as usize >> 20]
    }
}

impl Fpbi {
    /// Whether it is of class B, a system of several cells. A reserved class counts as A.
    pub fn is_multi_cell(self) -> bool {
        self.0 >> 17 == 1
    }

    /// The training sequence code, which is its three low bits.
    pub fn training(self) -> u8 {
        self.0 as u8 & 7
    }
}
