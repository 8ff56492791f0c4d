//! What has been seen of the spectrum since the last break.

use super::floor::VALLEY_DEPTH;
use super::mean::MeanSpectrum;
use super::own_noise::OwnNoise;
use super::probe::{Probe, Slices, Structure};
use crate::chain::Chain;
use crate::workers::{Workers, for_each};

/// Slices are probed at every multiple of this, by the receiver's crystal. So any GSM carrier is near the middle of
/// one, whatever the crystal's error.
const SLICE_STEP_HZ: f64 = 100e3;
/// A slice is not worth probing unless it is this many times as strong as the receiver's own noise.
const MIN_RISE: f32 = 1.3;
/// Jobs that the slices are shared among.
const JOBS: usize = 4;

#[derive(Default)]
pub(super) struct View {
    pub(super) whole: MeanSpectrum,
    /// The latest few batches.
    pub(super) window: MeanSpectrum,
    /// The lowest floor of any window, as power per hertz.
    pub(super) floor: Option<f32>,
    pub(super) slices: Slices,
    probed_floor: Option<ProbedFloor>,
}

/// All that probes have shown of a floor that has stayed about as high.
struct ProbedFloor {
    density: f32,
    structure: Structure,
}

struct Job<'a> {
    probe: Probe,
    centres_hz: &'a [f64],
    found: Slices,
}

impl View {
    pub(super) fn note_floor(&mut self, density: f32) {
        self.floor = Some(self.floor.map_or(density, |floor| floor.min(density)));
    }

    /// Adds the `latest` structure of a floor with this `density` to the earlier ones, since one probe alone can miss.
    pub(super) fn floor_structure(&mut self, density: f32, latest: Option<Structure>) -> Option<&Structure> {
        self.probed_floor.take_if(|probed| density * VALLEY_DEPTH < probed.density);
        match (&mut self.probed_floor, latest) {
            (Some(probed), Some(latest)) => probed.structure.add(&latest),
            (None, Some(structure)) => self.probed_floor = Some(ProbedFloor { density, structure }),
            (_, None) => {}
        }
        self.probed_floor.as_ref().map(|probed| &probed.structure)
    }

    /// Probes the latest samples of every slice that holds more than noise.
    pub(super) fn probe(
        &mut self,
        probe: &Probe,
        chain: &Chain,
        usable_hz: f64,
        own_noise: Option<OwnNoise>,
        workers: &dyn Workers,
    ) {
        let centres_hz = self.raised_slices(chain, usable_hz, own_noise);
        let mut jobs = Vec::new();
        for centres_hz in centres_hz.chunks(centres_hz.len().div_ceil(JOBS).max(1)) {
            jobs.push(Job { probe: probe.clone(), centres_hz, found: Slices::default() });
        }
        let spectrogram = &chain.spectrogram;
        for_each(workers, &mut jobs, &|job| {
            for &hz in job.centres_hz {
                if let Some(structure) = job.probe.examine(spectrogram, hz) {
                    job.found.add(hz, structure);
                }
            }
        });
        for (hz, structure) in jobs.into_iter().flat_map(|job| job.found.into_structures()) {
            self.slices.add(hz, structure);
        }
    }

    fn raised_slices(&self, chain: &Chain, usable_hz: f64, own_noise: Option<OwnNoise>) -> Vec<f64> {
        let least_density = match own_noise {
            Some(noise) if !noise.is_hidden => MIN_RISE * noise.density(),
            _ => 0.0,
        };
        let spectrum = chain.noise_floor.spectrum_of(self.whole.cells(), &chain.spectrogram);
        let centre_hz = chain.spectrogram.centre_hz;
        let first = ((centre_hz - usable_hz / 2.0) / SLICE_STEP_HZ).round() as i64;
        let last = ((centre_hz + usable_hz / 2.0) / SLICE_STEP_HZ).round() as i64;
        let centres_hz = (first..=last).map(|step| step as f64 * SLICE_STEP_HZ);
        centres_hz.filter(|&hz| spectrum.density_at(hz, SLICE_STEP_HZ) > least_density).collect()
    }
}
