//! Which channel a cell is on, and what speaks against that.
//!
//! The receiver's evidence comes first. A cell mostly has its own channel in its SI 1, and in its neighbours' lists,
//! but need not. So those may choose among the channels that the receiver leaves open, and never move a cell further.

use campon_phy::{Arfcn, BroadcastMessage, Carrier, Doubt, Evidence, Signal, System};

use super::cell::{Cell, READ_BLOCKS};

/// The shifts, in channels, that an error in the crystal's estimate can have made. The first is none.
const SHIFTS: [i8; 3] = [0, -1, 1];
/// Without SI 1, so many more cells must be in each other's lists at one shift than at any other.
const NEIGHBOUR_MARGIN: usize = 3;
/// An alias that is further above the noise than this soon gives its SI 1, which shows what it is.
const STRONGEST_ALIAS_DB: f32 = 12.0;

/// What the cells' lists say about the shift that all carriers share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Ballot {
    #[default]
    Undecided,
    /// Most cells have their channel in their SI 1 at this shift, and fewer at any other.
    Confirms(i8),
    /// Only the neighbour lists speak for this shift.
    Suggests(i8),
    /// The receiver is sure, but SI 1 speaks for this shift. One cell alone moves nothing.
    Contradicts(i8),
}

fn shifted(arfcn: Arfcn, shift: i8) -> Option<Arfcn> {
    Arfcn::at(arfcn.downlink_hz() + f64::from(shift) * System::Gsm.spacing_hz())
}

fn concerns_crystal(doubt: Doubt) -> bool {
    matches!(doubt, Doubt::ShortTiming | Doubt::TimingDisagrees | Doubt::SlowTiming)
}

/// Whether a signal's channel comes from the receiver's crystal, and from nothing worse.
pub(super) fn may_vote(evidence: &Evidence) -> bool {
    evidence.clock_lead.is_some()
        && evidence.kin.iter().all(|kin| kin.artefact.is_none())
        && !evidence
            .doubts
            .iter()
            .any(|doubt| matches!(doubt, Doubt::OffRaster | Doubt::RealSamples | Doubt::Intermodulation))
}

/// The shift with the most votes, how many it has, and how many more than the next.
fn leader(votes: impl Fn(i8) -> usize) -> (i8, usize, usize) {
    let mut ranking = SHIFTS.map(|shift| (votes(shift), shift));
    ranking.sort_by_key(|&(votes, _)| std::cmp::Reverse(votes));
    (ranking[0].1, ranking[0].0, ranking[0].0 - ranking[1].0)
}

impl Ballot {
    /// Each voter is a signal as the receiver gives it, with its cell.
    pub(super) fn count<'a>(voters: impl Iterator<Item = (Signal, &'a Cell)>) -> Self {
        let voters: Vec<(Signal, &Cell)> = voters.collect();
        let number = |signal: &Signal, shift| Some(shifted(signal.carrier.arfcn()?, shift)?.number());
        let lists_own = |(signal, cell): &(Signal, &Cell), shift| cell.lists_as_own(number(signal, shift)?);
        let (shift, votes, margin) =
            leader(|shift| voters.iter().filter(|it| lists_own(it, shift) == Some(true)).count());
        let listers = voters.iter().filter(|voter| lists_own(voter, 0).is_some()).count();
        let is_won = margin > 0 && 2 * votes > listers;

        if !voters.iter().any(|(signal, _)| signal.doubt.is_some_and(concerns_crystal)) {
            let is_unopposed = voters.iter().all(|voter| lists_own(voter, 0) != Some(true));
            return if is_won && is_unopposed {
                Self::Contradicts(if votes > 1 { shift } else { 0 })
            } else {
                Self::Undecided
            };
        }
        if is_won {
            return Self::Confirms(shift);
        }
        let is_named = |(signal, cell): &(Signal, &Cell), shift| {
            let others = voters.iter().filter(|(other, theirs)| {
                other.id != signal.id
                    && theirs.info.lai.zip(cell.info.lai).is_some_and(|(a, b)| a.plmn() == b.plmn())
            });
            let mut listed = others.flat_map(|(_, other)| other.info.neighbours.iter().flatten());
            listed.any(|&listed| Some(listed) == number(signal, shift))
        };
        match leader(|shift| voters.iter().filter(|voter| is_named(voter, shift)).count()) {
            (shift, _, NEIGHBOUR_MARGIN..) => Self::Suggests(shift),
            _ => Self::Undecided,
        }
    }

    /// The shift, and whether it is certain.
    pub(super) fn outcome(self) -> Option<(i8, bool)> {
        match self {
            Self::Undecided => None,
            Self::Confirms(shift) => Some((shift, true)),
            Self::Suggests(shift) | Self::Contradicts(shift) => Some((shift, false)),
        }
    }
}

/// Whether a capture gave no channel, so that each cell's own lists have to.
pub(super) fn is_unstated(signal: Signal) -> bool {
    matches!(signal.doubt, Some(Doubt::NotStated | Doubt::Assumed))
}

/// The `signal` that the receiver or a capture gave, as it stands in the light of what its `cell` broadcasts.
pub(super) fn place(mut signal: Signal, evidence: &Evidence, cell: &Cell, ballot: Ballot) -> Signal {
    if is_unstated(signal) {
        return place_unstated(signal, cell);
    }
    let (Some(arfcn), Some(_)) = (signal.carrier.arfcn(), evidence.clock_lead) else { return signal };
    let arfcn = ballot.outcome().and_then(|(shift, _)| shifted(arfcn, shift)).unwrap_or(arfcn);
    let lists_own = cell.lists_as_own(arfcn.number());
    let is_dispelled = |doubt: &Doubt| match doubt {
        Doubt::OffRaster => lists_own == Some(true),
        Doubt::AfterRetune => lists_own == Some(true) || cell.blocks >= READ_BLOCKS,
        &doubt => concerns_crystal(doubt) && matches!(ballot, Ballot::Confirms(_)),
    };
    let lists_fold = evidence.folds.iter().any(|fold| cell.lists_as_own(fold.number()) == Some(true));
    let is_faint = cell.level.and_then(|level| level.snr_db).is_some_and(|db| db < STRONGEST_ALIAS_DB);
    let may_be_alias = match lists_own {
        Some(lists_own) => lists_fold && !lists_own,
        None => evidence.has_unsearched_fold && is_faint && cell.awaited().contains(&BroadcastMessage::Si1),
    };
    signal.carrier = Carrier::Channel(arfcn);
    signal.doubt = (evidence.doubts.iter().copied().find(|doubt| !is_dispelled(doubt)))
        .or(matches!(ballot, Ballot::Contradicts(_)).then_some(Doubt::ListsDisagree))
        .or(may_be_alias.then_some(Doubt::MayBeAlias));
    signal
}

/// A capture has 0 both for that channel and for none.
fn place_unstated(mut signal: Signal, cell: &Cell) -> Signal {
    let own = cell.info.cell_arfcns.as_deref().unwrap_or_default();
    // A neighbour list holds only broadcast carriers, and often the cell's own.
    let is_broadcast = |number: &&u16| cell.info.neighbours.iter().flatten().any(|listed| listed == *number);
    let broadcast: Vec<u16> = own.iter().filter(is_broadcast).copied().collect();
    let (number, doubt) = match (signal.carrier.arfcn(), own, &broadcast[..]) {
        (Some(given), ..) if own.contains(&given.number()) => {
            signal.doubt = None;
            return signal;
        }
        _ if own.contains(&0) => (0, None),
        (None, &[only], [_]) => (only, None),
        (None, &[only], _) | (None, _, &[only]) => (only, Some(Doubt::Inferred)),
        _ => return signal,
    };
    if let Some(arfcn) = Arfcn::gsm(number, cell.info.pcs == Some(true)) {
        (signal.carrier, signal.doubt) = (Carrier::Channel(arfcn), doubt);
    }
    signal
}
