//! The track points of a GPX file.

use campon_l2::gmr1::Position;
use xmlparser::{ElementEnd, Token, Tokenizer};

use super::track::Fix;
use crate::survey::time;

/// What has been read of a point.
#[derive(Default)]
struct Point {
    latitude: Option<f64>,
    longitude: Option<f64>,
    time: Option<f64>,
    has_no_fix: bool,
}

impl Point {
    fn fix(self) -> Option<Fix> {
        let position = Position { latitude: self.latitude?, longitude: self.longitude? };
        Fix::new(self.time.filter(|_| !self.has_no_fix)?, position)
    }
}

/// Its fixes, and what is wrong with it. A logger that lost power leaves a file with no end, which is of use up to there.
pub(super) fn read(xml: &str) -> (Vec<Fix>, Option<String>) {
    let (mut fixes, mut points, mut point, mut element) = (Vec::new(), 0, None::<Point>, "");
    for token in Tokenizer::from(xml.trim_start()) {
        match (token, &mut point) {
            (Err(error), _) => {
                return (
                    fixes,
                    Some(format!("the XML is broken on line {}, and is read up to there", error.pos().row)),
                );
            }
            (Ok(Token::ElementStart { local, .. }), _) => {
                element = local.as_str();
                if element == "trkpt" {
                    (point, points) = (Some(Point::default()), points + 1);
                }
            }
            (Ok(Token::Attribute { local, value, .. }), Some(point)) if element == "trkpt" => {
                let degrees = value.trim().replace(',', ".").parse().ok();
                match local.as_str() {
                    "lat" => point.latitude = degrees,
                    "lon" => point.longitude = degrees,
                    _ => {}
                }
            }
            (Ok(Token::Text { text } | Token::Cdata { text, .. }), Some(point)) => match element {
                "time" => point.time = point.time.or(time::parse(text.trim())),
                "fix" => point.has_no_fix |= text.trim() == "none",
                _ => {}
            },
            (Ok(Token::ElementEnd { end: ElementEnd::Close(_, name), .. }), _) if name == "trkpt" => {
                fixes.extend(point.take().and_then(Point::fix));
            }
            _ => {}
        }
    }
    let flaw = match points - fixes.len() {
        _ if points == 0 => Some("it has no track points; a planned route or waypoints will not do".into()),
        0 => None,
        lacking => Some(format!("{lacking} of {points} track points lack a time or a fix")),
    };
    (fixes, flaw)
}
