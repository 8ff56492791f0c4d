//! One system's receive chain: search and tracks, run on one batch of spectra at a time.

use std::collections::BTreeSet;

use crate::dsp::batch::Batch;
use crate::dsp::channelizer::Channelizer;
use crate::dsp::layout::Layout;
use crate::dsp::noise_floor::NoiseFloor;
use crate::dsp::spectrogram::Spectrogram;
use crate::source::{Datatype, Stream};
use crate::tracking::{AirInterface, Conditions, Crystal, Duty, Retune, Roster, Scope, Search, Track};
use crate::workers::{Workers, for_each};
use crate::{Arfcn, Band, Report, Settings, System, gmr1, gsm};

/// Bounds the memory that looking back takes at high rates.
const HISTORY_SAMPLES: f64 = 3e6;
/// Batches are fastest while they fit a processor's cache, so their history is cut to about so many samples, as far as
/// the air interface allows.
const CACHED_SAMPLES: f64 = 3e5;

/// What follows a batch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub(crate) enum Sequel {
    Samples,
    /// A break whose length is known to the sample.
    CountedGap,
    /// A break after which every signal has to be found again.
    LostCount,
    End,
}

/// Relates the frequencies at which carriers appear to those that the user asked for.
#[derive(Clone, Copy)]
struct ChannelFilter {
    centre_hz: Option<f64>,
    scale: f64,
    slack_hz: f64,
}

impl ChannelFilter {
    /// Whether a carrier that appears between two frequencies could be on one of those `wanted`.
    fn passes(self, wanted: &[f64], low_hz: f64, high_hz: f64) -> bool {
        let holds_one = |low_hz: f64, high_hz: f64| {
            let next = wanted.partition_point(|&hz| hz < low_hz * self.scale - self.slack_hz);
            wanted.get(next).is_some_and(|&hz| hz <= high_hz * self.scale + self.slack_hz)
        };
        // With I and Q swapped, a carrier's energy lies on the other side of the centre.
        self.centre_hz.is_none_or(|centre_hz| {
            holds_one(low_hz, high_hz) || holds_one(2.0 * centre_hz - high_hz, 2.0 * centre_hz - low_hz)
        })
    }
}

pub(crate) struct Chain {
    pub(crate) air: &'static AirInterface,
    settings: Settings,
    /// Whether the centre frequency is known. If not, it counts as zero, and frequencies are offsets.
    tuned: bool,
    usable_hz: f64,
    /// The frequencies of the wanted channels, in order.
    wanted_hz: Vec<f64>,
    /// Every centre frequency so far, in whole hertz.
    centres: BTreeSet<u64>,
    pub(crate) spectrogram: Spectrogram,
    /// Batches since the last break.
    batches: usize,
    /// When the first batch began that has been watched but not searched.
    watched_since: Option<f64>,
    /// The time up to which the tracks and the search have worked.
    pub(crate) now: f64,
    pub(crate) noise_floor: NoiseFloor,
    pub(crate) search: Box<dyn Search>,
    pub(crate) roster: Roster,
    pub(crate) crystal: Crystal,
    /// The latest change of centre frequency.
    pub(crate) retune: Option<Retune>,
    /// The samples have turned out to be one real stream, so that frequencies mean nothing.
    pub(crate) is_real_stream: bool,
}

impl Chain {
    pub(crate) fn new(system: System, stream: &Stream, settings: Settings) -> Self {
        let air = if system == System::Gsm { &gsm::AIR } else { &gmr1::AIR };
        let layout = Layout::new(stream.rate(), air.block_seconds, air.filter_reach_seconds);
        let channels =
            Band::ALL.iter().filter(|band| band.system() == system).flat_map(|band| band.channels());
        let mut crystal = Crystal::new(air, settings.ppm);
        crystal.saved_error = settings.saved_ppm.map(|ppm| ppm * 1e-6);
        Self {
            air,
            tuned: stream.centre_hz().is_some(),
            usable_hz: stream.usable_hz(),
            wanted_hz: channels.filter(|&arfcn| settings.wants(arfcn)).map(Arfcn::downlink_hz).collect(),
            centres: BTreeSet::new(),
            spectrogram: Spectrogram::new(layout),
            batches: 0,
            watched_since: None,
            now: 0.0,
            noise_floor: NoiseFloor::default(),
            search: match system {
                System::Gsm => Box::new(gsm::CellSearch::new(layout, settings.side_channels)),
                System::Gmr1 => Box::new(gmr1::BeamSearch::new(layout)),
            },
            roster: Roster::new(air),
            crystal,
            retune: None,
            is_real_stream: false,
            settings,
        }
    }

    /// A channelizer that makes the batches which it works on.
    pub(crate) fn channelizer(&self, datatype: Datatype) -> Channelizer {
        Channelizer::new(self.spectrogram.layout, datatype, self.air.batch_seconds)
    }

    /// Gives up the past: the next sample was taken at time `origin`, tuned to `centre_hz`.
    pub(crate) fn restart(&mut self, centre_hz: f64, origin: f64, scale: f32) -> impl Iterator<Item = Batch> {
        self.now = origin;
        self.search.restart();
        self.spectrogram.restart(centre_hz, origin, scale)
    }

    pub(crate) fn duty(&self) -> Duty {
        if self.settings.deep { Duty::Full } else { self.search.duty(&self.roster.tracks, &self.spectrogram) }
    }

    /// Gives up the batches that it will not read again. Most signals are found just after a break, so the whole history
    /// is kept until they have had time to be.
    pub(crate) fn retire(&mut self) -> impl Iterator<Item = Batch> {
        let (Spectrogram { layout, origin, end, .. }, [shortest, longest]) =
            (&self.spectrogram, self.air.history_seconds);
        let seconds = if end - origin < 2.0 * longest {
            longest
        } else {
            (CACHED_SAMPLES / layout.rate).clamp(shortest, longest)
        };
        self.spectrogram.forget_beyond(seconds.min(HISTORY_SAMPLES / layout.rate))
    }

    /// Takes the next batch. Returns whether it has been worked through and reported, and not left to go with later ones.
    pub(crate) fn run(
        &mut self,
        batch: Batch,
        sequel: Sequel,
        workers: &dyn Workers,
        reports: &mut Vec<Report>,
    ) -> bool {
        let (is_watched, ends_run) = (self.duty().includes(self.batches), Duty::ends_run(self.batches));
        self.batches = if sequel == Sequel::Samples { self.batches + 1 } else { 0 };
        self.spectrogram.advance(batch, is_watched, workers);
        let largest_shift_hz = self.largest_shift_hz();
        self.spectrogram.reach_hz = self.usable_hz / 2.0 + largest_shift_hz;
        let wanted = self.channel_filter();
        self.noise_floor.update(&self.spectrogram, is_watched);
        if is_watched {
            self.watched_since.get_or_insert(self.spectrogram.middle_of(self.spectrogram.fresh.start));
            let wanted = |low_hz, high_hz| wanted.passes(&self.wanted_hz, low_hz, high_hz);
            self.search.watch(&mut self.spectrogram, &wanted, workers);
        }

        // One batch of a narrow input has too little work in it to share, so several go together.
        let Spectrogram { layout, origin, end, .. } = self.spectrogram;
        let seconds = end - self.now;
        let may_wait = sequel == Sequel::Samples && end - origin > self.air.brisk_seconds && !ends_run;
        if may_wait && seconds * layout.rate < CACHED_SAMPLES {
            return false;
        }
        self.now = end;
        self.listen(wanted, workers);
        self.conclude(sequel, reports);
        self.roster.register.await_departed(&self.spectrogram, seconds, reports);
        true
    }

    fn crystal_error(&self) -> Option<f64> {
        self.crystal.error().filter(|_| self.tuned)
    }

    /// How far the crystal can have moved a carrier.
    fn largest_shift_hz(&self) -> f64 {
        self.crystal_error().map_or(self.air.largest_ppm * 1e-6, f64::abs) * self.spectrogram.centre_hz
    }

    fn channel_filter(&self) -> ChannelFilter {
        let error = self.crystal_error();
        let doubt_hz = if error.is_some() { 0.0 } else { self.largest_shift_hz() };
        ChannelFilter {
            centre_hz: self.tuned.then_some(self.spectrogram.centre_hz),
            scale: 1.0 + error.unwrap_or(0.0),
            slack_hz: self.air.system.spacing_hz() / 2.0 + doubt_hz,
        }
    }

    /// Lets the tracks follow the latest batches, and searches those for more.
    fn listen(&mut self, wanted: ChannelFilter, workers: &dyn Workers) {
        let spectrogram = &self.spectrogram;
        self.roster.point_out_interferers();
        follow(&mut self.roster.tracks, spectrogram, workers);
        let scope = Scope {
            spectrogram,
            watched_since: self.watched_since.take(),
            tracks: &self.roster.tracks,
            drift: self.crystal.expected_drift(),
            crystal_error: self.crystal_error(),
            raster: self.crystal.trusted_raster(),
            is_upright: self.roster.is_upright(),
            noise_floor: &self.noise_floor,
            wanted: &|low_hz, high_hz| wanted.passes(&self.wanted_hz, low_hz, high_hz),
        };
        let mut found = self.search.search(&scope, workers);
        found.retain(|track| spectrogram.covers(track.lock().tuning().place_hz(spectrogram), 0.0));
        found.sort_by(|a, b| b.lock().power.total_cmp(&a.lock().power));
        let known = self.roster.tracks.len();
        found.into_iter().for_each(|track| self.roster.admit(track, spectrogram));
        follow(&mut self.roster.tracks[known..], spectrogram, workers);
    }

    /// Turns what the tracks found into reports.
    pub(crate) fn conclude(&mut self, sequel: Sequel, reports: &mut Vec<Report>) {
        let now = self.spectrogram.end;
        self.roster.collect(self.retune);
        if sequel >= Sequel::LostCount {
            self.roster.lose_count(now);
        }
        let is_revised =
            self.tuned && self.crystal.update(self.roster.locks_mut(), now, sequel == Sequel::End);
        self.roster.end_misreadings(&self.crystal);
        self.centres.insert(self.spectrogram.centre_hz as u64);
        let reach_hz = self.usable_hz / 2.0;
        let has_viewed =
            |hz: f64| self.centres.range((hz - reach_hz) as u64..=(hz + reach_hz) as u64).next().is_some();
        let conditions = Conditions {
            air: self.air,
            now,
            crystal: self.tuned.then_some(&self.crystal),
            needs_review: is_revised || sequel == Sequel::End,
            is_revised,
            settings: &self.settings,
            rate: self.spectrogram.layout.rate,
            has_known_filter: self.usable_hz < self.spectrogram.layout.rate,
            has_viewed: &has_viewed,
            is_real_stream: self.is_real_stream,
            noise_density: self.noise_floor.density(),
        };
        let first = reports.len();
        self.roster.report(&conditions, reports);
        reports[first..].sort_by(|a, b| a.time.total_cmp(&b.time));
    }
}

fn follow(tracks: &mut [Box<dyn Track>], spectrogram: &Spectrogram, workers: &dyn Workers) {
    for_each(workers, tracks, &|track| {
        if track.lock().life().is_followed() {
            track.follow(spectrogram);
        }
    });
}
