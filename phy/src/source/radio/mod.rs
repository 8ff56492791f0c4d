//! Live receivers: SoapySDR devices and rtl_tcp servers. Nothing here can transmit.
//!
//! A [`driver`] gives blocks. The [`feed`] dates them by the [`clock`] and notes every loss. The [`Radio`] passes
//! on only samples that were taken after its last command had shown, by the [`latency`] that it has measured.

mod attached;
mod clock;
mod driver;
mod feed;
mod front_end;
mod gain;
mod integrity;
mod latency;
mod rate;
mod rtl;
mod rtl_tcp;
mod setup;
#[cfg_attr(not(feature = "soapy"), path = "no_soapy.rs")]
mod soapy;
mod stages;
mod steps;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;

pub use attached::Attached;
use campon_hw_profiles::Profile;
pub use gain::Gain;
pub use setup::RadioSettings;

use self::driver::{allows, list};
use self::feed::{Continuity, Feed};
use self::front_end::Antenna;
use self::gain::GainControl;
use self::latency::{ASSUMED_LATENCY, Finding};
use super::{Break, Chunk, Source, SourceError, Stream};
use crate::scan::Reach;

/// A stream that gives nothing of use for so many seconds is started over, once.
const STALL_SECONDS: f64 = 1.2;
/// What a measured latency is multiplied by, since it varies.
const LATENCY_MARGIN: f64 = 1.1;
/// Samples that seem lost may only be held up, so retunes wait that much longer. Once they have waited as long as
/// this, which is what it takes to measure the latency again, that is done.
const MOST_WAITED_IN_DOUBT: f64 = 0.5;
/// How many seconds the measurement may take at most.
const REMEASURING_PATIENCE: f64 = 2.5;

/// Hands each line that radios' drivers print to `listener`, and lets campon read the causes of failures in them.
///
/// Drivers write straight to standard error, so that is taken over for the rest of the process, and the file that it
/// used to be is returned for the program's own messages. Nothing is done, and `None` returned, on a second call,
/// without SoapySDR, or outside Unix.
pub fn capture_driver_output(listener: impl Fn(&str) + Send + 'static) -> io::Result<Option<File>> {
    soapy::capture_output(listener)
}

/// Samples that are being dropped, and the break that they make.
struct Gap {
    /// The time from which samples are of use again.
    until: f64,
    is_counted: bool,
    /// The centre frequency and the gain from then on, if they have been set.
    tuning: Option<(f64, f32)>,
}

/// A live receiver. It hides stale samples after a retune, backs the gain off when samples clip, and recovers
/// from overflows and stalls.
pub struct Radio {
    feed: Feed,
    profile: Profile,
    stream: Stream,
    gain: GainControl,
    antenna: Antenna,
    notes: Vec<String>,
    /// Seconds from the return of a command until it shows in the samples.
    latency: f64,
    waited_in_doubt: f64,
    /// How long a block lasts.
    block_seconds: f64,
    /// When the latest command will have shown.
    busy_until: f64,
    centre_hz: Option<f64>,
    gap: Option<Gap>,
    /// The position and the time up to which the caller has had samples or breaks.
    passed_on: (u64, f64),
    /// The stream has been started over since samples last came.
    is_revived: bool,
}

impl Radio {
    /// The profile in use.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// What the device calls itself.
    pub fn label(&self) -> &str {
        &self.feed.driver.facts().label
    }

    /// The settings in use, and what did not go as asked.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How often samples have been lost, by the driver's report, its timestamps or the clock.
    pub fn overflows(&self) -> u64 {
        self.feed.losses
    }

    /// What a [`Planner`](crate::scan::Planner) needs to know.
    pub fn reach(&self) -> Reach {
        let keeps_count = !self.restarts() && !self.feed.driver.facts().retune_drops_queue;
        Reach::new(self.stream.usable_hz(), self.deaf_seconds() + self.block_seconds, keeps_count)
    }

    /// The lowest and highest frequency of each range that it tunes to.
    pub fn tuning_ranges(&self) -> Vec<[f64; 2]> {
        setup::tuning_ranges(self.feed.driver.facts(), &self.profile)
    }

    /// The antenna port that it uses at `hz`, unless that is left to the driver.
    pub fn antenna_at(&self, hz: f64) -> Option<String> {
        self.antenna.port_for(hz, self.feed.driver.facts(), &self.profile)
    }

    /// Says where it tunes, as in "the dongle tunes only to 24 to 1764 MHz".
    pub fn limits(&self) -> String {
        format!("{} tunes only to {}", self.label(), list(&self.tuning_ranges(), "MHz"))
    }

    /// Checks that the tuner reaches `hz`. The error names its limits.
    pub fn check_frequency(&self, hz: f64) -> Result<(), SourceError> {
        if allows(&self.tuning_ranges(), hz) {
            return Ok(());
        }
        Err(SourceError::Radio(format!("{}, so it cannot reach {} MHz", self.limits(), hz / 1e6)))
    }

    /// Tunes to `hz`. The first call starts the stream; after later ones, the next read gives a [`Break`].
    pub fn tune(&mut self, hz: f64) -> Result<(), SourceError> {
        // rtl_tcp would stay where it is, and say nothing.
        self.check_frequency(hz)?;
        self.retune(hz).map_err(SourceError::Radio)
    }

    fn retune(&mut self, hz: f64) -> Result<(), String> {
        self.waited_in_doubt += self.feed.clock.presumed_lost();
        if self.waited_in_doubt > MOST_WAITED_IN_DOUBT {
            self.measure_again(hz)?;
        }
        self.antenna.select(&mut self.feed, hz, &self.profile)?;
        self.feed.tune(hz)?;
        if self.feed.driver.facts().gain_depends_on_band {
            self.gain.forget();
        }
        if self.centre_hz.replace(hz).is_none() {
            (self.stream.centre_hz, self.passed_on.1) = (Some(hz), self.feed.now());
        }
        if self.restarts() || !self.feed.is_running() { self.restart(hz) } else { self.settle(hz) }
    }

    fn restarts(&self) -> bool {
        self.profile.restart_on_retune && !self.feed.driver.facts().queues_commands
    }

    fn measure_again(&mut self, hz: f64) -> Result<(), String> {
        let doubt = self.feed.clock.presumed_lost();
        self.waited_in_doubt = 0.0;
        let finding = latency::measure(&mut self.feed, self.gain.swing(), hz, REMEASURING_PATIENCE)?;
        match finding {
            Finding::Latency(Some(seconds)) => self.latency = seconds,
            Finding::Latency(None) => self.latency = self.latency.max(ASSUMED_LATENCY + doubt),
            // The clock ends a link that stays slow, and a backlog that is clearing takes the doubt with it.
            Finding::Slow(_) | Finding::Fast(_) => {}
        }
        self.busy_until = self.feed.now() + self.latency;
        self.open_gap().is_counted = false;
        Ok(())
    }

    fn deaf_seconds(&self) -> f64 {
        let least = self.profile.stale_samples as f64 / self.stream.rate();
        least.max(LATENCY_MARGIN * self.latency)
            + self.feed.clock.presumed_lost()
            + self.profile.settle_ms / 1e3
    }

    fn open_gap(&mut self) -> &mut Gap {
        self.gap.get_or_insert(Gap { until: f64::MIN, is_counted: true, tuning: None })
    }

    fn restart(&mut self, centre_hz: f64) -> Result<(), String> {
        self.feed.start(&self.profile.stream_arguments)?;
        self.antenna.power(&mut self.feed)?;
        self.gain.forget();
        self.settle(centre_hz)
    }

    /// Sets the gain for this frequency, and drops samples until that and every command before it has shown.
    fn settle(&mut self, centre_hz: f64) -> Result<(), String> {
        let gain_db = self.gain.apply(&mut self.feed, centre_hz)?;
        let (now, queues) = (self.feed.now(), self.feed.driver.facts().queues_commands);
        let taken_up = if queues { now.max(self.busy_until) } else { now };
        self.busy_until = taken_up + self.latency;
        let until = taken_up + self.deaf_seconds();
        let gap = self.open_gap();
        (gap.until, gap.tuning) = (until, Some((centre_hz, gain_db)));
        self.feed.take(usize::MAX);
        Ok(())
    }

    /// Reads the driver once, and leaves waiting what can be passed on.
    fn receive(&mut self, centre_hz: f64) -> Result<(), String> {
        self.feed.receive()?;
        match self.feed.take_continuity() {
            Continuity::Unbroken => {}
            continuity => self.open_gap().is_counted &= continuity == Continuity::Counted,
        }
        let has_stalled = self.feed.silence() > STALL_SECONDS && !self.feed.driver.facts().queues_commands;
        if !std::mem::replace(&mut self.is_revived, has_stalled) && has_stalled {
            return self.restart(centre_hz);
        }
        if let Some(gap) = &self.gap {
            self.feed.drop_before(gap.until);
        }
        if self.gain.must_change(&self.feed, centre_hz) { self.settle(centre_hz) } else { Ok(()) }
    }

    /// Notes that the caller has had everything before the waiting samples, and returns the seconds since that was
    /// last noted: by the count of samples, or else by the clock.
    fn pass_on(&mut self, is_counted: bool) -> f64 {
        let (position, time) = (self.feed.position(), self.feed.clock.time_of(self.feed.position()));
        let before = std::mem::replace(&mut self.passed_on, (position, time));
        if is_counted { (position - before.0) as f64 / self.feed.rate } else { (time - before.1).max(0.0) }
    }
}

impl Source for Radio {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    /// May give no bytes, so that the caller can attend to other things.
    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        let Some(centre_hz) = self.centre_hz.filter(|_| self.feed.is_running()) else {
            return Err(SourceError::Radio("the radio must be tuned before it is read".into()));
        };
        if self.feed.waiting().is_empty() {
            self.receive(centre_hz).map_err(SourceError::Radio)?;
        }
        if self.feed.waiting().is_empty() {
            return Ok(Chunk::Bytes(0));
        }
        if let Some(Gap { is_counted, tuning, .. }) = self.gap.take() {
            let (centre_hz, gain_db) = tuning.unzip();
            return Ok(Chunk::Break(Break {
                seconds: self.pass_on(is_counted),
                counted: is_counted,
                centre_hz,
                gain_db,
            }));
        }
        let samples = self.feed.take(buffer.len() / self.stream.datatype().sample_bytes());
        let count = samples.len();
        buffer[..count].copy_from_slice(samples);
        self.pass_on(true);
        Ok(Chunk::Bytes(count))
    }
}
