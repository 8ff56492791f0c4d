//! The route, cut into intervals that are short enough for a local mean, and each cell's mean level in each.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use campon_phy::{Arfcn, Level, System};
use rusqlite::{Connection, Result, params};

use super::gps::{LONGEST_GAP_SECONDS, Place};
use super::run::Context;
use super::store::geometry;
use super::time;
use crate::survey::rules::decisions::Decision;
use crate::survey::store::channels;

/// Lee's rule takes a local mean over 40 wavelengths, which is this far at 900 MHz.
const LOCAL_METRES: f64 = 13.0;
/// Three of the receiver's readings.
const SHORTEST_SECONDS: f64 = 0.14;
/// For how long levels may come late, while it is not known whose they are.
pub(super) const LATEST_SECONDS: f64 = 120.0;
/// A longer time with nothing to tell its parts apart, as between a capture's packets, is one interval.
const IDLE_SECONDS: f64 = 600.0;

/// A level as the receiver gave it.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// Its middle.
    pub(super) seconds: f64,
    pub(super) level: Level,
    pub(super) dbm: f32,
    pub(super) bursts: u8,
}

/// The mean power of some levels, each with its weight, in decibels.
pub(super) fn mean_db(levels: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let (power, weight) = levels.fold((0.0, 0.0), |(power, all), (db, weight)| {
        (power + weight * 10f32.powf(db / 10.0), all + weight)
    });
    (weight > 0.0).then(|| 10.0 * (power / weight).log10())
}

/// How long a channel must be listened to at a stretch, for silence to mean anything: two synchronisation bursts.
pub(super) fn least_listening(arfcn: Arfcn) -> f64 {
    if arfcn.band().system() == System::Gsm { 0.1 } else { 0.65 }
}

#[derive(Clone, Copy)]
enum Table {
    Route,
    Measurements,
    Decisions,
}

#[derive(Default)]
pub(super) struct Route {
    /// The seconds of input that have been cut into intervals.
    pub(super) closed: f64,
    /// The latest intervals, each with its row.
    intervals: VecDeque<(Range<f64>, i64)>,
    listenings: Vec<(Arc<[Arfcn]>, Range<f64>)>,
    /// The metres along the track at which the input starts.
    origin: f64,
    /// Rows that wait for the next fix, by their time.
    unplaced: Vec<(f64, Table, i64)>,
    /// How many measurements there are, and how many of them have a place.
    pub(super) measurements: (u64, u64),
}

impl Route {
    /// The route of a run whose first `closed` seconds are in the store.
    pub(super) fn new(closed: f64, origin: f64) -> Self {
        Self { closed, origin, ..Self::default() }
    }

    pub(super) fn note_listening(&mut self, channels: &Arc<[Arfcn]>, seconds: &Range<f64>) {
        self.listenings.pop_if(|last| last.1.start == seconds.start);
        self.listenings.push((channels.clone(), seconds.clone()));
    }

    fn listened(&self, during: &Range<f64>) -> BTreeSet<Arfcn> {
        let overlapping =
            self.listenings.iter().filter(|(_, it)| it.start < during.end && during.start < it.end);
        let long_enough = overlapping.flat_map(|(channels, seconds)| {
            channels.iter().copied().filter(|&arfcn| seconds.end - seconds.start >= least_listening(arfcn))
        });
        long_enough.collect()
    }

    /// Writes the intervals that end by `until`, and the rest too if the input `is_over`.
    pub(super) fn close(&mut self, db: &Connection, run: &Context, until: f64, is_over: bool) -> Result<()> {
        while self.closed < until {
            // A long interval must end when the sensor starts to move.
            let ends = [self.closed, until.min(self.closed + run.average_seconds)];
            let speed =
                ends.map(|seconds| run.places.speed(run.clock.at(seconds))).into_iter().fold(0.0, f64::max);
            let mut end = self.closed + (LOCAL_METRES / speed).min(run.average_seconds).max(SHORTEST_SECONDS);
            let is_placed = run.places.is_tracked() && run.places.at(run.clock.at(end)).is_some();
            if until - end > IDLE_SECONDS && !is_placed && self.listened(&(self.closed..end)).is_empty() {
                end += IDLE_SECONDS.max((until - end) / 2.0);
            }
            if end > until && !is_over {
                break;
            }
            let interval = self.closed..end.min(until);
            let time = run.clock.at((interval.start + interval.end) / 2.0);
            let listened = Some(channels::text(&self.listened(&interval))).filter(|text| !text.is_empty());
            let row = db
                .prepare_cached("INSERT INTO route (run, time, seconds, listened) VALUES (?, ?, ?, ?)")?
                .insert(params![
                    run.id,
                    time::text(time),
                    ((interval.end - interval.start) * 1e3).round() / 1e3,
                    listened
                ])?;
            self.unplaced.push((time, Table::Route, row));
            self.closed = interval.end;
            self.intervals.push_back((interval, row));
        }
        self.listenings.retain(|listening| listening.1.end >= self.closed);
        Ok(())
    }

    /// Writes the mean of a cell's `readings` in each interval.
    pub(super) fn measure(
        &mut self,
        db: &Connection,
        run: &Context,
        cell: i64,
        readings: &[Reading],
    ) -> Result<()> {
        let mut by_row: BTreeMap<i64, Vec<Reading>> = BTreeMap::new();
        for reading in readings {
            let place = self.intervals.partition_point(|interval| interval.0.end < reading.seconds);
            let interval = self
                .intervals
                .get(place)
                .or(self.intervals.back())
                .filter(|it| it.0.start <= reading.seconds);
            interval.into_iter().for_each(|interval| by_row.entry(interval.1).or_default().push(*reading));
        }
        for (route, readings) in by_row {
            let mean = |of: fn(&Reading) -> Option<f32>| {
                let mean = mean_db(readings.iter().filter_map(|it| Some((of(it)?, it.bursts.into()))));
                mean.map(|db| (f64::from(db) * 10.0).round() / 10.0).filter(|db| db.is_finite())
            };
            let time =
                run.clock.at(readings.iter().map(|it| it.seconds).sum::<f64>() / readings.len() as f64);
            let row = db
                .prepare_cached(
                    "INSERT INTO measurements (cell, route, bursts, level_dbm, level_dbfs, level_estimated, sinr_db, time, sensor)
                     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                )?
                .insert(params![
                    cell,
                    route,
                    readings.iter().map(|it| u32::from(it.bursts)).sum::<u32>(),
                    mean(|it| Some(it.dbm)),
                    mean(|it| Some(it.level.dbfs)).filter(|_| !run.units.is_demodulated),
                    run.units.is_estimated,
                    mean(|it| it.level.sinr_db),
                    time::text(time),
                    run.sensor,
                ])?;
            self.unplaced.push((time, Table::Measurements, row));
            self.measurements.0 += 1;
        }
        Ok(())
    }

    pub(super) fn add_decision(&mut self, db: &Connection, run: &Context, decision: &Decision) -> Result<()> {
        let time = run.clock.at(decision.seconds);
        self.unplaced.push((time, Table::Decisions, decision.write(db, run.id, time)?));
        Ok(())
    }

    /// Gives rows their places. They are written without, so that a kill in a tunnel loses no levels.
    pub(super) fn place(&mut self, db: &Connection, run: &mut Context) -> Result<()> {
        for (time, table, row) in std::mem::take(&mut self.unplaced) {
            match run.places.at(time) {
                Some(place) => self.place_row(db, table, row, place)?,
                None if run.places.may_yet_place(time) => self.unplaced.push((time, table, row)),
                None => {}
            }
        }
        let outdated =
            self.intervals.partition_point(|interval| interval.0.end < self.closed - LATEST_SECONDS);
        self.intervals.drain(..outdated);
        run.places.forget_before(run.clock.at(self.closed) - LATEST_SECONDS - LONGEST_GAP_SECONDS);
        Ok(())
    }

    fn place_row(&mut self, db: &Connection, table: Table, row: i64, place: Place) -> Result<()> {
        let (point, metres) =
            (geometry::blob(place.position), ((place.metres - self.origin).max(0.0) * 10.0).round() / 10.0);
        let update = match table {
            Table::Route => "UPDATE route SET geom = ?1, interpolated = ?2, metres = ?3 WHERE fid = ?4",
            Table::Decisions => {
                "UPDATE decisions SET geom = ?1, interpolated = ?2, metres = ?3 WHERE fid = ?4"
            }
            Table::Measurements => "UPDATE measurements SET geom = ?1, interpolated = ?2 WHERE fid = ?4",
        };
        self.measurements.1 += u64::from(matches!(table, Table::Measurements));
        db.prepare_cached(update)?.execute(params![point, place.is_interpolated, metres, row]).map(drop)
    }
}
