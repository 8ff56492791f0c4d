//! What `camp` and `simulate` both do with idle mode's events: print them, and keep them for the page.

use campon::l3::{Event, Status};
use serde_json::Value;

use crate::args::ReportArgs;
use crate::failure::Result;
use crate::output::html::History;
use crate::output::json::Describer;
use crate::output::{Printer, words};

const COLUMNS: [&str; 24] = [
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
];

pub(super) struct Journal {
    pub(super) printer: Printer,
    verbose: bool,
    /// Kept only if there is to be a page.
    pub(super) history: Option<History>,
}

impl Journal {
    pub(super) fn new(printer: Printer, args: &ReportArgs) -> Self {
        Self { printer, verbose: args.verbose, history: args.html.as_ref().map(|_| History::default()) }
    }

    /// Describes and keeps an event, without printing it.
    pub(super) fn note(&mut self, event: &Event, describer: &Describer) -> Value {
        let event = describer.event(event);
        self.history.iter_mut().for_each(|history| history.add_event(&event));
        event
    }

    pub(super) fn print(&mut self, event: &Value) -> Result {
        self.printer.print(event, &COLUMNS, |event| {
            if self.verbose || !words::is_detail(event) { words::event(event) } else { Vec::new() }
        })
    }

    pub(super) fn note_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        self.history.iter_mut().for_each(|history| history.add_status(seconds, status, describer));
    }

    pub(super) fn print_summary(&mut self, summary: &Value) -> Result {
        self.printer.print(summary, &COLUMNS, words::summary)
    }
}
