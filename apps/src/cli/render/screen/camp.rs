//! The live screen of `camp --watch`.

use std::io::{self, IsTerminal};

use campon::l3::Command;
use campon::l3::sim::Mode;
use campon::pipeline::Controls;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};
use serde_json::Value;

use super::{INDENT, Log, Terminal, footer, section};
use crate::failure::{Failure, Result};
use crate::output::printable;
use crate::render::idle;
use crate::render::text::{Column, Line, Table, Tone, decimal, plain};

const KEYS: &str = "q quit  c call  e emergency  r reselect  1-9 select  a automatic  m manual";
const CELLS: [Column; 9] = [
    Column::text("", 1, |cell| if cell["serving"] == true { ">" } else { "" }.into()),
    Column::number("ARFCN", 5, idle::channel),
    Column::text("Network", 7, |cell| plain(&cell["plmn"])),
    Column::number("LAC", 5, |cell| plain(&cell["lac"])),
    Column::number("CI/beam", 5, |cell| plain(cell.get("spot_beam_id").unwrap_or(&cell["ci"]))),
    Column::number("dBm", 5, idle::dbm),
    Column::number("C1", 3, |cell| decimal(&cell["c1"], 0)),
    Column::number("C2", 3, |cell| decimal(&cell["c2"], 0)),
    Column::text("Access", 0, idle::access),
];

/// What is shown.
#[derive(Default)]
struct View {
    input: String,
    summary: Value,
    /// The serving cell first.
    cells: Vec<Value>,
    /// The networks that have been heard, in the order in which they came, so that their numbers stay.
    networks: Vec<String>,
    events: Log,
    ended: bool,
}

pub(crate) struct Screen {
    terminal: Terminal,
    view: View,
}

impl Screen {
    pub(crate) fn check() -> Result {
        io::stdout()
            .is_terminal()
            .then_some(())
            .ok_or(Failure::Usage("--watch needs a terminal; leave it out to print the events".into()))
    }

    pub(crate) fn open(input: &str) -> Result<Self> {
        Ok(Self { terminal: Terminal::open()?, view: View { input: printable(input), ..View::default() } })
    }

    pub(crate) fn add_event(&mut self, event: &Value) {
        if !idle::is_detail(event) {
            self.view.events.extend(idle::event(event).into_iter().take(1));
        }
    }

    pub(crate) fn show(&mut self, summary: Value, others: Vec<Value>) {
        let mut serving = Some(summary["cell"].clone()).filter(Value::is_object);
        serving.iter_mut().for_each(|cell| cell["serving"] = true.into());
        let view = &mut self.view;
        (view.cells, view.summary) = (serving.into_iter().chain(others).collect(), summary);
        for plmn in view.cells.iter().filter_map(|cell| cell["plmn"].as_str()) {
            if !view.networks.iter().any(|known| known == plmn) {
                view.networks.push(plmn.into());
            }
        }
    }

    pub(crate) fn mark_ended(&mut self) {
        self.view.ended = true;
    }

    /// Draws if it is time, and acts on keys. Returns whether the user wants to go on.
    pub(crate) fn is_wanted(&mut self, controls: &Controls) -> Result<bool> {
        let Some(letters) = self.terminal.update(|frame| self.view.draw(frame))? else { return Ok(false) };
        let network = |digit: char| self.view.networks.get(digit as usize - '1' as usize)?.parse().ok();
        let command = |letter: char| match letter {
            'c' => Some(Command::Call),
            'e' => Some(Command::EmergencyCall),
            'r' => Some(Command::Reselect),
            'a' => Some(Command::SetMode(Mode::Automatic)),
            'm' => Some(Command::SetMode(Mode::Manual)),
            '1'..='9' => network(letter).map(Command::Select),
            _ => None,
        };
        letters.into_iter().filter_map(command).for_each(|command| controls.command(command));
        Ok(true)
    }
}

impl View {
    fn draw(&self, frame: &mut Frame) {
        let mut verdict =
            if self.summary.is_null() { Vec::new() } else { idle::summary(&self.summary).split_off(1) };
        let states = self.summary["states"]
            .as_array()
            .into_iter()
            .flatten()
            .map(plain)
            .collect::<Vec<_>>()
            .join(" · ");
        let networks: String =
            (1..=9).zip(&self.networks).map(|(key, plmn)| format!("[{key}] {plmn}  ")).collect();
        verdict.push(Line::of(Tone::Plain, format!("{:13}{states}", "States")));
        verdict.push(
            Line::of(Tone::Plain, format!("{:13}{networks}", "Select"))
                .and(Tone::Faint, format!("{} mode", plain(&self.summary["mode"]))),
        );

        let width = frame.area().width.into();
        let verdict: Vec<Line> = verdict.iter().flat_map(|line| line.wrapped(width, INDENT + 1)).collect();

        let table = Table::new(&CELLS, &self.cells);
        let cells: Vec<Line> =
            [table.header()].into_iter().chain(self.cells.iter().map(|cell| table.row(cell))).collect();
        let room = frame.area().height.saturating_sub(verdict.len() as u16 + 2);
        let heights =
            [verdict.len() as u16 + 1, (cells.len() as u16 + 1).min(room * 2 / 3)].map(Constraint::Length);
        let [top, middle, bottom, foot] =
            Layout::vertical([heights[0], heights[1], Constraint::Fill(1), Constraint::Length(1)])
                .areas(frame.area());

        let ended = if self.ended { ", ended" } else { "" };
        section(
            frame,
            top,
            format!("campon: {}, {} s{ended}", self.input, decimal(&self.summary["t"], 0)),
            &verdict,
        );
        section(frame, middle, format!("Cells ({})", self.cells.len()), &cells);
        self.events.draw(frame, bottom, "Events");
        footer(frame, foot, KEYS);
    }
}
