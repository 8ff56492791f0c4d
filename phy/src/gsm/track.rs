//! Following one cell: timing, frequency, level and channel from each SCH, and its BCCH blocks.

use super::bcch::{BlockReader, RADIO_RESOURCES, is_system_information};
use super::burst::{BURST_BITS, Format, Soft};
use super::candidate::{Candidate, TONE_DEVIATION_HZ};
use super::channel::{CENTRE_TAP, Propagation, SAMPLES, Samples, power_of, rows_within};
use super::channel_map::ChannelMap;
use super::coding::{SCH_CODED_BITS, Sch};
use super::demodulator::{Demodulation, frequency_error};
use super::downconverter::{Downconverter, FILTER_GAIN, HALF_WIDTH_HZ, SLOTS_AN_INTERFERER, copy_from};
use super::extension::ExtensionWatch;
use super::frame_meter::{self, FrameMeter};
use super::intermodulation::{FittedSch, ProductTests};
use super::paths::{self, FAINT_SHARE, FAR_SYMBOLS, FarPath, PathChoice};
use super::quality;
use super::sch::{Arrival, HEARD_SCORE, LONGEST_REACH, profile};
use super::side::{Borrowed, SideReader};
use super::two_paths::TwoPaths;
use super::wanted_burst::WantedBurst;
use crate::dsp::convolutional::sign_of;
use crate::dsp::kalman::{Estimate, Timing};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{C32, dot};
use crate::multiplex::frame::{
    FRAME_SECONDS, FrameNumber, MULTIFRAME, SLOT_SECONDS, SLOTS_A_FRAME, SYMBOL_SECONDS, Slot,
};
use crate::tracking::{Event, Finding, Lock, Meter, Reading, Track};
use crate::{Block, SideChannels};

// The thresholds below are our own, set by the sensitivity curves and the hour of noise in the benchmarks.

/// The score of an SCH with little noise, echo or interference.
const STRONG_SCORE: f32 = 85.0;
/// One with this score has no second path that matters.
const SINGLE_PATH_SCORE: f32 = 108.0;
/// How many strong ones in a row make a cell clear.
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
/// A jump of more symbols than this ends a stretch of timing.
const BREAKING_JUMP: f64 = 1.5;
/// An early SCH has jumped if it is this many symbols further off than the doubt about its timing. Two jumps are alike if
/// they differ by no more.
const EARLY_JUMP: f64 = 2.0;
/// Less than this may be a hill's echo, which is averaged out.
const MIN_EARLY_JUMP: f64 = 5.5;
/// A signal's traffic is tested once so many SCHs after its first have shown its timing and its noise.
const TRAFFIC_TEST_SCHS: u32 = 1;
/// Bit errors are counted in all of a track's first so many SCHs.
const COUNTED_SCHS: u32 = 64;
/// Another path may have the opposite Doppler shift, which at 500 km/h is this far away.
const NEW_PATH_DEVIATION_HZ: f64 = 430.0;
const NEW_PATH_DRIFT_DEVIATION: f64 = 10e-6;
/// A signal whose power changes by less than this factor as its timing jumps may be on the same path still.
const SEAMLESS_RATIO: f32 = 1.6;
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

/// An SCH as it was read, with any other cell taken away.
#[derive(Clone, Copy)]
struct KnownBurst<'a> {
    samples: &'a Samples,
    symbols: &'a Soft,
    /// When its first symbol came.
    time: f64,
}

/// Where an SCH was found.
struct Sighting {
    /// The samples from `reach` symbols before it was expected until as many after.
    around: Vec<C32>,
    reach: usize,
    arrival: Arrival,
    far: Option<FarPath>,
}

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
    /// By how many symbols the last SCH jumped, if it was an early one that no usual crystal explains.
    early_jump: Option<f64>,
    path_choice: PathChoice,
    /// There is this if the last SCH came by a far path too.
    two_paths: Option<TwoPaths>,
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
    product_tests: ProductTests,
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
            early_jump: None,
            path_choice: PathChoice::default(),
            two_paths: None,
            schs_seen: 0,
            strong_run: 0,
            steadiness: 0,
            agreement: [0.0; SCH_CODED_BITS],
            contradictions: 0,
            meter: Meter::default(),
            frame_meter: side_channels.every_frame.then(FrameMeter::default),
            readers: [first.bsic; 2].map(BlockReader::new),
            product_tests: ProductTests::default(),
            extension: ExtensionWatch::default(),
            side: SideReader::new(ChannelMap::new(side_channels), first.bsic),
        };
        let symbols = first.symbols();
        track.expect(candidate.time, Format::SYNCHRONISATION, symbols);
        let samples = track.ddc.read_burst(spectrogram, candidate.tuning, candidate.time);
        let burst = KnownBurst { samples: &samples, symbols: &symbols, time: candidate.time };
        track.learn(spectrogram, burst, None);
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
        let mut sighting = self.look_for_sch(spectrogram, &symbols);
        if self.move_to_stronger_path(spectrogram, &symbols, sighting.far.as_ref()) {
            sighting = self.look_for_sch(spectrogram, &symbols);
        }
        let Sighting { around, reach, arrival: found, far } = sighting;
        let predicted = self.arrival();
        self.note_score(found.score);
        self.two_paths = None;
        if found.score >= HEARD_SCORE {
            self.follow_timing(&found, predicted);
            let has_moved =
                (self.arrival().value - predicted.value).abs() > NEGLIGIBLE_SHIFT * SYMBOL_SECONDS;
            let (samples, time) = if has_moved {
                (self.read_frame(spectrogram), self.arrival().value)
            } else {
                let mut burst = [C32::ZERO; SAMPLES];
                copy_from(&around, reach - CENTRE_TAP, &mut burst);
                (Samples::new(&burst), predicted.value)
            };
            self.learn(spectrogram, KnownBurst { samples: &samples, symbols: &symbols, time }, far.as_ref());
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

    fn look_for_sch(&mut self, spectrogram: &Spectrogram, symbols: &Soft) -> Sighting {
        let predicted = self.arrival();
        let doubt = predicted.variance.sqrt() / SYMBOL_SECONDS;
        let reach = (SEARCH_REACH.0 + (SEARCH_REACH.1 * doubt) as usize).min(LONGEST_REACH);
        let mut around = vec![C32::ZERO; BURST_BITS + 2 * reach];
        let start = predicted.value - reach as f64 * SYMBOL_SECONDS;
        self.expect(predicted.value, Format::SYNCHRONISATION, *symbols);
        self.ddc.read_symbols(spectrogram, self.lock.tuning(), start, &mut around);
        let profile = profile(&around, symbols);
        // While the timing is in doubt by so much, a burst that is far off says that the crystal is.
        if self.schs_seen < EARLY_SCHS && SEARCH_REACH.1 * doubt >= FAR_SYMBOLS {
            return Sighting { arrival: paths::likeliest(&profile), around, reach, far: None };
        }
        let arrival = profile.arrival();
        let is_alone = arrival.score >= SINGLE_PATH_SCORE && arrival.lateness.abs() < FAR_SYMBOLS / 2.0;
        // Even a faint path can make a cell look like a product of intermodulation.
        let is_suspect = self.lock.is_product == Some(true);
        let far = if is_alone && !is_suspect { None } else { FarPath::find(&around, symbols, is_suspect) };
        let arrival = far.as_ref().and_then(FarPath::near_alone).unwrap_or(arrival);
        Sighting { around, reach, arrival, far }
    }

    /// Moves to the `far` path if that has become the stronger, and says whether it has.
    fn move_to_stronger_path(
        &mut self,
        spectrogram: &Spectrogram,
        symbols: &Soft,
        far: Option<&FarPath>,
    ) -> bool {
        let (Some(choice), Some(far)) = (self.path_choice.consider(far), far) else { return false };
        let (expected, seconds) = (self.arrival().value, far.arrival.lateness * SYMBOL_SECONDS);
        self.expect(expected + seconds, Format::SYNCHRONISATION, *symbols);
        let samples = self.ddc.read_burst(spectrogram, self.lock.tuning(), expected + seconds);
        let Some(presence) = paths::presence(&samples, symbols, 0).filter(|found| found.is_same_cell) else {
            return false;
        };
        let change = presence.power / FILTER_GAIN / self.lock.power;
        let is_seamless = !choice.was_beside_near && change < SEAMLESS_RATIO && change * SEAMLESS_RATIO > 1.0;
        self.lock.jump(expected, seconds, is_seamless);
        // The timing may have strayed there because its drift is wrong.
        self.lock.clock.timing.doubt_drift(NEW_PATH_DRIFT_DEVIATION);
        self.lock.hz.variance += NEW_PATH_DEVIATION_HZ.powi(2);
        self.propagation = far.arrival.first_guess();
        self.jitter_variance = FIRST_JITTER_VARIANCE;
        self.path_choice = PathChoice::after_move(far.arrival.lateness);
        true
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
        let mut lateness = arrival.lateness;
        // A new track cannot yet tell another path from a very bad crystal. Only the crystal jumps alike again.
        // A jump that is followed by its like, or by its opposite, is taken back and counts as a measurement.
        match self.early_jump.take() {
            Some(earlier) if (lateness.abs() - earlier.abs()).abs() < EARLY_JUMP => {
                self.lock.clock.timing.delay(-earlier * SYMBOL_SECONDS);
                lateness += earlier;
            }
            _ if is_early && lateness.abs() > (doubt + EARLY_JUMP).max(MIN_EARLY_JUMP) => {
                self.early_jump = Some(lateness);
                return self.lock.jump(predicted.value, lateness * SYMBOL_SECONDS, false);
            }
            _ => {}
        }
        let jumps = lateness.abs() > limit.max(BREAKING_JUMP);
        if jumps {
            self.lock.end_stretch();
        }

        let lateness = if is_early { lateness } else { lateness.clamp(-limit, limit) };
        self.jitter_variance +=
            (lateness * lateness / (1.0 + doubt * doubt / scatter) - self.jitter_variance) / JITTER_MEMORY;
        let measured = Estimate::new(lateness * SYMBOL_SECONDS, scatter.sqrt() * SYMBOL_SECONDS);
        self.lock.correct_timing(self.frame as f64 * FRAME_SECONDS, measured);
        if jumps && !is_early {
            // What was learnt is not what was measured.
            self.lock.end_stretch();
        }
    }

    /// Learns channel, frequency and level from an SCH, which may have come by a `far` path too.
    fn learn(&mut self, spectrogram: &Spectrogram, burst: KnownBurst, far: Option<&FarPath>) {
        let KnownBurst { samples, symbols, time } = burst;
        let Some(fit) = self.propagation.estimate(samples, symbols, power_of(&self.propagation.noise)) else {
            return;
        };
        let model = Samples::model(symbols, &fit.taps);
        let residual = samples.minus(&model);
        let noise = residual.covariance(rows_within(0..BURST_BITS));
        let rest = power_of(&noise);
        let own = quality::carrier(samples, &residual, &model);
        let far_power = far.map_or(0.0, |far| self.path_choice.far_power(far, &residual, symbols)).min(rest);

        let far = far.filter(|_| far_power > FAINT_SHARE * own);
        if let Some(far) = far {
            let read = self.ddc.reader(spectrogram, self.lock.tuning(), time);
            self.two_paths = Some(TwoPaths::new(far.arrival.lateness.round() as isize, *symbols, read));
        }

        let has_far_path = far.is_some();
        self.product_tests.note_sch(FittedSch {
            taps: &fit.taps,
            model: &model,
            residual: &residual,
            noise: rest,
            has_far_path,
        });
        self.lock.is_product = self.product_tests.verdict();

        let is_shared = !self.ddc.interferers.is_empty();
        let as_received =
            is_shared.then(|| self.ddc.read_burst_as_received(spectrogram, self.lock.tuning(), time));
        let received = as_received.as_ref().unwrap_or(samples);
        let interference = quality::interference(received, &model, symbols);
        // Counting costs as much as all the rest. In a long run one SCH for each report is enough, except for a survey.
        let is_counted =
            self.schs_seen < COUNTED_SCHS || self.frame_meter.is_some() || !self.meter.has_bit_errors();
        let bit_error_rate = is_counted
            .then(|| quality::bit_error_rate(received, symbols, &self.propagation, own, interference));

        self.propagation.learn(&fit, &noise);
        self.follow_frequency(frequency_error(samples, &model, rest), time);
        let reading = Reading {
            power: (own + far_power) / FILTER_GAIN,
            residual_density: rest / self.ddc.tap.noise_bandwidth_hz(),
            interference: interference / FILTER_GAIN,
            far_power: far_power / FILTER_GAIN,
            bit_error_rate,
        };
        self.lock.note_density_beside(interference.min(rest) / self.ddc.tap.noise_bandwidth_hz());
        self.measure(reading, rest - far_power, time);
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

    /// Takes an SCH's `reading`, and the power of the `rest` of its channel as that leaves the channel filter.
    fn measure(&mut self, reading: Reading, rest: f32, time: f64) {
        let lock = &mut self.lock;
        lock.heard(time, reading.power);
        lock.findings.extend(self.meter.add(time, reading).map(|level| (time, level)));
        if let Some(meter) = &mut self.frame_meter {
            let (filtered, bursts) =
                meter.close(reading.power * FILTER_GAIN, rest, !lock.interferers.is_empty());
            let power = filtered / FILTER_GAIN;
            let local = Reading { power, far_power: reading.far_power * power / reading.power, ..reading };
            lock.findings.push((time, Finding::Level { reading: local, bursts: Some(bursts) }));
        }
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

    /// Whether it can be tested for being a product of intermodulation. Taking another cell away spares its training
    /// sequence, which would make the payload seem the weaker.
    fn is_alone(&self) -> bool {
        self.product_tests.can_judge() && self.ddc.interferers.is_empty()
    }

    /// Tests the other timeslots of the frame before this one, which has ended, as far as they still need it.
    fn test_traffic(&mut self, spectrogram: &Spectrogram) {
        let frame_start = self.arrival().value - FRAME_SECONDS;
        if !self.is_alone() || self.lock.misses > 0 || frame_start < spectrogram.start() {
            return;
        }
        for timeslot in 1..SLOTS_A_FRAME {
            if self.product_tests.traffic.wants(timeslot) {
                let time = frame_start + timeslot as f64 * SLOT_SECONDS;
                let samples = self.ddc.read_burst(spectrogram, self.lock.tuning(), time);
                self.product_tests.traffic.add(
                    timeslot,
                    &samples,
                    Format::normal(self.first.bsic),
                    &self.propagation,
                );
                self.lock.is_product = self.product_tests.verdict();
            }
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
        let time = self.arrival().value;
        if let Some(two_paths) = &mut self.two_paths {
            two_paths.add(burst, self.ddc.reader(spectrogram, self.lock.tuning(), time));
        }
        let multiframe = (i64::from(self.first.frame.get()) + self.frame).div_euclid(MULTIFRAME.into());
        if block == 0
            && self.is_alone()
            && self.product_tests.identity.wants(multiframe)
            && let Some(evidence) = self.readers[block].product_evidence(&self.propagation)
        {
            self.product_tests.identity.add(evidence);
            self.lock.is_product = self.product_tests.verdict();
        }
        let reader = &mut self.readers[block];
        let decoded = reader.decode(multiframe, &self.propagation, self.doppler_variance);
        let by_two_paths = || Some((reader.decode_soft(&self.two_paths.as_ref()?.soft_bits(format)?)?, 1));
        if let Some((octets, transmissions)) = decoded.or_else(by_two_paths) {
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
            if self.schs_seen >= TRAFFIC_TEST_SCHS && self.product_tests.traffic.is_open() {
                self.test_traffic(spectrogram);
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
