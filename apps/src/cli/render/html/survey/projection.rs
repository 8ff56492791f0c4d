//! From places on the Earth to the pixels of a map, with north up.

use campon::l2::Position;
use maud::{Markup, html};

use crate::render::html::charts::plot::{Size, extent, px};

const KM_A_DEGREE: f64 = 111.195;
const MARGIN_PIXELS: f64 = 30.0;
/// The places take no more height than this.
const MAX_HEIGHT_PIXELS: f64 = 480.0;
/// A map spans at least this much each way.
const MIN_KM: f64 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Pixel {
    pub(super) x: f64,
    pub(super) y: f64,
}

/// Equal distances east and north take the same room, at the middle latitude.
pub(super) struct Projection {
    centre: Position,
    pixels_a_km: f64,
    pub(super) size: Size,
}

/// How many degrees `longitude` is east of `origin`, the short way round.
fn east_of(longitude: f64, origin: f64) -> f64 {
    (longitude - origin + 180.0).rem_euclid(360.0) - 180.0
}

impl Projection {
    pub(super) fn around(places: impl Iterator<Item = Position> + Clone, width: f64) -> Option<Self> {
        let origin = places.clone().next()?.longitude;
        // The margin only keeps a single place from having no extent.
        let east = extent(places.clone().map(|place| east_of(place.longitude, origin)), 1e-9)?;
        let north = extent(places.map(|place| place.latitude), 1e-9)?;
        let centre = Position {
            latitude: (north.start() + north.end()) / 2.0,
            longitude: origin + (east.start() + east.end()) / 2.0,
        };
        let width_km =
            ((east.end() - east.start()) * centre.latitude.to_radians().cos() * KM_A_DEGREE).max(MIN_KM);
        let height_km = ((north.end() - north.start()) * KM_A_DEGREE).max(MIN_KM);
        let pixels_a_km = ((width - 2.0 * MARGIN_PIXELS) / width_km).min(MAX_HEIGHT_PIXELS / height_km);
        // The third margin is for the scale bar.
        let height = (height_km * pixels_a_km).round() + 3.0 * MARGIN_PIXELS;
        Some(Self { centre, pixels_a_km, size: Size { width, height } })
    }

    pub(super) fn pixel(&self, place: Position) -> Pixel {
        let east = east_of(place.longitude, self.centre.longitude) * self.centre.latitude.to_radians().cos();
        let north = place.latitude - self.centre.latitude;
        Pixel {
            x: self.size.width / 2.0 + east * KM_A_DEGREE * self.pixels_a_km,
            y: (self.size.height - MARGIN_PIXELS) / 2.0 - north * KM_A_DEGREE * self.pixels_a_km,
        }
    }

    /// A bar of a round length, no longer than a quarter of the map.
    pub(super) fn scale_bar(&self) -> Markup {
        let max_km = self.size.width / 4.0 / self.pixels_a_km;
        let decade = 10f64.powf(max_km.log10().floor());
        let km = decade * [5.0, 2.0].into_iter().find(|factor| factor * decade <= max_km).unwrap_or(1.0);
        let text = if km < 1.0 { format!("{:.0} m", km * 1e3) } else { format!("{km:.0} km") };
        let length = km * self.pixels_a_km;
        let y = self.size.height - 12.0;
        html! {
            path.line.ink d=(format!("M12 {}v5h{}v-5", y - 5.0, px(length))) {}
            text x=(px(length + 18.0)) y=(y.to_string()) { (text) }
            text x=((self.size.width - 12.0).to_string()) y=(y.to_string()) text-anchor="end" { "north is up" }
        }
    }
}
