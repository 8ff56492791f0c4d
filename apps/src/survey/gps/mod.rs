//! Where a receiver is: from a GPS receiver or gpsd as it goes, from a file, or as the user says.

mod ascii;
mod feed;
mod gpx;
mod nmea;
mod track;

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use campon_l2::Position;
use campon_phy::source::{text_lines, unpacked};

use self::feed::{Feed, Word};
use self::track::{Fix, Track};
pub(super) use self::track::{LONGEST_GAP_SECONDS, Place};
use super::Error;
use super::time::{self, DAY_SECONDS};

/// The latest fix stands for where the receiver is for this long.
const FRESH_SECONDS: f64 = 3.0;

/// A source of positions. The default has none.
#[derive(Default)]
pub struct Places {
    fixed: Option<Position>,
    track: Track,
    feed: Option<Feed>,
    file: Option<TrackFile>,
    notices: Vec<String>,
    /// The file that fixes are saved in, and how many it has.
    copy: Option<(File, usize)>,
}

/// The file that a track is from.
struct TrackFile {
    path: PathBuf,
    /// It has only times of day.
    is_undated: bool,
    /// Why not all of it could be used.
    flaw: Option<String>,
}

impl Places {
    /// One place for all time.
    pub fn fixed(position: Position) -> Self {
        Self { fixed: Some(position), ..Self::default() }
    }

    /// Follows the gpsd at `HOST:PORT`, and goes back to it whenever it has been away.
    pub fn gpsd(address: &str) -> Result<Self, Error> {
        Ok(Self { feed: Some(Feed::gpsd(address)?), ..Self::default() })
    }

    /// Reads a file of GPX, NMEA or gpsd's JSON, or follows a serial port or a pipe that gives NMEA.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let failed = |problem: String| Error::Places(format!("{}: {problem}", path.display()));
        if feed::is_device(path) {
            return Ok(Self { feed: Some(Feed::device(path).map_err(failed)?), ..Self::default() });
        }
        let mut input = unpacked(File::open(path).map_err(|error| failed(error.to_string()))?);
        let mut start = Vec::new();
        input.by_ref().take(4096).read_to_end(&mut start).map_err(|error| failed(error.to_string()))?;
        // Without its zeros, UTF-16 reads as ASCII.
        let letters: String = start.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
        let (mut fixes, flaw, is_undated) = if letters.contains("<gpx") || letters.contains("<?xml") {
            let (fixes, flaw) = gpx::read(start.chain(input));
            (fixes, flaw, false)
        } else {
            nmea::read(text_lines(start.chain(input)))
        };
        if fixes.is_empty() {
            let why = flaw.unwrap_or("it is neither NMEA nor GPX; gpsbabel converts other formats".into());
            return Err(failed(format!("it holds no position with a time: {why}")));
        }
        let notices = Vec::from_iter(flaw.as_ref().map(|flaw| format!("{}: {flaw}", path.display())));
        fixes.sort_by(|a, b| a.time.total_cmp(&b.time));
        let track = fixes.into_iter().collect();
        Ok(Self {
            track,
            file: Some(TrackFile { path: path.into(), is_undated, flaw }),
            notices,
            ..Self::default()
        })
    }

    /// A track through these positions, each with its seconds since 1970.
    pub(crate) fn along(fixes: impl Iterator<Item = (f64, Position)>) -> Self {
        Self {
            track: fixes.filter_map(|(time, position)| Fix::new(time, position)).collect(),
            ..Self::default()
        }
    }

    /// Whether it has positions at all, or will have.
    pub fn is_given(&self) -> bool {
        self.fixed.is_some() || self.is_tracked()
    }

    /// Whether its positions come as they are taken.
    pub fn is_live(&self) -> bool {
        self.feed.is_some()
    }

    /// What the user should know, since this was last asked.
    pub fn notices(&mut self) -> Vec<String> {
        self.poll();
        std::mem::take(&mut self.notices)
    }

    /// Saves its fixes as NMEA, now and as they come, in a file that must not exist. They have the times of this host's
    /// clock, as a recording has.
    pub fn save_to(&mut self, path: &Path) -> io::Result<()> {
        self.copy = Some((File::create_new(path)?, 0));
        if self.file.as_ref().is_some_and(|file| file.is_undated) {
            // Whether it overlaps shows when it is used.
            let _ = self.align(time::now()..f64::INFINITY);
        }
        self.save(self.track.fixes().collect())
    }

    /// Waits for the fix that closes the track, and returns how many have been saved.
    pub fn finish_saving(&mut self) -> usize {
        self.poll();
        self.wait_for(time::now());
        self.copy.take().map_or(0, |copy| copy.1)
    }

    fn save(&mut self, fixes: Vec<Fix>) -> io::Result<()> {
        let Some((file, count)) = &mut self.copy else { return Ok(()) };
        *count += fixes.len();
        file.write_all(fixes.into_iter().map(nmea::sentence).collect::<String>().as_bytes())
    }

    /// Takes in what a feed has sent.
    pub(super) fn poll(&mut self) {
        let mut fixes = Vec::new();
        for word in self.feed.iter().flat_map(Feed::news) {
            match word {
                Word::Fix(fix) => fixes.push(fix),
                Word::Notice(notice) => self.notices.push(notice),
            }
        }
        fixes.iter().for_each(|&fix| self.track.push(fix));
        if let Err(error) = self.save(fixes) {
            self.copy = None;
            self.notices.push(format!("the track cannot be saved any further: {error}"));
        }
    }

    /// Checks that a file's track overlaps an input that lasts `during` these times. One with no dates is moved to its day.
    pub(super) fn align(&mut self, during: Range<f64>) -> Result<(), Error> {
        let (Some(TrackFile { path, is_undated, flaw }), Some(span)) = (&self.file, self.track.span()) else {
            return Ok(());
        };
        if *is_undated {
            let middle = (span.start + span.end) / 2.0;
            self.track.shift(((during.start - middle) / DAY_SECONDS).round() * DAY_SECONDS);
        }
        let span = self.track.span().unwrap_or(span);
        if span.start < during.end && during.start < span.end {
            return Ok(());
        }
        let [track, recording] = [span, during].map(|span| {
            let until = if span.end.is_finite() {
                format!("to {:.0}", time::timestamp(span.end))
            } else {
                "on".into()
            };
            format!("from {:.0} {until}", time::timestamp(span.start))
        });
        let cause = match flaw {
            Some(flaw) => format!("The track is not whole: {flaw}. If instead"),
            None => "If".into(),
        };
        Err(Error::Places(format!(
            "the track in {} runs {track}, but the recording runs {recording}, so they do not overlap. \
             {cause} the recording's time is wrong or local, give the right one with --start",
            path.display()
        )))
    }

    /// Whether the receiver may be on the move.
    pub(super) fn is_tracked(&self) -> bool {
        self.is_live() || self.track.span().is_some()
    }

    pub(super) fn at(&self, time: f64) -> Option<Place> {
        let fixed = self.fixed.map(|position| Place { position, metres: 0.0, is_interpolated: false });
        fixed.or_else(|| self.track.at(time))
    }

    /// The same, or the latest fix if that is recent.
    pub(super) fn about(&self, time: f64) -> Option<Place> {
        let latest =
            self.track.span().map(|span| span.end).filter(|end| (0.0..FRESH_SECONDS).contains(&(time - end)));
        self.at(latest.unwrap_or(time))
    }

    /// Whether a fix that is yet to come could give `time` a place.
    pub(super) fn may_yet_place(&self, time: f64) -> bool {
        self.is_live()
            && self.track.span().is_some_and(|span| (0.0..LONGEST_GAP_SECONDS).contains(&(time - span.end)))
    }

    /// The metres along the track at `time`, or at its start if that is later.
    pub(super) fn metres_at(&self, time: f64) -> f64 {
        self.track.metres_at(time)
    }

    /// In metres a second, as last known at `time`.
    pub(super) fn speed(&self, time: f64) -> f64 {
        self.track.speed(time)
    }

    pub(super) fn forget_before(&mut self, time: f64) {
        self.track.forget_before(time);
    }

    /// Gives a receiver that has a fix the time for one more, so that what was measured up to `time` gets its place.
    pub(super) fn wait_for(&mut self, time: f64) {
        let deadline = Instant::now() + Duration::from_millis(1500);
        while self.is_live()
            && self.at(time).is_none()
            && self.about(time).is_some()
            && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_millis(20));
            self.poll();
        }
    }
}
