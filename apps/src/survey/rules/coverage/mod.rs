//! Whether each stretch of 100 m is covered.
//!
//! A route is stored as *intervals* of some 13 m, with one measurement of each cell that was heard in each. A stretch
//! is judged by its strongest cell. It is covered if 95 % of that cell's measurements there reach the threshold; the
//! level that they reach, their 5th percentile, is its `level_95_dbm`. A *silent* interval counts as a measurement
//! that fails. It is one in which the cell's channel was listened to, while no cell at all was heard in it or in the
//! intervals next to it.
//!
//! A stretch that falls short is called uncovered only if every channel that could have covered it was listened to
//! there. Otherwise there is no verdict. Uncovered stretches in a row are a *hole*. Which channels those are is our
//! own policy: see [`Judge::was_searched`].

use std::collections::BTreeSet;
use std::ops::Range;

use campon_phy::Arfcn;

use super::stretches::{Hole, Routes, Stretch};
use crate::survey::levels::PowerMean;

/// The share of a stretch's measurements that may be below the threshold.
const OUTAGE_SHARE: f32 = 0.05;
/// The cells that could cover a stretch are those heard in this many stretches before it, and in as many from it on.
/// Stretches in which nothing was heard are not counted, so that the cells at a long tunnel's ends are still near its
/// middle.
const NEARBY_STRETCHES: usize = 10;

/// One cell's mean level in one interval of the route. There can be tens of millions, so its indices are short.
#[derive(Clone, Copy)]
pub(in crate::survey) struct Measurement {
    pub(in crate::survey) interval: u32,
    /// The cell's index among the report's.
    pub(in crate::survey) cell: u32,
    pub(in crate::survey) dbm: f32,
    /// How many bursts it is the mean of.
    pub(in crate::survey) bursts: f32,
}

/// The same, in its stretch.
#[derive(Clone, Copy)]
struct PlacedMeasurement {
    stretch: u32,
    cell: u32,
    dbm: f32,
    bursts: f32,
}

/// What was listened to and heard in one stretch.
#[derive(Clone, Default)]
struct Evidence {
    /// The indices of its intervals.
    intervals: Range<usize>,
    /// The channels of the cells that were heard in it.
    heard_channels: Vec<Arfcn>,
}

/// The cell with the highest mean power in a stretch.
struct Strongest<'a> {
    cell: usize,
    mean_dbm: f32,
    measurements: &'a mut [PlacedMeasurement],
}

struct Judge<'a> {
    routes: &'a Routes,
    /// The channel of each of the report's cells.
    cell_channels: &'a [Option<Arfcn>],
    /// For each interval, whether any cell was measured in it.
    has_measurement: Vec<bool>,
    /// One for each stretch.
    evidence: Vec<Evidence>,
}

/// Gives each of the `stretches` of `routes` its strongest cell, that cell's levels, and its verdict.
pub(in crate::survey) fn judge(
    stretches: &mut [Stretch],
    routes: &Routes,
    measurements: Vec<Measurement>,
    cell_channels: &[Option<Arfcn>],
    threshold_dbm: f32,
) {
    let mut judge = Judge::new(stretches.len(), routes, &measurements, cell_channels);
    for of_stretch in by_stretch_and_cell(measurements, routes).chunk_by_mut(|a, b| a.stretch == b.stretch) {
        let index = of_stretch[0].stretch as usize;
        judge.note_heard_channels(index, of_stretch);
        if let Some(strongest) = strongest_cell(of_stretch) {
            let silences = judge.silent_intervals(index, strongest.cell);
            set_levels(&mut stretches[index], strongest, silences);
        }
    }

    let with_cells: Vec<usize> =
        (0..stretches.len()).filter(|&index| !judge.evidence[index].heard_channels.is_empty()).collect();
    for index in 0..stretches.len() {
        stretches[index].covered = if stretches[index].level_95_dbm.is_some_and(|dbm| dbm >= threshold_dbm) {
            Some(true)
        } else if judge.was_searched(index, &judge.channels_nearby(index, &with_cells, stretches)) {
            Some(false)
        } else {
            None
        };
    }
}

/// The measurements that have a place, in order of stretch and then of cell.
fn by_stretch_and_cell(measurements: Vec<Measurement>, routes: &Routes) -> Vec<PlacedMeasurement> {
    let mut placed: Vec<PlacedMeasurement> = (measurements.into_iter())
        .filter_map(|Measurement { interval, cell, dbm, bursts }| {
            let stretch = routes.stretch_of(interval as usize)? as u32;
            Some(PlacedMeasurement { stretch, cell, dbm, bursts })
        })
        .collect();
    // One number sorts faster than a pair.
    placed.sort_unstable_by_key(|measurement| {
        u64::from(measurement.stretch) << 32 | u64::from(measurement.cell)
    });
    placed
}

/// `measurements` are those of one stretch, in order of cell.
fn strongest_cell(measurements: &mut [PlacedMeasurement]) -> Option<Strongest<'_>> {
    let mut strongest: Option<Strongest> = None;
    for of_cell in measurements.chunk_by_mut(|a, b| a.cell == b.cell) {
        let mut mean = PowerMean::default();
        for measurement in of_cell.iter() {
            mean.add(measurement.dbm, measurement.bursts);
        }
        if let Some(mean_dbm) = mean.db()
            && strongest.as_ref().is_none_or(|so_far| mean_dbm >= so_far.mean_dbm)
        {
            strongest = Some(Strongest { cell: of_cell[0].cell as usize, mean_dbm, measurements: of_cell });
        }
    }
    strongest
}

/// Each of the `silences` counts as a measurement with no power. Otherwise the few metres outside a tunnel's mouth
/// would give the whole stretch their level.
fn set_levels(stretch: &mut Stretch, Strongest { cell, mean_dbm, measurements }: Strongest, silences: usize) {
    let count = measurements.len() + silences;
    let heard_share = measurements.len() as f32 / count as f32;
    stretch.cell = Some(cell);
    stretch.level_dbm = Some(mean_dbm + 10.0 * heard_share.log10());

    // The silences are the first of the failures that are allowed. If there are more of them, the percentile is no
    // level.
    let allowed_failures = (count as f32 * OUTAGE_SHARE) as usize;
    stretch.level_95_dbm = allowed_failures.checked_sub(silences).map(|rank| {
        let (_, percentile, _) = measurements.select_nth_unstable_by(rank, |a, b| a.dbm.total_cmp(&b.dbm));
        percentile.dbm
    });
}

impl<'a> Judge<'a> {
    fn new(
        stretches: usize,
        routes: &'a Routes,
        measurements: &[Measurement],
        cell_channels: &'a [Option<Arfcn>],
    ) -> Self {
        let mut evidence = vec![Evidence::default(); stretches];
        for interval in 0..routes.interval_count() {
            if let Some(stretch) = routes.stretch_of(interval) {
                let intervals = &mut evidence[stretch].intervals;
                if Range::is_empty(intervals) {
                    intervals.start = interval;
                }
                intervals.end = interval + 1;
            }
        }
        let mut has_measurement = vec![false; routes.interval_count()];
        for measurement in measurements {
            has_measurement[measurement.interval as usize] = true;
        }
        Self { routes, cell_channels, has_measurement, evidence }
    }

    fn note_heard_channels(&mut self, stretch: usize, measurements: &[PlacedMeasurement]) {
        let by_cell = measurements.chunk_by(|a, b| a.cell == b.cell);
        self.evidence[stretch].heard_channels =
            by_cell.filter_map(|of_cell| self.cell_channels[of_cell[0].cell as usize]).collect();
    }

    /// In how many intervals of a stretch the channel of `cell` was listened to, and all was [quiet](Self::is_quiet).
    fn silent_intervals(&self, stretch: usize, cell: usize) -> usize {
        let Some(channel) = self.cell_channels[cell] else { return 0 };
        let intervals = self.evidence[stretch].intervals.clone();
        intervals
            .filter(|&interval| {
                self.is_quiet(interval) && self.routes.listened_in(interval).contains(&channel)
            })
            .count()
    }

    /// A level can fall in the interval next to that of its dwell. So an interval is quiet only if its neighbours
    /// have no measurement either.
    fn is_quiet(&self, interval: usize) -> bool {
        let with_neighbours = interval.saturating_sub(1)..(interval + 2).min(self.has_measurement.len());
        !self.has_measurement[with_neighbours].contains(&true)
    }

    /// The channels of the cells that the same run has heard near a stretch. `with_cells` are the indices of the
    /// stretches in which any cell was heard.
    fn channels_nearby(
        &self,
        stretch: usize,
        with_cells: &[usize],
        stretches: &[Stretch],
    ) -> BTreeSet<Arfcn> {
        let next = with_cells.partition_point(|&other| other < stretch);
        let nearby = next.saturating_sub(NEARBY_STRETCHES)..(next + NEARBY_STRETCHES).min(with_cells.len());
        let mut channels = BTreeSet::new();
        for &other in &with_cells[nearby] {
            if stretches[other].run == stretches[stretch].run {
                channels.extend(&self.evidence[other].heard_channels);
            }
        }
        channels
    }

    /// Whether enough was listened to in a stretch to call it uncovered. That takes:
    ///
    /// - all of the channels `nearby`;
    /// - or, if its run has heard no cell on a known channel, the channel of any cell of the report;
    /// - or, if the report has no cells, any channel at all.
    fn was_searched(&self, stretch: usize, nearby: &BTreeSet<Arfcn>) -> bool {
        let evidence = &self.evidence[stretch];
        if !nearby.is_empty() {
            nearby.iter().all(|channel| {
                evidence.heard_channels.contains(channel) || self.was_listened_to(evidence, channel)
            })
        } else if !self.cell_channels.is_empty() {
            self.cell_channels.iter().flatten().any(|channel| self.was_listened_to(evidence, channel))
        } else {
            evidence.intervals.clone().any(|interval| !self.routes.listened_in(interval).is_empty())
        }
    }

    fn was_listened_to(&self, evidence: &Evidence, channel: &Arfcn) -> bool {
        evidence.intervals.clone().any(|interval| self.routes.listened_in(interval).contains(channel))
    }
}

/// Each row of stretches, within one run, that are known not to be covered.
pub(in crate::survey) fn holes(stretches: &[Stretch]) -> Vec<Hole> {
    let mut holes = Vec::new();
    let mut first = 0;
    for alike in stretches.chunk_by(|a, b| a.run == b.run && a.covered == b.covered) {
        if alike[0].covered == Some(false) {
            holes.push(Hole { stretches: first..first + alike.len() });
        }
        first += alike.len();
    }
    holes
}

/// Those of the channel numbers that cells have `listed` as neighbours which no run has listened to. They may fill
/// holes.
pub(in crate::survey) fn unsearched_neighbours(listed: &BTreeSet<u16>, routes: &Routes) -> Vec<u16> {
    let searched: BTreeSet<u16> = routes.ever_listened().map(Arfcn::number).collect();
    listed.difference(&searched).copied().collect()
}

#[cfg(test)]
mod tests;
