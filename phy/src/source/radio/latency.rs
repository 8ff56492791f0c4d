//! Measuring how long a command takes to show in the samples, and whether those keep pace with the clock.
//!
//! No radio marks a change in its stream, and rtl_tcp does not even say when it has made one. But a step in gain
//! shows in the noise on any frequency. So the gain is pulsed at uneven intervals, until three steps are found at
//! the same intervals in the samples. Where commands queue, each step is sent behind a retune, and so times both.
//! The steps down, which have no retune before them, show how soon a command can begin to act.

use super::clock::{JITTER_SECONDS, window_seconds};
use super::feed::{Feed, READ_TIMEOUT};
use super::gain::Swing;
use super::steps::GainSteps;

/// Time for a server to work through the commands that set it up.
const SETUP_SECONDS: f64 = 0.1;
/// How long the gain stays low.
const LOW_SECONDS: f64 = 0.03;
/// The time from one pulse to the next starts at the first of these, grows by a factor, and starts over above the
/// second. The longer ones leave a slow server time to finish.
const SPACING_SECONDS: (f64, f64) = (0.125, 1.0);
const SPACING_GROWTH: f64 = 1.2;
/// Pulses that must be found in a row, and how many of the last are looked among.
const MATCHED_PULSES: usize = 3;
const RECENT_PULSES: usize = 8;
/// How much the delay may vary among them. It is less than half of what their spacings differ by.
const TOLERANCE_SECONDS: f64 = 0.01;
/// A tuner that locks again makes a step too, up to this long before the gain does.
const RELOCK_SECONDS: f64 = 0.04;
/// How far the test retunes move: enough for the PLL to be set anew, with the same signals in the band.
const RETUNE_HZ: f64 = 50e3;
/// A steady stream that has shown no step for so long will show none.
const SEARCH_SECONDS: f64 = 2.0;
/// Windows over which each third of a stream is judged before it is called slow or fast, and by what share its pace
/// must be off.
const WINDOWS_A_THIRD: f64 = 3.0;
const PACE_TOLERANCE: f64 = 0.01;
/// Stands in for a server's latency where no step can be seen. It is twice that of a slow dongle.
pub(super) const ASSUMED_LATENCY: f64 = 0.25;
/// How often the evidence is looked at.
const REVIEW_SECONDS: f64 = 0.005;

/// How long commands take to show in the samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Latency {
    /// From the return of a change of gain until it has shown. Where commands queue, a retune went just before it.
    pub(super) longest: f64,
    /// From the call of a change of gain alone until it begins to show, or zero if that is not known.
    pub(super) shortest: f64,
}

impl Latency {
    pub(super) const fn assumed(seconds: f64) -> Self {
        Self { longest: seconds, shortest: 0.0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Finding {
    /// Samples keep pace. There is no latency if no command could be seen.
    Latency(Option<Latency>),
    /// Only this many samples a second arrive.
    Slow(f64),
    /// As many as this arrive.
    Fast(f64),
}

/// The gain going up.
struct Pulse {
    /// When the call returned.
    time: f64,
    /// Seconds of samples that had arrived by then.
    received: f64,
    /// When the call began that had put the gain down, and the seconds of samples by then.
    lowered: (f64, f64),
}

/// Pulses that were found in the samples.
#[derive(Clone, Copy)]
struct Match {
    /// The place in the stream of the first one's step up.
    first_step: f64,
    /// The most by which the place of a step up exceeds its time, and the least by which that of a step down does.
    rise_lead: f64,
    fall_lead: Option<f64>,
}

/// A delivery: when it came, and the seconds of samples up to its end.
#[derive(Clone, Copy)]
struct Arrival {
    time: f64,
    received: f64,
}

impl Arrival {
    fn lag(self) -> f64 {
        self.time - self.received
    }
}

struct Trial<'a> {
    feed: &'a mut Feed,
    swing: Option<&'a Swing>,
    centre_hz: f64,
    pulses: Vec<Pulse>,
    steps: GainSteps,
    arrivals: Vec<Arrival>,
    /// When the gain is next to change, and whether it is low until then.
    due: f64,
    is_low: bool,
    lowered: (f64, f64),
    spacing: f64,
}

/// Listens on about `centre_hz` for no longer than `patience`, and sets the feed's clock by what came. The gain and
/// the tuning are left anywhere. Without a `swing`, only the pace is measured.
pub(super) fn measure(
    feed: &mut Feed,
    swing: Option<&Swing>,
    centre_hz: f64,
    patience: f64,
) -> Result<Finding, String> {
    let (started, losses) = (feed.now(), feed.losses);
    feed.clock.is_on_trial = true;
    let mut trial = Trial {
        steps: GainSteps::new(feed.driver.datatype(), feed.rate),
        due: started + if feed.driver.facts().queues_commands { SETUP_SECONDS } else { 0.0 },
        feed,
        swing,
        centre_hz,
        pulses: Vec::new(),
        arrivals: Vec::new(),
        is_low: false,
        lowered: (0.0, 0.0),
        spacing: SPACING_SECONDS.0,
    };
    let mut next_review = started;
    let finding = loop {
        trial.pulse_if_due()?;
        trial.listen()?;
        let now = trial.feed.now();
        if now >= next_review {
            next_review = now + REVIEW_SECONDS;
            if let Some(finding) = trial.review(now - started > patience) {
                break finding;
            }
        }
    };
    (feed.losses, feed.clock.is_on_trial) = (losses, false);
    Ok(finding)
}

impl Trial<'_> {
    fn received(&self) -> f64 {
        self.feed.clock.position() as f64 / self.feed.rate
    }

    fn window(&self) -> f64 {
        window_seconds(self.feed.block_seconds())
    }

    fn pulse_if_due(&mut self) -> Result<(), String> {
        let Some(swing) = self.swing.filter(|_| self.feed.now() >= self.due) else { return Ok(()) };
        self.is_low = !self.is_low;
        if self.is_low {
            self.lowered = (self.feed.now(), self.received());
            swing.set(self.feed, false)?;
            self.due = self.feed.now() + LOW_SECONDS;
            return Ok(());
        }
        if self.feed.driver.facts().queues_commands {
            self.feed.tune(self.centre_hz - RETUNE_HZ * (self.pulses.len() % 2) as f64)?;
        }
        swing.set(self.feed, true)?;
        let pulse = Pulse { time: self.feed.now(), received: self.received(), lowered: self.lowered };
        // A read can hold a pulse up, so the spacing grows from what it really was.
        if let Some(last) = self.pulses.last() {
            let grown = (pulse.time - last.time) * SPACING_GROWTH;
            self.spacing = if grown > SPACING_SECONDS.1 { SPACING_SECONDS.0 } else { grown };
        }
        self.due = pulse.time + self.spacing - LOW_SECONDS;
        self.pulses.push(pulse);
        Ok(())
    }

    fn listen(&mut self) -> Result<(), String> {
        let before = self.feed.clock.position();
        self.feed.receive(READ_TIMEOUT)?;
        if self.feed.clock.position() > before {
            self.arrivals.push(Arrival { time: self.feed.now(), received: self.received() });
            let position = self.feed.position();
            self.steps.add(position, self.feed.take(usize::MAX));
        }
        Ok(())
    }

    /// The latest pulses that have been found.
    fn find_pulses(&self) -> Option<Match> {
        let (steps, recent) = (self.steps.rises(), self.pulses.len().saturating_sub(RECENT_PULSES));
        let step_of = |pulse: &Pulse, lead: f64| {
            let fits =
                |&&step: &&f64| step > pulse.received && (step - pulse.time - lead).abs() < TOLERANCE_SECONDS;
            steps.iter().rev().find(fits).copied()
        };
        self.pulses[recent..].windows(MATCHED_PULSES).rev().find_map(|pulses| {
            let (last, places) = steps.iter().rev().find_map(|&step| {
                let lead = step - pulses[MATCHED_PULSES - 1].time;
                Some((step, pulses.iter().map(|pulse| step_of(pulse, lead)).collect::<Option<Vec<_>>>()?))
            })?;
            let leads = places.iter().zip(pulses).map(|(place, pulse)| place - pulse.time);
            let rise_lead = leads.fold(f64::MIN, f64::max);
            // Each step down is the first since the step up before it, and since its call.
            let fall_lead = |(pulse, rise): (&Pulse, &f64)| {
                let (time, received) = pulse.lowered;
                let earliest = received.max(rise - SPACING_SECONDS.0);
                let fall = self.steps.falls().iter().find(|&&fall| fall > earliest)?;
                (*fall < rise - LOW_SECONDS / 2.0).then_some(fall - time)
            };
            // The gain may have been low already before the first pulse.
            let fall_lead = pulses
                .iter()
                .zip(&places)
                .skip(1)
                .try_fold(f64::MAX, |least, it| Some(least.min(fall_lead(it)?)));
            (self.received() > last + RELOCK_SECONDS).then_some(Match {
                first_step: places[0],
                rise_lead,
                fall_lead,
            })
        })
    }

    /// The promptest delivery in each of `N` equal parts of the last `seconds`, if the trial has lasted so long.
    fn promptest<const N: usize>(&self, seconds: f64) -> Option<[Arrival; N]> {
        let start =
            Some(self.arrivals.last()?.time - seconds).filter(|&start| self.arrivals[0].time <= start)?;
        let part = |number: usize| {
            let edge = |number: usize| start + seconds * number as f64 / N as f64;
            let within =
                self.arrivals.iter().filter(|it| edge(number) < it.time && it.time <= edge(number + 1));
            within.copied().min_by(|a, b| a.lag().total_cmp(&b.lag()))
        };
        let parts: Vec<Arrival> = (0..N).map(part).collect::<Option<_>>()?;
        parts.try_into().ok()
    }

    /// The least lag of the last `seconds`, if samples have kept pace all that time.
    fn steady_lag(&self, seconds: f64) -> Option<f64> {
        let [earlier, later] = self.promptest(seconds.max(2.0 * self.window()))?.map(Arrival::lag);
        ((later - earlier).abs() <= JITTER_SECONDS).then_some(earlier.min(later))
    }

    /// The rate at which samples have been arriving, if it has been off to one side throughout.
    fn wrong_pace(&self) -> Option<f64> {
        let third = WINDOWS_A_THIRD * self.window();
        let [first, middle, last] = self.promptest(3.0 * third)?;
        let growth = [middle.lag() - first.lag(), last.lag() - middle.lag()].map(|seconds| seconds / third);
        let is_off = growth[0] * growth[1] > 0.0 && growth.iter().all(|share| share.abs() > PACE_TOLERANCE);
        is_off.then(|| self.feed.rate * (last.received - first.received) / (last.time - first.time))
    }

    fn review(&mut self, is_overdue: bool) -> Option<Finding> {
        let found = self.find_pulses();
        let steady_for = match (found, self.swing) {
            (Some(found), _) => self.received() - found.first_step,
            (None, Some(_)) if self.steps.rises().is_empty() => SEARCH_SECONDS,
            (None, Some(_)) => f64::INFINITY,
            (None, None) => WINDOWS_A_THIRD * self.window(),
        };
        let origin = match (self.steady_lag(steady_for), self.wrong_pace()) {
            (Some(lag), _) => lag,
            (None, Some(carried)) if carried < self.feed.rate => return Some(Finding::Slow(carried)),
            _ if !is_overdue => return None,
            (None, Some(carried)) => return Some(Finding::Fast(carried)),
            // A link may be too unsteady to tell. Dating samples too early then only makes a retune wait longer.
            (None, None) => self.arrivals.iter().map(|arrival| arrival.lag()).reduce(f64::min)?,
        };
        let now = self.feed.now();
        self.feed.clock.anchor(origin, now);
        Some(Finding::Latency(found.map(|found| Latency {
            longest: (found.rise_lead + origin).max(0.0),
            shortest: found.fall_lead.map_or(0.0, |lead| (lead + origin).max(0.0)),
        })))
    }
}
