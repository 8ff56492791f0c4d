//! The floor of a spectrum, and whether it can be noise. The thresholds are our own policy.
//!
//! Noise is flat. So the floor is the lowest *plateau*: a level that a good part of a channel's width lies close to. If
//! the spectrum dips well below any plateau, that *valley* lies between the skirts of carriers, and the noise is
//! somewhere beneath it.

use super::mean::MeanSpectrum;
use crate::chain::Chain;
use crate::tracking::Lock;

/// The spectrum is smoothed over this share of a channel.
const SMOOTHING_CHANNELS: f64 = 0.25;
/// A plateau holds this share of a channel, or in a narrow view this share of all that there is.
const PLATEAU_CHANNELS: f64 = 0.75;
const PLATEAU_SHARE_OF_VIEW: f64 = 0.25;
/// Its highest level is at most this many times its lowest, apart from chance.
const PLATEAU_RANGE: f32 = 1.26;
/// Standard deviations that are allowed for chance.
const CHANCE: f32 = 3.0;
/// A dip is a valley if the plateau is this many times higher.
pub(super) const VALLEY_DEPTH: f32 = 1.6;
/// A channel shows what the floor is made of if it is at most this many times as strong.
const MAX_CHANNEL_RISE: f32 = 2.5;
/// A carrier with its skirts is narrow if it has fewer channels than this.
const NARROW_CHANNELS: f64 = 3.0;
/// The share of the view at each end in which a filter may have begun to roll off.
const END_SHARE: f64 = 0.125;
/// A floor at the ends is believed, against a flat one in the middle, if that is this many times higher.
const MAX_DROOP: f32 = 2.5;
/// What is left beside a signal is taken for noise only if the signal is less than this many times stronger. Beyond
/// that it may be the transmitter's own faults.
const MAX_LEAD_OVER_NOISE: f32 = 100.0;
/// About how many independent samples a track's measure of what is beside it rests on.
const READINGS_BESIDE_SIGNAL: f32 = 300.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    /// Power per hertz.
    pub(super) density: f32,
    /// How many independent readings that is the mean of.
    pub(super) readings: f32,
    /// Whether it looks like noise. If not, the noise is lower.
    pub(super) is_noise: bool,
}

/// Widths in cells of a spectrum.
#[derive(Clone, Copy)]
struct Widths {
    smoothing: usize,
    plateau: usize,
}

/// The floor of the `window`'s spectrum. Where signals fill that, what their tracks find beside them may be lower.
pub(super) fn of_window(window: &MeanSpectrum, chain: &Chain) -> Option<Floor> {
    let mut floor = at_present_gain(window, chain)?;
    // A radio that has lowered its gain has more noise of its own than its noise figure says.
    floor.is_noise &= !chain.spectrogram.is_gain_lowered();
    Some(floor)
}

fn at_present_gain(window: &MeanSpectrum, chain: &Chain) -> Option<Floor> {
    let cells = window.cells();
    let cells = cells.get(chain.noise_floor.usable_cells())?;
    let channel_cells = chain.air.system.spacing_hz() / chain.noise_floor.resolution_hz(&chain.spectrogram);
    let widths = Widths {
        smoothing: ((SMOOTHING_CHANNELS * channel_cells).round() as usize).max(1),
        plateau: (PLATEAU_CHANNELS * channel_cells).min(PLATEAU_SHARE_OF_VIEW * cells.len() as f64).ceil()
            as usize,
    };
    let floor = allowing_for_roll_off(cells, widths, window.readings())?;
    if floor.is_noise {
        return Some(floor);
    }
    let beside_signals = chain.roster.locks().filter_map(|lock| beside_signal(lock, chain));
    match beside_signals.min_by(|a, b| a.density.total_cmp(&b.density)) {
        Some(beside) if beside.density < floor.density => Some(beside),
        _ => Some(floor),
    }
}

fn beside_signal(lock: &Lock, chain: &Chain) -> Option<Floor> {
    let spectrogram = &chain.spectrogram;
    let offset_hz = lock.tuning().place_hz(spectrogram) - spectrogram.centre_hz;
    let density = lock.density_beside()?;
    let is_within_filter = offset_hz.abs() < chain.noise_floor.usable_hz(spectrogram) / 2.0;
    let is_noise = lock.power < MAX_LEAD_OVER_NOISE * density * chain.air.symbol_rate as f32;
    (lock.is_heard() && is_within_filter).then_some(Floor {
        density,
        readings: READINGS_BESIDE_SIGNAL,
        is_noise,
    })
}

/// The middle of the quietest channel's width in the `window`, if all of that is close to the `floor`.
pub(super) fn quietest_channel_hz(window: &MeanSpectrum, floor: Floor, chain: &Chain) -> Option<f64> {
    let usable = chain.noise_floor.usable_cells();
    let cell_hz = chain.noise_floor.resolution_hz(&chain.spectrogram);
    // A probe's filter is a little wider than a channel.
    let width = (1.25 * chain.air.system.spacing_hz() / cell_hz).ceil() as usize;
    let means = smoothed(window.cells().get(usable.clone())?, width);
    let (first, mean) = means.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1))?;
    let hz = chain.noise_floor.hz_of(usable.start + first + width / 2, &chain.spectrogram);
    (*mean < MAX_CHANNEL_RISE * floor.density).then_some(hz)
}

/// Whether the `floor` is all that there is in the `window`, but for a few narrow carriers.
pub(super) fn fills_view(window: &MeanSpectrum, floor: Floor, chain: &Chain) -> bool {
    let cells = window.cells();
    let is_raised = |cell: &f32| *cell > MAX_CHANNEL_RISE * floor.density;
    let channel_cells = chain.air.system.spacing_hz() / chain.noise_floor.resolution_hz(&chain.spectrogram);
    let mut runs = cells.chunk_by(|a, b| is_raised(a) == is_raised(b));
    runs.all(|run| !is_raised(&run[0]) || (run.len() as f64) < NARROW_CHANNELS * channel_cells)
}

/// A filter that droops, or falls away at both ends, must not pass for low noise.
fn allowing_for_roll_off(cells: &[f32], widths: Widths, readings: f32) -> Option<Floor> {
    let levels = smoothed(cells, widths.smoothing);
    let whole = of_levels(&levels, widths, readings)?;
    let end = (END_SHARE * levels.len() as f64) as usize;
    let middle = of_levels(&levels[end..levels.len() - end], widths, readings)?;
    let is_low = |level: f32| level * VALLEY_DEPTH < middle.density;
    let falls_at_both_ends = !whole.is_noise && is_low(levels[0]) && is_low(levels[levels.len() - 1]);
    let only_droops = whole.density * MAX_DROOP > middle.density;
    Some(if middle.is_noise && (falls_at_both_ends || only_droops) { middle } else { whole })
}

fn smoothed(cells: &[f32], width: usize) -> Vec<f32> {
    cells.windows(width).map(mean).collect()
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len() as f32
}

/// The floor of smoothed `levels`, whose cells are each the mean of so many `readings`.
fn of_levels(levels: &[f32], widths: Widths, readings: f32) -> Option<Floor> {
    let mut sorted = levels.to_vec();
    sorted.sort_unstable_by(f32::total_cmp);
    let readings_a_level = readings * widths.smoothing as f32;
    let deviation = 1.0 / readings_a_level.sqrt();
    // The lowest of many levels lies low by chance.
    let lowest = *sorted.first().filter(|level| level.is_normal())? * (1.0 + CHANCE * deviation);
    match lowest_plateau(&sorted, widths.plateau, deviation) {
        Some(plateau) if mean(plateau) < VALLEY_DEPTH * lowest => {
            Some(Floor { density: mean(plateau), readings: readings * plateau.len() as f32, is_noise: true })
        }
        _ => Some(Floor { density: lowest, readings: readings_a_level, is_noise: false }),
    }
}

/// The `sorted` levels that belong to the lowest plateau, if `width` of them lie close together anywhere.
fn lowest_plateau(sorted: &[f32], width: usize, deviation: f32) -> Option<&[f32]> {
    let range = PLATEAU_RANGE + CHANCE * deviation;
    let first = sorted.windows(width).position(|run| run[width - 1] <= range * run[0])?;
    let up_to = |limit: f32| &sorted[first..sorted.partition_point(|&level| level <= limit)];
    // Its lowest level is low by chance, so its upper end is taken anew from its mean.
    let rough = up_to(range * sorted[first]);
    Some(up_to(mean(rough) * (PLATEAU_RANGE.sqrt() + CHANCE * deviation)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels, gaussian};

    /// Decibels by cell.
    type Shape = fn(f32) -> f32;

    const WIDTHS: Widths = Widths { smoothing: 3, plateau: 8 };

    /// The floor of 100 cells with these decibels, each measured by so many readings.
    fn floor_of(readings: u32, seed: u64, db: impl Fn(f32) -> f32) -> Floor {
        let mut rng = fastrand::Rng::with_seed(seed);
        let cells: Vec<f32> = (0..100u8)
            .map(|cell| {
                let chance: f32 = (0..readings).map(|_| gaussian(&mut rng).norm_sqr()).sum();
                10f32.powf(db(cell.into()) / 10.0) * chance / readings as f32
            })
            .collect();
        allowing_for_roll_off(&cells, WIDTHS, readings as f32).unwrap()
    }

    #[test]
    fn flat_noise_is_found_wherever_there_is_room_for_it() {
        let spectra: [(&str, Shape); 5] = [
            ("noise alone", |_| 0.0),
            ("a gap between two carriers", |cell| if (40.0..54.0).contains(&cell) { 0.0 } else { 30.0 }),
            ("a gap at one end", |cell| if cell < 14.0 { 0.0 } else { 30.0 }),
            ("a filter that droops", |cell| -((cell - 49.5).abs() - 36.0).max(0.0) / 5.0),
            ("a filter that cuts", |cell| -((cell - 49.5).abs() - 40.0).max(0.0) * 3.0),
        ];
        for (name, db) in spectra {
            for (readings, tolerance_db) in [(25, 1.0), (134, 0.4)] {
                for seed in 0..20 {
                    let floor = floor_of(readings, seed, db);
                    assert!(
                        floor.is_noise && decibels(floor.density).abs() < tolerance_db,
                        "{name}: {floor:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_valley_between_skirts_is_only_a_bound() {
        let spectra: [Shape; 2] =
            [|cell| (2.0 * (cell - 60.0).abs()).min(12.0), |cell| (2.0 * cell).min(20.0)];
        for db in spectra {
            let floor = floor_of(134, 1, db);
            assert!(!floor.is_noise && (0.0..4.0).contains(&decibels(floor.density)), "{floor:?}");
        }
    }
}
