//! Keeping outputs off inputs, and off each other.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

const SQLITE_MAGIC: &[u8; 16] = b"SQLite format 3\0";

/// Whether both name one regular file, by whatever links.
fn is_same_file(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        #[cfg(unix)]
        (Ok(a), Ok(b)) => {
            use std::os::unix::fs::MetadataExt;
            a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino())
        }
        #[cfg(not(unix))]
        (Ok(_), Ok(_)) => a.canonicalize().ok() == b.canonicalize().ok(),
        _ => false,
    }
}

/// Where a file that does not exist yet would be.
fn place(path: &Path) -> PathBuf {
    let folder = path.parent().and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
    folder.zip(path.file_name()).map_or(path.into(), |(folder, name)| folder.join(name))
}

pub(crate) fn check(inputs: &[PathBuf], outputs: &[PathBuf]) -> Result {
    for (index, output) in outputs.iter().enumerate() {
        let name = output.display();
        if output == "-" {
            return Err(Failure::Usage(
                "- cannot be an output, since the results go there; give a file's name".into(),
            ));
        }
        if inputs.iter().any(|input| is_same_file(input, output)) {
            return Err(Failure::Problem(format!(
                "{name} is an input, and campon will not overwrite it; give the output another name"
            )));
        }
        if outputs[..index]
            .iter()
            .any(|other| is_same_file(other, output) || (place(other) == place(output) && !output.exists()))
        {
            return Err(Failure::Problem(format!("{name} is named for two outputs; give each its own")));
        }
    }
    Ok(())
}

/// A page or a capture can be made again, and replaces any file but a survey, which cannot.
pub(crate) fn spare_surveys<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result {
    let is_database = |path: &&PathBuf| {
        let mut start = [0; SQLITE_MAGIC.len()];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == *SQLITE_MAGIC
    };
    outputs.into_iter().find(is_database).map_or(Ok(()), |path| {
        Err(Failure::Problem(format!(
            "{} is a database, and campon will not overwrite it; give the output another name",
            path.display()
        )))
    })
}
