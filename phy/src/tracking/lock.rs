//! What a track knows of its signal, whatever the air interface.

use super::Tuning;
use super::clock::Clock;
use super::exposure::Exposure;
use super::interferer::{Interferer, Interferers};
use super::level::{Finding, REPORT_SECONDS};
use super::life::{Event, Life};
use super::losses::Step;
use crate::dsp::kalman::{Estimate, Stretch, Timing};
use crate::multiplex::paging::PagingBlock;
use crate::{Arfcn, Observation, SignalId};

/// After so many synchronisation bursts in a row were missed, the next may follow a loss of samples.
const MISSES_IN_A_STRETCH: u32 = 3;
/// The bursts that the means of power span, and the fewest that make one of use.
const MEMORY_BURSTS: u8 = 8;
const MIN_BURSTS_MEASURED: u8 = 3;

pub(crate) struct Lock {
    /// The carrier's frequency by the receiver's own crystal.
    pub(crate) hz: Estimate,
    pub(crate) mirrored: bool,
    pub(crate) clock: Clock,
    pub(crate) bsic: Option<u8>,
    pub(crate) power: f32,
    density_beside: f32,
    bursts_measured: u8,
    pub(crate) born: f64,
    pub(crate) last_heard: f64,
    /// When it was last reported not to be.
    last_unheard: f64,
    /// Synchronisation bursts in a row that were looked for in vain.
    pub(crate) misses: u32,
    pub(crate) interferers: Interferers,
    pub(crate) findings: Vec<(f64, Finding)>,
    /// Its channel, once that is known and in no doubt.
    pub(crate) channel: Option<Arfcn>,
    /// Where the terminal is paged in it, if that is wanted and known.
    pub(crate) paging: Option<PagingBlock>,
    /// Whether its bursts look like a product of intermodulation, once they have been tested.
    pub(crate) is_product: Option<bool>,
    life: Life,
    /// The name under which it is reported, once it has one.
    pub(super) name: Option<SignalId>,
    /// The centre frequency when it was found.
    pub(super) centre_hz: f64,
    /// When it was last heard twice running. Noise now and then passes for one burst.
    pub(super) last_sure: f64,
    pub(super) exposure: Exposure,
    /// Stretches of timing that have ended, and jumps in it, until they are collected.
    pub(super) stretches: Vec<Stretch>,
    pub(super) steps: Vec<Step>,
}

impl Lock {
    /// Its signal as another's interferer, and its power, if it is being heard.
    pub(crate) fn as_interferer(&self) -> Option<(Interferer, f32)> {
        let bsic = self.bsic.filter(|_| self.is_heard())?;
        Some((Interferer { tuning: self.tuning(), bsic, is_stronger: false, clock: self.clock }, self.power))
    }

    /// Whether it has missed so many bursts that its timing may no longer hold.
    pub(crate) fn has_slipped(&self) -> bool {
        self.misses >= MISSES_IN_A_STRETCH
    }

    pub(crate) fn new(hz: Estimate, mirrored: bool, timing: Timing, power: f32) -> Self {
        let born = timing.arrival(0.0).value;
        Self {
            hz,
            mirrored,
            clock: Clock { timing, epoch: 0.0 },
            bsic: None,
            power,
            density_beside: 0.0,
            bursts_measured: 0,
            born,
            last_heard: born,
            last_unheard: born,
            misses: 0,
            interferers: Interferers::default(),
            findings: Vec::new(),
            channel: None,
            paging: None,
            is_product: None,
            life: Life::Tentative,
            name: None,
            centre_hz: 0.0,
            last_sure: born,
            exposure: Exposure::default(),
            stretches: Vec::new(),
            steps: Vec::new(),
        }
    }

    pub(crate) fn life(&self) -> Life {
        self.life
    }

    pub(crate) fn note(&mut self, event: Event) {
        self.life = self.life.after(event);
    }

    pub(crate) fn is_named(&self) -> bool {
        self.name.is_some()
    }

    pub(crate) fn tuning(&self) -> Tuning {
        Tuning { hz: self.hz.value, mirrored: self.mirrored }
    }

    /// How far the transmitter's clock is ahead of the receiver's, as last seen.
    pub(crate) fn lead(&self) -> f64 {
        self.clock.at(self.last_heard) - self.last_heard
    }

    /// Whether at least `misses` bursts in a row were missed, and `seconds` have passed since one was heard.
    /// A radio that is mostly tuned elsewhere looks for few, so both count.
    pub(crate) fn is_gone(&self, now: f64, misses: u32, seconds: f64) -> bool {
        self.misses >= misses && now - self.last_heard > seconds
    }

    /// Whether it is surely real, and was there when last listened for.
    pub(crate) fn is_heard(&self) -> bool {
        self.life.is_proven() && self.life.is_followed() && self.misses == 0
    }

    /// Learns that what was sent at `sent` arrived `lateness` after the time expected.
    pub(crate) fn correct_timing(&mut self, sent: f64, lateness: Estimate) {
        if self.misses >= MISSES_IN_A_STRETCH {
            self.end_stretch();
        }
        self.clock.timing.correct(sent, lateness);
    }

    /// Keeps the arrivals so far apart from those to come, since samples may be missing between them.
    pub(crate) fn end_stretch(&mut self) {
        self.stretches.extend(self.clock.timing.end_stretch());
    }

    /// Moves to a burst at `time` that came so many `seconds` late, or early if they are negative. It `is_seamless` if
    /// nothing else changed, so that samples may have been lost.
    pub(crate) fn jump(&mut self, time: f64, seconds: f64, is_seamless: bool) {
        self.end_stretch();
        self.clock.timing.delay(seconds);
        if seconds < 0.0 {
            self.steps.push(Step { during: self.last_heard..time, seconds: -seconds, is_seamless });
        }
    }

    /// Notes the power per hertz that a burst had beside it in its channel.
    pub(crate) fn note_density_beside(&mut self, density: f32) {
        self.bursts_measured = (self.bursts_measured + 1).min(MEMORY_BURSTS);
        self.density_beside += (density - self.density_beside) / f32::from(self.bursts_measured);
    }

    /// The recent mean of that, once it rests on a few bursts.
    pub(crate) fn density_beside(&self) -> Option<f32> {
        (self.bursts_measured >= MIN_BURSTS_MEASURED).then_some(self.density_beside)
    }

    /// Notes that a synchronisation burst was looked for in vain at `time`. One alone may be a fade.
    pub(crate) fn missed(&mut self, time: f64) {
        self.misses += 1;
        if self.misses >= 2
            && self.life.is_proven()
            && time - self.last_heard.max(self.last_unheard) > REPORT_SECONDS
        {
            self.last_unheard = time;
            self.findings.push((time, Finding::Other(Observation::Unheard)));
        }
    }

    /// Notes that the signal was there at `time`.
    pub(crate) fn heard(&mut self, time: f64, power: f32) {
        if self.misses == 0 {
            self.last_sure = time;
        }
        (self.last_heard, self.misses) = (time, 0);
        self.power += (power - self.power) / f32::from(MEMORY_BURSTS);
    }
}
