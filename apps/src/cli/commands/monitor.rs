//! `campon monitor`.

use campon::phy::Observation;
use campon::pipeline::{Message, Task};

use super::announcements::Announcements;
use crate::args::MonitorArgs;
use crate::failure::Result;
use crate::inputs::Manner;
use crate::output::Printer;
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
use crate::record::monitor::{Block, Received};
use crate::render::monitor::BlockTable;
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
    let mut table = BlockTable::new();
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
            let block = Received::new(&report, Block::of(block));
            printer.print(&block, columns, || table.block(&block))?;
        }
        for announcement in announcements.new_in(&report) {
            let announcement = Received::new(&report, announcement);
            printer.print(&announcement, columns, || table.announcement(&announcement))?;
        }
    }
    printer.csv_header(columns)?;
    let (outcome, facts) = session.finish();
    announcements.conclude();
    session::conclude(outcome, &facts)
}
