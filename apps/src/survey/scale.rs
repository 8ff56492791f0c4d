//! The one scale that a run's estimated levels are on, from the first that is stored to the last.

use super::store::scale::{self, EarlierRows};
use super::store::{Db, Result};
use crate::pipeline::Scale;

/// A correction rewrites all of the run's measurements, so a smaller one than this is not made. That is our own policy.
const MIN_CORRECTION_DB: f32 = 0.5;

pub(super) struct RunScale {
    in_use: Option<Scale>,
    /// Whether the store has the run's levels on that scale.
    is_stored: bool,
    earlier: EarlierRows,
}

impl RunScale {
    /// For a run that has rows in the store already if it `is_resumed`.
    pub(super) fn new(db: Db, is_resumed: bool) -> Result<Self> {
        let earlier = if is_resumed { EarlierRows::default() } else { EarlierRows::all(db)? };
        Ok(Self { in_use: None, is_stored: false, earlier })
    }

    /// There is none if the levels are calibrated.
    pub(super) fn dbm_offset(&self) -> Option<f32> {
        self.in_use.map(|scale| scale.dbm_offset)
    }

    /// Takes the pipeline's `latest` estimate, and says whether that is used from now on.
    pub(super) fn note(&mut self, latest: Scale) -> bool {
        let still_holds = self.in_use.is_some_and(|scale| {
            let is_close = (scale.dbm_offset - latest.dbm_offset).abs() < MIN_CORRECTION_DB;
            self.is_stored && is_close && scale.is_lower_bound == latest.is_lower_bound
        });
        if !still_holds {
            self.in_use = Some(latest);
            self.is_stored = false;
        }
        !still_holds
    }

    /// Corrects what the store has of the `run`, if that is on another scale.
    pub(super) fn store(&mut self, db: Db, run: i64) -> Result<()> {
        if let Some(scale) = self.in_use
            && !self.is_stored
        {
            scale::set(db, run, scale, self.earlier)?;
            self.is_stored = true;
        }
        Ok(())
    }
}
