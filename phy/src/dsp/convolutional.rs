//! Rate 1/2 convolutional codes of constraint length 5, with a soft list Viterbi decoder.
//!
//! Soft bits everywhere in this crate are log-likelihood ratios: positive means 0.

use super::{expected_symbol, kernel, larger, total};

const STATES: usize = 16;
/// Zeros that return the encoder to its first state.
pub(crate) const TAIL: usize = 4;

/// A value for each state. A state is the last four inputs, the newest in bit 0.
type Metrics = [f32; STATES];

/// Encodes `bits` and a tail of zeros. Bit `k` of a generator is its coefficient of D^k.
pub(crate) fn encode(generators: &[u8], bits: &[u8]) -> Vec<u8> {
    let mut register = 0u8;
    let mut coded = Vec::with_capacity((bits.len() + TAIL) * generators.len());
    for bit in bits.iter().chain(&[0; TAIL]) {
        register = register << 1 | bit;
        coded.extend(generators.iter().map(|generator| (register & generator).count_ones() as u8 & 1));
    }
    coded
}

/// A code both of whose generators have a D^4 term, so that the two branches into a state are opposites.
pub(crate) struct Code {
    generators: [u8; 2],
    /// For each output, its sign on the branch into each state from the predecessor whose oldest bit is 0.
    signs: [Metrics; 2],
}

/// A path that leaves an already examined one at `step` and is the best from there back.
struct Detour {
    /// The metric lost against the best path.
    cost: f32,
    parent: usize,
    step: usize,
}

impl Code {
    pub(crate) const fn new(generators: [u8; 2]) -> Self {
        assert!(generators[0] & generators[1] & 0b1_0000 != 0);
        let mut signs = [[1.0; STATES]; 2];
        let mut index = 0;
        while index < 2 * STATES {
            let (output, state) = (index / STATES, index % STATES);
            if (state as u8 & generators[output]).count_ones() % 2 == 1 {
                signs[output][state] = -1.0;
            }
            index += 1;
        }
        Self { generators, signs }
    }

    pub(crate) fn encode(&self, bits: &[u8]) -> Vec<u8> {
        encode(&self.generators, bits)
    }

    /// The correlation of `soft` with the likeliest of all coded sequences.
    pub(crate) fn best_metric(&self, soft: &[f32]) -> f32 {
        forward(&self.signs, soft, &mut vec![[0.0; STATES]; soft.len() / 2])
    }

    /// Offers `accept` up to `list_size` messages in order of likelihood, and returns its first answer.
    ///
    /// Each message offered is one more chance for noise to pass the caller's check.
    pub(crate) fn decode<T>(
        &self,
        soft: &[f32],
        list_size: usize,
        accept: impl Fn(&[u8]) -> Option<T>,
    ) -> Option<T> {
        let steps = soft.len() / 2;
        let mut margins = vec![[0.0; STATES]; steps];
        forward(&self.signs, soft, &mut margins);

        // The state after each step, for every path examined, end to end.
        let mut paths = vec![0u8; steps];
        for step in (1..steps).rev() {
            paths[step - 1] = survivor(&margins[step], paths[step]);
        }
        // The best that have not been taken, cheapest first.
        let mut detours: Vec<Detour> = Vec::new();
        let (mut bits, mut cost, mut settled) = (vec![0u8; steps - TAIL], 0.0, steps - 1);
        for rank in 0..list_size {
            let path = &paths[rank * steps..];
            bits.iter_mut().zip(path).for_each(|(bit, state)| *bit = state & 1);
            if let Some(answer) = accept(&bits) {
                return Some(answer);
            }
            let wanted = list_size - rank - 1;
            if wanted == 0 {
                break;
            }
            let mut limit = detours.get(wanted - 1).map_or(f32::INFINITY, |last| last.cost);
            for step in TAIL..=settled {
                let cost = cost + margins[step][usize::from(path[step]) % STATES].abs();
                if cost < limit {
                    detours.insert(
                        detours.partition_point(|it| it.cost <= cost),
                        Detour { cost, parent: rank, step },
                    );
                    detours.truncate(wanted);
                    limit = detours.get(wanted - 1).map_or(limit, |last| last.cost);
                }
            }

            let next = (!detours.is_empty()).then(|| detours.remove(0))?;
            paths.extend_from_within(next.parent * steps..(next.parent + 1) * steps);
            let path = &mut paths[(rank + 1) * steps..];
            (cost, settled) = (next.cost, next.step - 1);
            path[settled] ^= STATES as u8 / 2;
            // From where it rejoins its parent, it is the same.
            for step in (1..=settled).rev() {
                let state = survivor(&margins[step], path[step]);
                if std::mem::replace(&mut path[step - 1], state) == state {
                    break;
                }
            }
        }
        None
    }
}

fn survivor(margins: &Metrics, state: u8) -> u8 {
    state >> 1 | u8::from(margins[usize::from(state)] < 0.0) << 3
}

kernel! {
    /// Records, for each step and state, how far the low predecessor beat the high one. Returns the last metric.
    fn forward(signs: &[Metrics; 2], soft: &[f32], margins: &mut [Metrics]) -> f32 {
        let mut metrics = [-1e30; STATES];
        metrics[0] = 0.0;
        for (pair, margins) in soft.as_chunks::<2>().0.iter().zip(margins) {
            let previous = metrics;
            for state in 0..STATES {
                let branch = signs[0][state] * pair[0] + signs[1][state] * pair[1];
                let (low, high) = (previous[state / 2] + branch, previous[state / 2 + STATES / 2] - branch);
                metrics[state] = larger(low, high);
                margins[state] = low - high;
            }
        }
        metrics[0]
    }
}

kernel! {
    /// The mean square of the symbols that `soft` lets one expect: 0 for noise, and 1 for certainty.
    pub(crate) fn reliability(soft: &[f32]) -> f32 {
        const LANES: usize = 8;
        let (mut sums, chunks) = ([0.0; LANES], soft.as_chunks::<LANES>().0);
        for chunk in chunks {
            for lane in 0..LANES {
                sums[lane] += expected_symbol(chunk[lane]).powi(2);
            }
        }
        total(sums) / chunks.as_flattened().len() as f32
    }
}

/// +1 for a 0 bit and -1 for a 1.
pub(crate) fn sign_of(bit: u8) -> f32 {
    1.0 - 2.0 * f32::from(bit)
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn the_list_is_the_order_that_exhaustive_search_gives() {
        let code = Code::new([0b11001, 0b11011]);
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let soft: Vec<f32> = (0..2 * (9 + TAIL)).map(|_| rng.f32() - 0.5).collect();
            let likelihood = |bits: &[u8]| {
                code.encode(bits).iter().zip(&soft).map(|(&bit, soft)| sign_of(bit) * soft).sum::<f32>()
            };
            let mut all: Vec<Vec<u8>> =
                (0..512).map(|n| (0..9).map(|bit| (n >> bit & 1) as u8).collect()).collect();
            all.sort_by(|a, b| likelihood(b).total_cmp(&likelihood(a)));

            let offered = RefCell::new(Vec::new());
            code.decode(&soft, 30, |bits| {
                offered.borrow_mut().push(bits.to_vec());
                None::<()>
            });
            assert_eq!(offered.into_inner(), all[..30]);
        }
    }
}
