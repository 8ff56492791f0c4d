//! Looking beneath strong cells for others on their carriers.
//!
//! A cell more than about 10 dB down shows no tone through the stronger one's modulation. So now and then the
//! cells on a carrier are taken away for as long as the gap between two FCCHs. That costs as much as following them
//! for seconds, so the carriers take turns. The times and thresholds are our own policy.

use std::collections::VecDeque;
use std::ops::Range;

use super::burst::Format;
use super::candidate::Candidate;
use super::coding::Sch;
use super::downconverter::Downconverter;
use super::sch::{LONGEST_REACH, locate};
use super::wanted_burst::WantedBurst;
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, SYMBOL_RATE, SYMBOL_SECONDS, Slot};
use crate::tracking::{Interferers, Lock, Scope, Tuning};

/// The least time from one look to the next.
const PAUSE_SECONDS: f64 = 1.0;
/// The first look waits this long, for the cells that need none to be found.
const FIRST_SECONDS: f64 = 0.5;
/// The time between looks on one carrier: the first few since its cells were last others, and the rest.
const REST_SECONDS: [f64; 2] = [2.0, 6.0];
const EAGER_LOOKS: u32 = 4;
/// The Es/N0 below which a cell cannot hide one that could be read.
const LEAST_SNR: f32 = 16.0;
/// The longest gap between FCCHs, and what must follow a tone for its SCH to be read.
const LOOK_SECONDS: f64 = 11.0 * FRAME_SECONDS;
const SEQUEL_SECONDS: f64 = 1.5 * FRAME_SECONDS;
const REMEMBERED: usize = 256;
/// Looks whose frequencies differ by less than this are on one carrier.
const SAME_CARRIER_HZ: f64 = 20e3;
/// What is left of a synchronised cell's training sequence scores this much or more, once the stronger cell's fit has
/// taken the part that the two have in common.
const LEAST_REMAINDER_SCORE: f32 = 5.0;

/// A look beneath the cells of one carrier, or the part of it that one batch holds.
pub(super) struct Look {
    pub(super) tuning: Tuning,
    pub(super) interferers: Interferers,
    /// When a tone that is to be of use may start.
    pub(super) during: Range<f64>,
}

/// The latest look on a carrier.
struct Turn {
    hz: f64,
    time: f64,
    /// The cells that were taken away, and how many looks in a row have had those.
    bsics: Vec<u8>,
    looks: u32,
}

#[derive(Default)]
pub(super) struct Turns {
    /// Newest first.
    past: VecDeque<Turn>,
    /// What is left of the present look.
    open: Option<Look>,
}

impl Turns {
    /// What is to be looked at now, if anything is.
    pub(super) fn next(&mut self, scope: &Scope) -> Option<Look> {
        let look = self.open.take().or_else(|| self.begin(scope))?;
        let end = look.during.end.min(scope.spectrogram.end - SEQUEL_SECONDS);
        self.open = (end < look.during.end).then_some(Look { during: end..look.during.end, ..look });
        Some(Look { during: look.during.start..end, ..look }).filter(|part| !part.during.is_empty())
    }

    pub(super) fn restart(&mut self) {
        self.open = None;
    }

    fn begin(&mut self, scope: &Scope) -> Option<Look> {
        let (spectrogram, now) = (scope.spectrogram, scope.spectrogram.end);
        // A radio that sweeps may stay no longer than a look lasts, so it starts as far back as it can.
        let start = spectrogram.start().max(now - SEQUEL_SECONDS - LOOK_SECONDS);
        let due = self.past.front().map_or(FIRST_SECONDS, |turn| turn.time + PAUSE_SECONDS);
        if scope.watched_since.is_none() || now - spectrogram.origin < LOOK_SECONDS || now < due {
            return None;
        }
        let least_power = LEAST_SNR * scope.noise_floor.density()? * SYMBOL_RATE as f32;
        let strong = || scope.tracks.iter().map(|track| track.lock()).filter(|lock| lock.power > least_power);
        let on_carrier_of =
            |lock: &Lock| Interferers::among(strong().filter_map(Lock::as_interferer), lock.hz.value, 0.0);
        let bsics_of = |cells: Interferers| cells.iter().map(|cell| cell.bsic).collect::<Vec<u8>>();
        let is_of = |turn: &Turn, lock: &Lock| (turn.hz - lock.hz.value).abs() < SAME_CARRIER_HZ;
        let looks_so_far = |lock: &Lock| {
            let turn = self
                .past
                .iter()
                .find(|turn| is_of(turn, lock) && turn.bsics == bsics_of(on_carrier_of(lock)));
            turn.map_or(0, |turn| turn.looks)
        };
        let rested = |lock: &Lock| {
            self.past.iter().find(|turn| is_of(turn, lock)).map_or(f64::MAX, |turn| now - turn.time)
        };
        let lock = strong()
            .filter(|lock| {
                lock.is_heard() && !lock.mirrored && spectrogram.covers(lock.hz.value, SYMBOL_RATE / 2.0)
            })
            .filter(|lock| rested(lock) > REST_SECONDS[0])
            .filter(|lock| rested(lock) > REST_SECONDS[1] || looks_so_far(lock) < EAGER_LOOKS)
            .max_by(|a, b| rested(a).total_cmp(&rested(b)).then(a.power.total_cmp(&b.power)))?;

        let interferers = on_carrier_of(lock);
        let turn = Turn {
            hz: lock.hz.value,
            time: now,
            bsics: bsics_of(interferers),
            looks: looks_so_far(lock) + 1,
        };
        self.past.retain(|turn| !is_of(turn, lock));
        self.past.push_front(turn);
        self.past.truncate(REMEMBERED);
        Some(Look { tuning: lock.tuning(), interferers, during: start..start + LOOK_SECONDS })
    }
}

impl Look {
    /// A cell of a synchronised network has no tone of its own to be found by. Its SCH comes with the strongest cell's,
    /// and is looked for there.
    pub(super) fn candidate_in_step(
        &self,
        ddc: &mut Downconverter,
        spectrogram: &Spectrogram,
    ) -> Option<(Candidate, Sch)> {
        let clock = self.interferers.iter().next()?.clock;
        let first = (clock.at(self.during.start) / FRAME_SECONDS).ceil() as i64;
        let frame = (first..).find(|&frame| FrameNumber::new(frame).slot() == Slot::Sch)?;
        let expected = clock.timing.arrival(frame as f64 * FRAME_SECONDS - clock.epoch).value;
        if !self.during.contains(&expected) {
            return None;
        }
        let (format, symbols) = (Format::SYNCHRONISATION, Format::SYNCHRONISATION.training_symbols());

        ddc.interferers = self.interferers;
        let remainder = locate(ddc, spectrogram, self.tuning, expected, &symbols, LONGEST_REACH).arrival();
        if remainder.score < LEAST_REMAINDER_SCORE {
            return None;
        }
        ddc.wanted =
            Some(WantedBurst { time: expected + remainder.lateness * SYMBOL_SECONDS, format, symbols });
        let arrival = locate(ddc, spectrogram, self.tuning, expected, &symbols, LONGEST_REACH).arrival();
        let candidate = Candidate::new(ddc, spectrogram, self.tuning, expected, arrival);
        ddc.wanted = None;
        // An echo has the colour code of its cell.
        let is_another = |sch: &Sch| self.interferers.iter().all(|cell| cell.bsic != sch.bsic);
        // The other cell's guard period takes some bits with it, but a frame number does not agree by chance.
        let is_real = |sch: &Sch| sch.frame == FrameNumber::new(frame) || candidate.proves(*sch);
        let sch = candidate.decode([]).filter(|sch| is_another(sch) && is_real(sch))?;
        Some((candidate, sch))
    }
}
