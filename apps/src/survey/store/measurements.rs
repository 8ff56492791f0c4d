//! The table of each cell's mean level in each interval of the route.

use campon_l2::Position;
use rusqlite::{OptionalExtension, params};

use super::db::{Db, Result};
use super::geometry;
use crate::survey::stored_cell::CellNumber;
use crate::survey::time;

pub(in crate::survey) struct NewMeasurement<'a> {
    pub(in crate::survey) cell: CellNumber,
    /// The row of its interval of the route.
    pub(in crate::survey) interval: i64,
    pub(in crate::survey) bursts: u32,
    pub(in crate::survey) level_dbm: Option<f32>,
    pub(in crate::survey) level_dbfs: Option<f32>,
    pub(in crate::survey) is_estimated: bool,
    pub(in crate::survey) sinr_db: Option<f32>,
    pub(in crate::survey) c_over_i_db: Option<f32>,
    pub(in crate::survey) rxqual: Option<u8>,
    pub(in crate::survey) time: f64,
    pub(in crate::survey) sensor: &'a str,
}

/// What a report needs of a measurement.
pub(in crate::survey) struct StoredMeasurement {
    pub(in crate::survey) row: i64,
    pub(in crate::survey) cell: CellNumber,
    /// The row of its interval of the route.
    pub(in crate::survey) interval: Option<i64>,
    pub(in crate::survey) bursts: i64,
    pub(in crate::survey) dbm: f32,
}

fn to_a_tenth(db: Option<f32>) -> Option<f64> {
    db.map(|db| (f64::from(db) * 10.0).round() / 10.0).filter(|db| db.is_finite())
}

/// Returns its row.
pub(in crate::survey) fn insert(db: Db, measurement: &NewMeasurement) -> Result<i64> {
    let CellNumber(cell) = measurement.cell;
    let mut insert = db.sql.prepare_cached(
        "INSERT INTO measurements
         (cell, route, bursts, level_dbm, level_dbfs, level_estimated, sinr_db, c_over_i_db, rxqual, time, sensor)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    Ok(insert.insert(params![
        cell,
        measurement.interval,
        measurement.bursts,
        to_a_tenth(measurement.level_dbm),
        to_a_tenth(measurement.level_dbfs),
        measurement.is_estimated,
        to_a_tenth(measurement.sinr_db),
        to_a_tenth(measurement.c_over_i_db),
        measurement.rxqual,
        time::text(measurement.time),
        measurement.sensor,
    ])?)
}

/// Lets `take` have each measurement that has a level. There can be tens of millions.
pub(in crate::survey) fn for_each(db: Db, mut take: impl FnMut(StoredMeasurement)) -> Result<()> {
    let mut query = db.sql.prepare("SELECT fid, cell, route, bursts, level_dbm FROM measurements")?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        let (Ok(cell), Ok(dbm)) = (row.get_ref(1)?.as_i64(), row.get_ref(4)?.as_f64()) else { continue };
        take(StoredMeasurement {
            row: row.get(0)?,
            cell: CellNumber(cell),
            interval: row.get_ref(2)?.as_i64().ok(),
            bursts: row.get_ref(3)?.as_i64().unwrap_or(1).max(1),
            dbm: dbm as f32,
        });
    }
    Ok(())
}

/// Where the measurement in `row` was taken.
pub(in crate::survey) fn position(db: Db, row: i64) -> Result<Option<Position>> {
    let mut query = db.sql.prepare_cached("SELECT geom FROM measurements WHERE fid = ?")?;
    let blob: Option<Option<Vec<u8>>> = query.query_row([row], |row| row.get(0)).optional()?;
    Ok(blob.flatten().as_deref().and_then(geometry::position))
}
