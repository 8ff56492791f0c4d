//! Records as a person sees them: lines, tables, pages, maps and live screens.

pub(crate) mod cell;
pub(crate) mod events;
pub(crate) mod fields;
pub(crate) mod html;
pub(crate) mod idle;
pub(crate) mod kml;
pub(crate) mod monitor;
pub(crate) mod report;
pub(crate) mod screen;
pub(crate) mod summary;
pub(crate) mod table;
pub(crate) mod text;
