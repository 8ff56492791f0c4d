//! Lines from a GPS receiver: NMEA 0183's RMC, GGA, GLL and ZDA from any talker, and gpsd's TPV reports.

use std::io;

use campon_l2::Position;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::track::Fix;
use crate::record::lenient;
use crate::survey::time::{self, DAY_SECONDS};

/// Two-digit years count from GPS's first.
const FIRST_YEAR: i16 = 1980;

/// gpsd's `mode` from which on it has a position.
const GPSD_2D_FIX: u64 = 2;

/// What is read of a report of gpsd's.
#[derive(Default, Deserialize)]
#[serde(default)]
struct GpsdReport {
    class: Option<String>,
    mode: u64,
    time: Option<String>,
    lat: Option<f64>,
    lon: Option<f64>,
}

/// Most sentences have only the time of day, so this keeps the date.
#[derive(Default)]
pub(super) struct Reader {
    /// The start of the present day. Until a date has come, it counts from the first day.
    midnight: f64,
    /// What the first date has added to that.
    date_shift: Option<f64>,
    last_time_of_day: Option<f64>,
    pub(super) sound: usize,
    damaged: usize,
}

fn checksum(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}

/// Digits with at most a point, which leaves out signs, exponents and the names of what is no number.
fn number(text: &str) -> Option<f64> {
    text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.').then(|| text.parse().ok())?
}

fn time_of_day(text: &str) -> Option<f64> {
    let (hours, minutes, seconds) =
        (number(text.get(..2)?)?, number(text.get(2..4)?)?, number(text.get(4..)?)?);
    (hours < 24.0 && minutes < 60.0 && seconds < 61.0).then_some(3600.0 * hours + 60.0 * minutes + seconds)
}

fn position(fields: &[&str]) -> Option<Position> {
    let degrees = |text: &str, side: &str, sides: [&str; 2]| {
        let (value, is_negative) = (number(text)?, sides.iter().position(|&it| it == side)? == 1);
        let degrees = (value % 100.0 < 60.0).then(|| (value / 100.0).floor() + value % 100.0 / 60.0)?;
        Some(if is_negative { -degrees } else { degrees })
    };
    let latitude = degrees(fields[0], fields[1], ["N", "S"])?;
    Some(Position { latitude, longitude: degrees(fields[2], fields[3], ["E", "W"])? })
}

fn midnight(day: &str, month: &str, year: &str) -> Option<f64> {
    let year: i16 = year.parse().ok().filter(|&year| year >= 0)?;
    let year = if year < 100 { FIRST_YEAR + (year - FIRST_YEAR).rem_euclid(100) } else { year };
    let date = Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()?;
    Some(TimeZone::UTC.to_timestamp(date.into()).ok()?.as_second() as f64)
}

impl Reader {
    pub(super) fn read(&mut self, line: &str) -> Option<Fix> {
        if line.trim_start().starts_with('{') {
            return self.read_report(lenient::read(&serde_json::from_str(line).ok()?));
        }
        // Loggers put their own time before it, and a receiver's binary messages may be there too.
        let sentence = line.rsplit_once('$')?.1.trim_end();
        let (body, sum) = sentence.split_once('*').map_or((sentence, None), |(body, sum)| (body, Some(sum)));
        let is_right =
            |sum: &str| sum.get(..2).and_then(|sum| u8::from_str_radix(sum, 16).ok()) == Some(checksum(body));
        if !sum.is_none_or(is_right) {
            self.damaged += 1;
            return None;
        }
        let fields: Vec<&str> = body.split(',').map(str::trim).collect();
        let kind = fields[0].get(2..).filter(|kind| kind.len() == 3)?;
        self.sound += usize::from(sum.is_some() || ["RMC", "GGA"].contains(&kind));
        // A sentence with no checksum must at least be whole.
        let (time, place, date) = match (kind, &fields[1..]) {
            ("RMC", [time, "A", rest @ ..]) if rest.len() >= 9 && rest.get(9) != Some(&"N") => {
                let date = rest[6];
                let date = (date.len() == 6 && date.is_ascii())
                    .then(|| midnight(&date[..2], &date[2..4], &date[4..]));
                (time, position(rest), date.flatten())
            }
            ("GGA", [time, rest @ ..]) if rest.len() >= 13 && number(rest[4])? > 0.0 => {
                (time, position(rest), None)
            }
            ("GLL", [_, _, _, _, time, "A", ..]) => (time, position(&fields[1..]), None),
            // Before the first fix a receiver's date may be anything.
            ("ZDA", [time, day, month, year, _, ..]) if self.last_time_of_day.is_some() => {
                (time, None, midnight(day, month, year))
            }
            _ => return None,
        };
        let time = self.date(time_of_day(time)?, date);
        Fix::new(time, place?)
    }

    fn read_report(&mut self, report: GpsdReport) -> Option<Fix> {
        self.sound += usize::from(report.class.is_some());
        let position = Position { latitude: report.lat?, longitude: report.lon? };
        let time = report.time.as_deref().and_then(time::parse).unwrap_or(f64::NAN);
        self.date_shift.get_or_insert(0.0);
        let has_fix = report.class.as_deref() == Some("TPV") && report.mode >= GPSD_2D_FIX;
        if has_fix { Fix::new(time, position) } else { None }
    }

    fn date(&mut self, time_of_day: f64, midnight: Option<f64>) -> f64 {
        let step = self.last_time_of_day.replace(time_of_day).map_or(0.0, |last| time_of_day - last);
        self.midnight -= (step / DAY_SECONDS).round() * DAY_SECONDS;
        if let Some(midnight) = midnight {
            self.date_shift.get_or_insert(midnight - self.midnight);
            self.midnight = midnight;
        }
        self.midnight + time_of_day
    }
}

/// A file's fixes, what is wrong with it, and whether it has no dates.
pub(super) fn read(lines: impl Iterator<Item = io::Result<String>>) -> (Vec<Fix>, Option<String>, bool) {
    let (mut reader, mut fixes, mut undated, mut failure) = (Reader::default(), Vec::new(), 0, None);
    for line in lines.map_while(|line| line.map_err(|error| failure = Some(error.to_string())).ok()) {
        fixes.extend(reader.read(&line).filter(|fix| fix.time.is_finite()));
        undated = if reader.date_shift.is_none() { fixes.len() } else { undated };
    }
    for fix in &mut fixes[..undated] {
        fix.time += reader.date_shift.unwrap_or(0.0);
        fix.stated_time = fix.time;
    }
    let flaw = match (reader.sound, reader.damaged) {
        (1.., _) if fixes.is_empty() => Some("the receiver never had a fix".into()),
        (_, 0) => None,
        (sound, damaged) => Some(format!("{damaged} of {} sentences fail their checksum", sound + damaged)),
    };
    (fixes, failure.or(flaw), reader.date_shift.is_none())
}

/// An RMC sentence, with its line end.
pub(super) fn sentence(Fix { time, position, .. }: Fix) -> String {
    let angle = |degrees: f64, digits: usize, sides: [char; 2]| {
        let units = (degrees.abs() * 6e6).round() as u64;
        let side = sides[usize::from(degrees < 0.0)];
        format!("{:0digits$}{:02}.{:05},{side}", units / 6_000_000, units / 100_000 % 60, units % 100_000)
    };
    let (north, east) = (angle(position.latitude, 2, ['N', 'S']), angle(position.longitude, 3, ['E', 'W']));
    let time = time::timestamp(time);
    let body =
        format!("GPRMC,{},A,{north},{east},,,{},,,A", time.strftime("%H%M%S%.3f"), time.strftime("%d%m%y"));
    format!("${body}*{:02X}\r\n", checksum(&body))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(bodies: &[&str]) -> (Vec<String>, Option<String>, bool) {
        let line = |body: &&str| {
            if body.contains('$') { body.to_string() } else { format!("${body}*{:02X}", checksum(body)) }
        };
        let (fixes, flaw, is_undated) = read(bodies.iter().map(line).map(Ok));
        let words = |fix: &Fix| {
            format!("{} {:.4} {:.4}", time::text(fix.time), fix.position.latitude, fix.position.longitude)
        };
        (fixes.iter().map(words).collect(), flaw, is_undated)
    }

    #[test]
    fn times_of_day_get_their_dates_on_both_sides_of_midnight() {
        let (fixes, flaw, _) = file(&[
            "GNZDA,235957.00,06,01,1980,00,00",
            "BDGGA,235958.50,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,",
            "GLGLL,3351.000,S,15112.000,W,000000,A",
            "GNRMC,000001.00,A,4807.038,N,01131.000,E,022.4,084.4,010127,,,A",
        ]);
        assert_eq!(flaw, None);
        assert_eq!(
            fixes,
            [
                "2026-12-31T23:59:58.500Z 48.1173 11.5167",
                "2027-01-01T00:00:00.000Z -33.8500 -151.2000",
                "2027-01-01T00:00:01.000Z 48.1173 11.5167"
            ]
        );
    }

    #[test]
    fn damage_and_want_of_a_fix_give_no_position() {
        let good = "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A";
        assert_eq!(file(&[&format!("12:35 {good}")]).0, ["1994-03-23T12:35:19.000Z 48.1173 11.5167"]);
        let (fixes, flaw, _) = file(&[good, &good.replace("4807", "4907"), &good[..38], &good[..56]]);
        assert_eq!((fixes.len(), flaw.as_deref()), (1, Some("1 of 4 sentences fail their checksum")));
        let unfixed = [
            "GPRMC,123519,V,4807.038,N,01131.000,E,,,230394,,,N",
            "GPGGA,123519,4807.038,N,01131.000,E,0,00,,,M,,M,,",
        ];
        assert_eq!(file(&unfixed), (Vec::new(), Some("the receiver never had a fix".into()), true));
    }

    #[test]
    fn what_is_written_is_read_again() {
        let fix = Fix::new(1_773_532_799.25, Position { latitude: -0.999_999_999, longitude: -3.5 }).unwrap();
        assert_eq!(file(&[&sentence(fix)]).0, ["2026-03-14T23:59:59.250Z -1.0000 -3.5000"]);
    }
}
