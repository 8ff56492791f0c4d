//! The records that only the program prints; [`campon::record`] has the others. Their fields are a promise to users'
//! scripts.

pub(crate) mod cell;
pub(crate) mod channel_use;
pub(crate) mod decoded;
pub(crate) mod describer;
pub(crate) mod idle;
pub(crate) mod monitor;
pub(crate) mod names;
pub(crate) mod summary;
