//! Axes for the page's charts.

use std::fmt::Write;
use std::ops::RangeInclusive;

/// A chart is drawn for a wide window and for a narrow one, since scaling it would shrink its text.
const WIDTHS: [(&str, f64); 2] = [("for-wide", 960.0), ("for-narrow", 460.0)];
/// Left, right, top and bottom.
const MARGINS: [f64; 4] = [44.0, 16.0, 24.0, 40.0];

/// An SVG chart that is being drawn.
pub(super) struct Plot {
    x: RangeInclusive<f64>,
    y: RangeInclusive<f64>,
    width: f64,
    height: f64,
    pub(super) svg: String,
}

/// What `draw` makes for each width. The style sheet shows one.
pub(super) fn responsive(draw: impl Fn(f64) -> Option<String>) -> Option<String> {
    WIDTHS
        .iter()
        .map(|&(class, width)| Some(format!("<div class={class}>{}</div>\n", draw(width)?)))
        .collect()
}

/// The range of `values`, with `margin` on each side.
pub(super) fn extent(values: impl Iterator<Item = f64>, margin: f64) -> Option<RangeInclusive<f64>> {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    Some(low - margin..=high + margin).filter(|range| range.start() < range.end())
}

/// About `count` round values within `range`, each with its text.
fn ticks(range: &RangeInclusive<f64>, count: f64) -> impl Iterator<Item = (f64, String)> + use<> {
    let rough = (range.end() - range.start()) / count;
    let decade = 10f64.powf(rough.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= rough).unwrap_or(10.0);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    ((range.start() / step).ceil() as i64..=(range.end() / step).floor() as i64)
        .map(move |index| (index as f64 * step, format!("{:.decimals$}", index as f64 * step)))
}

impl Plot {
    /// Draws the grid. The labels are campon's own text.
    pub(super) fn new(
        x: RangeInclusive<f64>,
        y: RangeInclusive<f64>,
        [width, height]: [f64; 2],
        labels: [&str; 2],
    ) -> Self {
        let mut plot = Self { x, y, width, height, svg: String::new() };
        let [left, right, top, bottom] = [MARGINS[0], width - MARGINS[1], MARGINS[2], height - MARGINS[3]];
        for (value, text) in ticks(&plot.x, width / 75.0) {
            let at = plot.x_of(value);
            plot.add(format_args!(
                "<path class=grid d=\"M{at:.1} {top}V{bottom}\"/><text x={at:.1} \
                 y={} text-anchor=middle>{text}</text>",
                bottom + 16.0
            ));
        }
        for (value, text) in ticks(&plot.y, height / 50.0) {
            let at = plot.y_of(value);
            plot.add(format_args!(
                "<path class=grid d=\"M{left} {at:.1}H{right}\"/><text x={} \
                 y={:.1} text-anchor=end>{text}</text>",
                left - 6.0,
                at + 4.0
            ));
        }
        plot.add(format_args!(
            "<text x={right} y={} text-anchor=end>{}</text><text x=0 y=12>{}</text>",
            height - 4.0,
            labels[0],
            labels[1]
        ));
        plot
    }

    /// The width over the height of the area inside the axes.
    pub(super) fn aspect([width, height]: [f64; 2]) -> f64 {
        (width - MARGINS[0] - MARGINS[1]) / (height - MARGINS[2] - MARGINS[3])
    }

    pub(super) fn x_of(&self, x: f64) -> f64 {
        MARGINS[0]
            + (x - self.x.start()) / (self.x.end() - self.x.start()) * (self.width - MARGINS[0] - MARGINS[1])
    }

    pub(super) fn y_of(&self, y: f64) -> f64 {
        let share = ((y - self.y.start()) / (self.y.end() - self.y.start())).clamp(0.0, 1.0);
        self.height - MARGINS[3] - share * (self.height - MARGINS[2] - MARGINS[3])
    }

    pub(super) fn add(&mut self, svg: std::fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = self.svg.write_fmt(svg);
    }

    /// A line through `points`, broken wherever there is none.
    pub(super) fn line(&mut self, class: &str, points: impl Iterator<Item = Option<(f64, f64)>>) {
        let mut joined = false;
        let steps = points.filter_map(|point| {
            let verb = if std::mem::replace(&mut joined, point.is_some()) { "L" } else { "M" };
            point.map(|(x, y)| {
                format!(
                    "{verb}{:.1} {:.1}{}",
                    self.x_of(x),
                    self.y_of(y),
                    if verb == "M" { "h0" } else { "" }
                )
            })
        });
        let path: String = steps.collect();
        self.add(format_args!("<path class=\"line {class}\" d=\"{path}\"/>"));
    }

    pub(super) fn finish(self, description: &str) -> String {
        format!(
            "<svg viewBox=\"0 0 {} {}\" role=img aria-label=\"{description}\">{}</svg>",
            self.width, self.height, self.svg
        )
    }
}
