//! Gathering one cell's blocks, whichever its system.

use campon_phy::{Block, BroadcastMessage, System};

use crate::{CellInfo, gmr1, gsm};

/// What a block meant for the cell that is being assembled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum News {
    Nothing,
    Addition,
    Change,
}

pub(crate) trait Assembly: Send {
    fn add(&mut self, time: f64, block: &mut Block) -> News;
    fn info(&self) -> CellInfo;
    fn missing(&self) -> Vec<BroadcastMessage>;
    /// The messages that it should be sending, and that have come.
    fn received(&self) -> Vec<BroadcastMessage> {
        Vec::new()
    }
    /// What a block says by itself.
    fn read(&self, block: &Block) -> Option<CellInfo>;
    /// Whether a block is the very next part of a message that it has begun, and so is of the same cell.
    fn is_continued_by(&self, _: &Block) -> bool {
        false
    }
    fn copy(&self) -> Box<dyn Assembly>;
}

pub(super) fn of(system: System) -> Box<dyn Assembly> {
    match system {
        System::Gmr1 => Box::new(gmr1::BeamAssembly::default()),
        _ => Box::new(gsm::CellAssembly::default()),
    }
}
