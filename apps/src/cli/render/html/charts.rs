//! The page's charts.

use campon::phy::SignalId;
use serde_json::Value;

use super::history::{History, Moment};
use super::plot::{Plot, extent, responsive};
use super::{Page, escape};
use crate::render::idle;
use crate::render::text::plain;

/// The most points that the spectrum has for each pixel of its width.
const POINTS_A_PIXEL: usize = 2;
/// The room that a channel number takes.
const LABEL_WIDTH: f64 = 26.0;
const LABEL_ROWS: usize = 3;

pub(super) fn legend(entries: impl Iterator<Item = (String, String)>) -> String {
    format!(
        "<p class=legend>{}</p>\n",
        entries
            .map(|(class, name)| format!("<span><i class={class}></i>{}</span> ", escape(&name)))
            .collect::<String>()
    )
}

fn network_legend(page: &Page) -> String {
    let examples =
        page.networks().into_iter().filter_map(|plmn| page.cells.iter().find(|cell| cell["plmn"] == plmn));
    let unread = page
        .cells
        .iter()
        .any(|cell| cell["plmn"].is_null())
        .then(|| ("unknown".into(), "network not read".into()));
    legend(examples.map(|cell| (page.colour_of(cell), idle::network_name(cell))).chain(unread))
}

pub(super) fn spectrum(page: &Page) -> Option<String> {
    let legend = if page.charted.is_empty() { network_legend(page) } else { String::new() };
    Some(responsive(|width| draw_spectrum(page, width))? + &legend)
}

fn draw_spectrum(page: &Page, width: f64) -> Option<String> {
    let highest = |part: &[(f64, f32)]| {
        (part[0].0 / 1e6, part.iter().map(|point| f64::from(point.1)).fold(f64::MIN, f64::max))
    };
    let points: Vec<(f64, f64)> = page
        .spectrum
        .chunks(page.spectrum.len().div_ceil(POINTS_A_PIXEL * width as usize).max(1))
        .map(highest)
        .collect();
    let levels = extent(points.iter().map(|point| point.1), 2.0)?;
    // Room above the peaks for the labels, and none wasted on a filter's depths.
    let (low, high) = (levels.start().max(levels.end() - 70.0), *levels.end());
    let mut plot = Plot::new(
        extent(points.iter().map(|point| point.0), 0.0)?,
        low..=high + 0.25 * (high - low),
        [width, 320.0],
        ["MHz", "dBFS/Hz"],
    );

    let (mut row_ends, mut labelled) = ([f64::MIN; LABEL_ROWS], Vec::new());
    for cell in &page.cells {
        let Some(mhz) = cell["freq_hz"].as_f64().or(cell["offset_hz"].as_f64()).map(|hz| hz / 1e6) else {
            continue;
        };
        let half_width = if cell["system"] == "gmr1" { 0.0125 } else { 0.085 };
        let (x, left, bottom) = (plot.x_of(mhz), plot.x_of(mhz - half_width), plot.y_of(low));
        // Cells that share a carrier share its label.
        let shared = labelled.iter().find(|known: &&(f64, usize)| known.0 == mhz).map(|known| known.1);
        let row = shared.or(row_ends.iter().position(|&end| end < x - LABEL_WIDTH));
        let (top, width, colour) = (
            44.0 + 13.0 * row.unwrap_or(LABEL_ROWS) as f64,
            (2.0 * (x - left)).max(1.5),
            page.colour_of(cell),
        );
        let tip = escape(&format!("{}, {}", idle::cell_name(cell), idle::network_name(cell)));
        plot.add(format_args!(
            "<rect class=\"band {colour}\" x={left:.1} y={top} width={width:.1} \
             height={:.1}><title>{tip}</title></rect>",
            bottom - top
        ));
        if let Some(row) = row.filter(|_| shared.is_none()) {
            labelled.push((mhz, row));
            row_ends[row] = x;
            plot.add(format_args!(
                "<text class=\"label {colour}\" x={x:.1} y={} text-anchor=middle>{}</text>",
                top - 3.0,
                escape(&idle::channel(cell))
            ));
        }
    }
    // Bands that were swept apart are not joined up.
    let runs = points.chunk_by(|a, b| b.0 - a.0 < 1.0);
    plot.line("ink", runs.flat_map(|run| run.iter().copied().map(Some).chain([None])));
    Some(plot.finish("The spectrum, with each cell marked in its colour"))
}

pub(super) fn beams(page: &Page) -> Option<String> {
    let note = "<p class=note>Filled: beams that were heard. Hollow: \
        other neighbours that they name, by ARFCN. A small dot is --position.</p>\n";
    Some(responsive(|width| draw_beams(page, [width, 440.0]))? + note)
}

fn draw_beams(page: &Page, size: [f64; 2]) -> Option<String> {
    let place = |object: &Value, prefix: &str| {
        object[format!("{prefix}longitude")].as_f64().zip(object[format!("{prefix}latitude")].as_f64())
    };
    let heard: Vec<(&Value, (f64, f64))> =
        page.cells.iter().filter_map(|cell| Some((cell, place(cell, "beam_")?))).collect();
    let neighbours = heard.iter().flat_map(|&(cell, centre)| {
        cell["neighbour_beams"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(move |other| Some((other, place(other, "")?, centre)))
    });
    let here = page.position.map(|position| (position.longitude, position.latitude));
    let all = || {
        heard
            .iter()
            .map(|beam| beam.1)
            .chain(neighbours.clone().map(|other| other.1))
            .chain(here.filter(|_| !heard.is_empty()))
    };
    let (east, north) = (extent(all().map(|point| point.0), 1.5)?, extent(all().map(|point| point.1), 1.0)?);
    // Both axes get the same kilometres to the pixel.
    let middle = |range: &std::ops::RangeInclusive<f64>| {
        ((range.start() + range.end()) / 2.0, (range.end() - range.start()) / 2.0)
    };
    let ((east, half_width), (north, half_height)) = (middle(&east), middle(&north));
    let stretch = Plot::aspect(size) / north.to_radians().cos().max(0.2);
    let half_height = half_height.max(half_width / stretch);
    let mut plot = Plot::new(
        east - half_height * stretch..=east + half_height * stretch,
        north - half_height..=north + half_height,
        size,
        ["degrees east", "degrees north"],
    );

    let near = |a: (f64, f64), b: (f64, f64)| (a.0 - b.0).abs() < 0.3 && (a.1 - b.1).abs() < 0.3;
    let mut drawn: Vec<(f64, f64)> = heard.iter().map(|beam| beam.1).collect();
    neighbours
        .clone()
        .for_each(|(_, point, centre)| plot.line("link", [Some(centre), Some(point)].into_iter()));
    let mut mark = |point: (f64, f64), class: &str, radius: u8, label: String| {
        let (x, y) = (plot.x_of(point.0), plot.y_of(point.1));
        plot.add(format_args!(
            "<circle class=\"{class}\" cx={x:.1} cy={y:.1} r={radius} \
             /><text class=halo x={:.1} y={:.1}>{}</text>",
            x + 10.0,
            y + 4.0,
            escape(&label)
        ));
    };
    for (other, point, _) in neighbours {
        if !drawn.iter().any(|&known| near(known, point)) {
            drawn.push(point);
            mark(point, "hollow", 4, plain(&other["arfcn"]));
        }
    }
    heard.iter().for_each(|&(cell, centre)| {
        mark(centre, &format!("dot {}", page.colour_of(cell)), 7, idle::cell_name(cell))
    });
    here.into_iter().for_each(|point| mark(point, "dot ink", 3, String::new()));
    Some(plot.finish("The centres of the spot beams and their neighbours"))
}

pub(super) fn timeline(history: &History, shown: &[SignalId]) -> Option<String> {
    let moments = &history.moments;
    let time = extent(moments.iter().map(|moment| moment.seconds), 0.0)?;

    let draw = |width: f64, label: &str, value: &dyn Fn(&Moment, SignalId) -> Option<f32>| {
        let values =
            moments.iter().flat_map(|moment| shown.iter().filter_map(|&id| value(moment, id))).map(f64::from);
        let mut plot = Plot::new(time.clone(), extent(values, 3.0)?, [width, 230.0], ["seconds", label]);
        for (index, &id) in shown.iter().enumerate() {
            let point = |moment: &Moment| {
                Some((moment.seconds, f64::from(value(moment, id).filter(|value| value.is_finite())?)))
            };
            plot.line(&format!("c{index}"), moments.iter().map(point));
            plot.line(
                &format!("serving c{index}"),
                moments.iter().map(|moment| point(moment).filter(|_| moment.serving == Some(id))),
            );
        }
        Some(plot.finish(&format!("{label} of each cell over time")))
    };
    let of = |moment: &Moment, id| moment.cells.iter().find(|cell| cell.0 == id).copied();
    let (levels, criteria) = (
        responsive(|width| draw(width, "Level, dBm", &|moment, id| Some(of(moment, id)?.1)))?,
        responsive(|width| draw(width, "C2, dB", &|moment, id| of(moment, id)?.2)),
    );
    let names = legend(
        shown.iter().enumerate().map(|(index, id)| (format!("c{index}"), history.cells[id].0.clone())),
    );
    Some(format!(
        "{levels}{}{names}<p class=note>A thick line is the serving cell. \
         A cell is drawn only while the terminal measures it.</p>\n",
        criteria.unwrap_or_default()
    ))
}
