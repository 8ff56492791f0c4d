//! The noise density, read from the quietest part of the spectrum.

use super::kernel;
use super::spectra::Bin;
use super::spectrogram::Spectrogram;

/// Bins that are averaged into one cell of the spectrum.
const CELL_BINS: usize = 4;
/// Blocks of each batch that are looked at.
const BLOCKS_SAMPLED: usize = 6;
/// Front ends roll off towards the edges, which would pass for low noise.
const USABLE_FRACTION: f64 = 0.8;
/// The share of cells that is taken to hold nothing but noise.
const QUIET_FRACTION: f64 = 0.1;
/// Batches that the average spans.
const MEMORY: f32 = 32.0;
/// What a channel's power must be against the floor's to hold a carrier: one about 3 dB below the noise, as a weak
/// cell is in a fade.
const CARRIER_POWER: f32 = 1.5;
/// The power gain of the window in [`add_powers`].
const HANN_POWER: f64 = 1.5;

/// A running power spectrum.
#[derive(Default)]
pub(crate) struct NoiseFloor {
    /// Power per hertz, from the lowest frequency up.
    cells: Vec<f32>,
    batches: f32,
    usable_fraction: f64,
}

impl NoiseFloor {
    pub(crate) fn update(&mut self, spectrogram: &Spectrogram) {
        let (layout, fresh) = (spectrogram.layout, spectrogram.fresh.clone());
        if fresh.len() < BLOCKS_SAMPLED {
            return;
        }
        self.usable_fraction = USABLE_FRACTION.min(2.0 * spectrogram.reach_hz / layout.rate);
        self.cells.resize(layout.size / CELL_BINS, 0.0);
        self.batches = (self.batches + 1.0).min(MEMORY);
        self.cells.iter_mut().for_each(|cell| *cell *= 1.0 - 1.0 / self.batches);
        let scale = 1.0 / (HANN_POWER * layout.rate * (layout.size * CELL_BINS * BLOCKS_SAMPLED) as f64);
        let weight = scale as f32 * spectrogram.scale * spectrogram.scale / self.batches;
        let blocks = fresh.clone().step_by(fresh.len() / BLOCKS_SAMPLED).take(BLOCKS_SAMPLED);
        for spectrum in blocks.filter_map(|number| spectrogram.block(number)) {
            let (positive, negative) = spectrum.as_chunks::<CELL_BINS>().0.split_at(self.cells.len() / 2);
            let (lower, upper) = self.cells.split_at_mut(negative.len());
            add_powers(negative, weight, lower);
            add_powers(positive, weight, upper);
        }
    }

    /// Starts over, after a retune or a change of gain.
    pub(crate) fn forget_spectrum(&mut self) {
        *self = Self::default();
    }

    pub(crate) fn resolution_hz(&self, spectrogram: &Spectrogram) -> f64 {
        CELL_BINS as f64 * spectrogram.layout.bin_hz()
    }

    /// Each cell's frequency and power per hertz.
    pub(crate) fn spectrum(&self, spectrogram: &Spectrogram) -> impl Iterator<Item = (f64, f32)> {
        let (lowest_hz, step_hz) =
            (spectrogram.centre_hz - spectrogram.layout.rate / 2.0, self.resolution_hz(spectrogram));
        self.cells
            .iter()
            .enumerate()
            .map(move |(index, &density)| (lowest_hz + (index as f64 + 0.375) * step_hz, density))
    }

    /// Whether the channel at `hz` stands above the noise.
    pub(crate) fn holds_carrier(&self, spectrogram: &Spectrogram, hz: f64, width_hz: f64) -> bool {
        let within = self.spectrum(spectrogram).filter(|cell| (cell.0 - hz).abs() < width_hz / 3.0);
        let (sum, count) = within.fold((0.0, 0.0), |(sum, count), cell| (sum + cell.1, count + 1.0));
        self.density().is_some_and(|floor| sum > CARRIER_POWER * floor * count)
    }

    /// Noise power per hertz, once a batch has been seen.
    pub(crate) fn density(&self) -> Option<f32> {
        let edge = (self.cells.len() as f64 * (1.0 - self.usable_fraction) / 2.0) as usize;
        let mut usable = self.cells[edge..self.cells.len() - edge].to_vec();
        let rank = (usable.len() as f64 * QUIET_FRACTION) as usize;
        let quiet =
            *usable.get(rank).is_some().then(|| usable.select_nth_unstable_by(rank, f32::total_cmp).1)?;
        // A low percentile of few readings lies below their mean by about one standard deviation.
        Some(quiet * (1.0 + 1.4 / (self.batches * BLOCKS_SAMPLED as f32 * 1.4).sqrt()))
    }
}

kernel! {
    /// A Hann window, applied across three bins, keeps strong carriers from leaking into quiet cells.
    fn add_powers(bins: &[[Bin; CELL_BINS]], weight: f32, cells: &mut [f32]) {
        for (cell, bins) in cells.iter_mut().zip(bins) {
            let hann = |at: usize| (bins[at].get() - (bins[at - 1].get() + bins[at + 1].get()) * 0.5).norm_sqr();
            *cell += (hann(1) + hann(2)) * 2.0 * weight;
        }
    }
}
