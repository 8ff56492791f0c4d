//! The receiver: channelizer, search and tracks, run one batch of samples at a time.

use crate::crystal::{Crystal, CrystalError};
use crate::dsp::channelizer::Channelizer;
use crate::dsp::noise_floor::NoiseFloor;
use crate::dsp::spectrogram::Layout;
use crate::roster::{Conditions, Roster};
use crate::source::{Break, Stream};
use crate::track::{Air, Scope, Search, Status};
use crate::workers::{Workers, for_each};
use crate::{Arfcn, Band, Carrier, Report, System, gmr1, gsm};

/// Bounds the memory that looking back takes at high rates.
const HISTORY_SAMPLES: f64 = 3e6;
/// A capture that is narrower than this cannot hold a GSM carrier.
const LEAST_GSM_RATE: f64 = 180e3;

/// What to look for. The default is everything, with no knowledge of the crystal.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The crystal error, if it is known. Positive means fast.
    pub ppm: Option<f64>,
    /// Only these bands, unless empty.
    pub bands: Vec<Band>,
    /// Only these channel numbers, unless empty.
    pub arfcns: Vec<u16>,
}

impl Settings {
    /// The system that is looked for in `stream`: that of the nearest band or, without a frequency, of the
    /// bands asked for.
    pub fn system_of(&self, stream: &Stream) -> System {
        let distance =
            |band: &Band, hz: f64| (hz - hz.clamp(*band.span_hz().start(), *band.span_hz().end())).abs();
        let band = match stream.centre_hz() {
            Some(hz) => Band::ALL.iter().min_by(|a, b| distance(a, hz).total_cmp(&distance(b, hz))),
            None => self.bands.first(),
        };
        band.map_or(if stream.rate() < LEAST_GSM_RATE { System::Gmr1 } else { System::Gsm }, |band| {
            band.system()
        })
    }

    /// Whether `arfcn` is among the channels asked for.
    pub fn wants(&self, arfcn: Arfcn) -> bool {
        (self.bands.is_empty() || self.bands.contains(&arfcn.band()))
            && (self.arfcns.is_empty() || self.arfcns.contains(&arfcn.number()))
    }
}

/// Finds and follows every broadcast carrier in a stream of samples.
///
/// [`push`](Self::push) samples as they come, take the [`reports`](Self::reports) now and then, and
/// [`finish`](Self::finish) at the end. The reports depend neither on how the samples are cut up nor on
/// the [`Workers`]. They are held back until the crystal error, and so each true channel, is known, which
/// takes a fraction of a second of a GSM signal.
pub struct Receiver {
    air: &'static Air,
    settings: Settings,
    /// Whether the centre frequency is known. If not, it counts as zero, and frequencies are offsets.
    tuned: bool,
    /// The frequencies of the wanted channels, in order.
    wanted_hz: Vec<f64>,
    channelizer: Channelizer,
    noise_floor: NoiseFloor,
    search: Box<dyn Search>,
    roster: Roster,
    crystal: Crystal,
    reports: Vec<Report>,
}

impl Receiver {
    /// A receiver for the system that lives at the stream's frequency.
    pub fn new(stream: &Stream, settings: Settings) -> Self {
        let (air, search): (_, fn(Layout) -> Box<dyn Search>) = match settings.system_of(stream) {
            System::Gsm => (&gsm::AIR, |layout| Box::new(gsm::CellSearch::new(layout))),
            System::Gmr1 => (&gmr1::AIR, |layout| Box::new(gmr1::BeamSearch::new(layout))),
        };
        let history_seconds = air.history_seconds.min(HISTORY_SAMPLES / stream.rate());
        let layout = Layout::new(stream.rate(), air.block_seconds, air.filter_reach_seconds);
        let mut channelizer = Channelizer::new(layout, stream.datatype(), air.batch_seconds, history_seconds);
        channelizer.restart(stream.centre_hz().unwrap_or(0.0), 0.0);
        let channels =
            Band::ALL.iter().filter(|band| band.system() == air.system).flat_map(|band| band.channels());
        Self {
            air,
            tuned: stream.centre_hz().is_some(),
            wanted_hz: channels.filter(|&arfcn| settings.wants(arfcn)).map(Arfcn::downlink_hz).collect(),
            channelizer,
            noise_floor: NoiseFloor::default(),
            search: search(layout),
            roster: Roster::new(air),
            crystal: Crystal::new(air, settings.ppm),
            settings,
            reports: Vec::new(),
        }
    }

    /// Takes the next samples, in the stream's datatype. They need not end on a whole sample.
    pub fn push(&mut self, mut bytes: &[u8], workers: &dyn Workers) {
        while self.channelizer.fill(&mut bytes) {
            self.listen(false, workers);
            self.conclude(false);
        }
    }

    /// Notes that the next samples do not continue the last ones.
    pub fn interrupt(&mut self, gap: Break, workers: &dyn Workers) {
        self.listen(true, workers);
        self.conclude(gap.missing_seconds.is_none());
        if gap.missing_seconds.is_none() {
            self.roster.forget_timing();
        }
        if gap.centre_hz.is_some() {
            self.noise_floor = NoiseFloor::default();
        }
        self.search.restart();
        let centre_hz = gap.centre_hz.unwrap_or(self.channelizer.spectrogram().centre_hz);
        self.channelizer.restart(centre_hz, self.now() + gap.missing_seconds.unwrap_or(0.0));
    }

    /// Works through the last samples and reports whatever was waiting for more evidence.
    pub fn finish(&mut self, workers: &dyn Workers) {
        self.interrupt(Break::default(), workers);
    }

    /// Takes the reports made since the last call.
    pub fn reports(&mut self) -> impl Iterator<Item = Report> + '_ {
        self.reports.drain(..)
    }

    /// The seconds of signal that have been worked through.
    pub fn now(&self) -> f64 {
        self.channelizer.spectrogram().end
    }

    /// The crystal error, once a carrier has shown it.
    pub fn crystal_error(&self) -> Option<CrystalError> {
        self.crystal.measured()
    }

    /// Transforms a batch, lets the tracks follow it, and searches it for more.
    fn listen(&mut self, before_break: bool, workers: &dyn Workers) {
        self.channelizer.transform(before_break, workers);
        let spectrogram = self.channelizer.spectrogram();
        self.noise_floor.update(spectrogram);
        for_each(workers, &mut self.roster.tracks, &|track| track.follow(spectrogram));

        let (error, doubt) = match self.crystal.error() {
            Some(error) => (error, 0.0),
            None => (0.0, self.air.largest_ppm * 1e-6),
        };
        let slack_hz = self.air.system.spacing_hz() / 2.0 + doubt * spectrogram.centre_hz;
        let wanted = |low_hz: f64, high_hz: f64| {
            let next = self.wanted_hz.partition_point(|&hz| hz < low_hz * (1.0 + error) - slack_hz);
            !self.tuned
                || self.wanted_hz.get(next).is_some_and(|&hz| hz <= high_hz * (1.0 + error) + slack_hz)
        };
        let drift = self.crystal.expected_drift();
        let scope = Scope {
            spectrogram,
            tracks: &self.roster.tracks,
            drift,
            crystal_error: self.crystal.error().filter(|_| self.tuned),
            wanted: &wanted,
        };
        let mut found = self.search.search(&scope, workers);

        found.sort_by(|a, b| b.lock().power.total_cmp(&a.lock().power));
        let known = self.roster.tracks.len();
        found.into_iter().for_each(|track| self.roster.admit(track, spectrogram.centre_hz));
        for_each(workers, &mut self.roster.tracks[known..], &|track| track.follow(spectrogram));
    }

    /// Turns what the tracks found into reports. With `last`, the tracks will hear nothing more.
    fn conclude(&mut self, last: bool) {
        if last {
            let plausible = self.roster.locks_mut().filter(|lock| lock.status == Status::Plausible);
            plausible.for_each(|lock| lock.promote(Status::Confirmed));
        }
        let now = self.now();
        if self.tuned {
            self.crystal.update(self.roster.locks(), now, last);
        }
        let carrier_at = |hz: f64| {
            if !self.tuned {
                return Some(Carrier::Offset(self.air.system, (hz / 100.0).round() as i32 * 100));
            }
            let arfcn = Arfcn::at(hz * (1.0 + self.crystal.error()?))?;
            (arfcn.band().system() == self.air.system && self.settings.wants(arfcn))
                .then_some(Carrier::Channel(arfcn))
        };
        let conditions =
            Conditions { now, last, noise_density: self.noise_floor.density(), carrier_at: &carrier_at };
        let first = self.reports.len();
        self.roster.report(&conditions, &mut self.reports);
        self.reports[first..].sort_by(|a, b| a.time.total_cmp(&b.time));
    }
}
