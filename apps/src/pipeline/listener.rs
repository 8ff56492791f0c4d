//! The physical layer's stage: it feeds samples to the receiver, and sends the receiver's reports to layer 2's stage.
//!
//! It works in one of two ways:
//!
//! - A **radio** is *steered*: a planner retunes it by what the receiver has just found. So the receiver gets a few
//!   milliseconds at a time, and its reports are sent at once.
//! - **Any other input** needs no quick answers. The receiver takes a large *round* of samples at a time and may run
//!   behind, which is faster. Its reports are gathered in a bundle and sent after the round, since waking the later
//!   stages takes a core from this one.

use std::convert::Infallible;
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon_phy::source::{Break, Chunk, Source, SourceError, Staleness, Stream};
use campon_phy::{Milestone, Receiver, Settings, Workers};
use crossbeam_channel::Sender;

use super::heard::{ChannelsInView, Heard};
use super::intake::{Intake, ReadSamples};
use super::message::{Error, Outcome, Progress};
use super::options::{Options, Task};
use super::recording::Recording;
use super::ring::{self, Note};
use super::steering::Steering;

/// The most samples that a steered receiver gets before the planner may retune the radio.
const STEERING_SECONDS: f64 = 0.008;
/// Progress is sent once in this many seconds of input.
const PROGRESS_SECONDS: f64 = 0.1;
/// How often a waiting stage looks whether it has been stopped.
pub(super) const WAKE_PERIOD: Duration = Duration::from_millis(50);
/// A radio whose reader sends nothing for this long has a driver that has hung.
const DRIVER_TIMEOUT: Duration = Duration::from_secs(5);

/// The thread pool that the stage runs in, as the receiver sees it.
struct Pool;

impl Workers for Pool {
    fn join(&self, first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon_core::join(first, second);
    }
}

/// Where the stage gets its samples.
pub(super) enum Supply {
    /// Another thread fills a ring, since the input can keep its reader waiting.
    Ring(ring::Reader),
    /// The stage's own workers read a source that never waits, such as a file.
    Source(Box<dyn Source>),
}

/// Why the stage ends. Its functions give this as their error, so that `?` ends the stage.
enum End {
    /// The input is over, the user has had enough, or the next stage has gone.
    Finished,
    Failed(Error),
}

impl From<Error> for End {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Listener {
    receiver: Receiver,
    intake: Intake,
    /// Only a radio has this.
    steering: Option<Steering>,
    /// The most bytes of the ring that the receiver gets at once.
    max_piece_bytes: usize,
    /// A scan ends when the radio has swept its channels once. Other tasks go on.
    ends_with_sweep: bool,
    /// Only a survey has this. It must know which channels were listened to, to tell silence from not listening.
    channels_in_view: Option<ChannelsInView>,
    out: Sender<Heard>,
    /// The progress that was last sent, with the latest count of overflows.
    progress: Progress,
    staleness: Staleness,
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
        let channels_in_view = options.survey.then(|| ChannelsInView::new(&stream, &settings));
        let receiver = Receiver::new(&stream, settings);
        let steering_bytes = (STEERING_SECONDS * stream.rate()) as usize * stream.datatype().sample_bytes();
        let is_steered = steering.is_some();
        Self {
            receiver: if is_steered { receiver } else { receiver.unhurried() },
            intake: Intake::new(&stream, options.seconds, recording),
            steering,
            max_piece_bytes: if is_steered { steering_bytes } else { usize::MAX },
            ends_with_sweep: matches!(options.task, Task::Scan) && !options.survey,
            channels_in_view,
            out,
            progress: Progress::default(),
            staleness: Staleness::default(),
        }
    }

    /// Runs until the input ends or fails, or `stop` is set. What was heard until then is passed on even so.
    pub(super) fn run(mut self, supply: Supply, stop: &AtomicBool) -> Outcome {
        let Err(end) = match supply {
            Supply::Ring(ring) => self.read_ring(ring, stop),
            Supply::Source(mut source) => self.read_source(&mut *source, stop),
        };
        // The stage is ending anyway, so a further reason to end does not matter.
        let _ = self.catch_up();
        self.receiver.finish(&Pool);
        let _ = self.send_reports().and_then(|()| self.send_progress());
        let recorded = self.intake.finish();
        Outcome {
            overview: self.receiver.overview(),
            overflows: self.progress.overflows,
            staleness: self.staleness,
            error: match end {
                End::Failed(error) => Some(error),
                End::Finished => recorded.err(),
            },
            ..Outcome::default()
        }
    }

    fn is_steered(&self) -> bool {
        self.steering.is_some()
    }

    fn must_stop(&self, stop: &AtomicBool) -> bool {
        stop.load(Ordering::Relaxed) || self.intake.has_reached_limit()
    }

    fn read_source(&mut self, source: &mut dyn Source, stop: &AtomicBool) -> Result<Infallible, End> {
        while !self.must_stop(stop) {
            let mut interruption = None;
            self.receive(&mut |buffer| read_until_interrupted(source, buffer, &mut interruption))?;
            if let Some(note) = interruption {
                self.handle_note(note)?;
            }
        }
        Err(End::Finished)
    }

    fn read_ring(&mut self, mut ring: ring::Reader, stop: &AtomicBool) -> Result<Infallible, End> {
        let mut last_sign_of_life = Instant::now();
        // The bytes in the ring that come before the next note of anything else.
        let mut waiting_bytes = 0;
        while !self.must_stop(stop) {
            if waiting_bytes > 0 {
                waiting_bytes += ring.more_samples();
                waiting_bytes -= self.receive_from_ring(&mut ring, waiting_bytes)?;
            } else {
                match ring.next_note(WAKE_PERIOD).map_err(|_| Error::Reader)? {
                    Some(Note::Samples(count)) => waiting_bytes = count,
                    Some(note) => self.handle_note(note)?,
                    None => {
                        self.handle_silence(last_sign_of_life.elapsed())?;
                        continue;
                    }
                }
            }
            last_sign_of_life = Instant::now();
        }
        Err(End::Finished)
    }

    /// Gives the receiver some of the `waiting_bytes`, and returns how many it took.
    fn receive_from_ring(&mut self, ring: &mut ring::Reader, waiting_bytes: usize) -> Result<usize, End> {
        let piece = ring.peek(waiting_bytes.min(self.max_piece_bytes));
        let mut unread = piece;
        self.receive(&mut |buffer| unread.read(buffer).unwrap_or(0))?;
        let taken = piece.len() - unread.len();
        ring.release(taken);
        Ok(taken)
    }

    /// The ring has been empty for `silence`. A pipe may pause for as long as it likes, and what it gave is reported
    /// meanwhile.
    fn handle_silence(&mut self, silence: Duration) -> Result<(), End> {
        if self.is_steered() && silence > DRIVER_TIMEOUT {
            let advice = "the radio's driver has hung; unplug the radio and try again";
            return Err(End::Failed(SourceError::Radio(advice.into()).into()));
        }
        self.catch_up()?;
        self.send_reports()
    }

    fn handle_note(&mut self, note: Note) -> Result<(), End> {
        match note {
            Note::Break(gap) => self.handle_gap(gap)?,
            Note::Overflows(count) => self.progress.overflows = count,
            Note::Stale(staleness, reach) => {
                // Samples from before a retune were taken for later ones, so the planner must repeat its visits.
                self.staleness = staleness;
                if let Some(steering) = &mut self.steering {
                    steering.look_again(reach);
                }
            }
            Note::Samples(_) | Note::Alive => {}
            Note::End => return Err(End::Finished),
            Note::Failed(error) => return Err(End::Failed(error.into())),
        }
        Ok(())
    }

    /// The samples do not continue: some were lost, or the radio was retuned or changed its gain.
    fn handle_gap(&mut self, mut gap: Break) -> Result<(), End> {
        self.catch_up()?;
        // A radio's time starts with the first sample that is of use. The planner's retunes must allow for what came
        // before.
        if !self.intake.has_had_samples()
            && let Some(steering) = &mut self.steering
        {
            steering.skipped_seconds += gap.seconds;
            gap.seconds = 0.0;
        }
        self.intake.note_gap(gap);
        if self.intake.has_reached_limit() {
            return Err(End::Finished);
        }
        self.receiver.interrupt(gap, &Pool);
        if let Some(channels) = &mut self.channels_in_view {
            let listened = channels.listened_until(self.receiver.now() - gap.seconds);
            channels.restart(self.receiver.now(), gap.centre_hz);
            self.send(listened)?;
        }
        self.report_and_steer()
    }

    /// Lets the receiver take one round of samples from `read`, and sends what comes of them.
    fn receive(&mut self, read: ReadSamples) -> Result<(), End> {
        let is_steered = self.is_steered();
        let Self { receiver, intake, progress, channels_in_view, .. } = self;
        let mut bundle = Vec::new();
        receiver.pull(&mut |buffer| intake.fill(buffer, read), &Pool, &mut |milestone| {
            if !is_steered && is_progress_due(progress, milestone.seconds) {
                add_to_bundle(&mut bundle, milestone, progress, channels_in_view.as_ref());
            }
        });
        for heard in bundle {
            self.send(heard)?;
        }
        self.intake.check_recording()?;
        if is_steered { self.report_and_steer() } else { Ok(()) }
    }

    /// Lets a receiver that runs behind work through all the samples that it has already. A read that gives nothing
    /// makes it do so.
    fn catch_up(&mut self) -> Result<(), End> {
        if self.is_steered() { Ok(()) } else { self.receive(&mut |_| 0) }
    }

    /// Sends the reports and the progress that are due, and lets the planner retune a radio.
    fn report_and_steer(&mut self) -> Result<(), End> {
        let is_due = is_progress_due(&self.progress, self.receiver.now());
        if is_due || self.is_steered() {
            self.send_reports()?;
        }
        let has_swept = self.steering.as_mut().is_some_and(|steering| steering.steer(&self.receiver));
        if is_due || has_swept {
            self.send_progress()?;
        }
        if has_swept {
            self.send(Heard::SweepDone)?;
            if self.ends_with_sweep {
                return Err(End::Finished);
            }
        }
        Ok(())
    }

    fn send_reports(&mut self) -> Result<(), End> {
        for report in self.receiver.reports() {
            self.out.send(Heard::Report(report)).map_err(|_| End::Finished)?;
        }
        Ok(())
    }

    fn send_progress(&mut self) -> Result<(), End> {
        self.progress.seconds = self.receiver.now();
        self.progress.sweep = self.steering.as_ref().and_then(Steering::progress);
        self.progress.holding_back = self.receiver.is_holding_back();
        if let Some(channels) = &self.channels_in_view {
            self.send(channels.listened_until(self.progress.seconds))?;
        }
        if let Some(own_noise) = self.receiver.own_noise() {
            self.send(Heard::OwnNoise(own_noise))?;
        }
        self.send(Heard::Progress(self.progress))
    }

    fn send(&self, heard: Heard) -> Result<(), End> {
        self.out.send(heard).map_err(|_| End::Finished)
    }
}

/// Whether the input has passed a multiple of [`PROGRESS_SECONDS`] since the `last` progress was sent.
fn is_progress_due(last: &Progress, seconds: f64) -> bool {
    (seconds / PROGRESS_SECONDS) as u64 > (last.seconds / PROGRESS_SECONDS) as u64
}

/// Adds the reports up to `milestone`, and then the progress, to what will be sent after the round.
fn add_to_bundle(
    bundle: &mut Vec<Heard>,
    milestone: Milestone,
    progress: &mut Progress,
    channels_in_view: Option<&ChannelsInView>,
) {
    progress.seconds = milestone.seconds;
    progress.holding_back = milestone.is_holding_back;
    bundle.extend(milestone.reports.drain(..).map(Heard::Report));
    if let Some(channels) = channels_in_view {
        bundle.push(channels.listened_until(milestone.seconds));
    }
    bundle.extend(milestone.own_noise.map(Heard::OwnNoise));
    bundle.push(Heard::Progress(*progress));
}

/// Reads samples into `buffer`, and returns the count of bytes. Anything else that the source gives is put in
/// `interruption`, and no more is read while that waits to be handled.
fn read_until_interrupted(
    source: &mut dyn Source,
    buffer: &mut [u8],
    interruption: &mut Option<Note>,
) -> usize {
    while interruption.is_none() {
        match source.read(buffer) {
            Ok(Chunk::Bytes(0)) => {}
            Ok(Chunk::Bytes(count)) => return count,
            Ok(Chunk::Break(gap)) => *interruption = Some(Note::Break(gap)),
            // `Chunk::End`, or a kind that a later version has added.
            Ok(_) => *interruption = Some(Note::End),
            Err(error) => *interruption = Some(Note::Failed(error)),
        }
    }
    0
}
