//! What a survey concludes from what it hears. Nothing here touches the store, so each rule can be tested alone.

pub(super) mod alerts;
pub(super) mod changes;
pub(super) mod coverage;
pub(super) mod decisions;
pub(super) mod dwell;
pub(super) mod identity;
pub(super) mod presence;
pub(super) mod reception;
pub(super) mod serving;
pub(super) mod stretches;
#[cfg(test)]
mod test_cells;
