//! A batch's spectra, stored in half the room that the FFT leaves them in.
//!
//! Spectra are written once and read little, so their cost is the memory that they pass through. Rounding
//! leaves an error some 55 dB below each bin. A strong carrier's error thus stays on its own frequency, where
//! the linear model of its modulation is far less exact anyway.

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

use super::{C32, kernel};

/// Bins in a cache line. Each spectrum starts on one.
const LINE_BINS: usize = 16;
const HUGE_PAGE_BYTES: usize = 2 << 20;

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
}

/// The spectra of consecutive blocks, unnormalised and in FFT order.
pub(super) struct Spectra {
    memory: MmapMut,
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
    /// Room for `blocks` spectra of `size` bins.
    pub(super) fn new(size: usize, blocks: usize) -> Self {
        let bytes = blocks * (size + LINE_BINS) * size_of::<Bin>();
        let is_large = bytes > HUGE_PAGE_BYTES / 2;
        let memory =
            MmapMut::map_anon(if is_large { bytes.next_multiple_of(HUGE_PAGE_BYTES) } else { bytes })
                .expect("out of memory");
        // Faulting small pages in would take a tenth of a short scan. The system is free to decline.
        #[cfg(target_os = "linux")]
        if is_large {
            let _ = memory.advise(memmap2::Advice::HugePage);
        }
        Self { memory, size, zeros: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.zeros.len()
    }

    /// A spectrum, and then its bin zero again so that each bin has a next.
    pub(super) fn get(&self, block: usize) -> &[Bin] {
        &bytemuck::cast_slice(&self.memory)[block * (self.size + LINE_BINS)..][..=self.size]
    }

    /// Makes it hold `blocks` spectra. They are complete after [`remove_offset`](Self::remove_offset).
    pub(super) fn slots(&mut self, blocks: usize) -> impl Iterator<Item = Slot<'_>> {
        self.zeros.resize(blocks, C32::ZERO);
        let (size, rows) = (self.size, bytemuck::cast_slice_mut(&mut self.memory));
        let rows = rows.chunks_exact_mut(size + LINE_BINS).zip(&mut self.zeros);
        rows.map(move |(row, zero)| Slot { bins: &mut row[..=size], zero })
    }

    pub(super) fn mean_offset(&self) -> Option<C32> {
        (self.len() > 0).then(|| self.zeros.iter().sum::<C32>() / self.len() as f32)
    }

    pub(super) fn remove_offset(&mut self, offset: C32) {
        for Slot { bins, zero } in self.slots(self.len()) {
            bins[0] = Bin::new(*zero - offset);
            bins[bins.len() - 1] = bins[0];
        }
    }
}

impl Slot<'_> {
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
            let (mut spectra, offset) = (Spectra::new(exact.len(), 3), C32::from(1e3 * scale));
            spectra.slots(2).for_each(|mut slot| slot.store(&[&[exact[0] + offset], &exact[1..]].concat()));
            spectra.remove_offset(offset);

            let pairs = spectra.get(1).iter().zip(exact.iter().cycle());
            let errors: Vec<C32> = pairs.map(|(stored, exact)| stored.get() - exact).collect();
            assert!(decibels(energy(&errors) / energy(&exact)) < -54.0);
        }
    }
}
