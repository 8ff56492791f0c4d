//! Standard error: advice, progress, and what radios' drivers print.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Mutex, OnceLock, PoisonError};

use campon::phy::source::capture_driver_output;
use indicatif::{ProgressBar, ProgressDrawTarget, WeakProgressBar};

/// What was standard error, once drivers have been given another.
static ORIGINAL: OnceLock<File> = OnceLock::new();
/// The progress bar that messages must keep clear of.
static BAR: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// Whether a terminal would obey `letter`, and not show it.
pub(crate) fn is_harmful(letter: char) -> bool {
    (letter.is_control() && letter != '\n')
        || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Makes text from files, devices and the air harmless to a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|letter| if is_harmful(letter) { letter.escape_default().collect() } else { vec![letter] })
        .collect()
}

/// Says something on standard error.
pub(crate) fn tell(line: &str) {
    let text = format!("campon: {}\n", printable(line));
    let write = || match ORIGINAL.get() {
        Some(mut file) => file.write_all(text.as_bytes()),
        None => io::stderr().write_all(text.as_bytes()),
    };
    let bar = BAR.lock().unwrap_or_else(PoisonError::into_inner).as_ref().and_then(WeakProgressBar::upgrade);
    let _ = bar.filter(|bar| !bar.is_finished()).map_or_else(write, |bar| bar.suspend(write));
}

/// From now on, what drivers print is `shown` as campon's own messages are, or not at all.
pub(crate) fn catch_driver_output(shown: bool) {
    let listener = move |line: &str| {
        if shown {
            tell(&format!("driver: {line}"));
        }
    };
    // If this fails, drivers just keep the terminal.
    if let Ok(Some(original)) = capture_driver_output(listener) {
        let _ = ORIGINAL.set(original);
    }
}

/// A bar that shows only on a terminal.
pub(crate) fn progress_bar() -> ProgressBar {
    let bar =
        ProgressBar::with_draw_target(None, original_terminal().unwrap_or_else(ProgressDrawTarget::stderr));
    *BAR.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.downgrade());
    bar
}

#[cfg(unix)]
fn original_terminal() -> Option<ProgressDrawTarget> {
    const DRAWS_A_SECOND: u8 = 20;
    let copy = || ORIGINAL.get()?.try_clone().ok();
    Some(ProgressDrawTarget::term(console::Term::read_write_pair(copy()?, copy()?), DRAWS_A_SECOND))
}

#[cfg(not(unix))]
fn original_terminal() -> Option<ProgressDrawTarget> {
    None
}
