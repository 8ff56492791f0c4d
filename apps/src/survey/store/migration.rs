//! Bringing a survey of an earlier format up to date. That is done only to add to it; any format can be read as it is.

use super::db::{Db, Result};

pub(super) const FORMAT_VERSION: i64 = 2;

struct Column {
    table: &'static str,
    name: &'static str,
    kind: &'static str,
}

/// What format 2 has beyond format 1. Earlier rows have null in them.
const ADDED_IN_FORMAT_2: [Column; 4] = [
    Column { table: "runs", name: "dbm_offset", kind: "DOUBLE" },
    Column { table: "runs", name: "level_lower_bound", kind: "BOOLEAN" },
    Column { table: "measurements", name: "c_over_i_db", kind: "DOUBLE" },
    Column { table: "measurements", name: "rxqual", kind: "INTEGER" },
];

/// Upgrades a survey that has this `version`. No row is rewritten, so that takes no longer for a large one.
pub(super) fn upgrade(db: Db, version: i64) -> Result<()> {
    if version >= FORMAT_VERSION {
        return Ok(());
    }
    for Column { table, name, kind } in ADDED_IN_FORMAT_2 {
        // Somebody may have added such a column in a GIS.
        if !has_column(db, table, name)? {
            db.sql.execute_batch(&format!("ALTER TABLE {table} ADD COLUMN {name} {kind}"))?;
        }
    }
    db.sql.execute("UPDATE campon_format SET version = ?", [FORMAT_VERSION])?;
    Ok(())
}

pub(super) fn has_column(db: Db, table: &str, name: &str) -> Result<bool> {
    let query = "SELECT EXISTS (SELECT 1 FROM pragma_table_info(?) WHERE name = ? COLLATE NOCASE)";
    Ok(db.sql.query_row(query, [table, name], |row| row.get(0))?)
}
