//! Stored samples to complex floats with a full scale of 1, and back.

use super::{C32, kernel, larger, largest, total};
use crate::datatype::{Datatype, Encoding};

/// Floats beyond this are damage, not signal; their squares would overflow further on.
const LARGEST_FLOAT: f32 = 1e10;

/// How large some samples are.
#[derive(Clone, Copy)]
pub(crate) struct Envelope {
    pub(crate) energy: f32,
    /// The largest square of an I or a Q.
    pub(crate) largest_square: f32,
}

/// The stores set the pace, so measuring on the way costs next to nothing.
#[inline(always)]
fn each<const WIDTH: usize>(bytes: &[u8], out: &mut [C32], value: impl Fn([u8; WIDTH]) -> f32) -> Envelope {
    const LANES: usize = 32;
    let count = out.len().min(bytes.len() / (2 * WIDTH));
    let (words, last_words) = bytes.as_chunks::<WIDTH>().0[..2 * count].as_chunks::<LANES>();
    let (parts, last_parts) =
        bytemuck::cast_slice_mut::<C32, f32>(&mut out[..count]).as_chunks_mut::<LANES>();
    let (mut sums, mut peaks) = ([0.0; LANES], [0.0; LANES]);
    for (parts, words) in parts.iter_mut().zip(words) {
        for lane in 0..LANES {
            parts[lane] = value(words[lane]);
            let square = parts[lane] * parts[lane];
            (sums[lane], peaks[lane]) = (sums[lane] + square, larger(peaks[lane], square));
        }
    }
    let (mut energy, mut largest_square) = (total(sums), largest(peaks));
    for (part, &word) in last_parts.iter_mut().zip(last_words) {
        *part = value(word);
        (energy, largest_square) = (energy + *part * *part, larger(largest_square, *part * *part));
    }
    Envelope { energy, largest_square }
}

#[inline(always)]
fn ordered<const WIDTH: usize>(
    bytes: &[u8],
    big: bool,
    out: &mut [C32],
    value: impl Fn([u8; WIDTH]) -> f32,
) -> Envelope {
    if big {
        each(bytes, out, |mut word: [u8; WIDTH]| {
            word.reverse();
            value(word)
        })
    } else {
        each(bytes, out, value)
    }
}

#[inline(always)]
fn sane(value: f32) -> f32 {
    if value.abs() < LARGEST_FLOAT { value } else { 0.0 }
}

kernel! {
    /// Converts as many whole samples as both slices hold. NaNs and infinities become zero.
    pub(crate) fn to_complex(datatype: Datatype, bytes: &[u8], out: &mut [C32]) -> Envelope {
        const HALF_16: f32 = 32_768.0;
        const HALF_32: f32 = 2_147_483_648.0;
        let big = datatype.big_endian;
        match datatype.encoding {
            Encoding::U8 => each(bytes, out, |[byte]| (f32::from(byte) - 127.5) / 128.0),
            Encoding::I8 => each(bytes, out, |[byte]| f32::from(byte as i8) / 128.0),
            Encoding::U16 => ordered(bytes, big, out, |w| f32::from(u16::from_le_bytes(w)) / HALF_16 - 1.0),
            Encoding::I16 => ordered(bytes, big, out, |w| f32::from(i16::from_le_bytes(w)) / HALF_16),
            Encoding::U32 => {
                ordered(bytes, big, out, |w| (u32::from_le_bytes(w) ^ 1 << 31) as i32 as f32 / HALF_32)
            }
            Encoding::I32 => ordered(bytes, big, out, |w| i32::from_le_bytes(w) as f32 / HALF_32),
            Encoding::F32 => ordered(bytes, big, out, |w| sane(f32::from_le_bytes(w))),
            Encoding::F64 => ordered(bytes, big, out, |w| sane(f64::from_le_bytes(w) as f32)),
        }
    }
}

/// Appends `samples` to `bytes`, clipping at full scale where the datatype is an integer.
pub(crate) fn from_complex(datatype: Datatype, samples: &[C32], bytes: &mut Vec<u8>) {
    for value in samples.iter().flat_map(|sample| [sample.re, sample.im]) {
        let (start, wide) = (bytes.len(), f64::from(value));
        match datatype.encoding {
            Encoding::U8 => bytes.push((value * 128.0 + 128.0) as u8),
            Encoding::I8 => bytes.push((value * 128.0).round() as i8 as u8),
            Encoding::U16 => bytes.extend((((value + 1.0) * 32_768.0).round() as u16).to_le_bytes()),
            Encoding::I16 => bytes.extend(((value * 32_768.0).round() as i16).to_le_bytes()),
            Encoding::U32 => bytes.extend((((wide + 1.0) * 2f64.powi(31)) as u32).to_le_bytes()),
            Encoding::I32 => bytes.extend(((wide * 2f64.powi(31)) as i32).to_le_bytes()),
            Encoding::F32 => bytes.extend(value.to_le_bytes()),
            Encoding::F64 => bytes.extend(wide.to_le_bytes()),
        }
        if datatype.big_endian {
            bytes[start..].reverse();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(name: &str, bytes: &[u8]) -> C32 {
        let mut out = [C32::ZERO];
        to_complex(name.parse().unwrap(), bytes, &mut out);
        out[0]
    }

    #[test]
    fn known_bytes_give_known_values() {
        assert_eq!(convert("cu8", &[255, 0]), C32::new(127.5, -127.5) / 128.0);
        assert_eq!(convert("ci8", &[64, 128]), C32::new(0.5, -1.0));
        assert_eq!(convert("ci16_le", &[0, 64, 0, 128]), C32::new(0.5, -1.0));
        assert_eq!(convert("ci16_be", &[64, 0, 128, 0]), C32::new(0.5, -1.0));
        assert_eq!(convert("cu32_be", &[192, 0, 0, 0, 0, 0, 0, 0]), C32::new(0.5, -1.0));
    }

    #[test]
    fn damaged_floats_become_zero() {
        let bytes = [f32::NAN.to_le_bytes(), f32::INFINITY.to_le_bytes()].concat();
        assert_eq!(convert("cf32_le", &bytes), C32::ZERO);
    }

    #[test]
    fn every_datatype_survives_a_round_trip_at_every_length() {
        let samples: Vec<C32> = (0..67).map(|n| C32::cis(n as f32) * 0.9).collect();
        for name in ["cu8", "ci8", "cu16_le", "ci16_be", "cu32_le", "ci32_be", "cf32_be", "cf64_le"] {
            for length in 0..samples.len() {
                let (mut bytes, mut back) = (Vec::new(), vec![C32::ZERO; length]);
                from_complex(name.parse().unwrap(), &samples[..length], &mut bytes);
                to_complex(name.parse().unwrap(), &bytes, &mut back);
                assert!(back.iter().zip(&samples).all(|(a, b)| (a - b).norm() < 0.006), "{name}");
            }
        }
    }
}
