//! What goes into the engine and what comes out.

use std::sync::Arc;
use std::time::Duration;

use campon_l2::CellInfo;
use campon_l2::gsm::{GroupCall, Neighbour};
use campon_l2::identity::{GroupCallReference, Identity, Lai, PTmsi, Plmn, Rai};
use campon_l2::signalling::UpdateKind;
use campon_phy::{Arfcn, Signal, SignalId};

use crate::sim::Mode;
use crate::{Event, PagingGroup, Sim};

/// Something that the user does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Command {
    /// Switches the terminal on.
    SwitchOn,
    /// Switches it off, after a detach if the cell wants one.
    SwitchOff,
    /// Takes the SIM out or puts one in, which restarts the terminal.
    ChangeSim(Option<Box<Sim>>),
    /// Tries an ordinary call.
    Call,
    /// Tries an emergency call.
    EmergencyCall,
    /// Tries to attach for packet services.
    GprsAttach,
    /// Asks for another network; in manual mode, for the list of them.
    Reselect,
    /// Picks a network, and with that manual mode.
    Select(Plmn),
    /// Changes how networks are selected.
    SetMode(Mode),
    /// Listens to the call of this group.
    JoinGroup(u32),
    /// Stops listening to it.
    LeaveGroup(u32),
}

/// Something that happened.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// Only time has passed.
    Tick,
    /// The user did something.
    Command(Command),
    /// A signal was measured. If it has a BSIC, that was checked too.
    Level {
        /// Which.
        signal: Signal,
        /// How strong it is.
        dbm: f32,
    },
    /// A cell's broadcast was read.
    SystemInformation {
        /// Whose.
        signal: Signal,
        /// All that is known of it.
        info: Arc<CellInfo>,
    },
    /// A signal can no longer be heard.
    Lost(SignalId),
    /// The search that was asked for is over, and all that it found has been handed in.
    SearchDone,
    /// Nothing more will be heard, so the engine should not wait for neighbours to turn up.
    NoMoreSignal,
    /// The terminal's own paging block came, or failed to.
    PagingBlock {
        /// Whether it could be read.
        decoded: bool,
    },
    /// The serving cell said something.
    Downlink(Downlink),
    /// The receiver has corrected its scale, and every level so far was too low.
    Rescale {
        /// By how much.
        db: f32,
    },
}

/// A message from the network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Downlink {
    /// Somebody is paged.
    Page(Identity),
    /// The channel request with this content was granted.
    Assignment(u8),
    /// It was refused.
    AssignmentReject {
        /// The request's content.
        request: u8,
        /// How long to keep away.
        wait: Duration,
    },
    /// The location update is accepted.
    UpdateAccept {
        /// The area now registered in.
        lai: Lai,
        /// A TMSI replaces the stored one, an IMSI erases it, and nothing keeps it.
        identity: Option<Identity>,
        /// Networks to treat as this one.
        equivalent: Vec<Plmn>,
    },
    /// It is rejected.
    UpdateReject {
        /// The cause (TS 24.008 clause 10.5.3.6).
        cause: u8,
        /// Whether a value for T3246 came with it.
        back_off: bool,
    },
    /// The TMSI is replaced, or erased by naming the IMSI.
    TmsiReallocation(Lai, Identity),
    /// The GPRS attach is accepted.
    AttachAccept(Rai, PTmsi),
    /// It is rejected, with this cause.
    AttachReject(u8),
    /// The connection was released.
    Release,
    /// The connection broke, or had to be given up, for this reason.
    Failure(String),
    /// These group calls are in progress.
    Notification(Vec<GroupCall>),
    /// The connection is about to be released to the channel of this call.
    GroupChannel(GroupCallReference),
    /// The channel of this call is closed.
    GroupRelease(GroupCallReference),
    /// SI 10, on the channel of a group call.
    Neighbours(Vec<Neighbour>),
}

/// A message to the network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Uplink {
    /// A random access burst with this content.
    ChannelRequest(u8),
    /// A location updating request.
    UpdateRequest {
        /// Why.
        kind: UpdateKind,
        /// The area stored on the SIM.
        previous: Lai,
        /// Who.
        identity: Identity,
    },
    /// A new TMSI was taken.
    TmsiReallocationComplete,
    /// The terminal is being switched off.
    Detach(Identity),
    /// A call is wanted. An emergency call may come without an identity.
    ServiceRequest(Option<Identity>),
    /// A page is answered.
    PagingResponse(Identity),
    /// A GPRS attach request.
    AttachRequest,
    /// The terminal drops the connection.
    Abort,
    /// The channel of this group call is wanted.
    NotificationResponse(Identity, GroupCallReference),
}

/// What the engine wants to hear. A receiver that hears everything all the time need only answer searches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RadioRequest {
    /// Measure and read every cell on these channel numbers, or on all if there are none; then say
    /// [`Input::SearchDone`]. This replaces a search that is still running.
    Search(Vec<u16>),
    /// From now on, keep measuring these.
    #[non_exhaustive]
    Follow {
        /// The serving cell.
        serving: Signal,
        /// Its neighbours.
        neighbours: Vec<Arfcn>,
        /// The paging block to report on, if there is one.
        paging: Option<PagingGroup>,
    },
    /// Read this cell's system information again.
    Read(SignalId),
    /// Report this signal's level with its BSIC.
    CheckBsic(SignalId),
    /// There is no serving cell to follow any more.
    Unfollow,
}

/// Something that the engine wants done, or known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Output {
    /// A decision.
    Event(Event),
    /// A request to the receiver.
    Radio(RadioRequest),
    /// A message for this cell.
    Send(Signal, Uplink),
    /// [`Engine::sim`](crate::Engine::sim) has changed, and may be saved.
    SimChanged,
}
