//! The live screen of `camp --watch`.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use campon::l3::Command;
use campon::l3::sim::Mode;
use campon::pipeline::Controls;
use crossbeam_channel::{Receiver, bounded};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line as Row, Span};
use ratatui::widgets::{Block, Borders, Paragraph};
use ratatui::{DefaultTerminal, Frame};
use serde_json::Value;

use crate::failure::{Failure, Result};
use crate::output::text::{Column, Line, Table, Tone, decimal, plain};
use crate::output::{printable, words};

const FRAME_PERIOD: Duration = Duration::from_millis(100);
const KEPT_EVENTS: usize = 200;
const KEYS: &str = "q quit  c call  e emergency  r reselect  1-9 select  a automatic  m manual";
const CELLS: [Column; 9] = [
    Column::text("", 1, |cell| if cell["serving"] == true { ">" } else { "" }.into()),
    Column::number("ARFCN", 5, words::channel),
    Column::text("Network", 7, |cell| plain(&cell["plmn"])),
    Column::number("LAC", 5, |cell| plain(&cell["lac"])),
    Column::number("CI/beam", 5, |cell| plain(cell.get("spot_beam_id").unwrap_or(&cell["ci"]))),
    Column::number("dBm", 5, words::dbm),
    Column::number("C1", 3, |cell| decimal(&cell["c1"], 0)),
    Column::number("C2", 3, |cell| decimal(&cell["c2"], 0)),
    Column::text("Access", 0, words::access),
];

static OPEN: AtomicBool = AtomicBool::new(false);

/// Gives the terminal back, if the screen has it.
pub(crate) fn restore_terminal() {
    if OPEN.swap(false, Ordering::Relaxed) {
        let _ = ratatui::try_restore();
        let _ = ratatui::crossterm::execute!(io::stdout(), ratatui::crossterm::cursor::Show);
    }
}

/// What is shown.
struct View {
    input: String,
    summary: Value,
    /// The serving cell first.
    cells: Vec<Value>,
    /// The networks that have been heard, in the order in which they came, so that their numbers stay.
    networks: Vec<String>,
    events: VecDeque<Line>,
    ended: bool,
}

pub(crate) struct Screen {
    terminal: DefaultTerminal,
    view: View,
    next_frame: Instant,
    events: Receiver<io::Result<Event>>,
}

impl Screen {
    pub(crate) fn check() -> Result {
        io::stdout()
            .is_terminal()
            .then_some(())
            .ok_or(Failure::Usage("--watch needs a terminal; leave it out to print the events".into()))
    }

    /// Takes the terminal over. It is given back when the screen is dropped, and on a panic.
    pub(crate) fn open(input: &str) -> Result<Self> {
        OPEN.store(true, Ordering::Relaxed);
        let terminal = ratatui::try_init().inspect_err(|_| restore_terminal())?;
        let view = View {
            input: printable(input),
            summary: Value::Null,
            cells: Vec::new(),
            networks: Vec::new(),
            events: VecDeque::new(),
            ended: false,
        };
        // crossterm never returns from reading a terminal that has been closed, so that has a thread of its own.
        let (sender, events) = bounded(16);
        std::thread::spawn(move || while sender.send(event::read()).is_ok() {});
        Ok(Self { terminal, view, next_frame: Instant::now(), events })
    }

    pub(crate) fn add_event(&mut self, event: &Value) {
        if !words::is_detail(event) {
            self.view.events.extend(words::event(event).into_iter().take(1));
            self.view.events.drain(..self.view.events.len().saturating_sub(KEPT_EVENTS));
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
        if Instant::now() >= self.next_frame {
            self.next_frame = Instant::now() + FRAME_PERIOD;
            self.terminal.draw(|frame| self.view.draw(frame))?;
        }
        for event in self.events.try_iter() {
            let Event::Key(key @ KeyEvent { code, modifiers, .. }) = event? else { continue };
            controls.command(match code {
                _ if !key.is_press() => continue,
                KeyCode::Char('c') if modifiers.contains(KeyModifiers::CONTROL) => return Ok(false),
                KeyCode::Char('q') | KeyCode::Esc => return Ok(false),
                KeyCode::Char('c') => Command::Call,
                KeyCode::Char('e') => Command::EmergencyCall,
                KeyCode::Char('r') => Command::Reselect,
                KeyCode::Char('a') => Command::SetMode(Mode::Automatic),
                KeyCode::Char('m') => Command::SetMode(Mode::Manual),
                KeyCode::Char(digit @ '1'..='9') => {
                    match self.view.networks.get(digit as usize - '1' as usize).map(|plmn| plmn.parse()) {
                        Some(Ok(plmn)) => Command::Select(plmn),
                        _ => continue,
                    }
                }
                _ => continue,
            });
        }
        Ok(true)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore_terminal();
    }
}

fn styled(line: &Line) -> Row<'_> {
    let style = |tone| match tone {
        Tone::Plain => Style::new(),
        Tone::Strong => Style::new().bold(),
        Tone::Faint => Style::new().dim(),
        Tone::Good => Style::new().green(),
        Tone::Bad => Style::new().red(),
    };
    line.0.iter().map(|(tone, text)| Span::styled(text.as_str(), style(*tone))).collect()
}

fn section<'a>(frame: &mut Frame, area: Rect, title: String, lines: impl IntoIterator<Item = &'a Line>) {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(Style::new().dim())
        .title(Span::styled(format!("{title} "), Style::new().bold().not_dim()));
    frame.render_widget(Paragraph::new(lines.into_iter().map(styled).collect::<Vec<_>>()).block(block), area);
}

impl View {
    fn draw(&self, frame: &mut Frame) {
        let mut verdict =
            if self.summary.is_null() { Vec::new() } else { words::summary(&self.summary).split_off(1) };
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
        let hidden = self.events.len().saturating_sub(bottom.height.saturating_sub(1).into());
        section(frame, bottom, "Events".into(), self.events.iter().skip(hidden));
        frame.render_widget(Paragraph::new(KEYS).style(Style::new().reversed()), foot);
    }
}
