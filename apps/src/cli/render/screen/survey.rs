//! The live screen of `survey`.

use campon::survey::Surveyor;
use ratatui::layout::{Constraint, Layout};
use serde_json::Value;

use super::{Log, Terminal, footer, section};
use crate::failure::Result;
use crate::output::printable;
use crate::render::text::{Column, Line, Table, Tone, decimal, plain};
use crate::render::{events, idle};

const KEYS: &str = "q quit  s sort by level or by channel";
/// The bar runs from the first of these levels in dBm, over the second, in so many letters.
const BAR: (f64, f64, f64) = (-115.0, 72.0, 18.0);
/// A cell that has not been heard for the first of these seconds loses its bar, and after the second its row.
const SILENCE_SECONDS: [f64; 2] = [8.0, 300.0];
const CELLS: [Column; 9] = [
    Column::text("", 1, |cell| if cell["alert"] == true { "!" } else { "" }.into()),
    Column::number("ARFCN", 5, idle::channel),
    Column::text("Network", 7, |cell| plain(&cell["plmn"])),
    Column::number("LAC", 5, |cell| plain(&cell["lac"])),
    Column::number("CI/beam", 5, |cell| plain(cell.get("spot_beam_id").unwrap_or(&cell["ci"]))),
    Column::number("dBm", 7, |cell| idle::level(&cell["level_dbm"], cell, 1)),
    Column::text("", BAR.2 as usize, bar),
    Column::number("SINR", 4, |cell| decimal(&cell["sinr_db"], 0)),
    Column::text("Access", 0, idle::access),
];

fn bar(cell: &Value) -> String {
    match cell["silent_seconds"].as_f64() {
        Some(seconds) if seconds > SILENCE_SECONDS[0] => format!("unheard for {seconds:.0} s"),
        _ => {
            let share = cell["level_dbm"].as_f64().map_or(0.0, |dbm| ((dbm - BAR.0) / BAR.1).clamp(0.0, 1.0));
            let eighths = (share * BAR.2 * 8.0) as usize;
            "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
        }
    }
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

    pub(crate) fn add_news(&mut self, line: &Value) {
        self.log.extend(events::lines(line, false));
    }

    pub(crate) fn add_notice(&mut self, notice: &str) {
        self.log.extend([Line::of(Tone::Faint, notice)]);
    }

    /// Draws if it is time, and acts on keys. Returns whether the user wants to go on.
    pub(crate) fn is_wanted(&mut self, surveyor: &Surveyor) -> Result<bool> {
        let letters = self.terminal.update(|frame| {
            let mut cells = surveyor.cells();
            cells.retain(|cell| cell["silent_seconds"].as_f64() < Some(SILENCE_SECONDS[1]));
            let key = |cell: &Value| {
                if self.is_by_level {
                    cell["level_dbm"].as_f64().map(|dbm| -dbm)
                } else {
                    cell["freq_hz"].as_f64()
                }
            };
            cells.sort_by(|a, b| key(a).unwrap_or(f64::MAX).total_cmp(&key(b).unwrap_or(f64::MAX)));
            let table = Table::new(&CELLS, &cells);
            let row = |cell: &Value| {
                if cell["alert"] == true { table.row(cell).toned(Tone::Bad) } else { table.row(cell) }
            };
            let rows: Vec<Line> = [table.header()].into_iter().chain(cells.iter().map(row)).collect();
            let height = (rows.len() as u16 + 1).min(frame.area().height.saturating_mul(3) / 4);
            let [top, bottom, foot] =
                Layout::vertical([Constraint::Length(height), Constraint::Fill(1), Constraint::Length(1)])
                    .areas(frame.area());
            let place = surveyor
                .position()
                .map_or("no position".into(), |it| format!("{:.5}, {:.5}", it.latitude, it.longitude));
            let shown = Some(usize::from(height.saturating_sub(2))).filter(|&shown| shown < cells.len());
            let shown = shown.map_or(String::new(), |shown| format!("{shown} of "));
            section(
                frame,
                top,
                format!("campon: {shown}{} cells, {place}, {}", cells.len(), self.input),
                &rows,
            );
            self.log.draw(frame, bottom, "News");
            let is_estimated = cells.iter().any(|cell| cell["level_estimated"] == true);
            footer(frame, foot, &format!("{KEYS}{}", if is_estimated { "    * estimated" } else { "" }));
        })?;
        self.is_by_level ^= letters.iter().flatten().any(|&letter| letter == 's');
        Ok(letters.is_some())
    }
}
