//! A radio on a made-up device, in made-up time. Each sample says how the device was set when it was taken.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use campon_hw_profiles::Catalogue;

use super::driver::{Delivery, Driver, Facts};
use super::{Radio, RadioSettings};
use crate::source::{Break, Chunk, Datatype, Source, SourceError};

const RATE: f64 = 1.2e6;
const USUAL_GAIN_DB: f32 = 40.2;
/// A tuning whose signal clips at the usual gain, and no longer at the next.
const LOUD_HZ: f64 = 947e6;

#[derive(Clone, Copy)]
struct Habits {
    /// How long it takes over a retune; a change of gain takes half as long.
    retune: f64,
    block: usize,
    /// With a delay each way, it is a server.
    delay: Option<f64>,
    /// The samples a second that the link carries, by time.
    link: fn(f64) -> f64,
    /// A block is lost this often, with no mark but in any timestamps.
    loss_period: f64,
    has_timestamps: bool,
    retune_drops_queue: bool,
    /// From then on, until it is started over, it gives blocks as fast as they are asked for.
    runs_wild_at: f64,
}

const LOCAL: Habits = Habits {
    retune: 0.03,
    block: 8192,
    delay: None,
    link: |_| 1e9,
    loss_period: 1e9,
    has_timestamps: false,
    retune_drops_queue: false,
    runs_wild_at: 1e9,
};
const SERVER: Habits = Habits { block: 65_536, delay: Some(0.002), ..LOCAL };

struct Device {
    facts: Facts,
    habits: Habits,
    rng: fastrand::Rng,
    epoch: Instant,
    now: f64,
    rate: f64,
    /// From when each frequency and gain holds, oldest first.
    settings: VecDeque<(f64, f64, f64)>,
    /// When the next sample is taken, when the link is next free, and when the next loss is.
    sampled: f64,
    link_free: f64,
    next_loss: f64,
}

impl Device {
    fn change(&mut self, seconds: f64, hz: Option<f64>, db: Option<f64>) {
        let (last, last_hz, last_db) = self.settings[self.settings.len() - 1];
        let done =
            last.max(self.now + self.habits.delay.unwrap_or(0.0)) + seconds * (1.0 + 0.05 * self.rng.f64());
        self.settings.push_back((done, hz.unwrap_or(last_hz), db.unwrap_or(last_db)));
        self.now = if self.facts.queues_commands { self.now } else { done };
    }

    fn block_seconds(&self) -> f64 {
        self.habits.block as f64 / self.rate
    }

    /// Noise in I, and in Q so little of the frequency and gain that the noise hides it.
    fn sample(&mut self) -> [f32; 2] {
        while self.settings.get(1).is_some_and(|next| next.0 <= self.sampled) {
            self.settings.pop_front();
        }
        self.sampled += 1.0 / self.rate;
        let (_, hz, db) = self.settings[0];
        let size =
            (if hz == LOUD_HZ { 4.0 } else { 0.1 }) * (db as f32 + 1.0).powi(4) / USUAL_GAIN_DB.powi(4);
        [((self.rng.f32() - 0.5) * (size + 0.01)).clamp(-1.0, 1.0), label(hz, db as f32)]
    }
}

fn label(hz: f64, db: f32) -> f32 {
    ((hz / 1e6).round() as f32 + db.round() / 100.0) * 1e-8
}

impl Driver for Device {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn datatype(&self) -> Datatype {
        Datatype::CF32
    }

    fn set_rate(&mut self, rate: f64) -> Result<f64, String> {
        self.rate = rate;
        Ok(rate)
    }

    fn tune(&mut self, hz: f64) -> Result<(), String> {
        self.change(self.habits.retune, Some(hz), None);
        while self.habits.retune_drops_queue && self.sampled + self.block_seconds() < self.now {
            self.sampled += self.block_seconds();
        }
        Ok(())
    }

    fn set_gain(&mut self, _: Option<&str>, db: f64) -> Result<(), String> {
        self.change(self.habits.retune / 2.0, None, Some(db));
        Ok(())
    }

    fn power_antenna(&mut self, _: &str) -> Result<bool, String> {
        Ok(true)
    }

    fn start(&mut self, _: &str) -> Result<usize, String> {
        if !self.facts.queues_commands {
            self.sampled = self.now;
        }
        if self.now > self.habits.runs_wild_at {
            self.habits.runs_wild_at = f64::MAX;
        }
        Ok(self.habits.block)
    }

    fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> Result<Delivery, String> {
        if self.sampled > self.next_loss {
            self.next_loss += self.habits.loss_period;
            self.sampled += self.block_seconds().max(0.03);
        }
        let (start, sending) = (self.sampled, self.habits.block as f64 / (self.habits.link)(self.now));
        let sent = self.link_free.max(start + self.block_seconds()) + sending;
        let arrival = sent + self.habits.delay.unwrap_or(0.0) + 0.004 * self.rng.f64().powi(4);
        let is_wild = self.now > self.habits.runs_wild_at;
        if is_wild {
            self.now += self.block_seconds() / 3.0;
        } else if arrival > self.now + timeout.as_secs_f64() {
            self.now += timeout.as_secs_f64();
            return Ok(Delivery::Nothing);
        } else {
            (self.now, self.link_free) = (self.now.max(arrival), sent);
        }
        for slot in buffer.as_chunks_mut::<8>().0 {
            slot.copy_from_slice(self.sample().map(f32::to_le_bytes).as_flattened());
        }
        let timestamp_ns = self.habits.has_timestamps.then_some((start * 1e9).round() as i64);
        Ok(Delivery::Samples { bytes: buffer.len(), timestamp_ns })
    }

    fn now(&self) -> Instant {
        self.epoch + Duration::from_secs_f64(self.now)
    }
}

fn open(habits: Habits, seed: u64) -> Result<Radio, String> {
    let facts = Facts {
        label: "the device".into(),
        rates: vec![[250e3, 3e6]],
        stages: vec![("TUNER".into(), [0.0, 49.6])],
        is_remote: habits.delay.is_some(),
        queues_commands: habits.delay.is_some(),
        retune_drops_queue: habits.retune_drops_queue,
        ..Facts::default()
    };
    let device = Device {
        facts,
        habits,
        rng: fastrand::Rng::with_seed(seed),
        epoch: Instant::now(),
        now: 0.0,
        rate: RATE,
        settings: [(0.0, 100e6, 30.0)].into(),
        sampled: 0.0,
        link_free: 0.0,
        next_loss: habits.loss_period,
    };
    let mut profile = Catalogue::built_in().get("rtlsdr-r820t").unwrap().clone();
    (profile.rate, profile.rates) = (RATE, Vec::new());
    let settings = RadioSettings { profile: Some(profile), ..RadioSettings::default() };
    Radio::set_up(Box::new(device), &settings, &Catalogue::built_in())
}

#[derive(Debug, Default)]
struct Tally {
    /// Seconds of samples, and of gaps.
    heard: f64,
    missed: f64,
    uncounted_gaps: u32,
    least_gain_db: f32,
}

impl Tally {
    /// Checks that every sample was taken as the break before it says, which gives the `expected` label.
    fn add(&mut self, chunk: Chunk, buffer: &[u8], rate: f64, expected: &mut f32) {
        match chunk {
            Chunk::Break(gap) => {
                self.missed += gap.seconds;
                self.uncounted_gaps += u32::from(!gap.counted);
                if let Some((centre_hz, gain_db)) = gap.centre_hz.zip(gap.gain_db) {
                    *expected = label(centre_hz, USUAL_GAIN_DB + gain_db);
                    self.least_gain_db = self.least_gain_db.min(gain_db);
                }
            }
            Chunk::Bytes(count) => {
                let labels = buffer[..count].as_chunks().0.iter().skip(1).step_by(2);
                let stale = labels.map(|&bytes| f32::from_le_bytes(bytes)).find(|label| label != expected);
                assert_eq!(stale, None, "in place of {expected:?}, after {self:?}");
                self.heard += (count / 8) as f64 / rate;
            }
            Chunk::End => unreachable!(),
        }
    }
}

/// Hops about for `seconds`.
fn hop(radio: &mut Radio, seconds: f64) -> Result<Tally, SourceError> {
    let (mut tally, mut buffer, mut expected) = (Tally::default(), vec![0; 40_000], 0.0);
    for hz in [935e6, LOUD_HZ, 941e6, 955e6].into_iter().cycle() {
        if tally.heard + tally.missed > seconds {
            break;
        }
        radio.tune(hz)?;
        let until = tally.heard + 0.07;
        while tally.heard < until {
            let chunk = radio.read(&mut buffer)?;
            assert!(!matches!(chunk, Chunk::Break(Break { centre_hz: Some(other), .. }) if other != hz));
            tally.add(chunk, &buffer, radio.stream().rate(), &mut expected);
        }
    }
    Ok(tally)
}

/// The same with every retune settled ahead, one each `period`.
fn hop_ahead(radio: &mut Radio, period: f64, seconds: f64) -> Tally {
    let (mut tally, mut buffer, mut expected) = (Tally::default(), vec![0; 40_000], 0.0);
    radio.tune(950e6).unwrap();
    for (count, hz) in (1..(seconds / period) as u32).zip([935e6, LOUD_HZ, 941e6, 955e6].into_iter().cycle())
    {
        radio.tune_after(f64::from(count) * period, hz).unwrap();
    }
    while tally.heard + tally.missed < seconds {
        let chunk = radio.read(&mut buffer).unwrap();
        tally.add(chunk, &buffer, radio.stream().rate(), &mut expected);
    }
    tally
}

fn random_habits(seed: u64) -> Habits {
    let mut rng = fastrand::Rng::with_seed(seed);
    let is_server = seed.is_multiple_of(2);
    Habits {
        retune: 0.002 + 0.1 * rng.f64(),
        delay: is_server.then(|| 0.2 * rng.f64().powi(2)),
        loss_period: if seed.is_multiple_of(3) { 1.5 + rng.f64() } else { 1e9 },
        retune_drops_queue: seed % 4 == 1,
        ..if is_server { SERVER } else { LOCAL }
    }
}

#[test]
fn retunes_that_are_given_ahead_credit_no_sample_to_another_setting() {
    for seed in 0..24 {
        let habits = random_habits(seed);
        let tally = hop_ahead(
            &mut open(habits, seed).unwrap(),
            2.0 * (habits.retune + habits.delay.unwrap_or(0.0)) + 0.12,
            4.0,
        );
        assert!(tally.heard > 0.5 || habits.loss_period < 4.0, "seed {seed}: {tally:?}");
    }
}

#[test]
fn a_server_that_is_told_ahead_is_deaf_for_little_more_than_its_retunes() {
    let tally = hop_ahead(&mut open(Habits { delay: Some(0.001), ..SERVER }, 1).unwrap(), 0.1, 4.0);
    assert!(tally.missed < 40.0 * 2.0 * SERVER.retune + 0.3, "{tally:?}");
}

#[test]
fn a_networks_delay_is_not_counted_on_since_it_may_fall() {
    let mut radio = open(Habits { delay: Some(0.001), ..SERVER }, 1).unwrap();
    // As it would have been measured while the link was congested.
    let super::Latency { shortest, longest, .. } = &mut radio.pacing.latency;
    (*shortest, *longest) = (*shortest + 0.15, *longest + 0.15);
    let tally = hop_ahead(&mut radio, 0.3, 4.0);
    assert!(tally.missed < 3.2, "{tally:?}");
}

#[test]
fn no_sample_is_credited_to_another_setting_and_the_gain_is_cut_once() {
    for seed in 0..24 {
        let tally = hop(&mut open(random_habits(seed), seed).unwrap(), 4.0).unwrap();
        assert_eq!(tally.least_gain_db, -10.5, "seed {seed}");
    }
}

#[test]
fn a_servers_latency_is_measured() {
    for (delay, retune) in [(0.0, 0.01), (0.04, 0.035), (0.3, 0.06), (0.01, 0.14)] {
        let radio = open(Habits { delay: Some(delay), retune, ..SERVER }, 1).unwrap();
        let excess = radio.pacing.latency.longest - (2.0 * delay + 1.5 * retune);
        assert!((0.0..0.005 + 0.25 * retune).contains(&excess), "{excess} with {delay} and {retune}");
        assert!(
            radio.pacing.latency.shortest <= 2.0 * delay + 0.53 * retune + 0.004,
            "with {delay} and {retune}"
        );
    }
}

#[test]
fn a_loss_is_counted_by_timestamps_and_otherwise_estimated_by_the_clock() {
    for has_timestamps in [true, false] {
        let mut radio = open(Habits { loss_period: 2.0, has_timestamps, ..LOCAL }, 1).unwrap();
        let started = radio.feed.now();
        let tally = hop(&mut radio, 3.0).unwrap();
        assert_eq!(radio.overflows(), 1);
        // The first gap is the start of the stream.
        assert_eq!(tally.uncounted_gaps == 1, has_timestamps);
        assert!((tally.heard + tally.missed - (radio.feed.now() - started)).abs() < 0.05, "{tally:?}");
    }
}

#[test]
fn a_slow_link_gets_a_lower_rate_or_is_named() {
    let mut radio = open(Habits { link: |_| 1.15e6, ..SERVER }, 1).unwrap();
    assert!(radio.stream().rate() == 0.9e6 && radio.notes()[1].contains("the link"), "{:?}", radio.notes());
    hop(&mut radio, 2.0).unwrap();
    assert!(open(Habits { link: |_| 0.5e6, ..SERVER }, 1).err().unwrap().contains("give --rate 0.4M"));
}

#[test]
fn a_link_that_falters_is_waited_for_and_one_that_stays_slow_ends_the_run() {
    let faltering: fn(f64) -> f64 = |time| if (2.0..4.0).contains(&time) { 0.6e6 } else { 2e6 };
    hop(&mut open(Habits { link: faltering, ..SERVER }, 1).unwrap(), 8.0).unwrap();
    let failing: fn(f64) -> f64 = |time| if time > 2.0 { 0.6e6 } else { 2e6 };
    let error = hop(&mut open(Habits { link: failing, ..SERVER }, 1).unwrap(), 20.0).unwrap_err();
    assert!(error.to_string().contains("the link to the device"), "{error}");
}

#[test]
fn a_driver_that_outruns_the_clock_is_started_over() {
    let mut radio = open(Habits { runs_wild_at: 2.0, ..LOCAL }, 1).unwrap();
    let started = radio.feed.now();
    let tally = hop(&mut radio, 4.0).unwrap();
    assert!(tally.heard + tally.missed < radio.feed.now() - started + 0.05, "{tally:?}");
    assert!(radio.overflows() > 0);
}
