//! Finding out what a file holds, and whether it is still where it was.
//!
//! Only SQLite may open a survey. On POSIX, closing any other handle on the file drops every lock that this process has on
//! it, and the next program to use the file then corrupts it ("How To Corrupt An SQLite Database File", 2.2). So this
//! module goes by SQLite and by metadata alone.

use std::fmt::Write;
use std::fs::Metadata;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::db::failure;
use super::migration::FORMAT_VERSION;
use crate::survey::Error;

/// "GPKG" (OGC 12-128r17, requirement 2).
const GEOPACKAGE_ID: i64 = 0x4750_4b47;
/// A shorter file is no database, though SQLite would take one of a single byte for an empty one.
const SQLITE_HEADER_BYTES: u64 = 100;
/// How long another program's transaction is waited for.
pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

/// What SQLite adds to a database's name for the files that it keeps beside it.
const WAL_SUFFIX: &str = "-wal";
const JOURNAL_SUFFIXES: [&str; 3] = [WAL_SUFFIX, "-shm", "-journal"];
/// SQLite's way to the file system that takes no locks, and so needs no `-shm` file.
const UNLOCKED_VFS: &str = if cfg!(windows) { "win32-none" } else { "unix-none" };

const FOREIGN: &str = "it is not one of campon's surveys, and is left as it is; name another file";

/// What a database holds.
pub(super) enum Content {
    Nothing,
    Survey { version: i64 },
    Foreign,
}

/// A survey that is open for reading.
pub(super) struct Reading {
    pub(super) db: Connection,
    /// When the file was last written, if it is being read with no locks.
    unlocked_at: Option<SystemTime>,
}

impl Reading {
    /// Whether a writer may have changed the file beneath a reading that has no locks.
    pub(super) fn was_disturbed(&self, path: &Path) -> bool {
        self.unlocked_at.is_some_and(|then| last_written(path) != Some(then))
    }
}

fn last_written(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

pub(super) fn refusal(path: &Path, problem: &str) -> Error {
    Error::Store(path.into(), problem.into())
}

pub(super) fn connect(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // With a folder before it, no name is taken for a URI or a database in memory.
    let db = Connection::open_with_flags(Path::new(".").join(path), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    db.busy_timeout(BUSY_TIMEOUT)?;
    Ok(db)
}

/// `db` must be in a transaction, since another program may be making the tables.
pub(super) fn content_of(db: &Connection) -> rusqlite::Result<Content> {
    let number = |query: &str| db.query_row(query, [], |row| row.get::<_, i64>(0));
    if number("SELECT count(*) FROM sqlite_master")? == 0 {
        return Ok(Content::Nothing);
    }
    let has_format = number("SELECT count(*) FROM sqlite_master WHERE name = 'campon_format'")? > 0;
    if !has_format || number("PRAGMA application_id")? != GEOPACKAGE_ID {
        return Ok(Content::Foreign);
    }
    Ok(Content::Survey { version: number("SELECT version FROM campon_format")? })
}

/// Reads the first page, which makes SQLite open or play back its journals.
fn probe(db: Connection) -> rusqlite::Result<Connection> {
    db.query_row("PRAGMA schema_version", [], |_| Ok(()))?;
    Ok(db)
}

fn has_code<T>(result: &rusqlite::Result<T>, code: ErrorCode) -> bool {
    result.as_ref().is_err_and(|error| error.sqlite_error_code() == Some(code))
}

fn open_for_reading(path: &Path) -> rusqlite::Result<Reading> {
    let mut opened = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY).and_then(probe);
    if has_code(&opened, ErrorCode::ReadOnly) {
        // After a kill there may be a journal to play back first.
        opened = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE).and_then(probe);
    }
    let lacks_journals = has_code(&opened, ErrorCode::ReadOnly) || has_code(&opened, ErrorCode::CannotOpen);
    if lacks_journals && let Some(reading) = open_unlocked(path) {
        return Ok(reading);
    }
    Ok(Reading { db: opened?, unlocked_at: None })
}

/// Opens a file that was left in WAL mode in a folder where SQLite cannot make its `-wal` and `-shm` files. A writer
/// would have made both, so there is none.
fn open_unlocked(path: &Path) -> Option<Reading> {
    let path = path.canonicalize().ok()?;
    let journals: Vec<&str> =
        JOURNAL_SUFFIXES.into_iter().filter(|suffix| with_suffix(&path, suffix).exists()).collect();
    let unlocked_at = Some(last_written(&path)?);
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let db = match journals[..] {
        [] => Connection::open_with_flags(immutable_uri(&path), flags | OpenFlags::SQLITE_OPEN_URI).ok()?,
        [WAL_SUFFIX] => {
            let db = Connection::open_with_flags_and_vfs(&path, flags, UNLOCKED_VFS).ok()?;
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).ok()?;
            // In this mode the log's index is kept in memory.
            db.execute_batch("PRAGMA locking_mode = EXCLUSIVE").ok()?;
            db
        }
        _ => return None,
    };
    Some(Reading { db: probe(db).ok()?, unlocked_at })
}

fn immutable_uri(path: &Path) -> String {
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    uri + "?immutable=1"
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Opens a survey without changing it, unless there is none yet. Anything else is refused.
pub(super) fn inspect(path: &Path) -> Result<Option<Reading>, Error> {
    let metadata = match path.metadata() {
        Ok(metadata) => metadata,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(refusal(path, &error.to_string())),
    };
    if !metadata.is_file() {
        return Err(refusal(path, "it is not a file; name one, such as drive.gpkg"));
    }
    match metadata.len() {
        0 => return Ok(None),
        1..SQLITE_HEADER_BYTES => return Err(refusal(path, FOREIGN)),
        _ => {}
    }
    let opened = open_for_reading(path);
    if has_code(&opened, ErrorCode::NotADatabase) {
        return Err(refusal(path, FOREIGN));
    }
    if has_code(&opened, ErrorCode::CannotOpen) {
        return Err(refusal(
            path,
            "it cannot be opened; check that you may read it, and the files beside it",
        ));
    }
    let reading = opened.map_err(failure(path))?;
    let content = reading.db.unchecked_transaction().and_then(|db| content_of(&db));
    match content.map_err(failure(path))? {
        Content::Nothing => Ok(None),
        Content::Survey { version: ..=FORMAT_VERSION } => Ok(Some(reading)),
        Content::Survey { version } => Err(refusal(
            path,
            &format!(
                "it has format {version}, and this campon knows only up to {FORMAT_VERSION}. \
                 It is left as it is; upgrade campon"
            ),
        )),
        Content::Foreign => Err(refusal(path, FOREIGN)),
    }
}

/// Whether `path` is a database of SQLite's, whoever's and however damaged.
pub(super) fn is_database(path: &Path) -> bool {
    if !path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() >= SQLITE_HEADER_BYTES) {
        return false;
    }
    let Ok(db) = connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY) else { return false };
    let probed = db.busy_timeout(Duration::ZERO).and_then(|()| probe(db));
    !has_code(&probed, ErrorCode::NotADatabase)
}

/// The database that `path` would be a journal of, by its name.
pub(super) fn owner_of_journal(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.to_str()?;
    let owner = JOURNAL_SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix))?;
    Some(path.with_file_name(owner))
}

/// Where a file was when it was opened. SQLite finds a file's journals by its name, so the name must go on meaning that
/// file, and no other name should ("How To Corrupt An SQLite Database File", 2.4 and 2.5).
pub(super) struct Whereabouts {
    path: PathBuf,
    inode: Option<Inode>,
    pub(super) has_other_names: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Inode {
    device: u64,
    number: u64,
}

impl Whereabouts {
    pub(super) fn of(path: &Path) -> Self {
        let path = path.canonicalize().unwrap_or(path.into());
        let metadata = path.metadata().ok();
        let has_other_names = metadata.as_ref().is_some_and(has_other_names);
        Self { path, inode: metadata.as_ref().and_then(inode), has_other_names }
    }

    /// Whether the file has been renamed, deleted or replaced.
    pub(super) fn has_moved(&self) -> bool {
        match self.path.metadata() {
            Ok(metadata) => inode(&metadata) != self.inode,
            Err(error) => error.kind() == ErrorKind::NotFound,
        }
    }
}

#[cfg(unix)]
fn inode(metadata: &Metadata) -> Option<Inode> {
    use std::os::unix::fs::MetadataExt;
    Some(Inode { device: metadata.dev(), number: metadata.ino() })
}

#[cfg(unix)]
fn has_other_names(metadata: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(metadata) > 1
}

/// Windows lets nobody move a database that is open.
#[cfg(not(unix))]
fn inode(_: &Metadata) -> Option<Inode> {
    None
}

#[cfg(not(unix))]
fn has_other_names(_: &Metadata) -> bool {
    false
}
