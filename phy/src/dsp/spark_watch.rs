//! Noticing sparks that are hidden beneath strong carriers.
//!
//! Such a spark makes no peak, and looking for it in every block would cost more than the channelizer does. So a few samples
//! are tried now and then, and every block only while those show sparks. The thresholds are our own policy.

use super::batch::HEAD_SAMPLES;
use super::blanker::Blanker;
use super::{C32, convert};
use crate::datatype::Datatype;

/// How often a batch's first samples are tried.
const TRIAL_PERIOD_SECONDS: f64 = 0.1;
/// Blanking must gain this much on them.
const LEAST_GAIN_DB: f32 = 1.0;
/// For how long every block is then looked at.
const VIGILANCE_SECONDS: f64 = 2.0;

pub(super) struct SparkWatch {
    blanker: Blanker,
    datatype: Datatype,
    /// The seconds of input since the last trial, and since the last that showed sparks.
    since_trial: f64,
    since_sparks: f64,
}

impl SparkWatch {
    pub(super) fn new(datatype: Datatype) -> Self {
        let blanker = Blanker::new(HEAD_SAMPLES, HEAD_SAMPLES / 8);
        Self { blanker, datatype, since_trial: f64::INFINITY, since_sparks: f64::INFINITY }
    }

    pub(super) fn expects_sparks(&self) -> bool {
        self.since_sparks < VIGILANCE_SECONDS
    }

    /// Notes a batch of so many `seconds` that began with the bytes in `head`.
    pub(super) fn note_batch(&mut self, head: &[u8], seconds: f64) {
        self.since_trial += seconds;
        self.since_sparks += seconds;
        if self.since_trial < TRIAL_PERIOD_SECONDS || head.len() < HEAD_SAMPLES * self.datatype.sample_bytes()
        {
            return;
        }
        self.since_trial = 0.0;
        let mut samples = [C32::ZERO; HEAD_SAMPLES];
        convert::to_complex(self.datatype, head, &mut samples);
        if self.blanker.blank(&mut samples) >= LEAST_GAIN_DB {
            self.since_sparks = 0.0;
        }
    }
}
