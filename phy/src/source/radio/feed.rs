//! A driver's stream, read in whole blocks, with each sample dated and each loss noted.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::clock::{Pace, SampleClock};
use super::driver::{Delivery, Driver};
use super::integrity::{RecentBlocks, Timestamps};
use super::rate;

/// How long one read waits.
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(250);
/// A radio that gives nothing of use for so many seconds is given up.
const LONGEST_SILENCE: f64 = 3.0;
/// More blocks than wait in the queue of a driver that drops it on a retune.
const MOST_QUEUED: usize = 16;

/// How the samples that are waiting follow those before them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Continuity {
    #[default]
    Unbroken,
    /// The position has moved on by exactly what is missing.
    Counted,
    /// Only the clock can say how much is missing.
    Uncounted,
}

pub(super) struct Feed {
    pub(super) driver: Box<dyn Driver>,
    pub(super) clock: SampleClock,
    pub(super) rate: f64,
    /// How often samples have been lost, other than by our own doing.
    pub(super) losses: u64,
    epoch: Instant,
    /// How long the driver took over the last retune.
    pub(super) tuning_seconds: f64,
    /// Zero while the stream is not running.
    block_bytes: usize,
    /// Several drivers corrupt their queue if it is reset with a block partly read, so what the caller has not taken
    /// waits here.
    buffer: Vec<u8>,
    waiting: Range<usize>,
    continuity: Continuity,
    timestamps: Timestamps,
    recent: RecentBlocks,
    /// The driver has reported a loss, which the next timestamp should measure.
    overflowed: bool,
    /// The driver will drop what it has queued since this time.
    dropping_since: Option<f64>,
    last_read: f64,
    /// Seconds spent reading since samples last were of use.
    silence: f64,
    /// Samples have come meanwhile, but old ones.
    is_replaying: bool,
}

impl Feed {
    pub(super) fn new(driver: Box<dyn Driver>, rate: f64) -> Self {
        Self {
            epoch: driver.now(),
            clock: SampleClock::new(rate, 0.0, false, 0.0),
            driver,
            rate,
            losses: 0,
            tuning_seconds: 0.0,
            block_bytes: 0,
            buffer: Vec::new(),
            waiting: 0..0,
            continuity: Continuity::Unbroken,
            timestamps: Timestamps::default(),
            recent: RecentBlocks::default(),
            overflowed: false,
            dropping_since: None,
            last_read: 0.0,
            silence: 0.0,
            is_replaying: false,
        }
    }

    /// The host's time in seconds.
    pub(super) fn now(&self) -> f64 {
        self.driver.now().duration_since(self.epoch).as_secs_f64()
    }

    /// Puts a driver's error in a sentence.
    pub(super) fn failure(&self, doing: &str) -> impl Fn(String) -> String + use<> {
        let context = format!("{} failed while {doing}", self.driver.facts().label);
        move |message| format!("{context}: {message}")
    }

    pub(super) fn is_running(&self) -> bool {
        self.block_bytes > 0
    }

    pub(super) fn block_seconds(&self) -> f64 {
        self.samples_in(self.block_bytes) as f64 / self.rate
    }

    fn samples_in(&self, bytes: usize) -> usize {
        bytes / self.driver.datatype().sample_bytes()
    }

    /// Starts the stream, or starts it over.
    pub(super) fn start(&mut self, arguments: &str) -> Result<(), String> {
        self.stop();
        let samples = self.driver.start(arguments).map_err(self.failure("starting its stream"))?;
        self.block_bytes = samples * self.driver.datatype().sample_bytes();
        self.last_read = self.now();
        let is_remote = self.driver.facts().is_remote;
        self.clock = SampleClock::new(self.rate, self.block_seconds(), is_remote, self.last_read);
        self.continuity = Continuity::Uncounted;
        Ok(())
    }

    pub(super) fn stop(&mut self) {
        self.driver.stop();
        (self.block_bytes, self.waiting, self.timestamps) = Default::default();
        (self.overflowed, self.dropping_since) = (false, None);
    }

    pub(super) fn tune(&mut self, hz: f64) -> Result<(), String> {
        if self.is_running() && self.driver.facts().retune_drops_queue {
            // With the queue empty, little can be dropped, and the clock stays close.
            for _ in 0..MOST_QUEUED {
                self.waiting = 0..0;
                if !self.read(Duration::ZERO)? {
                    break;
                }
            }
            self.dropping_since.get_or_insert(self.last_read);
        }
        let start = self.now();
        self.driver.tune(hz).map_err(self.failure(&format!("tuning to {} MHz", hz / 1e6)))?;
        self.tuning_seconds = self.now() - start;
        Ok(())
    }

    /// Adds the driver's next samples to those that are waiting, if any come in time. After a loss they replace them.
    pub(super) fn receive(&mut self, timeout: Duration) -> Result<(), String> {
        let (before, position) = (self.last_read, self.clock.position());
        self.read(timeout)?;
        // Time in which this process did not run is not held against the radio.
        self.silence += (self.last_read - before).min(2.0 * READ_TIMEOUT.as_secs_f64());
        if self.clock.position() > position && !self.waiting.is_empty() {
            (self.silence, self.is_replaying) = (0.0, false);
        }
        if self.silence <= LONGEST_SILENCE {
            return Ok(());
        }
        let label = &self.driver.facts().label;
        Err(if self.is_replaying {
            format!(
                "{label} sends old samples, or sends them faster than {} MS/s, so its driver has gone wrong; \
                 unplug the radio and try again",
                self.rate / 1e6
            )
        } else {
            format!("{label} has sent no samples for {LONGEST_SILENCE} s; check its cable and power")
        })
    }

    /// Reads once, and says whether the driver had anything.
    fn read(&mut self, timeout: Duration) -> Result<bool, String> {
        if let Some(since) = self.dropping_since.take() {
            self.lose_up_to(self.now() - since + self.block_seconds());
        }
        self.buffer.copy_within(self.waiting.clone(), 0);
        self.waiting = 0..self.waiting.len();
        let room = self.waiting.end..self.waiting.end + self.block_bytes;
        self.buffer.resize(self.buffer.len().max(room.end), 0);
        let delivery = self.driver.read(&mut self.buffer[room], timeout);
        self.last_read = self.now();
        match delivery.map_err(|message| self.failure("receiving")(message))? {
            Delivery::Nothing | Delivery::Samples { bytes: 0, .. } => return Ok(false),
            Delivery::Overflow if self.timestamps.are_trusted() => self.overflowed = true,
            Delivery::Overflow => self.lose_count(),
            Delivery::Samples { bytes, timestamp_ns } => {
                timestamp_ns.into_iter().for_each(|time| self.check_timestamp(time, bytes));
                self.accept(bytes)?;
            }
        }
        Ok(true)
    }

    fn lose_up_to(&mut self, seconds: f64) {
        self.clock.lose_up_to(seconds);
        self.break_off(Continuity::Uncounted);
    }

    /// Drops the samples that are waiting, since the next do not continue them.
    fn break_off(&mut self, continuity: Continuity) {
        self.continuity = self.continuity.max(continuity);
        self.waiting.start = self.waiting.end;
    }

    fn lose_count(&mut self) {
        self.losses += 1;
        self.lose_up_to(self.last_read - self.clock.time_of(self.clock.position()));
    }

    fn check_timestamp(&mut self, timestamp_ns: i64, bytes: usize) {
        let overflowed = std::mem::take(&mut self.overflowed);
        match self.timestamps.samples_skipped(timestamp_ns, self.samples_in(bytes), self.rate) {
            None => {}
            Some(0) if !overflowed => {}
            Some(skipped @ 1..) if self.clock.skip(skipped as u64, self.last_read) => {
                self.losses += 1;
                self.break_off(Continuity::Counted);
            }
            Some(_) => {
                self.timestamps = Timestamps::default();
                self.lose_count();
            }
        }
    }

    fn accept(&mut self, bytes: usize) -> Result<(), String> {
        let repeats = self.recent.repeats(&self.buffer[self.waiting.end..][..bytes]);
        let pace = self.clock.receive(self.samples_in(bytes), self.last_read);
        if repeats || pace == Pace::Early {
            self.losses += u64::from(!std::mem::replace(&mut self.is_replaying, true));
            self.break_off(Continuity::Uncounted);
            return Ok(());
        }
        match pace {
            Pace::Behind(carried) => return Err(rate::too_slow(&*self.driver, self.rate, carried)),
            Pace::CatchingUp => {
                self.break_off(Continuity::Counted);
                return Ok(());
            }
            Pace::AfterLoss => {
                self.losses += 1;
                self.break_off(Continuity::Uncounted);
            }
            Pace::Steady | Pace::Early => {}
        }
        self.waiting.end += bytes;
        Ok(())
    }

    /// Seconds spent reading since samples last were of use.
    pub(super) fn silence(&self) -> f64 {
        self.silence
    }

    /// The worst break since this was last asked.
    pub(super) fn take_continuity(&mut self) -> Continuity {
        std::mem::take(&mut self.continuity)
    }

    /// The samples that have not been taken yet.
    pub(super) fn waiting(&self) -> &[u8] {
        &self.buffer[self.waiting.clone()]
    }

    /// The position of the first of them.
    pub(super) fn position(&self) -> u64 {
        self.clock.position() - self.samples_in(self.waiting.len()) as u64
    }

    /// Takes up to `samples` of them.
    pub(super) fn take(&mut self, samples: usize) -> &[u8] {
        let (start, sample_bytes) = (self.waiting.start, self.driver.datatype().sample_bytes());
        self.waiting.start += samples.saturating_mul(sample_bytes).min(self.waiting.len());
        &self.buffer[start..self.waiting.start]
    }

    /// How many of them are dated before `time`.
    pub(super) fn count_before(&self, time: f64) -> usize {
        let samples = ((time - self.clock.time_of(self.position())) * self.rate).ceil() as usize;
        samples.min(self.samples_in(self.waiting.len()))
    }

    /// Drops those that may have been taken before `time`.
    pub(super) fn drop_before(&mut self, time: f64) {
        self.take(self.count_before(time));
    }
}
