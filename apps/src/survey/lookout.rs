//! When a survey looks for false cells, and among which. The times and the distance are our own policy.

use std::collections::{BTreeMap, BTreeSet};

use super::attribution::Attribution;
use super::finding::Finding;
use super::levels::Reading;
use super::rules::alerts::{self, HeardCell, Profile};
use super::rules::presence::Watch;
use super::store::{Db, Result, cells};
use super::stored_cell::CellNumber;
use super::time::Moment;
use crate::record::EventKind;

/// Cells are judged this long after the last event, so that those which come together are judged together.
const QUIET_SECONDS: f64 = 2.0;
/// They are judged this often in any case.
const PERIOD_SECONDS: f64 = 15.0;
/// A cell is compared with those that the sensor has heard within this distance.
const NEARBY_KM: f64 = 10.0;

#[derive(Default)]
pub(super) struct Lookout {
    /// When the last event came, if that is since the cells were judged.
    last_event: Option<f64>,
    last_judged: f64,
    /// The cells nearby that have raised an alert, and are not marked as known.
    suspects: BTreeSet<CellNumber>,
}

impl Lookout {
    pub(super) fn note_event(&mut self, now: f64) {
        self.last_event = Some(now);
    }

    pub(super) fn is_due(&self, now: f64, attribution: &Attribution) -> bool {
        let is_cell_on_its_way =
            attribution.present().any(|followed| followed.cell.is_some() && followed.number.is_none());
        let is_quiet = self.last_event.is_some_and(|time| now - time >= QUIET_SECONDS) && !is_cell_on_its_way;
        is_quiet || now - self.last_judged >= PERIOD_SECONDS
    }

    pub(super) fn is_suspect(&self, cell: CellNumber) -> bool {
        self.suspects.contains(&cell)
    }

    /// Returns an alert for each cell that is due one, and marks the cell in the store.
    pub(super) fn judge(
        &mut self,
        db: Db,
        now: Moment,
        watch: &Watch,
        attribution: &Attribution,
    ) -> Result<Vec<Finding>> {
        self.last_event = None;
        self.last_judged = now.seconds;
        let heard = heard_cells(attribution);
        let nearby = profiles_nearby(db, now, watch, &heard)?;
        self.suspects =
            nearby.iter().filter(|cell| cell.stored.is_suspect()).map(|cell| cell.stored.number).collect();

        let mut findings = Vec::new();
        for cell in nearby.iter().filter(|cell| cell.is_to_be_judged(now.time)) {
            let namesakes = cells::namesakes(db, cell.stored.cell())?;
            if let Some(signs) = alerts::signs_for_alert(cell, &nearby, &namesakes, watch) {
                self.suspects.insert(cell.stored.number);
                findings.push(Finding { signs, ..Finding::new(EventKind::Alert, cell.stored.number) });
            }
        }
        // A phone is tried only now, so that no suspect stands in for an honest cell.
        for finding in &mut findings {
            cells::note_alert(db, finding.cell, now.time)?;
            finding.phone = Some(alerts::phone_verdict(finding.cell, &heard, &self.suspects, now.seconds));
        }
        Ok(findings)
    }
}

fn heard_cells(attribution: &Attribution) -> Vec<HeardCell<'_>> {
    let mut heard = Vec::new();
    for followed in attribution.present() {
        if let (Some(number), Some(cell)) = (followed.number, &followed.cell) {
            heard.push(HeardCell { number, cell, recent: followed.levels.recent() });
        }
    }
    heard
}

fn profiles_nearby<'a>(
    db: Db,
    now: Moment,
    watch: &'a Watch,
    heard: &[HeardCell],
) -> Result<Vec<Profile<'a>>> {
    let readings: BTreeMap<CellNumber, Reading> =
        heard.iter().filter_map(|heard| Some((heard.number, heard.recent?))).collect();
    let mut profiles = Vec::new();
    for (number, presence) in watch.cells() {
        if presence.is_within(NEARBY_KM, now.position)
            && let Some(stored) = cells::get(db, number)?
        {
            profiles.extend(Profile::new(stored, presence, now.seconds, readings.get(&number).copied()));
        }
    }
    Ok(profiles)
}
