//! What a pipeline gives.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use campon_l2::Cell;
use campon_l3::{Event, Sim, Status};
use campon_phy::source::gsmtap::Packet;
use campon_phy::source::{SourceError, Staleness};
use campon_phy::{Arfcn, Overview, Report};

use super::levels::Scale;

/// How far the input has got.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Seconds of signal.
    pub seconds: f64,
    /// While a radio sweeps: the tunings that have had their first look, and how many there are.
    pub sweep: Option<(usize, usize)>,
    /// A signal has been found, but cannot be reported yet.
    pub holding_back: bool,
    /// How often samples were lost.
    pub overflows: u64,
}

/// Something that happened in a pipeline.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Message {
    /// Time has passed. This comes about ten times for each second of signal.
    Progress(Progress),
    /// A level, a block or a loss, with what to add to dBFS for dBm.
    Report(Report, f32),
    /// More is known about a cell, or it has changed what it broadcasts.
    Cell(Box<Cell>),
    /// A cell has been read, is no other's copy, and its channel is in no doubt. This comes once for a cell, and not for every cell.
    CellRead(Box<Cell>),
    /// A radio's sweep is over.
    SweepDone,
    /// A block other than system information went to or came from a BTS, after these seconds.
    Packet(f64, Packet),
    /// Registering with a BTS has changed the SIM.
    Sim(Box<Sim>),
    /// Idle mode decided something.
    Event(Box<Event>),
    /// Where idle mode stands, after these seconds of signal. This comes twice a second.
    Status(f64, Box<Status>),
    /// In a survey: these channels were listened to during these seconds, without a break. It comes again with a later
    /// end while that goes on.
    Listened(Arc<[Arfcn]>, Range<f64>),
    /// The estimate of dBm has been made, or corrected. It holds for earlier levels too.
    Scale(Scale),
}

/// Why no message came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Silence {
    /// The time ran out first.
    NotYet,
    /// There will be no more.
    Ended,
}

/// Why a pipeline could not start, or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input failed.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// The recording could not be written.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Recording(PathBuf, io::Error),
    /// The options ask for what the input cannot give.
    #[error("{0}")]
    Unsuitable(String),
    /// The thread that reads the input has panicked.
    #[error("reading the input broke off, so the results are incomplete")]
    Reader,
    /// The system would not start a thread.
    #[error("cannot start a thread: {0}; try fewer with --threads")]
    Threads(io::Error),
}

/// What a pipeline found, up to its end or its failure.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// Every cell, in order of frequency.
    pub cells: Vec<Cell>,
    /// What to add to dBFS for dBm, if that is calibrated or could be estimated.
    pub dbm_offset: Option<f32>,
    /// As [`Scale::is_lower_bound`].
    pub are_levels_lower_bounds: bool,
    /// What the receiver learnt about the input as a whole.
    pub overview: Overview,
    /// How often samples were lost.
    pub overflows: u64,
    /// What a radio found out about stale samples.
    pub staleness: Staleness,
    /// Where idle mode ended.
    pub status: Option<Status>,
    /// The SIM as idle mode left it.
    pub sim: Option<Sim>,
    /// What ended it early.
    pub error: Option<Error>,
}
