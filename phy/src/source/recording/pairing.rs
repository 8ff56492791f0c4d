//! Noticing that a stream of 8-bit samples has lost a byte, so that each Q is paired with the next I.
//!
//! That does not just swap I and Q: it leaves part of each carrier where it was, beneath another's mirror image. Rightly
//! paired, the products z(n)·z(n + τ) of any signal average to nothing. The thresholds are our own policy.

use crate::dsp::{C32, convert};
use crate::source::{Datatype, Stream};

/// The samples that are looked at, and how often.
const WINDOW_SAMPLES: usize = 4096;
const PERIOD_SECONDS: f64 = 0.02;
/// The [`impropriety`] that is beyond chance, and how many times less the other pairing's must be.
const NOTABLE: f32 = 0.06;
const BETTER_FIT: f32 = 8.0;
/// Looks in a row that must agree.
const LOOKS: u32 = 2;

pub(super) const WINDOW_BYTES: usize = 2 * WINDOW_SAMPLES + 1;

pub(super) struct Pairing {
    datatype: Datatype,
    period_bytes: u64,
    /// Bytes until the next look.
    pub(super) due_in: u64,
    suspicions: u32,
}

impl Pairing {
    /// A lost byte garbles wider samples, which is beyond this.
    pub(super) fn of(stream: &Stream) -> Option<Self> {
        let period_bytes = 2 * ((PERIOD_SECONDS * stream.rate()) as u64).max(WINDOW_SAMPLES as u64);
        let datatype = stream.datatype();
        (datatype.sample_bytes() == 2).then_some(Self { datatype, period_bytes, due_in: 0, suspicions: 0 })
    }

    /// Looks at the next `bytes`, and says whether the first of them should be dropped.
    pub(super) fn has_slipped(&mut self, bytes: &[u8]) -> bool {
        let is_suspect = bytes.len() == WINDOW_BYTES && {
            let as_paired = impropriety(self.datatype, bytes);
            as_paired > NOTABLE && as_paired > BETTER_FIT * impropriety(self.datatype, &bytes[1..])
        };
        self.due_in = self.period_bytes;
        self.suspicions = if is_suspect { (self.suspicions + 1) % LOOKS } else { 0 };
        is_suspect && self.suspicions == 0
    }
}

/// The squared means of those products at the first two lags, against the power.
fn impropriety(datatype: Datatype, bytes: &[u8]) -> f32 {
    let mut samples = [C32::ZERO; WINDOW_SAMPLES];
    convert::to_complex(datatype, bytes, &mut samples);
    let mean = samples.iter().sum::<C32>() / WINDOW_SAMPLES as f32;
    let (mut power, mut products) = (0.0, [C32::ZERO; 2]);
    for pair in samples.windows(2) {
        let (now, next) = (pair[0] - mean, pair[1] - mean);
        (power, products) = (power + now.norm_sqr(), [products[0] + now * now, products[1] + now * next]);
    }
    products.iter().map(C32::norm_sqr).sum::<f32>() / (power * power).max(f32::MIN_POSITIVE)
}
