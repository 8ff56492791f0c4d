//! What `camp` and `simulate` both do with idle mode's events: print them, and keep them for the page.

use std::collections::{BTreeMap, BTreeSet};

use campon::l3::{Event, Status};
use serde_json::Value;

use crate::args::ReportArgs;
use crate::failure::Result;
use crate::output::Printer;
use crate::record::Describer;
use crate::render::html::History;
use crate::render::idle;

const COLUMNS: [&str; 25] = [
    "time",
    "sensor",
    "sensor_latitude",
    "sensor_longitude",
    "t",
    "event",
    "kind",
    "allowed",
    "result",
    "cause",
    "camped",
    "service",
    "registration",
    "state",
    "plmn",
    "cell.name",
    "cell.arfcn",
    "cell.plmn",
    "cell.lac",
    "cell.level_dbm",
    "access.normal",
    "access.emergency",
    "reason",
    "clause",
    "cell.channel_certain",
];

pub(super) struct Journal {
    pub(super) printer: Printer,
    verbose: bool,
    /// The cells that have been mentioned, by channel.
    mentioned: BTreeMap<String, BTreeSet<String>>,
    /// Kept only if there is to be a page.
    pub(super) history: Option<History>,
}

impl Journal {
    pub(super) fn new(printer: Printer, args: &ReportArgs) -> Self {
        let history = args.html.as_ref().map(|_| History::default());
        Self { printer, verbose: args.verbose, mentioned: BTreeMap::new(), history }
    }

    /// Marks each cell in `event` that shares its channel with another that has been mentioned.
    pub(super) fn tell_apart(&mut self, mut event: Value) -> Value {
        let fields = event.as_object_mut().into_iter().flatten();
        let mut cells: Vec<&mut Value> = (fields
            .filter(|(key, _)| ["cell", "others"].contains(&key.as_str())))
        .flat_map(|(_, value)| match value {
            Value::Array(others) => others.iter_mut().collect(),
            cell => vec![cell],
        })
        .filter(|cell| cell.get("arfcn").is_some())
        .collect();
        let channel = |cell: &Value| format!("{} {}", cell["band"], cell["arfcn"]);
        for cell in &cells {
            // A cell that is first heard without its identity is no other cell for that.
            let mark = if cell["bsic"].is_null() { &cell["ci"] } else { &cell["bsic"] };
            self.mentioned
                .entry(channel(cell))
                .or_default()
                .extend((!mark.is_null()).then(|| mark.to_string()));
        }
        for cell in &mut cells {
            cell["shares_channel"] =
                self.mentioned.get(&channel(cell)).is_some_and(|all| all.len() > 1).into();
        }
        event
    }

    /// Describes and keeps an event, without printing it.
    pub(super) fn note(&mut self, event: &Event, describer: &Describer) -> Value {
        let event = self.tell_apart(describer.event(event));
        self.history.iter_mut().for_each(|history| history.add_event(&event));
        event
    }

    pub(super) fn print(&mut self, event: &Value) -> Result {
        self.printer.print(event, &COLUMNS, |event| {
            if self.verbose || !idle::is_detail(event) { idle::event(event) } else { Vec::new() }
        })
    }

    pub(super) fn note_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        self.history.iter_mut().for_each(|history| history.add_status(seconds, status, describer));
    }

    pub(super) fn print_summary(&mut self, summary: &Value) -> Result {
        self.printer.print(summary, &COLUMNS, idle::summary)
    }
}
