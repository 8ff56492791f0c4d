//! What each cause of a rejection does to the SIM and the lists (TS 24.008 clause 4.4.4.7).

use campon_l2::identity::Lai;

use crate::Rules;
use crate::context::{Context, Refusal};
use crate::sim::UpdateStatus;

pub(crate) const IMSI_UNKNOWN: u8 = 2;
pub(crate) const ILLEGAL_MS: u8 = 3;
pub(super) const CONGESTION: u8 = 22;

/// What a cause is called (clause 10.5.3.6).
pub(crate) fn name(cause: u8) -> &'static str {
    match cause {
        2 => "IMSI unknown in HLR",
        3 => "illegal MS",
        4 => "IMSI unknown in VLR",
        5 => "IMEI not accepted",
        6 => "illegal ME",
        7 => "GPRS services not allowed",
        8 => "GPRS services and non-GPRS services not allowed",
        11 => "PLMN not allowed",
        12 => "location area not allowed",
        13 => "roaming not allowed in this location area",
        14 => "GPRS services not allowed in this PLMN",
        15 => "no suitable cells in location area",
        17 => "network failure",
        22 => "congestion",
        32..=34 => "service option not available",
        48..=63 => "retry upon entry into a new cell",
        95..=101 | 111 => "protocol error",
        _ => "unknown cause",
    }
}

/// What a cause means for network selection. Any other cause is an abnormal case, which is retried.
pub(crate) fn refusal(cause: u8, rules: Rules) -> Option<Refusal> {
    match cause {
        2 | 3 | 6 => Some(Refusal::InvalidSim),
        11 => Some(Refusal::PlmnNotAllowed),
        12 => Some(Refusal::AreaNotAllowed),
        13 => Some(Refusal::RoamingNotAllowed),
        15 if rules.has_later_features() => Some(Refusal::NoSuitableCellsInArea),
        _ => None,
    }
}

/// Whether trying again is pointless, so that the attempt counter goes straight to its limit (clause 4.4.4.9).
pub(super) fn ends_attempts(cause: u8, rules: Rules) -> bool {
    rules.has_later_features() && matches!(cause, CONGESTION | 95..=97 | 99 | 111)
}

/// Whether the cause asks for another try in the next cell.
pub(super) fn retries_in_new_cell(cause: u8) -> bool {
    matches!(cause, 48..=63)
}

/// The SIM has two codes for the one status ROAMING NOT ALLOWED.
pub(crate) fn status_after(cause: u8) -> UpdateStatus {
    if matches!(cause, 12 | 13 | 15) { UpdateStatus::AreaNotAllowed } else { UpdateStatus::PlmnNotAllowed }
}

/// Records a refusal in `lai`.
pub(super) fn apply(context: &mut Context, cause: u8, refusal: Refusal, lai: Lai) {
    let rules = context.config.rules;
    let keeps_location = rules.has_later_features()
        && matches!(refusal, Refusal::RoamingNotAllowed | Refusal::NoSuitableCellsInArea);
    let forbids =
        refusal == Refusal::PlmnNotAllowed && (rules.may_forbid_home() || !context.is_home(lai.plmn()));
    context.edit_sim(|sim| {
        if !keeps_location {
            sim.location.erase();
        }
        sim.location.status = status_after(cause);
        if forbids {
            sim.forbid(lai.plmn());
        }
    });
    match refusal {
        Refusal::InvalidSim => context.refused_by = Some(lai.plmn()),
        Refusal::AreaNotAllowed => context.forbidden.regional.add(lai),
        Refusal::RoamingNotAllowed | Refusal::NoSuitableCellsInArea => context.forbidden.roaming.add(lai),
        Refusal::PlmnNotAllowed | Refusal::NoAnswer => {}
    }
    if !matches!(refusal, Refusal::AreaNotAllowed | Refusal::NoSuitableCellsInArea) {
        context.equivalent.clear();
    }
    context.forbidden.overridden = None;
}
