//! One module for each command.

mod announcements;
pub(crate) mod bench;
pub(crate) mod calibrate;
pub(crate) mod camp;
mod channels;
pub(crate) mod decode;
pub(crate) mod explain;
pub(crate) mod hardware;
mod journal;
pub(crate) mod manual;
pub(crate) mod monitor;
mod pasted;
pub(crate) mod record;
pub(crate) mod report;
pub(crate) mod scan;
pub(crate) mod simulate;
pub(crate) mod survey;
