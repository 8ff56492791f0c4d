//! The table of the route's intervals.

use std::collections::{BTreeSet, HashMap};

use campon_phy::Arfcn;
use rusqlite::{Row, params};

use super::db::{Db, Result};
use super::{channels, geometry};
use crate::survey::gps::Place;
use crate::survey::rules::stretches::{Routes, RoutesBuilder};
use crate::survey::time;

/// Over twice round the Earth, which no run is.
const LONGEST_METRES: f64 = 1e8;

/// Adds an interval with its middle at `time`, and returns its row.
pub(in crate::survey) fn insert(
    db: Db,
    run: i64,
    time: f64,
    seconds: f64,
    listened: &BTreeSet<Arfcn>,
) -> Result<i64> {
    let listened = (!listened.is_empty()).then(|| channels::text(listened));
    let mut insert =
        db.sql.prepare_cached("INSERT INTO route (run, time, seconds, listened) VALUES (?, ?, ?, ?)")?;
    Ok(insert.insert(params![run, time::text(time), (seconds * 1e3).round() / 1e3, listened])?)
}

/// The routes of the runs with these numbers, which are in rising order.
pub(in crate::survey) fn read(db: Db, runs: &[i64]) -> Result<Routes> {
    let mut routes = RoutesBuilder::new(runs.len());
    // Most intervals have the same few sets of channels, so each is parsed and kept once.
    let mut channel_sets = HashMap::<String, u32>::new();
    let mut query =
        db.sql.prepare("SELECT fid, run, metres, interpolated, geom, listened FROM route ORDER BY fid")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        let Ok(run) = runs.binary_search(&row.get(1)?) else { continue };
        let text = row.get_ref(5)?.as_str().unwrap_or_default();
        let listened = match channel_sets.get(text) {
            Some(&known) => known,
            None => *channel_sets.entry(text.into()).or_insert(routes.add_channel_set(channels::parse(text))),
        };
        routes.add_interval(row.get(0)?, run, place(row)?, listened);
    }
    Ok(routes.finish())
}

fn place(row: &Row) -> rusqlite::Result<Option<Place>> {
    let metres = row.get_ref(2)?.as_f64().ok().filter(|metres| (0.0..LONGEST_METRES).contains(metres));
    let is_interpolated = row.get_ref(3)?.as_i64().ok() == Some(1);
    let position = row.get_ref(4)?.as_blob().ok().and_then(geometry::position);
    Ok(metres.zip(position).map(|(metres, position)| Place { position, metres, is_interpolated }))
}
