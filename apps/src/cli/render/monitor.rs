//! The table of blocks and announcements that `monitor` prints.

use campon::record::Channel;

use super::cell::channel_number;
use super::table::{Column, Table};
use super::text::{Line, Tone, decimal, or_unknown};
use crate::record::monitor::{Announcement, Block, Received, Subject};

const COLUMNS: [Column<Row>; 7] = [
    Column::number("Time", 8, |row| decimal(row.t, 2)),
    Column::number("ARFCN", 5, |row| channel_number(&row.channel)),
    Column::number("BSIC", 4, |row| or_unknown(row.channel.bsic)),
    Column::number("Frame", 7, |row| row.frame.clone()),
    Column::text("Type", 9, |row| row.kind.clone()),
    Column::text("Block", 0, |row| row.content.clone()),
    Column::text("", 0, |row| row.combined.map_or(String::new(), |count| format!("({count} added up)"))),
];

struct Row {
    t: Option<f64>,
    channel: Channel,
    frame: String,
    kind: String,
    content: String,
    combined: Option<u32>,
}

/// The table, whose header comes with its first row.
pub(crate) struct BlockTable {
    table: Table<Row>,
    has_header: bool,
}

impl BlockTable {
    pub(crate) fn new() -> Self {
        Self { table: Table::new(COLUMNS, &[]), has_header: false }
    }

    pub(crate) fn block(&mut self, Received { t, channel, content: block }: &Received<Block>) -> Vec<Line> {
        self.lines(&Row {
            t: *t,
            channel: channel.clone(),
            frame: or_unknown(block.frame_number),
            kind: block.kind.clone(),
            content: block.hex.clone(),
            combined: block.combined,
        })
    }

    /// An announcement has its title where a block has its octets, and any text below.
    pub(crate) fn announcement(
        &mut self,
        Received { t, channel, content }: &Received<Announcement>,
    ) -> Vec<Line> {
        let (kind, text) = match &content.subject {
            Subject::Message(message) => ("cbs", message.text.as_deref().unwrap_or_default()),
            Subject::Notification { .. } => ("notification", ""),
        };
        let mut lines = self.lines(&Row {
            t: *t,
            channel: channel.clone(),
            frame: String::new(),
            kind: kind.into(),
            content: title(&content.subject),
            combined: None,
        });
        for line in text.split(['\r', '\n']).filter(|line| !line.is_empty()) {
            lines.push(Line::of(Tone::Faint, "          | ").and(Tone::Strong, line));
        }
        lines
    }

    fn lines(&mut self, row: &Row) -> Vec<Line> {
        let header = (!self.has_header).then(|| self.table.header());
        self.has_header = true;
        header.into_iter().chain([self.table.row(row)]).collect()
    }
}

fn title(subject: &Subject) -> String {
    match subject {
        Subject::Message(message) => {
            let warning = message.warning.map_or(String::new(), |warning| format!(", {warning}"));
            let data = message.data.as_ref().map_or(String::new(), |data| format!(", data {data}"));
            format!("message {}, serial {}{warning}{data}", message.message_id, message.serial)
        }
        Subject::Notification { group, call } => {
            let priority =
                call.priority.as_ref().map_or(String::new(), |level| format!(", priority {level}"));
            let emergency = if call.emergency { ", emergency" } else { "" };
            format!("group {group}{priority}{emergency} ({} call {})", call.service, call.reference)
        }
    }
}
