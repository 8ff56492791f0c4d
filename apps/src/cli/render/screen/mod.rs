//! Live screens.

pub(crate) mod camp;
pub(crate) mod survey;

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, bounded};
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line as Row, Span};
use ratatui::widgets::{Block, Borders, Paragraph};
use ratatui::{DefaultTerminal, Frame};

use crate::failure::Result;
use crate::render::text::{Line, Tone};

/// How often a screen looks for keys, and is drawn.
pub(crate) const KEY_PERIOD: Duration = Duration::from_millis(40);
const FRAME_PERIOD: Duration = Duration::from_millis(100);
const KEPT_LINES: usize = 200;
/// How far an event's later rows are indented.
const INDENT: usize = 12;

static OPEN: AtomicBool = AtomicBool::new(false);

/// Gives the terminal back, if a screen has it.
pub(crate) fn restore_terminal() {
    if OPEN.swap(false, Ordering::Relaxed) {
        let _ = ratatui::try_restore();
        let _ = ratatui::crossterm::execute!(io::stdout(), ratatui::crossterm::cursor::Show);
    }
}

/// The terminal, taken over. It is given back when this is dropped, and on a panic.
struct Terminal {
    terminal: DefaultTerminal,
    next_frame: Instant,
    events: Receiver<io::Result<Event>>,
}

impl Terminal {
    fn open() -> Result<Self> {
        OPEN.store(true, Ordering::Relaxed);
        let terminal = ratatui::try_init().inspect_err(|_| restore_terminal())?;
        // crossterm never returns from reading a terminal that has been closed, so that has a thread of its own.
        let (sender, events) = bounded(16);
        std::thread::spawn(move || while sender.send(event::read()).is_ok() {});
        Ok(Self { terminal, next_frame: Instant::now(), events })
    }

    /// Lets `draw` do so if it is time. Returns the letters that were typed, or `None` if the user has had enough.
    fn update(&mut self, draw: impl FnOnce(&mut Frame)) -> Result<Option<Vec<char>>> {
        if Instant::now() >= self.next_frame {
            self.next_frame = Instant::now() + FRAME_PERIOD;
            self.terminal.draw(draw)?;
        }
        let mut letters = Vec::new();
        for event in self.events.try_iter() {
            let Some(key) = event?.as_key_press_event() else { continue };
            match key.code {
                KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => return Ok(None),
                KeyCode::Char('q') | KeyCode::Esc => return Ok(None),
                code => letters.extend(code.as_char()),
            }
        }
        Ok(Some(letters))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore_terminal();
    }
}

/// The latest lines, of which as many are shown as fit.
#[derive(Default)]
struct Log(VecDeque<Line>);

impl Log {
    fn extend(&mut self, lines: impl IntoIterator<Item = Line>) {
        self.0.extend(lines);
        self.0.drain(..self.0.len().saturating_sub(KEPT_LINES));
    }

    fn draw(&self, frame: &mut Frame, area: Rect, title: &str) {
        let height = usize::from(area.height.saturating_sub(1));
        let latest = self.0.iter().skip(self.0.len().saturating_sub(height));
        let rows: Vec<Line> = latest.flat_map(|line| line.wrapped(area.width.into(), INDENT)).collect();
        section(frame, area, title.into(), &rows[rows.len().saturating_sub(height)..]);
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

fn section(frame: &mut Frame, area: Rect, title: String, lines: &[Line]) {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(Style::new().dim())
        .title(Span::styled(format!("{title} "), Style::new().bold().not_dim()));
    frame.render_widget(Paragraph::new(lines.iter().map(styled).collect::<Vec<_>>()).block(block), area);
}

fn footer(frame: &mut Frame, area: Rect, keys: &str) {
    frame.render_widget(Paragraph::new(keys).style(Style::new().reversed()), area);
}
