//! How long the receiver has dwelt on each channel. A cell's silence means something only while its channel is
//! listened to.

use std::collections::BTreeMap;
use std::ops::Range;

use campon_phy::{Arfcn, System};

/// A shorter dwell counts for nothing, since it need not hold two of a GSM cell's synchronisation bursts.
const MIN_GSM_DWELL_SECONDS: f64 = 0.1;
/// The same for a spot beam.
const MIN_BEAM_DWELL_SECONDS: f64 = 0.65;

/// Whether an unbroken dwell during these `seconds` would have found a cell on `arfcn`.
pub(in crate::survey) fn is_long_enough(arfcn: Arfcn, seconds: &Range<f64>) -> bool {
    let is_gsm = arfcn.band().system() == System::Gsm;
    seconds.end - seconds.start >= if is_gsm { MIN_GSM_DWELL_SECONDS } else { MIN_BEAM_DWELL_SECONDS }
}

/// All of a run's dwells on one channel.
#[derive(Clone, Copy, Default)]
pub(super) struct Dwell {
    pub(super) total_seconds: f64,
    /// When the last one ended, in seconds of input.
    pub(super) last_end: f64,
}

#[derive(Default)]
pub(super) struct Dwells {
    by_channel: BTreeMap<Arfcn, Dwell>,
}

impl Dwells {
    /// Notes a dwell. One that goes on is noted again with a later end, and only the new part is added.
    pub(super) fn note(&mut self, channels: &[Arfcn], seconds: &Range<f64>) {
        for &arfcn in channels {
            if is_long_enough(arfcn, seconds) {
                let dwell = self.by_channel.entry(arfcn).or_default();
                dwell.total_seconds += (seconds.end - seconds.start.max(dwell.last_end)).max(0.0);
                dwell.last_end = seconds.end;
            }
        }
    }

    /// The dwells on `channel`. An unknown channel has had none.
    pub(super) fn on(&self, channel: Option<Arfcn>) -> Dwell {
        channel.and_then(|arfcn| self.by_channel.get(&arfcn)).copied().unwrap_or_default()
    }
}
