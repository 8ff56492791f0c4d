//! What drivers print. They write to standard error from any thread, so that is led through a pipe.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

const KEPT_LINES: usize = 64;
/// A driver may print a letter for each overflow, and never end the line.
const LONGEST_LINE: u64 = 1024;
/// A line of our own, which shows that all before it have been read.
const MARK: &str = "\0";
const PATIENCE: Duration = Duration::from_millis(500);

struct Log {
    is_capturing: bool,
    lines: VecDeque<String>,
    marks: u64,
}

static LOG: Mutex<Log> = Mutex::new(Log { is_capturing: false, lines: VecDeque::new(), marks: 0 });
static MARKED: Condvar = Condvar::new();

fn log() -> std::sync::MutexGuard<'static, Log> {
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(in crate::source::radio) fn capture(
    listener: impl Fn(&str) + Send + 'static,
) -> io::Result<Option<File>> {
    if log().is_capturing {
        return Ok(None);
    }
    let (reader, writer) = io::pipe()?;
    std::thread::Builder::new().name("drivers".into()).spawn(move || relay(reader, listener))?;
    let original = divert_standard_error(writer)?;
    log().is_capturing = original.is_some();
    Ok(original)
}

#[cfg(unix)]
fn divert_standard_error(pipe: io::PipeWriter) -> io::Result<Option<File>> {
    use std::os::fd::AsFd;
    let original = io::stderr().as_fd().try_clone_to_owned()?;
    // A panic must not be taken for chatter.
    let (for_panics, report) = (original.try_clone()?, std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        let _ = rustix::stdio::dup2_stderr(&for_panics);
        report(panic);
    }));
    rustix::stdio::dup2_stderr(pipe)?;
    Ok(Some(original.into()))
}

#[cfg(not(unix))]
fn divert_standard_error(_: io::PipeWriter) -> io::Result<Option<File>> {
    Ok(None)
}

fn relay(pipe: impl Read, listener: impl Fn(&str)) {
    let (mut pipe, mut bytes) = (BufReader::new(pipe), Vec::new());
    while pipe.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        match without_colours(&String::from_utf8_lossy(&std::mem::take(&mut bytes))).trim() {
            "" => {}
            MARK => {
                log().marks += 1;
                MARKED.notify_all();
            }
            line => {
                listener(line);
                let mut log = log();
                log.lines.truncate(KEPT_LINES - 1);
                log.lines.push_front(line.into());
            }
        }
    }
}

fn without_colours(line: &str) -> String {
    let mut parts = line.split("\x1b[");
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.split_once('m').map_or(part, |(_, text)| text))).collect()
}

/// The last lines that drivers have printed up to now, if those are being captured.
pub(super) fn recent() -> Vec<String> {
    let (is_capturing, marks) = {
        let log = log();
        (log.is_capturing, log.marks)
    };
    if !is_capturing || io::stderr().write_all(format!("\n{MARK}\n").as_bytes()).is_err() {
        return Vec::new();
    }
    let waited = MARKED.wait_timeout_while(log(), PATIENCE, |log| log.marks == marks);
    waited.unwrap_or_else(PoisonError::into_inner).0.lines.iter().cloned().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colours_are_taken_out() {
        assert_eq!(without_colours("\x1b[1m\x1b[31m[ERROR] no modem\x1b[0m"), "[ERROR] no modem");
    }
}
