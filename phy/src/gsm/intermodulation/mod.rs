//! Telling a product of intermodulation from a cell. The thresholds are our own policy.
//!
//! A front end that is not linear makes of two strong carriers a third, with twice the phase of one less that of the
//! other. If they are sectors of one mast, that is a perfect copy wherever both send the same bits: in the FCCH, the SCH
//! and every training sequence. Where their bits differ it swings three times as far, which takes it out of the channel
//! for a moment, and it comes back with the second sector's phase. So its blocks can decode.
//!
//! That is how it shows: its payload is weaker than the training sequence in the middle of the same burst. The sectors
//! differ much in any [`traffic`] that they carry, and always a little in their [`identity`].

mod identity;
mod traffic;

pub(super) use self::identity::{BlockEvidence, IdentityTest};
pub(super) use self::traffic::TrafficTest;
use super::burst::BURST_BITS;
use super::channel::{CENTRE_TAP, Samples, Taps};
use super::quality::fading_slope;
use crate::dsp::energy;

/// A channel has long echoes if more than this share of its power lies beyond the middle three taps.
const MAX_ECHO_SHARE: f32 = 0.2;
/// The most of the noise's power that a fit to an SCH puts in the other taps.
const NOISE_IN_TAPS: f32 = 0.1;
/// One SCH alone may seem to have echoes because its timing has slipped.
const MIN_ECHOING_SCHS: u32 = 3;
/// A channel fades fast if more than this share of its power lies in the change of its amplitude within a burst. That is
/// so from about 350 km/h, or sooner between two radio heads.
const MAX_FADING_SHARE: f32 = 0.02;

/// An SCH, and what was fitted to it.
pub(super) struct FittedSch<'a> {
    pub(super) taps: &'a Taps,
    pub(super) model: &'a Samples,
    pub(super) residual: &'a Samples,
    /// The power of that.
    pub(super) noise: f32,
    pub(super) has_far_path: bool,
}

/// Both tests, and whether the channel lets them be believed.
///
/// A late path adds to the training sequence, which repeats itself, and not to the payload. Fast fading can favour the
/// middle of a burst. A signal with either is not taken for a product.
#[derive(Default)]
pub(super) struct ProductTests {
    pub(super) identity: IdentityTest,
    pub(super) traffic: TrafficTest,
    /// How many SCHs in a row have come by more than one path.
    echoing_schs: u32,
    /// The sums over the SCHs of their power, and of the part of that which changes within a burst.
    power: f32,
    fading_power: f32,
}

impl ProductTests {
    pub(super) fn note_sch(&mut self, sch: FittedSch) {
        if self.identity.verdict() == Some(false) && !self.traffic.shows_product() {
            return;
        }
        let power = energy(sch.taps);
        let echoes = power - energy(&sch.taps[CENTRE_TAP - 1..=CENTRE_TAP + 1]) - NOISE_IN_TAPS * sch.noise;
        let has_echoes = sch.has_far_path || echoes > MAX_ECHO_SHARE * power;
        self.echoing_schs = if has_echoes { self.echoing_schs.saturating_add(1) } else { 0 };
        if self.echoing_schs >= MIN_ECHOING_SCHS {
            self.identity = IdentityTest::default();
            self.traffic.give_up();
        }
        // A ramp's mean square is a twelfth of that of its whole rise. Noise alone fills one sample's worth of it.
        let rise = fading_slope(sch.residual, sch.model).re * BURST_BITS as f32;
        self.fading_power += power * rise * rise / 12.0 - sch.noise / BURST_BITS as f32;
        self.power += power;
    }

    fn fades_fast(&self) -> bool {
        self.fading_power > MAX_FADING_SHARE * self.power
    }

    /// Whether the signal's bursts are fit to be tested at present.
    pub(super) fn can_judge(&self) -> bool {
        self.echoing_schs == 0 && !self.fades_fast()
    }

    /// Whether the signal is a product. Its traffic cannot show that it is none, since an idle mast has no traffic.
    pub(super) fn verdict(&self) -> Option<bool> {
        if self.echoing_schs >= MIN_ECHOING_SCHS || self.fades_fast() {
            Some(false)
        } else if self.traffic.shows_product() {
            Some(true)
        } else {
            self.identity.verdict()
        }
    }
}
