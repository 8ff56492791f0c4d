//! What `monitor` shows besides system information: cell broadcast messages, and notifications of group calls.

use std::collections::{BTreeMap, BTreeSet};

use campon::l2::cell_broadcast::Inbox;
use campon::l2::gsm::{self, GroupCall};
use campon::l2::identity::GroupCallReference;
use campon::l2::{Cell, CellInfo};
use campon::phy::{Observation, Report, SideChannels, SignalId};
use campon::record::{self, Channel};

use crate::advice;
use crate::output;
use crate::record::monitor::{Announcement, Subject};
use crate::render::cell;

/// A call that has not been notified for this long, and then is, counts as another. A radio that has other cells to
/// visit may be away for most of that time.
const CALL_GAP_SECONDS: f64 = 30.0;

pub(super) struct Announcements {
    wanted: SideChannels,
    inbox: Inbox,
    cells: BTreeMap<SignalId, Box<Cell>>,
    /// Each call as it was last notified, and when.
    calls: BTreeMap<(SignalId, GroupCallReference), (GroupCall, f64)>,
    /// The signals whose CBCH has given a block, and those whose CBCH is known to hop.
    heard: BTreeSet<SignalId>,
    hopping: BTreeSet<SignalId>,
}

fn name(cell: &Cell) -> String {
    cell::name_on(Channel::of(cell.signal))
}

impl Announcements {
    pub(super) fn new(wanted: SideChannels) -> Self {
        let (cells, calls, heard, hopping) = Default::default();
        Self { wanted, inbox: Inbox::default(), cells, calls, heard, hopping }
    }

    pub(super) fn learn(&mut self, cell: Box<Cell>) {
        let hops = cell.info.cbch.is_some_and(|cbch| cbch.arfcn.is_none());
        if self.wanted.cell_broadcast && hops && self.hopping.insert(cell.signal.id) {
            output::tell(&format!(
                "{} has a hopping cell broadcast channel, which campon does not follow",
                name(&cell)
            ));
        }
        self.cells.insert(cell.signal.id, cell);
    }

    /// What `report` announces that has not been shown yet.
    pub(super) fn new_in(&mut self, report: &Report) -> Vec<Announcement> {
        let id = report.signal.id;
        let info = self.cells.get(&id).map(|cell| &cell.info);
        let mut subjects = Vec::new();
        match &report.observation {
            Observation::CellBroadcast(block) => {
                self.heard.insert(id);
                subjects.extend(self.inbox.add(id, info, block).map(Subject::message));
            }
            Observation::Notification(block) => {
                self.calls.retain(|_, (_, time)| report.time - *time < CALL_GAP_SECONDS);
                for call in
                    gsm::Message::decode(&block.octets).map_or(Vec::new(), |message| message.group_calls())
                {
                    let last = self.calls.insert((id, call.reference), (call, report.time));
                    if last.is_none_or(|(last, _)| record::GroupCall::of(last) != record::GroupCall::of(call))
                    {
                        subjects.push(Subject::notification(call));
                    }
                }
            }
            _ => {}
        }
        subjects.into_iter().map(|subject| Announcement::new(subject, info)).collect()
    }

    /// Says why something that was asked for may not have been shown.
    pub(super) fn conclude(&self) {
        let cells = || self.cells.values().filter(|cell| cell.info.is_identified());
        let none_has =
            |has: fn(&CellInfo) -> bool| cells().next().is_some() && !cells().any(|cell| has(&cell.info));
        if self.wanted.cell_broadcast && self.heard.is_empty() {
            if none_has(|info| info.cbch.is_some()) {
                output::tell("no cell that was read announces a cell broadcast channel in SI 4");
            }
            for (cell, number) in cells().filter_map(|cell| Some((cell, cell.info.cbch?.arfcn?))) {
                output::tell(&format!(
                    "nothing was decoded of the cell broadcast channel of {}; it is on ARFCN {number}, which the input must hold too",
                    name(cell)
                ));
            }
        }
        for (id, pages, all) in self.inbox.unfinished() {
            let all = advice::count(all as u64, "page");
            output::tell(&format!(
                "cell broadcast message {id} is not shown, since only {pages} of its {all} came"
            ));
        }
        if self.wanted.notifications && self.calls.is_empty() && none_has(|info| info.nch_position.is_some())
        {
            output::tell(
                "no cell that was read announces a notification channel in SI 1, so none holds group calls",
            );
        }
    }
}
