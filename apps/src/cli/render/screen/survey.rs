//! The live screen of `survey`.

use campon::record::{Event, WatchedCell};
use campon::survey::Surveyor;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};

use super::{Log, Terminal, footer, section};
use crate::failure::Result;
use crate::render::table::{Column, Table};
use crate::render::text::{Line, Tone, decimal};
use crate::render::{cell, events};
use crate::standard_error::printable;

const KEYS: &str = "q quit  s sort by level or by channel";
/// The level at which the bar starts, the decibels that it spans, and the letters that it takes.
const BAR_START_DBM: f64 = -115.0;
const BAR_SPAN_DB: f64 = 72.0;
const BAR_LETTERS: usize = 18;
/// A cell that has not been heard for this long loses its bar.
const BAR_SECONDS: f64 = 8.0;
/// After this long it loses its row.
const ROW_SECONDS: f64 = 300.0;
const CELLS: [Column<WatchedCell>; 9] = [
    Column::text("", 1, |watched| if watched.alert { "!" } else { "" }.into()),
    Column::number("ARFCN", 5, cell::arfcn),
    Column::text("Network", 7, cell::plmn),
    Column::number("LAC", 5, cell::lac),
    Column::number("CI/beam", 5, cell::ci_or_beam),
    Column::number("dBm", 7, |watched| {
        cell::level(watched.cell.measurement.level_dbm, watched.cell.measurement.is_estimated(), 1)
    }),
    Column::text("", BAR_LETTERS, bar),
    Column::number("SINR", 4, |watched| decimal(watched.cell.measurement.sinr_db, 0)),
    Column::text("Access", 0, cell::access),
];

fn bar(watched: &WatchedCell) -> String {
    if let Some(seconds) = watched.silent_seconds.filter(|&seconds| seconds > BAR_SECONDS) {
        return format!("unheard for {seconds:.0} s");
    }
    let dbm = watched.cell.measurement.level_dbm.unwrap_or(BAR_START_DBM);
    let share = ((dbm - BAR_START_DBM) / BAR_SPAN_DB).clamp(0.0, 1.0);
    let eighths = (share * BAR_LETTERS as f64 * 8.0) as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

pub(crate) struct Screen {
    terminal: Terminal,
    input: String,
    log: Log,
    /// Rows keep their places unless the user asks, so that one can be watched while an antenna is turned.
    is_by_level: bool,
}

impl Screen {
    pub(crate) fn open(input: &str) -> Result<Self> {
        Ok(Self {
            terminal: Terminal::open()?,
            input: printable(input),
            log: Log::default(),
            is_by_level: false,
        })
    }

    pub(crate) fn add_event(&mut self, event: &Event) {
        self.log.extend(events::short_lines(event));
    }

    pub(crate) fn add_notice(&mut self, notice: &str) {
        self.log.extend([Line::of(Tone::Faint, notice)]);
    }

    /// Draws if it is time, and acts on keys. Returns whether the user wants to go on.
    pub(crate) fn is_wanted(&mut self, surveyor: &Surveyor) -> Result<bool> {
        let Self { terminal, input, log, is_by_level } = self;
        let letters = terminal
            .update(|frame| draw(frame, surveyor, &shown_cells(surveyor, *is_by_level), input, log))?;
        self.is_by_level ^= letters.iter().flatten().any(|&letter| letter == 's');
        Ok(letters.is_some())
    }
}

fn shown_cells(surveyor: &Surveyor, is_by_level: bool) -> Vec<WatchedCell> {
    let mut cells = surveyor.watched_cells();
    cells.retain(|watched| watched.silent_seconds.is_none_or(|seconds| seconds < ROW_SECONDS));
    let rank = |WatchedCell { cell, .. }: &WatchedCell| {
        let rank = if is_by_level {
            cell.measurement.level_dbm.map(|dbm| -dbm)
        } else {
            cell.channel.freq_hz.map(|hz| hz as f64)
        };
        rank.unwrap_or(f64::MAX)
    };
    cells.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    cells
}

fn draw(frame: &mut Frame, surveyor: &Surveyor, cells: &[WatchedCell], input: &str, log: &Log) {
    let table = Table::new(CELLS, cells);
    let mut rows = vec![table.header()];
    for cell in cells {
        rows.push(if cell.alert { table.row(cell).toned(Tone::Bad) } else { table.row(cell) });
    }
    let height = (rows.len() as u16 + 1).min(frame.area().height.saturating_mul(3) / 4);
    let [top, bottom, foot] =
        Layout::vertical([Constraint::Length(height), Constraint::Fill(1), Constraint::Length(1)])
            .areas(frame.area());
    let place = surveyor
        .position()
        .map_or("no position".into(), |here| format!("{:.5}, {:.5}", here.latitude, here.longitude));
    let room = usize::from(height.saturating_sub(2));
    let shown = if room < cells.len() { format!("{room} of ") } else { String::new() };
    section(frame, top, format!("campon: {shown}{} cells, {place}, {input}", cells.len()), &rows);
    log.draw(frame, bottom, "News");
    let is_estimated = cells.iter().any(|watched| watched.cell.measurement.is_estimated());
    footer(frame, foot, &format!("{KEYS}{}", if is_estimated { "    * estimated" } else { "" }));
}
