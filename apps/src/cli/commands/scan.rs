//! `campon scan`.

use campon::l2::Cell;
use campon::phy::System;
use campon::pipeline::{Calibration, Message, Outcome};
use serde_json::Value;

use crate::advice;
use crate::args::ScanArgs;
use crate::failure::Result;
use crate::inputs::{Facts, Manner};
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
use crate::output::{self, Printer};
use crate::record;
use crate::render::html::{Page, PageFile};
use crate::render::idle;
use crate::render::text::{self, Line, Table, Tone};
use crate::session::{self, Session};
use crate::turns::Turns;

const COLUMNS: [&str; 30] = [
    "time",
    "sensor",
    "sensor_latitude",
    "sensor_longitude",
    "system",
    "band",
    "arfcn",
    "freq_hz",
    "offset_hz",
    "bsic",
    "mcc",
    "mnc",
    "operator",
    "country",
    "lac",
    "ci",
    "msc_id",
    "spot_beam_id",
    "level_dbfs",
    "level_dbm",
    "level_estimated",
    "snr_db",
    "ppm",
    "cell_barred",
    "barred_classes",
    "max_retrans",
    "tx_integer",
    "neighbours",
    "cell_arfcns",
    "channel_certain",
];

fn is_same_row(a: &Cell, b: &Cell) -> bool {
    let row =
        |cell: &Cell| (cell.signal.carrier, cell.signal.bsic, cell.signal.doubt, cell.info.lai, cell.info.ci);
    row(a) == row(b)
}

pub(crate) fn run(args: &ScanArgs) -> Result {
    let files = Files::default().writing(&args.output.append).writing(&args.report.html);
    let turns = Turns::new(&args.input, Manner::verbose(args.report.verbose), &args.copies, files)?;
    let mut printer =
        Printer::new(&args.output, turns.is_live())?.beside(&args.copies, args.report.html.as_deref());
    let (file, mut tap, mut pages) =
        (PageFile::create(&args.report.html)?, Tap::open(&args.copies)?, Vec::new());
    let columns = turns.columns(&COLUMNS);
    let result = turns.take(&mut printer, |mut opened, printer| {
        opened.options.quick = args.quick;
        let (outcome, facts, cells) =
            list(Session::start(opened, &args.copies, &mut tap)?, args, &columns, printer)?;
        if args.report.html.is_some() {
            let page =
                Page { cells, position: args.output.position, ..Page::of_input("scan", &facts, &outcome) };
            pages.push((facts.name.clone(), page));
        }
        session::conclude(outcome, &facts)
    });
    match pages.len() {
        0 => {}
        1 => file.write(|| pages.remove(0).1)?,
        _ => file.write(|| page_of_several(pages))?,
    }
    result
}

fn page_of_several(pages: Vec<(String, Page)>) -> Page {
    let title = format!("campon scan: {}", advice::count(pages.len() as u64, "input"));
    let mut all = Page { title, position: pages[0].1.position, ..Page::default() };
    pages.into_iter().for_each(|(name, page)| all.add(&name, page));
    Page { facts: advice::count(all.cells.len() as u64, "cell"), ..all }
}

/// Prints the cells of one input, and returns them with how it ended.
fn list(
    mut session: Session,
    args: &ScanArgs,
    columns: &[&str],
    printer: &mut Printer,
) -> Result<(Outcome, Facts, Vec<Value>)> {
    printer.csv_header(columns)?;
    session.show_progress(printer);

    let (position, bands) = (args.output.position, &args.input.band);
    let has =
        |system: System, first: System| first == system || bands.iter().any(|band| band.system() == system);
    let mut systems = (has(System::Gsm, session.facts.system), has(System::Gmr1, session.facts.system));
    let (mut table, mut listed) = (None, Vec::<Cell>::new());
    let mut print = |results: &[Value], systems: (bool, bool), printer: &mut Printer| -> Result {
        for result in results {
            let first = table.is_none();
            let table = table.get_or_insert_with(|| {
                Table::new(idle::cell_columns(systems.0, systems.1, position.is_some()), results)
            });
            printer.print(result, columns, |result| {
                let more = if args.report.verbose { text::details(result, 7) } else { Vec::new() };
                first.then(|| table.header()).into_iter().chain([table.row(result)]).chain(more).collect()
            })?;
        }
        Ok(())
    };
    // A recording is listed at its end, in order and with its levels averaged. A radio's cells are listed as they
    // come. So are a pipe's for a person, but a script gets from a pipe what it would from the file.
    let as_they_come = session.facts.is_live
        || (session.facts.is_piped
            && session.facts.seconds.is_none()
            && !session.facts.is_demodulated
            && printer.is_text());
    while let Some(message) = session.next()? {
        if let (Message::CellRead(cell), true) = (message, as_they_come) {
            let dbm_offset = session.levels.get(&cell.signal.id).map(|level| level.1);
            print(&[record::surveyed(&cell, dbm_offset, session.facts.units(), position)], systems, printer)?;
            listed.push(*cell);
        }
    }

    let (outcome, facts) = session.finish();
    let results: Vec<Value> = outcome
        .cells
        .iter()
        .map(|cell| record::surveyed(cell, outcome.dbm_offset, facts.units(), position))
        .collect();
    let is_listed = |cell: &Cell| listed.iter().any(|old| is_same_row(old, cell));
    for old in listed.iter().filter(|old| !outcome.cells.iter().any(|cell| is_same_row(old, cell))) {
        let row = record::surveyed(old, None, facts.units(), position);
        output::tell(&format!("later evidence has overruled the row for {} above", idle::cell_name(&row)));
    }
    let rest: Vec<Value> = outcome
        .cells
        .iter()
        .zip(&results)
        .filter(|(cell, _)| !is_listed(cell))
        .map(|entry| entry.1.clone())
        .collect();
    let found = |system: System| outcome.cells.iter().any(|cell| cell.signal.carrier.system() == system);
    systems = (found(System::Gsm), found(System::Gmr1));
    print(&rest, systems, printer)?;
    if let Some(pointing) = results.iter().find_map(idle::pointing) {
        printer
            .lines(&[Line::default(), Line::of(Tone::Plain, format!("Point the antenna at {pointing}."))])?;
    }
    if !results.is_empty() {
        let crystal =
            outcome.overview.crystal.map_or(String::new(), |error| format!("; {}", advice::crystal(error)));
        output::tell(&format!(
            "{} in {:.2} s of signal{crystal}",
            advice::count(results.len() as u64, "cell"),
            outcome.overview.seconds
        ));
        if printer.is_text() && matches!(facts.calibration, Calibration::NoiseFigure(_)) {
            output::tell(advice::ESTIMATES);
        }
    }
    Ok((outcome, facts, results))
}
