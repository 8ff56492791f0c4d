//! The physical layer of campon: IQ samples in; synchronised carriers, their levels and their
//! broadcast blocks out.
//!
//! [`Receiver`] is the way in. It has no threads, files or clock of its own: [`source`] reads recordings,
//! and time is counted in samples. [`synth`] is the inverse, which makes signals for demos and tests.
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

mod band;
pub mod bursts;
mod chain;
mod diagnosis;
mod dsp;
mod evidence;
mod gmr1;
mod gsm;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub mod kernels;
mod receiver;
mod report;
pub mod scan;
mod settings;
pub mod source;
pub mod synth;
mod tracking;
mod workers;

pub use band::{Arfcn, Band, System, UnknownBand};
pub use diagnosis::{Diagnosis, RealSamples};
pub use evidence::{Artefact, Doubt, Evidence, Kin};
pub use gsm::cbch::Cbch;
pub use gsm::channel_map::SideChannels;
pub use receiver::{Milestone, Overview, Receiver};
pub use report::{Block, Carrier, Level, Observation, Report, Signal, SignalId};
pub use settings::Settings;
pub use tracking::{CrystalError, Losses};
pub use workers::{Serial, Workers};
