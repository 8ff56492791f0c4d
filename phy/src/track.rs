//! What the air interfaces have in common: a search that starts tracks, and tracks that follow signals.

use crate::dsp::C32;
use crate::dsp::kalman::{Estimate, Timing};
use crate::dsp::noise_floor::NoiseFloor;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::workers::Workers;
use crate::{Block, Signal, System};

/// The constants of an air interface that the shared stages need.
pub(crate) struct Air {
    pub(crate) system: System,
    pub(crate) symbol_rate: f64,
    /// The least duration of a channelizer block.
    pub(crate) block_seconds: f64,
    /// How far the channel filter reaches each way.
    pub(crate) filter_reach_seconds: f64,
    pub(crate) batch_seconds: f64,
    /// How far back a new track can look.
    pub(crate) history_seconds: f64,
    /// After how long the transmitter's clock, as far as a track knows it, starts over.
    pub(crate) clock_period: f64,
    /// Two tracks with the same clock and closer in frequency than this follow the same transmitter.
    pub(crate) twin_reach_hz: f64,
    /// How far a burst's measured timing may be off, before its own bursts have shown that.
    pub(crate) jitter_symbols: f64,
    /// The largest crystal error that is looked for without being told.
    pub(crate) largest_ppm: f64,
}

/// Finds signals that no track follows yet.
pub(crate) trait Search: Send {
    /// Looks through the latest batch.
    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>>;
    /// Forgets everything tied to the samples before a break.
    fn restart(&mut self);
    /// How many times slower than it should the signal seems to run, if what was seen suggests a wrong rate.
    fn apparent_slowdown(&self) -> Option<f64> {
        None
    }
}

/// What a search is given.
pub(crate) struct Scope<'a> {
    pub(crate) spectrogram: &'a Spectrogram,
    pub(crate) tracks: &'a [Box<dyn Track>],
    /// The drift of timing that a new track should expect, as a fraction.
    pub(crate) drift: Estimate,
    /// The error that relates apparent to true frequencies, once it is settled.
    pub(crate) crystal_error: Option<f64>,
    /// Whether a clear signal shows that I and Q are not swapped.
    pub(crate) is_upright: bool,
    pub(crate) noise_floor: &'a NoiseFloor,
    /// Whether a carrier that appears between two frequencies could be one that the user asked for.
    pub(crate) wanted: &'a (dyn Fn(f64, f64) -> bool + Sync),
}

/// Follows one signal.
pub(crate) trait Track: Send + Sync {
    fn lock(&self) -> &Lock;
    fn lock_mut(&mut self) -> &mut Lock;
    /// Works through the bursts that the latest batch completed.
    fn follow(&mut self, spectrogram: &Spectrogram);
}

/// Where a carrier appears in the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The frequency by the receiver's own crystal.
    pub(crate) hz: f64,
    /// The spectrum is reversed about the centre: I and Q are swapped, or this is an image.
    pub(crate) mirrored: bool,
}

impl Tuning {
    /// The frequency at which the energy lies.
    pub(crate) fn place_hz(self, spectrogram: &Spectrogram) -> f64 {
        if self.mirrored { 2.0 * spectrogram.centre_hz - self.hz } else { self.hz }
    }

    /// Reads the carrier the right way round, sampled every `step` seconds from `start`.
    pub(crate) fn read(
        self,
        tap: &mut Tap,
        spectrogram: &Spectrogram,
        start: f64,
        step: f64,
        out: &mut [C32],
    ) {
        tap.read(spectrogram, self.place_hz(spectrogram), start, step, out);
        if self.mirrored {
            out.iter_mut().for_each(|sample| *sample = sample.conj());
        }
    }
}

/// How sure a track is that it follows something real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Lost,
    /// Noise could have got this far.
    Tentative,
    /// Good enough if the input ends before anything can confirm it.
    Plausible,
    Confirmed,
}

/// What a track has learnt, before the signal has a name.
pub(crate) enum Finding {
    /// Signal power, and what is left in one hertz when the signal is taken away.
    Level {
        power: f32,
        residual_density: f32,
    },
    Block(Block),
}

/// The state of a track that does not depend on the air interface.
pub(crate) struct Lock {
    /// The carrier's frequency by the receiver's own crystal.
    pub(crate) hz: Estimate,
    pub(crate) mirrored: bool,
    pub(crate) timing: Timing,
    /// What the transmitter's clock showed at time zero of `timing`.
    pub(crate) epoch: f64,
    pub(crate) bsic: Option<u8>,
    pub(crate) status: Status,
    pub(crate) power: f32,
    pub(crate) born: f64,
    pub(crate) last_heard: f64,
    /// Synchronisation bursts in a row that were looked for in vain.
    pub(crate) misses: u32,
    /// The count of samples was lost, so it cannot go on. It stays only until its findings can be reported.
    pub(crate) frozen: bool,
    /// It has turned out to be the image or alias of another.
    pub(crate) is_ghost: bool,
    /// It was found so soon after a break that the samples may have been stale.
    pub(crate) is_suspect: bool,
    /// It has been heard so clearly that it cannot have been read the wrong way round.
    pub(crate) is_clear: bool,
    /// How many of its blocks have been reported.
    pub(crate) blocks: usize,
    /// Another signal on the same carrier.
    pub(crate) rival: Option<Rival>,
    /// The name under which it is reported, once it has one.
    pub(crate) signal: Option<Signal>,
    pub(crate) findings: Vec<(f64, Finding)>,
}

impl Lock {
    pub(crate) fn new(hz: Estimate, mirrored: bool, timing: Timing, power: f32) -> Self {
        let born = timing.arrival(0.0).value;
        Self {
            hz,
            mirrored,
            timing,
            epoch: 0.0,
            bsic: None,
            status: Status::Tentative,
            power,
            born,
            last_heard: born,
            misses: 0,
            frozen: false,
            is_ghost: false,
            is_suspect: false,
            is_clear: false,
            blocks: 0,
            rival: None,
            signal: None,
            findings: Vec::new(),
        }
    }

    pub(crate) fn tuning(&self) -> Tuning {
        Tuning { hz: self.hz.value, mirrored: self.mirrored }
    }

    /// What the transmitter's clock showed when it sent what arrives at `time`.
    pub(crate) fn clock_at(&self, time: f64) -> f64 {
        self.epoch + self.timing.departure(time)
    }

    /// How far the transmitter's clock is ahead of the receiver's, as last seen.
    pub(crate) fn lead(&self) -> f64 {
        self.clock_at(self.last_heard) - self.last_heard
    }

    /// Whether at least `misses` bursts in a row were missed, and `seconds` have passed since one was heard.
    /// A radio that is mostly tuned elsewhere looks for few, so both count.
    pub(crate) fn is_gone(&self, now: f64, misses: u32, seconds: f64) -> bool {
        self.misses >= misses && now - self.last_heard > seconds
    }

    /// Whether it is surely real, and was there when last listened for.
    pub(crate) fn is_heard(&self) -> bool {
        self.status == Status::Confirmed && self.misses == 0 && !self.frozen
    }

    /// Notes that the signal was there at `time`.
    pub(crate) fn heard(&mut self, time: f64, power: f32) {
        (self.last_heard, self.misses) = (time, 0);
        self.power += (power - self.power) / 8.0;
    }

    /// Raises the status to at least `status`, unless the track is lost.
    pub(crate) fn promote(&mut self, status: Status) {
        if self.status != Status::Lost {
            self.status = self.status.max(status);
        }
    }
}

/// Where and when a signal comes that lies on top of another.
#[derive(Clone, Copy)]
pub(crate) struct Rival {
    pub(crate) tuning: Tuning,
    /// It is clearly the stronger of the two, on average.
    pub(crate) is_stronger: bool,
    timing: Timing,
    epoch: f64,
}

impl Rival {
    /// How far apart two transmitters on one carrier can seem, Doppler and the error of an estimate included.
    const REACH_HZ: f64 = 1200.0;
    /// Below this share of the other's power, even fading seldom lets it stand out enough to be taken away.
    const LEAST_LEAD: f32 = 0.4;
    /// From this share on, its bits can mostly be told.
    const CLEAR_LEAD: f32 = 1.5;

    /// The strongest of `locks` that is being heard on top of a signal of this frequency and power.
    pub(crate) fn among<'a>(locks: impl Iterator<Item = &'a Lock>, hz: f64, power: f32) -> Option<Self> {
        let heard = locks.filter(|lock| lock.is_heard());
        let on_top = heard.filter(|lock| {
            (lock.hz.value - hz).abs() < Self::REACH_HZ && lock.power > Self::LEAST_LEAD * power
        });
        on_top
            .max_by(|a, b| a.power.total_cmp(&b.power))
            .map(|lock| Self { is_stronger: lock.power > Self::CLEAR_LEAD * power, ..Self::of(lock) })
    }

    pub(crate) fn of(lock: &Lock) -> Self {
        Self { tuning: lock.tuning(), is_stronger: true, timing: lock.timing, epoch: lock.epoch }
    }

    pub(crate) fn clock_at(&self, time: f64) -> f64 {
        self.epoch + self.timing.departure(time)
    }
}

/// Averages bursts' levels into a finding about four times a second.
#[derive(Default)]
pub(crate) struct Meter {
    due: f64,
    bursts: f32,
    power: f32,
    residual_density: f32,
}

impl Meter {
    pub(crate) fn add(&mut self, time: f64, power: f32, residual_density: f32) -> Option<Finding> {
        self.bursts += 1.0;
        self.power += (power - self.power) / self.bursts;
        self.residual_density += (residual_density - self.residual_density) / self.bursts;
        (time >= self.due).then(|| {
            (self.due, self.bursts) = (time + 0.22, 0.0);
            Finding::Level { power: self.power, residual_density: self.residual_density }
        })
    }
}

/// The distance from `value` to the nearest multiple of `period`.
pub(crate) fn distance_to_multiple(value: f64, period: f64) -> f64 {
    (value - (value / period).round() * period).abs()
}
