//! Coherent demodulation of the BCCH burst.
//!
//! Nothing is assumed of a burst's phase or amplitude: 17 known symbols give a first estimate, and the
//! data symbols, decided softly, improve it.

use std::f64::consts::FRAC_PI_2;

use super::burst::{BCCH_SYMBOLS, Format, Role, rotation};
use super::coding::restore_order;
use super::{ROLL_OFF, SYMBOL_RATE, SYMBOL_SECONDS};
use crate::dsp::filter::taper;
use crate::dsp::kalman::Estimate;
use crate::dsp::layout::Layout;
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::tap::Tap;
use crate::dsp::{C32, argmax, energy, expected_symbol, peak_offset, rotate};
use crate::tracking::Tuning;

/// Samples a symbol while the timing is sought.
const OVERSAMPLING: usize = 4;
/// How far the burst is sought each way, in those samples.
const REACH: usize = 7;
/// Known symbols are summed coherently over this many places at a time, so that fading does not cancel them.
const COHERENT_SYMBOLS: usize = 120;
const ROUNDS: usize = 4;

/// A tap with the root-raised-cosine filter that matches the pulse.
pub(super) fn tap(layout: Layout) -> Tap {
    Tap::new(layout, 2.5 * SYMBOL_RATE, |hz| taper(hz, SYMBOL_RATE / 2.0, ROLL_OFF * SYMBOL_RATE).sqrt())
}

/// How many symbols after `time` the burst came, from those of its `symbols` that are not zero, if they show.
pub(super) fn locate(
    tap: &mut Tap,
    spectrogram: &Spectrogram,
    tuning: Tuning,
    time: f64,
    symbols: &[C32],
) -> Option<Estimate> {
    let (step, mut samples) =
        (SYMBOL_SECONDS / OVERSAMPLING as f64, [C32::ZERO; OVERSAMPLING * BCCH_SYMBOLS + 2 * REACH]);
    tuning.read(tap, spectrogram, time - REACH as f64 * step, step, &mut samples);
    let known: Vec<(usize, C32)> = (symbols.iter().enumerate())
        .filter(|(_, symbol)| **symbol != C32::ZERO)
        .map(|(index, symbol)| (index, (symbol * rotation(index)).conj()))
        .collect();
    let power = (energy(&samples) / samples.len() as f32).max(f32::MIN_POSITIVE);
    let profile: [f32; 2 * REACH + 1] = std::array::from_fn(|lag| {
        let parts = known.chunk_by(|a, b| {
            known.len() < COHERENT_SYMBOLS || a.0 / COHERENT_SYMBOLS == b.0 / COHERENT_SYMBOLS
        });
        let sum = |part: &[(usize, C32)]| {
            part.iter().map(|(index, symbol)| samples[OVERSAMPLING * index + lag] * symbol).sum::<C32>()
        };
        parts.map(|part| sum(part).norm_sqr() / (part.len() as f32 * power)).sum()
    });
    let peak = 1 + argmax(&profile[1..2 * REACH]);
    let place = peak as f32 + peak_offset(profile[peak - 1], profile[peak], profile[peak + 1]) - REACH as f32;
    (profile[peak] > 5.0).then(|| Estimate {
        value: f64::from(place) / OVERSAMPLING as f64,
        variance: 0.4 / f64::from(profile[peak]),
    })
}

/// A burst at one sample a symbol, turned back.
pub(super) struct Burst([C32; BCCH_SYMBOLS]);

/// What demodulation made of a burst.
pub(super) struct Reading {
    /// Soft bits in the order of the code.
    pub(super) soft: Vec<f32>,
    pub(super) power: f32,
    pub(super) noise_power: f32,
    /// How well the symbols fit, to choose among attempts.
    likelihood: f32,
}

impl Burst {
    pub(super) fn read(tap: &mut Tap, spectrogram: &Spectrogram, tuning: Tuning, time: f64) -> Self {
        let mut symbols = [C32::ZERO; BCCH_SYMBOLS];
        tuning.read(tap, spectrogram, time, SYMBOL_SECONDS, &mut symbols);
        rotate(&mut symbols, 0.0, -1.0 / 8.0);
        Self(symbols)
    }

    /// Demodulates with one gain for the whole burst, which is best while the channel stands still.
    pub(super) fn demodulate_steady(&self, signal_share: f32) -> Reading {
        self.demodulate(0.0, BCCH_SYMBOLS, signal_share)
    }

    /// Demodulates with a gain that may wander, from whichever frequency error fits best.
    pub(super) fn demodulate_fading(&self, signal_share: f32) -> Reading {
        // The phase at the burst's ends moves by about half a radian from one trial to the next.
        let step = 1.0 / (4.0 * FRAC_PI_2 * BCCH_SYMBOLS as f64);
        let trials = [-4, -3, -2, -1, 1, 2, 3, 4]
            .map(|trial| self.demodulate(f64::from(trial) * step, 45, signal_share));
        trials.into_iter().fold(self.demodulate(0.0, 45, signal_share), |best, next| {
            if next.likelihood > best.likelihood { next } else { best }
        })
    }

    /// `turns` is the frequency error to start from, `reach` how far each gain is averaged, and `signal_share`
    /// the part of the power that is expected to be signal.
    fn demodulate(&self, turns: f64, reach: usize, signal_share: f32) -> Reading {
        let mut received = self.0;
        rotate(&mut received, 0.0, -turns);
        let roles: Vec<Role> = Format::BCCH.roles().collect();
        let mut symbols = Format::BCCH.symbols(&[]);
        let sent = || (0..BCCH_SYMBOLS).filter(|&index| roles[index] != Role::Guard);
        let total = (sent().map(|index| received[index].norm_sqr()).sum::<f32>() / sent().count() as f32)
            .max(f32::MIN_POSITIVE);

        let phase =
            received.iter().zip(&symbols).map(|(sample, symbol)| sample * symbol.conj()).sum::<C32>().arg();
        let (mut power, mut noise_power) = (signal_share * total, (1.0 - signal_share) * total);
        let mut gains = [C32::from_polar(power.sqrt(), phase); BCCH_SYMBOLS];
        let mut scaled = [C32::ZERO; BCCH_SYMBOLS];
        for round in 0..=ROUNDS {
            scaled = std::array::from_fn(|index| received[index] * gains[index].conj() * (2.0 / noise_power));
            if round == ROUNDS {
                break;
            }
            for index in sent().filter(|&index| roles[index] == Role::Data) {
                let [first, second] =
                    [scaled[index].re + scaled[index].im, scaled[index].re - scaled[index].im]
                        .map(expected_symbol);
                symbols[index] = C32::new(first + second, first - second) / 2.0;
            }
            let mut sums = [C32::ZERO; BCCH_SYMBOLS + 1];
            (0..BCCH_SYMBOLS)
                .for_each(|index| sums[index + 1] = sums[index] + received[index] * symbols[index].conj());
            gains = std::array::from_fn(|index| {
                let (first, end) =
                    (index.saturating_sub(reach).max(2), (index + reach + 1).min(BCCH_SYMBOLS - 3));
                (sums[end] - sums[first]) / (end - first) as f32
            });
            power = energy(&gains) / BCCH_SYMBOLS as f32;
            noise_power = (total - power).max(0.002 * total);
        }
        let soft = Format::BCCH.soft_bits(scaled.into_iter());
        // A quarter turn fits the data as well as the truth does; only the known symbols tell them apart.
        let known = sent()
            .filter(|&index| roles[index] != Role::Data)
            .map(|index| (scaled[index] * symbols[index].conj()).re);
        let fit = soft.iter().map(|soft| soft.abs() / 2.0).sum::<f32>() + known.sum::<f32>();
        Reading {
            soft: restore_order(&soft),
            power,
            noise_power,
            likelihood: fit * noise_power / power.sqrt().max(f32::MIN_POSITIVE),
        }
    }
}
