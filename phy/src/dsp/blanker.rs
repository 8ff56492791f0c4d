//! The noise blanker. A spark lasts a sample or two, and would raise the noise of every carrier if it reached the FFT.
//!
//! A large sample need not be a spark: a lightly loaded LTE carrier has peaks just as high. But a spark covers the whole
//! band, so it is measured where the band is quiet, and only that much is subtracted. Clearing the sample would spread the
//! strong carriers over the weak ones. Nothing is changed unless the noise falls. The thresholds are our own policy.

use std::cell::RefCell;
use std::f32::consts::FRAC_PI_2;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::convert::Envelope;
use super::{C32, decibels, energy, kernel};

/// How many times a block's mean power the square of an I or a Q must be, for the block to be looked at unprompted. That
/// is 5.3 standard deviations of noise.
const PEAK_RATIO: f32 = 14.0;
/// How many times the mean power of all estimates that of a spark must be. Noise alone does that once in 160 000 samples.
const SPARK_RATIO: f32 = 12.0;
/// Large sparks raise the noise and so hide smaller ones, until they are gone.
const MOST_PASSES: usize = 4;
/// One pass takes out at most one spark for so many samples.
const SAMPLES_A_SPARK: usize = 8;
/// The spectrum is judged in segments: at most so many, and of at least so many bins.
const MOST_SEGMENTS: usize = 128;
const LEAST_SEGMENT_BINS: usize = 8;
/// The noise floor is the level that this share of the segments are below.
const QUIET_SHARE: f32 = 0.2;
/// This share of the band at each edge has no say in that, since a receiver's filter takes sparks out of it too.
const EDGE_SHARE: f32 = 0.1;
/// Where the window is lower than this, a spark cannot be measured well, and hardly reaches any carrier.
const LEAST_WINDOW: f32 = 0.05;
/// By how much the segments must fall on average, for the block to be changed.
const LEAST_GAIN_DB: f32 = 0.1;

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// Whether a block has a peak that may be a spark. Under strong carriers, a spark need not make one.
pub(super) fn has_peak(envelope: Envelope, samples: usize) -> bool {
    envelope.largest_square * samples as f32 > PEAK_RATIO * envelope.energy
}

/// Takes sparks out of blocks of one size.
#[derive(Clone)]
pub(super) struct Blanker {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Fades a block's ends, whose step would look like a spark.
    window: Arc<[f32]>,
    segment_bins: usize,
}

struct Spark {
    place: usize,
    amplitude: C32,
}

#[derive(Default)]
struct Workspace {
    /// The block under the window, less the sparks found so far.
    windowed: Vec<C32>,
    /// Its spectrum, and then at each sample the amplitude of the spark that fits best there.
    estimates: Vec<C32>,
    /// What a spark of amplitude 1 at sample 0 adds to the estimates.
    response: Vec<C32>,
    /// The mean power of each segment's bins, or the noise floor if that is higher.
    levels: Vec<f32>,
    sparks: Vec<Spark>,
    scratch: Vec<C32>,
}

impl Workspace {
    /// Takes out what is estimated at `place`.
    fn subtract_at(&mut self, place: usize) {
        let amplitude = self.estimates[place];
        let (before, after) = self.estimates.split_at_mut(place);
        subtract_scaled(after, &self.response, amplitude);
        subtract_scaled(before, &self.response[after.len()..], amplitude);
        self.windowed[place] -= amplitude;
        match self.sparks.iter_mut().find(|spark| spark.place == place) {
            Some(spark) => spark.amplitude += amplitude,
            None => self.sparks.push(Spark { place, amplitude }),
        }
    }
}

impl Blanker {
    /// For blocks of `size` samples, of which the `guard` at each end matter less.
    pub(super) fn new(size: usize, guard: usize) -> Self {
        let fade = |place: usize| {
            let from_end = place.min(size - 1 - place) as f32 + 0.5;
            (FRAC_PI_2 * (from_end / guard as f32).min(1.0)).sin().powi(2)
        };
        let mut planner = FftPlanner::new();
        Self {
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(size),
            window: (0..size).map(fade).collect(),
            segment_bins: size.div_ceil(MOST_SEGMENTS).max(LEAST_SEGMENT_BINS),
        }
    }

    /// Subtracts the sparks from a block if that lowers its noise, and returns by how many decibels it does.
    pub(super) fn blank(&self, samples: &mut [C32]) -> f32 {
        WORKSPACE.with_borrow_mut(|space| {
            let gain_db = self.find_sparks(samples, space);
            if gain_db < LEAST_GAIN_DB {
                return 0.0;
            }
            for &Spark { place, amplitude } in &space.sparks {
                if self.window[place] > LEAST_WINDOW {
                    samples[place] -= amplitude / self.window[place];
                }
            }
            gain_db
        })
    }

    /// Lists the sparks in `space`, and returns by how many decibels the spectrum is lower without them.
    fn find_sparks(&self, samples: &[C32], space: &mut Workspace) -> f32 {
        let scratch = self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        space.scratch.resize(scratch, C32::ZERO);
        space.sparks.clear();
        space.windowed.clear();
        space.windowed.extend(samples.iter().zip(self.window.iter()).map(|(sample, weight)| sample * weight));
        self.measure_spectrum(space);
        let before_db = mean_db(&space.levels);
        for _ in 0..MOST_PASSES {
            self.estimate_sparks(space);
            if !self.subtract_sparks(space) {
                break;
            }
            self.measure_spectrum(space);
        }
        if space.sparks.is_empty() { 0.0 } else { before_db - mean_db(&space.levels) }
    }

    fn measure_spectrum(&self, space: &mut Workspace) {
        space.estimates.clone_from(&space.windowed);
        self.forward.process_with_scratch(&mut space.estimates, &mut space.scratch);
        space.levels.clear();
        space
            .levels
            .extend(space.estimates.chunks(self.segment_bins).map(|bins| energy(bins) / bins.len() as f32));
        let floor = noise_floor(&space.levels);
        space.levels.iter_mut().for_each(|level| *level = level.max(floor));
    }

    /// Each segment's share in the measurement of a spark, for each of its bins. Quiet ones count most.
    fn weights<'a>(&self, levels: &'a [f32]) -> impl Iterator<Item = f32> + use<'a> {
        let lowest = levels.iter().copied().fold(f32::MAX, f32::min);
        let total = self.segment_bins as f32 * levels.iter().map(|level| lowest / level).sum::<f32>();
        levels.iter().map(move |level| lowest / level / total)
    }

    /// Turns the spectrum into least-squares estimates.
    fn estimate_sparks(&self, space: &mut Workspace) {
        for (bins, weight) in space.estimates.chunks_mut(self.segment_bins).zip(self.weights(&space.levels)) {
            bins.iter_mut().for_each(|bin| *bin *= weight);
        }
        self.inverse.process_with_scratch(&mut space.estimates, &mut space.scratch);
    }

    /// Subtracts the largest estimate again and again while it stands out, and says whether any did.
    fn subtract_sparks(&self, space: &mut Workspace) -> bool {
        let mut strongest = outstanding(&space.estimates);
        if strongest.is_none() && space.sparks.is_empty() {
            return false;
        }
        self.find_response(space);
        let has_found_more = strongest.is_some();
        for _ in 0..self.window.len() / SAMPLES_A_SPARK {
            let Some(place) = strongest else { break };
            space.subtract_at(place);
            strongest = outstanding(&space.estimates);
        }
        // Each was measured with others still there, and perhaps in more noise.
        for index in 0..space.sparks.len() {
            space.subtract_at(space.sparks[index].place);
        }
        has_found_more
    }

    fn find_response(&self, space: &mut Workspace) {
        space.response.resize(self.window.len(), C32::ZERO);
        for (bins, weight) in space.response.chunks_mut(self.segment_bins).zip(self.weights(&space.levels)) {
            bins.fill(weight.into());
        }
        self.inverse.process_with_scratch(&mut space.response, &mut space.scratch);
    }
}

/// `levels` are in the FFT's order, which has the band's edges in its middle.
fn noise_floor(levels: &[f32]) -> f32 {
    let side = ((0.5 - EDGE_SHARE) * levels.len() as f32) as usize;
    let mut inner = [0.0; MOST_SEGMENTS];
    inner[..side].copy_from_slice(&levels[..side]);
    inner[side..2 * side].copy_from_slice(&levels[levels.len() - side..]);
    let rank = (QUIET_SHARE * (2 * side) as f32) as usize;
    inner[..2 * side].select_nth_unstable_by(rank, f32::total_cmp).1.max(f32::MIN_POSITIVE)
}

fn mean_db(levels: &[f32]) -> f32 {
    levels.iter().copied().map(decibels).sum::<f32>() / levels.len() as f32
}

/// The place of the largest of `values`, if it is large enough for a spark.
fn outstanding(values: &[C32]) -> Option<usize> {
    let power = largest_power(values);
    if power * values.len() as f32 <= SPARK_RATIO * energy(values) {
        return None;
    }
    // A kernel may round differently.
    values.iter().position(|value| value.norm_sqr() > 0.999 * power)
}

kernel! {
    fn largest_power(values: &[C32]) -> f32 {
        // The bits of a float that is not negative sort as it does, and the largest of integers vectorises.
        let mut largest = 0;
        for value in values {
            largest = largest.max(value.norm_sqr().to_bits());
        }
        f32::from_bits(largest)
    }
}

kernel! {
    fn subtract_scaled(values: &mut [C32], shape: &[C32], factor: C32) {
        for (value, part) in values.iter_mut().zip(shape) {
            *value -= part * factor;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use fastrand::Rng;

    use super::*;
    use crate::dsp::{gaussian, phasor};

    const SIZE: usize = 512;
    const GUARD: usize = 48;
    const BLOCKS: usize = 100;
    /// Where a weak cell would be, as shares of the sample rate.
    const QUIET: Range<f64> = 0.05..0.35;

    /// Noise of power 1.
    fn noise(rng: &mut Rng) -> Vec<C32> {
        let samples: Vec<C32> = (0..SIZE).map(|_| gaussian(rng)).collect();
        let scale = (SIZE as f32 / energy(&samples)).sqrt();
        samples.iter().map(|sample| sample * scale).collect()
    }

    /// Adds OFDM in the lower third of the band, which is on for this share of the block and then 45 dB above the noise.
    fn add_ofdm(samples: &mut [C32], share: f64, rng: &mut Rng) {
        let (middle, half) = (SIZE as f64 * (0.3 + 0.4 * rng.f64()), SIZE as f64 * share / 2.0);
        let fade = |place: usize| ((half - (place as f64 - middle).abs()) / 12.0 + 0.5).clamp(0.0, 1.0);
        for subcarrier in 0..50 {
            let (turns, phase) = (-0.47 + 0.006 * f64::from(subcarrier), rng.f64());
            for (place, sample) in samples.iter_mut().enumerate() {
                let size = 25.0 * (FRAC_PI_2 * fade(place) as f32).sin().powi(2);
                *sample += phasor(phase + turns * place as f64) * size;
            }
        }
    }

    /// Adds sparks that have passed a filter with this share of the band, and so last some samples.
    fn add_sparks(samples: &mut [C32], size: f32, passband: f64, rng: &mut Rng) {
        for _ in 0..3 {
            let offset = if passband < 1.0 { rng.f64() } else { 0.0 };
            let (at, amplitude) = (rng.usize(GUARD..SIZE - GUARD) as f64 + offset, phasor(rng.f64()) * size);
            for (place, sample) in samples.iter_mut().enumerate() {
                let away = place as f64 - at;
                let angle = std::f64::consts::PI * passband * away + 1e-9;
                *sample += amplitude * (angle.sin() / angle * (-away * away / 16.0).exp()) as f32;
            }
        }
    }

    /// The power in the quiet part of the band, under a window with no sidelobes to speak of.
    fn quiet_power(samples: &[C32]) -> f32 {
        let hann = |place: usize| (std::f32::consts::PI * place as f32 / SIZE as f32).sin().powi(2);
        let mut bins: Vec<C32> =
            samples.iter().enumerate().map(|(place, sample)| sample * hann(place)).collect();
        FftPlanner::new().plan_fft_forward(SIZE).process(&mut bins);
        energy(&bins[(QUIET.start * SIZE as f64) as usize..(QUIET.end * SIZE as f64) as usize])
    }

    /// By how many decibels the quiet part is higher after `spoil` and the blanker than with neither.
    fn loss_db(ofdm_share: f64, spoil: impl Fn(&mut [C32], &mut Rng)) -> f32 {
        let (blanker, mut rng) = (Blanker::new(SIZE, GUARD), Rng::with_seed(1));
        let (mut clean, mut blanked) = (0.0, 0.0);
        for _ in 0..BLOCKS {
            let mut samples = noise(&mut rng);
            if ofdm_share > 0.0 {
                add_ofdm(&mut samples, ofdm_share, &mut rng);
            }
            clean += quiet_power(&samples);
            spoil(&mut samples, &mut rng);
            blanker.blank(&mut samples);
            blanked += quiet_power(&samples);
        }
        decibels(blanked / clean)
    }

    #[test]
    fn noise_and_silence_stay_as_they_are() {
        let (blanker, mut rng) = (Blanker::new(SIZE, GUARD), Rng::with_seed(1));
        for samples in [noise(&mut rng), noise(&mut rng), vec![C32::ZERO; SIZE]] {
            let mut blanked = samples.clone();
            assert_eq!((blanker.blank(&mut blanked), blanked), (0.0, samples));
        }
    }

    #[test]
    fn the_peaks_of_ofdm_do_no_harm_at_any_load() {
        for share in [0.05, 0.1, 0.33, 0.66, 2.0] {
            let loss = loss_db(share, |_, _| {});
            assert!(loss < 0.1, "{loss} dB when it is on for {share} of the time");
        }
    }

    #[test]
    fn sparks_of_any_size_go_with_or_without_ofdm() {
        for share in [0.0, 0.33, 2.0] {
            for size in [6.0, 56.0, 300.0, 3000.0] {
                let loss = loss_db(share, |samples, rng| add_sparks(samples, size, 1.0, rng));
                assert!(loss < 0.5, "{loss} dB of sparks of {size}, with OFDM for {share} of the time");
            }
        }
    }

    #[test]
    fn sparks_that_a_receivers_filter_has_drawn_out_go_too() {
        for share in [0.0, 2.0] {
            for size in [56.0, 300.0] {
                let loss = loss_db(share, |samples, rng| add_sparks(samples, size, 0.8, rng));
                assert!(loss < 1.0, "{loss} dB of sparks of {size}, with OFDM for {share} of the time");
            }
        }
    }
}
