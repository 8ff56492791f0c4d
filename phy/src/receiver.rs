//! The receiver: samples and breaks in, reports out.

use crate::chain::{Chain, Sequel};
use crate::diagnosis::{Diagnosis, Health};
use crate::dsp::batch::Batch;
use crate::dsp::channelizer::{Channelizer, input_from};
use crate::settings::system_at;
use crate::source::{Break, Stream};
use crate::spectrum::{ChannelUse, OwnNoise, SpectrumWatch};
use crate::tracking::{Life, Lock, Retune};
use crate::workers::Workers;
use crate::{CrystalError, Losses, Observation, RealSamples, Report, Settings, System};

/// Samples that are worth handing to the workers at once. Waking them for each batch of a narrow recording would take
/// as long as the work.
const ROUND_SAMPLES: usize = 1 << 18;

/// What the receiver has learnt about the input as a whole.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overview {
    /// The seconds of signal that were worked through, gaps included.
    pub seconds: f64,
    /// The crystal error, if a carrier has shown it.
    pub crystal: Option<CrystalError>,
    /// Whether I and Q were found to be swapped, which was corrected.
    pub swapped: bool,
    /// Samples that the signals' timing shows to be missing, with no mark in the input.
    pub losses: Losses,
    /// How the samples are real-valued, if they are not I and Q as their datatype says.
    pub real_samples: Option<RealSamples>,
    /// The share of samples at full scale.
    pub clipped: f32,
    /// Why nothing was found, if nothing was.
    pub diagnosis: Option<Diagnosis>,
    /// Frequency by the receiver's crystal, and power in dBFS a hertz, from the lowest frequency up.
    pub spectrum: Vec<(f64, f32)>,
    /// The receiver's own noise.
    pub own_noise: Option<OwnNoise>,
    /// What each channel in view holds, from the lowest up. It is empty unless that was [asked for](Settings::channels), or
    /// nothing was found.
    pub channels: Vec<ChannelUse>,
}

/// Where the receiver stood after a step of its work, which is 20 to 180 ms of samples.
#[derive(Debug)]
#[non_exhaustive]
pub struct Milestone<'a> {
    /// As [`Receiver::now`].
    pub seconds: f64,
    /// As [`Receiver::is_holding_back`].
    pub is_holding_back: bool,
    /// As [`Receiver::own_noise`].
    pub own_noise: Option<OwnNoise>,
    /// The reports that have not been taken yet.
    pub reports: &'a mut Vec<Report>,
}

/// Finds and follows every broadcast carrier in a stream of samples.
///
/// [`push`](Self::push) samples as they come, take the [`reports`](Self::reports) now and then, and
/// [`finish`](Self::finish) at the end. The reports depend neither on how the samples are cut up nor on
/// the [`Workers`]. They are held back until the crystal error, and so each true channel, is known, which
/// takes a fraction of a second of a GSM signal.
///
/// A signal is not yet a cell. Layer 2's survey weighs each one's [`Evidence`](crate::Evidence) against its blocks.
pub struct Receiver {
    stream: Stream,
    settings: Settings,
    channelizer: Channelizer,
    /// Batches that have been transformed, but not worked through.
    waiting: Vec<Batch>,
    back_end: BackEnd,
    /// Bytes since the last break.
    pushed: u64,
    runs_behind: bool,
}

/// Everything behind the channelizer.
struct BackEnd {
    /// The chain of the system that is tuned to, then any other that has been.
    chains: Vec<Chain>,
    health: Health,
    spectrum: SpectrumWatch,
    reports: Vec<Report>,
    /// Batches that are no longer read.
    retired: Vec<Batch>,
}

impl BackEnd {
    /// Says whether the reports are up to date with `batch`.
    fn run(&mut self, batch: Batch, sequel: Sequel, workers: &dyn Workers) -> bool {
        let chain = &mut self.chains[0];
        self.health.inspect(&batch.head);
        let is_mute = self.health.is_mute(&batch.head);
        chain.is_real_stream = self.health.real_samples() == Some(RealSamples::OneStream);
        let known_reports = self.reports.len();
        let has_worked = chain.run(batch, sequel, workers, &mut self.reports);
        // Zeros in place of lost samples would pass for a receiver with no noise.
        if !is_mute {
            self.spectrum.add(chain, workers);
        }
        if sequel != Sequel::Samples {
            self.end_tuning(sequel, workers);
        }
        if let Some(own_noise) = self.spectrum.own_noise() {
            for report in &mut self.reports[known_reports..] {
                note_own_noise(&mut report.observation, own_noise);
            }
        }
        if has_worked {
            self.retired.extend(self.chains[0].retire());
        }
        has_worked
    }

    fn end_tuning(&mut self, sequel: Sequel, workers: &dyn Workers) {
        for chain in &mut self.chains[1..] {
            chain.conclude(sequel, &mut self.reports);
        }
        self.spectrum.end_view(&self.chains[0], self.is_swapped(), self.has_found_nothing(), workers);
    }

    fn has_found_nothing(&self) -> bool {
        self.chains.iter().all(|chain| chain.roster.named == [0; 2])
    }

    /// Whether more signals were found mirrored than the right way round.
    fn is_swapped(&self) -> bool {
        let [upright, mirrored] =
            [0, 1].map(|way| self.chains.iter().map(|chain| chain.roster.named[way]).sum::<u32>());
        mirrored > upright
    }

    fn run_all(&mut self, batches: &mut Vec<Batch>, workers: &dyn Workers, watch: &mut dyn FnMut(Milestone)) {
        for batch in batches.drain(..) {
            if self.run(batch, Sequel::Samples, workers) {
                let (seconds, is_holding_back) = (self.chains[0].now, self.is_holding_back());
                let own_noise = self.spectrum.own_noise();
                watch(Milestone { seconds, is_holding_back, own_noise, reports: &mut self.reports });
            }
        }
    }

    fn is_holding_back(&self) -> bool {
        let waiting = |chain: &Chain, lock: &Lock| match lock.life() {
            life if life.is_proven() => !lock.is_named() && chain.crystal.error().is_none(),
            life => life == Life::Plausible,
        };
        self.chains.iter().any(|chain| chain.roster.locks().any(|lock| waiting(chain, lock)))
    }
}

/// Puts the run's estimate of the receiver's own noise in a level.
fn note_own_noise(observation: &mut Observation, own_noise: OwnNoise) {
    match observation {
        Observation::Provisional(observation) => note_own_noise(observation, own_noise),
        Observation::Level(level) | Observation::LocalLevel { level, .. } => {
            level.noise_dbfs_per_hz = Some(own_noise.dbfs_per_hz);
            level.is_noise_hidden = own_noise.is_hidden;
        }
        _ => {}
    }
}

impl Receiver {
    /// A receiver for the system that lives at the stream's frequency.
    pub fn new(stream: &Stream, settings: Settings) -> Self {
        let mut chain = Chain::new(settings.system_of(stream), stream, settings.clone());
        chain.spectrogram.centre_hz = stream.centre_hz().unwrap_or(0.0);
        Self {
            stream: stream.clone(),
            channelizer: chain.channelizer(stream.datatype()),
            waiting: Vec::new(),
            back_end: BackEnd {
                chains: vec![chain],
                health: Health::new(stream.datatype()),
                spectrum: SpectrumWatch::new(stream, settings.channels),
                reports: Vec::new(),
                retired: Vec::new(),
            },
            settings,
            pushed: 0,
            runs_behind: false,
        }
    }

    /// Lets reports come a few batches later, so that workers wait less for each other. They are the same reports. This
    /// suits recordings, but not a radio that is being steered.
    pub fn unhurried(mut self) -> Self {
        self.runs_behind = true;
        self
    }

    /// Takes the next samples, in the stream's datatype. They need not end on a whole sample.
    pub fn push(&mut self, mut bytes: &[u8], workers: &dyn Workers) {
        while !bytes.is_empty() {
            self.pull(&mut input_from(&mut bytes), workers, &mut |_| {});
        }
    }

    /// Fetches samples itself, as many as keep the workers busy, which is faster for a source that never waits.
    ///
    /// `input` puts the next bytes at the start of a buffer and says how many, or 0 if there are no more for now.
    /// `watch` is shown each [`Milestone`], and those do not depend on how the samples are cut up.
    pub fn pull(
        &mut self,
        input: &mut (dyn FnMut(&mut [u8]) -> usize + Send),
        workers: &dyn Workers,
        watch: &mut (dyn FnMut(Milestone) + Send),
    ) {
        let Self { channelizer, waiting, back_end, pushed, .. } = self;
        let (batches, duty) =
            ((ROUND_SAMPLES / channelizer.batch_samples()).max(1), back_end.chains[0].duty());
        let mut counted = |buffer: &mut [u8]| {
            let count = input(buffer);
            *pushed += count as u64;
            count
        };
        let mut transformed = Vec::new();
        let mut transform = || {
            transformed = (0..batches)
                .map_while(|_| channelizer.pull(&mut counted, |it| duty.includes(it), workers))
                .collect()
        };
        if waiting.is_empty() {
            transform();
        } else {
            workers.join(&mut || back_end.run_all(waiting, workers, watch), &mut transform);
        }
        *waiting = transformed;
        if !self.runs_behind {
            back_end.run_all(waiting, workers, watch);
        }
        back_end.retired.drain(..).for_each(|batch| channelizer.recycle(batch));
    }

    /// How many more bytes it needs to go on working.
    pub fn lacking_bytes(&self) -> usize {
        self.channelizer.lacking_bytes()
    }

    fn run_out(&mut self, sequel: Sequel, workers: &dyn Workers) {
        let back_end = &mut self.back_end;
        back_end.run_all(&mut self.waiting, workers, &mut |_| {});
        back_end.run(self.channelizer.flush(), sequel, workers);
        back_end.retired.drain(..).for_each(|batch| self.channelizer.recycle(batch));
    }

    /// Notes that the next samples do not continue the last ones.
    pub fn interrupt(&mut self, gap: Break, workers: &dyn Workers) {
        self.run_out(if gap.counted { Sequel::CountedGap } else { Sequel::LostCount }, workers);

        let before = &self.back_end.chains[0].spectrogram;
        let (centre_hz, origin) = (gap.centre_hz.unwrap_or(before.centre_hz), before.end + gap.seconds);
        let scale = gap.gain_db.map_or(before.scale, |gain_db| 10f32.powf(-gain_db / 20.0));
        let changed = (centre_hz, scale) != (before.centre_hz, before.scale);
        let shift_hz = centre_hz - before.centre_hz;
        if let Some(system) = gap.centre_hz.map(system_at) {
            self.switch_to(system);
        }
        let chain = &mut self.back_end.chains[0];
        if changed {
            chain.noise_floor.forget_spectrum();
        }
        if shift_hz != 0.0 {
            chain.retune = Some(Retune { time: origin, shift_hz });
        }
        chain.restart(centre_hz, origin, scale).for_each(|batch| self.channelizer.recycle(batch));
        self.pushed = 0;
    }

    fn switch_to(&mut self, system: System) {
        let known_ppm = self.crystal_error().filter(|error| error.channel_certain).map(|error| error.ppm);
        let chains = &mut self.back_end.chains;
        let place = chains.iter().position(|chain| chain.air.system == system).unwrap_or_else(|| {
            let settings = Settings { ppm: known_ppm.or(self.settings.ppm), ..self.settings.clone() };
            chains.push(Chain::new(system, &self.stream, settings));
            chains.len() - 1
        });
        if place > 0 {
            chains.swap(0, place);
            self.channelizer = chains[0].channelizer(self.stream.datatype());
        }
    }

    /// Works through the last samples and reports whatever was waiting for more evidence.
    pub fn finish(&mut self, workers: &dyn Workers) {
        self.run_out(Sequel::End, workers);
    }

    /// Takes the reports made since the last call.
    pub fn reports(&mut self) -> impl Iterator<Item = Report> + '_ {
        self.back_end.reports.drain(..)
    }

    /// The seconds of signal that have been worked through.
    pub fn now(&self) -> f64 {
        self.chains()[0].now
    }

    /// Whether a signal has been found that cannot be reported yet, for want of proof or of the crystal error.
    pub fn is_holding_back(&self) -> bool {
        self.back_end.is_holding_back()
    }

    /// The receiver's own noise, from the quietest spectrum and time so far.
    pub fn own_noise(&self) -> Option<OwnNoise> {
        self.back_end.spectrum.own_noise()
    }

    /// What has been learnt about the input as a whole. It is complete after [`finish`](Self::finish).
    pub fn overview(&self) -> Overview {
        let BackEnd { health, spectrum, chains, .. } = &self.back_end;
        let (crystal, has_found_nothing) = (self.crystal_error(), self.back_end.has_found_nothing());
        let ppm = crystal.map(|error| error.ppm).or(self.settings.ppm).or(self.settings.saved_ppm);
        let wants_channels = self.settings.channels || has_found_nothing;
        let channels = if wants_channels {
            spectrum.channels(ppm.map(|ppm| ppm * 1e-6), &self.settings)
        } else {
            Vec::new()
        };
        Overview {
            seconds: self.now(),
            crystal,
            swapped: self.back_end.is_swapped(),
            losses: chains.iter().map(|chain| chain.roster.losses()).sum(),
            real_samples: health.real_samples(),
            clipped: health.clipped(),
            diagnosis: has_found_nothing
                .then(|| health.diagnose(&chains[0], &channels, &self.stream, &self.settings)),
            spectrum: spectrum.spectrum(),
            own_noise: spectrum.own_noise(),
            channels,
        }
    }

    fn crystal_error(&self) -> Option<CrystalError> {
        self.chains()
            .iter()
            .filter_map(|chain| chain.crystal.measured())
            .min_by(|a, b| a.uncertainty_ppm.total_cmp(&b.uncertainty_ppm))
    }

    pub(crate) fn chains(&self) -> &[Chain] {
        &self.back_end.chains
    }

    /// The time of the last sample that was pushed, which is up to a step ahead of [`now`](Self::now).
    pub(crate) fn input_time(&self) -> f64 {
        let samples = self.pushed / self.stream.datatype().sample_bytes() as u64;
        self.chains()[0].spectrogram.origin + samples as f64 / self.stream.rate()
    }
}
