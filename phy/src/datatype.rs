//! How a complex sample is stored.

use std::fmt;

/// The number format of I and of Q.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    F32,
    F64,
}

/// Each with its name in SigMF, and its size in bytes.
pub(crate) const ENCODINGS: [(Encoding, &str, usize); 8] = [
    (Encoding::U8, "u8", 1),
    (Encoding::I8, "i8", 1),
    (Encoding::U16, "u16", 2),
    (Encoding::I16, "i16", 2),
    (Encoding::U32, "u32", 4),
    (Encoding::I32, "i32", 4),
    (Encoding::F32, "f32", 4),
    (Encoding::F64, "f64", 8),
];

/// A sample format: I then Q, in any complex datatype of SigMF.
///
/// It parses from SigMF's names (`cu8`, `ci16_le`, `cf32_be`) and from the common `cs8`, `cs16` and `cf32`.
/// Without a suffix it is little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    pub(crate) encoding: Encoding,
    pub(crate) big_endian: bool,
}

impl Datatype {
    /// Unsigned bytes, as `rtl_sdr` writes.
    pub const CU8: Self = Self::little(Encoding::U8);
    /// Signed bytes, as `hackrf_transfer` writes.
    pub const CI8: Self = Self::little(Encoding::I8);
    /// Little-endian signed 16-bit integers.
    pub const CI16: Self = Self::little(Encoding::I16);
    /// Little-endian floats, as GNU Radio writes.
    pub const CF32: Self = Self::little(Encoding::F32);

    pub(crate) const fn little(encoding: Encoding) -> Self {
        Self { encoding, big_endian: false }
    }

    /// The size of one complex sample.
    pub fn sample_bytes(self) -> usize {
        2 * ENCODINGS[self.encoding as usize].2
    }
}

impl fmt::Display for Datatype {
    /// SigMF's name for the datatype.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, name, width) = ENCODINGS[self.encoding as usize];
        let order = match (width, self.big_endian) {
            (1, _) => "",
            (_, true) => "_be",
            (_, false) => "_le",
        };
        write!(f, "c{name}{order}")
    }
}
