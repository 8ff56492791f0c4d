//! Made-up cells, and a dongle that hears them, for campon's tests and benchmarks.

pub mod captures;
pub mod dongle;
pub mod harsh;
pub mod others;
pub mod signals;
