//! The noise blanker. A spark lasts a sample or two, and would raise the noise of every carrier if it reached the FFT.
//!
//! The thresholds are our own policy.

use super::convert::Envelope;
use super::{C32, kernel};

/// How many times a block's mean power the square of an I or a Q must be, for the block to be looked at. That is 5.3
/// standard deviations of noise. A burst that stands out so far lies wholly within the block's guard.
const TRIGGER: f32 = 14.0;
/// Samples above so many times the mean power are then cleared. Noise is once in 20 000.
const IMPULSE: f32 = 10.0;
/// Large impulses raise the mean and so hide smaller ones, until they are gone.
const PASSES: usize = 2;

/// Clears the samples that stand far above the rest. Their `envelope` shows at no cost that there are none.
pub(super) fn blank_impulses(samples: &mut [C32], envelope: Envelope) {
    let (mut energy, count) = (envelope.energy, samples.len() as f32);
    if envelope.largest_square * count > TRIGGER * energy {
        for _ in 0..PASSES {
            energy = clear_above(samples, IMPULSE * energy / count);
        }
    }
}

kernel! {
    /// Returns the energy that is left.
    fn clear_above(samples: &mut [C32], limit: f32) -> f32 {
        const LANES: usize = 16;
        let mut sums = [0.0; LANES];
        for chunk in samples.chunks_mut(LANES) {
            for (sample, sum) in chunk.iter_mut().zip(&mut sums) {
                *sample = if sample.norm_sqr() > limit { C32::ZERO } else { *sample };
                *sum += sample.norm_sqr();
            }
        }
        sums.iter().sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{convert, gaussian};
    use crate::source::Datatype;

    fn blanked(samples: &[C32]) -> Vec<C32> {
        let (mut bytes, mut out) = (Vec::new(), samples.to_vec());
        convert::from_complex(Datatype::CF32, samples, &mut bytes);
        let envelope = convert::to_complex(Datatype::CF32, &bytes, &mut out);
        blank_impulses(&mut out, envelope);
        out
    }

    #[test]
    fn impulses_of_any_size_go_and_noise_stays() {
        let mut rng = fastrand::Rng::with_seed(1);
        let noise: Vec<C32> = (0..501).map(|_| gaussian(&mut rng)).collect();
        assert_eq!(blanked(&noise), noise);
        let (mut struck, mut expected) = (noise.clone(), noise);
        for (place, size) in [(3, 300.0), (250, 6.0), (500, 100.0)] {
            (struck[place], expected[place]) = (C32::from_polar(size, 0.8), C32::ZERO);
        }
        assert_eq!(blanked(&struck), expected);
    }
}
