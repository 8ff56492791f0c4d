//! A tar archive that holds samples and their side file, as SigMF's and Rohde & Schwarz's do.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::format::{Format, START_BYTES};
use super::header::{Header, Hints};
use super::sigmf;
use super::table::recognised;
use crate::source::contents::{Contents, extension_of};
use crate::source::text::LARGEST_TEXT;

pub(super) const FORMAT: Format =
    Format { recognises: is_tar, extensions: &["sigmf", "tar"], side_file: |_| None, read };

const HEADER_BYTES: usize = 512;
const MAGIC_AT: usize = 257;
const MOST_MEMBERS: usize = 10_000;
/// The most that may come before a member, as its long name and attributes do.
const LONGEST_HEADER: u64 = 1 << 16;
const SIDE_FILES: [&str; 3] = [sigmf::META, "xml", "txt"];

struct Member {
    name: PathBuf,
    /// Where it starts: in the archive, or else in the spool.
    offset: u64,
    bytes: u64,
}

/// What has been seen of an archive.
#[derive(Default)]
struct Listing {
    members: Vec<Member>,
    /// The first description, with its name; and how many there are.
    header: Option<(Header, PathBuf)>,
    descriptions: usize,
    /// The rest of the archive has not been gone through.
    is_partial: bool,
    /// A pipe cannot be read twice, so the members that come before the description are kept here.
    spool: Option<File>,
}

/// Lets the tar reader skip forward, and read no more than it is allowed.
struct Rationed<'a> {
    contents: &'a mut Contents,
    allowance: &'a Cell<u64>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.contents.by_ref().take(self.allowance.get()).read(buffer)?;
        self.allowance.set(self.allowance.get() - count as u64);
        Ok(count)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(count @ 0..) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.contents.skip(count as u64);
        Ok(self.contents.position())
    }
}

/// The oldest kind of header, V7's, has no magic. It is known by its checksum.
fn is_tar(start: &[u8]) -> bool {
    let Some(header) = start.get(..HEADER_BYTES).map(tar::Header::from_byte_slice) else { return false };
    let mut summed = header.clone();
    summed.set_cksum();
    let has_checksum = header.cksum().is_ok_and(|stated| summed.cksum().is_ok_and(|sum| sum == stated));
    start[MAGIC_AT..].starts_with(b"ustar") || (has_checksum && header.entry_size().is_ok())
}

fn broken(_: io::Error) -> String {
    "the archive is cut short or damaged; tar may be able to unpack part of it".into()
}

fn read(contents: &mut Contents, hints: &Hints) -> Result<Header, String> {
    let mut listing = Listing::default();
    let listed = listing.fill(contents, hints);
    let Some(&Member { offset, bytes, .. }) = listing.samples() else {
        listed?;
        return Err(match listing.header {
            Some((header, _)) => format!("the archive lacks {}", header.sample_files[0].display()),
            None => {
                "the archive holds no .sigmf-meta or other description; unpack it, and give the folder".into()
            }
        });
    };
    let is_next = offset == contents.position();
    match listing.spool {
        Some(mut spool) if !is_next => {
            spool.rewind().map_err(|error| error.to_string())?;
            *contents = Contents::of_file(spool, offset.saturating_add(bytes), &contents.path);
        }
        None if !is_next => *contents = Contents::open(&contents.path).map_err(|error| error.to_string())?,
        _ => {}
    }
    contents.skip(offset.saturating_sub(contents.position()));
    contents.limit(bytes);

    let (mut header, name) = listing.header.unwrap_or_default();
    header.sample_files.clear();
    header.check_size(bytes, contents)?;
    if listing.descriptions > 1 {
        let (count, name) = (listing.descriptions, name.display());
        header.notes.push(format!(
            "reading {name}, the first of {count} recordings; unpack the archive for the others"
        ));
    } else if listing.is_partial && extension_of(&name) == sigmf::META {
        header.notes.push(format!(
            "reading {}; if the archive holds more recordings, unpack it for those",
            name.display()
        ));
    }
    Ok(header)
}

impl Listing {
    fn samples(&self) -> Option<&Member> {
        let plain =
            |name: &Path| name.to_string_lossy().replace('\\', "/").trim_start_matches("./").to_lowercase();
        let wanted = &self.header.as_ref()?.0.sample_files;
        self.members.iter().find(|member| wanted.iter().any(|name| plain(name) == plain(&member.name)))
    }

    /// Goes through the archive: to its end if that costs nothing, and otherwise until the samples are known.
    fn fill(&mut self, contents: &mut Contents, hints: &Hints) -> Result<(), String> {
        let (is_file, allowance) = (contents.is_file, Cell::new(LONGEST_HEADER));
        let can_seek = is_file && contents.remaining().is_some();
        let mut archive = tar::Archive::new(Rationed { contents, allowance: &allowance });
        for entry in archive.entries_with_seek().map_err(broken)? {
            let mut entry = entry.map_err(broken)?;
            let (name, bytes) = (entry.path().map_err(broken)?.into_owned(), entry.size());
            // macOS adds a hidden companion to each file that it archives.
            let is_hidden = name.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
            let mut member = Member { name, offset: entry.raw_file_position(), bytes };
            allowance.set(bytes);
            if SIDE_FILES.contains(&extension_of(&member.name).as_str()) && !is_hidden {
                self.describe(&member, &mut entry, hints)?;
            } else if self.header.is_none() && !is_file {
                member.offset = self.keep(&mut entry)?;
            }
            allowance.set(LONGEST_HEADER);
            self.members.push(member);
            if self.members.len() > MOST_MEMBERS {
                return Err(format!("the archive has more than the limit of {MOST_MEMBERS} entries"));
            }
            self.is_partial = !can_seek && self.samples().is_some();
            if self.is_partial {
                break;
            }
        }
        Ok(())
    }

    /// Takes the first member that describes samples as the header.
    fn describe(&mut self, member: &Member, entry: &mut impl Read, hints: &Hints) -> Result<(), String> {
        let is_sigmf = extension_of(&member.name) == sigmf::META;
        // A README can pass for a side file, until its samples fail to come.
        let is_guess = self.samples().is_none()
            && self.header.as_ref().is_some_and(|it| extension_of(&it.1) != sigmf::META);
        if self.header.is_some() && !(is_sigmf && is_guess) {
            self.descriptions += usize::from(is_sigmf);
            return Ok(());
        }
        let mut text = Vec::new();
        entry.take(LARGEST_TEXT + 1).read_to_end(&mut text).map_err(broken)?;
        let mut side = Contents::of_reader(Cursor::new(text), &member.name);
        // An archive within an archive is not opened.
        let start = side.peek(START_BYTES);
        let format =
            if is_sigmf { Some(&sigmf::FORMAT) } else { recognised(start).filter(|_| !is_tar(start)) };
        if let Some(format) = format {
            let header = (format.read)(&mut side, hints)?;
            self.descriptions = 1;
            self.header = (!header.sample_files.is_empty()).then(|| (header, member.name.clone()));
        }
        Ok(())
    }

    /// Adds a member to the spool, and says where it starts.
    fn keep(&mut self, entry: &mut impl Read) -> Result<u64, String> {
        let mut copy = || {
            let spool = match &mut self.spool {
                Some(spool) => spool,
                none => none.insert(tempfile::tempfile()?),
            };
            let offset = spool.stream_position()?;
            io::copy(entry, spool).map(|_| offset)
        };
        copy().map_err(|error| {
            format!(
                "the archive's samples come before their description, and could not be set aside ({error}); \
                 give the archive's name instead of a pipe"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_with_no_magic_is_known_by_its_checksum() {
        let mut header = tar::Header::new_old();
        header.set_path("File.xml").unwrap();
        header.set_size(100);
        header.set_cksum();
        let mut start = *header.as_bytes();
        assert!(is_tar(&start));
        start[0] += 1;
        assert!(!is_tar(&start) && !is_tar(&[0; HEADER_BYTES]) && !is_tar(&[b'0'; HEADER_BYTES]));
    }
}
