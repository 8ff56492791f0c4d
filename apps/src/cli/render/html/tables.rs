//! The tables on the page of a scan, or of idle mode.

use maud::{Markup, html};

use super::colour::Palette;
use super::history::{History, KeptEvent};
use super::page::{Page, PageCell};
use super::parts::{TableKind, alignment, note, spans, table};
use crate::record::cell::{Because, CellRecord, IdleCell};
use crate::record::idle::{Happening, IdleEvent};
use crate::record::summary::Summary;
use crate::render::cell::{self, Listing};
use crate::render::fields::{in_words_or_none, known_fields};
use crate::render::table::Column;
use crate::render::text::{UNKNOWN, decimal, or_unknown};
use crate::render::{idle, summary};

/// A field whose value is longer gets a row to itself.
const NARROW_FIELD_BYTES: usize = 24;
const ACCESS_CLASSES: u8 = 16;

pub(super) fn verdict(summary: &Summary) -> Markup {
    html! {
        dl.verdict {
            @for row in summary::rows(summary) { dt { (row.label) } dd { (spans(&row.line)) } }
        }
    }
}

/// The columns that say something about any of the page's cells.
fn cell_columns(page: &Page) -> Vec<Column<PageCell>> {
    let mut columns: Vec<Column<PageCell>> = cell::columns(Listing {
        has_cells: !page.cells.iter().all(CellRecord::is_beam),
        has_beams: page.cells.iter().any(CellRecord::is_beam),
        has_position: page.position.is_some(),
    });
    columns.retain(|column| {
        page.cells.iter().any(|cell| !["", UNKNOWN].contains(&(column.show)(cell).as_str()))
    });
    if page.cells.iter().any(|cell| cell.name().is_some()) {
        columns.insert(0, Column::text("Name", 0, |cell| or_unknown(cell.name())));
    }
    columns
}

/// Each cell is a body of two rows: its line, and all its fields, which a click shows.
pub(super) fn cells(page: &Page, palette: &Palette) -> Option<Markup> {
    if page.cells.is_empty() {
        return None;
    }
    let columns = cell_columns(page);
    let head = html! {
        td {}
        @for column in &columns { th class=[alignment(column)] { button { (column.title) } } }
    };
    let body = html! {
        @for cell in &page.cells {
            tbody {
                tr.cell tabindex="0" aria-expanded="false" {
                    td { i class=(palette.class_of(cell)) {} }
                    @for column in &columns { td class=[alignment(column)] { ((column.show)(cell)) } }
                }
                tr hidden { td colspan=(columns.len() + 1) { (all_fields(cell)) } }
            }
        }
    };
    Some(html! {
        (table(TableKind::Id("cells"), head, body))
        (note("Click a heading to sort, or a cell for all that it broadcasts."))
    })
}

fn all_fields(cell: &PageCell) -> Markup {
    html! {
        dl.fields {
            @for field in known_fields(cell) {
                @let text = in_words_or_none(&field.value);
                div class=[(text.len() > NARROW_FIELD_BYTES).then_some("wide")] { dt { (field.name) } dd { (text) } }
            }
        }
    }
}

fn barred_classes(cell: &PageCell) -> &[u8] {
    cell.broadcast().barred_classes.as_deref().unwrap_or_default()
}

fn is_barred(cell: &PageCell) -> bool {
    cell.broadcast().cell_barred == Some(true)
}

fn barring_mark(is_barred: bool) -> Markup {
    html! {
        @if is_barred { td.barred title="barred" { "×" } } @else { td title="open" { "·" } }
    }
}

/// Which cells bar which classes, if that has been read of any.
pub(super) fn barring(page: &Page, palette: &Palette) -> Option<Markup> {
    let mut cells: Vec<&PageCell> =
        page.cells.iter().filter(|cell| cell.broadcast().barred_classes.is_some()).collect();
    if cells.is_empty() {
        return None;
    }
    cells.retain(|cell| is_barred(cell) || !barred_classes(cell).is_empty());
    if cells.is_empty() {
        return Some(html! { p { "No cell bars anything." } });
    }
    let head = html! {
        td {}
        th { "Cell" }
        @for class in 0..ACCESS_CLASSES { th { (class) } }
    };
    let body = html! {
        @for cell in cells {
            tr {
                th { i class=(palette.class_of(cell)) {} (name_with_network(cell)) }
                (barring_mark(is_barred(cell)))
                @for class in 0..ACCESS_CLASSES { (barring_mark(barred_classes(cell).contains(&class))) }
            }
        }
    };
    Some(html! {
        (table(TableKind::Class("matrix"), head, body))
        (note("Class 10 is emergency calls; 11 to 15 are special subscribers. Cells that bar nothing are left out."))
    })
}

fn name_with_network(cell: &impl CellRecord) -> String {
    format!("{}, {}", cell::name(cell), cell::plmn(cell))
}

/// A network or a cell in a ranking.
struct Ranked<'a> {
    name: String,
    level_dbm: Option<f64>,
    because: Option<&'a Because>,
}

impl<'a> Ranked<'a> {
    fn cell(cell: &IdleCell, because: Option<&'a Because>) -> Self {
        Self { name: name_with_network(cell), level_dbm: cell.measurement().level_dbm, because }
    }

    fn row(&self, class: &str) -> Markup {
        html! {
            tr class=(class) {
                td { (self.name) }
                td.number { @if let Some(dbm) = self.level_dbm { (format!("{dbm:.0}")) } }
                td.prose { (or_unknown(self.because.map(|because| &because.reason))) }
                td.faint { (or_unknown(self.because.map(|because| because.clause))) }
            }
        }
    }
}

fn winner(KeptEvent { event, selected_dbm }: &KeptEvent) -> Option<Ranked<'_>> {
    let because = event.because.as_ref();
    match (&event.cell, &event.happening) {
        (Some(cell), _) => cell.broadcast.network.plmn.map(|_| Ranked::cell(cell, because)),
        (None, Happening::NetworkSelected { network, .. }) if network.plmn.is_some() => Some(Ranked {
            name: cell::network_name(network),
            level_dbm: selected_dbm.map(f64::from),
            because,
        }),
        _ => None,
    }
}

fn others(event: &IdleEvent) -> Vec<Ranked<'_>> {
    match &event.happening {
        Happening::Networks { networks } | Happening::NetworkSelected { others: networks, .. } => (networks
            .iter())
        .map(|listed| Ranked {
            name: cell::network_name(&listed.network),
            level_dbm: listed.level_dbm,
            because: Some(&listed.because),
        })
        .collect(),
        Happening::Camped { others, .. } | Happening::NoCell { others } => {
            others.iter().map(|loser| Ranked::cell(&loser.cell, Some(&loser.because))).collect()
        }
        _ => Vec::new(),
    }
}

/// The winner of a choice among networks or cells, if there was one, and then the others.
pub(super) fn ranking(kept: &KeptEvent) -> Option<Markup> {
    let (winner, others) = (winner(kept), others(&kept.event));
    if winner.is_none() && others.is_empty() {
        return None;
    }
    let head = html! { th { "At " (decimal(kept.event.t, 1)) " s" } th.number { "dBm" } th { "Why" } th { "Clause" } };
    let body = html! {
        @if let Some(winner) = winner { (winner.row("strong")) }
        @for other in others { (other.row("plain")) }
    };
    Some(table(TableKind::Class("ranking"), head, body))
}

pub(super) fn events(history: &History) -> Markup {
    let head = html! { th.number { "s" } th { "Event" } };
    let body = html! {
        @for kept in &history.events {
            tr { td.number.faint { (decimal(kept.event.t, 1)) } td.prose { (event(&kept.event)) } }
        }
    };
    html! {
        @if history.dropped_events > 0 { (note(&format!("The first {} events are left out.", history.dropped_events))) }
        (table(TableKind::Plain, head, body))
    }
}

/// What happened. A click shows the networks or cells that the event lists.
fn event(event: &IdleEvent) -> Markup {
    let (what, listed) = (spans(&idle::what_and_why(event)), idle::listed(event));
    if listed.is_empty() {
        return what;
    }
    html! {
        details {
            summary { (what) }
            ul { @for line in &listed { li { (spans(line)) } } }
        }
    }
}
