//! Following one cell: timing, frequency, level and channel from each SCH, and its BCCH blocks.

use super::bcch::{BlockReader, RADIO_RESOURCES, is_system_information};
use super::burst::{BURST_BITS, Format, Soft};
use super::candidate::{Candidate, TONE_DEVIATION_HZ};
use super::channel::{CENTRE_TAP, Propagation, SAMPLES, Samples, power_of, rows_within};
use super::channel_map::ChannelMap;
use super::coding::{SCH_CODED_BITS, Sch};
use super::demodulator::{Demodulation, frequency_error};
use super::downconverter::{Downconverter, FILTER_GAIN, HALF_WIDTH_HZ, SLOTS_AN_INTERFERER};
use super::extension::ExtensionWatch;
use super::frame_meter::{self, FrameMeter};
use super::sch::{Arrival, LONGEST_REACH, profile};
use super::side::{Borrowed, SideReader};
use super::wanted_burst::WantedBurst;
use crate::dsp::convolutional::sign_of;
use crate::dsp::kalman::{Estimate, Timing};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, dot};
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, MULTIFRAME, SLOT_SECONDS, SYMBOL_SECONDS, Slot};
use crate::tracking::{Event, Finding, Lock, Meter, Track};
use crate::{Block, SideChannels};

// The thresholds below are our own, set by the sensitivity curves and the hour of noise in the benchmarks.

/// The score at which a wholly known SCH counts as heard.
const HEARD_SCORE: f32 = 8.0;
/// The score of an SCH with little noise, echo or interference.
const STRONG_SCORE: f32 = 85.0;
/// How many of those in a row make a cell clear.
const CLEAR_SCHS: u32 = 2;
/// A cell is settled after so many SCHs of at least this score, which is about where its blocks decode singly.
const SETTLED: (u32, f32) = (8, 36.0);
/// One that is heard less well, as in a fade, undoes so many.
const FADE_COST: u32 = 3;
/// It is unsettled again if it has not been heard for so many frames.
const SETTLED_FRAMES: f64 = 25.0;
/// A confirmed cell is lost when it has missed this many SCHs in a row, and been silent this long.
const ABSENCE: (u32, f64) = (15, 2.0);
/// SCHs within which a new track must be confirmed, and how many in a row it may miss meanwhile.
const PROBATION: (u32, u32) = (60, 8);
/// SCHs in a row that decode to something else, after which the cell has changed its code or its frame number.
const MOST_CONTRADICTIONS: u32 = 2;
/// An SCH whose soft bits are this large decodes alone. The share of earlier SCHs that is kept then, and otherwise.
const SURE_SOFT_BIT: f32 = 8.0;
const AGREEMENT_MEMORY: (f32, f32) = (0.3, 0.9);
/// An SCH is looked for so many symbols each way, which holds hilly terrain's echoes, and so many deviations of its timing.
const SEARCH_REACH: (usize, f64) = (7, 4.0);
/// The SCHs that may show a crystal far worse than expected. Later, a jump is an echo, noise or lost samples.
const EARLY_SCHS: u32 = 4;
/// A jump of more symbols than this ends a stretch of timing; and one of more than this may be reported as a loss.
const BREAKING_JUMP: f64 = 1.5;
const NOTABLE_JUMP: f64 = 3.0;
/// An SCH is read again only if its timing has moved by more symbols than this.
const NEGLIGIBLE_SHIFT: f64 = 0.15;
/// The variance that a carrier's apparent frequency gains each second, as the crystal warms.
const FREQUENCY_WANDER: f64 = 50.0 * 50.0;
/// The variance of a burst's frequency by Doppler: at first as in a car in town, and at least as at a walk with margin.
const FIRST_DOPPLER_VARIANCE: f64 = 80.0 * 80.0;
const LEAST_DOPPLER_VARIANCE: f64 = 20.0 * 20.0;
/// The variance of a burst's timing by echoes, in symbols²: at first, and at least.
const FIRST_JITTER_VARIANCE: f64 = 0.5 * 0.5;
const LEAST_JITTER_VARIANCE: f64 = 0.1 * 0.1;
/// What noise adds to that, times the SCH's score. It was fitted to made-up bursts.
const TIMING_NOISE: f64 = 0.4;
/// The SCHs over which Doppler, the lag of the frequency and jitter are averaged.
const DOPPLER_MEMORY: f64 = 32.0;
const LAG_MEMORY: f64 = 8.0;
const JITTER_MEMORY: f64 = 8.0;
/// The share of a lag that each SCH adds to the doubt about the frequency.
const LAG_SHARE: f64 = 0.25;

pub(crate) struct CellTrack {
    lock: Lock,
    ddc: Downconverter,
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
    /// Whether the last SCH that was heard came too far from its time to be followed.
    has_jumped: bool,
    schs_seen: u32,
    /// SCHs in a row that were strong.
    strong_run: u32,
    /// SCHs that count towards settling.
    steadiness: u32,
    /// Recent SCHs' soft bits, summed with the signs of the expected bits taken off.
    agreement: [f32; SCH_CODED_BITS],
    /// SCHs in a row after which that sum decoded to something unexpected.
    contradictions: u32,
    meter: Meter,
    frame_meter: Option<FrameMeter>,
    /// BCCH Norm and BCCH Ext.
    readers: [BlockReader; 2],
    extension: ExtensionWatch,
    side: SideReader,
}

impl CellTrack {
    pub(crate) fn new(
        candidate: &Candidate,
        first: Sch,
        drift: Estimate,
        mut ddc: Downconverter,
        side_channels: SideChannels,
        spectrogram: &Spectrogram,
    ) -> Self {
        let timing = Timing::new(Estimate::new(candidate.time, 0.7 * SYMBOL_SECONDS), drift);
        let hz = Estimate::new(candidate.tuning.hz, TONE_DEVIATION_HZ);
        let mut lock = Lock::new(hz, candidate.tuning.mirrored, timing, candidate.arrival.power);
        (lock.bsic, lock.clock.epoch) = (Some(first.bsic), f64::from(first.frame.get()) * FRAME_SECONDS);
        if candidate.proves(first) {
            lock.note(Event::Suggested);
        }
        (lock.interferers, ddc.interferers) = (candidate.interferers, candidate.interferers);
        let mut track = Self {
            lock,
            ddc,
            first,
            frame: i64::MIN,
            propagation: candidate.arrival.first_guess(),
            doppler_variance: FIRST_DOPPLER_VARIANCE,
            frequency_lag: 0.0,
            jitter_variance: FIRST_JITTER_VARIANCE,
            has_jumped: false,
            schs_seen: 0,
            strong_run: 0,
            steadiness: 0,
            agreement: [0.0; SCH_CODED_BITS],
            contradictions: 0,
            meter: Meter::default(),
            frame_meter: side_channels.every_frame.then(FrameMeter::default),
            readers: [first.bsic; 2].map(BlockReader::new),
            extension: ExtensionWatch::default(),
            side: SideReader::new(ChannelMap::new(side_channels), first.bsic),
        };
        let symbols = first.symbols();
        track.expect(candidate.time, Format::SYNCHRONISATION, symbols);
        let samples = track.ddc.read_burst(spectrogram, candidate.tuning, candidate.time);
        track.learn(&samples, &symbols, candidate.time);
        track
    }

    fn arrival(&self) -> Estimate {
        self.lock.clock.timing.arrival(self.frame as f64 * FRAME_SECONDS)
    }

    fn expect(&mut self, time: f64, format: Format, symbols: Soft) {
        self.ddc.wanted = Some(WantedBurst { time, format, symbols });
    }

    fn read_frame(&mut self, spectrogram: &Spectrogram) -> Samples {
        let time = self.arrival().value;
        self.ddc.read_burst(spectrogram, self.lock.tuning(), time)
    }

    /// A settled cell is followed as well with two of each multiframe's five.
    fn needs_sch(&self, frame: FrameNumber) -> bool {
        let settled = self.lock.life().is_proven() && self.steadiness >= SETTLED.0;
        let fresh = self.arrival().value - self.lock.last_heard < SETTLED_FRAMES * FRAME_SECONDS;
        !(settled && fresh) || frame.get() % MULTIFRAME == 1 || self.frame_meter.is_some()
    }

    /// Every bit of an SCH is known in advance, so the whole burst serves as a training sequence.
    fn follow_sch(&mut self, spectrogram: &Spectrogram, frame: FrameNumber) {
        let expected = Sch { frame, ..self.first };
        let coded = expected.encode();
        let symbols = Format::SYNCHRONISATION.build(&coded).map(sign_of);
        let predicted = self.arrival();
        let doubt = predicted.variance.sqrt() / SYMBOL_SECONDS;
        let reach = (SEARCH_REACH.0 + (SEARCH_REACH.1 * doubt) as usize).min(LONGEST_REACH);
        let (mut around, start) =
            (vec![C32::ZERO; BURST_BITS + 2 * reach], predicted.value - reach as f64 * SYMBOL_SECONDS);
        self.expect(predicted.value, Format::SYNCHRONISATION, symbols);
        self.ddc.read_symbols(spectrogram, self.lock.tuning(), start, &mut around);
        let found = profile(&around, &symbols).arrival();
        self.note_score(found.score);
        if found.score >= HEARD_SCORE {
            self.follow_timing(&found, predicted);
            let has_moved =
                (self.arrival().value - predicted.value).abs() > NEGLIGIBLE_SHIFT * SYMBOL_SECONDS;
            let samples = match around[reach - CENTRE_TAP..].first_chunk::<SAMPLES>() {
                Some(burst) if !has_moved => Samples::new(burst),
                _ => self.read_frame(spectrogram),
            };
            self.learn(&samples, &symbols, predicted.value);
            if !self.lock.life().is_proven() || self.contradictions > 0 || frame.get() % MULTIFRAME == 1 {
                self.verify(samples, expected, &coded);
            }
        } else {
            self.lock.missed(predicted.value);
            self.restart_frame_meter();
        }
        if self.is_over(predicted.value) {
            self.lock.note(Event::GivenUp);
        }
    }

    /// Counts an SCH towards the cell's being clear, and settled.
    fn note_score(&mut self, score: f32) {
        self.schs_seen += 1;
        self.strong_run = if score >= STRONG_SCORE { self.strong_run + 1 } else { 0 };
        self.steadiness = match score {
            _ if score >= SETTLED.1 => (self.steadiness + 1).min(SETTLED.0 + FADE_COST),
            _ if score >= HEARD_SCORE => self.steadiness.saturating_sub(FADE_COST),
            _ => 0,
        };
        if self.strong_run >= CLEAR_SCHS {
            self.lock.note(Event::HeardClearly);
        }
    }

    fn is_over(&self, now: f64) -> bool {
        let is_absent = match self.lock.life().is_proven() {
            true => self.lock.is_gone(now, ABSENCE.0, ABSENCE.1),
            false => self.schs_seen > PROBATION.0 || self.lock.misses > PROBATION.1,
        };
        is_absent || self.contradictions >= MOST_CONTRADICTIONS
    }

    /// Learns from an SCH that came at an `arrival` other than the `predicted` one.
    fn follow_timing(&mut self, arrival: &Arrival, predicted: Estimate) {
        let doubt = predicted.variance.sqrt() / SYMBOL_SECONDS;
        let scatter =
            self.jitter_variance.max(LEAST_JITTER_VARIANCE) + TIMING_NOISE / f64::from(arrival.score);
        let (limit, is_early) = (3.0 * (scatter + doubt * doubt).sqrt(), self.schs_seen < EARLY_SCHS);
        let jumps = arrival.lateness.abs() > limit.max(BREAKING_JUMP);
        if jumps {
            self.lock.end_stretch();
        }
        let is_new_step = jumps && !self.has_jumped && !is_early && self.lock.misses == 0;
        if is_new_step && arrival.lateness < -NOTABLE_JUMP {
            self.lock.note_step(predicted.value, -arrival.lateness * SYMBOL_SECONDS);
        }
        self.has_jumped = jumps;

        let lateness = if is_early { arrival.lateness } else { arrival.lateness.clamp(-limit, limit) };
        self.jitter_variance +=
            (lateness * lateness / (1.0 + doubt * doubt / scatter) - self.jitter_variance) / JITTER_MEMORY;
        let measured = Estimate::new(lateness * SYMBOL_SECONDS, scatter.sqrt() * SYMBOL_SECONDS);
        self.lock.correct_timing(self.frame as f64 * FRAME_SECONDS, measured);
        if jumps && !is_early {
            // What was learnt is not what was measured.
            self.lock.end_stretch();
        }
    }

    /// Learns channel, frequency and level from an SCH.
    fn learn(&mut self, samples: &Samples, symbols: &[f32; BURST_BITS], time: f64) {
        let Some(fit) = self.propagation.estimate(samples, symbols, power_of(&self.propagation.noise)) else {
            return;
        };
        let model = Samples::model(symbols, &fit.taps);
        let noise = samples.minus(&model).covariance(rows_within(0..BURST_BITS));
        self.propagation.learn(&fit, &noise);

        let rest = power_of(&noise);
        self.follow_frequency(frequency_error(samples, &model, rest), time);
        // In noise the difference can come out at nothing, and the fit is then the better bound.
        self.measure((samples.power() - rest).max(model.power() / 2.0), rest, time);
    }

    fn follow_frequency(&mut self, error: Estimate, time: f64) {
        let hz = &mut self.lock.hz;
        hz.variance += FREQUENCY_WANDER * (time - self.lock.last_heard).abs();
        // Errors that keep their sign are the crystal running away, not Doppler.
        self.frequency_lag += (error.value - self.frequency_lag) / LAG_MEMORY;
        let lag_by_chance = (error.variance + self.doppler_variance) / 2.0;
        hz.variance += (self.frequency_lag.powi(2) - lag_by_chance).max(0.0) * LAG_SHARE;
        let unexplained = (error.value - self.frequency_lag).powi(2) - error.variance - hz.variance;
        hz.merge(Estimate {
            value: hz.value + error.value,
            variance: error.variance + self.doppler_variance,
        });
        self.doppler_variance += (unexplained - self.doppler_variance) / DOPPLER_MEMORY;
        self.doppler_variance = self.doppler_variance.max(LEAST_DOPPLER_VARIANCE);
    }

    /// Takes an SCH's `own` power and that of the `rest` of its channel, as they leave the channel filter.
    fn measure(&mut self, own: f32, rest: f32, time: f64) {
        let (lock, residual_density) = (&mut self.lock, rest / self.ddc.tap.noise_bandwidth_hz());
        lock.heard(time, own / FILTER_GAIN);
        let level = self.meter.add(time, own / FILTER_GAIN, residual_density);
        let local = self.frame_meter.as_mut().map(|meter| {
            let (power, bursts) = meter.close(own, rest, !lock.interferers.is_empty());
            Finding::Level { power: power / FILTER_GAIN, residual_density, bursts: Some(bursts) }
        });
        lock.findings.extend(level.into_iter().chain(local).map(|finding| (time, finding)));
    }

    fn measure_frame(&mut self, spectrogram: &Spectrogram) {
        let start = self.arrival().value + frame_meter::FIRST_SYMBOL * SYMBOL_SECONDS;
        let Some(meter) = &mut self.frame_meter else { return };
        let mut samples = [C32::ZERO; frame_meter::SYMBOLS];
        self.ddc.read_all(spectrogram, self.lock.tuning(), start, &mut samples);
        meter.add(samples.iter().map(C32::norm_sqr).sum::<f32>() / samples.len() as f32);
    }

    fn restart_frame_meter(&mut self) {
        self.frame_meter.iter_mut().for_each(|meter| *meter = FrameMeter::default());
    }

    /// Decodes the recent SCHs together, with no use of what they are expected to say. That confirms a new
    /// track, and ends one whose cell has changed its code or its frame number.
    fn verify(&mut self, samples: Samples, expected: Sch, coded: &[u8]) {
        let soft: [f32; SCH_CODED_BITS] =
            Demodulation::new(samples, Format::SYNCHRONISATION, &self.propagation).payload();
        let signs: Vec<f32> = coded.iter().copied().map(sign_of).collect();
        // Where one burst is enough, the past must not outvote it.
        let is_sure = dot(&soft, &soft) > SURE_SOFT_BIT.powi(2) * SCH_CODED_BITS as f32;
        let memory = if is_sure { AGREEMENT_MEMORY.0 } else { AGREEMENT_MEMORY.1 };
        let sum: Vec<f32> = (self.agreement.iter_mut().zip(soft).zip(&signs))
            .map(|((agreement, soft), sign)| {
                *agreement = memory * *agreement + soft * sign;
                *agreement * sign
            })
            .collect();
        match Sch::decode(&sum) {
            Some(sch) if sch == expected => {
                self.contradictions = 0;
                self.lock.note(Event::Verified);
            }
            Some(_) => self.contradictions += 1,
            None => self.contradictions = 0,
        }
    }

    fn follow_block(&mut self, spectrogram: &Spectrogram, frame: FrameNumber, block: usize, burst: usize) {
        if (block, burst) == (1, 0) && !self.extension.is_due() {
            self.readers[block].discard();
            return;
        }
        if !self.readers[block].wants(burst) {
            return;
        }
        let format = Format::normal(self.first.bsic);
        self.expect(self.arrival().value, format, format.training_symbols());
        let samples = self.read_frame(spectrogram);
        self.readers[block].add(burst, samples, &self.propagation);
        let multiframe = (i64::from(self.first.frame.get()) + self.frame).div_euclid(MULTIFRAME.into());
        if let Some((octets, transmissions)) =
            self.readers[block].decode(multiframe, &self.propagation, self.doppler_variance)
        {
            self.lock.note(Event::Suggested);
            // After an unmarked loss of whole frames, what seems to be the BCCH may be a page or a dedicated channel.
            let is_in_step = self.lock.misses == 0 && self.contradictions == 0;
            if is_system_information(&octets) || block == 0 && is_in_step && octets[1] != RADIO_RESOURCES {
                let is_new = self.readers[block].remember(octets);
                self.side.map.learn(&octets);
                self.lock.paging = self.side.map.paging;
                match block {
                    0 if is_new => self.extension.renew_trial(),
                    0 => {}
                    _ => self.extension.note_use(),
                }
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
        let earliest = (self.lock.clock.timing.departure(start) / FRAME_SECONDS).ceil() as i64;
        if self.frame < earliest {
            self.frame = earliest;
            self.readers.iter_mut().for_each(BlockReader::discard);
            self.restart_frame_meter();
        }
        self.ddc.interferers = self.lock.interferers;
        let burst_seconds = BURST_BITS as f64 * SYMBOL_SECONDS
            + self.lock.interferers.len() as f64 * SLOTS_AN_INTERFERER * SLOT_SECONDS;
        while self.lock.life().is_followed() && self.arrival().value + burst_seconds < spectrogram.end {
            let frame = self.first.frame.plus(self.frame);
            if self.frame_meter.as_ref().is_some_and(|it| it.is_dominant)
                && !matches!(frame.slot(), Slot::Sch)
            {
                self.measure_frame(spectrogram);
            }
            match frame.slot() {
                Slot::Sch if self.frame > 0 && self.needs_sch(frame) => self.follow_sch(spectrogram, frame),
                Slot::Block { block: block @ (0 | 1), burst } => {
                    self.follow_block(spectrogram, frame, block, burst)
                }
                _ => {}
            }
            self.frame += 1;
        }
        if !self.side.map.is_empty() && self.lock.life().is_followed() {
            let Self { lock, ddc, propagation, doppler_variance, first, .. } = self;
            let track =
                Borrowed { lock, ddc, propagation, doppler_variance: *doppler_variance, origin: first.frame };
            self.side.follow(spectrogram, earliest, track);
        }
    }
}
