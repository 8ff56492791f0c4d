//! How spot beams are judged. All of this is campon's own policy.
//!
//! GMR-1 03.022 and 05.008, which give the real rules, were not available. The broadcast parameters are
//! used in the way that their names suggest:
//!
//! - RXLEV_SELECT_MIN raises the threshold for camping above a fixed floor. The margin over that threshold
//!   stands in for both C1 and C2.
//! - Beams within SB_SELECTION_POWER of the strongest are as good as it, and among them the one whose centre
//!   is nearest wins, if the terminal knows where it is.
//! - Another beam must be better by SB_RESELECTION_HYSTERESIS. Timing is as in GSM.
//! - A gateway whose access area is known to leave the terminal out is taken only for want of another, however strong.

use campon_l2::gsm::RandomAccess;

use super::table::Entry;
use crate::Config;

/// The margin over the threshold for camping. Until segment 2A has come, the floor is the threshold.
pub(super) fn margin(cell: &Entry, config: &Config) -> Option<f32> {
    Some(cell.level_dbm - config.beam_floor_dbm - cell.info.beam.as_ref()?.rxlev_select_min_db.unwrap_or(0.0))
}

pub(super) fn hysteresis_db(serving: &Entry) -> Option<f32> {
    serving.info.beam.as_ref()?.hysteresis_db
}

/// Among `usable` cells, strongest first, the nearest beam that is as good as the strongest, and its distance.
pub(super) fn nearest<'a>(usable: &[&'a Entry], config: &Config) -> Option<(&'a Entry, f64)> {
    let (strongest, position) = (usable.first()?, config.position?);
    let least_dbm = strongest.level_dbm - strongest.info.beam.as_ref()?.selection_power_db?;
    (usable.iter().filter(|cell| cell.level_dbm >= least_dbm))
        .filter_map(|&cell| Some((cell, position.distance_km(cell.info.beam.as_ref()?.centre?))))
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Whether the terminal is known to be nearer to the centre of `serving` than of `rival`, and `rival` is not
/// clearly stronger. Without this, reselection would undo the choice of the nearest beam.
pub(super) fn holds_by_position(serving: &Entry, rival: &Entry, config: &Config) -> bool {
    rival.level_dbm > serving.level_dbm
        && nearest(&[rival, serving], config).is_some_and(|(cell, _)| cell.is_serving)
}

/// GSM's widest spacing, which leaves time for the half second to the gateway and back.
pub(crate) fn random_access() -> RandomAccess {
    let mut parameters = RandomAccess::default();
    (parameters.max_retrans, parameters.tx_integer) = (2, 32);
    parameters
}
