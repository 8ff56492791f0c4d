//! From dBFS, which a receiver measures, to dBm, which cell selection needs.

use std::collections::VecDeque;

use campon_hw_profiles::Profile;
use campon_phy::Level;
use campon_phy::source::Stream;

use crate::record::Units;

/// Thermal noise at room temperature.
const NOISE_DBM_PER_HZ: f32 = -174.0;
/// Readings of the noise floor that the estimate rests on.
const READINGS: usize = 128;

/// How dBFS relates to dBm.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Calibration {
    /// dBm is dBFS plus this.
    Offset(f32),
    /// Nothing is calibrated. The noise floor is taken to be thermal noise through a receiver with this
    /// noise figure, which makes every level an estimate.
    NoiseFigure(f32),
}

impl Default for Calibration {
    fn default() -> Self {
        Self::NoiseFigure(8.0)
    }
}

impl Calibration {
    /// What a radio's profile, or a recording made with one, says.
    pub(super) fn of_stream(stream: &Stream) -> Self {
        stream
            .dbm_offset()
            .map(Self::Offset)
            .or(stream.noise_figure_db().map(Self::NoiseFigure))
            .unwrap_or_default()
    }

    /// What it makes of an input's levels. An input that `is_demodulated` has blocks and dBm, not samples.
    pub fn units(self, is_demodulated: bool) -> Units {
        Units { is_demodulated, is_estimated: matches!(self, Self::NoiseFigure(_)) }
    }

    /// What a receiver's profile says, at its usual gain.
    pub fn of(profile: &Profile) -> Self {
        profile.dbm_offset.map_or(Self::NoiseFigure(profile.noise_figure_db), Self::Offset)
    }
}

/// Keeps one offset for all cells, so that their levels stay comparable.
pub(super) struct Scale {
    calibration: Calibration,
    floors: VecDeque<f32>,
    offset: Option<f32>,
}

impl Scale {
    pub(super) fn new(calibration: Calibration) -> Self {
        let offset = if let Calibration::Offset(offset) = calibration { Some(offset) } else { None };
        Self { calibration, floors: VecDeque::new(), offset }
    }

    pub(super) fn learn(&mut self, level: &Level) {
        let (Calibration::NoiseFigure(figure), Some(floor)) = (self.calibration, level.noise_dbfs_per_hz)
        else {
            return;
        };
        self.floors.truncate(READINGS - 1);
        self.floors.push_front(floor);
        // Crowded spectrum and lowered gain both raise the floor, so the quieter readings are the true ones.
        let mut floors = Vec::from(self.floors.clone());
        let (_, quiet, _) = floors.select_nth_unstable_by(self.floors.len() / 4, f32::total_cmp);
        self.offset = Some(NOISE_DBM_PER_HZ + figure - *quiet);
    }

    pub(super) fn offset(&self) -> Option<f32> {
        self.offset
    }
}
