//! What is wrong with an input, and why nothing was found in it.

mod quadrature;

use self::quadrature::Quadrature;
pub use self::quadrature::RealSamples;
use crate::chain::Chain;
use crate::dsp::batch::HEAD_SAMPLES;
use crate::dsp::{C32, convert};
use crate::source::{Datatype, Stream};
use crate::spectrum::{ChannelUse, Occupant};
use crate::{Band, Settings, System};

const FULL_SCALE: f32 = 0.99;
/// The share of samples at full scale above which clipping is to blame.
const CLIPPING: f32 = 0.02;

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
}

impl Health {
    pub(crate) fn new(datatype: Datatype) -> Self {
        Self { datatype, census: Census::default(), quadrature: Quadrature::default() }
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

    /// Whether the samples at the `head` of a batch are all alike.
    pub(crate) fn is_mute(&self, head: &[u8]) -> bool {
        let mut samples = head.chunks_exact(self.datatype.sample_bytes());
        samples.next().is_none_or(|first| samples.all(|sample| sample == first))
    }

    /// Why nothing was found, when the channels `in_view` hold what they do.
    pub(crate) fn diagnose(
        &self,
        chain: &Chain,
        in_view: &[ChannelUse],
        stream: &Stream,
        settings: &Settings,
    ) -> Diagnosis {
        let system = chain.air.system;
        let channels =
            Band::ALL.iter().flat_map(|band| band.channels()).filter(|&arfcn| settings.wants(arfcn));
        let captured = |hz: f64| {
            chain.spectrogram.covers(hz, 0.0)
                || in_view.iter().any(|seen| (seen.hz - hz).abs() <= system.spacing_hz())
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
            describe_signals(in_view, system.spacing_hz())
        }
    }
}

fn describe_signals(channels: &[ChannelUse], spacing_hz: f64) -> Diagnosis {
    let is_one_signal = |a: &ChannelUse, b: &ChannelUse| {
        a.occupant == b.occupant && a.occupant != Occupant::Gsm && b.hz - a.hz < 1.5 * spacing_hz
    };
    let signals = channels.chunk_by(is_one_signal).filter(|run| run[0].occupant != Occupant::Noise);
    let widest = signals.clone().filter(|run| run[0].occupant.is_wide()).max_by_key(|run| run.len());
    match (widest, signals.count()) {
        (Some(run), _) => Diagnosis::Wideband {
            centre_hz: (run[0].hz + run[run.len() - 1].hz) / 2.0,
            width_hz: run.len() as f64 * spacing_hz,
        },
        (None, 0) => Diagnosis::Noise,
        (None, count) => Diagnosis::OtherCarriers(count),
    }
}
