//! Live receivers: SoapySDR devices and rtl_tcp servers. Nothing here can transmit.

mod gain;
mod rtl_tcp;
mod setup;
#[cfg_attr(not(feature = "soapy"), path = "no_soapy.rs")]
mod soapy;

use std::time::{Duration, Instant};

use campon_hw_profiles::Profile;
pub use gain::Gain;
pub use setup::RadioSettings;

use self::gain::GainControl;
use super::{Break, Chunk, Datatype, Source, SourceError, Stream};
use crate::scan::Reach;

/// How long one read waits. It is longer than any driver's block.
const READ_TIMEOUT: Duration = Duration::from_millis(250);
/// After this long without samples the stream is restarted, and after the second time given up.
const STALL: (Duration, Duration) = (Duration::from_millis(1200), Duration::from_secs(3));

/// What a driver says of its device.
#[derive(Default)]
struct Facts {
    label: String,
    driver: String,
    hardware: String,
    /// Ranges in hertz, and of sample rates; empty if the driver does not say.
    frequencies: Vec<[f64; 2]>,
    rates: Vec<[f64; 2]>,
    /// Each gain stage with its range, and the range of them all together.
    stages: Vec<(String, [f64; 2])>,
    gain_range: [f64; 2],
    /// Samples that are on their way when a retune is asked for, if the link rather than the profile decides it.
    in_flight: Option<u64>,
}

/// What a read gave.
enum Delivery {
    /// Whole samples.
    Bytes(usize),
    /// Samples were lost, and it is not known how many.
    #[cfg_attr(not(feature = "soapy"), expect(dead_code, reason = "rtl_tcp never reports a loss"))]
    Overflow,
    Nothing,
}

/// The few things that campon asks of a device. Errors are the driver's own words.
trait Driver: Send {
    fn facts(&self) -> &Facts;
    fn datatype(&self) -> Datatype;
    /// Returns the rate that the device really took.
    fn set_rate(&mut self, rate: f64) -> Result<f64, String>;
    fn tune(&mut self, hz: f64) -> Result<(), String>;
    /// Sets one stage, or with no name all of them together.
    fn set_gain(&mut self, stage: Option<&str>, value: f64) -> Result<(), String>;
    /// Switches on the bias tee, whose setting has this name.
    fn power_antenna(&mut self, key: &str) -> Result<(), String>;
    /// Starts the stream, dropping whatever was queued.
    fn restart(&mut self) -> Result<(), String>;
    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String>;
}

/// A radio that is attached to this machine.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attached {
    /// What it calls itself.
    pub label: String,
    /// Its SoapySDR driver.
    pub driver: String,
    /// Its serial number.
    pub serial: Option<String>,
}

impl Attached {
    /// Every radio that SoapySDR finds on this machine. SoapyRemote is kept from searching the network.
    pub fn all() -> Result<Vec<Self>, SourceError> {
        soapy::attached().map_err(SourceError::Radio)
    }

    /// What to give `--device` to open it.
    pub fn device(&self) -> String {
        format!(
            "driver={}{}",
            self.driver,
            self.serial.as_ref().map_or(String::new(), |serial| format!(",serial={serial}"))
        )
    }
}

/// Samples that are being thrown away, and the break that they make.
struct Gap {
    gap: Break,
    bytes_left: u64,
    /// A backlog arrives faster than it was sampled, so the clock must have run on too.
    until: Instant,
}

/// A live receiver with one stream running. It hides stale samples after a retune, backs the gain off when
/// samples clip, and recovers from overflows and stalls.
pub struct Radio {
    driver: Box<dyn Driver>,
    profile: Profile,
    stream: Stream,
    gain: GainControl,
    bias_tee: bool,
    notes: Vec<String>,
    centre_hz: f64,
    streaming: bool,
    gap: Option<Gap>,
    last_samples: Instant,
    /// The stream has been restarted since then.
    revived: bool,
    overflows: u64,
}

impl Radio {
    /// The profile in use.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// What the device calls itself.
    pub fn label(&self) -> &str {
        &self.driver.facts().label
    }

    /// The settings in use, and what did not go as asked.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How often the driver has reported lost samples.
    pub fn overflows(&self) -> u64 {
        self.overflows
    }

    /// What a [`Planner`](crate::scan::Planner) needs to know.
    pub fn reach(&self) -> Reach {
        Reach::new(self.stream.usable_hz(), self.deaf_seconds(), !self.restarts())
    }

    /// Checks that the tuner reaches `hz`. The error names its limits.
    pub fn check_frequency(&self, hz: f64) -> Result<(), SourceError> {
        let by_profile: Vec<[f64; 2]> =
            self.profile.range_mhz.iter().map(|range| range.map(|mhz| mhz * 1e6)).collect();
        match [&self.driver.facts().frequencies, &by_profile]
            .into_iter()
            .find(|ranges| !setup::allows(ranges, hz))
        {
            None => Ok(()),
            Some(ranges) => {
                let limits = setup::list(ranges, "MHz");
                Err(SourceError::Radio(format!(
                    "{} tunes only to {limits}, so it cannot reach {} MHz",
                    self.label(),
                    hz / 1e6
                )))
            }
        }
    }

    /// Tunes to `hz`. The first call starts the stream; after later ones, the next read gives a [`Break`].
    pub fn tune(&mut self, hz: f64) -> Result<(), SourceError> {
        self.driver.tune(hz).map_err(self.failure(&format!("tuning to {} MHz", hz / 1e6)))?;
        self.centre_hz = hz;
        if !self.streaming {
            self.stream.centre_hz = Some(hz);
        }
        self.settle()
    }

    fn restarts(&self) -> bool {
        self.profile.restart_on_retune && self.driver.facts().in_flight.is_none()
    }

    fn deaf_seconds(&self) -> f64 {
        let stale = self.profile.stale_samples + self.driver.facts().in_flight.unwrap_or(0);
        self.profile.settle_ms / 1e3 + stale as f64 / self.stream.rate()
    }

    fn failure(&self, doing: &str) -> impl Fn(String) -> SourceError + use<> {
        let context = format!("{} failed while {doing}", self.label());
        move |message| SourceError::Radio(format!("{context}: {message}"))
    }

    /// Sets the gain for the present frequency, and starts throwing away what was sampled before.
    fn settle(&mut self) -> Result<(), SourceError> {
        let failure = self.failure("setting the gain");
        let gain_db = self.gain.apply(&mut *self.driver, &self.profile, self.centre_hz).map_err(failure)?;
        if self.restarts() || !self.streaming {
            self.restart()?;
        }
        let (seconds, patient) = (self.deaf_seconds(), !self.restarts());
        // What has been sampled since the last delivery is stale too.
        let undelivered =
            if patient { self.last_samples.elapsed().min(READ_TIMEOUT).as_secs_f64() } else { 0.0 };
        let bytes_left = ((seconds + undelivered) * self.stream.rate()) as u64
            * self.stream.datatype().sample_bytes() as u64;
        let until = Instant::now() + Duration::from_secs_f64(if patient { seconds } else { 0.0 });
        let earlier = self.gap.take().map_or(Break::counted(0.0), |gap| gap.gap);
        self.gap = Some(Gap {
            gap: Break { centre_hz: Some(self.centre_hz), gain_db: Some(gain_db), ..earlier },
            bytes_left,
            until,
        });
        Ok(())
    }

    fn restart(&mut self) -> Result<(), SourceError> {
        self.driver.restart().map_err(self.failure("starting its stream"))?;
        // A HackRF switches its bias tee off whenever it stops.
        if let Some(key) = self.profile.bias_tee.as_ref().filter(|_| self.bias_tee) {
            self.driver.power_antenna(key).map_err(self.failure("switching on the bias tee"))?;
        }
        if std::mem::replace(&mut self.streaming, true) {
            self.lose_count();
        }
        Ok(())
    }

    /// Notes a gap that only the clock can measure.
    fn lose_count(&mut self) {
        let gap =
            self.gap.get_or_insert(Gap { gap: Break::counted(0.0), bytes_left: 0, until: Instant::now() });
        gap.gap.counted = false;
        gap.gap.seconds += self.last_samples.elapsed().as_secs_f64();
    }

    fn watch_for_stall(&mut self) -> Result<(), SourceError> {
        let silence = self.last_samples.elapsed();
        if silence > STALL.1 {
            let message = format!(
                "{} has sent no samples for {} s; check its cable and power",
                self.label(),
                STALL.1.as_secs()
            );
            return Err(SourceError::Radio(message));
        }
        if silence > STALL.0 && !std::mem::replace(&mut self.revived, true) {
            self.restart()?;
        }
        // Some drivers return at once when they have stopped.
        if silence > READ_TIMEOUT {
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}

impl Source for Radio {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    /// May give no bytes, so that the caller can attend to other things.
    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        if !self.streaming {
            return Err(SourceError::Radio("the radio must be tuned before it is read".into()));
        }
        // A stream that has stalled is not taken to have resumed until samples come.
        if let Some(gap) =
            self.gap.take_if(|gap| gap.bytes_left == 0 && Instant::now() >= gap.until && !self.revived)
        {
            return Ok(Chunk::Break(gap.gap));
        }
        let room = self
            .gap
            .as_ref()
            .map(|gap| gap.bytes_left)
            .filter(|&left| left > 0)
            .map_or(usize::MAX, |left| left as usize);
        let (room, datatype) = (room.min(buffer.len()), self.stream.datatype());
        match self.driver.read(&mut buffer[..room], READ_TIMEOUT).map_err(self.failure("receiving"))? {
            Delivery::Nothing | Delivery::Bytes(0) => self.watch_for_stall()?,
            Delivery::Overflow => {
                self.overflows += 1;
                self.lose_count();
                self.watch_for_stall()?;
            }
            Delivery::Bytes(count) => {
                (self.last_samples, self.revived) = (Instant::now(), false);
                let seconds = (count / datatype.sample_bytes()) as f64 / self.stream.rate();
                if self.gap.is_none() && self.gain.must_change(datatype, &buffer[..count], self.centre_hz) {
                    self.settle()?;
                } else if let Some(gap) = &mut self.gap {
                    gap.bytes_left = gap.bytes_left.saturating_sub(count as u64);
                }
                match &mut self.gap {
                    Some(gap) => gap.gap.seconds += seconds,
                    None => return Ok(Chunk::Bytes(count)),
                }
            }
        }
        Ok(Chunk::Bytes(0))
    }
}
