//! The route from above. It is drawn twice, coloured by level and by cell, and the reader chooses which to see.

use campon::survey::{Report, Stretch};
use maud::{Markup, html};

use super::projection::{Pixel, Projection};
use super::servers::Servers;
use crate::render::events;
use crate::render::html::charts::plot::{px, responsive};
use crate::render::html::parts::{Key, legend, note};
use crate::render::report::LevelClass;

/// With more stretches than this, several are drawn as one piece, in the colour of the worst.
const MOST_PIECES: usize = 3000;
/// With more decisions than this, none is marked.
const MOST_MARKS: usize = 300;
/// No more runs, and no more cells, than this are named.
const MOST_NAMED: usize = 16;

/// Stretches in a row that are drawn as one.
struct Piece<'a> {
    stretches: &'a [Stretch],
    key: Key,
}

pub(super) fn render(servers: &Servers) -> Option<Markup> {
    let report = servers.report;
    let map = responsive(|width| draw(servers, width))?;
    let colours =
        LevelClass::ALL.map(|class| format!(".l{}{{--colour:#{}}}", class.index(), class.rgb())).concat();
    let [hole, not_listened_to, covered @ ..] = LevelClass::ALL;
    let levels =
        covered.into_iter().rev().chain([hole, not_listened_to]).map(|class| level_key(class, report));
    let named = if servers.colours.len() <= MOST_NAMED { servers.colours.len() } else { 0 };
    let cells =
        servers.colours.keys().take(named).copied().map(Some).chain([None]).map(|cell| servers.key(cell));
    let rings = if servers.is_by_terminal { " A ring is a decision of the terminal." } else { "" };
    Some(html! {
        style { (colours) }
        input type="radio" name="colour" id="by-level" checked;
        label for="by-level" { "By level" }
        " "
        input type="radio" name="colour" id="by-cell";
        label for="by-cell" { "By " (if servers.is_by_terminal { "serving" } else { "strongest" }) " cell" }
        div.route-view { (map) div.by-level { (legend(levels)) } div.by-cell { (legend(cells)) } }
        (note(&format!(
            "The level is what 95 % of the strongest cell's measurements exceed. A dotted line is interpolated between fixes.{rings}"
        )))
    })
}

fn level_key(class: LevelClass, report: &Report) -> Key {
    Key { class: format!("l{}", class.index()), name: class.name(report) }
}

fn draw(servers: &Servers, width: f64) -> Option<Markup> {
    let report = servers.report;
    let map = Projection::around(
        report.stretches.iter().flat_map(|stretch| [stretch.path[0], stretch.path[2]]),
        width,
    )?;
    // Naming a class goes through all cells, so each is named once.
    let level_keys = LevelClass::ALL.map(|class| level_key(class, report));
    let by_level = pieces(report, |stretches| {
        let worst = stretches.iter().map(|stretch| LevelClass::of(stretch, report)).min();
        level_keys[worst.unwrap_or(LevelClass::Hole).index()].clone()
    });
    let by_cell = pieces(report, |stretches| servers.key(servers.of(&stretches[stretches.len() / 2])));
    Some(html! {
        svg.map viewBox=(format!("0 0 {width} {}", map.size.height)) role="img" aria-label="The route" {
            g.by-level { (lines(&map, &by_level)) }
            g.by-cell { (lines(&map, &by_cell)) }
            (run_starts(&map, report))
            (decision_rings(&map, report))
            (map.scale_bar())
        }
    })
}

/// All routes in pieces, each with the colour and name that `key_of` gives it.
fn pieces(report: &Report, key_of: impl Fn(&[Stretch]) -> Key) -> Vec<Piece<'_>> {
    let length = report.stretches.len().div_ceil(MOST_PIECES);
    let groups = report.runs.iter().flat_map(|run| report.stretches[run.stretches.clone()].chunks(length));
    groups.map(|stretches| Piece { stretches, key: key_of(stretches) }).collect()
}

fn look_alike(a: &Piece, b: &Piece) -> bool {
    let (first, second) = (&a.stretches[0], &b.stretches[0]);
    first.run == second.run && first.is_interpolated == second.is_interpolated && a.key == b.key
}

/// One line for each row of `pieces` that look alike.
fn lines(map: &Projection, pieces: &[Piece]) -> Markup {
    html! {
        @for alike in pieces.chunk_by(look_alike) {
            @let first = &alike[0].stretches[0];
            path class={ "route " @if first.is_interpolated { "guessed " } (alike[0].key.class) } d=(path(map, alike)) {
                title { (format!("km {:.1}: {}", f64::from(first.metres) / 1e3, alike[0].key.name)) }
            }
        }
    }
}

/// The path from the start of the first piece through the middle and the end of each.
fn path(map: &Projection, pieces: &[Piece]) -> String {
    let mut places = vec![pieces[0].stretches[0].path[0]];
    for Piece { stretches, .. } in pieces {
        places.push(stretches[stretches.len() / 2].path[stretches.len() % 2]);
        places.push(stretches[stretches.len() - 1].path[2]);
    }
    let pixels =
        places.into_iter().map(|place| map.pixel(place)).map(|Pixel { x, y }| format!("{} {}", px(x), px(y)));
    format!("M{}", pixels.collect::<Vec<_>>().join(" "))
}

fn run_starts(map: &Projection, report: &Report) -> Markup {
    html! {
        @for run in report.runs.iter().filter(|run| !run.stretches.is_empty()).rev().take(MOST_NAMED) {
            @let Pixel { x, y } = map.pixel(report.stretches[run.stretches.start].path[0]);
            circle.dot.ink cx=(px(x)) cy=(px(y)) r="5" {}
            text.halo x=(px(x)) y=(px(y - 11.0)) text-anchor="middle" { "run " (run.number) }
        }
    }
}

fn decision_rings(map: &Projection, report: &Report) -> Markup {
    let decisions = if report.terminal.len() <= MOST_MARKS { &report.terminal[..] } else { &[] };
    html! {
        @for decision in decisions {
            @if let Some(Pixel { x, y }) = decision.position().map(|place| map.pixel(place)) {
                circle.hollow cx=(px(x)) cy=(px(y)) r="4" { title { (events::decision(decision).text()) } }
            }
        }
    }
}
