//! The UMTS and LTE neighbours that SI 2ter and SI 2quater name.

use crate::{Fields, Value};

/// The number that stands for an LTE carrier of more than 16 bits.
const EXTENDED: u32 = 0xffff;

/// A UMTS carrier among a cell's neighbours.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct UmtsCarrier {
    /// Its channel number.
    pub uarfcn: u16,
    /// Whether it is time-division duplex.
    pub tdd: bool,
    /// The cells' primary scrambling codes, or cell parameters for TDD. None means any.
    pub codes: Vec<u16>,
}

/// An LTE carrier among a cell's neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct LteCarrier {
    /// Its channel number. 65535 stands for one of more than 16 bits that has not come yet.
    pub earfcn: u32,
    /// Its reselection priority, 0 to 7.
    pub priority: Option<u8>,
}

pub(super) fn umts_carriers(rest: &Fields) -> Vec<UmtsCarrier> {
    // Above the code, FDD has a diversity bit, and TDD has that and a synchronisation case.
    let modes = [("fdd", "fdd_uarfcn", false, 0x1ff), ("tdd", "tdd_uarfcn", true, 0x7f)];
    let carriers = modes.into_iter().flat_map(|(list, channel, tdd, mask)| {
        // SI 2ter names a bare carrier; SI 2quater has a list.
        [rest].into_iter().chain(rest.list(list)).filter_map(move |entry| {
            let mut codes: Vec<u16> = match entry.get("cells") {
                Some(Value::Numbers(cells)) => cells.iter().map(|cell| cell & mask).collect(),
                _ => Vec::new(),
            };
            codes.sort_unstable();
            Some(UmtsCarrier { uarfcn: entry.number(channel)?, tdd, codes })
        })
    });
    carriers.collect()
}

/// The carriers in these instances of SI 2quater. Each that needs more than 16 bits is the next of the extended ones.
pub(super) fn lte_carriers(instances: &[&Fields]) -> Vec<LteCarrier> {
    let all = |name| instances.iter().flat_map(move |rest| rest.list(name));
    let mut carriers: Vec<LteCarrier> = all("eutran")
        .flat_map(|group| {
            let priority = group.number("eutran_priority");
            let numbers = group.list("carriers").iter().filter_map(|entry| entry.number("earfcn"));
            numbers.map(move |earfcn| LteCarrier { earfcn, priority })
        })
        .collect();
    let extended: Vec<u32> = all("extended_earfcns").filter_map(|entry| entry.number("earfcn")).collect();
    let stand_ins: Vec<&mut LteCarrier> = carriers.iter_mut().filter(|it| it.earfcn == EXTENDED).collect();
    // With other instances missing, there is no telling which stands for which.
    if stand_ins.len() == extended.len() {
        stand_ins.into_iter().zip(extended).for_each(|(carrier, earfcn)| carrier.earfcn = earfcn);
    }
    carriers
}
