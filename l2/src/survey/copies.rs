//! Whether one signal is another's cell over again.
//!
//! Another identity is another cell. The same identity with the same clock is the same cell, on the channel with the
//! better evidence. Until its blocks show which, a signal that the receiver could have made from another is taken to be
//! a copy.

use std::cmp::Ordering;

use campon_phy::{Artefact, Doubt, Evidence, Kin};

use super::cell::{Cell, READ_BLOCKS};

/// A gap in level that fading does not explain.
const DECISIVE_DB: f32 = 6.0;
/// Where no clock is known, a copy is at least this much weaker than its original.
const COPY_DB: f32 = 12.0;
/// No copy is heard for the first of these seconds after its original has gone. The second leave no doubt.
const OUTLIVING_SECONDS: (f64, f64) = (2.0, 30.0);

/// A cell, with what the receiver says of the signal that it was heard as.
#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub(super) cell: &'a Cell,
    pub(super) evidence: &'a Evidence,
    /// The signal has been listened for, and is gone.
    pub(super) is_silent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Relation {
    /// It is no copy of the other, though the other may be one of it.
    Apart,
    /// It is one, or is taken for one. In a close call, the other's channel is in doubt.
    Copy { is_close: bool },
}

impl Claim<'_> {
    fn kinship_with(&self, other: Claim) -> Option<Kin> {
        self.evidence.kin.iter().copied().find(|kin| kin.signal == other.cell.signal.id)
    }

    fn has(&self, doubt: Doubt) -> bool {
        self.evidence.doubts.contains(&doubt)
    }

    /// Whether `lister` has its channel among its own.
    fn is_listed_by(&self, lister: Claim) -> bool {
        self.cell
            .signal
            .carrier
            .arfcn()
            .is_some_and(|arfcn| lister.cell.lists_as_own(arfcn.number()) == Some(true))
    }

    /// Whether what the two broadcast shows them to be two cells.
    fn differs_from(&self, other: Claim) -> bool {
        let (own, theirs) = (&self.cell.info, &other.cell.info);
        let other_channels =
            own.cell_arfcns.as_ref().zip(theirs.cell_arfcns.as_ref()).is_some_and(|(a, b)| a != b);
        own.contradicts(theirs) || other_channels && !self.cell.has_identity_of(other.cell)
    }

    /// How its channel compares with that of `other`, for the same cell; and whether that is beyond doubt.
    fn compare(&self, other: Claim) -> (Ordering, bool) {
        let by = |is_good: &dyn Fn(Claim) -> bool| is_good(*self).cmp(&is_good(other));
        let lead_db = self.cell.lead_db(other.cell).unwrap_or(0.0);
        let by_lists = by(&|claim| claim.is_listed_by(*self) || claim.is_listed_by(other));
        let is_vouched = |claim: Claim| claim.cell.is_identified() && claim.is_listed_by(claim);
        let are_both_read = self.cell.is_identified() && other.cell.is_identified();
        let by_reading = if are_both_read { Ordering::Equal } else { by(&is_vouched) };
        let order = by_reading
            .then(self.outlives(other, OUTLIVING_SECONDS.0).cmp(&other.outlives(*self, OUTLIVING_SECONDS.0)));
        if order.is_ne() {
            let (winner, loser) = if order.is_gt() { (*self, other) } else { (other, *self) };
            return (order, is_vouched(winner) || winner.outlives(loser, OUTLIVING_SECONDS.1));
        }
        let by_evidence = (by(&|claim| !claim.has(Doubt::OffRaster)))
            .then(other.may_be_stale_copy_of(*self).cmp(&self.may_be_stale_copy_of(other)))
            .then(if lead_db.abs() > DECISIVE_DB { lead_db.total_cmp(&0.0) } else { Ordering::Equal })
            .then(by_lists)
            .then(self.is_suspected_of_copying(other).cmp(&other.is_suspected_of_copying(*self)).reverse())
            .then(by(&|claim| !claim.has(Doubt::AfterRetune)));
        let by_amount = (by(&|claim| claim.cell.is_identified()))
            .then(other.is_far_behind(*self).cmp(&self.is_far_behind(other)))
            .then(other.cell.signal.id.cmp(&self.cell.signal.id));
        (by_evidence.then(by_amount), by_evidence.is_ne() && by_lists != by_evidence.reverse())
    }

    /// Only a block shows that, since noise now and then gives a lost signal a level.
    fn outlives(&self, other: Claim, seconds: f64) -> bool {
        other.is_silent && self.cell.last_read > other.cell.last_heard + seconds
    }

    /// A smaller lead in blocks would pass back and forth between equals.
    fn is_far_behind(&self, other: Claim) -> bool {
        other.cell.blocks >= 2 * self.cell.blocks + READ_BLOCKS
    }

    fn is_suspected_of_copying(&self, other: Claim) -> bool {
        self.kinship_with(other).is_some_and(|kin| kin.artefact.is_some())
    }

    /// Whether it has no identity, though its stronger kin has. Where sectors clip together, the products have their
    /// synchronisation bursts and the blocks that they share, at any level.
    fn stays_unread_beside(&self, other: Claim) -> bool {
        let is_weaker = self.cell.lead_db(other.cell).is_some_and(|lead_db| lead_db < 0.0);
        let is_behind = self.is_far_behind(other) || is_weaker && other.cell.is_identified();
        self.kinship_with(other).is_some() && !self.cell.is_identified() && is_behind
    }

    fn may_be_stale_copy_of(&self, other: Claim) -> bool {
        self.kinship_with(other).is_some_and(|kin| kin.artefact == Some(Artefact::Stale))
    }

    /// Whether it could be the same transmitter as `other`, by colour code and clock.
    fn may_share_transmitter(&self, other: Claim) -> bool {
        let (own, theirs) = (self.cell.signal, other.cell.signal);
        let is_far_weaker = self.cell.lead_db(other.cell).is_some_and(|lead_db| lead_db < -COPY_DB);
        let has_no_clock = self.evidence.clock_lead.is_none() || other.evidence.clock_lead.is_none();
        own.id != theirs.id
            && (own.bsic, own.carrier.system()) == (theirs.bsic, theirs.carrier.system())
            && (own.carrier == theirs.carrier
                || self.kinship_with(other).is_some()
                || has_no_clock && is_far_weaker)
    }
}

fn relation(claim: Claim, other: Claim) -> Relation {
    if !claim.may_share_transmitter(other) || claim.differs_from(other) {
        return Relation::Apart;
    }
    if claim.cell.signal.carrier == other.cell.signal.carrier {
        let (own, theirs) = (claim.cell, other.cell);
        let is_same =
            own.info.lai.is_some() && (own.info.lai, own.info.ci) == (theirs.info.lai, theirs.info.ci);
        let is_lesser = (own.blocks, theirs.signal.id) < (theirs.blocks, own.signal.id);
        return if is_same && is_lesser { Relation::Copy { is_close: false } } else { Relation::Apart };
    }
    let is_alike = claim.cell.has_identity_of(other.cell)
        || claim.is_suspected_of_copying(other)
        || claim.stays_unread_beside(other);
    match claim.compare(other) {
        (Ordering::Less, is_sure) if is_alike => Relation::Copy { is_close: !is_sure },
        _ => Relation::Apart,
    }
}

/// Whether `claim` is taken for a copy of any of `others`. Of three that each yield to the next, the strongest is not.
pub(super) fn is_copy<'a>(claim: Claim, others: impl Iterator<Item = Claim<'a>> + Clone) -> bool {
    let yields = |claim: Claim, to: Claim| relation(claim, to) != Relation::Apart;
    let is_weaker = |other: Claim| claim.cell.lead_db(other.cell).is_some_and(|lead_db| lead_db > 0.0);
    let closes_ring = |other: Claim| {
        is_weaker(other)
            && others.clone().any(|third| is_weaker(third) && yields(other, third) && yields(third, claim))
    };
    others.clone().any(|other| yields(claim, other) && !closes_ring(other))
}

/// Whether the cell of `claim`, though it is no copy of `other` as far as is known, could be on that one's channel.
pub(super) fn is_contested_by(claim: Claim, other: Claim) -> bool {
    match relation(other, claim) {
        Relation::Copy { is_close } => is_close,
        Relation::Apart if relation(claim, other) == (Relation::Copy { is_close: true }) => true,
        Relation::Apart => {
            !claim.cell.is_identified()
                && !claim.differs_from(other)
                && claim.compare(other) != (Ordering::Greater, true)
        }
    }
}

/// Whether more blocks, or more levels, could still show `claim` to be a copy of `other`.
pub(super) fn may_become_copy(claim: Claim, other: Claim) -> bool {
    let is_elsewhere = claim.cell.signal.carrier != other.cell.signal.carrier;
    let is_far_stronger = claim.cell.lead_db(other.cell).is_some_and(|lead_db| lead_db > COPY_DB);
    is_elsewhere && claim.may_share_transmitter(other) && !claim.differs_from(other) && !is_far_stronger
}
