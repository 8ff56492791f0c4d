//! The charts on the page of a scan, or of idle mode.

mod beams;
pub(super) mod plot;
mod spectrum;
mod timeline;

pub(super) use beams::beams;
pub(super) use spectrum::spectrum;
pub(super) use timeline::timeline;
