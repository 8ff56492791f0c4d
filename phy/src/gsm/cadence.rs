//! Telling a wrong sample rate from the rhythm of FCCH bursts: four gaps of ten frames, then one of eleven.

use super::fcch::Hit;
use crate::multiplex::frame::{FRAME_SECONDS, MULTIFRAME};

/// Hits that are kept. The first ones will do.
const KEPT: usize = 4096;
/// A score that only a real burst of tone reaches.
const CLEAR_SCORE: f32 = 35.0;
/// How far apart the hits of one carrier can be.
const SAME_TONE_HZ: f64 = 6e3;

#[derive(Default)]
pub(super) struct Cadence {
    hits: Vec<Hit>,
}

impl Cadence {
    pub(super) fn note(&mut self, hits: &[Hit]) {
        let room = KEPT - self.hits.len();
        self.hits.extend(hits.iter().filter(|hit| hit.score > CLEAR_SCORE).take(room));
    }

    /// How many times longer than they should multiframes seem to last, if that is clear and not 1.
    pub(super) fn slowdown(&self) -> Option<f64> {
        let mut hits = self.hits.clone();
        hits.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        let tones = hits.chunk_by(|a, b| b.hz - a.hz < SAME_TONE_HZ);
        let periods =
            tones.map(multiframe_periods).max_by_key(Vec::len).filter(|periods| periods.len() >= 2)?;
        let factor =
            periods.iter().sum::<f64>() / periods.len() as f64 / (f64::from(MULTIFRAME) * FRAME_SECONDS);
        ((factor - 1.0).abs() > 0.003).then_some(factor)
    }
}

/// The length of every run of five gaps that has the rhythm.
fn multiframe_periods(hits: &[Hit]) -> Vec<f64> {
    // At the wrong rate a burst can give several hits, and other bursts weaker ones.
    let strongest = hits.iter().map(|hit| hit.score).fold(0.0, f32::max);
    let mut times: Vec<f64> =
        hits.iter().filter(|hit| hit.score > strongest / 4.0).map(|hit| hit.time).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < FRAME_SECONDS);
    let periods = times.windows(6).filter_map(|run| {
        let frame = (run[5] - run[0]) / f64::from(MULTIFRAME);
        let gaps_of = |frames: f64| {
            run.windows(2).filter(|pair| ((pair[1] - pair[0]) / frame - frames).abs() < 0.3).count()
        };
        (gaps_of(10.0) == 4 && gaps_of(11.0) == 1).then_some(run[5] - run[0])
    });
    periods.collect()
}
