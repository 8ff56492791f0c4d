//! What each channel holds, by its spectrum and its time structure. The thresholds are our own policy.
//!
//! 1. A channel with GMSK on its centre is GSM.
//! 2. Any other is *raised* if it has more than the noise and its neighbours' skirts would give it.
//! 3. Raised channels in a row are one signal. A wide one is LTE wherever it has OFDM's cyclic prefixes.

use super::own_noise::OwnNoise;
use super::panorama::{Panorama, Span};
use super::probe::{Slices, Structure};
use crate::dsp::decibels;
use crate::{Arfcn, System};

/// A channel is raised if a part of it is this many times as strong as expected.
const RAISED_PROMINENCE: f32 = 2.5;
/// A signal of this many channels is wide. The narrowest LTE carrier has 1.08 MHz.
const WIDE_CHANNELS: usize = 5;
/// So is one of this many that runs out of the view.
const WIDE_CHANNELS_AT_EDGE: usize = 3;
/// OFDM is looked for in so many channels on each side together.
const OFDM_REACH_CHANNELS: usize = 2;
/// A channel is in view if this share of its width is, about its centre.
const MIN_SHARE_IN_VIEW: f64 = 0.5;
/// GMSK that is further than this from a channel's centre is an image, or no base station.
const ON_RASTER_HZ: f64 = 5e3;

/// What a channel holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occupant {
    /// A cell's broadcast carrier. The receiver leaves it to layer 2 to say so, since only that knows the cells.
    Bcch,
    /// A GSM carrier on which no cell was found, such as one for traffic.
    Gsm,
    /// A wide carrier with LTE's OFDM symbols. 5G NR has the same ones in these bands.
    Lte,
    /// Any other wide signal, such as UMTS.
    Wideband,
    /// Any other narrow signal, such as NB-IoT or a spur.
    Narrowband,
    /// Nothing but noise, and the skirts of its neighbours.
    Noise,
}

impl Occupant {
    /// Every kind.
    pub const ALL: &[Self] =
        &[Self::Bcch, Self::Gsm, Self::Lte, Self::Wideband, Self::Narrowband, Self::Noise];

    /// Its name in campon's output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bcch => "bcch",
            Self::Gsm => "gsm",
            Self::Lte => "lte",
            Self::Wideband => "wideband",
            Self::Narrowband => "narrowband",
            Self::Noise => "noise",
        }
    }

    /// Whether it is part of a signal that is several channels wide.
    pub fn is_wide(self) -> bool {
        matches!(self, Self::Lte | Self::Wideband)
    }
}

/// One channel's width of the spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelUse {
    /// Its true frequency, or its offset if the centre frequency is unknown.
    pub hz: f64,
    /// The channel, if it is one of those that were asked for.
    pub arfcn: Option<Arfcn>,
    /// The mean power of all that is in it, on the scale of [`Level::dbfs`](crate::Level::dbfs).
    pub dbfs: f32,
    /// What it holds.
    pub occupant: Occupant,
}

/// What the judgement of a run's channels rests on.
struct Judge<'a> {
    slices: &'a Slices,
    own_noise: OwnNoise,
    /// True frequencies are this many times those by the receiver's crystal.
    scale: f64,
    /// The true frequencies of GMSK carriers.
    gmsk_hz: Vec<f64>,
    /// How far from a channel's centre one may lie.
    gmsk_reach_hz: f64,
}

/// Judges every channel in view, from the lowest up. `error` is the crystal's, as a fraction, if it is known.
pub(super) fn judge(panorama: &Panorama, own_noise: OwnNoise, error: Option<f64>) -> Vec<ChannelUse> {
    let scale = 1.0 + error.unwrap_or(0.0);
    let judge = Judge {
        slices: &panorama.slices,
        own_noise,
        scale,
        gmsk_hz: panorama.slices.gmsk_carriers_hz().into_iter().map(|hz| hz * scale).collect(),
        gmsk_reach_hz: if error.is_some() { ON_RASTER_HZ } else { System::Gsm.spacing_hz() / 2.0 },
    };
    let mut channels: Vec<ChannelUse> = panorama.spans().iter().flat_map(|span| judge.span(span)).collect();
    channels.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    channels
}

impl Judge<'_> {
    fn span(&self, span: &Span) -> Vec<ChannelUse> {
        // Every band's channels lie on multiples of its spacing.
        let spacing_hz = span.system.spacing_hz();
        let (view, margin_hz) = (span.spectrum.range_hz(), MIN_SHARE_IN_VIEW * spacing_hz / 2.0);
        let first = ((view.start + margin_hz) * self.scale / spacing_hz).ceil() as i64;
        let last = ((view.end - margin_hz) * self.scale / spacing_hz).floor() as i64;
        let mut channels: Vec<ChannelUse> =
            (first..=last).map(|number| self.channel(span, number as f64 * spacing_hz)).collect();

        let count = channels.len();
        let mut start = 0;
        for run in channels.chunk_by_mut(|a, b| a.occupant == b.occupant) {
            let is_at_edge = start == 0 || start + run.len() == count;
            start += run.len();
            if run[0].occupant == Occupant::Narrowband && self.is_wide(run, is_at_edge) {
                self.name_wide(run);
            }
        }
        channels
    }

    /// The channel at `hz` by itself. If it is raised, it is taken to be narrow for now.
    fn channel(&self, span: &Span, hz: f64) -> ChannelUse {
        let (apparent_hz, spacing_hz) = (hz / self.scale, span.system.spacing_hz());
        let noise = span.noise_at(apparent_hz, self.own_noise.density());
        let parts = span.spectrum.parts(apparent_hz, spacing_hz, noise);
        let is_raised = parts.iter().any(|part| part.prominence > RAISED_PROMINENCE);
        let mut channel = ChannelUse {
            hz,
            arfcn: None,
            dbfs: decibels(span.spectrum.density_at(apparent_hz, spacing_hz) * spacing_hz as f32),
            occupant: Occupant::Noise,
        };
        if self.gmsk_hz.iter().any(|gmsk_hz| (gmsk_hz - hz).abs() < self.gmsk_reach_hz) {
            channel.occupant = Occupant::Gsm;
        } else if is_raised || (self.own_noise.is_hidden && self.is_lte_or_umts(&[channel])) {
            channel.occupant = Occupant::Narrowband;
        }
        channel
    }

    fn is_wide(&self, run: &[ChannelUse], is_at_edge: bool) -> bool {
        run.len() >= WIDE_CHANNELS
            || is_at_edge && (run.len() >= WIDE_CHANNELS_AT_EDGE || self.is_lte_or_umts(run))
    }

    /// LTE and UMTS may lie side by side with no gap, so each channel is judged by those about it.
    fn name_wide(&self, run: &mut [ChannelUse]) {
        for place in 0..run.len() {
            let about = &run
                [place.saturating_sub(OFDM_REACH_CHANNELS)..run.len().min(place + OFDM_REACH_CHANNELS + 1)];
            let is_ofdm = self.structure_of(about).is_some_and(|structure| structure.is_ofdm());
            run[place].occupant = if is_ofdm { Occupant::Lte } else { Occupant::Wideband };
        }
    }

    fn is_lte_or_umts(&self, channels: &[ChannelUse]) -> bool {
        self.structure_of(channels).is_some_and(|structure| structure.is_lte_or_umts())
    }

    fn structure_of(&self, channels: &[ChannelUse]) -> Option<Structure> {
        let reach_hz = System::Gsm.spacing_hz() / 4.0;
        let (low_hz, high_hz) = (channels.first()?.hz / self.scale, channels.last()?.hz / self.scale);
        self.slices.pooled(low_hz - reach_hz..high_hz + reach_hz)
    }
}
