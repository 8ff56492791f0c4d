//! The physical layer's stage: from samples, through the receiver, to reports.

use std::convert::Infallible;
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_phy::source::{Break, Chunk, Source, SourceError, Staleness, Stream};
use campon_phy::{Milestone, Receiver, Settings, Workers};
use crossbeam_channel::Sender;

use super::heard::{Heard, View};
use super::message::{Error, Outcome, Progress};
use super::options::{Options, Task};
use super::recording::Recording;
use super::ring::{self, Note};
use super::steering::Steering;

/// How often the planner may retune a radio.
const STEERING_SECONDS: f64 = 0.008;
const PROGRESS_SECONDS: f64 = 0.1;
/// How often a waiting stage looks whether it has been stopped.
pub(super) const WAKE: Duration = Duration::from_millis(50);
/// A driver that does not return for this long has hung.
const HUNG: Duration = Duration::from_secs(5);

/// The pool that the stage runs in.
struct Pool;

impl Workers for Pool {
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon_core::join(first, second);
    }
}

/// Where the stage gets its samples.
pub(super) enum Supply {
    Ring(ring::Reader),
    /// Its workers read them, from a source that never waits.
    Source(Box<dyn Source>),
}

/// Why the stage ends: with an error, or because nothing more is wanted.
type End = Option<Error>;

/// Whether it is time for the next message of progress, after the `last`.
fn is_due(last: &Progress, seconds: f64) -> bool {
    (seconds / PROGRESS_SECONDS) as u64 > (last.seconds / PROGRESS_SECONDS) as u64
}

pub(super) struct Listener {
    receiver: Receiver,
    stream: Stream,
    steering: Option<Steering>,
    ends_with_sweep: bool,
    /// Kept only in a survey.
    view: Option<View>,
    recording: Option<Recording>,
    out: Sender<Heard>,
    /// Bytes that may still be taken, gaps included.
    allowance: f64,
    progress: Progress,
    staleness: Staleness,
    /// No sample has come yet.
    is_fresh: bool,
}

impl Listener {
    pub(super) fn new(
        stream: Stream,
        mut settings: Settings,
        options: &Options,
        steering: Option<Steering>,
        recording: Option<Recording>,
        out: Sender<Heard>,
    ) -> Self {
        settings.deep |= options.deep;
        let view = options.survey.then(|| View::new(&stream, &settings));
        let receiver = Receiver::new(&stream, settings);
        Self {
            view,
            receiver: if steering.is_some() { receiver } else { receiver.unhurried() },
            allowance: options.seconds.map_or(f64::INFINITY, |seconds| {
                (seconds * stream.rate()).ceil() * stream.datatype().sample_bytes() as f64
            }),
            stream,
            steering,
            ends_with_sweep: matches!(options.task, Task::Scan) && !options.survey,
            recording,
            out,
            progress: Progress::default(),
            staleness: Staleness::default(),
            is_fresh: true,
        }
    }

    /// Runs to the end.
    pub(super) fn run(mut self, supply: Supply, stop: &AtomicBool) -> Outcome {
        let Err(error) = match supply {
            Supply::Ring(ring) => self.listen(ring, stop),
            Supply::Source(mut source) => self.play(&mut *source, stop),
        };
        let _ = self.catch_up();
        self.receiver.finish(&Pool);
        let _ = self.pass_on(true);
        let saved = self.recording.map_or(Ok(()), Recording::finish);
        Outcome {
            overview: self.receiver.overview(),
            overflows: self.progress.overflows,
            staleness: self.staleness,
            error: error.or(saved.err()),
            ..Outcome::default()
        }
    }

    fn goes_on(&self, stop: &AtomicBool) -> bool {
        !stop.load(Ordering::Relaxed) && self.allowance >= 1.0
    }

    fn play(&mut self, source: &mut dyn Source, stop: &AtomicBool) -> Result<Infallible, End> {
        while self.goes_on(stop) {
            let mut sequel = None;
            self.take(&mut |buffer| {
                while sequel.is_none() {
                    sequel = match source.read(buffer) {
                        Ok(Chunk::Bytes(0)) => None,
                        Ok(Chunk::Bytes(count)) => return count,
                        Ok(Chunk::Break(gap)) => Some(Note::Break(gap)),
                        Ok(_) => Some(Note::End),
                        Err(error) => Some(Note::Failed(error)),
                    };
                }
                0
            })?;
            sequel.map_or(Ok(()), |note| self.heed(note))?;
        }
        Err(None)
    }

    fn listen(&mut self, mut ring: ring::Reader, stop: &AtomicBool) -> Result<Infallible, End> {
        let (mut last_note, mut in_ring) = (Instant::now(), 0);
        while self.goes_on(stop) {
            if in_ring > 0 {
                in_ring += ring.more_samples();
                let piece = ring.peek(in_ring.min(self.next_piece()));
                let mut rest = piece;
                self.take(&mut |buffer| rest.read(buffer).unwrap_or(0))?;
                let count = piece.len() - rest.len();
                ring.release(count);
                (last_note, in_ring) = (Instant::now(), in_ring - count);
                continue;
            }
            match ring.next_note(WAKE).map_err(|_| Some(Error::Reader))? {
                Some(Note::Samples(count)) => in_ring = count,
                Some(note) => self.heed(note)?,
                None if self.steering.is_some() && last_note.elapsed() > HUNG => {
                    let advice = "the radio's driver has hung; unplug the radio and try again";
                    return Err(Some(SourceError::Radio(advice.into()).into()));
                }
                None => {
                    self.catch_up()?;
                    self.send_reports()?;
                    continue;
                }
            }
            last_note = Instant::now();
        }
        Err(None)
    }

    fn heed(&mut self, note: Note) -> Result<(), End> {
        match note {
            Note::Break(gap) => self.interrupt(gap)?,
            Note::Overflows(count) => self.progress.overflows = count,
            Note::Stale(staleness, reach) => {
                self.staleness = staleness;
                if let Some(steering) = &mut self.steering {
                    steering.look_again(reach);
                }
            }
            Note::Samples(_) | Note::Alive => {}
            Note::End => return Err(None),
            Note::Failed(error) => return Err(Some(error.into())),
        }
        Ok(())
    }

    /// The most bytes of the ring to push at once.
    fn next_piece(&self) -> usize {
        let steering_bytes =
            (STEERING_SECONDS * self.stream.rate()) as usize * self.stream.datatype().sample_bytes();
        if self.steering.is_some() { steering_bytes } else { usize::MAX }
    }

    /// Lets the receiver have a round of samples from `input`.
    fn take(&mut self, input: &mut (dyn FnMut(&mut [u8]) -> usize + Send)) -> Result<(), End> {
        let Self { receiver, recording, allowance, progress, steering, is_fresh, view, .. } = self;
        let (mut bundle, mut saved, is_steered) = (Vec::new(), Ok(()), steering.is_some());
        let mut allowed = |buffer: &mut [u8]| {
            let room = if saved.is_ok() { buffer.len().min(*allowance as usize) } else { 0 };
            let count = if room > 0 { input(&mut buffer[..room]) } else { 0 };
            if let Some(recording) = recording.as_mut().filter(|_| count > 0) {
                saved = recording.write(&buffer[..count]);
            }
            (*allowance, *is_fresh) = (*allowance - count as f64, *is_fresh && count == 0);
            count
        };
        // A recording's reports go in bundles, since waking the later stages takes a core from this one.
        receiver.pull(&mut allowed, &Pool, &mut |milestone: Milestone| {
            if !is_steered && is_due(progress, milestone.seconds) {
                (progress.seconds, progress.holding_back) = (milestone.seconds, milestone.is_holding_back);
                bundle.extend(milestone.reports.drain(..).map(Heard::Report));
                bundle.extend(view.as_ref().map(|view| view.until(milestone.seconds)));
                bundle.push(Heard::Progress(*progress));
            }
        });
        bundle.into_iter().try_for_each(|heard| self.send(heard))?;
        saved?;
        if is_steered { self.pass_on(false) } else { Ok(()) }
    }

    /// Works through what a receiver that runs behind has been given.
    fn catch_up(&mut self) -> Result<(), End> {
        if self.steering.is_some() { Ok(()) } else { self.take(&mut |_| 0) }
    }

    fn interrupt(&mut self, mut gap: Break) -> Result<(), End> {
        self.catch_up()?;
        // Time starts with the first sample that is of use.
        if let Some(steering) = self.steering.as_mut().filter(|_| self.is_fresh) {
            steering.skipped_seconds += std::mem::take(&mut gap.seconds);
        }
        self.allowance -=
            (gap.seconds * self.stream.rate()).round() * self.stream.datatype().sample_bytes() as f64;
        if self.allowance < 1.0 {
            return Err(None);
        }
        if let Some(recording) = &mut self.recording {
            recording.interrupt(gap);
        }
        self.receiver.interrupt(gap, &Pool);
        if let Some(view) = &mut self.view {
            let ended = view.until(self.receiver.now() - gap.seconds);
            view.restart(self.receiver.now(), gap.centre_hz);
            self.send(ended)?;
        }
        self.pass_on(false)
    }

    fn send(&self, heard: Heard) -> Result<(), End> {
        self.out.send(heard).map_err(|_| None)
    }

    fn send_reports(&mut self) -> Result<(), End> {
        self.receiver.reports().try_for_each(|report| self.out.send(Heard::Report(report)).map_err(|_| None))
    }

    fn pass_on(&mut self, last: bool) -> Result<(), End> {
        let seconds = self.receiver.now();
        let due = last || is_due(&self.progress, seconds);
        if due || self.steering.is_some() {
            self.send_reports()?;
        }
        let swept = !last && self.steering.as_mut().is_some_and(|steering| steering.steer(&self.receiver));
        if due || swept {
            let sweep = self.steering.as_ref().and_then(Steering::progress);
            self.progress =
                Progress { seconds, sweep, holding_back: self.receiver.is_holding_back(), ..self.progress };
            self.view.iter().try_for_each(|view| self.send(view.until(seconds)))?;
            self.send(Heard::Progress(self.progress))?;
        }
        if swept {
            self.send(Heard::SweepDone)?;
        }
        if swept && self.ends_with_sweep { Err(None) } else { Ok(()) }
    }
}
