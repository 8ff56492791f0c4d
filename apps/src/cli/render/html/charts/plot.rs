//! Axes and lines for charts in SVG.

use std::ops::RangeInclusive;

use maud::{Markup, html};

/// A chart is drawn for a wide window and for a narrow one, since scaling it would shrink its text.
const WIDE_PIXELS: f64 = 960.0;
const NARROW_PIXELS: f64 = 460.0;
/// The room around the area inside the axes.
const LEFT_MARGIN: f64 = 44.0;
const RIGHT_MARGIN: f64 = 16.0;
const TOP_MARGIN: f64 = 24.0;
const BOTTOM_MARGIN: f64 = 40.0;
/// About how far apart the lines of the grid are.
const X_TICK_PIXELS: f64 = 75.0;
const Y_TICK_PIXELS: f64 = 50.0;

/// A point in the units of a chart's axes.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

pub(crate) struct Axis<'a> {
    pub(crate) range: RangeInclusive<f64>,
    pub(crate) label: &'a str,
}

/// A chart's size in pixels.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub(crate) width: f64,
    pub(crate) height: f64,
}

/// A chart's axes, which turn its units into pixels.
pub(crate) struct Plot<'a> {
    pub(crate) x: Axis<'a>,
    pub(crate) y: Axis<'a>,
    pub(crate) size: Size,
}

struct Tick {
    value: f64,
    text: String,
}

/// A position in pixels, as an attribute has it.
pub(crate) fn px(pixels: f64) -> String {
    format!("{pixels:.1}")
}

/// What `draw` makes for each width. The style sheet shows one.
pub(crate) fn responsive(draw: impl Fn(f64) -> Option<Markup>) -> Option<Markup> {
    let (wide, narrow) = (draw(WIDE_PIXELS)?, draw(NARROW_PIXELS)?);
    Some(html! { div.for-wide { (wide) } div.for-narrow { (narrow) } })
}

/// The range of the finite `values`, with `margin` on each side, unless that is empty.
pub(crate) fn extent(values: impl Iterator<Item = f64>, margin: f64) -> Option<RangeInclusive<f64>> {
    let mut lowest = f64::INFINITY;
    let mut highest = f64::NEG_INFINITY;
    for value in values.filter(|value| value.is_finite()) {
        lowest = lowest.min(value);
        highest = highest.max(value);
    }
    (lowest - margin < highest + margin).then_some(lowest - margin..=highest + margin)
}

impl Axis<'_> {
    /// About `count` round values within its range.
    fn ticks(&self, count: f64) -> Vec<Tick> {
        let rough = (self.range.end() - self.range.start()) / count;
        let decade = 10f64.powf(rough.log10().floor());
        let step =
            decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let indices = (self.range.start() / step).ceil() as i64..=(self.range.end() / step).floor() as i64;
        indices
            .map(|index| index as f64 * step)
            .map(|value| Tick { value, text: format!("{value:.decimals$}") })
            .collect()
    }

    /// How far along it `value` is, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        (value - self.range.start()) / (self.range.end() - self.range.start())
    }
}

impl Size {
    /// The width over the height of the area inside the axes.
    pub(super) fn aspect(self) -> f64 {
        self.inner_width() / self.inner_height()
    }

    fn inner_width(self) -> f64 {
        self.width - LEFT_MARGIN - RIGHT_MARGIN
    }

    fn inner_height(self) -> f64 {
        self.height - TOP_MARGIN - BOTTOM_MARGIN
    }
}

impl Plot<'_> {
    pub(crate) fn x_of(&self, x: f64) -> f64 {
        LEFT_MARGIN + self.x.share(x) * self.size.inner_width()
    }

    /// A value beyond the axis is drawn at its end.
    pub(crate) fn y_of(&self, y: f64) -> f64 {
        self.size.height - BOTTOM_MARGIN - self.y.share(y).clamp(0.0, 1.0) * self.size.inner_height()
    }

    /// A line through `points`, broken wherever there is none.
    pub(crate) fn line(&self, class: &str, points: impl IntoIterator<Item = Option<Point>>) -> Markup {
        let mut path = String::new();
        let mut is_joined = false;
        for point in points {
            if let Some(Point { x, y }) = point {
                let (x, y) = (px(self.x_of(x)), px(self.y_of(y)));
                // A step of no length makes a point that stands alone show as a dot.
                path += &if is_joined { format!("L{x} {y}") } else { format!("M{x} {y}h0") };
            }
            is_joined = point.is_some();
        }
        html! { path class={ "line " (class) } d=(path) {} }
    }

    /// The whole chart, with `content` over its grid. The `description` is for those who cannot see it.
    pub(crate) fn svg(&self, description: &str, content: Markup) -> Markup {
        let Size { width, height } = self.size;
        let right = width - RIGHT_MARGIN;
        let bottom = height - BOTTOM_MARGIN;
        html! {
            svg viewBox=(format!("0 0 {width} {height}")) role="img" aria-label=(description) {
                @for tick in self.x.ticks(width / X_TICK_PIXELS) {
                    @let x = px(self.x_of(tick.value));
                    path.grid d=(format!("M{x} {TOP_MARGIN}V{bottom}")) {}
                    text x=(x) y=((bottom + 16.0).to_string()) text-anchor="middle" { (tick.text) }
                }
                @for tick in self.y.ticks(height / Y_TICK_PIXELS) {
                    @let y = self.y_of(tick.value);
                    path.grid d=(format!("M{LEFT_MARGIN} {}H{right}", px(y))) {}
                    text x=((LEFT_MARGIN - 6.0).to_string()) y=(px(y + 4.0)) text-anchor="end" { (tick.text) }
                }
                text x=(right.to_string()) y=((height - 4.0).to_string()) text-anchor="end" { (self.x.label) }
                text x="0" y="12" { (self.y.label) }
                (content)
            }
        }
    }
}
