//! Which tracks read the same energy, and which signals could be copies of each other.
//!
//! Receivers make copies in many ways, but each keeps its original's colour code and clock. So do the sectors of a
//! mast, so nothing is dropped here for being in step. The thresholds are our own policy.

use super::entry::Entry;
use super::raster::TOLERANCE_HZ;
use super::{AirInterface, Lock, distance_to_multiple};
use crate::Artefact;
use crate::dsp::spectrogram::Spectrogram;

/// Tracks whose clocks differ by fewer symbols than this are in step: echoes arrive no further apart.
pub(super) const IN_STEP_SYMBOLS: f64 = 8.0;
/// A repeater or a second radio head brings one GSM carrier again up to 64 µs apart, and an echo may come on top.
pub(crate) const FAR_PATH_SYMBOLS: f64 = 19.0;
/// GSM's clock runs for three and a half hours, so agreeing to within the first of these seconds is no chance. Up to
/// the second are added for samples that may have been lost between the times at which two signals were heard.
const SAME_CLOCK_SECONDS: (f64, f64) = (0.5, 5.0);
/// The power of an alias, and of an image or a product of clipping, against its original is below this.
const ALIAS_POWER: f32 = 0.25;
const IMAGE_POWER: f32 = 0.06;

/// Whether two tracks read one carrier: twice over, through a filter's skirt, or each way round.
pub(super) fn are_duplicates(air: &AirInterface, a: &Lock, b: &Lock, spectrogram: &Spectrogram) -> bool {
    let apart_hz = (a.hz.value - b.hz.value).abs();
    let places_apart_hz = (a.tuning().place_hz(spectrogram) - b.tuning().place_hz(spectrogram)).abs();
    let are_neighbours =
        a.mirrored == b.mirrored && (apart_hz - air.system.spacing_hz()).abs() < TOLERANCE_HZ;
    let overlap = apart_hz.min(places_apart_hz) < air.twin_reach_hz && !are_neighbours;
    // A track that is not found by a tone learns only from a block that it is reversed, and then moves onto the other.
    let will_overlap = air.tone_hz.is_none()
        && (a.hz.value + b.hz.value - 2.0 * spectrogram.centre_hz).abs() < air.twin_reach_hz
        && a.power.min(b.power) < IMAGE_POWER * a.power.max(b.power);
    let skew = distance_to_multiple(a.clock.at(b.born) - b.clock.at(b.born), air.clock_period);
    let may_be_far_path = a.bsic.is_some() && apart_hz < TOLERANCE_HZ;
    let reach_symbols = if may_be_far_path { FAR_PATH_SYMBOLS } else { IN_STEP_SYMBOLS };
    let in_step = (skew - 3.0 * a.clock.deviation_at(b.born)) * air.symbol_rate < reach_symbols;
    a.bsic == b.bsic && in_step && (overlap || will_overlap)
}

/// Whether two clocks that lead the input's by so much, each as last heard at some time, are one.
pub(super) fn share_clock(
    air: &AirInterface,
    (a_lead, a_time): (f64, f64),
    (b_lead, b_time): (f64, f64),
) -> bool {
    let tolerance = SAME_CLOCK_SECONDS.0 + (a_time - b_time).abs().min(SAME_CLOCK_SECONDS.1);
    distance_to_multiple(a_lead - b_lead, air.clock_period) < tolerance
}

fn folds_onto(air: &AirInterface, a: &Entry, b: &Entry, rate: f64) -> bool {
    distance_to_multiple(a.hz - b.hz, rate) < air.system.spacing_hz() / 20.0
}

/// Whether two signals on different carriers could be one cell. Without a colour code and a long clock, as in GMR-1,
/// only their places can suggest it.
pub(super) fn are_kin(air: &AirInterface, a: &Entry, b: &Entry, rate: f64) -> bool {
    if a.signal.bsic != b.signal.bsic || (a.hz - b.hz).abs() < air.system.spacing_hz() / 4.0 {
        return false;
    }
    match a.signal.bsic {
        Some(_) => share_clock(air, (a.lead(), a.last_heard), (b.lead(), b.last_heard)),
        None => folds_onto(air, a, b, rate),
    }
}

/// How `copy` could have been made from its kin `original`.
pub(super) fn artefact(air: &AirInterface, copy: &Entry, original: &Entry, rate: f64) -> Option<Artefact> {
    let (apart_hz, power) = (copy.hz - original.hz, copy.power / original.power);
    let is_the_odd_one =
        if copy.is_off_raster == original.is_off_raster { power < 1.0 } else { copy.is_off_raster };
    if folds_onto(air, copy, original, rate) && power < ALIAS_POWER {
        Some(Artefact::Alias)
    } else if copy.exposure.fits_stale_copy(&original.exposure, apart_hz) {
        Some(Artefact::Stale)
    } else if is_the_odd_one && distance_to_multiple(apart_hz, air.system.spacing_hz()) > 2.0 * TOLERANCE_HZ {
        Some(Artefact::Image)
    } else {
        (power < IMAGE_POWER).then_some(Artefact::Distortion)
    }
}
