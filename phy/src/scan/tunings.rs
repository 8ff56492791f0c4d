//! Covering a set of channels with as few tunings as will do.

use std::ops::RangeInclusive;

use super::looks::Looks;
use crate::{Arfcn, System};

/// What a radio can do, as far as planning cares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    pub(super) usable_hz: f64,
    pub(super) retune_seconds: f64,
    pub(super) keeps_count: bool,
    pub(super) fixed_hz: Option<f64>,
    /// How long before a retune the radio must be told, if it can be told ahead.
    pub(super) notice_seconds: Option<f64>,
}

impl Reach {
    /// A radio that hears `usable_hz` at a time and is deaf for `retune_seconds` after a retune.
    /// `keeps_count` says whether it knows to the sample how long that was.
    pub fn new(usable_hz: f64, retune_seconds: f64, keeps_count: bool) -> Self {
        Self { usable_hz, retune_seconds, keeps_count, fixed_hz: None, notice_seconds: None }
    }

    pub(crate) fn with_notice(self, seconds: f64) -> Self {
        Self { notice_seconds: Some(seconds), ..self }
    }

    /// The same radio, kept on one frequency.
    pub fn fixed_at(self, centre_hz: f64) -> Self {
        Self { fixed_hz: Some(centre_hz), ..self }
    }
}

/// One centre frequency, and the channels that it is for.
pub(super) struct Stop {
    pub(super) centre_hz: f64,
    pub(super) system: System,
    pub(super) channels: Vec<Arfcn>,
    pub(super) looks: Looks,
    /// Visits in this sweep after which a signal here still had no name.
    pub(super) unconfirmed_visits: u32,
    pub(super) last_visit: f64,
}

impl Stop {
    fn new(centre_hz: f64, channels: &[Arfcn]) -> Self {
        let system = channels[0].band().system();
        Self {
            centre_hz,
            system,
            channels: channels.to_vec(),
            looks: Looks::default(),
            unconfirmed_visits: 0,
            last_visit: f64::NEG_INFINITY,
        }
    }

    /// The frequencies that it answers for.
    pub(super) fn span_hz(&self) -> RangeInclusive<f64> {
        let half = self.system.spacing_hz() / 2.0;
        self.channels[0].downlink_hz() - half..=self.channels[self.channels.len() - 1].downlink_hz() + half
    }
}

/// Each centre lies half way between two carriers, which keeps them all off the spike at the centre. Centres stay
/// within `ranges`, and channels that cannot be heard from there are left out.
pub(super) fn cover(channels: &[Arfcn], reach: Reach, ranges: &[[f64; 2]]) -> Vec<Stop> {
    let mut channels = channels.to_vec();
    channels.sort_by(|a, b| a.downlink_hz().total_cmp(&b.downlink_hz()));
    channels.dedup();
    if let Some(centre_hz) = reach.fixed_hz {
        channels.retain(|arfcn| (arfcn.downlink_hz() - centre_hz).abs() <= reach.usable_hz / 2.0);
        return if channels.is_empty() { Vec::new() } else { vec![Stop::new(centre_hz, &channels)] };
    }
    let is_tunable = |hz: &f64| ranges.iter().any(|[low, high]| (low..=high).contains(&hz));
    let (mut stops, mut left) = (Vec::new(), &channels[..]);
    while let Some(first) = left.first() {
        let (spacing, first_hz) = (first.band().system().spacing_hz(), first.downlink_hz());
        let half_width = (reach.usable_hz / 2.0 - spacing / 4.0).max(0.0);
        let each_side = (half_width / spacing + 0.5) as i32;
        // From the highest down. A radio too narrow for two carriers takes one at a time, as far off centre as it can.
        let centres: Vec<f64> = match each_side {
            0 => vec![first_hz + half_width, first_hz - half_width],
            _ => (-each_side..each_side)
                .rev()
                .map(|steps| first_hz + (f64::from(steps) + 0.5) * spacing)
                .collect(),
        };
        let Some(highest_hz) = centres.iter().copied().find(is_tunable) else {
            left = &left[1..];
            continue;
        };
        let heard =
            left.partition_point(|arfcn| arfcn.downlink_hz() < highest_hz + f64::from(each_side) * spacing);
        let (group, rest) = left.split_at(heard.max(1));
        // A group that is narrower than the radio's view is put in its middle.
        let middle_hz = (first_hz + group[group.len() - 1].downlink_hz()) / 2.0;
        let from_middle = |hz: &f64| (hz - middle_hz).abs().round();
        let centre_hz =
            centres.into_iter().filter(is_tunable).min_by(|a, b| from_middle(a).total_cmp(&from_middle(b)));
        stops.push(Stop::new(centre_hz.unwrap_or(highest_hz), group));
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
            let stops = cover(&channels, Reach::new(usable_hz, 0.1, true), &[[0.0, 6e9]]);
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

    #[test]
    fn a_tuner_hears_a_little_past_its_limit_and_across_a_gap() {
        let channels: Vec<Arfcn> = Band::Gsm900.channels().collect();
        let heard = |ranges: &[[f64; 2]]| {
            let stops = cover(&channels, Reach::new(1.92e6, 0.1, true), ranges);
            assert!(
                stops
                    .iter()
                    .all(|stop| ranges.iter().any(|[low, high]| (*low..=*high).contains(&stop.centre_hz)))
            );
            stops.into_iter().flat_map(|stop| stop.channels).collect::<Vec<_>>()
        };
        assert_eq!(heard(&[[22e6, 948.6e6]]).last().unwrap().downlink_hz(), 949.4e6);
        assert_eq!(heard(&[[22e6, 948.6e6], [950e6, 1100e6]]), channels);
        assert_eq!(heard(&[[438e6, 924e6]]), []);
    }
}
