//! Which cell each of the receiver's signals is, and its levels until that is known. The waits are our own policy.

use std::collections::BTreeMap;

use campon_l2::Cell;
use campon_l2::gsm::{Kind, Message};
use campon_phy::{Observation, Report, SignalId, System};

use super::route::{LATEST_SECONDS, Reading, mean_db};

const FRAME_SECONDS: f64 = 0.06 / 13.0;
/// How long a cell that is new to the store may still turn out to be a copy: where everything is heard at once, and on a
/// radio, which has to go round all its tunings to find the original.
const PROBATION_SECONDS: [f64; 2] = [2.5, 6.0];
/// How long its other messages, and the certainty of its channel, are waited for.
pub(super) const PATIENCE_SECONDS: f64 = 12.0;
/// A change must hold this long, since a cell's messages do not all change at once.
const SETTLING_SECONDS: f64 = 2.0;
/// A signal that comes back after longer may be another cell with the same channel and code, until a block shows it.
const SAME_CELL_SECONDS: f64 = 20.0;
/// The recent level is the mean over this long.
const RECENT_SECONDS: f64 = 0.5;
/// Noise now and then passes for a burst with an SINR below the first of these. Such a level counts only if it follows
/// another within the second, in seconds.
const FAINT: (f32, f64) = (-6.0, 0.3);
/// What a cell is not held back for, since it can take a minute.
const RARE_MESSAGES: [Kind; 4] = [Kind::Si2quater, Kind::Si13, Kind::Si21, Kind::Si22];

/// A signal, for as long as it is one cell.
#[derive(Default)]
pub(super) struct Followed {
    /// Known once it has named itself.
    pub(super) cell: Option<Cell>,
    identified: f64,
    /// What it was when it last named itself, if it has had news since. That may have come from the next cell.
    vouched_for: Option<Cell>,
    was_just_named: bool,
    /// Its row in the store.
    pub(super) row: Option<i64>,
    /// When it last had news that the store has not.
    news: Option<f64>,
    /// It has been away for long, and has given no block since.
    is_in_question: bool,
    /// When it last came back so.
    returned: Option<f64>,
    /// Those that have not been written.
    pub(super) readings: Vec<Reading>,
    /// Up to when the store knows that it was heard.
    told_heard: Option<f64>,
    /// The latest readings, whether or not they have been written, and what makes them dBm.
    recent: Vec<Reading>,
    pub(super) dbm_offset: Option<f32>,
    /// When the last reading came, even if it did not count.
    last_offered: Option<f64>,
    /// It will have no more news.
    pub(super) is_over: bool,
}

impl Followed {
    fn measure(&mut self, reading: Reading, dbm_offset: f32) {
        let is_alone =
            self.last_offered.replace(reading.seconds).is_none_or(|last| reading.seconds - last > FAINT.1);
        if is_alone && reading.level.sinr_db.is_some_and(|db| db < FAINT.0) {
            return;
        }
        let away = self.recent.last().map_or(0.0, |last| reading.seconds - last.seconds);
        if away > SAME_CELL_SECONDS {
            (self.is_in_question, self.returned) = (true, Some(reading.seconds));
        }
        self.recent.retain(|old| reading.seconds - old.seconds < RECENT_SECONDS);
        self.recent.push(reading);
        self.readings.push(reading);
        self.dbm_offset = Some(dbm_offset);
    }

    /// The latest reading, with the recent mean for its level.
    pub(super) fn recent(&self) -> Option<Reading> {
        let mean = |of: fn(&Reading) -> Option<f32>| {
            mean_db(self.recent.iter().filter_map(|it| Some((of(it)?, it.bursts.into()))))
        };
        let mut reading = *self.recent.last()?;
        (reading.dbm, reading.level.dbfs) = (mean(|it| Some(it.dbm))?, mean(|it| Some(it.level.dbfs))?);
        (reading.level.snr_db, reading.level.sinr_db) =
            (mean(|it| it.level.snr_db), mean(|it| it.level.sinr_db));
        Some(reading)
    }

    /// The row that its levels go to.
    pub(super) fn measured_row(&self) -> Option<i64> {
        self.row.filter(|_| !self.is_in_question)
    }

    /// When it was last heard, with its readings, if that is since this was last asked and it has a row.
    pub(super) fn take_heard(&mut self) -> Option<(f64, Vec<Reading>)> {
        self.measured_row()?;
        let fresh: Vec<Reading> =
            self.readings.iter().copied().filter(|it| Some(it.seconds) > self.told_heard).collect();
        let by_blocks = self.cell.as_ref()?.last_heard;
        let seconds = fresh.last().map_or(by_blocks, |last| last.seconds);
        (Some(seconds) > self.told_heard && (self.recent.is_empty() || !fresh.is_empty()))
            .then(|| (*self.told_heard.insert(seconds), fresh))
    }

    pub(super) fn has_news(&self) -> bool {
        self.news.is_some()
    }

    /// Whether the store should be told what it broadcasts, which is then taken as done.
    pub(super) fn take_news(&mut self, now: f64) -> bool {
        let is_over = self.is_over;
        self.news.take_if(|since| is_over || now - *since >= SETTLING_SECONDS).is_some()
    }
}

#[derive(Default)]
pub(super) struct Attribution {
    present: BTreeMap<SignalId, Followed>,
    /// Cells whose signal has turned to another, until their levels have been written.
    past: Vec<Followed>,
    /// The rows of those that have turned out to be copies.
    pub(super) withdrawn: Vec<i64>,
    pub(super) is_radio: bool,
    pub(super) is_demodulated: bool,
    pub(super) is_quick: bool,
}

impl Attribution {
    pub(super) fn note_report(&mut self, report: &Report, dbm_offset: f32) {
        if report.observation == Observation::Withdrawn {
            return self.withdrawn.extend(self.present.remove(&report.signal.id).and_then(|it| it.row));
        }
        let followed = self.present.entry(report.signal.id).or_default();
        if std::mem::take(&mut followed.was_just_named) {
            followed.vouched_for = None;
        }
        if let Some(cell) = followed.cell.as_mut().filter(|cell| cell.signal != report.signal) {
            (cell.signal, followed.news) = (report.signal, Some(report.time));
        }
        let has_local_levels = report.signal.carrier.system() == System::Gsm && !self.is_demodulated;
        let (level, bursts) = match report.observation {
            Observation::LocalLevel { level, bursts, .. } => (level, bursts),
            Observation::Level(level) if !has_local_levels => (level, 1),
            Observation::Block(ref block) => {
                followed.is_in_question = false;
                followed.was_just_named = followed.vouched_for.is_some()
                    && Message::decode(&block.octets).ok().is_none_or(|message| message.kind == Kind::Si3);
                followed.cell.iter_mut().for_each(|cell| cell.last_heard = report.time);
                return;
            }
            _ => return,
        };
        let seconds = (report.time - f64::from(bursts - 1) / 2.0 * FRAME_SECONDS).max(0.0);
        followed.measure(Reading { seconds, level, dbm: level.dbfs + dbm_offset, bursts }, dbm_offset);
    }

    pub(super) fn note_cell(&mut self, cell: &Cell, now: f64) {
        let followed = self.present.entry(cell.signal.id).or_default();
        if followed
            .cell
            .as_ref()
            .is_some_and(|old| (old.info.lai, old.info.ci) != (cell.info.lai, cell.info.ci))
        {
            let mut old = std::mem::take(followed);
            // Levels come before the block that shows whose they are.
            let since = old
                .returned
                .filter(|&time| cell.last_heard - time < LATEST_SECONDS)
                .unwrap_or(cell.last_heard);
            let own = old.readings.partition_point(|reading| reading.seconds < since);
            (followed.readings, followed.dbm_offset) = (old.readings.split_off(own), old.dbm_offset);
            followed.recent = old.recent.extract_if(.., |reading| reading.seconds >= since).collect();
            (old.cell, old.is_over) = (old.vouched_for.take().or(old.cell), true);
            self.past.push(old);
        }
        if cell.info.is_identified() {
            match followed.cell.replace(cell.clone()) {
                Some(old) => _ = followed.vouched_for.get_or_insert(old),
                None => followed.identified = now.max(cell.last_heard),
            }
            followed.news = Some(now.max(cell.last_heard));
        }
    }

    /// The input has ended, with these `cells`. A signal that is not among them was a copy after all.
    pub(super) fn conclude(&mut self, cells: &[Cell]) {
        self.present.retain(|_, followed| {
            let is_it = |cell: &&Cell| {
                let identity = |cell: &Cell| (cell.signal.id, cell.info.lai, cell.info.ci);
                followed.cell.as_ref().is_some_and(|own| identity(own) == identity(cell))
            };
            let last = cells.iter().find(is_it);
            followed.is_over = true;
            if let Some(last) = last {
                let before = followed.cell.replace(last.clone());
                if before.is_some_and(|before| before.info != last.info || before.signal != last.signal) {
                    followed.news = Some(last.last_heard);
                }
            }
            last.is_some() || followed.row.is_some()
        });
    }

    /// What a cell that the store does not know must meet to go in.
    pub(super) fn admission(&self, now: f64, is_sweeping: bool) -> impl Fn(&Followed) -> bool + use<> {
        let (probation, is_quick) = (PROBATION_SECONDS[usize::from(self.is_radio)], self.is_quick);
        move |followed| {
            let is_rare = |name: &&str| RARE_MESSAGES.iter().any(|kind| kind.name() == *name);
            let is_read =
                |cell: &Cell| (is_quick || cell.missing.iter().all(is_rare)) && cell.signal.doubt.is_none();
            let wait = if !is_sweeping && followed.cell.as_ref().is_some_and(is_read) {
                probation
            } else {
                PATIENCE_SECONDS
            };
            followed.is_over || now - followed.identified >= wait
        }
    }

    pub(super) fn all(&mut self) -> impl Iterator<Item = &mut Followed> {
        self.past.iter_mut().chain(self.present.values_mut())
    }

    pub(super) fn present(&self) -> impl Iterator<Item = &Followed> {
        self.present.values()
    }

    /// Lets go of what can no longer be written, when the route has been up to `closed`.
    pub(super) fn tidy(&mut self, closed: f64) {
        self.all().for_each(|followed| followed.readings.retain(|it| it.seconds > closed - LATEST_SECONDS));
        self.past.retain(|followed| followed.measured_row().is_some() && !followed.readings.is_empty());
    }
}
