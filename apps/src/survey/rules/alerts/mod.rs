//! Cells that show signs of being false. All of this is our own policy, and nothing here is proof.

mod profile;
mod signs;
mod trial;

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::{Connection, Result};
use serde_json::json;

use self::profile::Profile;
use self::signs::Case;
use crate::survey::attribution::Attribution;
use crate::survey::rules::presence::Watch;
use crate::survey::run::Context;
use crate::survey::store::cells;
use crate::survey::surveyor::News;

/// Cells are judged this long after the last news, so that those which come together are judged together; and this often.
const QUIET_SECONDS: f64 = 2.0;
const PERIOD_SECONDS: f64 = 15.0;
/// A cell is compared with those that the sensor has heard within this distance.
const NEARBY_KM: f64 = 10.0;
/// A cell that has gone is judged once more within this time, for how briefly it was there.
const AFTERTHOUGHT_SECONDS: f64 = 180.0;

#[derive(Default)]
pub(in crate::survey) struct Lookout {
    last_news: Option<f64>,
    last_judged: f64,
    /// The rows that have raised an alert, and are not marked as known.
    suspects: BTreeSet<i64>,
}

impl Lookout {
    pub(in crate::survey) fn note_news(&mut self, now: f64, is_news: bool) {
        self.last_news = if is_news { Some(now) } else { self.last_news };
    }

    pub(in crate::survey) fn is_due(&self, now: f64, attribution: &Attribution) -> bool {
        let is_awaited =
            attribution.present().any(|followed| followed.cell.is_some() && followed.row.is_none());
        let is_quiet = self.last_news.is_some_and(|time| now - time >= QUIET_SECONDS) && !is_awaited;
        is_quiet || now - self.last_judged >= PERIOD_SECONDS
    }

    pub(in crate::survey) fn is_suspect(&self, row: i64) -> bool {
        self.suspects.contains(&row)
    }

    /// Returns an alert for each cell that is due one.
    pub(in crate::survey) fn judge(
        &mut self,
        db: &Connection,
        run: &Context,
        now: f64,
        watch: &Watch,
        attribution: &Attribution,
    ) -> Result<Vec<News>> {
        (self.last_news, self.last_judged) = (None, now);
        let (here, time) = (run.position(now), run.clock.at(now));
        let recent: BTreeMap<i64, _> =
            attribution.present().filter_map(|it| Some((it.row?, it.recent()?))).collect();
        let mut nearby = Vec::new();
        for (&row, presence) in &watch.cells {
            if presence.position.zip(here).is_none_or(|(there, here)| there.distance_km(here) < NEARBY_KM) {
                let reading = recent.get(&row).copied().filter(|_| presence.is_on_air(now));
                nearby.extend(
                    cells::get(db, row)?.and_then(|stored| Profile::new(stored, presence, now, reading)),
                );
            }
        }
        self.suspects = nearby.iter().filter(|cell| cell.is_suspect()).map(|cell| cell.stored.id).collect();

        let is_judged = |cell: &&Profile| {
            let has_just_gone =
                cell.presence.is_gone && time - cell.presence.last_heard < AFTERTHOUGHT_SECONDS;
            // An alert is given only once, so not before the list that three of the signs rest on.
            let is_read = cell.field("neighbours").is_array();
            (cell.is_on_air || has_just_gone) && is_read && !cell.stored.has_alerted && !cell.stored.is_known
        };
        let mut alerts = Vec::new();
        for cell in nearby.iter().filter(is_judged) {
            let namesakes = cells::namesakes(db, &cell.stored.description)?;
            let signs = Case::new(cell, &nearby, &namesakes, watch, watch.is_still(run)).signs();
            if signs::call_for_alert(&signs) {
                alerts.push((cell, signs));
            }
        }
        self.suspects.extend(alerts.iter().map(|alert| alert.0.stored.id));
        let alert = |(cell, signs): (&Profile, Vec<signs::Sign>)| {
            cells::note_alert(db, cell.stored.id, time)?;
            let phone = trial::verdict(cell.stored.id, attribution, &self.suspects, now);
            Ok(News::new(
                "alert",
                cell.stored.id,
                json!({"signs": Vec::from_iter(signs.iter().map(signs::Sign::describe)), "phone": phone}),
            ))
        };
        alerts.into_iter().map(alert).collect()
    }
}
