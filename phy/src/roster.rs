//! The tracks: which of them are real and distinct, what each is called, and their findings as reports.

use std::collections::VecDeque;

use crate::copies::{self, READ_BLOCKS, STALE_SECONDS};
use crate::dsp::decibels;
use crate::dsp::spectrogram::Spectrogram;
use crate::track::{Air, Finding, Lock, Rival, Status, Track, distance_to_multiple};
use crate::{Carrier, Level, Observation, Report, Signal, SignalId};

/// The share of a signal that the linear model of its modulation leaves unexplained.
const MODEL_ERROR: f32 = 0.015;
/// A made-up signal may have no noise at all; no receiver does better than this.
const HIGHEST_SNR: f32 = 1e7;
/// After a loss of count, a signal that is listened for this long without being found again is lost.
const RETURN_SECONDS: f64 = 2.0;
/// How long two signals with one carrier and colour code must both be heard, to count as two.
const COEXISTENCE_SECONDS: f64 = 3.0;
/// How many lost signals keep their names.
const REMEMBERED: usize = 1024;

/// A signal that was named and is no longer followed.
struct Departed {
    signal: Signal,
    hz: f64,
    lead: f64,
    /// For how much longer it is listened for, if only the count of samples was lost. Zero once it is silent.
    patience: f64,
}

/// Where and when a signal can be expected, for planning.
pub(crate) struct Beacon {
    pub(crate) signal: Option<SignalId>,
    /// Its true frequency, as well as that is known.
    pub(crate) hz: f64,
    /// How far its clock is ahead of the receiver's.
    pub(crate) lead: f64,
}

pub(crate) struct Roster {
    air: &'static Air,
    pub(crate) tracks: Vec<Box<dyn Track>>,
    /// Newest first, in case they come back.
    departed: VecDeque<Departed>,
    /// How many signals have been named that were the right way round, and how many mirrored.
    pub(crate) named: [u32; 2],
}

/// What turning findings into reports depends on.
pub(crate) struct Conditions<'a> {
    pub(crate) now: f64,
    /// Whether every track that will ever get a carrier has one now.
    pub(crate) settled: bool,
    pub(crate) noise_density: Option<f32>,
    /// The carrier that appears at a frequency, if that is known yet and is wanted.
    pub(crate) carrier_at: &'a dyn Fn(f64) -> Option<Carrier>,
}

impl Roster {
    pub(crate) fn new(air: &'static Air) -> Self {
        Self { air, tracks: Vec::new(), departed: VecDeque::new(), named: [0; 2] }
    }

    pub(crate) fn locks(&self) -> impl Iterator<Item = &Lock> {
        self.tracks.iter().map(|track| track.lock())
    }

    pub(crate) fn locks_mut(&mut self) -> impl Iterator<Item = &mut Lock> {
        self.tracks.iter_mut().map(|track| track.lock_mut())
    }

    /// Every signal that is thought to be on the air.
    pub(crate) fn beacons(&self, crystal_error: Option<f64>) -> impl Iterator<Item = Beacon> {
        let followed = self.locks().map(|lock| (lock.signal, lock.hz.value, lock.lead()));
        let unheard = self
            .departed
            .iter()
            .filter(|old| old.patience > 0.0)
            .map(|old| (Some(old.signal), old.hz, old.lead));
        followed.chain(unheard).map(move |(signal, hz, lead)| Beacon {
            signal: signal.map(|signal| signal.id),
            hz: hz * (1.0 + crystal_error.unwrap_or(0.0)),
            lead,
        })
    }

    /// Counts the latest batch against the signals that should have come back by now, and reports those lost.
    pub(crate) fn await_departed(&mut self, spectrogram: &Spectrogram, reports: &mut Vec<Report>) {
        for old in
            self.departed.iter_mut().filter(|old| old.patience > 0.0 && spectrogram.covers(old.hz, 0.0))
        {
            old.patience -= spectrogram.fresh.len() as f64 * spectrogram.layout.hop_seconds();
            reports.extend((old.patience <= 0.0).then_some(Report {
                time: spectrogram.end,
                signal: old.signal,
                observation: Observation::Lost,
            }));
        }
    }

    /// Tells each track of any other signal on its carrier that could be taken away.
    pub(crate) fn point_out_rivals(&mut self) {
        for index in 0..self.tracks.len() {
            let lock = self.tracks[index].lock();
            let others = self.locks().filter(|&other| !std::ptr::eq(other, lock));
            self.tracks[index].lock_mut().rival = Rival::among(others, lock.hz.value, lock.power);
        }
    }

    /// Adds a track, unless another follows the same transmitter better.
    pub(crate) fn admit(&mut self, mut track: Box<dyn Track>, spectrogram: &Spectrogram) {
        track.lock_mut().is_suspect =
            spectrogram.origin > 0.0 && track.lock().born - spectrogram.origin < STALE_SECONDS;
        let (air, new) = (self.air, track.lock());
        let twin = self.locks_mut().find(|old| {
            old.status != Status::Lost && !old.frozen && copies::are_twins(air, old, new, spectrogram)
        });
        if let Some(old) = twin {
            let elsewhere = (old.hz.value - new.hz.value).abs() > air.system.spacing_hz() / 50.0
                || old.mirrored != new.mirrored;
            if old.misses < 3 && !(elsewhere && new.power > 2.0 * old.power) {
                return;
            }
            // A track that has slipped off its signal hands the name on, and is not reported as lost.
            old.is_ghost = elsewhere && old.misses < 3;
            (old.frozen, old.status) = if old.is_ghost { (false, Status::Lost) } else { (true, old.status) };
        }
        self.tracks.push(track);
    }

    /// Whether a clear signal shows that I and Q are not swapped. That holds only while it is heard, since a loss of
    /// half a sample swaps them. The opposite is never concluded: a tuner's image of a distant cell is reversed too.
    pub(crate) fn is_upright(&self) -> bool {
        self.locks().any(|lock| lock.is_clear && lock.is_heard() && !lock.mirrored)
    }

    /// Ends the tracks that have turned out to be copies or misreadings of other signals.
    pub(crate) fn expose_copies(&mut self, rate: f64, at_end: bool) {
        let is_upright = self.is_upright();
        for index in 0..self.tracks.len() {
            let lock = self.tracks[index].lock();
            let is_copy = |other| {
                copies::is_alias(self.air, lock, other, rate)
                    || copies::is_stale_copy(self.air, lock, other, at_end)
            };
            if (is_upright && lock.mirrored) || self.locks().any(is_copy) {
                let lock = self.tracks[index].lock_mut();
                (lock.is_ghost, lock.status) = (true, Status::Lost);
            }
        }
    }

    /// Names the tracks that can be named, turns their findings into reports and drops those that are over.
    pub(crate) fn report(&mut self, conditions: &Conditions, reports: &mut Vec<Report>) {
        (0..self.tracks.len()).for_each(|index| self.name(index, conditions));
        for lock in self.tracks.iter_mut().map(|track| track.lock_mut()) {
            let Some(signal) = lock.signal else {
                // A signal that never gets a name, being out of band, must not pile findings up.
                lock.findings.drain(..lock.findings.len().saturating_sub(256));
                continue;
            };
            let ppm = signal
                .carrier
                .arfcn()
                .map(|arfcn| ((arfcn.downlink_hz() / lock.hz.value - 1.0) * 1e6) as f32);
            lock.blocks +=
                lock.findings.iter().filter(|finding| matches!(finding.1, Finding::Block(_))).count();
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
            let silent = lock.status == Status::Lost;
            let observation = if lock.is_ghost { Observation::Withdrawn } else { Observation::Lost };
            reports.extend(silent.then_some(Report { time: conditions.now, signal, observation }));
            if (silent || lock.frozen) && !lock.is_ghost {
                self.departed.push_front(Departed {
                    signal,
                    hz: lock.hz.value,
                    lead: lock.lead(),
                    patience: if silent { 0.0 } else { RETURN_SECONDS },
                });
                self.departed.truncate(REMEMBERED);
            }
        }
        let is_over = |lock: &Lock| {
            lock.status == Status::Lost
                || (lock.frozen && (conditions.settled || lock.status != Status::Confirmed))
        };
        self.tracks.retain(|track| !is_over(track.lock()));
    }

    fn name(&mut self, index: usize, conditions: &Conditions) {
        let lock = self.tracks[index].lock();
        if lock.signal.is_some() || lock.status != Status::Confirmed {
            return;
        }
        let Some(carrier) = (conditions.carrier_at)(lock.hz.value) else { return };
        let (bsic, born, lead, mirrored, frozen) =
            (lock.bsic, lock.born, lock.lead(), lock.mirrored, lock.frozen);
        let alike = |signal: &Signal| signal.carrier.is_same(carrier) && signal.bsic == bsic;
        let period = self.air.clock_period;
        let apart = |other: f64| distance_to_multiple(other - lead, period);

        // Samples lost without notice make a known signal reappear at a new timing. Whether that is what
        // happened shows as soon as the old track has listened again.
        // Its SCH may still be mistaken for another frame's, so two with one colour code must coexist for a
        // while.
        let proof = born + if bsic.is_some() { COEXISTENCE_SECONDS } else { 0.0 };
        let unheard =
            self.locks_mut().filter(|old| old.signal.as_ref().is_some_and(alike) && old.last_heard < proof);
        let inherited = match unheard.min_by(|a, b| apart(a.lead()).total_cmp(&apart(b.lead()))) {
            Some(old) if old.misses < 2 && old.status != Status::Lost && !old.frozen && !frozen => return,
            Some(old) => {
                old.status = Status::Lost;
                let (signal, mut earlier) = (old.signal.take(), std::mem::take(&mut old.findings));
                earlier.append(&mut self.tracks[index].lock_mut().findings);
                self.tracks[index].lock_mut().findings = earlier;
                signal
            }
            None => {
                let returning = self.departed.iter().enumerate().filter(|(_, old)| alike(&old.signal));
                let nearest =
                    returning.min_by(|a, b| apart(a.1.lead).total_cmp(&apart(b.1.lead))).map(|(at, _)| at);
                nearest.and_then(|at| self.departed.remove(at)).map(|old| old.signal)
            }
        };
        // A signal that has been heard before, at another timing, is no stray copy.
        self.tracks[index].lock_mut().blocks = if inherited.is_some() { READ_BLOCKS } else { 0 };
        self.tracks[index].lock_mut().signal = inherited.or_else(|| {
            // Each system counts in a range of its own.
            let id = SignalId((self.air.system as u32) << 24 | self.named.iter().sum::<u32>());
            self.named[usize::from(mirrored)] += 1;
            Some(Signal { id, carrier, bsic })
        });
    }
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
    let noise = noise_density
        .map_or(residual_density, |floor| floor.min(1.5 * residual_density))
        .max(symbol_energy / HIGHEST_SNR);
    let disturbance = noise.max(residual_density - MODEL_ERROR * symbol_energy);
    Level {
        dbfs: decibels(power),
        snr_db: Some(decibels(symbol_energy) - decibels(noise)),
        sinr_db: Some(decibels(symbol_energy) - decibels(disturbance)),
        noise_dbfs_per_hz: Some(decibels(noise)),
        ppm,
    }
}
