//! `campon scan`.

use campon::l2::Cell;
use campon::phy::System;
use campon::pipeline::{Calibration, Message};
use serde_json::Value;

use crate::args::ScanArgs;
use crate::failure::Result;
use crate::inputs::Manner;
use crate::output::html::{Page, PageFile};
use crate::output::text::{self, Line, Table, Tone};
use crate::output::{self, Printer, json, words};
use crate::session::{self, Session};
use crate::{advice, inputs};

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
    let mut opened = inputs::open(&args.input, Manner::verbose(args.report.verbose))?;
    opened.options.quick = args.quick;
    session::protect_inputs(&opened.facts.paths, &args.copies, &[&args.output.append, &args.report.html])?;
    let (mut printer, page) = (
        Printer::new(&args.output, opened.facts.is_live)?.beside(&args.copies, args.report.html.as_deref()),
        PageFile::create(&args.report.html)?,
    );
    let mut session = Session::start(opened, &args.copies)?;
    printer.csv_header(&COLUMNS)?;
    session.show_progress(&mut printer);

    let (position, bands) = (args.output.position, &args.input.band);
    let has =
        |system: System, first: System| first == system || bands.iter().any(|band| band.system() == system);
    let mut systems = (has(System::Gsm, session.facts.system), has(System::Gmr1, session.facts.system));
    let (mut table, mut listed) = (None, Vec::<Cell>::new());
    let mut list = |results: &[Value], systems: (bool, bool), printer: &mut Printer| -> Result {
        for result in results {
            let first = table.is_none();
            let table = table.get_or_insert_with(|| {
                Table::new(words::cell_columns(systems.0, systems.1, position.is_some()), results)
            });
            printer.print(result, &COLUMNS, |result| {
                let more = if args.report.verbose { text::details(result, 7) } else { Vec::new() };
                first.then(|| table.header()).into_iter().chain([table.row(result)]).chain(more).collect()
            })?;
        }
        Ok(())
    };
    // A recording is listed at its end, in order and with its levels averaged. A radio's cells are listed as they
    // come. So are a pipe's for a person, but a script gets from a pipe what it would from the file.
    let as_they_come = session.facts.is_live
        || (session.facts.seconds.is_none() && !session.facts.is_demodulated && printer.is_text());
    while let Some(message) = session.next()? {
        if let (Message::CellRead(cell), true) = (message, as_they_come) {
            let dbm_offset = session.levels.get(&cell.signal.id).map(|level| level.1);
            list(&[json::surveyed(&cell, dbm_offset, &session.facts, position)], systems, &mut printer)?;
            listed.push(*cell);
        }
    }

    let (outcome, facts) = session.finish();
    let results: Vec<Value> =
        outcome.cells.iter().map(|cell| json::surveyed(cell, outcome.dbm_offset, &facts, position)).collect();
    let is_listed = |cell: &Cell| listed.iter().any(|old| is_same_row(old, cell));
    for old in listed.iter().filter(|old| !outcome.cells.iter().any(|cell| is_same_row(old, cell))) {
        let row = json::surveyed(old, None, &facts, position);
        output::tell(&format!("later evidence has overruled the row for {} above", words::cell_name(&row)));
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
    list(&rest, systems, &mut printer)?;
    if let Some(pointing) = results.iter().find_map(words::pointing) {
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
            output::tell("~ marks levels estimated from the noise floor; --dbm-offset calibrates them");
        }
    }
    page.write(|| Page { cells: results, position, ..Page::of_input("scan", &facts, &outcome) })?;
    session::conclude(outcome, &facts)
}
