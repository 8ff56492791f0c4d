//! A survey's report as KML 2.2, for Google Earth.

use campon::survey::{CellSummary, Hole, Report, Stretch};

use super::report::{self, LevelClass};
use super::text::markup_safe;
use super::{cell, events};
use crate::advice;

/// Makes any text safe in an element or in a quoted attribute.
fn escape(text: &str) -> String {
    markup_safe(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// Google Earth reads a description as HTML, and so may other programs a name.
fn placemark(name: &str, description: &str, geometry: &str) -> String {
    let (name, description) = (escape(name), escape(&escape(description)));
    format!("<Placemark><name>{name}</name><description>{description}</description>{geometry}</Placemark>\n")
}

fn point(latitude: Option<f64>, longitude: Option<f64>) -> Option<String> {
    Some(format!("<Point><coordinates>{},{}</coordinates></Point>", longitude?, latitude?))
}

fn folder(name: &str, placemarks: impl Iterator<Item = String>) -> String {
    let placemarks: String = placemarks.collect();
    if placemarks.is_empty() {
        placemarks
    } else {
        format!("<Folder><name>{name}</name>\n{placemarks}</Folder>\n")
    }
}

fn style(class: LevelClass) -> String {
    // KML has a colour's opacity first, and then its blue, green and red.
    let rgb = class.rgb();
    let colour = format!("ff{}{}{}", &rgb[4..], &rgb[2..4], &rgb[..2]);
    format!(
        "<Style id=\"level{}\"><LineStyle><color>{colour}</color><width>5</width></LineStyle></Style>\n",
        class.index()
    )
}

fn are_drawn_alike(report: &Report, a: &Stretch, b: &Stretch) -> bool {
    let is_same_class = LevelClass::of(a, report) == LevelClass::of(b, report);
    a.run == b.run && a.cell == b.cell && a.covered == b.covered && is_same_class
}

/// One line along `stretches`, which are drawn alike.
fn route(report: &Report, stretches: &[Stretch]) -> String {
    let first = &stretches[0];
    let class = LevelClass::of(first, report);
    let path = first.path[..1].iter().chain(stretches.iter().flat_map(|stretch| &stretch.path[1..]));
    let path: Vec<String> =
        path.map(|place| format!("{:.6},{:.6}", place.longitude, place.latitude)).collect();
    let line = format!(
        "<styleUrl>#level{}</styleUrl><LineString><tessellate>1</tessellate><coordinates>{}</coordinates></LineString>",
        class.index(),
        path.join(" ")
    );
    let cell = report::cell_name(report, first.cell);
    placemark(
        &class.name(report),
        &format!("Run {}, from {} m: {cell}", report.runs[first.run].number, first.metres),
        &line,
    )
}

fn hole(report: &Report, hole: &Hole) -> Option<String> {
    let hole = report.hole_record(hole);
    let description = format!("Run {}, from km {}", hole.run, report::kilometres(hole.metres.into()));
    Some(placemark(
        &format!("Hole of {} m", hole.length_metres),
        &description,
        &point(hole.latitude, hole.longitude)?,
    ))
}

fn strongest_place(summary: &CellSummary) -> Option<String> {
    let cell = summary.record();
    let best = cell::level(cell.best_dbm, cell.level_estimated, 0);
    let median = cell::level(cell.median_dbm, cell.level_estimated, 0);
    let alert = if cell.alert { " It shows signs of being false." } else { "" };
    let description =
        format!("Strongest here, at {best} dBm; median {median} dBm. This is not where its mast is.{alert}");
    Some(placemark(&events::cell_name(&cell), &description, &point(cell.best_latitude, cell.best_longitude)?))
}

fn decision(decision: &campon::record::Decision) -> Option<String> {
    let name = decision.kind.name().replace('_', " ");
    Some(placemark(&name, &events::decision(decision).text(), &point(decision.latitude, decision.longitude)?))
}

pub(crate) fn render(title: &str, report: &Report) -> String {
    let lines = report.stretches.chunk_by(|a, b| are_drawn_alike(report, a, b));
    let folders = [
        folder("Route", lines.map(|stretches| route(report, stretches))),
        folder("Holes", report.holes.iter().filter_map(|each| hole(report, each))),
        folder("Cells", report.cells.iter().filter_map(strongest_place)),
        folder("Terminal", report.terminal.iter().filter_map(decision)),
    ];
    let estimates = if report::is_estimated(report) { advice::ESTIMATES } else { "" };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<kml xmlns=\"http://www.opengis.net/kml/2.2\">\n<Document><name>{}</name>\
         <description>{}</description>\n{}{}</Document>\n</kml>\n",
        escape(title),
        escape(&format!("{} {estimates}", report::summary(report))),
        LevelClass::ALL.map(style).concat(),
        folders.concat()
    )
}
