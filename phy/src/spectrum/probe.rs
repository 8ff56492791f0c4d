//! The time structure that tells other systems apart, in a slice about one GSM channel wide. Nothing is decoded.
//!
//! | System | What shows it |
//! |---|---|
//! | LTE, and NR or NB-IoT with the same 15 kHz subcarriers | Each symbol begins with a copy of its end (TS 36.211 clause 6.12) |
//! | UMTS | Its pilot is the same in every frame of 10 ms (TS 25.213 clause 5.2.2) |
//! | GMSK | Its square has two lines, one symbol rate apart |
//!
//! Each measure is set against the same one at a lag or a period that no system has, so that a tone or a narrow
//! signal passes for none. The thresholds are our own policy.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::dsp::filter::{kaiser, response_of, sinc};
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, energy, phasor};
use crate::gsm;
use crate::multiplex::frame::SYMBOL_RATE;

/// At this rate LTE's symbol, slot and frame are whole numbers of samples.
const RATE: f64 = 480e3;
const CUTOFF_HZ: f64 = 110e3;
const KAISER_SHAPE: f64 = 3.5;
/// How much of the latest input is examined, and the least that will do.
const SECONDS: f64 = 0.02;
const MIN_SECONDS: f64 = 0.012;

/// An OFDM symbol without its prefix, and a slot of seven with theirs, in samples.
const USEFUL_SAMPLES: usize = 32;
const SLOT_SAMPLES: usize = 240;
const SYMBOLS_A_SLOT: f64 = 7.0;
const CONTROL_PERIODS: [usize; 2] = [233, 247];
/// The prefixes are short, so these harmonics of the symbol rate are about equally strong.
const HARMONICS: [f64; 6] = [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0];
/// They must be this many times as strong as their controls; and for few readings this much more, over the root of
/// their number.
const OFDM_RATIO: f32 = 2.0;
const OFDM_CHANCE: f32 = 4.5;

const FRAME_SAMPLES: usize = 4800;
const CONTROL_LAG: usize = 4469;
/// The square of the share of the power that must repeat. A pilot has about a tenth of a loaded carrier's.
const MIN_REPEATING: f32 = 0.07 * 0.07;
const REPEATING_RATIO: f32 = 4.0;

/// The square is transformed in pieces of about one timeslot, since each burst may have a phase of its own.
const SQUARE_BINS: usize = 256;
const SQUARE_BIN_HZ: f64 = RATE / SQUARE_BINS as f64;
/// How far from a slice's centre a GMSK carrier is looked for.
const GMSK_REACH_HZ: f64 = 56e3;
/// A line is set against the bins at these distances from it.
const SURROUNDINGS: std::ops::Range<i64> = 3..11;
/// Both lines must be this many times as high; and for few readings this much more, over the root of their number.
const LINE_RATIO: f32 = 1.4;
const LINE_CHANCE: f32 = 1.0;
/// A signal that repeats itself, such as LTE with no load, has a whole comb of lines. GMSK has no more than this many
/// that are half as high as its two, with those that its neighbours add.
const MAX_LINES: usize = 6;

#[derive(Clone)]
pub(super) struct Probe {
    tap: Tap,
    fft: Arc<dyn Fft<f32>>,
    samples: Vec<C32>,
}

/// A measure, and its control.
#[derive(Clone, Copy, Default)]
struct Measure {
    value: f32,
    control: f32,
}

/// What one or more readings of a slice show. Each has the same weight, however strong it was.
#[derive(Clone)]
pub(super) struct Structure {
    readings: f32,
    prefixes: Measure,
    frames: Measure,
    /// The power spectrum of the square, in FFT order.
    square: Box<[f32; SQUARE_BINS]>,
}

/// The structures of slices, by the frequency of their centre in whole hertz.
#[derive(Default)]
pub(super) struct Slices(BTreeMap<i64, Structure>);

impl Slices {
    pub(super) fn add(&mut self, hz: f64, structure: Structure) {
        match self.0.get_mut(&(hz.round() as i64)) {
            Some(known) => known.add(&structure),
            None => _ = self.0.insert(hz.round() as i64, structure),
        }
    }

    pub(super) fn into_structures(self) -> impl Iterator<Item = (f64, Structure)> {
        self.0.into_iter().map(|(hz, structure)| (hz as f64, structure))
    }

    /// The frequencies of the GMSK carriers that they show. One may be shown by two slices.
    pub(super) fn gmsk_carriers_hz(&self) -> Vec<f64> {
        self.0.iter().filter_map(|(&hz, structure)| Some(hz as f64 + structure.gmsk_offset_hz()?)).collect()
    }

    /// All that was seen in the slices whose centre is `within` these frequencies, taken together.
    pub(super) fn pooled(&self, within: std::ops::Range<f64>) -> Option<Structure> {
        let mut structures =
            self.0.range(within.start as i64..=within.end as i64).map(|(_, structure)| structure);
        let mut sum = structures.next()?.clone();
        structures.for_each(|structure| sum.add(structure));
        Some(sum)
    }
}

impl Probe {
    pub(super) fn new(layout: Layout) -> Self {
        let reach = gsm::AIR.filter_reach_seconds;
        let filter = response_of(|t| sinc(2.0 * CUTOFF_HZ * t) * kaiser(t / reach, KAISER_SHAPE), reach);
        Self {
            tap: Tap::new(layout, RATE, filter),
            fft: FftPlanner::new().plan_fft_forward(SQUARE_BINS),
            samples: Vec::new(),
        }
    }

    /// Examines the latest samples about `hz`, if there are enough and they are not all zero.
    pub(super) fn examine(&mut self, spectrogram: &Spectrogram, hz: f64) -> Option<Structure> {
        let start = spectrogram.start().max(spectrogram.end - SECONDS);
        if spectrogram.end - start < MIN_SECONDS {
            return None;
        }
        self.samples.resize(((spectrogram.end - start) * RATE) as usize, C32::ZERO);
        self.tap.read(spectrogram, hz, start, 1.0 / RATE, &mut self.samples);
        let power = energy(&self.samples) / self.samples.len() as f32;
        if !power.is_normal() {
            return None;
        }
        for sample in &mut self.samples {
            *sample /= power.sqrt();
        }
        let samples = &self.samples;
        Some(Structure {
            readings: 1.0,
            prefixes: prefixes(samples),
            frames: Measure {
                value: repeating(samples, FRAME_SAMPLES),
                control: repeating(samples, CONTROL_LAG),
            },
            square: spectrum_of_square(samples, &*self.fft),
        })
    }
}

fn prefixes(samples: &[C32]) -> Measure {
    let products: Vec<C32> =
        samples.iter().zip(&samples[USEFUL_SAMPLES..]).map(|(a, b)| a * b.conj()).collect();
    let controls: f32 = CONTROL_PERIODS.iter().map(|&period| power_at_symbol_rate(&products, period)).sum();
    Measure {
        value: power_at_symbol_rate(&products, SLOT_SAMPLES),
        control: controls / CONTROL_PERIODS.len() as f32,
    }
}

/// The power that `products` have at the harmonics of the symbol rate, if a slot is `period` samples long.
fn power_at_symbol_rate(products: &[C32], period: usize) -> f32 {
    let mut slot = vec![C32::ZERO; period];
    for products in products.chunks_exact(period) {
        for (sum, product) in slot.iter_mut().zip(products) {
            *sum += product;
        }
    }
    let mut power = 0.0;
    for harmonic in HARMONICS {
        let step = phasor(harmonic * SYMBOLS_A_SLOT / period as f64);
        power += slot.iter().fold(C32::ZERO, |sum, &product| sum * step + product).norm_sqr();
    }
    power / products.len() as f32
}

/// The square of the correlation of `samples`, which have unit power, with themselves `lag` later.
fn repeating(samples: &[C32], lag: usize) -> f32 {
    let later = &samples[lag..];
    let sum: C32 = samples.iter().zip(later).map(|(a, b)| a * b.conj()).sum();
    (sum / later.len() as f32).norm_sqr()
}

fn spectrum_of_square(samples: &[C32], fft: &dyn Fft<f32>) -> Box<[f32; SQUARE_BINS]> {
    let whole_pieces = samples.len() / SQUARE_BINS * SQUARE_BINS;
    let mut square: Vec<C32> = samples[..whole_pieces].iter().map(|sample| sample * sample).collect();
    fft.process(&mut square);
    let mut spectrum = Box::new([0.0; SQUARE_BINS]);
    for piece in square.chunks(SQUARE_BINS) {
        for (power, bin) in spectrum.iter_mut().zip(piece) {
            *power += bin.norm_sqr();
        }
    }
    spectrum
}

impl Measure {
    fn add(&mut self, other: Self) {
        self.value += other.value;
        self.control += other.control;
    }
}

impl Structure {
    pub(super) fn add(&mut self, other: &Self) {
        self.readings += other.readings;
        self.prefixes.add(other.prefixes);
        self.frames.add(other.frames);
        for (sum, power) in self.square.iter_mut().zip(other.square.iter()) {
            *sum += power;
        }
    }

    /// Turns it into what it would be with the spectrum reversed.
    pub(super) fn mirror(&mut self) {
        self.square[1..].reverse();
    }

    pub(super) fn is_ofdm(&self) -> bool {
        self.prefixes.value > (OFDM_RATIO + OFDM_CHANCE / self.readings.sqrt()) * self.prefixes.control
    }

    pub(super) fn is_lte_or_umts(&self) -> bool {
        self.is_ofdm() || self.repeats_in_frames()
    }

    /// Whether most of its power is OFDM, and not just a carrier's shoulder in the noise.
    pub(super) fn is_mostly_ofdm(&self) -> bool {
        self.prefixes.value > (OFDM_RATIO + OFDM_CHANCE) * self.prefixes.control
    }

    /// UMTS does, and so does even a faint trace of LTE.
    pub(super) fn repeats_in_frames(&self) -> bool {
        let Measure { value, control } = self.frames;
        value > MIN_REPEATING * self.readings && value > REPEATING_RATIO * control
    }

    /// How far above the slice's centre a GMSK carrier is, if there is one.
    fn gmsk_offset_hz(&self) -> Option<f64> {
        let half_rate = (SYMBOL_RATE / 2.0 / SQUARE_BIN_HZ).round() as i64;
        let reach = (2.0 * GMSK_REACH_HZ / SQUARE_BIN_HZ) as i64;
        let contrast = |centre: i64| self.line_at(centre - half_rate).min(self.line_at(centre + half_rate));
        let centre = (-reach..=reach).max_by(|&a, &b| contrast(a).total_cmp(&contrast(b)))?;
        // Squaring has doubled the offset. A line is taken from two bins, and so lies between them.
        let offset_hz = (centre as f64 + 0.5) * SQUARE_BIN_HZ / 2.0;
        let stands_out = contrast(centre) > LINE_RATIO + LINE_CHANCE / self.readings.sqrt();
        (stands_out && self.lines_above((1.0 + contrast(centre)) / 2.0) <= MAX_LINES).then_some(offset_hz)
    }

    fn lines_above(&self, contrast: f32) -> usize {
        let is_above = |bin: i64| self.line_at(bin) > contrast;
        (0..SQUARE_BINS as i64).filter(|&bin| is_above(bin) && !is_above(bin - 1)).count()
    }

    /// How far the square's `bin` and the next stand above their surroundings.
    fn line_at(&self, bin: i64) -> f32 {
        let power = |bin: i64| self.square[bin.rem_euclid(SQUARE_BINS as i64) as usize];
        let surroundings: f32 =
            SURROUNDINGS.map(|distance| power(bin - distance) + power(bin + 1 + distance)).sum();
        (power(bin) + power(bin + 1)) * SURROUNDINGS.count() as f32 / surroundings
    }
}
