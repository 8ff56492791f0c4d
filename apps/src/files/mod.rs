//! The TOML files that users write: SIMs, scenarios and profiles.

mod document;
mod edit;
mod error;
pub(crate) mod keys;
mod profile_file;
mod replace;
mod sim_file;
pub(crate) mod sim_keys;

pub(crate) use document::Document;
pub use error::FileError;
pub use profile_file::RadioCalibration;
pub use sim_file::SimFile;
