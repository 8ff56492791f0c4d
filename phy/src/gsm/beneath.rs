//! Looking beneath strong cells for others on their carriers.
//!
//! A cell more than about 10 dB down shows no tone through the stronger one's modulation. So now and then a
//! strong cell is taken away for as long as the gap between two FCCHs. That costs as much as following the cell
//! for seconds, so the cells take turns.

use std::collections::VecDeque;
use std::ops::Range;

use super::frame::{FRAME_SECONDS, SYMBOL_RATE};
use crate::tracking::{Lock, Rival, Scope};

/// The least time from one look to the next.
const PAUSE_SECONDS: f64 = 1.0;
/// The first look waits this long, for the cells that need none to be found.
const FIRST_SECONDS: f64 = 0.5;
/// The same beneath one cell.
const REST_SECONDS: f64 = 2.0;
/// The Es/N0 below which a cell cannot hide one that could be read.
const LEAST_SNR: f32 = 16.0;
/// The longest gap between FCCHs, and the SCH's frame after it.
const FRAMES: f64 = 12.25;
const REMEMBERED: usize = 256;

#[derive(Default)]
pub(super) struct Turns {
    /// The frequency and time of the latest look beneath each cell, newest first.
    looks: VecDeque<(f64, f64)>,
}

impl Turns {
    /// The cell to look beneath now, if it is time, and when a tone that is to be of use may start.
    pub(super) fn next(&mut self, scope: &Scope) -> Option<(Rival, Range<f64>)> {
        let spectrogram = scope.spectrogram;
        let (start, now) = (spectrogram.end - FRAMES * FRAME_SECONDS, spectrogram.end);
        let due = self.looks.front().map_or(FIRST_SECONDS, |look| look.1 + PAUSE_SECONDS);
        if start < spectrogram.start() || now < due {
            return None;
        }
        let noise_density = scope.noise_floor.density()?;
        let is_of = |look: &(f64, f64), lock: &Lock| (look.0 - lock.hz.value).abs() < 20e3;
        let rested = |lock: &Lock| {
            self.looks.iter().find(|look| is_of(look, lock)).map_or(f64::MAX, |look| now - look.1)
        };
        let locks = scope.tracks.iter().map(|track| track.lock());
        let lock = locks
            .filter(|lock| {
                lock.is_heard() && !lock.rival.is_some_and(|rival| rival.is_stronger) && !lock.mirrored
            })
            .filter(|lock| lock.power > LEAST_SNR * noise_density * SYMBOL_RATE as f32)
            .filter(|lock| {
                spectrogram.covers(lock.hz.value, SYMBOL_RATE / 2.0) && rested(lock) > REST_SECONDS
            })
            .max_by(|a, b| rested(a).total_cmp(&rested(b)).then(a.power.total_cmp(&b.power)))?;
        self.looks.retain(|look| !is_of(look, lock));
        self.looks.push_front((lock.hz.value, now));
        self.looks.truncate(REMEMBERED);
        Some((Rival::of(lock), start..start + 11.0 * FRAME_SECONDS))
    }
}
