//! What campon reports, as typed records: cells, a survey's events, a terminal's decisions, and stretches of a route.
//!
//! A record's fields are the keys of the JSON that campon prints, and serde gives that JSON. `None` is `null`, which
//! means "unknown" unless a field says otherwise. Numbers are rounded as they are printed.
//!
//! ```
//! use campon::pipeline::{Calibration, Input, Options, Pipeline};
//! use campon::record::Cell;
//!
//! let outcome = Pipeline::start(Input::samples(campon::demo::town().seconds(1.2)), Options::default())?.finish();
//! let cell = Cell::of(&outcome.cells[0], outcome.dbm_offset, Calibration::default().units(false), None);
//! assert_eq!(cell.broadcast.network.plmn, "001-02".parse().ok());
//! assert!(serde_json::to_string(&cell)?.starts_with(r#"{"system":"gsm","band":"GSM900","#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod beam;
mod cell;
mod channel;
pub(crate) mod comparison;
mod coverage;
mod decision;
mod event;
mod group_call;
mod gsm;
pub(crate) mod lenient;
mod names;
mod network;
mod rounding;
mod textual;

pub use beam::{BeamParameters, NeighbourBeam};
pub use cell::{Broadcast, Cell, Measurement, Units};
pub use channel::Channel;
pub use coverage::{Hole, Stretch, SurveyedCell, WatchedCell};
pub use decision::{Decision, DecisionKind};
pub use event::{Change, Event, EventKind, EventLine, PhoneVerdict, Sign};
pub use group_call::GroupCall;
pub use gsm::{
    CellBroadcastChannel, DomainBarring, GsmParameters, LteNeighbour, SharingOperator, TemporaryOffset,
    UmtsNeighbour,
};
pub use network::Network;
#[doc(hidden)]
pub use rounding::rounded;
pub(crate) use rounding::{COORDINATE_DECIMALS, LEVEL_DECIMALS};
