//! Telling a raw file's datatype from its samples.

use super::Datatype;

/// Fewer bytes than this show nothing reliably.
const LEAST_BYTES: usize = 2048;

/// The datatype, if only one of the four common ones makes `bytes` look like a signal.
pub(super) fn datatype_of(bytes: &[u8]) -> Option<Datatype> {
    let words: Vec<[u8; 4]> =
        bytes.as_chunks::<4>().0.iter().copied().filter(|&word| word != [0; 4]).collect();
    if 4 * words.len() < LEAST_BYTES {
        return None;
    }
    let mean = |value: &dyn Fn([u8; 4]) -> f32| {
        words.iter().map(|&word| value(word)).sum::<f32>() / words.len() as f32
    };

    // Integers read as floats have exponents all over the range.
    let is_sample = |value: f32| value == 0.0 || (1e-12..1e7).contains(&value.abs());
    if mean(&|word| is_sample(f32::from_le_bytes(word)).into()) > 0.98 {
        return Some(Datatype::CF32);
    }
    // How far bytes lie from 127.5: little if unsigned, much if signed, and 64 if they are random, as the
    // low half of a 16-bit number is.
    let distance = |byte: u8| (f32::from(byte) - 127.5).abs();
    let even = mean(&|word| distance(word[0]) + distance(word[2])) / 2.0;
    let odd = mean(&|word| distance(word[1]) + distance(word[3])) / 2.0;
    // A faint 16-bit signal has nothing but its sign in the high byte.
    let faint = mean(&|[low, high, ..]| (high == if low < 128 { 0 } else { 255 }).into()) > 0.95;
    match (even, odd) {
        _ if faint || (odd > 80.0 && odd - even > 10.0) => Some(Datatype::CI16),
        _ if (odd - even).abs() > 6.0 => None,
        (..56.0, _) => Some(Datatype::CU8),
        (72.0.., _) => Some(Datatype::CI8),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{convert, gaussian};

    #[test]
    fn noise_at_any_ordinary_level_shows_its_datatype() {
        let mut rng = fastrand::Rng::with_seed(4);
        for datatype in [Datatype::CU8, Datatype::CI8, Datatype::CI16, Datatype::CF32] {
            for level in [0.001, 0.02, 0.1, 0.4].into_iter().skip(usize::from(datatype.sample_bytes() == 2)) {
                let samples: Vec<_> = (0..8000).map(|_| gaussian(&mut rng) * level).collect();
                let mut bytes = Vec::new();
                convert::from_complex(datatype, &samples, &mut bytes);
                assert_eq!(datatype_of(&bytes), Some(datatype), "at {level}");
            }
        }
    }

    #[test]
    fn random_bytes_and_silence_show_nothing() {
        let mut rng = fastrand::Rng::with_seed(4);
        assert_eq!(datatype_of(&(0..9000).map(|_| rng.u8(..)).collect::<Vec<_>>()), None);
        assert_eq!(datatype_of(&[0; 9000]), None);
    }
}
