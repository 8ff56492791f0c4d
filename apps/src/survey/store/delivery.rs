//! Which events a broker has taken, and which a collector has.
//!
//! A line is known here by its row, since SQLite never gives that out twice. Its number is given out again once the last
//! lines have been deleted.

use std::collections::BTreeMap;

use rusqlite::{OptionalExtension, params};

use super::db::{Db, Result};

/// One sensor's own lines, as opposed to those that were collected. The plus makes SQLite go by rows.
const OWN_LINES: &str = "FROM events WHERE +sensor = ?1 AND run IS NOT NULL";

pub(in crate::survey) struct Line {
    pub(in crate::survey) event: String,
    pub(in crate::survey) json: String,
}

pub(in crate::survey) fn store_id(db: Db) -> Result<String> {
    Ok(db.sql.query_row("SELECT store_id FROM campon_format", [], |row| row.get(0))?)
}

/// The row up to which `broker` has taken the sensor's lines.
pub(in crate::survey) fn last_published(db: Db, broker: &str, sensor: &str) -> Result<i64> {
    let published = "SELECT number FROM campon_published WHERE sensor = ?1 AND broker = ?2";
    let query = format!("SELECT coalesce(max(fid), 0) {OWN_LINES} AND number <= ({published})");
    Ok(db.sql.query_row(&query, [sensor, broker], |row| row.get(0))?)
}

pub(in crate::survey) fn note_published(db: Db, broker: &str, sensor: &str, row: i64) -> Result<()> {
    let number = format!("SELECT number {OWN_LINES} AND fid <= ?3 ORDER BY fid DESC LIMIT 1");
    let update = format!("INSERT OR REPLACE INTO campon_published VALUES (?2, ?1, coalesce(({number}), 0))");
    db.sql.prepare_cached(&update)?.execute(params![sensor, broker, row])?;
    Ok(())
}

pub(in crate::survey) fn rows_after(db: Db, sensor: &str, row: i64) -> Result<Vec<i64>> {
    let mut query = db.sql.prepare_cached(&format!("SELECT fid {OWN_LINES} AND fid > ?2 ORDER BY fid"))?;
    Ok(query.query_map(params![sensor, row], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}

pub(in crate::survey) fn rows_from_number(
    db: Db,
    sensor: &str,
    series: &str,
    number: i64,
) -> Result<Vec<i64>> {
    let mut query =
        db.sql.prepare_cached(&format!("SELECT fid {OWN_LINES} AND series = ?2 AND number >= ?3"))?;
    Ok(query
        .query_map(params![sensor, series, number], |row| row.get(0))?
        .collect::<rusqlite::Result<_>>()?)
}

/// The line in `row`, unless it has been deleted.
pub(in crate::survey) fn line(db: Db, row: i64) -> Result<Option<Line>> {
    let mut query = db.sql.prepare_cached("SELECT event, line FROM events WHERE fid = ?")?;
    Ok(query.query_row([row], |row| Ok(Line { event: row.get(0)?, json: row.get(1)? })).optional()?)
}

/// The digest of each line of a series by its number, as far as `last_row`.
pub(in crate::survey) fn digests(
    db: Db,
    sensor: &str,
    series: &str,
    last_row: i64,
) -> Result<BTreeMap<i64, u64>> {
    let mut query = db.sql.prepare_cached(
        "SELECT number, digest FROM events WHERE sensor = ? AND number NOT NULL AND series = ? AND +fid <= ?
         ORDER BY number, fid",
    )?;
    let digests = query.query_map(params![sensor, series, last_row], |row| {
        Ok((row.get(0)?, u64::from_str_radix(row.get_ref(1)?.as_str()?, 16).unwrap_or(0)))
    })?;
    Ok(digests.collect::<rusqlite::Result<_>>()?)
}
