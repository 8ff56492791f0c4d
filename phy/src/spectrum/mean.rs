//! The mean of several batches' power spectra.

use crate::dsp::noise_floor::READINGS_A_BATCH;

#[derive(Default)]
pub(super) struct MeanSpectrum {
    /// From the lowest frequency up. Hours of batches are too many to add in single precision.
    sums: Vec<f64>,
    batches: u32,
}

impl MeanSpectrum {
    pub(super) fn add(&mut self, cells: &[f32]) {
        self.sums.resize(cells.len(), 0.0);
        for (sum, &cell) in self.sums.iter_mut().zip(cells) {
            *sum += f64::from(cell);
        }
        self.batches += 1;
    }

    pub(super) fn clear(&mut self) {
        self.sums.clear();
        self.batches = 0;
    }

    pub(super) fn batches(&self) -> u32 {
        self.batches
    }

    /// How many independent readings each cell is the mean of.
    pub(super) fn readings(&self) -> f32 {
        self.batches as f32 * READINGS_A_BATCH
    }

    /// Each cell's power per hertz.
    pub(super) fn cells(&self) -> Vec<f32> {
        self.sums.iter().map(|sum| (sum / f64::from(self.batches)) as f32).collect()
    }
}
