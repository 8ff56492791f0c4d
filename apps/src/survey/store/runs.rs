//! The table of runs, and taking back what one has added. News is never taken back, since it may have been sent.

use rusqlite::{Connection, Error, OptionalExtension, Result, params};

use crate::survey::time;

const ITS_MEASUREMENTS: &str = "FROM measurements WHERE route IN (SELECT fid FROM route WHERE run = ?1)";

/// The sensor's run with this fingerprint, and the seconds that it has been through.
pub(in crate::survey) fn find(
    db: &Connection,
    sensor: &str,
    fingerprint: Option<&str>,
) -> Result<Option<(i64, f64)>> {
    let query = "SELECT fid, seconds FROM runs WHERE sensor = ? AND fingerprint = ?";
    db.query_row(query, params![sensor, fingerprint], |row| row.try_into()).optional()
}

pub(in crate::survey) fn insert(
    db: &Connection,
    sensor: &str,
    input: &str,
    start: f64,
    is_estimated: bool,
    fingerprint: Option<&str>,
) -> Result<i64> {
    db.prepare("INSERT INTO runs (sensor, input, started, seconds, level_estimated, fingerprint) VALUES (?, ?, ?, 0, ?, ?)")?
        .insert(params![sensor, input, time::text(start), is_estimated, fingerprint])
}

/// Notes that it has gone on `from` these seconds `to` those. It is an error if another program has moved it meanwhile.
pub(in crate::survey) fn advance(db: &Connection, id: i64, from: f64, to: f64) -> Result<()> {
    match db
        .prepare_cached("UPDATE runs SET seconds = ? WHERE fid = ? AND seconds = ?")?
        .execute(params![to, id, from])?
    {
        0 => Err(Error::StatementChangedRows(0)),
        _ => Ok(()),
    }
}

/// Whether it has been through some input, and has nothing to show for that.
pub(in crate::survey) fn is_fruitless(db: &Connection, id: i64) -> Result<bool> {
    let query = format!(
        "SELECT CASE WHEN seconds = 0 OR EXISTS (SELECT 1 FROM events WHERE run = ?1) THEN 0
         ELSE NOT EXISTS (SELECT 1 {ITS_MEASUREMENTS}) END FROM runs WHERE fid = ?1"
    );
    db.query_row(&query, [id], |row| row.get(0))
}

/// Drops its levels, places and decisions, and returns how many measurements there were.
pub(in crate::survey) fn empty(db: &Connection, id: i64, is_estimated: bool) -> Result<usize> {
    let places = format!(
        "UPDATE presence SET latitude = NULL, longitude = NULL
         WHERE sensor = (SELECT sensor FROM runs WHERE fid = ?1) AND cell IN (SELECT cell {ITS_MEASUREMENTS})"
    );
    db.execute(&places, [id])?;
    let measurements = db.execute(&format!("DELETE {ITS_MEASUREMENTS}"), [id])?;
    db.execute("DELETE FROM route WHERE run = ?", [id])?;
    db.execute("DELETE FROM decisions WHERE run = ?", [id])?;
    db.execute("UPDATE runs SET seconds = 0, level_estimated = ? WHERE fid = ?", params![is_estimated, id])?;
    Ok(measurements)
}

/// Drops the sensor's other runs of the same `content`, with the cells that only they have, since their times or channels
/// were wrong. Their news passes to the run `heir`. Returns how many measurements there were.
pub(in crate::survey) fn supersede(db: &Connection, sensor: &str, content: &str, heir: i64) -> Result<usize> {
    let mut query = db
        .prepare("SELECT fid FROM runs WHERE sensor = ? AND instr(fingerprint, ? || ' ') = 1 AND fid != ?")?;
    let others: Vec<i64> =
        query.query_map(params![sensor, content, heir], |row| row.get(0))?.collect::<Result<_>>()?;
    let mut measurements = 0;
    for id in others {
        measurements += empty(db, id, false)?;
        db.execute_batch(&format!(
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
