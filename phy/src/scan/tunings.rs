//! Covering a set of channels with as few tunings as will do.

use std::ops::RangeInclusive;

use crate::{Arfcn, System};

/// What a radio can do, as far as planning cares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    pub(super) usable_hz: f64,
    pub(super) retune_seconds: f64,
    pub(super) keeps_count: bool,
    pub(super) fixed_hz: Option<f64>,
}

impl Reach {
    /// A radio that hears `usable_hz` at a time and is deaf for `retune_seconds` after a retune.
    /// `keeps_count` says whether it knows to the sample how long that was.
    pub fn new(usable_hz: f64, retune_seconds: f64, keeps_count: bool) -> Self {
        Self { usable_hz, retune_seconds, keeps_count, fixed_hz: None }
    }

    /// The same radio, kept on one frequency.
    pub fn fixed_at(self, centre_hz: f64) -> Self {
        Self { fixed_hz: Some(centre_hz), ..self }
    }
}

/// One centre frequency, and the channels that it is for.
#[derive(Debug)]
pub(super) struct Stop {
    pub(super) centre_hz: f64,
    pub(super) system: System,
    pub(super) channels: Vec<Arfcn>,
    /// Looks that are still owed in this sweep.
    pub(super) looks_owed: u8,
    /// Looks that it has had in this sweep.
    pub(super) looks: u8,
    pub(super) last_visit: f64,
}

impl Stop {
    fn new(centre_hz: f64, channels: &[Arfcn]) -> Self {
        let system = channels[0].band().system();
        Self {
            centre_hz,
            system,
            channels: channels.to_vec(),
            looks_owed: 1,
            looks: 0,
            last_visit: f64::NEG_INFINITY,
        }
    }

    /// The frequencies that it answers for.
    pub(super) fn span_hz(&self) -> RangeInclusive<f64> {
        let half = self.system.spacing_hz() / 2.0;
        self.channels[0].downlink_hz() - half..=self.channels[self.channels.len() - 1].downlink_hz() + half
    }
}

/// Each centre lies half way between two carriers, which keeps them all off the spike at the centre.
pub(super) fn cover(channels: &[Arfcn], reach: Reach) -> Vec<Stop> {
    let mut channels = channels.to_vec();
    channels.sort_by(|a, b| a.downlink_hz().total_cmp(&b.downlink_hz()));
    channels.dedup();
    if let Some(centre_hz) = reach.fixed_hz {
        channels.retain(|arfcn| (arfcn.downlink_hz() - centre_hz).abs() <= reach.usable_hz / 2.0);
        return if channels.is_empty() { Vec::new() } else { vec![Stop::new(centre_hz, &channels)] };
    }
    let (mut stops, mut left) = (Vec::new(), &channels[..]);
    while let Some(first) = left.first() {
        let (spacing, first_hz) = (first.band().system().spacing_hz(), first.downlink_hz());
        let half_width = (reach.usable_hz / 2.0 - spacing / 4.0).max(0.0);
        let each_side = ((half_width / spacing + 0.5) as usize).max(1);
        let (group, rest) = left.split_at(left.partition_point(|arfcn| {
            arfcn.downlink_hz() < first_hz + (2.0 * each_side as f64 - 0.5) * spacing
        }));
        let steps = ((group[group.len() - 1].downlink_hz() - first_hz) / spacing / 2.0).floor();
        // A radio too narrow for two carriers takes one at a time, as far off centre as it can.
        let (group, rest, centre_hz) = match half_width < spacing / 2.0 {
            true => (&left[..1], &left[1..], first_hz + half_width),
            false => (group, rest, first_hz + (steps + 0.5) * spacing),
        };
        stops.push(Stop::new(centre_hz, group));
        left = rest;
    }
    stops
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Band;

    #[test]
    fn every_channel_is_within_reach_once_and_off_the_centre() {
        let channels: Vec<Arfcn> = Band::ALL
            .iter()
            .flat_map(|band| band.channels())
            .filter(|arfcn| arfcn.number() % 17 != 3)
            .collect();
        for usable_hz in [200e3, 750e3, 1.536e6, 1.92e6, 5.6e6, 49e6] {
            let stops = cover(&channels, Reach::new(usable_hz, 0.1, true));
            assert_eq!(stops.iter().map(|stop| stop.channels.len()).sum::<usize>(), channels.len());
            for (stop, arfcn) in
                stops.iter().flat_map(|stop| stop.channels.iter().map(move |arfcn| (stop, arfcn)))
            {
                let offset = (arfcn.downlink_hz() - stop.centre_hz).abs();
                assert!(
                    offset <= usable_hz / 2.0 && offset >= stop.system.spacing_hz() / 4.0,
                    "{arfcn:?} at {usable_hz}"
                );
            }
        }
    }
}
