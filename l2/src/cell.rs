//! What a cell broadcasts, in the one form that GSM and GMR-1 share.

use campon_phy::Cbch;

use crate::Barring;
use crate::gmr1::Beam;
use crate::gsm::{ControlChannel, LteCarrier, Operator, RandomAccess, Reselection, Selection, UmtsCarrier};
use crate::identity::Lai;

/// What a cell or a single block says. Whatever was not received is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CellInfo {
    /// The network and location area.
    pub lai: Option<Lai>,
    /// GSM's cell identity.
    pub ci: Option<u16>,
    /// Whom it keeps out.
    pub barring: Option<Barring>,
    /// Whether terminals report being switched on and off.
    pub attach: Option<bool>,
    /// How to use GSM's random access channel.
    pub random_access: Option<RandomAccess>,
    /// The parameters of C1.
    pub selection: Option<Selection>,
    /// The parameters of C2, which a cell need not send.
    pub reselection: Option<Reselection>,
    /// What DCS 1800 terminals of class 3 add to the power limit, in dB.
    pub power_offset_db: Option<u8>,
    /// Paging and periodic updating.
    pub control: Option<ControlChannel>,
    /// The channel numbers of its neighbours, sorted.
    pub neighbours: Option<Vec<u16>>,
    /// Bit `n` permits neighbours whose network colour code is `n`.
    pub ncc_permitted: Option<u8>,
    /// Its own channel numbers, sorted.
    pub cell_arfcns: Option<Vec<u16>>,
    /// Whether 512 to 810 in those lists are PCS 1900 channels, not DCS 1800 ones.
    pub pcs: Option<bool>,
    /// Whether it offers GPRS.
    pub gprs: Option<bool>,
    /// The routing area code.
    pub rac: Option<u8>,
    /// Its UMTS neighbours.
    pub umts: Option<Vec<UmtsCarrier>>,
    /// Its LTE neighbours.
    pub lte: Option<Vec<LteCarrier>>,
    /// What only a GMR-1 spot beam has.
    pub beam: Option<Beam>,
    /// PRIORITY_ACCESS_THR as it is coded: below 3 there is no packet access at all, and from 6 it is open to all.
    pub priority_access_thr: Option<u8>,
    /// Where it notifies group calls, as that is coded, if it does.
    pub nch_position: Option<u8>,
    /// Its cell broadcast channel, if it has one.
    pub cbch: Option<Cbch>,
    /// The networks that can be selected in it, with whom each bars, if it sends SI 21 or SI 22.
    pub operators: Option<Vec<Operator>>,
}

impl CellInfo {
    /// Takes from `other` what is unknown here, and joins the lists of neighbours.
    pub(crate) fn absorb(&mut self, other: Self) {
        fn join<T: Ord>(list: &mut Option<Vec<T>>, more: Option<Vec<T>>) {
            if let Some(more) = more {
                let list = list.get_or_insert_default();
                list.extend(more);
                list.sort();
                list.dedup();
            }
        }
        join(&mut self.neighbours, other.neighbours);
        join(&mut self.umts, other.umts);
        join(&mut self.lte, other.lte);
        macro_rules! fill {
            ($($field:ident),*) => { $(self.$field = self.$field.take().or(other.$field);)* };
        }
        fill!(lai, ci, barring, attach, random_access, selection, reselection, power_offset_db, control);
        fill!(ncc_permitted, cell_arfcns, pcs, gprs, rac, priority_access_thr, nch_position, cbch);
    }

    /// Whether it says which cell or beam it is of.
    pub fn is_identified(&self) -> bool {
        self.lai.is_some() && (self.ci.is_some() || self.beam.is_some())
    }

    /// Whether the two are known to be different cells.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        self.lai.zip(other.lai).is_some_and(|(a, b)| a != b)
            || self.ci.zip(other.ci).is_some_and(|(a, b)| a != b)
    }
}
