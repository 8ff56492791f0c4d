//! A cell as idle mode sees it, and what all records of cells have in common.

use campon::phy::{Band, System};
use campon::record::{Broadcast, Cell, Channel, Measurement, SurveyedCell, WatchedCell};
use serde::{Serialize, Serializer};

/// A record that can be named and put in a table of cells.
pub(crate) trait CellRecord {
    fn channel(&self) -> &Channel;
    fn broadcast(&self) -> &Broadcast;
    fn measurement(&self) -> Measurement;

    /// Its name in a scenario.
    fn name(&self) -> Option<&str> {
        None
    }

    /// Whether another cell on its channel has been mentioned, so that the channel alone does not name it.
    fn shares_channel(&self) -> bool {
        false
    }

    fn is_beam(&self) -> bool {
        self.channel().system == Some(System::Gmr1)
    }
}

/// A cell in idle mode's events and summary.
#[derive(Clone, Serialize)]
pub(crate) struct IdleCell {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    #[serde(flatten)]
    pub(crate) channel: Channel,
    #[serde(flatten)]
    pub(crate) broadcast: Broadcast,
    #[serde(flatten)]
    pub(crate) level: IdleLevel,
    pub(crate) c1: Option<f64>,
    pub(crate) c2: Option<f64>,
    /// A capture has given no level, so the engine works with an assumed one.
    pub(crate) level_assumed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shares_channel: Option<bool>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum IdleLevel {
    Measured(Measurement),
    Simulated { level_dbm: Option<f64> },
}

/// Why something was decided, and on whose authority.
#[derive(Clone, Serialize)]
pub(crate) struct Because {
    pub(crate) reason: String,
    pub(crate) clause: &'static str,
}

/// A cell that lost a selection. JSON has only enough of it to recognise it by, and why it lost.
#[derive(Clone)]
pub(crate) struct Loser {
    pub(crate) cell: IdleCell,
    pub(crate) because: Because,
}

impl IdleLevel {
    pub(super) fn measurement(self) -> Measurement {
        match self {
            Self::Measured(measurement) => measurement,
            Self::Simulated { level_dbm } => {
                let mut measurement = Measurement::default();
                measurement.level_dbm = level_dbm;
                measurement
            }
        }
    }
}

impl From<&campon::l3::Reason> for Because {
    fn from(reason: &campon::l3::Reason) -> Self {
        Self { reason: reason.text.clone(), clause: reason.clause }
    }
}

impl Serialize for Loser {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Brief<'a> {
            #[serde(skip_serializing_if = "Option::is_none")]
            name: Option<&'a str>,
            system: Option<&'static str>,
            band: Option<&'static str>,
            arfcn: Option<u16>,
            bsic: Option<u8>,
            channel_certain: bool,
            plmn: Option<String>,
            lac: Option<u16>,
            ci: Option<u16>,
            /// Only a beam has the key, which is null until the beam has been read.
            #[serde(skip_serializing_if = "Option::is_none")]
            spot_beam_id: Option<Option<u16>>,
            level_dbm: Option<f64>,
            c1: Option<f64>,
            c2: Option<f64>,
            #[serde(flatten)]
            because: &'a Because,
            #[serde(skip_serializing_if = "Option::is_none")]
            shares_channel: Option<bool>,
        }
        let cell @ IdleCell { channel, broadcast, .. } = &self.cell;
        let brief = Brief {
            name: cell.name(),
            system: channel.system.map(System::name),
            band: channel.band.map(Band::name),
            arfcn: channel.arfcn,
            bsic: channel.bsic,
            channel_certain: channel.channel_certain,
            plmn: broadcast.network.plmn.map(|plmn| plmn.to_string()),
            lac: broadcast.lac,
            ci: broadcast.ci,
            spot_beam_id: broadcast.beam.as_ref().map(|beam| beam.spot_beam_id),
            level_dbm: cell.measurement().level_dbm,
            c1: cell.c1,
            c2: cell.c2,
            because: &self.because,
            shares_channel: cell.shares_channel,
        };
        brief.serialize(serializer)
    }
}

impl CellRecord for IdleCell {
    fn channel(&self) -> &Channel {
        &self.channel
    }

    fn broadcast(&self) -> &Broadcast {
        &self.broadcast
    }

    fn measurement(&self) -> Measurement {
        self.level.measurement()
    }

    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    fn shares_channel(&self) -> bool {
        self.shares_channel == Some(true)
    }
}

impl CellRecord for Cell {
    fn channel(&self) -> &Channel {
        &self.channel
    }

    fn broadcast(&self) -> &Broadcast {
        &self.broadcast
    }

    fn measurement(&self) -> Measurement {
        self.measurement
    }
}

impl CellRecord for WatchedCell {
    fn channel(&self) -> &Channel {
        &self.cell.channel
    }

    fn broadcast(&self) -> &Broadcast {
        &self.cell.broadcast
    }

    fn measurement(&self) -> Measurement {
        self.cell.measurement
    }
}

impl CellRecord for SurveyedCell {
    fn channel(&self) -> &Channel {
        &self.channel
    }

    fn broadcast(&self) -> &Broadcast {
        &self.broadcast
    }

    /// It is summed up over many moments, and has no level of one.
    fn measurement(&self) -> Measurement {
        Measurement::default()
    }
}
