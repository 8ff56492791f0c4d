//! Signals that share a carrier.

use super::Tuning;
use super::clock::Clock;

/// How far apart two transmitters on one carrier can seem, Doppler and the error of an estimate included.
const REACH_HZ: f64 = 1200.0;
/// Below this share of the other's power, even fading seldom lets a signal stand out enough to be taken away.
const LEAST_LEAD: f32 = 0.4;
/// From this share on, its bits can mostly be told.
const CLEAR_LEAD: f32 = 1.5;
/// Each that is taken away leaves a remainder and some gaps, so little can be read beneath more.
const MOST_INTERFERERS: usize = 3;

/// Where and when a signal comes that lies on top of another.
#[derive(Clone, Copy)]
pub(crate) struct Interferer {
    pub(crate) tuning: Tuning,
    pub(crate) bsic: u8,
    /// It is clearly the stronger of the two, on average.
    pub(crate) is_stronger: bool,
    pub(crate) clock: Clock,
}

/// Those on top of one signal, the strongest first.
#[derive(Clone, Copy, Default)]
pub(crate) struct Interferers([Option<Interferer>; MOST_INTERFERERS]);

impl Interferers {
    /// Those of the signals being `heard`, each with its power, that lie on top of one of this frequency and power.
    pub(crate) fn among(heard: impl Iterator<Item = (Interferer, f32)>, hz: f64, power: f32) -> Self {
        let is_on_top = |(other, its_power): &(Interferer, f32)| {
            (other.tuning.hz - hz).abs() < REACH_HZ && *its_power > LEAST_LEAD * power
        };
        let mut on_top: Vec<(Interferer, f32)> = heard.filter(is_on_top).collect();
        on_top.sort_by(|a, b| b.1.total_cmp(&a.1));
        Self(std::array::from_fn(|rank| {
            on_top.get(rank).map(|&(other, its_power)| Interferer {
                is_stronger: its_power > CLEAR_LEAD * power,
                ..other
            })
        }))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Interferer> + Clone {
        self.0.iter().flatten()
    }

    pub(crate) fn len(&self) -> usize {
        self.iter().count()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }
}
