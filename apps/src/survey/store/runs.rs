//! The table of runs, and taking back what one has added. Events are never taken back, since they may have been sent.

use rusqlite::{OptionalExtension, params};

use super::db::{Db, DbError, Result};
use super::migration;
use crate::survey::summaries::RunSummary;
use crate::survey::time;

const ITS_MEASUREMENTS: &str = "FROM measurements WHERE route IN (SELECT fid FROM route WHERE run = ?1)";

pub(in crate::survey) struct EarlierRun {
    pub(in crate::survey) id: i64,
    /// How much of its input it has been through.
    pub(in crate::survey) seconds: f64,
}

pub(in crate::survey) struct NewRun<'a> {
    pub(in crate::survey) sensor: &'a str,
    pub(in crate::survey) input: &'a str,
    pub(in crate::survey) start: f64,
    pub(in crate::survey) is_estimated: bool,
    pub(in crate::survey) fingerprint: Option<&'a str>,
}

/// The sensor's run with this fingerprint.
pub(in crate::survey) fn find(db: Db, sensor: &str, fingerprint: Option<&str>) -> Result<Option<EarlierRun>> {
    let mut query = db.sql.prepare("SELECT fid, seconds FROM runs WHERE sensor = ? AND fingerprint = ?")?;
    let run = query.query_row(params![sensor, fingerprint], |row| {
        Ok(EarlierRun { id: row.get(0)?, seconds: row.get(1)? })
    });
    Ok(run.optional()?)
}

/// Every run, in the order in which they were added, with nothing yet of its route.
pub(in crate::survey) fn all(db: Db) -> Result<Vec<RunSummary>> {
    let has_bounds = migration::has_column(db, "runs", "level_lower_bound")?;
    let bound = if has_bounds { "level_lower_bound IS 1" } else { "0" };
    let mut query = db.sql.prepare(&format!(
        "SELECT fid, sensor, input, started, seconds, level_estimated, {bound} FROM runs ORDER BY fid"
    ))?;
    let runs = query.query_map([], |row| {
        let (number, sensor, input, started, seconds, is_estimated, is_lower_bound) = row.try_into()?;
        Ok(RunSummary {
            number,
            sensor,
            input,
            started,
            seconds,
            is_estimated,
            is_lower_bound,
            ..RunSummary::default()
        })
    })?;
    Ok(runs.collect::<rusqlite::Result<_>>()?)
}

pub(in crate::survey) fn insert(db: Db, run: &NewRun) -> Result<i64> {
    let mut insert = db.sql.prepare(
        "INSERT INTO runs (sensor, input, started, seconds, level_estimated, fingerprint) VALUES (?, ?, ?, 0, ?, ?)",
    )?;
    Ok(insert.insert(params![
        run.sensor,
        run.input,
        time::text(run.start),
        run.is_estimated,
        run.fingerprint
    ])?)
}

/// Notes that it has gone on `from` these seconds `to` those. It is an error if another program has moved it meanwhile.
pub(in crate::survey) fn advance(db: Db, id: i64, from: f64, to: f64) -> Result<()> {
    let mut update = db.sql.prepare_cached("UPDATE runs SET seconds = ? WHERE fid = ? AND seconds = ?")?;
    match update.execute(params![to, id, from])? {
        0 => Err(DbError::RunTakenOver),
        _ => Ok(()),
    }
}

/// Notes that the tables with places are being added to. A GIS may have noted their extent, which would be out of date.
pub(in crate::survey) fn note_contents_changed(db: Db) -> Result<()> {
    db.sql.execute(
        "UPDATE gpkg_contents SET last_change = ?, min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL
         WHERE table_name IN ('measurements', 'route', 'decisions', 'events')",
        [time::text(time::now())],
    )?;
    Ok(())
}

/// Whether it has been through some input, and has nothing to show for that.
pub(in crate::survey) fn is_fruitless(db: Db, id: i64) -> Result<bool> {
    let query = format!(
        "SELECT CASE WHEN seconds = 0 OR EXISTS (SELECT 1 FROM events WHERE run = ?1) THEN 0
         ELSE NOT EXISTS (SELECT 1 {ITS_MEASUREMENTS}) END FROM runs WHERE fid = ?1"
    );
    Ok(db.sql.query_row(&query, [id], |row| row.get(0))?)
}

/// Drops its levels, places and decisions, and returns how many measurements there were.
pub(in crate::survey) fn empty(db: Db, id: i64, is_estimated: bool) -> Result<usize> {
    let places = format!(
        "UPDATE presence SET latitude = NULL, longitude = NULL
         WHERE sensor = (SELECT sensor FROM runs WHERE fid = ?1) AND cell IN (SELECT cell {ITS_MEASUREMENTS})"
    );
    db.sql.execute(&places, [id])?;
    let measurements = db.sql.execute(&format!("DELETE {ITS_MEASUREMENTS}"), [id])?;
    db.sql.execute("DELETE FROM route WHERE run = ?", [id])?;
    db.sql.execute("DELETE FROM decisions WHERE run = ?", [id])?;
    db.sql.execute(
        "UPDATE runs SET seconds = 0, level_estimated = ?, dbm_offset = NULL, level_lower_bound = NULL WHERE fid = ?",
        params![is_estimated, id],
    )?;
    Ok(measurements)
}

/// Drops the sensor's other runs of the same `content`, with the cells that only they have, since their times or channels
/// were wrong. Their events pass to the run `heir`. Returns how many measurements there were.
pub(in crate::survey) fn supersede(db: Db, sensor: &str, content: &str, heir: i64) -> Result<usize> {
    let mut query = db
        .sql
        .prepare("SELECT fid FROM runs WHERE sensor = ? AND instr(fingerprint, ? || ' ') = 1 AND fid != ?")?;
    let others: Vec<i64> = query
        .query_map(params![sensor, content, heir], |row| row.get(0))?
        .collect::<rusqlite::Result<_>>()?;
    let mut measurements = 0;
    for id in others {
        measurements += empty(db, id, false)?;
        db.sql.execute_batch(&format!(
            "CREATE TEMP TABLE orphans AS SELECT fid FROM cells WHERE first_run = {id} AND NOT marked_known
                 EXCEPT SELECT cell FROM measurements EXCEPT SELECT cell FROM events WHERE run IS NOT {id};
             UPDATE events SET cell = NULL WHERE cell IN orphans;
             DELETE FROM presence WHERE cell IN orphans;
             DELETE FROM cells WHERE fid IN orphans;
             DROP TABLE orphans;
             UPDATE events SET run = {heir} WHERE run = {id};
             DELETE FROM runs WHERE fid = {id};"
        ))?;
    }
    Ok(measurements)
}
