//! Finding a cell by its SCH alone, on a carrier whose FCCH tone cannot be seen.
//!
//! The usual search looks for the tone, 67.7 kHz above the carrier. That fails if the tone lies beyond the upper edge
//! of the captured band, or if a far stronger neighbour masks the carrier. On such carriers the SCH's training
//! sequence is correlated with every sample instead. That is costly, so it is done all the time only just after a
//! retune or a gap, and then in short turns. With no tone to give the frequency, it works only once the crystal error
//! or another cell has shown where the channels lie. The figures are our own policy.

use super::burst::Format;
use super::candidate::Candidate;
use super::downconverter::{Downconverter, HALF_WIDTH_HZ};
use super::fcch::TONE_HZ;
use super::sch::{LONGEST_REACH, profile};
use crate::System;
use crate::dsp::C32;
use crate::dsp::noise_floor::{CARRIER_PROMINENCE, Part, Snapshot};
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, SYMBOL_SECONDS};
use crate::tracking::{Interferers, Scope, Tuning};

/// A correlation with the training sequence must score this much to be worth equalizing; noise scores about 1. It is
/// high because thousands of arrival times are tried.
const MIN_SCORE: f32 = 16.0;
/// How long each of the periodic turns lasts.
const TURN_SECONDS: f64 = 0.2;
const EDGE_SCHEDULE: Schedule = Schedule { initial_seconds: 1.0, period_seconds: 1.0 };
const MASKED_SCHEDULE: Schedule = Schedule { initial_seconds: 0.25, period_seconds: 2.0 };
/// How far the channel filter is moved away from a masking neighbour. The filter then still passes two thirds of the
/// carrier.
const FILTER_SHIFT_HZ: f64 = 80e3;
/// A tone must lie this far inside the captured band to be seen.
const EDGE_HZ: f64 = 5e3;
/// The arrival times that one correlation tries, in symbols. It reaches [`LONGEST_REACH`] each way, but cannot score
/// the outermost few.
const STRIDE_SYMBOLS: usize = 2 * (LONGEST_REACH - 4);
/// A burst that begins this close to the end of the samples may not be whole, so it is left for the next call.
const TAIL_SECONDS: f64 = FRAME_SECONDS / 4.0;

/// When one kind of carrier is searched.
struct Schedule {
    /// The search runs without pause for this long after a retune or a gap.
    initial_seconds: f64,
    /// After that, it has one turn in each such period.
    period_seconds: f64,
}

impl Schedule {
    fn is_due(&self, unbroken_seconds: f64) -> bool {
        unbroken_seconds < self.initial_seconds || unbroken_seconds % self.period_seconds < TURN_SECONDS
    }
}

/// A carrier that is to be searched for an SCH.
pub(super) struct Target {
    hz: f64,
    filter_shift_hz: f64,
    /// Where the latest samples begin. Those between two turns are never searched.
    since: f64,
}

/// The carriers that are to be searched in the latest samples.
pub(super) fn targets(scope: &Scope) -> Vec<Target> {
    let spectrogram = scope.spectrogram;
    // The origin is the last retune or gap.
    let unbroken_seconds = spectrogram.end - spectrogram.origin;
    let is_edge_due = EDGE_SCHEDULE.is_due(unbroken_seconds);
    let are_masked_due = MASKED_SCHEDULE.is_due(unbroken_seconds);
    if !is_edge_due && !are_masked_due {
        return Vec::new();
    }
    // The search for tones leaves some samples out, which then cost too much to read.
    let Some(since) = scope.watched_since else { return Vec::new() };
    let Some(reference_hz) = reference_carrier_hz(scope) else { return Vec::new() };
    let spectrum = if are_masked_due { scope.noise_floor.snapshot(spectrogram) } else { None };

    let spacing_hz = System::Gsm.spacing_hz();
    let apparent_spacing_hz = spacing_hz / (1.0 + scope.crystal_error.unwrap_or(0.0));
    let channels_in_band = (spectrogram.layout.rate / spacing_hz) as i32;
    let mut targets = Vec::new();
    for channel in -channels_in_band..=channels_in_band {
        let hz = reference_hz + f64::from(channel) * apparent_spacing_hz;
        if !is_wanted_and_untracked(scope, hz) {
            continue;
        }
        if is_tone_beyond_edge(spectrogram, hz) {
            if is_edge_due {
                targets.push(Target { hz, filter_shift_hz: 0.0, since });
            }
        } else if let Some(spectrum) = &spectrum
            && let Some(filter_shift_hz) = shift_from_masking_neighbour(spectrum, hz)
        {
            targets.push(Target { hz, filter_shift_hz, since });
        }
    }
    targets
}

/// Where one channel of the raster appears: by the crystal error if that is settled, or else by a cell that is being
/// heard. With no tone to give the frequency, the search can try only the raster's own.
fn reference_carrier_hz(scope: &Scope) -> Option<f64> {
    if let Some(error) = scope.crystal_error {
        return Some(System::Gsm.nearest_carrier_hz(scope.spectrogram.centre_hz) / (1.0 + error));
    }
    let mut locks = scope.tracks.iter().map(|track| track.lock());
    locks.find(|lock| lock.is_heard() && !lock.mirrored).map(|lock| lock.hz.value)
}

fn is_wanted_and_untracked(scope: &Scope, hz: f64) -> bool {
    let mut locks = scope.tracks.iter().map(|track| track.lock());
    // A carrier can be read even if only its middle lies in the band.
    scope.spectrogram.covers(hz, HALF_WIDTH_HZ)
        && (scope.wanted)(hz, hz)
        && !locks.any(|lock| lock.life().is_followed() && (lock.hz.value - hz).abs() < TONE_HZ)
}

/// The tone lies above its carrier, so only the band's upper edge can cut it off.
fn is_tone_beyond_edge(spectrogram: &Spectrogram, hz: f64) -> bool {
    hz > spectrogram.centre_hz && !spectrogram.covers(hz, TONE_HZ + EDGE_HZ)
}

/// How to move the channel filter, if the channel at `hz` seems to hold a carrier that a neighbour masks.
fn shift_from_masking_neighbour(spectrum: &Snapshot, hz: f64) -> Option<f64> {
    let [lower, _, upper] = spectrum.parts(hz, System::Gsm.spacing_hz());
    if shows_masked_carrier(lower) {
        Some(-FILTER_SHIFT_HZ)
    } else if shows_masked_carrier(upper) {
        Some(FILTER_SHIFT_HZ)
    } else {
        None
    }
}

/// Whether this `side` of a channel has a carrier's power, and is so weak against the neighbour beyond the opposite
/// side that the neighbour's skirt would hide the rest of that carrier. The filter is then moved towards this side.
fn shows_masked_carrier(side: Part) -> bool {
    side.prominence > CARRIER_PROMINENCE && side.is_masked()
}

impl Target {
    /// Whatever looks like an SCH in the latest samples. The caller decodes them to find out.
    pub(super) fn candidates(
        &self,
        downconverter: &mut Downconverter,
        spectrogram: &Spectrogram,
    ) -> Vec<Candidate> {
        let tuning = Tuning { hz: self.hz, mirrored: false };
        let format = Format::SYNCHRONISATION;
        let training = &format.training_symbols()[format.training_span()];

        // These are times at which a burst may begin. The search takes up the tail that the last call left.
        let first_arrival = self.since - TAIL_SECONDS;
        let last_arrival = spectrogram.end - TAIL_SECONDS;
        let strides =
            ((last_arrival - first_arrival) / SYMBOL_SECONDS / STRIDE_SYMBOLS as f64).ceil() as usize;
        // Each stride correlates one window, which holds the training sequence and the reach on both sides of it.
        let window_symbols = training.len() + 2 * LONGEST_REACH;
        let arrival_to_window = (format.training_span().start as f64 - LONGEST_REACH as f64) * SYMBOL_SECONDS;

        let mut samples = vec![C32::ZERO; strides * STRIDE_SYMBOLS + window_symbols - STRIDE_SYMBOLS];
        downconverter.interferers = Interferers::default();
        downconverter.filter_shift_hz = self.filter_shift_hz;
        downconverter.read_symbols(spectrogram, tuning, first_arrival + arrival_to_window, &mut samples);

        let mut candidates = Vec::new();
        for (stride, window) in samples.windows(window_symbols).step_by(STRIDE_SYMBOLS).enumerate() {
            let arrival = profile(window, training).arrival();
            if arrival.score > MIN_SCORE {
                let expected = first_arrival + (stride * STRIDE_SYMBOLS) as f64 * SYMBOL_SECONDS;
                candidates.push(Candidate::new(downconverter, spectrogram, tuning, expected, arrival));
            }
        }
        downconverter.filter_shift_hz = 0.0;
        candidates
    }
}
