//! Places on the Earth.

use std::fmt;
use std::str::FromStr;

/// The Earth is taken as a sphere, which costs under half a per cent of distance and 0.2° of pointing.
pub(crate) const EARTH_RADIUS_KM: f64 = 6371.0;

/// A place, in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// North is positive.
    pub latitude: f64,
    /// East is positive.
    pub longitude: f64,
}

impl Position {
    /// The direction of `other` from the Earth's centre, in this place's east, north and up.
    pub(crate) fn towards(self, other: Self) -> [f64; 3] {
        let ((sin_here, cos_here), (sin_there, cos_there)) =
            (self.latitude.to_radians().sin_cos(), other.latitude.to_radians().sin_cos());
        let (sin_apart, cos_apart) = (other.longitude - self.longitude).to_radians().sin_cos();
        let along = cos_there * cos_apart;
        [
            cos_there * sin_apart,
            cos_here * sin_there - sin_here * along,
            sin_here * sin_there + cos_here * along,
        ]
    }

    /// The distance over the ground.
    pub fn distance_km(self, other: Self) -> f64 {
        let [east, north, up] = self.towards(other);
        EARTH_RADIUS_KM * east.hypot(north).atan2(up)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let north = if self.latitude < 0.0 { 'S' } else { 'N' };
        let east = if self.longitude < 0.0 { 'W' } else { 'E' };
        f.pad(&format!("{:.1} {north} {:.1} {east}", self.latitude.abs(), self.longitude.abs()))
    }
}

impl FromStr for Position {
    type Err = String;

    /// Reads `LAT,LON`, each signed or followed by N, S, E or W.
    fn from_str(text: &str) -> Result<Self, String> {
        let degrees = |part: &str, positive: char, negative: char, limit: f64| {
            let part = part.trim().to_uppercase();
            let sign = if part.ends_with(negative) { -1.0 } else { 1.0 };
            let number: f64 = part.trim_end_matches([positive, negative, ' ', '°']).parse().ok()?;
            (number.abs() <= limit).then_some(sign * number)
        };
        let position = text.split_once(',').and_then(|(latitude, longitude)| {
            Some(Self {
                latitude: degrees(latitude, 'N', 'S', 90.0)?,
                longitude: degrees(longitude, 'E', 'W', 180.0)?,
            })
        });
        position.ok_or_else(|| {
            format!("{text:?} is no position; give latitude and longitude in degrees, such as 55.95,-3.19")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn london_to_paris_is_344_km() {
        let (london, paris): (Position, Position) =
            ("51.507N, 0.128W".parse().unwrap(), "48.857,2.352".parse().unwrap());
        assert!((london.distance_km(paris) - 344.0).abs() < 1.0);
        assert!("91,0".parse::<Position>().is_err());
    }
}
