//! The choice of the next visit. The figures are our own policy.

use std::collections::BTreeSet;

use super::Thoroughness;
use super::agenda::{Agenda, Purpose, Visit};
use super::itinerary::{Fetch, Leg, Look, first_leg};
use super::looks::{Clues, Looks, Times};
use super::needs::{Course, Needs};
use super::rounds::Rounds;
use super::schedule::{Framing, paging_window};
use super::tunings::{Reach, Stop, cover};
use crate::chain::Chain;
use crate::multiplex::frame::FRAME_SECONDS;
use crate::tracking::KnownSignal;
use crate::{Arfcn, BroadcastMessage, Receiver, SignalId, System};

/// What is added at each end of a block: for a radio that keeps count of its samples, and one that goes by the clock.
const MARGIN_SECONDS: [f64; 2] = [0.002, 0.015];
/// What is added to a look, so that a retune that is a little slow does not spoil it.
const LOOK_MARGIN_SECONDS: f64 = 0.003;
/// A visit for a block is settled no sooner than this before it has to be, since news may change the plan.
const COMMITMENT_SECONDS: f64 = 0.03;
/// Visits that may fail to confirm a new signal before it is listened to at length, once. One whose timing slips
/// between brief visits is found anew each time.
const UNCONFIRMED_VISITS: u32 = 2;
/// Two synchronisation bursts this far apart settle a usual crystal error, if the samples between them are counted.
const SETTLING_BASELINE_SECONDS: f64 = 0.25;
/// Looks for that purpose before the radio stays until it is settled, and visits of either kind.
const SETTLING_LOOKS: u32 = 2;
const SETTLING_VISITS: u32 = 5;
/// What must be left of the time between two paging blocks, retunes apart, for a visit to a neighbour.
const ROUND_ROOM_SECONDS: f64 = 0.3;
/// After the last look, the time for the receiver to work through it.
const CLOSING_SECONDS: f64 = 0.02;
/// A radio notices that its retunes show late only by the carriers that it hears. So a sweep that has found none may have
/// heard nothing yet of the tunings of so many last seconds, and returns to each for as long.
const LATEST_RETUNE_SECONDS: f64 = 0.3;
/// How often a survey gives another chance to the signals that it has given up.
const RENEWAL_SECONDS: f64 = 15.0;

/// What the radio should do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Tune to this frequency.
    Tune(f64),
    /// Nothing: the sweep is over, and every cell has been read or given up.
    SweepDone,
    /// Tune later. A planner that was given a radio's [`reach_ahead`](crate::source::Radio::reach_ahead) says this in
    /// place of [`Tune`](Self::Tune).
    TuneAfter {
        /// The time by the receiver up to which the present tuning is wanted.
        seconds: f64,
        /// The frequency to tune to.
        hz: f64,
    },
}

/// Plans a radio's sweeps, and its rounds of a serving cell and neighbours.
///
/// A sweep looks at each stretch of spectrum, and again where a cell may have been in a fade. In between, it returns to
/// each cell at the moments when the system information that is still missing is sent. It dwells on those with which
/// that fails.
pub struct Planner {
    stops: Vec<Stop>,
    agenda: Agenda,
    needs: Needs,
    rounds: Rounds,
    sweeping: bool,
    /// The numbers of the channels that cells list as their neighbours.
    listed: BTreeSet<u16>,
    /// Samples before this have been counted as a look.
    credited_until: f64,
    settling_visits: u32,
    /// When the latest look that a stop was owed ended.
    last_look: f64,
    last_renewal: f64,
    /// The stops that a first sweep is to return to if it finds nothing, once they have been chosen.
    last_chances: Option<Vec<usize>>,
}

/// What the receiver knows, at one moment.
struct Situation<'a> {
    /// The time of the latest sample.
    now: f64,
    /// The chain of the system that is tuned to.
    chain: &'a Chain,
    /// Each signal, with its stop.
    signals: Vec<(usize, KnownSignal)>,
}

/// The work that is left, of which none is on the agenda.
#[derive(Default)]
struct Work {
    fetches: Vec<Fetch>,
    looks: Vec<Look>,
    dwells: Vec<Look>,
    /// Some is on the agenda, and may yet fail.
    is_pending: bool,
}

impl Planner {
    /// Starts a sweep of `channels`. A `deep` one listens long enough for the weakest cells.
    pub fn new(channels: &[Arfcn], reach: Reach, deep: bool) -> Self {
        Self::within(&[[0.0, f64::INFINITY]], channels, reach, deep)
    }

    /// The same for a radio that tunes only between these pairs of frequencies. Channels that it cannot hear from
    /// there are left out.
    pub fn within(ranges: &[[f64; 2]], channels: &[Arfcn], reach: Reach, deep: bool) -> Self {
        let mut planner = Self {
            stops: cover(channels, reach, ranges),
            agenda: Agenda::new(reach),
            needs: Needs::new(if deep { Thoroughness::Deep } else { Thoroughness::Usual }),
            rounds: Rounds::default(),
            sweeping: true,
            listed: BTreeSet::new(),
            credited_until: 0.0,
            settling_visits: 0,
            last_look: 0.0,
            last_renewal: 0.0,
            last_chances: None,
        };
        planner.sweep(&[]);
        planner
    }

    /// Wants of a GSM cell only SI 3, which has its identity and barring.
    pub fn be_quick(&mut self) {
        self.needs.thoroughness = Thoroughness::Quick;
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
        (self.stops.iter().filter(|stop| !stop.looks.awaits_first()).count(), self.stops.len())
    }

    /// Starts a sweep of these channel numbers, or of all if there are none.
    pub fn sweep(&mut self, numbers: &[u16]) {
        (self.sweeping, self.settling_visits) = (true, 0);
        self.needs.renew();
        for stop in &mut self.stops {
            let is_wanted =
                numbers.is_empty() || stop.channels.iter().any(|arfcn| numbers.contains(&arfcn.number()));
            (stop.looks, stop.unconfirmed_visits) = (Looks { is_wanted, ..Looks::default() }, 0);
        }
    }

    /// Says that the radio's retunes [show later](crate::source::Radio::staleness) than was thought, so that it
    /// has this `reach` now. What it heard may have been other tunings, so a sweep that is under way looks at all again.
    pub fn look_again(&mut self, reach: Reach) {
        self.agenda.set_reach(reach);
        self.needs.renew();
        self.settling_visits = 0;
        for stop in &mut self.stops {
            stop.unconfirmed_visits = 0;
            if self.sweeping {
                stop.looks = Looks { is_wanted: stop.looks.is_wanted, ..Looks::default() };
            }
        }
    }

    /// Between sweeps, keeps measuring these channels, the first most often.
    pub fn follow(&mut self, channels: Vec<Arfcn>) {
        self.rounds.followed = channels;
    }

    /// Between sweeps, stays with each signal in turn for a cycle of its system information.
    pub fn monitor(&mut self) {
        self.rounds.monitoring = true;
    }

    /// After the sweep, keeps going round all channels: measuring the cells, and reading any new one.
    pub fn survey(&mut self) {
        self.rounds.surveying = Some(self.needs.thoroughness);
    }

    /// Says which messages are still wanted from a signal.
    pub fn need_messages(&mut self, signal: SignalId, missing: &[BroadcastMessage]) {
        self.needs.set(signal, missing);
    }

    /// The same by their names.
    #[deprecated(since = "0.1.3", note = "use `need_messages`")]
    pub fn need(&mut self, signal: SignalId, missing: &[&'static str]) {
        // Any name keeps a beam waited for, and one that is unknown means nothing for a GSM cell. A segment does both.
        let message = |name: &&str| BroadcastMessage::named(name).unwrap_or(BroadcastMessage::Segment3a);
        self.need_messages(signal, &Vec::from_iter(missing.iter().map(message)));
    }

    /// Says that a GSM cell lists these channel numbers as its neighbours, so that they get another look.
    pub fn expect(&mut self, numbers: &[u16]) {
        self.listed.extend(numbers);
    }

    /// What to do now. Call it whenever the receiver has been given samples or a break, and again after a
    /// [`Step::TuneAfter`].
    pub fn poll(&mut self, receiver: &Receiver) -> Option<Step> {
        let known_signals =
            receiver.chains().iter().flat_map(|chain| chain.roster.known_signals(chain.crystal.error()));
        let stop_of =
            |known: &KnownSignal| self.stops.iter().position(|stop| stop.span_hz().contains(&known.hz));
        let signals = known_signals.filter_map(|known| Some((stop_of(&known)?, known))).collect();
        let situation = Situation { now: receiver.input_time(), chain: &receiver.chains()[0], signals };
        let now = situation.now;
        self.credit_looks(&situation);
        while let Some(visit) = self.agenda.pop_reported(receiver.now()) {
            self.take_stock(&visit, &situation);
        }
        self.cut_short(&situation);
        self.renew(&situation);

        while self.agenda.position(now).until <= self.agenda.horizon(now) {
            let work = self.work(&situation);
            let is_idle = work.fetches.is_empty() && work.looks.is_empty() && work.dwells.is_empty();
            let is_done = self.sweeping && is_idle && !work.is_pending;
            let last_chance = if is_done { self.last_chance(&situation) } else { None };
            if is_done && last_chance.is_none() && receiver.now() > self.last_look + CLOSING_SECONDS {
                self.sweeping = false;
                self.needs
                    .keep_only(|id| situation.signals.iter().any(|(_, known)| known.signal == Some(id)));
                return Some(Step::SweepDone);
            }
            let (Leg { stop, during, .. }, purpose) = last_chance
                .or_else(|| self.settling(&situation))
                .or_else(|| self.choose(&work, &situation))?;
            self.stops[stop].last_visit = during.end;
            if let Some(seconds) = self.agenda.add(stop, during, purpose, now) {
                let (hz, is_ahead) =
                    (self.stops[stop].centre_hz, self.agenda.reach().notice_seconds.is_some());
                return Some(if is_ahead { Step::TuneAfter { seconds, hz } } else { Step::Tune(hz) });
            }
        }
        None
    }

    /// The next of the long visits with which a sweep that has found nothing ends.
    fn last_chance(&mut self, Situation { now, signals, .. }: &Situation) -> Option<(Leg, Purpose)> {
        if signals.iter().any(|(_, known)| known.signal.is_some()) {
            self.last_chances = Some(Vec::new());
        }
        let end = self.stops.iter().map(|stop| stop.last_visit).fold(f64::MIN, f64::max);
        let is_recent = |&stop: &usize| self.stops[stop].last_visit > end - LATEST_RETUNE_SECONDS;
        let recent = || (0..self.stops.len()).filter(is_recent).collect();
        let stop = self.last_chances.get_or_insert_with(recent).pop()?;
        let leg = self.soonest(Look { stop, seconds: LATEST_RETUNE_SECONDS }, *now);
        self.last_look = leg.during.end;
        Some((leg, Purpose::Round))
    }

    fn renew(&mut self, Situation { now, signals, .. }: &Situation) {
        if self.sweeping {
            self.last_renewal = *now;
        } else if self.rounds.surveying.is_some() && now - self.last_renewal > RENEWAL_SECONDS {
            (self.last_renewal, self.settling_visits) = (*now, 0);
            self.needs.keep_only(|id| signals.iter().any(|(_, known)| known.signal == Some(id)));
            self.needs.renew();
            self.stops.iter_mut().for_each(|stop| stop.unconfirmed_visits = 0);
        }
    }

    fn look_seconds(&self, stop: usize) -> f64 {
        let (times, looks) = (Times::of(self.stops[stop].system), &self.stops[stop].looks);
        if self.awaits_deep_look(stop) {
            times.look.max(times.deep_look - looks.seconds)
        } else if looks.had > 0 && !self.agenda.reach().keeps_count {
            // A faint signal has to be confirmed before its timing is lost.
            times.long_look
        } else {
            times.look
        }
    }

    fn awaits_deep_look(&self, stop: usize) -> bool {
        self.needs.thoroughness == Thoroughness::Deep && self.stops[stop].looks.had == 0
    }

    /// Counts the samples since the last break towards the looks of their stop.
    fn credit_looks(&mut self, Situation { now, chain, .. }: &Situation) {
        let spectrogram = &chain.spectrogram;
        let heard = self.stops.iter().position(|stop| stop.centre_hz == spectrogram.centre_hz);
        self.agenda.note_tuning(heard, spectrogram.origin);
        let Some(stop) = heard else { return };
        let start = self.credited_until.max(spectrogram.origin);
        self.agenda.note_credit(start);
        // A deep look is gathered in parts, since samples may be lost more often than it lasts.
        let (times, is_deep) = (Times::of(self.stops[stop].system), self.awaits_deep_look(stop));
        let part = if is_deep { times.look } else { self.look_seconds(stop) };
        if now - start < part {
            return;
        }
        self.credited_until = start + if is_deep { now - start } else { part };
        let is_planned = |visit: &Visit| visit.stop == stop && matches!(visit.purpose, Purpose::Look(_));
        if self.agenda.visits().any(is_planned) {
            self.last_look = self.last_look.max(self.credited_until);
        }
        let looks = &mut self.stops[stop].looks;
        looks.seconds += self.credited_until - start;
        looks.had += u32::from(!is_deep || looks.seconds + times.look > times.deep_look);
        looks.spectrum = looks.spectrum.take().or_else(|| chain.noise_floor.snapshot(spectrogram));
    }

    fn framing(&self, known: &KnownSignal) -> Framing {
        let keeps_count = self.agenda.reach().keeps_count;
        let needs_fcch = !keeps_count || known.signal.is_none() || !known.is_heard;
        Framing { lead: known.lead, needs_fcch, margin: MARGIN_SECONDS[usize::from(!keeps_count)] }
    }

    /// Notes what a visit has failed to bring.
    fn take_stock(&mut self, visit: &Visit, situation: &Situation) {
        let is_dwell = visit.purpose == Purpose::Dwell;
        let mut is_unconfirmed = false;
        for (_, known) in situation.signals.iter().filter(|(stop, _)| *stop == visit.stop) {
            match known.signal {
                Some(id) => self.needs.note_visit(id, self.framing(known), &visit.during, is_dwell),
                None => is_unconfirmed |= known.born < visit.during.start || is_dwell,
            }
        }
        let stop = &mut self.stops[visit.stop];
        stop.unconfirmed_visits += u32::from(is_unconfirmed && (is_dwell || visit.purpose == Purpose::Fetch));
        stop.looks.spoilt += u32::from(visit.purpose == Purpose::Look(stop.looks.had));
    }

    /// Ends the last visit, if it was to last only until something that has now happened.
    fn cut_short(&mut self, Situation { now, chain, signals }: &Situation) {
        let Some(visit) = self.agenda.last_mut().filter(|visit| visit.during.contains(now)) else { return };
        let is_read = |known: &KnownSignal| {
            let course = self.needs.course(known, self.stops[visit.stop].system);
            matches!(course, Course::Done)
        };
        let is_over = match visit.purpose {
            Purpose::Dwell => signals.iter().all(|(stop, known)| *stop != visit.stop || is_read(known)),
            Purpose::Settling => chain.crystal.error().is_some(),
            _ => false,
        };
        if is_over {
            visit.during.end = *now;
        }
    }

    fn work(&self, situation: &Situation) -> Work {
        let mut work = Work::default();
        for (stop, known) in &situation.signals {
            self.add_reading(*stop, known, &mut work);
        }
        if self.sweeping {
            self.add_looks(situation, &mut work);
        }
        work
    }

    fn add_reading(&self, stop: usize, known: &KnownSignal, work: &mut Work) {
        let Stop { system, unconfirmed_visits, .. } = self.stops[stop];
        let (times, framing) = (Times::of(system), self.framing(known));
        let visits = || self.agenda.visits().filter(|visit| visit.stop == stop);
        let dwell_seconds = match self.needs.course(known, system) {
            Course::Done => return,
            _ if known.signal.is_none() && unconfirmed_visits > UNCONFIRMED_VISITS => return,
            Course::Dwell => times.dwell,
            _ if known.signal.is_none() && unconfirmed_visits == UNCONFIRMED_VISITS => 2.0 * times.long_look,
            Course::Fetch(messages) => {
                for slots in messages {
                    let is_pending = visits().any(|visit| slots.within(framing, &visit.during) > 0);
                    work.is_pending |= is_pending;
                    work.fetches.extend((!is_pending).then_some(Fetch { stop, slots, framing }));
                }
                return;
            }
        };
        let is_pending = visits().any(|visit| visit.purpose == Purpose::Dwell);
        work.is_pending |= is_pending;
        work.dwells.extend((!is_pending).then_some(Look { stop, seconds: dwell_seconds }));
    }

    fn add_looks(&self, Situation { now, chain, signals }: &Situation, work: &mut Work) {
        let has_signal = |arfcn: Arfcn| {
            let reach_hz = arfcn.band().system().spacing_hz() / 2.0;
            signals.iter().any(|(_, known)| (known.hz - arfcn.downlink_hz()).abs() < reach_hz)
        };
        let is_listed =
            |arfcn: Arfcn| arfcn.band().system() == System::Gsm && self.listed.contains(&arfcn.number());
        let crystal_error = chain.crystal.error().unwrap_or(0.0);
        let clues = Clues { crystal_error, has_signal: &has_signal, is_listed: &is_listed };
        for (index, stop) in
            self.stops.iter().enumerate().filter(|(_, stop)| stop.looks.owed(&stop.channels, &clues) > 0)
        {
            let seconds = self.look_seconds(index);
            let will_tell = |visit: &Visit| {
                let is_long = visit.during.end - visit.during.start >= seconds;
                visit.stop == index
                    && is_long
                    && (visit.during.end > *now || matches!(visit.purpose, Purpose::Look(_)))
            };
            // After one that was spoilt, the gain may need time to come down.
            let margin =
                if stop.looks.spoilt > 0 { Times::of(stop.system).long_look } else { LOOK_MARGIN_SECONDS };
            let is_pending = self.agenda.visits().any(will_tell);
            work.is_pending |= is_pending;
            work.looks.extend((!is_pending).then_some(Look { stop: index, seconds: seconds + margin }));
        }
        work.looks.sort_by_key(|look| self.stops[look.stop].looks.had);
    }

    /// A visit of so many seconds, as soon as can be.
    fn soonest(&self, Look { stop, seconds }: Look, now: f64) -> Leg {
        let start = self.agenda.agility(now).arrival(self.agenda.position(now), stop);
        Leg { stop, during: start..start + seconds, is_look: false }
    }

    /// Nothing is reported until the crystal error is known, so a return to the first signal comes before all else.
    fn settling(&mut self, Situation { now, chain, signals }: &Situation) -> Option<(Leg, Purpose)> {
        let is_pending = self.agenda.visits().any(|visit| visit.purpose == Purpose::Settling);
        if chain.crystal.error().is_some() || is_pending || self.settling_visits == SETTLING_VISITS {
            return None;
        }
        let own_system = signals.iter().filter(|(stop, _)| self.stops[*stop].system == chain.air.system);
        let (stop, known) = own_system.max_by(|a, b| a.1.power.total_cmp(&b.1.power))?;
        let times = Times::of(chain.air.system);
        let is_brief = self.agenda.reach().keeps_count
            && chain.air.system == System::Gsm
            && self.settling_visits < SETTLING_LOOKS;
        let leg = self
            .soonest(Look { stop: *stop, seconds: if is_brief { times.look } else { times.settling } }, *now);
        let is_time = !is_brief || leg.during.start > known.born + SETTLING_BASELINE_SECONDS;
        self.settling_visits += u32::from(is_time);
        is_time.then_some((leg, Purpose::Settling))
    }

    fn choose(&self, work: &Work, situation: &Situation) -> Option<(Leg, Purpose)> {
        let now = situation.now;
        let (position, agility) = (self.agenda.position(now), self.agenda.agility(now));
        let Some(leg) = first_leg(&work.fetches, &work.looks, position, agility) else {
            // Dwelling takes long, so the cells that can be read on time go first.
            let dwell = work.dwells.first().map(|&dwell| (self.soonest(dwell, now), Purpose::Dwell));
            return dwell.or_else(|| self.round(situation, f64::INFINITY));
        };
        let latest_departure = leg.during.start - agility.retune_seconds;
        if leg.is_look {
            let had = self.stops[leg.stop].looks.had;
            Some((leg, Purpose::Look(had)))
        } else if latest_departure < self.agenda.horizon(now) + COMMITMENT_SECONDS {
            Some((leg, Purpose::Fetch))
        } else if self.sweeping {
            // There is nothing else to do meanwhile, and waiting there may bring other blocks.
            let early = self.soonest(Look { stop: leg.stop, seconds: 0.0 }, now);
            (position.stop != Some(leg.stop)).then_some((early, Purpose::Round))
        } else {
            self.round(situation, latest_departure - COMMITMENT_SECONDS)
        }
    }

    /// The visit for the serving cell's next paging block, if the radio is quick enough to visit others in between.
    fn paging_visit(&self, Situation { now, signals, .. }: &Situation) -> Option<Leg> {
        let serving =
            self.rounds.followed.first().filter(|_| !self.sweeping && self.agenda.reach().keeps_count)?;
        let on_carrier = signals
            .iter()
            .filter(|it| (it.1.hz - serving.downlink_hz()).abs() < System::Gsm.spacing_hz() / 2.0);
        let (stop, known) = on_carrier.max_by(|a, b| a.1.power.total_cmp(&b.1.power))?;
        let (paging, retune_seconds) = (known.paging?, self.agenda.agility(*now).retune_seconds);
        let room = f64::from(paging.frames().0) * FRAME_SECONDS - 3.0 * retune_seconds;
        let arrival = self.soonest(Look { stop: *stop, seconds: 0.0 }, *now).during.start;
        let during = paging_window(paging, self.framing(known), arrival);
        (room > ROUND_ROOM_SECONDS).then_some(Leg { stop: *stop, during, is_look: false })
    }

    /// The visit for a paging block or for measuring that is due, if it would be over by `deadline`.
    fn round(&self, situation: &Situation, mut deadline: f64) -> Option<(Leg, Purpose)> {
        let Situation { now, signals, .. } = situation;
        if let Some(leg) = self.paging_visit(situation).filter(|leg| leg.during.end < deadline) {
            deadline = leg.during.start - self.agenda.agility(*now).retune_seconds;
            if deadline < self.agenda.horizon(*now) + COMMITMENT_SECONDS {
                return Some((leg, Purpose::Round));
            }
        }
        let is_occupied = |stop: usize| signals.iter().any(|signal| signal.0 == stop);
        let (stop, seconds) = self.rounds.next(&self.stops, is_occupied, self.agenda.horizon(*now))?;
        let leg = self.soonest(Look { stop, seconds }, *now);
        (!self.sweeping && leg.during.end < deadline).then_some((leg, Purpose::Round))
    }
}
