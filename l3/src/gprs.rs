//! The answer to a GPRS attach (TS 24.008 clauses 4.7.3.1.3 and 4.7.3.1.4).

use campon_l2::identity::{PTmsi, Rai};

use crate::context::{Context, Refusal};
use crate::location::causes;
use crate::sim::{GprsLocation, UpdateStatus};
use crate::{EventKind, Outcome, Reason};

const GPRS_NOT_ALLOWED: u8 = 7;
const NO_SERVICES_ALLOWED: u8 = 8;
const GPRS_NOT_ALLOWED_IN_PLMN: u8 = 14;

pub(crate) fn accept(context: &mut Context, rai: Rai, identity: PTmsi) {
    context.edit_sim(|sim| {
        (sim.gprs.rai, sim.gprs.p_tmsi, sim.gprs.status) = (Some(rai), Some(identity), UpdateStatus::Updated)
    });
    context.forbidden.gprs.retain(|&plmn| plmn != rai.lai.plmn());
    context.announce_here(EventKind::GprsAttach(Outcome::Accepted), None);
}

/// Acts on a rejection. Returns the cause that circuit services must act on too, if it concerns them.
pub(crate) fn reject(context: &mut Context, cause: u8) -> Option<u8> {
    let reason = Reason::new(causes::name(cause), "TS 24.008 4.7.3.1.4");
    context.announce_here(EventKind::GprsAttach(Outcome::Rejected(cause)), Some(reason));
    let packet_only = cause == GPRS_NOT_ALLOWED
        || (cause == GPRS_NOT_ALLOWED_IN_PLMN && context.config.rules.has_later_features());
    let shared =
        Some(if cause == NO_SERVICES_ALLOWED { causes::ILLEGAL_MS } else { cause }).filter(|&cause| {
            causes::refusal(cause, context.config.rules).is_some() && cause != causes::IMSI_UNKNOWN
        });
    if packet_only || shared.is_some() {
        context.edit_sim(|sim| {
            sim.gprs = GprsLocation { status: causes::status_after(cause), ..GprsLocation::default() }
        });
    }
    let is_illegal =
        shared.and_then(|cause| causes::refusal(cause, context.config.rules)) == Some(Refusal::InvalidSim);
    context.forbidden.all_gprs |= cause == GPRS_NOT_ALLOWED || is_illegal;
    if packet_only && cause == GPRS_NOT_ALLOWED_IN_PLMN {
        // The home network is never on the list (TS 23.122 clause 3.1).
        let plmn = context.serving_area().map(|lai| lai.plmn());
        let new = plmn.filter(|&plmn| !context.is_home(plmn) && !context.forbidden.gprs.contains(&plmn));
        context.forbidden.gprs.extend(new);
        context.forbidden.gprs_overridden = None;
    }
    shared
}
