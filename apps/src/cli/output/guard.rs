//! Keeping outputs off inputs, off surveys, and off each other.

use std::fs::OpenOptions;
use std::path::{Path, PathBuf};

use campon::phy::source::Recorder;
use campon::survey::Store;

use crate::args::CopyArgs;
use crate::failure::{Failure, Result};
use crate::inputs::tracks_beside;

/// The files that a command uses. It is checked before any is created.
#[derive(Default)]
pub(crate) struct Files {
    inputs: Vec<PathBuf>,
    /// Pages, captures and logs. Each may replace any file but an input or a database.
    outputs: Vec<PathBuf>,
    /// The name of a new recording.
    recording: Option<PathBuf>,
    /// The survey that is added to.
    survey: Option<PathBuf>,
}

impl Files {
    pub(crate) fn reading<'a>(mut self, paths: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        self.inputs.extend(paths.into_iter().cloned());
        self
    }

    pub(crate) fn writing(mut self, path: &Option<PathBuf>) -> Self {
        self.outputs.extend(path.clone());
        self
    }

    pub(crate) fn copying(self, copies: &CopyArgs) -> Self {
        Self { recording: copies.record.clone(), ..self.writing(&copies.pcap) }
    }

    pub(crate) fn surveying(self, path: &Path) -> Self {
        Self { survey: Some(path.into()), ..self }
    }

    pub(crate) fn check(&self) -> Result {
        let recorded: Vec<PathBuf> = self.recording.iter().flat_map(|name| Recorder::paths(name)).collect();
        let written: Vec<&PathBuf> = self.outputs.iter().chain(&self.survey).chain(&recorded).collect();
        if written.iter().copied().chain(&self.recording).any(|path| path == "-") {
            return Err(Failure::Usage(
                "- cannot be an output, since the results go there; give a file's name".into(),
            ));
        }
        for (index, output) in written.iter().enumerate() {
            if written[..index].iter().any(|other| is_or_will_be_same(other, output)) {
                let name = output.display();
                return Err(Failure::Problem(format!("{name} is named for two outputs; give each its own")));
            }
            if let Some(what) = self.precious(output, &recorded) {
                return Err(Failure::Problem(format!(
                    "{} is {what}, and campon will not overwrite it; give the output another name",
                    output.display()
                )));
            }
        }
        if let Some(journal) = self.inputs.iter().find(|input| self.is_journal(input)) {
            let name = journal.display();
            return Err(Failure::Problem(format!("{name} is part of a database, and cannot be an input")));
        }
        // A recording cannot be made again.
        match recorded.iter().find(|path| path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0))
        {
            Some(path) => Err(Failure::Problem(format!(
                "{} exists already; remove it, or choose another name",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    /// What `output` is, if it must not be written over. The new recording is in the files `recorded`.
    fn precious(&self, output: &Path, recorded: &[PathBuf]) -> Option<&'static str> {
        // Standard input may stand for a file.
        let real_names = self.inputs.iter().filter_map(|input| input.canonicalize().ok());
        let mut old_tracks =
            self.inputs.iter().cloned().chain(real_names).flat_map(|input| tracks_beside(&input));
        let mut new_tracks = recorded.iter().flat_map(|samples| tracks_beside(samples));
        if self.inputs.iter().any(|input| is_same_file(input, output)) {
            Some("an input")
        } else if old_tracks.any(|track| is_same_file(&track, output))
            || new_tracks.any(|track| is_or_will_be_same(&track, output))
        {
            Some("a recording's track")
        } else if self.is_journal(output) {
            Some("part of a database")
        } else if self.survey.as_deref() != Some(output) && Store::is_database(output) {
            Some("a database")
        } else {
            None
        }
    }

    /// Whether SQLite keeps, or will keep, part of a database under this name.
    fn is_journal(&self, path: &Path) -> bool {
        let Some(owner) = Store::owner_of_journal(&path.canonicalize().unwrap_or(path.into())) else {
            return false;
        };
        Store::is_database(&owner)
            || self.survey.as_ref().is_some_and(|survey| is_or_will_be_same(survey, &owner))
    }
}

/// Checks that a file that is written at the end of a run can be, and leaves it as it is until then.
pub(crate) fn check_writable(path: &Path) -> Result {
    let opened = match OpenOptions::new().write(true).create_new(true).open(path) {
        Ok(file) => {
            drop(file);
            std::fs::remove_file(path)
        }
        Err(_) => OpenOptions::new().create(true).append(true).open(path).map(drop),
    };
    opened.map_err(Failure::writing(Some(path)))
}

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

fn is_or_will_be_same(a: &Path, b: &Path) -> bool {
    is_same_file(a, b) || (place(a) == place(b) && !b.exists())
}
