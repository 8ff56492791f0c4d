//! The track points of a GPX file, read as a stream, so that it may be of any length.

use std::io::Read;

use campon_l2::Position;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::ascii::Ascii;
use super::track::Fix;
use crate::survey::time;

/// What has been read of a point.
#[derive(Default)]
struct Point {
    latitude: Option<f64>,
    longitude: Option<f64>,
    time: Option<f64>,
    has_no_fix: bool,
    /// The element of it whose text comes next.
    field: Option<Field>,
}

#[derive(Clone, Copy)]
enum Field {
    Time,
    Fix,
}

impl Point {
    fn of(tag: &BytesStart) -> Self {
        let mut point = Self::default();
        for attribute in tag.attributes().with_checks(false).map_while(Result::ok) {
            let degrees = attribute.value.trim().replace(',', ".").parse().ok();
            match attribute.key.local_name().as_ref() {
                "lat" => point.latitude = degrees,
                "lon" => point.longitude = degrees,
                _ => {}
            }
        }
        point
    }

    fn begin_element(&mut self, name: &str) {
        self.field = match name {
            "time" => Some(Field::Time),
            "fix" => Some(Field::Fix),
            _ => None,
        };
    }

    fn add_text(&mut self, text: &str) {
        match self.field {
            Some(Field::Time) => self.time = self.time.or_else(|| time::parse(text.trim())),
            Some(Field::Fix) => self.has_no_fix |= text.trim() == "none",
            None => {}
        }
    }

    fn fix(self) -> Option<Fix> {
        let position = Position { latitude: self.latitude?, longitude: self.longitude? };
        Fix::new(self.time.filter(|_| !self.has_no_fix)?, position)
    }
}

/// Its fixes, and what is wrong with it. A logger that lost power leaves a file with no end, which is of use up to there.
/// Files that were joined end to end are read as one.
pub(super) fn read(input: impl Read) -> (Vec<Fix>, Option<String>) {
    let mut reader = Reader::from_reader(Ascii::new(input));
    let config = reader.config_mut();
    config.check_end_names = false;
    config.allow_unmatched_ends = true;
    config.allow_dangling_amp = true;
    config.expand_empty_elements = true;
    let mut fixes = Vec::new();
    let mut points = 0;
    let mut point: Option<Point> = None;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let line = reader.get_mut().begin_piece();
        match (reader.read_event_into(&mut buffer), &mut point) {
            (Ok(Event::Eof), _) => break,
            (Err(quick_xml::Error::Io(error)), _) => {
                return (fixes, Some(format!("it is read only up to line {line}: {error}")));
            }
            (Err(_), _) => {
                return (fixes, Some(format!("the XML is broken on line {line}, and is read up to there")));
            }
            (Ok(Event::Start(tag)), _) if tag.local_name().as_ref() == "trkpt" => {
                point = Some(Point::of(&tag));
                points += 1;
            }
            (Ok(Event::End(tag)), _) if tag.local_name().as_ref() == "trkpt" => {
                fixes.extend(point.take().and_then(Point::fix));
            }
            (Ok(Event::Start(tag)), Some(point)) => point.begin_element(tag.local_name().as_ref()),
            (Ok(Event::Text(text)), Some(point)) => point.add_text(&text),
            (Ok(Event::CData(text)), Some(point)) => point.add_text(&text),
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

#[cfg(test)]
mod tests {
    use super::*;

    const POINT: &str =
        "<trkpt lat='48' lon='11'><name>Самара</name><time>2026-05-01T12:00:00Z</time></trkpt>\n";

    fn document(points: usize) -> String {
        format!("<?xml version='1.0'?>\n<gpx><trk><trkseg>\n{}</trkseg></trk></gpx>\n", POINT.repeat(points))
    }

    #[test]
    fn files_that_were_joined_are_read_as_one() {
        let (fixes, flaw) = read([document(2), document(3)].concat().as_bytes());
        assert_eq!((fixes.len(), flaw), (5, None));
    }

    #[test]
    fn a_file_is_read_beyond_the_limit_for_other_text() {
        let padding = format!("<!--{}-->", " ".repeat(1 << 20)).repeat(65);
        let (fixes, flaw) = read([document(1), padding, document(1)].concat().as_bytes());
        assert_eq!((fixes.len(), flaw), (2, None));
    }

    #[test]
    fn no_letter_of_utf_16_is_taken_for_markup() {
        let bytes: Vec<u8> = document(2000).encode_utf16().flat_map(u16::to_le_bytes).collect();
        let (fixes, flaw) = read(&bytes[..]);
        assert_eq!((fixes.len(), flaw), (2000, None));
    }

    #[test]
    fn a_file_that_breaks_off_names_its_line() {
        let whole = document(3);
        let (fixes, flaw) = read(&whole.as_bytes()[..whole.rfind("lon=").unwrap()]);
        assert_eq!((fixes.len(), flaw.unwrap().contains("line 5,")), (2, true));
    }
}
