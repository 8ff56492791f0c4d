//! Fixes as they are taken, from gpsd or a receiver's port. A thread waits for them, and for a source that has gone.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::Path;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use serial2::{KeepSettings, SerialPort};

use super::nmea::Reader;
use super::track::Fix;
use crate::survey::{Error, time};

const GPSD_PORT: u16 = 2947;
const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true}\n";
/// How long gpsd gets to answer at the start, and the pause between two attempts.
const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(500);
/// A source that has said nothing sound for this long is opened again, a serial port at the next of these speeds.
const SILENCE: Duration = Duration::from_secs(3);
const BAUD_RATES: [u32; 6] = [9600, 4800, 38_400, 115_200, 57_600, 19_200];
/// The user is told when there has been no fix for this long.
const NO_FIX: Duration = Duration::from_secs(10);
/// A fix that comes no later than this after its own time shows that the host's clock is right.
const DELAY_SECONDS: std::ops::Range<f64> = 0.0..1.0;
const LONGEST_LINE: u64 = 1 << 16;

pub(super) enum Word {
    Fix(Fix),
    Notice(String),
}

pub(super) struct Feed(Receiver<Option<Word>>);

type Stream = Box<dyn Read + Send>;

/// Whether `path` is a port or a pipe, and not a file to be read to its end.
pub(super) fn is_device(path: &Path) -> bool {
    let is_com_port =
        cfg!(windows) && path.to_str().is_some_and(|name| name.to_uppercase().starts_with("COM"));
    path.metadata().map_or(is_com_port, |facts| !facts.is_file() && !facts.is_dir())
}

fn connect(address: &str) -> io::Result<Stream> {
    let has_port = address.rsplit_once(':').is_some_and(|(_, port)| !port.ends_with(']'));
    let address = if has_port { address.into() } else { format!("{address}:{GPSD_PORT}") };
    let mut result = Err(ErrorKind::NotFound.into());
    for address in address.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
    }
    let mut socket = result?;
    socket.set_read_timeout(Some(SILENCE))?;
    socket.write_all(WATCH)?;
    Ok(Box::new(socket))
}

/// Opens a serial port at the speed that it has, or else at `baud`.
fn open_port(path: &Path, baud: Option<u32>) -> io::Result<Stream> {
    let mut port = SerialPort::open(path, KeepSettings)?;
    let mut settings = port.get_configuration()?;
    settings.set_raw();
    baud.into_iter().try_for_each(|baud| settings.set_baud_rate(baud))?;
    port.set_configuration(&settings)?;
    port.set_read_timeout(SILENCE)?;
    Ok(Box::new(port))
}

fn is_pipe(path: &Path) -> bool {
    #[cfg(unix)]
    return path.metadata().is_ok_and(|facts| std::os::unix::fs::FileTypeExt::is_fifo(&facts.file_type()));
    #[cfg(not(unix))]
    return path.starts_with(r"\\.\pipe");
}

impl Feed {
    pub(super) fn gpsd(address: &str) -> Result<Self, Error> {
        let address = Some(address.trim_end_matches('/'))
            .filter(|it| !it.is_empty())
            .unwrap_or("127.0.0.1")
            .to_string();
        let deadline = Instant::now() + PATIENCE;
        let first = loop {
            match connect(&address) {
                Err(error) if error.kind() == ErrorKind::ConnectionRefused && Instant::now() < deadline => {
                    std::thread::sleep(PAUSE)
                }
                result => break result,
            }
        };
        let failed = |error: String| {
            Error::Places(format!(
                "cannot reach gpsd at {address}: {error}. Start gpsd, or give --gps the receiver's port"
            ))
        };
        let (first, own) = (first.map_err(|error| failed(error.to_string()))?, address.clone());
        Self::start(format!("gpsd at {address}"), Some(first), move |_| connect(&own)).map_err(failed)
    }

    pub(super) fn device(path: &Path) -> Result<Self, String> {
        let (name, path) = (path.display().to_string(), path.to_owned());
        if is_pipe(&path) {
            // Opening it waits for a writer.
            return Self::start(name, None, move |_| Ok(Box::new(File::open(&path)?)));
        }
        let first = open_port(&path, None).map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied => format!("{error}; on Debian, join the group dialout"),
            _ => format!(
                "it cannot be used as a serial port: {error}. If gpsd has it, give --gps gpsd://127.0.0.1"
            ),
        })?;
        let baud = |vain: usize| vain.checked_sub(1).map(|vain| BAUD_RATES[vain % BAUD_RATES.len()]);
        Self::start(name, Some(first), move |vain| open_port(&path, baud(vain)))
    }

    /// `open` is told how many times in a row nothing sound has come.
    fn start(
        name: String,
        mut first: Option<Stream>,
        open: impl Fn(usize) -> io::Result<Stream> + Send + 'static,
    ) -> Result<Self, String> {
        let (out, words) = bounded(4096);
        let mut follower = Follower {
            name,
            out,
            reader: Reader::default(),
            last_fix: Instant::now(),
            last_stated: f64::NAN,
            is_missed: false,
        };
        let follow = move || {
            let mut vain = 0;
            while follower.check() {
                let sound = follower.reader.sound;
                first.take().or_else(|| open(vain).ok()).into_iter().for_each(|stream| follower.read(stream));
                vain = if follower.reader.sound > sound { 0 } else { vain + 1 };
                std::thread::sleep(PAUSE);
            }
        };
        std::thread::Builder::new().name("gps".into()).spawn(follow).map_err(|error| error.to_string())?;
        Ok(Self(words))
    }

    pub(super) fn news(&self) -> impl Iterator<Item = Word> {
        self.0.try_iter().flatten()
    }
}

struct Follower {
    name: String,
    /// Nothing is sent to see whether anybody is still listening.
    out: Sender<Option<Word>>,
    reader: Reader,
    last_fix: Instant,
    last_stated: f64,
    /// The user has been told that there is no fix.
    is_missed: bool,
}

impl Follower {
    fn send(&self, word: Option<Word>) -> bool {
        !matches!(self.out.try_send(word), Err(TrySendError::Disconnected(_)))
    }

    /// Tells the user if the fix has been away for long, and says whether the feed is still wanted.
    fn check(&mut self) -> bool {
        let is_news = self.last_fix.elapsed() > NO_FIX && !std::mem::replace(&mut self.is_missed, true);
        let why =
            if self.reader.sound > 0 { "gives no fix" } else { "sends neither NMEA nor gpsd's reports" };
        self.send(is_news.then(|| Word::Notice(format!("{} {why}; going on without positions", self.name))))
    }

    /// Reads until the source ends, or says nothing sound for too long.
    fn read(&mut self, stream: Stream) {
        let (mut stream, mut line, mut last_sound) = (BufReader::new(stream), Vec::new(), Instant::now());
        while self.check() && last_sound.elapsed() < SILENCE {
            line.clear();
            if !matches!(stream.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line), Ok(1..)) {
                return;
            }
            let sound = self.reader.sound;
            let fix = self.reader.read(&String::from_utf8_lossy(&line));
            last_sound = if self.reader.sound > sound { Instant::now() } else { last_sound };
            fix.into_iter().for_each(|fix| self.pass_on(fix));
        }
    }

    /// Samples are dated by the host's clock, so a fix must be too, even if that is wrong.
    fn pass_on(&mut self, mut fix: Fix) {
        if std::mem::replace(&mut self.last_stated, fix.time) == fix.time {
            return;
        }
        let now = time::now();
        fix.time = if DELAY_SECONDS.contains(&(now - fix.time)) { fix.time } else { now };
        self.last_fix = Instant::now();
        if std::mem::take(&mut self.is_missed) {
            self.send(Some(Word::Notice(format!("{} gives a fix again", self.name))));
        }
        self.send(Some(Word::Fix(fix)));
    }
}
