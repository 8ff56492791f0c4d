//! A stage of the pipeline, in its thread.

use std::thread::{self, JoinHandle};

use super::message::{Error, Outcome};

/// Messages that may wait between two stages.
pub(super) const BACKLOG: usize = 256;

/// Each stage adds what it knows to the outcome of those before it.
pub(super) type Stage = JoinHandle<Outcome>;

pub(super) fn spawn(name: &str, work: impl FnOnce() -> Outcome + Send + 'static) -> Result<Stage, Error> {
    thread::Builder::new().name(name.into()).spawn(work).map_err(Error::Threads)
}

pub(super) fn join(stage: Stage) -> Outcome {
    stage.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
