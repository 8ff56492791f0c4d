//! The table of events. Each sensor's are numbered, so that a collector can tell which it lacks.

use std::collections::HashMap;

use rusqlite::{OptionalExtension, Row, params};
use serde_json::Value;

use super::db::{Db, Result};
use super::geometry;
use crate::record::{Event, EventLine, lenient};
use crate::survey::stored_cell::CellNumber;
use crate::survey::time;

/// A series is named after this many digits of the digest of its first line, so that a replay gives the same name.
const SERIES_DIGITS: usize = 8;

/// An event's place among those of its sensor.
#[derive(Default)]
pub(in crate::survey) struct Serial {
    pub(in crate::survey) series: String,
    number: i64,
}

impl Serial {
    fn of(event: &Event) -> Option<Self> {
        let (series, number) = event.serial.as_ref()?.split_once('-')?;
        Some(Self { series: series.into(), number: number.parse().ok()? })
    }
}

/// FNV-1a, which stays the same from release to release.
fn digest(sensor: &str, line: &EventLine) -> String {
    let mut sorted = Value::from(line.as_object().clone());
    sorted.sort_all_objects();
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", format!("{sensor}\n{sorted}").bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

/// The serial of the last event that `sensor` itself has added to this store.
pub(in crate::survey) fn last_own(db: Db, sensor: &str) -> Result<Option<Serial>> {
    let mut query = db.sql.prepare_cached(
        "SELECT series, number FROM events WHERE sensor = ? AND run IS NOT NULL ORDER BY number DESC LIMIT 1",
    )?;
    Ok(query.query_row([sensor], |row| Ok(Serial { series: row.get(0)?, number: row.get(1)? })).optional()?)
}

/// Gives `event` the next serial of its sensor, and adds it.
pub(in crate::survey) fn add_own(db: Db, run: i64, mut event: Event) -> Result<EventLine> {
    let last = match last_own(db, &event.sensor)? {
        Some(last) => last,
        None => {
            let digest = digest(&event.sensor, &EventLine::of(event.clone()));
            Serial { series: digest[..SERIES_DIGITS].into(), number: 0 }
        }
    };
    event.serial = Some(format!("{}-{}", last.series, last.number + 1));
    // If the last events were deleted, this one has the number of one that was published.
    let update = "UPDATE campon_published SET number = ?1 WHERE sensor = ?2 AND number > ?1";
    db.sql.prepare_cached(update)?.execute(params![last.number, event.sensor])?;
    let line = EventLine::of(event);
    add(db, &line.sensor, Some(run), line.number, &line)?;
    Ok(line)
}

/// Adds a line that a sensor has sent unless it is there, and returns its row if it was new.
///
/// A sensor whose file was restored from a backup sends other lines under old numbers. All are kept, and the number stays
/// with the one that came last, since that is the one that the sensor has.
#[cfg(feature = "mqtt")]
pub(in crate::survey) fn add_collected(db: Db, sensor: &str, line: &EventLine) -> Result<Option<i64>> {
    let row = add(db, sensor, None, None, line)?.then(|| db.sql.last_insert_rowid());
    if let Some(Serial { series, number }) = Serial::of(line) {
        let digest = digest(sensor, line);
        let free_number = "UPDATE events SET number = NULL WHERE sensor = ? AND number = ? AND series = ? AND digest != ? AND run IS NULL";
        db.sql.prepare_cached(free_number)?.execute(params![sensor, number, series, digest])?;
        let take_number = "UPDATE events SET number = ? WHERE digest = ? AND number IS NULL";
        db.sql.prepare_cached(take_number)?.execute(params![number, digest])?;
    }
    Ok(row)
}

/// Says which of this store's cells the collected event in `row` is about.
#[cfg(feature = "mqtt")]
pub(in crate::survey) fn set_cell(db: Db, row: i64, CellNumber(cell): CellNumber) -> Result<()> {
    db.sql.execute("UPDATE events SET cell = ? WHERE fid = ?", [cell, row])?;
    Ok(())
}

/// Adds `line` unless it is there, and says whether it was new.
fn add(db: Db, sensor: &str, run: Option<i64>, cell: Option<i64>, line: &EventLine) -> Result<bool> {
    let serial = Serial::of(line);
    let mut insert = db.sql.prepare_cached(
        "INSERT OR IGNORE INTO events (time, sensor, event, cell, run, series, number, digest, geom, line)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    let added = insert.execute(params![
        time::text(time::parse(&line.time).unwrap_or(0.0)),
        sensor,
        line.kind.name(),
        cell,
        run,
        serial.as_ref().map(|serial| &serial.series),
        serial.as_ref().map(|serial| serial.number),
        digest(sensor, line),
        line.position().map(geometry::blob),
        serde_json::json!(line).to_string()
    ])?;
    Ok(added > 0)
}

/// Reads the columns `line, sensor, cell`.
fn line(row: &Row) -> rusqlite::Result<EventLine> {
    let line = EventLine::read(lenient::parse(&row.get::<_, String>(0)?));
    Ok(line.renumbered(&row.get::<_, String>(1)?, row.get(2)?))
}

/// Lets `take` have each event, in order of time, until it says no more.
pub(in crate::survey) fn for_each(db: Db, mut take: impl FnMut(EventLine) -> bool) -> Result<()> {
    let mut query = db.sql.prepare("SELECT line, sensor, cell FROM events ORDER BY time, fid")?;
    for line in query.query_map([], line)? {
        if !take(line?) {
            break;
        }
    }
    Ok(())
}

/// The first alert of each cell that has raised any.
pub(in crate::survey) fn first_alerts(db: Db) -> Result<HashMap<CellNumber, EventLine>> {
    let mut query =
        db.sql.prepare("SELECT line, sensor, cell FROM events WHERE event = 'alert' ORDER BY fid")?;
    let mut alerts = HashMap::new();
    for line in query.query_map([], line)? {
        let line = line?;
        if let Some(number) = line.number {
            alerts.entry(CellNumber(number)).or_insert(line);
        }
    }
    Ok(alerts)
}
