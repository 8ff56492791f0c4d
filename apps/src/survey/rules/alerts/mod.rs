//! Cells that show signs of being false. All of this is our own policy, and nothing here is proof.

mod case;
mod profile;
mod signs;
#[cfg(test)]
mod tests;
mod trial;

pub(in crate::survey) use self::profile::Profile;
pub(in crate::survey) use self::signs::signs_for_alert;
pub(in crate::survey) use self::trial::{HeardCell, phone_verdict};
