//! What the terminal itself remembers of refusals, until it is switched off (TS 24.008 clause 4.4.1).

use std::collections::VecDeque;

use campon_l2::identity::{Lai, Plmn};

/// The specification asks for ten or more.
const AREAS: usize = 256;

/// Location areas, of which the oldest makes way when the list is full.
#[derive(Default)]
pub(crate) struct AreaList(VecDeque<Lai>);

impl AreaList {
    pub(crate) fn contains(&self, lai: Lai) -> bool {
        self.0.contains(&lai)
    }

    pub(crate) fn add(&mut self, lai: Lai) {
        self.remove(lai);
        self.0.truncate(AREAS - 1);
        self.0.push_front(lai);
    }

    pub(crate) fn remove(&mut self, lai: Lai) {
        self.0.retain(|&listed| listed != lai);
    }
}

#[derive(Default)]
pub(crate) struct Forbidden {
    /// Forbidden location areas for roaming: their cells are not suitable.
    pub(crate) roaming: AreaList,
    /// Forbidden location areas for regional provision of service: their cells are suitable, but give no
    /// service.
    pub(crate) regional: AreaList,
    /// Networks that refuse packet services only.
    pub(crate) gprs: Vec<Plmn>,
    /// The network that the user picked, which may be asked again all the same (TS 23.122 clause 3.1).
    pub(crate) gprs_overridden: Option<Plmn>,
    /// The subscription has no GPRS anywhere.
    pub(crate) all_gprs: bool,
    /// A network that the user picked, to which no list applies until it answers.
    pub(crate) overridden: Option<Plmn>,
}

impl Forbidden {
    pub(crate) fn for_roaming(&self, lai: Lai) -> bool {
        self.roaming.contains(lai) && self.overridden != Some(lai.plmn())
    }

    pub(crate) fn for_gprs(&self, plmn: Plmn) -> bool {
        self.all_gprs || (self.gprs.contains(&plmn) && self.gprs_overridden != Some(plmn))
    }

    pub(crate) fn for_service(&self, lai: Lai) -> bool {
        self.regional.contains(lai) && self.overridden != Some(lai.plmn())
    }
}
