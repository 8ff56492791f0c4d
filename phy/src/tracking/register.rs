//! The signals that have a name: where each is, whether it is being followed, and the evidence last given for it.

use std::collections::BTreeMap;

use super::crystal::RECENT_SECONDS;
use super::entry::{Entry, Presence};
use super::exposure::Exposure;
use super::lock::Lock;
use super::{AirInterface, Crystal, kinship};
use crate::dsp::spectrogram::Spectrogram;
use crate::{Arfcn, Carrier, Doubt, Evidence, Kin, Observation, Report, Settings, Signal, SignalId};

/// After a loss of count, a signal that is listened for this long without being found again is lost.
const RETURN_SECONDS: f64 = 2.0;
/// How many lost signals keep their names.
const REMEMBERED: usize = 1024;
/// How often the evidence is gone through when nothing has happened.
const REVIEW_SECONDS: f64 = 0.25;
/// A clock that has moved by less than this is no news.
const CLOCK_NEWS_SECONDS: f64 = 0.5;

/// What turning findings into reports depends on.
pub(crate) struct Conditions<'a> {
    pub(crate) air: &'a AirInterface,
    pub(crate) now: f64,
    /// With none, the centre frequency is unknown.
    pub(crate) crystal: Option<&'a Crystal>,
    /// The crystal error has changed by more than it wanders, so every signal's channel is to be found again.
    pub(crate) is_revised: bool,
    pub(crate) needs_review: bool,
    pub(crate) settings: &'a Settings,
    pub(crate) rate: f64,
    /// The samples are from a radio whose filter is known to let aliases in.
    pub(crate) has_known_filter: bool,
    /// Whether a frequency has been within the receiver's view.
    pub(crate) has_viewed: &'a dyn Fn(f64) -> bool,
    pub(crate) is_real_stream: bool,
    pub(crate) noise_density: Option<f32>,
}

impl Conditions<'_> {
    /// Whether every track that will ever get a carrier has one now.
    pub(super) fn is_settled(&self) -> bool {
        self.crystal.is_none_or(|crystal| crystal.error().is_some())
    }

    /// The carrier that appears at `hz`, if that is known yet and is in a band.
    pub(super) fn carrier_at(&self, hz: f64) -> Option<Carrier> {
        let Some(crystal) = self.crystal else {
            return Some(Carrier::Offset(self.air.system, (hz / 100.0).round() as i32 * 100));
        };
        self.channel_at(hz * (1.0 + crystal.error()?)).map(Carrier::Channel)
    }

    fn channel_at(&self, true_hz: f64) -> Option<Arfcn> {
        Arfcn::at(true_hz).filter(|arfcn| arfcn.band().system() == self.air.system)
    }

    /// The channels so far to each side of `carrier`.
    fn beside(&self, carrier: Carrier, hz: f64) -> impl Iterator<Item = Arfcn> {
        [-hz, hz].into_iter().filter_map(move |hz| self.channel_at(carrier.arfcn()?.downlink_hz() + hz))
    }

    pub(super) fn wants(&self, carrier: Carrier) -> bool {
        carrier.arfcn().is_none_or(|arfcn| self.settings.wants(arfcn))
    }

    /// Whether it is wanted, or could turn out to be.
    pub(super) fn may_want(&self, carrier: Carrier) -> bool {
        let is_in_doubt = self.crystal.is_some_and(|crystal| crystal.doubt().is_some());
        self.wants(carrier)
            || is_in_doubt
                && self.beside(carrier, self.air.system.spacing_hz()).any(|arfcn| self.settings.wants(arfcn))
    }
}

impl Entry {
    fn place(&mut self, conditions: &Conditions) {
        let carrier = conditions.carrier_at(self.hz).filter(|carrier| !carrier.is_same(self.signal.carrier));
        self.signal.carrier = carrier.unwrap_or(self.signal.carrier);
        self.is_off_raster =
            conditions.crystal.and_then(Crystal::raster).is_some_and(|raster| !raster.holds(self.hz));
    }

    fn doubts(&self, conditions: &Conditions) -> Vec<Doubt> {
        let doubts = [
            conditions.is_real_stream.then_some(Doubt::RealSamples),
            self.is_product.then_some(Doubt::Intermodulation),
            conditions.crystal.and_then(Crystal::doubt),
            self.is_off_raster.then_some(Doubt::OffRaster),
            self.exposure.is_fleeting().then_some(Doubt::AfterRetune),
        ];
        doubts.into_iter().flatten().collect()
    }
}

#[derive(Default)]
pub(crate) struct Register {
    entries: BTreeMap<SignalId, Entry>,
    /// How many names have been given.
    names: u32,
    next_review: f64,
}

impl Register {
    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub(super) fn get(&self, id: SignalId) -> Option<&Entry> {
        self.entries.get(&id)
    }

    /// Gives the signal of `lock` the name of an `earlier` one, or else a new one.
    pub(super) fn enter(&mut self, lock: &mut Lock, carrier: Carrier, earlier: Option<SignalId>) {
        // Each system counts in a range of its own.
        let id = earlier.unwrap_or(SignalId((carrier.system() as u32) << 24 | self.names));
        self.names += u32::from(earlier.is_none());
        let entry = self.entries.entry(id).or_insert(Entry {
            signal: Signal { id, carrier, bsic: lock.bsic, doubt: None },
            presence: Presence::Followed,
            hz: lock.hz.value,
            is_off_raster: false,
            is_product: false,
            clock: lock.clock,
            last_heard: lock.last_heard,
            power: lock.power,
            exposure: Exposure::default(),
            told: None,
            forgotten_kin: Vec::new(),
            is_provisional: false,
        });
        lock.exposure.absorb(&entry.exposure);
        (lock.name, entry.presence, self.next_review) = (Some(id), Presence::Followed, f64::MIN);
        self.refresh(lock);
    }

    /// Brings a signal up to date with its track.
    pub(super) fn refresh(&mut self, lock: &Lock) {
        if let Some(entry) = lock.name.and_then(|id| self.entries.get_mut(&id)) {
            (entry.hz, entry.clock, entry.last_heard, entry.power) =
                (lock.hz.value, lock.clock, lock.last_heard, lock.power);
            entry.exposure.clone_from(&lock.exposure);
            if let Some(is_product) = lock.is_product.filter(|&is_product| is_product != entry.is_product) {
                entry.is_product = is_product;
                // The block that has shown it names the cell, and must not go out before the doubt.
                self.next_review = f64::MIN;
            }
        }
    }

    /// Notes that a signal's track has ended. It is `awaited` if it is likely to be found again at once.
    pub(super) fn depart(&mut self, id: SignalId, is_awaited: bool) {
        let presence = if is_awaited { Presence::Awaited(RETURN_SECONDS) } else { Presence::Silent };
        self.entries.entry(id).and_modify(|entry| entry.presence = presence);
        let departed = || self.entries().filter(|entry| entry.presence != Presence::Followed);
        let oldest =
            departed().min_by(|a, b| a.last_heard.total_cmp(&b.last_heard)).map(|entry| entry.signal.id);
        if let Some(oldest) = oldest.filter(|_| departed().count() > REMEMBERED) {
            self.forget(oldest);
        }
    }

    /// Drops a signal to save room. Layer 2 still has it, and its copies must stay copies.
    fn forget(&mut self, id: SignalId) {
        self.remove(id);
        for entry in self.entries.values_mut() {
            let told_kin = entry.told.iter().flat_map(|(_, told)| &told.kin);
            entry.forgotten_kin.extend(told_kin.filter(|kin| kin.signal == id));
        }
    }

    pub(super) fn remove(&mut self, id: SignalId) {
        self.entries.remove(&id);
    }

    /// Counts so many `seconds` of listening against the signals that should have come back by now, and reports those lost.
    pub(crate) fn await_departed(
        &mut self,
        spectrogram: &Spectrogram,
        seconds: f64,
        reports: &mut Vec<Report>,
    ) {
        for entry in self.entries.values_mut() {
            if let (Presence::Awaited(patience), true) = (entry.presence, spectrogram.covers(entry.hz, 0.0)) {
                let left = patience - seconds;
                entry.presence = if left > 0.0 { Presence::Awaited(left) } else { Presence::Silent };
                reports.extend((left <= 0.0).then(|| entry.report(spectrogram.end, Observation::Lost)));
            }
        }
    }

    /// Whether a block that came on the carrier of `entry` at `time` could be its kin's, in stale samples. Its track
    /// could not tell, since the two have one colour code and clock.
    pub(super) fn could_be_kins(&self, entry: &Entry, time: f64) -> bool {
        let mut kin =
            entry.told.iter().flat_map(|(_, told)| &told.kin).filter_map(|kin| self.get(kin.signal));
        kin.any(|kin| entry.exposure.could_confuse(time, entry.hz - kin.hz))
    }

    /// Finds every signal's channel anew, if the crystal error has been revised.
    pub(super) fn follow_revision(&mut self, conditions: &Conditions) {
        self.entries.values_mut().filter(|_| conditions.is_revised).for_each(|entry| entry.place(conditions));
    }

    fn evidence_for(entry: &Entry, others: &[&Entry], conditions: &Conditions) -> Evidence {
        let (air, rate) = (conditions.air, conditions.rate);
        // Clocks that were last heard hours apart can no longer be compared, so kinship is kept once found.
        let was_kin =
            |id| entry.told.as_ref().is_some_and(|(_, told)| told.kin.iter().any(|kin| kin.signal == id));
        let kin = others
            .iter()
            .filter(|other| was_kin(other.signal.id) || kinship::are_kin(air, entry, other, rate));
        let kin = kin.map(|other| Kin::new(other.signal.id, kinship::artefact(air, entry, other, rate)));
        let folds: Vec<Arfcn> =
            conditions.beside(entry.signal.carrier, rate).filter(|_| conditions.has_known_filter).collect();
        let is_searched =
            |fold: &Arfcn| conditions.settings.wants(*fold) && (conditions.has_viewed)(fold.downlink_hz());
        Evidence {
            doubts: entry.doubts(conditions),
            kin: kin.chain(entry.forgotten_kin.iter().copied()).collect(),
            has_unsearched_fold: !folds.iter().all(is_searched),
            folds,
            clock_lead: entry.signal.bsic.map(|_| entry.lead()),
        }
    }

    /// Reports the evidence that has changed, as of `time`.
    pub(super) fn review(&mut self, conditions: &Conditions, time: f64, reports: &mut Vec<Report>) {
        if conditions.now < self.next_review && !conditions.needs_review {
            return;
        }
        self.next_review = conditions.now + REVIEW_SECONDS;
        let is_current = |entry: &&mut Entry| {
            entry.presence == Presence::Followed && conditions.now - entry.last_heard < RECENT_SECONDS
        };
        self.entries.values_mut().filter(is_current).for_each(|entry| entry.place(conditions));
        // Kin have one BSIC, and a long drive leaves too many signals to compare each with all.
        let mut by_bsic: BTreeMap<Option<u8>, Vec<&Entry>> = BTreeMap::new();
        self.entries().for_each(|entry| by_bsic.entry(entry.signal.bsic).or_default().push(entry));
        let all: Vec<Evidence> = self
            .entries()
            .map(|entry| Self::evidence_for(entry, &by_bsic[&entry.signal.bsic], conditions))
            .collect();
        for (entry, mut evidence) in self.entries.values_mut().zip(all) {
            entry.signal.doubt = evidence.doubts.first().copied();
            entry.is_provisional = !conditions.wants(entry.signal.carrier)
                || evidence.kin.iter().any(|kin| kin.artefact.is_some());
            let (lead, told_lead) =
                (evidence.clock_lead, entry.told.as_ref().and_then(|(_, told)| told.clock_lead));
            if lead.zip(told_lead).is_some_and(|(lead, told)| (lead - told).abs() < CLOCK_NEWS_SECONDS) {
                evidence.clock_lead = told_lead;
            }
            if entry.told.as_ref().is_none_or(|(signal, told)| (*signal, told) != (entry.signal, &evidence)) {
                let observation = Observation::Evidence(Box::new(evidence.clone()));
                reports.push(Report { time, signal: entry.signal, observation });
                entry.told = Some((entry.signal, evidence));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::kalman::{Estimate, Timing};
    use crate::{Artefact, gsm};

    const RATE: f64 = 2.4e6;

    fn enter(register: &mut Register, number: u16, bsic: u8, power: f32, last_heard: f64) -> SignalId {
        let arfcn = Arfcn::gsm(number, false).unwrap();
        let timing = Timing::new(Estimate::new(0.0, 1e-6), Estimate::new(0.0, 1e-6));
        let mut lock = Lock::new(Estimate::new(arfcn.downlink_hz(), 1.0), false, timing, power);
        lock.bsic = Some(bsic);
        lock.last_heard = last_heard;
        register.enter(&mut lock, Carrier::Channel(arfcn), None);
        lock.name.unwrap()
    }

    /// The evidence for a signal, when nothing above 945 MHz has been in view.
    fn evidence(register: &mut Register, id: SignalId) -> Evidence {
        let conditions = Conditions {
            air: &gsm::AIR,
            now: 0.0,
            crystal: Some(&Crystal::new(&gsm::AIR, Some(0.0))),
            is_revised: false,
            needs_review: true,
            settings: &Settings::default(),
            rate: RATE,
            has_known_filter: true,
            has_viewed: &|hz| hz < 945e6,
            is_real_stream: false,
            noise_density: None,
        };
        register.review(&conditions, 0.0, &mut Vec::new());
        register.entries[&id].told.clone().unwrap().1
    }

    #[test]
    fn a_copy_keeps_its_original_when_that_is_forgotten() {
        let mut register = Register::default();
        let original = enter(&mut register, 20, 9, 1.0, 0.0);
        let copy = enter(&mut register, 32, 9, 0.001, 1.0);
        let kin = [Kin::new(original, Some(Artefact::Alias))];
        assert_eq!(evidence(&mut register, copy).kin, kin);
        register.depart(original, false);
        for _ in 0..REMEMBERED {
            let other = enter(&mut register, 70, 10, 1.0, 2.0);
            register.depart(other, false);
        }
        assert!(register.get(original).is_none());
        assert_eq!(evidence(&mut register, copy).kin, kin);
    }

    #[test]
    fn a_channel_that_folds_in_from_out_of_view_is_pointed_out() {
        let mut register = Register::default();
        let ids = [20, 45].map(|number| enter(&mut register, number, number as u8, 1.0, 0.0));
        assert_eq!(ids.map(|id| evidence(&mut register, id).has_unsearched_fold), [false, true]);
    }
}
