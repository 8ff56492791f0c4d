//! The GMR-1 downlink: from FCCH chirps to BCCH blocks, and the modulator that makes them.
//!
//! The texts of GMR-1 05.002 to 05.004 were not available. The formats are those that osmo-gmr receives, and
//! are checked against its output.

pub(crate) mod burst;
pub(crate) mod coding;
mod demodulator;
mod fcch;
mod modulator;
mod peaks;
mod search;
mod track;
#[cfg(test)]
mod vectors;

pub(crate) use modulator::Downlink;
pub(crate) use search::BeamSearch;

use crate::System;
use crate::tracking::AirInterface;

const SYMBOL_RATE: f64 = 23_400.0;
const SYMBOL_SECONDS: f64 = 1.0 / SYMBOL_RATE;
/// Eight frames of 936 symbols, in which a beam sends one FCCH and one BCCH burst.
const PERIOD_SYMBOLS: usize = 7488;
const PERIOD_SECONDS: f64 = PERIOD_SYMBOLS as f64 * SYMBOL_SECONDS;
/// The BCCH burst starts two frames after the FCCH does.
const BCCH_DELAY_SYMBOLS: usize = 1872;
const ROLL_OFF: f64 = 0.35;

pub(crate) const AIR: AirInterface = AirInterface {
    system: System::Gmr1,
    symbol_rate: SYMBOL_RATE,
    block_seconds: 2.4e-3,
    filter_reach_seconds: 5.0 * SYMBOL_SECONDS,
    batch_seconds: 0.04,
    // Far enough to reach the BCCH burst that went by before the first FCCH.
    history_seconds: [0.26; 2],
    // The search reads only the latest batch.
    brisk_seconds: f64::INFINITY,
    clock_period: PERIOD_SECONDS,
    twin_reach_hz: 15e3,
    tone_hz: None,
    jitter_symbols: 0.12,
    largest_ppm: 100.0,
};
