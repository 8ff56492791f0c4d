//! The map of spot beams: the centre of each beam that was heard, with a line to each neighbour that it names.

use std::ops::RangeInclusive;

use campon::l2::Position;
use maud::{Markup, html};

use super::plot::{Axis, Plot, Point, Size, extent, px, responsive};
use crate::record::cell::CellRecord;
use crate::render::cell;
use crate::render::html::colour::Palette;
use crate::render::html::page::{Page, PageCell};
use crate::render::html::parts::note;

const HEIGHT_PIXELS: f64 = 440.0;
/// The least room around the outermost points.
const LONGITUDE_MARGIN_DEGREES: f64 = 1.5;
const LATITUDE_MARGIN_DEGREES: f64 = 1.0;
/// Near the poles a degree of longitude is drawn as at least this share of a degree of latitude.
const MIN_LONGITUDE_SCALE: f64 = 0.2;
/// Beams give their neighbours' centres only roughly. Two that are closer than this, both ways, are one beam.
const SAME_BEAM_DEGREES: f64 = 0.3;
const HEARD_RADIUS_PIXELS: u8 = 7;
const NEIGHBOUR_RADIUS_PIXELS: u8 = 4;
const RECEIVER_RADIUS_PIXELS: u8 = 3;
/// Where a label starts, from the centre of its dot.
const LABEL_RIGHT_PIXELS: f64 = 10.0;
const LABEL_DOWN_PIXELS: f64 = 4.0;

struct HeardBeam<'a> {
    cell: &'a PageCell,
    centre: Position,
}

/// A beam as a heard one names it.
struct Neighbour {
    arfcn: u16,
    centre: Position,
    /// The centre of the beam that names it.
    named_from: Position,
}

struct Map<'a> {
    heard: Vec<HeardBeam<'a>>,
    neighbours: Vec<Neighbour>,
    receiver: Option<Position>,
}

/// The map, if any beam has given its centre.
pub(crate) fn beams(page: &Page, palette: &Palette) -> Option<Markup> {
    let map = Map::of(page)?;
    let chart = responsive(|width| map.draw(palette, Size { width, height: HEIGHT_PIXELS }))?;
    Some(html! {
        (chart)
        (note("Filled: beams that were heard. Hollow: other neighbours that they name, by ARFCN. A small dot is --position."))
    })
}

impl<'a> Map<'a> {
    fn of(page: &'a Page) -> Option<Self> {
        let mut map = Self { heard: Vec::new(), neighbours: Vec::new(), receiver: page.position };
        for cell in &page.cells {
            let Some(beam) = &cell.broadcast().beam else { continue };
            let Some(own_centre) = beam.centre() else { continue };
            map.heard.push(HeardBeam { cell, centre: own_centre });
            for neighbour in beam.neighbour_beams.iter().flatten() {
                if let Some(centre) = neighbour.centre() {
                    map.neighbours.push(Neighbour { arfcn: neighbour.arfcn, centre, named_from: own_centre });
                }
            }
        }
        (!map.heard.is_empty()).then_some(map)
    }

    fn draw(&self, palette: &Palette, size: Size) -> Option<Markup> {
        let plot = self.axes(size)?;
        let content = html! {
            @for neighbour in &self.neighbours {
                (plot.line("link", [Some(point(neighbour.named_from)), Some(point(neighbour.centre))]))
            }
            @for neighbour in self.unheard_neighbours() {
                (dot(&plot, neighbour.centre, "hollow", NEIGHBOUR_RADIUS_PIXELS, &neighbour.arfcn.to_string()))
            }
            @for beam in &self.heard {
                @let class = format!("dot {}", palette.class_of(beam.cell));
                (dot(&plot, beam.centre, &class, HEARD_RADIUS_PIXELS, &cell::name(beam.cell)))
            }
            @if let Some(receiver) = self.receiver { (dot(&plot, receiver, "dot ink", RECEIVER_RADIUS_PIXELS, "")) }
        };
        Some(plot.svg("The centres of the spot beams and their neighbours", content))
    }

    /// Axes that hold every point, and give a kilometre as many pixels eastwards as northwards.
    fn axes(&self, size: Size) -> Option<Plot<'static>> {
        let heard = self.heard.iter().map(|beam| beam.centre);
        let places =
            heard.chain(self.neighbours.iter().map(|neighbour| neighbour.centre)).chain(self.receiver);
        let longitudes = extent(places.clone().map(|place| place.longitude), LONGITUDE_MARGIN_DEGREES)?;
        let latitudes = extent(places.map(|place| place.latitude), LATITUDE_MARGIN_DEGREES)?;

        // A degree of longitude is shorter than one of latitude, so the chart spans more of them.
        let longitude_scale = middle(&latitudes).to_radians().cos().max(MIN_LONGITUDE_SCALE);
        let longitudes_per_latitude = size.aspect() / longitude_scale;
        let half_height = half_length(&latitudes).max(half_length(&longitudes) / longitudes_per_latitude);
        Some(Plot {
            x: Axis {
                range: around(middle(&longitudes), half_height * longitudes_per_latitude),
                label: "degrees east",
            },
            y: Axis { range: around(middle(&latitudes), half_height), label: "degrees north" },
            size,
        })
    }

    /// The neighbours that were not heard themselves, each once.
    fn unheard_neighbours(&self) -> Vec<&Neighbour> {
        let mut taken: Vec<Position> = self.heard.iter().map(|beam| beam.centre).collect();
        let mut unheard = Vec::new();
        for neighbour in &self.neighbours {
            if !taken.iter().any(|&centre| is_same_beam(centre, neighbour.centre)) {
                taken.push(neighbour.centre);
                unheard.push(neighbour);
            }
        }
        unheard
    }
}

fn is_same_beam(a: Position, b: Position) -> bool {
    (a.longitude - b.longitude).abs() < SAME_BEAM_DEGREES
        && (a.latitude - b.latitude).abs() < SAME_BEAM_DEGREES
}

fn point(place: Position) -> Point {
    Point { x: place.longitude, y: place.latitude }
}

/// A circle at `place`, with a `label` to its right.
fn dot(plot: &Plot, place: Position, class: &str, radius: u8, label: &str) -> Markup {
    let x = plot.x_of(place.longitude);
    let y = plot.y_of(place.latitude);
    html! {
        circle class=(class) cx=(px(x)) cy=(px(y)) r=(radius) {}
        text.halo x=(px(x + LABEL_RIGHT_PIXELS)) y=(px(y + LABEL_DOWN_PIXELS)) { (label) }
    }
}

fn middle(range: &RangeInclusive<f64>) -> f64 {
    (range.start() + range.end()) / 2.0
}

fn half_length(range: &RangeInclusive<f64>) -> f64 {
    (range.end() - range.start()) / 2.0
}

fn around(middle: f64, half_length: f64) -> RangeInclusive<f64> {
    middle - half_length..=middle + half_length
}
