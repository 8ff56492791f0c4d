//! Following one beam: timing and frequency from each FCCH, and its BCCH blocks.

use std::collections::VecDeque;

use super::burst::{BCCH_SYMBOLS, Format};
use super::coding::{Octets, block_on_air, decode_block, encode_block};
use super::demodulator::{Burst, Reading, locate};
use super::fcch::{ChirpMeter, FCCH_SECONDS, Fix, tone_reach_hz};
use super::{BCCH_DELAY_SYMBOLS, PERIOD_SECONDS, SYMBOL_RATE, SYMBOL_SECONDS};
use crate::Block;
use crate::dsp::kalman::{Estimate, Timing};
use crate::dsp::repeats::Repeats;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::tracking::{self, Event, Finding, Lock, Scope, Track, Tuning};

/// The score at which an FCCH counts as heard where it was expected.
const HEARD_SCORE: f32 = 14.0;
/// A confirmed beam is lost when it has missed this many FCCHs in a row, and been silent this long.
const ABSENCE: (u32, f64) = (3, 4.0);
/// Seconds within which a new track must yield a block.
const PROBATION: f64 = 60.0;
/// A carrier needs this much of the captured band on each side.
const HALF_WIDTH_HZ: f64 = 8e3;
/// The variance that a carrier's apparent frequency gains each second, as the crystal warms.
const FREQUENCY_WANDER: f64 = 30.0 * 30.0;
/// Candidates put to the check when they are new, and when they must repeat a block already received. Each new
/// candidate is one chance in 65 536 of a false block, so they are few.
const LIST_SIZES: (usize, usize) = (2, 32);
/// Periods for which failed blocks are kept, and how many good ones are.
const MEMORY: usize = 128;

pub(super) struct BeamTrack {
    lock: Lock,
    meter: ChirpMeter,
    tap: Tap,
    /// The next burst, counted from the first FCCH: even ones are FCCH, odd ones BCCH.
    burst: i64,
    /// How many symbols later than the FCCH suggests the BCCH burst comes.
    bias: Estimate,
    /// The part of the power in the channel that is signal.
    signal_share: f32,
    repeats: Repeats,
    received: VecDeque<Octets>,
}

impl BeamTrack {
    pub(super) fn new(hz: f64, time: f64, fix: &Fix, meter: ChirpMeter, tap: Tap, scope: &Scope) -> Self {
        let timing = Timing::new(Estimate::new(time, fix.deviation_seconds()), scope.drift);
        Self {
            lock: Lock::new(Estimate::new(hz, fix.deviation_hz()), false, timing, fix.power),
            meter,
            tap,
            burst: i64::MIN,
            bias: Estimate::new(0.0, 0.8),
            signal_share: signal_share(fix),
            repeats: Repeats::new(MEMORY as i64),
            received: VecDeque::new(),
        }
    }

    /// When the next burst is sent, and how long it lasts.
    fn schedule(&self) -> (f64, f64) {
        let period = self.burst.div_euclid(2) as f64 * PERIOD_SECONDS;
        match self.burst.rem_euclid(2) {
            0 => (period, FCCH_SECONDS),
            _ => (
                period + BCCH_DELAY_SYMBOLS as f64 * SYMBOL_SECONDS,
                (BCCH_SYMBOLS - 3) as f64 * SYMBOL_SECONDS,
            ),
        }
    }

    fn follow_fcch(&mut self, spectrogram: &Spectrogram, sent: f64) {
        let (expected, lock) = (self.lock.clock.timing.arrival(sent), &mut self.lock);
        let hz = Estimate {
            variance: lock.hz.variance + FREQUENCY_WANDER * (expected.value - lock.last_heard),
            ..lock.hz
        };
        let reach_hz = 100.0 + 4.0 * tone_reach_hz(expected.variance.sqrt(), hz.variance.sqrt());
        let fix = self.meter.measure(spectrogram, lock.tuning(), expected.value, [reach_hz; 2]);
        if fix.score > HEARD_SCORE && fix.weaker_score > 3.0 {
            lock.correct_timing(sent, Estimate::new(fix.lateness, fix.deviation_seconds()));
            lock.hz = hz;
            lock.hz.merge(Estimate::new(hz.value + fix.offset_hz, fix.deviation_hz()));
            lock.heard(expected.value, fix.power);
            self.signal_share += (signal_share(&fix) - self.signal_share) / 4.0;
        } else {
            lock.missed(expected.value);
        }
        let given_up = match lock.life().is_proven() {
            true => lock.is_gone(expected.value, ABSENCE.0, ABSENCE.1),
            false => lock.misses > 2 || sent > PROBATION,
        };
        if given_up {
            lock.note(Event::GivenUp);
        }
    }

    fn follow_bcch(&mut self, spectrogram: &Spectrogram, sent: f64) {
        let time = self.lock.clock.timing.arrival(sent).value;
        let mut tuning = self.lock.tuning();
        let sync_words = Format::BCCH.symbols(&[]);
        let mut found = locate(&mut self.tap, spectrogram, tuning, time, &sync_words);
        // The FCCH is real, so only a block can show which way round the spectrum is.
        let reversed = Tuning { hz: 2.0 * spectrogram.centre_hz - tuning.hz, mirrored: !tuning.mirrored };
        if self.received.is_empty()
            && let Some(other) = locate(&mut self.tap, spectrogram, reversed, time, &sync_words)
            && found.is_none_or(|found| other.variance < found.variance / 1.5)
        {
            (tuning, found) = (reversed, Some(other));
        }
        if found.is_none() && self.lock.misses > 0 {
            return;
        }
        if let Some(found) = found.filter(|found| {
            (found.value - self.bias.value).powi(2) < 9.0 * (found.variance + self.bias.variance)
        }) {
            self.bias.merge(found);
        }
        // A floor on the variance lets a wrong start be outgrown.
        self.bias.variance += 0.03 * 0.03;

        let burst = Burst::read(&mut self.tap, spectrogram, tuning, time + self.bias.value * SYMBOL_SECONDS);
        let (reading, block) = self.decode(&burst);
        if self.lock.misses == 0 || block.is_some() {
            let residual_density = reading.noise_power / SYMBOL_RATE as f32;
            let level = tracking::Reading {
                power: reading.power,
                residual_density,
                interference: reading.noise_power,
                ..tracking::Reading::default()
            };
            self.lock.note_density_beside(residual_density);
            self.lock.findings.push((time, Finding::Level { reading: level, bursts: None }));
        }
        let Some((octets, transmissions)) = block else { return };
        (self.lock.hz.value, self.lock.mirrored) = (tuning.hz, tuning.mirrored);
        self.lock.note(Event::Verified);
        self.lock
            .findings
            .push((time, Finding::Block(Block { octets: octets.into(), frame_number: None, transmissions })));
        self.received.retain(|known| *known != octets);
        self.received.truncate(MEMORY);
        self.received.push_front(octets);
        if let Some(found) =
            locate(&mut self.tap, spectrogram, tuning, time, &Format::BCCH.symbols(&block_on_air(&octets)))
        {
            self.bias.merge(found);
        }
    }

    /// The cheap way first; then for a fading channel; then with earlier transmissions.
    fn decode(&mut self, burst: &Burst) -> (Reading, Option<(Octets, u32)>) {
        let decode = |soft: &[f32]| {
            let repeated = || decode_block(soft, LIST_SIZES.1, |octets| self.received.contains(octets));
            decode_block(soft, LIST_SIZES.0, |_| true)
                .or_else(|| (!self.received.is_empty()).then(repeated)?)
        };
        let steady = burst.demodulate_steady(self.signal_share);
        if let Some(octets) = decode(&steady.soft) {
            return (steady, Some((octets, 1)));
        }
        let fading = burst.demodulate_fading(self.signal_share);
        if let Some(octets) = decode(&fading.soft) {
            return (fading, Some((octets, 1)));
        }
        let decode_sum =
            |sum: &[f32]| decode_block(sum, 1, |_| true).map(|octets| (octets, encode_block(&octets)));
        let block = self.repeats.combine_alike(self.burst.div_euclid(2), steady.soft.clone(), decode_sum);
        (steady, block)
    }
}

/// Es/N0 over one more than itself, from an FCCH of 117 symbols.
fn signal_share(fix: &Fix) -> f32 {
    (fix.score / (fix.score + 117.0)).min(0.98)
}

impl Track for BeamTrack {
    fn lock(&self) -> &Lock {
        &self.lock
    }

    fn lock_mut(&mut self) -> &mut Lock {
        &mut self.lock
    }

    fn follow(&mut self, spectrogram: &Spectrogram) {
        if !spectrogram.covers(self.lock.tuning().place_hz(spectrogram), HALF_WIDTH_HZ) {
            return;
        }
        let earliest = self.lock.clock.timing.departure(spectrogram.start() - SYMBOL_SECONDS);
        self.burst = self.burst.max(2 * (earliest / PERIOD_SECONDS).floor() as i64);
        loop {
            let (sent, seconds) = self.schedule();
            if !self.lock.life().is_followed()
                || self.lock.clock.timing.arrival(sent).value + seconds > spectrogram.end
            {
                return;
            }
            match self.burst {
                _ if sent < earliest => {}
                burst if burst % 2 != 0 => self.follow_bcch(spectrogram, sent),
                1.. => self.follow_fcch(spectrogram, sent),
                _ => {}
            }
            self.burst += 1;
        }
    }
}
