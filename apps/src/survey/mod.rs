//! Surveys: what was heard where and when, kept in a GeoPackage; the events in that; and reports on coverage.
//!
//! A [`Surveyor`] is shown a [pipeline](crate::pipeline)'s messages. It gives each level a cell and one of the [`Places`],
//! writes it to the [`Store`], and returns the events. A [`Report`] is made from the store alone.
//!
//! ```
//! use campon::pipeline::{Input, Options, Pipeline};
//! use campon::record::EventKind;
//! use campon::survey::{Places, Report, Run, Store, Surveyor};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("town.gpkg");
//! let mut options = Options::default();
//! options.survey = true;
//! let mut run = Run::new("a made-up town");
//! run.places = Places::fixed("48.1,11.6".parse()?);
//! let mut surveyor = Surveyor::begin(Store::open(&path)?, run)?;
//! let mut pipeline = Pipeline::start(Input::samples(campon::demo::town().seconds(2.0)), options)?;
//! let mut events = Vec::new();
//! for message in &mut pipeline {
//!     events.extend(surveyor.handle(&message)?);
//! }
//! events.extend(surveyor.conclude(&pipeline.finish())?);
//! assert_eq!(events.iter().filter(|event| event.kind == EventKind::Appeared).count(), 5);
//! assert_eq!(Report::read(&path, -98.0, None)?.cells.len(), 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attribution;
mod cell_rows;
mod context;
mod error;
mod finding;
mod gps;
mod levels;
mod lookout;
#[cfg(feature = "mqtt")]
pub mod mqtt;
mod report;
mod route;
mod rules;
mod run;
mod scale;
mod store;
mod stored_cell;
mod summaries;
mod surveyor;
mod time;

pub use error::Error;
pub use gps::Places;
pub use report::Report;
pub use rules::stretches::{Hole, Stretch};
pub use run::Run;
pub use store::Store;
pub use summaries::{CellSummary, RunSummary};
pub use surveyor::Surveyor;
