//! How the input is cut into blocks for overlap-save filtering.

/// Guards are whole multiples of this fraction of a block, so they are whole samples at every tap's rate too.
pub(crate) const GUARD_UNITS: usize = 32;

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
