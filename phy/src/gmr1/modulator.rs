//! A beam's broadcast carrier as a satellite sends it.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

use super::burst::{Format, rotation};
use super::coding::{Octets, block_on_air};
use super::fcch::{FCCH_SECONDS, chirp};
use super::{BCCH_DELAY_SYMBOLS, PERIOD_SECONDS, ROLL_OFF, SYMBOL_RATE, SYMBOL_SECONDS};
use crate::dsp::{C32, phasor};
use crate::synth::Waveform;

/// Symbols that the pulse reaches each way.
const REACH: usize = 6;
/// Instants tabulated within a symbol.
const FRACTIONS: usize = 256;

/// The root-raised-cosine pulse, from its middle on.
static PULSE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let pulse = |t: f64| {
        let wave = (PI * t * (1.0 - ROLL_OFF)).sin() + 4.0 * ROLL_OFF * t * (PI * t * (1.0 + ROLL_OFF)).cos();
        wave / (PI * t * (1.0 - (4.0 * ROLL_OFF * t).powi(2)))
    };
    // The middles of the steps miss the two places where the formula is 0/0.
    (0..REACH * FRACTIONS).map(|step| pulse((step as f64 + 0.5) / FRACTIONS as f64) as f32).collect()
});

/// One beam's FCCH and BCCH. Each burst has a phase of its own, as nothing says that it is kept.
pub(crate) struct Downlink {
    /// The block of each broadcast period.
    pub(crate) block: Box<dyn Fn(u64) -> Octets + Send + Sync>,
    /// How many symbols late the BCCH burst is against the FCCH.
    pub(crate) bias_symbols: f64,
}

impl Waveform for Downlink {
    fn render(&self, start: f64, step: f64, out: &mut [C32]) {
        out.fill(C32::ZERO);
        let (count, end) = (out.len(), start + step * out.len() as f64);
        // The samples from `from` to `to`, each with its time since `origin`.
        let samples = |origin: f64, from: f64, to: f64| {
            let index = |time: f64| (((origin + time - start) / step).ceil().max(0.0) as usize).min(count);
            (index(from)..index(to)).map(move |index| (index, start + step * index as f64 - origin))
        };
        for period in (start / PERIOD_SECONDS).floor().max(0.0) as u64..=(end / PERIOD_SECONDS) as u64 {
            let mut rng = fastrand::Rng::with_seed(period);
            let (fcch, phases) = (period as f64 * PERIOD_SECONDS, [phasor(rng.f64()), phasor(rng.f64())]);
            for (index, time) in samples(fcch, 0.0, FCCH_SECONDS) {
                out[index] = phases[0] * chirp(time).re * SQRT_2 as f32;
            }

            let bcch = fcch + (BCCH_DELAY_SYMBOLS as f64 + self.bias_symbols) * SYMBOL_SECONDS;
            let mut within =
                samples(bcch, -(REACH as f64) * SYMBOL_SECONDS, 240.0 * SYMBOL_SECONDS).peekable();
            if within.peek().is_none() {
                continue;
            }
            let mut symbols = Format::BCCH.symbols(&block_on_air(&(self.block)(period)));
            symbols.iter_mut().enumerate().for_each(|(index, symbol)| *symbol *= rotation(index) * phases[1]);
            for (index, time) in within {
                let place = time * SYMBOL_RATE;
                let near = symbols
                    .iter()
                    .enumerate()
                    .skip((place as usize).saturating_sub(REACH))
                    .take(2 * REACH + 1);
                let weight = |at: usize| {
                    PULSE.get(((place - at as f64).abs() * FRACTIONS as f64) as usize).unwrap_or(&0.0)
                };
                out[index] = near.map(|(at, symbol)| symbol * weight(at)).sum();
            }
        }
    }
}
