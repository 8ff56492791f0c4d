//! The table of which sensor hears which cell.

use std::collections::BTreeMap;

use campon_l2::Position;
use rusqlite::{Row, params};

use super::cells::read_description;
use super::db::{Db, Result};
use crate::survey::rules::reception::SavedPresence;
use crate::survey::stored_cell::CellNumber;
use crate::survey::time;

fn saved(row: &Row) -> rusqlite::Result<SavedPresence> {
    let channel = read_description(&row.get::<_, String>(1)?).cell.channel;
    let latitude: Option<f64> = row.get(4)?;
    let longitude: Option<f64> = row.get(5)?;
    Ok(SavedPresence {
        channel: if channel.is_certain() { channel.to_arfcn() } else { None },
        first_heard: time::parse(&row.get::<_, String>(2)?).unwrap_or(0.0),
        last_heard: time::parse(&row.get::<_, String>(3)?).unwrap_or(0.0),
        position: latitude.zip(longitude).map(|(latitude, longitude)| Position { latitude, longitude }),
        snr_db: row.get(6)?,
        heard_share: row.get(7)?,
        is_gone: row.get(8)?,
    })
}

/// The cells that `sensor` has heard in earlier runs.
pub(in crate::survey) fn load(db: Db, sensor: &str) -> Result<BTreeMap<CellNumber, SavedPresence>> {
    let mut query = db.sql.prepare(
        "SELECT cell, broadcast, p.first_heard, p.last_heard, latitude, longitude, snr_db, heard_share, gone
         FROM presence p JOIN cells c ON c.fid = cell WHERE sensor = ?",
    )?;
    let cells = query.query_map([sensor], |row| Ok((CellNumber(row.get(0)?), saved(row)?)))?;
    Ok(cells.collect::<rusqlite::Result<_>>()?)
}

pub(in crate::survey) fn save(
    db: Db,
    sensor: &str,
    CellNumber(cell): CellNumber,
    presence: &SavedPresence,
) -> Result<()> {
    let mut upsert = db.sql.prepare_cached(
        "INSERT INTO presence (sensor, cell, first_heard, last_heard, latitude, longitude, snr_db, heard_share, gone)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (sensor, cell) DO UPDATE
         SET last_heard = ?4, latitude = ?5, longitude = ?6, snr_db = ?7, heard_share = ?8, gone = ?9",
    )?;
    upsert.execute(params![
        sensor,
        cell,
        time::text(presence.first_heard),
        time::text(presence.last_heard),
        presence.position.map(|position| position.latitude),
        presence.position.map(|position| position.longitude),
        presence.snr_db,
        presence.heard_share,
        presence.is_gone,
    ])?;
    Ok(())
}

pub(in crate::survey) fn delete(db: Db, sensor: &str, CellNumber(cell): CellNumber) -> Result<()> {
    db.sql.execute("DELETE FROM presence WHERE sensor = ? AND cell = ?", params![sensor, cell])?;
    Ok(())
}
