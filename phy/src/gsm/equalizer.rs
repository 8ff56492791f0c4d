//! A max-log-MAP equalizer for binary symbols, in Ungerboeck's form.
//!
//! It takes the matched filter's output and the channel's autocorrelation, both real. So the trellis is
//! the same whatever the channel's phase and whatever whitening came before.

use super::burst::{BURST_BITS, Soft};
use crate::dsp::{kernel, larger};

/// Makes the wrong value of a known symbol impossible.
const CERTAIN: f32 = 1e9;

/// The share of the noise that echoes beyond the trellis may add.
const TOLERATED_NOISE: f32 = 0.08;

/// How faint an echo gets a place in the trellis, however little noise there is.
#[derive(Clone, Copy)]
pub(crate) enum Effort {
    /// Enough for right decisions.
    Quick,
    /// Down to what the linear model of GMSK leaves unexplained.
    Thorough,
}

/// The log-likelihood ratio of each bit.
///
/// `matched` and `autocorrelation` are scaled to noise of unit variance. `known` is ±1 where a symbol is
/// known and 0 elsewhere. The trellis is only as long as the echoes that stand out from the noise.
pub(crate) fn equalize(matched: &Soft, autocorrelation: &[f32], known: &Soft, effort: Effort) -> Soft {
    let mut input = *matched;
    input
        .iter_mut()
        .zip(known)
        .for_each(|(input, &known)| *input = if known == 0.0 { *input } else { known * CERTAIN });
    let tolerated_signal = match effort {
        Effort::Quick => 0.03,
        Effort::Thorough => 0.004,
    };
    let energy = autocorrelation[0];
    let tolerable = energy * larger(TOLERATED_NOISE, tolerated_signal * energy);
    let beyond =
        |memory: usize| 2.0 * autocorrelation[memory + 1..].iter().map(|value| value * value).sum::<f32>();
    if beyond(4) <= tolerable {
        trellis::<16>(&input, autocorrelation)
    } else {
        trellis::<128>(&input, autocorrelation)
    }
}

/// ±1 for the newest of `bits`.
#[inline(always)]
fn sign(bits: usize) -> f32 {
    1.0 - 2.0 * (bits & 1) as f32
}

/// What sending a 0 and a 1 add to a metric. Only the less likely is charged for, which keeps metrics small
/// beside a known symbol.
#[inline(always)]
fn charges(matched: f32) -> [f32; 2] {
    [-larger(-2.0 * matched, 0.0), -larger(2.0 * matched, 0.0)]
}

/// What the earlier bits of each state add to the metrics. A state is the latest bits, the newest in bit 0.
struct Branches<const STATES: usize> {
    echo: [f32; STATES],
    /// Into each state, from the predecessors whose oldest bit is 0 and 1.
    arriving: [[f32; STATES]; 2],
}

impl<const STATES: usize> Branches<STATES> {
    #[inline(always)]
    fn new(autocorrelation: &[f32]) -> Self {
        let (mut echo, mut arriving) = ([0.0; STATES], [[0.0; STATES]; 2]);
        for (age, correlation) in autocorrelation[1..=STATES.ilog2() as usize].iter().enumerate() {
            for (state, echo) in echo.iter_mut().enumerate() {
                *echo += sign(state >> age) * correlation;
            }
        }
        for (arriving, echo) in arriving.iter_mut().zip(echo.chunks(STATES / 2)) {
            for (state, branch) in arriving.iter_mut().enumerate() {
                *branch = -sign(state) * echo[state / 2];
            }
        }
        Self { echo, arriving }
    }

    #[inline(always)]
    fn forward(&self, before: [f32; STATES], matched: f32) -> [f32; STATES] {
        let (charge, mut after) = (charges(matched), [0.0; STATES]);
        for state in 0..STATES {
            let low = before[state / 2] + self.arriving[0][state];
            let high = before[state / 2 + STATES / 2] + self.arriving[1][state];
            after[state] = larger(low, high) + charge[state % 2];
        }
        after
    }

    #[inline(always)]
    fn backward(&self, after: [f32; STATES], matched: f32) -> [f32; STATES] {
        let (charge, mut before) = (charges(matched), [0.0; STATES]);
        for state in 0..STATES {
            let zero = after[2 * state % STATES] + (charge[0] - self.echo[state]);
            let one = after[2 * state % STATES + 1] + (charge[1] + self.echo[state]);
            before[state] = larger(zero, one);
        }
        before
    }
}

/// How far the best path through a state that ends in 0 beats the best through one that ends in 1.
#[inline(always)]
fn ratio<const STATES: usize>(mut paths: [f32; STATES], other_way: &[f32; STATES]) -> f32 {
    for state in 0..STATES {
        paths[state] += other_way[state];
    }
    let mut width = STATES / 2;
    while width >= 2 {
        for state in 0..width {
            paths[state] = larger(paths[state], paths[state + width]);
        }
        width /= 2;
    }
    paths[0] - paths[1]
}

kernel! {
    /// Each step has to wait for the one before, so the two directions run side by side and cross in the middle.
    fn trellis<const STATES: usize>(matched: &Soft, autocorrelation: &[f32]) -> Soft {
        const HALF: usize = BURST_BITS / 2;
        let branches = Branches::<STATES>::new(autocorrelation);
        let (mut forward, mut backward) = ([0.0; STATES], [0.0; STATES]);
        let (mut kept, mut ratios) = ([[0.0; STATES]; BURST_BITS], [0.0; BURST_BITS]);
        for step in 0..HALF {
            let mirror = BURST_BITS - 1 - step;
            forward = branches.forward(forward, matched[step]);
            (kept[step], kept[mirror]) = (forward, backward);
            backward = branches.backward(backward, matched[mirror]);
        }
        for step in HALF..BURST_BITS {
            let mirror = BURST_BITS - 1 - step;
            forward = branches.forward(forward, matched[step]);
            (ratios[step], ratios[mirror]) = (ratio(forward, &kept[step]), ratio(backward, &kept[mirror]));
            backward = branches.backward(backward, matched[mirror]);
        }
        ratios
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The best metric of any sequence, with bit `forced.0` held at `forced.1`, by plain dynamic programming.
    fn best_metric(matched: &Soft, autocorrelation: &[f32], forced: (usize, usize)) -> f32 {
        let sign = |bits: usize| if bits & 1 == 0 { 1.0 } else { -1.0 };
        let mut metrics = [0.0f32; 16];
        for (k, matched) in matched.iter().enumerate() {
            let mut next = [f32::MIN; 16];
            for (state, bit) in
                (0..32).map(|n| (n / 2, n % 2)).filter(|&(_, bit)| k != forced.0 || bit == forced.1)
            {
                let echo: f32 = (0..4).map(|age| sign(state >> age) * autocorrelation[age + 1]).sum();
                let target = &mut next[(2 * state + bit) % 16];
                *target = target.max(metrics[state] + sign(bit) * (matched - echo));
            }
            metrics = next;
        }
        metrics.into_iter().fold(f32::MIN, f32::max)
    }

    #[test]
    fn both_trellises_match_the_definition() {
        let mut rng = fastrand::Rng::with_seed(5);
        let matched: Soft = std::array::from_fn(|_| 6.0 * rng.f32() - 3.0);
        let autocorrelation = [2.0, 0.7, -0.4, 0.2, 0.1, 0.0, 0.0, 0.0];
        for ratios in [trellis::<16>(&matched, &autocorrelation), trellis::<128>(&matched, &autocorrelation)]
        {
            for (k, ratio) in ratios.iter().enumerate() {
                let metric = |bit| best_metric(&matched, &autocorrelation, (k, bit));
                assert!((ratio - (metric(0) - metric(1))).abs() < 1e-3);
            }
        }
    }
}
