//! What shares a band with GSM: LTE, NB-IoT, UMTS and plain noise; and a product of intermodulation.

use campon::phy::source::{Chunk, Datatype, Source};
use campon::phy::synth::{Scene, Transmitter};
use fastrand::Rng;
use num_complex::Complex32 as C32;
use rustfft::FftPlanner;

use crate::signals::{cell_with, channel, info, with};

/// Each signal repeats after this long, which is a whole number of its own frames and not of GSM's.
const LOOP_SECONDS: f64 = 0.07;
const SUBCARRIER_HZ: f64 = 15e3;
const CHIP_RATE: f64 = 3.84e6;
const CHIPS_A_FRAME: usize = 38_400;
/// The share of a UMTS carrier's power that is its pilot.
const PILOT_SHARE: f32 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// This share of the subframes carries data. The rest have only reference signals, which repeat in every frame.
    Ofdm {
        subcarriers: usize,
        load: f64,
    },
    Umts,
    Noise {
        width_hz: f64,
    },
}

impl Kind {
    pub const NB_IOT: Self = Self::Ofdm { subcarriers: 12, load: 0.5 };

    /// An LTE carrier in a channel of 5 MHz.
    pub const fn lte(load: f64) -> Self {
        Self::Ofdm { subcarriers: 300, load }
    }

    pub fn width_hz(self) -> f64 {
        match self {
            Self::Ofdm { subcarriers, .. } => subcarriers as f64 * SUBCARRIER_HZ,
            Self::Umts => CHIP_RATE,
            Self::Noise { width_hz } => width_hz,
        }
    }
}

/// A signal that is not GSM.
#[derive(Clone, Copy, Debug)]
pub struct Other {
    pub kind: Kind,
    pub hz: f64,
    /// Its density against the noise's, at full load.
    pub above_noise_db: f32,
}

fn qpsk(rng: &mut Rng) -> C32 {
    C32::cis(std::f32::consts::FRAC_PI_2 * (f32::from(rng.u8(..4)) + 0.5))
}

/// One loop of symbols with the normal cyclic prefix (TS 36.211 clause 6.12), from transforms of this `size`.
fn ofdm(subcarriers: usize, load: f64, size: usize, rng: &mut Rng) -> Vec<C32> {
    let (inverse, mut samples) = (FftPlanner::new().plan_fft_inverse(size), Vec::new());
    let mut is_busy = false;
    for symbol in 0..7 * (LOOP_SECONDS / 0.5e-3).round() as usize {
        if symbol % 14 == 0 {
            is_busy = rng.f64() < load;
        }
        let mut reference = Rng::with_seed(symbol as u64 % 140);
        let mut bins = vec![C32::ZERO; size];
        for subcarrier in 0..subcarriers {
            let bin = &mut bins[(size + subcarrier - subcarriers / 2) % size];
            if matches!(symbol % 7, 0 | 4) && subcarrier % 3 == 0 {
                *bin = qpsk(&mut reference);
            } else if is_busy {
                *bin = qpsk(rng);
            }
        }
        inverse.process(&mut bins);
        let prefix = size / 128 * if symbol % 7 == 0 { 10 } else { 9 };
        samples.extend(bins[size - prefix..].iter().chain(&bins).map(|sample| sample / (size as f32).sqrt()));
    }
    samples
}

/// One loop of chips: many codes, and a pilot under the same scrambling code in every frame (TS 25.213 clause 5.2.2).
fn umts(rng: &mut Rng) -> Vec<C32> {
    let scrambling: Vec<C32> = (0..CHIPS_A_FRAME).map(|_| qpsk(rng)).collect();
    let chip = |code: &C32| code * (PILOT_SHARE.sqrt() + noise(rng) * (1.0 - PILOT_SHARE).sqrt());
    scrambling.iter().cycle().take((CHIP_RATE * LOOP_SECONDS) as usize).map(chip).collect()
}

fn noise(rng: &mut Rng) -> C32 {
    C32::from_polar((-(1.0 - rng.f32()).ln()).sqrt(), std::f32::consts::TAU * rng.f32())
}

impl Other {
    /// One loop of it, as a receiver with this `rate` and `centre_hz` hears it, in noise of this power.
    pub fn heard(&self, rate: f64, centre_hz: f64, noise_dbfs: f32) -> Vec<C32> {
        let rng = &mut Rng::with_seed(self.hz as u64);
        // Each has a density of 1 over its own rate.
        let mut own = match self.kind {
            Kind::Ofdm { subcarriers, load } => {
                ofdm(subcarriers, load, (subcarriers + 1).next_power_of_two().max(128), rng)
            }
            Kind::Umts => umts(rng),
            Kind::Noise { width_hz } => (0..(width_hz * LOOP_SECONDS) as usize).map(|_| noise(rng)).collect(),
        };
        let mut planner = FftPlanner::new();
        planner.plan_fft_forward(own.len()).process(&mut own);

        let count = (rate * LOOP_SECONDS) as i64;
        let shift = ((self.hz - centre_hz) * LOOP_SECONDS) as i64;
        let reach = (self.kind.width_hz() / 2.0 * LOOP_SECONDS) as i64;
        let gain =
            10f32.powf((self.above_noise_db + noise_dbfs) / 20.0) / (own.len() as f32 * count as f32).sqrt();
        let mut heard = vec![C32::ZERO; count as usize];
        for bin in (shift - reach).max(-count / 2)..(shift + reach).min(count / 2) {
            heard[bin.rem_euclid(count) as usize] =
                own[(bin - shift).rem_euclid(own.len() as i64) as usize] * gain;
        }
        planner.plan_fft_inverse(heard.len()).process(&mut heard);
        heard
    }
}

/// Adds `samples` to I and Q in turn, over and over, starting with the one at `first`.
pub fn add(values: &mut [f32], samples: &[C32], first: usize) {
    let repeated = samples[first % samples.len()..].iter().chain(samples.iter().cycle());
    for ([i, q], sample) in values.as_chunks_mut().0.iter_mut().zip(repeated) {
        *i += sample.re;
        *q += sample.im;
    }
}

/// What a front end makes on one channel of two sectors of a mast that are out of view: twice the phase of the first,
/// less that of the second.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub arfcn: u16,
    pub bsic: u8,
    pub cis: [u16; 2],
    pub snr_db: f64,
    pub clock: f64,
}

/// Makes the samples of a [`Product`].
pub struct Mixer {
    sectors: [Scene; 2],
    amplitude: f32,
}

impl Product {
    /// `blank` makes a scene with the receiver's rate, frequency and crystal. Its noise has the power `noise_dbfs`.
    pub fn mixer(&self, blank: impl Fn() -> Scene, noise_dbfs: f32) -> Mixer {
        // Only the phases matter, so both are made on the product's channel, with next to no noise.
        let sector = |ci: u16| -> Transmitter {
            cell_with(channel(self.arfcn), self.bsic, &info("001-02", ci))
                .started_seconds_ago(self.clock)
                .snr_db(80.0)
        };
        let sectors =
            self.cis.map(|ci| with(blank().datatype(Datatype::CF32).noise_dbfs(-100.0), [sector(ci)]));
        let share = 1625e3 / 6.0 / sectors[0].stream().rate();
        Mixer {
            sectors,
            amplitude: 10f32.powf((noise_dbfs + self.snr_db as f32) / 20.0) * share.sqrt() as f32,
        }
    }
}

impl Mixer {
    pub fn tune(&mut self, centre_hz: f64) {
        self.sectors.iter_mut().for_each(|sector| sector.tune(centre_hz));
    }

    /// The next samples, or silence while the product's channel is out of view.
    pub fn next(&mut self, count: usize) -> Vec<C32> {
        let [doubled, other] = self.sectors.each_mut().map(|sector| read(sector, count));
        let is_in_view = doubled.first().is_some_and(|sample| sample.norm() > 0.01);
        let amplitude = if is_in_view { self.amplitude } else { 0.0 };
        doubled
            .iter()
            .zip(other)
            .map(|(doubled, other)| C32::from_polar(amplitude, 2.0 * doubled.arg() - other.arg()))
            .collect()
    }
}

fn read(scene: &mut Scene, count: usize) -> Vec<C32> {
    let (mut bytes, mut filled) = (vec![0; 8 * count], 0);
    while filled < bytes.len() {
        let Ok(Chunk::Bytes(count)) = scene.read(&mut bytes[filled..]) else { break };
        filled += count;
    }
    let values: Vec<f32> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
    values.as_chunks().0.iter().map(|&[i, q]| C32::new(i, q)).collect()
}
