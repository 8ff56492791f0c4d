//! The file that a survey is kept in.
//!
//! It is written in short transactions through SQLite's write-ahead log, so it can be read meanwhile and survives a kill.

pub(super) mod cells;
pub(super) mod events;
pub(super) mod geometry;
pub(super) mod runs;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction, TransactionBehavior};

use super::Error;

const FORMAT_VERSION: i64 = 1;
const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
/// A GeoPackage's application id, and its place in SQLite's header.
const APPLICATION_ID: (&[u8], usize) = (b"GPKG", 68);
/// How long another program's transaction is waited for.
const PATIENCE: Duration = Duration::from_secs(30);

/// A survey's GeoPackage, open for adding to.
pub struct Store {
    db: Connection,
    path: PathBuf,
}

/// An error of SQLite's, with its remedy.
pub(super) fn failure(path: &Path) -> impl Fn(rusqlite::Error) -> Error {
    move |error| {
        let problem = match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => "the disk is full. What was written so far is valid; make room, and run again".into(),
            Some(ErrorCode::SystemIoFailure) => {
                format!("{error}; the disk may be full or failing. What was written so far is valid")
            }
            Some(ErrorCode::DatabaseBusy) => "another program keeps it locked; end its editing, and run again".into(),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                "it is damaged or cut short; copy it again, or save what is left with sqlite3's .recover".into()
            }
            Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
                "it cannot be opened for writing; check that its folder exists, and that you may write to both".into()
            }
            None if error == rusqlite::Error::StatementChangedRows(0) => {
                "another survey is adding the same recording to it, and is left to do that".into()
            }
            _ => format!("its tables are not as campon left them: {error}"),
        };
        Error::Store(path.into(), problem)
    }
}

fn connect(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // With a folder before it, no name is taken for a URI or a database in memory.
    let db = Connection::open_with_flags(Path::new(".").join(path), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    db.busy_timeout(PATIENCE)?;
    Ok(db)
}

/// What a database holds.
enum Content {
    Nothing,
    Survey(i64),
    Foreign,
}

fn content_of(db: &Connection) -> rusqlite::Result<Content> {
    let count = "SELECT count(*), total(name = 'campon_format') FROM sqlite_master";
    match db.query_row(count, [], |row| Ok((row.get::<_, i64>(0)?, row.get::<_, f64>(1)? > 0.0)))? {
        (0, _) => Ok(Content::Nothing),
        (_, false) => Ok(Content::Foreign),
        _ => db.query_row("SELECT version FROM campon_format", [], |row| row.get(0)).map(Content::Survey),
    }
}

/// Opens a survey without changing it, unless there is none yet. Anything else is refused.
pub(super) fn inspect(path: &Path) -> Result<Option<Connection>, Error> {
    let refused = |problem: &str| Error::Store(path.into(), problem.into());
    let mut header = Vec::new();
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Ok(facts) if !facts.is_file() => {
            return Err(refused("it is not a file; name one, such as drive.gpkg"));
        }
        _ => File::open(path).and_then(|file| file.take(100).read_to_end(&mut header)),
    }
    .map_err(|error| refused(&error.to_string()))?;
    if header.is_empty() {
        return Ok(None);
    }
    let foreign = || refused("it is not one of campon's surveys, and is left as it is; name another file");
    if !header.starts_with(SQLITE_MAGIC)
        || !header[APPLICATION_ID.1.min(header.len())..].starts_with(APPLICATION_ID.0)
    {
        return Err(foreign());
    }
    let open = |flags| connect(path, flags).and_then(|db| Ok((content_of(&db)?, db)));
    // After a kill there may be a journal to play back first.
    let is_interrupted = |error: &rusqlite::Error| error.sqlite_error_code() == Some(ErrorCode::ReadOnly);
    let opened = open(OpenFlags::SQLITE_OPEN_READ_ONLY).or_else(|error| {
        if is_interrupted(&error) { open(OpenFlags::SQLITE_OPEN_READ_WRITE) } else { Err(error) }
    });
    match opened.map_err(failure(path))? {
        (Content::Nothing, _) => Ok(None),
        (Content::Survey(..=FORMAT_VERSION), db) => Ok(Some(db)),
        (Content::Survey(version), _) => Err(refused(&format!(
            "it has format {version}, and this campon knows only up to {FORMAT_VERSION}. It is left as it is; upgrade campon"
        ))),
        (Content::Foreign, _) => Err(foreign()),
    }
}

pub(super) fn missing(path: &Path) -> Error {
    let problem = if path.exists() { "there is no survey in it" } else { "there is no such file" };
    Error::Store(path.into(), format!("{problem}; campon survey --db makes one"))
}

impl Store {
    /// Opens the survey at `path`, or makes one if there is no file. One that is not ours, or is newer, is left as it is.
    pub fn open(path: &Path) -> Result<Self, Error> {
        inspect(path)?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let mut store = Self { db: connect(path, flags).map_err(failure(path))?, path: path.into() };
        store.write(|db| match content_of(db)? {
            Content::Nothing => db.execute_batch(include_str!("schema.sql")),
            _ => Ok(()),
        })?;
        store.prepare().map_err(failure(path))?;
        Ok(store)
    }

    fn prepare(&self) -> rusqlite::Result<()> {
        geometry::add_functions(&self.db)?;
        self.db.set_prepared_statement_cache_capacity(32);
        // Of two programs that change the journal at once, SQLite lets one fail without waiting.
        let deadline = Instant::now() + PATIENCE;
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
    pub(super) fn write<T>(
        &mut self,
        work: impl FnOnce(&Transaction) -> rusqlite::Result<T>,
    ) -> Result<T, Error> {
        let transaction = self.db.transaction_with_behavior(TransactionBehavior::Immediate);
        let result = transaction.and_then(|db| work(&db).and_then(|result| db.commit().map(|()| result)));
        result.map_err(failure(&self.path))
    }

    pub(super) fn read<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, Error> {
        work(&self.db).map_err(failure(&self.path))
    }

    /// Says of the cell with this number, in the survey at `path`, that the user knows it to be honest. It raises no
    /// alert from then on, and counts among its network's cells.
    pub fn mark_known(path: &Path, cell: i64) -> Result<(), Error> {
        inspect(path)?.ok_or_else(|| missing(path))?;
        let mark = |db: &Transaction| db.execute("UPDATE cells SET marked_known = 1 WHERE fid = ?", [cell]);
        match Self::open(path)?.write(mark)? {
            0 => Err(Error::Store(
                path.into(),
                format!("it has no cell number {cell}; campon report lists them"),
            )),
            _ => Ok(()),
        }
    }
}

impl Drop for Store {
    /// Leaves one file that can be copied, and read from any medium, unless another program still has it open.
    fn drop(&mut self) {
        let _ = self
            .db
            .busy_timeout(Duration::ZERO)
            .and_then(|()| self.db.execute_batch("PRAGMA journal_mode = DELETE"));
    }
}
