//! Between sweeps: how often each tuning is visited. The times are our own policy.

use super::Thoroughness;
use super::looks::Times;
use super::tunings::Stop;
use crate::Arfcn;

/// While following, how long a stop may go unvisited: with the serving cell, with a neighbour, and with only the
/// channel of one.
const SERVING_SECONDS: f64 = 0.5;
const NEIGHBOUR_SECONDS: f64 = 1.5;
const VACANT_SECONDS: f64 = 6.0;
/// The same while monitoring, with a signal and without.
const MONITORED_SECONDS: [f64; 2] = [0.1, 120.0];
/// While surveying, the radio never rests, and visits a stop with a signal so many times as often as one without.
const SURVEYED_PREFERENCE: f64 = 3.0;

#[derive(Default)]
pub(super) struct Rounds {
    /// The serving cell's channel first, then its neighbours'.
    pub(super) followed: Vec<Arfcn>,
    /// Stay with every signal, in turn.
    pub(super) monitoring: bool,
    /// Go round all stops without end.
    pub(super) surveying: Option<Thoroughness>,
}

impl Rounds {
    /// The stop that is most overdue at `now`, if any is, and how long to stay.
    pub(super) fn next(
        &self,
        stops: &[Stop],
        is_occupied: impl Fn(usize) -> bool,
        now: f64,
    ) -> Option<(usize, f64)> {
        if let Some(thoroughness) = self.surveying {
            let claim = |stop: usize| {
                (now - stops[stop].last_visit) * if is_occupied(stop) { SURVEYED_PREFERENCE } else { 1.0 }
            };
            let stop = (0..stops.len()).max_by(|&a, &b| claim(a).total_cmp(&claim(b)))?;
            let times = Times::of(stops[stop].system);
            return Some((
                stop,
                if thoroughness == Thoroughness::Deep { times.dwell } else { 2.0 * times.look },
            ));
        }
        let lateness = |(index, stop): (usize, &Stop)| {
            let period = match self.followed.iter().position(|arfcn| stop.channels.contains(arfcn)) {
                _ if self.monitoring => MONITORED_SECONDS[usize::from(!is_occupied(index))],
                Some(0) => SERVING_SECONDS,
                Some(_) if is_occupied(index) => NEIGHBOUR_SECONDS,
                Some(_) => VACANT_SECONDS,
                None => return None,
            };
            Some((index, (now - stop.last_visit) / period))
        };
        let overdue = stops.iter().enumerate().filter_map(lateness).filter(|it| it.1 >= 1.0);
        let (stop, _) = overdue.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let times = Times::of(stops[stop].system);
        Some((stop, if self.monitoring && is_occupied(stop) { times.dwell } else { 2.0 * times.look }))
    }
}
