//! The physical layer's stage: from the ring, through the receiver, to reports.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_phy::source::{Break, Recorder, SourceError, Stream};
use campon_phy::{Receiver, Settings, Workers};
use crossbeam_channel::Sender;

use super::reader::Player;
use super::receive::Heard;
use super::ring::{self, Note};
use super::steering::Steering;
use super::{Error, Options, Outcome, Progress, Task};

/// How often the planner may retune a radio.
const STEERING_SECONDS: f64 = 0.008;
const PROGRESS_SECONDS: f64 = 0.1;
/// How often a waiting stage looks whether it has been stopped.
const WAKE: Duration = Duration::from_millis(50);
/// A driver that does not return for this long has hung.
const HUNG: Duration = Duration::from_secs(5);

/// The pool that the stage runs in.
struct Pool;

impl Workers for Pool {
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon_core::join(first, second);
    }
}

/// Why the stage ends: with an error, or because nothing more is wanted.
type End = Option<Error>;

pub(super) struct Listener {
    receiver: Receiver,
    stream: Stream,
    steering: Option<Steering>,
    ends_with_sweep: bool,
    recorder: Option<(Recorder, PathBuf)>,
    out: Sender<Heard>,
    /// Bytes that may still be taken, gaps included.
    allowance: f64,
    progress: Progress,
}

impl Listener {
    pub(super) fn new(
        stream: Stream,
        settings: Settings,
        options: &Options,
        steering: Option<Steering>,
        recorder: Option<(Recorder, PathBuf)>,
        out: Sender<Heard>,
    ) -> Self {
        let receiver = Receiver::new(&stream, settings);
        Self {
            receiver: if steering.is_some() { receiver } else { receiver.unhurried() },
            allowance: options.seconds.map_or(f64::INFINITY, |seconds| {
                (seconds * stream.rate()).ceil() * stream.datatype().sample_bytes() as f64
            }),
            stream,
            steering,
            ends_with_sweep: matches!(options.task, Task::Scan),
            recorder,
            out,
            progress: Progress::default(),
        }
    }

    /// Runs to the end. With a `player`, it fills the ring itself.
    pub(super) fn run(mut self, ring: ring::Reader, player: Option<Player>, stop: &AtomicBool) -> Outcome {
        let Err(error) = self.listen(ring, player, stop);
        self.receiver.finish(&Pool);
        let _ = self.pass_on(true);
        let saved = self.recorder.map_or(Ok(()), |(recorder, path)| {
            recorder.finish().map_err(|error| Error::Recording(path, error))
        });
        Outcome {
            overview: self.receiver.overview(),
            overflows: self.progress.overflows,
            error: error.or(saved.err()),
            ..Outcome::default()
        }
    }

    fn listen(
        &mut self,
        mut ring: ring::Reader,
        mut player: Option<Player>,
        stop: &AtomicBool,
    ) -> Result<std::convert::Infallible, End> {
        let (mut last_note, mut in_ring) = (Instant::now(), 0);
        while !stop.load(Ordering::Relaxed) && self.allowance >= 1.0 {
            if in_ring > 0 {
                in_ring += ring.more_samples();
                let bytes = ring.peek(in_ring.min(self.next_piece()));
                let count = bytes.len();
                match player.as_mut().filter(|player| player.has_work()) {
                    Some(player) => rayon_core::join(|| self.take(bytes), || player.top_up()).0?,
                    None => self.take(bytes)?,
                }
                ring.release(count);
                (last_note, in_ring) = (Instant::now(), in_ring - count);
                continue;
            }
            player.iter_mut().for_each(Player::top_up);
            match ring.next_note(WAKE).map_err(|_| Some(Error::Reader))? {
                Some(Note::Samples(count)) => in_ring = count,
                Some(Note::Break(gap)) => self.interrupt(gap)?,
                Some(Note::Overflows(count)) => self.progress.overflows = count,
                Some(Note::Alive) => {}
                Some(Note::End) => break,
                Some(Note::Failed(error)) => return Err(Some(error.into())),
                None if self.steering.is_some() && last_note.elapsed() > HUNG => {
                    return Err(Some(
                        SourceError::Radio(
                            "the radio's driver has hung; unplug the radio and try again".into(),
                        )
                        .into(),
                    ));
                }
                None => {
                    self.send_reports()?;
                    continue;
                }
            }
            last_note = Instant::now();
        }
        Err(None)
    }

    /// The most bytes to push at once. The receiver is looked at after every batch, however samples arrive.
    fn next_piece(&self) -> usize {
        let steering_bytes =
            (STEERING_SECONDS * self.stream.rate()) as usize * self.stream.datatype().sample_bytes();
        let most = self.receiver.lacking_bytes().min(self.allowance as usize);
        if self.steering.is_some() { most.min(steering_bytes) } else { most }
    }

    fn take(&mut self, bytes: &[u8]) -> Result<(), End> {
        if let Some((recorder, path)) = &mut self.recorder {
            recorder.write(bytes).map_err(|error| Error::Recording(path.clone(), error))?;
        }
        self.allowance -= bytes.len() as f64;
        self.receiver.push(bytes, &Pool);
        self.pass_on(false)
    }

    fn interrupt(&mut self, mut gap: Break) -> Result<(), End> {
        // Time starts with the first sample that is of use.
        if self.receiver.now() == 0.0 && self.steering.is_some() {
            gap.seconds = 0.0;
        }
        self.allowance -=
            (gap.seconds * self.stream.rate()).round() * self.stream.datatype().sample_bytes() as f64;
        if self.allowance < 1.0 {
            return Err(None);
        }
        self.recorder.iter_mut().for_each(|(recorder, _)| recorder.interrupt(gap));
        self.receiver.interrupt(gap, &Pool);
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
        let due =
            last || (seconds / PROGRESS_SECONDS) as u64 > (self.progress.seconds / PROGRESS_SECONDS) as u64;
        // A recording's reports go in bundles, since waking the later stages takes a core from this one.
        if due || self.steering.is_some() {
            self.send_reports()?;
        }
        let swept = !last && self.steering.as_mut().is_some_and(|steering| steering.steer(&self.receiver));
        if due || swept {
            let sweep = self.steering.as_ref().and_then(Steering::progress);
            self.progress =
                Progress { seconds, sweep, holding_back: self.receiver.is_holding_back(), ..self.progress };
            self.send(Heard::Progress(self.progress))?;
        }
        if swept {
            self.send(Heard::SweepDone)?;
        }
        if swept && self.ends_with_sweep { Err(None) } else { Ok(()) }
    }
}
