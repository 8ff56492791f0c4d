//! How long each tuning is searched for cells. The figures are our own policy.
//!
//! Looks are credited by what the receiver has really heard, whatever the visit was for.

use crate::dsp::noise_floor::{CARRIER_PROMINENCE, Snapshot};
use crate::{Arfcn, System};

/// Below this prominence, one synchronisation burst may not be enough to find a cell.
const FAINT_PROMINENCE: f32 = 4.0;
/// Visits that may be cut short, by an overflow or a change of gain, before a tuning is given up.
const MOST_SPOILT: u32 = 8;

/// How long to listen to a system.
pub(super) struct Times {
    /// Long enough for one synchronisation burst.
    pub(super) look: f64,
    /// Long enough for two, which confirms a signal.
    pub(super) long_look: f64,
    /// Long enough for the weakest.
    pub(super) deep_look: f64,
    /// Long enough for burst timing to settle the crystal error.
    pub(super) settling: f64,
    /// Long enough for a cycle of system information.
    pub(super) dwell: f64,
}

impl Times {
    pub(super) fn of(system: System) -> Self {
        match system {
            System::Gsm => Self { look: 0.058, long_look: 0.16, deep_look: 2.5, settling: 1.0, dwell: 2.0 },
            System::Gmr1 => Self { look: 0.42, long_look: 0.75, deep_look: 8.25, settling: 4.0, dwell: 5.5 },
        }
    }
}

/// What one sweep has seen of a tuning.
#[derive(Default)]
pub(super) struct Looks {
    pub(super) is_wanted: bool,
    pub(super) had: u32,
    /// How long they have lasted in all.
    pub(super) seconds: f64,
    /// Visits that were meant as looks, and were none.
    pub(super) spoilt: u32,
    /// The first look's spectrum.
    pub(super) spectrum: Option<Snapshot>,
}

/// What is known of the channels from elsewhere.
pub(super) struct Clues<'a> {
    pub(super) crystal_error: f64,
    pub(super) has_signal: &'a dyn Fn(Arfcn) -> bool,
    /// Whether a cell names it as a neighbour.
    pub(super) is_listed: &'a dyn Fn(Arfcn) -> bool,
}

impl Looks {
    fn is_open(&self) -> bool {
        self.is_wanted && self.spoilt < MOST_SPOILT
    }

    pub(super) fn awaits_first(&self) -> bool {
        self.is_open() && self.had == 0
    }

    /// How many more a tuning for these `channels` is owed. A channel that showed no synchronisation burst may hold a cell in a fade, if it
    /// has energy or is listed as a neighbour.
    pub(super) fn owed(&self, channels: &[Arfcn], clues: &Clues) -> u32 {
        if !self.is_open() {
            return 0;
        }
        let further = |&arfcn: &Arfcn| {
            let hz = arfcn.downlink_hz() / (1.0 + clues.crystal_error);
            let for_energy =
                match self.spectrum.as_ref().map_or(0.0, |it| prominence(it, hz, arfcn.band().system())) {
                    it if it > FAINT_PROMINENCE => 1,
                    it if it > CARRIER_PROMINENCE => 2,
                    _ => 0,
                };
            for_energy + u32::from((clues.is_listed)(arfcn))
        };
        let unexplained = channels.iter().filter(|&&arfcn| self.had > 0 && !(clues.has_signal)(arfcn));
        (1 + unexplained.map(further).max().unwrap_or(0)).saturating_sub(self.had)
    }
}

/// A channel's power against what the noise and its neighbours' skirts would give it. Its sides count only where a
/// neighbour masks its middle, since they are the less steady.
fn prominence(spectrum: &Snapshot, hz: f64, system: System) -> f32 {
    let [lower, middle, upper] = spectrum.parts(hz, system.spacing_hz());
    [lower, upper]
        .iter()
        .filter(|side| side.is_masked())
        .fold(middle.prominence, |most, side| most.max(side.prominence))
}
