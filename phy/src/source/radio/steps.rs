//! Finding where the gain went up and down, from the power of the samples alone.

use std::collections::VecDeque;

use crate::dsp::{C32, convert};
use crate::source::Datatype;

/// Power is measured over this long.
const READING_SECONDS: f64 = 1e-3;
/// A step is made within so many readings, which fading is too slow for, and lasts for so many more. That is two
/// TDMA frames, so bursts do not count either.
const RISE_READINGS: usize = 3;
const HOLD_READINGS: usize = 10;
/// The least step: 1 dB. With no signal, the converter's own noise hides all but 2 dB of some tuners' range.
const LEAST_STEP: f32 = 1.26;

pub(super) struct GainSteps {
    datatype: Datatype,
    rate: f64,
    /// The samples of the reading that is being taken, and the position of the sample after them.
    samples: Vec<C32>,
    position: u64,
    /// The latest readings, each with its place in the stream in seconds.
    readings: VecDeque<(f64, f32)>,
    rises: Vec<f64>,
    falls: Vec<f64>,
}

impl GainSteps {
    pub(super) fn new(datatype: Datatype, rate: f64) -> Self {
        Self {
            datatype,
            rate,
            samples: Vec::new(),
            position: 0,
            readings: VecDeque::new(),
            rises: Vec::new(),
            falls: Vec::new(),
        }
    }

    /// The place of each step up in the stream, in seconds, in order. One step may give a few, close together.
    pub(super) fn rises(&self) -> &[f64] {
        &self.rises
    }

    /// The same for steps down.
    pub(super) fn falls(&self) -> &[f64] {
        &self.falls
    }

    /// Looks through samples that start at `position`.
    pub(super) fn add(&mut self, position: u64, mut bytes: &[u8]) {
        if position != self.position {
            self.position = position;
            self.samples.clear();
            self.readings.clear();
        }
        let (length, sample_bytes) = ((READING_SECONDS * self.rate) as usize, self.datatype.sample_bytes());
        while bytes.len() >= sample_bytes {
            let held = self.samples.len();
            let count = (length - held).min(bytes.len() / sample_bytes);
            self.samples.resize(held + count, C32::ZERO);
            convert::to_complex(self.datatype, bytes, &mut self.samples[held..]);
            (bytes, self.position) = (&bytes[count * sample_bytes..], self.position + count as u64);
            if self.samples.len() == length {
                self.take_reading();
            }
        }
    }

    fn take_reading(&mut self) {
        // The DC spike does not follow the gain.
        let mean = self.samples.iter().sum::<C32>() / self.samples.len() as f32;
        let power = self.samples.iter().map(|sample| (sample - mean).norm_sqr()).sum();
        let start = self.position - self.samples.len() as u64;
        self.readings.push_back((start as f64 / self.rate, power));
        self.samples.clear();
        if self.readings.len() == RISE_READINGS + HOLD_READINGS {
            let readings = &*self.readings.make_contiguous();
            let (before, after) = readings.split_at(RISE_READINGS);
            let least = |readings: &[(f64, f32)]| readings.iter().map(|it| it.1).fold(f32::MAX, f32::min);
            self.rises.extend((least(after) > LEAST_STEP * least(before)).then_some(after[0].0));
            let (before, after) = readings.split_at(readings.len() - 1);
            self.falls
                .extend((least(before) > LEAST_STEP * least(after)).then_some(before[before.len() - 1].0));
            self.readings.pop_front();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps in 0.3 s of noise whose level in decibels goes by time.
    fn steps_in(level_db: impl Fn(f32) -> f32) -> Vec<f64> {
        let mut rng = fastrand::Rng::with_seed(1);
        let sample = |index: u32| {
            C32::new(rng.f32() - 0.5, rng.f32() - 0.5) * 10f32.powf(level_db(index as f32 / 1e6) / 20.0)
        };
        let (mut bytes, mut steps) = (Vec::new(), GainSteps::new(Datatype::CF32, 1e6));
        convert::from_complex(Datatype::CF32, &(0..300_000).map(sample).collect::<Vec<_>>(), &mut bytes);
        bytes.chunks(8 * 777).enumerate().for_each(|(index, piece)| steps.add(777 * index as u64, piece));
        steps.rises
    }

    #[test]
    fn a_small_step_is_found_among_bursts_and_fading_is_not() {
        let burst = |time: f32| if time % 4.615e-3 < 1.2e-3 { 25.0 } else { 0.0 };
        let found = steps_in(|time| burst(time) + if time > 0.1 { 2.0 } else { 0.0 });
        assert!(!found.is_empty() && found.iter().all(|step| (0.098..0.104).contains(step)), "{found:?}");
        assert_eq!(steps_in(|time| 6.0 * (time * 19.0).sin()), [0.0; 0]);
    }
}
