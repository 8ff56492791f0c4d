//! The table of news. Each sensor's lines are numbered, so that a collector can tell which it lacks.

use campon_l2::Position;
use rusqlite::{Connection, OptionalExtension, Result, params};
use serde_json::{Value, json};

use super::geometry;
use crate::survey::time;

/// FNV-1a, which stays the same from release to release.
fn digest(sensor: &str, line: &Value) -> String {
    let mut line = line.clone();
    line.sort_all_objects();
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", format!("{sensor}\n{line}").bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

/// The name of the series that this store holds of a sensor's own news, and the number of the last in it.
pub(in crate::survey) fn last_own(db: &Connection, sensor: &str) -> Result<Option<(String, i64)>> {
    db.prepare_cached(
        "SELECT series, number FROM events WHERE sensor = ? AND run IS NOT NULL ORDER BY number DESC LIMIT 1",
    )?
    .query_row([sensor], |row| Ok((row.get(0)?, row.get(1)?)))
    .optional()
}

/// Gives `line` its `serial`, and adds it. A series is named after its first line, so that a replay gives the same.
pub(in crate::survey) fn add_own(
    db: &Connection,
    sensor: &str,
    run: i64,
    cell: i64,
    line: &mut Value,
) -> Result<()> {
    let (series, last) = last_own(db, sensor)?.unwrap_or_else(|| (digest(sensor, line)[..8].into(), 0));
    line["serial"] = json!(format!("{series}-{}", last + 1));
    // If the last lines were deleted, this one has the number of a line that was published.
    db.prepare_cached("UPDATE campon_published SET number = ?1 WHERE sensor = ?2 AND number > ?1")?
        .execute(params![last, sensor])?;
    add(db, sensor, Some(run), Some(cell), line).map(drop)
}

fn serial_of(line: &Value) -> Option<(&str, i64)> {
    let (series, number) = line["serial"].as_str()?.split_once('-')?;
    Some((series, number.parse().ok()?))
}

/// Adds a line that a sensor has sent unless it is there, and returns its row if it was new.
///
/// A sensor whose file was restored from a backup sends other lines under old numbers. All are kept, and the number stays
/// with the one that came last, since that is the one that the sensor has.
#[cfg(feature = "mqtt")]
pub(in crate::survey) fn add_collected(db: &Connection, sensor: &str, line: &Value) -> Result<Option<i64>> {
    let row = add(db, sensor, None, None, line)?.then(|| db.last_insert_rowid());
    if let Some((series, number)) = serial_of(line) {
        let digest = digest(sensor, line);
        db.prepare_cached(
            "UPDATE events SET number = NULL WHERE sensor = ? AND number = ? AND series = ? AND digest != ? AND run IS NULL",
        )?
        .execute(params![sensor, number, series, digest])?;
        db.prepare_cached("UPDATE events SET number = ? WHERE digest = ? AND number IS NULL")?
            .execute(params![number, digest])?;
    }
    Ok(row)
}

/// Adds `line` unless it is there, and says whether it was new.
fn add(db: &Connection, sensor: &str, run: Option<i64>, cell: Option<i64>, line: &Value) -> Result<bool> {
    let (series, number) = serial_of(line).unzip();
    let place = line["latitude"].as_f64().zip(line["longitude"].as_f64());
    let point = place.map(|(latitude, longitude)| geometry::blob(Position { latitude, longitude }));
    let time = time::text(line["time"].as_str().and_then(time::parse).unwrap_or(0.0));
    db.prepare_cached(
        "INSERT OR IGNORE INTO events (time, sensor, event, cell, run, series, number, digest, geom, line)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?
    .execute(params![
        time,
        sensor,
        line["event"].as_str(),
        cell,
        run,
        series,
        number,
        digest(sensor, line),
        point,
        line.to_string()
    ])
    .map(|added| added > 0)
}
