//! A cell, and the cells that it is held against.

use super::profile::Profile;
use crate::record::Cell;
use crate::survey::rules::presence::Watch;
use crate::survey::stored_cell::StoredCell;

/// Another stored cell with the same identity, on another channel.
pub(super) struct Twin<'a> {
    pub(super) stored: &'a StoredCell,
    pub(super) is_on_air: bool,
}

pub(super) struct Case<'a> {
    pub(super) cell: &'a Profile<'a>,
    /// The other cells of this place that have raised no alert.
    pub(super) others: Vec<&'a Profile<'a>>,
    /// Those of them that are in its network.
    pub(super) peers: Vec<&'a Profile<'a>>,
    pub(super) twins: Vec<Twin<'a>>,
    pub(super) watch: &'a Watch,
}

fn have_one_identity(a: &Cell, b: &Cell) -> bool {
    let (a, b) = (&a.broadcast, &b.broadcast);
    a.network.plmn == b.network.plmn && a.lac == b.lac && a.ci == b.ci
}

fn is_twin(other: &StoredCell, own: &StoredCell) -> bool {
    let are_certain = own.cell().channel.is_certain() && other.cell().channel.is_certain();
    other.number != own.number
        && have_one_identity(own.cell(), other.cell())
        && are_certain
        && !other.is_suspect()
}

impl<'a> Case<'a> {
    pub(super) fn new(
        cell: &'a Profile,
        nearby: &'a [Profile],
        namesakes: &'a [StoredCell],
        watch: &'a Watch,
    ) -> Self {
        let others: Vec<&Profile> = (nearby.iter())
            .filter(|other| {
                !have_one_identity(cell.stored.cell(), other.stored.cell()) && !other.stored.is_suspect()
            })
            .collect();
        let peers = others.iter().copied().filter(|other| other.plmn() == cell.plmn()).collect();
        let mut twins = Vec::new();
        for stored in namesakes.iter().filter(|other| is_twin(other, &cell.stored)) {
            let is_on_air =
                nearby.iter().any(|other| other.stored.number == stored.number && other.is_on_air);
            twins.push(Twin { stored, is_on_air });
        }
        Self { cell, others, peers, twins, watch }
    }

    /// Whether more than half of the peers of which `question` can be answered say yes, if there are any.
    pub(super) fn mostly(&self, question: impl Fn(&Profile) -> Option<bool>) -> Option<bool> {
        let answers: Vec<bool> = self.peers.iter().filter_map(|peer| question(peer)).collect();
        (!answers.is_empty()).then(|| 2 * answers.iter().filter(|&&yes| yes).count() > answers.len())
    }

    pub(super) fn is_listed_by_a_peer(&self, arfcn: Option<u16>) -> bool {
        self.peers.iter().any(|peer| peer.lists(arfcn))
    }
}
