//! A survey's report as KML 2.2, for Google Earth.

use campon::survey::Report;
use serde_json::Value;

use crate::render::html::escape;
use crate::render::text::{Line, plain};
use crate::render::{events, idle, report};

/// Google Earth reads a description as HTML, and so may other programs a name.
fn placemark(name: &str, description: &str, rest: &str) -> String {
    format!(
        "<Placemark><name>{}</name><description>{}</description>{rest}</Placemark>\n",
        escape(name),
        escape(&escape(description))
    )
}

fn point(object: &Value, prefix: &str) -> Option<String> {
    let [east, north] = ["longitude", "latitude"].map(|key| object[format!("{prefix}{key}")].as_f64());
    Some(format!("<Point><coordinates>{},{}</coordinates></Point>", east?, north?))
}

pub(crate) fn render(title: &str, report: &Report) -> String {
    let classes = report::classes(report);
    let style = |(index, (_, rgb)): (usize, &(String, &str))| {
        let colour = format!("ff{}{}{}", &rgb[4..], &rgb[2..4], &rgb[..2]);
        format!(
            "<Style id=\"level{index}\"><LineStyle><color>{colour}</color><width>5</width></LineStyle></Style>\n"
        )
    };
    let class_of = |stretch| report::class_of(stretch, report.least_dbm);
    let alike = report.stretches.chunk_by(|a, b| {
        (a.run, a.cell, a.covered, report::class_of(a, report.least_dbm))
            == (b.run, b.cell, b.covered, report::class_of(b, report.least_dbm))
    });
    let route = alike.map(|stretches| {
        let (first, class) = (&stretches[0], class_of(&stretches[0]));
        let path = [first.path[0]].into_iter().chain(stretches.iter().flat_map(|it| [it.path[1], it.path[2]]));
        let path: Vec<String> = path.map(|it| format!("{:.6},{:.6}", it.longitude, it.latitude)).collect();
        let cell = first.cell.map_or("no cell".into(), |cell| events::cell_name(&report.cells[cell].description));
        let line = format!("<styleUrl>#level{class}</styleUrl><LineString><tessellate>1</tessellate><coordinates>{}</coordinates></LineString>", path.join(" "));
        placemark(&classes[class].0, &format!("Run {}, from {} m: {cell}", report.runs[first.run].number, first.metres), &line)
    });
    let holes = report.holes.iter().map(|hole| report::hole(report, hole)).filter_map(|hole| {
        let description = format!("Run {}, from km {}", hole["run"], report::kilometres(&hole["metres"]));
        Some(placemark(&format!("Hole of {} m", hole["length_metres"]), &description, &point(&hole, "")?))
    });
    let cells = report.cells.iter().map(report::cell).filter_map(|cell| {
        let [best, median] = ["best_dbm", "median_dbm"].map(|key| idle::level(&cell[key], &cell, 0));
        let alert = if cell["alert"] == true { " It shows signs of being false." } else { "" };
        let description = format!(
            "Strongest here, at {best} dBm; median {median} dBm. This is not where its mast is.{alert}"
        );
        Some(placemark(&events::cell_name(&cell), &description, &point(&cell, "best_")?))
    });
    let decisions = report.decisions.iter().filter_map(|decision| {
        let Line(pieces) = events::decision(decision);
        let description: String = pieces.into_iter().map(|piece| piece.1).collect();
        Some(placemark(&plain(&decision["event"]).replace('_', " "), &description, &point(decision, "")?))
    });
    let folders = [
        ("Route", route.collect()),
        ("Holes", holes.collect()),
        ("Cells", cells.collect()),
        ("Terminal", decisions.collect::<String>()),
    ];
    let folders = folders
        .iter()
        .filter(|it| !it.1.is_empty())
        .map(|(name, marks)| format!("<Folder><name>{name}</name>\n{marks}</Folder>\n"));
    let estimates = if report::is_estimated(report) { crate::advice::ESTIMATES } else { "" };
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<kml xmlns=\"http://www.opengis.net/kml/2.2\">\n<Document><name>{}</name>\
         <description>{}</description>\n{}{}</Document>\n</kml>\n",
        escape(title),
        escape(&format!("{} {estimates}", report::summary(report))),
        classes.iter().enumerate().map(style).collect::<String>(),
        folders.collect::<String>()
    )
}
