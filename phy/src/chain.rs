//! One system's receive chain: channelizer, search and tracks, run one batch of samples at a time.

use crate::dsp::channelizer::Channelizer;
use crate::dsp::layout::Layout;
use crate::dsp::noise_floor::NoiseFloor;
use crate::dsp::spectrogram::Spectrogram;
use crate::source::Stream;
use crate::tracking::{Air, Conditions, Crystal, Retune, Roster, Scope, Search, Track};
use crate::workers::{Workers, for_each};
use crate::{Arfcn, Band, Report, Settings, System, gmr1, gsm};

/// Bounds the memory that looking back takes at high rates.
const HISTORY_SAMPLES: f64 = 3e6;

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

pub(crate) struct Chain {
    pub(crate) air: &'static Air,
    settings: Settings,
    /// Whether the centre frequency is known. If not, it counts as zero, and frequencies are offsets.
    tuned: bool,
    usable_hz: f64,
    /// The frequencies of the wanted channels, in order.
    wanted_hz: Vec<f64>,
    pub(crate) channelizer: Channelizer,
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
        let history_seconds = air.history_seconds.min(HISTORY_SAMPLES / stream.rate());
        let channels =
            Band::ALL.iter().filter(|band| band.system() == system).flat_map(|band| band.channels());
        Self {
            air,
            tuned: stream.centre_hz().is_some(),
            usable_hz: stream.usable_hz(),
            wanted_hz: channels.filter(|&arfcn| settings.wants(arfcn)).map(Arfcn::downlink_hz).collect(),
            channelizer: Channelizer::new(layout, stream.datatype(), air.batch_seconds, history_seconds),
            noise_floor: NoiseFloor::default(),
            search: match system {
                System::Gsm => Box::new(gsm::CellSearch::new(layout)),
                System::Gmr1 => Box::new(gmr1::BeamSearch::new(layout)),
            },
            roster: Roster::new(air),
            crystal: Crystal::new(air, settings.ppm),
            retune: None,
            is_real_stream: false,
            settings,
        }
    }

    pub(crate) fn spectrogram(&self) -> &Spectrogram {
        &self.channelizer.spectrogram
    }

    /// Transforms the batch that ends in `tail`, and works through it.
    pub(crate) fn run(&mut self, tail: &[u8], workers: &dyn Workers, reports: &mut Vec<Report>) {
        self.channelizer.intake.transform(Some(tail), workers);
        self.channelizer.advance();
        self.work(Sequel::Samples, None, workers, reports);
    }

    /// Transforms it while working through the one before, which keeps more workers busy.
    pub(crate) fn run_behind(&mut self, tail: &[u8], workers: &dyn Workers, reports: &mut Vec<Report>) {
        if self.channelizer.advance() {
            self.work(Sequel::Samples, Some(tail), workers, reports);
        } else {
            self.channelizer.intake.transform(Some(tail), workers);
        }
    }

    /// Works through everything before a break.
    pub(crate) fn run_out(&mut self, sequel: Sequel, workers: &dyn Workers, reports: &mut Vec<Report>) {
        if self.channelizer.advance() {
            self.work(Sequel::Samples, None, workers, reports);
        }
        self.channelizer.intake.transform(None, workers);
        self.channelizer.advance();
        self.work(sequel, None, workers, reports);
    }

    /// Lets the tracks follow the latest batch, searches it for more, and reports what came of that. Meanwhile
    /// the batch that ends in `next_tail` is transformed.
    fn work(
        &mut self,
        sequel: Sequel,
        next_tail: Option<&[u8]>,
        workers: &dyn Workers,
        reports: &mut Vec<Report>,
    ) {
        let centre_hz = self.spectrogram().centre_hz;
        let error = self.crystal.error().filter(|_| self.tuned);
        let largest_shift_hz = error.map_or(self.air.largest_ppm * 1e-6, f64::abs) * centre_hz;
        self.channelizer.spectrogram.reach_hz = self.usable_hz / 2.0 + largest_shift_hz;
        let scale = 1.0 + error.unwrap_or(0.0);
        let slack_hz =
            self.air.system.spacing_hz() / 2.0 + if error.is_some() { 0.0 } else { largest_shift_hz };
        let wanted = |low_hz: f64, high_hz: f64| {
            let next = self.wanted_hz.partition_point(|&hz| hz < low_hz * scale - slack_hz);
            self.wanted_hz.get(next).is_some_and(|&hz| hz <= high_hz * scale + slack_hz)
        };
        // With I and Q swapped, a carrier's energy lies on the other side of the centre.
        let wanted = |low_hz, high_hz| {
            !self.tuned
                || wanted(low_hz, high_hz)
                || wanted(2.0 * centre_hz - high_hz, 2.0 * centre_hz - low_hz)
        };
        let drift = self.crystal.expected_drift();
        let Channelizer { intake, spectrogram, .. } = &mut self.channelizer;
        let mut listen = || {
            self.noise_floor.update(spectrogram);
            self.roster.point_out_rivals();
            follow(&mut self.roster.tracks, spectrogram, workers);
            let scope = Scope {
                spectrogram,
                tracks: &self.roster.tracks,
                drift,
                crystal_error: error,
                raster: self.crystal.trusted_raster(),
                is_upright: self.roster.is_upright(),
                noise_floor: &self.noise_floor,
                wanted: &wanted,
            };
            let mut found = self.search.search(&scope, workers);
            found.retain(|track| spectrogram.covers(track.lock().tuning().place_hz(spectrogram), 0.0));
            found.sort_by(|a, b| b.lock().power.total_cmp(&a.lock().power));
            let known = self.roster.tracks.len();
            found.into_iter().for_each(|track| self.roster.admit(track, spectrogram));
            follow(&mut self.roster.tracks[known..], spectrogram, workers);
        };
        if next_tail.is_some() {
            workers.join(&mut listen, &mut || intake.transform(next_tail, workers));
        } else {
            listen();
        }
        self.conclude(sequel, reports);
        self.roster.register.await_departed(&self.channelizer.spectrogram, reports);
    }

    /// Turns what the tracks found into reports.
    pub(crate) fn conclude(&mut self, sequel: Sequel, reports: &mut Vec<Report>) {
        let now = self.spectrogram().end;
        self.roster.collect(self.retune);
        if sequel >= Sequel::LostCount {
            self.roster.lose_count(now);
        }
        let is_revised =
            self.tuned && self.crystal.update(self.roster.locks_mut(), now, sequel == Sequel::End);
        self.roster.end_misreadings(&self.crystal);
        let conditions = Conditions {
            air: self.air,
            now,
            crystal: self.tuned.then_some(&self.crystal),
            needs_review: is_revised || sequel == Sequel::End,
            is_revised,
            settings: &self.settings,
            rate: self.channelizer.spectrogram.layout.rate,
            has_known_filter: self.usable_hz < self.channelizer.spectrogram.layout.rate,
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
