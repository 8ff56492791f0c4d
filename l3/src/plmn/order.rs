//! The order of networks (GSM 02.11 clause 3.2.2.2; GMR-1 02.011 clause 5.2.2.2; TS 23.122 clause 4.4.3.1).

use campon_l2::identity::{Lai, Plmn};

use crate::cell::criteria::is_strong;
use crate::cell::suitability::{assess, is_outside_access_area};
use crate::context::Context;
use crate::rules::{Topic, WeakNetworks};
use crate::{NetworkView, Reason};

/// A network's place, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// The home network; with a list of equivalent ones, its place on that.
    Home(usize),
    Preferred(usize),
    OperatorPreferred(usize),
    Registered,
    Random,
    Weak,
    /// Its gateways do not serve the place where the terminal is.
    OutsideAccessArea,
    /// The network that the user asked to leave.
    LastResort,
    TooWeak,
}

impl Rank {
    pub(super) fn describe(self) -> String {
        match self {
            Self::Home(_) => "the home network".into(),
            Self::Preferred(place) => format!("number {} on the SIM's list of preferred networks", place + 1),
            Self::OperatorPreferred(place) => format!("number {} on the operator's list", place + 1),
            Self::Registered => "the network last registered on".into(),
            Self::Random => "on no list; such networks are taken in random order".into(),
            Self::Weak => "on no list and not above -85 dBm, so in order of level".into(),
            Self::OutsideAccessArea => "on no list, and the terminal is outside its access area".into(),
            Self::LastResort => "the network that the user asked to leave".into(),
            Self::TooWeak => "on no list, and its signal is not sufficient".into(),
        }
    }
}

/// A network that has an acceptable cell.
pub(super) struct Available {
    pub(super) plmn: Plmn,
    pub(super) rank: Rank,
    level_dbm: f32,
    /// Its areas that are on neither forbidden list.
    pub(super) open_areas: Vec<Lai>,
    /// Whether it has a cell that would be suitable.
    pub(super) has_suitable_cell: bool,
    /// Whether it has one whose access area is not known to leave the terminal out.
    serves_place: bool,
}

impl Available {
    pub(super) fn view(&self, context: &Context, reason: Reason) -> NetworkView {
        NetworkView {
            plmn: self.plmn,
            level_dbm: self.level_dbm,
            forbidden: context.is_forbidden(self.plmn),
            reason,
        }
    }

    /// Why automatic selection passes it over, if it does.
    pub(super) fn obstacle(&self, context: &Context) -> Option<Reason> {
        if context.is_forbidden(self.plmn) {
            Some(context.reason("on the SIM's list of forbidden networks", Topic::ForbiddenPlmn))
        } else if !self.has_suitable_cell {
            Some(context.reason("roaming is forbidden in all its location areas here", Topic::ForbiddenArea))
        } else {
            (self.rank == Rank::TooWeak).then(|| context.reason(self.rank.describe(), Topic::Automatic))
        }
    }
}

/// The rank that the SIM's lists give.
pub(super) fn listed_rank(context: &Context, plmn: Plmn) -> Option<Rank> {
    let (sim, rules) = (context.sim.as_ref()?, context.config.rules);
    let place = |list: &[Plmn]| list.iter().position(|&listed| listed == plmn);
    let home = sim.is_home(plmn, rules).then(|| Rank::Home(place(&sim.equivalent_home).unwrap_or(0)));
    let by_operator = place(&sim.operator_preferred).filter(|_| rules.has_later_features());
    home.or(place(&sim.preferred).map(Rank::Preferred)).or(by_operator.map(Rank::OperatorPreferred))
}

/// The available networks, strongest first. `special` may give a network a rank of its own.
pub(super) fn available(
    context: &Context,
    special: impl Fn(Plmn, Option<Rank>) -> Option<Rank>,
) -> Vec<Available> {
    let mut networks: Vec<Available> = Vec::new();
    let acceptable = context.cells.by_level().into_iter().filter(|cell| assess(cell, None, context).is_ok());
    for (cell, (_, lai)) in
        acceptable.flat_map(|cell| context.operators_of(cell).map(move |operator| (cell, operator)))
    {
        let plmn = lai.plmn();
        let place = networks.iter().position(|network| network.plmn == plmn).unwrap_or_else(|| {
            let rank = special(plmn, listed_rank(context, plmn)).unwrap_or(
                match context.config.rules.weak_networks() {
                    _ if is_strong(cell, &context.config) => Rank::Random,
                    WeakNetworks::AsLikelyAsStrong => Rank::Random,
                    WeakNetworks::LastByLevel => Rank::Weak,
                    WeakNetworks::Ignored => Rank::TooWeak,
                },
            );
            networks.push(Available {
                plmn,
                rank,
                level_dbm: cell.level_dbm,
                open_areas: Vec::new(),
                has_suitable_cell: false,
                serves_place: false,
            });
            networks.len() - 1
        });
        let (network, suitable) = (&mut networks[place], !context.forbidden.for_roaming(lai));
        network.has_suitable_cell |= suitable;
        network.serves_place |= !is_outside_access_area(cell, context);
        if suitable && !context.forbidden.for_service(lai) && !network.open_areas.contains(&lai) {
            network.open_areas.push(lai);
        }
    }
    for network in
        networks.iter_mut().filter(|it| !it.serves_place && matches!(it.rank, Rank::Random | Rank::Weak))
    {
        network.rank = Rank::OutsideAccessArea;
    }
    networks
}

/// Puts networks, which come strongest first, in order of rank.
pub(super) fn sort(networks: &mut [Available], rng: &mut fastrand::Rng) {
    networks.sort_by_key(|network| network.rank);
    let start = networks.partition_point(|network| network.rank < Rank::Random);
    let end = networks.partition_point(|network| network.rank <= Rank::Random);
    // Ordering them first makes the draw independent of small differences in level.
    networks[start..end].sort_by_key(|network| network.plmn);
    rng.shuffle(&mut networks[start..end]);
}
