//! Which batches a search watches. Those are transformed whole; of the others, only what is read.
//!
//! Most signals are found at once, and one that comes up later can wait a fraction of a second. The shares are our own
//! policy.

/// Batches after a break that are all watched. For GSM that is five FCCHs.
const FIRST_BATCHES: usize = 12;
/// Then so many in a row are, which is enough for one FCCH, of every so many.
const RUN_BATCHES: usize = 3;
const CYCLE_BATCHES: usize = 9;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Duty {
    Full,
    Partial,
}

impl Duty {
    /// Whether it includes the batch of this number, counted from the last break.
    pub(crate) fn includes(self, batch: usize) -> bool {
        self == Self::Full
            || batch
                .checked_sub(FIRST_BATCHES - RUN_BATCHES)
                .is_none_or(|later| later % CYCLE_BATCHES < RUN_BATCHES)
    }

    /// Whether that batch is the last of a run of the partial duty's.
    pub(crate) fn ends_run(batch: usize) -> bool {
        Self::Partial.includes(batch) && !Self::Partial.includes(batch + 1)
    }
}
