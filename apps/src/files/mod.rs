//! The TOML files that users write: SIMs and scenarios.

mod document;
mod edit;
mod error;
pub(crate) mod keys;
mod sim_file;
pub(crate) mod sim_keys;

pub(crate) use document::Document;
pub use error::FileError;
pub use sim_file::SimFile;
