//! The containers and side files that describe samples. A new one is a file here with a [`Format`], and a line in
//! [`table::FORMATS`].

mod archive;
mod foreign;
mod format;
mod gnuradio;
mod header;
mod iq_tar;
mod npy;
mod portapack;
mod rtl_tcp;
mod sdriq;
pub(super) mod sigmf;
mod signal_hound;
mod table;
mod wav;
mod xml;
mod ziq;

use std::path::{Path, PathBuf};

pub use header::Hints;
pub(super) use header::{Header, Length, MOST_SEGMENTS, Packing, Segment, Sequel};

use self::format::{Format, START_BYTES};
use super::contents::{Contents, existing, with_suffix};
use super::{SourceError, sniff};

/// Samples, from the first on, and what is said about them.
pub(super) struct Described {
    pub(super) header: Header,
    pub(super) samples: Contents,
    pub(super) side_file: Option<PathBuf>,
}

fn formats() -> impl Iterator<Item = &'static Format> {
    [&archive::FORMAT].into_iter().chain(table::FORMATS)
}

fn recognised(contents: &mut Contents) -> Option<&'static Format> {
    let start = contents.peek(START_BYTES);
    formats().find(|format| (format.recognises)(start))
}

/// Whether `contents` are known by their start, as something that campon reads or does not.
pub(super) fn is_known(contents: &mut Contents) -> bool {
    recognised(contents).is_some() || foreign::objection(contents.peek(START_BYTES)).is_some()
}

/// Whether the name of `contents` is that of `format`, and its samples do not say otherwise.
fn is_named(format: &Format, contents: &mut Contents) -> bool {
    format.extensions.contains(&contents.extension().as_str()) && !sniff::holds_samples(contents)
}

fn read(format: &Format, contents: &mut Contents, hints: &Hints) -> Result<Header, SourceError> {
    (format.read)(contents, hints).map_err(|problem| contents.blame(problem))
}

/// The side file that `path` stands for, if it does not exist itself. A shell completes the name of a SigMF
/// recording only as far as its two files agree.
pub(super) fn complete(path: &Path) -> PathBuf {
    let is_partial = path.extension().is_some_and(|it| it == "sigmf-" || it == "sigmf");
    let meta = if is_partial { path.with_extension(sigmf::META) } else { with_suffix(path, sigmf::META) };
    (!path.exists()).then(|| existing(&meta)).flatten().unwrap_or(path.into())
}

/// Finds out what `contents` are, and pairs samples with their side file whichever of the two they are.
pub(super) fn describe(mut contents: Contents, hints: &Hints) -> Result<Described, SourceError> {
    if contents.peek(1).is_empty() {
        return Err(contents.take_failure().unwrap_or(SourceError::Empty(contents.path)));
    }
    for format in formats().filter(|_| contents.is_file) {
        let Some(path) = (format.side_file)(&contents.plain_path()).and_then(|it| existing(&it)) else {
            continue;
        };
        let mut side = Contents::open(&path)?;
        if (format.recognises)(side.peek(START_BYTES))
            || format.extensions.contains(&side.extension().as_str())
        {
            return Ok(Described {
                header: read(format, &mut side, hints)?,
                samples: contents,
                side_file: Some(path),
            });
        }
    }
    let format = recognised(&mut contents);
    if let Some(problem) = foreign::objection(contents.peek(START_BYTES)).filter(|_| format.is_none())
        && contents.extension() != sigmf::META
    {
        return Err(SourceError::Foreign { path: contents.path, problem });
    }
    let Some(format) = format.or_else(|| formats().find(|it| is_named(it, &mut contents))) else {
        let extension = contents.extension();
        let mut header = Header::default();
        if formats().any(|format| format.extensions.contains(&extension.as_str())) {
            header.notes.push(format!("it has no .{extension} header, so it is read as raw samples"));
        }
        return Ok(Described { header, samples: contents, side_file: None });
    };
    let header = read(format, &mut contents, hints)?;
    let Some(likeliest) = header.sample_files.first() else {
        return Ok(Described { header, samples: contents, side_file: None });
    };
    if !contents.is_file {
        return Err(contents
            .blame("this only describes samples; give its file's name, so that they are found".into()));
    }
    let path = header.sample_files.iter().find_map(|it| existing(it)).unwrap_or(likeliest.clone());
    Ok(Described { samples: Contents::open(&path)?, header, side_file: Some(contents.path) })
}
