//! The outline of a spectrum: where its carriers are. It tells one tuning's samples from another's, whatever the gain.
//! The thresholds are our own policy.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

use crate::dsp::{C32, convert, decibels};
use crate::source::{Datatype, Stream};

/// Bins are about this wide, and there are at least so many.
const BIN_HZ: f64 = 10e3;
const LEAST_BINS: usize = 128;
/// A segment's level is the median of so many bins, which leaves out spurs and the DC spike.
const SEGMENT_BINS: usize = 8;
/// So many transforms are averaged. They last most of a TDMA frame.
const TRANSFORMS: usize = 32;
/// A carrier stands at least this far above the quietest quarter of the band.
const CARRIER_DB: f32 = 5.0;
/// The least correlation of two outlines of the same carriers. Those fade, each by itself.
const LEAST_LIKENESS: f32 = 0.85;

/// Each segment's decibels above the noise, from the lowest frequency up.
#[derive(Clone, Debug)]
pub(super) struct Outline(Vec<f32>);

/// Makes outlines of one stream's samples.
pub(super) struct Outliner {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    datatype: Datatype,
    pub(super) segment_hz: f64,
    /// The segments at each edge of the band that are not of use.
    edge_segments: usize,
    /// What the radio shows in each segment wherever it is tuned.
    own_db: Vec<f32>,
}

impl Outliner {
    pub(super) fn new(stream: &Stream) -> Self {
        let size = ((stream.rate() / BIN_HZ) as usize).next_power_of_two().max(LEAST_BINS);
        let segment_hz = stream.rate() * SEGMENT_BINS as f64 / size as f64;
        let segments = size / SEGMENT_BINS;
        let unusable_hz = stream.rate() - stream.usable_hz();
        let edge_segments = ((unusable_hz / 2.0 / segment_hz) as usize).min(segments / 2 - 1);
        let hann = |place: usize| (std::f32::consts::PI * place as f32 / size as f32).sin().powi(2);
        Self {
            fft: FftPlanner::new().plan_fft_forward(size),
            window: (0..size).map(hann).collect(),
            datatype: stream.datatype(),
            segment_hz,
            edge_segments,
            own_db: vec![0.0; segments - 2 * edge_segments],
        }
    }

    /// The samples that one outline takes.
    pub(super) fn samples(&self) -> usize {
        TRANSFORMS * self.window.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.samples() * self.datatype.sample_bytes()
    }

    pub(super) fn outline(&self, bytes: &[u8]) -> Outline {
        let size = self.window.len();
        let mut samples = vec![C32::ZERO; self.samples()];
        convert::to_complex(self.datatype, bytes, &mut samples);
        for (sample, weight) in samples.iter_mut().zip(self.window.iter().cycle()) {
            *sample *= weight;
        }
        self.fft.process(&mut samples);
        let mut powers = vec![f32::MIN_POSITIVE; size];
        for (place, bin) in samples.iter().enumerate() {
            powers[(place + size / 2) % size] += bin.norm_sqr();
        }
        let segments = powers.chunks_mut(SEGMENT_BINS).skip(self.edge_segments).take(self.own_db.len());
        let levels: Vec<f32> = segments.map(|bins| decibels(ranked(bins, SEGMENT_BINS / 2))).collect();
        let noise_db = ranked(&mut levels.clone(), levels.len() / 4);
        Outline(
            levels.iter().zip(&self.own_db).map(|(db, own_db)| (db - noise_db - own_db).max(0.0)).collect(),
        )
    }

    /// Leaves `outline` out from now on, since it does not move with the tuning.
    pub(super) fn disregard(&mut self, outline: &Outline) {
        self.own_db.iter_mut().zip(&outline.0).for_each(|(own_db, db)| *own_db += db);
    }
}

fn ranked(values: &mut [f32], rank: usize) -> f32 {
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

impl Outline {
    pub(super) fn has_carrier(&self) -> bool {
        has_carrier(&self.0)
    }

    /// Whether its strongest carrier is above the centre.
    pub(super) fn is_top_heavy(&self) -> bool {
        crate::dsp::argmax(&self.0) >= self.0.len() / 2
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        likeness(&self.0, &other.0) > LEAST_LIKENESS
    }

    /// Whether it is `other` moved by so many segments. That may be either way, since I and Q may be swapped.
    pub(super) fn is_shifted_from(&self, other: &Self, segments: usize) -> bool {
        let shifted = |a: &Self, b: &Self| {
            likeness(&a.0[segments.min(a.0.len())..], &b.0[..b.0.len().saturating_sub(segments)])
        };
        let best = shifted(self, other).max(shifted(other, self));
        best > LEAST_LIKENESS && best > likeness(&self.0, &other.0)
    }
}

fn has_carrier(levels: &[f32]) -> bool {
    levels.iter().any(|&db| db > CARRIER_DB)
}

/// Pearson's correlation, or 0 unless both have carriers.
fn likeness(a: &[f32], b: &[f32]) -> f32 {
    if !has_carrier(a) || !has_carrier(b) {
        return 0.0;
    }
    let centred = |levels: &[f32]| {
        let mean = levels.iter().sum::<f32>() / levels.len() as f32;
        levels.iter().map(|db| db - mean).collect::<Vec<f32>>()
    };
    let (a, b) = (centred(a), centred(b));
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt().max(f32::MIN_POSITIVE)
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::Arfcn;
    use crate::source::{Chunk, Source};
    use crate::synth::{Scene, Transmitter};

    pub(in super::super) fn stream() -> Stream {
        Stream::new(2.4e6, None, Datatype::CI16).unwrap()
    }

    /// An outline's worth of samples, with carriers on these channels.
    pub(in super::super) fn samples(centre_hz: f64, channels: &[u16], snr_db: f64) -> Vec<u8> {
        let mut scene =
            Scene::new(2.4e6, centre_hz).datatype(Datatype::CI16).noise_dbfs(-50.0).dc_offset(0.1);
        for &number in channels {
            scene.add(Transmitter::gsm(Arfcn::gsm(number, false).unwrap(), 9, Vec::new()).snr_db(snr_db));
        }
        let mut bytes = vec![0; Outliner::new(&stream()).bytes()];
        assert_eq!(scene.read(&mut bytes).unwrap(), Chunk::Bytes(bytes.len()));
        bytes
    }

    #[test]
    fn carriers_are_known_again_after_a_fade_or_a_shift_and_the_dc_spike_is_none() {
        let outliner = Outliner::new(&stream());
        let outline = |centre_hz, snr_db| outliner.outline(&samples(centre_hz, &[38, 41], snr_db));
        let first = outline(943.1e6, 30.0);
        assert!(outline(943.1e6, 12.0).is_like(&first) && !outline(943.1e6, 12.0).is_shifted_from(&first, 4));
        let moved = outline(943.1e6 - 4.0 * outliner.segment_hz, 20.0);
        assert!(moved.is_shifted_from(&first, 4) && !moved.is_like(&first));
        assert!(!outline(950.1e6, 30.0).has_carrier());
    }
}
