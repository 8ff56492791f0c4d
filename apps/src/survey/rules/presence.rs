//! Which cells a sensor hears, and when one has gone. Fading, a lower gain, a move and a restart must not pass for that.
//! The thresholds are our own policy.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use campon_l2::Position;
use campon_phy::{Arfcn, System};
use rusqlite::{Connection, Result, params};

use crate::survey::route::{Reading, least_listening};
use crate::survey::run::Context;
use crate::survey::store::cells::{is_certain, object};
use crate::survey::store::channels;
use crate::survey::time;

/// A cell is gone when it has not been heard for the first of these seconds, and its channel has been listened to for
/// the second, most recently within the third.
const ABSENCE_SECONDS: [f64; 3] = [60.0, 1.0, 10.0];
/// One that was weaker than this over the noise, or was heard in less of the time, may only have faded.
const STEADY_SNR_DB: f32 = 6.0;
const STEADY_SHARE: f64 = 0.3;
/// The seconds of listening that level and share are averaged over.
const MEMORY_SECONDS: f64 = 5.0;
/// When at least so many steady cells, and all others, have been silent for these seconds, it is the sensor that has failed.
const DEAFNESS: (usize, f64) = (3, 30.0);
/// A sensor that is further than this from where it heard a cell has moved.
const SAME_PLACE_KM: f64 = 0.05;

/// What a sensor knows of a cell.
#[derive(Default)]
pub(in crate::survey) struct Presence {
    /// Its channel, unless that has always been in doubt.
    pub(in crate::survey) channel: Option<Arfcn>,
    pub(in crate::survey) first_heard: f64,
    pub(in crate::survey) last_heard: f64,
    pub(in crate::survey) position: Option<Position>,
    /// How far the sensor had come from there, if that was ever far.
    pub(in crate::survey) farthest_leap_km: f64,
    snr_db: Option<f32>,
    /// The same as an earlier run left it.
    earlier_snr_db: Option<f32>,
    /// The seconds for which it was heard and listened to, as decaying sums.
    share: (f64, f64),
    pub(in crate::survey) is_gone: bool,
    /// In this run: the seconds of input at which it was last heard, how long its channel had been listened to by then,
    /// and the noise floor.
    heard: Option<(f64, f64, f32)>,
}

impl Presence {
    fn heard_share(&self) -> f64 {
        if self.share.1 > 0.0 { (self.share.0 / self.share.1).min(1.0) } else { 0.0 }
    }

    /// Whether it has been heard within the time that it takes to count as gone.
    pub(in crate::survey) fn is_on_air(&self, now: f64) -> bool {
        self.heard.is_some_and(|heard| now - heard.0 < ABSENCE_SECONDS[0])
    }
}

#[derive(Default)]
pub(in crate::survey) struct Watch {
    pub(in crate::survey) cells: BTreeMap<i64, Presence>,
    /// For each channel: how long it has been listened to in this run, and up to when.
    listened: BTreeMap<Arfcn, (f64, f64)>,
    /// In dBFS a hertz, which a lower gain raises.
    noise_floor: Option<f32>,
    /// Where the sensor has been, for as long as an absence takes.
    whereabouts: VecDeque<(f64, Option<Position>)>,
    /// When it last heard nothing, if that was lately.
    deaf_at: Option<f64>,
    /// What the user is yet to be told about that.
    pub(in crate::survey) notice: Option<String>,
}

impl Watch {
    pub(in crate::survey) fn load(db: &Connection, sensor: &str) -> Result<Self> {
        let mut query = db.prepare(
            "SELECT cell, broadcast, p.first_heard, p.last_heard, latitude, longitude, snr_db, heard_share, gone
             FROM presence p JOIN cells c ON c.fid = cell WHERE sensor = ?",
        )?;
        let cells = query.query_map([sensor], |row| {
            let (cell, snr_db) = (object(&row.get::<_, String>(1)?), row.get(6)?);
            let time = |column| row.get::<_, String>(column).map(|text| time::parse(&text).unwrap_or(0.0));
            let place = row.get::<_, Option<f64>>(4)?.zip(row.get(5)?);
            let presence = Presence {
                channel: channels::of(&cell).filter(|_| is_certain(&cell)),
                first_heard: time(2)?,
                last_heard: time(3)?,
                position: place.map(|(latitude, longitude)| Position { latitude, longitude }),
                snr_db,
                earlier_snr_db: snr_db,
                share: (row.get(7)?, 1.0),
                is_gone: row.get(8)?,
                ..Presence::default()
            };
            Ok((row.get(0)?, presence))
        })?;
        Ok(Self { cells: cells.collect::<Result<_>>()?, ..Self::default() })
    }

    pub(in crate::survey) fn note_listening(&mut self, channels: &[Arfcn], seconds: &Range<f64>) {
        for &arfcn in channels.iter().filter(|&&arfcn| seconds.end - seconds.start >= least_listening(arfcn))
        {
            let (sum, until) = self.listened.entry(arfcn).or_default();
            (*sum, *until) = (*sum + (seconds.end - seconds.start.max(*until)).max(0.0), seconds.end);
        }
    }

    fn listened_seconds(&self, channel: Option<Arfcn>) -> f64 {
        channel.and_then(|arfcn| self.listened.get(&arfcn)).map_or(0.0, |it| it.0)
    }

    /// Whether a cell on `channel` would have been found by now.
    pub(in crate::survey) fn has_searched(&self, channel: Arfcn) -> bool {
        self.listened_seconds(Some(channel)) >= ABSENCE_SECONDS[1]
    }

    /// Notes that the cell `id` was heard after these `seconds`, and says whether it had been gone.
    pub(in crate::survey) fn note_heard(
        &mut self,
        db: &Connection,
        run: &Context,
        (id, channel): (i64, Option<Arfcn>),
        seconds: f64,
        readings: &[Reading],
    ) -> Result<bool> {
        // A doubt that comes and goes, as a copy does, leaves the cell where it was known to be.
        let channel = channel.or_else(|| self.cells.get(&id)?.channel);
        let (listened, time, position) =
            (self.listened_seconds(channel), run.clock.at(seconds), run.position(seconds));
        let cell =
            self.cells.entry(id).or_insert_with(|| Presence { first_heard: time, ..Presence::default() });
        if run.start.is_some() && time < cell.first_heard {
            // An older recording says nothing of how things are now.
            return Ok(false);
        }
        let reading_seconds =
            if channel.is_some_and(|it| it.band().system() == System::Gmr1) { 0.32 } else { 0.047 };
        let heard_seconds = reading_seconds * readings.len() as f64;
        let tried_seconds = cell
            .heard
            .filter(|_| !cell.is_gone && cell.channel == channel)
            .map_or(heard_seconds, |heard| listened - heard.1);
        let kept = (-tried_seconds.max(heard_seconds) / MEMORY_SECONDS).exp();
        cell.share = (kept * cell.share.0 + heard_seconds, kept * cell.share.1 + tried_seconds);
        for (index, level) in readings.iter().map(|reading| reading.level).enumerate() {
            let weight = if cell.heard.is_none() {
                1.0 / (index + 1) as f32
            } else {
                (reading_seconds / cell.share.0) as f32
            };
            let blend = |mean: Option<f32>, new: Option<f32>, weight: f32| {
                mean.zip(new).map(|(mean, new)| mean + (new - mean) * weight.min(1.0)).or(new).or(mean)
            };
            cell.snr_db = blend(cell.snr_db, level.snr_db, weight);
            self.noise_floor = blend(self.noise_floor, level.noise_dbfs_per_hz, 0.02);
        }
        let leap_km = cell.position.zip(position).map_or(0.0, |(then, now)| then.distance_km(now));
        cell.heard = Some((seconds, listened, self.noise_floor.unwrap_or(0.0)));
        (cell.channel, cell.last_heard, cell.position) = (channel, time, position);
        cell.farthest_leap_km = cell.farthest_leap_km.max(leap_km);
        let was_gone = std::mem::take(&mut cell.is_gone);
        self.save(db, &run.sensor, id).map(|()| was_gone)
    }

    fn save(&self, db: &Connection, sensor: &str, id: i64) -> Result<()> {
        let cell = &self.cells[&id];
        db.prepare_cached(
            "INSERT INTO presence (sensor, cell, first_heard, last_heard, latitude, longitude, snr_db, heard_share, gone)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (sensor, cell) DO UPDATE
             SET last_heard = ?4, latitude = ?5, longitude = ?6, snr_db = ?7, heard_share = ?8, gone = ?9",
        )?
        .execute(params![
            sensor,
            id,
            time::text(cell.first_heard),
            time::text(cell.last_heard),
            cell.position.map(|it| it.latitude),
            cell.position.map(|it| it.longitude),
            cell.snr_db,
            cell.heard_share(),
            cell.is_gone,
        ])
        .map(drop)
    }

    pub(in crate::survey) fn forget(&mut self, db: &Connection, sensor: &str, id: i64) -> Result<()> {
        self.cells.remove(&id);
        db.execute("DELETE FROM presence WHERE sensor = ? AND cell = ?", params![sensor, id]).map(drop)
    }

    /// Whether the sensor is not known to have moved, for as long as an absence takes. A tracked one with no fix may have.
    pub(in crate::survey) fn is_still(&self, run: &Context) -> bool {
        let here = self.whereabouts.back().and_then(|it| it.1);
        let is_here =
            |there: Option<Position>| here.zip(there).is_some_and(|(a, b)| a.distance_km(b) < SAME_PLACE_KM);
        !run.places.is_tracked() || self.whereabouts.iter().all(|it| is_here(it.1))
    }

    /// The cells that have gone by `now`, which are marked so.
    pub(in crate::survey) fn departures(
        &mut self,
        db: &Connection,
        run: &Context,
        now: f64,
    ) -> Result<Vec<i64>> {
        let here = run.position(now);
        self.whereabouts.retain(|it| now - it.0 <= ABSENCE_SECONDS[0]);
        self.whereabouts.push_back((now, here));
        if !self.is_still(run) || self.check_deafness(now, here) {
            return Ok(Vec::new());
        }
        let is_gone = |cell: &Presence| {
            let (heard, listened, _) = cell.heard.unwrap_or_default();
            let (sum, until) =
                cell.channel.and_then(|arfcn| self.listened.get(&arfcn).copied()).unwrap_or_default();
            let [absence, listening, lately] = ABSENCE_SECONDS;
            let is_missed = now - heard >= absence && sum - listened >= listening && now - until < lately;
            is_missed
                && is_expected(cell, here)
                && cell.first_heard < run.clock.at(now)
                && self
                    .loss_db(cell, here)
                    .zip(cell.snr_db)
                    .is_some_and(|(loss, snr)| snr - loss >= STEADY_SNR_DB)
        };
        let gone: Vec<i64> = self.cells.iter().filter(|(_, cell)| is_gone(cell)).map(|(&id, _)| id).collect();
        for &id in &gone {
            self.cells.entry(id).and_modify(|cell| cell.is_gone = true);
            self.save(db, &run.sensor, id)?;
        }
        Ok(gone)
    }

    /// Whether nothing is heard where several cells should be. When that ends, each gets a whole absence to be heard again.
    fn check_deafness(&mut self, now: f64, here: Option<Position>) -> bool {
        let last_heard =
            self.cells.values().filter_map(|cell| cell.heard).fold(0.0, |last, it| it.0.max(last));
        let is_steady = |cell: &&Presence| {
            is_expected(cell, here)
                && cell.snr_db >= Some(STEADY_SNR_DB)
                && cell.channel.is_some_and(|it| self.has_searched(it))
        };
        let steady = self.cells.values().filter(is_steady).count();
        if now - last_heard > DEAFNESS.1 && steady >= DEAFNESS.0 {
            if self.deaf_at.replace(now).is_none() {
                self.notice = Some(format!(
                    "none of {steady} steady cells is heard any more; check the antenna and its cable"
                ));
            }
        } else {
            self.deaf_at.take_if(|time| now - *time > ABSENCE_SECONDS[0]);
        }
        self.deaf_at.is_some()
    }

    /// How much worse the sensor hears than when it last heard `cell`. After a restart only the other cells can show that,
    /// and that it is where it was, so most of them must still be there.
    fn loss_db(&self, cell: &Presence, here: Option<Position>) -> Option<f32> {
        if let Some((_, _, noise_floor)) = cell.heard {
            return Some((self.noise_floor? - noise_floor).max(0.0));
        }
        let is_witness = |other: &&Presence| {
            let is_searched = other.channel.is_some_and(|arfcn| self.has_searched(arfcn));
            !std::ptr::eq(*other, cell)
                && other.earlier_snr_db >= Some(STEADY_SNR_DB)
                && is_searched
                && is_expected(other, here)
        };
        let witnesses: Vec<&Presence> = self.cells.values().filter(is_witness).collect();
        let heard = witnesses.iter().filter(|other| other.heard.is_some());
        let mut losses: Vec<f32> =
            heard.filter_map(|other| Some(other.earlier_snr_db? - other.snr_db?)).collect();
        losses.sort_by(f32::total_cmp);
        losses.get(losses.len() / 2).filter(|_| 2 * losses.len() >= witnesses.len()).map(|loss| loss.max(0.0))
    }
}

/// Whether `cell` was heard steadily, and at this place as far as is known.
fn is_expected(cell: &Presence, here: Option<Position>) -> bool {
    let is_near = cell.position.zip(here).is_none_or(|(then, now)| then.distance_km(now) < SAME_PLACE_KM);
    !cell.is_gone && is_near && cell.heard_share() >= STEADY_SHARE
}
