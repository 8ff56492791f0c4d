//! What the receiver tells the layers above.

use crate::{Arfcn, Doubt, Evidence, SignalId, System};

/// Where a signal is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Carrier {
    /// Its channel, corrected for the receiver's crystal error.
    Channel(Arfcn),
    /// Hertz above the centre of a recording whose frequency is unknown.
    Offset(System, i32),
    /// Somewhere that a capture does not state.
    Unknown(System),
}

impl Carrier {
    /// The channel, if it is known.
    pub fn arfcn(self) -> Option<Arfcn> {
        match self {
            Self::Channel(arfcn) => Some(arfcn),
            Self::Offset(..) | Self::Unknown(_) => None,
        }
    }

    /// The air interface.
    pub fn system(self) -> System {
        match self {
            Self::Channel(arfcn) => arfcn.band().system(),
            Self::Offset(system, _) | Self::Unknown(system) => system,
        }
    }

    /// Whether both are one carrier, allowing an offset to have drifted.
    pub(crate) fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Offset(system, a), Self::Offset(_, b)) => {
                f64::from(a.abs_diff(b)) < system.spacing_hz() / 4.0
            }
            _ => self == other,
        }
    }
}

/// A transmitter that the receiver is synchronised to. One carrier can hold several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signal {
    /// What tells it from others on the same carrier.
    pub id: SignalId,
    /// Where it is.
    pub carrier: Carrier,
    /// The base station identity code. GMR-1 has no burst that carries one.
    pub bsic: Option<u8>,
    /// Why its channel may be wrong.
    pub doubt: Option<Doubt>,
}

impl Signal {
    /// A signal known from elsewhere than the receiver, such as a simulation.
    pub fn new(id: SignalId, arfcn: Arfcn, bsic: Option<u8>) -> Self {
        Self { id, carrier: Carrier::Channel(arfcn), bsic, doubt: None }
    }

    /// Whether its channel is known, and nothing speaks against that.
    pub fn is_channel_certain(&self) -> bool {
        self.carrier.arfcn().is_some() && self.doubt.is_none()
    }
}

/// A signal's strength, averaged since the last such report.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// Power while transmitting, against a full-scale complex tone at the gain that the input started with.
    pub dbfs: f32,
    /// Energy per symbol over the density of the noise floor: Es/N0.
    pub snr_db: Option<f32>,
    /// The same over noise and interference together, before the equalizer suppresses any of it.
    pub sinr_db: Option<f32>,
    /// The carrier against everything else in its channel, noise included, before any other cell is taken away.
    pub c_over_i_db: Option<f32>,
    /// The share of bits that an ordinary GSM terminal would have wrong before decoding.
    pub bit_error_rate: Option<f32>,
    /// The receiver's own noise in one hertz, as well as the input so far has shown it. It relates dBFS to dBm when
    /// nothing is calibrated.
    pub noise_dbfs_per_hz: Option<f32>,
    /// Signals have always covered that noise, so it is lower still.
    pub is_noise_hidden: bool,
    /// The receiver's crystal error as this carrier shows it. Positive is fast.
    pub ppm: Option<f32>,
}

impl Level {
    /// A level of which nothing else is known.
    pub fn new(dbfs: f32) -> Self {
        Self {
            dbfs,
            snr_db: None,
            sinr_db: None,
            c_over_i_db: None,
            bit_error_rate: None,
            noise_dbfs_per_hz: None,
            is_noise_hidden: false,
            ppm: None,
        }
    }

    /// RXQUAL, from 0 for fewer than 0.2 % of wrong bits to 7 for more than 12.8 % (TS 45.008 clause 8.2.4).
    pub fn rxqual(&self) -> Option<u8> {
        const LIMITS: [f32; 7] = [0.002, 0.004, 0.008, 0.016, 0.032, 0.064, 0.128];
        let rate = self.bit_error_rate?;
        Some(LIMITS.partition_point(|&limit| limit <= rate) as u8)
    }

    /// The mean of this and a `later` level, which has this `share` of the weight. Powers are averaged, not decibels, and
    /// C/I is that of the mean powers. What is said of the receiver is the later one's.
    #[must_use]
    pub fn blend(self, later: Self, share: f32) -> Self {
        let mean_db = |own: f32, later: f32| {
            own + 10.0 * (1.0 + (10f32.powf((later - own) / 10.0) - 1.0) * share).log10()
        };
        let interference_dbfs = |level: Self| Some(level.dbfs - level.c_over_i_db?);
        let dbfs = mean_db(self.dbfs, later.dbfs);
        Self {
            dbfs,
            snr_db: merged(self.snr_db, later.snr_db, mean_db),
            sinr_db: merged(self.sinr_db, later.sinr_db, mean_db),
            c_over_i_db: merged(interference_dbfs(self), interference_dbfs(later), mean_db)
                .map(|rest| dbfs - rest),
            bit_error_rate: merged(self.bit_error_rate, later.bit_error_rate, |own, later| {
                own + (later - own) * share
            }),
            ..later
        }
    }
}

/// The `mean` of two values, or the one that there is.
fn merged(own: Option<f32>, later: Option<f32>, mean: impl Fn(f32, f32) -> f32) -> Option<f32> {
    own.into_iter().chain(later).reduce(mean)
}

/// A broadcast block that has passed its check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// 23 octets for GSM, 24 for GMR-1.
    pub octets: Vec<u8>,
    /// The frame number of its first burst, if the physical layer knows it.
    pub frame_number: Option<u32>,
    /// How many transmissions were added up to decode it: 1 for a block that stood alone.
    pub transmissions: u32,
}

impl Block {
    /// A block that was received alone.
    pub fn new(octets: Vec<u8>, frame_number: Option<u32>) -> Self {
        Self { octets, frame_number, transmissions: 1 }
    }
}

/// Something learnt about a signal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Observation {
    /// It was measured. This comes several times a second, but a first block may come before it.
    Level(Level),
    /// It broadcast a block.
    Block(Block),
    /// It can no longer be heard.
    Lost,
    /// It never was a transmitter of its own, but a copy or a misreading of another.
    Withdrawn,
    /// What speaks for and against its channel, and its being a cell. This comes first of all, and when it changes.
    Evidence(Box<Evidence>),
    /// A level, block or loss that is for layer 2 to pass on or not: the signal may be a copy of another, or is on a
    /// channel that was not asked for but bears on one that was.
    Provisional(Box<Observation>),
    /// It is listened for, and not heard. This comes as often as a level would, until it is heard again or lost.
    Unheard,
    /// A block of its cell broadcast channel. This and the next two come only if [asked for](crate::SideChannels).
    CellBroadcast(Block),
    /// It notified group calls.
    Notification(Block),
    /// The terminal's own paging block went by.
    Paging {
        /// Whether it could be read.
        decoded: bool,
    },
    /// A GSM cell was measured over the last eleven frames or fewer. This comes only if [asked for](crate::SideChannels).
    #[non_exhaustive]
    LocalLevel {
        /// The mean.
        level: Level,
        /// How many bursts, one a frame, it is of.
        bursts: u8,
    },
}

/// An observation, with its signal and time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Seconds of signal since the start of the input.
    pub time: f64,
    /// Whom it is about.
    pub signal: Signal,
    /// What was learnt.
    pub observation: Observation,
}

impl Report {
    /// A report from elsewhere than the receiver, such as a capture file.
    pub fn new(time: f64, signal: Signal, observation: Observation) -> Self {
        Self { time, signal, observation }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rxqual_doubles_with_each_step() {
        let rxqual =
            |percent: f32| Level { bit_error_rate: Some(percent / 100.0), ..Level::new(0.0) }.rxqual();
        // The assumed values of TS 45.008 clause 8.2.4.
        let assumed = [0.14, 0.28, 0.57, 1.13, 2.26, 4.53, 9.05, 18.10];
        assert_eq!(assumed.map(rxqual), [0, 1, 2, 3, 4, 5, 6, 7].map(Some));
    }

    #[test]
    fn the_mean_c_over_i_is_that_of_the_mean_powers() {
        let level = |dbfs: f32, db: f32| Level { c_over_i_db: Some(db), ..Level::new(dbfs) };
        let mean = level(-50.0, 40.0).blend(level(-50.0, 0.0), 0.5);
        assert!((mean.c_over_i_db.unwrap() - 3.0).abs() < 0.05, "{mean:?}");
    }
}
