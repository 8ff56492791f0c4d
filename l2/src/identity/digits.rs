//! Strings of decimal digits, and their packed forms.

use std::fmt;
use std::ops::RangeInclusive;

use super::{IdentityError, ensure};

const FILLER: u8 = 0xf;

/// Up to 19 digits, leading zeros included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Digits {
    pub(super) value: u64,
    pub(super) count: u8,
}

impl Digits {
    fn new(kind: &'static str, digits: &[u8], counts: RangeInclusive<usize>) -> Result<Self, IdentityError> {
        ensure(digits.iter().all(|&digit| digit < 10), kind, "it may hold only the digits 0 to 9")?;
        let expected = match (counts.start(), counts.end()) {
            (least, most) if least == most => least.to_string(),
            (least, most) => format!("{least} to {most}"),
        };
        ensure(
            counts.contains(&digits.len()),
            kind,
            &format!("it has {expected} digits, not {}", digits.len()),
        )?;
        Ok(Self {
            value: digits.iter().fold(0, |value, &digit| 10 * value + u64::from(digit)),
            count: digits.len() as u8,
        })
    }

    /// Reads digits that may be grouped with spaces or dashes.
    pub(super) fn parse(
        kind: &'static str,
        text: &str,
        counts: RangeInclusive<usize>,
    ) -> Result<Self, IdentityError> {
        let letters = text.chars().filter(|&letter| !letter.is_whitespace() && letter != '-');
        Self::new(
            kind,
            &letters
                .map(|letter| letter.to_digit(10).map_or(FILLER, |digit| digit as u8))
                .collect::<Vec<_>>(),
            counts,
        )
    }

    pub(super) fn iter(self) -> impl DoubleEndedIterator<Item = u8> {
        (0..self.count).rev().map(move |place| (self.value / 10u64.pow(place.into()) % 10) as u8)
    }

    /// The digits from `start`, `count` of them or as many as there are.
    pub(super) fn slice(self, start: u8, count: u8) -> Self {
        let count = count.min(self.count - start);
        Self {
            value: self.value / 10u64.pow((self.count - start - count).into()) % 10u64.pow(count.into()),
            count,
        }
    }

    /// Packs `lead` and the digits two to an octet, low half first, and fills the last with ones.
    pub(super) fn pack(self, lead: Option<u8>) -> Vec<u8> {
        let halves: Vec<u8> = lead.into_iter().chain(self.iter()).collect();
        halves.chunks(2).map(|pair| pair[0] | pair.get(1).unwrap_or(&FILLER) << 4).collect()
    }

    /// The inverse of [`pack`](Self::pack), leaving out `skip` half octets.
    pub(super) fn unpack(
        kind: &'static str,
        octets: &[u8],
        skip: usize,
        counts: RangeInclusive<usize>,
    ) -> Result<Self, IdentityError> {
        let mut digits: Vec<u8> =
            octets.iter().flat_map(|octet| [octet & 15, octet >> 4]).skip(skip).collect();
        while digits.pop_if(|digit| *digit == FILLER).is_some() {}
        Self::new(kind, &digits, counts)
    }

    /// As the value of a mobile identity of this type (TS 24.008 clause 10.5.1.4).
    pub(super) fn to_mobile_identity(self, identity_type: u8) -> Vec<u8> {
        self.pack(Some((self.count % 2) << 3 | identity_type))
    }

    pub(super) fn from_mobile_identity(
        kind: &'static str,
        octets: &[u8],
        identity_type: u8,
        counts: RangeInclusive<usize>,
    ) -> Result<Self, IdentityError> {
        let first = octets.first().copied().unwrap_or(0);
        ensure(
            first & 7 == identity_type,
            kind,
            &format!("its type of identity is {}, not {identity_type}", first & 7),
        )?;
        let digits = Self::unpack(kind, octets, 1, counts)?;
        ensure(
            first >> 3 & 1 == digits.count % 2,
            kind,
            "its odd/even bit contradicts the number of digits",
        )?;
        Ok(digits)
    }
}

impl fmt::Display for Digits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.iter().map(|digit| char::from(b'0' + digit)).collect::<String>())
    }
}
