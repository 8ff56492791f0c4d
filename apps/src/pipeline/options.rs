//! What a pipeline is given.

use std::path::PathBuf;
use std::time::SystemTime;

use campon_l3::{Command, Config, Sim};
use campon_phy::Settings;
use campon_phy::source::{Capture, Radio, Source, Transceiver};

use super::levels::Calibration;

/// Where signals come from.
#[non_exhaustive]
pub enum Input {
    /// A recording, or anything else that can wait.
    Samples(Box<dyn Source>),
    /// A radio, which the pipeline tunes.
    Radio(Box<Radio>),
    /// Another tool's bursts or blocks.
    Capture(Box<Capture>),
    /// An osmo-bts-trx on this machine. This is the only input with an uplink: idle mode really registers.
    Bts(Box<Transceiver>),
}

impl Input {
    /// Samples from `source`.
    pub fn samples(source: impl Source + 'static) -> Self {
        Self::Samples(Box::new(source))
    }

    /// How its levels become dBm unless the [`Options`] say otherwise.
    pub fn calibration(&self) -> Calibration {
        match self {
            Self::Samples(source) => Calibration::of_stream(source.stream()),
            Self::Radio(radio) => Calibration::of_stream(radio.stream()),
            Self::Capture(_) | Self::Bts(_) => Calibration::Offset(0.0),
        }
    }
}

/// What the pipeline is for. On a radio this decides the tuning, and whether it ends by itself.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Task {
    /// Find every cell and read it once.
    #[default]
    Scan,
    /// Keep reading every cell.
    Monitor,
    /// Run idle mode as this terminal; see [`Task::camp`].
    Camp(Box<(Config, Option<Sim>)>),
}

impl Task {
    /// Idle mode. On any input but [`Input::Bts`] the terminal only receives, and its registration is assumed.
    pub fn camp(config: Config, sim: Option<Sim>) -> Self {
        Self::Camp(Box::new((config, sim)))
    }
}

/// How to run a pipeline.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// What it is for.
    pub task: Task,
    /// Which channels to look at. A radio sweeps GSM 900 if nothing is named.
    pub settings: Settings,
    /// Stop after this much signal.
    pub seconds: Option<f64>,
    /// The receiver's threads. By default there is one for each core, up to eight.
    pub threads: Option<usize>,
    /// How levels become dBm.
    pub calibration: Option<Calibration>,
    /// Keep a radio on this frequency, and do not sweep.
    pub fixed_hz: Option<f64>,
    /// Sweep slowly enough for the weakest cells and the rarest messages, and search all of a recording.
    pub deep: bool,
    /// End a radio's sweep when each cell's identity and barring are known.
    pub quick: bool,
    /// Listen as a [survey](crate::survey) needs: measure every frame, say what was listened to, and on a radio keep
    /// rereading the cells and looking for new ones.
    pub survey: bool,
    /// Play a recording no faster than it was made.
    pub real_time: bool,
    /// What the user does as soon as idle mode has been switched on.
    pub commands: Vec<Command>,
    /// Also save the samples as SigMF under this name.
    pub record: Option<PathBuf>,
    /// The start to state in that recording, in place of the input's own.
    pub start: Option<SystemTime>,
}

impl Options {
    /// How many [`threads`](Self::threads) there are unless that is set.
    pub fn default_threads() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from).min(8)
    }
}
