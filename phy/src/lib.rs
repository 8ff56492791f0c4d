//! The physical layer of campon: IQ samples in; synchronised carriers, their levels and their
//! broadcast blocks out.
//!
//! [`Receiver`] is the way in. It has no threads, files or clock of its own: [`source`] reads recordings,
//! and time is counted in samples. [`synth`] is the inverse, which makes signals for demos and tests.
//!
//! Without the default feature `receiver`, only the plain types and [`multiplex`] are built, with no dependencies.
//!
//! ```
//! use campon_phy::source::{Chunk, Source};
//! use campon_phy::synth::{Scene, Transmitter};
//! use campon_phy::{Arfcn, Band, Observation, Receiver, Serial, Settings};
//!
//! let arfcn = Arfcn::new(Band::Gsm900, 40).unwrap();
//! let mut scene = Scene::new(1e6, 943.1e6).seconds(0.5).ppm(120.0);
//! scene.add(Transmitter::gsm(arfcn, 21, vec![[0x2b; 23]]).snr_db(12.0));
//!
//! let mut receiver = Receiver::new(scene.stream(), Settings::default());
//! let mut buffer = vec![0; 65536];
//! while let Chunk::Bytes(count) = scene.read(&mut buffer)? {
//!     receiver.push(&buffer[..count], &Serial);
//! }
//! receiver.finish(&Serial);
//!
//! let block = receiver.reports().find(|report| matches!(report.observation, Observation::Block(_))).unwrap();
//! assert_eq!((block.signal.carrier.arfcn(), block.signal.bsic), (Some(arfcn), Some(21)));
//! # Ok::<(), campon_phy::source::SourceError>(())
//! ```

// Some of the plain types have methods that only the receiver calls.
#![cfg_attr(not(feature = "receiver"), allow(dead_code))]

mod band;
mod broadcast_message;
mod evidence;
pub mod multiplex;
mod report;
mod signal_id;

pub use band::{Arfcn, Band, System, UnknownBand};
pub use broadcast_message::BroadcastMessage;
pub use evidence::{Artefact, Doubt, Evidence, Kin};
pub use multiplex::cbch::Cbch;
pub use report::{Block, Carrier, Level, Observation, Report, Signal};
pub use signal_id::SignalId;

#[cfg(feature = "receiver")]
pub mod bursts;
#[cfg(feature = "receiver")]
mod chain;
#[cfg(feature = "receiver")]
mod datatype;
#[cfg(feature = "receiver")]
mod diagnosis;
#[cfg(feature = "receiver")]
mod dsp;
#[cfg(feature = "receiver")]
mod gmr1;
#[cfg(feature = "receiver")]
mod gsm;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod kernels;
#[cfg(feature = "receiver")]
mod receiver;
#[cfg(feature = "receiver")]
pub mod scan;
#[cfg(feature = "receiver")]
mod settings;
#[cfg(feature = "receiver")]
pub mod source;
#[cfg(feature = "receiver")]
mod spectrum;
#[cfg(feature = "receiver")]
pub mod synth;
#[cfg(feature = "receiver")]
mod tracking;
#[cfg(feature = "receiver")]
mod workers;

#[cfg(feature = "receiver")]
pub use self::{
    diagnosis::{Diagnosis, RealSamples},
    gsm::channel_map::SideChannels,
    receiver::{Milestone, Overview, Receiver},
    settings::Settings,
    spectrum::{ChannelUse, Occupant, OwnNoise},
    tracking::{CrystalError, Losses},
    workers::{Serial, Workers},
};
