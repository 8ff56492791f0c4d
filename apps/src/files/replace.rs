//! Replacing a user's file in one step, so that a kill leaves either the old one or the new.

use std::io::{self, Write};
use std::path::Path;

pub(super) fn replace_file(path: &Path, text: &str) -> io::Result<()> {
    // A link is followed, not replaced.
    let path = path.canonicalize()?;
    let permissions = path.metadata()?.permissions();
    if permissions.readonly() {
        return Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            "it is read-only; make it writable, or work on a copy",
        ));
    }
    let mut file = tempfile::Builder::new().prefix(".campon-").tempfile_in(path.parent().unwrap_or(&path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().set_permissions(permissions)?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}
