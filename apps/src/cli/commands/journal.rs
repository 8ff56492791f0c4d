//! What `camp` and `simulate` both do with idle mode's events: print them, and keep them for the page.

use std::collections::{BTreeMap, BTreeSet};

use campon::l3::{Event, Status};
use campon::phy::Band;

use crate::args::ReportArgs;
use crate::failure::Result;
use crate::output::Printer;
use crate::record::cell::IdleCell;
use crate::record::describer::Describer;
use crate::record::idle::IdleEvent;
use crate::record::summary::Summary;
use crate::render::html::History;
use crate::render::{idle, summary};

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

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ChannelKey {
    band: Option<Band>,
    arfcn: Option<u16>,
}

impl ChannelKey {
    fn of(cell: &IdleCell) -> Self {
        Self { band: cell.channel.band, arfcn: cell.channel.arfcn }
    }
}

pub(super) struct Journal {
    pub(super) printer: Printer,
    verbose: bool,
    /// The cells that have been mentioned on each channel, each by its BSIC or else its CI.
    mentioned: BTreeMap<ChannelKey, BTreeSet<u16>>,
    /// Kept only if there is to be a page.
    pub(super) history: Option<History>,
}

impl Journal {
    pub(super) fn new(printer: Printer, args: &ReportArgs) -> Self {
        let history = args.html.as_ref().map(|_| History::default());
        Self { printer, verbose: args.verbose, mentioned: BTreeMap::new(), history }
    }

    /// Marks each of `cells` that shares its channel with another that has been mentioned.
    pub(super) fn tell_apart(&mut self, cells: Vec<&mut IdleCell>) {
        for cell in &cells {
            // A cell that is first heard without its identity is no other cell for that.
            let mark = cell.channel.bsic.map(u16::from).or(cell.broadcast.ci);
            self.mentioned.entry(ChannelKey::of(cell)).or_default().extend(mark);
        }
        for cell in cells {
            cell.shares_channel = Some(self.mentioned[&ChannelKey::of(cell)].len() > 1);
        }
    }

    /// Describes and keeps an event, without printing it.
    pub(super) fn note(&mut self, event: &Event, describer: &Describer) -> IdleEvent {
        let mut event = describer.event(event);
        self.tell_apart(event.cells_mut());
        if let Some(history) = &mut self.history {
            history.add_event(&event);
        }
        event
    }

    pub(super) fn print(&mut self, event: &IdleEvent) -> Result {
        let is_shown = self.verbose || !event.is_detail();
        self.printer.print(event, &COLUMNS, || if is_shown { idle::lines(event) } else { Vec::new() })
    }

    pub(super) fn note_status(&mut self, seconds: f64, status: &Status, describer: &Describer) {
        self.history.iter_mut().for_each(|history| history.add_status(seconds, status, describer));
    }

    pub(super) fn print_summary(&mut self, summary: &Summary) -> Result {
        self.printer.print(summary, &COLUMNS, || summary::lines(summary))
    }
}
