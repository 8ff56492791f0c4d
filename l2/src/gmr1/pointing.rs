//! The direction of the satellite from a place on the Earth.

use super::Satellite;
use crate::position::{EARTH_RADIUS_KM, Position};

/// Where to point an antenna, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pointing {
    /// Clockwise from true north.
    pub azimuth: f64,
    /// Above the horizon; negative if the satellite is below it.
    pub elevation: f64,
}

impl Position {
    /// Where `satellite` stands in the sky.
    pub fn pointing(self, satellite: Satellite) -> Pointing {
        let [east, north, up] = self.towards(satellite.position);
        Pointing {
            azimuth: east.atan2(north).to_degrees().rem_euclid(360.0),
            elevation: (up - EARTH_RADIUS_KM / satellite.radius_km).atan2(east.hypot(north)).to_degrees(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geostationary_satellite_stands_where_dish_tables_put_it() {
        // Astra 2, at 28.2° E, from London: azimuth 145.4°, elevation 25.4°.
        let satellite =
            Satellite { position: Position { latitude: 0.0, longitude: 28.2 }, ..Satellite::default() };
        let pointing = Position { latitude: 51.507, longitude: -0.128 }.pointing(satellite);
        assert!(
            (pointing.azimuth - 145.4).abs() < 0.2 && (pointing.elevation - 25.4).abs() < 0.2,
            "{pointing:?}"
        );
    }
}
