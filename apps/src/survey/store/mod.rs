//! The file that a survey is kept in. All SQL is here, in one module for each table.
//!
//! It is written in short transactions through SQLite's write-ahead log, so it can be read meanwhile and survives a kill.

pub(super) mod cells;
mod channels;
mod db;
pub(super) mod decisions;
#[cfg(feature = "mqtt")]
pub(super) mod delivery;
pub(super) mod events;
mod file;
mod geometry;
pub(super) mod measurements;
mod migration;
pub(super) mod placing;
pub(super) mod presence;
pub(super) mod route;
pub(super) mod runs;
pub(super) mod scale;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use self::db::failure;
pub(super) use self::db::{Db, Result};
use self::file::{BUSY_TIMEOUT, Content, Whereabouts, refusal};
use super::Error;
use super::stored_cell::CellNumber;

/// A survey's GeoPackage, open for adding to.
///
/// While one is open, the same program must not open its file other than through SQLite, not even to read or copy it.
/// On POSIX that would drop the locks that keep the file whole.
pub struct Store {
    db: Connection,
    path: PathBuf,
    whereabouts: Whereabouts,
}

fn missing(path: &Path) -> Error {
    let problem = if path.exists() { "there is no survey in it" } else { "there is no such file" };
    refusal(path, &format!("{problem}; campon survey --db makes one"))
}

/// Lets `read` have the survey at `path` as it is at one moment, even if it is being written.
pub(super) fn snapshot<T>(path: &Path, read: impl FnOnce(Db) -> Result<T>) -> Result<T, Error> {
    let reading = file::inspect(path)?.ok_or_else(|| missing(path))?;
    let result =
        reading.db.unchecked_transaction().map_err(Into::into).and_then(|sql| read(Db { sql: &sql }));
    if reading.was_disturbed(path) {
        return Err(refusal(path, "it was written to while it was being read; try again"));
    }
    result.map_err(failure(path))
}

impl Store {
    /// Opens the survey at `path`, or makes one if there is no file. One of an earlier format is upgraded. One that is
    /// not ours, or is newer, is left as it is.
    pub fn open(path: &Path) -> Result<Self, Error> {
        file::inspect(path)?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let db = file::connect(path, flags).map_err(failure(path))?;
        let mut store = Self { db, path: path.into(), whereabouts: Whereabouts::of(path) };
        store.write(|db| match file::content_of(db.sql)? {
            Content::Nothing => Ok(db.sql.execute_batch(include_str!("schema.sql"))?),
            Content::Survey { version } => migration::upgrade(db, version),
            Content::Foreign => Ok(()),
        })?;
        store.prepare().map_err(failure(path))?;
        Ok(store)
    }

    /// Whether `path` is an SQLite database, which need not be a survey. It is safe to ask while one is open.
    pub fn is_database(path: &Path) -> bool {
        file::is_database(path)
    }

    /// The database that SQLite would keep a journal of under the name `path`, whether or not there is one.
    pub fn owner_of_journal(path: &Path) -> Option<PathBuf> {
        file::owner_of_journal(path)
    }

    /// What the user should know about the file.
    pub(super) fn notice(&self) -> Option<String> {
        self.whereabouts.has_other_names.then(|| {
            format!(
                "{} has a hard link; opening it by its other name while a survey runs, or after a kill, can corrupt it",
                self.path.display()
            )
        })
    }

    fn prepare(&self) -> rusqlite::Result<()> {
        geometry::add_functions(&self.db)?;
        self.db.set_prepared_statement_cache_capacity(32);
        // Of two programs that change the journal at once, SQLite lets one fail without waiting.
        let deadline = Instant::now() + BUSY_TIMEOUT;
        loop {
            match self.db.execute_batch(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = OFF",
            ) {
                Err(error)
                    if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                        && Instant::now() < deadline =>
                {
                    std::thread::sleep(Duration::from_millis(20))
                }
                result => return result,
            }
        }
    }

    /// Does all of `work`, or none.
    pub(super) fn write<T>(&mut self, work: impl FnOnce(Db) -> Result<T>) -> Result<T, Error> {
        if self.whereabouts.has_moved() {
            return Err(refusal(
                &self.path,
                "it was renamed, deleted or replaced while in use, so nothing more is added; end a survey before moving its file",
            ));
        }
        let transaction =
            self.db.transaction_with_behavior(TransactionBehavior::Immediate).map_err(failure(&self.path))?;
        let result = work(Db { sql: &transaction }).map_err(failure(&self.path))?;
        transaction.commit().map_err(failure(&self.path))?;
        Ok(result)
    }

    pub(super) fn read<T>(&self, work: impl FnOnce(Db) -> Result<T>) -> Result<T, Error> {
        work(Db { sql: &self.db }).map_err(failure(&self.path))
    }

    /// Says of the cell with this number, in the survey at `path`, that the user knows it to be honest. It raises no
    /// alert from then on, and counts among its network's cells.
    pub fn mark_known(path: &Path, cell: i64) -> Result<(), Error> {
        file::inspect(path)?.ok_or_else(|| missing(path))?;
        if Self::open(path)?.write(|db| cells::mark_known(db, CellNumber(cell)))? {
            return Ok(());
        }
        Err(refusal(path, &format!("it has no cell number {cell}; campon report lists them")))
    }
}

impl Drop for Store {
    /// Leaves one file that can be copied, and read from any medium, unless another program still has it open.
    fn drop(&mut self) {
        if self.whereabouts.has_moved() {
            // The log has kept the old name, where nobody would look for it, so its rows go into the file.
            let _ = self.db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        } else if self.db.busy_timeout(Duration::ZERO).is_ok() {
            let _ = self.db.execute_batch("PRAGMA journal_mode = DELETE");
        }
    }
}
