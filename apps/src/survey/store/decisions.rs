//! The table of what the terminal did.

use rusqlite::{Row, params};

use super::db::{Db, Result};
use super::geometry;
use crate::record::{self, COORDINATE_DECIMALS, DecisionKind, rounded};
use crate::survey::rules::decisions::Decision;
use crate::survey::time;

/// Returns its row.
pub(in crate::survey) fn insert(db: Db, run: i64, time: f64, decision: &Decision) -> Result<i64> {
    let cell = decision.cell.as_ref();
    let lai = cell.and_then(|cell| cell.info.lai);
    let mut insert = db.sql.prepare_cached(
        "INSERT INTO decisions (run, time, event, arfcn, plmn, lac, ci, reason, clause) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?;
    Ok(insert.insert(params![
        run,
        time::text(time),
        decision.kind.name(),
        cell.and_then(|cell| cell.signal.carrier.arfcn()).map(|arfcn| arfcn.number()),
        lai.map(|lai| lai.plmn().to_string()),
        lai.map(|lai| lai.lac()),
        cell.and_then(|cell| cell.info.ci),
        decision.reason.as_ref().map(|reason| &reason.text),
        decision.reason.as_ref().map(|reason| reason.clause),
    ])?)
}

/// Every decision, run by run.
pub(in crate::survey) fn all(db: Db) -> Result<Vec<record::Decision>> {
    let mut query = db.sql.prepare(
        "SELECT run, time, event, metres, geom, arfcn, plmn, lac, ci, reason, clause FROM decisions ORDER BY run, fid",
    )?;
    Ok(query.query_map([], decision)?.collect::<rusqlite::Result<_>>()?)
}

fn decision(row: &Row) -> rusqlite::Result<record::Decision> {
    let position = row.get::<_, Option<Vec<u8>>>(4)?.as_deref().and_then(geometry::position);
    Ok(record::Decision {
        run: row.get(0)?,
        time: row.get(1)?,
        kind: DecisionKind::named(row.get(2)?),
        metres: rounded(row.get::<_, Option<f64>>(3)?, 0),
        latitude: rounded(position.map(|position| position.latitude), COORDINATE_DECIMALS),
        longitude: rounded(position.map(|position| position.longitude), COORDINATE_DECIMALS),
        arfcn: code(row, 5)?,
        plmn: row.get::<_, Option<String>>(6)?.and_then(|text| text.parse().ok()),
        lac: code(row, 7)?,
        ci: code(row, 8)?,
        reason: row.get(9)?,
        clause: row.get(10)?,
    })
}

/// A number of 16 bits. One that somebody has made larger is unknown.
fn code(row: &Row, column: usize) -> rusqlite::Result<Option<u16>> {
    Ok(row.get::<_, Option<i64>>(column)?.and_then(|number| number.try_into().ok()))
}
