//! Where the engine stands.

use campon_l2::identity::{Lai, Plmn};

use crate::sim::Mode;
use crate::{Camping, CellView, PagingGroup, Service, Verdict};

/// Whether the network knows where the subscriber is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Registration {
    /// The terminal only receives, so it cannot know.
    Assumed,
    /// It does.
    Updated,
    /// No update has succeeded here.
    NotUpdated,
    /// The network has refused the subscriber.
    RoamingNotAllowed,
    /// There is no SIM, or the network has declared it invalid.
    NoImsi,
}

/// A snapshot of the engine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Status {
    /// How networks are selected.
    pub mode: Mode,
    /// The selected network.
    pub plmn: Option<Plmn>,
    /// The serving cell, and what it is good for.
    pub serving: Option<(CellView, Camping)>,
    /// The other cells that are being heard, strongest first.
    pub others: Vec<CellView>,
    /// The service indication.
    pub service: Service,
    /// The update status.
    pub registration: Registration,
    /// Whether an ordinary call would be let through now.
    pub normal_access: Verdict,
    /// Whether an emergency call would.
    pub emergency_access: Verdict,
    /// Where a page would be heard, if the terminal is pageable (TS 23.122 clause 4.7).
    pub paging: Option<PagingGroup>,
    /// The states of PLMN selection, cell selection and location updating.
    pub states: [&'static str; 3],
    /// The location area of the serving cell, if that is suitable. In a shared cell it is that of the selected network.
    pub area: Option<Lai>,
    /// The group whose call the terminal is listening to.
    pub group: Option<u32>,
}
