//! What a step of a survey has found out, before it becomes an event in the store.

use super::stored_cell::CellNumber;
use crate::record::{Change, EventKind, PhoneVerdict, Sign};

pub(super) struct Finding {
    pub(super) kind: EventKind,
    pub(super) cell: CellNumber,
    /// The seconds of input at which it happened, if that was not just now.
    pub(super) seconds: Option<f64>,
    pub(super) changes: Vec<Change>,
    pub(super) signs: Vec<Sign>,
    pub(super) phone: Option<PhoneVerdict>,
}

impl Finding {
    pub(super) fn new(kind: EventKind, cell: CellNumber) -> Self {
        Self { kind, cell, seconds: None, changes: Vec::new(), signs: Vec::new(), phone: None }
    }
}
