//! Live receivers: SoapySDR devices and rtl_tcp servers. Nothing here can transmit.
//!
//! A [`driver`] gives blocks. The [`feed`] dates them by the [`clock`] and notes every loss. The [`Radio`] passes
//! on only samples that were taken after its last command had shown, and before its next began to, by the
//! [`latency`] that it has measured. If samples turn out to be [`stale`] all the same, it measures the [`retune_delay`].

mod attached;
mod clock;
mod driver;
mod feed;
mod front_end;
mod gain;
mod integrity;
mod latency;
mod outline;
mod pacing;
mod rate;
mod retune_delay;
mod rtl;
mod rtl_tcp;
mod setup;
#[cfg_attr(not(feature = "soapy"), path = "no_soapy.rs")]
mod soapy;
mod stages;
mod stale;
mod steps;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::time::Duration;

pub use attached::Attached;
use campon_hw_profiles::Profile;
pub use gain::Gain;
pub use retune_delay::Staleness;
pub use setup::RadioSettings;

use self::driver::{allows, list};
use self::feed::{Continuity, Feed, READ_TIMEOUT};
use self::front_end::Antenna;
use self::gain::GainControl;
use self::latency::{ASSUMED_LATENCY, Finding, Latency};
use self::pacing::Pacing;
use self::retune_delay::{Bench, Trial};
use self::stale::StaleWatch;
use super::{Break, Chunk, Source, SourceError, Stream};
use crate::scan::Reach;

/// A stream that gives nothing of use for so many seconds is started over, once.
const STALL_SECONDS: f64 = 1.2;
/// Samples that came late may be from after a retune, so they wait for a prompt delivery to vouch for their dates. They
/// are dropped when this many seconds of them, or two blocks, have come with none.
const MOST_HELD_SECONDS: f64 = 0.1;
/// The time for a planner to work through a block, and for its answer to be picked up.
const PLANNING_SECONDS: f64 = 0.012;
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
    /// How the radio is set from then on, if that has changed.
    tuning: Option<Tuning>,
}

#[derive(Clone, Copy)]
struct Tuning {
    centre_hz: f64,
    gain_rung: usize,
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
    pacing: Pacing,
    stale_watch: StaleWatch,
    /// The measurement that a suspicion has set off, while it lasts.
    trial: Option<Trial>,
    staleness: Staleness,
    waited_in_doubt: f64,
    /// How long a block lasts.
    block_seconds: f64,
    /// The retunes to come, each with the seconds of the stream after which it is due.
    schedule: VecDeque<(f64, f64)>,
    /// Where the device was last told to tune, and how it was set for the samples that are being passed on.
    centre_hz: Option<f64>,
    heard: Option<Tuning>,
    gap: Option<Gap>,
    /// The gaps of retunes that have been given while earlier samples were on their way, each with its start.
    gaps_ahead: VecDeque<(f64, Gap)>,
    /// How many of the waiting samples have been found fit to pass on.
    cleared: usize,
    /// The seconds of samples and breaks that the caller has had.
    stream_seconds: f64,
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

    /// Its serial number, unless it has none or shares it with others of its kind.
    pub fn serial(&self) -> Option<&str> {
        self.feed.driver.facts().serial.as_deref()
    }

    /// How far the gain that it starts with is above its profile's, unless a stage is set whose decibels are unknown.
    pub fn gain_above_profile_db(&self) -> Option<f64> {
        self.gain.above_profile_db()
    }

    /// The settings in use, and what did not go as asked.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// How often samples have been lost, by the driver's report, its timestamps or the clock.
    pub fn overflows(&self) -> u64 {
        self.feed.losses
    }

    /// What it has found out about stale samples.
    ///
    /// Whenever this changes, samples since the last few retunes may have been from other tunings than their breaks said,
    /// and the [`reach`](Self::reach) may have changed. See [`Planner::look_again`](crate::scan::Planner::look_again).
    pub fn staleness(&self) -> Staleness {
        self.staleness
    }

    /// What a [`Planner`](crate::scan::Planner) needs to know.
    pub fn reach(&self) -> Reach {
        Reach::new(self.stream.usable_hz(), self.retune_seconds() + self.block_seconds, self.keeps_count())
    }

    /// The same for a caller who can [`tune_after`](Self::tune_after). A sweep is then up to twice as fast, since the
    /// radio need not wait for its samples to arrive before it moves on.
    pub fn reach_ahead(&self) -> Reach {
        let lead = self.lead_seconds();
        let waiting = if self.keeps_count() { -lead } else { self.block_seconds };
        Reach::new(self.stream.usable_hz(), self.retune_seconds() + waiting, self.keeps_count())
            .with_notice(self.block_seconds + lead + PLANNING_SECONDS)
    }

    /// Whether samples from before a retune still arrive after it.
    fn keeps_count(&self) -> bool {
        !self.restarts() && !self.feed.driver.facts().retune_drops_queue
    }

    fn lead_seconds(&self) -> f64 {
        if self.keeps_count() { self.pacing.lead_seconds(&self.feed) } else { 0.0 }
    }

    fn retune_seconds(&self) -> f64 {
        self.feed.tuning_seconds + self.deaf_seconds(false)
    }

    /// The lowest and highest frequency of each range that it tunes to.
    pub fn tuning_ranges(&self) -> Vec<[f64; 2]> {
        driver::tuning_ranges(self.feed.driver.facts(), &self.profile)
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
        self.schedule.clear();
        self.trial = None;
        self.retune(hz, false).map_err(SourceError::Radio)
    }

    /// Tunes to `hz` once so many `seconds` of samples and breaks have been taken, counted from the first read. The
    /// reads see to it, on time, while earlier samples are still on their way.
    pub fn tune_after(&mut self, seconds: f64, hz: f64) -> Result<(), SourceError> {
        self.check_frequency(hz)?;
        self.schedule.push_back((seconds.max(0.0), hz));
        Ok(())
    }

    /// How long it is until the retune at this place in the schedule is due.
    fn wait_for_retune(&self, place: usize) -> Option<f64> {
        let to_go = self.schedule.get(place)?.0 - self.stream_seconds;
        Some(if self.keeps_count() {
            self.passed_on.1 + to_go - self.lead_seconds() - self.feed.now()
        } else {
            to_go
        })
    }

    /// Carries out the retune that is due. If several are, only the last is of any use.
    fn keep_schedule(&mut self) -> Result<(), String> {
        let due =
            (0..).take_while(|&place| self.wait_for_retune(place).is_some_and(|wait| wait <= 0.0)).count();
        let last = self.schedule.drain(..due).next_back();
        last.map_or(Ok(()), |(_, hz)| self.retune(hz, self.keeps_count() && self.centre_hz.is_some()))
    }

    /// If it `overlaps`, the samples that were taken before it are still passed on.
    fn retune(&mut self, hz: f64, overlaps: bool) -> Result<(), String> {
        self.waited_in_doubt += self.feed.clock.presumed_lost();
        let remeasures = self.waited_in_doubt > MOST_WAITED_IN_DOUBT;
        if remeasures {
            self.measure_again(hz)?;
        }
        let from = (overlaps && !remeasures).then(|| self.feed.now() + self.lead_seconds());
        self.antenna.select(&mut self.feed, hz, &self.profile)?;
        self.feed.tune(hz)?;
        if self.feed.driver.facts().gain_depends_on_band {
            self.gain.forget();
        }
        if self.centre_hz.replace(hz).is_none() {
            (self.stream.centre_hz, self.passed_on.1) = (Some(hz), self.feed.now());
        }
        if self.restarts() || !self.feed.is_running() { self.restart(hz) } else { self.settle(hz, from) }
    }

    fn restarts(&self) -> bool {
        self.profile.restart_on_retune && !self.feed.driver.facts().queues_commands
    }

    fn measure_again(&mut self, hz: f64) -> Result<(), String> {
        let (doubt, known) = (self.feed.clock.presumed_lost(), self.pacing.latency);
        self.waited_in_doubt = 0.0;
        self.feed.take(usize::MAX);
        let latency = match latency::measure(&mut self.feed, self.gain.swing(), hz, REMEASURING_PATIENCE)? {
            Finding::Latency(Some(latency)) => latency,
            Finding::Latency(None) => Latency::assumed(known.longest.max(ASSUMED_LATENCY + doubt)),
            // The clock ends a link that stays slow, and a backlog that is clearing takes the doubt with it.
            Finding::Slow(_) | Finding::Fast(_) => known,
        };
        self.pacing = Pacing::new(latency, &self.feed);
        self.open_gap().is_counted = false;
        Ok(())
    }

    /// Takes the next step of a `trial`, and goes back to `centre_hz` after the last.
    fn go_on_with(&mut self, mut trial: Trial, centre_hz: f64) -> Result<(), String> {
        let mut bench = Bench {
            tuning_ranges: &self.tuning_ranges(),
            allowed_seconds: self.deaf_seconds(false),
            outliner: &self.stale_watch.outliner,
            feed: &mut self.feed,
        };
        let Some(finding) = trial.step(&mut bench)? else {
            self.trial = Some(trial);
            return Ok(());
        };
        self.stale_watch.note_measured(matches!(finding, retune_delay::Finding::Late(_)));
        match finding {
            retune_delay::Finding::OnTime => {}
            retune_delay::Finding::Late(seconds) => self.staleness.retune_seconds = Some(seconds),
            retune_delay::Finding::Unknown => {
                self.staleness.is_unexplained = true;
                self.stale_watch.outliner.disregard(&trial.suspect);
            }
        }
        self.retune(centre_hz, false)
    }

    fn deaf_seconds(&self, with_gain: bool) -> f64 {
        let least = self.profile.stale_samples as f64 / self.stream.rate();
        let late = pacing::MARGIN * self.staleness.retune_seconds.unwrap_or(0.0);
        least.max(late).max(self.pacing.showing_seconds(&self.feed, with_gain))
            + self.feed.clock.presumed_lost()
            + self.profile.settle_ms / 1e3
    }

    fn open_gap(&mut self) -> &mut Gap {
        self.cleared = 0;
        self.gap.get_or_insert(Gap { until: f64::MIN, is_counted: true, tuning: None })
    }

    /// Stops passing samples on until `gap` is over.
    fn enter(&mut self, gap: Gap) {
        let open = self.open_gap();
        (open.until, open.tuning) = (gap.until, gap.tuning);
        self.heard = gap.tuning;
        self.gain.start_afresh();
    }

    fn restart(&mut self, centre_hz: f64) -> Result<(), String> {
        self.feed.start(&self.profile.stream_arguments)?;
        self.antenna.power(&mut self.feed)?;
        self.gain.forget();
        self.settle(centre_hz, None)
    }

    /// Sets the gain for this frequency, and drops samples until that and every command before it has shown: those
    /// taken `from` that time on, or else all that have not been passed on.
    fn settle(&mut self, centre_hz: f64, from: Option<f64>) -> Result<(), String> {
        let (gain_rung, with_gain) = self.gain.apply(&mut self.feed, centre_hz)?;
        let until = self.pacing.take_up(&self.feed, with_gain) + self.deaf_seconds(with_gain);
        let gap = Gap { until, is_counted: true, tuning: Some(Tuning { centre_hz, gain_rung }) };
        if let Some(from) = from {
            self.gaps_ahead.push_back((from, gap));
        } else {
            self.gaps_ahead.clear();
            self.enter(gap);
            self.feed.take(usize::MAX);
        }
        Ok(())
    }

    /// Reads the driver once, but not past the next retune.
    fn receive(&mut self, centre_hz: f64) -> Result<(), String> {
        let wait = self.wait_for_retune(0).filter(|_| self.keeps_count());
        let timeout = wait.map_or(READ_TIMEOUT, |wait| {
            Duration::from_secs_f64(wait.clamp(1e-4, READ_TIMEOUT.as_secs_f64()))
        });
        self.feed.receive(timeout)?;
        match self.feed.take_continuity() {
            Continuity::Unbroken => {}
            continuity => self.open_gap().is_counted &= continuity == Continuity::Counted,
        }
        let has_stalled = self.feed.silence() > STALL_SECONDS && !self.feed.driver.facts().queues_commands;
        if !std::mem::replace(&mut self.is_revived, has_stalled) && has_stalled {
            return self.restart(centre_hz);
        }
        Ok(())
    }

    /// Drops the waiting samples that lie in gaps, and says how many of the next surely do not.
    fn sort_out(&mut self) -> usize {
        loop {
            self.gap.iter().for_each(|gap| self.feed.drop_before(gap.until));
            let (waiting, from) =
                (self.feed.count_before(f64::MAX), self.gaps_ahead.front().map_or(f64::MAX, |it| it.0));
            let sure = self.feed.count_before(from - self.feed.clock.doubt());
            let may_hold =
                (waiting as f64) < MOST_HELD_SECONDS.max(2.0 * self.block_seconds) * self.feed.rate;
            if waiting == 0 || sure > 0 || (may_hold && self.feed.count_before(from) > 0) {
                return sure;
            }
            self.enter_next_gap();
        }
    }

    fn enter_next_gap(&mut self) {
        self.gaps_ahead.pop_front().into_iter().for_each(|(_, gap)| self.enter(gap));
    }

    /// Finds samples that are fit to pass on among those waiting, or else among the driver's next.
    fn clear(&mut self, centre_hz: f64) -> Result<(), String> {
        if self.sort_out() == 0 {
            self.receive(centre_hz)?;
        }
        self.cleared = self.sort_out();
        let Some(heard) = self.heard.filter(|_| self.cleared > 0) else { return Ok(()) };
        if !self.gain.must_change(&self.feed, self.cleared, heard.centre_hz, heard.gain_rung) {
            return Ok(());
        }
        if self.gaps_ahead.is_empty() {
            // Losses add up until the timing is measured anew, which a radio that stays put has no other cause for.
            let is_in_doubt = self.feed.clock.presumed_lost() > MOST_WAITED_IN_DOUBT;
            return if is_in_doubt { self.retune(centre_hz, false) } else { self.settle(centre_hz, None) };
        }
        // The radio has moved on, so the new gain is for the next visit.
        self.enter_next_gap();
        Ok(())
    }

    /// Notes that the caller has had everything before the waiting samples, and returns the seconds since that was
    /// last noted: by the count of samples, or else by the clock.
    fn pass_on(&mut self, is_counted: bool) -> f64 {
        let (position, time) = (self.feed.position(), self.feed.clock.time_of(self.feed.position()));
        let before = std::mem::replace(&mut self.passed_on, (position, time));
        let seconds = if is_counted {
            (position - before.0) as f64 / self.feed.rate
        } else {
            (time - before.1).max(0.0)
        };
        self.stream_seconds += seconds;
        seconds
    }
}

impl Source for Radio {
    fn stream(&self) -> &Stream {
        &self.stream
    }

    /// May give no bytes, so that the caller can attend to other things.
    fn read(&mut self, buffer: &mut [u8]) -> Result<Chunk, SourceError> {
        if let Some((trial, centre_hz)) = self.trial.take().zip(self.centre_hz) {
            return self.go_on_with(trial, centre_hz).map(|()| Chunk::Bytes(0)).map_err(SourceError::Radio);
        }
        self.keep_schedule().map_err(SourceError::Radio)?;
        let Some(centre_hz) = self.centre_hz.filter(|_| self.feed.is_running()) else {
            return Err(SourceError::Radio("the radio must be tuned before it is read".into()));
        };
        if self.cleared == 0 {
            self.clear(centre_hz).map_err(SourceError::Radio)?;
        }
        if self.cleared == 0 {
            return Ok(Chunk::Bytes(0));
        }
        if let Some(Gap { is_counted, tuning, .. }) = self.gap.take() {
            if let Some(tuning) = tuning {
                self.stale_watch.note_tuning(tuning.centre_hz);
            }
            return Ok(Chunk::Break(Break {
                seconds: self.pass_on(is_counted),
                counted: is_counted,
                centre_hz: tuning.map(|tuning| tuning.centre_hz),
                gain_db: tuning.map(|tuning| self.gain.relative_db(tuning.gain_rung) as f32),
            }));
        }
        let count = self.cleared.min(buffer.len() / self.stream.datatype().sample_bytes());
        self.cleared -= count;
        let samples = self.feed.take(count);
        if let Some(suspect) = self.stale_watch.check(samples) {
            self.trial = Trial::new(suspect, &self.stale_watch.tunings());
            return Ok(Chunk::Bytes(0));
        }
        buffer[..samples.len()].copy_from_slice(samples);
        let bytes = samples.len();
        self.pass_on(true);
        Ok(Chunk::Bytes(bytes))
    }
}
