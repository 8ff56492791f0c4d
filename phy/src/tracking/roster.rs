//! The tracks: which of them are distinct, which signal each follows, and their findings as reports.

use super::entry::{Entry, Presence};
use super::kinship::{self, FAR_PATH_SYMBOLS, IN_STEP_SYMBOLS};
use super::level::level;
use super::losses::{LossCounter, Losses, Step};
use super::register::{Conditions, Register};
use super::{
    AirInterface, Crystal, Event, Finding, Interferers, Life, Lock, Retune, Track, distance_to_multiple,
};
use crate::dsp::spectrogram::Spectrogram;
use crate::multiplex::paging::PagingBlock;
use crate::{Carrier, Observation, Report, SignalId};

/// How long two signals with one carrier and colour code must both be heard, to count as two.
const COEXISTENCE_SECONDS: f64 = 3.0;
/// How much stronger a reading of the same carrier must be, to replace one that is being heard.
const BETTER_POWER: f32 = 2.0;
/// The findings that a track without a name keeps.
const MOST_FINDINGS: usize = 256;

/// Where and when a signal can be expected, for planning.
pub(crate) struct KnownSignal {
    pub(crate) signal: Option<SignalId>,
    /// Its true frequency, as well as that is known.
    pub(crate) hz: f64,
    /// How far its clock is ahead of the receiver's.
    pub(crate) lead: f64,
    pub(crate) power: f32,
    /// Whether it was there when last listened for.
    pub(crate) is_heard: bool,
    /// Whether it could be a copy of another.
    pub(crate) is_suspect: bool,
    /// When its present track began, or its last one ended.
    pub(crate) born: f64,
    pub(crate) paging: Option<PagingBlock>,
}

pub(crate) struct Roster {
    air: &'static AirInterface,
    pub(crate) tracks: Vec<Box<dyn Track>>,
    pub(crate) register: Register,
    losses: LossCounter,
    /// How many wanted signals were first found the right way round, and how many mirrored.
    pub(crate) named: [u32; 2],
}

/// Whose signal a track follows.
enum Succession {
    /// That will show when another track has listened again.
    NotYet,
    /// That of a track, at this place in the list.
    From(usize),
    Returning(SignalId),
    New,
}

impl Roster {
    pub(crate) fn new(air: &'static AirInterface) -> Self {
        Self {
            air,
            tracks: Vec::new(),
            register: Register::default(),
            losses: LossCounter::default(),
            named: [0; 2],
        }
    }

    pub(crate) fn locks(&self) -> impl Iterator<Item = &Lock> {
        self.tracks.iter().map(|track| track.lock())
    }

    pub(crate) fn locks_mut(&mut self) -> impl Iterator<Item = &mut Lock> {
        self.tracks.iter_mut().map(|track| track.lock_mut())
    }

    pub(crate) fn losses(&self) -> Losses {
        self.losses.losses()
    }

    /// Every signal that is thought to be on the air.
    pub(crate) fn known_signals(&self, crystal_error: Option<f64>) -> impl Iterator<Item = KnownSignal> {
        let scale = 1.0 + crystal_error.unwrap_or(0.0);
        let followed = self.locks().map(move |lock| KnownSignal {
            signal: lock.name,
            hz: lock.hz.value * scale,
            lead: lock.lead(),
            power: lock.power,
            is_heard: lock.is_heard(),
            is_suspect: lock
                .name
                .and_then(|id| self.register.get(id))
                .is_some_and(|entry| entry.is_provisional),
            born: lock.born,
            paging: lock.paging,
        });
        let awaited = self.register.entries().filter(|entry| matches!(entry.presence, Presence::Awaited(_)));
        followed.chain(awaited.map(move |entry| KnownSignal {
            signal: Some(entry.signal.id),
            hz: entry.hz * scale,
            lead: entry.lead(),
            power: entry.power,
            is_heard: false,
            is_suspect: entry.is_provisional,
            born: entry.last_heard,
            paging: None,
        }))
    }

    /// Whether a clear signal shows that I and Q are not swapped. That holds only while it is heard, since a loss of
    /// half a sample swaps them.
    pub(crate) fn is_upright(&self) -> bool {
        self.locks().any(|lock| lock.life() == Life::Clear && lock.is_heard() && !lock.mirrored)
    }

    /// Tells each track of any other signals on its carrier that could be taken away.
    pub(crate) fn point_out_interferers(&mut self) {
        for index in 0..self.tracks.len() {
            let lock = self.tracks[index].lock();
            let others = self.locks().filter(|&other| !std::ptr::eq(other, lock));
            self.tracks[index].lock_mut().interferers =
                Interferers::among(others.filter_map(Lock::as_interferer), lock.hz.value, lock.power);
        }
    }

    /// Adds a track, unless another reads the same carrier as well.
    pub(crate) fn admit(&mut self, mut track: Box<dyn Track>, spectrogram: &Spectrogram) {
        track.lock_mut().centre_hz = spectrogram.centre_hz;
        let (air, new) = (self.air, track.lock());
        let is_duplicate =
            |old: &Lock| old.life().is_followed() && kinship::are_duplicates(air, old, new, spectrogram);
        let is_elsewhere = |old: &Lock| (old.hz.value - new.hz.value).abs() > air.system.spacing_hz() / 50.0;
        let yields = |old: &Lock| {
            let is_outdone =
                (is_elsewhere(old) || old.mirrored != new.mirrored) && new.power > BETTER_POWER * old.power;
            old.has_slipped() || is_outdone
        };
        if self.locks().any(|old| is_duplicate(old) && !yields(old)) {
            return;
        }
        for old in self.locks_mut().filter(|old| is_duplicate(old)) {
            old.note(if is_elsewhere(old) && !old.has_slipped() {
                Event::FoundMisread
            } else {
                Event::Overtaken
            });
        }
        self.tracks.push(track);
    }

    /// Takes from the tracks what the latest batch showed of their signals, the latest retune being this one.
    pub(crate) fn collect(&mut self, retune: Option<Retune>) {
        for index in 0..self.tracks.len() {
            let lock = self.tracks[index].lock_mut();
            lock.exposure.note(lock.last_sure, retune);
            self.register.refresh(lock);
            if let (steps, Some(id)) = (std::mem::take(&mut lock.steps), lock.name) {
                steps.into_iter().for_each(|step| self.note_step(id, step));
            }
        }
    }

    fn note_step(&mut self, id: SignalId, step: Step) {
        let is_alone =
            self.register.entries().all(|entry| entry.signal.id == id || entry.presence == Presence::Silent);
        let is_short = step.seconds * self.air.symbol_rate <= FAR_PATH_SYMBOLS;
        self.losses.add(id, step, is_short, is_alone);
    }

    /// Ends every track, since the samples after `now` cannot be counted on from those before.
    pub(crate) fn lose_count(&mut self, now: f64) {
        self.losses.accounted_until = now;
        for lock in self.locks_mut() {
            lock.note(if lock.has_slipped() { Event::Overtaken } else { Event::CutShort });
        }
    }

    /// Ends the tracks that were started before the raster was known, and that it shows to be the wrong way round.
    /// The search then finds their carriers as they are.
    pub(crate) fn end_misreadings(&mut self, crystal: &Crystal) {
        let (Some(raster), Some(tone_hz)) = (crystal.trusted_raster(), self.air.tone_hz) else { return };
        for lock in
            self.locks_mut().filter(|lock| lock.born <= crystal.trusted_since() && lock.life().is_followed())
        {
            if !raster.holds(lock.hz.value)
                && raster.holds(lock.tuning().other_reading(lock.centre_hz, tone_hz).hz)
            {
                lock.note(Event::FoundMisread);
            }
        }
    }

    /// Names the tracks that can be named, turns their findings into reports and drops those that are over.
    pub(crate) fn report(&mut self, conditions: &Conditions, reports: &mut Vec<Report>) {
        self.register.follow_revision(conditions);
        for index in 0..self.tracks.len() {
            self.name(index, conditions);
        }
        // Evidence goes before the findings that it is about.
        let times = self
            .locks()
            .filter(|lock| lock.is_named())
            .flat_map(|lock| &lock.findings)
            .map(|finding| finding.0);
        self.register.review(conditions, times.fold(conditions.now, f64::min), reports);

        for lock in self.tracks.iter_mut().map(|track| track.lock_mut()) {
            let Some(entry) = lock.name.and_then(|id| self.register.get(id)) else {
                lock.findings.drain(..lock.findings.len().saturating_sub(MOST_FINDINGS));
                continue;
            };
            lock.findings.retain(|(time, it)| {
                matches!(it, Finding::Level { .. }) || !self.register.could_be_kins(entry, *time)
            });
            report_findings(lock, entry, conditions, reports);
            let signal = entry.signal;
            lock.channel = signal.carrier.arfcn().filter(|_| signal.doubt.is_none());
            match lock.life() {
                Life::Interrupted => self.register.depart(signal.id, true),
                Life::Silent => {
                    reports.push(entry.report(conditions.now, Observation::Lost));
                    self.register.depart(signal.id, false);
                }
                Life::Misread => {
                    reports.push(Report {
                        time: conditions.now,
                        signal,
                        observation: Observation::Withdrawn,
                    });
                    self.register.remove(signal.id);
                }
                _ => {}
            }
        }
        let is_kept = |lock: &Lock| match lock.life() {
            Life::Interrupted => !conditions.is_settled(),
            life => life.is_followed(),
        };
        self.tracks.retain(|track| is_kept(track.lock()));
    }

    fn name(&mut self, index: usize, conditions: &Conditions) {
        let lock = self.tracks[index].lock();
        if lock.is_named() || !lock.life().is_proven() {
            return;
        }
        let Some(carrier) = conditions.carrier_at(lock.hz.value) else { return };
        let is_kin = |entry: &Entry| {
            let clocks = [(entry.lead(), entry.last_heard), (lock.lead(), lock.last_heard)];
            lock.bsic.is_some()
                && entry.signal.bsic == lock.bsic
                && kinship::share_clock(self.air, clocks[0], clocks[1])
        };
        if !conditions.may_want(carrier) && !self.register.entries().any(is_kin) {
            return;
        }
        let earlier = match self.succession(lock, carrier) {
            Succession::NotYet => return,
            Succession::From(place) => self.hand_over(place, index),
            Succession::Returning(id) => Some(id),
            Succession::New => {
                self.named[usize::from(lock.mirrored)] += u32::from(conditions.wants(carrier));
                None
            }
        };
        if let Some((id, step)) =
            earlier.and_then(|id| Some((id, self.step_from(id, self.tracks[index].lock())?)))
        {
            self.note_step(id, step);
        }
        self.register.enter(self.tracks[index].lock_mut(), carrier, earlier);
    }

    /// Samples lost without notice make a known signal reappear at a new timing. Whether that is what happened shows
    /// as soon as the old track has listened again. Its SCH may still be mistaken for another frame's, so two with one
    /// colour code must coexist for a while.
    fn succession(&self, new: &Lock, carrier: Carrier) -> Succession {
        let is_alike = |entry: &Entry| entry.signal.carrier.is_same(carrier) && entry.signal.bsic == new.bsic;
        let apart = |lead: f64| distance_to_multiple(lead - new.lead(), self.air.clock_period);
        let proof = new.born + if new.bsic.is_some() { COEXISTENCE_SECONDS } else { 0.0 };
        let unheard = self.locks().enumerate().filter(|(_, old)| {
            let entry = old.name.and_then(|id| self.register.get(id));
            entry.is_some_and(is_alike) && old.last_heard < proof && old.life() != Life::Misread
        });
        match unheard.min_by(|a, b| apart(a.1.lead()).total_cmp(&apart(b.1.lead()))) {
            Some((_, old)) if old.misses < 2 && old.life().is_followed() && new.life().is_followed() => {
                Succession::NotYet
            }
            Some((place, _)) => Succession::From(place),
            None => {
                let departed =
                    self.register.entries().filter(|old| old.presence != Presence::Followed && is_alike(old));
                let nearest = departed.min_by(|a, b| apart(a.lead()).total_cmp(&apart(b.lead())));
                nearest.map_or(Succession::New, |old| Succession::Returning(old.signal.id))
            }
        }
    }

    /// Ends the track at `from`, gives what it has learnt to the one at `to`, and returns its name.
    fn hand_over(&mut self, from: usize, to: usize) -> Option<SignalId> {
        let old = self.tracks[from].lock_mut();
        old.note(Event::GivenUp);
        old.end_stretch();
        let (name, findings, stretches) =
            (old.name.take(), std::mem::take(&mut old.findings), std::mem::take(&mut old.stretches));
        let new = self.tracks[to].lock_mut();
        new.findings.splice(..0, findings);
        new.stretches.extend(stretches);
        name
    }

    /// How far the clock of the signal `id` has jumped ahead, if `new` shows that it has.
    fn step_from(&self, id: SignalId, new: &Lock) -> Option<Step> {
        let old = self.register.get(id)?;
        let seconds = (new.clock.at(new.born) - old.clock.at(new.born)).rem_euclid(self.air.clock_period);
        let least = IN_STEP_SYMBOLS / self.air.symbol_rate + 3.0 * old.clock.deviation_at(new.born);
        let during = old.last_heard.min(new.born)..new.born;
        (distance_to_multiple(seconds, self.air.clock_period) > least).then_some(Step {
            during,
            seconds,
            is_seamless: false,
        })
    }
}

fn report_findings(lock: &mut Lock, entry: &Entry, conditions: &Conditions, reports: &mut Vec<Report>) {
    let ppm =
        entry.signal.carrier.arfcn().map(|arfcn| ((arfcn.downlink_hz() / lock.hz.value - 1.0) * 1e6) as f32);
    reports.extend(lock.findings.drain(..).map(|(time, finding)| {
        let observation = match finding {
            Finding::Block(block) => Observation::Block(block),
            Finding::Other(observation) => observation,
            Finding::Level { reading, bursts } => {
                let level = level(conditions.air, reading, conditions.noise_density, ppm);
                bursts.map_or(Observation::Level(level), |bursts| Observation::LocalLevel { level, bursts })
            }
        };
        entry.report(time, observation)
    }));
}
