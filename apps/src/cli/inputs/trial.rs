//! Listening to a little of a recording, to try an idea out before acting or advising on it.

use std::collections::BTreeMap;

use campon::l2::{Cell, Survey};
use campon::phy::bursts::HYPERFRAME;
use campon::phy::source::{Chunk, Datatype, Hints, Recording, Saved, Source, Stream};
use campon::phy::{Carrier, Diagnosis, Observation, Overview, Receiver, Report, Serial, Settings};

use super::saved::Item;

/// Long enough for two of a cell's SI 3. A trial that has found no signal after the shorter time is given up.
const TRIAL_SECONDS: [f64; 2] = [0.7, 2.2];
const PIECE_BYTES: usize = 1 << 18;
const HYPERFRAME_SECONDS: f64 = HYPERFRAME as f64 * 0.06 / 13.0;
/// How nearly two signals must be half of the rate apart, to be one signal in two channels.
const TWIN_HZ: f64 = 5e3;

/// What has been seen to make cells of a recording that gave none.
#[derive(Clone, Copy)]
pub(crate) enum Remedy {
    Datatype(Datatype),
    Rate(f64),
    /// Two channels take turns, sample by sample.
    TwoChannels,
}

impl Remedy {
    fn apply(self, hints: &mut Hints) {
        match self {
            Self::Datatype(datatype) => hints.datatype = Some(datatype),
            Self::Rate(rate) => hints.rate = Some(rate),
            Self::TwoChannels => hints.interleaved = Some(2),
        }
    }
}

/// A signal's clock, against the start of what was listened to.
pub(super) struct Clock {
    bsic: Option<u8>,
    lead: f64,
    offset_hz: f64,
}

impl Clock {
    /// How far `later` is ahead, if it could be the same cell's.
    pub(super) fn step_to(&self, later: &Self) -> Option<f64> {
        let step = later.lead - self.lead;
        (self.bsic == later.bsic).then(|| step - (step / HYPERFRAME_SECONDS).round() * HYPERFRAME_SECONDS)
    }
}

/// Listens to so many `seconds` of `recording`, as if it were `stream`.
fn listen(
    mut recording: Recording,
    stream: &Stream,
    settings: Settings,
    seconds: f64,
) -> (Vec<Report>, Overview) {
    let (mut receiver, mut reports, mut buffer) =
        (Receiver::new(stream, settings), Vec::new(), vec![0; PIECE_BYTES]);
    while receiver.now() < seconds
        && (receiver.now() < TRIAL_SECONDS[0] || !reports.is_empty() || receiver.is_holding_back())
    {
        match recording.read(&mut buffer) {
            Ok(Chunk::Bytes(count)) => receiver.push(&buffer[..count], &Serial),
            Ok(Chunk::Break(gap)) if stream.centre_hz().is_some() => receiver.interrupt(gap, &Serial),
            _ => break,
        }
        reports.extend(receiver.reports());
    }
    receiver.finish(&Serial);
    reports.extend(receiver.reports());
    (reports, receiver.overview())
}

/// The clocks of the signals in the next `seconds` of `recording`.
pub(super) fn clocks(recording: Recording, seconds: f64) -> Vec<Clock> {
    let stream = recording.stream();
    // With no centre frequency, nothing waits for the crystal error.
    let Ok(stream) = Stream::new(stream.rate(), None, stream.datatype()) else { return Vec::new() };
    let clocks =
        listen(recording, &stream, Settings::default(), seconds).0.into_iter().filter_map(|report| {
            let (Observation::Evidence(evidence), Carrier::Offset(_, hz)) =
                (report.observation, report.signal.carrier)
            else {
                return None;
            };
            Some((
                report.signal.id,
                Clock { bsic: report.signal.bsic, lead: evidence.clock_lead?, offset_hz: hz.into() },
            ))
        });
    clocks.collect::<BTreeMap<_, _>>().into_values().collect()
}

/// A recording, and how it was read.
#[derive(Clone)]
pub(crate) struct Trials {
    pub(super) item: Item,
    pub(super) hints: Hints,
    pub(super) stream: Stream,
    pub(super) settings: Settings,
}

impl Trials {
    fn open(&self, change: impl Fn(&mut Hints)) -> Option<Recording> {
        let mut hints = self.hints;
        change(&mut hints);
        match self.item.open_again(&hints)? {
            Saved::Samples(recording) => Some(*recording),
            _ => None,
        }
    }

    /// How well it is received with a `change`, if that gives a right answer: cells that name themselves, on channels
    /// that nothing speaks against.
    fn merit(&self, change: impl Fn(&mut Hints)) -> Option<f32> {
        let recording = self.open(&change)?;
        let (stream, mut survey) = (recording.stream().clone(), Survey::default());
        let (reports, overview) = listen(recording, &stream, self.settings.clone(), TRIAL_SECONDS[1]);
        reports.into_iter().for_each(|report| survey.handle(report).for_each(drop));
        let cells: Vec<Cell> = survey.cells().into_iter().filter(|cell| cell.info.lai.is_some()).collect();
        let is_placed =
            stream.centre_hz().is_none() || cells.iter().any(|cell| cell.signal.is_channel_certain());
        let quality = |cell: &Cell| cell.level.and_then(|level| level.sinr_db).unwrap_or(0.0).max(1.0);
        (!cells.is_empty() && is_placed && overview.real_samples.is_none() && !self.has_twins(change))
            .then(|| cells.iter().map(quality).sum())
    }

    /// Whether with a `change` each carrier shows twice, half of the rate apart. It does where every other sample belongs
    /// to another channel, or is the other half of a wider one.
    fn has_twins(&self, change: impl Fn(&mut Hints)) -> bool {
        let Some(recording) = self.open(change) else { return false };
        let (apart_hz, clocks) = (recording.stream().rate() / 2.0, clocks(recording, TRIAL_SECONDS[0]));
        let are_twins =
            |a: &Clock, b: &Clock| a.bsic == b.bsic && (b.offset_hz - a.offset_hz - apart_hz).abs() < TWIN_HZ;
        clocks.iter().any(|a| clocks.iter().any(|b| are_twins(a, b)))
    }

    /// What to change, given why nothing was found.
    pub(crate) fn remedy(&self, diagnosis: Diagnosis) -> Option<Remedy> {
        if matches!(diagnosis, Diagnosis::Constant | Diagnosis::NoChannels) {
            return None;
        }
        let others =
            ["cu8", "ci8", "ci16_le", "ci16_be", "cf32_le", "cf32_be", "cu16_le", "ci32_le", "cf64_le"];
        let others =
            others.iter().filter_map(|name| name.parse().ok()).filter(|&it| it != self.stream.datatype());
        // Floats are unmistakable, and their halves, read as integers, can give cells on wrong channels.
        let floats = self.open(|_| {})?.apparent_datatype().filter(|it| it.sample_bytes() >= 8);
        let others = others.filter(|&it| floats.is_none_or(|floats| it == floats));
        let mut remedies: Vec<Remedy> = others.map(Remedy::Datatype).collect();
        if let Diagnosis::WrongRate(rate) = diagnosis {
            remedies.push(Remedy::Rate(usual_rate_near(rate)));
        }
        // One channel at twice the rate would give cells this way too, on channels that are folded.
        if self.has_twins(|it| it.rate = Some(2.0 * self.stream.rate())) {
            remedies.push(Remedy::TwoChannels);
        }
        let tried =
            remedies.into_iter().filter_map(|remedy| Some((self.merit(|it| remedy.apply(it))?, remedy)));
        tried.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }
}

/// A rate that receivers commonly have, if one is close.
fn usual_rate_near(rate: f64) -> f64 {
    let round = [
        250e3, 500e3, 1e6, 1.024e6, 1.2e6, 1.4e6, 1.6e6, 1.8e6, 1.92e6, 2e6, 2.048e6, 2.4e6, 2.5e6, 2.56e6,
        2.88e6, 3e6, 3.2e6,
    ];
    let others = (1..=20)
        .map(|count| 1e6 * f64::from(count))
        .chain([1, 2, 4, 8].map(|count| 1_625_000.0 / 6.0 * f64::from(count)));
    let divided = (4..=128).flat_map(|half| [64e6, 100e6].map(|clock| clock / f64::from(2 * half)));
    let distance = |usual: &f64| (usual / rate - 1.0).abs();
    let nearest = |rates: Vec<f64>| {
        rates
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .filter(|usual| distance(usual) < 0.002)
    };
    match nearest(round.into_iter().chain(others).collect()).or_else(|| nearest(divided.collect())) {
        Some(usual) => (usual * 1e3).round() / 1e3,
        None => rate.round(),
    }
}
