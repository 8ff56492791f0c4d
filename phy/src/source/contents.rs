//! The bytes of a file or a pipe, unpacked if they are compressed, with a look at what is to come.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::SourceError;
use super::compression::{Compression, MAGIC_BYTES, SUFFIXES};

/// Layers of compression that are taken off. A file can be made that unpacks to itself.
const MOST_LAYERS: usize = 3;

enum Rest {
    File(File),
    Stream(Box<dyn Read + Send>),
}

pub(super) struct Contents {
    /// What messages call it.
    pub(super) path: PathBuf,
    /// It can be opened again by that.
    pub(super) is_file: bool,
    /// Bytes that have been looked at, and how many of them have been taken.
    ahead: Vec<u8>,
    taken: usize,
    /// An error that was met while looking ahead. It comes after those bytes.
    failure: Option<io::Error>,
    rest: Rest,
    position: u64,
    /// The position at which it is known to end, and that beyond which it is not read.
    length: Option<u64>,
    limit: u64,
}

impl Contents {
    pub(super) fn open(path: &Path) -> Result<Self, SourceError> {
        let file = File::open(path).map_err(SourceError::io(path))?;
        let metadata = file.metadata().map_err(SourceError::io(path))?;
        if !metadata.is_file() {
            return Ok(Self::of_reader(file, path));
        }
        Ok(Self { is_file: true, ..Self::of_file(file, metadata.len(), path) }.unpacked())
    }

    /// `file` must be at its start.
    pub(super) fn of_file(file: File, length: u64, name: &Path) -> Self {
        Self { length: Some(length), ..Self::new(Rest::File(file), name) }
    }

    pub(super) fn of_reader(reader: impl Read + Send + 'static, name: &Path) -> Self {
        Self::new(Rest::Stream(Box::new(reader)), name).unpacked()
    }

    fn new(rest: Rest, path: &Path) -> Self {
        let (path, ahead) = (path.into(), Vec::new());
        Self {
            path,
            is_file: false,
            ahead,
            taken: 0,
            failure: None,
            rest,
            position: 0,
            length: None,
            limit: u64::MAX,
        }
    }

    fn unpacked(mut self) -> Self {
        for _ in 0..MOST_LAYERS {
            let Some(compression) = self.compression() else { break };
            self.unpack(compression);
        }
        self
    }

    /// How the rest is compressed, if it is.
    pub(super) fn compression(&mut self) -> Option<Compression> {
        // Somebody may be typing, so no more is waited for than need be.
        let may_be = self.peek(1).first().copied().is_some_and(Compression::may_start_with);
        may_be.then(|| Compression::of(self.peek(MAGIC_BYTES)))?
    }

    /// From here on gives what the rest unpacks to.
    pub(super) fn unpack(&mut self, compression: Compression) {
        let empty =
            Self { is_file: self.is_file, ..Self::new(Rest::Stream(Box::new(io::empty())), &self.path) };
        let packed = std::mem::replace(self, empty);
        self.rest = Rest::Stream(Box::new(compression.unpack(packed)));
    }

    /// Its path as it would be if it were not compressed.
    pub(super) fn plain_path(&self) -> PathBuf {
        let mut path = self.path.clone();
        while SUFFIXES.contains(&extension_of(&path).as_str()) {
            path.set_extension("");
        }
        path
    }

    pub(super) fn name(&self) -> String {
        self.plain_path().file_name().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    pub(super) fn extension(&self) -> String {
        extension_of(&self.plain_path())
    }

    /// The next `count` bytes, or as many as there are. They are still to be read.
    pub(super) fn peek(&mut self, count: usize) -> &[u8] {
        let count = (count as u64).min(self.limit - self.position) as usize;
        let held = self.ahead.len() - self.taken;
        if held < count && self.failure.is_none() && self.length != Some(self.position + held as u64) {
            self.ahead.drain(..std::mem::take(&mut self.taken));
            match self.rest.reader().take((count - held) as u64).read_to_end(&mut self.ahead) {
                Ok(_) if self.ahead.len() < count => {
                    self.length = Some(self.position + self.ahead.len() as u64)
                }
                Ok(_) => {}
                Err(error) => self.failure = Some(error),
            }
        }
        let ahead = &self.ahead[self.taken..];
        &ahead[..count.min(ahead.len())]
    }

    /// Passes over so many bytes, or as many as there are.
    pub(super) fn skip(&mut self, count: u64) {
        let count = count.min(self.remaining().unwrap_or(self.limit - self.position));
        let held = count.min((self.ahead.len() - self.taken) as u64);
        (self.taken, self.position) = (self.taken + held as usize, self.position + held);
        let skipped = match &mut self.rest {
            _ if count == held || self.failure.is_some() => Ok(0),
            Rest::File(file) => {
                file.seek(SeekFrom::Start(self.position + count - held)).map(|_| count - held)
            }
            Rest::Stream(stream) => io::copy(&mut stream.take(count - held), &mut io::sink()),
        };
        match skipped {
            Ok(skipped) => self.position += skipped,
            Err(error) => self.failure = Some(error),
        }
    }

    /// Makes it end after so many more bytes.
    pub(super) fn limit(&mut self, count: u64) {
        self.limit = self.limit.min(self.position.saturating_add(count));
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    /// How many bytes are left, if they can be had without waiting.
    pub(super) fn remaining(&self) -> Option<u64> {
        self.length.map(|length| length.min(self.limit).saturating_sub(self.position))
    }

    /// The error for a `problem` with what it holds, unless reading has failed, which is then the likelier cause.
    pub(super) fn blame(&mut self, problem: String) -> SourceError {
        self.take_failure().unwrap_or_else(|| SourceError::malformed(&self.path)(problem))
    }

    pub(super) fn take_failure(&mut self) -> Option<SourceError> {
        self.failure.take().map(SourceError::io(&self.path))
    }
}

impl Rest {
    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::File(file) => file,
            Self::Stream(stream) => stream,
        }
    }
}

impl Read for Contents {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let room = (buffer.len() as u64).min(self.remaining().unwrap_or(self.limit - self.position)) as usize;
        let count = if room == 0 {
            0
        } else if self.taken < self.ahead.len() {
            (&self.ahead[self.taken..]).read(&mut buffer[..room]).inspect(|count| self.taken += count)?
        } else {
            self.failure.take().map_or_else(|| self.rest.reader().read(&mut buffer[..room]), Err)?
        };
        self.position += count as u64;
        Ok(count)
    }
}

pub(super) fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file that `path` stands for, whose extension may be in the other case, and which may be compressed.
pub(super) fn existing(path: &Path) -> Option<PathBuf> {
    let extension = extension_of(path);
    let cases = [path.into(), path.with_extension(&extension), path.with_extension(extension.to_uppercase())];
    let compressed = SUFFIXES.iter().flat_map(|suffix| cases.iter().map(|path| with_suffix(path, suffix)));
    cases.iter().cloned().chain(compressed).find(|path| path.exists())
}

/// `path` with one more extension.
pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{suffix}"));
    name.into()
}
