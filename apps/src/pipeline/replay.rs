//! The first stage for a capture, which has no need of a receiver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use campon_phy::Report;
use campon_phy::source::{Capture, SourceError};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::heard::Heard;
use super::listener::WAKE_PERIOD;
use super::message::{Error, Outcome, Progress};
use super::stage::{BACKLOG, Stage, spawn};

/// Passes on the first so many `seconds` of `capture`.
pub(super) fn start(
    mut capture: Capture,
    seconds: f64,
    out: Sender<Heard>,
    stop: Arc<AtomicBool>,
) -> Result<Stage, Error> {
    // A pipe that has gone quiet keeps its reader waiting, so that is a thread which nobody waits for.
    let (sender, reports) = bounded(BACKLOG);
    let read = move || while sender.send(capture.next()).is_ok() {};
    std::thread::Builder::new().name("reader".into()).spawn(read).map_err(Error::Threads)?;
    spawn("capture", move || replay(&reports, seconds, &out, &stop))
}

fn replay(
    reports: &Receiver<Option<Result<Report, SourceError>>>,
    seconds: f64,
    out: &Sender<Heard>,
    stop: &AtomicBool,
) -> Outcome {
    let mut outcome = Outcome::default();
    while !stop.load(Ordering::Relaxed) {
        let report = match reports.recv_timeout(WAKE_PERIOD) {
            Ok(Some(Ok(report))) if report.time <= seconds => report,
            Ok(Some(Ok(_)) | None) => break,
            Ok(Some(Err(error))) => return Outcome { error: Some(error.into()), ..outcome },
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Outcome { error: Some(Error::Reader), ..outcome },
        };
        outcome.overview.seconds = outcome.overview.seconds.max(report.time);
        let progress = Heard::Progress(Progress { seconds: outcome.overview.seconds, ..Progress::default() });
        if out.send(Heard::Report(report)).and_then(|()| out.send(progress)).is_err() {
            break;
        }
    }
    outcome
}
