//! How well, where and when one sensor has heard one cell. The figures are our own policy.

use campon_l2::Position;
use campon_phy::{Arfcn, System};

use crate::survey::levels::Reading;
use crate::survey::time::Moment;

/// A cell's SNR, and the share of the time in which it is heard, are averaged over about this much dwelling.
const MEMORY_SECONDS: f64 = 5.0;
/// The time that one reading of a GSM cell stands for.
const GSM_READING_SECONDS: f64 = 0.047;
/// The same for a spot beam, which has one burst in each such period.
const BEAM_READING_SECONDS: f64 = 0.32;

/// What the store keeps of a [`Presence`] from one run to the next.
#[derive(Clone, Copy, Default)]
pub(in crate::survey) struct SavedPresence {
    pub(in crate::survey) channel: Option<Arfcn>,
    pub(in crate::survey) first_heard: f64,
    pub(in crate::survey) last_heard: f64,
    pub(in crate::survey) position: Option<Position>,
    pub(in crate::survey) snr_db: Option<f32>,
    pub(in crate::survey) heard_share: f64,
    pub(in crate::survey) is_gone: bool,
}

/// What a sensor knows of a cell.
#[derive(Default)]
pub(in crate::survey) struct Presence {
    /// Its channel, unless that has always been in doubt.
    pub(super) channel: Option<Arfcn>,
    /// When it was first heard, in seconds since 1970.
    pub(super) first_heard: f64,
    /// When it was last heard, likewise.
    pub(super) last_heard: f64,
    /// Where the sensor was then.
    pub(super) position: Option<Position>,
    /// The furthest that the sensor has come, in this run, from one reception of the cell to the next.
    pub(super) farthest_leap_km: f64,
    /// Its mean SNR.
    pub(super) snr_db: Option<f32>,
    /// That as an earlier run left it.
    pub(super) earlier_snr_db: Option<f32>,
    /// The seconds for which it was heard, and for which its channel was dwelt on. Older seconds count for less in
    /// both.
    heard_seconds: f64,
    dwelt_seconds: f64,
    pub(super) is_gone: bool,
    /// There is none if only earlier runs have heard it.
    pub(super) last_reception: Option<LastReception>,
}

/// How things stood when a cell was last heard in this run.
#[derive(Clone, Copy, Default)]
pub(super) struct LastReception {
    /// The seconds of input.
    pub(super) seconds: f64,
    /// How long its channel had been dwelt on.
    pub(super) dwell_seconds: f64,
    /// The noise floor in dBFS a hertz.
    pub(super) noise_floor: f32,
}

/// Moves a running `mean` towards `latest` by `weight`, which is at most 1.
pub(super) fn blend(mean: Option<f32>, latest: Option<f32>, weight: f32) -> Option<f32> {
    match (mean, latest) {
        (Some(mean), Some(latest)) => Some(mean + (latest - mean) * weight.min(1.0)),
        _ => latest.or(mean),
    }
}

impl Presence {
    /// A cell that is first heard at this `time`.
    pub(super) fn new(time: f64) -> Self {
        Self { first_heard: time, ..Self::default() }
    }

    pub(super) fn restore(saved: SavedPresence) -> Self {
        Self {
            channel: saved.channel,
            first_heard: saved.first_heard,
            last_heard: saved.last_heard,
            position: saved.position,
            snr_db: saved.snr_db,
            earlier_snr_db: saved.snr_db,
            // All that came before counts as one second.
            heard_seconds: saved.heard_share,
            dwelt_seconds: 1.0,
            is_gone: saved.is_gone,
            ..Self::default()
        }
    }

    pub(in crate::survey) fn saved(&self) -> SavedPresence {
        SavedPresence {
            channel: self.channel,
            first_heard: self.first_heard,
            last_heard: self.last_heard,
            position: self.position,
            snr_db: self.snr_db,
            heard_share: self.heard_share(),
            is_gone: self.is_gone,
        }
    }

    /// The share of the time on its channel in which it has been heard.
    pub(super) fn heard_share(&self) -> f64 {
        if self.dwelt_seconds > 0.0 { (self.heard_seconds / self.dwelt_seconds).min(1.0) } else { 0.0 }
    }

    /// Whether it was last heard less than `km` from `here`. Where either place is unknown, it is taken to have been.
    pub(in crate::survey) fn is_within(&self, km: f64, here: Option<Position>) -> bool {
        self.position.zip(here).is_none_or(|(there, here)| there.distance_km(here) < km)
    }

    /// Notes that it has been heard on `channel` at `moment`, with these `readings` since its last reception.
    pub(super) fn note_heard(
        &mut self,
        channel: Option<Arfcn>,
        moment: Moment,
        readings: &[Reading],
        reception: LastReception,
    ) {
        let is_beam = channel.is_some_and(|arfcn| arfcn.band().system() == System::Gmr1);
        let reading_seconds = if is_beam { BEAM_READING_SECONDS } else { GSM_READING_SECONDS };
        let heard_seconds = reading_seconds * readings.len() as f64;
        // The time for which it was gone, or on another channel, does not count against it.
        let dwelt_seconds = match self.last_reception {
            Some(last) if !self.is_gone && self.channel == channel => {
                reception.dwell_seconds - last.dwell_seconds
            }
            _ => heard_seconds,
        };
        let decay = (-dwelt_seconds.max(heard_seconds) / MEMORY_SECONDS).exp();
        self.heard_seconds = decay * self.heard_seconds + heard_seconds;
        self.dwelt_seconds = decay * self.dwelt_seconds + dwelt_seconds;

        for (index, reading) in readings.iter().enumerate() {
            let weight = match self.last_reception {
                // A run's first readings replace the SNR of earlier runs with their own mean.
                None => 1.0 / (index + 1) as f32,
                Some(_) => (reading_seconds / self.heard_seconds) as f32,
            };
            self.snr_db = blend(self.snr_db, reading.level.snr_db, weight);
        }
        if let (Some(before), Some(here)) = (self.position, moment.position) {
            self.farthest_leap_km = self.farthest_leap_km.max(before.distance_km(here));
        }
        self.channel = channel;
        self.last_heard = moment.time;
        self.position = moment.position;
        self.is_gone = false;
        self.last_reception = Some(reception);
    }
}
