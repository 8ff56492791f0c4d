//! Finding a cell by its SCH alone, on a carrier whose tone cannot be seen: it lies beyond the edge of the captured band,
//! or under a far stronger neighbour.
//!
//! That takes correlating all of the time, so it is done only on such channels, and seldom once the first moments after
//! a break are over. The figures are our own policy.

use super::burst::Format;
use super::candidate::Candidate;
use super::downconverter::{Downconverter, HALF_WIDTH_HZ};
use super::fcch::TONE_HZ;
use super::sch::{LONGEST_REACH, profile};
use crate::System;
use crate::dsp::C32;
use crate::dsp::noise_floor::CARRIER_PROMINENCE;
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, SYMBOL_SECONDS};
use crate::tracking::{Interferers, Scope, Tuning};

/// The score of a training sequence that is worth equalizing, where thousands of times are tried.
const LEAST_SCORE: f32 = 16.0;
/// Seconds after a break for which it is done at the band's edge, and beside a neighbour.
const FIRST_SECONDS: [f64; 2] = [1.0, 0.25];
/// After that, it is done for so long of every so many seconds.
const TURN_SECONDS: f64 = 0.2;
const PERIOD_SECONDS: [f64; 2] = [1.0, 2.0];
/// How far the filter is moved away from the neighbour. That keeps two thirds of the carrier.
const FILTER_SHIFT_HZ: f64 = 80e3;
/// A tone must lie this far inside the band to be seen.
const EDGE_HZ: f64 = 5e3;
/// Times that are tried together, in symbols. The profile leaves out the outermost of its reach.
const STRIDE: usize = 2 * (LONGEST_REACH - 4);

/// A carrier to look at.
pub(super) struct Target {
    hz: f64,
    filter_shift_hz: f64,
    since: f64,
}

/// The carriers that are to be looked at in the latest batches.
pub(super) fn targets(scope: &Scope) -> Vec<Target> {
    let (spectrogram, spacing_hz) = (scope.spectrogram, System::Gsm.spacing_hz());
    let age = spectrogram.end - spectrogram.origin;
    let Some(since) = scope.watched_since else { return Vec::new() };
    let [edge_is_due, masked_are_due] =
        [0, 1].map(|kind| age < FIRST_SECONDS[kind] || age % PERIOD_SECONDS[kind] < TURN_SECONDS);
    let locks = || scope.tracks.iter().map(|track| track.lock());
    let by_crystal = scope
        .crystal_error
        .map(|error| System::Gsm.nearest_carrier_hz(spectrogram.centre_hz) / (1.0 + error));
    let by_cell = || locks().find(|lock| lock.is_heard() && !lock.mirrored).map(|lock| lock.hz.value);
    let Some(known_hz) = by_crystal.or_else(by_cell).filter(|_| edge_is_due || masked_are_due) else {
        return Vec::new();
    };

    let (step_hz, most) = (
        spacing_hz / (1.0 + scope.crystal_error.unwrap_or(0.0)),
        (spectrogram.layout.rate / spacing_hz) as i32,
    );
    let is_open = |&hz: &f64| {
        spectrogram.covers(hz, HALF_WIDTH_HZ)
            && (scope.wanted)(hz, hz)
            && !locks().any(|lock| lock.life().is_followed() && (lock.hz.value - hz).abs() < TONE_HZ)
    };
    let spectrum = masked_are_due.then(|| scope.noise_floor.snapshot(spectrogram)).flatten();
    let target = |hz: f64| {
        if hz > spectrogram.centre_hz && !spectrogram.covers(hz, TONE_HZ + EDGE_HZ) {
            return edge_is_due.then_some(Target { hz, filter_shift_hz: 0.0, since });
        }
        let [lower, _, upper] = spectrum.as_ref()?.parts(hz, spacing_hz);
        let (_, away) = [(lower, -1.0), (upper, 1.0)]
            .into_iter()
            .find(|(part, _)| part.prominence > CARRIER_PROMINENCE && part.is_masked())?;
        Some(Target { hz, filter_shift_hz: away * FILTER_SHIFT_HZ, since })
    };
    (-most..=most)
        .map(|steps| known_hz + f64::from(steps) * step_hz)
        .filter(is_open)
        .filter_map(target)
        .collect()
}

impl Target {
    /// Whatever looks like an SCH in the latest batches.
    pub(super) fn candidates(&self, ddc: &mut Downconverter, spectrogram: &Spectrogram) -> Vec<Candidate> {
        let (tuning, format) = (Tuning { hz: self.hz, mirrored: false }, Format::SYNCHRONISATION);
        let training = &format.training_symbols()[format.training_span()];
        // A burst that those before did not hold whole is looked for again.
        let first = self.since - FRAME_SECONDS / 4.0;
        let strides = ((spectrogram.end - FRAME_SECONDS / 4.0 - first) / SYMBOL_SECONDS / STRIDE as f64)
            .ceil() as usize;
        let window = training.len() + 2 * LONGEST_REACH;
        let mut samples = vec![C32::ZERO; strides * STRIDE + window - STRIDE];
        let lead = (format.training_span().start as f64 - LONGEST_REACH as f64) * SYMBOL_SECONDS;

        (ddc.interferers, ddc.filter_shift_hz) = (Interferers::default(), self.filter_shift_hz);
        ddc.read_symbols(spectrogram, tuning, first + lead, &mut samples);
        let arrivals =
            samples.windows(window).step_by(STRIDE).map(|samples| profile(samples, training).arrival());
        let found = arrivals.enumerate().filter(|(_, arrival)| arrival.score > LEAST_SCORE);
        let candidate_at = |(stride, arrival)| {
            Candidate::new(
                ddc,
                spectrogram,
                tuning,
                first + (stride * STRIDE) as f64 * SYMBOL_SECONDS,
                arrival,
            )
        };
        let candidates = found.map(candidate_at).collect();
        ddc.filter_shift_hz = 0.0;
        candidates
    }
}
