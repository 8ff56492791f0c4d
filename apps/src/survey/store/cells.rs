//! The table of cells. A cell is described as `scan` prints it.

use rusqlite::{Connection, OptionalExtension, Result, Row, params};
use serde_json::Value;

use crate::survey::time;

pub(in crate::survey) struct Stored {
    pub(in crate::survey) id: i64,
    pub(in crate::survey) description: Value,
    pub(in crate::survey) first_run: Option<i64>,
    pub(in crate::survey) first_heard: f64,
    /// The start of the run that last read it, if that is known for sure.
    pub(in crate::survey) read_since: Option<f64>,
    pub(in crate::survey) has_alerted: bool,
    pub(in crate::survey) is_known: bool,
}

const COLUMNS: &str = "fid, broadcast, first_run, first_heard, read_since, alerted IS NOT NULL, marked_known";

/// An object, whatever somebody has made of the text.
pub(in crate::survey) fn object(text: &str) -> Value {
    Value::Object(serde_json::from_str(text).unwrap_or_default())
}

fn stored(row: &Row) -> Result<Stored> {
    let time = |column: usize| {
        Ok::<_, rusqlite::Error>(row.get::<_, Option<String>>(column)?.as_deref().and_then(time::parse))
    };
    Ok(Stored {
        id: row.get(0)?,
        description: object(&row.get::<_, String>(1)?),
        first_run: row.get(2)?,
        first_heard: time(3)?.unwrap_or(0.0),
        read_since: time(4)?,
        has_alerted: row.get(5)?,
        is_known: row.get(6)?,
    })
}

pub(in crate::survey) fn get(db: &Connection, id: i64) -> Result<Option<Stored>> {
    db.prepare_cached(&format!("SELECT {COLUMNS} FROM cells WHERE fid = ?"))?
        .query_row([id], stored)
        .optional()
}

/// The cells of the same network with the same CI. Spot beams have none, and so must have the same area too.
pub(in crate::survey) fn namesakes(db: &Connection, cell: &Value) -> Result<Vec<Stored>> {
    let query = format!(
        "SELECT {COLUMNS} FROM cells WHERE mcc = ? AND mnc = ? AND ci IS ? AND (ci IS NOT NULL OR lac = ?) ORDER BY last_heard DESC"
    );
    let identity =
        params![cell["mcc"].as_str(), cell["mnc"].as_str(), cell["ci"].as_i64(), cell["lac"].as_i64()];
    db.prepare_cached(&query)?.query_map(identity, stored)?.collect()
}

pub(in crate::survey) fn is_certain(cell: &Value) -> bool {
    cell["channel_certain"] != false && !cell["arfcn"].is_null()
}

/// The row of `cell`: the one with its identity on its channel; else one that differs only in a channel that is in doubt;
/// else one that differs only in its location area, which operators change.
pub(in crate::survey) fn find(db: &Connection, cell: &Value) -> Result<Option<Stored>> {
    let rank = |other: &Stored| {
        let agree = |keys: &[&str]| keys.iter().all(|&key| cell[key] == other.description[key]);
        let may_share_code =
            agree(&["bsic"]) || cell["bsic"].is_null() || other.description["bsic"].is_null();
        let is_in_doubt = !is_certain(cell) || !is_certain(&other.description);
        [
            agree(&["lac", "band", "arfcn"]),
            agree(&["lac"]) && may_share_code && is_in_doubt,
            agree(&["band", "arfcn", "bsic"]) && !cell["bsic"].is_null(),
        ]
        .into_iter()
        .position(|fits| fits)
    };
    let ranked = namesakes(db, cell)?.into_iter().filter_map(|other| Some((rank(&other)?, other)));
    Ok(ranked.min_by_key(|it| it.0).map(|it| it.1))
}

pub(in crate::survey) fn insert(
    db: &Connection,
    cell: &Value,
    heard: f64,
    run: Option<i64>,
    read_since: Option<f64>,
) -> Result<i64> {
    db.prepare_cached(
        "INSERT INTO cells (system, channel_certain, mcc, mnc, lac, first_heard, last_heard, first_run, broadcast)
         VALUES (?1, 0, ?2, ?3, 0, ?4, ?4, ?5, '')",
    )?
    .execute(params![cell["system"].as_str().unwrap_or("gsm"), cell["mcc"].as_str(), cell["mnc"].as_str(), time::text(heard), run])?;
    let id = db.last_insert_rowid();
    describe(db, id, cell, read_since).map(|()| id)
}

pub(in crate::survey) fn describe(
    db: &Connection,
    id: i64,
    cell: &Value,
    read_since: Option<f64>,
) -> Result<()> {
    let [arfcn, bsic, lac, ci] = ["arfcn", "bsic", "lac", "ci"].map(|key| cell[key].as_i64());
    db.prepare_cached(
        "UPDATE cells SET band = ?, arfcn = ?, channel_certain = ?, bsic = ?, lac = coalesce(?, lac), ci = ?, read_since = ?,
         broadcast = ? WHERE fid = ?",
    )?
    .execute(params![cell["band"].as_str(), arfcn, is_certain(cell), bsic, lac, ci, read_since.map(time::text), cell.to_string(), id])
    .map(drop)
}

pub(in crate::survey) fn note_heard(db: &Connection, id: i64, time: f64) -> Result<()> {
    db.prepare_cached("UPDATE cells SET first_heard = min(first_heard, ?1), last_heard = max(last_heard, ?1) WHERE fid = ?2")?
        .execute(params![time::text(time), id])
        .map(drop)
}

pub(in crate::survey) fn note_alert(db: &Connection, id: i64, time: f64) -> Result<()> {
    db.execute("UPDATE cells SET alerted = coalesce(alerted, ?) WHERE fid = ?", params![time::text(time), id])
        .map(drop)
}
