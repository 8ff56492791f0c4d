//! Giving a row its place, once the next fix has come.

use rusqlite::params;

use super::db::{Db, Result};
use super::geometry;
use crate::survey::gps::Place;

/// A row of one of the tables that have places.
#[derive(Clone, Copy)]
pub(in crate::survey) enum PlacedRow {
    Route(i64),
    Measurement(i64),
    Decision(i64),
}

/// The `place` has its metres from the start of the run.
pub(in crate::survey) fn set_place(db: Db, row: PlacedRow, place: Place) -> Result<()> {
    let (update, row) = match row {
        PlacedRow::Route(row) => {
            ("UPDATE route SET geom = ?1, interpolated = ?2, metres = ?3 WHERE fid = ?4", row)
        }
        PlacedRow::Decision(row) => {
            ("UPDATE decisions SET geom = ?1, interpolated = ?2, metres = ?3 WHERE fid = ?4", row)
        }
        PlacedRow::Measurement(row) => {
            ("UPDATE measurements SET geom = ?1, interpolated = ?2 WHERE fid = ?4", row)
        }
    };
    let metres = (place.metres * 10.0).round() / 10.0;
    db.sql.prepare_cached(update)?.execute(params![
        geometry::blob(place.position),
        place.is_interpolated,
        metres,
        row
    ])?;
    Ok(())
}
