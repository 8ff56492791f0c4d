//! Small pieces of markup that several sections use.

use maud::{Markup, html};

use crate::render::table::Column;
use crate::render::text::{Line, Tone};

/// An entry of a legend.
#[derive(Clone, PartialEq)]
pub(super) struct Key {
    /// The class that gives it its colour.
    pub(super) class: String,
    pub(super) name: String,
}

pub(super) fn note(text: &str) -> Markup {
    html! { p.note { (text) } }
}

pub(super) fn legend(keys: impl IntoIterator<Item = Key>) -> Markup {
    html! {
        p.legend {
            @for key in keys { span { i class=(key.class) {} (key.name) } " " }
        }
    }
}

/// A line of text in its tones.
pub(super) fn spans(line: &Line) -> Markup {
    html! {
        @for (tone, text) in &line.0 { span class=(tone_class(*tone)) { (text) } }
    }
}

fn tone_class(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain => "plain",
        Tone::Strong => "strong",
        Tone::Faint => "faint",
        Tone::Good => "good",
        Tone::Bad => "bad",
    }
}

/// What sets a table apart for the style sheet and the script.
#[derive(Clone, Copy)]
pub(super) enum TableKind {
    Plain,
    Class(&'static str),
    Id(&'static str),
}

/// A table that scrolls sideways in a narrow window.
pub(super) fn table(kind: TableKind, head: Markup, body: Markup) -> Markup {
    let (class, id) = match kind {
        TableKind::Plain => (None, None),
        TableKind::Class(class) => (Some(class), None),
        TableKind::Id(id) => (None, Some(id)),
    };
    html! {
        div.scroll { table class=[class] id=[id] { thead { tr { (head) } } (body) } }
    }
}

/// The class of a column's headings and values.
pub(super) fn alignment<T>(column: &Column<T>) -> Option<&'static str> {
    column.is_numeric.then_some("number")
}

/// A row for each of `records`, if there are any. `colour_of` gives the class of a dot for the record with an index.
pub(super) fn listing<T>(
    columns: &[Column<T>],
    records: &[T],
    colour_of: impl Fn(usize) -> Option<String>,
) -> Option<Markup> {
    let head = html! {
        td {}
        @for column in columns { th class=[alignment(column)] { (column.title) } }
    };
    let body = html! {
        @for (index, record) in records.iter().enumerate() {
            tr {
                td { @if let Some(class) = colour_of(index) { i class=(class) {} } }
                @for column in columns { td class=[alignment(column)] { ((column.show)(record)) } }
            }
        }
    };
    (!records.is_empty()).then(|| table(TableKind::Plain, head, body))
}
