//! What campon knows about each kind of receiver: one TOML file each, embedded in the program.
//!
//! The figures come from the drivers' source and the makers' data. No profile has been tried on hardware.
//!
//! ```
//! use campon_hw_profiles::Catalogue;
//!
//! let mut catalogue = Catalogue::built_in();
//! catalogue.add("roof", "base = 'rtlsdr-blog-v4'\ndbm_offset = -62.5")?;
//! let profile = catalogue.get("roof")?;
//! assert!(profile.reaches(945e6) && !profile.reaches(1842e6));
//! # Ok::<(), campon_hw_profiles::ProfileError>(())
//! ```

mod catalogue;
mod gain;
mod profile;

pub use catalogue::{Catalogue, ProfileError};
pub use gain::GainStage;
pub use profile::Profile;
