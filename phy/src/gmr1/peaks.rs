//! Finding the tones in a spectrum, each against the noise around it.

use crate::dsp::{C32, kernel, larger};

/// The spectrum is cut into groups of this many bins. A group's strongest bin is held against the mean of the group and
/// of its two neighbours.
const GROUP_BINS: usize = 32;
/// A tone must have this many times the power of the noise. Noise gets there in about three bins of a million.
const MIN_SCORE: f32 = 14.0;
/// Each power is the larger of two readings, which makes the mean of noise too high by this factor.
const NOISE_BIAS: f32 = 1.35;
/// A tone spreads over about two bins, which together have this many times the power of its peak.
const TONE_POWER_PER_PEAK: f32 = 1.5;
const TONE_BINS: usize = 2;
/// Powers that are summed side by side, so that the loop vectorises.
const LANES: usize = 8;

/// The powers in one group of bins.
#[derive(Clone, Copy)]
struct Group {
    sum: f32,
    peak: f32,
}

impl Group {
    #[inline(always)]
    fn of(powers: &[f32; GROUP_BINS]) -> Self {
        let mut sums = [0.0; LANES];
        let mut peaks = [0.0; LANES];
        let (rows, _) = powers.as_chunks::<LANES>();
        for row in rows {
            for lane in 0..LANES {
                sums[lane] += row[lane];
                peaks[lane] = larger(peaks[lane], row[lane]);
            }
        }
        Self { sum: sums.iter().sum(), peak: peaks.into_iter().fold(0.0, larger) }
    }

    /// Whether its peak is a tone, and higher than those of the groups on either side.
    #[inline(always)]
    fn has_tone(self, below: Self, above: Self) -> bool {
        let sum_without_tone = below.sum + self.sum + above.sum - TONE_POWER_PER_PEAK * self.peak;
        let noise = sum_without_tone / (NOISE_BIAS * (3 * GROUP_BINS - TONE_BINS) as f32);
        self.peak > MIN_SCORE * noise && self.peak >= larger(below.peak, above.peak)
    }
}

kernel! {
    /// The bins of `spectrum` that hold a tone, at most one in each group. `powers` is scratch space of the same
    /// length.
    pub(super) fn tone_bins(spectrum: &[C32], powers: &mut [f32]) -> Vec<usize> {
        // A tone half way between two bins shows best in their difference. The last bin has no next one, and is left
        // at zero.
        for ((power, bin), next) in powers.iter_mut().zip(spectrum).zip(&spectrum[1..]) {
            *power = larger(bin.norm_sqr(), (bin - next).norm_sqr() / 2.0);
        }
        // The spectrum is a circle, so the last whole group is taken to lie below the first. Any bins after it are
        // left out.
        let (groups, _) = powers.as_chunks::<GROUP_BINS>();
        let mut below = Group::of(&groups[groups.len() - 1]);
        let mut own = Group::of(&groups[0]);
        let mut bins = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let above = Group::of(&groups[(index + 1) % groups.len()]);
            if own.has_tone(below, above)
                && let Some(bin) = group.iter().position(|&power| power == own.peak)
            {
                bins.push(index * GROUP_BINS + bin);
            }
            below = own;
            own = above;
        }
        bins
    }
}
