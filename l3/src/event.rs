//! Decisions, and the reasons for them.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use campon_l2::CellInfo;
use campon_l2::gsm::GroupCall;
use campon_l2::identity::Plmn;
use campon_phy::Signal;

use crate::UpdateKind;

/// Stands for the clause of a rule that no specification at hand gives.
pub(crate) const POLICY: &str = "campon policy";

/// Why something was decided, and on whose authority.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// A phrase in plain words.
    pub text: String,
    /// The specification and clause, or `campon policy`.
    pub clause: &'static str,
}

impl Reason {
    pub(crate) fn new(text: impl Into<String>, clause: &'static str) -> Self {
        Self { text: text.into(), clause }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} [{}]", self.text, self.clause)
    }
}

/// Whether access is allowed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// Yes or no.
    pub allowed: bool,
    /// Why.
    pub reason: Reason,
}

/// What a terminal accesses the network for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// An ordinary call.
    Call,
    /// An emergency call.
    EmergencyCall,
    /// The answer to a page.
    PageResponse,
    /// A location update.
    LocationUpdate,
    /// Saying that it is being switched off.
    Detach,
    /// Attaching for packet services.
    GprsAttach,
    /// Asking for the channel of a group call.
    NotificationResponse,
}

/// A cell as the engine sees it at one moment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CellView {
    /// Its carrier and colour code.
    pub signal: Signal,
    /// What it broadcasts, as far as that has been read.
    pub info: Arc<CellInfo>,
    /// Its averaged level.
    pub level_dbm: f32,
    /// Whether it is still being measured. If not, its level is that of the last search.
    pub is_current: bool,
    /// The path loss criterion. For a spot beam, the margin over its threshold.
    pub c1: Option<f32>,
    /// The reselection criterion.
    pub c2: Option<f32>,
}

/// A network's place in a list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkView {
    /// Which.
    pub plmn: Plmn,
    /// The level of its strongest cell.
    pub level_dbm: f32,
    /// Whether it is on the SIM's forbidden list.
    pub forbidden: bool,
    /// Why it stands where it does.
    pub reason: Reason,
}

/// What the serving cell is good for (GSM 03.22 clause 1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Camping {
    /// Everything.
    Suitable,
    /// Emergency calls.
    Acceptable,
}

/// What the user is told (TS 23.122 clause 4.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// Camped on a suitable cell, and registered there.
    Normal,
    /// Camped, but for emergency calls only.
    Limited,
    /// Not camped.
    None,
}

/// How a request to the network ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The network agreed.
    Accepted,
    /// It refused, with this cause.
    Rejected(u8),
    /// No answer came.
    Failed,
}

/// What happened to a group call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupEvent {
    /// The terminal has learnt of it.
    Notified(GroupCall),
    /// The terminal listens to it: for the first time, in a new cell, or after a location update.
    Joined(GroupCall),
    /// It has stopped listening.
    Left,
    /// The user wanted to listen, and cannot.
    Refused,
}

/// The three processes of idle mode (GSM 03.22 clause 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Process {
    /// States A1 to A6 and M1 to M5.
    PlmnSelection,
    /// States C1 to C9.
    CellSelection,
    /// States L0 to L6.
    LocationUpdating,
}

/// Something that the engine decided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// When.
    pub time: Duration,
    /// What.
    pub kind: EventKind,
    /// The cell that it concerns, if any.
    pub cell: Option<CellView>,
    /// Why, where there was a choice.
    pub reason: Option<Reason>,
}

/// What was decided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum EventKind {
    /// The terminal was switched on.
    SwitchedOn,
    /// It was switched off.
    SwitchedOff,
    /// A process entered the named state.
    State(Process, &'static str),
    /// The available networks, in the order in which the user is shown them.
    Networks(Vec<NetworkView>),
    /// A network was selected, or none could be; then the others that were available, with why each lost.
    NetworkSelected(Option<Plmn>, Vec<NetworkView>),
    /// A cell became the serving cell; then the others, with why each lost.
    Camped(Camping, Vec<(CellView, Reason)>),
    /// No cell can be camped on; these were heard.
    NoCell(Vec<(CellView, Reason)>),
    /// The serving cell was given up with no other to go to yet.
    CellLost,
    /// The gate was asked, and allowed it or not.
    Access(Purpose, bool),
    /// A channel request with this content was sent, as the attempt with this number.
    ChannelRequest(u8, u8),
    /// Random access ended.
    RandomAccess(Purpose, Outcome),
    /// A location update ended.
    LocationUpdate(UpdateKind, Outcome),
    /// A GPRS attach ended.
    GprsAttach(Outcome),
    /// The service indication changed.
    Service(Service),
    /// Something happened to a call of this group.
    GroupCall(u32, GroupEvent),
}
