//! Where a cell is in the spectrum.

use campon_phy::{Arfcn, Band, Carrier, Doubt, Signal, System};
use serde::{Deserialize, Serialize};

use super::comparison::Nature::{Incidental, Mandatory};
use super::comparison::{Comparison, compare_fields};
use super::textual;

/// A cell's broadcast carrier, and its colour code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Channel {
    /// The air interface.
    #[serde(with = "textual")]
    pub system: Option<System>,
    /// The band.
    #[serde(with = "textual")]
    pub band: Option<Band>,
    /// The channel's number.
    pub arfcn: Option<u16>,
    /// Its downlink frequency.
    pub freq_hz: Option<u64>,
    /// The base station identity code. A spot beam has none.
    pub bsic: Option<u8>,
    /// The channel is known, and nothing speaks against it.
    pub channel_certain: bool,
    /// In a recording whose frequency is unknown: how far the carrier is above its centre.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset_hz: Option<i32>,
}

impl Default for Channel {
    /// No channel, and no doubt that has been raised about one.
    fn default() -> Self {
        Self {
            system: None,
            band: None,
            arfcn: None,
            freq_hz: None,
            bsic: None,
            channel_certain: true,
            offset_hz: None,
        }
    }
}

impl Channel {
    /// Where `signal` is.
    pub fn of(signal: Signal) -> Self {
        let arfcn = signal.carrier.arfcn().filter(|_| signal.doubt != Some(Doubt::NotStated));
        Self {
            system: Some(signal.carrier.system()),
            band: arfcn.map(Arfcn::band),
            arfcn: arfcn.map(Arfcn::number),
            freq_hz: arfcn.map(|arfcn| arfcn.downlink_hz().round() as u64),
            bsic: signal.bsic,
            channel_certain: signal.is_channel_certain(),
            offset_hz: match signal.carrier {
                Carrier::Offset(_, hz) => Some(hz),
                _ => None,
            },
        }
    }

    /// The number with its band, even if it is in doubt.
    pub fn to_arfcn(&self) -> Option<Arfcn> {
        Arfcn::new(self.band?, self.arfcn?)
    }

    pub(crate) fn is_certain(&self) -> bool {
        self.channel_certain && self.arfcn.is_some()
    }

    /// Takes the carrier of `other`.
    pub(crate) fn move_to(&mut self, other: &Self) {
        self.band = other.band;
        self.arfcn = other.arfcn;
        self.freq_hz = other.freq_hz;
        self.channel_certain = other.channel_certain;
    }

    /// Shows `comparison` the fields that [`move_to`](Self::move_to) leaves alone.
    pub(super) fn compare(&mut self, latest: &Self, comparison: &mut impl Comparison) {
        comparison.textual_field("system", Mandatory, &mut self.system, &latest.system);
        compare_fields!(comparison, self, latest;
            bsic: Mandatory,
            offset_hz: Incidental,
        );
    }
}
