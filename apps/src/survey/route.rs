//! The route, cut into intervals that are short enough for a local mean, and each cell's mean level in each.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use campon_phy::Arfcn;

use super::context::Context;
use super::gps::LONGEST_GAP_SECONDS;
use super::levels::{self, MAX_HOLD_SECONDS, Reading};
use super::rules::decisions::Decision;
use super::rules::dwell;
use super::store::measurements::{self, NewMeasurement};
use super::store::placing::{self, PlacedRow};
use super::store::{Db, Result, decisions, route};
use super::stored_cell::CellNumber;

/// Lee's rule takes a local mean over 40 wavelengths, which is this far at 900 MHz.
const LOCAL_METRES: f64 = 13.0;
/// Three of the receiver's readings.
const SHORTEST_SECONDS: f64 = 0.14;
/// A longer time with nothing to tell its parts apart, as between a capture's packets, is one interval.
const IDLE_SECONDS: f64 = 600.0;

struct Interval {
    seconds: Range<f64>,
    row: i64,
}

/// These channels were listened to during these seconds.
struct Dwell {
    channels: Arc<[Arfcn]>,
    seconds: Range<f64>,
}

/// A row that waits for the next fix.
struct Unplaced {
    time: f64,
    row: PlacedRow,
}

#[derive(Default)]
pub(super) struct Route {
    /// The seconds of input that have been cut into intervals.
    pub(super) closed: f64,
    /// The latest intervals, which late levels may still fall in.
    intervals: VecDeque<Interval>,
    dwells: Vec<Dwell>,
    /// The metres along the track at which the input starts.
    origin: f64,
    unplaced: Vec<Unplaced>,
    pub(super) measurements: u64,
    pub(super) placed_measurements: u64,
}

impl Route {
    /// The route of a run whose first `closed` seconds are in the store.
    pub(super) fn new(closed: f64, origin: f64) -> Self {
        Self { closed, origin, ..Self::default() }
    }

    /// Notes a dwell, or the later end of one that is going on.
    pub(super) fn note_dwell(&mut self, channels: &Arc<[Arfcn]>, seconds: &Range<f64>) {
        self.dwells.pop_if(|last| last.seconds.start == seconds.start);
        self.dwells.push(Dwell { channels: channels.clone(), seconds: seconds.clone() });
    }

    fn listened(&self, during: &Range<f64>) -> BTreeSet<Arfcn> {
        let mut listened = BTreeSet::new();
        for Dwell { channels, seconds } in &self.dwells {
            if seconds.start < during.end && during.start < seconds.end {
                listened.extend(channels.iter().filter(|&&arfcn| dwell::is_long_enough(arfcn, seconds)));
            }
        }
        listened
    }

    /// Where the next interval ends, if the input reaches at least to `until`.
    fn next_end(&self, run: &Context, until: f64) -> f64 {
        // A long interval must end when the sensor starts to move.
        let ends = [self.closed, until.min(self.closed + run.average_seconds)];
        let speed =
            ends.map(|seconds| run.places.speed(run.clock.at(seconds))).into_iter().fold(0.0, f64::max);
        let end = self.closed + (LOCAL_METRES / speed).min(run.average_seconds).max(SHORTEST_SECONDS);
        let is_placed = run.places.is_tracked() && run.places.at(run.clock.at(end)).is_some();
        if until - end > IDLE_SECONDS && !is_placed && self.listened(&(self.closed..end)).is_empty() {
            return end + IDLE_SECONDS.max((until - end) / 2.0);
        }
        end
    }

    /// Writes the intervals that end by `until`, and the rest too if the input `is_over`.
    pub(super) fn close(&mut self, db: Db, run: &Context, until: f64, is_over: bool) -> Result<()> {
        while self.closed < until {
            let end = self.next_end(run, until);
            if end > until && !is_over {
                break;
            }
            let seconds = self.closed..end.min(until);
            let time = run.clock.at((seconds.start + seconds.end) / 2.0);
            let row = route::insert(db, run.id, time, seconds.end - seconds.start, &self.listened(&seconds))?;
            self.unplaced.push(Unplaced { time, row: PlacedRow::Route(row) });
            self.closed = seconds.end;
            self.intervals.push_back(Interval { seconds, row });
        }
        self.dwells.retain(|dwell| dwell.seconds.end >= self.closed);
        Ok(())
    }

    /// The interval that these `seconds` are in. The last one takes what comes after it.
    fn interval_at(&self, seconds: f64) -> Option<&Interval> {
        let index = self.intervals.partition_point(|interval| interval.seconds.end < seconds);
        self.intervals
            .get(index)
            .or(self.intervals.back())
            .filter(|interval| interval.seconds.start <= seconds)
    }

    /// Writes the mean of a cell's `readings` in each interval.
    pub(super) fn measure(
        &mut self,
        db: Db,
        run: &Context,
        cell: CellNumber,
        readings: &[Reading],
    ) -> Result<()> {
        let mut by_interval: BTreeMap<i64, Vec<Reading>> = BTreeMap::new();
        for reading in readings {
            if let Some(interval) = self.interval_at(reading.seconds) {
                by_interval.entry(interval.row).or_default().push(*reading);
            }
        }
        for (interval, readings) in by_interval {
            let seconds = readings.iter().map(|reading| reading.seconds).sum::<f64>() / readings.len() as f64;
            let Some(Reading { level, dbm, .. }) = levels::mean(&readings) else { continue };
            let measurement = NewMeasurement {
                cell,
                interval,
                bursts: readings.iter().map(|reading| u32::from(reading.bursts)).sum(),
                level_dbm: Some(dbm),
                level_dbfs: if run.units.is_demodulated { None } else { Some(level.dbfs) },
                is_estimated: run.units.is_estimated,
                sinr_db: level.sinr_db,
                c_over_i_db: level.c_over_i_db,
                rxqual: level.rxqual(),
                time: run.clock.at(seconds),
                sensor: &run.sensor,
            };
            let row = PlacedRow::Measurement(measurements::insert(db, &measurement)?);
            self.unplaced.push(Unplaced { time: measurement.time, row });
            self.measurements += 1;
        }
        Ok(())
    }

    pub(super) fn add_decision(&mut self, db: Db, run: &Context, decision: &Decision) -> Result<()> {
        let time = run.clock.at(decision.seconds);
        let row = PlacedRow::Decision(decisions::insert(db, run.id, time, decision)?);
        self.unplaced.push(Unplaced { time, row });
        Ok(())
    }

    /// Gives rows their places. They are written without, so that a kill in a tunnel loses no levels.
    pub(super) fn place(&mut self, db: Db, run: &mut Context) -> Result<()> {
        for Unplaced { time, row } in std::mem::take(&mut self.unplaced) {
            match run.places.at(time) {
                Some(mut place) => {
                    place.metres = (place.metres - self.origin).max(0.0);
                    placing::set_place(db, row, place)?;
                    self.placed_measurements += u64::from(matches!(row, PlacedRow::Measurement(_)));
                }
                None if run.places.may_yet_place(time) => self.unplaced.push(Unplaced { time, row }),
                None => {}
            }
        }
        let outdated =
            self.intervals.partition_point(|interval| interval.seconds.end < self.closed - MAX_HOLD_SECONDS);
        self.intervals.drain(..outdated);
        run.places.forget_before(run.clock.at(self.closed) - MAX_HOLD_SECONDS - LONGEST_GAP_SECONDS);
        Ok(())
    }
}
