//! A recording of any supported format, in one file or several.

mod facts;
mod pairing;
mod part;

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};

use self::part::Part;
use super::contents::Contents;
use super::formats::{self, Described, Packing, Segment};
use super::{Break, Chunk, Datatype, Hints, Source, SourceError, Stream, capture, sniff};

/// Samples from a file or a pipe, which may be compressed: SigMF, WAV, NumPy, raw, or one of the formats of SDRangel,
/// SatDump, GNU Radio, Rohde & Schwarz, Signal Hound and the PortaPack.
///
/// Rate, frequency and datatype come from the [`Hints`], else the header, else the file's name. A raw
/// file's datatype can also come from its samples.
pub struct Recording {
    part: Part,
    /// The files that follow it, each with the break before it. They are opened when their turn comes.
    later: VecDeque<(PathBuf, Option<Break>)>,
    /// The present file has changed frequency or gain, which the next does not inherit.
    has_moved: bool,
    hints: Hints,
    stream: Stream,
    paths: Vec<PathBuf>,
    notes: Vec<String>,
    apparent_datatype: Option<Datatype>,
}

impl Recording {
    /// Opens a recording. Where a side file describes it, `path` may be either of the two.
    pub fn open(path: &Path, hints: &Hints) -> Result<Self, SourceError> {
        Self::of(Contents::open(&formats::complete(path))?, hints)
    }

    /// Reads from a pipe. `name` stands for it in messages.
    pub fn from_reader(
        reader: impl Read + Send + 'static,
        name: &str,
        hints: &Hints,
    ) -> Result<Self, SourceError> {
        Self::of(Contents::of_reader(reader, name.as_ref()), hints)
    }

    pub(super) fn of(mut contents: Contents, hints: &Hints) -> Result<Self, SourceError> {
        if capture::Kind::by_start(&mut contents).is_some() {
            return Err(contents.blame("it is a capture of bursts or blocks, and holds no samples".into()));
        }
        let Described { mut header, mut samples, side_file } = formats::describe(contents, hints)?;
        if header.segments.is_empty() {
            header.segments.push(Segment::default());
        }
        samples.skip(std::mem::take(&mut header.segments[0].lead_bytes));
        if samples.peek(1).is_empty() {
            return Err(samples.take_failure().unwrap_or(SourceError::Empty(samples.path)));
        }
        let stream = facts::settle(&mut samples, hints, &mut header)?;
        let apparent_datatype = sniff::datatype_of(sniff::start_of(&mut samples));
        if hints.datatype.is_some() && matches!(header.packing, Some(Packing::Bits24 { .. })) {
            header.packing = None;
        }
        if let (None, Some(channels)) = (header.packing, hints.interleaved) {
            header.take_first_of(channels.into()).map_err(SourceError::malformed(&samples.path))?;
        }
        if header.trailing_bytes > 0 && samples.remaining().is_none() {
            let bytes = header.trailing_bytes;
            header.notes.push(format!(
                "its last {bytes} bytes are no samples, but are read as such unless it is unpacked"
            ));
        }
        let (paths, notes) =
            ([samples.path.clone()].into_iter().chain(side_file), std::mem::take(&mut header.notes));
        let (paths, part) = (paths.collect(), Part::new(samples, header, stream)?);
        Ok(Self {
            stream: part.stream.clone(),
            part,
            later: VecDeque::new(),
            has_moved: false,
            hints: *hints,
            paths,
            notes,
            apparent_datatype,
        })
    }

    /// What was assumed about the recording, for the user to check.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The datatype that its first samples look like, whichever they are read as.
    pub fn apparent_datatype(&self) -> Option<Datatype> {
        self.apparent_datatype
    }

    /// The file that holds the samples, any that describes them, and those that have been appended.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().map(PathBuf::as_path)
    }

    /// Goes on with the file at `path` after its own end, and after a `gap` if that is given. That file must have the
    /// same rate, frequency and datatype.
    pub fn append(&mut self, path: &Path, gap: Option<Break>) -> Result<(), SourceError> {
        let next = self.open_alike(path)?;
        self.stream.samples = self.stream.samples.zip(next.stream.samples).map(|(own, more)| own + more);
        self.paths.extend(next.paths);
        self.later.push_back((path.into(), gap));
        Ok(())
    }

    fn open_alike(&self, path: &Path) -> Result<Self, SourceError> {
        let next = Self::open(path, &self.hints)?;
        if next.stream.is_like(&self.stream) {
            return Ok(next);
        }
        let problem = format!("its rate, frequency or datatype is not that of {}", self.paths[0].display());
        Err(SourceError::malformed(path)(problem))
    }

    /// Passes over so many seconds without reading them, and says whether it could. It cannot in a pipe or a compressed
    /// file, nor across a gap.
    pub fn skip(&mut self, seconds: f64) -> bool {
        self.part.skip((seconds * self.stream.rate()).round() as u64)
    }
}

impl Source for Recording {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        loop {
            let chunk = self.part.read(buffer)?;
            self.has_moved |=
                matches!(chunk, Chunk::Break(it) if it.centre_hz.is_some() || it.gain_db.is_some());
            let Some((path, gap)) = (chunk == Chunk::End).then(|| self.later.pop_front()).flatten() else {
                return Ok(chunk);
            };
            self.part = self.open_alike(&path)?.part;
            if std::mem::take(&mut self.has_moved) {
                let gap = gap.unwrap_or(Break::estimated(0.0));
                return Ok(Chunk::Break(Break {
                    centre_hz: self.stream.centre_hz,
                    gain_db: Some(0.0),
                    ..gap
                }));
            }
            if let Some(gap) = gap {
                return Ok(Chunk::Break(gap));
            }
        }
    }
}
