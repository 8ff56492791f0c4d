//! campon finds GSM and GMR-1 broadcast carriers, reads their system information, and runs a phone's idle
//! mode on it.
//!
//! This crate joins the layers, which it re-exports, and is the only one with threads. [`pipeline`] runs
//! them on samples, [`simulation`] on a scripted network, and [`survey`] keeps what they hear over hours and kilometres.
//! What they find is given as the types in [`record`], which serde turns into campon's JSON.
//!
//! ```
//! use campon::pipeline::{Input, Options, Pipeline};
//!
//! let input = Input::samples(campon::demo::town().seconds(1.2));
//! let cells = Pipeline::start(input, Options::default())?.finish().cells;
//! let areas = cells.iter().filter_map(|cell| cell.info.lai);
//! let networks: Vec<String> = areas.map(|lai| lai.plmn().to_string()).collect();
//! assert_eq!(networks, ["001-02", "001-01", "001-01", "001-01", "999-123"]);
//! # Ok::<(), campon::pipeline::Error>(())
//! ```

pub mod demo;
mod files;
#[doc(hidden)]
#[deprecated(since = "0.1.3", note = "use `record`")]
pub mod json;
pub mod pipeline;
pub mod record;
pub mod simulation;
pub mod survey;

pub use campon_hw_profiles as hw_profiles;
pub use campon_l2 as l2;
pub use campon_l3 as l3;
pub use campon_phy as phy;
pub use files::{FileError, RadioCalibration, SimFile};
