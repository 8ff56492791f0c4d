//! A run's level against distance.

use campon::survey::{RunSummary, Stretch};
use maud::{Markup, html};

use super::servers::Servers;
use crate::render::html::charts::plot::{Axis, Plot, Point, Size, extent, px, responsive};
use crate::render::html::parts::note;
use crate::render::report::{self, LevelClass};

/// With more stretches than this, the worst of several stands for them all.
const MOST_POINTS: usize = 500;
const HEIGHT_PIXELS: f64 = 260.0;
const MARGIN_DB: f64 = 4.0;
const STRETCHES_A_KM: f64 = 1e3 / Stretch::METRES as f64;

pub(super) fn chart(servers: &Servers, run: &RunSummary) -> Option<Markup> {
    let all = &servers.report.stretches[run.stretches.clone()];
    let stretches_a_point = all.len().div_ceil(MOST_POINTS);
    let shown: Vec<&Stretch> = all.chunks(stretches_a_point).filter_map(worst).collect();
    let threshold = f64::from(servers.report.least_dbm);
    let levels =
        shown.iter().flat_map(|stretch| [stretch.level_dbm, stretch.level_95_dbm]).flatten().map(f64::from);
    let levels = extent(levels.chain([threshold]), MARGIN_DB)?;
    let end_km = all.len() as f64 / STRETCHES_A_KM;
    let chart = responsive(|width| {
        let plot = Plot {
            x: Axis { range: 0.0..=end_km, label: "km" },
            y: Axis { range: levels.clone(), label: if run.is_estimated { "dBm, estimated" } else { "dBm" } },
            size: Size { width, height: HEIGHT_PIXELS },
        };
        let content = html! {
            (uncovered_bands(&plot, &shown, stretches_a_point as f64 / (2.0 * STRETCHES_A_KM)))
            (plot.line("threshold l0", [0.0, end_km].map(|x| Some(Point { x, y: threshold }))))
            (plot.line("ink", shown.iter().map(|stretch| point(stretch, stretch.level_95_dbm))))
            (mean_lines(&plot, &shown, servers))
        };
        Some(plot.svg("The strongest cell's level along the run", content))
    })?;
    Some(html! {
        p { (report::run_name(run)) }
        (chart)
        (note("Thick: the strongest cell's mean power, in its colour. Thin: what 95 % of its measurements exceed. Red: the holes."))
    })
}

/// A hole is worse than any level.
fn worst(stretches: &[Stretch]) -> Option<&Stretch> {
    stretches
        .iter()
        .min_by_key(|stretch| (stretch.covered != Some(false), stretch.level_95_dbm.map(|dbm| dbm as i32)))
}

fn middle_km(stretch: &Stretch) -> f64 {
    f64::from(stretch.metres + Stretch::METRES / 2) / 1e3
}

fn point(stretch: &Stretch, dbm: Option<f32>) -> Option<Point> {
    Some(Point { x: middle_km(stretch), y: dbm?.into() })
}

/// A band behind each hole, and behind what was not listened to. Each of `shown` reaches `reach_km` each way.
fn uncovered_bands(plot: &Plot, shown: &[&Stretch], reach_km: f64) -> Markup {
    let x_of = |km: f64| plot.x_of(km.clamp(0.0, *plot.x.range.end()));
    let top = plot.y_of(*plot.y.range.end());
    let bottom = plot.y_of(*plot.y.range.start());
    html! {
        @for alike in shown.chunk_by(|a, b| a.covered == b.covered).filter(|alike| alike[0].covered != Some(true)) {
            @let class = if alike[0].covered.is_none() { LevelClass::NotListenedTo } else { LevelClass::Hole };
            @let left = x_of(middle_km(alike[0]) - reach_km);
            @let right = x_of(middle_km(alike[alike.len() - 1]) + reach_km);
            rect class={ "band l" (class.index()) } x=(px(left)) y=(top.to_string())
                width=(px(right - left)) height=((bottom - top).to_string()) {}
        }
    }
}

/// The mean power in the colour of the strongest cell. Each cell's line runs on to the next one's first point.
fn mean_lines(plot: &Plot, shown: &[&Stretch], servers: &Servers) -> Markup {
    let mut lines = Vec::new();
    let mut first = 0;
    for alike in shown.chunk_by(|a, b| a.cell == b.cell) {
        let joined = shown[first..].iter().take(alike.len() + 1);
        let class = format!("mean {}", servers.class(alike[0].cell));
        lines.push(plot.line(&class, joined.map(|stretch| point(stretch, stretch.level_dbm))));
        first += alike.len();
    }
    html! { @for line in lines { (line) } }
}
