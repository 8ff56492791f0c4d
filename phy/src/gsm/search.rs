//! Acquisition: a tone, then the synchronisation burst one frame later, then a track.

use std::collections::VecDeque;

use super::burst::{BURST_BITS, Format};
use super::cadence::Cadence;
use super::channel::Propagation;
use super::coding::{SCH_CODED_BITS, Sch};
use super::demodulator::Demodulation;
use super::ear::Ear;
use super::fcch::{self, TONE_HZ};
use super::frame::{FRAME_SECONDS, FrameNumber, SUPERFRAME, SYMBOL_SECONDS, Slot};
use super::sch::{Arrival, LONGEST_REACH, locate};
use super::track::{CellTrack, HALF_WIDTH_HZ};
use super::watch::{Hit, ToneWatch};
use crate::System;
use crate::dsp::convolutional::sign_of;
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::track::{Lock, Rival, Scope, Search, Track, Tuning, distance_to_multiple};
use crate::workers::{Workers, for_each};

/// The least score of the SCH's training sequence that is worth equalizing.
const LEAST_SCORE: f32 = 8.0;
/// A score that noise never reaches.
const CONVINCING_SCORE: f32 = 22.0;
/// A reversed spectrum fits the training sequence too, through half the filter. It must fit this much
/// better to be believed.
const MIRROR_MARGIN: f32 = 1.5;
/// How well an FCCH gives the frequency of a weak or fading carrier.
pub(crate) const TONE_DEVIATION_HZ: f64 = 200.0;
/// Jobs that the hits are shared among.
const JOBS: usize = 4;
/// Sightings that are kept for adding up.
const KEPT_SIGHTINGS: usize = 512;
/// How far apart in frequency two sightings of one carrier can be.
const SAME_CARRIER_HZ: f64 = 900.0;

/// Something that looked like an FCCH with an SCH behind it.
pub(crate) struct Sighting {
    pub(crate) tuning: Tuning,
    /// When the SCH's first symbol came.
    pub(crate) time: f64,
    pub(crate) arrival: Arrival,
    pub(crate) rival: Option<Rival>,
    soft: [f32; SCH_CODED_BITS],
}

impl Sighting {
    fn new(
        ear: &mut Ear,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        expected: f64,
        arrival: Arrival,
    ) -> Self {
        let (time, propagation) = (expected + arrival.lateness * SYMBOL_SECONDS, arrival.first_guess());
        let samples = ear.read_burst(spectrogram, tuning, time);
        let mut burst = Demodulation::new(samples, Format::SYNCHRONISATION, &propagation);
        burst.refine(&propagation, TONE_DEVIATION_HZ * TONE_DEVIATION_HZ);
        Self { tuning, time, arrival, rival: ear.rival, soft: burst.payload() }
    }

    /// Whether this one burst, having been decoded as `sch`, leaves no real doubt.
    pub(crate) fn proves(&self, sch: Sch) -> bool {
        let errors =
            sch.encode().into_iter().zip(self.soft).filter(|&(bit, soft)| sign_of(bit) * soft < 0.0).count();
        self.arrival.score > CONVINCING_SCORE && errors <= 4
    }
}

pub(crate) struct CellSearch {
    watch: ToneWatch,
    /// Hits whose SCH has not come yet.
    hits: Vec<Hit>,
    ears: [Ear; JOBS],
    cadence: Cadence,
    /// Sightings that could not be decoded alone, newest first.
    undecoded: VecDeque<Sighting>,
}

impl CellSearch {
    pub(crate) fn new(layout: Layout) -> Self {
        let ear = Ear::new(layout);
        let ears = std::array::from_fn(|_| ear.clone());
        Self {
            watch: ToneWatch::new(layout),
            hits: Vec::new(),
            ears,
            cadence: Cadence::default(),
            undecoded: VecDeque::new(),
        }
    }

    /// A carrier at the very top of the captured band has its tone outside it. Once the crystal error shows
    /// where that carrier would be, its SCH is looked for directly.
    fn search_upper_edge(&mut self, scope: &Scope, sightings: &mut Vec<Sighting>) {
        let (spectrogram, ear) = (scope.spectrogram, &mut self.ears[0]);
        let Some(error) = scope.crystal_error else { return };
        ear.rival = None;
        let edge_hz = spectrogram.centre_hz + spectrogram.layout.rate / 2.0;
        let hz = System::Gsm.nearest_carrier_hz((edge_hz - TONE_HZ) * (1.0 + error)) / (1.0 + error);
        let toneless = spectrogram.covers(hz, HALF_WIDTH_HZ) && !spectrogram.covers(hz, TONE_HZ + 5e3);
        let followed = scope
            .tracks
            .iter()
            .any(|track| !track.lock().frozen && (track.lock().hz.value - hz).abs() < TONE_HZ);
        // This is costly, so after the first moments it gets a fifth of the time, in stretches that hold an SCH.
        let age = spectrogram.end - spectrogram.origin;
        if !toneless || followed || !(scope.wanted)(hz, hz) || (age > 1.0 && age % 0.5 > 0.1) {
            return;
        }
        let (tuning, symbols) = (Tuning { hz, mirrored: false }, Format::SYNCHRONISATION.training_symbols());
        let first = spectrogram.middle_of(spectrogram.fresh.start) - FRAME_SECONDS / 4.0;
        let times = (0..).map(|step| first + (step * 2 * (LONGEST_REACH - 4)) as f64 * SYMBOL_SECONDS);
        for expected in times.take_while(|&time| time < spectrogram.end - FRAME_SECONDS / 4.0) {
            let arrival = locate(ear, spectrogram, tuning, expected, &symbols, LONGEST_REACH);
            if arrival.score > 2.0 * LEAST_SCORE {
                sightings.push(Sighting::new(ear, spectrogram, tuning, expected, arrival));
            }
        }
    }

    /// Decodes the sum of `newest` and earlier sightings on its carrier.
    ///
    /// Successive SCHs differ only in T2 and T3 until the superframe ends. The code is linear, so for each
    /// frame that `newest` could be, the differences can be undone.
    fn decode_jointly(&self, newest: &Sighting) -> Option<Sch> {
        let earlier: Vec<(i64, &Sighting)> = (self.undecoded.iter())
            .filter(|old| old.tuning.mirrored == newest.tuning.mirrored)
            .filter(|old| (old.tuning.hz - newest.tuning.hz).abs() < SAME_CARRIER_HZ)
            .map(|old| (newest.time - old.time, old))
            .filter(|(age, _)| {
                distance_to_multiple(*age, FRAME_SECONDS) < 160e-6 * age + 8.0 * SYMBOL_SECONDS
            })
            .map(|(age, old)| ((age / FRAME_SECONDS).round() as i64, old))
            .filter(|(frames, _)| (1..SUPERFRAME.into()).contains(frames))
            .collect();
        if earlier.is_empty() {
            return None;
        }
        let coded = |frame: FrameNumber| Sch { bsic: 0, frame }.encode();
        let frames = (0..SUPERFRAME.into()).map(FrameNumber::new).filter(|frame| frame.slot() == Slot::Sch);
        frames.into_iter().find_map(|frame| {
            let (own, mut sum) = (coded(frame), newest.soft);
            for (age, old) in earlier.iter().filter(|(age, _)| *age <= frame.get().into()) {
                if frame.plus(-age).slot() == Slot::Sch {
                    let differences = own.iter().zip(coded(frame.plus(-age))).map(|(a, b)| sign_of(a ^ b));
                    sum.iter_mut()
                        .zip(old.soft)
                        .zip(differences)
                        .for_each(|((sum, soft), sign)| *sum += soft * sign);
                }
            }
            Sch::decode(&sum).filter(|sch| sch.frame.get() % SUPERFRAME == frame.get())
        })
    }
}

impl Search for CellSearch {
    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>> {
        let spectrogram = scope.spectrogram;
        self.watch.watch(scope, &mut self.hits, workers);
        let sch_ends = |hit: &Hit| hit.time + FRAME_SECONDS + BURST_BITS as f64 * SYMBOL_SECONDS;
        let due: Vec<Hit> = (self.hits.extract_if(.., |hit| sch_ends(hit) < spectrogram.end))
            .filter(|hit| !scope.tracks.iter().any(|track| explains(track.lock(), spectrogram, hit)))
            .collect();

        self.cadence.note(&due);
        let shares = due.chunks(due.len().div_ceil(JOBS).max(1));
        let mut jobs: Vec<_> =
            shares.zip(&mut self.ears).map(|(hits, ear)| (hits, ear, Vec::new())).collect();
        for_each(workers, &mut jobs, &|(hits, ear, sightings)| {
            sightings.extend(hits.iter().filter_map(|hit| sight(ear, scope, hit)));
        });
        let mut sightings: Vec<Sighting> = jobs.into_iter().flat_map(|job| job.2).collect();
        self.search_upper_edge(scope, &mut sightings);

        let mut tracks: Vec<Box<dyn Track>> = Vec::new();
        for sighting in sightings {
            match Sch::decode(&sighting.soft).or_else(|| self.decode_jointly(&sighting)) {
                Some(sch) => {
                    tracks.push(Box::new(CellTrack::new(&sighting, sch, self.ears[0].clone(), scope)))
                }
                None => self.undecoded.push_front(sighting),
            }
        }
        self.undecoded.truncate(KEPT_SIGHTINGS);
        tracks
    }

    fn apparent_slowdown(&self) -> Option<f64> {
        self.cadence.slowdown()
    }

    fn restart(&mut self) {
        self.watch.restart();
        self.hits.clear();
        self.undecoded.clear();
    }
}

/// Whether `hit` comes from a cell that is being heard: its FCCH, or a run of like bits in its other bursts.
fn explains(lock: &Lock, spectrogram: &Spectrogram, hit: &Hit) -> bool {
    if (lock.tuning().place_hz(spectrogram) - hit.hz).abs() > 90e3 {
        return false;
    }
    let tone = Tuning { hz: lock.hz.value + TONE_HZ, ..lock.tuning() };
    let frames = (lock.clock_at(hit.time) - (BURST_BITS / 2) as f64 * SYMBOL_SECONDS) / FRAME_SECONDS;
    let from_tone = (tone.place_hz(spectrogram) - hit.hz).abs();
    let is_fcch = from_tone < 10e3
        && distance_to_multiple(frames, 1.0) < 0.125
        && FrameNumber::new(frames.round() as i64).slot() == Slot::Fcch;
    // Another cell on this carrier has its tone in the same place, and those on the next have theirs further
    // out.
    let is_modulation = from_tone >= 10e3 && lock.signal.is_some() && lock.misses == 0;
    lock.misses < 3 && !lock.frozen && (is_fcch || is_modulation)
}

fn sight(ear: &mut Ear, scope: &Scope, hit: &Hit) -> Option<Sighting> {
    let spectrogram = scope.spectrogram;
    ear.rival = None;
    let tone = fcch::examine(ear, spectrogram, hit)?;
    // A tone where a known cell's is, but not when, may be that of a weaker cell beneath it.
    let locks = scope.tracks.iter().map(|track| track.lock());
    ear.rival = Rival::among(locks, tone.hz - TONE_HZ, 0.0);
    let tone = if ear.rival.is_some() { fcch::examine(ear, spectrogram, hit)? } else { tone };
    let (expected, format) = (tone.time + FRAME_SECONDS, Format::SYNCHRONISATION);
    // Beneath a known cell the spectrum is known to be upright, and only that reading has been cleaned.
    let may_be_reversed = ear.rival.is_none();
    let mut look = |tuning: Tuning| {
        (tuning, locate(ear, spectrogram, tuning, expected, &format.training_symbols(), LONGEST_REACH))
    };
    let upright = look(Tuning { hz: tone.hz - TONE_HZ, mirrored: false });
    let reversed = look(Tuning { hz: 2.0 * spectrogram.centre_hz - tone.hz - TONE_HZ, mirrored: true });
    let is_reversed = may_be_reversed
        && reversed.1.score > LEAST_SCORE
        && reversed.1.power > MIRROR_MARGIN * upright.1.power;
    let (tuning, arrival) = if is_reversed { reversed } else { upright };
    (arrival.score >= LEAST_SCORE).then(|| Sighting::new(ear, spectrogram, tuning, expected, arrival))
}

impl Arrival {
    /// What one correlation suggests about the path.
    pub(crate) fn first_guess(&self) -> Propagation {
        Propagation::broad(self.power, (self.total_power - self.power).max(0.03 * self.total_power))
    }
}
