//! What kind of terminal the engine is.

use campon_l2::Position;

use crate::Rules;

/// With the 9 dB that a Thuraya beam was heard to add, the threshold is about where blocks stop decoding.
const BEAM_FLOOR_DBM: f32 = -133.0;

/// The terminal's fixed properties.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Which specifications it follows.
    pub rules: Rules,
    /// Fixes every random choice.
    pub seed: u64,
    /// For a terminal that only receives: every location update is taken to succeed, and nothing is sent.
    pub assume_registration: bool,
    /// Its power class, in every GSM band that has one of this number. Elsewhere, and by default, it is a
    /// handheld: class 4 up to 900 MHz, class 1 above.
    pub power_class: Option<u8>,
    /// Where it is, which helps to choose among spot beams.
    pub position: Option<Position>,
    /// The level from which a beam's RXLEV_SELECT_MIN counts.
    pub beam_floor_dbm: f32,
    /// The level above which a beam makes its network one of "sufficient" or "high" quality.
    pub beam_sufficient_dbm: f32,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            rules: Rules::Gsm,
            seed: 0,
            assume_registration: false,
            power_class: None,
            position: None,
            beam_floor_dbm: BEAM_FLOOR_DBM,
            beam_sufficient_dbm: BEAM_FLOOR_DBM,
        }
    }
}
