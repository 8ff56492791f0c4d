//! Whether each stretch is covered. A hole is claimed only where every channel that could have filled it was listened to.

use std::collections::BTreeSet;
use std::ops::Range;

use campon_phy::Arfcn;

use crate::survey::report::route::Routes;
use crate::survey::report::{CellSummary, Hole, Stretch};
use crate::survey::route::mean_db;

/// The share of a stretch's measurements that may be below its level.
const OUTAGE: f32 = 0.05;
/// The cells that could cover a stretch are those heard within so many stretches that have any, each way.
const REACH: usize = 10;

/// A measurement.
#[derive(Clone, Copy)]
pub(in crate::survey) struct Sample {
    pub(in crate::survey) point: u32,
    pub(in crate::survey) cell: u32,
    pub(in crate::survey) dbm: f32,
    pub(in crate::survey) bursts: f32,
}

/// What was listened to and heard in a stretch.
#[derive(Clone, Default)]
struct Evidence {
    points: Range<usize>,
    channels: Vec<Arfcn>,
}

/// Gives each stretch its strongest cell and its verdict. `channels` are those of the cells.
pub(in crate::survey) fn judge(
    stretches: &mut [Stretch],
    mut samples: Vec<Sample>,
    routes: &Routes,
    channels: &[Option<Arfcn>],
    least_dbm: f32,
) {
    let mut evidence = vec![Evidence::default(); stretches.len()];
    for (place, stretch) in
        routes.points.iter().enumerate().filter_map(|(place, point)| Some((place, point.stretch?)))
    {
        let points = &mut evidence[stretch as usize].points;
        *points = if points.end == 0 { place } else { points.start }..place + 1;
    }
    let mut is_heard = vec![false; routes.points.len()];
    samples.iter().for_each(|sample| is_heard[sample.point as usize] = true);
    // A level may fall in the interval next to that of its visit, so one without is not yet silence.
    let is_quiet =
        |place: usize| !is_heard[place.saturating_sub(1)..(place + 2).min(is_heard.len())].contains(&true);

    // From here on a sample names its stretch.
    samples.retain_mut(|sample| {
        routes.points[sample.point as usize].stretch.map(|stretch| sample.point = stretch).is_some()
    });
    samples.sort_unstable_by_key(|sample| u64::from(sample.point) << 32 | u64::from(sample.cell));
    for own in samples.chunk_by_mut(|a, b| a.point == b.point) {
        let (stretch, evidence) =
            (&mut stretches[own[0].point as usize], &mut evidence[own[0].point as usize]);
        evidence.channels =
            own.chunk_by(|a, b| a.cell == b.cell).filter_map(|it| channels[it[0].cell as usize]).collect();
        let by_cell = own.chunk_by_mut(|a, b| a.cell == b.cell);
        let means = by_cell.filter_map(|all| Some((mean_db(all.iter().map(|it| (it.dbm, it.bursts)))?, all)));
        let Some((mean, strongest)) = means.max_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
        let cell = strongest[0].cell as usize;
        let is_silent = |&place: &usize| {
            is_quiet(place) && channels[cell].is_some_and(|it| routes.listened(place).contains(&it))
        };
        let silent = evidence.points.clone().filter(is_silent).count();
        let rank = (((strongest.len() + silent) as f32 * OUTAGE) as usize).checked_sub(silent);
        // Silence counts as no power, or a tunnel's mouth would give the whole stretch its level.
        let heard_share = strongest.len() as f32 / (strongest.len() + silent) as f32;
        (stretch.cell, stretch.level_dbm) = (Some(cell), Some(mean + 10.0 * heard_share.log10()));
        stretch.level_95_dbm =
            rank.map(|rank| strongest.select_nth_unstable_by(rank, |a, b| a.dbm.total_cmp(&b.dbm)).1.dbm);
    }

    let with_cells: Vec<usize> =
        (0..stretches.len()).filter(|&place| !evidence[place].channels.is_empty()).collect();
    for place in 0..stretches.len() {
        let points = evidence[place].points.clone();
        let is_searched = || {
            let next = with_cells.partition_point(|&other| other < place);
            let around = &with_cells[next.saturating_sub(REACH)..(next + REACH).min(with_cells.len())];
            let own_run = around.iter().filter(|&&other| stretches[other].run == stretches[place].run);
            let wanted: BTreeSet<Arfcn> =
                own_run.flat_map(|&other| evidence[other].channels.iter().copied()).collect();
            let is_listened = |arfcn| {
                evidence[place].channels.contains(arfcn)
                    || points.clone().any(|it| routes.listened(it).contains(arfcn))
            };
            match wanted.is_empty() {
                // The network was never heard in this run, so any of the channels that it has in others will have to do.
                true => points.clone().map(|it| routes.listened(it)).any(|listened| {
                    channels.iter().flatten().any(|it| listened.contains(it))
                        || (channels.is_empty() && !listened.is_empty())
                }),
                false => wanted.iter().all(is_listened),
            }
        };
        let is_covered = stretches[place].level_95_dbm.is_some_and(|dbm| dbm >= least_dbm);
        stretches[place].covered = (is_covered || is_searched()).then_some(is_covered);
    }
}

pub(in crate::survey) fn holes(stretches: &[Stretch]) -> Vec<Hole> {
    let mut next = 0;
    let alike = stretches.chunk_by(|a, b| (a.run, a.covered) == (b.run, b.covered)).map(|alike| {
        next += alike.len();
        (alike[0].covered, next - alike.len()..next)
    });
    alike.filter(|it| it.0 == Some(false)).map(|(_, stretches)| Hole { stretches }).collect()
}

pub(in crate::survey) fn unsearched_neighbours(cells: &[CellSummary], routes: &Routes) -> Vec<u16> {
    let listed = cells.iter().filter_map(|cell| cell.description["neighbours"].as_array()).flatten();
    let listed: BTreeSet<u16> = listed.filter_map(|number| number.as_u64()?.try_into().ok()).collect();
    let searched: BTreeSet<u16> = routes.channel_sets.iter().flatten().map(|arfcn| arfcn.number()).collect();
    listed.difference(&searched).copied().collect()
}
