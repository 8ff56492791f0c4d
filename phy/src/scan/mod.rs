//! Which frequency a radio should listen to, and when.
//!
//! A [`Planner`] watches a [`Receiver`](crate::Receiver) and says when to retune. Like the receiver it has no
//! clock: it keeps time by the samples.
//!
//! ```
//! use campon_phy::Band;
//! use campon_phy::scan::{Planner, Reach};
//!
//! let reach = Reach::new(1.92e6, 0.1, true);
//! let planner = Planner::new(&Band::Gsm900.channels().collect::<Vec<_>>(), reach, false);
//! assert_eq!((planner.first_tuning_hz(), planner.progress()), (Some(926.1e6), (0, 18)));
//! ```

mod agenda;
mod itinerary;
mod looks;
mod needs;
mod planner;
mod rounds;
mod schedule;
mod tunings;

pub use planner::{Planner, Step};
pub use tunings::Reach;

/// How much a sweep wants of each cell.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Thoroughness {
    Quick,
    Usual,
    Deep,
}
