//! The tracks: which of them are real and distinct, what each is called, and their findings as reports.

use std::collections::VecDeque;

use crate::dsp::decibels;
use crate::track::{Air, Finding, Lock, Status, Track, distance_to_multiple};
use crate::{Carrier, Level, Observation, Report, Signal, SignalId};

/// Tracks whose clocks differ by fewer symbols than this are in step: echoes arrive no further apart.
const IN_STEP_SYMBOLS: f64 = 8.0;
/// The power of an image against its original is below this in any usable receiver.
const IMAGE_POWER: f32 = 0.03;
/// The share of a signal that the linear model of its modulation leaves unexplained.
const MODEL_ERROR: f32 = 0.015;
/// How many lost signals keep their names.
const REMEMBERED: usize = 1024;

pub(crate) struct Roster {
    air: &'static Air,
    pub(crate) tracks: Vec<Box<dyn Track>>,
    /// Lost signals, each with what its clock showed at time zero, in case they come back.
    departed: VecDeque<(Signal, f64)>,
    next_id: u32,
}

/// What turning findings into reports depends on.
pub(crate) struct Conditions<'a> {
    pub(crate) now: f64,
    /// Nothing more will be learnt about these tracks.
    pub(crate) last: bool,
    pub(crate) noise_density: Option<f32>,
    /// The carrier that appears at a frequency, if that is known yet and is wanted.
    pub(crate) carrier_at: &'a dyn Fn(f64) -> Option<Carrier>,
}

impl Roster {
    pub(crate) fn new(air: &'static Air) -> Self {
        Self { air, tracks: Vec::new(), departed: VecDeque::new(), next_id: 0 }
    }

    pub(crate) fn locks(&self) -> impl Iterator<Item = &Lock> {
        self.tracks.iter().map(|track| track.lock())
    }

    pub(crate) fn locks_mut(&mut self) -> impl Iterator<Item = &mut Lock> {
        self.tracks.iter_mut().map(|track| track.lock_mut())
    }

    /// Adds a track, unless another follows the same transmitter better.
    pub(crate) fn admit(&mut self, track: Box<dyn Track>, centre_hz: f64) {
        let (air, new) = (self.air, track.lock());
        let mut twins =
            self.locks_mut().filter(|old| old.status != Status::Lost && are_twins(air, old, new, centre_hz));
        if let Some(old) = twins.next() {
            let elsewhere = (old.hz.value - new.hz.value).abs() > air.system.spacing_hz() / 50.0;
            let better = old.misses > 4
                || (new.power > 2.0 * old.power && (elsewhere || old.mirrored != new.mirrored));
            if !better {
                return;
            }
            old.status = Status::Lost;
        }
        drop(twins);
        self.tracks.push(track);
    }

    /// Names the tracks that can be named, turns their findings into reports and drops the lost ones.
    pub(crate) fn report(&mut self, conditions: &Conditions, reports: &mut Vec<Report>) {
        (0..self.tracks.len()).for_each(|index| self.name(index, conditions));
        for lock in self.tracks.iter_mut().map(|track| track.lock_mut()) {
            let Some(signal) = lock.signal else {
                // A confirmed signal that never gets a name, being out of band, must not pile findings up.
                lock.findings.drain(..lock.findings.len().saturating_sub(256));
                continue;
            };
            let ppm = signal
                .carrier
                .arfcn()
                .map(|arfcn| ((arfcn.downlink_hz() / lock.hz.value - 1.0) * 1e6) as f32);
            reports.extend(lock.findings.drain(..).map(|(time, finding)| {
                let observation = match finding {
                    Finding::Block(block) => Observation::Block(block),
                    Finding::Level { power, residual_density } => Observation::Level(level(
                        self.air,
                        power,
                        residual_density,
                        conditions.noise_density,
                        ppm,
                    )),
                };
                Report { time, signal, observation }
            }));
            if lock.status == Status::Lost {
                reports.push(Report { time: conditions.now, signal, observation: Observation::Lost });
                self.departed.push_front((signal, lock.clock_at(0.0)));
                self.departed.truncate(REMEMBERED);
            }
        }
        self.tracks.retain(|track| track.lock().status != Status::Lost);
    }

    /// Drops every track after a break in timing. Their signals keep their names for when they are found
    /// again, and are not reported as lost.
    pub(crate) fn forget_timing(&mut self) {
        for track in self.tracks.drain(..) {
            self.departed.extend(track.lock().signal.map(|signal| (signal, track.lock().clock_at(0.0))));
        }
    }

    fn name(&mut self, index: usize, conditions: &Conditions) {
        let lock = self.tracks[index].lock();
        if lock.signal.is_some() || lock.status != Status::Confirmed {
            return;
        }
        let Some(carrier) = (conditions.carrier_at)(lock.hz.value) else { return };
        let (bsic, born, clock) = (lock.bsic, lock.born, lock.clock_at(0.0));
        let alike = |signal: &Signal| signal.carrier.is_same(carrier) && signal.bsic == bsic;

        // Samples lost without notice make a known signal reappear at a new timing. Whether that is what
        // happened shows as soon as the old track has listened again.
        let silent =
            self.locks_mut().find(|old| old.signal.as_ref().is_some_and(alike) && old.last_heard < born);
        let inherited = match silent {
            Some(old) if old.misses < 2 && old.status != Status::Lost && !conditions.last => return,
            Some(old) => {
                old.status = Status::Lost;
                old.signal.take()
            }
            None => {
                let apart =
                    |entry: &(Signal, f64)| distance_to_multiple(entry.1 - clock, self.air.clock_period);
                let returning = self.departed.iter().enumerate().filter(|(_, entry)| alike(&entry.0));
                let nearest = returning.min_by(|a, b| apart(a.1).total_cmp(&apart(b.1))).map(|(at, _)| at);
                nearest.and_then(|at| self.departed.remove(at)).map(|entry| entry.0)
            }
        };
        self.tracks[index].lock_mut().signal = inherited.or_else(|| {
            self.next_id += 1;
            Some(Signal { id: SignalId(self.next_id - 1), carrier, bsic })
        });
    }
}

/// Whether two tracks follow one transmitter: twice over, through a filter's skirt, or as its image.
fn are_twins(air: &Air, a: &Lock, b: &Lock, centre_hz: f64) -> bool {
    let skew = distance_to_multiple(a.clock_at(b.born) - b.clock_at(b.born), air.clock_period);
    let close = (a.hz.value - b.hz.value).abs() < air.twin_reach_hz;
    let opposite = (a.hz.value + b.hz.value - 2.0 * centre_hz).abs() < air.twin_reach_hz;
    let lopsided = a.power.min(b.power) < IMAGE_POWER * a.power.max(b.power);
    a.bsic == b.bsic && skew * air.symbol_rate < IN_STEP_SYMBOLS && (close || (opposite && lopsided))
}

fn level(
    air: &Air,
    power: f32,
    residual_density: f32,
    noise_density: Option<f32>,
    ppm: Option<f32>,
) -> Level {
    let symbol_energy = power / air.symbol_rate as f32;
    // In a capture that carriers fill, what is left beside the signal is the better bound on the noise.
    let noise = noise_density.map_or(residual_density, |floor| floor.min(1.5 * residual_density));
    let disturbance = noise.max(residual_density - MODEL_ERROR * symbol_energy);
    Level {
        dbfs: decibels(power),
        snr_db: decibels(symbol_energy) - decibels(noise),
        sinr_db: decibels(symbol_energy) - decibels(disturbance),
        noise_dbfs_per_hz: decibels(noise),
        ppm,
    }
}
