//! The search for FCCH bursts on every carrier at once.
//!
//! Undoing a chirp is the same at every frequency, so one FFT of a wide tile of spectrum looks at a dozen
//! carriers and everything between them. Only the rising chirp is watched for; a hit is then checked for both.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::PERIOD_SECONDS;
use super::demodulator;
use super::fcch::{ChirpMeter, FCCH_SECONDS, Fix, SWEEP_HZ, chirp};
use super::track::BeamTrack;
use crate::dsp::filter::taper;
use crate::dsp::layout::{Layout, fast_size};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, kernel, larger};
use crate::tracking::{Lock, Scope, Search, Track, Tuning, distance_to_multiple};
use crate::workers::{Workers, for_each};

const TILE_RATE: f64 = 400e3;
/// The width of a tile's filter skirts, and how much it must pass beyond the frequencies that it answers for.
const SKIRT_HZ: f64 = 12e3;
/// Half a burst, less a little so that a burst falls differently among the windows in each period.
const STEP_SECONDS: f64 = 0.47 * FCCH_SECONDS;
/// Bins whose power is summed to learn the noise.
const CELL_BINS: usize = 32;
/// A hit's least power over that of its surroundings. Noise gets there about three times in a million.
const HIT_SCORE: f32 = 14.0;
/// What both tones must score together, and the weaker alone.
const LEAST_SCORES: (f32, f32) = (30.0, 9.0);

/// What all tiles share.
struct Plan {
    fft: Arc<dyn Fft<f32>>,
    /// The conjugate of the rising chirp, at a tile's rate.
    dechirp: Vec<C32>,
    /// How far from its centre a tile answers for.
    half_width_hz: f64,
}

/// A stretch of spectrum, and its samples that no window has finished with.
struct Tile {
    centre_bin: i64,
    tap: Tap,
    meter: ChirpMeter,
    samples: Vec<C32>,
    /// The time of the first of them.
    start: f64,
    spectrum: Vec<C32>,
    scratch: Vec<C32>,
    powers: Vec<f32>,
    /// Each hit's tone, and the start of its window.
    hits: Vec<(f64, f64)>,
    found: Vec<(f64, f64, Fix)>,
}

pub(crate) struct BeamSearch {
    plan: Plan,
    tiles: Vec<Tile>,
    meter: ChirpMeter,
    matched: Tap,
}

impl BeamSearch {
    pub(crate) fn new(layout: Layout) -> Self {
        let margin_hz = SWEEP_HZ + SKIRT_HZ;
        let least_rate = TILE_RATE.min(layout.rate + 2.0 * margin_hz);
        let rate = Tap::rate_for(layout, least_rate);
        let tap = Tap::new(layout, least_rate, |hz| taper(hz, (rate - SKIRT_HZ) / 2.0, SKIRT_HZ));
        // A window a little shorter than the burst costs less than a larger FFT would.
        let size = fast_size(0.93 * rate * FCCH_SECONDS);
        let (length, fft) =
            (size.min((rate * FCCH_SECONDS) as usize), FftPlanner::new().plan_fft_forward(size));
        let spacing = ((rate - 2.0 * margin_hz) / layout.bin_hz()) as i64;
        let (meter, count) = (ChirpMeter::new(layout), (layout.size as u64).div_ceil(spacing as u64) as i64);
        let tile = |index: i64| Tile {
            centre_bin: index * spacing - (count - 1) * spacing / 2,
            tap: tap.clone(),
            meter: meter.clone(),
            samples: Vec::new(),
            start: 0.0,
            spectrum: vec![C32::ZERO; size],
            scratch: vec![C32::ZERO; fft.get_inplace_scratch_len()],
            powers: vec![0.0; size],
            hits: Vec::new(),
            found: Vec::new(),
        };
        let tiles = (0..count).map(tile).collect();
        let dechirp = (0..length).map(|index| chirp(index as f64 / rate).conj()).collect();
        let plan = Plan { fft, dechirp, half_width_hz: spacing as f64 * layout.bin_hz() / 2.0 };
        Self { plan, tiles, meter, matched: demodulator::tap(layout) }
    }
}

impl Search for BeamSearch {
    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>> {
        let plan = &self.plan;
        for_each(workers, &mut self.tiles, &|tile| {
            let centre_hz =
                scope.spectrogram.centre_hz + tile.centre_bin as f64 * scope.spectrogram.layout.bin_hz();
            if (scope.wanted)(
                centre_hz - plan.half_width_hz - SWEEP_HZ,
                centre_hz + plan.half_width_hz + SWEEP_HZ,
            ) {
                tile.watch(plan, scope.spectrogram, centre_hz);
                tile.examine_hits(scope);
            } else {
                tile.samples.clear();
            }
        });
        let found = self.tiles.iter_mut().flat_map(|tile| tile.found.drain(..));
        let start =
            |(hz, time, fix)| BeamTrack::new(hz, time, &fix, self.meter.clone(), self.matched.clone(), scope);
        found.map(|found| Box::new(start(found)) as Box<dyn Track>).collect()
    }

    fn restart(&mut self) {
        for tile in &mut self.tiles {
            tile.samples.clear();
            tile.hits.clear();
        }
    }
}

impl Tile {
    fn watch(&mut self, plan: &Plan, spectrogram: &Spectrogram, centre_hz: f64) {
        let rate = self.tap.rate();
        if self.samples.is_empty() {
            self.start = spectrogram.unspoilt_start_of(spectrogram.fresh.start);
        }
        let blocks = spectrogram.fresh.start as i64..spectrogram.fresh.end as i64;
        self.samples.extend_from_slice(self.tap.read_blocks(spectrogram, self.centre_bin, blocks));

        let (size, step, mut first) = (self.spectrum.len(), (STEP_SECONDS * rate) as usize, 0);
        while let Some(window) = self.samples.get(first..first + plan.dechirp.len()) {
            multiply(window, &plan.dechirp, &mut self.spectrum);
            plan.fft.process_with_scratch(&mut self.spectrum, &mut self.scratch);
            for bin in peaks(&self.spectrum, &mut self.powers) {
                let offset_hz =
                    (if bin < size / 2 { bin as f64 } else { bin as f64 - size as f64 }) * rate / size as f64;
                if offset_hz.abs() <= plan.half_width_hz + rate / size as f64 {
                    self.hits.push((centre_hz + offset_hz, self.start + first as f64 / rate));
                }
            }
            first += step;
        }
        self.samples.drain(..first);
        self.start += first as f64 / rate;
    }

    /// Takes the hits whose burst must have ended by now.
    fn examine_hits(&mut self, scope: &Scope) {
        let spectrogram = scope.spectrogram;
        for (hz, time) in self.hits.extract_if(.., |hit| hit.1 + 1.6 * FCCH_SECONDS < spectrogram.end) {
            let near =
                |other_hz: f64, apart: f64| (other_hz - hz).abs() < 2.0 * SWEEP_HZ && apart < FCCH_SECONDS;
            let explains = |lock: &Lock| {
                lock.misses < 2
                    && lock.life().is_followed()
                    && near(
                        lock.tuning().place_hz(spectrogram),
                        distance_to_multiple(lock.clock.at(time), PERIOD_SECONDS),
                    )
            };
            if scope.tracks.iter().any(|track| explains(track.lock()))
                || self.found.iter().any(|it| near(it.0, (it.1 - time).abs()))
            {
                continue;
            }
            // The first look finds the other chirp, wherever it is. The second has the whole burst in its
            // window.
            let mut place = (hz, time);
            let [_, fix] = [[300.0, 2.0 * SWEEP_HZ], [200.0; 2]].map(|reach_hz| {
                let fix = self.meter.measure(
                    spectrogram,
                    Tuning { hz: place.0, mirrored: false },
                    place.1,
                    reach_hz,
                );
                place = (place.0 + fix.offset_hz, place.1 + fix.lateness);
                fix
            });
            if fix.score > LEAST_SCORES.0 && fix.weaker_score > LEAST_SCORES.1.max(fix.score / 8.0) {
                self.found.push((place.0, place.1, fix));
            }
        }
    }
}

kernel! {
    /// Fills `out` with the products, and zeros after them.
    fn multiply(a: &[C32], b: &[C32], out: &mut [C32]) {
        out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a * b);
        out[a.len()..].fill(C32::ZERO);
    }
}

kernel! {
    /// The bins that stand out from their surroundings, at most one in each cell.
    fn peaks(spectrum: &[C32], powers: &mut [f32]) -> Vec<usize> {
        // A tone half way between two bins shows best in their difference.
        for ((power, bin), next) in powers.iter_mut().zip(spectrum).zip(&spectrum[1..]) {
            *power = larger(bin.norm_sqr(), (bin - next).norm_sqr() / 2.0);
        }
        let (cells, _) = powers.as_chunks::<CELL_BINS>();
        let summary = |cell: &[f32; CELL_BINS]| {
            let (mut sums, mut highest) = ([0.0; 8], [0.0; 8]);
            for part in cell.as_chunks::<8>().0 {
                for lane in 0..8 {
                    (sums[lane], highest[lane]) =
                        (sums[lane] + part[lane], larger(highest[lane], part[lane]));
                }
            }
            (sums.iter().sum::<f32>(), highest.into_iter().fold(0.0, larger))
        };
        // The larger of two readings averages this much more than one does.
        const BIAS: f32 = 1.35;
        let (mut found, mut before, mut own) =
            (Vec::new(), summary(&cells[cells.len() - 1]), summary(&cells[0]));
        for (index, cell) in cells.iter().enumerate() {
            let after = summary(&cells[(index + 1) % cells.len()]);
            let noise = (before.0 + own.0 + after.0 - 1.5 * own.1) / (BIAS * (3 * CELL_BINS - 2) as f32);
            if own.1 > HIT_SCORE * noise && own.1 >= larger(before.1, after.1) {
                found
                    .extend(cell.iter().position(|&power| power == own.1).map(|bin| index * CELL_BINS + bin));
            }
            (before, own) = (own, after);
        }
        found
    }
}
