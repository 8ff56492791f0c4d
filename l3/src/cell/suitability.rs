//! What makes a cell acceptable or suitable for this subscriber (GSM 03.22 clause 3.2.1).

use campon_l2::identity::{Lai, Plmn};

use super::criteria::{c1, is_barred};
use super::table::Entry;
use crate::Reason;
use crate::context::Context;
use crate::event::POLICY;

/// Why a cell will not do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Flaw {
    Unread,
    Barred,
    PathLoss(f32),
    OtherNetwork(Plmn),
    ForbiddenArea(Lai),
}

impl Flaw {
    pub(crate) fn reason(self, cell: &Entry) -> Reason {
        let clause = cell.clause("GSM 03.22 3.2.1");
        let whole = |db: f32| db.round() as i32;
        match self {
            Self::Unread => Reason::new("its system information has not been read", clause),
            Self::Barred => Reason::new("the cell is barred", cell.clause("GSM 03.22 3.5.1")),
            Self::PathLoss(margin) if cell.info.beam.is_some() => Reason::new(
                format!("too weak: its margin is {} dB, and must be above 0", whole(margin)),
                POLICY,
            ),
            Self::PathLoss(c1) => {
                Reason::new(format!("too weak: C1 is {} dB, and must be above 0", whole(c1)), "TS 45.008 6.4")
            }
            Self::OtherNetwork(plmn) => Reason::new(format!("{plmn} is not the selected network"), clause),
            Self::ForbiddenArea(lai) => {
                Reason::new(format!("location area {lai} is forbidden for roaming"), clause)
            }
        }
    }
}

/// Checks that `cell` is suitable in the `selected` network or, with none, acceptable. Returns its area.
pub(crate) fn assess(cell: &Entry, selected: Option<Plmn>, context: &Context) -> Result<Lai, Flaw> {
    let (Some((_, lai)), Some(c1)) = (context.operator_of(cell, selected), c1(cell, &context.config)) else {
        return Err(Flaw::Unread);
    };
    match selected {
        _ if is_barred(&cell.info) => Err(Flaw::Barred),
        Some(selected) if !context.belongs_to(lai.plmn(), selected) => Err(Flaw::OtherNetwork(lai.plmn())),
        Some(_) if context.forbidden.for_roaming(lai) => Err(Flaw::ForbiddenArea(lai)),
        _ if c1 <= 0.0 => Err(Flaw::PathLoss(c1)),
        _ => Ok(lai),
    }
}

/// Whether the cell is in an area that refused service, under rules that then look for another.
pub(super) fn is_avoided(cell: &Entry, context: &Context) -> bool {
    context.config.rules.leaves_network_when_area_not_allowed()
        && context.area_of(cell).is_some_and(|lai| context.forbidden.for_service(lai))
}

/// Whether the SIM has access areas for the beam's gateway, and the terminal is in none (GMR-1 02.011 clause 3).
pub(crate) fn is_outside_access_area(cell: &Entry, context: &Context) -> bool {
    let (Some(_), Some(lai), Some(position), Some(sim)) =
        (&cell.info.beam, cell.info.lai, context.config.position, &context.sim)
    else {
        return false;
    };
    let own = sim
        .access_areas
        .iter()
        .filter(|area| area.plmn == lai.plmn() && area.msc_id.is_none_or(|id| id == lai.msc_id()));
    own.map(|area| position.distance_km(area.centre) > area.radius_km).reduce(|all, this| all && this)
        == Some(true)
}
