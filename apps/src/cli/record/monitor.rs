//! What `monitor` prints: blocks, cell broadcast messages and notifications of group calls.

use campon::l2::cell_broadcast::{self, Scope};
use campon::l2::{CellInfo, gmr1, gsm, hex};
use campon::phy::{self, Report};
use campon::record::{Channel, GroupCall, rounded};
use serde::Serialize;

use super::decoded::segment_name;
use super::describer::TIME_DECIMALS;

/// Something with when and where it was received.
#[derive(Serialize)]
pub(crate) struct Received<T> {
    pub(crate) t: Option<f64>,
    #[serde(flatten)]
    pub(crate) channel: Channel,
    #[serde(flatten)]
    pub(crate) content: T,
}

#[derive(Serialize)]
pub(crate) struct Block {
    #[serde(rename = "fn")]
    pub(crate) frame_number: Option<u32>,
    #[serde(rename = "type")]
    pub(crate) kind: String,
    pub(crate) hex: String,
    /// How many transmissions were added up, if there were several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) combined: Option<u32>,
}

/// What a cell announces, with its identity as far as that is known.
#[derive(Serialize)]
pub(crate) struct Announcement {
    #[serde(flatten)]
    pub(crate) subject: Subject,
    plmn: Option<String>,
    lac: Option<u16>,
    ci: Option<u16>,
}

#[derive(Serialize)]
#[serde(tag = "type")]
pub(crate) enum Subject {
    #[serde(rename = "cbs")]
    Message(Message),
    #[serde(rename = "notification")]
    Notification {
        group: u32,
        #[serde(flatten)]
        call: GroupCall,
    },
}

/// A cell broadcast message.
#[derive(Serialize)]
pub(crate) struct Message {
    pub(crate) message_id: u16,
    pub(crate) serial: u16,
    pub(crate) warning: Option<&'static str>,
    scope: &'static str,
    language: Option<String>,
    pages: u8,
    pub(crate) text: Option<String>,
    /// What it holds in hex, if that is no text.
    pub(crate) data: Option<String>,
}

impl<T> Received<T> {
    pub(crate) fn new(report: &Report, content: T) -> Self {
        Self { t: rounded(Some(report.time), TIME_DECIMALS), channel: Channel::of(report.signal), content }
    }
}

impl Block {
    pub(crate) fn of(block: &phy::Block) -> Self {
        let kind = match gsm::Message::decode(&block.octets) {
            Ok(message) => message.kind.name().into(),
            Err(_) => gmr1::Message::decode(&block.octets)
                .map_or("unknown".into(), |message| segment_name(&message)),
        };
        Self {
            frame_number: block.frame_number,
            kind,
            hex: hex::encode(&block.octets),
            combined: (block.transmissions > 1).then_some(block.transmissions),
        }
    }
}

impl Announcement {
    pub(crate) fn new(subject: Subject, cell: Option<&CellInfo>) -> Self {
        let lai = cell.and_then(|cell| cell.lai);
        Self {
            subject,
            plmn: lai.map(|lai| lai.plmn().to_string()),
            lac: lai.map(|lai| lai.lac()),
            ci: cell.and_then(|cell| cell.ci),
        }
    }
}

impl Subject {
    pub(crate) fn message(message: cell_broadcast::Message) -> Self {
        Self::Message(Message {
            message_id: message.message_id,
            serial: message.serial,
            warning: message.warning(),
            scope: match message.scope() {
                Scope::Cell => "cell",
                Scope::Area => "area",
                Scope::Network => "network",
            },
            pages: message.pages,
            data: message.text.is_none().then(|| hex::encode(&message.data)),
            language: message.language,
            text: message.text,
        })
    }

    pub(crate) fn notification(call: gsm::GroupCall) -> Self {
        Self::Notification { group: call.reference.group(), call: GroupCall::of(call) }
    }
}
