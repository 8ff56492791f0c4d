//! The route from above, with north up.

use std::fmt::Write;

use campon::l2::Position;
use campon::survey::Stretch;

use super::super::charts::legend;
use super::super::escape;
use super::super::plot::{extent, responsive};
use super::Servers;
use crate::render::{events, report};

const KM_A_DEGREE: f64 = 111.195;
/// With more stretches than this, several are drawn as one, in the colour of the worst.
const MOST_PIECES: usize = 3000;
const MOST_MARKS: usize = 300;
const MOST_NAMED: usize = 16;
const MARGIN: f64 = 30.0;
const LEAST_KM: f64 = 0.3;

/// Equal distances east and north take the same room, at the middle latitude.
struct Projection {
    centre: Position,
    /// The pixels of a kilometre.
    scale: f64,
    size: [f64; 2],
}

fn east_of(longitude: f64, origin: f64) -> f64 {
    (longitude - origin + 180.0).rem_euclid(360.0) - 180.0
}

impl Projection {
    fn around(places: impl Iterator<Item = Position> + Clone, width: f64) -> Option<Self> {
        let first = places.clone().next()?.longitude;
        let (east, north) = (
            extent(places.clone().map(|it| east_of(it.longitude, first)), 1e-9)?,
            extent(places.map(|it| it.latitude), 1e-9)?,
        );
        let centre = Position {
            latitude: (north.start() + north.end()) / 2.0,
            longitude: first + (east.start() + east.end()) / 2.0,
        };
        let km =
            [(east.end() - east.start()) * centre.latitude.to_radians().cos(), north.end() - north.start()]
                .map(|it| (it * KM_A_DEGREE).max(LEAST_KM));
        let scale = ((width - 2.0 * MARGIN) / km[0]).min(480.0 / km[1]);
        Some(Self { centre, scale, size: [width, (km[1] * scale).round() + 3.0 * MARGIN] })
    }

    fn pixel(&self, place: Position) -> [f64; 2] {
        let east = east_of(place.longitude, self.centre.longitude) * self.centre.latitude.to_radians().cos();
        let [east, north] =
            [east, place.latitude - self.centre.latitude].map(|degrees| degrees * KM_A_DEGREE * self.scale);
        [self.size[0] / 2.0 + east, (self.size[1] - MARGIN) / 2.0 - north]
    }

    fn scale_bar(&self) -> String {
        let most_km = self.size[0] / 4.0 / self.scale;
        let decade = 10f64.powf(most_km.log10().floor());
        let km = decade * [5.0, 2.0].into_iter().find(|factor| factor * decade <= most_km).unwrap_or(1.0);
        let (text, y) = (
            if km < 1.0 { format!("{:.0} m", km * 1e3) } else { format!("{km:.0} km") },
            self.size[1] - 12.0,
        );
        let (length, right) = (km * self.scale, self.size[0] - 12.0);
        format!(
            "<path class=\"line ink\" d=\"M12 {}v5h{length:.1}v-5\"/><text x={:.1} y={y}>{text}</text><text x={right} y={y} text-anchor=end>north is up</text>",
            y - 5.0,
            length + 18.0
        )
    }
}

/// A line's class and name.
type Style = (String, String);
/// What the pieces of one line have in common: their run, whether they are interpolated, and their style.
type Likeness = (usize, bool, Style);

/// Lines along `pieces`, one for each row of them that has the same `style`.
fn lines(map: &Projection, pieces: &[&[Stretch]], style: impl Fn(&[Stretch]) -> Style) -> String {
    let styled: Vec<_> =
        pieces.iter().map(|&piece| ((piece[0].run, piece[0].is_interpolated, style(piece)), piece)).collect();
    let line = |alike: &[(Likeness, &[Stretch])]| {
        let ((_, is_interpolated, (class, name)), first) = &alike[0];
        let later =
            alike.iter().flat_map(|(_, it)| [it[it.len() / 2].path[it.len() % 2], it[it.len() - 1].path[2]]);
        let path: Vec<String> = [first[0].path[0]]
            .into_iter()
            .chain(later)
            .map(|it| map.pixel(it))
            .map(|[x, y]| format!("{x:.1} {y:.1}"))
            .collect();
        let (kind, km) = (if *is_interpolated { " guessed" } else { "" }, f64::from(first[0].metres) / 1e3);
        format!(
            "<path class=\"route{kind} {class}\" d=\"M{}\"><title>km {km:.1}: {}</title></path>",
            path.join(" "),
            escape(name)
        )
    };
    styled.chunk_by(|a, b| a.0 == b.0).map(line).collect()
}

fn draw(servers: &Servers, width: f64) -> Option<String> {
    let report = servers.report;
    let map = Projection::around(report.stretches.iter().flat_map(|it| [it.path[0], it.path[2]]), width)?;
    let length = report.stretches.len().div_ceil(MOST_PIECES);
    let pieces: Vec<&[Stretch]> =
        report.runs.iter().flat_map(|run| report.stretches[run.stretches.clone()].chunks(length)).collect();
    let classes = report::classes(report);
    let by_level = lines(&map, &pieces, |piece| {
        let class = piece.iter().map(|it| report::class_of(it, report.least_dbm)).min().unwrap_or(0);
        (format!("l{class}"), classes[class].0.clone())
    });
    let by_cell = lines(&map, &pieces, |piece| {
        let cell = servers.of(&piece[piece.len() / 2]);
        (servers.class(cell), servers.name(cell))
    });
    let mut marks = String::new();
    for run in report.runs.iter().filter(|run| !run.stretches.is_empty()).rev().take(MOST_NAMED) {
        let [x, y] = map.pixel(report.stretches[run.stretches.start].path[0]);
        let _ = write!(
            marks,
            "<circle class=\"dot ink\" cx={x:.1} cy={y:.1} r=5 /><text class=halo x={x:.1} y={:.1} text-anchor=middle>run {}</text>",
            y - 11.0,
            run.number
        );
    }
    for decision in report.decisions.iter().filter(|_| report.decisions.len() <= MOST_MARKS) {
        let Some((latitude, longitude)) = decision["latitude"].as_f64().zip(decision["longitude"].as_f64())
        else {
            continue;
        };
        let ([x, y], tip) = (map.pixel(Position { latitude, longitude }), events::decision(decision).text());
        let _ = write!(
            marks,
            "<circle class=hollow cx={x:.1} cy={y:.1} r=4><title>{}</title></circle>",
            escape(&tip)
        );
    }
    Some(format!(
        "<svg class=map viewBox=\"0 0 {width} {}\" role=img aria-label=\"The route\"><g class=by-level>{by_level}</g><g class=by-cell>{by_cell}</g>{marks}{}</svg>",
        map.size[1],
        map.scale_bar()
    ))
}

pub(super) fn render(servers: &Servers) -> Option<String> {
    let report = servers.report;
    let (map, classes) = (responsive(|width| draw(servers, width))?, report::classes(report));
    let colours: String = classes
        .iter()
        .enumerate()
        .map(|(index, class)| format!(".l{index}{{--colour:#{}}}", class.1))
        .collect();
    let levels =
        legend([5, 4, 3, 2, 0, 1].into_iter().map(|index| (format!("l{index}"), classes[index].0.clone())));
    let named = servers
        .colours
        .keys()
        .copied()
        .map(Some)
        .filter(|_| servers.colours.len() <= MOST_NAMED)
        .chain([None]);
    let cells = legend(named.map(|cell| (servers.class(cell), servers.name(cell))));
    let (kind, rings) = if servers.is_by_terminal {
        ("serving", " A ring is a decision of the terminal.")
    } else {
        ("strongest", "")
    };
    Some(format!(
        "<style>{colours}</style><input type=radio name=colour id=by-level checked><label for=by-level>By level</label> \
         <input type=radio name=colour id=by-cell><label for=by-cell>By {kind} cell</label>\n\
         <div class=route-view>{map}<div class=by-level>{levels}</div><div class=by-cell>{cells}</div></div>\n\
         <p class=note>The level is what 95 % of the strongest cell's measurements exceed. A dotted line is interpolated between fixes.{rings}</p>\n"
    ))
}
