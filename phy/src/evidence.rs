//! What the receiver can say about where a signal is, and whether it is a cell, before its blocks are understood.

use crate::{Arfcn, SignalId};

/// Why a channel may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// The samples are not I and Q, so no frequency in them can be relied on.
    RealSamples,
    /// There was too little signal for burst timing to rule out a crystal error of whole channels.
    ShortTiming,
    /// Burst timing and the carriers' frequencies give different crystal errors.
    TimingDisagrees,
    /// The crystal seems so slow that samples may be going missing instead.
    SlowTiming,
    /// It lies between channels, where the others do not.
    OffRaster,
    /// It was heard only just after a retune, when the samples may have been from before that.
    AfterRetune,
    /// The capture states no channel.
    NotStated,
    /// The capture states none, and this one comes from the user or the file's name.
    Assumed,
    /// The capture states none, and this one is inferred from the cell's own lists.
    Inferred,
    /// The cells' own lists put them one channel from where the receiver does.
    ListsDisagree,
    /// The cell's own list has a channel that would fold onto this one, and not this one. Or it is faint, that list has
    /// not been read, and such a channel was never searched.
    MayBeAlias,
    /// What may be the same cell was heard at least as well on another channel.
    HeardElsewhere,
    /// Its bursts look like a product of two strong carriers that have mixed in the receiver, so there may be no cell here.
    Intermodulation,
}

/// The ways in which a receiver makes one cell look like two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Artefact {
    /// It lies a multiple of the sample rate away.
    Alias,
    /// It lies where the other would in samples from before a retune.
    Stale,
    /// It lies off the other's raster, as an image does that is read the wrong way round.
    Image,
    /// It is so much weaker that clipping could have made it, anywhere.
    Distortion,
}

/// Another signal with the same colour code and clock. Copies have those, but so do the sectors of one mast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Kin {
    /// The other signal.
    pub signal: SignalId,
    /// How this one could be a copy of it.
    pub artefact: Option<Artefact>,
}

impl Kin {
    /// Kinship known from elsewhere than the receiver.
    pub fn new(signal: SignalId, artefact: Option<Artefact>) -> Self {
        Self { signal, artefact }
    }
}

/// All that the receiver has found for and against a signal's channel. Each replaces the last.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Evidence {
    /// Why its channel may be wrong, gravest first.
    pub doubts: Vec<Doubt>,
    /// The signals that it may be a copy of, or that may be copies of it.
    pub kin: Vec<Kin>,
    /// The channels that the receiver's filter lets fold onto its own.
    pub folds: Vec<Arfcn>,
    /// One of those has never been searched, so an original there would be unknown.
    pub has_unsearched_fold: bool,
    /// How many seconds its clock is ahead of the input's, if its bursts number their frames.
    pub clock_lead: Option<f64>,
}
