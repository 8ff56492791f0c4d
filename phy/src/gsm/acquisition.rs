//! Acquisition by accumulation, for a cell too weak to be found from one FCCH and SCH.
//!
//! A tone that led nowhere says where the next ones would be. Adding those up tells a cell from noise, and
//! gives its frequency and its place in the multiframe. The training sequences of its SCHs, added up along
//! every line that the crystal's drift allows, then give the timing at which those SCHs can be added up too.

use super::burst::Format;
use super::candidate::{Candidate, LARGEST_DRIFT};
use super::coding::Sch;
use super::downconverter::Downconverter;
use super::fcch::{self, BURST_SECONDS, Hit, TRIALS, Tone, Trials};
use super::sch::{LONGEST_REACH, MIRROR_MARGIN, Profile, locate};
use crate::dsp::argmax;
use crate::dsp::kalman::Estimate;
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, MULTIFRAME, SYMBOL_SECONDS};
use crate::tracking::{Interferers, Scope, Tuning, distance_to_multiple};

/// FCCHs in a multiframe. They are ten frames apart, with one gap of eleven.
const FCCHS: usize = 5;
/// The mean score below which FCCHs are given up. Noise scores 1, and a cell at -12 dB about 8.
const LEAST_MEAN_SCORE: f32 = 3.0;
/// The least [`surprise`] of a multiframe's FCCHs.
const RHYTHM_SURPRISE: f32 = 9.0;
/// That of the SCHs along a line, which is the best of thousands.
const LINE_SURPRISE: f32 = 15.0;
/// SCHs that a line is drawn through.
const LINE_SCHS: usize = 16;
/// SCHs after which an acquisition that has not been decoded is given up.
const MOST_SCHS: usize = 100;

/// How an acquisition stands.
pub(super) enum Outcome {
    Open,
    Cold,
    /// The latest SCH, what it says, and how the timing drifts.
    Found(Box<Candidate>, Sch, Estimate),
}

pub(super) struct Acquisition {
    seed: Tone,
    interferers: Interferers,
    /// How many FCCHs after the seed have been dealt with.
    passed: usize,
    /// The FCCHs' scores added up, for each count of short gaps that may come before the long one.
    rhythms: [Trials; FCCHS],
    /// What the frames that each of those rhythms leaves out scored.
    offbeats: [f32; FCCHS],
    /// The latest SCHs, upright and reversed, each with the time at which it was expected.
    profiles: [Vec<(f64, Profile)>; 2],
    line: Option<Line>,
    candidates: Vec<Candidate>,
}

/// When SCHs come: one's time, and how the rest drift.
#[derive(Clone, Copy)]
struct Line {
    time: f64,
    drift: f64,
    /// The SCHs' mean score along it.
    score: f32,
}

/// The frames from an FCCH to the `count`th after it, where `short_gaps` come before the first long one.
fn frames_to(count: usize, short_gaps: usize) -> f64 {
    let within = count % FCCHS;
    (count / FCCHS * MULTIFRAME as usize + 10 * within + usize::from(within > short_gaps)) as f64
}

/// Minus the logarithm of the chance that `count` readings of noise, of mean 1, average `mean` or more.
fn surprise(mean: f32, count: usize) -> f32 {
    if mean > 1.0 { count as f32 * (mean - 1.0 - mean.ln()) } else { 0.0 }
}

impl Acquisition {
    pub(super) fn new(seed: Tone, interferers: Interferers) -> Self {
        Self {
            seed,
            interferers,
            passed: 0,
            rhythms: [[0.0; TRIALS]; FCCHS],
            offbeats: [0.0; FCCHS],
            profiles: Default::default(),
            line: None,
            candidates: Vec::new(),
        }
    }

    /// The tone that it started from, as the watch saw it.
    pub(super) fn origin(&self) -> Hit {
        Hit { hz: self.seed.hz, time: self.seed.time + BURST_SECONDS / 2.0, score: 0.0 }
    }

    /// Whether `tone` could be a later one of the same cell.
    pub(super) fn foresees(&self, tone: Tone) -> bool {
        (tone.hz - self.seed.hz).abs() < 2e3
            && distance_to_multiple(tone.time - self.seed.time, FRAME_SECONDS) < BURST_SECONDS
    }

    /// Works through the bursts that the latest batch completed.
    pub(super) fn follow(&mut self, ddc: &mut Downconverter, scope: &Scope) -> Outcome {
        ddc.interferers = self.interferers;
        // The latest that the next FCCH's SCH can end, with room to spare.
        while self.seed.time + (frames_to(self.passed + 1, 0) + 1.5) * FRAME_SECONDS < scope.spectrogram.end {
            self.passed += 1;
            let outcome = if self.passed <= FCCHS {
                self.add_fcch(ddc, scope.spectrogram)
            } else {
                self.add_sch(ddc, scope)
            };
            if !matches!(outcome, Outcome::Open) {
                return outcome;
            }
        }
        Outcome::Open
    }

    /// The likeliest rhythm, by its count of short gaps.
    fn rhythm(&self) -> usize {
        argmax(&self.rhythms.map(|scores| scores[TRIALS / 2]))
    }

    fn add_fcch(&mut self, ddc: &mut Downconverter, spectrogram: &Spectrogram) -> Outcome {
        let [early, late] = [10 * self.passed, 10 * self.passed + 1].map(|frames| {
            let time = self.seed.time + frames as f64 * FRAME_SECONDS;
            fcch::weigh(ddc, spectrogram, Tone { time, ..self.seed })
        });
        for (short_gaps, (sums, offbeat)) in self.rhythms.iter_mut().zip(&mut self.offbeats).enumerate() {
            let (on, off) = if self.passed > short_gaps { (&late, &early) } else { (&early, &late) };
            sums.iter_mut().zip(on).for_each(|(sum, score)| *sum += score);
            *offbeat += off[TRIALS / 2];
        }
        // What comes in every frame, as a dummy burst does, is no FCCH.
        let usual = self.offbeats[self.rhythm()].max(self.passed as f32);
        let mean = self.rhythms[self.rhythm()][TRIALS / 2] / usual;
        let goes_on = if self.passed < FCCHS {
            mean > LEAST_MEAN_SCORE
        } else {
            surprise(mean, FCCHS) > RHYTHM_SURPRISE
        };
        if goes_on { Outcome::Open } else { Outcome::Cold }
    }

    fn add_sch(&mut self, ddc: &mut Downconverter, scope: &Scope) -> Outcome {
        let spectrogram = scope.spectrogram;
        let tone = Tone { hz: self.seed.hz + fcch::peak_hz(&self.rhythms[self.rhythm()]), ..self.seed };
        let nominal = self.seed.time + (frames_to(self.passed, self.rhythm()) + 1.0) * FRAME_SECONDS;
        let expected = self.line.map_or(nominal, |line| line.nearest(nominal));
        let symbols = Format::SYNCHRONISATION.training_symbols();
        let lines = self.profiles.iter_mut().zip(tone.carriers(scope, &self.interferers)).map(
            |(profiles, tuning)| {
                profiles.drain(..profiles.len().saturating_sub(LINE_SCHS - 1));
                profiles
                    .push((expected, locate(ddc, spectrogram, tuning, expected, &symbols, LONGEST_REACH)));
                (Line::through(profiles, scope.drift), tuning, profiles.len())
            },
        );
        let best = lines.reduce(|upright, reversed| {
            if reversed.0.score - 1.0 > MIRROR_MARGIN * (upright.0.score - 1.0) { reversed } else { upright }
        });
        let Some((line, tuning, schs)) = best else { return Outcome::Cold };
        if surprise(line.score, schs) < LINE_SURPRISE {
            return if schs < LINE_SCHS { Outcome::Open } else { Outcome::Cold };
        }
        self.line = Some(line).filter(|_| schs > 1);
        self.candidates(ddc, scope, tuning, line)
    }

    /// Demodulates the latest SCH where `line` puts it, and tries to decode it with those before.
    fn candidates(&mut self, ddc: &mut Downconverter, scope: &Scope, tuning: Tuning, line: Line) -> Outcome {
        let profiles = &self.profiles[usize::from(tuning.mirrored)];
        let (first, latest) = (&profiles[0], &profiles[profiles.len() - 1]);
        let arrival = latest.1.arrival_at((line.time - latest.0) / SYMBOL_SECONDS, line.score - 1.0);
        let candidate = Candidate::new(ddc, scope.spectrogram, tuning, latest.0, arrival);
        if let Some(sch) = candidate.decode(&self.candidates) {
            let mut drift = scope.drift;
            drift.merge(Estimate::new(line.drift, 2.0 * SYMBOL_SECONDS / (latest.0 - first.0).max(1e-3)));
            return Outcome::Found(Box::new(candidate), sch, drift);
        }
        self.candidates.push(candidate);
        if self.passed < MOST_SCHS { Outcome::Open } else { Outcome::Cold }
    }
}

impl Line {
    /// The time of the frame that is nearest to `time`.
    fn nearest(self, time: f64) -> f64 {
        let frame_seconds = FRAME_SECONDS * (1.0 + self.drift);
        self.time + ((time - self.time) / frame_seconds).round() * frame_seconds
    }

    /// The line along which `profiles` score most, of those whose drift is within reach of `prior`.
    fn through(profiles: &[(f64, Profile)], prior: Estimate) -> Self {
        let (newest_time, newest) = &profiles[profiles.len() - 1];
        let half_symbol = SYMBOL_SECONDS / 2.0;
        let step = half_symbol / (newest_time - profiles[0].0).max(FRAME_SECONDS);
        let steps = ((3.0 * prior.variance.sqrt()).min(LARGEST_DRIFT) / step) as i32;
        let lines = (-steps..=steps).map(|steps| {
            let line = Self { time: *newest_time, drift: prior.value + f64::from(steps) * step, score: 0.0 };
            let mut sums = vec![0.0; newest.scores.len()];
            for (time, profile) in profiles {
                let shift = ((line.nearest(*time) - time) / half_symbol).round() as isize;
                let scores = profile.scores.iter().skip(shift.max(0) as usize);
                sums.iter_mut()
                    .skip((-shift).max(0) as usize)
                    .zip(scores)
                    .for_each(|(sum, score)| *sum += score);
            }
            let best = argmax(&sums);
            let time = line.time + newest.lateness(best as f64) * SYMBOL_SECONDS;
            Self { time, score: sums[best] / profiles.len() as f32, ..line }
        });
        lines.max_by(|a, b| a.score.total_cmp(&b.score)).expect("a range about zero is not empty")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::multiplex::frame::{FrameNumber, Slot};

    #[test]
    fn each_rhythm_is_the_multiframe_seen_from_one_of_its_fcchs() {
        for short_gaps in 0..FCCHS {
            let seed = FrameNumber::new(40 - 10 * short_gaps as i64);
            let later = (1..160).filter(|&frames| seed.plus(frames).slot() == Slot::Fcch);
            for (count, frames) in (1..).zip(later) {
                assert_eq!(frames_to(count, short_gaps), frames as f64);
            }
        }
    }
}
