//! A channel with its level and what it holds: a line of `scan --channels`.

use campon::phy::Occupant;
use campon::pipeline::Outcome;
use campon::record::{Units, rounded};
use serde::{Serialize, Serializer};

const LEVEL_DECIMALS: i32 = 1;

#[derive(Clone, Serialize)]
pub(crate) struct ChannelUse {
    pub(crate) arfcn: u16,
    band: &'static str,
    pub(crate) freq_hz: u64,
    pub(crate) level_dbm: Option<f64>,
    #[serde(serialize_with = "by_name")]
    pub(crate) occupant: Occupant,
    pub(crate) level_dbfs: Option<f64>,
    pub(crate) level_estimated: bool,
    level_lower_bound: bool,
    /// Whether the crystal error is known, without which all may be half a channel off.
    pub(crate) channel_certain: bool,
}

impl ChannelUse {
    pub(crate) const CSV_COLUMNS: [&str; 9] = [
        "arfcn",
        "band",
        "freq_hz",
        "level_dbm",
        "occupant",
        "level_dbfs",
        "level_estimated",
        "level_lower_bound",
        "channel_certain",
    ];

    /// The channels that were asked for and were in view, from the lowest frequency up.
    pub(crate) fn all(outcome: &Outcome, units: Units, is_ppm_given: bool) -> Vec<Self> {
        let channel_certain = outcome.overview.crystal.map_or(is_ppm_given, |error| error.channel_certain);
        let mut records = Vec::new();
        for channel in &outcome.overview.channels {
            let Some(arfcn) = channel.arfcn else { continue };
            records.push(Self {
                arfcn: arfcn.number(),
                band: arfcn.band().name(),
                freq_hz: arfcn.downlink_hz() as u64,
                level_dbm: rounded(outcome.dbm_offset.map(|offset| channel.dbfs + offset), LEVEL_DECIMALS),
                occupant: channel.occupant,
                level_dbfs: rounded(Some(channel.dbfs), LEVEL_DECIMALS),
                level_estimated: units.is_estimated,
                level_lower_bound: units.is_lower_bound,
                channel_certain,
            });
        }
        records
    }
}

fn by_name<S: Serializer>(occupant: &Occupant, serializer: S) -> Result<S::Ok, S::Error> {
    occupant.name().serialize(serializer)
}
