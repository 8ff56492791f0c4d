//! The search for GMR-1's FCCH bursts on every carrier at once.
//!
//! An FCCH is a rising chirp plus a falling one. Multiplied by the conjugate of the rising chirp, its rising half
//! becomes a tone, whatever its carrier's frequency. So the search goes like this:
//!
//! 1. The captured band is cut into *tiles*, each a dozen carriers wide.
//! 2. A window slides along each tile's samples. It is multiplied by the conjugate chirp, and transformed. Each tone in
//!    the result is a *hit*.
//! 3. A hit's frequency and time are both uncertain, since a chirp that comes later looks like one that is lower.
//!    Once the whole burst has come, both chirps are measured, which settles the two. That measurement may have
//!    caught only part of the burst, so it is repeated at the place that it gave. The second one's scores rule out
//!    noise.
//! 4. A burst that passes starts a track, unless one follows it already.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use super::PERIOD_SECONDS;
use super::demodulator;
use super::fcch::{ChirpMeter, FCCH_SECONDS, Fix, SWEEP_HZ, chirp};
use super::peaks::tone_bins;
use super::track::BeamTrack;
use crate::dsp::filter::taper;
use crate::dsp::layout::{Layout, fast_size};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, kernel};
use crate::tracking::{Lock, Scope, Search, Track, Tuning, distance_to_multiple};
use crate::workers::{Workers, for_each};

/// The sample rate that a tile should have, unless the whole input is narrower.
const TILE_RATE: f64 = 400e3;
/// The width of the skirts of a tile's filter.
const SKIRT_HZ: f64 = 12e3;
/// Tiles overlap by this much on each side, so that a chirp at the edge of one passes its filter whole. A chirp
/// sweeps [`SWEEP_HZ`] to each side of its carrier.
const OVERLAP_HZ: f64 = SWEEP_HZ + SKIRT_HZ;
/// The FFT may cover as little as this share of a burst. That loses less than a larger FFT would cost.
const MIN_WINDOW_SHARE: f64 = 0.93;
/// How far the window slides: half a burst, less a little so that a burst falls differently among the windows each
/// time.
const STEP_SECONDS: f64 = 0.47 * FCCH_SECONDS;
/// A burst can begin up to half its length after the window that it shows in. So it has ended this long after that
/// window's start.
const HIT_END_SECONDS: f64 = 1.6 * FCCH_SECONDS;
/// How far from zero the first measurement looks for the tones of the rising and the falling chirp. The hit has given
/// the first; the second can be anywhere.
const COARSE_REACH_HZ: [f64; 2] = [300.0, 2.0 * SWEEP_HZ];
/// The same for the second measurement, which is centred on the burst.
const FINE_REACH_HZ: [f64; 2] = [200.0, 200.0];
/// What the two chirps must score together. A score is a chirp's energy over that of the noise in its own bandwidth.
const MIN_SCORE: f32 = 30.0;
/// What the weaker chirp must score by itself, and as a share of the two together.
const MIN_WEAKER_SCORE: f32 = 9.0;
const MIN_WEAKER_SHARE: f32 = 1.0 / 8.0;
/// A track that has missed this many bursts may have lost its beam, so a hit in its place is measured anew.
const STALE_TRACK_MISSES: u32 = 2;

/// What all tiles share.
struct Plan {
    fft: Arc<dyn Fft<f32>>,
    /// The conjugate of the rising chirp at a tile's rate. It is as long as the window.
    dechirp: Vec<C32>,
    /// A tile reports the hits within this distance of its centre. Those beyond are its neighbours'.
    half_width_hz: f64,
}

/// A tone that may be the rising chirp of a burst.
#[derive(Clone, Copy)]
struct Hit {
    hz: f64,
    /// When the window began in which it showed.
    time: f64,
}

/// An FCCH burst of which both chirps have been measured.
struct Burst {
    hz: f64,
    /// When it begins.
    time: f64,
    fix: Fix,
}

/// One part of the captured band.
struct Tile {
    /// The bin of the channelizer's spectrum at its centre.
    centre_bin: i64,
    tap: Tap,
    meter: ChirpMeter,
    /// The samples that a window has yet to slide over.
    samples: Vec<C32>,
    /// The time of the first of those samples.
    start: f64,
    /// The hits whose burst may not have ended yet.
    hits: Vec<Hit>,
    /// The bursts that are about to start tracks.
    bursts: Vec<Burst>,
    // The rest is scratch space for one window.
    spectrum: Vec<C32>,
    fft_scratch: Vec<C32>,
    powers: Vec<f32>,
}

pub(crate) struct BeamSearch {
    plan: Plan,
    tiles: Vec<Tile>,
    /// Each new track gets a copy of these two.
    meter: ChirpMeter,
    matched_filter: Tap,
}

impl BeamSearch {
    pub(crate) fn new(layout: Layout) -> Self {
        let min_rate = TILE_RATE.min(layout.rate + 2.0 * OVERLAP_HZ);
        let rate = Tap::rate_for(layout, min_rate);
        let tap = Tap::new(layout, min_rate, |hz| taper(hz, (rate - SKIRT_HZ) / 2.0, SKIRT_HZ));
        let meter = ChirpMeter::new(layout);

        let fft_size = fast_size(MIN_WINDOW_SHARE * rate * FCCH_SECONDS);
        let window_length = fft_size.min((rate * FCCH_SECONDS) as usize);
        let spacing_bins = ((rate - 2.0 * OVERLAP_HZ) / layout.bin_hz()) as i64;
        let plan = Plan {
            fft: FftPlanner::new().plan_fft_forward(fft_size),
            dechirp: (0..window_length).map(|index| chirp(index as f64 / rate).conj()).collect(),
            half_width_hz: spacing_bins as f64 * layout.bin_hz() / 2.0,
        };

        let count = (layout.size as u64).div_ceil(spacing_bins as u64) as i64;
        let lowest_bin = -((count - 1) * spacing_bins / 2);
        let tiles = (0..count)
            .map(|index| Tile::new(&plan, lowest_bin + index * spacing_bins, tap.clone(), meter.clone()))
            .collect();
        Self { plan, tiles, meter, matched_filter: demodulator::tap(layout) }
    }
}

impl Search for BeamSearch {
    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>> {
        let plan = &self.plan;
        for_each(workers, &mut self.tiles, &|tile| tile.search(plan, scope));
        let mut tracks: Vec<Box<dyn Track>> = Vec::new();
        for Burst { hz, time, fix } in self.tiles.iter_mut().flat_map(|tile| tile.bursts.drain(..)) {
            let track =
                BeamTrack::new(hz, time, &fix, self.meter.clone(), self.matched_filter.clone(), scope);
            tracks.push(Box::new(track));
        }
        tracks
    }

    fn restart(&mut self) {
        for tile in &mut self.tiles {
            tile.samples.clear();
            tile.hits.clear();
        }
    }
}

impl Tile {
    fn new(plan: &Plan, centre_bin: i64, tap: Tap, meter: ChirpMeter) -> Self {
        Self {
            centre_bin,
            tap,
            meter,
            samples: Vec::new(),
            start: 0.0,
            hits: Vec::new(),
            bursts: Vec::new(),
            spectrum: vec![C32::ZERO; plan.fft.len()],
            fft_scratch: vec![C32::ZERO; plan.fft.get_inplace_scratch_len()],
            powers: vec![0.0; plan.fft.len()],
        }
    }

    /// Searches the latest samples, unless the tile holds no carrier that the user asked for.
    fn search(&mut self, plan: &Plan, scope: &Scope) {
        let spectrogram = scope.spectrogram;
        let centre_hz = spectrogram.centre_hz + self.centre_bin as f64 * spectrogram.layout.bin_hz();
        let lowest_hz = centre_hz - plan.half_width_hz - SWEEP_HZ;
        let highest_hz = centre_hz + plan.half_width_hz + SWEEP_HZ;
        if (scope.wanted)(lowest_hz, highest_hz) {
            self.read_fresh_samples(spectrogram);
            self.find_hits(plan, centre_hz);
            self.measure_hits(scope);
        } else {
            self.samples.clear();
        }
    }

    fn read_fresh_samples(&mut self, spectrogram: &Spectrogram) {
        if self.samples.is_empty() {
            self.start = spectrogram.unspoilt_start_of(spectrogram.fresh.start);
        }
        let blocks = spectrogram.fresh.start as i64..spectrogram.fresh.end as i64;
        self.samples.extend_from_slice(self.tap.read_blocks(spectrogram, self.centre_bin, blocks));
    }

    /// Slides the window as far as the samples reach, and drops those that it has left behind.
    fn find_hits(&mut self, plan: &Plan, centre_hz: f64) {
        let rate = self.tap.rate();
        let size = self.spectrum.len();
        let step = (STEP_SECONDS * rate) as usize;
        let mut first = 0;
        while let Some(window) = self.samples.get(first..first + plan.dechirp.len()) {
            multiply_and_pad(window, &plan.dechirp, &mut self.spectrum);
            plan.fft.process_with_scratch(&mut self.spectrum, &mut self.fft_scratch);
            for bin in tone_bins(&self.spectrum, &mut self.powers) {
                // The upper half of an FFT holds the negative frequencies.
                let signed_bin = if bin < size / 2 { bin as f64 } else { bin as f64 - size as f64 };
                let offset_hz = signed_bin * rate / size as f64;
                if offset_hz.abs() <= plan.half_width_hz + rate / size as f64 {
                    self.hits.push(Hit { hz: centre_hz + offset_hz, time: self.start + first as f64 / rate });
                }
            }
            first += step;
        }
        self.samples.drain(..first);
        self.start += first as f64 / rate;
    }

    /// Measures the hits whose burst has ended, and keeps those that are new FCCHs.
    fn measure_hits(&mut self, scope: &Scope) {
        let spectrogram = scope.spectrogram;
        for hit in self.hits.extract_if(.., |hit| hit.time + HIT_END_SECONDS < spectrogram.end) {
            let is_tracked = scope.tracks.iter().any(|track| hit.is_expected_by(track.lock(), spectrogram));
            if is_tracked || self.bursts.iter().any(|burst| hit.is_part_of(burst)) {
                continue;
            }
            let coarse = measure(&mut self.meter, spectrogram, hit.hz, hit.time, COARSE_REACH_HZ);
            let burst = measure(&mut self.meter, spectrogram, coarse.hz, coarse.time, FINE_REACH_HZ);
            if has_both_chirps(&burst.fix) {
                self.bursts.push(burst);
            }
        }
    }
}

impl Hit {
    /// Whether a burst on the carrier at `hz`, which begins `seconds_apart` from the hit's window, can have caused it.
    fn is_near(self, hz: f64, seconds_apart: f64) -> bool {
        (hz - self.hz).abs() < 2.0 * SWEEP_HZ && seconds_apart < FCCH_SECONDS
    }

    fn is_part_of(self, burst: &Burst) -> bool {
        self.is_near(burst.hz, (burst.time - self.time).abs())
    }

    /// Whether it comes where and when the beam of `lock` sends its FCCH.
    fn is_expected_by(self, lock: &Lock, spectrogram: &Spectrogram) -> bool {
        if lock.misses >= STALE_TRACK_MISSES || !lock.life().is_followed() {
            return false;
        }
        let seconds_from_fcch = distance_to_multiple(lock.clock.at(self.time), PERIOD_SECONDS);
        self.is_near(lock.tuning().place_hz(spectrogram), seconds_from_fcch)
    }
}

/// Measures both chirps near `hz` and `time`, and gives the burst where they put it.
fn measure(
    meter: &mut ChirpMeter,
    spectrogram: &Spectrogram,
    hz: f64,
    time: f64,
    reach_hz: [f64; 2],
) -> Burst {
    let fix = meter.measure(spectrogram, Tuning { hz, mirrored: false }, time, reach_hz);
    Burst { hz: hz + fix.offset_hz, time: time + fix.lateness, fix }
}

fn has_both_chirps(fix: &Fix) -> bool {
    fix.score > MIN_SCORE && fix.weaker_score > MIN_WEAKER_SCORE.max(MIN_WEAKER_SHARE * fix.score)
}

kernel! {
    /// Fills `out` with the products of `a` and `b`, and zeros after them.
    fn multiply_and_pad(a: &[C32], b: &[C32], out: &mut [C32]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = a * b;
        }
        out[a.len()..].fill(C32::ZERO);
    }
}
