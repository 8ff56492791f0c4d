//! A report as one page that needs nothing else. maud escapes all text that goes into it.

mod charts;
mod colour;
mod document;
mod history;
mod page;
mod parts;
pub(crate) mod survey;
mod tables;

use std::path::PathBuf;

pub(crate) use history::History;
pub(crate) use page::{Page, PageCell};

use self::colour::Palette;
use self::document::{Section, document};
use crate::failure::{Failure, Result};
use crate::output::guard;

/// The page of a scan, or of idle mode.
fn render(page: &Page) -> String {
    let palette = Palette::of(page);
    let history = page.history.as_ref();
    let sections = [
        Section::new("Verdict", page.summary.as_ref().map(tables::verdict)),
        Section::new("Spectrum", charts::spectrum(page, &palette)),
        Section::new("Cells", tables::cells(page, &palette)),
        Section::new("Barred access classes", tables::barring(page, &palette)),
        Section::new("Spot beams", charts::beams(page, &palette)),
        Section::new(
            "Networks, as last ranked",
            history.and_then(History::last_network_ranking).and_then(tables::ranking),
        ),
        Section::new(
            "Cells, as last ranked",
            history.and_then(History::last_cell_ranking).and_then(tables::ranking),
        ),
        Section::new("Over time", history.and_then(|history| charts::timeline(history, palette.charted()))),
        Section::new("Events", history.map(tables::events)),
    ];
    document(&page.title, &page.facts, &page.notes, &sections)
}

/// The file that a page will go to, if one was asked for.
pub(crate) struct PageFile(Option<PathBuf>);

impl PageFile {
    /// Checks now that it can be written, and leaves what it holds until there is a page to replace it.
    pub(crate) fn create(path: &Option<PathBuf>) -> Result<Self> {
        if let Some(path) = path {
            guard::check_writable(path)?;
        }
        Ok(Self(path.clone()))
    }

    pub(crate) fn write(self, page: impl FnOnce() -> Page) -> Result {
        let Some(path) = self.0 else { return Ok(()) };
        std::fs::write(&path, render(&page())).map_err(Failure::writing(Some(&path)))
    }
}
