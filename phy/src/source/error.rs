//! What can go wrong with an input, and what to do about it.

use std::io;
use std::path::{Path, PathBuf};

use super::{HIGHEST_RATE, LOWEST_RATE};

/// Why samples could not be had. Each message names the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// The operating system refused.
    #[error("cannot read {}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// The file is not what its format requires.
    #[error("{}: {problem}", path.display())]
    Malformed {
        /// The file.
        path: PathBuf,
        /// What is wrong, and how to mend it.
        problem: String,
    },
    /// There is not one sample.
    #[error("{} is empty: it holds no samples. Check the program that wrote it, and record again", .0.display())]
    Empty(PathBuf),
    /// Neither the caller, the header nor the name gives something essential.
    #[error("the {what} of {} is unknown{why}; give it with {flag}", path.display())]
    Missing {
        /// The file.
        path: PathBuf,
        /// What is missing.
        what: &'static str,
        /// Why a clue was not used, if there was one.
        why: String,
        /// The flag that supplies it, with an example.
        flag: &'static str,
    },
    /// The name is no datatype.
    #[error(
        "unknown datatype {0:?}; --datatype takes cu8, ci8 (cs8), ci16_le (cs16), \
         cf32_le (cf32) and SigMF's other complex types"
    )]
    UnknownDatatype(String),
    /// The datatype is real, not complex.
    #[error(
        "datatype {0:?} is real-valued, but campon needs I and Q; \
         record complex samples, or correct it with --datatype"
    )]
    RealSamples(String),
    /// The sample rate cannot be right.
    #[error("a sample rate of {0} S/s is outside the limits of {low} kS/s to {high} MS/s; \
        give the right one with --rate, such as --rate 2.4M", low = LOWEST_RATE / 1e3, high = HIGHEST_RATE / 1e6)]
    RateOutOfRange(f64),
    /// The centre frequency cannot be right.
    #[error("a centre frequency of {0} Hz cannot be right; give it with its unit, such as --freq 945.2M")]
    FrequencyOutOfRange(f64),
    /// A radio failed, or cannot do what was asked.
    #[error("{0}")]
    Radio(String),
    /// The file is of a kind that holds no samples, or that campon does not read.
    #[error("{}: {problem}", path.display())]
    #[non_exhaustive]
    Foreign {
        /// The file.
        path: PathBuf,
        /// What it is, and how to convert it.
        problem: &'static str,
    },
}

impl SourceError {
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::Io { path: path.into(), source }
    }

    pub(crate) fn malformed(path: &Path) -> impl Fn(String) -> Self {
        move |problem| Self::Malformed { path: path.into(), problem }
    }
}
