//! `campon monitor`.

use campon::l2::{gmr1, gsm, hex};
use campon::phy::{Block, Observation, Report};
use campon::pipeline::{Message, Task};
use serde_json::{Value, json};

use crate::args::MonitorArgs;
use crate::failure::Result;
use crate::inputs::{self, Manner};
use crate::output::text::{Column, Table, decimal, plain};
use crate::output::{Printer, json, words};
use crate::session::{self, Session};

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
const TABLE: [Column; 7] = [
    Column::number("Time", 8, |block| decimal(&block["t"], 2)),
    Column::number("ARFCN", 5, words::channel),
    Column::number("BSIC", 4, |block| plain(&block["bsic"])),
    Column::number("Frame", 7, |block| plain(&block["fn"])),
    Column::text("Type", 9, |block| plain(&block["type"])),
    Column::text("Block", 0, |block| plain(&block["hex"])),
    Column::text("", 0, |block| {
        block["combined"].as_u64().map_or(String::new(), |count| format!("({count} added up)"))
    }),
];

pub(crate) fn run(args: &MonitorArgs) -> Result {
    let mut opened = inputs::open(&args.input, Manner::verbose(args.chatter.verbose))?;
    session::protect_inputs(&opened.facts.paths, &args.copies, &[&args.output.append])?;
    let mut printer = Printer::new(&args.output, opened.facts.is_live)?.beside(&args.copies, None);
    opened.options.task = Task::Monitor;
    let mut session = Session::start(opened, &args.copies)?;
    session.show_progress(&mut printer);

    let table = Table::new(&TABLE, &[]);
    let mut header = Some(table.header());
    while let Some(message) = session.next()? {
        if let Message::Report(report @ Report { observation: Observation::Block(block), .. }, _) = &message {
            printer.print(&describe(report, block), &COLUMNS, |block| {
                header.take().into_iter().chain([table.row(block)]).collect()
            })?;
        }
    }
    printer.csv_header(&COLUMNS)?;
    let (outcome, facts) = session.finish();
    session::conclude(outcome, &facts)
}

fn describe(report: &Report, block: &Block) -> Value {
    let beam = || gmr1::Message::decode(&block.octets).map(|message| super::decode::segment_name(&message));
    let kind =
        gsm::Message::decode(&block.octets).map(|message| message.kind.name().into()).or_else(|_| beam());
    let mut object = json!({"t": json::rounded(Some(report.time), 3)});
    json::merge(&mut object, json::place(report.signal));
    json::merge(
        &mut object,
        json!({
            "fn": block.frame_number,
            "type": kind.unwrap_or("unknown".into()),
            "hex": hex::encode(&block.octets),
        }),
    );
    if block.transmissions > 1 {
        object["combined"] = json!(block.transmissions);
    }
    object
}
