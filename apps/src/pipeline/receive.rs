//! The physical layer's stage: from the ring, through the receiver, to reports.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_phy::source::{Break, Capture, Recorder, Source, SourceError, Stream};
use campon_phy::{Receiver, Report, Settings, Workers};
use crossbeam_channel::{Sender, bounded};

use super::ring::{self, Note};
use super::steering::{Request, Steering};
use super::{Error, Input, Options, Outcome, Progress, Stage, Task, reader, spawn};

/// How often the planner may retune a radio.
const STEERING_SECONDS: f64 = 0.008;
const PROGRESS_SECONDS: f64 = 0.1;
/// How often a waiting stage looks whether it has been stopped.
const WAKE: Duration = Duration::from_millis(50);
/// A driver that does not return for this long has hung.
const HUNG: Duration = Duration::from_secs(5);
/// How long a radio is given to close.
const CLOSING: Duration = Duration::from_secs(1);

/// What this stage passes on.
pub(super) enum Heard {
    Report(Report),
    Progress(Progress),
    SweepDone,
}

/// The pool that the stage runs in.
struct Pool;

impl Workers for Pool {
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon_core::join(first, second);
    }
}

/// Why the stage ends: with an error, or because nothing more is wanted.
type End = Option<Error>;

struct Listener {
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

pub(super) fn no_samples() -> Error {
    Error::Unsuitable(
        "this input has bursts or blocks, not samples, so it cannot be recorded; use --pcap".into(),
    )
}

pub(super) fn start(
    input: Input,
    options: &Options,
    out: Sender<Heard>,
    requests: crossbeam_channel::Receiver<Request>,
    stop: Arc<AtomicBool>,
) -> Result<Stage, Error> {
    // The reader is never joined, since it may be stuck in a read. Its end of this channel shows when it is
    // gone.
    let (alive, reader_gone) = bounded::<()>(0);
    let (mut settings, mut steering, mut hardware) = (options.settings.clone(), None, String::new());
    let (stream, read): (_, Box<dyn FnOnce(ring::Writer) + Send>) = match input {
        Input::Capture(capture) if options.record.is_none() => {
            let seconds = options.seconds.unwrap_or(f64::MAX);
            return spawn("capture", move || replay(*capture, &settings, seconds, &out, &stop));
        }
        Input::Capture(_) | Input::Bts(_) => return Err(no_samples()),
        Input::Samples(source) => {
            let real_time = options.real_time;
            (source.stream().clone(), Box::new(move |ring| drop(reader::play(source, ring, real_time))))
        }
        Input::Radio(mut radio) => {
            let (tune, tunings) = bounded(16);
            let planned = Steering::new(&mut radio, options, tune, requests)?;
            (steering, settings, hardware) = (Some(planned.0), planned.1, radio.label().into());
            (radio.stream().clone(), Box::new(move |ring| drop(reader::listen(radio, ring, &tunings))))
        }
    };
    let create = |path: &PathBuf| match Recorder::create(
        path,
        &stream,
        &hardware,
        &jiff::Timestamp::now().to_string(),
    ) {
        Ok(recorder) => Ok((recorder, path.clone())),
        Err(error) => Err(Error::Recording(path.clone(), error)),
    };
    let recorder = options.record.as_ref().map(create).transpose()?;
    let threads =
        options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from).min(8));
    let pool = rayon_core::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .thread_name(|index| format!("phy-{index}"))
        .build();
    let pool = pool.map_err(|error| Error::Threads(std::io::Error::other(error)))?;

    let is_radio = steering.is_some();
    let bytes = reader::ring_bytes(&stream, is_radio);
    let (writer, ring) = ring::ring(bytes, if is_radio { 0 } else { bytes / 2 });
    let reading = move || {
        read(writer);
        drop(alive);
    };
    std::thread::Builder::new().name("reader".into()).spawn(reading).map_err(Error::Threads)?;
    let receiver = Receiver::new(&stream, settings);
    let listener = Listener {
        receiver: if is_radio { receiver } else { receiver.unhurried() },
        allowance: options.seconds.map_or(f64::INFINITY, |seconds| {
            (seconds * stream.rate()).ceil() * stream.datatype().sample_bytes() as f64
        }),
        stream,
        steering,
        ends_with_sweep: matches!(options.task, Task::Scan),
        recorder,
        out,
        progress: Progress::default(),
    };
    spawn("phy", move || {
        let outcome = pool.install(|| listener.run(ring, &stop));
        let _ = reader_gone.recv_timeout(if is_radio { CLOSING } else { Duration::ZERO });
        outcome
    })
}

impl Listener {
    fn run(mut self, ring: ring::Reader, stop: &AtomicBool) -> Outcome {
        let Err(error) = self.listen(ring, stop);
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

    fn listen(&mut self, mut ring: ring::Reader, stop: &AtomicBool) -> Result<std::convert::Infallible, End> {
        let (mut last_note, mut in_ring) = (Instant::now(), 0);
        while !stop.load(Ordering::Relaxed) && self.allowance >= 1.0 {
            if in_ring > 0 {
                in_ring += ring.more_samples();
                let bytes = ring.peek(in_ring.min(self.next_piece()));
                let count = bytes.len();
                self.take(bytes)?;
                ring.release(count);
                (last_note, in_ring) = (Instant::now(), in_ring - count);
                continue;
            }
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

/// The stage for a capture, which has no need of a receiver.
fn replay(
    capture: Capture,
    settings: &Settings,
    seconds: f64,
    out: &Sender<Heard>,
    stop: &AtomicBool,
) -> Outcome {
    let mut outcome = Outcome::default();
    for report in capture {
        let Ok(report) = report.map_err(|error| outcome.error = Some(error.into())) else { break };
        if report.time > seconds || stop.load(Ordering::Relaxed) {
            break;
        }
        outcome.overview.seconds = outcome.overview.seconds.max(report.time);
        let progress = Heard::Progress(Progress { seconds: outcome.overview.seconds, ..Progress::default() });
        let wanted = report.signal.carrier.arfcn().is_some_and(|arfcn| settings.wants(arfcn));
        if wanted && out.send(Heard::Report(report)).and_then(|()| out.send(progress)).is_err() {
            break;
        }
    }
    outcome
}
