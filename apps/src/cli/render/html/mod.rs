//! A report as one page that needs nothing else.

mod charts;
mod history;
mod plot;
pub(crate) mod survey;
mod tables;

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use campon::l2::Position;
use campon::phy::SignalId;
use campon::pipeline::{Calibration, Outcome};
pub(crate) use history::History;
use serde_json::Value;

use crate::advice;
use crate::failure::{Failure, Result};
use crate::inputs::Facts;
use crate::standard_error::printable;

/// The page loads nothing, and runs nothing but its own script.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// Less than the finest step of a spectrum.
const SAME_POINT_HZ: f64 = 3e3;
/// How many colours the style sheet has for networks and cells.
const COLOURS: usize = 8;

/// Makes any text safe in an element or in a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    // XML 1.0 clause 2.2 allows neither of these two, in any form.
    printable(text)
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// What a page shows. Whatever is empty is left out.
#[derive(Default)]
pub(crate) struct Page {
    pub(crate) title: String,
    pub(crate) facts: String,
    pub(crate) notes: Vec<String>,
    /// True frequency, and dBFS a hertz.
    pub(crate) spectrum: Vec<(f64, f32)>,
    pub(crate) cells: Vec<Value>,
    pub(crate) position: Option<Position>,
    pub(crate) summary: Option<Value>,
    pub(crate) history: Option<History>,
    /// The cells that have a line in the history's chart, once the page is being drawn.
    pub(crate) charted: Vec<SignalId>,
}

impl Page {
    /// The start of a page about what a pipeline found.
    pub(crate) fn of_input(command: &str, facts: &Facts, outcome: &Outcome) -> Self {
        let (overview, mut notes) = (&outcome.overview, advice::after(outcome, facts));
        notes.extend(outcome.error.as_ref().map(ToString::to_string));
        if matches!(facts.calibration, Calibration::NoiseFigure(_)) && !outcome.cells.is_empty() {
            notes.push("Levels in dBm, marked *, are estimated from the noise floor.".into());
        }
        let crystal = overview.crystal.map_or(String::new(), |error| format!("; {}", advice::crystal(error)));
        let scale = 1.0 + overview.crystal.map_or(0.0, |error| error.ppm * 1e-6);
        Self {
            title: format!("campon {command}: {}", facts.name),
            facts: format!(
                "{} in {:.2} s of signal{crystal}",
                advice::count(outcome.cells.len() as u64, "cell"),
                overview.seconds
            ),
            notes,
            spectrum: overview.spectrum.iter().map(|&(hz, level)| (hz * scale, level)).collect(),
            ..Self::default()
        }
    }

    /// Adds the page of another input. Where their spectra overlap, the stronger is shown.
    pub(crate) fn add(&mut self, name: &str, other: Self) {
        self.notes.push(format!("{name}: {}", other.facts));
        self.notes.extend(other.notes.into_iter().map(|note| format!("{name}: {note}")));
        self.cells.extend(other.cells);
        self.spectrum.extend(other.spectrum);
        self.spectrum.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.spectrum.dedup_by(|later, kept| {
            let is_same = later.0 - kept.0 < SAME_POINT_HZ;
            kept.1 = if is_same { kept.1.max(later.1) } else { kept.1 };
            is_same
        });
    }

    /// The networks, each once and in order.
    fn networks(&self) -> Vec<&str> {
        let mut networks: Vec<&str> = self.cells.iter().filter_map(|cell| cell["plmn"].as_str()).collect();
        networks.sort_unstable();
        networks.dedup();
        networks
    }

    /// The class that gives a cell the colour of its line in the chart or, on a page with none, of its network.
    fn colour_of(&self, cell: &Value) -> String {
        let index = match self.history.as_ref().filter(|_| !self.charted.is_empty()) {
            Some(history) => self.charted.iter().position(|&id| history.is_cell(id, cell)),
            None => self.networks().iter().position(|&plmn| cell["plmn"] == plmn),
        };
        index.map_or("unknown".into(), |index| format!("c{}", index % COLOURS))
    }

    fn render(mut self) -> String {
        self.charted = self.history.iter().flat_map(History::charted).collect();
        let history = self.history.as_ref();
        let sections = [
            ("Verdict", self.summary.as_ref().map(tables::verdict)),
            ("Spectrum", charts::spectrum(&self)),
            ("Cells", tables::cells(&self)),
            ("Barred access classes", tables::barring(&self)),
            ("Spot beams", charts::beams(&self)),
            (
                "Networks, as last ranked",
                history.and_then(|history| {
                    tables::ranking(history.last_event(&["network_selected", "networks"])?)
                }),
            ),
            (
                "Cells, as last ranked",
                history.and_then(|history| tables::ranking(history.last_event(&["camped", "no_cell"])?)),
            ),
            ("Over time", history.and_then(|history| charts::timeline(history, &self.charted))),
            ("Events", history.map(tables::events)),
        ];
        document(&self.title, &self.facts, &self.notes, sections)
    }
}

/// A whole page, with those of its `sections` that have content.
fn document(
    title: &str,
    facts: &str,
    notes: &[String],
    sections: impl IntoIterator<Item = (&'static str, Option<String>)>,
) -> String {
    let body: String = sections
        .into_iter()
        .filter_map(|(title, content)| Some(format!("<section><h2>{title}</h2>\n{}</section>\n", content?)))
        .collect();
    let notes: String = notes.iter().map(|note| format!("<p class=note>{}</p>\n", escape(note))).collect();
    let (title, facts, style, script) =
        (escape(title), escape(facts), include_str!("page.css"), include_str!("page.js"));
    format!(
        "<!doctype html>\n<html lang=en>\n<head><meta charset=utf-8>\
             <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\n\
             <title>{title}</title>\n<style>\n{style}</style></head>\n\
             <body>\n<h1>{title}</h1>\n<p>{facts}</p>\n{notes}{body}<script>\n{script}</script>\n</body>\n</html>\n"
    )
}

/// The file that a page will go to, if one was asked for.
pub(crate) struct PageFile(Option<PathBuf>);

impl PageFile {
    /// Checks now that it can be written, and leaves what it holds until there is a page to replace it.
    pub(crate) fn create(path: &Option<PathBuf>) -> Result<Self> {
        if let Some(path) = path {
            crate::output::guard::check_writable(path)?;
        }
        Ok(Self(path.clone()))
    }

    pub(crate) fn write(self, page: impl FnOnce() -> Page) -> Result {
        let Some(path) = self.0 else { return Ok(()) };
        File::create(&path)
            .and_then(|mut file| file.write_all(page().render().as_bytes()))
            .map_err(Failure::writing(Some(&path)))
    }
}
