//! Results go to standard output, as text, JSON or CSV; advice goes to standard error.
//!
//! A result is a record. serde makes its JSON, and a row of CSV is some of the same fields, so that the two say the
//! same.

mod csv_rows;
pub(crate) mod gsmtap;
pub(crate) mod guard;
mod log;

use std::fs::OpenOptions;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::{Map, Value, json};

use self::log::Log;
use crate::args::{CopyArgs, Format, OutputArgs};
use crate::failure::{Failure, Result};
use crate::render::text;
use crate::standard_error::is_harmful;
pub(crate) use crate::standard_error::{printable, progress_bar, tell};

/// serde escapes only the first 32 controls, but a terminal obeys more.
fn json_line(result: &Value) -> String {
    let mut line = String::new();
    for letter in result.to_string().chars() {
        match is_harmful(letter) {
            true => line += &format!("\\u{:04x}", u32::from(letter)),
            false => line.push(letter),
        }
    }
    line + "\n"
}

/// What goes with each result.
#[derive(Serialize)]
struct Stamp {
    #[serde(skip_serializing_if = "Option::is_none")]
    sensor: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sensor_latitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sensor_longitude: Option<f64>,
    /// Which of several inputs it is from.
    #[serde(skip_serializing_if = "Option::is_none")]
    input: Option<String>,
}

fn fields_of(record: &impl Serialize) -> Map<String, Value> {
    if let Value::Object(fields) = json!(record) { fields } else { Map::new() }
}

pub(crate) struct Printer {
    format: Format,
    out: Box<dyn Write>,
    path: Option<PathBuf>,
    log: Option<Log>,
    /// A CSV header is still owed.
    needs_header: bool,
    /// How many CSV columns the file that is being added to has.
    columns: usize,
    stamp: Stamp,
    /// JSON has the time only where that says something about the result, so that replays stay identical.
    timed: bool,
    coloured: bool,
    bar: Option<ProgressBar>,
    /// Files are being written too, so a reader who has had enough must not end the run.
    outlasts_reader: bool,
}

impl Printer {
    pub(crate) fn plain(format: &Format) -> Result<Self> {
        Self::new(&OutputArgs { format: format.clone(), ..OutputArgs::default() }, false)
    }

    pub(crate) fn new(args: &OutputArgs, is_live: bool) -> Result<Self> {
        let open = |path| {
            OpenOptions::new()
                .create(true)
                .append(true)
                .open(path)
                .map_err(Failure::writing(args.append.as_deref()))
        };
        let file = args.append.as_ref().map(open).transpose()?;
        let log = args.append.as_deref().map(Log::at).or_else(Log::behind_standard_output);
        if let (Some(log), Some(mut file)) = (&log, file.as_ref()) {
            log.check_kind(&args.format)?;
            file.write_all(log.missing_line_end()).map_err(Failure::writing(args.append.as_deref()))?;
        }
        let stamp = Stamp {
            sensor: args.sensor.clone(),
            sensor_latitude: args.position.map(|position| position.latitude),
            sensor_longitude: args.position.map(|position| position.longitude),
            input: None,
        };
        let wants_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        Ok(Self {
            format: args.format.clone(),
            coloured: file.is_none() && io::stdout().is_terminal() && wants_colour,
            out: file.map_or_else(|| Box::new(io::stdout()) as Box<dyn Write>, |file| Box::new(file)),
            path: args.append.clone(),
            needs_header: true,
            columns: usize::MAX,
            stamp,
            timed: is_live || log.is_some() || args.sensor.is_some(),
            log,
            bar: None,
            outlasts_reader: false,
        })
    }

    /// Names the files that the run is to write as well.
    pub(crate) fn beside(self, copies: &CopyArgs, page: Option<&Path>) -> Self {
        Self { outlasts_reader: page.is_some() || copies.pcap.is_some() || copies.record.is_some(), ..self }
    }

    /// The same for a run that always writes a file.
    pub(crate) fn outlasting_reader(self) -> Self {
        Self { outlasts_reader: true, ..self }
    }

    /// Says which of several inputs the next results are from.
    pub(crate) fn begin_input(&mut self, name: &str) -> Result {
        let follows = self.stamp.input.replace(name.into()).is_some();
        if !self.is_text() || self.path.is_some() || !io::stdout().is_terminal() {
            tell(&format!("reading {name}"));
        }
        let title = text::Line::of(text::Tone::Strong, format!("{name}:"));
        self.lines(&Vec::from_iter(follows.then(text::Line::default).into_iter().chain([title])))
    }

    pub(crate) fn keep_clear_of(&mut self, bar: ProgressBar) {
        self.bar = Some(bar);
    }

    pub(crate) fn is_text(&self) -> bool {
        !self.format.json && !self.format.csv
    }

    /// Prints one result: as JSON, as the CSV `columns`, or as the lines that `describe` gives.
    pub(crate) fn print(
        &mut self,
        result: &impl Serialize,
        columns: &[&str],
        describe: impl FnOnce() -> Vec<text::Line>,
    ) -> Result {
        if self.is_text() {
            return self.lines(&describe());
        }
        let mut fields = fields_of(result);
        fields.extend(fields_of(&self.stamp));
        if self.timed || self.format.csv {
            fields.entry("time").or_insert_with(|| format!("{:.3}", jiff::Timestamp::now()).into());
        }
        let result = Value::Object(fields);
        if self.format.json {
            return self.write(&json_line(&result));
        }
        self.csv_header(columns)?;
        self.write(&csv_rows::row(&result, &columns[..self.columns.min(columns.len())]))
    }

    /// Prints many results as JSON or as the CSV `columns`, in few writes.
    pub(crate) fn print_all(
        &mut self,
        results: impl Iterator<Item = impl Serialize>,
        columns: &[&str],
    ) -> Result {
        self.csv_header(columns)?;
        let mut text = String::new();
        for result in results.map(|result| json!(result)) {
            text += &if self.format.csv { csv_rows::row(&result, columns) } else { json_line(&result) };
            if text.len() > 1 << 16 {
                self.write(&std::mem::take(&mut text))?;
            }
        }
        self.write(&text)
    }

    /// Prints the CSV header, if one is owed.
    pub(crate) fn csv_header(&mut self, columns: &[&str]) -> Result {
        if self.format.csv && self.needs_header {
            let header = csv_rows::header(columns);
            self.columns = self.log.as_ref().and_then(|log| log.columns_of(&header)).unwrap_or(usize::MAX);
            match self.log.as_ref().filter(|log| !log.is_empty()) {
                Some(log) if self.path.is_some() => log.check_header(header.trim_end()),
                Some(_) => Ok(()),
                None => self.write(&header),
            }?;
            self.needs_header = false;
        }
        Ok(())
    }

    /// Prints lines, if the output is text.
    pub(crate) fn lines(&mut self, lines: &[text::Line]) -> Result {
        let text: String =
            lines.iter().filter(|_| self.is_text()).map(|line| line.render(self.coloured)).collect();
        self.write(&text)
    }

    /// Prints text that campon made itself, as it is.
    pub(crate) fn write(&mut self, text: &str) -> Result {
        let mut write = || self.out.write_all(text.as_bytes()).and_then(|()| self.out.flush());
        let written = match &self.bar {
            Some(bar) if !bar.is_hidden() && !text.is_empty() => bar.suspend(write),
            _ => write(),
        };
        match written.map_err(Failure::writing(self.path.as_deref())) {
            Err(Failure::ClosedPipe) if self.outlasts_reader => {
                tell("standard output was closed; going on to complete the files");
                self.out = Box::new(io::sink());
                Ok(())
            }
            written => written,
        }
    }
}
