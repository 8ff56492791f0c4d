//! `campon monitor`.

use campon::l2::{gmr1, gsm, hex};
use campon::phy::{Block, Observation, Report};
use campon::pipeline::{Message, Task};
use serde_json::{Value, json};

use super::announcements::{self, Announcements};
use crate::args::MonitorArgs;
use crate::failure::Result;
use crate::inputs::Manner;
use crate::output::Printer;
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
use crate::record;
use crate::render::idle;
use crate::render::text::{Column, Table, decimal, plain};
use crate::session::{self, Session};
use crate::turns::Turns;

const COLUMNS: [&str; 15] = [
    "time",
    "sensor",
    "sensor_latitude",
    "sensor_longitude",
    "t",
    "system",
    "band",
    "arfcn",
    "offset_hz",
    "bsic",
    "fn",
    "type",
    "combined",
    "hex",
    "channel_certain",
];
const MESSAGE_COLUMNS: [&str; 6] = ["message_id", "serial", "warning", "language", "text", "data"];
const CALL_COLUMNS: [&str; 3] = ["group", "reference", "priority"];
const TABLE: [Column; 7] = [
    Column::number("Time", 8, |block| decimal(&block["t"], 2)),
    Column::number("ARFCN", 5, idle::channel),
    Column::number("BSIC", 4, |block| plain(&block["bsic"])),
    Column::number("Frame", 7, |block| plain(&block["fn"])),
    Column::text("Type", 9, |block| plain(&block["type"])),
    Column::text("Block", 0, |block| plain(&block["hex"])),
    Column::text("", 0, |block| {
        block["combined"].as_u64().map_or(String::new(), |count| format!("({count} added up)"))
    }),
];

pub(crate) fn run(args: &MonitorArgs) -> Result {
    let mut manner = Manner::verbose(args.chatter.verbose);
    (manner.side_channels.cell_broadcast, manner.side_channels.notifications) =
        (args.cell_broadcast, args.group_calls);
    let turns = Turns::new(&args.input, manner, &args.copies, Files::default().writing(&args.output.append))?;
    let mut printer = Printer::new(&args.output, turns.is_live())?.beside(&args.copies, None);
    let more = |is_wanted, columns| if is_wanted { columns } else { &[][..] };
    let columns =
        [&COLUMNS, more(args.cell_broadcast, &MESSAGE_COLUMNS), more(args.group_calls, &CALL_COLUMNS)]
            .concat();
    let (mut tap, columns) = (Tap::open(&args.copies)?, turns.columns(&columns));
    turns.take(&mut printer, |mut opened, printer| {
        opened.options.task = Task::Monitor;
        let session = Session::start(opened, &args.copies, &mut tap)?;
        print_blocks(session, Announcements::new(manner.side_channels), &columns, printer)
    })
}

fn print_blocks(
    mut session: Session,
    mut announcements: Announcements,
    columns: &[&str],
    printer: &mut Printer,
) -> Result {
    session.show_progress(printer);
    let table = Table::new(&TABLE, &[]);
    let mut header = Some(table.header());
    while let Some(message) = session.next()? {
        let report = match message {
            Message::Report(report, _) => report,
            Message::Cell(cell) => {
                announcements.learn(cell);
                continue;
            }
            _ => continue,
        };
        if let Observation::Block(block) = &report.observation {
            printer.print(&stamped(&report, describe(block)), columns, |block| {
                header.take().into_iter().chain([table.row(block)]).collect()
            })?;
        }
        for news in announcements.news(&report) {
            printer.print(&stamped(&report, news), columns, |news| {
                let ((title, below), mut row) = (announcements::describe(news), news.clone());
                (row["hex"], row["fn"]) = (title.into(), "".into());
                header.take().into_iter().chain([table.row(&row)]).chain(below).collect()
            })?;
        }
    }
    printer.csv_header(columns)?;
    let (outcome, facts) = session.finish();
    announcements.conclude();
    session::conclude(outcome, &facts)
}

/// `details` with when and where they came.
fn stamped(report: &Report, details: Value) -> Value {
    let mut object = json!({"t": record::rounded(Some(report.time), 3)});
    record::merge(&mut object, record::place(report.signal));
    record::merge(&mut object, details);
    object
}

fn describe(block: &Block) -> Value {
    let beam = || gmr1::Message::decode(&block.octets).map(|message| super::decode::segment_name(&message));
    let kind =
        gsm::Message::decode(&block.octets).map(|message| message.kind.name().into()).or_else(|_| beam());
    let mut object = json!({"fn": block.frame_number, "type": kind.unwrap_or("unknown".into()), "hex": hex::encode(&block.octets)});
    if block.transmissions > 1 {
        object["combined"] = json!(block.transmissions);
    }
    object
}
