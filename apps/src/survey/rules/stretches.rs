//! Each run's route, cut into stretches of 100 m.
//!
//! The store has a route as *intervals* of some 13 m or half a second. There can be millions, so they are kept small,
//! and are known by their index.

use std::collections::BTreeSet;
use std::ops::Range;

use campon_l2::Position;
use campon_phy::Arfcn;

use crate::survey::gps::Place;

/// The route is marked at each stretch's start and middle.
const MARK_METRES: f64 = Stretch::METRES as f64 / 2.0;
/// A shorter rest at the end of a run belongs to the stretch before it.
pub(in crate::survey) const SHORTEST_METRES: f64 = 25.0;

/// 100 m of a run.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Stretch {
    /// The index of its run among the report's.
    pub run: usize,
    /// Where it starts, from the start of the run.
    pub metres: u32,
    /// Its start, middle and end.
    pub path: [Position; 3],
    /// Part of it is far from a fix.
    pub is_interpolated: bool,
    /// The strongest cell's index among the report's.
    pub cell: Option<usize>,
    /// That cell's mean power.
    pub level_dbm: Option<f32>,
    /// What 95 % of its measurements exceed. There is none if no cell was heard in more than 5 % of the stretch.
    pub level_95_dbm: Option<f32>,
    /// Whether that reaches the level asked for. It is unknown where too little was listened to.
    pub covered: Option<bool>,
    /// The index among the report's cells of the one that the terminal was camped on at its middle.
    pub serving: Option<usize>,
}

impl Stretch {
    /// Its length, unless it is the last of its run.
    pub const METRES: u32 = 100;
}

/// Stretches in a row that are not covered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hole {
    /// Their indices among the report's.
    pub stretches: Range<usize>,
}

struct Interval {
    row: i64,
    /// The index of its run.
    run: u32,
    /// The index of its stretch, unless it has no place.
    stretch: Option<u32>,
    /// The index of the set of channels that was listened to.
    listened: u32,
}

/// How far one run goes.
pub(in crate::survey) struct Extent {
    pub(in crate::survey) metres: f64,
    /// The indices of its stretches.
    pub(in crate::survey) stretches: Range<usize>,
}

/// The routes of all runs.
pub(in crate::survey) struct Routes {
    /// In order of run, and then of time.
    intervals: Vec<Interval>,
    /// Their indices in order of row, unless that is the same order.
    by_row: Option<Vec<u32>>,
    channel_sets: Vec<BTreeSet<Arfcn>>,
    /// One for each run.
    pub(in crate::survey) extents: Vec<Extent>,
    /// Each run's stretches in turn, with their places and nothing else.
    pub(in crate::survey) stretches: Vec<Stretch>,
}

/// What has been read of one run.
#[derive(Clone, Default)]
struct Trace {
    /// A position for each [`MARK_METRES`].
    marks: Vec<Position>,
    /// The latest position, and the most metres so far.
    last: Option<Place>,
    /// The stretches that have an interpolated place.
    interpolated: BTreeSet<u32>,
}

impl Trace {
    /// Goes on to `place`, and returns the number of its stretch within the run.
    fn extend(&mut self, place: Place) -> u32 {
        let from = self.last.unwrap_or(place);
        while self.marks.len() as f64 * MARK_METRES <= place.metres {
            let share = (self.marks.len() as f64 * MARK_METRES - from.metres) / (place.metres - from.metres);
            let mark = if share.is_finite() {
                Place::between(from.position, place.position, share)
            } else {
                place.position
            };
            self.marks.push(mark);
        }
        self.last = Some(Place { metres: place.metres.max(from.metres), ..place });
        let stretch = place.metres as u32 / Stretch::METRES;
        if place.is_interpolated {
            self.interpolated.insert(stretch);
        }
        stretch
    }

    fn stretches(&self, run: usize) -> Vec<Stretch> {
        let Some(end) = self.last else { return Vec::new() };
        let count = ((end.metres - SHORTEST_METRES) / f64::from(Stretch::METRES)).ceil().max(1.0) as u32;
        let stretch = |index: u32| Stretch {
            run,
            metres: index * Stretch::METRES,
            path: [0, 1, 2]
                .map(|part| self.marks.get(2 * index as usize + part).copied().unwrap_or(end.position)),
            is_interpolated: self.interpolated.contains(&index),
            ..Stretch::default()
        };
        (0..count).map(stretch).collect()
    }
}

/// Is given the intervals in order of row.
pub(in crate::survey) struct RoutesBuilder {
    traces: Vec<Trace>,
    /// Their stretches are still counted within their runs.
    intervals: Vec<Interval>,
    channel_sets: Vec<BTreeSet<Arfcn>>,
}

impl RoutesBuilder {
    pub(in crate::survey) fn new(runs: usize) -> Self {
        Self { traces: vec![Trace::default(); runs], intervals: Vec::new(), channel_sets: Vec::new() }
    }

    /// Returns the index by which intervals name the set.
    pub(in crate::survey) fn add_channel_set(&mut self, channels: BTreeSet<Arfcn>) -> u32 {
        self.channel_sets.push(channels);
        self.channel_sets.len() as u32 - 1
    }

    pub(in crate::survey) fn add_interval(
        &mut self,
        row: i64,
        run: usize,
        place: Option<Place>,
        listened: u32,
    ) {
        let stretch = place.map(|place| self.traces[run].extend(place));
        self.intervals.push(Interval { row, run: run as u32, stretch, listened });
    }

    pub(in crate::survey) fn finish(self) -> Routes {
        let Self { traces, mut intervals, channel_sets } = self;
        let mut stretches = Vec::new();
        let mut extents = Vec::new();
        for (run, trace) in traces.iter().enumerate() {
            let first = stretches.len();
            stretches.extend(trace.stretches(run));
            extents.push(Extent {
                metres: trace.last.map_or(0.0, |last| last.metres),
                stretches: first..stretches.len(),
            });
        }
        for interval in &mut intervals {
            let own = &extents[interval.run as usize].stretches;
            interval.stretch =
                interval.stretch.map(|stretch| (own.start + stretch as usize).min(own.end - 1) as u32);
        }
        // Two sensors may have written in turn.
        let mut by_row = None;
        if !intervals.is_sorted_by_key(|interval| interval.run) {
            intervals.sort_by_key(|interval| interval.run);
            let mut indices: Vec<u32> = (0..intervals.len() as u32).collect();
            indices.sort_by_key(|&index| intervals[index as usize].row);
            by_row = Some(indices);
        }
        Routes { intervals, by_row, channel_sets, extents, stretches }
    }
}

impl Routes {
    pub(super) fn interval_count(&self) -> usize {
        self.intervals.len()
    }

    /// The index of the interval in `row`.
    pub(in crate::survey) fn interval_in(&self, row: i64) -> Option<usize> {
        // Rows are mostly numbered with no gaps.
        let offset =
            row.checked_sub(self.intervals.first()?.row).and_then(|offset| usize::try_from(offset).ok());
        if let Some(index) = offset
            && self.intervals.get(index).is_some_and(|interval| interval.row == row)
        {
            return Some(index);
        }
        match &self.by_row {
            Some(indices) => {
                let found =
                    indices.binary_search_by_key(&row, |&index| self.intervals[index as usize].row).ok()?;
                Some(indices[found] as usize)
            }
            None => self.intervals.binary_search_by_key(&row, |interval| interval.row).ok(),
        }
    }

    pub(in crate::survey) fn run_of(&self, interval: usize) -> usize {
        self.intervals[interval].run as usize
    }

    pub(in crate::survey) fn stretch_of(&self, interval: usize) -> Option<usize> {
        self.intervals[interval].stretch.map(|stretch| stretch as usize)
    }

    pub(super) fn listened_in(&self, interval: usize) -> &BTreeSet<Arfcn> {
        &self.channel_sets[self.intervals[interval].listened as usize]
    }

    /// The channels that were listened to anywhere, some of them more than once.
    pub(super) fn ever_listened(&self) -> impl Iterator<Item = Arfcn> {
        self.channel_sets.iter().flatten().copied()
    }
}
