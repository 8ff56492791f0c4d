//! What is wrong with an input, and why nothing was found in it.

mod quadrature;

use std::collections::BTreeMap;

use self::quadrature::Quadrature;
pub use self::quadrature::RealSamples;
use crate::chain::Chain;
use crate::dsp::batch::HEAD_SAMPLES;
use crate::dsp::{C32, convert, decibels};
use crate::source::{Datatype, Stream};
use crate::{Band, Settings, System};

const FULL_SCALE: f32 = 0.99;
/// The share of samples at full scale above which clipping is to blame.
const CLIPPING: f32 = 0.02;
/// How far above the quietest part of the spectrum a signal must stand.
const RAISED_DB: f32 = 5.0;

/// What the input held, if not the broadcast carriers that were looked for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// Every sample has the same value.
    Constant,
    /// Too many samples are at full scale.
    Clipping,
    /// No channel that was asked for lies in the captured band.
    NoChannels,
    /// FCCH bursts come at intervals that would be right at this sample rate.
    WrongRate(f64),
    /// It is shorter than the time from one synchronisation burst to the next.
    TooShort,
    /// There is a signal, far wider than the system's carriers.
    Wideband {
        /// Its middle.
        centre_hz: f64,
        /// Its width.
        width_hz: f64,
    },
    /// There are this many narrow signals, but none is a broadcast carrier.
    OtherCarriers(usize),
    /// There is only noise.
    Noise,
}

/// What simple statistics say about some samples.
#[derive(Default)]
pub(crate) struct Census {
    pub(crate) samples: u64,
    at_full_scale: u64,
    /// Some sample differs from the one before.
    varies: bool,
    pub(crate) peak: f32,
}

impl Census {
    /// Adds the first few of the samples in `bytes`.
    pub(crate) fn add(&mut self, datatype: Datatype, bytes: &[u8]) {
        let mut samples = [C32::ZERO; HEAD_SAMPLES];
        let samples = &mut samples[..HEAD_SAMPLES.min(bytes.len() / datatype.sample_bytes())];
        let peak = convert::to_complex(datatype, bytes, samples).largest_square.sqrt();
        self.samples += samples.len() as u64;
        if peak >= FULL_SCALE {
            let sizes = samples.iter().map(|sample| sample.re.abs().max(sample.im.abs()));
            self.at_full_scale += sizes.filter(|&size| size >= FULL_SCALE).count() as u64;
        }
        self.varies |= samples.windows(2).any(|pair| pair[0] != pair[1]);
        self.peak = self.peak.max(peak);
    }

    /// The share at full scale. Floats that go beyond it evidently have none.
    pub(crate) fn clipped(&self) -> f32 {
        if self.peak > 1.01 { 0.0 } else { self.at_full_scale as f32 / self.samples.max(1) as f32 }
    }
}

/// Watches the input, to be able to explain an empty result.
pub(crate) struct Health {
    datatype: Datatype,
    census: Census,
    quadrature: Quadrature,
    /// Power density by frequency, over every tuning.
    spectrum: BTreeMap<i64, f32>,
}

impl Health {
    pub(crate) fn new(datatype: Datatype) -> Self {
        Self {
            datatype,
            census: Census::default(),
            quadrature: Quadrature::default(),
            spectrum: BTreeMap::new(),
        }
    }

    pub(crate) fn inspect(&mut self, batch: &[u8]) {
        self.census.add(self.datatype, batch);
        self.quadrature.add(self.datatype, batch);
    }

    pub(crate) fn real_samples(&self) -> Option<RealSamples> {
        self.quadrature.real_samples()
    }

    pub(crate) fn clipped(&self) -> f32 {
        self.census.clipped()
    }

    /// Keeps what `chain` has seen at its present tuning, on a grid of eight points a channel.
    pub(crate) fn keep_spectrum(&mut self, chain: &Chain, usable_hz: f64) {
        let spectrogram = &chain.spectrogram;
        let grid_hz = (chain.air.system.spacing_hz() / 8.0).max(chain.noise_floor.resolution_hz(spectrogram));
        let cells = chain
            .noise_floor
            .spectrum(spectrogram)
            .filter(|cell| (cell.0 - spectrogram.centre_hz).abs() <= usable_hz / 2.0);
        let points: Vec<(i64, f32)> =
            cells.map(|(hz, density)| (((hz / grid_hz).round() * grid_hz) as i64, density)).collect();
        for point in points.chunk_by(|a, b| a.0 == b.0) {
            self.spectrum
                .insert(point[0].0, point.iter().map(|cell| cell.1).sum::<f32>() / point.len() as f32);
        }
    }

    pub(crate) fn spectrum(&self) -> Vec<(f64, f32)> {
        self.spectrum.iter().map(|(&hz, &density)| (hz as f64, decibels(density))).collect()
    }

    pub(crate) fn diagnose(&self, chain: &Chain, stream: &Stream, settings: &Settings) -> Diagnosis {
        let (system, spectrum) = (chain.air.system, self.spectrum());
        let channels =
            Band::ALL.iter().flat_map(|band| band.channels()).filter(|&arfcn| settings.wants(arfcn));
        let captured = |hz: f64| {
            let near = (hz - system.spacing_hz()) as i64..(hz + system.spacing_hz()) as i64;
            chain.spectrogram.covers(hz, 0.0) || self.spectrum.range(near).next().is_some()
        };
        if !self.census.varies {
            Diagnosis::Constant
        } else if stream.centre_hz().is_some()
            && !channels.into_iter().any(|arfcn| captured(arfcn.downlink_hz()))
        {
            Diagnosis::NoChannels
        } else if self.clipped() > CLIPPING {
            Diagnosis::Clipping
        } else if let Some(factor) = chain.search.apparent_slowdown() {
            Diagnosis::WrongRate(factor * stream.rate())
        } else if chain.spectrogram.end < if system == System::Gsm { 0.056 } else { 0.41 } {
            Diagnosis::TooShort
        } else {
            describe_signals(&spectrum, system.spacing_hz())
        }
    }
}

fn describe_signals(spectrum: &[(f64, f32)], spacing_hz: f64) -> Diagnosis {
    // The ends are left out of the floor, since a filter may roll off there.
    let mut levels: Vec<f32> =
        spectrum[spectrum.len() / 10..spectrum.len() * 9 / 10].iter().map(|point| point.1).collect();
    levels.sort_by(f32::total_cmp);
    let Some(floor) = levels.get(levels.len() / 8) else { return Diagnosis::Noise };
    let raised = |point: &(f64, f32)| point.1 > floor + RAISED_DB;
    let runs = spectrum
        .chunk_by(|a, b| raised(a) == raised(b) && b.0 - a.0 < spacing_hz)
        .filter(|run| raised(&run[0]));
    let spans: Vec<(f64, f64)> = runs.map(|run| (run[0].0, run[run.len() - 1].0)).collect();
    match spans.iter().max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))) {
        Some((low, high)) if high - low > 4.0 * spacing_hz => {
            Diagnosis::Wideband { centre_hz: (low + high) / 2.0, width_hz: high - low }
        }
        Some(_) => Diagnosis::OtherCarriers(spans.len()),
        None => Diagnosis::Noise,
    }
}
