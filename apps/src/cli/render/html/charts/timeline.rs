//! The charts over time of each cell's level, and of its C2: the criterion by which a terminal ranks cells to reselect.

use campon::phy::SignalId;
use maud::{Markup, html};

use super::plot::{Axis, Plot, Point, Size, extent, responsive};
use crate::render::html::colour::colour_class;
use crate::render::html::history::{History, Measured, Moment};
use crate::render::html::parts::{Key, legend, note};

const HEIGHT_PIXELS: f64 = 230.0;
/// The room below the lowest value and above the highest.
const MARGIN_DB: f64 = 3.0;

/// What one chart shows of a cell.
struct Quantity {
    label: &'static str,
    of: fn(Measured) -> Option<f32>,
}

const LEVEL: Quantity = Quantity { label: "Level, dBm", of: |cell| Some(cell.level_dbm) };
const C2: Quantity = Quantity { label: "C2, dB", of: |cell| cell.c2 };

/// The charts of these `cells`, if any was measured. Each has the colour of its index.
pub(crate) fn timeline(history: &History, cells: &[SignalId]) -> Option<Markup> {
    let levels = responsive(|width| draw(&history.moments, cells, &LEVEL, width))?;
    let c2_chart = responsive(|width| draw(&history.moments, cells, &C2, width));
    let keys = cells
        .iter()
        .enumerate()
        .map(|(index, &id)| Key { class: colour_class(index), name: history.name_of(id).into() });
    Some(html! {
        (levels)
        @if let Some(c2_chart) = c2_chart { (c2_chart) }
        (legend(keys))
        (note("A thick line is the serving cell. A cell is drawn only while the terminal measures it."))
    })
}

fn draw(moments: &[Moment], cells: &[SignalId], quantity: &Quantity, width: f64) -> Option<Markup> {
    let points = moments.iter().flat_map(|moment| cells.iter().filter_map(|&id| point(moment, id, quantity)));
    let plot = Plot {
        x: Axis { range: extent(moments.iter().map(|moment| moment.seconds), 0.0)?, label: "seconds" },
        y: Axis { range: extent(points.map(|point| point.y), MARGIN_DB)?, label: quantity.label },
        size: Size { width, height: HEIGHT_PIXELS },
    };
    // Each cell has a thin line, and over that a thick one for the moments in which it served.
    let content = html! {
        @for (index, &id) in cells.iter().enumerate() {
            @let colour = colour_class(index);
            (plot.line(&colour, moments.iter().map(|moment| point(moment, id, quantity))))
            (plot.line(&format!("serving {colour}"), moments.iter().map(|moment| point_if_serving(moment, id, quantity))))
        }
    };
    Some(plot.svg(&format!("{} of each cell over time", quantity.label), content))
}

/// C2 is minus infinity under an infinite temporary offset, which cannot be drawn.
fn point(moment: &Moment, cell: SignalId, quantity: &Quantity) -> Option<Point> {
    let value = (quantity.of)(moment.cell(cell)?)?;
    value.is_finite().then_some(Point { x: moment.seconds, y: value.into() })
}

fn point_if_serving(moment: &Moment, cell: SignalId, quantity: &Quantity) -> Option<Point> {
    if moment.serving == Some(cell) { point(moment, cell, quantity) } else { None }
}
