//! The table of cells. Its column `broadcast` holds each one's [`Description`] as JSON.

use campon_phy::{Band, System};
use rusqlite::{OptionalExtension, Row, params};

use super::db::{Db, Result};
use crate::record::{Cell, lenient};
use crate::survey::stored_cell::{CellNumber, Description, StoredCell};
use crate::survey::time;

const COLUMNS: &str = "fid, broadcast, first_run, first_heard, read_since, alerted IS NOT NULL, marked_known";

/// A cell as a report lists it.
pub(in crate::survey) struct ListedCell {
    pub(in crate::survey) number: CellNumber,
    pub(in crate::survey) cell: Cell,
    pub(in crate::survey) first_heard: String,
    pub(in crate::survey) last_heard: String,
    pub(in crate::survey) is_known: bool,
}

/// A description, whatever somebody has made of its text.
pub(super) fn read_description(text: &str) -> Description {
    let mut object = lenient::parse(text);
    let settled = object.shift_remove("settled").and_then(|names| serde_json::from_value(names).ok());
    Description { cell: object.into(), settled }
}

fn stored(row: &Row) -> rusqlite::Result<StoredCell> {
    let first_heard: Option<String> = row.get(3)?;
    let read_since: Option<String> = row.get(4)?;
    Ok(StoredCell {
        number: CellNumber(row.get(0)?),
        description: read_description(&row.get::<_, String>(1)?),
        first_run: row.get(2)?,
        first_heard: first_heard.as_deref().and_then(time::parse).unwrap_or(0.0),
        read_since: read_since.as_deref().and_then(time::parse),
        has_alerted: row.get(5)?,
        is_known: row.get(6)?,
    })
}

pub(in crate::survey) fn get(db: Db, CellNumber(number): CellNumber) -> Result<Option<StoredCell>> {
    let mut query = db.sql.prepare_cached(&format!("SELECT {COLUMNS} FROM cells WHERE fid = ?"))?;
    Ok(query.query_row([number], stored).optional()?)
}

/// The cells of the same network with the same CI, the last heard first. Spot beams have no CI, and so must have the
/// same location area too.
pub(in crate::survey) fn namesakes(db: Db, cell: &Cell) -> Result<Vec<StoredCell>> {
    let mut query = db.sql.prepare_cached(&format!(
        "SELECT {COLUMNS} FROM cells WHERE mcc = ? AND mnc = ? AND ci IS ? AND (ci IS NOT NULL OR lac = ?) ORDER BY last_heard DESC"
    ))?;
    let broadcast = &cell.broadcast;
    let identity = params![broadcast.network.mcc, broadcast.network.mnc, broadcast.ci, broadcast.lac];
    Ok(query.query_map(identity, stored)?.collect::<rusqlite::Result<_>>()?)
}

/// Every cell, in the order in which they were first heard.
pub(in crate::survey) fn all(db: Db) -> Result<Vec<ListedCell>> {
    let mut query = db.sql.prepare(
        "SELECT fid, broadcast, first_heard, last_heard, marked_known FROM cells ORDER BY first_heard, fid",
    )?;
    let cells = query.query_map([], |row| {
        Ok(ListedCell {
            number: CellNumber(row.get(0)?),
            cell: read_description(&row.get::<_, String>(1)?).cell,
            first_heard: row.get(2)?,
            last_heard: row.get(3)?,
            is_known: row.get(4)?,
        })
    })?;
    Ok(cells.collect::<rusqlite::Result<_>>()?)
}

pub(in crate::survey) fn insert(
    db: Db,
    description: &Description,
    heard: f64,
    run: Option<i64>,
    read_since: Option<f64>,
) -> Result<CellNumber> {
    let system = description.cell.channel.system.unwrap_or(System::Gsm);
    let network = &description.cell.broadcast.network;
    let mut insert = db.sql.prepare_cached(
        "INSERT INTO cells (system, channel_certain, mcc, mnc, lac, first_heard, last_heard, first_run, broadcast)
         VALUES (?1, 0, ?2, ?3, 0, ?4, ?4, ?5, '')",
    )?;
    let number = CellNumber(insert.insert(params![
        system.name(),
        network.mcc,
        network.mnc,
        time::text(heard),
        run
    ])?);
    describe(db, number, description, read_since)?;
    Ok(number)
}

pub(in crate::survey) fn describe(
    db: Db,
    CellNumber(number): CellNumber,
    description: &Description,
    read_since: Option<f64>,
) -> Result<()> {
    let Cell { channel, broadcast, .. } = &description.cell;
    let mut update = db.sql.prepare_cached(
        "UPDATE cells SET band = ?, arfcn = ?, channel_certain = ?, bsic = ?, lac = coalesce(?, lac), ci = ?, read_since = ?,
         broadcast = ? WHERE fid = ?",
    )?;
    update.execute(params![
        channel.band.map(Band::name),
        channel.arfcn,
        channel.is_certain(),
        channel.bsic,
        broadcast.lac,
        broadcast.ci,
        read_since.map(time::text),
        serde_json::json!(description).to_string(),
        number
    ])?;
    Ok(())
}

pub(in crate::survey) fn note_heard(db: Db, CellNumber(number): CellNumber, time: f64) -> Result<()> {
    let update = "UPDATE cells SET first_heard = min(first_heard, ?1), last_heard = max(last_heard, ?1) WHERE fid = ?2";
    db.sql.prepare_cached(update)?.execute(params![time::text(time), number])?;
    Ok(())
}

pub(in crate::survey) fn note_alert(db: Db, CellNumber(number): CellNumber, time: f64) -> Result<()> {
    db.sql.execute(
        "UPDATE cells SET alerted = coalesce(alerted, ?) WHERE fid = ?",
        params![time::text(time), number],
    )?;
    Ok(())
}

/// Says whether there is such a cell.
pub(super) fn mark_known(db: Db, CellNumber(number): CellNumber) -> Result<bool> {
    Ok(db.sql.execute("UPDATE cells SET marked_known = 1 WHERE fid = ?", [number])? > 0)
}
