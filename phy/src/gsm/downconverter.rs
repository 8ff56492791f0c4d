//! Reading a carrier's symbols, with other cells on the same carrier taken away.

use super::AIR;
use super::cancellation::{self, Margins};
use super::channel::{CENTRE_TAP, SAMPLES, Samples};
use super::wanted_burst::WantedBurst;
use crate::dsp::filter::{kaiser, response_of, sinc};
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, rotate};
use crate::multiplex::frame::{SYMBOL_RATE, SYMBOL_SECONDS};
use crate::tracking::{Interferers, Tuning};

/// Keeps nearly all of the signal, and little enough of the next carrier for the first decisions to be useful.
const CUTOFF_HZ: f64 = 108e3;
/// A carrier needs this much of the captured band on each side.
pub(crate) const HALF_WIDTH_HZ: f64 = 30e3;
/// How much later than a burst its samples must reach, in timeslots, for each interferer that is to be taken away.
pub(super) const SLOTS_AN_INTERFERER: f64 = 1.1;
/// The share of a GMSK signal's power that the channel filter passes.
pub(crate) const FILTER_GAIN: f32 = 0.94;

#[derive(Clone)]
pub(crate) struct Downconverter {
    pub(crate) tap: Tap,
    pub(crate) interferers: Interferers,
    /// The burst that is being read, if its time is known.
    pub(crate) wanted: Option<WantedBurst>,
    /// How far the channel filter is moved off the carrier, to keep a neighbour out.
    pub(crate) filter_shift_hz: f64,
}

impl Downconverter {
    pub(crate) fn new(layout: Layout) -> Self {
        let reach = AIR.filter_reach_seconds;
        let filter = response_of(|t| sinc(2.0 * CUTOFF_HZ * t) * kaiser(t / reach, 3.5), reach);
        Self {
            tap: Tap::new(layout, 2.0 * SYMBOL_RATE, filter),
            interferers: Interferers::default(),
            wanted: None,
            filter_shift_hz: 0.0,
        }
    }

    /// Reads a carrier at one sample a symbol from `start`, turned back by a quarter turn each symbol.
    pub(crate) fn read_symbols(
        &mut self,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        start: f64,
        out: &mut [C32],
    ) {
        let interferers = self.interferers;
        let interferers: Vec<_> =
            interferers.iter().filter(|it| it.tuning.mirrored == tuning.mirrored).collect();
        if interferers.is_empty() {
            return self.read_all(spectrogram, tuning, start, out);
        }
        let Margins { before, after } = cancellation::margins(&interferers, start, out.len());
        let (mut wide, start) =
            (vec![C32::ZERO; before + out.len() + after], start - before as f64 * SYMBOL_SECONDS);
        self.read_all(spectrogram, tuning, start, &mut wide);
        cancellation::cancel(&interferers, self.wanted.as_ref(), tuning.hz, start, &mut wide);
        copy_from(&wide, before, out);
    }

    /// Reads the burst whose first symbol arrives at `time`.
    pub(crate) fn read_burst(&mut self, spectrogram: &Spectrogram, tuning: Tuning, time: f64) -> Samples {
        let mut samples = [C32::ZERO; SAMPLES];
        self.read_symbols(spectrogram, tuning, time - CENTRE_TAP as f64 * SYMBOL_SECONDS, &mut samples);
        Samples::new(&samples)
    }

    /// Something that fills a buffer, from so many symbols before the burst that arrives at `time`.
    pub(super) fn reader<'a>(
        &'a mut self,
        spectrogram: &'a Spectrogram,
        tuning: Tuning,
        time: f64,
    ) -> impl FnOnce(usize, &mut [C32]) + 'a {
        move |lead, out| self.read_symbols(spectrogram, tuning, time - lead as f64 * SYMBOL_SECONDS, out)
    }

    /// Reads the burst at `time` with nothing taken away.
    pub(super) fn read_burst_as_received(
        &mut self,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        time: f64,
    ) -> Samples {
        let mut samples = [C32::ZERO; SAMPLES];
        self.read_all(spectrogram, tuning, time - CENTRE_TAP as f64 * SYMBOL_SECONDS, &mut samples);
        Samples::new(&samples)
    }

    /// Reads a carrier with nothing taken away.
    pub(super) fn read_all(
        &mut self,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        start: f64,
        out: &mut [C32],
    ) {
        Tuning { hz: tuning.hz + self.filter_shift_hz, ..tuning }.read(
            &mut self.tap,
            spectrogram,
            start,
            SYMBOL_SECONDS,
            out,
        );
        if self.filter_shift_hz != 0.0 {
            rotate(out, 0.0, self.filter_shift_hz * SYMBOL_SECONDS);
        }
        turn_back(out);
    }
}

/// Fills `out` with what was `read`, from the `first` symbol on. It gets the phase that reading from there would give it.
pub(super) fn copy_from(read: &[C32], first: usize, out: &mut [C32]) {
    let turn = [C32::ONE, C32::I, -C32::ONE, -C32::I][first % 4];
    for (out, sample) in out.iter_mut().zip(&read[first..]) {
        *out = sample * turn;
    }
}

/// Turns each sample back by a quarter turn more than the last.
fn turn_back(samples: &mut [C32]) {
    let (fours, rest) = samples.as_chunks_mut::<4>();
    for [_, first, second, third] in fours {
        (*first, *second, *third) = (C32::new(first.im, -first.re), -*second, C32::new(-third.im, third.re));
    }
    rotate(rest, 0.0, -0.25);
}
