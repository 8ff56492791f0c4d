//! One block's spectrum, stored in half the room that the FFT leaves it in.
//!
//! Spectra are written once and read little, so their cost is the memory that they pass through. Rounding
//! leaves an error some 55 dB below each bin. A strong carrier's error thus stays on its own frequency, where
//! the linear model of its modulation is far less exact anyway.

use super::aligned::Aligned;
use super::{C32, kernel};

/// The upper halves of two `f32`s, which have all their range and eight bits of precision.
#[derive(Clone, Copy, Default)]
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

pub(super) struct Spectrum {
    /// Unnormalised, in FFT order, and then bin zero again so that each has a next.
    pub(super) bins: Aligned<Bin>,
    /// Bin zero before rounding, since an offset may dwarf the signal there.
    pub(super) dc: C32,
}

impl Spectrum {
    pub(super) fn new(size: usize) -> Self {
        Self { bins: Aligned::new(size + 1), dc: C32::ZERO }
    }

    /// Takes an FFT's output. It is complete once [`remove_offset`](Self::remove_offset) has been called.
    pub(super) fn store(&mut self, bins: &[C32]) {
        self.dc = bins[0];
        round(bins, &mut self.bins);
    }

    pub(super) fn remove_offset(&mut self, offset: C32) {
        if let [first, .., again] = &mut *self.bins {
            *first = Bin::new(self.dc - offset);
            *again = *first;
        }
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
            let (mut spectrum, offset) = (Spectrum::new(exact.len()), C32::from(1e3 * scale));
            spectrum.store(&[&[exact[0] + offset], &exact[1..]].concat());
            spectrum.remove_offset(offset);

            let pairs = spectrum.bins.iter().zip(exact.iter().cycle());
            let errors: Vec<C32> = pairs.map(|(stored, exact)| stored.get() - exact).collect();
            assert!(decibels(energy(&errors) / energy(&exact)) < -54.0);
        }
    }
}
