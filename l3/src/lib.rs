//! The idle-mode engine of campon: which network, which cell, and whether access is allowed.
//!
//! [`Engine`] does no I/O and has no clock. It is told what was heard and what time it is, and says what
//! to listen to, what to send and what it decided, with the reason. The same engine serves radios,
//! recordings and simulations.
//!
//! ```
//! use std::time::Duration;
//!
//! use campon_l2::{gsm::Message, hex};
//! use campon_l3::{Command, Config, Engine, Input, Service, Sim};
//! use campon_phy::{Arfcn, Band, Signal, SignalId};
//!
//! let mut config = Config::default();
//! config.assume_registration = true;
//! let mut engine = Engine::new(config, Some(Sim::new("272021234567890".parse()?)));
//! engine.handle(Input::Command(Command::SwitchOn), Duration::ZERO);
//!
//! let signal = Signal::new(SignalId(0), Arfcn::new(Band::Gsm900, 93).unwrap(), Some(56));
//! let si3 = Message::decode(&hex::decode("49061b3b2d72f2203aa8d0033c546506b900008020420b")?)?;
//! let now = Duration::from_secs(2);
//! engine.handle(Input::Level { signal, dbm: -70.0 }, now);
//! engine.handle(Input::SystemInformation { signal, info: si3.info().into() }, now);
//! engine.handle(Input::SearchDone, now);
//!
//! assert_eq!(engine.status().service, Service::Normal);
//! assert!(engine.status().normal_access.allowed);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cell;
mod config;
mod connection;
mod context;
mod engine;
mod event;
mod forbidden;
mod gate;
mod gprs;
mod group;
mod interface;
mod location;
mod paging;
mod plmn;
mod requests;
mod rules;
pub mod sim;
mod status;
mod timers;

pub use campon_l2::identity::Identity;
pub use campon_l2::signalling::UpdateKind;
pub use config::Config;
pub use event::{
    Camping, CellView, Event, EventKind, GroupEvent, NetworkView, Outcome, Process, Purpose, Reason, Service,
    Verdict,
};
pub use interface::{Command, Downlink, Input, Output, RadioRequest, Uplink};
pub use paging::PagingGroup;
pub use rules::Rules;
pub use sim::Sim;
pub use status::{Registration, Status};

pub use crate::engine::Engine;
