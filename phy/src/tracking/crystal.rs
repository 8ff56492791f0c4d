//! The receiver's crystal error, and with it the true channel of every carrier.
//!
//! One crystal drives tuner and sampler. A carrier's distance from the raster gives the error precisely, but only
//! modulo one channel; the drift of burst timing gives it roughly, but outright. If they agree, it is settled. Lost
//! samples falsify the timing, and a wrong centre frequency the raster, so if they do not, it stays in doubt.

use std::collections::VecDeque;

use super::{AirInterface, Life, Lock, Raster, distance_to_multiple};
use crate::dsp::kalman::{Estimate, Stretch};
use crate::{Doubt, System};

/// Timing tells the channel once the next candidate is this many standard deviations away, or half as many when there
/// is nothing more to wait for.
const SEPARATION: f64 = 9.0;
/// Reports wait no longer than this for timing to tell the channel.
const PATIENCE_SECONDS: f64 = 12.0;
/// Timing agrees with the raster within so many standard deviations, and so much for a crystal that is warming.
const AGREEMENT: (f64, f64) = (3.5, 2e-6);
/// A larger error is rare, and is believed only from timing of this precision.
const USUAL_ERROR: f64 = 100e-6;
const PRECISE_DEVIATION: f64 = 5e-6;
/// A crystal that is slower than this is rarer than a steady loss of samples.
const SLOWEST_ERROR: f64 = -155e-6;
/// Timing of this precision that agrees ends the question, and the error is then only followed.
const FINAL_DEVIATION: f64 = 0.7e-6;
/// It is opened again when signals have been heard for so many seconds, and none on the raster.
const ORPHAN_SECONDS: f64 = 3.0;
/// A track at a tuning that has not been visited for longer has a frequency from when the crystal was otherwise.
pub(super) const RECENT_SECONDS: f64 = 60.0;
/// Carriers that show errors further apart than this are not averaged.
const CONSENSUS_REACH: f64 = 1e-6;
/// An error that moves by more than this at once has been revised.
const REVISION: f64 = 3e-6;
/// A stretch of at least so many arrivals is smooth if they scatter by less than this share of the usual jitter.
const SMOOTH: (f64, f64) = (6.0, 0.25);
/// Stretches of tracks that have ended or jumped are kept, up to so many.
const KEPT_STRETCHES: usize = 512;
/// How far from a stated error the truth is taken to lie.
const STATED_DEVIATION: f64 = 2e-6;
/// A carrier bears out a saved error if it shows one as near as this.
const SAVED_REACH: f64 = 10e-6;
/// How well the drift must be known to be handed to new tracks, and how far they then trust it.
const DRIFT_DEVIATION: f64 = 10e-6;
/// How far they trust it at most before that.
const LOOSE_DRIFT_DEVIATION: f64 = 30e-6;
/// Base stations keep within 0.05 ppm, or 0.1 ppm for the smallest (TS 45.010 clause 5.1).
const CARRIER_DEVIATION: f64 = 0.05e-6;
/// A receiver that moves cannot tell Doppler from its crystal's error. Three times this is the shift at 500 km/h, the
/// highest speed that GSM-R is made for.
const DOPPLER_DEVIATION: f64 = 0.155e-6;
/// So many masts are taken to lie in different directions, so that their carriers' scatter shows any Doppler.
const MASTS_ALL_ROUND: usize = 3;
/// Clocks that seem closer than this may be one, last heard at different times.
const SAME_MAST_SECONDS: f64 = 0.02;

/// The error of the receiver's crystal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CrystalError {
    /// Positive means fast, so that carriers appear low.
    pub ppm: f64,
    /// One standard deviation. It allows for Doppler, unless several masts show that there is none.
    pub uncertainty_ppm: f64,
    /// False if the error may be off by whole channels.
    pub channel_certain: bool,
    /// How much more it would be if every carrier were one channel higher.
    pub ppm_per_channel: f64,
    /// What burst timing says in its place, if the two disagree.
    pub timing_ppm: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    InDoubt(Doubt),
    Agreed,
    Final,
}

#[derive(Clone, Copy)]
struct Verdict {
    raster: Raster,
    standing: Standing,
}

pub(crate) struct Crystal {
    air: &'static AirInterface,
    /// What to expect before anything is heard.
    prior: Estimate,
    is_stated: bool,
    /// The error that the radio has had before, if it is the same radio.
    pub(crate) saved_error: Option<f64>,
    verdict: Option<Verdict>,
    /// The error's variance, and the frequency of a carrier that it rests on, once one has been heard.
    basis: Option<(f64, f64)>,
    /// Since when the raster has been one that the search can rely on.
    trusted_since: Option<f64>,
    /// Since when signals have been heard, but none on the raster.
    orphaned_since: Option<f64>,
    stretches: VecDeque<Stretch>,
    /// What timing alone says.
    drift: Option<Estimate>,
}

impl Crystal {
    pub(crate) fn new(air: &'static AirInterface, stated_ppm: Option<f64>) -> Self {
        let prior = match stated_ppm {
            Some(ppm) => Estimate::new(ppm * 1e-6, STATED_DEVIATION),
            None => Estimate::new(0.0, air.largest_ppm * 1e-6),
        };
        let raster = Raster { system: air.system, error: prior.value };
        Self {
            air,
            prior,
            is_stated: stated_ppm.is_some(),
            saved_error: None,
            verdict: stated_ppm.map(|_| Verdict { raster, standing: Standing::Agreed }),
            basis: None,
            trusted_since: None,
            orphaned_since: None,
            stretches: VecDeque::new(),
            drift: None,
        }
    }

    /// The error as a fraction, once channels can be given.
    pub(crate) fn error(&self) -> Option<f64> {
        self.raster().map(|raster| raster.error)
    }

    pub(super) fn raster(&self) -> Option<Raster> {
        self.verdict.map(|verdict| verdict.raster)
    }

    /// The raster, if timing or a second carrier has shown that it does not come from a misreading.
    pub(crate) fn trusted_raster(&self) -> Option<Raster> {
        self.trusted_since.and(self.raster())
    }

    pub(super) fn trusted_since(&self) -> f64 {
        self.trusted_since.unwrap_or(f64::MAX)
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        if let Standing::InDoubt(doubt) = self.verdict?.standing { Some(doubt) } else { None }
    }

    /// The error, if a carrier has shown it.
    pub(crate) fn measured(&self) -> Option<CrystalError> {
        let (error, (variance, hz)) = self.error().zip(self.basis)?;
        let timing = self.drift.filter(|&drift| self.doubt().is_some() && !agrees(drift, error));
        Some(CrystalError {
            ppm: error * 1e6,
            uncertainty_ppm: variance.sqrt() * 1e6,
            channel_certain: self.doubt().is_none(),
            ppm_per_channel: self.air.system.spacing_hz() / hz * 1e6,
            timing_ppm: timing.map(|drift| drift.value * 1e6),
        })
    }

    /// The drift that a new track should expect. It stays loose, since a file may have been shifted in
    /// frequency without being resampled.
    pub(crate) fn expected_drift(&self) -> Estimate {
        let is_final = self.verdict.is_some_and(|verdict| verdict.standing == Standing::Final);
        match self.drift.filter(|drift| drift.variance.sqrt() < DRIFT_DEVIATION) {
            Some(drift) => {
                let agreeing = self
                    .error()
                    .filter(|error| is_final || (error - drift.value).abs() < 2.0 * DRIFT_DEVIATION);
                Estimate::new(agreeing.unwrap_or(drift.value), DRIFT_DEVIATION)
            }
            None => {
                let agreed = self
                    .error()
                    .zip(self.drift)
                    .filter(|&(error, drift)| self.doubt().is_none() && agrees(drift, error));
                let likely = agreed
                    .map(|(value, drift)| Estimate { value, ..drift })
                    .filter(|it| it.variance < self.prior.variance);
                let likely = likely.unwrap_or(self.prior);
                Estimate { variance: likely.variance.max(LOOSE_DRIFT_DEVIATION.powi(2)), ..likely }
            }
        }
    }

    fn jitter(&self) -> f64 {
        self.air.jitter_symbols / self.air.symbol_rate
    }

    /// Takes in the tracks' present state, and says whether the error was revised. With `last`, there will be nothing
    /// more to wait for.
    pub(crate) fn update<'a>(
        &mut self,
        locks: impl Iterator<Item = &'a mut Lock>,
        now: f64,
        last: bool,
    ) -> bool {
        let mut proven: Vec<&Lock> = Vec::new();
        for lock in locks {
            if !lock.life().is_followed() {
                lock.end_stretch();
            }
            if lock.life().is_proven() || lock.life() == Life::Silent {
                self.stretches.extend(lock.stretches.drain(..));
            }
            proven.extend(lock.life().is_proven().then_some(&*lock));
        }
        let latest = proven.iter().map(|lock| lock.last_heard).fold(f64::MIN, f64::max);
        proven.retain(|lock| latest - lock.last_heard < RECENT_SECONDS);
        self.stretches.drain(..self.stretches.len().saturating_sub(KEPT_STRETCHES));

        let before = self.verdict;
        if !proven.is_empty() && !self.follow(&proven, now) {
            let overdue =
                last || before.is_some() || proven.iter().any(|lock| now - lock.born > PATIENCE_SECONDS);
            self.settle(&proven, now, overdue);
        }
        let is_revised = before
            .zip(self.verdict)
            .is_some_and(|(old, new)| (old.raster.error - new.raster.error).abs() > REVISION);
        if is_revised {
            self.trusted_since = self.trusted_since.map(|_| now);
        }
        is_revised
    }

    /// Follows an error that is beyond question, and says whether it still is.
    fn follow(&mut self, locks: &[&Lock], now: f64) -> bool {
        let Some(verdict) = self.verdict.filter(|verdict| verdict.standing == Standing::Final) else {
            return false;
        };
        if self.refine(verdict, locks) {
            self.orphaned_since = None;
        } else if now - *self.orphaned_since.get_or_insert(now) > ORPHAN_SECONDS {
            (self.orphaned_since, self.trusted_since) = (None, None);
            self.stretches.clear();
            return false;
        }
        true
    }

    /// Takes `verdict`, with its error pooled from the carriers that are on its raster, and says whether any are.
    fn refine(&mut self, verdict: Verdict, locks: &[&Lock]) -> bool {
        let on_raster = || locks.iter().filter(|lock| verdict.raster.holds(lock.hz.value));
        let shown = consensus(on_raster().map(|lock| Estimate {
            value: verdict.raster.through(lock.hz.value).error,
            variance: lock.hz.variance / lock.hz.value.powi(2) + CARRIER_DEVIATION.powi(2),
        }));
        let Some((error, lock)) = pooled(shown.iter().copied()).zip(on_raster().next()) else { return false };
        self.verdict = Some(Verdict { raster: Raster { error: error.value, ..verdict.raster }, ..verdict });
        let mut doppler_variance = excess_scatter(&shown, error.value);
        if !self.are_masts_all_round(on_raster().copied()) {
            doppler_variance = doppler_variance.max(DOPPLER_DEVIATION.powi(2));
        }
        self.basis = Some((error.variance + doppler_variance, lock.hz.value));
        true
    }

    /// Whether the `locks` follow enough masts. The sectors of one share its clock.
    fn are_masts_all_round<'a>(&self, locks: impl Iterator<Item = &'a Lock>) -> bool {
        let mut masts: Vec<&Lock> = Vec::new();
        for lock in locks {
            let is_apart = |mast: &&Lock| {
                distance_to_multiple(mast.lead() - lock.lead(), self.air.clock_period) > SAME_MAST_SECONDS
            };
            if masts.len() < MASTS_ALL_ROUND && masts.iter().all(is_apart) {
                masts.push(lock);
            }
        }
        // Every spot beam comes from one satellite.
        masts.len() == MASTS_ALL_ROUND && self.air.system == System::Gsm
    }

    /// Weighs all the timing so far against the raster that most carriers are on.
    fn settle(&mut self, locks: &[&Lock], now: f64, overdue: bool) {
        let open = locks.iter().filter_map(|lock| lock.clock.timing.stretch());
        let stretches: Vec<Stretch> = self.stretches.iter().copied().chain(open).collect();
        self.drift = robust_mean(stretches.iter().map(|stretch| stretch.drift(self.jitter())).collect());
        let is_smooth =
            stretches.iter().any(|it| it.arrivals >= SMOOTH.0 && it.scatter() < SMOOTH.1 * self.jitter());

        let candidates = locks.iter().map(|lock| {
            let (verdict, is_ripe) = self.judge(lock.hz.value, is_smooth);
            let others = locks
                .iter()
                .filter(|other| (other.hz.value - lock.hz.value).abs() > self.air.system.spacing_hz() / 2.0);
            let support = others.filter(|other| verdict.raster.holds(other.hz.value)).count();
            (verdict, is_ripe, (support.min(2), verdict.standing == Standing::Final, lock.power))
        });
        let best = candidates.max_by(|a, b| a.2.partial_cmp(&b.2).unwrap_or(std::cmp::Ordering::Equal));
        let Some((verdict, _, (support, ..))) = best.filter(|&(_, is_ripe, _)| is_ripe || overdue) else {
            return;
        };
        self.refine(verdict, locks);
        let is_trusted = support > 0 || verdict.standing == Standing::Final;
        self.trusted_since = self.trusted_since.or(Some(now)).filter(|_| is_trusted);
    }

    /// Chooses among the errors that put the carrier at `hz` on the raster, and says whether waiting could not be
    /// expected to change that.
    fn judge(&self, hz: f64, is_smooth: bool) -> (Verdict, bool) {
        let through = |error: f64| Raster { system: self.air.system, error }.through(hz);
        let (drift, channel) =
            (self.drift.unwrap_or(Estimate::new(0.0, 1.0)), self.air.system.spacing_hz() / hz);
        let (expected, timed) = (through(self.prior.value), through(drift.value));
        let (deviation, is_agreed) = (drift.variance.sqrt(), agrees(drift, timed.error));
        let (separation, is_precise) = (channel / deviation, deviation < PRECISE_DEVIATION);
        let is_usual = (timed.error - self.prior.value).abs() < USUAL_ERROR;
        // Samples that trickle away look like a slow crystal. The timing is then ragged, unless they go as often as
        // the bursts come.
        let slowest = if is_smooth { SLOWEST_ERROR } else { 0.0 };
        let is_credible = is_usual || is_precise && timed.error - self.prior.value > slowest;
        let is_as_stated = self.is_stated && (expected.error - self.prior.value).abs() < channel / 4.0;

        let (raster, standing, is_ripe) = if is_agreed && is_credible && separation > SEPARATION / 2.0 {
            let standing = if deviation < FINAL_DEVIATION { Standing::Final } else { Standing::Agreed };
            (timed, standing, separation > SEPARATION)
        } else if is_as_stated {
            (expected, Standing::Agreed, true)
        } else if separation > SEPARATION && !is_agreed {
            // Where channels are closer together than crystals' errors, even false timing is the better guess.
            let raster = if channel > USUAL_ERROR { expected } else { timed };
            (raster, Standing::InDoubt(Doubt::TimingDisagrees), is_precise)
        } else if separation > SEPARATION {
            (
                timed,
                Standing::InDoubt(if is_precise { Doubt::SlowTiming } else { Doubt::ShortTiming }),
                deviation < FINAL_DEVIATION,
            )
        } else if let Some(saved) = self.saved_error
            && (through(saved).error - saved).abs() < SAVED_REACH
            && agrees(drift, saved)
        {
            (through(saved), Standing::Agreed, false)
        } else {
            // Small errors are the common ones, so doubtful timing leaves the nearest channel.
            let mut likely = Estimate { variance: self.prior.variance / 4.0, ..self.prior };
            likely.merge(drift);
            (through(likely.value), Standing::InDoubt(Doubt::ShortTiming), false)
        };
        (Verdict { raster, standing }, is_ripe)
    }
}

fn agrees(drift: Estimate, error: f64) -> bool {
    (drift.value - error).abs() < AGREEMENT.0 * drift.variance.sqrt() + AGREEMENT.1
}

/// Independent estimates of one quantity, merged.
fn pooled(estimates: impl Iterator<Item = Estimate>) -> Option<Estimate> {
    estimates.reduce(|mut sum, estimate| {
        sum.merge(estimate);
        sum
    })
}

/// Pools the estimates that agree with their weighted median, so that a stretch with a loss in it moves nothing.
fn robust_mean(mut estimates: Vec<Estimate>) -> Option<Estimate> {
    estimates.sort_by(|a, b| a.value.total_cmp(&b.value));
    let mut to_go = estimates.iter().map(|estimate| 0.5 / estimate.variance).sum::<f64>();
    let median = estimates.iter().find(|estimate| {
        to_go -= 1.0 / estimate.variance;
        to_go <= 0.0
    })?;
    let is_near =
        |it: &&Estimate| agrees(Estimate { variance: it.variance + median.variance, ..**it }, median.value);
    pooled(estimates.iter().filter(is_near).copied())
}

/// The estimates near the median, so that one badly tuned transmitter moves nothing.
fn consensus(estimates: impl Iterator<Item = Estimate>) -> Vec<Estimate> {
    let mut estimates: Vec<Estimate> = estimates.collect();
    estimates.sort_by(|a, b| a.value.total_cmp(&b.value));
    if let Some(median) = estimates.get(estimates.len() / 2).copied() {
        estimates.retain(|estimate| (estimate.value - median.value).abs() < CONSENSUS_REACH);
    }
    estimates
}

/// How much more the `estimates` vary about their `mean` than they should. Doppler need not average out over masts, so
/// all of this is doubt about the mean.
fn excess_scatter(estimates: &[Estimate], mean: f64) -> f64 {
    let (mut excess, mut weight) = (0.0, 0.0);
    for estimate in estimates {
        excess += (estimate.value - mean).powi(2) / estimate.variance - 1.0;
        weight += 1.0 / estimate.variance;
    }
    (excess / weight).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::kalman::Timing;
    use crate::gsm;
    use crate::tracking::Event;

    fn lock(true_hz: f64, ppm: f64, last_heard: f64) -> Lock {
        let timing = Timing::new(Estimate::new(0.0, 1e-6), Estimate::new(0.0, 1e-6));
        let mut lock = Lock::new(Estimate::new(true_hz / (1.0 + ppm * 1e-6), 1.0), false, timing, 1.0);
        lock.note(Event::Verified);
        lock.last_heard = last_heard;
        lock
    }

    #[test]
    fn the_serving_cell_outweighs_cells_that_were_last_heard_when_the_crystal_was_cold() {
        let mut crystal = Crystal::new(&gsm::AIR, Some(20.0));
        let mut locks = [936e6, 940e6, 950e6, 958e6].map(|hz| lock(hz, 20.0, 5.0));
        crystal.update(locks.iter_mut(), 5.0, false);
        for (minute, ppm) in [(2.0, 22.0), (4.0, 24.0), (6.0, 26.0)] {
            locks[0] = lock(936e6, ppm, 60.0 * minute);
            crystal.update(locks.iter_mut(), 60.0 * minute, false);
        }
        assert!((crystal.error().unwrap() - 26e-6).abs() < 1e-7);
        assert!(crystal.raster().unwrap().holds(locks[0].hz.value));
    }
}
