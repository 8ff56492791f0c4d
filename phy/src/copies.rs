//! Whether one track follows a copy of what another does.
//!
//! Receivers make copies in many ways, but each keeps its original's colour code and clock. So do the cells of
//! a synchronised network, which is why being in step is never enough.

use crate::dsp::decibels;
use crate::dsp::spectrogram::Spectrogram;
use crate::track::{Air, Lock, Status, distance_to_multiple};

/// Tracks whose clocks differ by fewer symbols than this are in step: echoes arrive no further apart.
const IN_STEP_SYMBOLS: f64 = 8.0;
/// The power of an image against its original is below this in any usable receiver.
const IMAGE_POWER: f32 = 0.03;
/// No radio that can be swept at all is stale for longer than this.
pub(crate) const STALE_SECONDS: f64 = 0.3;
/// The fewest blocks in which a cell can be read.
pub(crate) const READ_BLOCKS: usize = 3;

/// Whether two tracks follow one transmitter: twice over, through a filter's skirt, each way round, as its image
/// or as its alias.
pub(crate) fn are_twins(air: &Air, a: &Lock, b: &Lock, spectrogram: &Spectrogram) -> bool {
    let (spacing_hz, apart_hz) = (air.system.spacing_hz(), (a.hz.value - b.hz.value).abs());
    let places_apart_hz = (a.tuning().place_hz(spectrogram) - b.tuning().place_hz(spectrogram)).abs();
    let overlap = apart_hz.min(places_apart_hz) < air.twin_reach_hz;
    let image = (a.hz.value + b.hz.value - 2.0 * spectrogram.centre_hz).abs() < air.twin_reach_hz;
    let alias = folds_onto(air, a, b, spectrogram.layout.rate);
    // Clipping makes copies anywhere, but cells that share a clock are on one raster and the same way round.
    let spur = a.mirrored != b.mirrored || distance_to_multiple(apart_hz, spacing_hz) > spacing_hz / 10.0;
    let lopsided = a.power.min(b.power) < IMAGE_POWER * a.power.max(b.power);
    are_in_step(air, a, b) && (overlap || ((image || alias || (spur && a.bsic.is_some())) && lopsided))
}

fn folds_onto(air: &Air, a: &Lock, b: &Lock, rate: f64) -> bool {
    distance_to_multiple(a.hz.value - b.hz.value, rate) < air.system.spacing_hz() / 20.0
}

/// A sweep hears an alias and its original at different times. Fading may then hide how much weaker the alias is,
/// until both have been heard again.
pub(crate) fn is_alias(air: &Air, lock: &Lock, original: &Lock, rate: f64) -> bool {
    let elsewhere = (original.hz.value - lock.hz.value).abs() > rate / 2.0;
    elsewhere
        && lock.power < IMAGE_POWER * original.power
        && folds_onto(air, lock, original, rate)
        && are_in_step(air, original, lock)
}

/// Samples from before a retune show a cell on a wrong channel. Such a copy is not there when it is listened for
/// again; or it is just as strong as its original, and is never read.
pub(crate) fn is_stale_copy(air: &Air, lock: &Lock, original: &Lock, at_end: bool) -> bool {
    if lock.bsic.is_none() || lock.blocks >= READ_BLOCKS {
        return false;
    }
    let lasted = |lock: &Lock| lock.last_heard - lock.born > STALE_SECONDS;
    let gone = lock.misses >= 2 && !lasted(lock) && lasted(original);
    let unread = (at_end || lock.status == Status::Lost) && lock.is_suspect && original.blocks >= READ_BLOCKS;
    let elsewhere = (original.hz.value - lock.hz.value).abs() > air.system.spacing_hz() / 2.0;
    elsewhere
        && (gone || (unread && decibels(lock.power / original.power).abs() < 2.0))
        && are_in_step(air, original, lock)
}

/// Whether both have one colour code, and showed the same time when `b` was found.
fn are_in_step(air: &Air, a: &Lock, b: &Lock) -> bool {
    let skew = distance_to_multiple(a.clock_at(b.born) - b.clock_at(b.born), air.clock_period);
    let doubt = 3.0 * a.timing.arrival(a.timing.departure(b.born)).variance.sqrt();
    a.bsic == b.bsic && (skew - doubt) * air.symbol_rate < IN_STEP_SYMBOLS
}
