//! A file that results are being added to.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::args::Format;
use crate::failure::{Failure, Result};

/// Longer than any header.
const START_BYTES: u64 = 1024;
/// The columns that a file which an earlier version began may lack.
const LATER_COLUMNS: [&str; 4] = ["channel_certain", "c_over_i_db", "rxqual", "level_lower_bound"];

pub(super) struct Log {
    path: PathBuf,
    /// How it begins, and its last byte.
    start: Vec<u8>,
    last: Option<u8>,
}

impl Log {
    pub(super) fn at(path: &Path) -> Self {
        let (mut start, mut last) = (Vec::new(), [0]);
        let file = path.is_file().then(|| File::open(path).ok()).flatten();
        let read = file.map(|mut file| {
            (&file).take(START_BYTES).read_to_end(&mut start)?;
            file.seek(SeekFrom::End(-1)).and_then(|_| file.read_exact(&mut last))
        });
        Self { path: path.into(), start, last: read.and_then(|read| read.ok()).map(|()| last[0]) }
    }

    /// The file behind a shell's `>>`. Only Linux tells.
    pub(super) fn behind_standard_output() -> Option<Self> {
        const APPEND: u32 = 0o2000;
        let (facts, path) =
            (std::fs::read_to_string("/proc/self/fdinfo/1").ok()?, Path::new("/proc/self/fd/1"));
        let flags =
            u32::from_str_radix(facts.lines().find_map(|line| line.strip_prefix("flags:"))?.trim(), 8)
                .ok()?;
        (flags & APPEND != 0 && path.is_file()).then(|| Self::at(path))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start.is_empty()
    }

    pub(super) fn missing_line_end(&self) -> &'static [u8] {
        if self.last.is_some_and(|last| last != b'\n') { b"\n" } else { b"" }
    }

    /// Refuses a file that holds results in another format, or no results at all.
    pub(super) fn check_kind(&self, format: &Format) -> Result {
        let text = self.text();
        let first_line = text.lines().next().unwrap_or_default();
        let (json, csv) = (text.starts_with('{'), first_line.contains(',') && !first_line.contains(' '));
        let is_text = self.start.iter().all(|byte| !byte.is_ascii_control() || b"\t\n\r\x1b".contains(byte));
        self.check(is_text && (json, csv && !json) == (format.json, format.csv))
    }

    /// How many of the columns in `header` the file has, unless it has others or lacks any that it always had.
    pub(super) fn columns_of(&self, header: &str) -> Option<usize> {
        let text = self.text();
        let (own, wanted) = (text.lines().next()?.split(','), header.trim_end().split(','));
        let count = own.clone().count().min(wanted.clone().count());
        let is_whole =
            wanted.clone().skip(count).all(|name| LATER_COLUMNS.iter().any(|later| name.ends_with(later)));
        (is_whole && own.zip(wanted).all(|(own, wanted)| own == wanted)).then_some(count)
    }

    /// Refuses a CSV file with other columns.
    pub(super) fn check_header(&self, header: &str) -> Result {
        self.check(self.columns_of(header).is_some())
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.start).trim_start_matches('\u{feff}').into()
    }

    fn check(&self, fits: bool) -> Result {
        if fits || self.is_empty() {
            return Ok(());
        }
        Err(Failure::Problem(format!(
            "{} does not begin as these results would, so it has another format, other columns or an edited header; \
             give --append another file",
            self.path.display()
        )))
    }
}
