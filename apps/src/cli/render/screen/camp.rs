//! The live screen of `camp --watch`.

use std::io::{self, IsTerminal};

use campon::l2::identity::Plmn;
use campon::l3::Command;
use campon::l3::sim::Mode;
use campon::pipeline::Controls;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};

use super::{INDENT, Log, Terminal, footer, section};
use crate::failure::{Failure, Result};
use crate::record::cell::IdleCell;
use crate::record::idle::IdleEvent;
use crate::record::names::Named;
use crate::record::summary::Summary;
use crate::render::summary::{self, Row};
use crate::render::table::{Column, Table};
use crate::render::text::{Line, Tone, decimal, or_unknown};
use crate::render::{cell, idle};
use crate::standard_error::printable;

const KEYS: &str = "q quit  c call  e emergency  r reselect  1-9 select  a automatic  m manual";
const CELLS: [Column<ShownCell>; 9] = [
    Column::text("", 1, |shown| if shown.is_serving { ">" } else { "" }.into()),
    Column::number("ARFCN", 5, |shown| cell::arfcn(&shown.cell)),
    Column::text("Network", 7, |shown| cell::plmn(&shown.cell)),
    Column::number("LAC", 5, |shown| cell::lac(&shown.cell)),
    Column::number("CI/beam", 5, |shown| cell::ci_or_beam(&shown.cell)),
    Column::number("dBm", 5, |shown| cell::dbm(&shown.cell)),
    Column::number("C1", 3, |shown| decimal(shown.cell.c1, 0)),
    Column::number("C2", 3, |shown| decimal(shown.cell.c2, 0)),
    Column::text("Access", 0, |shown| cell::access(&shown.cell)),
];

struct ShownCell {
    cell: IdleCell,
    is_serving: bool,
}

/// What is shown.
#[derive(Default)]
struct View {
    input: String,
    summary: Option<Summary>,
    /// The serving cell first.
    cells: Vec<ShownCell>,
    /// The networks that have been heard, in the order in which they came, so that their numbers stay.
    networks: Vec<Plmn>,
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

    pub(crate) fn add_event(&mut self, event: &IdleEvent) {
        if !event.is_detail() {
            self.view.events.extend([idle::first_line(event)]);
        }
    }

    pub(crate) fn show(&mut self, summary: Summary, others: Vec<IdleCell>) {
        let serving = summary.cell.clone().map(|cell| ShownCell { cell, is_serving: true });
        let others = others.into_iter().map(|cell| ShownCell { cell, is_serving: false });
        let view = &mut self.view;
        view.cells = serving.into_iter().chain(others).collect();
        view.summary = Some(summary);
        for plmn in view.cells.iter().filter_map(|shown| shown.cell.broadcast.network.plmn) {
            if !view.networks.contains(&plmn) {
                view.networks.push(plmn);
            }
        }
    }

    pub(crate) fn mark_ended(&mut self) {
        self.view.ended = true;
    }

    /// Draws if it is time, and acts on keys. Returns whether the user wants to go on.
    pub(crate) fn is_wanted(&mut self, controls: &Controls) -> Result<bool> {
        let Some(letters) = self.terminal.update(|frame| self.view.draw(frame))? else { return Ok(false) };
        let network = |digit: char| self.view.networks.get(digit as usize - '1' as usize).copied();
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
    fn verdict(&self) -> Vec<Line> {
        let summary = self.summary.as_ref();
        let mut rows = summary.map(summary::rows).unwrap_or_default();
        rows.push(Row::plain(
            "States",
            summary.map(|summary| summary.states.join(" · ")).unwrap_or_default(),
        ));
        let networks: String =
            (1..=9).zip(&self.networks).map(|(key, plmn)| format!("[{key}] {plmn}  ")).collect();
        let mode = format!("{} mode", or_unknown(summary.map(|summary| summary.mode.name())));
        rows.push(Row { label: "Select", line: Line::of(Tone::Plain, networks).and(Tone::Faint, mode) });
        rows.into_iter().map(Row::with_label).collect()
    }

    fn draw(&self, frame: &mut Frame) {
        let width = frame.area().width.into();
        let verdict: Vec<Line> =
            self.verdict().iter().flat_map(|line| line.wrapped(width, INDENT + 1)).collect();

        let table = Table::new(CELLS, &self.cells);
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
            format!(
                "campon: {}, {} s{ended}",
                self.input,
                decimal(self.summary.as_ref().and_then(|summary| summary.t), 0)
            ),
            &verdict,
        );
        section(frame, middle, format!("Cells ({})", self.cells.len()), &cells);
        self.events.draw(frame, bottom, "Events");
        footer(frame, foot, KEYS);
    }
}
