//! Signal processing that knows no air interface.

pub(crate) mod banded;
pub(crate) mod batch;
mod blanker;
pub(crate) mod channelizer;
pub(crate) mod convert;
pub(crate) mod convolutional;
pub(crate) mod crc;
mod dispatch;
pub(crate) mod filter;
pub(crate) mod kalman;
pub(crate) mod layout;
pub(crate) mod matrix;
mod memory;
pub(crate) mod noise_floor;
pub(crate) mod repeats;
mod spark_watch;
pub(crate) mod spectra;
pub(crate) mod spectrogram;
pub(crate) mod spurs;
pub(crate) mod tap;
mod transform;

pub(crate) use dispatch::kernel;
pub(crate) use num_complex::Complex32 as C32;

/// The unit phasor at `turns` whole circles. The reduction is done in double precision, so `turns` may be large.
pub(crate) fn phasor(turns: f64) -> C32 {
    C32::cis(((turns - turns.round()) * std::f64::consts::TAU) as f32)
}

kernel! {
    /// Multiplies `samples` by a phasor that starts at `start` turns and advances by `step` turns a sample.
    pub(crate) fn rotate(samples: &mut [C32], start: f64, step: f64) {
        const LANES: usize = 16;
        // Starting afresh now and then keeps rounding errors from adding up.
        const RUN: usize = 1024;
        let (single, stride) = (phasor(step), phasor(step * LANES as f64));
        for (index, run) in samples.chunks_mut(RUN).enumerate() {
            let mut turns = [phasor(start + step * (index * RUN) as f64); LANES];
            for lane in 1..LANES {
                turns[lane] = turns[lane - 1] * single;
            }
            let (chunks, rest) = run.as_chunks_mut::<LANES>();
            for chunk in chunks {
                for lane in 0..LANES {
                    chunk[lane] *= turns[lane];
                    turns[lane] *= stride;
                }
            }
            rest.iter_mut().zip(turns).for_each(|(sample, turn)| *sample *= turn);
        }
    }
}

/// The sum of the samples' powers.
pub(crate) fn energy(samples: &[C32]) -> f32 {
    samples.iter().map(C32::norm_sqr).sum()
}

/// The inner product of two slices, summed in lanes so that it vectorises.
#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    const LANES: usize = 8;
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    total(sums) + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Merges a power of two of lanes by halves, so that no step waits for more than a few others.
#[inline(always)]
fn fold_lanes<const LANES: usize>(mut lanes: [f32; LANES], merge: impl Fn(f32, f32) -> f32) -> f32 {
    let mut width = LANES / 2;
    while width > 0 {
        for lane in 0..width {
            lanes[lane] = merge(lanes[lane], lanes[lane + width]);
        }
        width /= 2;
    }
    lanes[0]
}

#[inline(always)]
pub(crate) fn total<const LANES: usize>(lanes: [f32; LANES]) -> f32 {
    fold_lanes(lanes, std::ops::Add::add)
}

#[inline(always)]
pub(crate) fn largest<const LANES: usize>(lanes: [f32; LANES]) -> f32 {
    fold_lanes(lanes, larger)
}

/// The larger value, in the one instruction that `f32::max` forgoes for the sake of NaN.
#[inline(always)]
pub(crate) fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The expected value of a symbol of ±1 with this log-likelihood ratio: a cheap stand-in for tanh(ratio / 2).
#[inline(always)]
pub(crate) fn expected_symbol(ratio: f32) -> f32 {
    let half = (ratio / 2.0).clamp(-3.0, 3.0);
    half * (27.0 + half * half) / (27.0 + 9.0 * half * half)
}

/// The index of the first largest value.
pub(crate) fn argmax(values: &[f32]) -> usize {
    (0..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}

/// Where the parabola through three equally spaced values peaks, in steps from the middle one.
pub(crate) fn peak_offset(before: f32, middle: f32, after: f32) -> f32 {
    let curvature = before - 2.0 * middle + after;
    if curvature < 0.0 { (0.5 * (before - after) / curvature).clamp(-1.0, 1.0) } else { 0.0 }
}

/// A power ratio in decibels.
pub(crate) fn decibels(power: f32) -> f32 {
    10.0 * power.max(f32::MIN_POSITIVE).log10()
}

/// A complex Gaussian number of unit power.
pub(crate) fn gaussian(rng: &mut fastrand::Rng) -> C32 {
    C32::from_polar((-(1.0 - rng.f32()).ln()).sqrt(), std::f32::consts::TAU * rng.f32())
}
