//! A signal's readings of level, from when they come until they are written. The thresholds are our own policy.

use campon_phy::Level;

/// For how long readings are kept while it is not known which cell they are of.
pub(super) const MAX_HOLD_SECONDS: f64 = 120.0;
/// The recent level is the mean over this long.
const RECENT_SECONDS: f64 = 0.5;
/// Noise now and then passes for a burst with an SINR below this.
const FAINT_SINR_DB: f32 = -6.0;
/// So such a faint reading counts only if it comes within this time of another.
const MAX_FAINT_GAP_SECONDS: f64 = 0.3;
/// A signal that returns after a longer silence may be another cell with the same channel and BSIC.
const SAME_CELL_SECONDS: f64 = 20.0;

/// A level as the receiver gave it.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// The middle of the time that it covers, in seconds of input.
    pub(super) seconds: f64,
    pub(super) level: Level,
    pub(super) dbm: f32,
    /// How many bursts it is the mean of.
    pub(super) bursts: u8,
}

/// Averages levels by their power.
#[derive(Default)]
pub(super) struct PowerMean {
    power: f32,
    weight: f32,
}

impl PowerMean {
    pub(super) fn add(&mut self, db: f32, weight: f32) {
        self.power += weight * 10f32.powf(db / 10.0);
        self.weight += weight;
    }

    pub(super) fn db(&self) -> Option<f32> {
        (self.weight > 0.0).then(|| 10.0 * (self.power / self.weight).log10())
    }
}

/// The last of the `readings`, with their means in place of its own levels. Each is weighted by its bursts.
pub(super) fn mean(readings: &[Reading]) -> Option<Reading> {
    let (first, later) = readings.split_first()?;
    let mut level = first.level;
    let mut bursts = f32::from(first.bursts);
    for reading in later {
        bursts += f32::from(reading.bursts);
        level = level.blend(reading.level, f32::from(reading.bursts) / bursts);
    }
    let last = *readings.last()?;
    Some(Reading { level, dbm: last.dbm + (level.dbfs - last.level.dbfs), ..last })
}

/// The readings of one signal.
#[derive(Default)]
pub(super) struct Levels {
    /// Those that the store does not have yet, oldest first.
    pub(super) unwritten: Vec<Reading>,
    /// Those of the last [`RECENT_SECONDS`] in which there were any, whether or not they have been written.
    recent: Vec<Reading>,
    /// What was last added to dBFS for dBm.
    pub(super) dbm_offset: Option<f32>,
    /// When the last reading came, even if it did not count.
    last_offered: Option<f64>,
}

/// What a reading shows about its signal.
#[derive(PartialEq)]
pub(super) enum Continuity {
    Unbroken,
    /// The signal had been silent for so long that it may be another cell now.
    ReturnedAfterSilence,
}

impl Levels {
    pub(super) fn add(&mut self, reading: Reading, dbm_offset: f32) -> Continuity {
        let previous = self.last_offered.replace(reading.seconds);
        let is_alone = previous.is_none_or(|previous| reading.seconds - previous > MAX_FAINT_GAP_SECONDS);
        let is_faint = reading.level.sinr_db.is_some_and(|db| db < FAINT_SINR_DB);
        if is_alone && is_faint {
            return Continuity::Unbroken;
        }
        let silence = self.recent.last().map_or(0.0, |last| reading.seconds - last.seconds);
        self.recent.retain(|old| reading.seconds - old.seconds < RECENT_SECONDS);
        self.recent.push(reading);
        self.unwritten.push(reading);
        self.dbm_offset = Some(dbm_offset);
        if silence > SAME_CELL_SECONDS { Continuity::ReturnedAfterSilence } else { Continuity::Unbroken }
    }

    /// Whether any reading has ever counted. A capture of blocks may have none.
    pub(super) fn has_any(&self) -> bool {
        !self.recent.is_empty()
    }

    /// The latest reading, with the recent means in place of its own levels.
    pub(super) fn recent(&self) -> Option<Reading> {
        mean(&self.recent)
    }

    /// Puts every reading on the scale that has this `dbm_offset`.
    pub(super) fn rescale(&mut self, dbm_offset: f32) {
        for reading in self.unwritten.iter_mut().chain(&mut self.recent) {
            reading.dbm = reading.level.dbfs + dbm_offset;
        }
        if self.dbm_offset.is_some() {
            self.dbm_offset = Some(dbm_offset);
        }
    }

    /// Takes out the readings from these `seconds` on, which have turned out to be another cell's.
    pub(super) fn split_off(&mut self, seconds: f64) -> Self {
        let first = self.unwritten.partition_point(|reading| reading.seconds < seconds);
        Self {
            unwritten: self.unwritten.split_off(first),
            recent: self.recent.extract_if(.., |reading| reading.seconds >= seconds).collect(),
            dbm_offset: self.dbm_offset,
            last_offered: None,
        }
    }
}
