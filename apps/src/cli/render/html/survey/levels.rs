//! A run's level against distance.

use campon::survey::{RunSummary, Stretch};

use super::super::escape;
use super::super::plot::{Plot, extent, responsive};
use super::Servers;
use crate::render::report;

/// With more stretches than this, the worst of several stands for them all.
const MOST_POINTS: usize = 500;

pub(super) fn chart(servers: &Servers, run: &RunSummary) -> Option<String> {
    let (all, least) =
        (&servers.report.stretches[run.stretches.clone()], f64::from(servers.report.least_dbm));
    let length = all.len().div_ceil(MOST_POINTS);
    let badness = |it: &&Stretch| (it.covered != Some(false), it.level_95_dbm.map(|dbm| dbm as i32));
    let shown: Vec<&Stretch> =
        all.chunks(length).filter_map(|part| part.iter().min_by_key(badness)).collect();
    let km = |stretch: &Stretch| f64::from(stretch.metres + Stretch::METRES / 2) / 1e3;
    let levels = shown.iter().flat_map(|it| [it.level_dbm, it.level_95_dbm]).flatten().map(f64::from);
    let (levels, end) = (extent(levels.chain([least]), 4.0)?, all.len() as f64 / 10.0);
    let chart = responsive(|width| {
        let unit = if run.is_estimated { "dBm, estimated" } else { "dBm" };
        let mut plot = Plot::new(0.0..=end, levels.clone(), [width, 260.0], ["km", unit]);
        let (half, top, bottom) =
            (length as f64 / 20.0, plot.y_of(*levels.end()), plot.y_of(*levels.start()));
        for alike in
            shown.chunk_by(|a, b| a.covered == b.covered).filter(|alike| alike[0].covered != Some(true))
        {
            let [left, right] = [km(alike[0]) - half, km(alike[alike.len() - 1]) + half]
                .map(|km| plot.x_of(km.clamp(0.0, end)));
            let class = usize::from(alike[0].covered.is_none());
            plot.add(format_args!(
                "<rect class=\"band l{class}\" x={left:.1} y={top} width={:.1} height={} />",
                right - left,
                bottom - top
            ));
        }
        plot.line("threshold l0", [Some((0.0, least)), Some((end, least))].into_iter());
        plot.line("ink", shown.iter().map(|it| Some((km(it), it.level_95_dbm?.into()))));
        let mut next = 0;
        for alike in shown.chunk_by(|a, b| a.cell == b.cell) {
            // Each cell's line runs on to the next one's first point.
            let joined = &shown[next..(next + alike.len() + 1).min(shown.len())];
            next += alike.len();
            plot.line(
                &format!("mean {}", servers.class(alike[0].cell)),
                joined.iter().map(|it| Some((km(it), it.level_dbm?.into()))),
            );
        }
        Some(plot.finish("The strongest cell's level along the run"))
    })?;
    Some(format!(
        "<p>{}</p>{chart}<p class=note>Thick: the strongest cell's mean power, in its colour. Thin: what 95 % of its measurements exceed. \
         Red: the holes.</p>\n",
        escape(&report::run_name(run))
    ))
}
