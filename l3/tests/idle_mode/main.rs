//! The engine against a scripted network, in simulated time.

mod access;
mod access_tables;
mod cells;
mod conformance;
mod groups;
mod log;
mod networks;
mod properties;
mod registration;
mod rule_sets;
mod script;
mod sharing;
mod waits;

use self::log::{Log, Of};
use self::script::Script;

/// The network of the subscriber that a [`Script`] starts with.
const HOME: &str = "246-81";
