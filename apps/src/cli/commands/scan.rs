//! `campon scan`.

use campon::l2::Cell;
use campon::phy::System;
use campon::pipeline::{Message, Outcome};
use campon::record;

use super::channels;
use crate::advice;
use crate::args::ScanArgs;
use crate::failure::Result;
use crate::inputs::{Facts, Manner};
use crate::output::gsmtap::Tap;
use crate::output::guard::Files;
use crate::output::{self, Printer};
use crate::record::channel_use::ChannelUse;
use crate::render::cell::{self, Listing};
use crate::render::fields;
use crate::render::html::{Page, PageCell, PageFile};
use crate::render::table::Table;
use crate::render::text::{Line, Tone};
use crate::session::{self, Session};
use crate::turns::Turns;

/// The columns of CSV that come before a cell's own.
const STAMP_COLUMNS: [&str; 4] = ["time", "sensor", "sensor_latitude", "sensor_longitude"];
/// How far the fields that `--verbose` adds are indented.
const FIELDS_INDENT: usize = 7;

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
    let own_columns = if args.channels { &ChannelUse::CSV_COLUMNS } else { record::Cell::CSV_COLUMNS };
    let columns = turns.columns(&[&STAMP_COLUMNS, own_columns].concat());
    let result = turns.take(&mut printer, |mut opened, printer| {
        opened.options.quick = args.quick;
        // A page labels its spectrum with what the channels hold.
        opened.options.settings.channels = args.report.html.is_some();
        if args.channels {
            channels::prepare(&mut opened)?;
        }
        let is_ppm_given = args.input.ppm.or(opened.facts.saved_ppm).is_some();
        let mut session = Session::start(opened, &args.copies, &mut tap)?;
        printer.csv_header(&columns)?;
        session.show_progress(printer);
        let (outcome, facts) = if args.channels {
            while session.next()?.is_some() {}
            let (outcome, facts) = session.finish();
            channels::print(&outcome, &facts, is_ppm_given, &columns, printer)?;
            (outcome, facts)
        } else {
            list(session, args, &columns, printer)?
        };
        if args.report.html.is_some() {
            let record_of =
                |cell| record::Cell::of(cell, outcome.dbm_offset, facts.units(), args.output.position);
            let cells = outcome.cells.iter().map(record_of).map(PageCell::Heard).collect();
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

/// Prints the cells of one input as they are given, under one header.
struct CellPrinter<'a> {
    printer: &'a mut Printer,
    columns: &'a [&'a str],
    is_verbose: bool,
    /// It is laid out for the first cells that are printed.
    table: Option<Table<record::Cell>>,
}

impl CellPrinter<'_> {
    fn print(&mut self, cells: &[record::Cell], listing: Listing) -> Result {
        for cell in cells {
            let is_first = self.table.is_none();
            let table = self.table.get_or_insert_with(|| Table::new(cell::columns(listing), cells));
            self.printer.print(cell, self.columns, || {
                let more = if self.is_verbose { fields::lines(cell, FIELDS_INDENT) } else { Vec::new() };
                is_first.then(|| table.header()).into_iter().chain([table.row(cell)]).chain(more).collect()
            })?;
        }
        Ok(())
    }
}

/// Prints the cells of one input, and returns how it ended.
fn list(
    mut session: Session,
    args: &ScanArgs,
    columns: &[&str],
    printer: &mut Printer,
) -> Result<(Outcome, Facts)> {
    let position = args.output.position;
    let is_sought = |system: System| {
        session.facts.system == system || args.input.band.iter().any(|band| band.system() == system)
    };
    let sought = Listing {
        has_cells: is_sought(System::Gsm),
        has_beams: is_sought(System::Gmr1),
        has_position: position.is_some(),
    };
    // A recording is listed at its end, in order and with its levels averaged. A radio's cells are listed as they
    // come. So are a pipe's for a person, but a script gets from a pipe what it would from the file.
    let as_they_come = session.facts.is_live
        || (session.facts.is_piped
            && session.facts.seconds.is_none()
            && !session.facts.is_demodulated
            && printer.is_text());
    let mut cell_printer = CellPrinter { printer, columns, is_verbose: args.report.verbose, table: None };
    let mut listed = Vec::<Cell>::new();
    while let Some(message) = session.next()? {
        if as_they_come && let Message::CellRead(cell) = message {
            let dbm_offset = session.levels.get(&cell.signal.id).map(|&(_, offset)| offset);
            cell_printer
                .print(&[record::Cell::of(&cell, dbm_offset, session.facts.units(), position)], sought)?;
            session.note_levels_shown();
            listed.push(*cell);
        }
    }

    let (outcome, facts) = session.finish();
    let record_of = |cell: &Cell| record::Cell::of(cell, outcome.dbm_offset, facts.units(), position);
    for old in listed.iter().filter(|old| !outcome.cells.iter().any(|cell| is_same_row(old, cell))) {
        output::tell(&format!(
            "later evidence has overruled the row for {} above",
            cell::name(&record_of(old))
        ));
    }
    let unlisted = outcome.cells.iter().filter(|cell| !listed.iter().any(|old| is_same_row(old, cell)));
    let is_found = |system: System| outcome.cells.iter().any(|cell| cell.signal.carrier.system() == system);
    let found = Listing { has_cells: is_found(System::Gsm), has_beams: is_found(System::Gmr1), ..sought };
    cell_printer.print(&Vec::from_iter(unlisted.map(record_of)), found)?;
    let results: Vec<record::Cell> = outcome.cells.iter().map(record_of).collect();
    if let Some(pointing) = results.iter().find_map(cell::pointing) {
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
        if printer.is_text() && facts.units().is_estimated {
            output::tell(advice::ESTIMATES);
        }
    }
    Ok((outcome, facts))
}
