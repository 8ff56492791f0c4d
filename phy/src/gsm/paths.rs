//! A cell that arrives by a second way, through a repeater or from another radio head.
//!
//! The equalizer spans the echoes of hills. A *far path* lies beyond that, so it interferes with the path that the
//! track follows. It adds to the cell's level all the same, and the track moves to it when it becomes the stronger.
//! The thresholds are our own policy.

use std::ops::Range;

use super::burst::{BURST_BITS, Format, Soft};
use super::channel::{CENTRE_TAP, Propagation, Samples, TAPS};
use super::sch::{Arrival, HEARD_SCORE, Profile, profile};
use crate::dsp::C32;
use crate::tracking::FAR_PATH_SYMBOLS;

/// A burst is looked for so far each way, with room for the width of its peak.
const REACH: usize = FAR_PATH_SYMBOLS as usize + 3;
/// A path within so many symbols is the one that is followed, and one beyond so many is far.
const NEAR_SYMBOLS: f64 = 1.5;
pub(super) const FAR_SYMBOLS: f64 = 3.0;
/// The equalizer can take in two paths that are this far apart, if the timing lies between them. The later may be an
/// echo from a hill, which outlasts a fade of the direct path.
const SPAN_SYMBOLS: f64 = 6.0;
/// Noise hardly ever has a far path's least score, and never a convincing one. The burst's own sidelobes have less than
/// this share of its score.
const MIN_SCORE: f32 = 13.0;
const CONVINCING_SCORE: f32 = 22.0;
const SIDELOBE_SHARE: f32 = 0.08;
/// A path with less than this share of the near one's power does no harm.
pub(super) const FAINT_SHARE: f32 = 0.04;
/// Two paths are about equally strong if one has this share of the other's score.
const RIVAL_SHARE: f32 = 0.25;
/// The track moves to a path that scores this many times better in so many SCHs running, or in more if it may be a hill's.
const LEAD: f32 = 2.0;
const LEADING_SCHS: u32 = 2;
const LEADING_SCHS_OF_HILL: u32 = 4;
/// Paths that are closer than this many symbols in two SCHs are the same.
const SAME_PATH_SYMBOLS: f64 = 1.5;
/// A synchronised cell's SCH has the same training sequence, but differs in a fifth of its coded bits or more. A path is
/// the same cell's if its coded bits have this share of its training sequence's amplitude.
const MIN_AGREEMENT: f32 = 0.78;

/// Where a burst came by the `profile`, while its timing is still in doubt. Of two paths that are far apart and about equally
/// strong, the nearer is taken, since a jump from one to the other would pass for the crystal's error.
pub(super) fn likeliest(profile: &Profile) -> Arrival {
    let best = profile.arrival();
    let is_rival = |lateness: f64| {
        (lateness - best.lateness).abs() > SPAN_SYMBOLS - NEAR_SYMBOLS && lateness.abs() < best.lateness.abs()
    };
    profile
        .best_where(is_rival)
        .filter(|rival| rival.score >= MIN_SCORE.max(RIVAL_SHARE * best.score))
        .unwrap_or(best)
}

/// The strongest path that is far from where a burst was expected.
pub(super) struct FarPath {
    pub(super) arrival: Arrival,
    /// The path where the burst was expected, which may be only noise.
    near: Arrival,
}

impl FarPath {
    /// Looks for `symbols` in the samples `around` their expected time, which reach as far before them as after. With
    /// `is_faint_wanted`, what is found may be only a sidelobe.
    pub(super) fn find(around: &[C32], symbols: &Soft, is_faint_wanted: bool) -> Option<Self> {
        // Most of a burst that is far off lies within those samples, so no more are read.
        let mut padded = [C32::ZERO; BURST_BITS + 2 * REACH];
        let margin = padded.len().checked_sub(around.len())? / 2;
        padded[margin..][..around.len()].copy_from_slice(around);
        let mut profile = profile(&padded, symbols);
        profile.leave_out_zeros(around.len() as f32 / padded.len() as f32);

        let near = profile.best_where(|lateness| lateness.abs() <= NEAR_SYMBOLS)?;
        let arrival = profile.best_peak_where(|lateness| lateness.abs() >= FAR_SYMBOLS)?;
        let least_score = if is_faint_wanted {
            FAINT_SHARE * near.score
        } else {
            MIN_SCORE.max(SIDELOBE_SHARE * near.score)
        };
        (arrival.score >= least_score).then_some(Self { arrival, near })
    }

    /// The path that the timing must keep to, if it cannot take in both.
    pub(super) fn near_alone(&self) -> Option<Arrival> {
        ((self.arrival.lateness - self.near.lateness).abs() > SPAN_SYMBOLS).then_some(self.near)
    }

    fn may_be_hill(&self) -> bool {
        (0.0..=SPAN_SYMBOLS).contains(&self.arrival.lateness)
    }
}

/// What some samples hold of an SCH.
pub(super) struct Presence {
    pub(super) power: f32,
    /// Whether its coded bits are there as well as its training sequence.
    pub(super) is_same_cell: bool,
}

/// Where a burst's `symbol` lies when the burst is `delay` late, as far as that is within one that is on time.
fn delayed(symbol: usize, delay: isize) -> usize {
    symbol.saturating_add_signed(delay).min(BURST_BITS)
}

/// What `samples` hold of the SCH with these `symbols`, `delay` symbols late.
pub(super) fn presence(samples: &Samples, symbols: &Soft, delay: isize) -> Option<Presence> {
    let symbol_at = |place: usize| place.checked_add_signed(-delay).and_then(|sent| symbols.get(sent));
    let late: Soft = std::array::from_fn(|place| symbol_at(place).copied().unwrap_or(0.0));
    let power = samples.power();
    let fit = Propagation::broad(power, power / 2.0).estimate(samples, &late, power / 2.0)?;
    let model = Samples::model(&late, &fit.taps);

    // The path may have the opposite Doppler shift, so each part of the burst is taken with a phase of its own.
    let rows_of =
        |sent: Range<usize>| delayed(sent.start, delay) + CENTRE_TAP..delayed(sent.end, delay) + CENTRE_TAP;
    let amplitude = |sent: Range<usize>| samples.gain_of(&model, rows_of(sent)).norm();
    let [front, back] = Format::SYNCHRONISATION.payload();
    let training = amplitude(Format::SYNCHRONISATION.training_span());
    let payload = (amplitude(front) + amplitude(back)) / 2.0;
    Some(Presence {
        power: ((training + payload) / 2.0).powi(2) * model.part_power(rows_of(TAPS..BURST_BITS - TAPS)),
        is_same_cell: payload > MIN_AGREEMENT * training,
    })
}

/// Keeps what is known of a track's far path, and decides when to move to it.
#[derive(Default)]
pub(super) struct PathChoice {
    /// The far path of the last SCH.
    last: Option<Sighting>,
    /// How late the last far path was that proved to be this cell's.
    proven_lateness: Option<f64>,
}

#[derive(Clone, Copy)]
struct Sighting {
    /// In how many SCHs running a far path has been clearly the stronger. A track that lies between two sees each in turn.
    leading_schs: u32,
    /// It has been heard together with the followed path, which no loss of samples could bring about.
    was_beside_near: bool,
}

/// A move to a far path.
pub(super) struct Move {
    pub(super) was_beside_near: bool,
}

impl PathChoice {
    /// What a track knows after it has moved to a path that was so late.
    pub(super) fn after_move(lateness: f64) -> Self {
        Self { last: None, proven_lateness: Some(-lateness) }
    }

    /// The power of the `far` path, from the `residual` that the near one has left of a burst. Another cell's has none.
    pub(super) fn far_power(&mut self, far: &FarPath, residual: &Samples, symbols: &Soft) -> f32 {
        let lateness = far.arrival.lateness;
        let Some(presence) = presence(residual, symbols, lateness.round() as isize) else { return 0.0 };
        if presence.is_same_cell {
            self.proven_lateness = Some(lateness);
        }
        // One burst can mislead, and a level that left out the stronger path would look like a hole.
        let is_proven =
            self.proven_lateness.is_some_and(|proven| (proven - lateness).abs() <= SAME_PATH_SYMBOLS);
        if is_proven { presence.power } else { 0.0 }
    }

    /// Takes each SCH's `far` path, and says whether to move to it.
    pub(super) fn consider(&mut self, far: Option<&FarPath>) -> Option<Move> {
        let earlier = self.last.take();
        let far = far?;
        let score = far.arrival.score;
        let is_near_heard = far.near.score >= HEARD_SCORE.max(SIDELOBE_SHARE * score);
        let sighting = Sighting {
            leading_schs: if score > LEAD * far.near.score {
                earlier.map_or(0, |it| it.leading_schs) + 1
            } else {
                0
            },
            was_beside_near: is_near_heard || earlier.is_some_and(|earlier| earlier.was_beside_near),
        };
        self.last = Some(sighting);
        let needed_schs = if far.may_be_hill() {
            LEADING_SCHS_OF_HILL
        } else if !is_near_heard && score >= CONVINCING_SCORE {
            1
        } else {
            LEADING_SCHS
        };
        (sighting.leading_schs >= needed_schs).then_some(Move { was_beside_near: sighting.was_beside_near })
    }
}
