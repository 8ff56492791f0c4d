//! Surveys: what was heard where and when, kept in a GeoPackage; the news in that; and reports on coverage.
//!
//! A [`Surveyor`] is shown a [pipeline](crate::pipeline)'s messages. It gives each level a cell and one of the [`Places`],
//! writes it to the [`Store`], and returns the news. A [`Report`] is made from the store alone.
//!
//! ```
//! use campon::pipeline::{Input, Options, Pipeline};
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
//! let mut news = Vec::new();
//! for message in &mut pipeline {
//!     news.extend(surveyor.take(&message)?);
//! }
//! news.extend(surveyor.finish(&pipeline.finish())?);
//! assert_eq!(news.iter().filter(|line| line["event"] == "appeared").count(), 5);
//! assert_eq!(Report::read(&path, -98.0, None)?.cells.len(), 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attribution;
mod gps;
#[cfg(feature = "mqtt")]
pub mod mqtt;
mod report;
mod route;
mod rules;
mod run;
mod store;
mod surveyor;
mod time;

use std::path::PathBuf;

pub use gps::Places;
pub use report::{CellSummary, Hole, Report, RunSummary, Stretch};
pub use run::Run;
pub use store::Store;
pub use surveyor::Surveyor;

/// Why a survey could not start, or could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store cannot be read or written.
    #[error("{}: {}", .0.display(), .1)]
    Store(PathBuf, String),
    /// Positions cannot be had.
    #[error("{0}")]
    Places(String),
    /// An MQTT broker cannot be used.
    #[error("{0}")]
    Broker(String),
}
