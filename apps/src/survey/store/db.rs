//! The handle that the rest of a survey has on the tables. It can be used only through this module's functions.

use std::path::Path;

use rusqlite::{Connection, ErrorCode};

use crate::survey::Error;

/// The tables, within one transaction.
#[derive(Clone, Copy)]
pub(in crate::survey) struct Db<'a> {
    pub(super) sql: &'a Connection,
}

/// Why the tables could not be read or written.
#[derive(Debug)]
pub(in crate::survey) enum DbError {
    Sqlite(rusqlite::Error),
    /// Another program has moved the same run on.
    RunTakenOver,
}

pub(in crate::survey) type Result<T, E = DbError> = std::result::Result<T, E>;

impl From<rusqlite::Error> for DbError {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

impl DbError {
    /// The cause and its remedy.
    fn explain(&self) -> String {
        let error = match self {
            Self::Sqlite(error) => error,
            Self::RunTakenOver => {
                return "another survey is adding the same recording to it, and is left to do that".into();
            }
        };
        match error.sqlite_error_code() {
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
            _ => format!("its tables are not as campon left them: {error}"),
        }
    }
}

/// Makes an error with the file at `path` one for the user.
pub(super) fn failure<E: Into<DbError>>(path: &Path) -> impl Fn(E) -> Error {
    move |error| Error::Store(path.into(), error.into().explain())
}
