//! The recent past of the input as overlapping FFT blocks: the one thing every later stage reads.

use std::collections::VecDeque;
use std::ops::Range;

use super::{C32, kernel};

/// Guards are whole multiples of this fraction of a block, so they are whole samples at every tap's rate too.
pub(crate) const GUARD_UNITS: usize = 32;

/// How the input is cut into blocks for overlap-save filtering.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// Input samples a second.
    pub(crate) rate: f64,
    /// Samples in a block, and bins in its spectrum.
    pub(crate) size: usize,
    /// What filtering spoils at each end of a block, in [`GUARD_UNITS`].
    pub(crate) guard_units: usize,
}

/// The smallest size of at least `wanted` that rustfft is fastest on and that guards divide.
pub(crate) fn fast_size(wanted: f64) -> usize {
    let power_of_two = (wanted.ceil() as usize).next_power_of_two().max(2 * GUARD_UNITS);
    let smaller = power_of_two / 4 * 3;
    if smaller as f64 >= wanted && smaller.is_multiple_of(GUARD_UNITS) { smaller } else { power_of_two }
}

impl Layout {
    /// Blocks of at least `block_seconds`, for filters that reach `reach_seconds` each way.
    pub(crate) fn new(rate: f64, block_seconds: f64, reach_seconds: f64) -> Self {
        let size = fast_size(rate * block_seconds);
        let guard_units = (reach_seconds * rate / (size / GUARD_UNITS) as f64).ceil() as usize;
        Self { rate, size, guard_units }
    }

    /// Spoilt samples at each end of a block.
    pub(crate) fn guard(&self) -> usize {
        self.size / GUARD_UNITS * self.guard_units
    }

    /// Samples from one block to the next.
    pub(crate) fn hop(&self) -> usize {
        self.size - 2 * self.guard()
    }

    pub(crate) fn hop_seconds(&self) -> f64 {
        self.hop() as f64 / self.rate
    }

    pub(crate) fn bin_hz(&self) -> f64 {
        self.rate / self.size as f64
    }
}

/// The upper half of an `f32`, which is precise enough for a search and half as much to fetch.
#[derive(Clone, Copy)]
pub(crate) struct Power(u16);

impl Power {
    #[inline(always)]
    fn between(bin: C32, next: C32) -> Self {
        Self((((bin - next).norm_sqr().to_bits() + 0x8000) >> 16) as u16)
    }

    #[inline(always)]
    pub(crate) fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 16)
    }
}

/// One block.
pub(super) struct Spectrum {
    /// Unnormalised, in FFT order.
    pub(super) bins: Box<[C32]>,
    /// The power between each bin and the next, or none. The difference of neighbours is a sine window in time,
    /// which keeps strong carriers from leaking over weak ones.
    powers: Box<[Power]>,
}

impl Spectrum {
    pub(super) fn new(size: usize, with_powers: bool) -> Self {
        Self {
            bins: vec![C32::ZERO; size].into(),
            powers: vec![Power(0); if with_powers { size } else { 0 }].into(),
        }
    }

    /// Works out the powers, which is cheap while the bins are still in the cache.
    pub(super) fn measure(&mut self) {
        measure(&self.bins, &mut self.powers);
    }

    pub(super) fn remove_dc(&mut self, dc: C32) {
        self.bins[0] -= dc;
        if let ([first, .., last], &[zero, above, .., below]) = (&mut *self.powers, &*self.bins) {
            (*first, *last) = (Power::between(zero, above), Power::between(below, zero));
        }
    }
}

kernel! {
    fn measure(bins: &[C32], powers: &mut [Power]) {
        for ((power, &bin), &next) in powers.iter_mut().zip(bins).zip(&bins[1..]) {
            *power = Power::between(bin, next);
        }
    }
}

/// Spectra of consecutive blocks since the last break in the input. Block `b` starts at sample `b * hop`.
pub(crate) struct Spectrogram {
    pub(crate) layout: Layout,
    /// The nominal frequency at bin zero.
    pub(crate) centre_hz: f64,
    /// How far from the centre a carrier can be and still be of use.
    pub(crate) reach_hz: f64,
    /// What makes amplitudes comparable with those at the first gain.
    pub(crate) scale: f32,
    /// The time of sample zero.
    pub(crate) origin: f64,
    /// The time up to which real samples have been transformed.
    pub(crate) end: f64,
    /// The numbers of the blocks that the latest batch added.
    pub(crate) fresh: Range<usize>,
    /// Oldest first.
    pub(super) blocks: VecDeque<Spectrum>,
}

impl Spectrogram {
    fn oldest(&self) -> usize {
        self.fresh.end - self.blocks.len()
    }

    /// The spectrum of block `number`, if it is still held.
    pub(crate) fn block(&self, number: usize) -> Option<&[C32]> {
        self.blocks.get(number.checked_sub(self.oldest())?).map(|block| &*block.bins)
    }

    /// The powers of the latest batch's blocks, if the channelizer was asked for them.
    pub(crate) fn fresh_powers(&self) -> impl Iterator<Item = &[Power]> {
        self.blocks.range(self.blocks.len() - self.fresh.len()..).map(|block| &*block.powers)
    }

    /// The earliest time that can still be read.
    pub(crate) fn start(&self) -> f64 {
        self.origin + self.oldest() as f64 * self.layout.hop_seconds()
    }

    /// The time of the first sample of block `number` that filtering does not spoil.
    pub(crate) fn unspoilt_start_of(&self, number: usize) -> f64 {
        self.origin + (number * self.layout.hop() + self.layout.guard()) as f64 / self.layout.rate
    }

    /// The time at the middle of block `number`.
    pub(crate) fn middle_of(&self, number: usize) -> f64 {
        self.origin + (number * self.layout.hop() + self.layout.size / 2) as f64 / self.layout.rate
    }

    /// The frequency of a bin, which may be fractional, counted in FFT order.
    pub(crate) fn hz_of(&self, bin: f64) -> f64 {
        let size = self.layout.size as f64;
        self.centre_hz + (if bin < size / 2.0 { bin } else { bin - size }) * self.layout.bin_hz()
    }

    /// Whether `hz` is at least `margin_hz` inside the captured band, and within reach.
    pub(crate) fn covers(&self, hz: f64, margin_hz: f64) -> bool {
        (hz - self.centre_hz).abs() <= self.reach_hz.min(self.layout.rate / 2.0 - margin_hz)
    }
}
