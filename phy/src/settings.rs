//! What the receiver is to look for.

use crate::source::Stream;
use crate::{Arfcn, Band, SideChannels, System};

/// A capture that is narrower than this cannot hold a GSM carrier.
const LEAST_GSM_RATE: f64 = 180e3;

/// What to look for. The default is everything, with no knowledge of the crystal.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The crystal error, if it is known. Positive means fast.
    pub ppm: Option<f64>,
    /// The crystal error that this radio, or one like it, has had before. It counts only where the signal cannot tell.
    pub saved_ppm: Option<f64>,
    /// Only these bands, unless empty.
    pub bands: Vec<Band>,
    /// Only these channel numbers, unless empty.
    pub arfcns: Vec<u16>,
    /// Search all of the input for new cells. Otherwise a third of it is searched while any GSM cell is being heard.
    pub deep: bool,
    /// What to read of GSM cells besides their system information.
    pub side_channels: SideChannels,
    /// Find out what every channel in view holds, for [`Overview::channels`](crate::Overview::channels).
    pub channels: bool,
}

impl Settings {
    /// The system that is looked for at the start of `stream`: that of the nearest band or, without a
    /// frequency, of the bands asked for.
    pub fn system_of(&self, stream: &Stream) -> System {
        let known = stream.centre_hz().map(system_at).or(self.bands.first().map(|band| band.system()));
        known.unwrap_or(if stream.rate() < LEAST_GSM_RATE { System::Gmr1 } else { System::Gsm })
    }

    /// Whether `arfcn` is among the channels asked for.
    pub fn wants(&self, arfcn: Arfcn) -> bool {
        (self.bands.is_empty() || self.bands.contains(&arfcn.band()))
            && (self.arfcns.is_empty() || self.arfcns.contains(&arfcn.number()))
    }
}

pub(crate) fn system_at(hz: f64) -> System {
    let distance = |band: &Band| (hz - hz.clamp(*band.span_hz().start(), *band.span_hz().end())).abs();
    Band::ALL
        .iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .map_or(System::Gsm, |band| band.system())
}
