//! The page's tables.

use serde_json::Value;

use super::history::History;
use super::{Page, escape};
use crate::render::idle;
use crate::render::text::{Column, Line, Tone, decimal, plain};

pub(super) fn table(attributes: &str, head: &str, body: &str) -> String {
    format!("<div class=scroll><table {attributes}>\n<thead><tr>{head}</tr></thead>\n{body}</table></div>\n")
}

pub(super) fn spans(line: &Line) -> String {
    let class = |tone| match tone {
        Tone::Plain => "plain",
        Tone::Strong => "strong",
        Tone::Faint => "faint",
        Tone::Good => "good",
        Tone::Bad => "bad",
    };
    line.0
        .iter()
        .map(|(tone, text)| format!("<span class={}>{}</span>", class(*tone), escape(text)))
        .collect()
}

/// A row for each of `results`, with a dot if there is a colour for its place among them.
pub(super) fn listing(
    columns: &[Column],
    results: &[Value],
    colour_of: impl Fn(usize) -> Option<usize>,
) -> Option<String> {
    let cells = |tag: &str, text: &dyn Fn(&Column) -> String| -> String {
        let class = |column: &Column| if column.is_numeric { " class=number" } else { "" };
        columns
            .iter()
            .map(|column| format!("<{tag}{}>{}</{tag}>", class(column), escape(&text(column))))
            .collect()
    };
    let row = |(place, result): (usize, &Value)| {
        let dot = colour_of(place).map_or(String::new(), |colour| format!("<i class=c{colour}></i>"));
        format!("<tr><td>{dot}</td>{}</tr>\n", cells("td", &|column| (column.show)(result)))
    };
    let head = format!("<td></td>{}", cells("th", &|column| column.title.into()));
    results.first().map(|_| table("", &head, &results.iter().enumerate().map(row).collect::<String>()))
}

pub(super) fn verdict(summary: &Value) -> String {
    let rows = idle::summary_rows(summary)
        .into_iter()
        .map(|(label, line)| format!("<dt>{label}</dt><dd>{}</dd>\n", spans(&line)));
    format!("<dl class=verdict>\n{}</dl>\n", rows.collect::<String>())
}

/// Each cell is a body of two rows: its line, and all its fields, which a click shows.
pub(super) fn cells(page: &Page) -> Option<String> {
    page.cells.first()?;
    let has = |system: &str| page.cells.iter().any(|cell| cell["system"] == system);
    let is_filled =
        |column: &&Column| page.cells.iter().any(|cell| !["", "?"].contains(&(column.show)(cell).as_str()));
    let name = page.cells[0].get("name").map(|_| &idle::NAME_COLUMN);
    let columns: Vec<_> = name
        .into_iter()
        .chain(idle::cell_columns(has("gsm"), has("gmr1"), page.position.is_some()).filter(is_filled))
        .collect();
    let class = |numeric| if numeric { " class=number" } else { "" };
    let head: String = columns
        .iter()
        .map(|column| format!("<th{}><button>{}</button></th>", class(column.is_numeric), column.title))
        .collect();
    let body = page.cells.iter().map(|cell| {
        let values: String = columns
            .iter()
            .map(|column| format!("<td{}>{}</td>", class(column.is_numeric), escape(&(column.show)(cell))))
            .collect();
        let known = cell.as_object().into_iter().flatten().filter(|entry| !entry.1.is_null());
        let field = |(key, value): (&String, &Value)| {
            let text = Some(plain(value)).filter(|text| !text.is_empty()).unwrap_or("none".into());
            format!(
                "<div{}><dt>{}</dt><dd>{}</dd></div>",
                if text.len() > 24 { " class=wide" } else { "" },
                escape(key),
                escape(&text)
            )
        };
        format!(
            "<tbody><tr class=cell tabindex=0 aria-expanded=false><td><i \
             class={}></i></td>{values}</tr>\n<tr hidden><td colspan={}><dl \
             class=fields>{}</dl></td></tr></tbody>\n",
            page.colour_of(cell),
            columns.len() + 1,
            known.map(field).collect::<String>()
        )
    });
    Some(
        table("id=cells", &format!("<td></td>{head}"), &body.collect::<String>())
            + "<p class=note>Click a heading to sort, or a cell for all that it broadcasts.</p>\n",
    )
}

pub(super) fn barring(page: &Page) -> Option<String> {
    let read: Vec<&Value> = page.cells.iter().filter(|cell| cell["barred_classes"].is_array()).collect();
    let bars = |cell: &&Value| cell["cell_barred"] == true || !cell["barred_classes"][0].is_null();
    read.first()?;
    if !read.iter().any(bars) {
        return Some("<p>No cell bars anything.</p>\n".into());
    }
    let classes: String = (0..16).map(|class| format!("<th>{class}</th>")).collect();
    let mark = |barred: bool| {
        if barred { "<td class=barred title=barred>×</td>" } else { "<td title=open>·</td>" }
    };
    let rows = read.iter().copied().filter(bars).map(|cell| {
        let marks: String = (0..16)
            .map(|class| {
                mark(cell["barred_classes"].as_array().is_some_and(|all| all.contains(&class.into())))
            })
            .collect();
        let name = escape(&format!("{}, {}", idle::cell_name(cell), plain(&cell["plmn"])));
        format!(
            "<tr><th><i class={}></i>{name}</th>{}{marks}</tr>\n",
            page.colour_of(cell),
            mark(cell["cell_barred"] == true)
        )
    });
    let note = "<p class=note>Class 10 is emergency calls; 11 to 15 are special \
        subscribers. Cells that bar nothing are left out.</p>\n";
    Some(table("class=matrix", &format!("<td></td><th>Cell</th>{classes}"), &rows.collect::<String>()) + note)
}

/// The winner of a choice among networks or cells, if there was one, and then the others.
pub(super) fn ranking(event: &Value) -> Option<String> {
    let row = |subject: &Value, why: &Value, class: &str| {
        let name = if subject.get("arfcn").is_some() {
            format!("{}, {}", idle::cell_name(subject), plain(&subject["plmn"]))
        } else {
            idle::network_name(subject)
        };
        let level = subject["level_dbm"].as_f64().map_or(String::new(), |dbm| format!("{dbm:.0}"));
        let [name, reason, clause] =
            [name, plain(&why["reason"]), plain(&why["clause"])].map(|text| escape(&text));
        format!(
            "<tr class={class}><td>{name}</td><td class=number>{level}</td><td \
             class=prose>{reason}</td><td class=faint>{clause}</td></tr>\n"
        )
    };
    let winner = Some(event.get("cell").unwrap_or(event))
        .filter(|subject| !subject["plmn"].is_null())
        .map(|subject| row(subject, event, "strong"));
    let others = event
        .get("networks")
        .unwrap_or(&event["others"])
        .as_array()?
        .iter()
        .map(|other| row(other, other, "plain"));
    let body = Some(winner.into_iter().chain(others).collect::<String>()).filter(|body| !body.is_empty())?;
    Some(table(
        "class=ranking",
        &format!(
            "<th>At {} s</th><th class=number>dBm</th><th>Why</th><th>Clause</th>",
            decimal(&event["t"], 1)
        ),
        &body,
    ))
}

pub(super) fn events(history: &History) -> String {
    let entry = |event: &Value| {
        let lines = idle::event(event);
        let what = spans(&Line(lines[0].0[1..].to_vec()));
        let others: String = lines[1..].iter().map(|line| format!("<li>{}</li>", spans(line))).collect();
        let what = if others.is_empty() {
            what
        } else {
            format!("<details><summary>{what}</summary><ul>{others}</ul></details>")
        };
        format!(
            "<tr><td class=\"number faint\">{}</td><td class=prose>{what}</td></tr>\n",
            decimal(&event["t"], 1)
        )
    };
    let note = if history.dropped_events > 0 {
        format!("<p class=note>The first {} events are left out.</p>\n", history.dropped_events)
    } else {
        String::new()
    };
    note + &table(
        "",
        "<th class=number>s</th><th>Event</th>",
        &history.events.iter().map(entry).collect::<String>(),
    )
}
