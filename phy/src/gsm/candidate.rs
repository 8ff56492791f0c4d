//! Synchronisation bursts as first seen, and decoding them singly or together.

use std::sync::LazyLock;

use super::burst::Format;
use super::coding::{SCH_CODED_BITS, Sch};
use super::demodulator::Demodulation;
use super::downconverter::Downconverter;
use super::sch::Arrival;
use crate::dsp::convolutional::sign_of;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{dot, kernel};
use crate::multiplex::frame::{FRAME_SECONDS, FrameNumber, SUPERFRAME, SYMBOL_SECONDS, Slot};
use crate::tracking::{Interferers, Tuning, distance_to_multiple};

/// A score that noise never reaches.
const CONVINCING_SCORE: f32 = 22.0;
/// How well an FCCH gives the frequency of a weak or fading carrier.
pub(crate) const TONE_DEVIATION_HZ: f64 = 200.0;
/// The largest crystal error, and a margin.
pub(super) const LARGEST_DRIFT: f64 = (super::AIR.largest_ppm + 10.0) * 1e-6;
/// How far apart in frequency two candidates of one carrier can be.
const SAME_CARRIER_HZ: f64 = 900.0;

/// How many of the frames that an SCH could be in are tried: those whose sums add up best.
const FRAMES_TRIED: usize = 16;

type SoftSch = [f32; SCH_CODED_BITS];

/// The coded bits as ±1 of each frame of the first superframe that has an SCH, for colour code 0.
static CODED: LazyLock<Vec<Option<SoftSch>>> = LazyLock::new(|| {
    let coded = |frame: FrameNumber| {
        let bits = (frame.slot() == Slot::Sch).then(|| Sch { bsic: 0, frame }.encode())?;
        Some(std::array::from_fn(|bit| sign_of(bits[bit])))
    };
    (0..SUPERFRAME.into()).map(FrameNumber::new).map(coded).collect()
});

/// Something that looked like an FCCH with an SCH behind it.
pub(crate) struct Candidate {
    pub(crate) tuning: Tuning,
    /// When the SCH's first symbol came.
    pub(crate) time: f64,
    pub(crate) arrival: Arrival,
    pub(crate) interferers: Interferers,
    soft: SoftSch,
}

impl Candidate {
    pub(super) fn new(
        ddc: &mut Downconverter,
        spectrogram: &Spectrogram,
        tuning: Tuning,
        expected: f64,
        arrival: Arrival,
    ) -> Self {
        let (time, propagation) = (expected + arrival.lateness * SYMBOL_SECONDS, arrival.first_guess());
        let samples = ddc.read_burst(spectrogram, tuning, time);
        let mut burst = Demodulation::new(samples, Format::SYNCHRONISATION, &propagation);
        burst.refine(&propagation, TONE_DEVIATION_HZ * TONE_DEVIATION_HZ);
        Self { tuning, time, arrival, interferers: ddc.interferers, soft: burst.payload() }
    }

    /// Whether this one burst, having been decoded as `sch`, leaves no real doubt.
    pub(crate) fn proves(&self, sch: Sch) -> bool {
        let errors =
            sch.encode().into_iter().zip(self.soft).filter(|&(bit, soft)| sign_of(bit) * soft < 0.0).count();
        self.arrival.score > CONVINCING_SCORE && errors <= 4
    }

    /// Decodes it alone, or else added to those of `earlier` that are on its carrier and in step with it.
    pub(super) fn decode<'a>(&self, earlier: impl IntoIterator<Item = &'a Self>) -> Option<Sch> {
        Sch::decode(&self.soft).or_else(|| {
            let partners: Vec<_> =
                earlier.into_iter().filter_map(|old| Some((self.frames_since(old)?, &old.soft))).collect();
            self.decode_with(&partners)
        })
    }

    fn frames_since(&self, old: &Self) -> Option<usize> {
        let (age, apart_hz) = (self.time - old.time, (old.tuning.hz - self.tuning.hz).abs());
        let in_step = distance_to_multiple(age, FRAME_SECONDS) < LARGEST_DRIFT * age + 8.0 * SYMBOL_SECONDS;
        let alike = old.tuning.mirrored == self.tuning.mirrored && apart_hz < SAME_CARRIER_HZ;
        let frames = (age / FRAME_SECONDS).round() as usize;
        (alike && in_step && (1..CODED.len()).contains(&frames)).then_some(frames)
    }

    /// Successive SCHs differ only in T2 and T3 until the superframe ends. The code is linear, so for each
    /// frame that this one could be, the differences can be undone.
    fn decode_with(&self, partners: &[(usize, &SoftSch)]) -> Option<Sch> {
        let mut sums = sums_by_frame(&self.soft, partners);
        sums.sort_by(|a, b| b.0.total_cmp(&a.0));
        sums.iter().take(FRAMES_TRIED).find_map(|(_, frame, sum)| {
            Sch::decode(sum).filter(|sch| sch.frame.get() % SUPERFRAME == *frame as u32)
        })
    }
}

kernel! {
    /// For each frame that `soft` could be from and that leaves it some partners: the energy that their sum has beyond
    /// that of its parts, the frame, and the sum.
    fn sums_by_frame(soft: &SoftSch, partners: &[(usize, &SoftSch)]) -> Vec<(f32, usize, SoftSch)> {
        let (coded, mut sums) = (&*CODED, Vec::new());
        let energies: Vec<f32> = partners.iter().map(|(_, soft)| dot(*soft, *soft)).collect();
        for (frame, own) in coded.iter().enumerate().filter(|_| !partners.is_empty()) {
            let Some(own) = own else { continue };
            let (mut sum, mut parts) = ([0.0; SCH_CODED_BITS], 0.0);
            for ((age, soft), energy) in partners.iter().zip(&energies) {
                let Some(Some(coded)) = frame.checked_sub(*age).map(|frame| &coded[frame]) else { continue };
                for bit in 0..SCH_CODED_BITS {
                    sum[bit] += soft[bit] * coded[bit];
                }
                parts += energy;
            }
            for bit in 0..SCH_CODED_BITS {
                sum[bit] = soft[bit] + sum[bit] * own[bit];
            }
            if parts > 0.0 {
                sums.push((dot(&sum, &sum) - parts, frame, sum));
            }
        }
        sums
    }
}
