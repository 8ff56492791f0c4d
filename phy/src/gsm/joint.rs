//! Joint channel estimation for two bursts that arrive together, as in a synchronised network.
//!
//! Such cells send the same FCCH, the same training sequence on the SCH, and much the same blocks. A fit to the
//! stronger alone would take most of the weaker with it.

use num_complex::Complex64 as C64;

use super::burst::{BURST_BITS, Soft};
use super::channel::{BROAD_PROFILE, Propagation, SAMPLES, Samples, TAPS, Taps};
use super::demodulator::Demodulation;
use super::wanted_burst::WantedBurst;
use crate::dsp::{C32, matrix};

/// How often the weaker burst's symbols are decided, each time for a better fit.
const ROUNDS: usize = 2;

/// `heard` without the burst of `symbols`, where the `wanted` one comes `lateness` symbols after it. The two
/// powers need only be rough.
pub(super) fn separate(
    heard: &Samples,
    symbols: &Soft,
    wanted: &WantedBurst,
    lateness: isize,
    wanted_power: f32,
    noise_power: f32,
) -> Option<Samples> {
    // What is left without the stronger burst, and the power that is without both.
    let without = |own: &Soft| {
        let own = delayed(own, lateness);
        let [stronger, weaker] = fit_both(heard, [symbols, &own], [wanted_power, noise_power])?;
        let rest = heard.minus(&Samples::model(symbols, &stronger));
        let misfit = rest.minus(&Samples::model(&own, &weaker)).power();
        Some((rest, misfit))
    };
    if !wanted.symbols.contains(&0.0) {
        return Some(without(&wanted.symbols)?.0);
    }
    let improve = |(rest, _): (Samples, f32), _| {
        let aligned = Samples(rest.0.each_ref().map(|part| delayed(part, -lateness)));
        let propagation = Propagation::broad(aligned.power(), aligned.power() / 8.0);
        without(&Demodulation::new(aligned, wanted.format, &propagation).symbols())
    };
    // The rounds find the symbols only from near them: from none, or from the stronger burst's own.
    let alike =
        std::array::from_fn(
            |bit| if wanted.symbols[bit] == 0.0 { symbols[bit] } else { wanted.symbols[bit] },
        );
    let fits =
        [&wanted.symbols, &alike].into_iter().filter_map(|own| (0..ROUNDS).try_fold(without(own)?, improve));
    fits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|fit| fit.0)
}

fn delayed<const N: usize>(values: &[f32; N], delay: isize) -> [f32; N] {
    std::array::from_fn(|index| {
        *index.checked_add_signed(-delay).and_then(|from| values.get(from)).unwrap_or(&0.0)
    })
}

/// Fits the taps of both bursts at once by weighted least squares. A symbol of 0 is
/// unknown, and counts as noise.
fn fit_both(heard: &Samples, symbols: [&Soft; 2], [weaker, noise]: [f32; 2]) -> Option<[Taps; 2]> {
    const BOTH: usize = 2 * TAPS;
    let powers = [heard.power(), weaker];
    let spread: [f32; BOTH] =
        std::array::from_fn(|tap| powers[tap / TAPS] * BROAD_PROFILE[tap % TAPS] as f32);
    let (mut gram, mut projection) = ([[0.0; BOTH]; BOTH], [C64::ZERO; BOTH]);
    for index in 0..SAMPLES {
        let row: [f32; BOTH] = std::array::from_fn(|tap| {
            let place = index.checked_sub(tap % TAPS).filter(|&place| place < BURST_BITS);
            place.map_or(0.0, |place| symbols[tap / TAPS][place])
        });
        let unknown: f32 =
            row.iter().zip(spread).map(|(&symbol, spread)| spread * f32::from(symbol == 0.0)).sum();
        let sample = C64::new(heard.at(index).re.into(), heard.at(index).im.into());
        for (tap, symbol) in row.iter().enumerate() {
            let weighted = f64::from(symbol / (noise + unknown));
            gram[tap].iter_mut().zip(row).for_each(|(sum, other)| *sum += weighted * f64::from(other));
            projection[tap] += sample * weighted;
        }
    }
    (0..BOTH).for_each(|tap| gram[tap][tap] += 1.0 / f64::from(spread[tap]));
    let taps = matrix::solve(gram.map(|row| row.map(C64::from)), projection)?;
    Some([0, TAPS].map(|first| {
        std::array::from_fn(|tap| C32::new(taps[first + tap].re as f32, taps[first + tap].im as f32))
    }))
}
