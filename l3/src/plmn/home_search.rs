//! The periodic search for a better network while roaming (GSM 02.11 clause 3.2.2.5.2; TS 23.122 clause
//! 4.4.3.3.1).

use std::time::Duration;

use campon_l2::identity::Plmn;

use super::order::{Available, Rank, listed_rank};
use crate::context::Context;
use crate::rules::PeriodicSearch;
use crate::timers::Timer;

/// Starts timer T, unless the SIM says that there are to be no searches.
pub(super) fn schedule(context: &mut Context) {
    let period = match context.sim.as_ref().and_then(|sim| sim.home_search) {
        Some(0) => return,
        Some(steps @ 1..=80) => Duration::from_secs(360) * steps.into(),
        _ => context.config.rules.default_search_period(),
    };
    context.start(Timer::HomeSearch, period);
}

/// Whether a terminal that is registered on `current` searches.
pub(super) fn applies(context: &Context, current: Plmn) -> bool {
    let rules = context.config.rules;
    let in_home_country = context.sim.as_ref().is_some_and(|sim| rules.same_country(sim.home(), current));
    !context.is_home(current)
        && match rules.periodic_search() {
            PeriodicSearch::Never => false,
            PeriodicSearch::HomeFromHomeCountry => in_home_country,
            PeriodicSearch::AnyHigherInThisCountry => true,
        }
}

/// Whether `network` is worth leaving `current` for.
pub(super) fn is_better(context: &Context, network: &Available, current: Plmn) -> bool {
    let rules = context.config.rules;
    let in_country = |plmn: Plmn| rules.same_country(plmn, current);
    // The present network stands as high as the best of its equivalents in this country.
    let peers = context.equivalent.iter().copied().filter(|&plmn| in_country(plmn)).chain([current]);
    let standing = peers.filter_map(|plmn| listed_rank(context, plmn)).min().unwrap_or(Rank::Registered);
    let wanted = match rules.periodic_search() {
        PeriodicSearch::AnyHigherInThisCountry => in_country(network.plmn) && network.rank < standing,
        _ => matches!(network.rank, Rank::Home(_)),
    };
    wanted && network.obstacle(context).is_none() && !network.open_areas.is_empty()
}
