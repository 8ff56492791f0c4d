//! Deciding that a cell has gone off the air, and that it is back.
//!
//! Silence has innocent causes, and none of these may pass for an outage:
//!
//! | Cause | What rules it out |
//! |---|---|
//! | The receiver was on other channels | It must have dwelt on the cell's channel meanwhile, and lately |
//! | Fading | The cell must have been strong, and heard for a fair share of the time |
//! | The sensor has moved | It must have stood still, where it last heard the cell |
//! | The sensor hears worse, as at a lower gain | The cell must be strong enough even after that loss |
//! | The sensor was restarted, perhaps elsewhere or with another antenna | At least half of the other strong cells must be heard again, and show that loss. With no other strong cell, nothing can |
//! | The antenna has failed | When all cells fall silent together, the user gets a notice instead |
//!
//! The thresholds are our own policy.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use campon_l2::Position;
use campon_phy::Arfcn;

use super::dwell::{Dwell, Dwells};
use super::reception::{LastReception, Presence, SavedPresence, blend};
use crate::survey::levels::Reading;
use crate::survey::stored_cell::CellNumber;
use crate::survey::time::Moment;

/// A cell must be silent for this long to count as gone.
const GONE_AFTER_SECONDS: f64 = 60.0;
/// Silence counts only if the receiver dwelt this long on the cell's channel meanwhile.
const MIN_DWELL_SECONDS: f64 = 1.0;
/// The last dwell on the channel must be more recent than this.
const MAX_DWELL_AGE_SECONDS: f64 = 10.0;
/// A cell that had a lower SNR may only have faded.
const STEADY_SNR_DB: f32 = 6.0;
/// So may one that was heard in a smaller share of the time.
const STEADY_SHARE: f64 = 0.3;
/// The sensor is taken to be deaf when it has heard no cell at all for longer than this,
const DEAF_AFTER_SECONDS: f64 = 30.0;
/// although it should hear at least this many.
const MIN_CELLS_FOR_DEAFNESS: usize = 3;
/// A sensor that is further than this from where it was has moved.
const SAME_PLACE_KM: f64 = 0.05;
/// What each reading counts for in the running mean of the noise floor.
const NOISE_FLOOR_WEIGHT: f32 = 0.02;

/// What it means that a cell has been heard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::survey) enum Hearing {
    /// It was on the air, or is new, and nothing more.
    OnAir,
    /// It had gone.
    Back,
    /// The recording is older than the sensor's first reception of the cell, and says nothing of how things are now.
    Outdated,
}

/// One sensor's watch over the cells that it has ever heard, for the length of one run.
#[derive(Default)]
pub(in crate::survey) struct Watch {
    cells: BTreeMap<CellNumber, Presence>,
    /// Whether the run's time of day can be held against that of earlier runs.
    is_start_known: bool,
    dwells: Dwells,
    /// The mean noise floor in dBFS a hertz. Samples are scaled to the gain that the run began with. When the gain is
    /// lowered, that scales up the converter's own noise, so the floor rises by as much as the sensor hears worse.
    noise_floor: Option<f32>,
    /// Where the sensor has been during the last [`GONE_AFTER_SECONDS`].
    recent_moments: VecDeque<Moment>,
    /// Whether those show that it has stood still.
    is_still: bool,
    /// When the sensor was last found to be deaf, if that was within [`GONE_AFTER_SECONDS`].
    deaf_at: Option<f64>,
    /// What the user is yet to be told about that.
    notice: Option<String>,
}

/// Whether a cell has been silent for long enough by `now`, while its `channel` was being listened to.
fn is_missed(last: LastReception, channel: Dwell, now: f64) -> bool {
    let silence = now - last.seconds;
    let dwell_since = channel.total_seconds - last.dwell_seconds;
    silence >= GONE_AFTER_SECONDS
        && dwell_since >= MIN_DWELL_SECONDS
        && now - channel.last_end < MAX_DWELL_AGE_SECONDS
}

/// Whether `cell` should be heard `here`: it has not gone, it was not last heard at another place, and it was
/// heard often enough.
fn is_expected(cell: &Presence, here: Option<Position>) -> bool {
    !cell.is_gone && cell.is_within(SAME_PLACE_KM, here) && cell.heard_share() >= STEADY_SHARE
}

fn is_strong(snr_db: Option<f32>) -> bool {
    snr_db.is_some_and(|db| db >= STEADY_SNR_DB)
}

/// Whether this run has heard `cell` within the time that it takes to count as gone.
pub(super) fn is_on_air(cell: &Presence, now: f64) -> bool {
    cell.last_reception.is_some_and(|last| now - last.seconds < GONE_AFTER_SECONDS)
}

impl Watch {
    /// A watch that goes on from what earlier runs have `saved`.
    pub(in crate::survey) fn new(saved: BTreeMap<CellNumber, SavedPresence>, is_start_known: bool) -> Self {
        let cells = saved.into_iter().map(|(number, saved)| (number, Presence::restore(saved))).collect();
        Self { cells, is_start_known, ..Self::default() }
    }

    pub(in crate::survey) fn cell(&self, number: CellNumber) -> Option<&Presence> {
        self.cells.get(&number)
    }

    pub(in crate::survey) fn cells(&self) -> impl Iterator<Item = (CellNumber, &Presence)> {
        self.cells.iter().map(|(&number, presence)| (number, presence))
    }

    pub(in crate::survey) fn forget(&mut self, number: CellNumber) {
        self.cells.remove(&number);
    }

    pub(in crate::survey) fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }

    /// Whether the sensor had stood still when [`departures`](Self::departures) last looked.
    pub(super) fn is_still(&self) -> bool {
        self.is_still
    }

    pub(in crate::survey) fn note_dwell(&mut self, channels: &[Arfcn], seconds: &Range<f64>) {
        self.dwells.note(channels, seconds);
    }

    /// Whether this run would have found a cell on `channel` by now.
    pub(super) fn has_searched(&self, channel: Option<Arfcn>) -> bool {
        self.dwells.on(channel).total_seconds >= MIN_DWELL_SECONDS
    }

    /// Notes that a cell was heard at `moment`, with these `readings`. It has no `channel` while that is in doubt.
    pub(in crate::survey) fn note_heard(
        &mut self,
        number: CellNumber,
        channel: Option<Arfcn>,
        moment: Moment,
        readings: &[Reading],
    ) -> Hearing {
        let cell = self.cells.entry(number).or_insert_with(|| Presence::new(moment.time));
        if self.is_start_known && moment.time < cell.first_heard {
            return Hearing::Outdated;
        }
        for reading in readings {
            self.noise_floor = blend(self.noise_floor, reading.level.noise_dbfs_per_hz, NOISE_FLOOR_WEIGHT);
        }
        // A doubt can come and go, as a copy of the cell does. Meanwhile the cell stays where it was known to be.
        let channel = channel.or(cell.channel);
        let reception = LastReception {
            seconds: moment.seconds,
            dwell_seconds: self.dwells.on(channel).total_seconds,
            // A capture of blocks has no noise floor. It never gets one, so its cells never count as gone.
            noise_floor: self.noise_floor.unwrap_or(0.0),
        };
        let hearing = if cell.is_gone { Hearing::Back } else { Hearing::OnAir };
        cell.note_heard(channel, moment, readings, reception);
        hearing
    }

    /// Marks the cells that have gone by `now`, and returns them. Only a sensor that `has_track` from a GPS can be seen
    /// to move.
    pub(in crate::survey) fn departures(&mut self, now: Moment, has_track: bool) -> Vec<CellNumber> {
        self.recent_moments.retain(|moment| now.seconds - moment.seconds <= GONE_AFTER_SECONDS);
        self.recent_moments.push_back(now);
        self.is_still = !has_track || self.has_stayed_at(now.position);
        if !self.is_still {
            return Vec::new();
        }
        self.update_deafness(now);
        if self.deaf_at.is_some() {
            return Vec::new();
        }
        let gone: Vec<CellNumber> = self
            .cells()
            .filter(|&(number, cell)| self.has_gone(number, cell, now))
            .map(|(number, _)| number)
            .collect();
        for number in &gone {
            if let Some(cell) = self.cells.get_mut(number) {
                cell.is_gone = true;
            }
        }
        gone
    }

    /// Whether every recent moment is known to have been `here`. With no fix, the sensor may have been anywhere.
    fn has_stayed_at(&self, here: Option<Position>) -> bool {
        let Some(here) = here else { return false };
        self.recent_moments
            .iter()
            .all(|moment| moment.position.is_some_and(|there| here.distance_km(there) < SAME_PLACE_KM))
    }

    /// Notices that nothing is heard where several cells should be. Deafness lasts [`GONE_AFTER_SECONDS`] beyond
    /// that, so that each cell has the usual time to be heard again.
    fn update_deafness(&mut self, now: Moment) {
        let receptions = self.cells.values().filter_map(|cell| cell.last_reception);
        let silence = now.seconds - receptions.map(|last| last.seconds).fold(0.0, f64::max);
        let steady_cells = (self.cells.values())
            .filter(|cell| {
                is_expected(cell, now.position) && is_strong(cell.snr_db) && self.has_searched(cell.channel)
            })
            .count();
        if silence > DEAF_AFTER_SECONDS && steady_cells >= MIN_CELLS_FOR_DEAFNESS {
            if self.deaf_at.is_none() {
                self.notice = Some(format!(
                    "none of {steady_cells} steady cells is heard any more; check the antenna and its cable"
                ));
            }
            self.deaf_at = Some(now.seconds);
        } else if self.deaf_at.is_some_and(|seconds| now.seconds - seconds > GONE_AFTER_SECONDS) {
            self.deaf_at = None;
        }
    }

    fn has_gone(&self, number: CellNumber, cell: &Presence, now: Moment) -> bool {
        // A cell that only earlier runs have heard has been silent since the start of this one.
        let last = cell.last_reception.unwrap_or_default();
        // An older recording can be from before the cell was first heard.
        let existed_already = cell.first_heard < now.time;
        if !existed_already
            || !is_missed(last, self.dwells.on(cell.channel), now.seconds)
            || !is_expected(cell, now.position)
        {
            return false;
        }
        let loss_db = match cell.last_reception {
            Some(last) => self.noise_floor.map(|floor| floor - last.noise_floor),
            None => self.loss_since_earlier_run(number, now.position),
        };
        // A loss that cannot be told could be of any size.
        let (Some(loss_db), Some(snr_db)) = (loss_db, cell.snr_db) else { return false };
        snr_db - loss_db.max(0.0) >= STEADY_SNR_DB
    }

    /// By how many decibels the sensor hears worse than in earlier runs: the median over the strong cells other than
    /// `silent`.
    ///
    /// Noise floors cannot be compared between runs, so only these witnesses can show the loss. They also show that
    /// the sensor is where it was, and so at least half of them must have been heard again.
    fn loss_since_earlier_run(&self, silent: CellNumber, here: Option<Position>) -> Option<f32> {
        let mut witnesses = 0;
        let mut losses = Vec::new();
        for (number, cell) in self.cells() {
            if number == silent
                || !is_strong(cell.earlier_snr_db)
                || !self.has_searched(cell.channel)
                || !is_expected(cell, here)
            {
                continue;
            }
            witnesses += 1;
            if let (Some(_), Some(earlier_db), Some(present_db)) =
                (cell.last_reception, cell.earlier_snr_db, cell.snr_db)
            {
                losses.push(earlier_db - present_db);
            }
        }
        if 2 * losses.len() < witnesses {
            return None;
        }
        losses.sort_by(f32::total_cmp);
        losses.get(losses.len() / 2).copied()
    }
}

#[cfg(test)]
mod tests;
