//! Saving the input as it comes, with the time of its start only if that is known.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use campon_phy::source::{Break, Recorder, Stream};
use jiff::Timestamp;

use super::message::Error;

/// A pipe is judged when it has given so many seconds of samples, or has ended. The limits are our own policy.
const TRIAL_SECONDS: f64 = 5.0;
/// By how many times a live pipe's seconds of samples may differ from the host's. Buffers hold some back.
const PACE_TOLERANCE: f64 = 1.5;

/// Where the time of the first sample comes from.
enum Dating {
    /// The input has said it, or it cannot be known.
    Settled,
    /// From the host's clock. A radio takes a while to start, and a track that is kept beside the samples goes by this.
    AtFirstSample,
    /// The same, if the samples keep pace with that clock. A file can be piped in too.
    IfLive(Option<Arrivals>),
}

/// How a pipe's samples have come so far.
struct Arrivals {
    first: Instant,
    host_seconds: f64,
    signal_seconds: f64,
}

impl Arrivals {
    fn keep_pace(&self) -> bool {
        (1.0 / PACE_TOLERANCE..=PACE_TOLERANCE).contains(&(self.signal_seconds / self.host_seconds))
    }
}

pub(super) struct Recording {
    recorder: Recorder,
    path: PathBuf,
    bytes_a_second: f64,
    dating: Dating,
}

impl Recording {
    /// `start` is what the user has said of it. `radio` is the name of the radio that the samples are from, if they are.
    pub(super) fn create(
        path: &Path,
        stream: &Stream,
        start: Option<SystemTime>,
        radio: Option<&str>,
    ) -> Result<Self, Error> {
        let failed = |error| Error::Recording(path.into(), error);
        let stated = start.or(stream.start()).and_then(|time| Timestamp::try_from(time).ok());
        let started = stated.unwrap_or_else(Timestamp::now).to_string();
        let mut recorder =
            Recorder::create(path, stream, radio.unwrap_or_default(), &started).map_err(failed)?;
        let dating = if stated.is_some() {
            Dating::Settled
        } else if radio.is_some() {
            Dating::AtFirstSample
        } else if stream.is_from_file() || stream.seconds().is_some() {
            recorder.withdraw_start().map_err(failed)?;
            Dating::Settled
        } else {
            Dating::IfLive(None)
        };
        let bytes_a_second = stream.rate() * stream.datatype().sample_bytes() as f64;
        Ok(Self { recorder, path: path.into(), bytes_a_second, dating })
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = self.date(bytes.len()).and_then(|()| self.recorder.write(bytes));
        written.map_err(|error| Error::Recording(self.path.clone(), error))
    }

    pub(super) fn interrupt(&mut self, gap: Break) {
        self.recorder.interrupt(gap);
    }

    pub(super) fn finish(mut self) -> Result<(), Error> {
        let judged = self.judge_pipe();
        self.recorder.finish().and(judged).map_err(|error| Error::Recording(self.path, error))
    }

    /// Notes that so many bytes have just come.
    fn date(&mut self, bytes: usize) -> io::Result<()> {
        let seconds = bytes as f64 / self.bytes_a_second;
        match &mut self.dating {
            Dating::Settled => {}
            Dating::AtFirstSample => {
                self.recorder.restate_start(&Timestamp::now().to_string());
                self.dating = Dating::Settled;
            }
            Dating::IfLive(arrivals @ None) => {
                self.recorder.restate_start(&Timestamp::now().to_string());
                *arrivals =
                    Some(Arrivals { first: Instant::now(), host_seconds: 0.0, signal_seconds: seconds });
            }
            Dating::IfLive(Some(arrivals)) => {
                arrivals.host_seconds = arrivals.first.elapsed().as_secs_f64();
                arrivals.signal_seconds += seconds;
                if arrivals.signal_seconds >= TRIAL_SECONDS {
                    return self.judge_pipe();
                }
            }
        }
        Ok(())
    }

    fn judge_pipe(&mut self) -> io::Result<()> {
        match std::mem::replace(&mut self.dating, Dating::Settled) {
            Dating::IfLive(Some(arrivals)) if !arrivals.keep_pace() => self.recorder.withdraw_start(),
            _ => Ok(()),
        }
    }
}
