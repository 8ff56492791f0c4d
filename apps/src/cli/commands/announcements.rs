//! What `monitor` shows besides system information: cell broadcast messages, and notifications of group calls.

use std::collections::{BTreeMap, BTreeSet};

use campon::l2::cell_broadcast::{self, Inbox, Scope};
use campon::l2::gsm::{self, GroupCall};
use campon::l2::identity::GroupCallReference;
use campon::l2::{Cell, CellInfo, hex};
use campon::phy::{Observation, Report, SideChannels, SignalId};
use serde_json::{Value, json};

use crate::advice;
use crate::output;
use crate::record;
use crate::render::idle;
use crate::render::text::{Line, Tone, plain};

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
    idle::cell_name(&record::place(cell.signal))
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

    /// What is new in `report`, each as the fields that set it apart from the others of its cell.
    pub(super) fn news(&mut self, report: &Report) -> Vec<Value> {
        let id = report.signal.id;
        let info = self.cells.get(&id).map(|cell| &cell.info);
        let mut news = match &report.observation {
            Observation::CellBroadcast(block) => {
                self.heard.insert(id);
                Vec::from_iter(self.inbox.add(id, info, block).as_ref().map(message))
            }
            Observation::Notification(block) => {
                self.calls.retain(|_, call| report.time - call.1 < CALL_GAP_SECONDS);
                let mut calls = gsm::Message::decode(&block.octets).map_or(Vec::new(), |it| it.group_calls());
                calls.retain(|&call| {
                    let last = self.calls.insert((id, call.reference), (call, report.time));
                    last.is_none_or(|(last, _)| record::group_call(last) != record::group_call(call))
                });
                calls.into_iter().map(notification).collect()
            }
            _ => Vec::new(),
        };
        news.iter_mut().for_each(|object| record::merge(object, identity(info)));
        news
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

fn identity(info: Option<&CellInfo>) -> Value {
    let lai = info.and_then(|info| info.lai);
    json!({"plmn": lai.map(|lai| lai.plmn().to_string()), "lac": lai.map(|lai| lai.lac()), "ci": info.and_then(|info| info.ci)})
}

fn message(message: &cell_broadcast::Message) -> Value {
    json!({
        "type": "cbs",
        "message_id": message.message_id,
        "serial": message.serial,
        "warning": message.warning(),
        "scope": match message.scope() {
            Scope::Cell => "cell",
            Scope::Area => "area",
            Scope::Network => "network",
        },
        "language": message.language,
        "pages": message.pages,
        "text": message.text,
        "data": message.text.is_none().then(|| hex::encode(&message.data)),
    })
}

fn notification(call: GroupCall) -> Value {
    let mut object = json!({"type": "notification", "group": call.reference.group()});
    record::merge(&mut object, record::group_call(call));
    object
}

/// What stands where a block's octets would, and the lines below.
pub(super) fn describe(news: &Value) -> (String, Vec<Line>) {
    let note =
        |lead: &str, key: &str| news[key].as_str().map_or(String::new(), |value| format!(", {lead}{value}"));
    if news["type"] == "notification" {
        let emergency = if news["emergency"] == true { ", emergency" } else { "" };
        let call = format!("{} call {}", plain(&news["service"]), news["reference"]);
        return (
            format!("group {}{}{emergency} ({call})", news["group"], note("priority ", "priority")),
            Vec::new(),
        );
    }
    let title = format!(
        "message {}, serial {}{}{}",
        news["message_id"],
        news["serial"],
        note("", "warning"),
        note("data ", "data")
    );
    let lines = news["text"].as_str().unwrap_or_default().split(['\r', '\n']).filter(|line| !line.is_empty());
    (title, lines.map(|line| Line::of(Tone::Faint, "          | ").and(Tone::Strong, line)).collect())
}
