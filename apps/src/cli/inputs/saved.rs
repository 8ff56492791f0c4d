//! One input that was saved or is piped in, which can be opened again for a trial.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use campon::phy::source::{Break, Hints, Saved, SourceError};

/// How much of a pipe is kept for trials: five seconds of a dongle's samples.
const KEPT_BYTES: usize = 24 << 20;
const PIPE_NAME: &str = "standard input";

#[derive(Clone)]
pub(crate) enum Item {
    /// With its first bytes, which are kept for as long as anybody holds this.
    Pipe(Arc<Mutex<Vec<u8>>>),
    /// A file, and any that go on with its recording, each with the gap before it.
    Files(PathBuf, Vec<(PathBuf, Option<Break>)>),
    /// The name of a file that was cut up with no regard to its format, and its pieces.
    Pieces(PathBuf, Vec<PathBuf>),
}

impl Item {
    pub(super) fn file(path: &Path) -> Self {
        if path == Path::new("-") { Self::Pipe(Arc::default()) } else { Self::Files(path.into(), Vec::new()) }
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::Pipe(_) => PIPE_NAME.into(),
            Self::Files(path, _) | Self::Pieces(path, _) => path.display().to_string(),
        }
    }

    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        match self {
            Self::Pipe(_) => vec!["/dev/stdin".into()],
            Self::Files(first, later) => {
                [first].into_iter().chain(later.iter().map(|it| &it.0)).cloned().collect()
            }
            Self::Pieces(_, pieces) => pieces.clone(),
        }
    }

    /// Whether its samples come as they are made.
    pub(super) fn is_piped(&self) -> bool {
        matches!(self, Self::Pipe(_)) || self.paths().iter().any(|path| path.exists() && !path.is_file())
    }

    pub(super) fn open(&self, hints: &Hints) -> Result<Saved, SourceError> {
        match self {
            Self::Pipe(kept) => Saved::from_reader(Tee { kept: Arc::downgrade(kept) }, PIPE_NAME, hints),
            Self::Pieces(_, pieces) => {
                let pieces = Pieces { open: None, later: pieces.clone().into_iter() };
                Saved::from_reader(pieces, &self.name(), hints)
            }
            Self::Files(first, later) => {
                let mut saved = Saved::open(first, hints)?;
                if let Saved::Samples(recording) = &mut saved {
                    later.iter().try_for_each(|(path, gap)| recording.append(path, *gap))?;
                }
                Ok(saved)
            }
        }
    }

    /// Its start once more, if that can be had.
    pub(super) fn open_again(&self, hints: &Hints) -> Option<Saved> {
        match self {
            Self::Pipe(kept) => {
                Saved::from_reader(Cursor::new(kept.lock().ok()?.clone()), PIPE_NAME, hints).ok()
            }
            _ if self.is_piped() => None,
            _ => self.open(hints).ok(),
        }
    }
}

/// Standard input, with a copy of its start.
struct Tee {
    kept: Weak<Mutex<Vec<u8>>>,
}

impl Read for Tee {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = io::stdin().read(buffer)?;
        if let Some(Ok(mut kept)) = self.kept.upgrade().as_deref().map(Mutex::lock) {
            let room = KEPT_BYTES - kept.len();
            kept.extend_from_slice(&buffer[..count.min(room)]);
        }
        Ok(count)
    }
}

/// Files end to end, of which one is open at a time.
struct Pieces {
    open: Option<File>,
    later: std::vec::IntoIter<PathBuf>,
}

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let count @ 1.. = self.open.as_mut().map_or(Ok(0), |file| file.read(buffer))? {
                return Ok(count);
            }
            let Some(path) = self.later.next() else { return Ok(0) };
            let named = |error: io::Error| io::Error::other(format!("{}: {error}", path.display()));
            self.open = Some(File::open(&path).map_err(named)?);
        }
    }
}
