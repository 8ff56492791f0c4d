//! A recording of any supported format, read from start to end in bounded memory.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::header::{Header, Length, Packing, Segment};
use super::{
    Chunk, Datatype, Hints, Source, SourceError, Stream, capture, file_name, read_text, sdriq, sigmf, sniff,
    wav,
};

/// How much of a file its header must lie within.
const FILE_PREVIEW: u64 = 1 << 20;
/// What is looked at of a pipe, where waiting for more would hold results up, or of samples with a description.
const SHORT_PREVIEW: u64 = 1 << 16;

type Input = Box<dyn Read + Send>;

/// Samples from a file or a pipe: SigMF, WAV, SDRangel's `.sdriq`, or raw.
///
/// Rate, frequency and datatype come from the [`Hints`], else the header, else the file's name. A raw
/// file's datatype can also come from its samples.
pub struct Recording {
    /// The file that holds the samples.
    path: PathBuf,
    description: Option<PathBuf>,
    input: Input,
    stream: Stream,
    /// The current segment first.
    segments: VecDeque<Segment>,
    packing: Option<Packing>,
    packed: Vec<u8>,
    notes: Vec<String>,
}

impl Recording {
    /// Opens a recording. For SigMF, `path` may be either file, their common stem, or an archive.
    pub fn open(path: &Path, hints: &Hints) -> Result<Self, SourceError> {
        let extension = extension_of(path);
        if let Some(meta) = description_beside(path, &extension) {
            let (header, dataset) =
                sigmf::parse(&read_text(&meta)?, hints).map_err(SourceError::malformed(&meta))?;
            let data = dataset.map_or_else(|| sibling(&meta, sigmf::DATA), |name| meta.with_file_name(name));
            let (file, bytes) = open_file(&data)?;
            let recording = Self::assemble(&data, Box::new(file), bytes, Some(header), hints)?;
            return Ok(Self { description: Some(meta), ..recording });
        }
        let (mut file, bytes) = open_file(path)?;
        if extension == "sigmf" && bytes != Some(0) {
            let archived = sigmf::open_archive(&file, path, hints)?;
            file.seek(SeekFrom::Start(archived.offset)).map_err(SourceError::io(path))?;
            let held = bytes
                .map_or(archived.bytes, |bytes| archived.bytes.min(bytes.saturating_sub(archived.offset)));
            return Self::assemble(path, Box::new(file.take(held)), Some(held), Some(archived.header), hints);
        }
        Self::assemble(path, Box::new(file), bytes, None, hints)
    }

    /// Reads raw samples, WAV or `.sdriq` from a pipe. `name` stands for it in messages.
    pub fn from_reader(
        reader: impl Read + Send + 'static,
        name: &str,
        hints: &Hints,
    ) -> Result<Self, SourceError> {
        Self::assemble(name.as_ref(), Box::new(reader), None, None, hints)
    }

    /// What was assumed about the recording, for the user to check.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The file that holds the samples, and any that describes them.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        [&self.path].into_iter().chain(&self.description).map(PathBuf::as_path)
    }

    fn assemble(
        path: &Path,
        mut input: Input,
        bytes: Option<u64>,
        header: Option<Header>,
        hints: &Hints,
    ) -> Result<Self, SourceError> {
        let (mut start, preview) =
            (Vec::new(), if bytes.is_some() && header.is_none() { FILE_PREVIEW } else { SHORT_PREVIEW });
        input.by_ref().take(preview).read_to_end(&mut start).map_err(SourceError::io(path))?;
        if start.is_empty() {
            return Err(SourceError::Empty(path.into()));
        }
        let mut header = match header {
            Some(header) => header,
            None => {
                embedded_header(&start, bytes, &extension_of(path)).map_err(SourceError::malformed(path))?
            }
        };
        if header.segments.is_empty() {
            header.segments.push(Segment::default());
        }
        let samples_start = start.get(header.segments[0].lead_bytes as usize..).unwrap_or_default();
        let mut stream = resolve(path, hints, &mut header, samples_start)?;
        if hints.datatype.is_some() && matches!(header.packing, Some(Packing::Bits24 { .. })) {
            header.packing = None;
        }

        let frame_bytes = header
            .packing
            .map_or(stream.datatype.sample_bytes(), |packing| packing.frame_bytes(stream.datatype));
        for segment in &mut header.segments {
            if let Some(Length::Samples(samples)) = segment.length {
                segment.length = Some(Length::Bytes(samples.saturating_mul(frame_bytes as u64)));
            }
            if let Some(gap) = &mut segment.gap {
                // A stated frequency moves the whole of a sweep.
                let shift = hints
                    .centre_hz
                    .zip(header.facts.centre_hz)
                    .map_or(0.0, |(stated, written)| stated - written);
                gap.centre_hz = gap.centre_hz.filter(|_| stream.centre_hz.is_some()).map(|hz| hz + shift);
                gap.seconds = segment.missing_samples as f64 / stream.rate();
                Stream::new(stream.rate(), gap.centre_hz, stream.datatype)?;
            }
        }
        stream.usable_hz =
            header.usable_hz.filter(|hz| (0.1..1.0).contains(&(hz / stream.rate()))).unwrap_or(stream.rate());
        (stream.dbm_offset, stream.noise_figure_db) = (header.dbm_offset, header.noise_figure_db);
        let ended = (start.len() as u64) < preview;
        let usable = bytes
            .or(ended.then_some(start.len() as u64))
            .map(|bytes| bytes.saturating_sub(header.trailing_bytes));
        stream.samples = usable.map(|bytes| sample_bytes(&header.segments, bytes) / frame_bytes as u64);
        if stream.samples == Some(0) {
            return Err(SourceError::Empty(path.into()));
        }
        Ok(Self {
            path: path.into(),
            description: None,
            input: Box::new(Cursor::new(start).chain(input).take(usable.unwrap_or(u64::MAX))),
            stream,
            segments: header.segments.into(),
            packing: header.packing,
            packed: Vec::new(),
            notes: header.notes,
        })
    }

    /// Reads up to `limit` bytes of the file. Returns how many that took, and how many it put in `buffer`.
    fn read_samples(&mut self, limit: u64, buffer: &mut [u8]) -> io::Result<(usize, usize)> {
        let Some(packing) = self.packing else {
            let room = (buffer.len() as u64).min(limit) as usize;
            return self.input.read(&mut buffer[..room]).map(|count| (count, count));
        };
        let (frame_bytes, sample_bytes) =
            (packing.frame_bytes(self.stream.datatype), self.stream.datatype.sample_bytes());
        self.packed.clear();
        let wanted = limit.min((buffer.len() / sample_bytes * frame_bytes) as u64);
        self.input.by_ref().take(wanted).read_to_end(&mut self.packed)?;
        let frames = self.packed.chunks_exact(frame_bytes).zip(buffer.chunks_exact_mut(sample_bytes));
        frames.for_each(|(frame, sample)| packing.unpack(frame, sample));
        Ok((self.packed.len(), self.packed.len() / frame_bytes * sample_bytes))
    }

    fn next_chunk(&mut self, buffer: &mut [u8]) -> io::Result<Chunk> {
        while let Some(segment) = self.segments.front_mut() {
            if let Some(gap) = segment.gap.take() {
                return Ok(Chunk::Break(gap));
            }
            io::copy(
                &mut self.input.by_ref().take(std::mem::take(&mut segment.lead_bytes)),
                &mut io::sink(),
            )?;
            let left = if let Some(Length::Bytes(left)) = segment.length { left } else { u64::MAX };
            if left > 0 {
                let (taken, given) = self.read_samples(left, buffer)?;
                self.segments[0].length = Some(Length::Bytes(left - taken as u64));
                return Ok(if taken == 0 { Chunk::End } else { Chunk::Bytes(given) });
            }
            self.segments.pop_front();
        }
        Ok(Chunk::End)
    }
}

impl Source for Recording {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        loop {
            match self.next_chunk(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map_err(SourceError::io(&self.path)),
            }
        }
    }
}

fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file with the same stem and another extension, in whichever letter case it exists.
fn sibling(path: &Path, extension: &str) -> PathBuf {
    let upper = path.with_extension(extension.to_uppercase());
    if upper.exists() { upper } else { path.with_extension(extension) }
}

/// The SigMF description that `path` stands for, if any.
fn description_beside(path: &Path, extension: &str) -> Option<PathBuf> {
    match extension {
        sigmf::META => Some(path.into()),
        sigmf::DATA => Some(sibling(path, sigmf::META)).filter(|meta| meta.exists()),
        // A shell completes the name as far as the two files agree.
        _ if path.exists() => None,
        "sigmf-" | "sigmf" => Some(sibling(path, sigmf::META)).filter(|meta| meta.exists()),
        _ => Some(PathBuf::from(format!("{}.{}", path.display(), sigmf::META))).filter(|meta| meta.exists()),
    }
}

/// The file and, unless it is a pipe, its size.
fn open_file(path: &Path) -> Result<(File, Option<u64>), SourceError> {
    let file = File::open(path).map_err(SourceError::io(path))?;
    let metadata = file.metadata().map_err(SourceError::io(path))?;
    Ok((file, metadata.is_file().then_some(metadata.len())))
}

fn embedded_header(start: &[u8], bytes: Option<u64>, extension: &str) -> Result<Header, String> {
    const COMPRESSED: [&[u8]; 4] = [b"\x1f\x8b\x08", b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"];
    if wav::is_wav(start) || extension == "wav" {
        wav::parse(start, bytes)
    } else if sdriq::is_sdriq(start) || extension == "sdriq" {
        sdriq::parse(start)
    } else if ["gz", "zip", "zst", "xz"].contains(&extension)
        && COMPRESSED.iter().any(|magic| start.starts_with(magic))
    {
        Err("it is compressed; unpack it first. Raw samples, WAV and .sdriq can also be piped in, with - as the input".into())
    } else if bytes.is_none() && (capture::is_capture(start) || start.get(257..262) == Some(b"ustar")) {
        Err("captures and SigMF archives cannot be read from a pipe; save it, and give the file's name"
            .into())
    } else {
        Ok(Header::default())
    }
}

/// Settles rate, frequency and datatype, and notes what came from less than a header.
fn resolve(path: &Path, hints: &Hints, header: &mut Header, samples: &[u8]) -> Result<Stream, SourceError> {
    let clues = file_name::read(&path.file_name().unwrap_or_default().to_string_lossy());
    let mut assumed = Vec::new();
    let rate = hints
        .rate
        .or(header.facts.rate)
        .or_else(|| clues.facts.rate.inspect(|rate| assumed.push(format!("{} MS/s", rate.round() / 1e6))));
    let centre_hz = hints
        .centre_hz
        .or(header.facts.centre_hz)
        .or_else(|| clues.facts.centre_hz.inspect(|hz| assumed.push(format!("{} MHz", hz.round() / 1e6))));
    let datatype = hints
        .datatype
        .or(header.facts.datatype)
        .or_else(|| clues.facts.datatype.inspect(|datatype| assumed.push(datatype.to_string())));
    if !assumed.is_empty() {
        header.notes.push(format!("assuming {} from the file's name", assumed.join(", ")));
    }
    if let (None, Some(named)) = (hints.datatype.or(header.facts.datatype), datatype)
        && let Some(seen) = sniff::datatype_of(samples).filter(|&seen| seen != named)
    {
        header.notes.push(format!(
            "the samples look like {seen}, though; if nothing is found, give --datatype {seen}"
        ));
    }
    let datatype: Option<Datatype> = datatype.or_else(|| {
        let note = |datatype: &Datatype| {
            header.notes.push(format!("the samples look like {datatype}; --datatype overrides that"))
        };
        sniff::datatype_of(samples).inspect(note)
    });

    let missing = |what, flag, doubt: Option<String>| {
        let why = doubt.map_or(String::new(), |doubt| format!(" ({doubt})"));
        SourceError::Missing { path: path.into(), what, why, flag }
    };
    if centre_hz.is_none() && clues.doubtful_frequency.is_some() {
        return Err(missing("centre frequency", "--freq, such as --freq 945.2M", clues.doubtful_frequency));
    }
    let rate =
        rate.ok_or_else(|| missing("sample rate", "--rate, such as --rate 2.4M", clues.doubtful_rate))?;
    let datatype = datatype.ok_or_else(|| missing("datatype", "--datatype: cu8, cs8, cs16 or cf32", None))?;
    Stream::new(rate, centre_hz, datatype)
}

/// How many of a file's `bytes` are samples.
fn sample_bytes(segments: &[Segment], mut bytes: u64) -> u64 {
    let lengths = segments.iter().map(|segment| {
        bytes = bytes.saturating_sub(segment.lead_bytes);
        let length = if let Some(Length::Bytes(length)) = segment.length { length.min(bytes) } else { bytes };
        bytes -= length;
        length
    });
    lengths.sum()
}
