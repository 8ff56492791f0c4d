//! The identities of GMPRS-1 03.003 and TS 23.003, as validated types.
//!
//! Each has a text form, through `FromStr` and `Display`, and a wire form, through `from_wire` and `to_wire`.
//!
//! ```
//! use campon_l2::identity::{Imsi, Plmn};
//!
//! let imsi: Imsi = "246813579".parse()?;
//! assert_eq!(imsi.network(false).to_wire(), [0x42, 0xf6, 0x18]);
//! assert_ne!("001-01".parse::<Plmn>()?, "001-001".parse()?);
//! # Ok::<(), campon_l2::identity::IdentityError>(())
//! ```

mod apn;
mod area;
mod code;
mod digits;
mod equipment;
mod node;
mod number;
mod plmn;
mod subscriber;
mod temporary;

pub use apn::Apn;
pub use area::{Bsic, Cgi, Lai, Rai};
pub use code::{Ctsmsi, Fpbi, GroupCallReference, LsaId, Subsystem};
pub use equipment::{Imei, Imeisv};
pub use node::{GsnAddress, HlrId};
pub use number::{DataNumber, LocationNumber, Msisdn, Msrn, NodeNumber, Rszi};
pub use plmn::Plmn;
pub use subscriber::{Identity, Imsi};
pub use temporary::{Lmsi, PTmsi, Tlli, TlliKind, Tmsi};

/// Why text or octets are not an identity.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a valid {kind}: {problem}")]
pub struct IdentityError {
    kind: &'static str,
    problem: String,
}

impl IdentityError {
    fn new(kind: &'static str, problem: impl Into<String>) -> Self {
        Self { kind, problem: problem.into() }
    }
}

/// Fails with `problem` unless `condition` holds.
fn ensure(condition: bool, kind: &'static str, problem: &str) -> Result<(), IdentityError> {
    if condition { Ok(()) } else { Err(IdentityError::new(kind, problem)) }
}

fn exactly<const N: usize>(kind: &'static str, octets: &[u8]) -> Result<[u8; N], IdentityError> {
    octets
        .try_into()
        .map_err(|_| IdentityError::new(kind, format!("it takes {N} octets, not {}", octets.len())))
}

/// A number in decimal, or in hexadecimal after `0x`.
fn number<T: TryFrom<u32>>(kind: &'static str, name: &str, text: &str) -> Result<T, IdentityError> {
    let lower = text.trim().to_lowercase();
    let value =
        lower.strip_prefix("0x").map_or_else(|| lower.parse(), |digits| u32::from_str_radix(digits, 16));
    let largest = u32::MAX >> (32 - 8 * size_of::<T>());
    (value.ok().and_then(|value| value.try_into().ok())).ok_or_else(|| {
        IdentityError::new(kind, format!("the {name} must be a number from 0 to {largest}, not {text:?}"))
    })
}

#[cfg(test)]
mod tests;
