//! Telling a raw file's datatype from its samples.

use super::contents::Contents;
use super::{Datatype, Encoding};

/// Fewer bytes than this show nothing reliably.
const LEAST_BYTES: usize = 2048;

/// What is looked at of a file that starts with silence, and of any other input.
const START_BYTES: [usize; 2] = [1 << 20, 1 << 16];
/// The share of the values that may be near full scale if they are clearly of one sign convention.
const NEAR_FULL_SCALE: f32 = 0.01;

pub(super) fn start_of(contents: &mut Contents) -> &[u8] {
    let silent = contents.peek(START_BYTES[1]).iter().take_while(|&&byte| byte == 0).count();
    let looks_further = contents.is_file && silent > START_BYTES[1] / 2;
    contents.peek(START_BYTES[usize::from(!looks_further)])
}

/// Whether `contents` look like raw samples, whatever they are called.
pub(super) fn holds_samples(contents: &mut Contents) -> bool {
    datatype_of(start_of(contents)).is_some()
}

/// The datatype of `bytes`, if it is beyond doubt and is not the one that was `claimed`.
pub(super) fn clearly_other_than(claimed: Datatype, bytes: &[u8]) -> Option<Datatype> {
    let seen = datatype_of(bytes).filter(|&seen| seen != claimed)?;
    let share = |is_such: &dyn Fn(u8) -> bool, step: usize| {
        let values = bytes.iter().step_by(step);
        values.clone().filter(|&&byte| is_such(byte)).count() as f32 / values.count() as f32
    };
    let is_common = [Datatype::CU8, Datatype::CI8, Datatype::CI16, Datatype::CF32].contains(&claimed);
    // Eight bits that were shifted into sixteen look like signed bytes.
    let has_empty_low_bytes = share(&|byte| byte == 0, 2) > 0.9;
    // A signal that clips looks like a faint one of the other convention, but for the values between its extremes.
    let is_centred_on = |zero: u8| {
        let size = |byte: u8| (byte.wrapping_sub(zero) as i8 as f32 + 0.5).abs();
        let (small, large) =
            (share(&|it| (1.0..17.0).contains(&size(it)), 1), share(&|it| size(it) > 112.0, 1));
        large < NEAR_FULL_SCALE && small > 10.0 * large + NEAR_FULL_SCALE
    };
    let is_clear = match seen.encoding {
        Encoding::F32 => true,
        _ if !is_common => false,
        Encoding::U8 => is_centred_on(128),
        Encoding::I8 => is_centred_on(0) && !has_empty_low_bytes,
        // Bytes whose Q is silent look like this too, but the high half of a word follows its sign.
        Encoding::I16 => bytes.iter().skip(1).step_by(2).any(|&byte| byte != bytes[1]),
        _ => true,
    };
    is_clear.then_some(seen)
}

/// The datatype, if only one of the common ones makes `bytes` look like a signal.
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
    let doubles: Vec<f64> = bytes
        .as_chunks::<8>()
        .0
        .iter()
        .map(|&word| f64::from_le_bytes(word))
        .filter(|&it| it != 0.0)
        .collect();
    let nearly_all =
        |is_such: fn(f64) -> bool| 50 * doubles.iter().filter(|&&it| !is_such(it)).count() < doubles.len();
    let are_doubles = nearly_all(|value| (1e-12..1e7).contains(&value.abs()));
    // A double that was made from a narrower number has a low half that is all but empty, and so passes for two floats.
    let are_widened = are_doubles && nearly_all(|value| f64::from(value as f32) == value);
    if !are_widened && mean(&|word| is_sample(f32::from_le_bytes(word)).into()) > 0.98 {
        return Some(Datatype::CF32);
    }
    if are_doubles {
        return Some(Datatype::little(Encoding::F64));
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
        (80.0.., 56.0..72.0) => Some(Datatype { big_endian: true, ..Datatype::CI16 }),
        _ if (odd - even).abs() > 6.0 => None,
        (..56.0, _) => Some(Datatype::CU8),
        (72.0.., _) => Some(Datatype::CI8),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{C32, convert, gaussian};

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
    fn a_true_claim_is_never_overruled_however_loud_or_faint_the_signal() {
        let (mut rng, common) =
            (fastrand::Rng::with_seed(4), [Datatype::CU8, Datatype::CI8, Datatype::CI16, Datatype::CF32]);
        for datatype in common {
            for step in 0..60 {
                let (level, is_tone) = (1e-4 * 1.5f32.powi(step / 2), step % 2 == 0);
                let mut value =
                    |n: u16| if is_tone { C32::cis(0.37 * f32::from(n)) } else { gaussian(&mut rng) };
                let (samples, mut bytes): (Vec<_>, _) =
                    ((0..8000).map(|n| value(n) * level).collect(), Vec::new());
                convert::from_complex(datatype, &samples, &mut bytes);
                assert_eq!(clearly_other_than(datatype, &bytes), None, "{datatype} at {level}");
                for wrong in common.into_iter().filter(|&it| it != datatype && (0.02..0.3).contains(&level)) {
                    assert_eq!(clearly_other_than(wrong, &bytes), Some(datatype), "as {wrong} at {level}");
                }
            }
        }
    }

    #[test]
    fn random_bytes_and_silence_show_nothing() {
        let mut rng = fastrand::Rng::with_seed(4);
        assert_eq!(datatype_of(&(0..9000).map(|_| rng.u8(..)).collect::<Vec<_>>()), None);
        assert_eq!(datatype_of(&[0; 9000]), None);
    }

    #[test]
    fn doubles_that_were_made_from_integers_are_no_floats() {
        let mut rng = fastrand::Rng::with_seed(4);
        for bits in [8, 12, 16, 24] {
            let full_scale = f64::from(1 << (bits - 1));
            let mut value = || (f64::from(gaussian(&mut rng).re) * 0.2 * full_scale).round() / full_scale;
            let bytes: Vec<u8> = (0..8000).flat_map(|_| value().to_le_bytes()).collect();
            assert_eq!(datatype_of(&bytes), Some(Datatype::little(Encoding::F64)), "{bits} bits");
        }
    }
}
