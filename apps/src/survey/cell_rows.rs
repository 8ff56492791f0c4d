//! Keeping the store's cells in line with those that a run hears.

use super::attribution::{Attribution, Followed, InputKind, PATIENCE_SECONDS};
use super::context::Context;
use super::finding::Finding;
use super::rules::presence::Watch;
use super::rules::{changes, identity};
use super::store::{Db, Result, cells, presence};
use super::stored_cell::{Description, StoredCell};
use crate::record::{self, EventKind, Measurement};

/// A run that started earlier than this before the one that last read a cell has older information.
const SAME_START_SECONDS: f64 = 1.0;

/// One step's work on the table of cells.
pub(super) struct CellRows<'a> {
    pub(super) db: Db<'a>,
    pub(super) run: &'a Context,
    /// The seconds of input so far.
    pub(super) now: f64,
    /// A radio is still at its first sweep.
    pub(super) is_sweeping: bool,
}

/// The record of a followed cell, with its recent level.
pub(super) fn record_of(followed: &Followed, run: &Context, now: f64) -> Option<record::Cell> {
    let cell = followed.cell.as_ref()?;
    let mut record = record::Cell::of(cell, followed.levels.dbm_offset, run.units, run.position(now));
    if let Some(recent) = followed.levels.recent() {
        record.measurement = Measurement::of(Some(recent.level), Some(recent.dbm), run.units);
    }
    Some(record)
}

impl CellRows<'_> {
    /// Puts in doubt the channel of each cell that this run has added, and that has turned out to be a copy. Its
    /// original then takes over the row.
    pub(super) fn retract_copies(&self, attribution: &mut Attribution, watch: &mut Watch) -> Result<()> {
        for number in attribution.take_withdrawn() {
            let is_still_heard = attribution.present().any(|followed| followed.number == Some(number));
            if let Some(mut stored) = cells::get(self.db, number)?
                && stored.first_run == Some(self.run.id)
                && !is_still_heard
            {
                stored.description.cell.channel.channel_certain = false;
                cells::describe(self.db, number, &stored.description, stored.read_since)?;
                watch.forget(number);
                presence::delete(self.db, &self.run.sensor, number)?;
            }
        }
        Ok(())
    }

    /// Finds or makes each cell's row, and brings what it broadcasts up to date.
    pub(super) fn update(&self, attribution: &mut Attribution) -> Result<Vec<Finding>> {
        let input = attribution.input();
        let mut findings = Vec::new();
        loop {
            for followed in attribution.all() {
                findings.extend(self.update_one(followed, input)?);
            }
            // A cell that has just found its row is compared with it in the next step, unless it will see none.
            if !attribution
                .all()
                .any(|followed| followed.is_over && followed.number.is_some() && followed.has_changed())
            {
                return Ok(findings);
            }
        }
    }

    fn update_one(&self, followed: &mut Followed, input: InputKind) -> Result<Option<Finding>> {
        let has_row = followed.number.is_some();
        if has_row && !followed.take_settled_change(self.now) {
            return Ok(None);
        }
        let (Some(cell), Some(record)) = (&followed.cell, record_of(followed, self.run, self.now)) else {
            return Ok(None);
        };
        let latest = changes::description(record, cell);
        let is_admitted = input.admits(followed, self.now, self.is_sweeping);
        match self.row_of(followed, &latest.cell)? {
            Some(stored) if has_row => {
                followed.number = Some(stored.number);
                self.compare(stored, &latest)
            }
            Some(stored) => {
                // A cell that fits the row on another channel may be a copy of the cell in that row.
                if stored.cell().channel.to_arfcn() == latest.cell.channel.to_arfcn() || is_admitted {
                    followed.number = Some(stored.number);
                }
                Ok(None)
            }
            None if has_row || is_admitted => {
                let first_heard = self.run.clock.at(cell.first_heard);
                let number = cells::insert(self.db, &latest, first_heard, Some(self.run.id), self.run.start)?;
                // A capture may have paused for minutes while the cell was held back.
                let seconds = Some(cell.last_heard).filter(|heard| self.now - heard > PATIENCE_SECONDS);
                followed.number = Some(number);
                Ok(Some(Finding { seconds, ..Finding::new(EventKind::Appeared, number) }))
            }
            None => Ok(None),
        }
    }

    fn row_of(&self, followed: &Followed, cell: &record::Cell) -> Result<Option<StoredCell>> {
        let found = identity::find_stored(cell, cells::namesakes(self.db, cell)?);
        match (found, followed.number) {
            // A row of this run follows its signal to another channel, when the crystal error has been revised.
            (None, Some(own)) => {
                Ok(cells::get(self.db, own)?.filter(|own| own.first_run == Some(self.run.id)))
            }
            (found, _) => Ok(found),
        }
    }

    /// Updates `stored`, unless the store knows better already.
    fn compare(&self, mut stored: StoredCell, latest: &Description) -> Result<Option<Finding>> {
        let starts = self.run.start.zip(stored.read_since);
        let is_older = starts.is_some_and(|(own, other)| own < other - SAME_START_SECONDS);
        if is_older || !self.run.is_new_ground(self.now) {
            return Ok(None);
        }
        let changes = changes::update(&mut stored.description, latest);
        cells::describe(self.db, stored.number, &stored.description, self.run.start)?;
        Ok((!changes.is_empty())
            .then(|| Finding { changes, ..Finding::new(EventKind::Changed, stored.number) }))
    }
}
