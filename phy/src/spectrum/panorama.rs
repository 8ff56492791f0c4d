//! The mean spectrum over every tuning of a run. Its frequencies are by the receiver's crystal.

use std::collections::BTreeMap;

use super::probe::Slices;
use super::view::View;
use crate::System;
use crate::chain::Chain;
use crate::dsp::decibels;
use crate::dsp::noise_floor::Spectrum;

const POINTS_A_CHANNEL: f64 = 8.0;
/// A sweep's outermost channels reach half their width beyond what a radio's filter leaves flat. What is seen there has
/// this weight, and so counts only where no other tuning has a better view.
const EDGE_WEIGHT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Panorama {
    /// Each system's grid has a step of its own.
    grids: BTreeMap<System, Grid>,
    pub(super) slices: Slices,
}

struct Grid {
    step_hz: f64,
    /// By their frequency, in steps.
    points: BTreeMap<i64, Point>,
}

#[derive(Clone, Copy, Default)]
struct Point {
    /// The sum of the powers per hertz that it is the mean of, each times its batches.
    sum: f64,
    batches: f64,
    lowered_gain: Option<LoweredGain>,
}

/// A view that was taken at less than the usual gain.
#[derive(Clone, Copy)]
struct LoweredGain {
    /// By how much, as a ratio of powers.
    ratio: f32,
    /// That view's floor, as power per hertz.
    floor: f32,
}

/// A part of the panorama with no gap in it.
pub(super) struct Span {
    pub(super) system: System,
    pub(super) spectrum: Spectrum,
    points: Vec<Point>,
}

impl Point {
    fn density(&self) -> f32 {
        (self.sum / self.batches) as f32
    }
}

impl Span {
    /// The noise that the receiver made at `hz`, if it makes `own` at its usual gain. A lower gain makes that worse,
    /// but by no more than the gain was lowered.
    pub(super) fn noise_at(&self, hz: f64, own: f32) -> f32 {
        match self.points.get(self.spectrum.place_of(hz)).and_then(|point| point.lowered_gain) {
            Some(lowered) => lowered.floor.min(own * lowered.ratio).max(own),
            None => own,
        }
    }
}

impl Panorama {
    /// Adds the `view` that `chain` has had. If I and Q `are_swapped`, it is turned the right way round.
    pub(super) fn add(&mut self, view: View, chain: &Chain, usable_hz: f64, are_swapped: bool) {
        let spectrogram = &chain.spectrogram;
        let upright = |hz: f64| if are_swapped { 2.0 * spectrogram.centre_hz - hz } else { hz };
        let system = chain.air.system;
        let step_hz =
            (system.spacing_hz() / POINTS_A_CHANNEL).max(chain.noise_floor.resolution_hz(spectrogram));
        let grid = self.grids.entry(system).or_insert(Grid { step_hz, points: BTreeMap::new() });
        let lowered_gain = match view.floor {
            Some(floor) if spectrogram.is_gain_lowered() => {
                Some(LoweredGain { ratio: spectrogram.scale.powi(2), floor })
            }
            _ => None,
        };
        for (index, density) in view.whole.cells().into_iter().enumerate() {
            let hz = chain.noise_floor.hz_of(index, spectrogram);
            let beyond_hz = (hz - spectrogram.centre_hz).abs() - usable_hz / 2.0;
            if beyond_hz <= system.spacing_hz() / 2.0 {
                let batches =
                    f64::from(view.whole.batches()) * if beyond_hz > 0.0 { EDGE_WEIGHT } else { 1.0 };
                let point = grid.points.entry((upright(hz) / step_hz).round() as i64).or_default();
                point.sum += f64::from(density) * batches;
                point.batches += batches;
                point.lowered_gain = lowered_gain.or(point.lowered_gain);
            }
        }
        for (hz, mut structure) in view.slices.into_structures() {
            if are_swapped {
                structure.mirror();
            }
            self.slices.add(upright(hz), structure);
        }
    }

    /// Each point's frequency, and its power in dBFS a hertz, from the lowest frequency up.
    pub(super) fn spectrum(&self) -> Vec<(f64, f32)> {
        let mut spectrum = Vec::new();
        for grid in self.grids.values() {
            let points = grid.points.iter();
            spectrum
                .extend(points.map(|(&step, point)| (step as f64 * grid.step_hz, decibels(point.density()))));
        }
        spectrum.sort_by(|a, b| a.0.total_cmp(&b.0));
        spectrum
    }

    pub(super) fn spans(&self) -> Vec<Span> {
        let mut spans = Vec::new();
        for (&system, grid) in &self.grids {
            let steps: Vec<i64> = grid.points.keys().copied().collect();
            // Two tunings that meet may leave out a point between them. It is filled from the one below.
            for run in steps.chunk_by(|a, b| b - a <= 2) {
                let below = |step: i64| grid.points.range(..=step).next_back().map(|(_, &point)| point);
                let points: Vec<Point> = (run[0]..=run[run.len() - 1]).filter_map(below).collect();
                let cells = points.iter().map(Point::density).collect();
                let spectrum = Spectrum::new(run[0] as f64 * grid.step_hz, grid.step_hz, cells);
                spans.push(Span { system, spectrum, points });
            }
        }
        spans
    }
}
