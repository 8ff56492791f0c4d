//! Sorting several files, or a folder's, into recordings. The rules are our own policy.
//!
//! Two files are parts of one recording if a cell's clock runs on from the first into the second. Names decide only where
//! there is no clock to go by.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use campon::phy::source::{Break, Chunk, Hints, Recording, Saved, Source, Stream};
use campon::survey::Store;

use super::saved::Item;
use super::trial;
use crate::failure::{Failure, Result};
use crate::standard_error;

/// How much of each side of a seam is listened to.
const SEAM_SECONDS: f64 = 0.5;
/// The step in a clock that counts as none, and the longest gap that a recorder leaves between two files.
const SEAMLESS_SECONDS: f64 = 100e-6;
const LONGEST_GAP_SECONDS: f64 = 2.0;
/// A part that is shorter may show no clock although it has cells.
const SURE_SECONDS: f64 = 0.3;
/// How far a crystal lets a cell's clock run from the count of samples.
const DRIFT: f64 = 150e-6;
/// A compressed part is unpacked to find its length, if a clock suggests that this is less than so many seconds.
const LONGEST_PART_SECONDS: f64 = 3600.0;

/// A file that could be opened.
struct Entry {
    path: PathBuf,
    /// The file that holds its samples, and any that describes them.
    files: Vec<PathBuf>,
    /// A capture has none.
    stream: Option<Stream>,
}

/// The recordings and captures among `paths`, in the order of their first files.
pub(super) fn sort(paths: &[PathBuf], hints: &Hints) -> Result<Vec<Item>> {
    if let [path] = paths
        && !path.is_dir()
    {
        return Ok(vec![Item::file(path)]);
    }
    let mut files = Vec::new();
    for path in paths {
        match path.is_dir() {
            true => files.extend(files_in(path)?),
            false if path == Path::new("-") => {
                return Err(Failure::Usage("- cannot be one of several inputs".into()));
            }
            false if !path.exists() && path.to_str().is_some_and(|it| it.parse::<u16>().is_ok()) => {
                let path = path.display();
                return Err(Failure::Usage(format!(
                    "there is no file {path}; put commas between channels or bands"
                )));
            }
            false => files.push(path.clone()),
        }
    }
    let mut items = take_pieces(&mut files, are_pieces);
    let mut entries = Vec::new();
    for path in &files {
        // A pipe cannot be looked at beforehand.
        match (!Item::file(path).is_piped()).then(|| Saved::open(path, hints)) {
            Some(Ok(Saved::Samples(recording))) => entries.push(Entry::of(path, &recording)),
            Some(Err(error)) if !paths.contains(path) => {
                standard_error::tell(&format!("{error}; passing it over"))
            }
            _ => entries.push(Entry { path: path.clone(), files: vec![path.clone()], stream: None }),
        }
    }
    items.extend(join(without_repeats(entries), hints));
    items.sort_by_cached_key(|item| files.iter().position(|file| item.paths().contains(file)));
    if items.is_empty() {
        return Err(Failure::Problem(format!(
            "{} holds no recording that campon can read; the folders within it are not searched",
            paths[0].display()
        )));
    }
    Ok(items)
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let failed = |error| Failure::Problem(format!("cannot read {}: {error}", folder.display()));
    let entries = folder.read_dir().map_err(failed)?.flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut files: Vec<PathBuf> =
        shown.map(|entry| entry.path()).filter(|path| path.is_file() && !is_part_of_survey(path)).collect();
    files.sort_by_cached_key(|path| runs(path));
    Ok(files)
}

fn is_part_of_survey(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.as_encoded_bytes().starts_with(b"gpkg"))
        || Store::owner_of_journal(path).is_some_and(|owner| Store::is_database(&owner))
}

/// A name as runs of digits and of other letters, which sort as a person would: `part2` before `part10`.
fn runs(path: &Path) -> Vec<(Option<u128>, String)> {
    let letters: Vec<char> = path.to_string_lossy().to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(String::from_iter).map(|run| (run.parse().ok(), run)).collect()
}

/// The name of the piece after this one, as `split` and archivers count: `xaa`, `a.cu8.aa`, `x00` or `a.cu8.001`.
fn next_piece(name: &str) -> Option<String> {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    if let Ok(number) = name[stem.len()..].parse::<u32>() {
        return Some(format!("{stem}{:01$}", u64::from(number) + 1, name.len() - stem.len()));
    }
    let stem = name.trim_end_matches('z');
    let last = stem.chars().next_back().filter(char::is_ascii_lowercase)?;
    Some(format!(
        "{}{}{}",
        &stem[..stem.len() - 1],
        char::from(last as u8 + 1),
        "a".repeat(name.len() - stem.len())
    ))
}

/// The whole that `name` is the first piece of, if it is one.
fn whole_of(name: &str) -> Option<&str> {
    let counted = ["000", "001", "00", "01", "0", "1"].iter().find_map(|count| {
        let stem = name.strip_suffix(count)?;
        let is_splits = Path::new(stem).file_name().is_some_and(|it| it == "x");
        stem.strip_suffix('.')
            .filter(|_| count.len() > 1)
            .or(stem.strip_suffix(".part"))
            .or(is_splits.then_some(stem))
    });
    let lettered = || Some(name.strip_suffix("aa")?.trim_end_matches('a').trim_end_matches("part"));
    counted.or_else(lettered).map(|stem| stem.trim_end_matches(['.', '_', '-']))
}

/// Pieces are of one size, but for the last, and only the first has a header.
fn are_pieces(names: &[String]) -> bool {
    let look = |name: &String| {
        let (mut file, mut start) = (File::open(name).ok()?, Vec::new());
        file.by_ref().take(4).read_to_end(&mut start).ok()?;
        Some((file.metadata().ok()?.len(), start))
    };
    let looks: Option<Vec<_>> = names.iter().map(look).collect();
    let Some([first, middle @ .., last]) = looks.as_deref() else { return false };
    // `split -n` leaves what is over to the last.
    let fits = |piece: &(u64, _)| piece.0 <= first.0 + names.len() as u64 && piece.1 != first.1;
    middle.iter().all(|piece| piece.0.abs_diff(first.0) <= 1 && fits(piece)) && fits(last)
}

/// Takes the files out that are named as pieces of others, and that `are_pieces`.
fn take_pieces(files: &mut Vec<PathBuf>, are_pieces: impl Fn(&[String]) -> bool) -> Vec<Item> {
    let mut left: BTreeSet<String> =
        files.iter().filter_map(|path| path.to_str().map(String::from)).collect();
    let mut items = Vec::new();
    for first in left.clone() {
        let Some(whole) = whole_of(&first).filter(|_| left.contains(&first)) else { continue };
        let names = std::iter::successors(Some(first.clone()), |name| next_piece(name));
        let names: Vec<String> = names.take_while(|name| left.contains(name)).collect();
        if names.len() > 1 && are_pieces(&names) {
            names.iter().for_each(|name| _ = left.remove(name));
            items.push(Item::Pieces(whole.into(), names.into_iter().map(PathBuf::from).collect()));
        }
    }
    files.retain(|path| path.to_str().is_none_or(|name| left.contains(name)));
    items
}

/// Samples and their side file are one entry, whichever of them were named.
fn without_repeats(mut entries: Vec<Entry>) -> Vec<Entry> {
    let mut seen = BTreeSet::new();
    entries.sort_by_key(|entry| std::cmp::Reverse(entry.files.len()));
    entries.retain(|entry| seen.insert(entry.files[0].canonicalize().unwrap_or(entry.files[0].clone())));
    entries.sort_by_cached_key(|entry| runs(&entry.files[0]));
    entries
}

fn join(entries: Vec<Entry>, hints: &Hints) -> Vec<Item> {
    // Each recording so far, with its last part.
    let mut open: Vec<(Item, Entry)> = Vec::new();
    for entry in entries {
        let alike = open.iter_mut().rfind(|(_, last)| last.is_like(&entry));
        match alike.and_then(|(item, last)| Some((last.seam_to(&entry, hints)?, item, last))) {
            Some((gap, Item::Files(_, later), last)) => {
                later.push((entry.path.clone(), gap));
                *last = entry;
            }
            _ => open.push((Item::file(&entry.path), entry)),
        }
    }
    open.into_iter().map(|(item, _)| item).collect()
}

impl Entry {
    fn of(path: &Path, recording: &Recording) -> Self {
        let files = recording.paths().map(PathBuf::from).collect();
        Self { path: path.into(), files, stream: Some(recording.stream().clone()) }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.stream.as_ref().zip(other.stream.as_ref()).is_some_and(|(own, other)| own.is_like(other))
    }

    /// Whether the names differ only in a count of parts, which goes up by one. Instruments that write side files
    /// count their recordings so.
    fn is_counted_on_by(&self, next: &Self) -> bool {
        let [own, other] = [self, next].map(|entry| runs(&entry.files[0]));
        let mut differing = own.iter().zip(&other).enumerate().filter(|(_, (a, b))| a != b);
        let (Some((at, ((Some(count), digits), (Some(later), _)))), None) =
            (differing.next(), differing.next())
        else {
            return false;
        };
        let is_last = own.get(at + 1).is_none_or(|run| run.1.starts_with('.'));
        let is_part = at > 0 && own[at - 1].1.trim_end_matches(['_', '-', ' ']).ends_with("part");
        let is_padded = is_last && digits.len() >= 2 && self.files.len() == 1;
        own.len() == other.len() && count.checked_add(1) == Some(*later) && (is_part || is_padded)
    }

    /// How `next` goes on with it, if it does: after a gap, or with none.
    fn seam_to(&self, next: &Self, hints: &Hints) -> Option<Option<Break>> {
        let [mut own, other] = [self, next].map(|entry| Recording::open(&entry.path, hints).ok());
        let seconds = self.stream.as_ref()?.seconds();
        let heard = seconds.and_then(|seconds| {
            let skipped = (seconds - SEAM_SECONDS).max(0.0);
            own.as_mut()?.skip(skipped).then_some(seconds - skipped)
        });
        let (before, after) = (trial::clocks(own?, SEAM_SECONDS), trial::clocks(other?, SEAM_SECONDS));
        if before.is_empty() || after.is_empty() {
            let is_brief = |entry: &Self| {
                entry.stream.as_ref().and_then(Stream::seconds).is_some_and(|it| it < SURE_SECONDS)
            };
            let are_alike = (before.is_empty() || is_brief(next)) && (after.is_empty() || is_brief(self));
            return (are_alike && self.is_counted_on_by(next)).then_some(None);
        }
        let steps = || before.iter().flat_map(|a| after.iter().filter_map(|b| a.step_to(b)));
        let may_run_on = steps().any(|step| (0.0..LONGEST_PART_SECONDS).contains(&step));
        let heard = heard.or_else(|| may_run_on.then(|| self.counted_seconds(hints))?)?;
        let slack = SEAMLESS_SECONDS.max(DRIFT * heard);
        let gap = steps().map(|step| step - heard).find(|gap| (-slack..LONGEST_GAP_SECONDS).contains(gap))?;
        Some((gap > slack).then(|| Break::estimated(gap)))
    }

    /// How long it lasts, by reading it through.
    fn counted_seconds(&self, hints: &Hints) -> Option<f64> {
        let (mut recording, mut buffer, mut seconds) =
            (Recording::open(&self.path, hints).ok()?, vec![0; 1 << 18], 0.0);
        let bytes_a_second = recording.stream().rate() * recording.stream().datatype().sample_bytes() as f64;
        loop {
            seconds += match recording.read(&mut buffer).ok()? {
                Chunk::Bytes(count) => count as f64 / bytes_a_second,
                Chunk::Break(gap) => gap.seconds,
                _ => return Some(seconds),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_are_known_by_how_split_and_archivers_count() {
        for (names, whole) in [
            ("xaa xab xac", Some("x")),
            ("a.wav.aa a.wav.ab", Some("a.wav")),
            ("a.cu8.001 a.cu8.002", Some("a.cu8")),
            ("a.gz.part1 a.gz.part2", Some("a.gz")),
            ("a.cu8.partaa a.cu8.partab", Some("a.cu8")),
            ("x00 x01", Some("x")),
            ("site1 site2", None),
            ("a.cu8.001 a.cu8.003", None),
        ] {
            let mut files: Vec<PathBuf> = names.split(' ').map(PathBuf::from).collect();
            assert_eq!(
                take_pieces(&mut files, |_| true).first().map(Item::name).as_deref(),
                whole,
                "{names}"
            );
            assert_eq!(files.is_empty(), whole.is_some());
        }
        assert_eq!(["xaz", "a.009"].map(|name| next_piece(name).unwrap()), ["xba", "a.010"]);
    }
}
