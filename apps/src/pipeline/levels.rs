//! From dBFS, which a receiver measures, to dBm, which cell selection needs.

use campon_hw_profiles::Profile;
use campon_phy::source::Stream;
use campon_phy::{Level, OwnNoise};

use crate::record::Units;

/// Thermal noise at room temperature.
const NOISE_DBM_PER_HZ: f32 = -174.0;

/// How dBFS relates to dBm.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Calibration {
    /// dBm is dBFS plus this.
    Offset(f32),
    /// Nothing is calibrated. The receiver's own noise is taken to be thermal noise through this noise figure, which
    /// makes every level an estimate.
    NoiseFigure(f32),
    /// dBm is dBFS plus this, which was itself estimated in that way.
    EstimatedOffset(f32),
}

impl Default for Calibration {
    fn default() -> Self {
        Self::NoiseFigure(8.0)
    }
}

impl Calibration {
    /// What a radio's profile, or a recording made with one, says.
    pub(super) fn of_stream(stream: &Stream) -> Self {
        match (stream.dbm_offset(), stream.noise_figure_db()) {
            (Some(offset), _) => Self::of_offset(offset, stream.is_offset_estimated()),
            (None, Some(figure)) => Self::NoiseFigure(figure),
            (None, None) => Self::default(),
        }
    }

    /// What it makes of an input's levels. An input that `is_demodulated` has blocks and dBm, not samples.
    pub fn units(self, is_demodulated: bool) -> Units {
        Units { is_demodulated, is_estimated: !matches!(self, Self::Offset(_)), is_lower_bound: false }
    }

    /// What a receiver's profile says, at its usual gain.
    pub fn of(profile: &Profile) -> Self {
        match profile.dbm_offset {
            Some(offset) => Self::of_offset(offset, profile.dbm_offset_estimated),
            None => Self::NoiseFigure(profile.noise_figure_db),
        }
    }

    fn of_offset(offset: f32, is_estimated: bool) -> Self {
        if is_estimated { Self::EstimatedOffset(offset) } else { Self::Offset(offset) }
    }
}

/// What makes all of a run's levels dBm. An estimate is corrected whenever a quieter floor is seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scale {
    /// What to add to dBFS.
    pub dbm_offset: f32,
    /// Signals have always hidden the receiver's own noise, so the true levels are higher by an unknown amount.
    pub is_lower_bound: bool,
}

/// Keeps one scale for all cells, so that their levels stay comparable.
pub(super) struct ScaleKeeper {
    calibration: Calibration,
    scale: Option<Scale>,
}

impl ScaleKeeper {
    pub(super) fn new(calibration: Calibration) -> Self {
        let scale = match calibration {
            Calibration::Offset(dbm_offset) | Calibration::EstimatedOffset(dbm_offset) => {
                Some(Scale { dbm_offset, is_lower_bound: false })
            }
            Calibration::NoiseFigure(_) => None,
        };
        Self { calibration, scale }
    }

    pub(super) fn scale(&self) -> Option<Scale> {
        self.scale
    }

    /// Takes what a `level` says of the receiver's own noise, and returns the scale if that has changed it.
    pub(super) fn note_level(&mut self, level: &Level) -> Option<Scale> {
        self.estimate(level.noise_dbfs_per_hz?, level.is_noise_hidden)
    }

    /// The same for what the receiver says by itself.
    pub(super) fn note_own_noise(&mut self, noise: OwnNoise) -> Option<Scale> {
        self.estimate(noise.dbfs_per_hz, noise.is_hidden)
    }

    fn estimate(&mut self, noise_dbfs_per_hz: f32, is_hidden: bool) -> Option<Scale> {
        let Calibration::NoiseFigure(figure) = self.calibration else { return None };
        let scale =
            Scale { dbm_offset: NOISE_DBM_PER_HZ + figure - noise_dbfs_per_hz, is_lower_bound: is_hidden };
        (self.scale.replace(scale) != Some(scale)).then_some(scale)
    }
}
