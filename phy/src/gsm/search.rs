//! Finding cells: a tone, then the synchronisation burst one frame later, then a track. A tone whose burst cannot
//! be read starts an [`Acquisition`] instead.

use std::collections::VecDeque;

use super::acquisition::{Acquisition, Outcome};
use super::beneath::{self, Turns};
use super::burst::Format;
use super::cadence::Cadence;
use super::candidate::Candidate;
use super::coding::Sch;
use super::downconverter::Downconverter;
use super::fcch::{self, BURST_SECONDS, Hit, TONE_HZ, Tone};
use super::sch::{LONGEST_REACH, MIRROR_MARGIN, locate};
use super::toneless;
use super::track::CellTrack;
use super::watch::ToneWatch;
use crate::SideChannels;
use crate::dsp::kalman::Estimate;
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, Slot};
use crate::tracking::{Duty, Interferers, Lock, Scope, Search, Track, Tuning, Wanted, distance_to_multiple};
use crate::workers::{Workers, for_each};

/// The least score of the SCH's training sequence that is worth equalizing.
const LEAST_SCORE: f32 = 8.0;
/// Jobs that the hits are shared among.
const JOBS: usize = 4;
/// A look beneath other cells takes the purest tone of each stretch as long as this, if it has this much of the energy of
/// its 18 samples.
const PART_SECONDS: f64 = 3.0 * FRAME_SECONDS;
const LEAST_PURITY_BENEATH: f32 = 5.0;
/// Up to this rate, which is a dongle's, watching everything for so many seconds costs too little to save. Some cells
/// show only in a rare fade of their neighbour's.
const CHEAP: (f64, f64) = (3.2e6, 15.0);
/// A hit is on a cell's carrier within the first of these, and at its tone within the second and a timeslot.
const CARRIER_REACH_HZ: f64 = 90e3;
const SAME_TONE_HZ: f64 = 10e3;
const FCCH_SLACK_FRAMES: f64 = 0.125;
/// Candidates that are kept for adding up.
const KEPT_CANDIDATES: usize = 512;
/// Acquisitions that are followed at once.
const MOST_ACQUISITIONS: usize = 64;

/// A burst of tone, and what was seen of an SCH behind it.
struct Lead {
    tone: Tone,
    interferers: Interferers,
    candidate: Option<Candidate>,
}

pub(crate) struct CellSearch {
    watch: ToneWatch,
    /// Hits whose SCH has not come yet.
    hits: Vec<Hit>,
    ddcs: [Downconverter; JOBS],
    cadence: Cadence,
    /// Candidates that could not be decoded, newest first.
    undecoded: VecDeque<Candidate>,
    acquisitions: Vec<Acquisition>,
    turns: Turns,
    side_channels: SideChannels,
}

impl CellSearch {
    pub(crate) fn new(layout: Layout, side_channels: SideChannels) -> Self {
        let ddc = Downconverter::new(layout);
        let ddcs = std::array::from_fn(|_| ddc.clone());
        Self {
            watch: ToneWatch::new(layout),
            hits: Vec::new(),
            ddcs,
            cadence: Cadence::default(),
            undecoded: VecDeque::new(),
            acquisitions: Vec::new(),
            turns: Turns::default(),
            side_channels,
        }
    }

    /// Shares `items` among the downconverters, and collects in order what `look` finds.
    fn gather<T: Sync, Found: IntoIterator<Item: Send>>(
        &mut self,
        items: &[T],
        workers: &dyn Workers,
        look: impl Fn(&mut Downconverter, &T) -> Found + Sync,
    ) -> Vec<Found::Item> {
        let shares = items.chunks(items.len().div_ceil(JOBS).max(1));
        let mut jobs: Vec<_> =
            shares.zip(&mut self.ddcs).map(|(items, ddc)| (items, ddc, Vec::new())).collect();
        for_each(workers, &mut jobs, &|(items, ddc, found)| {
            found.extend(items.iter().flat_map(|item| look(ddc, item)))
        });
        jobs.into_iter().flat_map(|job| job.2).collect()
    }

    fn search_hits(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Lead> {
        let is_due = |hit: &mut Hit| hit.time + FRAME_SECONDS + BURST_SECONDS < scope.spectrogram.end;
        let due: Vec<Hit> =
            self.hits.extract_if(.., is_due).filter(|hit| !is_explained(scope, hit)).collect();
        self.cadence.note(&due);
        self.gather(&due, workers, |ddc, hit| {
            ddc.interferers = Interferers::default();
            let tone = fcch::examine(ddc, scope.spectrogram, hit)?;
            // A tone where a known cell's is, but not when, may be that of a weaker cell beneath it.
            ddc.interferers = Interferers::among(
                scope.tracks.iter().filter_map(|track| track.lock().as_interferer()),
                tone.hz - TONE_HZ,
                0.0,
            );
            let tone =
                if ddc.interferers.is_empty() { tone } else { fcch::examine(ddc, scope.spectrogram, hit)? };
            Some(Lead::new(ddc, scope, tone))
        })
    }

    fn search_beneath(&mut self, scope: &Scope, look: &beneath::Look, workers: &dyn Workers) -> Vec<Lead> {
        let during = &look.during;
        let count = ((during.end - during.start) / PART_SECONDS).ceil();
        let edge = |part: u32| during.start + (during.end - during.start) * f64::from(part) / count;
        let parts: Vec<_> = (0..count as u32).map(|part| edge(part)..edge(part + 1)).collect();
        self.gather(&parts, workers, |ddc, part| {
            ddc.interferers = look.interferers;
            let hit = fcch::purest(ddc, scope.spectrogram, look.tuning.hz + TONE_HZ, part.clone());
            let hit =
                Some(hit).filter(|hit| hit.score > LEAST_PURITY_BENEATH && !is_explained(scope, hit))?;
            let tone = fcch::examine(ddc, scope.spectrogram, &hit)?;
            Some(Lead::new(ddc, scope, tone))
        })
    }

    /// Decodes `candidate`, or keeps it to be added to later ones.
    fn decode(&mut self, candidate: Candidate, scope: &Scope) -> Option<Box<dyn Track>> {
        let Some(sch) = candidate.decode(&self.undecoded) else {
            self.undecoded.truncate(KEPT_CANDIDATES - 1);
            self.undecoded.push_front(candidate);
            return None;
        };
        Some(self.start_track(&candidate, sch, scope.drift, scope))
    }

    fn start_track(&self, candidate: &Candidate, sch: Sch, drift: Estimate, scope: &Scope) -> Box<dyn Track> {
        Box::new(CellTrack::new(
            candidate,
            sch,
            drift,
            self.ddcs[0].clone(),
            self.side_channels,
            scope.spectrogram,
        ))
    }

    fn follow_acquisitions(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>> {
        let open =
            self.acquisitions.drain(..).filter(|acquisition| !is_explained(scope, &acquisition.origin()));
        let mut acquisitions: Vec<_> = open.map(|acquisition| (acquisition, Outcome::Open)).collect();
        let share = acquisitions.len().div_ceil(JOBS).max(1);
        let mut jobs: Vec<_> = acquisitions.chunks_mut(share).zip(&mut self.ddcs).collect();
        for_each(workers, &mut jobs, &|(acquisitions, ddc)| {
            acquisitions
                .iter_mut()
                .for_each(|(acquisition, outcome)| *outcome = acquisition.follow(ddc, scope))
        });
        let mut tracks = Vec::new();
        for (acquisition, outcome) in acquisitions {
            match outcome {
                Outcome::Open => self.acquisitions.push(acquisition),
                Outcome::Cold => {}
                Outcome::Found(candidate, sch, drift) => {
                    tracks.push(self.start_track(&candidate, sch, drift, scope))
                }
            }
        }
        tracks
    }
}

impl Search for CellSearch {
    /// While no cell is heard there is nothing else to do, and a spur is taken away only where it is watched.
    fn duty(&self, tracks: &[Box<dyn Track>], spectrogram: &Spectrogram) -> Duty {
        let is_cheap = spectrogram.layout.rate <= CHEAP.0 && spectrogram.end - spectrogram.origin < CHEAP.1;
        let mut locks = tracks.iter().map(|track| track.lock());
        let is_beside_spur = |lock: &Lock| self.watch.has_spur_near(lock.tuning().place_hz(spectrogram));
        if is_cheap || locks.clone().any(is_beside_spur) || !locks.any(Lock::is_heard) {
            Duty::Full
        } else {
            Duty::Partial
        }
    }

    fn watch(&mut self, spectrogram: &mut Spectrogram, wanted: Wanted, workers: &dyn Workers) {
        self.watch.watch(spectrogram, wanted, &mut self.hits, workers);
    }

    fn search(&mut self, scope: &Scope, workers: &dyn Workers) -> Vec<Box<dyn Track>> {
        let mut tracks = self.follow_acquisitions(scope, workers);
        let mut leads = self.search_hits(scope, workers);
        if let Some(look) = self.turns.next(scope) {
            leads.extend(self.search_beneath(scope, &look, workers));
            let in_step = look.candidate_in_step(&mut self.ddcs[0], scope.spectrogram);
            tracks.extend(
                in_step.map(|(candidate, sch)| self.start_track(&candidate, sch, scope.drift, scope)),
            );
        }
        for Lead { tone, interferers, candidate } in leads {
            if let Some(track) = candidate.and_then(|candidate| self.decode(candidate, scope)) {
                tracks.push(track);
            } else if self.acquisitions.len() < MOST_ACQUISITIONS
                && !self.acquisitions.iter().any(|acquisition| acquisition.foresees(tone))
            {
                self.acquisitions.push(Acquisition::new(tone, interferers));
            }
        }
        let targets = toneless::targets(scope);
        for candidate in
            self.gather(&targets, workers, |ddc, target| target.candidates(ddc, scope.spectrogram))
        {
            tracks.extend(self.decode(candidate, scope));
        }
        tracks
    }

    fn apparent_slowdown(&self) -> Option<f64> {
        self.cadence.slowdown()
    }

    fn restart(&mut self) {
        self.watch.restart();
        self.hits.clear();
        self.undecoded.clear();
        self.acquisitions.clear();
        self.turns.restart();
    }
}

fn is_explained(scope: &Scope, hit: &Hit) -> bool {
    scope.tracks.iter().any(|track| explains(track.lock(), scope.spectrogram, hit))
}

/// Whether `hit` comes from a cell that is being heard: its FCCH, or a run of like bits in its other bursts.
fn explains(lock: &Lock, spectrogram: &Spectrogram, hit: &Hit) -> bool {
    if (lock.tuning().place_hz(spectrogram) - hit.hz).abs() > CARRIER_REACH_HZ {
        return false;
    }
    let tone = Tuning { hz: lock.hz.value + TONE_HZ, ..lock.tuning() };
    let frames = (lock.clock.at(hit.time) - BURST_SECONDS / 2.0) / FRAME_SECONDS;
    let from_tone = (tone.place_hz(spectrogram) - hit.hz).abs();
    let is_fcch = from_tone < SAME_TONE_HZ
        && distance_to_multiple(frames, 1.0) < FCCH_SLACK_FRAMES
        && FrameNumber::new(frames.round() as i64).slot() == Slot::Fcch;
    // Another cell on this carrier has its tone in the same place, and those on the next have theirs further
    // out.
    let is_modulation = from_tone >= SAME_TONE_HZ && lock.is_named() && lock.misses == 0;
    !lock.has_slipped() && lock.life().is_followed() && (is_fcch || is_modulation)
}

impl Lead {
    fn new(ddc: &mut Downconverter, scope: &Scope, tone: Tone) -> Self {
        let (spectrogram, interferers) = (scope.spectrogram, ddc.interferers);
        let (expected, symbols) = (tone.time + FRAME_SECONDS, Format::SYNCHRONISATION.training_symbols());
        let mut read =
            |tuning| (tuning, locate(ddc, spectrogram, tuning, expected, &symbols, LONGEST_REACH).arrival());
        let ([upright, reversed], by_raster) = (tone.readings(scope), tone.is_reversed_by_raster(scope));
        let upright = read(upright);
        // A byte may be lost at any time, and an image is reversed in any input, so both ways are tried.
        let reversed = (interferers.is_empty() && by_raster != Some(false)).then(|| read(reversed)).filter(
            |(_, arrival)| {
                let margin = if by_raster == Some(true) { 1.0 / MIRROR_MARGIN } else { MIRROR_MARGIN };
                let least_score = if scope.is_upright && by_raster.is_none() { upright.1.score } else { 0.0 };
                arrival.score > least_score.max(LEAST_SCORE) && arrival.power > margin * upright.1.power
            },
        );
        let candidate = (Some(reversed.unwrap_or(upright)).filter(|best| best.1.score >= LEAST_SCORE))
            .map(|(tuning, arrival)| Candidate::new(ddc, spectrogram, tuning, expected, arrival));
        Self { tone, interferers, candidate }
    }
}
