//! Writing SigMF.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::formats::{MOST_SEGMENTS, sigmf};
use super::text::LARGEST_TEXT;
use super::{Break, Stream};

/// What follows the last capture.
const CLOSING: &str = "\n  ]\n}\n";
const TIME_KEY: &str = "core:datetime";

/// Saves samples as SigMF, with a capture for each retune or gap, so that they replay as they came.
///
/// The description is valid and up to date at all times, so a recording survives any end.
pub struct Recorder {
    meta: File,
    data: BufWriter<File>,
    stream: Stream,
    /// The latest capture, which is written when its first sample comes.
    capture: Map<String, Value>,
    is_written: bool,
    /// Where [`CLOSING`] starts.
    closing_at: u64,
    captures: usize,
    /// Where the first capture's time stands in the description, with its key and its comma.
    time_at: Option<Range<u64>>,
    bytes: u64,
    missing_samples: u64,
}

impl Recorder {
    /// The description and the data file of the recording that `path` names, with or without an ending.
    pub fn paths(path: &Path) -> [PathBuf; 2] {
        let named = path
            .extension()
            .is_some_and(|ending| [sigmf::META, sigmf::DATA, "sigmf"].iter().any(|known| ending == *known));
        let stem = if named { path.with_extension("") } else { path.into() };
        [sigmf::META, sigmf::DATA].map(|ending| {
            let mut name = stem.clone().into_os_string();
            name.push(format!(".{ending}"));
            name.into()
        })
    }

    /// Creates both files. `started` is the time in UTC, as RFC 3339 writes it.
    pub fn create(path: &Path, stream: &Stream, hardware: &str, started: &str) -> io::Result<Self> {
        let [meta, data] = Self::paths(path);
        let mut global = json!({
            "core:datatype": stream.datatype().to_string(),
            "core:sample_rate": stream.rate(),
            "core:version": "1.0.0",
            "core:recorder": concat!("campon ", env!("CARGO_PKG_VERSION")),
            "core:hw": hardware,
            "core:extensions": [{"name": "campon", "version": "1.0.0", "optional": true}],
            "campon:usable_bandwidth": stream.usable_hz(),
        });
        for (key, db) in
            [("campon:dbm_offset", stream.dbm_offset()), ("campon:noise_figure", stream.noise_figure_db())]
        {
            db.into_iter().for_each(|db| global[key] = db.into());
        }
        if stream.dbm_offset().is_some() && stream.is_offset_estimated() {
            global["campon:dbm_offset_estimated"] = true.into();
        }
        let global = format!("{global:#}").replace('\n', "\n  ");
        let opening = format!("{{\n  \"global\": {global},\n  \"annotations\": [],\n  \"captures\": [");
        let (data, mut meta) = (BufWriter::new(File::create(data)?), File::create(meta)?);
        meta.write_all([&opening, CLOSING].concat().as_bytes())?;

        let mut capture = Map::from_iter([(TIME_KEY.into(), started.into())]);
        capture.extend(stream.centre_hz().map(|hz| ("core:frequency".into(), hz.into())));
        Ok(Self {
            meta,
            data,
            stream: stream.clone(),
            capture,
            is_written: false,
            closing_at: opening.len() as u64,
            captures: 0,
            time_at: None,
            bytes: 0,
            missing_samples: 0,
        })
    }

    /// Corrects the time that it `started`, if no sample has been added yet.
    pub fn restate_start(&mut self, started: &str) {
        if self.captures == 0 {
            self.capture.insert(TIME_KEY.into(), started.into());
        }
    }

    /// Takes back the time that it started, which is not known after all.
    pub fn withdraw_start(&mut self) -> io::Result<()> {
        self.capture.shift_remove(TIME_KEY);
        let Some(place) = self.time_at.take() else { return Ok(()) };
        self.meta.seek(SeekFrom::Start(place.start))?;
        self.meta.write_all(&vec![b' '; (place.end - place.start) as usize])
    }

    /// Adds samples.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.is_written {
            self.write_capture()?;
        }
        self.data.write_all(bytes)?;
        self.bytes += bytes.len() as u64;
        Ok(())
    }

    fn write_capture(&mut self) -> io::Result<()> {
        let start = self.bytes / self.stream.datatype().sample_bytes() as u64;
        let mut capture =
            json!({"core:sample_start": start, "core:global_index": start + self.missing_samples});
        self.capture.iter().for_each(|(key, value)| capture[key] = value.clone());
        let line = format!("{}\n    {capture}", if self.captures > 0 { "," } else { "" });
        if self.captures == MOST_SEGMENTS
            || self.closing_at + (line.len() + CLOSING.len()) as u64 > LARGEST_TEXT
        {
            return Err(io::Error::other(
                "it holds as many retunes as can be read back; start another recording",
            ));
        }
        self.data.flush()?;
        if let Err(error) = self.replace_closing(&line) {
            // A full disk may have taken half of the line.
            return self.replace_closing("").and(Err(error));
        }
        if let Some(time) = self.capture.get(TIME_KEY) {
            let member = format!(",\"{TIME_KEY}\":{time}");
            let start = line.find(&member).map(|at| self.closing_at + at as u64);
            self.time_at = start.map(|start| start..start + member.len() as u64);
        }
        (self.closing_at, self.captures, self.is_written) =
            (self.closing_at + line.len() as u64, self.captures + 1, true);
        Ok(())
    }

    fn replace_closing(&mut self, line: &str) -> io::Result<()> {
        let text = [line, CLOSING].concat();
        self.meta.seek(SeekFrom::Start(self.closing_at))?;
        self.meta.write_all(text.as_bytes())?;
        self.meta.set_len(self.closing_at + text.len() as u64)
    }

    /// Starts a new capture.
    pub fn interrupt(&mut self, gap: Break) {
        self.missing_samples += (gap.seconds * self.stream.rate()).round() as u64;
        if std::mem::take(&mut self.is_written) {
            self.capture.retain(|key, _| ["core:frequency", "campon:gain_change"].contains(&key.as_str()));
        }
        let news = [
            ("core:frequency", gap.centre_hz.map(Value::from)),
            ("campon:gain_change", gap.gain_db.map(Value::from)),
            ("campon:index_is_estimate", (!gap.counted).then_some(true.into())),
        ];
        self.capture.extend(news.into_iter().filter_map(|(key, value)| Some((key.into(), value?))));
    }

    /// Completes the data file.
    pub fn finish(mut self) -> io::Result<()> {
        let flushed = self.data.flush();
        let (file, sample_bytes) = (self.data.get_ref(), self.stream.datatype().sample_bytes() as u64);
        // After a full disk there may be half a sample.
        let facts = file.metadata()?;
        if facts.is_file() {
            file.set_len(facts.len() / sample_bytes * sample_bytes)?;
        }
        flushed
    }
}
