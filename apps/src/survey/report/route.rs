//! Each run's route, cut into stretches.

use std::collections::{BTreeSet, HashMap};

use campon_l2::Position;
use campon_phy::Arfcn;
use rusqlite::{Connection, Result};

use super::{RunSummary, Stretch};
use crate::survey::gps::Place;
use crate::survey::store::channels;
use crate::survey::store::geometry;

/// The route is noted at each stretch's start and middle.
const MARK_METRES: f64 = Stretch::METRES as f64 / 2.0;
/// A shorter rest at the end of a run belongs to the stretch before it.
pub(in crate::survey) const SHORTEST_METRES: f64 = 25.0;
/// Over twice round the Earth, which no run is.
const LONGEST_METRES: f64 = 1e8;

/// An interval of the route.
pub(in crate::survey) struct Point {
    row: i64,
    run: u32,
    /// Its place among all runs' stretches, if it has one.
    pub(in crate::survey) stretch: Option<u32>,
    /// The place among the sets of channels of that which was listened to.
    listened: u32,
}

pub(in crate::survey) struct Routes {
    /// In order of run, and then of time.
    pub(in crate::survey) points: Vec<Point>,
    /// Their places in order of row, unless that is the same order.
    by_row: Option<Vec<u32>>,
    pub(in crate::survey) channel_sets: Vec<BTreeSet<Arfcn>>,
}

/// What has been read of one run.
#[derive(Default)]
struct Trace {
    marks: Vec<Position>,
    last: Option<(f64, Position)>,
    /// The stretches that have an interpolated place.
    interpolated: BTreeSet<u32>,
}

impl Trace {
    /// Goes on to `position`, and returns its stretch.
    fn extend(&mut self, metres: f64, position: Position, is_interpolated: bool) -> u32 {
        let (from_metres, from) = self.last.unwrap_or((metres, position));
        while self.marks.len() as f64 * MARK_METRES <= metres {
            let share = (self.marks.len() as f64 * MARK_METRES - from_metres) / (metres - from_metres);
            self.marks.push(if share.is_finite() { Place::between(from, position, share) } else { position });
        }
        self.last = Some((metres.max(from_metres), position));
        let stretch = metres as u32 / Stretch::METRES;
        self.interpolated.extend(is_interpolated.then_some(stretch));
        stretch
    }

    fn stretches(&self, run: usize) -> impl Iterator<Item = Stretch> {
        let (metres, end) = self.last.unwrap_or_default();
        let count = ((metres - SHORTEST_METRES) / f64::from(Stretch::METRES)).ceil().max(1.0) as u32;
        (0..if self.last.is_some() { count } else { 0 }).map(move |index| Stretch {
            run,
            metres: index * Stretch::METRES,
            path: [0, 1, 2].map(|part| self.marks.get(2 * index as usize + part).copied().unwrap_or(end)),
            is_interpolated: self.interpolated.contains(&index),
            ..Stretch::default()
        })
    }
}

impl Routes {
    /// Also adds every run's `stretches`, with their places and nothing else.
    pub(in crate::survey) fn read(
        db: &Connection,
        runs: &mut [RunSummary],
        stretches: &mut Vec<Stretch>,
    ) -> Result<Self> {
        let mut traces: Vec<Trace> = runs.iter().map(|_| Trace::default()).collect();
        let (mut points, mut sets) = (Vec::new(), HashMap::<String, u32>::new());
        let mut query =
            db.prepare("SELECT fid, run, metres, interpolated, geom, listened FROM route ORDER BY fid")?;
        let mut rows = query.query([])?;
        while let Some(row) = rows.next()? {
            let Ok(run) = runs.binary_search_by_key(&row.get(1)?, |run| run.number) else { continue };
            let metres =
                row.get_ref(2)?.as_f64().ok().filter(|metres| (0.0..LONGEST_METRES).contains(metres));
            let (position, is_interpolated) = (
                row.get_ref(4)?.as_blob().ok().and_then(geometry::position),
                row.get_ref(3)?.as_i64().ok() == Some(1),
            );
            let stretch = metres
                .zip(position)
                .map(|(metres, position)| traces[run].extend(metres, position, is_interpolated));
            let (text, next) = (row.get_ref(5)?.as_str().unwrap_or_default(), sets.len() as u32);
            let listened =
                sets.get(text).copied().unwrap_or_else(|| *sets.entry(text.into()).or_insert(next));
            points.push(Point { row: row.get(0)?, run: run as u32, stretch, listened });
        }
        for (index, (run, trace)) in runs.iter_mut().zip(&traces).enumerate() {
            let first = stretches.len();
            stretches.extend(trace.stretches(index));
            (run.stretches, run.metres) = (first..stretches.len(), trace.last.map_or(0.0, |last| last.0));
        }
        for point in &mut points {
            let own = &runs[point.run as usize].stretches;
            point.stretch =
                point.stretch.map(|stretch| (own.start + stretch as usize).min(own.end - 1) as u32);
        }
        // Two sensors may have written in turn.
        let by_row = (!points.is_sorted_by_key(|point| point.run)).then(|| {
            points.sort_by_key(|point| point.run);
            let mut places: Vec<u32> = (0..points.len() as u32).collect();
            places.sort_by_key(|&place| points[place as usize].row);
            places
        });
        let mut channel_sets = vec![BTreeSet::new(); sets.len()];
        sets.into_iter().for_each(|(text, place)| channel_sets[place as usize] = channels::parse(&text));
        Ok(Self { points, by_row, channel_sets })
    }

    /// The place among the points of the one in `row`.
    pub(in crate::survey) fn point(&self, row: i64) -> Option<u32> {
        // Rows are mostly numbered with no gaps.
        let likely = row.checked_sub(self.points.first()?.row).and_then(|place| usize::try_from(place).ok());
        match &self.by_row {
            _ if likely.and_then(|place| self.points.get(place)).is_some_and(|point| point.row == row) => {
                likely.map(|place| place as u32)
            }
            Some(places) => Some(
                places[places.binary_search_by_key(&row, |&place| self.points[place as usize].row).ok()?],
            ),
            None => self.points.binary_search_by_key(&row, |point| point.row).ok().map(|place| place as u32),
        }
    }

    pub(in crate::survey) fn run_of(&self, point: u32) -> usize {
        self.points[point as usize].run as usize
    }

    pub(in crate::survey) fn listened(&self, point: usize) -> &BTreeSet<Arfcn> {
        &self.channel_sets[self.points[point].listened as usize]
    }
}
