//! The chart of the spectrum. Each cell is a coloured band at its frequency, with its channel number above.
//! Other signals are shaded, with their kind along the foot.

use campon::phy::{Occupant, System};
use maud::{Markup, html};

use super::plot::{Axis, Plot, Point, Size, extent, px, responsive};
use crate::record::cell::CellRecord;
use crate::render::cell;
use crate::render::html::colour::{NO_COLOUR, Palette};
use crate::render::html::page::{OtherSignal, Page, PageCell, SpectrumPoint};
use crate::render::html::parts::{Key, legend};

const HEIGHT_PIXELS: f64 = 320.0;
/// A spectrum with more points than this for each pixel is thinned.
const POINTS_A_PIXEL: usize = 2;
/// The room below the lowest level and above the highest.
const MARGIN_DB: f64 = 2.0;
/// What lies further than this below the top is only a filter's stop band, and is drawn at the bottom.
const MAX_RANGE_DB: f64 = 70.0;
/// The axis is longer by this share, to leave room for the labels above the peaks.
const LABEL_ROOM_SHARE: f64 = 0.25;
/// Points that are this far apart belong to bands that were swept apart, and are not joined.
const GAP_MHZ: f64 = 1.0;

/// Half the width of the band that marks a GSM cell, and a spot beam.
const CELL_HALF_WIDTH_MHZ: f64 = 0.085;
const BEAM_HALF_WIDTH_MHZ: f64 = 0.0125;
const MIN_BAND_PIXELS: f64 = 1.5;
/// Labels that would overlap go into lower rows. One that fits in none is left out.
const LABEL_ROWS: usize = 3;
const LABEL_WIDTH_PIXELS: f64 = 26.0;
const LABEL_ROW_PIXELS: f64 = 13.0;
/// Where a band begins whose label is in the first row.
const FIRST_BAND_TOP_PIXELS: f64 = 44.0;
/// How far a label stands above its band.
const LABEL_LIFT_PIXELS: f64 = 3.0;
/// The height of the strip that shows the kind of another signal, and about the width of a letter in it.
const STRIP_PIXELS: f64 = 14.0;
const LETTER_PIXELS: f64 = 7.0;

/// The chart, if the page has a spectrum. Where colours stand for networks, their legend follows.
pub(crate) fn spectrum(page: &Page, palette: &Palette) -> Option<Markup> {
    let chart = responsive(|width| draw(page, palette, width))?;
    Some(html! {
        (chart)
        @if let Palette::ByNetwork(networks) = palette {
            @let examples = networks.iter().filter_map(|&plmn| first_cell_of(page, Some(plmn)));
            @let keys = examples.map(|cell| Key { class: palette.class_of(cell), name: cell::network_name(&cell.broadcast().network) });
            @let unread = first_cell_of(page, None).map(|_| Key { class: NO_COLOUR.into(), name: "network not read".into() });
            (legend(keys.chain(unread)))
        }
        @if !page.others.is_empty() {
            @let kinds = Occupant::ALL.iter().filter(|&&kind| page.others.iter().any(|other| other.occupant == kind));
            (legend(kinds.map(|&kind| Key { class: kind.name().into(), name: meaning(kind).into() })))
        }
    })
}

fn first_cell_of(page: &Page, network: Option<campon::l2::identity::Plmn>) -> Option<&PageCell> {
    page.cells.iter().find(|cell| cell.broadcast().network.plmn == network)
}

fn draw(page: &Page, palette: &Palette, width: f64) -> Option<Markup> {
    let points = thinned(&page.spectrum, POINTS_A_PIXEL * width as usize);
    let levels = extent(points.iter().map(|point| point.y), MARGIN_DB)?;
    let highest = *levels.end();
    let lowest = levels.start().max(highest - MAX_RANGE_DB);
    let plot = Plot {
        x: Axis { range: extent(points.iter().map(|point| point.x), 0.0)?, label: "MHz" },
        y: Axis { range: lowest..=highest + LABEL_ROOM_SHARE * (highest - lowest), label: "dBFS/Hz" },
        size: Size { width, height: HEIGHT_PIXELS },
    };
    let mut labels = Labels::default();
    let content = html! {
        @for other in &page.others { (shading(&plot, other)) }
        @for cell in &page.cells {
            @if let Some(mhz) = megahertz(cell) { (marker(&plot, cell, mhz, &palette.class_of(cell), &mut labels)) }
        }
        (plot.line("ink", broken_at_gaps(&points)))
    };
    Some(plot.svg("The spectrum, with each cell marked in its colour", content))
}

/// The spectrum in megahertz, with no more than `max_points`. Each point has the highest level of those that it
/// stands for, so no peak is lost.
fn thinned(spectrum: &[SpectrumPoint], max_points: usize) -> Vec<Point> {
    let mut points = Vec::new();
    for group in spectrum.chunks(spectrum.len().div_ceil(max_points).max(1)) {
        let highest = group.iter().map(|point| f64::from(point.dbfs_per_hz)).fold(f64::MIN, f64::max);
        points.push(Point { x: group[0].hz / 1e6, y: highest });
    }
    points
}

fn broken_at_gaps(points: &[Point]) -> impl Iterator<Item = Option<Point>> {
    let bands = points.chunk_by(|a, b| b.x - a.x < GAP_MHZ);
    bands.flat_map(|band| band.iter().copied().map(Some).chain([None]))
}

/// Where a cell is on the chart. If a recording's frequency is unknown, the chart has offsets from its centre.
fn megahertz(cell: &PageCell) -> Option<f64> {
    let channel = cell.channel();
    let hz = channel.freq_hz.map(|hz| hz as f64).or(channel.offset_hz.map(f64::from))?;
    Some(hz / 1e6)
}

fn meaning(occupant: Occupant) -> &'static str {
    match occupant {
        Occupant::Gsm => "GSM with no BCCH",
        Occupant::Lte => "LTE",
        Occupant::Wideband => "wideband, such as UMTS",
        _ => "narrowband, such as NB-IoT",
    }
}

/// The shading of another signal, and its strip at the foot, with its kind if there is room for that.
fn shading(plot: &Plot, other: &OtherSignal) -> Markup {
    let x_of = |hz: f64| plot.x_of((hz / 1e6).clamp(*plot.x.range.start(), *plot.x.range.end()));
    let left = x_of(other.hz.start);
    let width = (x_of(other.hz.end) - left).max(MIN_BAND_PIXELS);
    let (top, bottom) = (plot.y_of(*plot.y.range.end()), plot.y_of(*plot.y.range.start()));
    let label = match other.occupant {
        Occupant::Gsm => "GSM",
        Occupant::Lte => "LTE",
        kind => kind.name(),
    };
    html! {
        g class=(other.occupant.name()) {
            title { (meaning(other.occupant)) (format!(", {:.1} to {:.1} MHz", other.hz.start / 1e6, other.hz.end / 1e6)) }
            rect.shade x=(px(left)) y=(px(top)) width=(px(width)) height=(px(bottom - top)) {}
            rect.band x=(px(left)) y=(px(bottom - STRIP_PIXELS)) width=(px(width)) height=(px(STRIP_PIXELS)) {}
            @if width > LETTER_PIXELS * label.len() as f64 {
                text.label.halo x=(px(left + width / 2.0)) y=(px(bottom - LABEL_LIFT_PIXELS)) text-anchor="middle" { (label) }
            }
        }
    }
}

/// A cell's band, which reaches from its label's row down to the axis; and its label, if it gets one.
fn marker(plot: &Plot, cell: &PageCell, mhz: f64, colour: &str, labels: &mut Labels) -> Markup {
    let is_beam = cell.channel().system == Some(System::Gmr1);
    let centre = plot.x_of(mhz);
    let left = plot.x_of(mhz - if is_beam { BEAM_HALF_WIDTH_MHZ } else { CELL_HALF_WIDTH_MHZ });
    let width = (2.0 * (centre - left)).max(MIN_BAND_PIXELS);
    let placement = labels.place(mhz, centre);
    let top = FIRST_BAND_TOP_PIXELS + LABEL_ROW_PIXELS * placement.row as f64;
    let bottom = plot.y_of(*plot.y.range.start());
    html! {
        rect class={ "band " (colour) } x=(px(left)) y=(top.to_string()) width=(px(width)) height=(px(bottom - top)) {
            title { (cell::name(cell)) ", " (cell::network_name(&cell.broadcast().network)) }
        }
        @if placement.has_own_label {
            text class={ "label " (colour) } x=(px(centre)) y=((top - LABEL_LIFT_PIXELS).to_string()) text-anchor="middle" {
                (cell::arfcn(cell))
            }
        }
    }
}

/// The labels that have been placed so far. Cells come in order of frequency, so each row fills from left to right.
#[derive(Default)]
struct Labels {
    placed: Vec<Label>,
}

struct Label {
    mhz: f64,
    x_pixels: f64,
    row: usize,
}

struct Placement {
    /// The row that the cell's band reaches up to. If no row has room, it is the one below the last.
    row: usize,
    has_own_label: bool,
}

impl Labels {
    /// Finds the highest row that has room for a label at `x_pixels`. Cells on one carrier share the first one's label.
    fn place(&mut self, mhz: f64, x_pixels: f64) -> Placement {
        if let Some(shared) = self.placed.iter().find(|label| label.mhz == mhz) {
            return Placement { row: shared.row, has_own_label: false };
        }
        match (0..LABEL_ROWS).find(|&row| self.has_room(row, x_pixels)) {
            Some(row) => {
                self.placed.push(Label { mhz, x_pixels, row });
                Placement { row, has_own_label: true }
            }
            None => Placement { row: LABEL_ROWS, has_own_label: false },
        }
    }

    fn has_room(&self, row: usize, x_pixels: f64) -> bool {
        let last = self.placed.iter().rfind(|label| label.row == row);
        last.is_none_or(|last| last.x_pixels < x_pixels - LABEL_WIDTH_PIXELS)
    }
}
