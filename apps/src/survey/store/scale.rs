//! The scale that a run's estimated levels are stored on, and correcting them.

use rusqlite::params;

use super::db::{Db, Result};
use crate::pipeline::Scale;

/// The last rows that are sure to be of other runs. A correction need not go through those.
#[derive(Clone, Copy, Default)]
pub(in crate::survey) struct EarlierRows {
    measurement: i64,
    interval: i64,
}

impl EarlierRows {
    /// All rows so far, for a run that has none yet.
    pub(in crate::survey) fn all(db: Db) -> Result<Self> {
        let query =
            "SELECT (SELECT ifnull(max(fid), 0) FROM measurements), (SELECT ifnull(max(fid), 0) FROM route)";
        Ok(db.sql.query_row(query, [], |row| Ok(Self { measurement: row.get(0)?, interval: row.get(1)? }))?)
    }
}

/// Puts all of a `run`'s estimated levels on this `scale`.
pub(in crate::survey) fn set(db: Db, run: i64, scale: Scale, earlier: EarlierRows) -> Result<()> {
    let offset = f64::from(scale.dbm_offset);
    db.sql.execute(
        "UPDATE measurements SET level_dbm = round(level_dbfs + ?1, 1)
         WHERE fid > ?3 AND level_estimated AND level_dbfs IS NOT NULL
         AND route IN (SELECT fid FROM route WHERE fid > ?4 AND run = ?2)
         AND (SELECT dbm_offset FROM runs WHERE fid = ?2) IS NOT ?1",
        params![offset, run, earlier.measurement, earlier.interval],
    )?;
    db.sql.execute(
        "UPDATE runs SET dbm_offset = ?, level_lower_bound = ? WHERE fid = ? AND level_estimated",
        params![offset, scale.is_lower_bound, run],
    )?;
    Ok(())
}
