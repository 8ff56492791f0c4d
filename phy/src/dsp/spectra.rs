//! A batch's spectra, stored in half the room that the FFT leaves them in.
//!
//! Spectra are written once and read little, so their cost is the memory that they pass through. Rounding
//! leaves an error some 55 dB below each bin. A strong carrier's error thus stays on its own frequency, where
//! the linear model of its modulation is far less exact anyway.

use bytemuck::{Pod, Zeroable};

use super::memory::Memory;
use super::{C32, kernel};

/// Bins in a cache line. Each spectrum starts on one.
pub(super) const LINE_BINS: usize = 16;

/// The upper halves of two `f32`s, which have all their range and eight bits of precision.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Bin(u32);

impl Bin {
    const UPPER: u32 = 0xffff_0000;

    #[inline(always)]
    pub(crate) fn new(value: C32) -> Self {
        let rounded = |part: f32| part.to_bits().wrapping_add(0x8000);
        Self(rounded(value.im) & Self::UPPER | rounded(value.re) >> 16)
    }

    #[inline(always)]
    pub(crate) fn get(self) -> C32 {
        C32::new(f32::from_bits(self.0 << 16), f32::from_bits(self.0 & Self::UPPER))
    }

    /// Sets bin zero of a spectrum that has it at both ends.
    pub(super) fn set_zero(bins: &mut [Self], value: C32) {
        (bins[0], bins[bins.len() - 1]) = (Self::new(value), Self::new(value));
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line([Bin; LINE_BINS]);

/// The spectra of consecutive blocks, unnormalised and in FFT order.
pub(super) struct Spectra {
    memory: Memory,
    size: usize,
    /// Each block's bin zero before rounding, since an offset may dwarf the signal there.
    zeros: Vec<C32>,
}

/// Where one block's spectrum goes.
pub(super) struct Slot<'a> {
    bins: &'a mut [Bin],
    zero: &'a mut C32,
}

impl Spectra {
    pub(super) fn new(size: usize, memory: Memory) -> Self {
        Self { memory, size, zeros: Vec::new() }
    }

    /// The memory for `blocks` spectra of `size` bins.
    pub(super) fn bytes_of(size: usize, blocks: usize) -> usize {
        blocks * (size + LINE_BINS) * size_of::<Bin>()
    }

    pub(super) fn swap_memory(&mut self, other: &mut Memory) {
        std::mem::swap(&mut self.memory, other);
    }

    pub(super) fn len(&self) -> usize {
        self.zeros.len()
    }

    /// A spectrum, and then its bin zero again so that each bin has a next.
    pub(super) fn get(&self, block: usize) -> &[Bin] {
        &bytemuck::cast_slice(&self.memory)[block * (self.size + LINE_BINS)..][..=self.size]
    }

    /// The same, to be changed. Whoever changes bin zero changes both.
    pub(super) fn get_mut(&mut self, block: usize) -> &mut [Bin] {
        &mut bytemuck::cast_slice_mut(&mut self.memory)[block * (self.size + LINE_BINS)..][..=self.size]
    }

    pub(super) fn truncate(&mut self, blocks: usize) {
        self.zeros.truncate(blocks);
    }

    /// Makes it hold so many more spectra. They are complete after [`remove_offset`](Self::remove_offset).
    pub(super) fn add_slots(&mut self, blocks: usize) -> impl Iterator<Item = Slot<'_>> {
        let (size, held) = (self.size, self.len());
        self.zeros.resize(held + blocks, C32::ZERO);
        let rows = bytemuck::cast_slice_mut(&mut self.memory).chunks_exact_mut(size + LINE_BINS);
        rows.zip(&mut self.zeros).skip(held).map(move |(row, zero)| Slot { bins: &mut row[..=size], zero })
    }

    pub(super) fn mean_offset(&self) -> Option<C32> {
        (self.len() > 0).then(|| self.zeros.iter().sum::<C32>() / self.len() as f32)
    }

    pub(super) fn remove_offset(&mut self, offset: C32) {
        for block in 0..self.len() {
            let zero = self.zeros[block] - offset;
            Bin::set_zero(self.get_mut(block), zero);
        }
    }
}

impl<'a> Slot<'a> {
    pub(super) fn new(bins: &'a mut [Bin], zero: &'a mut C32) -> Self {
        Self { bins, zero }
    }

    /// Takes an FFT's output.
    pub(super) fn store(&mut self, bins: &[C32]) {
        *self.zero = bins[0];
        round(bins, self.bins);
    }
}

kernel! {
    fn round(exact: &[C32], bins: &mut [Bin]) {
        bins.iter_mut().zip(exact).for_each(|(bin, &value)| *bin = Bin::new(value));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels, energy, gaussian};

    #[test]
    fn a_stored_spectrum_is_within_54_db_at_any_scale_and_offset() {
        let mut rng = fastrand::Rng::with_seed(1);
        for scale in [1e-9, 1.0, 1e12] {
            let exact: Vec<C32> = (0..192).map(|_| gaussian(&mut rng) * scale).collect();
            let (mut spectra, offset) = (
                Spectra::new(exact.len(), Memory::new(Spectra::bytes_of(exact.len(), 3))),
                C32::from(1e3 * scale),
            );
            spectra
                .add_slots(2)
                .for_each(|mut slot| slot.store(&[&[exact[0] + offset], &exact[1..]].concat()));
            spectra.remove_offset(offset);

            let pairs = spectra.get(1).iter().zip(exact.iter().cycle());
            let errors: Vec<C32> = pairs.map(|(stored, exact)| stored.get() - exact).collect();
            assert!(decibels(energy(&errors) / energy(&exact)) < -54.0);
        }
    }
}
