//! The noise density, read from the quietest part of the spectrum.

use std::ops::Range;

use super::kernel;
use super::spectra::Bin;
use super::spectrogram::Spectrogram;

/// Bins that are averaged into one cell of the spectrum.
const CELL_BINS: usize = 4;
/// Blocks of each batch that are looked at.
const BLOCKS_SAMPLED: usize = 6;
/// How many independent readings of each cell that gives.
pub(crate) const READINGS_A_BATCH: f32 = 1.4 * BLOCKS_SAMPLED as f32;
/// Front ends roll off towards the edges, which would pass for low noise.
const USABLE_FRACTION: f64 = 0.8;
/// The share of cells that is taken to hold nothing but noise.
const QUIET_FRACTION: f64 = 0.1;
/// Batches that the average spans.
const MEMORY: f32 = 32.0;
/// The [`Part::prominence`] of a carrier about 3 dB below the noise, as a weak cell is in a fade.
pub(crate) const CARRIER_PROMINENCE: f32 = 1.5;
/// A channel is judged in three parts, each this share of the spacing wide.
const PART_SHARE: f64 = 0.3;
/// The most of a GMSK carrier's density that reaches the near, the middle and the far part of the next channel.
const SKIRT: [f32; 3] = [0.2, 0.01, 4e-4];
/// A neighbour masks a carrier whose far side has less than this share of its density.
const MASKED_SHARE: f32 = 0.03;
/// The power gain of the window in [`add_powers`].
const HANN_POWER: f64 = 1.5;

/// A running power spectrum.
#[derive(Default)]
pub(crate) struct NoiseFloor {
    /// Power per hertz, from the lowest frequency up.
    cells: Vec<f32>,
    /// The same of the latest batch alone. It is empty if that was not measured.
    latest: Vec<f32>,
    batches: f32,
    usable_fraction: f64,
}

/// Powers per hertz.
pub(crate) struct Spectrum {
    first_hz: f64,
    step_hz: f64,
    cells: Vec<f32>,
}

/// A spectrum with its floor.
pub(crate) struct Snapshot {
    spectrum: Spectrum,
    floor: f32,
}

impl Snapshot {
    /// The lower, middle and upper part of the channel at `hz`.
    pub(crate) fn parts(&self, hz: f64, spacing_hz: f64) -> [Part; 3] {
        self.spectrum.parts(hz, spacing_hz, self.floor)
    }
}

/// One part of a channel.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    density: f32,
    /// That against what the noise and the neighbours' skirts would give it.
    pub(crate) prominence: f32,
    /// The density of the neighbour on the other side of the channel.
    far_neighbour: f32,
}

impl Part {
    /// Whether that neighbour's skirt would hide the rest of a carrier that is this strong.
    pub(crate) fn is_masked(&self) -> bool {
        self.density < MASKED_SHARE * self.far_neighbour
    }
}

impl Spectrum {
    pub(crate) fn new(first_hz: f64, step_hz: f64, cells: Vec<f32>) -> Self {
        Self { first_hz, step_hz, cells }
    }

    /// The frequencies that it covers.
    pub(crate) fn range_hz(&self) -> Range<f64> {
        let lowest_hz = self.first_hz - self.step_hz / 2.0;
        lowest_hz..lowest_hz + self.cells.len() as f64 * self.step_hz
    }

    /// The number of cells that lie below `hz`.
    pub(crate) fn place_of(&self, hz: f64) -> usize {
        (((hz - self.first_hz) / self.step_hz).ceil() as usize).min(self.cells.len())
    }

    /// The lower, middle and upper part of the channel at `hz`, where the noise has the density `floor`.
    pub(crate) fn parts(&self, hz: f64, spacing_hz: f64, floor: f32) -> [Part; 3] {
        let density_at = |steps: f64| self.density_at(hz + steps * spacing_hz, PART_SHARE * spacing_hz);
        let (below, above) = (density_at(-1.0), density_at(1.0));
        [0, 1, 2].map(|place| {
            let density = density_at((place as f64 - 1.0) * PART_SHARE);
            let expected = floor + SKIRT[place] * below + SKIRT[2 - place] * above;
            Part {
                density,
                prominence: density / expected,
                far_neighbour: if place == 0 { above } else { below },
            }
        })
    }

    /// The mean about `hz`, or 0 beyond the captured band.
    pub(crate) fn density_at(&self, hz: f64, width_hz: f64) -> f32 {
        let cells = &self.cells[self.place_of(hz - width_hz / 2.0)..self.place_of(hz + width_hz / 2.0)];
        cells.iter().sum::<f32>() / cells.len().max(1) as f32
    }
}

impl NoiseFloor {
    /// Measures the latest batch if it `is_watched`.
    pub(crate) fn update(&mut self, spectrogram: &Spectrogram, is_watched: bool) {
        let (layout, fresh) = (spectrogram.layout, spectrogram.fresh.clone());
        self.latest.clear();
        if !is_watched || fresh.len() < BLOCKS_SAMPLED {
            return;
        }
        self.usable_fraction = USABLE_FRACTION.min(2.0 * spectrogram.reach_hz / layout.rate);
        self.latest.resize(layout.size / CELL_BINS, 0.0);
        let scale = 1.0 / (HANN_POWER * layout.rate * (layout.size * CELL_BINS * BLOCKS_SAMPLED) as f64);
        let weight = scale as f32 * spectrogram.scale * spectrogram.scale;
        let blocks = fresh.clone().step_by(fresh.len() / BLOCKS_SAMPLED).take(BLOCKS_SAMPLED);
        for spectrum in blocks.filter_map(|number| spectrogram.block(number)) {
            let (positive, negative) = spectrum.as_chunks::<CELL_BINS>().0.split_at(self.latest.len() / 2);
            let (lower, upper) = self.latest.split_at_mut(negative.len());
            add_powers(negative, weight, lower);
            add_powers(positive, weight, upper);
        }
        self.cells.resize(self.latest.len(), 0.0);
        self.batches = (self.batches + 1.0).min(MEMORY);
        let gain = 1.0 / self.batches;
        for (cell, latest) in self.cells.iter_mut().zip(&self.latest) {
            *cell += (latest - *cell) * gain;
        }
    }

    /// The latest batch's power per hertz, from the lowest frequency up, if it was measured.
    pub(crate) fn latest(&self) -> Option<&[f32]> {
        (!self.latest.is_empty()).then_some(&self.latest)
    }

    /// Starts over, after a retune or a change of gain.
    pub(crate) fn forget_spectrum(&mut self) {
        *self = Self::default();
    }

    pub(crate) fn resolution_hz(&self, spectrogram: &Spectrogram) -> f64 {
        CELL_BINS as f64 * spectrogram.layout.bin_hz()
    }

    /// The frequency of the cell with this `index`.
    pub(crate) fn hz_of(&self, index: usize, spectrogram: &Spectrogram) -> f64 {
        let lowest_hz = spectrogram.centre_hz - spectrogram.layout.rate / 2.0;
        lowest_hz + (index as f64 + 0.375) * self.resolution_hz(spectrogram)
    }

    /// The cells that the front end's filter is taken to leave flat.
    pub(crate) fn usable_cells(&self) -> Range<usize> {
        let edge = (self.cells.len() as f64 * (1.0 - self.usable_fraction) / 2.0) as usize;
        edge..self.cells.len() - edge
    }

    /// Their width.
    pub(crate) fn usable_hz(&self, spectrogram: &Spectrogram) -> f64 {
        self.usable_fraction * spectrogram.layout.rate
    }

    /// The spectrum of `cells` that are laid out as its own are.
    pub(crate) fn spectrum_of(&self, cells: Vec<f32>, spectrogram: &Spectrogram) -> Spectrum {
        Spectrum::new(self.hz_of(0, spectrogram), self.resolution_hz(spectrogram), cells)
    }

    /// The spectrum as it is now, once a batch has been seen.
    pub(crate) fn snapshot(&self, spectrogram: &Spectrogram) -> Option<Snapshot> {
        Some(Snapshot { floor: self.density()?, spectrum: self.spectrum_of(self.cells.clone(), spectrogram) })
    }

    /// The density of the floor at present, once a batch has been seen.
    pub(crate) fn density(&self) -> Option<f32> {
        let mut usable = self.cells[self.usable_cells()].to_vec();
        let rank = (usable.len() as f64 * QUIET_FRACTION) as usize;
        let quiet =
            *usable.get(rank).is_some().then(|| usable.select_nth_unstable_by(rank, f32::total_cmp).1)?;
        // A low percentile of few readings lies below their mean by about one standard deviation.
        Some(quiet * (1.0 + 1.4 / (self.batches * READINGS_A_BATCH).sqrt()))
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
