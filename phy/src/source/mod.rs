//! Where samples come from: recordings and radios, behind one trait.
//!
//! This is the only part of the physical layer that touches the outside world.
//!
//! ```no_run
//! use campon_phy::source::{Hints, Recording, Source};
//!
//! let recording = Recording::open("town.sigmf-meta".as_ref(), &Hints::default())?;
//! println!("{} samples a second", recording.stream().rate());
//! # Ok::<(), campon_phy::source::SourceError>(())
//! ```

mod capture;
mod compression;
mod contents;
mod datatype_name;
mod date;
mod error;
mod file_name;
mod formats;
pub mod gsmtap;
mod radio;
mod recorder;
mod recording;
mod saved;
mod sniff;
mod text;
mod transceiver;

use std::time::SystemTime;

pub use capture::Capture;
pub use error::SourceError;
pub use formats::Hints;
pub use radio::{Attached, Gain, Radio, RadioSettings, Staleness, capture_driver_output};
pub use recorder::Recorder;
pub use recording::Recording;
pub use saved::Saved;
pub use text::{encoding_notice, read_text, text_lines, unpacked};
pub use transceiver::{Burst, Transceiver};

pub use crate::datatype::Datatype;
use crate::datatype::Encoding;

/// One GMR-1 carrier at one sample a symbol is the least that holds anything.
const LOWEST_RATE: f64 = 23_400.0;
/// Twice the fastest receivers that have a profile.
const HIGHEST_RATE: f64 = 125e6;
const HIGHEST_FREQUENCY: f64 = 100e9;

/// What a run of samples is.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    rate: f64,
    usable_hz: f64,
    pub(crate) centre_hz: Option<f64>,
    pub(crate) datatype: Datatype,
    pub(crate) samples: Option<u64>,
    dbm_offset: Option<f32>,
    is_offset_estimated: bool,
    noise_figure_db: Option<f32>,
    start: Option<SystemTime>,
    is_from_file: bool,
}

impl Stream {
    /// Checks that the rate and frequency are usable. Without a frequency, carriers are known by their offset.
    pub fn new(rate: f64, centre_hz: Option<f64>, datatype: Datatype) -> Result<Self, SourceError> {
        if !(LOWEST_RATE..=HIGHEST_RATE).contains(&rate) {
            return Err(SourceError::RateOutOfRange(rate));
        }
        match centre_hz {
            Some(hz) if !(rate / 2.0..=HIGHEST_FREQUENCY).contains(&hz) => {
                Err(SourceError::FrequencyOutOfRange(hz))
            }
            _ => Ok(Self {
                rate,
                usable_hz: rate,
                centre_hz,
                datatype,
                samples: None,
                dbm_offset: None,
                is_offset_estimated: false,
                noise_figure_db: None,
                start: None,
                is_from_file: false,
            }),
        }
    }

    /// Samples a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The width about the centre that is of use. It is the whole rate unless the receiver's filter is known.
    pub fn usable_hz(&self) -> f64 {
        self.usable_hz
    }

    /// The frequency that the receiver was tuned to at the start, if it is known.
    pub fn centre_hz(&self) -> Option<f64> {
        self.centre_hz
    }

    /// How each sample is stored.
    pub fn datatype(&self) -> Datatype {
        self.datatype
    }

    /// What to add to dBFS for dBm, if the receiver was calibrated.
    pub fn dbm_offset(&self) -> Option<f32> {
        self.dbm_offset
    }

    /// Whether that rests on the receiver's noise figure, and not on a signal of known level.
    pub fn is_offset_estimated(&self) -> bool {
        self.is_offset_estimated
    }

    /// The receiver's noise figure, if it is known.
    pub fn noise_figure_db(&self) -> Option<f32> {
        self.noise_figure_db
    }

    /// When the first sample was taken, if a recording or its name says so in UTC.
    pub fn start(&self) -> Option<SystemTime> {
        self.start
    }

    /// Whether the samples are read from a file, and so were taken earlier.
    pub fn is_from_file(&self) -> bool {
        self.is_from_file
    }

    /// Whether `other` has the same rate, frequency and datatype, as the next part of a recording would.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.rate, self.centre_hz, self.datatype) == (other.rate, other.centre_hz, other.datatype)
    }

    /// How long it lasts, if that is known.
    pub fn seconds(&self) -> Option<f64> {
        self.samples.map(|samples| samples as f64 / self.rate)
    }
}

/// A place where the samples do not continue: a retune, a change of gain, or a loss.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Break {
    /// How much time is missing.
    pub seconds: f64,
    /// Whether that is known to the sample. If not, every signal has to be found again.
    pub counted: bool,
    /// The centre frequency from here on, if it may have changed.
    pub centre_hz: Option<f64>,
    /// The gain from here on, against that at the start, if it may have changed.
    pub gain_db: Option<f32>,
}

impl Break {
    /// A gap of exactly this long.
    pub fn counted(seconds: f64) -> Self {
        Self { seconds, counted: true, centre_hz: None, gain_db: None }
    }

    /// A gap of about this long.
    pub fn estimated(seconds: f64) -> Self {
        Self { counted: false, ..Self::counted(seconds) }
    }
}

/// What one read gave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Chunk {
    /// This many bytes of samples, which need not end on a whole one.
    Bytes(usize),
    /// The next samples do not continue the last.
    Break(Break),
    /// There is no more.
    End,
}

/// Something that produces samples.
pub trait Source: Send {
    /// What the samples are.
    fn stream(&self) -> &Stream;

    /// Waits for the next samples and puts them at the start of `buffer`, which must hold at least one.
    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError>;
}
