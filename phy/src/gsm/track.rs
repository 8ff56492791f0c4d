//! Following one cell: timing, frequency, level and channel from each SCH, and its BCCH blocks.

use super::bcch::{BlockReader, is_system_information};
use super::burst::{BURST_BITS, Format};
use super::channel::{Propagation, Samples, power_of, rows_within};
use super::coding::{SCH_CODED_BITS, Sch};
use super::demodulator::{Demodulation, frequency_error};
use super::ear::{Ear, FILTER_GAIN, SLOT_SECONDS};
use super::frame::{FRAME_SECONDS, FrameNumber, MULTIFRAME, SYMBOL_SECONDS, Slot};
use super::sch::{LONGEST_REACH, locate};
use super::sighting::{Sighting, TONE_DEVIATION_HZ};
use crate::Block;
use crate::dsp::convolutional::sign_of;
use crate::dsp::dot;
use crate::dsp::kalman::{Estimate, Timing};
use crate::dsp::spectrogram::Spectrogram;
use crate::track::{Finding, Lock, Meter, Status, Track};

/// The score at which a wholly known SCH counts as heard.
const HEARD_SCORE: f32 = 8.0;
/// The score of an SCH with little noise, echo or interference.
const STRONG_SCORE: f32 = 85.0;
/// How many of those in a row make a cell clear, and settled.
const CLEAR_SCHS: u32 = 2;
const SETTLED_SCHS: u32 = 8;
/// A confirmed cell is lost when it has missed this many SCHs in a row, and been silent this long.
const ABSENCE: (u32, f64) = (15, 2.0);
/// SCHs within which a new track must be confirmed.
const PROBATION: u32 = 60;
/// A carrier needs this much of the captured band on each side.
pub(crate) const HALF_WIDTH_HZ: f64 = 30e3;
/// The variance that a carrier's apparent frequency gains each second, as the crystal warms.
const FREQUENCY_WANDER: f64 = 50.0 * 50.0;

pub(crate) struct CellTrack {
    lock: Lock,
    ear: Ear,
    /// The SCH from which frames are counted.
    first: Sch,
    /// The next frame to look at.
    frame: i64,
    propagation: Propagation,
    /// How much the frequency varies from burst to burst beyond what noise explains, in Hz².
    doppler_variance: f64,
    /// The recent mean of the frequency's errors.
    frequency_lag: f64,
    /// How much the timing does, in symbols².
    jitter_variance: f64,
    schs_seen: u32,
    /// SCHs in a row that were strong.
    strong_run: u32,
    /// Recent SCHs' soft bits, summed with the signs of the expected bits taken off.
    agreement: [f32; SCH_CODED_BITS],
    /// SCHs in a row after which that sum decoded to something unexpected.
    contradictions: u32,
    meter: Meter,
    /// BCCH Norm and BCCH Ext.
    readers: [BlockReader; 2],
}

impl CellTrack {
    pub(crate) fn new(
        sighting: &Sighting,
        first: Sch,
        drift: Estimate,
        mut ear: Ear,
        spectrogram: &Spectrogram,
    ) -> Self {
        let timing = Timing::new(Estimate::new(sighting.time, 0.7 * SYMBOL_SECONDS), drift);
        let hz = Estimate::new(sighting.tuning.hz, TONE_DEVIATION_HZ);
        let mut lock = Lock::new(hz, sighting.tuning.mirrored, timing, sighting.arrival.power);
        (lock.bsic, lock.epoch) = (Some(first.bsic), f64::from(first.frame.get()) * FRAME_SECONDS);
        if sighting.proves(first) {
            lock.promote(Status::Plausible);
        }
        (lock.rival, ear.rival) = (sighting.rival, sighting.rival);
        let mut track = Self {
            lock,
            ear,
            first,
            frame: i64::MIN,
            propagation: sighting.arrival.first_guess(),
            doppler_variance: 80.0 * 80.0,
            frequency_lag: 0.0,
            jitter_variance: 0.5 * 0.5,
            schs_seen: 0,
            strong_run: 0,
            agreement: [0.0; SCH_CODED_BITS],
            contradictions: 0,
            meter: Meter::default(),
            readers: [first.bsic; 2].map(BlockReader::new),
        };
        let samples = track.ear.read_burst(spectrogram, sighting.tuning, sighting.time);
        track.learn(&samples, &Format::SYNCHRONISATION.build(&first.encode()).map(sign_of), sighting.time);
        track
    }

    fn arrival(&self) -> Estimate {
        self.lock.timing.arrival(self.frame as f64 * FRAME_SECONDS)
    }

    fn read_frame(&mut self, spectrogram: &Spectrogram) -> Samples {
        let time = self.arrival().value;
        self.ear.read_burst(spectrogram, self.lock.tuning(), time)
    }

    /// A strong and settled cell is followed as well with two of each multiframe's five.
    fn needs_sch(&self, frame: FrameNumber) -> bool {
        let settled = self.lock.status == Status::Confirmed && self.strong_run >= SETTLED_SCHS;
        let fresh = self.arrival().value - self.lock.last_heard < 25.0 * FRAME_SECONDS;
        !(settled && fresh) || frame.get() % MULTIFRAME == 1
    }

    /// Every bit of an SCH is known in advance, so the whole burst serves as a training sequence.
    fn follow_sch(&mut self, spectrogram: &Spectrogram, frame: FrameNumber) {
        let expected = Sch { frame, ..self.first };
        let coded = expected.encode();
        let symbols = Format::SYNCHRONISATION.build(&coded).map(sign_of);
        let predicted = self.arrival();
        let doubt = predicted.variance.sqrt() / SYMBOL_SECONDS;
        let reach = (7 + (4.0 * doubt) as usize).min(LONGEST_REACH);
        let found = locate(&mut self.ear, spectrogram, self.lock.tuning(), predicted.value, &symbols, reach)
            .arrival();
        self.schs_seen += 1;
        self.strong_run = if found.score >= STRONG_SCORE { self.strong_run + 1 } else { 0 };
        self.lock.is_clear |= self.strong_run >= CLEAR_SCHS;

        if found.score >= HEARD_SCORE {
            let scatter = self.jitter_variance.max(0.01) + 0.4 / f64::from(found.score);
            // The first few may show a crystal far worse than expected; later, a jump is an echo or noise.
            let limit = if self.schs_seen < 4 { f64::MAX } else { 3.0 * (scatter + doubt * doubt).sqrt() };
            let lateness = found.lateness.clamp(-limit, limit);
            self.jitter_variance +=
                (lateness * lateness / (1.0 + doubt * doubt / scatter) - self.jitter_variance) / 8.0;
            let measured = Estimate::new(lateness * SYMBOL_SECONDS, scatter.sqrt() * SYMBOL_SECONDS);
            self.lock.timing.correct(self.frame as f64 * FRAME_SECONDS, measured);

            let samples = self.read_frame(spectrogram);
            self.learn(&samples, &symbols, predicted.value);
            if self.lock.status != Status::Confirmed
                || self.contradictions > 0
                || frame.get() % MULTIFRAME == 1
            {
                self.verify(samples, expected, &coded);
            }
        } else {
            self.lock.misses += 1;
        }
        let given_up = match self.lock.status {
            Status::Confirmed => self.lock.is_gone(predicted.value, ABSENCE.0, ABSENCE.1),
            _ => self.lock.misses > 8 || self.schs_seen > PROBATION,
        };
        if given_up || self.contradictions >= 2 {
            self.lock.status = Status::Lost;
        }
    }

    fn learn(&mut self, samples: &Samples, symbols: &[f32; BURST_BITS], time: f64) {
        let Some(fit) = self.propagation.estimate(samples, symbols, power_of(&self.propagation.noise)) else {
            return;
        };
        let model = Samples::model(symbols, &fit.taps);
        let noise = samples.minus(&model).covariance(rows_within(0..BURST_BITS));
        self.propagation.learn(&fit, &noise);

        let error = frequency_error(samples, &model, power_of(&noise));
        let lock = &mut self.lock;
        lock.hz.variance += FREQUENCY_WANDER * (time - lock.last_heard).abs();
        // Errors that keep their sign are the crystal running away, not Doppler.
        self.frequency_lag += (error.value - self.frequency_lag) / 8.0;
        let chance = (error.variance + self.doppler_variance) / 2.0;
        lock.hz.variance += (self.frequency_lag.powi(2) - chance).max(0.0) / 4.0;
        let surplus = (error.value - self.frequency_lag).powi(2) - error.variance - lock.hz.variance;
        lock.hz.merge(Estimate {
            value: lock.hz.value + error.value,
            variance: error.variance + self.doppler_variance,
        });
        self.doppler_variance =
            (self.doppler_variance + (surplus - self.doppler_variance) / 32.0).max(20.0 * 20.0);

        let power = (samples.power() - power_of(&noise)).max(model.power() / 2.0) / FILTER_GAIN;
        lock.heard(time, power);
        let level = self.meter.add(time, power, power_of(&noise) / self.ear.tap.noise_bandwidth_hz());
        lock.findings.extend(level.map(|level| (time, level)));
    }

    /// Decodes the recent SCHs together, with no use of what they are expected to say. That confirms a new
    /// track, and ends one whose cell has changed its code or its frame number.
    fn verify(&mut self, samples: Samples, expected: Sch, coded: &[u8]) {
        let soft: [f32; SCH_CODED_BITS] =
            Demodulation::new(samples, Format::SYNCHRONISATION, &self.propagation).payload();
        let signs: Vec<f32> = coded.iter().copied().map(sign_of).collect();
        // Where one burst is enough, the past must not outvote it.
        let memory = if dot(&soft, &soft) > 64.0 * SCH_CODED_BITS as f32 { 0.3 } else { 0.9 };
        let sum: Vec<f32> = (self.agreement.iter_mut().zip(soft).zip(&signs))
            .map(|((agreement, soft), sign)| {
                *agreement = memory * *agreement + soft * sign;
                *agreement * sign
            })
            .collect();
        match Sch::decode(&sum) {
            Some(sch) if sch == expected => {
                self.contradictions = 0;
                self.lock.promote(Status::Confirmed);
            }
            Some(_) => self.contradictions += 1,
            None => self.contradictions = 0,
        }
    }

    fn follow_block(&mut self, spectrogram: &Spectrogram, frame: FrameNumber, block: usize, burst: usize) {
        if !self.readers[block].wants(burst) {
            return;
        }
        let samples = self.read_frame(spectrogram);
        self.readers[block].add(burst, samples, &self.propagation);
        let multiframe = (i64::from(self.first.frame.get()) + self.frame).div_euclid(MULTIFRAME.into());
        if let Some((octets, transmissions)) =
            self.readers[block].decode(multiframe, &self.propagation, self.doppler_variance)
        {
            self.lock.promote(Status::Plausible);
            if block == 0 || is_system_information(&octets) {
                let block =
                    Block { octets: octets.into(), frame_number: Some(frame.plus(-3).get()), transmissions };
                self.lock.findings.push((self.arrival().value, Finding::Block(block)));
            } else {
                self.readers[block].pass_over(&octets);
            }
        }
    }
}

impl Track for CellTrack {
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
        // The tail bits may be cut off without harm.
        let start = spectrogram.start() - 2.0 * SYMBOL_SECONDS;
        let earliest = (self.lock.timing.departure(start) / FRAME_SECONDS).ceil() as i64;
        if self.frame < earliest {
            self.frame = earliest;
            self.readers.iter_mut().for_each(BlockReader::discard);
        }
        self.ear.rival = self.lock.rival;
        let burst_seconds =
            BURST_BITS as f64 * SYMBOL_SECONDS + self.lock.rival.map_or(0.0, |_| 1.1 * SLOT_SECONDS);
        while self.lock.status != Status::Lost && self.arrival().value + burst_seconds < spectrogram.end {
            let frame = self.first.frame.plus(self.frame);
            match frame.slot() {
                Slot::Sch if self.frame > 0 && self.needs_sch(frame) => self.follow_sch(spectrogram, frame),
                Slot::Block { block: block @ (0 | 1), burst } => {
                    self.follow_block(spectrogram, frame, block, burst)
                }
                _ => {}
            }
            self.frame += 1;
        }
    }
}
