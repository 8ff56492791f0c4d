//! What the physical layer's stage passes on.

use std::ops::Range;
use std::sync::Arc;

use campon_phy::source::Stream;
use campon_phy::{Arfcn, Band, OwnNoise, Report, Settings};

use super::message::Progress;

/// A carrier is followed if its centre is this far inside the sampled band.
const EDGE_HZ: f64 = 30e3;

pub(super) enum Heard {
    Report(Report),
    Progress(Progress),
    /// This comes before each progress, since a tuning with no cell has no level to bring it.
    OwnNoise(OwnNoise),
    SweepDone,
    Listened(Arc<[Arfcn]>, Range<f64>),
}

/// The wanted channels that the input holds, and since when it has without a break.
pub(super) struct ChannelsInView {
    wanted: Vec<Arfcn>,
    reach_hz: f64,
    channels: Arc<[Arfcn]>,
    since: f64,
}

impl ChannelsInView {
    pub(super) fn new(stream: &Stream, settings: &Settings) -> Self {
        let all = Band::ALL.iter().flat_map(|band| band.channels());
        let wanted = all.filter(|&arfcn| settings.wants(arfcn)).collect();
        let reach_hz = (stream.usable_hz() / 2.0).min(stream.rate() / 2.0 - EDGE_HZ).max(1.0);
        let mut view = Self { wanted, reach_hz, channels: Arc::default(), since: 0.0 };
        view.restart(0.0, stream.centre_hz());
        view
    }

    pub(super) fn restart(&mut self, seconds: f64, centre_hz: Option<f64>) {
        self.since = seconds;
        if let Some(centre_hz) = centre_hz {
            let is_held = |arfcn: &Arfcn| (arfcn.downlink_hz() - centre_hz).abs() <= self.reach_hz;
            self.channels = self.wanted.iter().copied().filter(is_held).collect();
        }
    }

    pub(super) fn listened_until(&self, seconds: f64) -> Heard {
        Heard::Listened(self.channels.clone(), self.since..seconds)
    }
}
