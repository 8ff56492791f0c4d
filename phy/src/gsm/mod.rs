//! The GSM downlink: from FCCH tones to BCCH blocks, and the modulator that makes them.

mod acquisition;
mod bcch;
mod beneath;
pub(crate) mod burst;
mod cadence;
mod cancellation;
mod candidate;
mod channel;
pub(crate) mod channel_map;
pub(crate) mod coding;
mod demodulator;
mod downconverter;
mod equalizer;
mod extension;
mod fcch;
mod frame_meter;
mod intermodulation;
mod joint;
mod modulator;
mod paths;
mod quality;
mod sch;
mod search;
mod side;
mod toneless;
mod track;
mod two_paths;
mod wanted_burst;
mod watch;

pub(crate) use bcch::is_system_information;
#[cfg(feature = "bench")]
pub(crate) use equalizer::{Effort, equalize};
pub(crate) use modulator::Downlink;
pub(crate) use search::CellSearch;

use crate::System;
use crate::multiplex::frame;
use crate::tracking::AirInterface;

pub(crate) const AIR: AirInterface = AirInterface {
    system: System::Gsm,
    symbol_rate: frame::SYMBOL_RATE,
    block_seconds: 200e-6,
    filter_reach_seconds: 18e-6,
    batch_seconds: 0.02,
    // Three frames; and far enough to reach the BCCH block that went by just before the first FCCH.
    history_seconds: [0.0139, 0.048],
    brisk_seconds: 0.25,
    clock_period: frame::HYPERFRAME as f64 * frame::FRAME_SECONDS,
    twin_reach_hz: 350e3,
    tone_hz: Some(fcch::TONE_HZ),
    jitter_symbols: 1.2,
    largest_ppm: 150.0,
};
