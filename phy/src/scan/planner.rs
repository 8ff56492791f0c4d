//! The choice of the next visit.

use std::collections::BTreeMap;

use super::itinerary::{Errand, first_leg};
use super::schedule::Slots;
use super::tunings::{Reach, Stop, cover};
use crate::tracking::Beacon;
use crate::{Arfcn, Receiver, SignalId, System};

/// Visits in a row that may bring nothing before a cell is dwelt on, and before it is given up.
const PATIENCE: (u8, u8) = (3, 9);
/// Looks that a stop gets in one sweep while something there has no name.
const MOST_LOOKS: u8 = 3;
/// While following: how long a stop may go unvisited if it has the serving cell, a neighbour, or no signal.
const ROUNDS: [f64; 3] = [0.5, 1.5, 6.0];
/// How much sooner than necessary a round is left for a message.
const SLACK_SECONDS: f64 = 0.02;
/// What a deep sweep multiplies its looks and its patience by.
const DEPTH: (f64, u8) = (40.0, 8);

/// How long to listen to a system.
struct Times {
    /// Long enough for one synchronisation burst.
    look: f64,
    /// Long enough for two, which confirms a signal.
    second_look: f64,
    /// Long enough for burst timing to settle the crystal error.
    settling: f64,
    /// Long enough for a cycle of system information.
    dwell: f64,
}

fn times(system: System) -> Times {
    match system {
        System::Gsm => Times { look: 0.062, second_look: 0.16, settling: 1.0, dwell: 2.0 },
        System::Gmr1 => Times { look: 0.42, second_look: 0.75, settling: 4.0, dwell: 5.5 },
    }
}

/// What the radio should do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Tune to this frequency.
    Tune(f64),
    /// Nothing: the sweep is over, and every cell has been read or given up.
    SweepDone,
}

/// What is still wanted from a signal.
#[derive(Clone)]
struct Need {
    missing: Vec<&'static str>,
    vain_visits: u8,
}

impl Default for Need {
    fn default() -> Self {
        Self { missing: vec!["si1", "si2", "si3"], vain_visits: 0 }
    }
}

impl Need {
    fn is_met(&self, system: System, deep: bool) -> bool {
        if system == System::Gsm {
            Slots::of(&self.missing, deep).is_empty()
        } else {
            self.missing.is_empty()
        }
    }
}

struct Visit {
    stop: usize,
    /// When the retune was asked for, until it has happened.
    asked: Option<f64>,
    until: f64,
    /// How long the samples must have run without a break.
    unbroken: f64,
    /// The signal that it is for. The visit ends early once that has been read.
    reading: Option<SignalId>,
}

impl Visit {
    fn lasting(stop: usize, seconds: f64) -> Self {
        Self { stop, asked: None, until: 0.0, unbroken: seconds, reading: None }
    }
}

/// Plans a radio's sweeps, and its rounds of a serving cell and neighbours.
///
/// A sweep looks once at each stretch of spectrum. Then it returns to each cell at the moments when the
/// system information that is still missing is sent, and dwells on those with which that fails.
pub struct Planner {
    stops: Vec<Stop>,
    reach: Reach,
    deep: bool,
    sweeping: bool,
    /// The serving cell's channel first, then its neighbours'.
    followed: Vec<Arfcn>,
    /// Stay with every signal, in turn.
    monitoring: bool,
    needs: BTreeMap<SignalId, Need>,
    visit: Option<Visit>,
    /// The stop and the start of the block that the last visit was for.
    last_window: Option<(usize, f64)>,
}

impl Planner {
    /// Starts a sweep of `channels`. A `deep` one listens long enough for the weakest cells.
    pub fn new(channels: &[Arfcn], reach: Reach, deep: bool) -> Self {
        Self::within(&[[0.0, f64::INFINITY]], channels, reach, deep)
    }

    /// The same for a radio that tunes only between these pairs of frequencies. Channels that it cannot hear from
    /// there are left out.
    pub fn within(ranges: &[[f64; 2]], channels: &[Arfcn], reach: Reach, deep: bool) -> Self {
        Self {
            stops: cover(channels, reach, ranges),
            reach,
            deep,
            sweeping: true,
            followed: Vec::new(),
            monitoring: false,
            needs: BTreeMap::new(),
            visit: None,
            last_window: None,
        }
    }

    /// The channels that a sweep covers, from the lowest frequency up.
    pub fn channels(&self) -> impl Iterator<Item = Arfcn> {
        self.stops.iter().flat_map(|stop| stop.channels.iter().copied())
    }

    /// Where the radio should start, unless no channel is within its reach.
    pub fn first_tuning_hz(&self) -> Option<f64> {
        self.stops.first().map(|stop| stop.centre_hz)
    }

    /// How many tunings have had their first look in this sweep, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.stops.iter().filter(|stop| stop.looks > 0 || stop.looks_owed == 0).count(), self.stops.len())
    }

    /// Starts a sweep of these channel numbers, or of all if there are none.
    pub fn sweep(&mut self, numbers: &[u16]) {
        self.sweeping = true;
        self.needs.values_mut().for_each(|need| need.vain_visits = 0);
        for stop in &mut self.stops {
            let wanted =
                numbers.is_empty() || stop.channels.iter().any(|arfcn| numbers.contains(&arfcn.number()));
            (stop.looks_owed, stop.looks) = (wanted.into(), 0);
        }
    }

    /// Between sweeps, keeps measuring these channels, the first most often.
    pub fn follow(&mut self, channels: Vec<Arfcn>) {
        self.followed = channels;
    }

    /// Between sweeps, stays with each signal in turn for a cycle of its system information.
    pub fn monitor(&mut self) {
        self.monitoring = true;
    }

    /// Says which messages are still wanted from a signal, by the names that layer 2 gives them.
    pub fn need(&mut self, signal: SignalId, missing: &[&'static str]) {
        if self.needs.get(&signal).is_none_or(|need| need.missing != missing) {
            self.needs.insert(signal, Need { missing: missing.to_vec(), vain_visits: 0 });
        }
    }

    /// What to do now. Call it whenever the receiver has been given samples or a break.
    pub fn poll(&mut self, receiver: &Receiver) -> Option<Step> {
        let (now, spectrogram) = (receiver.input_time(), &receiver.chains()[0].spectrogram);
        let beacons: Vec<Beacon> =
            receiver.chains().iter().flat_map(|chain| chain.roster.beacons(chain.crystal.error())).collect();
        if self.visit.is_some() && !self.end_visit(receiver, &beacons, now) {
            return None;
        }
        let here = self.stops.iter().position(|stop| stop.centre_hz == spectrogram.centre_hz);
        let owed = self
            .stops
            .iter()
            .enumerate()
            .filter(|stop| stop.1.looks_owed > 0)
            .min_by_key(|stop| stop.1.looks)
            .map(|stop| stop.0);
        let mut visit = match owed {
            Some(stop) => self.look(stop),
            None => match self.next_reading(&beacons, here, now) {
                Ok(visit) => visit,
                Err(None) if std::mem::take(&mut self.sweeping) => return Some(Step::SweepDone),
                Err(free_until) => self.next_round(&beacons, now, free_until)?,
            },
        };
        let retune = (Some(visit.stop) != here).then(|| Step::Tune(self.stops[visit.stop].centre_hz));
        visit.asked = retune.map(|_| now);
        if retune.is_none() && visit.until == 0.0 {
            visit.until = now + visit.unbroken;
        }
        self.visit = Some(visit);
        retune
    }

    /// Ends the visit if it has had its time, and says whether it did.
    fn end_visit(&mut self, receiver: &Receiver, beacons: &[Beacon], now: f64) -> bool {
        let (Some(visit), chain) = (&mut self.visit, &receiver.chains()[0]) else { return true };
        let (stop, spectrogram) = (&mut self.stops[visit.stop], &chain.spectrogram);
        if spectrogram.centre_hz != stop.centre_hz {
            return false;
        }
        if let Some(asked) = visit.asked.take() {
            // Radios and networks differ, so the time that a retune really takes is learnt.
            let taken = spectrogram.origin - asked;
            self.reach.retune_seconds += (taken - self.reach.retune_seconds)
                * if taken > self.reach.retune_seconds { 0.5 } else { 0.1 };
            visit.until = visit.until.max(spectrogram.origin + visit.unbroken);
        }
        let unnamed = beacons.iter().any(|beacon| {
            beacon.signal.is_none() && (beacon.hz - stop.centre_hz).abs() < self.reach.usable_hz / 2.0
        });
        let (heard, times) = (now - spectrogram.origin, times(stop.system));
        let settling = unnamed && chain.crystal.error().is_none() && now < visit.until + times.settling;
        // An overflow or a change of gain starts a look over, but not without end.
        let interrupted =
            heard < visit.unbroken.min(times.second_look) && now < visit.until + 4.0 * times.second_look;
        let satisfied = visit
            .reading
            .and_then(|id| self.needs.get(&id))
            .is_some_and(|need| need.is_met(stop.system, self.deep));
        if (now < visit.until && !satisfied) || settling || interrupted {
            return false;
        }
        if let Some(read) = visit.reading.filter(|_| visit.unbroken >= times.dwell && !satisfied) {
            // A whole dwell was one for every signal there. Where a strong cell clips, several can never be read.
            let here = beacons.iter().filter(|beacon| stop.span_hz().contains(&beacon.hz));
            for id in here.filter_map(|beacon| beacon.signal).filter(|&id| id != read) {
                let vain_visits = &mut self.needs.entry(id).or_default().vain_visits;
                if *vain_visits >= PATIENCE.0 {
                    *vain_visits = vain_visits.saturating_add(PATIENCE.0);
                }
            }
        }
        if stop.looks_owed > 0 {
            // Energy on a channel that showed no synchronisation burst may be a cell in a fade.
            let busy = |arfcn: &Arfcn| {
                chain.noise_floor.holds_carrier(spectrogram, arfcn.downlink_hz(), stop.system.spacing_hz())
            };
            let unexplained = |arfcn: &&Arfcn| {
                beacons
                    .iter()
                    .all(|beacon| (beacon.hz - arfcn.downlink_hz()).abs() > 1.5 * stop.system.spacing_hz())
            };
            let faded = stop.looks == 0 && stop.channels.iter().filter(unexplained).any(busy);
            stop.looks += 1;
            stop.looks_owed = u8::from(faded);
        }
        stop.last_visit = now;
        self.visit = None;
        true
    }

    fn look(&self, stop: usize) -> Visit {
        let times = times(self.stops[stop].system);
        let usual = if self.stops[stop].looks == 0 { times.look } else { times.second_look };
        let seconds =
            if self.deep && self.sweeping { (DEPTH.0 * times.look).min(times.dwell * 1.5) } else { usual };
        Visit::lasting(stop, seconds)
    }

    fn stop_of(&self, beacon: &Beacon) -> Option<usize> {
        self.stops.iter().position(|stop| stop.span_hz().contains(&beacon.hz))
    }

    /// The visit that brings missing system information soonest. If it is too early for that, when it will
    /// be time; if nothing is missing, `Err(None)`.
    fn next_reading(
        &mut self,
        beacons: &[Beacon],
        here: Option<usize>,
        now: f64,
    ) -> Result<Visit, Option<f64>> {
        let margin = if self.reach.keeps_count { 0.004 } else { 0.03 };
        let give_up = PATIENCE.1 * if self.deep { DEPTH.1 } else { 1 };
        let (mut errands, mut dwell) = (Vec::new(), None);
        for (beacon, stop) in beacons.iter().filter_map(|beacon| Some((beacon, self.stop_of(beacon)?))) {
            let need = beacon.signal.and_then(|id| self.needs.get(&id).cloned()).unwrap_or_default();
            let system = self.stops[stop].system;
            let exhausted = if beacon.signal.is_some() {
                need.vain_visits >= give_up
            } else {
                self.stops[stop].looks > MOST_LOOKS
            };
            if exhausted || need.is_met(system, self.deep) {
                continue;
            }
            if beacon.signal.is_none() && system == System::Gsm && self.stops[stop].looks == MOST_LOOKS {
                // A signal whose timing slips between brief visits is found anew each time, and never confirmed.
                dwell = dwell.or(Some(Visit::lasting(stop, 2.0 * times(system).second_look)));
            } else if system == System::Gsm && need.vain_visits < PATIENCE.0 {
                let slots = need
                    .missing
                    .iter()
                    .map(|name| Slots::of(&[name], self.deep))
                    .filter(|slots| !slots.is_empty());
                errands.extend(slots.map(|slots| (Errand { stop, lead: beacon.lead, slots }, beacon.signal)));
            } else {
                dwell = dwell
                    .or(Some(Visit { reading: beacon.signal, ..Visit::lasting(stop, times(system).dwell) }));
            }
        }
        let retune_seconds = self.reach.retune_seconds + margin;
        // A block is reported a little after it was heard. Until then it counts as fetched, unless nothing
        // else is left.
        if let Some((stop, start)) = self.last_window.take().filter(|last| last.1 < now)
            && !errands.iter().all(|errand| errand.0.is_met_by(stop, start))
        {
            errands.retain(|errand| !errand.0.is_met_by(stop, start));
        }
        let (errands, signals): (Vec<_>, Vec<_>) = errands.into_iter().unzip();
        // Between sweeps this is asked all the time, and there is no hurry.
        let planned = if self.sweeping { &errands[..] } else { &errands[..errands.len().min(3)] };
        // Dwelling takes long, so the cells that can be read on time go first.
        let (visit, effort) = match first_leg(planned, here, now, retune_seconds) {
            Some((index, window)) => {
                // A sweep has nothing else to do meanwhile, and arriving early is safer.
                let leave_at = window.start - retune_seconds - SLACK_SECONDS;
                if leave_at > now && !self.sweeping {
                    return Err(Some(leave_at));
                }
                let visit = Visit::lasting(errands[index].stop, 0.0);
                self.last_window = Some((visit.stop, window.start));
                (Visit { until: window.end + margin, reading: signals[index], ..visit }, 1)
            }
            None => (dwell.ok_or(None)?, PATIENCE.0),
        };
        match visit.reading {
            Some(id) => self.needs.entry(id).or_default().vain_visits += effort,
            None => self.stops[visit.stop].looks += 1,
        }
        Ok(visit)
    }

    /// The stop that is most overdue for measuring, if a visit there would be over by `free_until`.
    fn next_round(&self, beacons: &[Beacon], now: f64, free_until: Option<f64>) -> Option<Visit> {
        let lateness = |(index, stop): (usize, &Stop)| {
            let occupied = beacons.iter().any(|beacon| stop.span_hz().contains(&beacon.hz));
            let round = match self.followed.iter().position(|arfcn| stop.channels.contains(arfcn)) {
                _ if self.monitoring => {
                    if occupied {
                        0.1
                    } else {
                        120.0
                    }
                }
                Some(0) => ROUNDS[0],
                Some(_) => ROUNDS[if occupied { 1 } else { 2 }],
                None => return None,
            };
            Some((index, (now - stop.last_visit) / round))
        };
        let (stop, _) = self
            .stops
            .iter()
            .enumerate()
            .filter_map(lateness)
            .filter(|it| it.1 >= 1.0)
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let times = times(self.stops[stop].system);
        let occupied = beacons.iter().any(|beacon| self.stop_of(beacon) == Some(stop));
        let seconds = if self.monitoring && occupied { times.dwell } else { 2.0 * times.look };
        let fits = !self.sweeping
            && free_until.is_none_or(|until| now + self.reach.retune_seconds + seconds < until);
        fits.then_some(Visit::lasting(stop, seconds))
    }
}
