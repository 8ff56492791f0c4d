//! Writing SigMF.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Break, Stream, sigmf};

/// Saves samples as SigMF, with a capture for each retune or gap, so that they replay as they came.
///
/// The description is written at the start too, so a recording at one frequency survives any end.
pub struct Recorder {
    meta: PathBuf,
    data: BufWriter<File>,
    stream: Stream,
    global: Value,
    captures: Vec<Value>,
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
        let global = json!({
            "core:datatype": stream.datatype().to_string(),
            "core:sample_rate": stream.rate(),
            "core:version": "1.0.0",
            "core:recorder": concat!("campon ", env!("CARGO_PKG_VERSION")),
            "core:hw": hardware,
            "core:extensions": [{"name": "campon", "version": "1.0.0", "optional": true}],
            "campon:usable_bandwidth": stream.usable_hz(),
        });
        let mut first = json!({"core:sample_start": 0, "core:global_index": 0, "core:datetime": started});
        if let Some(hz) = stream.centre_hz() {
            first["core:frequency"] = hz.into();
        }
        let data = BufWriter::new(File::create(data)?);
        let recorder = Self {
            meta,
            data,
            stream: stream.clone(),
            global,
            captures: vec![first],
            bytes: 0,
            missing_samples: 0,
        };
        recorder.describe().map(|()| recorder)
    }

    /// Adds samples.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.data.write_all(bytes)?;
        self.bytes += bytes.len() as u64;
        Ok(())
    }

    /// Starts a new capture.
    pub fn interrupt(&mut self, gap: Break) {
        let start = self.bytes / self.stream.datatype().sample_bytes() as u64;
        self.missing_samples += (gap.seconds * self.stream.rate()).round() as u64;
        let mut capture = self.captures[self.captures.len() - 1].clone();
        let replaces = self.captures.pop_if(|last| last["core:sample_start"] == start).is_some();
        if let (false, Some(keys)) = (replaces, capture.as_object_mut()) {
            keys.retain(|key, _| ["core:frequency", "campon:gain_change"].contains(&key.as_str()));
        }
        capture["core:sample_start"] = start.into();
        capture["core:global_index"] = (start + self.missing_samples).into();
        let news = [
            ("core:frequency", gap.centre_hz.map(Value::from)),
            ("campon:gain_change", gap.gain_db.map(Value::from)),
            ("campon:index_is_estimate", (!gap.counted).then_some(true.into())),
        ];
        for (key, value) in news.into_iter().filter_map(|(key, value)| Some((key, value?))) {
            capture[key] = value;
        }
        self.captures.push(capture);
    }

    /// Completes both files.
    pub fn finish(mut self) -> io::Result<()> {
        let flushed = self.data.flush();
        let (file, sample_bytes) = (self.data.get_ref(), self.stream.datatype().sample_bytes() as u64);
        // After a full disk there are fewer samples than were meant to be, and perhaps half of one.
        let samples = file.metadata()?.len() / sample_bytes;
        if file.metadata()?.is_file() {
            file.set_len(samples * sample_bytes)?;
        }
        while self.captures.len() > 1
            && self.captures.pop_if(|last| last["core:sample_start"].as_u64() >= Some(samples)).is_some()
        {
        }
        self.describe().and(flushed)
    }

    fn describe(&self) -> io::Result<()> {
        let description = json!({"global": self.global, "captures": self.captures, "annotations": []});
        std::fs::write(&self.meta, format!("{description:#}\n"))
    }
}
